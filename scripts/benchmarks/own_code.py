"""What msa's own numerical routines gain over a library's: the least CPU seconds of a new process, with imports."""

import subprocess
import sys
from argparse import Namespace

from benchmarks.measuring import print_table

_ROUNDS = 2
# It prints the CPU seconds of the code that is given to it, on one thread, and the peak memory in MB.
_PROCESS = """
import resource, sys, time
import numpy as np
from msa_cli.factorize import gemm, ntd
from msa_cli.features.spectra import band_spectra, hann
from msa_cli.runtime.threads import limit_threads, serial_blas
limit_threads(1)
rng, rate = np.random.default_rng(0), 44100
samples = rng.standard_normal(int(sys.argv[2]) * rate, np.float32)
tensor = rng.random((80, 96, 118), np.float32)
band_spectra(samples, np.zeros(1), hann(8), np.ones((1, 5)), power=True)  # every analysis has loaded LLVM by now
with serial_blas():
    began = time.process_time()
    exec(sys.argv[1])
    seconds = time.process_time() - began
print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""
_DEFAULT_FITS = "[ntd(tensor, ranks, max_iter=30) for ranks in ((32, 8, 16), (24, 12, 32))]"
_PAPER_FIT = "ntd(tensor, 32, solver='mu')"
_NUMPY = "gemm._AVAILABLE = False; "
_TENSOR = "from msa_cli.features.tensor import bar_tensor; bar_tensor(samples, rate, np.arange(0, {}, 2), kind='{}')"
# The seconds of audio, msa's code, and the same by a library
CASES = {
    "`gemm.py` in the default's fits, against NumPy": (1, _DEFAULT_FITS, _NUMPY + _DEFAULT_FITS),
    "`gemm.py` in `paper`'s fit, against NumPy": (1, _PAPER_FIT, _NUMPY + _PAPER_FIT),
    "Mel frames of 3 minutes, against librosa at as many frames": (
        180,
        _TENSOR.format(181, "mel"),
        "import librosa; librosa.feature.melspectrogram(y=samples, sr=rate, hop_length=919, n_mels=80)",
    ),
    "CENS of 30 s, against librosa": (
        30,
        _TENSOR.format(31, "chroma"),
        "import librosa; librosa.feature.chroma_cens(y=samples, sr=rate, hop_length=32, fmin=98, n_octaves=6, "
        "win_len_smooth=82)",
    ),
    "STFT: Griffin-Lim on 30 s, against librosa": (
        30,
        "from msa_cli.structure.patterns import stft\n"
        "stft.griffin_lim(lambda centres: np.ones((len(centres), 1025), np.float32), len(samples))",
        "import librosa; librosa.griffinlim(np.ones((1025, len(samples) // 512), np.float32), random_state=0)",
    ),
}


def _once(code: str, seconds: int) -> list[float]:
    said = subprocess.run([sys.executable, "-c", _PROCESS, code, str(seconds)], check=True, stdout=subprocess.PIPE)
    return [float(value) for value in said.stdout.split()]


def run(arguments: Namespace) -> bool:
    rows, gains = [], []
    for name, (seconds, *codes) in CASES.items():
        rounds = [[_once(code, seconds) for code in codes] for _ in range(_ROUNDS)]  # the first may compile
        (ours, our_peak), (theirs, their_peak) = (
            map(min, zip(*side, strict=True)) for side in zip(*rounds, strict=True)
        )
        gains.append(theirs / ours)
        rows.append(
            (name, f"{ours:.2f} s, {our_peak:.0f} MB", f"{theirs:.2f} s, {their_peak:.0f} MB", f"{gains[-1]:.2f}")
        )
    print_table(["Routine", "`msa`", "Library", "Times faster"], rows)
    return min(gains) > 1
