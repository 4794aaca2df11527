"""``msa bars``: the beats, the downbeats and the tempo alone."""

from msa_cli.bars.beats import Beats
from msa_cli.config import Config
from msa_cli.results import Result
from msa_cli.stages import long_audio
from msa_cli.stages.beats import track_beats
from msa_cli.stages.recording import Recording
from msa_cli.stages.reporting import beats_result


def track_bars(recording: Recording, config: Config, given: Beats | None = None) -> Result:
    """Track the beats, or check those ``given``. A long recording is tracked piece by piece."""

    def tracked(part: Recording) -> Result:
        return beats_result(Result, part, track_beats(part, config, given), config)

    if given is None and (pieces := long_audio.pieces(recording, None)):
        return long_audio.joined(Result, recording, pieces, [tracked(piece.open()) for piece in pieces])
    return tracked(recording)
