"""The functions of ``msa segment`` and ``msa bars``, and the same search on a user's own features."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msa_cli import pipeline
from msa_cli.bars.beats import Beats
from msa_cli.config import load_config, unused
from msa_cli.config.loading import ConfigSource
from msa_cli.errors import InputError
from msa_cli.results import Analysis, Result, hints_in
from msa_cli.runtime.threads import serial_blas
from msa_cli.tasks.inputs import AudioSource, BarSource, analyze_recording, given_beats, noting_unused, open_recording
from msa_cli.tasks.segment import own_features
from msa_cli.tasks.segment.additions import Additions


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
        result = pipeline.find_bars(open_recording(audio, sample_rate, settings, cache), settings, given)
    result = noting_unused(result, settings, unused.unread_by_bars, given)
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
