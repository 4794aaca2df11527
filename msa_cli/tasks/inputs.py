"""What every task starts from: the audio, and a user's own bars and sections."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import IO, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from msa_cli import pipeline
from msa_cli.audio.fingerprint import sounds_different
from msa_cli.audio.in_memory import audio_file
from msa_cli.bars.beats import Beats
from msa_cli.config import Config, unused
from msa_cli.errors import InputError
from msa_cli.formats.figures.images import gaps_between_bars
from msa_cli.formats.figures.style import UNLABELLED
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.beat_files import read_given_beats
from msa_cli.formats.read.lyrics import read_lyrics
from msa_cli.recording import Recording
from msa_cli.results import SILENCE, Analysis, AudioInfo, LyricLine, Result, Section, beat_positions, hints_in
from msa_cli.runtime import timed
from msa_cli.storage.cache import Cache
from msa_cli.storage.text import clock, one_line
from msa_cli.structure.learned.stage import check_lyrics
from msa_cli.structure.reporting import with_voice

AudioSource = str | os.PathLike[str] | bytes | IO[bytes] | ArrayLike
BarSource = str | os.PathLike[str] | ArrayLike | Beats | None
SectionSource = Result | str | os.PathLike[str] | None
AnyResult = TypeVar("AnyResult", bound=Result)

_SMALLEST_GAP = 0.1  # seconds
_SAME_LENGTH = 1.0  # seconds
_ABOUT_AUDIO = ("vocals", "key", "keys", "chords")
_ABOUT_BARS = ("tempo", "beats_per_bar", "signature", "beats", "downbeats", "hints", "tracks", "provenance")


@dataclass(frozen=True)
class GivenSections:
    """A result or an annotation that a user gives, in place of the sections that would be found."""

    result: Result
    source: Path  # for messages
    doubts: list[str]  # its repairs, and the signs that it belongs to other audio

    @property
    def warnings(self) -> list[str]:
        """The doubts as a result holds them. Results are shared, so they name no folder."""
        return [f"the sections from {self.source.name}: {doubt}" for doubt in self.doubts]

    def brings_bars(self, audio: AudioInfo, settings: Config, bars: Beats | None) -> bool:
        """A result of this audio brings its bars, unless other ``bars`` or a hint in the settings are given."""
        return is_same_audio(self.result, audio) and bars is None and not hints_in(settings.bars.as_dict())


def open_recording(audio: AudioSource, sample_rate: float | None, config: Config, cache: bool) -> Recording:
    rms = config.audio.rms
    with timed("audio"):
        file = audio_file(audio, sample_rate)
        if isinstance(file, Path):
            return Recording.from_file(file, rms=rms, cache=Cache(enabled=cache))
        if file:
            return Recording.from_encoded(file, rms=rms, cache=Cache(enabled=cache))
        return Recording.from_samples(cast(ArrayLike, audio), sample_rate or 0, rms=rms, cache=Cache(enabled=cache))


def given_beats(bars: BarSource) -> Beats | None:
    if bars is None or isinstance(bars, Beats):
        return bars
    if isinstance(bars, str | os.PathLike):
        return read_given_beats(Path(bars))
    beats = Beats.from_downbeats(bars)
    if len(beats.times) < 2:
        raise InputError("bars must hold at least two downbeats")
    return beats


def given_sections(sections: SectionSource, audio: AudioInfo) -> GivenSections | None:
    if sections is None:
        return None
    if isinstance(sections, Result):
        return GivenSections(sections, Path("the given result"), misfits(sections, audio))
    result = read_annotation(Path(sections), duration=audio.duration)
    return GivenSections(result, Path(sections), misfits(result, audio))


def given_lyrics(recording: Recording, settings: Config) -> tuple[list[LyricLine], list[str]]:
    """The lines of the setting ``segmentation.lyrics``, if any, where they are sung; and the warnings about them."""
    settings = settings.for_audio(Path(recording.name).stem)
    if not (name := settings.segmentation.lyrics) or settings.segmentation.score != "learned":
        return [], []
    path = Path(name).expanduser()
    if "{name}" in name:
        return [], [f"it has no lyrics: no file of its name was found as {path.name}"]
    doubts: list[str] = []
    if lines := read_lyrics(path, doubts.append):
        lines, doubt = check_lyrics(lines, recording, settings)
        doubts += [doubt] if doubt else []
    return lines, [f"the lyrics from {path.name}: {doubt}" for doubt in doubts]


def analyze_recording(
    recording: Recording, settings: Config, bars: Beats | None, sections: GivenSections | None = None
) -> Analysis:
    """The analysis of audio that is open already, on the user's ``bars`` and with their ``sections``, if any."""
    saved_bars = None
    if sections and sections.brings_bars(recording.info, settings, bars):
        saved_bars = _saved_beats(sections.result)
    bars = saved_bars or bars
    lyrics, doubts = given_lyrics(recording, settings)
    analysis = pipeline.analyze(recording, settings.for_audio(Path(recording.name).stem), bars, lyrics)
    analysis = replace(analysis, lyrics=lyrics or None, warnings=analysis.warnings + doubts)
    analysis = noting_unused(analysis, settings, unused.unread_by_structure, bars)
    analysis = replace(analysis, hints=hints_in(settings.bars.as_dict()) or None)
    if sections is None:
        return analysis
    analysis = with_sections(analysis, sections.result, keep_bars=saved_bars is not None)
    return replace(analysis, warnings=analysis.warnings + sections.warnings)


