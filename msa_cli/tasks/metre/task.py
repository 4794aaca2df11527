"""``msa metre`` from end to end: audio → onsets → recurrence or metergram → segments → their description."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from msa_cli._version import __version__
from msa_cli.bars.metre.metergram import HOP, RATES
from msa_cli.bars.metre.reading import relation
from msa_cli.bars.metre.recurrence import STEP
from msa_cli.bars.metre.stage import MetreStage, Segment
from msa_cli.config import Config, unused
from msa_cli.config.loading import ConfigSource, load_for_task
from msa_cli.features.scaling import unit_rows
from msa_cli.recording import Recording
from msa_cli.results import METRE_FIELDS, MetreAnalysis, Section
from msa_cli.runtime.threads import serial_blas
from msa_cli.structure.timeline import letter, silence
from msa_cli.tasks.inputs import AudioSource, noting_unused, open_recording

_MARGIN = 0.05  # of score: a metre this far behind the best has 1 / e of its activation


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
    settings = load_for_task("metre", config, overrides)
    with serial_blas():
        result = metrical_segments(open_recording(audio, sample_rate, settings, cache), settings)
    return noting_unused(result, settings, unused.unread_by_metre)


def metrical_segments(recording: Recording, config: Config) -> MetreAnalysis:
    """The metrical segments of a recording."""
    warnings = list(recording.warnings)
    provenance = {"version": __version__, "tracker": None, "config": config.for_task("metre")}
    common: dict[str, Any] = {"audio": recording.info, "warnings": warnings, "provenance": provenance}
    if recording.level.silent:
        warnings.append("the audio is silent")
        return MetreAnalysis(sections=[silence(0.0, recording.info.duration)], **common)
    stage = MetreStage(recording, config.metre)
    segments = stage.segments
    if stage.too_short:
        warnings.append(f"the sound lasts under {config.metre.window:g} s: too short to find a change of metre")
    elif not any(segment.reading for segment in segments):
        warnings.append("no steady beat was found")
    sections = [_section(segment, before) for segment, before in zip(segments, [None, *segments], strict=False)]
    return MetreAnalysis(sections=sections, **_prevailing(sections), **_arrays(stage), **common)


def _section(segment: Segment, before: Segment | None) -> Section:
    fields: dict[str, Any] = dict.fromkeys(METRE_FIELDS) | {"pulses": []}
    if segment.reading:
        fields |= segment.reading.to_dict()
        fields["relation"] = relation(before.reading, segment.reading) if before and before.reading else None
    span = segment.span
    return Section(round(span.start, 6), round(span.end, 6), label=letter(span.kind), extra=fields)


def _prevailing(sections: list[Section]) -> dict[str, Any]:
    """The tempo and the beats a bar of the metre that lasts longest in all."""
    read = [section for section in sections if section.extra["tempo"]]
    lengths: Counter[str] = Counter()
    for section in read:
        lengths[section.label] += round(1000 * (section.end - section.start))
    longest = max(read, key=lambda section: (lengths[section.label], section.end - section.start), default=None)
    return {name: longest.extra[name] for name in ("tempo", "beats_per_bar")} if longest else {}


def _arrays(stage: MetreStage) -> dict[str, Any]:
    """A method that factorises nothing gets the mean spectrum of each label, and how well its metre fits."""
    metergram = stage.metergram
    times = HOP * np.arange(metergram.shape[1])
    if stage.fit:
        templates, activations = stage.fit.templates, stage.fit.activations
    else:
        segments = stage.segments
        owners = np.searchsorted([segment.span.start for segment in segments], times, side="right") - 1
        kinds = np.array([segment.span.kind for segment in segments])
        templates = metergram @ (kinds[owners][:, None] == np.unique(kinds)).astype(np.float32)
        templates = unit_rows(templates.T).T
        visited = [
            np.concatenate([s.course.path for s in segments if s.span.kind == kind]) for kind in np.unique(kinds)
        ]
        scores = np.array([stage.scores[:, np.unique(states)].max(axis=1) for states in visited])
        best = scores.max(axis=0)
        shares = np.maximum(best, 0) * np.exp((scores - best) / _MARGIN)
        activations = np.take(shares, (times / STEP).astype(int), axis=1, mode="clip")
    return {
        "times": times,
        "rates": RATES.copy(),
        "metergram": metergram,
        "templates": templates,
        "activations": activations,
    }
