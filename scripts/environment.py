"""The checkout's own virtual environment, made with nothing but Python."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
TORCH = "torch==2.13.0"  # the release with which the scripts and the tests train


def python_of(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(*extras: str) -> Path:
    """Install the project with ``extras`` into ``.venv``, unless that is done already; return its Python."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("msa needs Python 3.11 or later")
    python = python_of(VENV)
    if not python.exists():
        venv.create(VENV, with_pip=True)
    version = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()[:16]
    marks = [VENV / f"installed-{version}-{name}" for name in ("msa", *extras)]
    if not all(mark.exists() for mark in marks):
        print("Installing into .venv; this takes a minute, once.", file=sys.stderr)
        target = f".[{','.join(extras)}]" if extras else "."
        # Older systems have no wheels of the newest numba and PyAV, and their sources would need a compiler.
        command = [python, "-m", "pip", "install", "-q", "--prefer-binary", "-e", target]
        if subprocess.run([*command, *([TORCH] if "train" in extras else [])], cwd=ROOT).returncode:
            sys.exit("pip could not install msa")
        for mark in marks:
            mark.touch()
    return python


def enter(*extras: str) -> None:
    """Run this script again inside ``.venv``, unless its Python can already import the project's needs."""
    try:
        import mir_eval  # noqa: F401

        import msa_cli  # noqa: F401
    except ImportError:
        if Path(sys.prefix) == VENV and os.environ.get("MSA_ENTERED"):
            raise
        sys.exit(subprocess.run([prepare(*extras), *sys.argv], env=os.environ | {"MSA_ENTERED": "1"}).returncode)


if __name__ == "__main__":
    prepare(*sys.argv[1:])
