import shutil

import mir_eval
import numpy as np
import pytest
from metre_support import FAST, FOUR, RATE, SEVEN, THREE, clicks, drums
from support import assert_covers, require

import msa_cli
from benchmarks.metre_scores import generated, real
from benchmarks.metre_scores.compose import KINDS, compose
from msa_cli.audio import mono
from msa_cli.bars.metre.changes import Span, refine
from msa_cli.bars.metre.hierarchy import candidates
from msa_cli.bars.metre.recurrence import recurrence
from msa_cli.config import preset_paths
from msa_cli.features.onsets import accents

PRESETS = [name for name in preset_paths() if name.startswith("metre-")]


def analyse(samples, config="default", **settings):
    overrides = {f"metre.{name}": value for name, value in settings.items()}
    analysis = msa_cli.analyze_metre(samples, config, sample_rate=RATE, overrides=overrides)
    assert_covers(analysis)
    return analysis


def form(analysis):
    return "".join(section.label for section in analysis.sections)


@pytest.mark.parametrize(
    ("part", "signature", "tempo", "relation"),
    [
        (THREE, "3/4", 120, "bar 3:4"),
        (SEVEN, "7/8", 240, "bar 7:8"),
        (((2,) * 5, 0.25, 9), "5/4", 120, "bar 5:4"),
        (((3, 3), 0.25, 14), "6/8", 80, "tempo 2:3"),
        (((3,) * 4, 0.5 / 3, 10), "12/8", 120, "subdivision 3:2"),
        (((2,) * 4, 1 / 3, 8), "4/4", 90, "tempo 3:4"),
    ],
)
def test_a_change_is_found_on_its_downbeat_and_named(part, signature, tempo, relation):
    samples, downbeats = drums(FOUR, part, FOUR)
    analysis = analyse(samples)
    assert form(analysis) == "ABA"
    assert [s.start for s in analysis.sections[1:]] == pytest.approx([d[0] for d in downbeats[1:]], abs=0.05)
    home, away, _ = (section.extra for section in analysis.sections)
    assert home["pulses"] == pytest.approx([30, 60, 120, 240], rel=0.005)
    assert (home["signature"], home["relation"], analysis.beats_per_bar) == ("4/4", None, 4)
    assert away["signature"] == signature
    assert away["tempo"] == pytest.approx(tempo, rel=0.005)
    assert "{of} {ratio}".format(**away["relation"]) == relation


@pytest.mark.parametrize("bpm", [120, 143.3])
def test_a_metronome_is_in_four_unless_its_accents_say_otherwise(bpm):
    for parts in ([(1, bpm, 60)], [(4, bpm, 12), (3, bpm, 16), (5, bpm, 10)]):
        found = [section.extra["beats_per_bar"] for section in analyse(clicks(*parts)).sections]
        assert found == [count if count > 1 else 4 for count, _, _ in parts]


def test_nine_eight():
    extra = analyse(drums(((3, 3, 3), 0.22, 10))[0]).sections[0].extra
    assert (extra["signature"], extra["pulses"]) == ("9/8", pytest.approx([30.3, 90.9, 272.7], abs=0.3))


def test_a_tempo_that_creeps_up_is_no_change():
    samples, _ = drums(*(((2, 2, 2, 2), 0.27 * 0.995**bar, 1) for bar in range(36)))
    assert form(analyse(samples)) == "A"


def test_a_pause_is_no_change():
    samples, _ = drums(FOUR)
    assert form(analyse(np.concatenate([samples, np.zeros(15 * RATE, np.float32), samples]))) == "A"


@pytest.mark.parametrize("preset", PRESETS)
def test_each_method_of_the_paper_finds_a_jump_in_tempo(preset):
    samples, downbeats = drums(((2, 2, 2, 2), 0.25, 28), ((2, 2, 2, 2), 0.3, 24))  # ARD prunes short pieces to one
    sections = analyse(samples, preset).sections
    assert min(abs(section.start - downbeats[1][0]) for section in sections) < 3
    assert sections[0].label != sections[-1].label


@pytest.mark.parametrize("error", [-4.2, -1.3, 2.1, 4.6])
def test_refinement_brings_a_boundary_to_its_downbeat(error):
    samples, downbeats = drums(((2, 2, 2, 2), 0.25, 14), ((2, 2, 2, 2), 0.3, 12))
    curves, wrong = accents(mono.from_samples(samples, RATE).samples, mono.RATE), downbeats[1][0] + error
    spans = refine([Span(0, wrong, 0), Span(wrong, 57, 1)], curves, candidates().scores(recurrence(curves)))
    assert spans[0].end == spans[1].start == pytest.approx(downbeats[1][0], abs=0.05)


