"""The authors' packages, in an environment of their own. Run this module to install them."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

from environment import ROOT, python_of

FOLDER = Path(os.environ.get("MSA_PEERS_DIR", ROOT / ".peers"))
_READY = FOLDER / "ready"
_SIDE = Path(__file__).with_name("peer_side.py")
_NEEDS = ["numpy<1.24", "scipy<1.12", "cython<3", "setuptools<70", "wheel", "mido", "librosa==0.10.2.post1"]
_NEEDS += ["tensorly==0.6.0", "nose", "mir_eval", "matplotlib", "pandas"]


def installed() -> bool:
    return _READY.exists()


def install() -> None:
    if installed():
        return
    from msa_cli.bars.madmom.loading import source_archive

    base = sys.executable if sys.version_info[:2] == (3, 11) else shutil.which("python3.11")
    if base is None:
        sys.exit("madmom 0.16.1 builds only on Python 3.11, and there is no python3.11 on the PATH")
    print(f"Installing the peers into {FOLDER}", file=sys.stderr)
    subprocess.run([base, "-m", "venv", FOLDER], check=True)
    pip = [python_of(FOLDER), "-m", "pip", "install", "-q", "--prefer-binary"]
    subprocess.run([*pip, *_NEEDS], check=True)
    # They declare a newer NumPy than madmom can bear, but run on this one.
    subprocess.run([*pip, "--no-deps", "nn_fac==0.3.5", "as_seg==0.1.12"], check=True)
    with tempfile.TemporaryDirectory() as scratch:
        with tarfile.open(fileobj=io.BytesIO(source_archive(lambda _done, _total: None))) as archive:
            fresh = [member for member in archive if not member.name.endswith(".c")]  # Cython writes them anew
            archive.extractall(scratch, fresh, filter="data")
        subprocess.run([*pip, "--no-build-isolation", "--no-deps", next(Path(scratch).iterdir())], check=True)
    _READY.touch()


def command(*arguments: object) -> list[object]:
    return [python_of(FOLDER), "-P", _SIDE, *arguments]


def call(function: str, **arrays: Any) -> dict[str, Any]:
    """Call a function of ``peer_side`` on one thread. Arrays travel as ``.npz``, which both NumPys read."""
    import numpy as np

    with tempfile.TemporaryDirectory() as scratch:
        given, returned = Path(scratch, "in.npz"), Path(scratch, "out.npz")
        np.savez(given, **arrays)
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        subprocess.run([str(part) for part in command(function, given, returned)], check=True, env=one_thread)
        with np.load(returned) as values:
            return dict(values)


if __name__ == "__main__":
    install()
