"""What every task starts from: the audio, and a user's own bars and sections."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from typing import IO, Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from msa_cli import pipeline
from msa_cli.audio.fingerprint import sounds_different
from msa_cli.audio.in_memory import audio_file
from msa_cli.bars.beats import Beats
from msa_cli.bars.corrections import with_downbeats
from msa_cli.config import Config, load_config, unused
from msa_cli.errors import ConfigError, InputError
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.beat_files import read_given_beats
from msa_cli.formats.read.edits import BoundarySource, NameSource, asked, sealed, with_edits
from msa_cli.formats.read.lyrics import read_lyrics
from msa_cli.hints import FOR_SECTIONS, FOR_TRACKER, Hints, beyond, checked, merged, tracker_hints
from msa_cli.recording import Recording
from msa_cli.results import Analysis, AudioInfo, LyricLine, Result, beat_positions
from msa_cli.runtime import timed
from msa_cli.storage.cache import Cache
from msa_cli.storage.text import clock, one_line
from msa_cli.structure.learned.stage import check_lyrics
from msa_cli.tasks.correcting import with_hints, with_sections

AudioSource = str | os.PathLike[str] | bytes | IO[bytes] | ArrayLike
BarSource = str | os.PathLike[str] | ArrayLike | Beats | None
SectionSource = Result | str | os.PathLike[str] | None
HintSource = Mapping[str, Any] | None
AnyResult = TypeVar("AnyResult", bound=Result)

_MOST_SET = 5000
_SAME_LENGTH = 1.0  # seconds
_ABOUT_AUDIO = ("vocals", "key", "keys", "chords")
_ABOUT_BARS = ("tempo", "beats_per_bar", "signature", "beats", "downbeats", "tracks", "provenance")


@dataclass(frozen=True)
class GivenSections:
    """A result or an annotation that a user gives, in place of the sections that would be found."""

    result: Result  # with its edits among its hints
    source: Path  # for messages
    doubts: list[str]  # its repairs, and the signs that it belongs to other audio

    @property
    def warnings(self) -> list[str]:
        """The doubts as a result holds them. Results are shared, so they name no folder."""
        return [f"the sections from {self.source.name}: {doubt}" for doubt in self.doubts]

    def brings_bars(self, audio: AudioInfo, settings: Config, bars: Beats | None) -> bool:
        """A result of this audio brings its bars, unless other ``bars`` or a hint in the settings are given."""
        return is_same_audio(self.result, audio) and bars is None and not tracker_hints(settings.bars.as_dict())


@dataclass(frozen=True)
class Corrections:
    """What a user has set, besides what is in a file of sections."""

    kept: Hints = field(default_factory=dict)  # from an earlier result; that file counts for more
    asked: Hints = field(default_factory=dict)  # just now; these count for most

    @classmethod
    def of(cls, hints: HintSource, names: NameSource = None, boundaries: BoundarySource = None) -> "Corrections":
        return cls(checked(hints), asked(names, boundaries))

    def hints(self, settings: Config, sections: GivenSections | None, audio: AudioInfo) -> Hints:
        """All of them, with those of the ``sections`` and of the ``settings``."""
        saved = (sections and sections.result.hints) or {}
        if sections and not is_same_audio(sections.result, audio):
            saved = {kind: saved[kind] for kind in FOR_SECTIONS if kind in saved}
        return merged(merged(self.kept, saved), beyond(tracker_hints(settings.bars.as_dict()), self.kept) | self.asked)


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
    source = Path("the given result" if isinstance(sections, Result) else sections)
    result = sections if isinstance(sections, Result) else read_annotation(source, duration=audio.duration)
    try:
        edited = with_edits(result)
        load_config("default", {f"bars.{kind}": value for kind, value in tracker_hints(edited.hints or {}).items()})
    except ConfigError as error:
        raise InputError(f"{source}: {error}") from None
    return GivenSections(edited, source, misfits(result, audio))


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
    recording: Recording,
    settings: Config,
    bars: Beats | None,
    sections: GivenSections | None = None,
    corrections: Corrections | None = None,
    *,
    anew: bool = False,
) -> Analysis:
    """The analysis of audio that is open already, around all that the user has set.

    The ``sections`` are taken as they are, unless the rest is to be found ``anew``, as it is for a new correction.
    """
    corrections = corrections or Corrections()
    hints = corrections.hints(settings, sections, recording.info)
    shown = None if anew or corrections.asked else sections
    if not shown and any(len(hints.get(kind, ())) > _MOST_SET for kind in FOR_SECTIONS):
        raise InputError(f"{sections.source if sections else 'hints'}: has over {_MOST_SET:,} boundaries or names")
    saved_bars = None
    if shown and shown.brings_bars(recording.info, settings, bars):
        saved_bars = _whole_bars(beat_positions(shown.result), recording.info.duration)
    settings, bars, hints = for_tracker(settings, bars, hints, recording.info)
    bars = saved_bars or bars
    if sections and sections.result.tracks and not shown and settings.audio.mix is None:
        settings = load_config(settings, {"audio.mix": True})
    own_settings = settings.for_audio(Path(recording.name).stem)
    lyrics, doubts = given_lyrics(recording, settings)
    if not lyrics and sections and is_same_audio(sections.result, recording.info):
        lyrics = sections.result.lyrics or []
    analysis = pipeline.analyze(recording, own_settings, bars, lyrics, None if shown else hints)
    analysis = replace(analysis, lyrics=lyrics or None, warnings=analysis.warnings + doubts)
    analysis = noting_unused(analysis, settings, unused.unread_by_structure, None if saved_bars else bars)
    if sections:
        analysis = replace(analysis, warnings=analysis.warnings + sections.warnings, extra=sections.result.extra)
        if analysis.downbeats == sections.result.downbeats:  # given bars do not tell 6/8 from 2/4
            analysis = replace(analysis, signature=analysis.signature or sections.result.signature)
    if not shown:
        return sealed(with_hints(analysis, hints))
    return sealed(replace(with_saved(analysis, shown.result, keep_bars=saved_bars is not None), hints=hints or None))


def for_tracker(
    settings: Config, bars: Beats | None, hints: Hints, audio: AudioInfo
) -> tuple[Config, Beats | None, Hints]:
    """The settings and the bars that ``hints`` ask for, and the hints that stand: ``bars`` replace their beats."""
    if bars is not None:
        return settings, bars, {kind: value for kind, value in hints.items() if kind != "beats"}
    settings = load_config(settings, {f"bars.{kind}": value for kind, value in tracker_hints(hints).items()})
    if (own := _whole_bars(hints.get("beats", []), audio.duration)) is None:
        return settings, None, hints
    unset = load_config(settings, {f"bars.{kind}": [] if kind == "downbeats" else None for kind in FOR_TRACKER})
    return unset, with_downbeats(own, settings.bars.downbeats), hints


def with_saved(analysis: Analysis, saved: Result, *, keep_bars: bool = False) -> Analysis:
    """``analysis`` with the sections of ``saved``, and with its voices and harmony if that is of the same audio.

    With ``keep_bars``, ``analysis`` was made on the beats of ``saved``, whose tempo and tracks then stay too.
    """
    provenance = {"edited": True}
    if keep_bars:
        analysis = replace(analysis, **{name: value for name in _ABOUT_BARS if (value := getattr(saved, name))})
    if is_same_audio(saved, analysis.audio):
        kept = {name: value for name in _ABOUT_AUDIO if (value := getattr(saved, name)) is not None}
        analysis = replace(analysis, **kept)
        provenance |= {name: value for name, value in saved.provenance.items() if name == "chart"}
    return with_sections(replace(analysis, provenance=analysis.provenance | provenance), saved)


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


def _whole_bars(beats: list[tuple[float, int]], duration: float) -> Beats | None:
    """Those of these times and positions that lie in the audio; None if they make no whole bar."""
    numbered = dict(sorted((time, position) for time, position in beats if 0 <= time <= duration))
    inside = Beats(np.array(list(numbered)), np.array(list(numbered.values())))
    return inside if len(inside.downbeats) >= 2 else None


def _stem(path: str) -> str:
    """The name without its folder and suffix, whichever system wrote the path."""
    return PurePath(path.replace("\\", "/")).stem
