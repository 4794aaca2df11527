from dataclasses import replace

import numpy as np
import pytest

from msa_cli.evaluation import song_scores
from msa_cli.evaluation.datasets import DATASETS, find
from msa_cli.formats import FORMATS, render
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.functions import function_named, section_functions
from msa_cli.results import AudioInfo, Result, Section

NAMES = ("intro", "verse", "pre-chorus", "chorus", "bridge", "instrumental", "outro", "silence")


def song(times, labels, **more):
    sections = [Section(a, b, label=label) for a, b, label in zip(times, times[1:], labels, strict=False)]
    return Result(audio=AudioInfo(None, times[-1]), sections=sections, **more)


@pytest.mark.parametrize(
    ("function", "labels"),
    [
        ("intro", "Intro|intropt2|instintro|fadein|pre-intro|A intro"),
        ("verse", "verse1a|slowverse|Verse_(with_lead_guitar)|verse two|verse A|Couplet 2"),
        ("pre-chorus", "prechorus2|Pre-Chorus|pre chorus|C pre-chorus|Pré-refrain"),
        ("chorus", "altchorus|postchorus|refrain_(with_instrumental_solo)|chorus B|A' chorus"),
        ("bridge", "bridge2|Middle 8"),
        ("instrumental", "inst2|instchorus|chorus_instrumental|gtr|Solo|Interlude|trans|pre-verse"),
        ("outro", "Coda|Fade-out|bigoutro|ending"),
        ("silence", "Silence"),
        (None, "A|B'|C|no_function|section3|Theme||12"),
    ],
)
def test_spellings(function, labels):
    assert {label: function_named(label) for label in labels.split("|")} == dict.fromkeys(labels.split("|"), function)


def test_letters_are_roles_in_semlab_alone():
    sections = song(range(11), ["#", "I", "A", "B", "C", "CD", "J", "X", "C", "I"]).sections
    assert section_functions(sections, "song.lab") == [None] * 10
    roles = ["silence", "intro", "verse", "pre-chorus", "chorus", "?", "instrumental", "bridge", "chorus", "outro"]
    assert [role or "?" for role in section_functions(sections, "RM-P001.SEMLAB_R.lab")] == roles


@pytest.mark.parametrize("seed", range(5))
def test_scores_are_those_of_sampling_both_sides(seed):
    rng = np.random.default_rng(seed)
    sides = []
    for labels in (["chorus", "pre-chorus", *rng.choice(NAMES, 10)], rng.choice([*NAMES, "A"], 12)):
        times = [0, *np.sort(rng.choice(np.arange(1, 200), 11, replace=False)), 200]
        lines = np.sort(rng.choice(200, (20,), replace=False)).reshape(-1, 2)
        sides.append(song(times, labels, vocals=[tuple(line) for line in lines]))
    clock = np.arange(0.25, 200, 0.5)
    truth, guess = (np.array([next(s.label for s in side.sections if t < s.end) for t in clock]) for side in sides)
    sung, heard = (np.array([any(a < t < b for a, b in side.vocals) for t in clock]) for side in sides)
    pre_choruses = np.array([truth, guess]) == "pre-chorus"
    truth, guess = (np.char.replace(side, "pre-chorus", "verse") for side in (truth, guess))
    rest = np.isin([truth, guess], ["intro", "instrumental", "outro", "silence"]).all(axis=0)
    choruses = np.array([truth, guess]) == "chorus"
    expected = [
        np.mean(truth == guess),
        np.mean((truth == guess) | rest),
        2 * choruses.all(axis=0).sum() / choruses.sum(),
        (heard[sung].mean() + 1 - heard[~sung].mean()) / 2,
        2 * pre_choruses.all(axis=0).sum() / pre_choruses.sum(),
    ]
    found = song_scores.function_scores(*sides) | song_scores.voice_scores(*sides)
    assert found == pytest.approx(dict(zip(song_scores.NAMES, expected, strict=True)))


def test_what_has_no_score():
    named = song([0, 10, 20], ["intro", "verse"])
    assert song_scores.function_scores(song([0, 5, 20, 30], ["Intro", "A", "silence"]), named) == {}
    assert list(song_scores.function_scores(named, song([0, 20], "A")).values()) == [0, 0, None, None]
    assert song_scores.voice_scores(replace(named, vocals=[(1, 2)]), named) == {}
    assert song_scores.voice_scores(*[replace(named, vocals=[])] * 2) == {song_scores.VOICE: 1}


@pytest.mark.parametrize("kind", ["json", "csv", "jams", "audacity", "vtt"])
def test_our_exports_keep_their_functions(tmp_path, kind):
    made = song([0, 10, 20, 30], "ABC")
    made = replace(made, sections=[replace(s, function=f) for s, f in zip(made.sections, NAMES[1:], strict=False)])
    (tmp_path / "song").write_bytes(render(made, FORMATS[kind]))
    assert section_functions(read_annotation(tmp_path / "song").sections) == list(NAMES[1:4])


def test_a_folder_with_sung_lines(run, tmp_path):
    for folder in ("ref/vocals", "est"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "ref/a.lab").write_text("0 10 intro\n10 20 chorus\n")
    (tmp_path / "ref/vocals/a.tsv").write_text("10\t16\n15\t20\n")
    estimate = song([0, 15, 20], ["outro", "chorus"], vocals=[(15.0, 20.0)])
    (tmp_path / "est/a.json").write_bytes(render(estimate, FORMATS["json"]))
    means = run("score", "ref", "est", "-f", "json").json["mean"]
    assert [means[name] for name in song_scores.NAMES] == pytest.approx([0.25, 0.75, 2 / 3, 0.75, None])
    assert "Accuracy  Functions  Chorus  Voice" in run("score", "ref", "est").out


def test_the_sung_songs_have_artists_and_lines(shared):
    tracks = find(DATASETS["folder"], shared / "sung").tracks
    assert [track.artist for track in tracks].count("Jonathan Coulton") == 7
    assert all(track.artist and track.reference().vocals and not track.warnings for track in tracks)
