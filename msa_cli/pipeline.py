"""``msa segment``, from audio to sections. Read this file first.

    audio → beats and bars → barwise mel tensor → β-NTD → QQᵀ autosimilarity → dynamic programme → sections

The programme is that of Marmoret et al. (2022) under the presets ``paper`` and ``cbm``. The default learns its score,
may cut on any beat, and names what it finds: ``structure.learned.form`` lists those steps.
"""

from dataclasses import replace

import msgspec

from msa_cli.bars.beats import Beats
from msa_cli.config import Config
from msa_cli.results import SILENCE, Analysis
from msa_cli.stages import long_audio
from msa_cli.stages.beats import track_beats
from msa_cli.stages.decomposition import decompose_bars
from msa_cli.stages.form import learned_form, published_form, uses_learned_score, why_no_bars, why_one_section
from msa_cli.stages.recording import Recording
from msa_cli.stages.reporting import to_analysis
from msa_cli.structure.timeline import Form


def analyze(recording: Recording, config: Config, given: Beats | None = None) -> Analysis:
    """The form of a recording, on tracked beats or those ``given``. A long one is analysed piece by piece."""
    pieces, wanted = long_audio.pieces(recording, given), config.segmentation.sections
    if pieces:
        counts = long_audio.shares(wanted, pieces) if wanted else [None] * len(pieces)
        found = (
            analyze_piece(piece.open(), _with_sections(config, count), piece.given)
            for piece, count in zip(pieces, counts, strict=True)
        )
        analysis = long_audio.joined_analyses(recording, pieces, found)
    else:
        analysis, _ = analyze_piece(recording, config, given)
    warnings = analysis.warnings
    if wanted and wanted != (count := sum(section.label != SILENCE for section in analysis.sections)):
        warnings = [*warnings, f"it cannot be divided into {wanted} sections; there are {count}"]
    return replace(
        analysis, warnings=warnings, provenance=analysis.provenance | {"config": config.for_task("structure")}
    )


def analyze_piece(recording: Recording, config: Config, given: Beats | None) -> tuple[Analysis, Form]:
    """One song or movement: its result, and the form that the result was made from."""
    start, stop = recording.level.start, recording.level.stop
    tracking = track_beats(recording, config, given)
    decomposition = decompose_bars(recording, tracking, config)  # tensor, β-NTD, QQᵀ
    if decomposition is None:
        form = Form.single(start, stop, why_no_bars(recording, tracking))
    elif reason := why_one_section(recording, tracking, decomposition, config):
        form = Form.single(start, stop, reason)
    elif uses_learned_score(recording, tracking, config):
        form = learned_form(recording, tracking, decomposition, config)
    else:
        form = published_form(recording, decomposition, config)
    return to_analysis(recording, tracking, decomposition, form, config), form  # seconds, letters and rounding


def _with_sections(config: Config, count: int | None) -> Config:
    return msgspec.structs.replace(config, segmentation=msgspec.structs.replace(config.segmentation, sections=count))
