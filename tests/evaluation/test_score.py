import csv
import io

import mir_eval
import numpy as np
import pytest

import msa_cli
from msa_cli.evaluation import scores, statistics
from msa_cli.formats import FORMATS, render
from msa_cli.results import AudioInfo, Result, Section


def sections(times, labels="ABCDEFGH"):
    return [Section(start, end, label=label) for start, end, label in zip(times, times[1:], labels, strict=False)]


def result(times, labels="ABCDEFGH", phrases=()):
    return Result(audio=AudioInfo(None, times[-1]), sections=sections(times, labels), phrases=list(phrases))


def save(path, made, kind="lab"):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(render(made, FORMATS[kind]))
    return path


@pytest.mark.parametrize("trim", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_scores_are_those_of_mir_eval_on_the_same_files(run, tmp_path, seed, trim):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.uniform(4, 9, 8))
    sides = times - times[0] * (seed % 2), np.abs(times - times[0] + rng.normal(0, 0.6, 8))
    paths = [save(tmp_path / f"{n}.lab", result(t, rng.choice([*"ABC"], 8))) for n, t in enumerate(sides)]
    (reference, reference_labels), (estimate, estimate_labels) = map(
        mir_eval.io.load_labeled_intervals, map(str, paths)
    )
    expected = mir_eval.segment.evaluate(reference, reference_labels, estimate, estimate_labels)
    for window in (0.5, 3.0):
        found = mir_eval.segment.detection(reference, estimate, window=window, trim=trim)
        expected |= {f"{name}@{window}": v for name, v in zip(("Precision", "Recall", "F-measure"), found, strict=True)}
    expected |= zip(scores.DEVIATION_NAMES, mir_eval.segment.deviation(reference, estimate, trim), strict=True)
    assert run("score", *paths, "-f", "json", *["--trim"] * trim).json == pytest.approx({**expected, "trim": trim})
    assert ("untrimmed" in run("score", *paths, *["--trim"] * trim).out) != trim


def test_hierarchy_scores_need_levels_on_both_sides(run, tmp_path):
    sides = [
        result([0, 8, 16], "AB", sections([0, 4, 8, 12, 16], "aabc")),
        result([0, 6, 17], "AB", sections([0, 3, 6, 12, 17], "abab")),
    ]
    paths = [save(tmp_path / "r.jams", sides[0], "jams"), save(tmp_path / "e.json", sides[1], "json")]
    levels = []
    for side in sides:
        levels.append([np.array([(s.start, s.end) for s in level]) for level in (side.sections, side.phrases)])
        levels.append([[s.label for s in level] for level in (side.sections, side.phrases)])
    expected, found = mir_eval.hierarchy.evaluate(*levels), run("score", *paths, "-f", "json").json
    assert {name: found[name] for name in expected} == pytest.approx(dict(expected))
    assert "L-Measure" not in run("score", paths[0], save(tmp_path / "e.lab", sides[1]), "-f", "json").json


def test_what_is_undefined_is_null(run, tmp_path):
    whole, sizes = save(tmp_path / "a.lab", result([0, 9])), save(tmp_path / "RM-P001.BLOCKS.lab", result([0, 4, 9]))
    found = run("score", sizes, whole, "-f", "json", "--trim").json
    assert (found["F-measure@3.0"], found["Ref-to-est deviation"], found["Pairwise F-measure"]) == (0, None, None)


def test_a_section_that_starts_where_the_reference_ends():
    assert scores.score(result([0, 5, 10]), result([0, 5, 10, 12]))["Pairwise F-measure"] == 1


def test_long_pieces_use_longer_frames(run, tmp_path, monkeypatch):
    monkeypatch.setattr(scores, "_MOST_FRAMES", 500)
    path = save(tmp_path / "a.lab", result([0, 4e5, 9e5]))
    said = run("score", path, path, "-f", "json")
    assert said.json["Pairwise F-measure"] == 1
    assert "frames of 1800 s" in said.err


def test_too_many_sections(run, tmp_path):
    path = save(tmp_path / "a.lab", result(range(2002), "A" * 2001))
    assert "too many to score" in run("score", path, path, status=1).err


def test_inner_scores_leave_out_the_ends():
    found = scores.inner_scores(result([0, 0.4, 10, 20, 29.5, 30]), result([0, 0.4, 10, 15, 17, 30]))
    assert (found["Precision@0.5"], found["Recall@0.5"]) == (1 / 3, 1 / 2)


def test_the_ceiling_is_the_best_choice_among_the_bar_lines():
    reference, lines = result([0, 3.2, 5, 9.9, 12]), [0, 2, 4, 6, 8, 10, 12]
    choices = ([t for n, t in enumerate(lines) if mask >> n & 1] for mask in range(128))
    tried = [scores.boundary_scores(reference, result(times)) for times in choices if len(times) > 1]
    best = {name: max(found[name] for found in tried) for name in scores.F_NAMES}
    assert scores.ceiling(reference, lines) == pytest.approx(best)
    assert best["F-measure@0.5"] == pytest.approx(0.75)


def test_the_interval_is_the_usual_one_for_many_tracks():
    values = np.random.default_rng(1).normal(0.6, 0.1, 200)
    found = statistics.summary([{"F": value, "P": None} for value in values])
    margin = 1.96 * values.std() / np.sqrt(200)
    assert found["interval"]["F"] == pytest.approx([values.mean() - margin, values.mean() + margin], abs=1e-3)
    assert (found["mean"]["P"], found["interval"]["P"], found["counts"]) == (None, None, {"F": 200, "P": 0})


