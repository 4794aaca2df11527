"""What the β-NTDs add: to the boundaries as self-similarity matrices, and to the functions as a residual."""

import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.measuring import print_table
from models.sections import scores, shipped
from msa_cli.structure.learned.inputs import INPUTS
from msa_cli.structure.learned.model import load_model
from msa_cli.training.examples import Example
from msa_cli.training.fitting import fit_blocks
from msa_cli.training.folds import run_networks
from msa_cli.training.train import write_fold_models


def print_ablation(data: Path, work: Path) -> None:
    sets, held_out = scores.collections(data, work), work / "held-out"
    settings = {"The default": [], "With raw bars in place of their β-NTD": ["--set", "similarity.kind=cosine"]}
    rows = [
        [title, *scores.cells(scores.evaluate([*sets["sung"], *more], held_out), scores.FUNCTIONS[:3])]
        for title, more in settings.items()
    ]
    print_table(["Sung songs", *scores.FUNCTIONS[:3]], rows)

    examples, folds = shipped.load_examples(data, work)
    models = {fold: load_model(held_out / f"{track}.npz") for track, fold in folds.items()}
    described = {example: run_networks(example, models[folds[example.track.id]]) for example in examples}
    rows = []
    for title, families in (("The β-NTDs alone", {"harmony", "sound"}), ("All but the β-NTDs", {"ntd"})):
        left_out = families | {name for name, known in INPUTS.items() if known.family in families}
        refitted = {}
        for fold, model in models.items():
            others = {
                key: scorer
                for key, scorer in model.scorers.items()
                if not key.startswith(("first.", "second.", "song"))
            }
            refitted[fold] = replace(model, scorers=others)
            seen = {_without(e, left_out): song for e, song in described.items() if folds[e.track.id] != fold}
            fit_blocks(seen, refitted[fold])
        with tempfile.TemporaryDirectory() as folder:
            write_fold_models({track: refitted[fold] for track, fold in folds.items()}, Path(folder))
            found = [scores.evaluate(sets[name], Path(folder)) for name in ("mirex10", "recordings")]
        rows.append([title, *(" / ".join(scores.cells(document, scores.BOUNDARIES)) for document in found)])
    print_table(["F0.5 / F3, trained anew", "Rendered rwc-pop", "Real recordings"], rows)


def _without(example: Example, left_out: set[str]) -> Example:
    """The example without the features and similarities of these inputs and families."""
    features = {name: values for name, values in example.piece.features.items() if name.split(".")[0] not in left_out}
    similarities = {name: matrix for name, matrix in example.piece.similarities.items() if name not in left_out}
    return replace(example, piece=replace(example.piece, features=features, similarities=similarities))
