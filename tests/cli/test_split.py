import av
import numpy as np
import pytest
import soundfile
from export_readers import HOSTILE, export, song

from msa_cli.audio.encode import write_audio
from msa_cli.cli import run
from msa_cli.results import Section, without_slivers

RATE = 48000
NOISE = np.random.default_rng(0).uniform(-1, 1, (round(7.3 * RATE), 2))


@pytest.fixture
def split(tmp_path, monkeypatch, capfd):
    """Split ``a.wav`` at the sections of a result, and give the files and what was said."""
    monkeypatch.chdir(tmp_path)
    write_audio(tmp_path / "a.wav", NOISE, RATE)

    def call(result, *arguments, audio="a.wav", status=0):
        code = run(["split", audio, "-o", "deep/out", "--from", str(export(result, "json", tmp_path)), *arguments])
        said = capfd.readouterr().err
        assert code == status, said
        return sorted(path for path in (tmp_path / "deep").rglob("*") if path.is_file()), said

    return call


def joined(paths):
    return np.concatenate([soundfile.read(path)[0] for path in paths])


def test_the_found_sections_join_to_the_song(msa, tmp_path, demo_wav, demo_analysis):
    listed = msa("split", demo_wav, "-o", "out").stdout.splitlines()
    paths, sections = sorted((tmp_path / "out").iterdir()), without_slivers(demo_analysis.sections)
    assert [tmp_path / line for line in listed] == paths
    assert [path.stem.split("-")[:2] for path in paths] == [[f"{n:02d}", s.label] for n, s in enumerate(sections, 1)]
    assert np.array_equal(joined(paths), soundfile.read(demo_wav)[0])


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW"])
def test_every_depth_is_cut_exactly(split, subtype):
    soundfile.write("b.wav", NOISE, RATE, subtype)
    result = song("ABCD", length=1.82345)
    paths, _ = split(result, audio="b.wav")
    assert np.array_equal(joined(paths), soundfile.read("b.wav")[0])
    ends = np.cumsum([soundfile.info(path).frames for path in paths[:-1]])
    assert ends.tolist() == [round(section.end * RATE) for section in result.sections[:-1]]
    assert {soundfile.info(path).subtype for path in paths} == {"PCM_16" if subtype in ("PCM_U8", "ULAW") else subtype}


@pytest.mark.parametrize("name", ["b.mp3", "b.m4a", "b.opus"])
def test_lossy_audio_joins_to_what_ffmpeg_decodes(split, tmp_path, name):
    write_audio(tmp_path / name, NOISE[: 3 * RATE], RATE)
    with av.open(name) as container:
        decoded = np.concatenate([frame.to_ndarray() for frame in container.decode(audio=0)], axis=1).T
    assert np.abs(decoded).max() > 1  # which integers would clip
    assert np.array_equal(joined(split(song("AB", length=1.5), audio=name)[0]), decoded)


def test_flac_is_exact_too(split):
    paths, _ = split(song("AB", length=3.65), "-f", "flac")
    assert [path.name for path in paths] == ["01-A.flac", "02-B.flac"]
    assert np.array_equal(joined(paths), soundfile.read("a.wav")[0])


def test_only_takes_functions_labels_and_edited_names(split):
    names = [("A", "verse"), ("B", "chorus"), ("Chorus 2", None), ("pre-chorus", None), ("C'", None), ("AB", None)]
    sections = [Section(n * 1.2, (n + 1) * 1.2, None, *name) for n, name in enumerate(names)]
    paths, _ = split(song(sections=sections), "--only", "chorus", "--only", "c")
    assert [path.name for path in paths] == ["02-B-chorus.wav", "03-Chorus-2.wav", "05-C'.wav"]
    assert np.array_equal(joined(paths[2:]), soundfile.read("a.wav")[0][round(4.8 * RATE) : 6 * RATE])
    assert "there are A, verse, B" in split(song(sections=sections), "--only", "drop", status=1)[1]


def test_hostile_labels_stay_in_the_folder(split, tmp_path):
    paths, _ = split(song([*HOSTILE[:6], "長" * 500], length=1.04))
    assert {path.parent for path in paths} == {tmp_path / "deep/out"}
    assert [path.stem for path in paths] == [
        "01-script-alert(1)-script-&amp;",
        "02-say-hi-,-it's",
        "03-=1+1",
        "04-two-lines-[CHAPTER]",
        "05-up",
        "06-サビ（繰り返し）",
        "07-" + "長" * 40,
    ]


def test_sections_of_another_length_are_cut_as_far_as_they_go(split):
    paths, said = split(song("ABCD", length=4.0))
    assert "its sections end at 0:16.00, and the audio at 0:07.30" in said
    assert [soundfile.info(path).duration for path in paths] == [4, 3.3]
    assert "also holds numbered files" in split(song("C", length=7.3))[1]


def test_the_input_is_never_overwritten(split, tmp_path):
    write_audio(tmp_path / "deep/out/02-B.wav", NOISE, RATE)
    paths, said = split(song("AB", length=3.65), audio="deep/out/02-B.wav", status=2)
    assert "is an input" in said
    assert len(joined(paths)) == len(NOISE)
