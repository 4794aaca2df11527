"""The parts of ``scripts/train harmony``."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from models.harmony import scoring, songs
from msa_cli.harmony.network import WEIGHTS, HarmonyModel


def run(parts: Sequence[str], arguments: Namespace) -> None:
    data, audio, work = arguments.data, arguments.renderings, arguments.work
    real, rendered = list(songs.billboard(data)), list(songs.renderings(data, audio, work))
    unpitched = list(songs.unpitched(data, arguments.speech, work))
    scored = set(parts) - {"weights"}
    folds = {fold: work / f"fold{fold}.npz" for fold in arguments.fold or range(songs.FOLDS) if scored}
    missing = {fold: path for fold, path in folds.items() if not path.exists()}
    _train([*real, *rendered, *unpitched], ({None: WEIGHTS} if "weights" in parts else {}) | missing)
    models = {fold: HarmonyModel.read(path) for fold, path in folds.items()}

    def held_out(corpus: list[songs.Song]) -> list[songs.Song]:
        return [song for song in corpus if song.fold in models]

    if "billboard" in parts:
        scoring.billboard(held_out(real), models)
    if "unpitched" in parts:
        scoring.unpitched(held_out(unpitched), models)
    if "madmom" in parts:
        from benchmarks import peers
        from environment import python_of

        peers.install()
        scoring.run_madmom(held_out(rendered), python_of(peers.FOLDER), audio, work)
    if {"renderings", "madmom"} & set(parts):
        scoring.renderings(held_out(rendered), models, audio, work)


def _train(corpus: list[songs.Song], targets: dict[int | None, Path]) -> None:
    """Write a model for each fold that is held out; None holds nothing out."""
    if not targets:
        return
    from models.harmony import fitting

    examples = fitting.chord_examples(corpus)
    for held_out, path in targets.items():
        chords = fitting.fit_chords(examples, held_out)
        taught = [song for song in corpus if song.fold != held_out]
        fitting.save(path, chords, fitting.fit_keys(fitting.key_examples(taught, chords), held_out))
