"""``msa bars``: the beats, the downbeats and the tempo alone."""

from msa_cli.bars.beats import Beats
from msa_cli.bars.stage import track_beats
from msa_cli.config import Config
from msa_cli.recording import Recording
from msa_cli.results import Result
from msa_cli.structure.reporting import beats_result, to_bars
from msa_cli.structure.stretches.stage import find_stretches, songs


def track_bars(recording: Recording, config: Config, given: Beats | None = None) -> Result:
    """Track the beats of each stretch of music, as ``msa segment`` does, or check those ``given``."""
    if given is not None:
        return beats_result(Result, recording, track_beats(recording, config, given), config)
    stretches = find_stretches(recording, config)
    trackings = [track_beats(song.recording, song.config) for song in songs(recording, stretches, config, None)]
    return to_bars(Result, recording, stretches, trackings, config, None)
