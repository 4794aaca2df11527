"""``msa patterns``: bars → barwise STFT → β-NTD → the one-bar patterns that a song is made of."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from msa_cli.bars.beats import bar_edges
from msa_cli.config import Config, unused
from msa_cli.errors import InputError
from msa_cli.pipeline import find_bars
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


def find_patterns(audio: Path, config: Config, *, bars: BarSource = None, cache: bool = True) -> SongPatterns:
    """The one-bar patterns of a file. ``bars`` is as for ``analyze``."""
    given = given_beats(bars)
    with serial_blas():
        recording = open_recording(audio, None, config, cache)
        tracked = find_bars(recording, config, given)
        edges = bar_edges(np.array(tracked.downbeats), recording.level.start, recording.level.stop)
        if recording.level.silent or len(edges) < 2:
            cause = "; ".join(tracked.warnings) or "too little sound"
            raise InputError(f"{recording.name}: has no bars to find patterns in: {cause}")
        recording = recording.at_own_level()  # the patterns are to be heard beside the song
        patterns = decompose_spectra(recording, edges, config)
    used = {"features": {"frames_per_bar": config.features.frames_per_bar}, "ntd": config.ntd.as_dict()}
    tracked = replace(tracked, provenance=tracked.provenance | {"config": tracked.provenance["config"] | used})
    return SongPatterns(patterns, noting_unused(tracked, config, unused.unread_by_patterns, given), recording.samples)
