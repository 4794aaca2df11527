"""What every task starts from: the audio, and its analysis around all that the user has set."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, Literal, cast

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
from msa_cli.formats.read.edits import BoundarySource, NameSource, asked, with_edits
from msa_cli.formats.read.json_result import check_chart
from msa_cli.formats.read.lyrics import read_lyrics
from msa_cli.hints import FOR_SECTIONS, FOR_TRACKER, Hints, beyond, checked, merged, tracker_hints
from msa_cli.recording import Recording
from msa_cli.results import Analysis, AnyResult, AudioInfo, LyricLine, Result, as_analysis, beat_positions
from msa_cli.runtime import timed
from msa_cli.storage.cache import Cache
from msa_cli.storage.text import clock, one_line
from msa_cli.structure.learned.stage import check_lyrics
from msa_cli.tasks.correcting import with_own_fields, with_saved_sections, with_set_sections, with_set_values

AudioSource = str | os.PathLike[str] | bytes | IO[bytes] | ArrayLike
BarSource = str | os.PathLike[str] | ArrayLike | Beats | None
SectionSource = Result | str | os.PathLike[str] | None
HintSource = Mapping[str, Any] | None

_MOST_SET = 5000
_SAME_LENGTH = 1.0  # seconds
_ABOUT_AUDIO = ("vocals", "key", "keys", "chords")
_ABOUT_BARS = ("tempo", "beats_per_bar", "signature", "beats", "downbeats", "tracks", "provenance")


@dataclass(frozen=True)
class Corrections:
    """All that a user gives besides the audio and the settings. Where they disagree, a later field counts for more."""

    kept: Hints  # of an earlier run
    saved: SectionSource
    bars: Beats | None
    asked: Hints

    @classmethod
    def of(
        cls,
        hints: HintSource,
        saved: SectionSource,
        bars: BarSource,
        names: NameSource = None,
        boundaries: BoundarySource = None,
    ) -> "Corrections":
        return cls(checked(hints), saved, given_beats(bars), asked(names, boundaries))

    def hints(self, settings: Config, saved: Hints | None = None) -> Hints:
        """All as hints, with those of the ``saved`` result and the ``settings``. Given bars replace their beats."""
        hints = merged(merged(self.kept, saved or {}), tracker_hints(settings.bars.as_dict()) | self.asked)
        return {kind: value for kind, value in hints.items() if kind != "beats" or self.bars is None}


def analyze_recording(
    recording: Recording,
    settings: Config,
    corrections: Corrections,
    *,
    anew: bool = False,
    enough: Literal["sections", "downbeats", "chords"] | None = None,
    harmony: Literal["key", "chords"] | None = None,
) -> Analysis:
    """Keep what the user has set, and find the rest. Every task that takes a saved result does so by this function.

    Saved sections stand as they are, unless a name or a boundary is asked for, or all is to be found ``anew``. With
    them stand the saved bars and chords, unless other bars are asked for. If the field that is ``enough`` for the
    task stands, the form is not analysed. ``harmony`` says what to find besides.
    """
    saved = _read_saved(corrections.saved, recording.info)
    hints = corrections.hints(settings, saved.hints)
    keeps_sections = corrections.saved is not None and not anew and not corrections.asked
    has_new_hint = beyond(hints, saved.hints or {}).keys() & {*FOR_TRACKER, "beats"}
    keeps_bars = keeps_sections and corrections.bars is None and not has_new_hint
    if not keeps_sections and any(len(hints.get(kind, ())) > _MOST_SET for kind in FOR_SECTIONS):
        raise InputError(f"{_name_of(corrections.saved)}: has over {_MOST_SET:,} boundaries or names")
    if keeps_bars and saved.chords:
        harmony = None
    elif "keys" in hints and not keeps_sections:
        harmony = harmony or "key"
    add_harmony = _harmony_adder(recording, settings, harmony) if harmony else None
    lyrics, doubts = given_lyrics(recording, settings)
    saved = replace(saved, hints=hints or None, lyrics=lyrics or saved.lyrics)

    if not keeps_sections:
        analysis = with_set_sections(_analyzed(recording, settings, corrections.bars, saved, hints))
    elif enough and getattr(saved, enough) and (keeps_bars or enough == "sections"):
        analysis = replace(as_analysis(saved), audio=recording.info, warnings=recording.warnings)
    else:
        saved_bars = _whole_bars(beat_positions(saved), recording.info.duration) if keeps_bars else None
        analysis = _analyzed(recording, settings, saved_bars or corrections.bars, saved, {})
        analysis = _with_saved(analysis, saved, has_its_bars=saved_bars is not None)
    analysis = replace(analysis, warnings=analysis.warnings + doubts + saved.warnings)
    return with_set_values(add_harmony(analysis) if add_harmony else analysis)


def bars_of_recording(recording: Recording, settings: Config, corrections: Corrections) -> Result:
    """``analyze_recording`` for the bars alone. The result carries the other hints along."""
    hints = corrections.hints(settings)
    settings, bars = _for_tracker(settings, corrections.bars, hints, recording.info)
    result = noting_unused(pipeline.find_bars(recording, settings, bars), settings, unused.unread_by_bars, bars)
    return with_set_values(replace(result, hints=hints or None))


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


def noting_unused(
    result: AnyResult, settings: Config, unread_by: Callable[[Config], unused.Unread], given: Beats | None = None
) -> AnyResult:
    """Warn of changed settings that the task did not read."""
    tracking = {} if given is None else unused.TRACKING
    warnings = unused.unused_warnings(settings, lambda config: unread_by(config) | tracking)
    return replace(result, warnings=[*result.warnings, *warnings])


def is_same_audio(saved: Result, audio: AudioInfo) -> bool:
    """Whether ``saved`` was made from this audio: the same bytes or, as after tagging, the same length and sound.

    The sound is told by its fingerprint. Where ``saved`` has none, the file's name stands in for it.
    """
    if saved.audio.sha256 and saved.audio.sha256 == audio.sha256:
        return True
    return abs(saved.duration - audio.duration) <= _SAME_LENGTH and not _is_other_audio(saved, audio)


def _is_other_audio(saved: Result, audio: AudioInfo) -> bool:
    if saved.audio.fingerprint:
        return sounds_different(audio.fingerprint, saved.audio.fingerprint)
    stems = {Path(path.replace("\\", "/")).stem for path in (saved.audio.path, audio.path) if path}
    return len(stems) > 1


def _read_saved(source: SectionSource, audio: AudioInfo) -> Result:
    """A result or an annotation with its edits among its hints, and only its sections if it is of other audio.

    Its warnings are the repairs made in reading it, and the signs that it does not fit.
    """
    if source is None:
        return Result(audio=audio)
    name = _name_of(source)
    saved = source if isinstance(source, Result) else read_annotation(name, duration=audio.duration)
    try:
        saved = with_edits(saved)
        load_config("default", {f"bars.{kind}": value for kind, value in tracker_hints(saved.hints or {}).items()})
    except ConfigError as error:
        raise InputError(f"{name}: {error}") from None
    if saved.chords or saved.keys:
        check_chart(saved, str(name))
    doubts = [] if saved.audio.path or saved.audio.sha256 else list(saved.warnings)
    if not is_same_audio(saved, audio):
        doubts += [f"it was made from other audio, {one_line(saved.name)}"] if _is_other_audio(saved, audio) else []
        hints = {kind: value for kind, value in (saved.hints or {}).items() if kind in FOR_SECTIONS}
        saved = Result(audio=audio, sections=saved.sections, phrases=saved.phrases, hints=hints, extra=saved.extra)
    if saved.sections and abs((end := saved.sections[-1].end) - audio.duration) > _SAME_LENGTH:
        doubts.append(f"its sections end at {clock(end)}, and the audio at {clock(audio.duration)}")
    return replace(saved, warnings=[f"the sections from {name.name}: {doubt}" for doubt in doubts])


def _name_of(source: SectionSource) -> Path:
    return Path("the given result" if isinstance(source, Result | None) else source)


def _analyzed(recording: Recording, settings: Config, bars: Beats | None, saved: Result, followed: Hints) -> Analysis:
    """The form, with the hints, the lyrics and the user's own fields of ``saved``. The sections obey ``followed``."""
    settings, bars = _for_tracker(settings, bars, saved.hints or {}, recording.info)
    if saved.tracks and settings.audio.mix is None:
        settings = load_config(settings, {"audio.mix": True})
    own_settings = settings.for_audio(Path(recording.name).stem)
    analysis = pipeline.analyze(recording, own_settings, bars, saved.lyrics or (), followed)
    analysis = noting_unused(analysis, settings, unused.unread_by_structure, bars)
    if analysis.downbeats == saved.downbeats:  # given bars do not tell 6/8 from 2/4
        analysis = replace(analysis, signature=analysis.signature or saved.signature)
    return with_own_fields(replace(analysis, hints=saved.hints, lyrics=saved.lyrics), saved)


