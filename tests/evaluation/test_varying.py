"""Several configs side by side: ``--vary``, their one table, LaTeX and the figure."""

import json
import re

import pytest

import msa_cli
from msa_cli.config import load_config
from msa_cli.evaluation import figure, latex, tables
from msa_cli.evaluation.varying import parse_variations, varied

VARY = ("-c", "cbm", "--vary", "segmentation.max_bars=32,1,2")


@pytest.fixture
def evaluate(run, songs):
    usual = ("--dataset", "rwc-pop", "--data-dir", songs, "--reference-bars", "--annotations", "semlab")
    return lambda *arguments, status=0: run("evaluate", *usual, *arguments, status=status)


def test_a_row_for_each_value_with_the_figures_of_its_own_run(evaluate, songs, tmp_path):
    evaluate(*VARY, "-o", "out/", "-f", "json", "-f", "table", "-f", "latex", "--plot", "scores.svg")
    found = json.loads((tmp_path / "out/evaluation.json").read_text())
    alone = evaluate("-c", "cbm", "--set", "segmentation.max_bars=1", "-f", "json").json
    assert found["runs"][1]["tracks"] == alone["tracks"]

    text, tex = ((tmp_path / f"out/evaluation.{suffix}").read_text() for suffix in ("txt", "tex"))
    name = "F-measure@0.5"
    test = found["comparisons"][0]
    expected = [100 * value for value in (alone["mean"][name], *alone["interval"][name], test["difference"][name])]
    for table, start in ((text, "segmentation.max_bars=1"), (tex.replace("$-$", "-"), r"{segmentation.max\_bars=1}")):
        [row] = (line.removeprefix(start) for line in table.splitlines() if line.startswith(start))
        numbers = [float(number) for number in re.findall(r"-?[\d.]+", row)]
        assert numbers[:4] == pytest.approx(expected, abs=0.051)
        assert numbers[4] == pytest.approx(test["p"][name], abs=0.001)
    assert len(text.splitlines()) < 14
    assert {line.count(" & ") for line in tex.splitlines() if line.endswith(r"\\")} == {
        len(tables.summary_rows(found)[0]) - 1
    }
    assert "RWC_P002" in (tmp_path / "scores.svg").read_text()

    same = {"configs": ["cbm"], "vary": {"segmentation.max_bars": (32, 1, 2)}, "annotations": "semlab"}
    msa_cli.evaluate("rwc-pop", songs, reference_bars=True, output="py.tex", plot="py.svg", **same)
    assert (tmp_path / "py.tex").read_text() == tex
    assert (tmp_path / "py.svg").read_bytes() == (tmp_path / "scores.svg").read_bytes()


def test_the_figure_puts_each_score_on_its_tracks_row(evaluate):
    found = evaluate(*VARY, "-f", "json").json
    panel = figure.scores_figure(found).axes[0]
    names = [label.get_text() for label in panel.get_yticklabels()]
    for run, line in zip(found["runs"], panel.lines, strict=True):
        drawn = {names[round(row)]: score / 100 for score, row in line.get_xydata()}
        assert drawn == pytest.approx({track["id"]: track["scores"]["F-measure@0.5"] for track in run["tracks"]})


def test_the_segments_of_the_metre_are_compared_too(run, songs):
    usual = ("--dataset", "rwc-pop", "--data-dir", songs, "--annotations", "semlab", "--task", "metre")
    rows = run("evaluate", *usual, "--vary", "metre.shortest=4,8").out.splitlines()[3:6]
    assert [row.split()[0] for row in rows] == ["Config", "metre.shortest=4", "metre.shortest=8"]
    assert {"F3", "F8", "Pairwise"} <= set(rows[0].split())


def test_values_may_be_lists_and_paths_and_are_combined():
    texts = ["ntd.ranks=[8,8,8], [16, 8, 4]", "segmentation.features=a/{name}.npz,null", "ntd.beta=0,0.5"]
    rows = varied({"paper": load_config("paper")}, parse_variations(texts), "structure")
    assert len(rows) == 8
    config = rows["ntd.ranks=[16,8,4] segmentation.features=a/{name}.npz ntd.beta=0"]
    assert (config.ntd.ranks, config.segmentation.features, config.ntd.beta) == ((16, 8, 4), "a/{name}.npz", 0)
    both = varied({name: load_config(name) for name in ("paper", "default")}, {"ntd.beta": [1]}, "structure")
    assert list(both) == ["paper ntd.beta=1", "default ntd.beta=1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ntd.beta", "write KEY=A,B"),
        ("ntd.beta=0,,1", "write KEY=A,B"),
        ("ntd.bta=0,1", "did you mean ntd.beta"),
        ("ntd.beta=0,high", "must be a number"),
        ("ntd.beta=1,1.0", "twice"),
        ("ntd.beta=0,1 --vary ntd.beta=2,3", "twice"),
        ("metre.rank=2,3", "has no effect"),
        ("ntd.ranks=[8,8,8],[9,9,9] --grid small", "the grid small chooses"),
        ("ntd.beta=0,1 --table1", "rows of its own"),
        ("ntd.beta=0,1 --plot scores.jpg", "must end in .png"),
    ],
)
def test_a_wrong_variation_stops_before_any_work(evaluate, arguments, message):
    assert message in evaluate("-c", "paper", "--vary", *arguments.split(), status=2).err


def test_a_name_stays_text_in_latex():
    row = latex.table([("Config", "F"), (r"[a_b] 5% & $\x{~}#", "-1.0")], ["50 %"])
    assert r"{[a\_b] 5\% \& \$\textbackslash{}x\{\textasciitilde{}\}\#} & $-$1.0 \\" in row
    assert r"\caption{50 \%.}" in row


def test_python_warns_of_the_preset_of_another_command(songs, bundled_fonts, caplog, tmp_path):
    with pytest.raises(msa_cli.InputError):
        msa_cli.evaluate("folder", tmp_path, configs=["separate"])
    with pytest.raises(msa_cli.ConfigError):
        msa_cli.train("rwc-pop", songs, tmp_path / "a.npz", "metre-foote", folds=1)
    assert "separate is a preset for `msa separate`" in caplog.text
    assert "metre-foote is a preset for `msa metre`" in caplog.text
