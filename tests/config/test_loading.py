import numpy as np
import pytest

from msa_cli import ConfigError
from msa_cli.config import load_config, preset_paths
from msa_cli.config.loading import as_yaml, parse_override


@pytest.mark.parametrize("name", preset_paths())
def test_what_is_shown_reads_back(name, tmp_path):
    (tmp_path / "c.yaml").write_text(as_yaml(load_config(name)), "utf-8")
    assert load_config(tmp_path / "c.yaml") == load_config(name)


def test_paper_is_the_paper():
    config = load_config("paper")
    assert (config.ntd.beta, config.ntd.solver, config.ntd.max_iter, config.ntd.ranks) == (1, "mu", 100, (32, 32, 32))
    assert (config.audio.rms, config.features.kind, config.bars.tracker) == (None, "nnlms", "madmom")


def test_files_extend_and_overrides_win(tmp_path):
    (tmp_path / "a.yaml").write_text("extend: paper\nntd:\n  tol: 1e-6\n  seed: 016\nbars.models: nets\n")
    (tmp_path / "b.yaml").write_text("extend: a.yaml\r\nntd: {beta: 2}\r\n", "utf-16")
    config = load_config(tmp_path / "b.yaml", dict([parse_override("ntd.ranks=[4,5,6]"), ("ntd.beta", np.int8(0))]))
    assert (config.ntd.solver, config.ntd.tol, config.ntd.seed) == ("mu", 1e-6, 16)
    assert (config.ntd.beta, config.ntd.ranks, config.bars.models) == (0, (4, 5, 6), str(tmp_path / "nets"))


def test_a_file_pasted_from_a_page(tmp_path):
    (tmp_path / "c.yaml").write_text("```yaml\nextend:\u00a0Paper\nntd:\n\u00a0\u00a0solver: Fast\n```\n", "utf-8")
    assert load_config(tmp_path / "c.yaml") == load_config("paper", {"ntd.solver": "fast"})


@pytest.mark.parametrize(
    "text, message",
    [
        ("ntd:\n  bta: 0", "did you mean ntd.beta"),
        ("frames_per_bar: 8", "did you mean features.frames_per_bar"),
        ("extends: paper", "did you mean extend"),
        ("extend: papr", "did you mean paper"),
        ("extend: c.yaml", "circle"),
        ("ntd: {solver: fats}", "did you mean fast"),
        ("ntd: {ranks: [1, 2]}", "a list of 3"),
        ("ntd: {beta: .nan}", "a number from"),
        ("ntd: {solver: hals}", "set ntd.beta to 2"),
        ("ntd:\n  beta: 0\n  beta: 1", "line 3: beta is set twice"),
        ("ntd:\n\tbeta: 0", "line 2: .* not tabs"),
        ("- a", "must hold settings"),
        ("a: &a [*a]", "aliases"),
        ("a: " + "[" * 17 + "]" * 17, "more than 16 levels"),
        pytest.param("#" * (1 << 20) + "\n", "larger than the limit", id="large"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), "aliases"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(ConfigError, match=rf"c\.yaml: .*{message}"):
        load_config(tmp_path / "c.yaml")