def noting_unused(
    result: AnyResult, settings: Config, unread_by: Callable[[Config], unused.Unread], given: Beats | None = None
) -> AnyResult:
    """Warn of changed settings that the task did not read."""
    tracking = {} if given is None else unused.TRACKING
    warnings = unused.unused_warnings(settings, lambda config: unread_by(config) | tracking)
    return replace(result, warnings=[*result.warnings, *warnings])


def is_same_audio(saved: Result, audio: AudioInfo) -> bool:
    """Whether ``saved`` was made from this audio: the same bytes or, as after tagging, the same name and sound."""
    if saved.audio.sha256 and saved.audio.sha256 == audio.sha256:
        return True
    if sounds_different(audio.fingerprint, saved.audio.fingerprint):
        return False
    named_alike = saved.audio.path and audio.path and _stem(saved.audio.path) == _stem(audio.path)
    return bool(named_alike) and abs(saved.duration - audio.duration) <= _SAME_LENGTH


def misfits(saved: Result, audio: AudioInfo) -> list[str]:
    """Warnings about an annotation or a result: its repairs, and the signs that it belongs to other audio."""
    warnings = [] if saved.audio.path or saved.audio.sha256 else list(saved.warnings)
    named_otherwise = saved.audio.path and audio.path and not is_same_audio(saved, audio)
    if named_otherwise or sounds_different(audio.fingerprint, saved.audio.fingerprint):
        warnings.append(f"it was made from other audio, {one_line(saved.name)}")
    if saved.sections and abs((end := saved.sections[-1].end) - audio.duration) > _SAME_LENGTH:
        warnings.append(f"its sections end at {clock(end)}, and the audio at {clock(audio.duration)}")
    return warnings


def _saved_beats(saved: Result) -> Beats | None:
    """The beats of a result; None if it has no whole bar."""
    numbered = [(time, position) for time, position in beat_positions(saved) if 0 <= time <= saved.duration]
    beats = Beats(np.array([time for time, _ in numbered]), np.array([position for _, position in numbered]))
    return beats if len(beats.downbeats) >= 2 else None


def with_sections(analysis: Analysis, given: Result, *, keep_bars: bool = False) -> Analysis:
    """The sections and phrases of ``given``, made to cover the audio, with their bars and voice measured anew.

    A result of the same audio keeps its voices, lyrics and harmony.
    With ``keep_bars``, ``analysis`` was made on the beats of ``given``, whose tempo, hints and tracks then stay too.
    """
    if keep_bars:
        analysis = replace(analysis, **{name: value for name in _ABOUT_BARS if (value := getattr(given, name))})
    if is_same_audio(given, analysis.audio):
        kept = {name: value for name in _ABOUT_AUDIO if (value := getattr(given, name)) is not None}
        analysis = replace(analysis, **kept, lyrics=analysis.lyrics or given.lyrics)

    def counted(section: Section) -> Section:
        if analysis.bar_edges is None:
            return section
        middles = ((analysis.bar_edges[:-1] + analysis.bar_edges[1:]) / 2)[~gaps_between_bars(analysis)]
        inside = int(np.sum((middles >= section.start) & (middles < section.end)))
        return replace(section, bars=0 if section.label == SILENCE else inside)

    return replace(
        analysis,
        sections=with_voice(list(map(counted, _covering(given.sections, analysis.duration))), analysis.vocals),
        phrases=[counted(span) for span in _covering(given.phrases, analysis.duration) if span.label != UNLABELLED],
        provenance=analysis.provenance | {"edited": True},
        extra=given.extra,
    )


def _stem(path: str) -> str:
    """The name without its folder and suffix, whichever system wrote the path."""
    return PurePath(path.replace("\\", "/")).stem


def _covering(sections: Sequence[Section], duration: float) -> list[Section]:
    """From 0 to ``duration`` with no gap or overlap: a gap becomes a section, unless it is tiny."""
    starts: list[Section] = []
    reached = 0.0
    for section in sections:
        if section.end > section.start and section.start < duration:
            if section.start - reached > _SMALLEST_GAP:
                starts.append(Section(reached, section.start, label=UNLABELLED))
            starts.append(section if starts else replace(section, start=0.0))
            reached = section.end
    if not starts or duration - reached > _SMALLEST_GAP:
        starts.append(Section(reached, duration, label=UNLABELLED))
    ends = [*(section.start for section in starts[1:]), duration]
    return [replace(section, end=end) for section, end in zip(starts, ends, strict=True) if end > section.start]
