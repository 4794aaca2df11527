"""The last stage: beats and form as a result. Times are rounded and sections get their letters only here."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from msa_cli._version import __version__
from msa_cli.bars.beats import Beats
from msa_cli.bars.corrections import among_beats
from msa_cli.bars.stage import Tracking, hints_between, track_beats
from msa_cli.config import Config
from msa_cli.recording import Recording
from msa_cli.results import SILENCE, Analysis, AnyResult, MixTrack, Section, without_slivers
from msa_cli.structure.stretches import joining
from msa_cli.structure.stretches.gaps import Stretch
from msa_cli.structure.stretches.joining import SongAnalysis
from msa_cli.structure.timeline import Form, OneSection, as_sections, silence


def beats_result(kind: type[AnyResult], recording: Recording, tracking: Tracking, config: Config) -> AnyResult:
    """A result of this ``kind`` that holds the beats, the downbeats and the tempo."""
    beats = tracking.beats.between(0, recording.info.duration)
    provenance = {"version": __version__, "tracker": tracking.tracker, "config": config.for_task("bars")}
    return kind(
        task="bars",
        audio=recording.info,
        tempo=beats.tempo,
        beats_per_bar=beats.beats_per_bar,
        signature=tracking.signature,
        beats=[] if beats.only_downbeats else beats.times.round(6).tolist(),
        downbeats=beats.downbeats.round(6).tolist(),
        warnings=list(dict.fromkeys([*recording.warnings, *tracking.warnings])),
        provenance=provenance,
    )


def to_bars(
    kind: type[AnyResult],
    recording: Recording,
    stretches: Sequence[Stretch],
    trackings: Sequence[Tracking],
    config: Config,
    given: Beats | None,
) -> AnyResult:
    """``beats_result`` for the beats of each stretch of music. The tempo and the metre are those of most beats."""
    music = [stretch for stretch in stretches if stretch.is_music]
    warnings = joining.joined_warnings(music, [[] if own.is_given else own.warnings for own in trackings])
    if given is not None:
        warnings += track_beats(recording, config, given).warnings
    else:
        warnings += _unused_hint_warnings(music, trackings, config)
    if config.audio.mix is None and (last := music[-1].track) is not None:
        warnings.append(f"it was taken for a mix of {last + 1} tracks; --no-mix analyses it as one piece")
    longest = max(trackings, key=lambda tracking: len(tracking.beats.downbeats))
    whole = replace(longest, beats=joining.joined_beats(music, trackings, given), warnings=warnings)
    result = replace(beats_result(kind, recording, whole, config), tracks=_tracks(recording, music, trackings))
    if len(music) == 1:
        return result
    each = [tracking.beats for tracking in trackings]
    metres = [metre for beats in each if (metre := beats.beats_per_bar) for _ in beats.times]
    metre = int(np.bincount(metres).argmax()) if metres else None
    return replace(
        result,
        tempo=_usual_tempo(each),
        beats_per_bar=metre,
        signature=next((own.signature for own in (longest, *trackings) if own.beats.beats_per_bar == metre), None),
        provenance=result.provenance | {"pieces": [round(max(0.0, stretch.start), 6) for stretch in music]},
    )


def to_analysis(
    recording: Recording,
    stretches: Sequence[Stretch],
    found: Sequence[SongAnalysis],
    config: Config,
    given: Beats | None,
) -> Analysis:
    """The sections and phrases, padded with silence to cover the recording, and the arrays behind them."""
    music, duration = [stretch for stretch in stretches if stretch.is_music], recording.info.duration
    analysis = to_bars(Analysis, recording, stretches, [own.tracking for own in found], config, given)
    form, edges = joining.joined_form(stretches, found), joining.joined_bar_edges(music, found)
    if form.one_section is OneSection.SILENT:
        sections = phrases = [silence(0.0, duration)]
    else:
        sections = as_sections(form.sections, form.stop, duration, *edges)
        phrases = as_sections(form.phrases or form.sections, form.stop, duration, *edges)
    if any(own.form.has_singer for own in found):
        sections, phrases = without_slivers(sections), without_slivers(phrases)
    phrases = [replace(phrase, label=phrase.label.lower()) for phrase in phrases]
    reasons = [_form_warnings(own.form) for own in found]
    warnings = [*analysis.warnings, *joining.joined_warnings(music, reasons), *_count_warning(sections, config)]
    analysis = replace(
        analysis,
        task="structure",
        sections=with_voice(sections, form.vocals),
        phrases=phrases if config.segmentation.score == "learned" else [],
        vocals=form.vocals and [(round(start, 6), round(min(stop, duration), 6)) for start, stop in form.vocals],
        warnings=list(dict.fromkeys(warnings)),
        provenance=analysis.provenance | form.provenance | {"config": config.for_task("structure")},
    )
    return _with_arrays(analysis, music, found)


def _unused_hint_warnings(music: Sequence[Stretch], trackings: Sequence[Tracking], config: Config) -> list[str]:
    """A line for each downbeat hint that lies outside the beats of every stretch."""
    used = {
        time
        for stretch, tracking in zip(music, trackings, strict=True)
        for time in among_beats(
            stretch.start + tracking.beats.times, hints_between(config, stretch.start, stretch.stop)
        )
    }
    unused = [time for time in config.bars.downbeats if time not in used]
    return [f"--downbeat {time:g} was ignored: the music has no beat there" for time in unused]


def _usual_tempo(runs: Sequence[Beats]) -> float | None:
    """The median, over all beats, of the tempo of the run that each is in."""
    tempi = sorted(tempo for beats in runs if (tempo := beats.tempo) for _ in beats.times)
    return tempi[len(tempi) // 2] if tempi else None


def _tracks(recording: Recording, music: Sequence[Stretch], trackings: Sequence[Tracking]) -> list[MixTrack] | None:
    """The tracks, if it is a mix. One that was too long to analyse whole is several stretches."""
    if music[0].track is None:
        return None
    tracks: list[MixTrack] = []
    for _, pairs in groupby(zip(music, trackings, strict=True), key=lambda pair: pair[0].track):
        pieces, own = zip(*pairs, strict=True)
        start, end = round(max(0.0, pieces[0].start), 6), round(min(pieces[-1].stop, recording.info.duration), 6)
        if tracks and start - tracks[-1].end < joining.SHORTEST_PAUSE:
            tracks[-1] = replace(tracks[-1], end=start)
        tracks.append(MixTrack(start, end, _usual_tempo([tracking.beats for tracking in own])))
    return tracks


def _with_arrays(analysis: Analysis, music: Sequence[Stretch], found: Sequence[SongAnalysis]) -> Analysis:
    """Add the tensor, the fits and the autosimilarity. Several stretches get only their joined autosimilarities."""
    if len(found) == 1 and (bars := found[0].decomposition):
        edges = np.maximum(music[0].start + bars.bar_edges, 0)
        return replace(analysis, bar_edges=edges, tensor=bars.tensor, fits=bars.fits, similarity=bars.similarity)
    joined = joining.joined_decomposition(music, found)
    return replace(analysis, bar_edges=joined[0], similarity=joined[1]) if joined else analysis


def with_voice(sections: list[Section], vocals: Sequence[tuple[float, float]] | None) -> list[Section]:
    if vocals is None:
        return sections

    def share(section: Section) -> float:
        sung = sum(max(0.0, min(stop, section.end) - max(start, section.start)) for start, stop in vocals)
        return round(min(1.0, sung / max(section.end - section.start, 1e-6)), 3)

    return [replace(section, vocal=share(section)) for section in sections]


def _form_warnings(form: Form) -> list[str]:
    if form.one_section and form.one_section.value:
        return [form.one_section.value]
    worded = [part.function for part in form.sections if part.function in ("verse", "chorus")]
    if form.has_singer and len(worded) > 1 and len(set(worded)) == 1:
        found, lacking = ("verses", "chorus") if worded[0] == "verse" else ("choruses", "verse")
        return [f"it came out as all {found}, with no {lacking}; if it has one, give --name TIME={lacking}"]
    return []


def _count_warning(sections: Sequence[Section], config: Config) -> list[str]:
    wanted, count = config.segmentation.sections, sum(section.label != SILENCE for section in sections)
    return [f"it cannot be divided into {wanted} sections; there are {count}"] if wanted and wanted != count else []
