import csv
import io
import json
import shutil

import mir_eval
import numpy as np
import pytest
from support import intervals

import msa_cli
from msa_cli import pipeline
from msa_cli.audio.encode import write_audio
from msa_cli.bars.madmom import loading
from msa_cli.config import load_config
from msa_cli.config.loading import parse_override
from msa_cli.evaluation import published
from msa_cli.evaluation.datasets import Track
from msa_cli.evaluation.grid import cross_validate, halves, load_grid

pytestmark = pytest.mark.slow

QUICK = ("--set", "ntd.max_iter=3", "--set", "features.frames_per_bar=16")


@pytest.fixture
def evaluate(run, songs):
    def evaluate(*arguments, folder=songs, status=0):
        usual = ("--dataset", "rwc-pop", "--data-dir", folder, "--reference-bars", *QUICK)
        return run("evaluate", *usual, *arguments, status=status)

    return evaluate


def test_a_data_dir_alone_is_a_folder_of_ones_own(run, songs, tmp_path):
    (tmp_path / "a.wav").write_bytes((songs / "audio/RWC_P001.wav").read_bytes())
    (tmp_path / "a.lab").write_bytes((songs / "mirex10/RM-P001.BLOCKS.lab").read_bytes())
    usual = ("evaluate", "--data-dir", tmp_path, "-c", "cbm", "--set", "bars.tracker=model-free", "-f", "csv")
    assert run(*usual).out == run(*usual, "--dataset", "folder").out != ""
    assert "--data-dir" in run("evaluate", status=2).err


def test_scores_are_those_of_mir_eval_on_the_saved_estimates(evaluate, run, songs, tmp_path):
    said = evaluate("-c", "cbm", "--estimates", "out", "-f", "json")
    found = said.json
    assert "only 3 of the 100 tracks" in said.err
    assert (found["count"], found["failed"], found["misfits"], found["protocol"]["trim"]) == (3, [], [], False)
    for track in found["tracks"]:
        reference, _ = mir_eval.io.load_labeled_intervals(str(songs / f"mirex10/RM-P{track['id'][-3:]}.BLOCKS.lab"))
        estimate = intervals(msa_cli.load(tmp_path / f"out/{track['id']}.json"))
        assert track["scores"]["F-measure@0.5"] == mir_eval.segment.detection(reference, estimate)[2]
        assert track["scores"]["Pairwise F-measure"] is None
        assert track["ceiling"]["F-measure@0.5"] == 1
    values = [track["scores"]["F-measure@3.0"] for track in found["tracks"]]
    assert found["mean"]["F-measure@3.0"] == pytest.approx(np.mean(values))
    assert found["mean"]["F-measure@3.0"] > 0.7
    assert found["published"][0]["scores"] == {"F-measure@0.5": 0.644, "F-measure@3.0": 0.806}
    assert run("score", songs / "mirex10", "out", "--quick", "-f", "json").json["mean"] == found["mean"]


def test_other_labels_have_label_scores_and_no_published_figures(evaluate):
    found = evaluate("-c", "cbm", "--annotations", "semlab", "-f", "json").json
    assert found["mean"]["Pairwise F-measure"] > 0.6
    assert found["published"] == []


def test_tracks_that_were_trained_on_have_their_own_mean(evaluate):
    learned, published = evaluate("-c", "default", "-c", "cbm", "-f", "json").json["runs"]
    assert [track["trained_on"] for track in learned["tracks"]] == [True, False, True]  # no even song ever is
    assert (learned["trained_on"]["count"], learned["not_trained_on"]["mean"]) == (2, learned["tracks"][1]["scores"])
    assert "trained_on" not in published
    assert "Mean of 1 not trained on" in evaluate().out
    assert "default was trained on 2 of these tracks; on the other 1" in evaluate("-c", "default", "-c", "cbm").out


