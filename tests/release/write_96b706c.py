"""Write the folder 96b706c anew. Run it with an install of that commit, its test extra and Chromium."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import inputs
import numpy as np
import surface
from inputs import FIXTURES
from playwright.sync_api import sync_playwright

from msa_cli.config import load_config, preset_paths

EXPORTS = ("jsonl", "lab", "csv", "jams", "audacity", "sonic-visualiser")


def msa(command, *more):
    arguments = [sys.executable, "-m", "msa_cli", *command.split(), *map(str, more)]
    return subprocess.run(arguments, cwd=work, check=True, stdout=subprocess.PIPE, text=True).stdout


def edit_on_the_page(target):
    """Move the first boundary by a beat, and save."""
    msa("report song.wav --no-patterns -o song.html --from", FIXTURES / "default.json")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((work / "song.html").as_uri())
        page.wait_for_function("audio.readyState > 2", polling=50)
        page.keyboard.press("n")
        page.keyboard.press("]")
        with page.expect_download() as download:
            page.keyboard.press("Control+s")
        download.value.save_as(target)


def write_json(name, rows):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
    (FIXTURES / name).write_text(f"{{\n{lines}\n}}\n")


with tempfile.TemporaryDirectory() as folder:
    work = Path(folder)
    shutil.rmtree(FIXTURES, ignore_errors=True)
    (FIXTURES / "configs").mkdir(parents=True)
    inputs.write_inputs(work)

    write_json("commands.json", surface.commands())
    write_json("python.json", surface.python_names())
    write_json("presets.json", {name: load_config(name).as_dict() for name in preset_paths()})
    for name in ("default", "paper", "patterns"):
        (FIXTURES / f"configs/{name}.yaml").write_text(msa("config show", name))
    formats = re.search(r"--format NAME\s+(.*?)\. Repeatable", msa("convert --help"), re.DOTALL)[1]
    write_json("formats.json", {"formats": re.sub(r"\s", "", formats).split(",")})

    names = {}
    for name, command in (inputs.FIXED | inputs.FREE).items():
        arrays = ["--save-arrays", "arrays.npz"] if name in inputs.FIXED else []
        msa(command, "-o", FIXTURES / name, *arrays)
        if arrays:
            with np.load(work / "arrays.npz") as saved:
                names[name] = {key: [saved[key].shape, float(saved[key].mean())] for key in saved}
    write_json("arrays.json", names)
    edit_on_the_page(FIXTURES / "edited.json")
    msa("convert", FIXTURES / "default.json", "-o", f"{FIXTURES}/exports/", *(f"-f{name}" for name in EXPORTS))
    (FIXTURES / "evaluation.json").write_text(msa(inputs.EVALUATE))

    msa(inputs.PATTERNS, "-o", FIXTURES / "patterns")
    msa(inputs.SEPARATE, "-o", FIXTURES / "separation")
    msa(inputs.RESUME, FIXTURES / "separation", "-o", "resumed")
    shutil.copy(work / "resumed/separation.json", FIXTURES / "resumed.json")
    written = {name: sorted(path.name for path in (FIXTURES / name).iterdir()) for name in ("patterns", "separation")}
    write_json("folders.json", written)
    for path in [*FIXTURES.rglob("*.wav"), *FIXTURES.rglob("*.png")]:
        path.unlink()

    msa(inputs.BATCH, "-o", FIXTURES / "batch")
    (FIXTURES / "batch/.msa/lock").unlink(missing_ok=True)
    for path in [*FIXTURES.rglob("*.rec"), FIXTURES / "evaluation.json"]:  # they hold absolute paths
        path.write_text(path.read_text().replace(str(work), "/music"))
