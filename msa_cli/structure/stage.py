"""From the bars to the form: their decomposition, then the learned method, the published one or a single section."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from msa_cli.bars.beats import bar_edges
from msa_cli.bars.stage import Tracking
from msa_cli.config import Config
from msa_cli.config.schema import NtdSettings
from msa_cli.errors import InputError
from msa_cli.factorize import TuckerFit
from msa_cli.features.energy import band_powers
from msa_cli.features.tensor import bar_tensor
from msa_cli.hints import Hints
from msa_cli.recording import Recording
from msa_cli.results import LyricLine
from msa_cli.runtime import timed
from msa_cli.runtime.threads import thread_map
from msa_cli.storage.cache import Arrays
from msa_cli.structure import dance, sameness, similarity
from msa_cli.structure.candidates import Candidates, candidate_beats, even_candidates
from msa_cli.structure.decomposition import Decomposition, decompose, raw_similarity, with_ranks
from msa_cli.structure.learned.form import find_form
from msa_cli.structure.learned.inputs import OWN
from msa_cli.structure.learned.model import load_model
from msa_cli.structure.learned.own_frames import OwnFrames, own_frames_for, read_own_frames
from msa_cli.structure.learned.song import describe_song
from msa_cli.structure.learned.stage import describe_beats, song_inputs, sounding
from msa_cli.structure.learned.voice import Voice
from msa_cli.structure.published import block_sections
from msa_cli.structure.timeline import FEWEST_BARS, Form, OneSection, Part, fit_to_sound

_FEWEST_BEATS = 24
_MOST_BEATS = 4500  # only a user's own beats can be so many
_LAG = 0.03  # seconds after a semiquaver, when a kick drum has sounded
_SHORTEST_WITHOUT_BEAT = 30.0  # seconds
_LARGEST_OWN_TENSOR = 200_000_000  # values


def has_bars(recording: Recording, tracking: Tracking) -> bool:
    return bool((tracking.beats.downbeats <= recording.info.duration).any())


def find_bar_edges(recording: Recording, tracking: Tracking, config: Config) -> np.ndarray:
    """(bars + 1,) seconds, or none. For the learned method, long enough music with no beat gets even bars."""
    level = recording.level
    if level.silent:
        return np.empty(0)
    if has_bars(recording, tracking):
        return bar_edges(tracking.beats.downbeats, level.start, level.stop)
    if config.segmentation.score == "learned" and level.stop - level.start >= _SHORTEST_WITHOUT_BEAT:
        even = even_candidates(level.start, level.stop)
        return even.times[:: even.bar]
    return np.empty(0)


def find_candidates(recording: Recording, tracking: Tracking) -> Candidates:
    """Every beat while there is sound; every half second if there is no beat."""
    level = recording.level
    if has_bars(recording, tracking):
        return candidate_beats(tracking.beats, level.start, level.stop)
    return even_candidates(level.start, level.stop)


def decompose_bars(recording: Recording, tracking: Tracking, config: Config) -> Decomposition | None:
    """Compare the bars by the mean QQᵀ over the configured cores; None if there is no bar."""
    if not len(edges := find_bar_edges(recording, tracking, config)):
        return None
    features = config.features.as_dict()
    key = [edges.tolist(), features]
    own_file = config.segmentation.tensor_file
    with timed("tensor"):
        if own_file:
            own = read_own_frames(own_file, recording)
            key.append(own.sha256)
            tensor = _own_tensor(own, edges, config)
        else:
            tensor = recording.cached_array(
                "tensor", key, lambda: bar_tensor(recording.samples, recording.rate, edges, **features)
            )
    if config.similarity.kind != "ntd":
        return Decomposition(edges, tensor, [], raw_similarity(similarity.bar_rows(tensor), config.similarity.kind))

    def fitted(settings: NtdSettings) -> TuckerFit:
        def compute() -> Arrays:
            fit = decompose(tensor, settings, chroma=config.features.kind == "chroma" and not own_file)
            return {"core": fit.core, "losses": fit.losses, **dict(zip("WHQ", fit.factors, strict=True))}

        stored = recording.cached("ntd", [*key, settings.as_dict()], compute)
        return TuckerFit(stored["core"], tuple(stored[name] for name in "WHQ"), stored["losses"])

    with timed("ntd"):
        fits = thread_map(fitted, [config.ntd, *(with_ranks(config.ntd, r) for r in config.similarity.more_ranks)])
    return Decomposition(edges, tensor, fits, np.mean([similarity.cosine(fit.factors[-1]) for fit in fits], axis=0))


def _own_tensor(own: OwnFrames, edges: np.ndarray, config: Config) -> np.ndarray:
    """(dimensions, frames, bars) of a user's frames. For the β-NTD, a dimension is raised until it is nonnegative."""
    frames = config.features.frames_per_bar
    bars = len(edges) - 1
    if own.values.shape[1] * frames * bars > _LARGEST_OWN_TENSOR:
        raise InputError(
            f"{own.path}: {own.values.shape[1]} values a frame give a tensor of over {_LARGEST_OWN_TENSOR:,} values; "
            "use fewer, or lower features.frames_per_bar"
        )
    values = own.means(np.interp(np.arange(bars * frames + 1) / frames, np.arange(bars + 1), edges))
    if not np.ptp(values, axis=0).any():
        raise InputError(f"{own.path}: its values never change while the music plays")
    if config.similarity.kind == "ntd":
        values -= np.minimum(values.min(axis=0), 0)
    return np.ascontiguousarray(values.reshape(bars, frames, -1).T)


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
    if not config.segmentation.tensor_file and is_steady(decomposition.tensor):  # its limits are those of spectra
        return OneSection.UNCHANGING
    is_loop = recording.cached_array(
        "loop", None, lambda: np.array(sameness.is_exact_loop(sounding(recording), recording.rate))
    )
    return OneSection.UNCHANGING if is_loop else None