def test_pairs_cancel_what_tracks_have_in_common():
    first = {str(n): {"F": n / 10} for n in range(9)}
    second = {track: {"F": row["F"] + 0.01} for track, row in list(first.items())[1:]}
    found = statistics.paired(first, second, ["F"])
    assert (found["tracks"], found["better"], found["worse"]) == (8, {"F": 8}, {"F": 0})
    assert found["interval"]["F"] == pytest.approx([0.01, 0.01])


def test_folders(run, tmp_path):
    for number in (1, 2, 3, 4):
        save(tmp_path / f"ref/RM-P00{number}.BLOCKS.lab", result([0, 10, 20]))
    save(tmp_path / "est/RWC_P001.json", result([0, 10, 20]), "json")
    save(tmp_path / "est/RWC_P002.csv", result([0, 20]), "csv")
    (tmp_path / "est/RWC_P003.lab").write_text("0 10 A\noops\n")
    said = run("score", "ref", "est", "-f", "json", status=1)
    assert said.json["mean"]["F-measure@0.5"] == pytest.approx(0.9)
    assert [failure["id"] for failure in said.json["failed"]] == ["RWC_P003"]
    assert said.json["protocol"]["without_estimate"] == ["RWC_P004"]
    assert "2 of 4 tracks" in run("score", "ref", "est", status=1).out
    rows = {
        row["id"]: row for row in csv.DictReader(io.StringIO(run("score", "ref", "est", "-f", "csv", status=1).out))
    }
    assert "line 2" in rows["RWC_P003"]["problem"]
    assert float(rows["mean"]["F-measure@0.5"]) == pytest.approx(0.9)


def test_wrong_usage_loses_nothing(run, tmp_path):
    path = save(tmp_path / "a.csv", result([0, 9]), "csv")
    assert "would be overwritten" in run("score", path, path, "-o", path, status=2).err
    assert "two files or two folders" in run("score", path, tmp_path, status=2).err
    assert "no annotator 2" in run("score", path, path, "--annotator", 2, status=1).err
    assert "cannot write" in run("score", path, path, "-o", path / "b.csv", status=1).err
    assert "No such file" in run("score", path, "gone.lab", status=1).err


def test_a_reference_with_one_label_has_no_entropy_scores(run, tmp_path):
    for name, labels in (("one", "Aa"), ("two", "AB")):
        for folder in ("ref", "est"):
            save(tmp_path / folder / f"{name}.lab", result([0, 10, 20], labels))
    said = run("score", "ref", "est", "-f", "json")
    assert [said.json[key]["NCE F-measure"] for key in ("mean", "counts")] == [1, 1]
    assert said.json["mean"]["V-measure"] == pytest.approx(1)
    assert "one: the reference has only one label" in said.err


def test_an_interval_stays_among_the_values():
    for count in range(2, 12):
        assert statistics.summary([{"F": 1.0}] * count)["interval"]["F"] == [1, 1]


@pytest.mark.parametrize("kind", ["lab", "json", "jams"])
def test_a_huge_file_is_refused_before_its_rows_are_read(run, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(scores, "MOST_ROWS", 20)
    path = save(tmp_path / "a", result(range(30), "A" * 29), kind)
    assert "has more than 20 " in run("score", path, path, status=1).err


def test_an_estimate_of_another_length_gets_a_warning(run, tmp_path):
    reference = save(tmp_path / "r.lab", result([0, 100, 200, 206], ["A", "B", "silence"]))
    for end, warned in ((211, True), (208, False), (200, False), (195, True)):
        assert (
            "ends at 206.0 s" in run("score", reference, save(tmp_path / "e.lab", result([0, end])), "--quick").err
        ) == warned


def test_two_systems_are_compared_track_by_track(run, tmp_path):
    for number in range(6):
        reference = result([0, 10, 20 + number, 40], ["intro", "verse", "chorus"])
        save(tmp_path / f"ref/{number}.lab", reference)
        save(tmp_path / f"good/{number}.lab", reference)
        (tmp_path / "poor").mkdir(exist_ok=True)
        (tmp_path / f"poor/{number}.txt").write_text("0.000000 intro\n10.000000 verse\n40.000000 end")
    save(tmp_path / "ref/only-good.lab", reference)
    save(tmp_path / "good/only-good.lab", reference)
    found = run("score", "ref", "poor", "good", "--quick", "-f", "json").json
    (compared,), name = found["comparisons"], "Function accuracy"
    assert (compared["baseline"], compared["tracks"], compared["better"][name]) == ("poor", 6, 6)
    assert (compared["difference"][name], compared["p"][name]) == pytest.approx((17.5 / 40, 2 / 2**6))
    assert msa_cli.score_folders("ref", "poor", "good", quick=True) == found
    text = run("score", "ref", "poor", "good", "--quick").out
    assert "0.031" in text and "Not scored in poor, for want of an estimate (1): only-good" in text


def test_python_gives_the_scores_of_the_command(run, tmp_path):
    sides = result([0, 10, 20], ["verse", "chorus"]), result([0, 12, 20], ["verse", "chorus"])
    paths = [save(tmp_path / f"{n}.lab", side) for n, side in enumerate(sides)]
    expected = run("score", *paths, "-f", "json").json
    assert (
        msa_cli.score(*sides) | {"trim": False} == msa_cli.score(str(paths[0]), sides[1]) | {"trim": False} == expected
    )
    with pytest.raises(msa_cli.InputError, match="the estimate: holds no sections"):
        msa_cli.score(sides[0], result([20]))
