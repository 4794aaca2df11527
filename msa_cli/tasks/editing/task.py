"""The functions of ``msa excerpt``, ``msa fit`` and ``msa loop``."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from msa_cli.audio import mono, native
from msa_cli.audio.decode import MOST_SECONDS
from msa_cli.audio.in_memory import EncodedAudio, audio_file
from msa_cli.audio.tags import FileMetadata, read_metadata
from msa_cli.config.loading import ConfigSource, LyricsSource, load_for_task
from msa_cli.errors import InputError
from msa_cli.formats.read.edits import BoundarySource, NameSource
from msa_cli.recording import Recording
from msa_cli.runtime import timed
from msa_cli.runtime.threads import serial_blas
from msa_cli.storage.cache import Cache
from msa_cli.storage.spool import collected
from msa_cli.storage.text import clock
from msa_cli.tasks.editing import arguments
from msa_cli.tasks.editing.arguments import CueSource, Selector
from msa_cli.tasks.editing.excerpting import plan_excerpts
from msa_cli.tasks.editing.fitting import plan_fits
from msa_cli.tasks.editing.layout import Cue, FitConstraints
from msa_cli.tasks.editing.looping import plan_loops, repeated
from msa_cli.tasks.editing.plan import FAIR_QUALITY, EditPlan
from msa_cli.tasks.editing.result import Edit
from msa_cli.tasks.editing.song import SourceSong
from msa_cli.tasks.inputs import (
    AudioSource,
    BarSource,
    Corrections,
    HintSource,
    SectionSource,
    analyze_recording,
    open_recording,
)

_MOST_REPEATS = 10_000


def excerpt(
    audio: AudioSource,
    length: float | str = 30.0,
    *,
    fade: float | str | None = None,
    alternatives: int = 0,
    result: SectionSource = None,
    config: ConfigSource = "default",
    sample_rate: float | None = None,
    bars: BarSource = None,
    lyrics: LyricsSource = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    names: NameSource = None,
    boundaries: BoundarySource = None,
    hints: HintSource = None,
) -> Edit:
    """Find the most representative ``length`` seconds of a piece: as a rule its best chorus.

    Parameters
    ----------
    length, fade
        Seconds, or text such as ``"1:30"``. The fade-out is about a bar unless ``fade`` sets it; 0 is no fade at all.
    alternatives
        How many more edits to offer in ``Edit.alternatives``, if there are that many.
    result
        A result, or the path of one or of any annotation, whose sections replace those that would be found. If it has
        downbeats, the audio is not analysed.

    The other arguments are those of ``analyze``.
    """
    seconds = arguments.checked_seconds("length", length)
    count = arguments.plan_count(alternatives)
    fade = None if fade is None else arguments.checked_seconds("fade", fade, least=0)
    corrections = Corrections.of(hints, result, bars, names, boundaries)
    with _editing("excerpt", audio, config, sample_rate, lyrics, overrides, cache, corrections) as source:
        return source.edit(plan_excerpts(source.song, source.song.frame(seconds), fade=fade, count=count), count)


def fit(
    audio: AudioSource,
    length: float | str | None = None,
    *,
    keep: Selector | Sequence[Selector] = (),
    drop: Selector | Sequence[Selector] = (),
    form: str | Sequence[str] | None = None,
    at: CueSource = None,
    stretch: float = 0.0,
    alternatives: int = 0,
    result: SectionSource = None,
    config: ConfigSource = "default",
    sample_rate: float | None = None,
    bars: BarSource = None,
    lyrics: LyricsSource = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    names: NameSource = None,
    boundaries: BoundarySource = None,
    hints: HintSource = None,
) -> Edit:
    """Make a piece last exactly ``length`` seconds, with its own opening and ending, by jumps between like bars.

    Parameters
    ----------
    keep, drop
        What must be played unbroken, and what must not be heard: labels, functions, or spans such as ``"1:00-1:20"``
        and ``(60, 80)``. If not all the sections of a name to keep fit, one does.
    form
        The order of the sections, such as ``"A B C C E"``. With it, ``length`` may be left out.
    at
        Such as ``"chorus=0:20"`` or ``("chorus", 20)``: such a section starts at that time of the edit. ``Edit.at``
        says where it did, and ``warnings`` if that is another time.
    stretch
        By how many per cent the tempo may change, where that saves a join.

    The other arguments are those of ``excerpt``. If no good edit exists, the music fades out, and ``warnings`` says so.
    A length that cannot be met raises an ``InputError``.
    """
    kept, dropped = arguments.selectors(keep), arguments.selectors(drop)
    count = arguments.plan_count(alternatives)
    arguments.check_fit(length, kept, dropped, form, stretch, at)
    seconds = None if length is None else arguments.checked_seconds("length", length)
    corrections = Corrections.of(hints, result, bars, names, boundaries)
    with _editing("fit", audio, config, sample_rate, lyrics, overrides, cache, corrections) as source:
        song = source.song
        constraints = FitConstraints(
            frames=None if seconds is None else song.frame(seconds),
            kept=[arguments.spans_named(song, name) for name in kept],
            dropped=[span for name in dropped for span in arguments.spans_named(song, name)],
            form=arguments.form_names(form),
            stretch=stretch / 100,
            cue=None if at is None else _cue(song, *arguments.checked_cue(at)),
        )
        return source.edit(plan_fits(song, constraints, count), count)


def loop(
    audio: AudioSource,
    length: float | str | None = None,
    *,
    section: Selector | None = None,
    repeat: int = 1,
    alternatives: int = 0,
    result: SectionSource = None,
    config: ConfigSource = "default",
    sample_rate: float | None = None,
    bars: BarSource = None,
    lyrics: LyricsSource = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    names: NameSource = None,
    boundaries: BoundarySource = None,
    hints: HintSource = None,
) -> Edit:
    """Find whole bars whose end leads into their start: the best anywhere, or near ``length`` seconds.

    Parameters
    ----------
    section
        A label, a function or a span, as for ``fit``, to loop whole; with ``length``, to look within.
    repeat
        How many times the edit plays the loop.

    The other arguments are those of ``excerpt``.
    """
    seconds = None if length is None else arguments.checked_seconds("length", length)
    times = arguments.checked_count("repeat", repeat, 1, _MOST_REPEATS)
    count = arguments.plan_count(alternatives)
    corrections = Corrections.of(hints, result, bars, names, boundaries)
    with _editing("loop", audio, config, sample_rate, lyrics, overrides, cache, corrections) as source:
        spans = None if section is None else arguments.spans_named(source.song, section)
        plans = [repeated(plan, times) for plan in plan_loops(source.song, spans=spans, length=seconds, count=count)]
        if max(plan.frames for plan in plans) > MOST_SECONDS * source.song.rate:
            raise InputError(f"{times} times its loop would last over {MOST_SECONDS // 3600} hours")
        return source.edit(plans, count)


def _cue(song: SourceSong, what: Selector, time: float) -> Cue:
    spans = arguments.spans_named(song, what)
    return Cue(what if isinstance(what, str) else clock(spans[0][0]), spans, time)


@dataclass(frozen=True)
class _EditSource:
    task: str
    song: SourceSong
    subtype: str
    metadata: FileMetadata

    def edit(self, plans: list[EditPlan], count: int) -> Edit:
        """The first plan as an edit, with the others as its alternatives."""
        best, *others = (
            Edit(self.task, self.song, plan, self.subtype, self.metadata, list(plan.warnings)) for plan in plans
        )
        for edit in (best, *others):
            if poor := [join for join in edit.joins if join.quality < FAIR_QUALITY]:
                places = f"{clock(poor[0].leaves)} and {clock(poor[0].enters)}"
                edit.warnings.append(f"the music at {places} differs, so that join will probably be heard")
        few = [f"there are {len(others)} different alternatives, not {count - 1}"] if len(plans) < count else []
        return replace(best, warnings=[*self.song.result.warnings, *best.warnings, *few], alternatives=others)


@contextmanager
def _editing(
    task: str,
    audio: AudioSource,
    config: ConfigSource,
    sample_rate: float | None,
    lyrics: LyricsSource,
    overrides: Mapping[str, Any] | None,
    cache: bool,
    corrections: Corrections,
) -> Iterator[_EditSource]:
    """Decode the audio and get its form. An ``InputError`` from the block gets the audio's name."""
    settings = load_for_task("structure", config, overrides, lyrics)
    given_file = audio_file(audio, sample_rate)
    path = given_file if isinstance(given_file, Path) else None
    encoded = given_file if isinstance(given_file, EncodedAudio) else None
    if encoded:
        audio = encoded.content  # an open file may not be readable twice
    with timed("samples"), encoded.as_file() if encoded else nullcontext(path) as file:
        if file:
            stream = native.open_stream(file)
        else:
            stream = native.as_stream(mono.sample_blocks(cast(ArrayLike, audio), sample_rate or 0))
        metadata = read_metadata(file) if file else FileMetadata()
        precision = np.float64 if stream.subtype in ("PCM_32", "DOUBLE") else np.float32
        samples = collected(stream.blocks, stream.channels, precision)

    def mixed() -> mono.Mono:
        return replace(mono.from_frames(samples, stream.rate), warnings=list(stream.warnings))

    def opened() -> Recording:
        if path and len(stream.layouts) == 1:
            return Recording.from_file(path, rms=settings.audio.rms, cache=Cache(enabled=cache), read=mixed)
        return open_recording(audio, sample_rate, settings, cache)

    with serial_blas():
        result = analyze_recording(opened(), settings, corrections, enough="downbeats")
    try:
        with serial_blas(), timed(task):
            yield _EditSource(task, SourceSong(samples, stream.rate, result), stream.subtype, metadata)
    except InputError as error:
        raise InputError(f"{path or (encoded.name if encoded else 'samples')}: {error}") from None
