"""The recipe of the shipped model: the functions of ``msa train``, from random weights and on more data."""

import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from models.sections import billboard, corpus, voices
from msa_cli.storage.atomic import atomic_file, write_atomically
from msa_cli.storage.folders import SHIPPED_MODEL
from msa_cli.structure.learned.inputs import INPUTS, OWN
from msa_cli.structure.learned.model import About, Credit, Model, Thresholds, Weights
from msa_cli.structure.learned.song_network import FUNCTIONS
from msa_cli.training.examples import Example, VoiceClip
from msa_cli.training.folds import ALL, clips_by_artist, fit_models, folds_by_artist
from msa_cli.training.song_network import fit_song_network
from msa_cli.training.train import write_fold_models
from msa_cli.training.voice import VoiceData, fit_voice

FOLDS = 4
SHIPPED_INPUTS = [name for name in INPUTS if name != OWN]
THRESHOLDS = Thresholds(shared_function=0.3, contrast=0.05, repeat=0.8, blues=0.55)
_INSTRUMENTAL_CLIPS = (
    "songs/paper-lights.opus",
    *(f"clips/{n}.ogg" for n in ("vibe-ace", "waltz", "ragtime", "drum-bass")),
)


def make_model(data: Path, work: Path) -> None:
    """Write the shipped model, and under ``work/held-out`` the model that has not seen each track."""
    examples, folds = load_examples(data, work)
    models = fit_models(examples, folds, networks_for(data, work), lambda: print(".", end="", file=sys.stderr))
    write_atomically(SHIPPED_MODEL, models[ALL].to_bytes())
    write_fold_models({track: models[fold] for track, fold in folds.items()}, work / "held-out")


def load_examples(data: Path, work: Path) -> tuple[list[Example], dict[str, int]]:
    """The examples, and each one's fold. Every collection is divided by itself, so that all folds hold some of each."""
    examples, folds = list(corpus.examples(data, work, SHIPPED_INPUTS)), {}
    for folder in {example.track.audio.parent for example in examples}:
        folds |= folds_by_artist([e.track for e in examples if e.track.audio.parent == folder], FOLDS)
    return examples, folds


def networks_for(data: Path, work: Path) -> Callable[[list[Example], int], Model]:
    """For ``fit_models``: a model with its networks, and no scorers yet."""
    debian = [
        Credit(f"Debian's {name}", licence, "speech, for the voice") for name, (licence, _) in voices.SPEECH.items()
    ]
    debian += [Credit(f"Debian's {name}", licence, "music with no voice") for name, licence in voices.MUSIC.items()]
    about = About(name="default", inputs=tuple(SHIPPED_INPUTS), thresholds=THRESHOLDS, data=(*corpus.CREDITS, *debian))

    @cache
    def synthetic() -> VoiceData:
        corpus.render_folder(data / "rwc-metre/midi", work / "rwc-metre")
        rendered = [*sorted(work.glob("rwc-metre/*.wav")), *sorted(work.glob("rwc-salami/RWC_[CGJ]*.wav"))]
        others = map(voices.instrumental, [*rendered, *(data / name for name in _INSTRUMENTAL_CLIPS)])
        solos = [*voices.solos(work / "debian"), *voices.solos(work / "debian", played=True)]
        return VoiceData((), [*voices.instrumentals(work / "debian"), *others], solos)

    @cache
    def hits() -> list:
        """Those with a pre-chorus count twice, since far more songs have one today."""
        songs = [song for _, song in billboard.songs(data / "billboard", versions=3)]
        return [*songs, *(song for song in songs if FUNCTIONS.index("pre-chorus") in song.functions)]

    def with_networks(seen: list[Example], fold: int) -> Model:
        def tuned_voice() -> Weights:
            first = _kept(work / "voice-synthetic.npz", lambda: fit_voice(synthetic(), None, steps=2000, rate=4e-3))
            records: list[VoiceClip] = [voices.instrumental(e.track.audio) for e in seen if corpus.has_no_singer(e)]
            real = VoiceData(clips_by_artist(seen), [*synthetic().instrumentals, *records * 3], synthetic().solos)
            return fit_voice(real, first, steps=1100, rate=2.5e-3)

        song = _kept(work / "song.npz", lambda: fit_song_network(hits(), None, steps=4000, rate=4e-3))
        name = "all" if fold == ALL else fold
        return Model(about, voice=_kept(work / f"voice-{name}.npz", tuned_voice), song_network=song)

    return with_networks


def _kept(path: Path, fit: Callable[[], Weights]) -> Weights:
    if not path.exists():
        print(f"Fitting {path.stem}", file=sys.stderr)
        weights = fit()
        with atomic_file(path) as file:
            np.savez(file, **weights)
    with np.load(path) as stored:
        return dict(stored)
