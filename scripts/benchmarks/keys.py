"""Whether the key of each real song of sung/ follows it when it is played a semitone higher, and so 6 % faster."""

from argparse import Namespace

import soxr

from benchmarks.measuring import print_table
from msa_cli.audio import mono
from msa_cli.harmony.spelling import Key
from msa_cli.harmony.stage import estimate_harmony
from msa_cli.recording import Recording
from msa_cli.storage.cache import Cache


def run(arguments: Namespace) -> bool:
    rows, followed = [], 0
    for path in sorted(path for path in (arguments.data / "sung").iterdir() if path.suffix in (".mp3", ".ogg")):
        samples = mono.from_file(path).samples
        low, high = (
            estimate_harmony(Recording.from_samples(one, mono.RATE, rms=None, cache=Cache(enabled=False))).key
            for one in (samples, soxr.resample(samples, 2 ** (1 / 12), 1, "LQ"))
        )
        followed += low is not None and Key.named(low).transposed(1) == Key.named(high)
        rows.append([path.stem, low, high])
    print_table(["Song", "Key", "A semitone up"], rows)
    print(f"The key follows in {followed} of {len(rows)}.\n")
    return followed >= len(rows) - 2
