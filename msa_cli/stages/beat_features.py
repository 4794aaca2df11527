"""The stage that feeds the learned programme: spectra of each beat, their β-NTDs, and features of the boundaries."""

import numpy as np

from msa_cli.bars.candidates import Candidates
from msa_cli.config import Config
from msa_cli.features.mel import BANDS, mel_power
from msa_cli.features.pitch import LOW_RATE, semitones
from msa_cli.features.resampling import HALF_RATE
from msa_cli.features.spectra import COMMON_TOP
from msa_cli.runtime.timing import timed
from msa_cli.stages.decomposition import Decomposition, decompose, with_ranks
from msa_cli.stages.own_frames import OwnFrames
from msa_cli.stages.recording import Recording
from msa_cli.storage.cache import Arrays
from msa_cli.structure.learned.features import BeatFeatures, beat_arrays
from msa_cli.structure.learned.inputs import BeatSpectra

_MEL_FRAMES, _NOTE_FRAMES = 12, 2  # in a beat


def describe_beats(
    recording: Recording,
    candidates: Candidates,
    decomposition: Decomposition,
    config: Config,
    inputs: list[str],
    own: OwnFrames | None = None,
) -> BeatFeatures:
    """Compare the beats by each of the ``inputs``, and say what that means for each candidate boundary."""

    def factor(tensor: np.ndarray, core: tuple[int, int, int]) -> np.ndarray:
        # With the few frames first, the solver's products are a few large ones, not many narrow ones.
        return decompose(tensor.transpose(1, 2, 0), with_ranks(config.ntd, (core[1], core[0], core[2]))).factors[-1]

    def compute() -> Arrays:
        samples, rate, count = recording.halved, HALF_RATE, len(candidates)
        mel = mel_power(samples, rate, np.round(candidates.instants(_MEL_FRAMES).ravel() * rate), COMMON_TOP)
        notes = semitones(recording.low, LOW_RATE, candidates.instants(_NOTE_FRAMES).ravel())
        bars = np.searchsorted(decomposition.bar_edges[1:-1], candidates.instants(1).ravel())
        spectra = BeatSpectra(
            mel.reshape(count, _MEL_FRAMES, BANDS),
            notes.reshape(count, _NOTE_FRAMES, -1),
            decomposition.similarity[np.ix_(bars, bars)],
            factor,
            own.means(candidates.times) if own else None,
        )
        return beat_arrays(candidates, spectra, inputs)

    settings = [group.as_dict() for group in (config.features, config.ntd, config.similarity)]
    beats = [candidates.times.tolist(), candidates.positions.tolist(), candidates.metre]
    with timed("features"):
        key = [beats, decomposition.bar_edges.tolist(), settings, inputs, own and own.sha256]
        return BeatFeatures.from_arrays(candidates, recording.cached("features", key, compute))
