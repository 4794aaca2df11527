import json
import logging

import numpy as np
import pytest
from metre_support import FOUR, RATE, THREE, drums

import msa_cli
from msa_cli.config import load_config, preset_paths, unused
from msa_cli.evaluation.grid import load_grid

RULES = [getattr(unused, name) for name in dir(unused) if name.startswith("unread_by_")]
SAMPLES, (BARS, _) = drums(FOUR, THREE)
FEATURES, DOWNBEATS = np.random.default_rng(0).random((2, 6, 5))[np.repeat([0, 1, 0], 8)], 2.0 * np.arange(25)
# For each setting that some method does not read, a value that no preset has
OTHER = {
    "bars": {"models": "nowhere"},
    "ntd": {"beta": 2, "ranks": [3, 3, 3], "solver": "hals", "max_iter": 2, "tol": 0.5, "init": "random", "seed": 7}
    | {"core_sparsity": 1, "q_sparsity": 1},
    "similarity": {"more_ranks": [[2, 2, 2]]},
    "segmentation": {"weight": 900, "max_bars": 2, "bands": 1, "model": "nowhere", "lyrics": "nowhere"},
    "metre": {"change_cost": 900, "shortest": 900, "rank": 1, "beta": 1.5, "penalty": 9e5, "threshold": 9}
    | {"stay": 0.5, "max_iter": 1, "seed": 7},
    "separation": {"start": "random", "steps": 3, "sets": 1, "angles": 2, "decay": [5, 5]},
}


def changed(config, rule):
    keys = (key.split(".") for key in rule(config))
    return {f"{group}.{name}": OTHER[group][name] for group, name in keys}


@pytest.mark.parametrize("preset", preset_paths())
def test_no_preset_warns(preset):
    assert len(RULES) == 5
    for rule in RULES:
        assert not unused.unused_warnings(load_config(preset), rule)
        assert not unused.unused_warnings(load_config(preset), lambda c, rule=rule: rule(c) | unused.TRACKING)
    assert not msa_cli.segment_bars(FEATURES[:, 0], DOWNBEATS, preset).warnings


@pytest.mark.parametrize("preset", ["default", "cbm", "table1-nnlms-raw"])
def test_what_the_sections_are_said_not_to_read_changes_nothing(preset):
    changes = changed(load_config(preset), unused.unread_by_structure)
    bars = BARS[0] + 2.0 * np.arange(21)
    usual, other = (msa_cli.analyze(SAMPLES, preset, sample_rate=RATE, bars=bars, overrides=o) for o in ({}, changes))
    assert other.sections == usual.sections
    np.testing.assert_array_equal(other.similarity, usual.similarity)
    assert "no effect" not in str(usual.warnings)
    assert ("segmentation.weight" if preset == "default" else "ntd.max_iter") in str(other.warnings)


@pytest.mark.parametrize("method", ["hierarchy", "sparse", "ard", "snmf", "nmf", "kmeans", "foote"])
def test_what_a_method_for_the_metre_is_said_not_to_read_changes_nothing(method):
    config = load_config({"metre": {"method": method, "rank": 3, "max_iter": 20}})
    changes = changed(config, unused.unread_by_metre)
    usual, other = (msa_cli.analyze_metre(SAMPLES, config, sample_rate=RATE, overrides=o) for o in ({}, changes))
    assert other.sections == usual.sections
    np.testing.assert_array_equal(other.activations, usual.activations)
    assert all(key in other.warnings[-1] for key in changes)


@pytest.mark.parametrize("method", ["quasi-newton", "gradient", "jacobi", "fixed", "dct"])
def test_what_a_method_for_separation_is_said_not_to_read_changes_nothing(method):
    config = load_config({"separation": {"method": method, "rate": 1000, "frame_ms": 16, "warm_up": 2, "max_iter": 2}})
    changes = changed(config, unused.unread_by_separation)
    usual, other = (msa_cli.separate(SAMPLES[:RATE], config, sample_rate=RATE, overrides=o) for o in ({}, changes))
    assert other.cost == usual.cost and not usual.warnings
    assert all(key in other.warnings[0] for key in changes)


def test_provenance_says_so_when_the_published_score_stands_in(monkeypatch):
    monkeypatch.setattr("msa_cli.pipeline.uses_learned_score", lambda *_: False)  # as with too many beats
    assert (
        msa_cli.analyze(SAMPLES, sample_rate=RATE, bars=BARS[0] + 2.0 * np.arange(21)).provenance["score"] == "blocks"
    )


def test_a_hint_does_nothing_to_given_bars():
    result = msa_cli.track_bars(SAMPLES, sample_rate=RATE, bars=BARS, overrides={"bars.bpm": 90})
    assert result.warnings == ["bars.bpm has no effect when the bars are given"]


def test_segment_bars_records_what_ran_and_says_what_it_ignored():
    result = msa_cli.segment_bars(FEATURES[:, 0], DOWNBEATS, overrides={"segmentation.sections": 5, "ntd.beta": 0.5})
    assert sorted(warning.split()[0] for warning in result.warnings) == ["ntd.beta", "segmentation.sections"]
    ran = result.provenance["config"]
    assert (ran["segmentation"]["score"], ran["segmentation"]["sections"]) == ("blocks", None)
    assert ran["similarity"] == {"kind": "cbm", "more_ranks": []}
    assert msa_cli.segment_bars(FEATURES[:, 0], DOWNBEATS, ran).sections == result.sections

    decomposed = msa_cli.segment_bars(FEATURES, DOWNBEATS, overrides={"segmentation.weight": 2, "ntd.beta": 0.5})
    assert not decomposed.warnings and decomposed.provenance["config"]["similarity"]["kind"] == "ntd"


def test_a_grid_does_not_choose_what_is_not_read(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("msa_cli"), "handlers", [caplog.handler])

    def points(preset, **settings):
        (tmp_path / "grid.yaml").write_text(json.dumps({"settings": {"segmentation": settings}}))
        return load_grid(str(tmp_path / "grid.yaml")).points(load_config(preset))

    assert len(points("paper", weight=[0.5, 2])) == 2
    assert len(points("default", score=["learned", "blocks"], weight=[0.5, 2])) == 3
    assert not caplog.text
    assert points("default", weight=[0.5, 2]) == [{}]
    assert "segmentation.weight has no effect with segmentation.score: learned" in caplog.text
