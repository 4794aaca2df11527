"""The last stage: beats and form as a result. Times are rounded and sections get their letters only here."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from msa_cli._version import __version__
from msa_cli.bars.beats import bar_edges
from msa_cli.config import Config
from msa_cli.results import Analysis, Result
from msa_cli.stages.beats import Tracking
from msa_cli.stages.decomposition import Decomposition
from msa_cli.stages.recording import Recording
from msa_cli.structure.timeline import Form, OneSection, as_phrases, as_sections, silence

Kind = TypeVar("Kind", bound=Result)


def beats_result(kind: type[Kind], recording: Recording, tracking: Tracking, config: Config) -> Kind:
    """A result of this ``kind`` that holds the beats, the downbeats and the tempo."""
    beats = tracking.beats.between(0, recording.info.duration)
    provenance: dict[str, Any] = {
        "version": __version__,
        "tracker": tracking.tracker,
        "config": config.for_task("bars"),
    }
    return kind(
        task="bars",
        audio=recording.info,
        tempo=beats.tempo,
        beats_per_bar=beats.beats_per_bar,
        beats=[] if beats.only_downbeats else beats.times.round(6).tolist(),
        downbeats=beats.downbeats.round(6).tolist(),
        warnings=[*recording.warnings, *tracking.warnings],
        provenance=provenance | ({"fallback": True} if tracking.fallback else {}),
    )


def to_analysis(
    recording: Recording, tracking: Tracking, decomposition: Decomposition | None, form: Form, config: Config
) -> Analysis:
    """The sections and phrases, padded with silence to cover the recording, and the arrays behind them."""
    level, duration = recording.level, recording.info.duration
    analysis = beats_result(Analysis, recording, tracking, config)
    if form.beats is not None:
        tracking = replace(tracking, beats=form.beats.between(0, duration))
        analysis = replace(analysis, downbeats=tracking.beats.downbeats.round(6).tolist())
    edges = bar_edges(tracking.beats.downbeats, level.start, level.stop) if analysis.downbeats else np.empty(0)
    if form.one_section is OneSection.SILENT:
        sections = [silence(0.0, duration)]
    else:
        sections = as_sections(form.sections, form.stop, duration, edges)
    phrases = as_sections(form.phrases, form.stop, duration, edges) if form.phrases else sections
    warnings = [*analysis.warnings, *filter(None, [form.one_section and form.one_section.value])]
    return replace(
        analysis,
        task="structure",
        sections=sections,
        phrases=as_phrases(phrases) if config.segmentation.score == "learned" else [],
        warnings=list(dict.fromkeys(warnings)),
        bar_edges=decomposition.bar_edges if decomposition else None,
        tensor=decomposition.tensor if decomposition else None,
        fits=decomposition.fits if decomposition else [],
        similarity=decomposition.similarity if decomposition else None,
    )