def test_the_paper_has_eight_methods():
    assert len(PRESETS) == 8


@pytest.mark.parametrize("preset", ["default", "metre-sparse", "metre-ard0", "metre-kmeans-ke", "metre-foote"])
def test_sound_without_a_metre_gets_one_segment_and_the_reason(preset):
    noise, tone = np.random.default_rng(0).normal(size=20 * RATE), np.sin(np.arange(20 * RATE) / 9)
    click = np.zeros(20 * RATE)
    click[RATE] = 1
    for samples, why in (
        (noise, "no steady beat"),
        (tone, "no steady beat"),
        (noise[:300], "too short"),
        (click, "too short"),
    ):
        analysis = analyse(samples, preset)
        assert (form(analysis), analysis.tempo, analysis.sections[0].extra["pulses"]) == ("A", None, [])
        assert why in analysis.warnings[0]
    silent = analyse(0 * noise, preset)
    assert (form(silent), silent.warnings, silent.metergram) == ("silence", ["the audio is silent"], None)


def test_a_short_clip_still_has_its_metre_named():
    analysis = analyse(drums(((2, 2, 2), 0.25, 7))[0])
    assert "too short" in analysis.warnings[0]
    assert (analysis.sections[0].extra["signature"], round(analysis.tempo)) == ("3/4", 120)


def test_guided_bars_follow_a_change_of_the_beat_better_than_plain_ones(networks):
    samples, downbeats = drums(FOUR, SEVEN, FAST)

    def agreement(**settings):
        found = msa_cli.track_bars(samples, sample_rate=RATE, overrides=settings).downbeats
        return mir_eval.beat.f_measure(np.concatenate(downbeats), np.array(found))

    assert agreement(**{"metre.guide_bars": True}) > max(0.9, agreement(**{"metre.guide_bars": False}))


@pytest.mark.parametrize(("parts", "hint"), [((FOUR,), {}), ((FOUR, SEVEN), {"bars.beats_per_bar": 4})])
def test_guiding_leaves_a_steady_piece_and_the_users_hints_alone(parts, hint):
    samples, settings = drums(*parts)[0], hint | {"bars.tracker": "madmom"}
    plain, guided = (
        msa_cli.track_bars(samples, sample_rate=RATE, overrides=settings | {"metre.guide_bars": guide})
        for guide in (False, True)
    )
    assert plain.downbeats == guided.downbeats != []


def test_real_music(shared):
    waltz, speech, song = (
        msa_cli.analyze_metre(shared / name)
        for name in ("clips/waltz.ogg", "clips/speech.ogg", "songs/monkey-shines.flac")
    )
    assert (form(waltz), waltz.beats_per_bar, round(waltz.tempo)) == ("A", 3, 150)
    assert speech.warnings == ["no steady beat was found"]
    assert (form(song), song.beats_per_bar) == ("A", 4)


def test_references_are_read_off_the_beats(shared):
    segments = real.from_beats(shared / "rwc-metre/beats/RWC_J049.csv", 180)
    assert [(round(start), label) for start, _, label in segments] == [(0, "A"), (62, "B"), (80, "A"), (136, "B")]


def test_the_generator_repeats_itself_and_changes_metre_on_downbeats():
    assert list(compose(6).midi.tracks[0]) == list(compose(6).midi.tracks[0])
    for seed, kind in enumerate(KINDS):
        piece = compose(seed)
        assert (len(piece.spans) == 1) == (kind in ("steady", "decoy"))
        assert all((span.start, 1) in piece.beats for span in piece.spans[1:])


def test_a_rendered_piece_of_the_test_half(tmp_path):
    require(shutil.which("fluidsynth") and generated.SOUNDFONT.exists(), "fluidsynth and FluidR3_GM")
    piece = compose(40)
    generated.render(piece, tmp_path / "piece.wav")
    sections = msa_cli.analyze_metre(tmp_path / "piece.wav").sections
    assert [section.label for section in sections] == [span.label for span in piece.spans]
    assert [section.start for section in sections] == pytest.approx([span.start for span in piece.spans], abs=3)
