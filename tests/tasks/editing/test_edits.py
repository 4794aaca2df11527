from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from msa_cli import ConfigError, InputError, Section, excerpt, fit, loop
from msa_cli.results import LyricLine
from msa_cli.tasks.editing.plan import Splice, crossfade, quality_word
from msa_cli.tasks.editing.searching import Jumps, RouteRules, find_routes

BAR_FRAMES = 4 * 5512


def heard(made, start, end):
    """The seconds of a span of the source that an edit plays."""
    return sum(max(0, min(end, b) - max(start, a)) for a, b in made.pieces)


def assert_untouched(made):
    """Away from the joins and the fades, the samples are those that the pieces name."""
    samples, source, margin = made.samples, made.song.samples, round(0.05 * made.rate)
    assert len(samples) == made.frames
    plain = np.concatenate([source[round(a * made.rate) : round(b * made.rate)] for a, b in made.pieces])
    assert len(plain) + round(made.padding * made.rate) == made.frames
    same = np.ones(len(plain), bool)
    same[: made.plan.fade_in] = same[len(plain) - made.plan.fade_out :] = False
    for join in made.joins:
        at = round(join.time * made.rate)
        same[at - margin : at + margin] = False
    assert same.mean() > 0.7
    assert np.array_equal(samples[: len(plain)][same], plain[same])


