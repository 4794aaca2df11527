"""The parts of ``scripts/train harmony``."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from models.harmony import scoring, songs
from msa_cli.harmony.network import WEIGHTS, HarmonyModel


def run(parts: Sequence[str], arguments: Namespace) -> None:
    data, audio, work = arguments.data, arguments.renderings, arguments.work
    real = list(songs.billboard(data))
    rendered = list(songs.renderings(data, audio, work))
    unpitched = list(songs.unpitched(data, arguments.speech, work))
    scored = set(parts) - {"weights", "sung"}
    folds = {fold: work / f"fold{fold}.npz" for fold in arguments.fold or range(songs.FOLDS) if scored}
    missing = {fold: path for fold, path in folds.items() if not path.exists()}
    if targets := ({None: WEIGHTS} if "weights" in parts else {}) | missing:
        _train([real, rendered, list(songs.composed(real, work)), unpitched], targets)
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
    if "sung" in parts:
        scoring.sung(data / "sung", work)


def _train(sources: list[list[songs.Song]], targets: dict[int | None, Path]) -> None:
    """Write a model for each fold that is held out; None holds nothing out."""
    from models.harmony import fitting

    for held_out, path in targets.items():
        real, rendered, composed, unpitched = (
            [song for song in source if held_out is None or song.fold != held_out] for source in sources
        )
        chroma = fitting.fit_chroma_network(real, rendered, unpitched)
        semitones = fitting.fit_semitone_network(composed, rendered, unpitched)
        fitting.save(path, chroma=chroma, semitones=semitones, keys=fitting.fit_key_network(real, chroma))
