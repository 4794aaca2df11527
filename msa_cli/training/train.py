"""``msa train`` from end to end: examples, a model for each fold and one for all, and the folds' scores."""

import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import msgspec

from msa_cli.batch.workers import Workers, in_order
from msa_cli.config import Config, load_config
from msa_cli.config.loading import ConfigSource, load_for_task
from msa_cli.errors import LOG, ConfigError, InputError, ModelError
from msa_cli.evaluation.datasets import DatasetFiles, find_tracks
from msa_cli.evaluation.experiment import Experiment
from msa_cli.evaluation.measuring import Protocol
from msa_cli.evaluation.runs import log_warnings
from msa_cli.runtime.threads import serial_blas
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.outputs import Outputs
from msa_cli.structure.learned.inputs import INPUTS, OWN
from msa_cli.structure.learned.model import Credit, Model, load_model
from msa_cli.training.examples import Example, make_example

Progress = Callable[[int, str], AbstractContextManager[Callable[[], object]]]  # for so many steps of a stage
_NO_LICENCE = "not stated"


@dataclass(frozen=True)
class Training:
    model: Model
    evaluation: dict[str, Any] | None  # as ``msa evaluate`` gives it: the model before, and the folds' models
    failed: int  # tracks


def train(
    dataset: str,
    data_dir: str | os.PathLike[str] | None,
    output: str | os.PathLike[str],
    config: ConfigSource = "default",
    *,
    annotations: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    folds: int = 4,
    licence: str = _NO_LICENCE,
) -> dict[str, Any] | None:
    """Fit a model to a dataset that ``msa evaluate`` reads, and write it to ``output``.

    It starts from the model in the setting ``segmentation.model``, by default the shipped one. Returns the document of
    ``msa evaluate`` for that model and, cross-validated, for the new one; None if ``folds`` is 0.
    """
    found = find_tracks(dataset, Path(data_dir) if data_dir else None, annotations, None)
    settings = load_for_task("structure", config, overrides)
    done = train_model(found, settings, Path(output).stem, folds=folds, licence=licence)
    Outputs("save").write(Path(output), done.model.to_bytes())
    return done.evaluation


def check_training(config: Config, folds: int) -> Model:
    """Refuse what cannot work, before any work is done. Gives the model to start from."""
    if config.segmentation.score != "learned":
        raise ConfigError("only the learned score can be trained: use the default preset or model-free")
    if folds == 1 or folds < 0:
        raise ConfigError("give two folds or more, or 0 for no cross-validation")
    if not find_spec("torch"):
        raise ModelError('training needs PyTorch: in the clone of msa, run pip install ".[train]"')
    return load_model(config.segmentation.model)