@pytest.mark.parametrize("length", [34.0, 42.37, 58.123, 98.9, 122.0, 601.0])
def test_a_fit_is_exact_and_keeps_the_opening_the_ending_and_the_beat(edit, length):
    made = edit(fit, length)
    assert made.frames == round(length * made.rate)
    assert_untouched(made)
    assert made.pieces[0][0] <= 0.3 and made.pieces[-1][1] > 72.5 and not made.warnings
    assert made.padding < 0.1
    assert len(made.joins) <= max(2, length // 35)
    assert sum(heard(made, s.start, s.end) for s in made.result.sections if s.label == "C") > 7.5
    for join in made.joins:  # the true bars, which the given beats miss by up to 55 frames
        off = (round((join.leaves - join.enters) * made.rate) + 100) % BAR_FRAMES - 100
        assert abs(off) <= (1 if join.quality >= 0.9 else 20)  # unlike bars share no waveform
        assert join.quality > 0.8


def test_a_fit_to_its_own_length_or_a_little_more_has_no_join(edit, compose):
    samples, result = compose()
    assert np.array_equal(edit(fit, result.duration).samples, samples)
    longer = edit(fit, result.duration + 0.8)
    assert not longer.joins and longer.padding == pytest.approx(0.8, abs=1e-4)


def test_joins_keep_the_place_in_bars_of_uneven_length_and_across_a_pause(edit, compose):
    piece = compose(short_bars=(9, 17), pause_before=6)
    downbeats = np.array(piece[1].downbeats)
    for length in (35, 50.5, 110):
        made = edit(fit, length, piece=piece)
        assert_untouched(made)
        assert made.joins
        for join in made.joins:
            first, second = (t - downbeats[downbeats < t + 0.05][-1] for t in (join.leaves, join.enters))
            assert first == pytest.approx(second, abs=0.02)


def test_downbeats_that_were_rounded_add_no_beats(edit, compose):
    samples, result = compose()
    rounded = replace(result, downbeats=[round(time, 2) for time in result.downbeats])
    assert edit(fit, 58.5, piece=(samples, rounded)).song.beats.positions[:144].tolist() == [0, 1, 2, 3] * 36


def test_joins_avoid_singing(edit, compose):
    samples, result = compose()
    [free] = edit(fit, 58.5).joins
    lines = [(time - 1.2, time + 1.2) for time in (free.leaves, free.enters)]
    joins = edit(fit, 58.5, piece=(samples, replace(result, vocals=lines))).joins
    assert joins and not any(a < time < b for a, b in lines for j in joins for time in (j.leaves, j.enters))


def test_joins_stay_out_of_the_lines_of_the_lyrics_even_where_one_runs_into_the_next(edit, compose):
    samples, result = compose()
    starts = np.arange(0.3 + 1.125, 72, 2).tolist()
    lyrics = [LyricLine(start, end, "la") for start, end in pairwise(starts)]
    made = edit(fit, 58.5, piece=(samples, replace(result, vocals=[(0, 73)], lyrics=lyrics)))
    assert made.joins
    for time in (time for join in made.joins for time in (join.leaves, join.enters)):
        assert any(-0.1 < time - start < 0.02 for start in starts)


def test_a_join_moves_off_the_beat_to_where_the_voice_rests(edit, compose):
    samples, result = compose()
    lines = [(beat - 0.1, beat + 0.15) for beat in result.beats]
    made = edit(fit, 58.5, piece=(samples, replace(result, vocals=lines)))
    [join] = made.joins
    assert not any(a < time < b for a, b in lines for time in (join.leaves, join.enters))
    assert round((join.enters - join.leaves) * made.rate) == pytest.approx(8 * BAR_FRAMES, abs=1)
    assert_untouched(made)


def test_a_piece_with_no_silence_or_decay_keeps_its_ending_and_if_it_can_its_opening(edit, compose):
    samples, result = compose("V V V V V V")
    cut = samples[: 3308 + 24 * BAR_FRAMES]
    piece = cut, replace(result, audio=replace(result.audio, duration=len(cut) / 11025))
    for length in (31.9, 32.7, 33.5):
        made = edit(fit, length, piece=piece)
        assert made.pieces[0][0] <= 0.3 and made.pieces[-1][1] >= 47.8 and made.padding < 2
    late = edit(fit, 30.9, piece=piece)
    assert 0.3 < late.pieces[0][0] < 8.3 and late.pieces[-1][1] >= 47.8 and late.plan.fade_in > 0.5 * late.rate


@pytest.mark.parametrize("name", ["bridge", "b", "0:48.3-0:56.3", "50", (48.3, 56.3)])
def test_what_is_kept_is_whole_and_what_is_dropped_is_not_heard(edit, name):
    assert heard(edit(fit, 34.5), 48.3, 56.3) == 0 and heard(edit(fit, 58.5), 48.3, 56.3) > 7
    assert any(a < 48.4 and b > 56.2 for a, b in edit(fit, 42.5, keep=name).pieces)
    assert heard(edit(fit, 58.5, drop=name), 48.4, 56.2) == 0


def test_dropping_the_ends_moves_them(edit):
    made = edit(fit, 40, drop=["intro", "outro"])
    assert made.pieces[0][0] == pytest.approx(8.3, abs=0.01) and 60 < made.pieces[-1][1] <= 64.3
    assert made.plan.fade_in and made.plan.fade_out > made.rate


def test_of_many_sections_to_keep_one_is_kept_if_not_all_fit(edit):
    assert all(heard(edit(fit, 66.5, keep="C"), start, start + 8) > 7.8 for start in (24.3, 40.3, 56.3))
    made = edit(fit, 26.5, keep="chorus")
    assert any(a < start + 0.1 and b > start + 7.9 for a, b in made.pieces for start in (24.3, 40.3, 56.3))
    assert "one of each is kept" in made.warnings[0]


@pytest.mark.parametrize("length", [None, 38.5])
def test_a_form_gives_the_order(edit, length):
    made = edit(fit, length, form="I C C B O")
    assert_untouched(made)
    assert made.duration == pytest.approx(length or 42.3, abs=0.01)
    times = np.concatenate([np.arange(a + 0.25, b, 0.5) for a, b in made.pieces])
    labels = "".join(next(s.label for s in made.result.sections if s.start <= t < s.end) for t in times)
    assert "".join(dict.fromkeys(labels)) == "ICBO" and "".join(sorted(labels, key="ICBO".index)) == labels
    assert length or abs(labels.count("C") - 32) <= 4


def test_a_form_takes_the_real_opening_and_ending_though_others_would_save_a_join(edit, compose):
    made = edit(fit, form="V B V", piece=compose("V C V B V C V"))
    assert made.pieces[0][0] == 0 and made.pieces[-1][1] == made.song.duration


def test_with_no_good_edit_it_says_so_and_fades(edit, compose):
    made = edit(fit, 12, keep="A", piece=compose("A B C D E F G"))
    assert "fades out" in made.warnings[0] and not made.joins
    assert made.frames == 12 * made.rate and not made.samples[-1].any()
    assert_untouched(made)


@pytest.mark.parametrize("length", [15, 20.7, 30])
def test_a_short_fit_reaches_a_chorus_and_the_ending_though_it_must_start_late(edit, compose, length):
    made = edit(fit, length, piece=compose("I A B D E F G C O"))
    assert_untouched(made)
    assert heard(made, 56.3, 64.3) > 3 and made.pieces[-1][1] > 72.5 and made.frames == round(length * made.rate)
    assert "no room for the opening" in made.warnings[0]
    faded_in = made.pieces[0][0] + made.plan.fade_in / made.rate
    assert min(abs(faded_in - bar) for bar in made.result.downbeats) < 0.03


def source_time(made, time):
    """What the pieces play at a time of the edit."""
    ends = np.cumsum([end - start for start, end in made.pieces])
    piece = np.searchsorted(ends, time * made.speed + 1e-4)
    return made.pieces[piece][1] - (ends[piece] - time * made.speed)


@pytest.mark.parametrize(
    ("length", "time", "options"),
    [
        (60.6, 20, {}),
        (45, 0, {}),
        (50, 24.1, {}),
        (33.3, 7.77, {"alternatives": 2}),
        (150, 100.4, {}),
        (50, 13, {"keep": "bridge"}),
        (45, 12, {"drop": "verse"}),
        (40, 15.5, {"form": "I V C B O"}),
        (62.5, 20, {"stretch": 5}),
    ],
)
def test_a_section_starts_at_the_time_that_is_asked_for(edit, length, time, options):
    best = edit(fit, length, at=("chorus", time), **options)
    for made in (best, *best.alternatives):
        assert made.at.time == pytest.approx(time, abs=1e-3) and round(made.at.source, 1) in (24.3, 40.3, 56.3)
        assert source_time(made, time) == pytest.approx(made.at.source, abs=1e-3)
        assert source_time(made, time + 3) == pytest.approx(made.at.source + 3 * made.speed, abs=1e-3)
        assert len(made.samples) == round(length * made.rate) and made.pieces[-1][1] > 72.5
        assert any(s.label == "C" and abs(s.start - time) < 1e-3 for s in made.form.sections)
    assert "keep" not in options or heard(best, 48.3, 56.3) > 7.8
    assert "drop" not in options or heard(best, 8.4, 24.2) + heard(best, 32.4, 40.2) == 0
    assert (best.speed != 1) == ("stretch" in options)


def test_a_placed_section_keeps_the_opening_where_that_fits_and_else_says_how_near_it_comes(edit):
    assert edit(fit, 50.5, at="chorus=16.1").pieces[0][0] == pytest.approx(0.2, abs=0.02)
    made = edit(fit, 50, at="chorus=17", keep="intro")
    assert made.pieces[0][0] <= 0.36 and 0.6 < 17 - made.at.time < 1.05
    assert source_time(made, made.at.time) == pytest.approx(made.at.source, abs=1e-3)
    assert f"the nearest that it can come is 0:{made.at.time:05.2f}" in made.warnings[0]
    assert edit(fit, 50, at="intro=5").at.time < 0.3


def test_the_form_of_an_edit_names_what_is_heard_at_each_time(edit):
    for made in (edit(fit, 42.37), edit(fit, 122), edit(fit, 70, stretch=5), edit(loop, repeat=3), edit(excerpt, 12)):
        form = made.form
        assert [s.start for s in form.sections] == [0, *(s.end for s in form.sections[:-1])]
        assert form.sections[-1].end == form.duration == made.duration
        for section in form.sections:
            time = source_time(made, (section.start + min(section.end, made.duration - made.padding)) / 2)
            assert [s.label for s in made.result.sections if s.start <= time < s.end] == [section.label]
            assert 1 < section.end - section.start < 11
        assert np.diff(form.beats) * made.speed == pytest.approx(0.5, abs=0.025)
        assert np.diff(form.downbeats) * made.speed == pytest.approx(2, abs=0.025)


@pytest.mark.parametrize("length", [42, 58, 90, 122, None])
def test_no_join_steps_into_or_out_of_a_fade(edit, compose, length):
    def gains(times):
        return np.clip((73 - np.array(times)) / 30, 1e-3, 1)

    samples, result = compose("I V V V V V V V V")
    piece = (samples * gains(np.arange(len(samples)) / 11025)[:, None]).astype(np.float32), result
    made = edit(fit if length else loop, length, piece=piece)
    assert made.joins
    for join in made.joins:
        assert np.ptp(20 * np.log10(gains([join.leaves, join.enters]))) < 1


@pytest.mark.parametrize(("decibels", "word"), [(0.3, "good"), (2, "fair"), (5, "poor")])
def test_a_step_in_level_lowers_the_quality_of_a_join(edit, compose, decibels, word):
    samples, result = compose("I V C D V C O")
    samples = samples.copy()
    samples[round(32.3 * 11025) :] *= 10 ** (-decibels / 20)
    sections = [replace(section, label=str(n)) for n, section in enumerate(result.sections)]
    [join] = edit(fit, form="0 1 5 6", piece=(samples, replace(result, sections=sections))).joins
    assert quality_word(join.quality) == word


def test_the_labels_of_close_joins_do_not_overlap(edit):
    made = edit(fit, 74.5)
    splices = [Splice(BAR_FRAMES * 5, BAR_FRAMES * 5 - 9000, 0.9, 10, 10)] * 12
    figure = replace(made, plan=replace(made.plan, splices=tuple(splices))).plot()
    figure.draw_without_rendering()
    boxes = [text.get_bbox_patch().get_window_extent() for text in figure.axes[-1].texts]
    assert len(boxes) == 12 and not any(first.overlaps(second) for first, second in pairwise(boxes))
    assert boxes[0].x0 >= figure.axes[-1].get_window_extent().x0


def test_a_stretch_keeps_the_pitch_and_stays_within_what_is_allowed(edit):
    made = edit(fit, 70, stretch=5)
    assert not made.joins and 1 < made.speed <= 1.05
    assert len(made.samples) == 70 * made.rate
    ending = made.samples[round(72.4 / made.speed * made.rate) - 3000 :, 0][3000 : 3000 + 4096]
    assert np.abs(np.fft.rfft(ending, made.rate)).argmax() == pytest.approx(220, abs=2)
    assert edit(fit, 70).speed == 1


def test_audio_with_no_bars_is_faded_or_refused(edit, compose):
    samples, result = compose()
    piece = samples, replace(result, beats=[], downbeats=[1.0])
    assert "fades out" in edit(fit, 30, piece=piece).warnings[0]
    assert edit(excerpt, 6, piece=piece).frames == 6 * 11025
    for function, arguments in ((fit, [200]), (loop, [])):
        with pytest.raises(InputError, match="has no bars"):
            edit(function, *arguments, piece=piece)


@pytest.mark.parametrize(
    ("function", "options", "error", "words"),
    [
        (fit, {}, ConfigError, "a length or a form"),
        (fit, {"length": float("nan")}, ConfigError, "must be a time"),
        (fit, {"length": "soon"}, ConfigError, "must be a time"),
        (fit, {"length": -3}, ConfigError, "from 0.5 s"),
        (fit, {"length": 30, "stretch": 50}, ConfigError, "per cent"),
        (fit, {"length": 30, "keep": "20-10"}, ConfigError, "end after it starts"),
        (fit, {"form": "V", "keep": "C"}, ConfigError, "one or the other"),
        (fit, {"length": 5, "keep": "bridge"}, InputError, "to be kept lasts 0:08"),
        (fit, {"length": 30, "keep": "solo"}, InputError, "there are I, intro, V"),
        (fit, {"length": 30, "keep": "B", "drop": "bridge"}, InputError, "both kept and dropped"),
        (fit, {"length": 30, "drop": "0-9:00"}, InputError, "nothing is left"),
        (fit, {"length": 30, "keep": "5:00-6:00"}, InputError, "beyond its end"),
        (fit, {"length": 2, "form": "I V C B O"}, InputError, "that form lasts"),
        (fit, {"length": 30, "at": "chorus"}, ConfigError, "such as chorus=0:20"),
        (fit, {"length": 30, "at": "chorus=soon"}, ConfigError, "must be a time"),
        (fit, {"length": 30, "at": ("chorus", 31)}, ConfigError, "an edit that ends at 0:30"),
        (fit, {"form": "V C", "at": "C=5"}, ConfigError, "needs a length"),
        (fit, {"length": 30, "at": "solo=5"}, InputError, "there are I, intro, V"),
        (fit, {"length": 30, "at": "B=5", "drop": "bridge"}, InputError, "it is dropped"),
        (fit, {"length": 30, "at": "B=5", "form": "I V C O"}, InputError, "the form leaves it out"),
        (excerpt, {"length": "2m"}, InputError, "lasts only 1:14"),
        (loop, {"length": 300}, InputError, "no loop near 5:00"),
        (loop, {"repeat": 0}, ConfigError, "whole number"),
    ],
)
def test_what_cannot_be_done_gets_a_clear_line(edit, function, options, error, words):
    with pytest.raises(error, match=words):
        edit(function, **options)


def test_an_excerpt_starts_with_a_chorus_or_its_sung_pickup(edit, compose):
    made = edit(excerpt, 7, alternatives=2)
    assert_untouched(made)
    assert sorted(round(one.pieces[0][0] - 0.3) for one in (made, *made.alternatives)) == [24, 40, 56]
    samples, result = compose()
    sung = replace(result, vocals=[(start - 0.9, start + 7) for start in (24.3, 40.3, 56.3)])
    assert (edit(excerpt, 7, piece=(samples, sung)).pieces[0][0] - 0.3) % 8 == pytest.approx(7, abs=0.05)


def test_with_no_functions_an_excerpt_is_what_is_loud_and_comes_back(edit, compose):
    samples, result = compose()
    unnamed = replace(result, sections=[Section(0, result.duration, label="A")])
    made = edit(excerpt, 7, fade=0, piece=(samples, unnamed))
    assert sum(heard(made, start, start + 8) for start in (24.3, 40.3, 56.3)) > 6.9
    assert np.array_equal(made.samples, samples[made.plan.start :][: made.frames])


@pytest.mark.parametrize(("options", "bars"), [({}, 8), ({"length": 30}, 16), ({"section": "verse"}, 4)])
def test_a_loop_is_whole_bars_to_the_sample_and_leads_into_its_start(edit, options, bars):
    made = edit(loop, **options)
    assert made.frames == made.to_dict()["loop"]["bars"] * BAR_FRAMES
    assert not options or made.frames == bars * BAR_FRAMES
    assert_untouched(made)
    start = made.plan.start
    assert made.samples[-1] == pytest.approx(made.song.samples[start - 1], abs=1e-4)
    assert np.array_equal(edit(loop, repeat=3, **options).samples, np.tile(made.samples, (3, 1)))


def test_a_file_of_whole_bars_loops_whole(edit, compose):
    samples, result = compose("V V")
    cut = samples[: 3308 + 8 * BAR_FRAMES]
    piece = cut, replace(result, audio=replace(result.audio, duration=len(cut) / 11025))
    assert edit(loop, 16, piece=piece).frames == pytest.approx(8 * BAR_FRAMES, abs=0.02 * 11025)


def test_alternatives_differ(edit):
    for made in (edit(loop, alternatives=3), edit(fit, 106.5, alternatives=2)):
        assert len({tuple(np.round(one.pieces).ravel()) for one in (made, *made.alternatives)}) >= 3


@pytest.mark.parametrize("shared", [0.0, 0.5, 1.0])
def test_a_crossfade_keeps_the_level_whatever_the_correlation(shared):
    common, first, second = np.random.default_rng(0).normal(size=(3, 40_000, 1))
    mixed = crossfade(*(shared**0.5 * common + (1 - shared) ** 0.5 * own for own in (first, second)))
    assert 10 * np.log10(np.square(mixed).reshape(8, -1).mean(axis=1)) == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_what_trying_every_route_finds(seed):
    rng = np.random.default_rng(seed)
    jumps = Jumps(*rng.uniform(0, 100, (2, 14)), rng.uniform(1, 2, 14))

    def ending_cost(stops):
        return np.where(np.abs(stops - 100) < 4, np.abs(stops - 100) / 4, np.inf)

    def best(entry, left, depth):
        costs = [float(ending_cost(np.array(entry + left)))]
        for leaves, enters, cost in zip(jumps.leaves, jumps.enters, jumps.costs, strict=True) if depth else ():
            if 2 <= leaves - entry <= left - 2:
                costs.append(cost + best(enters, left - (leaves - entry), depth - 1))
        return min(costs)

    rules = RouteRules(length=140, starts={0: 0}, end=100, ending_cost=ending_cost, shortest_piece=2, easy_piece=1)
    assert np.isfinite(expected := best(0, 140, 4))
    forward = find_routes(jumps, rules)[0]
    assert forward.cost == pytest.approx(expected)
    turned = rules.turned({100: 0}, 0, lambda starts: ending_cost(100 - starts))
    backward = find_routes(Jumps(100 - jumps.enters, 100 - jumps.leaves, jumps.costs), turned)[0]
    assert (backward.jumps, backward.start) == (forward.jumps[::-1], pytest.approx(100 - forward.stop))


def test_real_songs_keep_their_endings_with_joins_that_an_independent_judge_passes(shared, networks):
    from benchmarks.joins import JoinJudge, log_mel

    song = shared / "sung/mr-fancy-pants.mp3"
    longer = fit(song, 119)
    judge = JoinJudge(log_mel(song), longer.result.beats, longer.result.downbeats)
    assert longer.pieces[-1][1] > 77 and not longer.warnings
    assert_untouched(longer)
    for join in (*longer.joins, *loop(song, result=longer.result).joins):
        assert judge(join.leaves, join.enters).good
        assert not judge(join.leaves, join.enters + 0.05).good


def test_a_crossfade_of_loud_music_is_turned_down_and_not_clipped():
    first, second = np.tanh(3 * np.random.default_rng(0).standard_normal((2, 2000, 2)))
    mixed = crossfade(first, second)
    assert np.abs(mixed).max() == pytest.approx(1)
    assert (np.abs(mixed) > 0.9999).sum() <= (np.abs(first) > 0.9999).sum()
    assert np.allclose(mixed[[0, -1]], [first[0], second[-1]], atol=1e-4)
