"""The recipe of the shipped model: the functions of ``msa train``, from random weights and on more data."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from models.sections import billboard, corpus, voices
from msa_cli.runtime.machine import usable_cores
from msa_cli.runtime.threads import limit_threads
from msa_cli.storage.atomic import atomic_file, write_atomically
from msa_cli.storage.folders import SHIPPED_MODEL
from msa_cli.structure.learned.inputs import INPUTS, OWN
from msa_cli.structure.learned.model import About, Credit, Model, Thresholds, Weights
from msa_cli.training.examples import Example, VoiceClip
from msa_cli.training.folds import ALL, clips_by_artist, fit_models, folds_by_artist
from msa_cli.training.song_network import LabelledSong, fit_song_network
from msa_cli.training.train import write_fold_models
from msa_cli.training.voice import VoiceData, fit_voice

Value = TypeVar("Value")

FOLDS = 4
SHIPPED_INPUTS = [name for name in INPUTS if name != OWN]
THRESHOLDS = Thresholds(
    first_pass=0.25,
    mostly_sung=0.45,
    shared_function=5.0,
    repeats_vote=False,
    pre_chorus=3.5,
    half_stanza=13.0,
    contrast=0.05,
    repeat=0.8,
    blues=0.48,
)
_INSTRUMENTAL_CLIPS = (
    "songs/paper-lights.opus",
    *(f"clips/{n}.ogg" for n in ("vibe-ace", "waltz", "ragtime", "drum-bass")),
)
_jobs: list[Callable[[], Any]] = []  # of ``on_all_cores``


def make_model(data: Path, work: Path) -> None:
    """Write the shipped model, and under ``work/held-out`` the model that has not seen each track."""
    examples, folds = load_examples(data, work)
    starts = with_networks(examples, folds, data, work)
    print("Fitting the scorers", file=sys.stderr)
    models = fit_models(examples, folds, lambda _, fold: starts[fold], run_all=on_all_cores)
    write_atomically(SHIPPED_MODEL, models[ALL].to_bytes())
    write_fold_models({track: models[fold] for track, fold in folds.items()}, work / "held-out")


def load_examples(data: Path, work: Path) -> tuple[list[Example], dict[str, int]]:
    """The examples, and each one's fold. Every collection is divided by itself, so that all folds hold some of each."""
    print("Rendering and analysing", file=sys.stderr)
    examples = list(chain(*on_all_cores(corpus.example_makers(data, work, SHIPPED_INPUTS))))
    folds = {}
    for folder in {example.track.audio.parent for example in examples}:
        folds |= folds_by_artist([e.track for e in examples if e.track.audio.parent == folder], FOLDS)
    return examples, folds


def with_networks(examples: list[Example], folds: dict[str, int], data: Path, work: Path) -> dict[int, Model]:
    """For each fold and for ``ALL``: a model with its networks, and no scorers yet."""
    debian = [
        Credit(f"Debian's {name}", licence, "speech, for the voice") for name, (licence, _) in voices.SPEECH.items()
    ]
    debian += [Credit(f"Debian's {name}", licence, "music with no voice") for name, licence in voices.MUSIC.items()]
    about = About(name="default", inputs=tuple(SHIPPED_INPUTS), thresholds=THRESHOLDS, data=(*corpus.CREDITS, *debian))
    synthetic = _synthetic_voices(data, work)
    records = {e.track.id: voices.instrumental(e.track.audio) for e in examples if corpus.has_no_singer(e)}
    song, first = on_all_cores(
        [
            partial(_kept, work / "song.npz", lambda: fit_song_network(_songs(data), None, steps=4000, rate=4e-3)),
            partial(_kept, work / "voice-synthetic.npz", lambda: fit_voice(synthetic, None, steps=4000, rate=4e-3)),
        ]
    )

    def tuned_voice(fold: int) -> Weights:
        seen = [example for example in examples if folds[example.track.id] != fold]
        instrumentals = [*synthetic.instrumentals, *[records[name] for name in records if folds[name] != fold] * 3]
        real = VoiceData(clips_by_artist(seen), instrumentals, synthetic.solos)
        return fit_voice(real, first, steps=1100, rate=2.5e-3)

    names = {fold: str(fold) for fold in range(FOLDS)} | {ALL: "all"}
    tuned = on_all_cores([partial(_kept, work / f"voice-{names[n]}.npz", partial(tuned_voice, n)) for n in names])
    return {fold: Model(about, voice=voice, song_network=song) for fold, voice in zip(names, tuned, strict=True)}


def on_all_cores(jobs: Sequence[Callable[[], Value]]) -> list[Value]:
    """The value of each job, in order. The processes are forked, so the jobs and their data are never copied."""
    _jobs[:] = jobs
    processes = usable_cores() + 1  # so that no core idles while the last of the five folds runs
    with ProcessPoolExecutor(processes, get_context("fork"), limit_threads, (1,)) as pool:
        return list(pool.map(_run_job, range(len(jobs))))


def _run_job(number: int) -> Any:
    return _jobs[number]()


def _synthetic_voices(data: Path, work: Path) -> VoiceData:
    """Voices alone, and music with no voice to mix them with."""

    def instrumentals() -> list[VoiceClip]:
        pieces = sorted(data.glob("rwc-metre/midi/*.mid")) + sorted(data.glob("rwc-salami/midi/RWC_[CGJ]*.mid"))
        others = [*(corpus.rendering(midi, work) for midi in pieces), *(data / name for name in _INSTRUMENTAL_CLIPS)]
        return [*voices.instrumentals(work / "debian"), *map(voices.instrumental, others)]

    def solos() -> list[VoiceClip]:
        return [*voices.solos(work / "debian"), *voices.solos(work / "debian", played=True)]

    print("Making voices", file=sys.stderr)
    return VoiceData((), *on_all_cores([instrumentals, solos]))


def _songs(data: Path) -> list[LabelledSong]:
    """Billboard's hits as they are and varied, and today's forms played with their lines."""
    hits, random = [lines for _, lines in billboard.charts(data / "billboard")], np.random.default_rng(0)
    today = billboard.in_todays_forms(data / "song-forms/harmonix", hits, random)
    return [*map(billboard.labelled, hits), *(billboard.varied(lines, random) for lines in hits), *today]


def _kept(path: Path, fit: Callable[[], Weights]) -> Weights:
    if not path.exists():
        print(f"Fitting {path.stem}", file=sys.stderr)
        weights = fit()
        with atomic_file(path) as file:
            np.savez(file, **weights)
    with np.load(path) as stored:
        return dict(stored)
