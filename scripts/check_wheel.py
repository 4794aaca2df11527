"""Install a wheel of msa in a new environment, and run the main job and a few quick tests there.

`lowest` takes the oldest Python and the lower bound of every dependency in pyproject.toml. `newest` takes the newest
Python there and the newest wheels. A Python that is not on PATH is fetched from conda-forge with micromamba.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environment import ROOT, python_of

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PYTHONS = re.findall(r"Python :: (3\.\d+)", "\n".join(PROJECT["classifiers"]))  # in rising order
MAIN_JOB = (
    "demo -o demo.wav",
    "segment demo.wav -o demo.json --plot demo.png",
    "report demo.wav -o demo.html",
    "convert demo.json -o demo.mid",
    "split demo.wav --from demo.json -o parts",
    "bars demo.wav -c paper -o paper.json",  # downloads madmom's networks
)
CHECK = "import msa_cli; r = msa_cli.load('demo.json'); assert len(r.sections) > 5 and not r.warnings, r"
TEST_TOOLS = ("pytest", "hypothesis", "jsonschema", "psutil")
TESTS = (
    "release",
    "audio/test_decode.py",
    "audio/test_encode.py",
    "audio/test_tags.py",  # reads and writes a song with a cover in every format
    "factorize/test_tensorly.py",
    "batch/workers/test_cluster.py",
)


def lower_bounds() -> list[str]:
    """Each requirement pinned to its bound. One without a bound would go unchecked."""
    requirements = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["cluster"]]
    if unbounded := [line for line in requirements if ">=" not in line.partition(";")[0]]:
        sys.exit(f"pyproject.toml gives no lower bound for {', '.join(unbounded)}")
    return [line.replace(">=", "==", 1) for line in requirements]


def find_python(version: str, scratch: Path) -> Path:
    program = shutil.which(f"python{version}")
    if program and subprocess.run([program, "-V"], capture_output=True).returncode == 0:  # pyenv has idle shims
        return Path(program)
    if not shutil.which("micromamba"):
        sys.exit(f"this check needs python{version} or micromamba on PATH")
    create = ["micromamba", "create", "-q", "-y", "-p", scratch / "python", "-c", "conda-forge", f"python={version}"]
    subprocess.run(create, check=True)
    return scratch / "python/bin/python"


def check(wheel: Path, versions: str, scratch: Path) -> None:
    version, pins = (PYTHONS[0], lower_bounds()) if versions == "lowest" else (PYTHONS[-1], [])
    print(f"The {versions} versions, on Python {version}", flush=True)
    subprocess.run([find_python(version, scratch), "-m", "venv", scratch / "venv"], check=True)
    python = python_of(scratch / "venv")
    environment = os.environ | {"MSA_CACHE_DIR": str(scratch / "cache")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def run(*arguments: object) -> None:
        subprocess.run([python, *map(str, arguments)], cwd=scratch, env=environment, check=True)

    install = ("-m", "pip", "install", "-q", "--no-compile", "--only-binary", ":all:", *pins)
    run(*install, f"{wheel}[cluster]")
    for command in MAIN_JOB:  # before the test tools are there: it must need none of them
        run("-m", "msa_cli", *command.split())
    run("-c", CHECK)
    run(*install, *TEST_TOOLS)
    run("-m", "pytest", "-q", "-p", "no:cacheprovider", *(ROOT / "tests" / name for name in TESTS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    parser.add_argument("versions", choices=("lowest", "newest"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        try:
            check(arguments.wheel.resolve(), arguments.versions, Path(folder))
        except subprocess.CalledProcessError as error:
            sys.exit(f"failed at the {arguments.versions} versions: {' '.join(map(str, error.cmd))}")
