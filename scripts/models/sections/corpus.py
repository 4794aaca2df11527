"""The labelled pieces behind the shipped model, and what each of them teaches."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from models.sections.renders import render_folder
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


def examples(data: Path, work: Path, inputs: list[str]) -> Iterator[Example]:
    """``data`` is the folder that docs/training.md describes. Renderings are kept in ``work``."""

    def example(track: Track) -> Example:
        return make_example(track, config=load_config("default"), inputs=inputs)

    for track in datasets.find(datasets.DATASETS["folder"], data / "sung").tracks:
        made = example(track)  # its stanzas start on their first syllables, so they teach no beats
        yield replace(made, labels=Labels(functions=made.labels.functions, stanzas=made.labels.stanzas, is_song=True))
        yield _with_lyrics(made)
    for track in datasets.find(datasets.DATASETS["folder"], data / "recordings").tracks:
        made = example(replace(track, artist=track.id.split("-")[0]))
        yield replace(made, labels=Labels(is_song=track.id in _SONGS))
    for piece, audio in renderings(data, work).items():
        files = label_files(data, piece)
        made = example(Track(piece, audio, files.get("mirex10") or files["uppercase"]))

        def sections(kind: str, made: Example = made, files: dict[str, Path] = files) -> list[Section]:
            own = replace(made.track, annotation=files[kind]).reference().sections if kind in files else []
            return shifted(own, made.start)

        styles = {"mirex10": _SONG_STYLE, "uppercase": _OTHER_STYLE}
        labels = Labels(
            blocks=[(sections(kind), style) for kind, style in styles.items() if kind in files],
            kinds=sections("semlab") or sections("uppercase"),
            functions=sections("semlab"),
            phrases=sections("lowercase"),
            is_song={"P": True, "C": False, "J": False}.get(piece[4]),
        )
        yield replace(made, labels=labels)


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


def renderings(data: Path, work: Path) -> dict[str, Path]:
    """The audio of each RWC piece by its name, such as ``RWC_P001``."""
    found = {}
    for name in ("rwc-salami", "rwc-pop"):
        render_folder(data / name / "midi", work / name)
        found |= {path.stem: work / name / f"{path.stem}.wav" for path in (data / name).glob("midi/*.mid")}
    return dict(sorted(found.items()))


def label_files(data: Path, piece: str) -> dict[str, Path]:
    names = {piece, piece.replace("RWC_", "RM-")}
    folders = ("rwc-pop/mirex10", "rwc-pop/semlab", "rwc-salami/uppercase", "rwc-salami/lowercase")
    paths = (path for folder in folders for path in (data / folder).iterdir())
    return {path.parent.name: path for path in paths if path.name.split(".")[0] in names}
