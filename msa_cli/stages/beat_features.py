"""The stage that feeds the learned programme: spectra of each beat, their β-NTDs, and the cues from all views."""

import numpy as np

from msa_cli.bars.candidates import Candidates
from msa_cli.config import Config
from msa_cli.features.mel import BANDS, mel_power
from msa_cli.features.pitch import semitones
from msa_cli.features.spectra import COMMON_TOP
from msa_cli.runtime.threads import thread_map
from msa_cli.runtime.timing import timed
from msa_cli.stages.decomposition import Decomposition, decompose, with_ranks
from msa_cli.stages.recording import Recording
from msa_cli.storage.cache import Arrays
from msa_cli.structure.learned.features import Evidence, gather
from msa_cli.structure.learned.similarities import beat_views

_MEL_FRAMES, _NOTE_FRAMES = 12, 2  # in a beat
_MEL_CORE, _NOTE_CORE = (32, 4, 32), (40, 2, 24)


def evidence_of(recording: Recording, lines: Candidates, bars: Decomposition, config: Config) -> Evidence:
    def compute() -> Arrays:
        samples, rate, count = recording.samples, recording.rate, len(lines)
        mel = mel_power(samples, rate, np.round(lines.instants(_MEL_FRAMES).ravel() * rate), COMMON_TOP)
        mel = mel.reshape(count, _MEL_FRAMES, BANDS)
        notes = semitones(samples, rate, lines.instants(_NOTE_FRAMES).ravel()).reshape(count, _NOTE_FRAMES, -1)
        factors = thread_map(
            lambda job: decompose(job[0].T, with_ranks(config.ntd, job[1])).factors[-1],
            [(np.log1p(mel), _MEL_CORE), (notes**2, _NOTE_CORE)],
        )
        owners = np.searchsorted(bars.bar_edges[1:-1], lines.instants(1).ravel())
        return gather(lines, mel, notes, beat_views(mel, notes, bars.similarity[np.ix_(owners, owners)], *factors))

    settings = [group.as_dict() for group in (config.features, config.ntd, config.similarity)]
    with timed("cues"):
        key = [lines.times.tolist(), lines.positions.tolist(), lines.metre, bars.bar_edges.tolist(), settings]
        return Evidence.from_arrays(lines, recording.cached("evidence", key, compute))