def uses_learned_score(recording: Recording, tracking: Tracking, config: Config) -> bool:
    """The learned method compares every pair of beats, so a piece with too many gets the published method."""
    return config.segmentation.score == "learned" and len(find_candidates(recording, tracking)) <= _MOST_BEATS


def learned_form(
    recording: Recording,
    tracking: Tracking,
    decomposition: Decomposition,
    voice: Voice,
    config: Config,
    lyrics: Sequence[LyricLine],
    hints: Hints,
) -> Form:
    """Sections and phrases that start on beats. With a user's own bars, they start only on those bar lines."""
    settings = config.segmentation
    candidates = find_candidates(recording, tracking)
    model = load_model(settings.model)
    own = own_frames_for(model, settings.features, recording)
    inputs = list(dict.fromkeys([*model.about.inputs, *([OWN] if own else [])]))
    piece = describe_beats(recording, candidates, decomposition, config, inputs, own)
    seconds = song_inputs(recording, decomposition, own, lyrics)
    tracked = (candidates.beat_numbers >= 0) & (candidates.times <= recording.info.duration)
    allowed = np.flatnonzero(tracked & (candidates.positions == 1)) if tracking.is_given else None
    with timed("sections"):
        song = describe_song(seconds, voice, model)
        levels = find_form(
            piece, song, model, allowed=allowed, detail=settings.detail, sections=settings.sections, hints=hints
        )
    start, stop = recording.level.start, recording.level.stop
    if settings.ends == "downbeats":
        start, stop = max(0.0, float(candidates.times[0])), min(recording.info.duration, float(candidates.times[-1]))
    sections, phrases = ([replace(parts[0], start=start), *parts[1:]] for parts in levels)
    if not song.has_singer and tracking.beats.beats_per_bar == 4:
        sections = with_dance_words(sections, recording, decomposition.bar_edges)
    return Form(sections, stop, phrases)


def published_form(recording: Recording, decomposition: Decomposition, config: Config, hints: Hints) -> Form:
    """Sections that frame the blocks of the autosimilarity, on bar lines (Marmoret et al., 2022)."""
    edges, level, settings = decomposition.bar_edges, recording.level, config.segmentation
    with timed("sections"):
        sections = block_sections(decomposition.similarity, edges, settings, hints)
    ran = {} if settings.score == "blocks" else {"score": "blocks"}  # in place of the score that was asked for
    if settings.ends == "sound":
        return Form(fit_to_sound(sections, edges, level.start, level.stop), level.stop, provenance=ran)
    return Form(sections, min(float(edges[-1]), recording.info.duration), provenance=ran)


def with_dance_words(sections: list[Part], recording: Recording, bar_edges: np.ndarray) -> list[Part]:
    """The sections with the functions of dance music, if that is what these bars of four beats hold."""
    if len(sections) < 3 or not dance.may_be_dance(bar_edges):
        return sections
    powers = semiquaver_powers(recording, bar_edges)
    if not dance.is_dance(powers):
        return sections
    return dance.renamed(sections, dance.name_sections(powers, bar_edges, [section.start for section in sections]))


def semiquaver_powers(recording: Recording, bar_edges: np.ndarray) -> np.ndarray:
    """(bars, semiquavers, bands): the ``band_powers`` just after each semiquaver."""
    times = np.linspace(bar_edges[:-1], bar_edges[1:], dance.STEPS, endpoint=False, axis=1) + _LAG
    centres = np.round(times.ravel() * recording.rate)
    powers = recording.cached_array(
        "semiquavers", bar_edges.tolist(), lambda: band_powers(recording.samples, recording.rate, centres)
    )
    return powers.reshape(*times.shape, -1)
