"""Write the folder dbccf10 anew. Run it with an install of that commit and its train extra."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import inputs
import surface
from inputs import DBCCF10

from msa_cli.config import load_config, preset_paths
from msa_cli.formats import FORMATS


def msa(command, *more):
    subprocess.run([sys.executable, "-m", "msa_cli", *command.split(), *map(str, more)], cwd=work, check=True)


def write_json(name, rows):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
    (DBCCF10 / name).write_text(f"{{\n{lines}\n}}\n")


with tempfile.TemporaryDirectory() as folder:
    work = Path(folder)
    shutil.rmtree(DBCCF10, ignore_errors=True)
    DBCCF10.mkdir()
    inputs.write_inputs(work)

    write_json("commands.json", surface.commands())
    write_json("python.json", surface.python_names())
    write_json("presets.json", {name: load_config(name).as_dict() for name in preset_paths()})
    write_json("formats.json", {"formats": list(FORMATS)})

    for name, command in (inputs.ADDED | inputs.PLANS).items():
        msa(command, "-o", DBCCF10 / name)
    msa(inputs.TRAIN, "-o", "mine.npz")
    shutil.copy(work / "mine.npz", DBCCF10)
    msa(inputs.WITH_MODEL, "mine.npz", "-o", DBCCF10 / "with-model.json")

    msa(inputs.HINTED_BATCH, "-o", DBCCF10 / "batch")
    msa(inputs.HINT, "-o", f"{DBCCF10}/batch/")
    (DBCCF10 / "batch/.msa/lock").unlink(missing_ok=True)
    for path in [*DBCCF10.rglob("*.rec"), *DBCCF10.rglob("*.json")]:  # they may hold absolute paths
        path.write_text(path.read_text().replace(str(work), "/music"))
