import json
from importlib import resources

import jsonschema
import mir_eval
import numpy as np
import pypdfium2
import pytest

import msa_cli
from msa_cli.audio.encode import write_audio
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow

BARS = np.arange(0, 50, 2.0)


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    path = tmp_path_factory.mktemp("chart") / "song.wav"
    write_audio(path, demo.song(["chorus", "verse", "chorus"]), demo.RATE)
    return path


@pytest.fixture(scope="module")
def chart(song, networks):
    return msa_cli.chart(song)


def test_the_chords_of_the_demo(chart):
    chorus, verse = "C G A:min F C G F C".split(), "A:min F D:min E:min A:min F D:min G".split()  # noqa: SIM905
    found = [next(span.chord for span in chart.chords if span.end > time + 1) for time in BARS[:-1]]
    assert mir_eval.chord.majmin([*chorus, *verse, *chorus], found).mean() > 0.95
    assert chart.key == "C major"
    assert [span.start for span in chart.chords] == [0, *(span.end for span in chart.chords[:-1])]
    assert chart.chords[-1].end == chart.duration
    assert {span.start for span in chart.chords if 0 < span.start < chart.beats[-1]} <= set(chart.beats)


def test_every_format_and_a_new_transposition_in_a_folder(msa, song, chart, tmp_path):
    formats = [word for name in ("table", "pdf", "chordpro", "lab", "jams", "json") for word in ("-f", name)]
    msa("chart", song, "-o", "out/", *formats)
    assert {path.suffix for path in (tmp_path / "out").glob("song.*")} == {
        ".txt",
        ".pdf",
        ".cho",
        ".lab",
        ".jams",
        ".json",
    }
    schema = json.loads(resources.files("msa_cli").joinpath("result.schema.json").read_text())
    jsonschema.validate(json.loads((tmp_path / "out/song.json").read_text()), schema)
    assert msa_cli.load(tmp_path / "out/song.json").chords == chart.chords
    assert mir_eval.io.load_labeled_intervals(str(tmp_path / "out/song.lab"))[1] == [
        span.chord for span in chart.chords
    ]
    for suffix in (".txt", ".pdf", ".cho", ".lab"):
        chart.save(tmp_path / f"saved{suffix}")
        assert (tmp_path / f"saved{suffix}").read_bytes() == (tmp_path / f"out/song{suffix}").read_bytes()
    msa("chart", song, "-o", "out/", "--transpose", -2)
    assert msa_cli.load(tmp_path / "out/song.json").key == "Bb major"


def test_several_songs_make_one_book_without_the_one_that_fails(msa, song, chart, tmp_path):
    for name in ("z.wav", "a.wav"):
        (tmp_path / name).write_bytes(song.read_bytes())
    said = msa("chart", "z.wav", "gone.wav", "a.wav", "-o", "set.pdf", "--paper", "letter", "-j", 1, status=1)
    assert "gone.wav" in said.stderr
    book = pypdfium2.PdfDocument(tmp_path / "set.pdf")
    assert [page.get_textpage().get_text_range().split()[0] for page in book] == ["Set", "z", "a"]
    assert {page.get_size() for page in book} == {(612, 792)}


def test_corrected_chords_are_printed_and_broken_ones_refused(msa, song, chart, tmp_path):
    chart.save(edited := tmp_path / "edited.json")
    edited.write_text(edited.read_text().replace('"F:maj"', '"F:maj/3"'))
    assert "G/B" in msa("chart", song, "--from", edited, "--transpose", 2).stdout
    edited.write_text(edited.read_text().replace("F:maj/3", "Fm7"))
    assert "Gm7" in msa("chart", song, "--from", edited, "--transpose", 2).stdout
    edited.write_text(edited.read_text().replace("Fm7", "Fuzz"))
    assert "edited.json: 'Fuzz' at" in msa("chart", song, "--from", edited, status=1).stderr


def test_given_sections_name_the_chart(song, chart, tmp_path):
    (tmp_path / "own.lab").write_text("0\t16\tRefrain\n16\t32\tCouplet\n32\t49\tRefrain\n")
    text = str(msa_cli.chart(song, sections=tmp_path / "own.lab"))
    assert "[Couplet]" in text
    assert "as bars 1-8" in text


@pytest.mark.parametrize("level", [0, 0.1])
def test_sound_with_no_harmony_gets_no_chord_and_no_key(level, networks):
    found = msa_cli.chart(level * np.random.default_rng(0).standard_normal(110_250), sample_rate=22050)
    assert found.to_dict()["key"] is None
    assert found.to_dict()["chords"] == [{"start": 0, "end": 5, "chord": "N"}]
    assert "No key" in str(found)
    assert "no harmony" in found.warnings[-1]


@pytest.mark.parametrize("options", [{"capo": -1}, {"capo": 1.5}, {"transpose": 13}, {"transpose": "2"}])
def test_a_wrong_pitch_is_refused(song, options):
    with pytest.raises(msa_cli.ConfigError, match="whole number"):
        msa_cli.chart(song, **options)


def test_a_plain_analysis_has_no_harmony(demo_analysis):
    assert not {"key", "keys", "chords"} & demo_analysis.to_dict().keys()
