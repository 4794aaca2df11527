"""From the decomposition to the form: by the learned method, by the published one, or as a single section."""

from dataclasses import replace

import numpy as np

from msa_cli.bars.stage import Tracking
from msa_cli.config import Config
from msa_cli.features.energy import band_powers
from msa_cli.recording import Recording
from msa_cli.runtime import timed
from msa_cli.storage.cache import Arrays
from msa_cli.structure import dance, sameness
from msa_cli.structure.candidates import find_candidates, has_bars
from msa_cli.structure.decomposition import Decomposition
from msa_cli.structure.learned.form import find_form
from msa_cli.structure.learned.inputs import OWN
from msa_cli.structure.learned.model import load_model
from msa_cli.structure.learned.own_frames import own_frames_for
from msa_cli.structure.learned.stage import describe_beats, song_inputs, sounding
from msa_cli.structure.learned.voice import Voice
from msa_cli.structure.published import block_sections
from msa_cli.structure.timeline import FEWEST_BARS, Form, OneSection, Part, fit_to_sound

_FEWEST_BEATS = 24
_MOST_BEATS = 4500  # only a user's own beats can be so many

_LAG = 0.03  # seconds after a semiquaver, when a kick drum has sounded


def why_no_bars(recording: Recording, tracking: Tracking) -> OneSection:
    """Why there is no bar to decompose."""
    if recording.level.silent:
        return OneSection.SILENT
    return OneSection.TOO_SHORT if has_bars(recording, tracking) else OneSection.NO_BARS


def why_one_section(
    recording: Recording, tracking: Tracking, decomposition: Decomposition, config: Config
) -> OneSection | None:
    """Why these bars cannot be divided, or None if they can."""
    candidates = find_candidates(recording, tracking)
    few_beats = config.segmentation.score == "learned" and len(candidates) < max(_FEWEST_BEATS, 5 * candidates.bar)
    if len(decomposition.bar_edges) <= FEWEST_BARS or few_beats:
        return OneSection.TOO_SHORT
    is_steady = sameness.bars_are_alike if has_bars(recording, tracking) else sameness.spectrum_is_steady
    return OneSection.UNCHANGING if is_steady(decomposition.tensor) or _is_exact_loop(recording) else None


def uses_learned_score(recording: Recording, tracking: Tracking, config: Config) -> bool:
    """Too many beats for the matrices of the learned method get the published one."""
    return config.segmentation.score == "learned" and len(find_candidates(recording, tracking)) <= _MOST_BEATS


def learned_form(
    recording: Recording, tracking: Tracking, decomposition: Decomposition, voice: Voice, config: Config
) -> Form:
    """Sections and phrases that start on beats. A user's own bars stand, and boundaries keep to them."""
    candidates, settings, duration = find_candidates(recording, tracking), config.segmentation, recording.info.duration
    model = load_model(settings.model)
    own = own_frames_for(model, settings.features, recording)
    inputs = list(dict.fromkeys([*model.about.inputs, *([OWN] if own else [])]))
    piece = describe_beats(recording, candidates, decomposition, config, inputs, own)
    seconds = song_inputs(recording, decomposition, own)
    tracked = (candidates.beat_numbers >= 0) & (candidates.times <= duration)
    allowed = np.flatnonzero(tracked & (candidates.positions == 1)) if tracking.is_given else None
    with timed("sections"):
        song = seconds.described(voice, model)
        levels = find_form(piece, song, model, allowed=allowed, detail=settings.detail, sections=settings.sections)
    start, stop = recording.level.start, recording.level.stop
    if settings.ends == "downbeats":
        start, stop = max(0.0, float(candidates.times[0])), min(duration, float(candidates.times[-1]))
    sections, phrases = ([replace(parts[0], start=start), *parts[1:]] for parts in levels)
    if not song.has_singer and tracking.beats.beats_per_bar == 4:
        sections = with_dance_words(sections, recording, decomposition.bar_edges)
    return Form(sections, stop, phrases)


def published_form(recording: Recording, decomposition: Decomposition, config: Config) -> Form:
    """Sections that frame the blocks of the autosimilarity, on bar lines (Marmoret et al., 2022)."""
    edges, level, settings = decomposition.bar_edges, recording.level, config.segmentation
    with timed("sections"):
        sections = block_sections(decomposition.similarity, edges, settings)
    ran = {} if settings.score == "blocks" else {"score": "blocks"}  # in place of the score that was asked for
    if settings.ends == "sound":
        return Form(fit_to_sound(sections, edges, level.start, level.stop), level.stop, provenance=ran)
    return Form(sections, min(float(edges[-1]), recording.info.duration), provenance=ran)


def _is_exact_loop(recording: Recording) -> bool:
    def compute() -> Arrays:
        return {"loop": np.array(sameness.is_exact_loop(sounding(recording), recording.rate))}

    return bool(recording.cached("loop", None, compute)["loop"])


def with_dance_words(sections: list[Part], recording: Recording, bar_edges: np.ndarray) -> list[Part]:
    """The sections with the functions of dance music, if that is what these bars of four beats hold."""
    if len(sections) < 3 or not dance.may_be_dance(bar_edges):
        return sections
    powers = semiquaver_powers(recording, bar_edges)
    if not dance.is_dance(powers):
        return sections
    return dance.renamed(sections, dance.name_sections(powers, bar_edges, [section.start for section in sections]))


def semiquaver_powers(recording: Recording, bar_edges: np.ndarray) -> np.ndarray:
    """(bars, semiquavers, bands)."""
    times = np.linspace(bar_edges[:-1], bar_edges[1:], dance.STEPS, endpoint=False, axis=1) + _LAG
    centres = np.round(times.ravel() * recording.rate)
    kept = recording.cached(
        "semiquavers", bar_edges.tolist(), lambda: {"powers": band_powers(recording.samples, recording.rate, centres)}
    )
    return kept["powers"].reshape(*times.shape, -1)
