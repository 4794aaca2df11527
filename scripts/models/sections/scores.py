"""The cross-validated figures: `msa evaluate` scores each track with the model that has not seen it."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from benchmarks.measuring import print_table
from models.sections import corpus

BOUNDARIES = ("F-measure@0.5", "F-measure@3.0")
FUNCTIONS = (
    "Four-class accuracy",
    "Function accuracy",
    "Chorus F-measure",
    "Pre-chorus F-measure",
    "Voice balanced accuracy",
)


def collections(data: Path, work: Path) -> dict[str, list[str]]:
    """The options of `msa evaluate` for each set of labels. Renderings and their labels get a folder of links."""
    options = {name: ["--dataset", "folder", "--data-dir", str(data / name)] for name in ("sung", "recordings")}
    for midi in corpus.midi_files(data):
        audio = corpus.rendering(midi, work)
        for kind, labels in corpus.label_files(data, midi.stem).items():
            folder, is_pop = work / "sets" / kind, kind in ("mirex10", "semlab")
            folder.mkdir(parents=True, exist_ok=True)
            for source, name in ((audio, audio.name), (labels, labels.name if is_pop else f"{midi.stem}.txt")):
                if not (folder / name).is_symlink():
                    (folder / name).symlink_to(source)
            dataset = ["rwc-pop", "--annotations", kind] if is_pop else ["folder"]
            options[kind] = ["--dataset", *dataset, "--data-dir", str(folder)]
    return options


def evaluate(options: Iterable[str], models: Path) -> dict:
    """The JSON of `msa evaluate`, with each track's model from the folder ``models``."""
    with tempfile.TemporaryDirectory() as scratch:
        command = ["evaluate", *options, "--model", str(models / "{name}.npz"), "-q", "-o", f"{scratch}/scores.json"]
        subprocess.run([sys.executable, "-m", "msa_cli", *command], check=True)
        document = json.loads(Path(scratch, "scores.json").read_text())
    if any(track["trained_on"] for track in document["tracks"]):
        sys.exit(f"{models}: a model has seen its track")
    return document


def cells(document: dict, names: Iterable[str]) -> list[str]:
    return ["" if (value := document["mean"].get(name)) is None else f"{value:.3f}" for name in names]


def print_scores(data: Path, work: Path) -> None:
    sets, names = collections(data, work), (*BOUNDARIES, "Pairwise F-measure", *FUNCTIONS)
    runs = {name: sets[name] for name in ("sung", "recordings", "mirex10", "semlab", "uppercase")}
    runs["sung, with lyrics"] = [*sets["sung"], "--lyrics", str(data / "sung/lyrics/{name}.lrc")]
    print_table(
        ["Labels", *names],
        [[name, *cells(evaluate(options, work / "held-out"), names)] for name, options in runs.items()],
    )
