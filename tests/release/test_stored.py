"""What each release stored opens whole, and the methods that are fixed give its results."""

import json
import shutil

import jsonschema
import numpy as np
import pytest
from release import inputs
from release.inputs import DBCCF10, FIXTURES
from support import ROOT

import msa_cli
from msa_cli.cli import run
from msa_cli.config import load_config
from msa_cli.results import without_slivers

pytestmark = pytest.mark.slow

RESULTS = [FIXTURES / name for name in (*inputs.FIXED, *inputs.FREE, "edited.json")]
RESULTS += [DBCCF10 / name for name in (*inputs.ADDED, "with-model.json")]
# Another processor or FFT may move a tracked time by a frame of 10 ms, and a sum in its last digits.
SECONDS, RELATIVE = 0.021, 1e-3


@pytest.fixture(scope="module")
def audio_folder(tmp_path_factory):
    inputs.write_inputs(folder := tmp_path_factory.mktemp("release"))
    return folder


@pytest.fixture
def command(audio_folder, monkeypatch):
    monkeypatch.chdir(audio_folder)

    def call(line, *more):
        assert run([*line.split(), *map(str, more)]) == 0

    return call


def read(path):
    return json.loads(path.read_bytes())


def assert_contains(now, then, *, margin=0.0, skip=(), where=""):
    """``now`` has all of ``then``, and may have more keys. With a ``margin``, numbers need only be near."""
    if isinstance(then, dict):
        assert not then.keys() - now.keys(), where
        for key in then.keys() - set(skip):
            assert_contains(now[key], then[key], margin=margin, skip=skip, where=f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for n, pair in enumerate(zip(now, then, strict=True)):
            assert_contains(*pair, margin=margin, skip=skip, where=f"{where}/{n}")
    elif isinstance(then, float) and margin:
        assert now == pytest.approx(then, abs=margin, rel=RELATIVE), where
    else:
        assert now == then, where


def assert_same_arrays(now, then):
    with np.load(now) as new, np.load(then) as old:
        for name, array in old.items():
            if array.dtype.kind == "f":
                np.testing.assert_allclose(new[name], array, atol=10 * RELATIVE * np.abs(array).max(), err_msg=name)
            elif name != "settings":
                np.testing.assert_array_equal(new[name], array, err_msg=name)


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_result_opens_whole(path):
    stored = read(path)
    jsonschema.validate(stored, read(ROOT / "msa_cli/result.schema.json"))
    assert msa_cli.load(path).to_dict() == stored
    load_config(stored["provenance"]["config"])


def test_an_edited_result_can_be_converted_and_scored(command, tmp_path):
    edited, found = FIXTURES / "edited.json", FIXTURES / "default.json"
    assert read(edited)["provenance"]["edited"] and read(edited)["sections"] != read(found)["sections"]
    command("convert", edited, "-o", tmp_path / "again.json")
    assert read(tmp_path / "again.json") == read(edited)
    command("score --quick -j 1", found, edited, "-o", tmp_path / "scores.json")
    assert read(tmp_path / "scores.json")["F-measure@3.0"] == 1


@pytest.mark.parametrize("suffix", ["jsonl", "lab", "csv", "jams", "audacity.txt", "sv.csv"])
def test_an_export_is_read_back(command, tmp_path, suffix):
    command("convert", FIXTURES / f"exports/default.{suffix}", "-o", tmp_path / "back.json")
    back, stored = msa_cli.load(tmp_path / "back.json"), msa_cli.load(FIXTURES / "default.json")
    sections = without_slivers(stored.sections) if suffix in ("audacity.txt", "sv.csv") else stored.sections
    for new, old in zip(back.sections, sections, strict=True):
        assert (new.start, new.end) == pytest.approx((old.start, old.end), abs=1e-3)
        assert new.label.startswith(old.label)


@pytest.mark.parametrize("name", ["default", "paper", "patterns"])
def test_a_shown_config_keeps_every_value(name):
    path = FIXTURES / f"configs/{name}.yaml"
    assert_contains(load_config(path).as_dict(), read(FIXTURES / "presets.json")[name])


@pytest.mark.parametrize("name", inputs.FIXED)
def test_a_fixed_method_gives_the_same_result(command, networks, tmp_path, name):
    command(inputs.FIXED[name], "-o", tmp_path / name, "--save-arrays", tmp_path / "arrays.npz")
    assert_contains(read(tmp_path / name), read(FIXTURES / name), margin=SECONDS, skip=("version", "config"))
    with np.load(tmp_path / "arrays.npz") as saved:
        for array, (shape, mean) in read(FIXTURES / "arrays.json")[name].items():
            assert (list(saved[array].shape), saved[array].mean()) == (shape, pytest.approx(mean, rel=0.02)), array


@pytest.mark.parametrize("name", inputs.FREE)
def test_a_method_that_may_improve_keeps_its_fields(command, networks, tmp_path, name):
    command(inputs.FREE[name], "-o", tmp_path / name)
    now, then = read(tmp_path / name), read(FIXTURES / name)
    assert {key: type(now.get(key)) for key in then} == {key: type(value) for key, value in then.items()}
    assert_contains(now["audio"], then["audio"])
    assert now["provenance"].keys() >= then["provenance"].keys()
    assert all(section.keys() >= then["sections"][0].keys() for section in now.get("sections", ()))


def test_an_evaluation_of_the_paper_has_the_same_scores(command, networks, tmp_path):
    command(inputs.EVALUATE, "-o", tmp_path / "scores.json")
    now, then = read(tmp_path / "scores.json"), read(FIXTURES / "evaluation.json")
    assert_contains(now, then, margin=SECONDS, skip=("protocol",))
    assert now["protocol"].keys() >= then["protocol"].keys()


def test_patterns_on_given_bars_are_the_same(command, tmp_path):
    command(inputs.PATTERNS, "-o", tmp_path)
    stored = FIXTURES / "patterns"
    assert {path.name for path in tmp_path.iterdir()} >= set(read(FIXTURES / "folders.json")["patterns"])
    assert_contains(read(tmp_path / "patterns.json"), read(stored / "patterns.json"), margin=0.002, skip=("version",))
    assert_same_arrays(tmp_path / "factors.npz", stored / "factors.npz")


def test_a_separation_is_the_same(command, tmp_path):
    command(inputs.SEPARATE, "-o", tmp_path)
    stored = FIXTURES / "separation"
    assert {path.name for path in tmp_path.iterdir()} >= set(read(FIXTURES / "folders.json")["separation"])
    assert_contains(
        read(tmp_path / "separation.json"), read(stored / "separation.json"), margin=0.002, skip=("version",)
    )
    for name in ("factors.npz", "state.npz", "transform.npz"):
        assert_same_arrays(tmp_path / name, stored / name)


def test_a_separation_goes_on_from_its_state_and_lends_its_transform(audio_folder):
    audio, stored = audio_folder / "notes.wav", FIXTURES / "separation"
    resumed = msa_cli.separate(audio, resume=stored, overrides={"separation.max_iter": 3})
    assert resumed.cost == pytest.approx(read(FIXTURES / "resumed.json")["cost"], rel=1e-5)
    assert len(resumed.cost_terms) - 1 == read(FIXTURES / "resumed.json")["iterations"]
    with np.load(stored / "transform.npz") as saved:
        np.testing.assert_array_equal(msa_cli.separate(audio, transform=stored).transform, saved["transform"])


def test_a_batch_folder_is_resumed_and_an_edit_in_it_is_kept(command, networks, tmp_path, capsys):
    folder = shutil.copytree(FIXTURES / "batch", tmp_path / "forms")
    (folder / "album/edited.lab").write_text("0\t72\tmine\n")
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.suffix in (".json", ".lab")}
    command(inputs.BATCH, "-o", folder)
    assert len(before) == 4 and {path: path.read_bytes() for path in before} == before
    assert "0 done, 2 skipped" in capsys.readouterr().err

    command(inputs.BATCH, "-o", folder, "--set", "segmentation.weight=2")  # what msa wrote, it may replace
    assert read(folder / "kept.json")["provenance"]["config"]["segmentation"]["weight"] == 2
    assert (folder / "album/edited.lab").read_text() == "0\t72\tmine\n"


