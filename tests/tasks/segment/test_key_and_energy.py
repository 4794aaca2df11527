import csv
import json
from dataclasses import replace

import jsonschema
import numpy as np
import pytest
import soxr
from dance_tracks import RATE, dance_track
from export_readers import export, song
from support import ROOT

import msa_cli
from msa_cli.audio import mono
from msa_cli.features.energy import band_powers, energies
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.results import KeySpan


def test_they_are_added_only_when_asked_for(msa, tmp_path, demo_wav, demo_analysis):
    assert "key" not in demo_analysis.to_dict()
    assert not any("energy" in section for section in demo_analysis.to_dict()["sections"])
    msa("segment", demo_wav, "-o", "out/")
    msa("segment", demo_wav, "-o", "out/", "--key", "--energy")  # so the result is out of date
    schema = json.loads((ROOT / "msa_cli/result.schema.json").read_text())
    jsonschema.validate(json.loads((tmp_path / "out/demo.json").read_text()), schema)
    result = msa_cli.load(tmp_path / "out/demo.json")
    assert result.key in ("C major", "A minor")
    assert (result.keys[0].start, result.keys[-1].end) == (0, result.duration)
    assert [replace(section, energy=None) for section in result.sections] == demo_analysis.sections
    assert 0 < result.sections[0].energy < max(section.energy for section in result.sections) <= 1


def test_a_raised_last_chorus_keeps_its_letter(shared):
    samples = mono.from_file(shared / "sung/mr-fancy-pants.mp3").samples
    last = round(59.6 * mono.RATE)
    raised = np.concatenate([samples[:last], soxr.resample(samples[last:], 2 ** (1 / 12), 1)])
    result = msa_cli.analyze(raised, sample_rate=mono.RATE, key=True)
    first, second = (next(section for section in result.sections if section.end > time) for time in (38, 67))
    assert first.label[0] == second.label[0]
    assert [(span.start, span.key) for span in result.keys] == [(0, "E major"), (second.start, "F major")]


def test_silence_has_no_key_and_no_energy():
    result = msa_cli.analyze(np.zeros(40_000), sample_rate=8000, key=True, energy=True)
    assert (result.key, [section.energy for section in result.sections]) == (None, [0.0])
    assert any("no key" in warning for warning in result.warnings)


def test_energy_follows_the_arrangement_and_not_the_gain():
    samples, truth = dance_track((("breakdown", 4), ("intro", 4), ("drop", 4)))
    spans = [(start, start + 7) for start, _ in truth]
    breakdown, intro, drop = found = energies(band_powers(samples, RATE), RATE, spans)
    assert 0 < breakdown < 0.4 < intro < drop <= 1
    assert energies(band_powers(samples / 100, RATE), RATE, spans) == pytest.approx(found, abs=1e-4)


@pytest.mark.parametrize("vocal", [None, 0.5])
def test_exports_hold_them(tmp_path, vocal):
    import jams

    plain = song("AB", key="F# minor")
    sections = [replace(s, energy=energy, vocal=vocal) for s, energy in zip(plain.sections, (0.25, 1.0), strict=True)]
    result = replace(plain, sections=sections)
    table = export(result, "table", tmp_path)
    assert "F# minor (11A)" in table.read_text()
    assert [(s.label, s.vocal, s.energy) for s in read_annotation(table).sections] == [
        ("A", vocal, 0.25),
        ("B", vocal, 1),
    ]
    rows = list(csv.DictReader(export(result, "csv", tmp_path).read_text().splitlines()))
    assert [(row["energy"], row["key"], row["camelot"]) for row in rows] == [
        (e, "F# minor", "11A") for e in ("0.25", "1.0")
    ]
    levels = {a.sandbox.level: a for a in jams.load(str(export(result, "jams", tmp_path)), validate=True).annotations}
    assert [row.value for name in ("keys", "energy") for row in levels[name].data] == ["F#:minor", [0.25], [1.0]]
    for name in ("csv", "jams"):
        assert [section.label for section in read_annotation(export(result, name, tmp_path)).sections] == ["A", "B"]


def test_each_row_has_the_key_of_its_own_section(tmp_path):
    plain = song("ABA", key="E major")
    change = plain.sections[2].start
    result = replace(plain, keys=[KeySpan(0, change, "E major"), KeySpan(change, plain.duration, "F# major")])
    rows = csv.DictReader(export(result, "csv", tmp_path).read_text().splitlines())
    assert [(row["key"], row["camelot"]) for row in rows] == [("E major", "12B")] * 2 + [("F# major", "2B")]
    table = export(result, "table", tmp_path)
    assert [line.split("  ")[-1] for line in table.read_text().splitlines()[-2:]] == ["E major (12B)", "F# major (2B)"]
    read = read_annotation(table).sections
    assert [(s.label, s.function) for s in read] == [(s.label, s.function) for s in plain.sections]
