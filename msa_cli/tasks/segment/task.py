"""The functions of ``msa segment`` and ``msa bars``."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from msa_cli.config.loading import ConfigSource, LyricsSource, load_for_task
from msa_cli.features.energy import band_powers, energies
from msa_cli.formats.read.edits import BoundarySource, NameSource
from msa_cli.recording import Recording
from msa_cli.results import SILENCE, Analysis, Result, Section
from msa_cli.runtime import timed
from msa_cli.runtime.threads import serial_blas
from msa_cli.tasks.inputs import (
    AudioSource,
    BarSource,
    Corrections,
    HintSource,
    SectionSource,
    analyze_recording,
    bars_of_recording,
    open_recording,
)


def analyze(
    audio: AudioSource,
    config: ConfigSource = "default",
    *,
    sample_rate: float | None = None,
    bars: BarSource = None,
    lyrics: LyricsSource = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    key: bool = False,
    energy: bool = False,
    sections: SectionSource = None,
    names: NameSource = None,
    boundaries: BoundarySource = None,
    hints: HintSource = None,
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
    lyrics
        Timed lyrics, as evidence beside the sound: an LRC, SRT or WebVTT file, or audio that has them in its tags.
    cache
        Whether to use and keep intermediate results on disk.
    key, energy
        Whether to find the ``key`` and the ``keys`` too, and the ``energy`` of each section.
    sections
        A result or an annotation, as for ``--from``: what the user set there is kept, and the rest is found anew.
    names, boundaries
        Corrections that the repeats follow, such as ``{"1:23": "chorus"}`` and ``[61.5]``.
    hints
        The ``hints`` of an earlier result, to be kept.

    Audio with no sections to find, such as silence, gives one section and says why in ``warnings``.
    Whatever cannot be used raises an ``MsaError``.
    """
    settings = load_for_task("structure", config, overrides, lyrics)
    corrections = Corrections.of(hints, sections, bars, names, boundaries)
    with serial_blas():
        recording = open_recording(audio, sample_rate, settings, cache)
        powers = _band_powers(recording) if energy else None  # first, since the analysis may let go of the samples
        analysis = analyze_recording(recording, settings, corrections, anew=True, harmony="key" if key else None)
    if powers is not None:
        analysis = replace(analysis, sections=_with_energy(analysis.sections, powers))
    return analysis


def track_bars(
    audio: AudioSource,
    config: ConfigSource = "default",
    *,
    sample_rate: float | None = None,
    bars: BarSource = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    hints: HintSource = None,
) -> Result:
    """Find the beats, downbeats and tempo alone. The arguments are those of ``analyze``."""
    settings = load_for_task("bars", config, overrides)
    corrections = Corrections.of(hints, None, bars)
    with serial_blas():
        return bars_of_recording(open_recording(audio, sample_rate, settings, cache), settings, corrections)


def _band_powers(recording: Recording) -> np.ndarray:
    """(frames, bands), for ``_with_energy``."""
    with timed("energy"):
        kept = recording.cached("band powers", None, lambda: {"powers": band_powers(recording.samples, recording.rate)})
    return kept["powers"]


def _with_energy(sections: list[Section], powers: np.ndarray) -> list[Section]:
    found = energies(powers, Recording.rate, [(section.start, section.end) for section in sections])
    return [
        replace(section, energy=0.0 if section.label == SILENCE else round(energy, 2))
        for section, energy in zip(sections, found, strict=True)
    ]