def test_workers_give_the_same(evaluate, msa, songs):
    options = ("--dataset", "rwc-pop", "--data-dir", songs, "--reference-bars", *QUICK, "-c", "cbm", "-f", "json")
    assert json.loads(msa("evaluate", *options, "-j", 2).stdout) == evaluate("-c", "cbm", "-f", "json").json


def test_configs_are_compared_in_pairs(evaluate, tmp_path):
    (tmp_path / "cbm.yaml").write_text("extend: cbm\nsegmentation: {max_bars: 1}\n")
    evaluate("-c", "cbm", "-c", "cbm.yaml", "-o", "out/", "-f", "json", "-f", "table", "--estimates", "saved")
    found = json.loads((tmp_path / "out/evaluation.json").read_text())
    first, second = (run["mean"]["F-measure@0.5"] for run in found["runs"])
    assert found["comparisons"][0]["difference"]["F-measure@0.5"] == pytest.approx(second - first)
    assert found["comparisons"][0]["interval"]["F-measure@0.5"][1] < 0
    assert f" {100 * (second - first):+.1f} " in (tmp_path / "out/evaluation.txt").read_text()
    assert len(list(tmp_path.glob("saved/*/*.json"))) == 6


def test_nothing_drops_out_unannounced(evaluate, run, songs, tmp_path):
    folder = shutil.copytree(songs, tmp_path / "copy")
    (folder / "audio/RWC_P001.wav").write_bytes(b"not audio")
    with (folder / "mirex10/RM-P002.BLOCKS.lab").open("a") as labels:
        labels.write("20\t60\tmore\n")
    said = evaluate("-c", "cbm", folder=folder, status=1)
    assert "2 of 100 tracks scored" in said.out
    assert "Failed, and not in the mean: RWC_P001" in said.out
    assert "lengths do not fit: RWC_P002" in said.out
    text = evaluate("-c", "cbm", "-f", "csv", folder=folder, status=1).out
    problems = {row["id"]: row["problem"] for row in csv.DictReader(io.StringIO(text))}
    assert [bool(problems[f"RWC_P00{n}"]) for n in (1, 2, 3)] == [True, True, False]
    checked = run("dataset", "check", "rwc-pop", "--data-dir", folder, status=1).out
    assert "1 in order, 2 with a fault" in checked


def test_no_other_tracker_stands_in(run, songs, tmp_path, monkeypatch):
    def unavailable(_model, _announce):
        raise msa_cli.ModelError("not here")

    monkeypatch.setattr(loading, "_kept_or_downloaded", unavailable)
    monkeypatch.setattr(loading, "_loaded", {})
    said = run("evaluate", "--dataset", "rwc-pop", "--data-dir", songs, "--set", "bars.tracker=madmom", status=1)
    assert "networks cannot be had" in said.err
    assert not said.out


def test_other_segmentation_settings_compute_no_stage_again(evaluate, monkeypatch):
    first = evaluate("-c", "paper", "-f", "json").json
    for stage in (
        "msa_cli.structure.stage.bar_tensor",
        "msa_cli.structure.decomposition.ntd",
        "msa_cli.audio.mono.from_file",
    ):
        monkeypatch.setattr(stage, None)
    assert evaluate("-c", "paper", "--set", "segmentation.max_bars=2", "-f", "json").json["mean"] != first["mean"]


def test_the_papers_grid():
    grid = load_grid("paper")
    sizes = {name: len(grid.points(load_config(name))) for name in published.TABLE_1}
    assert list(sizes.values()) == [25, 1, 125, 125, 125, 1, 125, 125, 125]
    assert {tuple(point["ntd.ranks"]) for point in grid.points(load_config("paper"))} >= {(8, 24, 40), (32, 32, 16)}


def test_the_presets_are_the_rows_of_the_table():
    for name, (title, _) in published.TABLE_1.items():
        config = load_config(name)
        method = {"mu": f"MU-NTD, beta = {config.ntd.beta:g}", "hals": "HALS-NTD"}[config.ntd.solver]
        method = "raw features" if config.similarity.kind == "cosine" else method
        assert title.lower() == f"{config.features.kind}, {method}".lower()
    assert load_config("table1-nnlms-beta1") == load_config("paper")


