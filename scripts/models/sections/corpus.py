"""The labelled pieces behind the shipped model, and what each of them teaches."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from models.sections.renders import render_file
from msa_cli.config import load_config
from msa_cli.evaluation import datasets
from msa_cli.evaluation.datasets import Track
from msa_cli.formats.read.lyrics import read_lyrics
from msa_cli.results import Section
from msa_cli.structure.learned.lyrics import shifted_lines
from msa_cli.structure.learned.model import Credit
from msa_cli.training.examples import Example, Labels, make_example, shifted

CREDITS = (
    Credit(
        "RWC Music Database (M. Goto et al., AIST), MIDI files of odd-numbered pieces", "CC BY-NC 4.0", "rendered audio"
    ),
    Credit("MIREX10 labels of RWC-Pop (F. Bimbot et al., IRISA)", "CC BY-NC-SA 3.0", "boundaries"),
    Credit("SEMLAB labels of RWC-Pop (F. Bimbot et al., IRISA)", "none stated", "letters, functions"),
    Credit("SALAMI annotations", "CC0", "boundaries, letters, phrases"),
    Credit("McGill Billboard Project (J. A. Burgoyne, J. Wild and I. Fujinaga)", "CC0", "the song network"),
    Credit("The Harmonix Set (O. Nieto et al.), its sections' labels and times", "MIT", "the song network"),
    Credit(
        "15 songs of JamendoLyrics and UltraStar Deluxe, with their lines' times and model-labelled stanzas",
        "CC BY-SA, BY-NC, BY-NC-SA or BY-NC-ND",
        "the voice, functions, sung sections",
    ),
    Credit(
        "11 recordings of J. B. L. Smith's and O. Nieto's collections",
        "public domain, CC BY-NC-SA or MIT",
        "what is no voice, and no song",
    ),
)
_SONG_STYLE, _OTHER_STYLE = -1.0, 1.0
_MAY_HAVE_A_SINGER = ("nichols-say-it", "oliver-four-or-five", "sargon-mindless-cut")
_SONGS = ("sargon-mindless-cut",)


def example_makers(data: Path, work: Path, inputs: list[str]) -> list[Callable[[], list[Example]]]:
    """A job for each piece. ``data`` is the folder that docs/training.md describes. Renderings are kept in ``work``."""

    def example(track: Track) -> Example:
        return make_example(track, config=load_config("default"), inputs=inputs)

    def sung(track: Track) -> list[Example]:
        made = example(track)  # its stanzas start on their first syllables, so they teach no beats
        labels = Labels(functions=made.labels.functions, stanzas=made.labels.stanzas, is_song=True)
        return [replace(made, labels=labels), _with_lyrics(made)]

    def recorded(track: Track) -> list[Example]:
        made = example(replace(track, artist=track.id.split("-")[0]))
        return [replace(made, labels=Labels(is_song=track.id in _SONGS))]

    def rendered(midi: Path) -> list[Example]:
        files = label_files(data, midi.stem)
        made = example(Track(midi.stem, rendering(midi, work), files.get("mirex10") or files["uppercase"]))

        def sections(kind: str) -> list[Section]:
            own = replace(made.track, annotation=files[kind]).reference().sections if kind in files else []
            return shifted(own, made.start)

        styles = {"mirex10": _SONG_STYLE, "uppercase": _OTHER_STYLE}
        labels = Labels(
            blocks=[(sections(kind), style) for kind, style in styles.items() if kind in files],
            kinds=sections("semlab") or sections("uppercase"),
            functions=sections("semlab"),
            phrases=sections("lowercase"),
            is_song={"P": True, "C": False, "J": False}.get(midi.stem[4]),
        )
        return [replace(made, labels=labels)]

    def tracks(name: str) -> list[Track]:
        return datasets.find(datasets.DATASETS["folder"], data / name).tracks

    kinds = (sung, tracks("sung")), (recorded, tracks("recordings")), (rendered, midi_files(data))
    return [partial(make, piece) for make, pieces in kinds for piece in pieces]


def _with_lyrics(example: Example) -> Example:
    """A sung song once more, to teach what lyrics say of the functions. Its lines end when they were labelled to."""
    track = example.track
    lines = read_lyrics(track.audio.parent / f"lyrics/{track.id}.lrc", print)
    starts, ends = np.transpose(track.reference().vocals)
    lines = [replace(line, end=float(ends[np.abs(starts - line.start).argmin()])) for line in lines]
    song = replace(example.song, lyrics=shifted_lines(lines, -example.start))
    return replace(example, song=song, clip=None, labels=Labels(functions=example.labels.functions))


def has_no_singer(example: Example) -> bool:
    """Whether it is a real recording that, by its genre and its spectrogram, is instrumental."""
    return example.track.audio.parent.name == "recordings" and example.track.id not in _MAY_HAVE_A_SINGER


def midi_files(data: Path) -> list[Path]:
    """The labelled RWC pieces. Those that are in both collections count as pop."""
    found = {path.stem: path for name in ("rwc-salami", "rwc-pop") for path in (data / name).glob("midi/*.mid")}
    return [found[piece] for piece in sorted(found)]


def rendering(midi: Path, work: Path) -> Path:
    """The audio of an RWC piece, which is rendered if need be."""
    return render_file(midi, work / midi.parent.parent.name)


def label_files(data: Path, piece: str) -> dict[str, Path]:
    names = {piece, piece.replace("RWC_", "RM-")}
    folders = ("rwc-pop/mirex10", "rwc-pop/semlab", "rwc-salami/uppercase", "rwc-salami/lowercase")
    paths = (path for folder in folders for path in (data / folder).iterdir())
    return {path.parent.name: path for path in paths if path.name.split(".")[0] in names}