def _with_saved(analysis: Analysis, saved: Result, *, has_its_bars: bool) -> Analysis:
    """``analysis`` with the sections, voices and harmony of ``saved``, and with what that says of its own bars."""
    names = _ABOUT_AUDIO + _ABOUT_BARS if has_its_bars else _ABOUT_AUDIO
    analysis = replace(analysis, **{name: value for name in names if (value := getattr(saved, name))})
    chart = {name: value for name, value in saved.provenance.items() if name == "chart"}
    return with_saved_sections(replace(analysis, provenance=analysis.provenance | chart | {"edited": True}), saved)


def _harmony_adder(recording: Recording, settings: Config, wanted: str) -> Callable[[Analysis], Analysis]:
    """Analyse the harmony now, since the analysis of the form may let go of the samples. The function adds it."""
    from msa_cli.harmony.stage import estimate_harmony, with_chord_network, with_harmony, with_keys

    harmony = estimate_harmony(recording)
    if wanted == "chords":
        harmony = with_chord_network(harmony, recording, settings)
        return lambda form: with_harmony(form, harmony)
    warnings = [] if harmony.evidence else ["no harmony was heard, so there is no key"]
    return lambda form: with_keys(replace(form, warnings=form.warnings + warnings), harmony)


def _for_tracker(settings: Config, bars: Beats | None, hints: Hints, audio: AudioInfo) -> tuple[Config, Beats | None]:
    """The settings and the bars that ``hints`` ask for, unless ``bars`` are given."""
    if bars is not None:
        return settings, bars
    settings = load_config(settings, {f"bars.{kind}": value for kind, value in tracker_hints(hints).items()})
    if (own := _whole_bars(hints.get("beats", []), audio.duration)) is None:
        return settings, None
    unset = load_config(settings, {f"bars.{kind}": [] if kind == "downbeats" else None for kind in FOR_TRACKER})
    return unset, with_downbeats(own, settings.bars.downbeats)


def _whole_bars(beats: list[tuple[float, int]], duration: float) -> Beats | None:
    """Those of these times and positions that lie in the audio; None if they make no whole bar."""
    numbered = dict(sorted((time, position) for time, position in beats if 0 <= time <= duration))
    inside = Beats(np.array(list(numbered)), np.array(list(numbered.values())))
    return inside if len(inside.downbeats) >= 2 else None
