"""The functions that ``msa_cli`` offers to other programs."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from msa_cli import pipeline
from msa_cli.audio.in_memory import encoded_audio
from msa_cli.bars.beats import Beats
from msa_cli.config import Config, load_config, unused
from msa_cli.config.loading import ConfigSource
from msa_cli.errors import ConfigError, InputError
from msa_cli.formats.read.beat_files import read_given_beats
from msa_cli.recording import Recording, with_tags
from msa_cli.results import Analysis, MetreAnalysis, Result, hints_in
from msa_cli.runtime import timed
from msa_cli.runtime.threads import serial_blas
from msa_cli.storage.cache import Cache
from msa_cli.tasks import bars as bars_task
from msa_cli.tasks import own_features
from msa_cli.tasks.additions import Additions

if TYPE_CHECKING:
    from msa_cli.tasks.patterns import SongPatterns

AudioSource = str | os.PathLike[str] | bytes | IO[bytes] | ArrayLike
BarSource = str | os.PathLike[str] | ArrayLike | Beats | None
AnyResult = TypeVar("AnyResult", bound=Result)


def analyze(
    audio: AudioSource,
    config: ConfigSource = "default",
    *,
    sample_rate: float | None = None,
    bars: BarSource = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    key: bool = False,
    energy: bool = False,
) -> Analysis:
    """Find the sections of a piece of music.

    Parameters
    ----------
    audio
        An audio or video file, as its path, its bytes or a file opened with ``"rb"``; or float or integer samples
        with the channels on either axis.
    config, overrides
        A preset's name, a YAML file or a mapping; then single settings, such as ``{"ntd.beta": 0}``.
    sample_rate
        The rate of samples, in hertz.
    bars
        A beat file, or downbeats in seconds, in place of tracking.
    cache
        Whether to use and keep intermediate results on disk.
    key, energy
        Whether to find the ``key`` too, and the ``energy`` of each section.

    Audio with no sections to find, such as silence, gives one section and says why in ``warnings``.
    Whatever cannot be used raises an ``MsaError``.
    """
    settings, given = load_config(config, overrides), given_beats(bars)
    with serial_blas():
        recording = open_recording(audio, sample_rate, settings, cache)
        additions = Additions.hear(recording, key=key, energy=energy)
        return additions.added_to(analyze_recording(recording, settings, given))


def analyze_recording(recording: Recording, settings: Config, given: Beats | None) -> Analysis:
    """``analyze``, for audio that is open already."""
    result = pipeline.analyze(recording, settings.for_audio(Path(recording.name).stem), given)
    result = _noting_unused(result, settings, unused.unread_by_structure, given)
    return replace(result, hints=hints_in(settings.bars.as_dict()) or None)


def analyze_metre(
    audio: AudioSource,
    config: ConfigSource = "default",
    *,
    sample_rate: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
) -> MetreAnalysis:
    """Find where the metre or the tempo changes. The arguments are those of ``analyze``.

    A label returns when its metre does. Each section's ``extra`` holds its ``signature``, ``tempo``,
    ``beats_per_bar``, ``subdivision``, ``pulses`` and ``relation`` to the one before.
    """
    from msa_cli.tasks import metre

    settings = load_config(config, overrides)
    with serial_blas():
        result = metre.analyze_metre(open_recording(audio, sample_rate, settings, cache), settings)
    return _noting_unused(result, settings, unused.unread_by_metre)


def track_bars(
    audio: AudioSource,
    config: ConfigSource = "default",
    *,
    sample_rate: float | None = None,
    bars: BarSource = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
) -> Result:
    """Find the beats, downbeats and tempo alone. The arguments are those of ``analyze``."""
    settings, given = load_config(config, overrides), given_beats(bars)
    with serial_blas():
        result = bars_task.track_bars(open_recording(audio, sample_rate, settings, cache), settings, given)
    result = _noting_unused(result, settings, unused.unread_by_bars, given)
    return replace(result, hints=hints_in(settings.bars.as_dict()) or None)


def segment_bars(
    features: ArrayLike,
    downbeats: ArrayLike,
    config: ConfigSource = "default",
    *,
    overrides: Mapping[str, Any] | None = None,
) -> Result:
    """Find sections from your own features.

    ``features`` has a row for each bar. ``downbeats`` are the bars' starts in seconds, with or without the end
    of the last. Nonnegative (bars, bands, frames) features are decomposed as audio is; others are compared as
    they are. The score is always the published one, because the learned one needs audio.
    """
    settings, times = load_config(config, overrides), Beats.from_downbeats(downbeats).times
    rows = np.asarray(features)
    if rows.dtype.kind not in "fiub" or rows.ndim < 2 or not rows.size or not np.isfinite(rows).all():
        raise InputError(f"features must be finite numbers with a row for each bar, not {rows.dtype}{rows.shape}")
    if len(times) < 2 or len(times) - len(rows) not in (0, 1):
        raise InputError(f"{len(rows)} rows of features need as many downbeats, or one more, not {len(times)}")
    with serial_blas():
        return own_features.segment_features(rows.astype(np.float64), times, settings)


def find_patterns(audio: Path, config: Config, *, bars: BarSource = None, cache: bool = True) -> "SongPatterns":
    """The one-bar patterns of a file, for ``msa patterns`` and the page. ``bars`` is as for ``analyze``."""
    from msa_cli.tasks import patterns

    given = given_beats(bars)
    with serial_blas():
        found = patterns.find_patterns(open_recording(audio, None, config, cache), config, given)
    return replace(found, bars=_noting_unused(found.bars, config, unused.unread_by_patterns, given))


def open_recording(audio: AudioSource, sample_rate: float | None, config: Config, cache: bool) -> Recording:
    """Check that ``audio`` and ``sample_rate`` go together, and open the audio."""
    rms, kept = config.audio.rms, Cache(enabled=cache)
    with timed("audio"):
        if isinstance(audio, str | os.PathLike):
            if sample_rate is not None:
                raise ConfigError("sample_rate is for samples; a file has its own")
            recording = Recording.from_file(Path(audio), rms=rms, cache=kept)
            recording.info = with_tags(recording.info, Path(audio), kept)
            return recording
        if encoded := encoded_audio(audio, sample_rate):
            return Recording.from_encoded(encoded, rms=rms, cache=kept)
        if sample_rate is None:
            raise ConfigError("samples need a sample_rate")
        return Recording.from_samples(cast(ArrayLike, audio), sample_rate, rms=rms, cache=kept)


def given_beats(bars: BarSource) -> Beats | None:
    if bars is None or isinstance(bars, Beats):
        return bars
    if isinstance(bars, str | os.PathLike):
        return read_given_beats(Path(bars))
    beats = Beats.from_downbeats(bars)
    if len(beats.times) < 2:
        raise InputError("bars must hold at least two downbeats")
    return beats


def _noting_unused(
    result: AnyResult, settings: Config, unread_by: Callable[[Config], unused.Unread], given: Beats | None = None
) -> AnyResult:
    """Warn of changed settings that the task did not read."""
    tracking = {} if given is None else unused.TRACKING
    warnings = unused.unused_warnings(settings, lambda config: unread_by(config) | tracking)
    return replace(result, warnings=[*result.warnings, *warnings])