@pytest.mark.parametrize("name", inputs.ADDED)
def test_what_dbccf10_added_keeps_its_fields(command, networks, tmp_path, name):
    command(inputs.ADDED[name], "-o", tmp_path / name)
    now, then = read(tmp_path / name), read(DBCCF10 / name)
    assert {key: type(now.get(key)) for key in then} == {key: type(value) for key, value in then.items()}
    assert now.get("hints") == then.get("hints")
    assert all(section.keys() >= then["sections"][0].keys() for section in now["sections"])


def test_a_stored_chart_is_printed_with_its_own_chords(command, tmp_path):
    command("chart song.wav --capo 2 --from", DBCCF10 / "chart.json", "-o", tmp_path / "again.json")
    assert read(DBCCF10 / "chart.json")["chords"]
    assert_contains(read(tmp_path / "again.json"), read(DBCCF10 / "chart.json"))


@pytest.mark.parametrize("name", inputs.PLANS)
def test_a_stored_plan_fits_the_schema_and_new_plans_keep_its_fields(command, networks, tmp_path, name):
    then = read(DBCCF10 / name)
    jsonschema.validate(then, read(ROOT / "msa_cli/plan.schema.json"))
    command(inputs.PLANS[name], "-o", tmp_path / name)
    now = read(tmp_path / name)
    assert {key: type(now.get(key)) for key in then} == {key: type(value) for key, value in then.items()}
    assert now["pieces"][0].keys() >= then["pieces"][0].keys()


def test_a_trained_model_gives_the_same_form_on_the_same_bars(command, tmp_path):
    command(inputs.WITH_MODEL, DBCCF10 / "mine.npz", "-o", tmp_path / "form.json")
    now, then = read(tmp_path / "form.json"), read(DBCCF10 / "with-model.json")
    assert now["provenance"]["model"] == then["provenance"]["model"]
    assert_contains(now["sections"], then["sections"], margin=SECONDS)


def test_a_batch_folder_keeps_its_hints(command, networks, tmp_path):
    folder = shutil.copytree(DBCCF10 / "batch", tmp_path / "forms")
    (folder / "kept.json").unlink()  # so that only the record knows the hint
    (folder / "album/edited.lab").write_text("0\t72\tmine\n")
    command(inputs.HINTED_BATCH, "-o", folder, "--set", "ntd.max_iter=7")
    assert read(folder / "kept.json")["hints"] == {"bpm": 60}
    assert read(folder / "kept.json")["tempo"] == pytest.approx(60, rel=0.02)
    assert "hints" not in read(folder / "album/edited.json")
    assert (folder / "album/edited.lab").read_text() == "0\t72\tmine\n"
    assert not list(folder.rglob("*.bak"))
