"""``msa patterns``: bars → barwise STFT → β-NTD → the one-bar patterns that a song is made of."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from msa_cli.bars.beats import Beats, bar_edges
from msa_cli.config import Config, unused
from msa_cli.errors import InputError
from msa_cli.pipeline import find_bars
from msa_cli.recording import Recording
from msa_cli.results import Result
from msa_cli.runtime.threads import serial_blas
from msa_cli.storage.spool import Signal
from msa_cli.structure.patterns.sound import Patterns
from msa_cli.structure.patterns.stage import decompose_spectra
from msa_cli.tasks.inputs import BarSource, given_beats, noting_unused, open_recording


@dataclass(frozen=True, eq=False)
class SongPatterns:
    patterns: Patterns
    bars: Result  # the beats, with the provenance of the patterns
    samples: Signal  # mono, at the level of the file


def _patterns_of(recording: Recording, config: Config, given: Beats | None = None) -> SongPatterns:
    """The patterns of a recording, on tracked bars or those ``given``."""
    bars, level = find_bars(recording, config, given), recording.level
    edges = bar_edges(np.array(bars.downbeats), level.start, level.stop)
    if level.silent or len(edges) < 2:
        cause = "; ".join(bars.warnings) or "too little sound"
        raise InputError(f"{recording.name}: has no bars to find patterns in: {cause}")
    recording = recording.at_own_level()  # the patterns are to be heard beside the song
    used = {"features": {"frames_per_bar": config.features.frames_per_bar}, "ntd": config.ntd.as_dict()}
    bars = replace(bars, provenance=bars.provenance | {"config": bars.provenance["config"] | used})
    return SongPatterns(decompose_spectra(recording, edges, config), bars, recording.samples)


def find_patterns(audio: Path, config: Config, *, bars: BarSource = None, cache: bool = True) -> SongPatterns:
    """The one-bar patterns of a file, for ``msa patterns`` and the page. ``bars`` is as for ``analyze``."""
    given = given_beats(bars)
    with serial_blas():
        found = _patterns_of(open_recording(audio, None, config, cache), config, given)
    return replace(found, bars=noting_unused(found.bars, config, unused.unread_by_patterns, given))