@pytest.mark.parametrize(
    "numbers, expected", [((1, 3, 4), ["13", "4"]), ((1, 3, 5), ["15", "3"]), ((None, None), ["N", "N"])]
)
def test_folds(numbers, expected):
    tracks = [Track(str(number)[0], None, None, number=number) for number in numbers]
    assert ["".join(names) for names in halves(tracks).values()] == expected


def test_a_fold_never_chooses_for_itself():
    scores = {"a": [{"F": 0.9}, {"F": 0.1}], "b": [{"F": 0.2}, {"F": 0.3}]}
    folds = cross_validate({"odd": ["a"], "even": ["b"]}, scores, ["F"])
    assert [(fold.tracks, fold.point) for fold in folds] == [(["a"], 1), (["b"], 0)]


def test_a_grid_chooses_and_resumes(evaluate, tmp_path, monkeypatch):
    (tmp_path / "grid.yaml").write_text("settings:\n  segmentation:\n    max_bars: [1, 2, 31]\n")
    analyse, calls = pipeline.analyze, []

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return analyse(*arguments)

    monkeypatch.setattr(pipeline, "analyze", interrupted)
    assert "12 analyses, roughly" in evaluate("-c", "cbm", "--grid", "grid.yaml", status=130).err
    found = evaluate("-c", "cbm", "--grid", "grid.yaml", "-f", "json").json
    assert len(calls) == 5 + 12 - 3
    folds = [(fold["tracks"], fold["settings"]) for fold in found["protocol"]["grid"]["folds"]]
    best = {"segmentation.max_bars": 31}
    assert folds == [(["RWC_P001", "RWC_P003"], best), (["RWC_P002"], best)]
    assert found["mean"] == evaluate("-c", "cbm", "--set", "segmentation.max_bars=31", "-f", "json").json["mean"]


def test_table_1(evaluate):
    lines = evaluate("--table1", "--grid", "small").out.splitlines()
    for title, figures in published.TABLE_1.values():
        ours, theirs = next(line for line in lines if line.startswith(title)).removeprefix(title).split("|")
        assert len(ours.split()) == 6
        assert tuple(map(float, theirs.split())) == figures


@pytest.mark.parametrize(
    "text, message",
    [
        ("core: {bars: [8]}", "did you mean bar"),
        ("core: {bar: [0]}", "ntd.ranks must be"),
        ("settings: {ntd.bta: [0]}", "did you mean ntd.beta"),
        ("core: {bar: [8]}\nselect: F", "`select` takes"),
        ("extend: paper", "a grid needs"),
    ],
)
def test_a_wrong_grid_stops_before_any_work(evaluate, tmp_path, text, message):
    (tmp_path / "grid.yaml").write_text(text)
    assert message in evaluate("-c", "paper", "--grid", "grid.yaml", status=2).err


@pytest.mark.parametrize("added, told", [(0.0, "; the rest is silence"), (0.2, "0:20.00\n")])
def test_audio_that_outlasts_its_labels_is_not_in_order(run, tmp_path, added, told):
    noise = np.random.default_rng(0).uniform(-1, 1, (25, 8000)) * np.array([0.2] * 20 + [added] * 5)[:, None]
    write_audio(tmp_path / "a.wav", noise.ravel(), 8000)
    (tmp_path / "a.lab").write_text("0 10 A\n10 20 B\n")
    said = run("dataset", "check", "folder", "--data-dir", tmp_path, status=1).out
    assert told in said and "0 in order, 1 with a fault" in said


def test_python_gives_the_document_of_the_command(evaluate, songs):
    overrides = dict(map(parse_override, QUICK[1::2]))
    found = msa_cli.evaluate("rwc-pop", songs, configs={"cbm": "cbm"}, overrides=overrides, reference_bars=True)
    assert json.loads(json.dumps(found)) == evaluate("-c", "cbm", "-f", "json").json