def train_model(
    found: DatasetFiles,
    config: Config,
    name: str,
    *,
    folds: int = 4,
    licence: str = _NO_LICENCE,
    from_scratch: bool = False,
    cache: bool = True,
    workers: Workers | None = None,
    progress: Progress = lambda _steps, _stage: nullcontext(lambda: None),
) -> Training:
    """With ``from_scratch``, the two passes that find boundaries are learned anew."""
    start = check_training(config, folds)
    workers = workers or Workers()
    features = config.segmentation.features
    if start.about.own_dimensions and not features:
        raise ConfigError(f"the model {start.about.name} was trained with a user's own frames: give --features")
    for path in (features, config.segmentation.lyrics):
        if path and len(found.tracks) > 1 and "{name}" not in path:
            raise ConfigError(f"{path}: is one file for several tracks; put {{name}} in it")
    inputs = [key for key in INPUTS if features or key != OWN]
    if not from_scratch and (new := [key for key in inputs if key not in (*start.about.inputs, OWN)]):
        log_warnings(
            [f"the model {start.about.name} lacks the input {', '.join(new)}: only these tracks teach its use"]
        )
    examples = _examples(found, partial(make_example, config=config, inputs=inputs, cache=cache), workers, progress)

    from msa_cli.training.folds import ALL, fit_models, folds_by_artist, tune_networks  # they import PyTorch

    about = msgspec.structs.replace(
        start.about,
        name=name,
        inputs=tuple(inputs),
        own_dimensions=_own_dimensions(examples),
        data=(*start.about.data, Credit(f"{found.dataset.name}: {len(examples)} tracks", licence, "msa train")),
    )
    dropped = ("first.", "second.") if from_scratch else ()
    kept = {key: scorer for key, scorer in start.scorers.items() if not key.startswith(dropped)}
    fold_of = folds_by_artist([example.track for example in examples], folds) if folds else {}
    if len(set(fold_of.values())) == 1:
        log_warnings(["all tracks are by one artist, so the folds are by track, and flatter the model"])
        fold_of = {example.track.id: number % folds for number, example in enumerate(examples)}
    if len(set(fold_of.values())) == 1:
        fold_of = {}
    if fold_of and (known := set(fold_of) & set(start.about.trained_on)):
        log_warnings([f"the model {start.about.name} was trained on {len(known)} of these tracks, which flatters both"])
    first = replace(start, about=about, scorers=kept)
    with serial_blas(), progress(2 * len(set(fold_of.values())) + 2, "Training") as advance:
        models = fit_models(examples, fold_of, lambda seen, _: tune_networks(seen, first), advance)
    evaluation = None
    if fold_of:
        usable = replace(found, tracks=[example.track for example in examples])
        held_out = {track: models[fold] for track, fold in fold_of.items()}
        evaluation = _cross_validated(usable, config, held_out, cache, workers, progress)
    return Training(models[ALL], evaluation, len(found.tracks) - len(examples))


def write_fold_models(models: Mapping[str, Model], folder: Path) -> str:
    """Store each track's model under its name, and give the setting ``segmentation.model`` that finds them."""
    stored: dict[Model, Path] = {}
    for track, model in models.items():
        path = folder / f"{track}.npz"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        try:
            path.hardlink_to(stored[model])
        except (KeyError, OSError):
            write_atomically(path, model.to_bytes())
            stored[model] = path
    return str(folder / "{name}.npz")


def _examples(found: DatasetFiles, make: Callable[..., Example], workers: Workers, progress: Progress) -> list[Example]:
    examples = []
    with closing(workers.map(make, found.tracks)) as outcomes, progress(len(found.tracks), "Analysing") as advance:
        for outcome in in_order(outcomes):
            if isinstance(outcome.error, ModelError):
                raise outcome.error
            if outcome.value is None:
                LOG.error("error: %s", outcome.cause(outcome.item.audio))
            else:
                examples.append(outcome.value)
                log_warnings(outcome.value.warnings, outcome.item.id)
            advance()
    if not examples:
        raise InputError(f"{found.folder}: holds no track that can be learned from")
    return examples


def _own_dimensions(examples: list[Example]) -> int:
    sizes = {0 if example.song.own is None else example.song.own.shape[1]: example.track.id for example in examples}
    if len(sizes) > 1:
        found = ", ".join(f"{size} for {name}" for size, name in sizes.items())
        raise InputError(f"the frames differ in size: {found}")
    return next(iter(sizes))


def _cross_validated(
    found: DatasetFiles, config: Config, models: Mapping[str, Model], cache: bool, workers: Workers, progress: Progress
) -> dict[str, Any]:
    """Score each track as ``msa evaluate`` does, with the model that has not seen it."""
    with tempfile.TemporaryDirectory(prefix="msa-") as folder:
        held_out = load_config(config, {"segmentation.model": write_fold_models(models, Path(folder))})
        experiment = Experiment(found, {"before": config, "cross-validated": held_out}, Protocol(cache=cache))
        with (
            closing(experiment.steps(replace(workers, scheduler=None))) as steps,
            progress(experiment.size, "Scoring") as advance,
        ):
            for _ in steps:
                advance()
        return experiment.document()
