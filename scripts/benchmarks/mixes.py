"""Changes of track found within the crossfade, in DJ mixes made from real songs."""

from argparse import Namespace
from pathlib import Path

import numpy as np

import msa_cli
from benchmarks.measuring import print_table
from benchmarks.mixing import Record, count_found, make_mix
from msa_cli.audio import mono
from msa_cli.config import load_config
from msa_cli.recording import Recording
from msa_cli.storage.cache import Cache
from msa_cli.structure.stretches.stage import find_stretches

_FIRST_SEED = 200  # the weights and the bias were set on mixes of lower seeds
_FOUND, _FALSE = 0.8, 0.2


def load_record(path: Path) -> Record:
    bars = msa_cli.track_bars(path)
    return Record(mono.from_file(path).samples, bars.tempo or 120.0, np.array(bars.downbeats))


def found_changes(samples: np.ndarray) -> list[float]:
    """The starts of the tracks that ``msa segment --mix`` gives, but the first. Their sections are not sought."""
    config = load_config("default", {"audio.mix": True})
    recording = Recording.from_samples(samples, mono.RATE, rms=config.audio.rms, cache=Cache(enabled=False))
    starts = {stretch.track: stretch.start for stretch in find_stretches(recording, config)[::-1] if stretch.is_music}
    return sorted(starts.values())[1:]


def run(arguments: Namespace) -> bool:
    paths = [path for path in sorted((arguments.data / "sung").glob("*.*")) if path.suffix not in (".lab", ".tsv")]
    records, rows, totals = [load_record(path) for path in paths], [], np.zeros(3, int)
    kinds = [(matched, excerpts) for excerpts in (False, True) for matched in (False, True)]
    for seed, (matched, excerpts) in enumerate(kinds, _FIRST_SEED):
        samples, fades = make_mix(records, seed, matched=matched, excerpts=excerpts)
        changes = found_changes(samples)
        found = count_found(changes, fades)
        counts = len(fades), found, len(changes) - found
        totals += counts
        rows.append(["in part" if excerpts else "whole", "yes" if matched else "no", *counts])
    print_table(["Songs", "Beat-matched", "Changes", "Found in the fade", "False"], [*rows, ["all", "", *totals]])
    changes, found, false = totals
    return bool(found >= _FOUND * changes and false <= _FALSE * (found + false))
