"""Saving, plotting and showing a result from Python."""

import json
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

import msa_cli
from msa_cli import Section, formats
from msa_cli.cli import run
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.write import display
from msa_cli.results import AudioInfo, MixTrack

SECTIONS = [
    Section(0, 2, 1, "A", "intro", vocal=0.0),
    Section(2, 6, 2, "<b>50%", None, vocal=0.75),
    Section(6, 8, 1, "サビ", "chorus", vocal=1.0),
    Section(8, 10, 0, "silence", "silence", vocal=0.0),
]


@pytest.fixture
def result(tmp_path):
    soundfile.write(audio := tmp_path / "song.wav", np.sin(np.arange(80_000) / 3), 8000)
    beats = [n / 2 for n in range(16)]
    known = {"tempo": 120.0, "beats_per_bar": 4, "beats": beats, "downbeats": beats[::4], "vocals": [(3.0, 8.0)]}
    return msa_cli.Result(audio=AudioInfo(str(audio), 10.0), sections=SECTIONS, **known)


@pytest.mark.parametrize("name", ["json", "lab", "csv", "audacity", "midi", "cue", "vtt", "table"])
def test_save_writes_what_the_command_does(result, tmp_path, name):
    path = tmp_path / f"a{formats.FORMATS[name].suffix}"
    result.save(path)
    result.save(str(tmp_path / "a.any"), format=name)
    assert path.read_bytes() == (tmp_path / "a.any").read_bytes() == formats.render(result, formats.FORMATS[name], path)


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.html", b"<!doctype")])
def test_save_writes_figures_and_pages(result, tmp_path, name, start):
    result.save(tmp_path / name)
    assert (tmp_path / name).read_bytes().lstrip().startswith(start)


@pytest.mark.parametrize(
    ("name", "format", "message"),
    [
        ("a.doc", None, r"end the name in one of .*\.json.*\.png"),
        ("a.txt", "audacty", "is it 'audacity'"),
        ("a.npz", None, "has arrays"),
        ("song.wav", "json", "is an input"),
    ],
)
def test_save_refuses(result, tmp_path, name, format, message):
    with pytest.raises(msa_cli.ConfigError, match=message):
        result.save(tmp_path / name, format)
    assert [path.name for path in tmp_path.iterdir()] == ["song.wav"]
    assert soundfile.info(tmp_path / "song.wav").duration == 10


def test_plot_has_the_panels_that_there_is_data_for(result, tmp_path):
    (tmp_path / "mine.lab").write_text("0 10 A\n")
    figure = result.plot(tmp_path / "mine.lab")
    assert [axes.get_ylabel() for axes in figure.axes] == ["Reference", "Sections", "Voice", "Waveform"]
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
    (tmp_path / "song.wav").unlink()
    mix = replace(result, vocals=None, tracks=[MixTrack(0, 6, 120.2), MixTrack(6, 10)]).plot()
    assert [axes.get_ylabel() for axes in mix.axes] == ["Tracks", "Sections"]
    assert [text.get_text() for text in mix.axes[0].texts] == ["1: 120 BPM", "2"]


def test_a_notebook_gets_a_timeline_in_which_labels_stay_text(result):
    root = ElementTree.fromstring(result._repr_html_().replace("<br>", "<br/>"))
    assert [node.text for node in root.iter("b")][1:] == ["A", "<b>50%", "サビ", None]
    assert "left:30.000%;width:50.000%" in root.find(".//div[@title='Voice']").get("style")
    assert "song.wav" in replace(result, task="bars", sections=[])._repr_html_()


@pytest.mark.parametrize("functions", [True, False])
def test_the_table_shows_the_voice_and_is_read_back(result, tmp_path, functions):
    sections = [section if functions else replace(section, function=None) for section in SECTIONS[:3]]
    result = replace(result, sections=[*sections, SECTIONS[3]])
    replace(result, tracks=[MixTrack(0, 6, 120), MixTrack(6, 10)]).save(tmp_path / "mix.txt")
    assert read_annotation(tmp_path / "mix.txt").sections[:3] == sections
    result.save(tmp_path / "a.txt")
    assert [line.split()[-1] for line in (tmp_path / "a.txt").read_text("utf-8").splitlines()[3:]] == [
        *("voice", "0%", "75%", "100%", "-")
    ]
    assert read_annotation(tmp_path / "a.txt").sections[:3] == sections
    assert display.timeline(result, 10)[-2].plain == "   ♪♪♪♪♪  "


def test_importing_the_package_loads_no_higher_layer():
    code = "import sys, msa_cli; print([name for name in sys.modules if name in ('msa_cli.formats', 'numpy')])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize("name", ["a.html", "a.jams", "a.mid", "a.svg", "a.pdf", "a.png", "a.vtt", "a.txt", "a.edl"])
def test_files_that_are_passed_on_name_no_folder(result, tmp_path, name):
    folder = tmp_path / "Secret client (2)"
    folder.mkdir()
    audio = (tmp_path / "song.wav").rename(folder / "song.wav")
    paths = {"model": str(folder / "mine.npz"), "features": "Secret/song.npz"}
    private = replace(
        result,
        audio=replace(result.audio, path=str(audio)),
        provenance={"config": {"segmentation": paths, "bars": {"models": r"C:\Secret\madmom"}}},
        warnings=[f"it failed ({folder / 'networks'}: no room); 3/4 or 6/8", r"see D:\My Secret\log"],
    )
    private.save(tmp_path / name)
    content = (tmp_path / name).read_bytes()
    assert b"Secret" not in content and tmp_path.name.encode() not in content
    assert "Secret" not in private._repr_html_() + private._repr_mimebundle_()["text/plain"]
    if name == "a.html":
        assert b"It failed (networks: no room); 3/4 or 6/8" in content and b'"model":"mine.npz"' in content


def test_the_result_in_a_page_finds_its_audio_beside_it_or_by_the_option(result, tmp_path, capsys):
    result.save(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    document, _ = json.JSONDecoder().raw_decode(page, page.index('{"schema"'))
    elsewhere = tmp_path.with_name(f"{tmp_path.name}-downloads")
    elsewhere.mkdir()
    for folder, options in ((tmp_path, []), (elsewhere, ["--audio", str(tmp_path)])):
        (folder / "song.edited.json").write_text(json.dumps(document))
        assert run(["convert", str(folder / "song.edited.json"), "-f", "rekordbox", *options]) == 0
        printed = capsys.readouterr()
        assert f'{tmp_path.name}/song.wav"' in printed.out and not printed.err


def test_the_name_of_a_result_from_windows(result):
    assert replace(result, audio=AudioInfo(r"C:\Users\me\a.wav", 10)).name == "a.wav"
