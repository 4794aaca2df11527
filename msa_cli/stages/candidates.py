"""Where a section may start: on a bar line for the published method, on any beat for the learned one."""

import numpy as np

from msa_cli.bars.beats import bar_edges
from msa_cli.bars.candidates import Candidates, candidate_beats, even_candidates
from msa_cli.config import Config
from msa_cli.stages.beats import Tracking
from msa_cli.stages.recording import Recording

_SHORTEST_WITHOUT_BEAT = 30.0  # seconds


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


def has_bars(recording: Recording, tracking: Tracking) -> bool:
    return bool((tracking.beats.downbeats <= recording.info.duration).any())
