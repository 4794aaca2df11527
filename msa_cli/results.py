"""What an analysis returns, and the plain data that it is stored as. Times are seconds."""

import os
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.figure import Figure

SCHEMA = 1
_SAME_BEAT = 0.07  # seconds
LONGEST_BEAT = 2.05  # seconds; a longer time between two beats has no beat
SILENCE = "silence"
METRE_FIELDS = ("signature", "tempo", "beats_per_bar", "subdivision", "pulses", "relation")
_SLIVER = 1.0  # seconds
_SHORTEST_NAMED = 0.095  # seconds; the page makes none shorter
_NO_MUSIC = (SILENCE, "", "unlabelled", "end", "nothing", "si")  # as msa and the public datasets name it
_FOLDERS = re.compile(r"""(?<![^\s('"])(?:~|[A-Za-z]:|\\)?[/\\](?:[^/\\:;\n]+[/\\])+""")  # of a full path in a sentence


@dataclass(frozen=True)
class Section:
    """A stretch of a piece. Sections that repeat share a ``label``; ``confidence`` is about the start."""

    start: float
    end: float
    bars: int | None = None
    label: str = ""
    function: str | None = None
    confidence: float | None = None
    extra: dict[str, Any] = field(default_factory=dict, repr=False)  # stored fields of other names
    vocal: float | None = field(default=None, kw_only=True)  # the share of it in which somebody sings or raps
    energy: float | None = field(default=None, kw_only=True)  # from 0 to 1; see features.energy

    def to_dict(self) -> dict[str, Any]:
        always = ("start", "end", "bars", "label", "function", "confidence")
        computed = _computed(vocal=self.vocal, energy=self.energy)
        return {name: getattr(self, name) for name in always} | computed | self.extra


@dataclass(frozen=True)
class ChordSpan:
    """A chord in Harte's syntax, such as ``Ab:min``, or ``N`` for none."""

    start: float
    end: float
    chord: str


@dataclass(frozen=True)
class KeySpan:
    """A stretch in one key, such as ``F# minor``."""

    start: float
    end: float
    key: str


@dataclass(frozen=True)
class LyricLine:
    """A line of the lyrics, and when it is sung."""

    start: float
    end: float
    text: str


@dataclass(frozen=True)
class MixTrack:
    """One song of a DJ set, a concert or an album. Its ``tempo`` is None if it has no beat."""

    start: float
    end: float
    tempo: float | None = None


@dataclass(frozen=True)
class AudioInfo:
    """The audio that was analysed. ``path`` is None for samples, whose hash is that of their mono mix."""

    path: str | None
    duration: float
    sha256: str | None = None
    extra: dict[str, Any] = field(default_factory=dict, repr=False)
    artist: str | None = field(default=None, kw_only=True)  # this and the title are from the file's tags
    title: str | None = field(default=None, kw_only=True)
    fingerprint: str | None = field(default=None, kw_only=True, repr=False)  # of the sound, whatever its tags

    def to_dict(self) -> dict[str, Any]:
        always = {"path": self.path, "duration": self.duration, "sha256": self.sha256}
        return always | _computed(fingerprint=self.fingerprint, artist=self.artist, title=self.title) | self.extra


@dataclass(frozen=True, kw_only=True)
class Result:
    """The form of a piece. ``sections`` cover it from 0 to ``duration``; what is unknown is None."""

    task: str = "structure"
    audio: AudioInfo
    tempo: float | None = None
    beats_per_bar: int | None = None
    beats: list[float] = field(default_factory=list, repr=False)
    downbeats: list[float] = field(default_factory=list, repr=False)
    sections: list[Section] = field(default_factory=list)
    phrases: list[Section] = field(default_factory=list, repr=False)
    vocals: list[tuple[float, float]] | None = field(default=None, repr=False)  # where somebody sings or raps
    lyrics: list[LyricLine] | None = field(default=None, repr=False)  # the user's, in order, with no overlap
    signature: str | None = None  # of the usual bar, such as "6/8", whose two beats are dotted crotchets
    hints: dict[str, Any] | None = field(default=None, repr=False)  # what the user has set; see hints.py
    key: str | None = None  # the one that lasts longest, such as "F# minor"
    keys: list[KeySpan] | None = field(default=None, repr=False)  # from 0 to the end; empty if there is no harmony
    chords: list[ChordSpan] | None = field(default=None, repr=False)  # from 0 to the end
    tracks: list[MixTrack] | None = field(default=None, repr=False)  # of a mix
    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)
    extra: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def duration(self) -> float:
        return self.audio.duration

    @property
    def name(self) -> str:
        """The audio's file name, without its folder."""
        return _without_folder(self.audio.path) if self.audio.path else "audio"

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON file holds it."""
        document = {
            "schema": SCHEMA,
            "task": self.task,
            "audio": self.audio.to_dict(),
            "tempo": self.tempo,
            "beats_per_bar": self.beats_per_bar,
            **_computed(signature=self.signature),
            "beats": list(self.beats),
            "downbeats": list(self.downbeats),
            "sections": [section.to_dict() for section in self.sections],
            "phrases": [phrase.to_dict() for phrase in self.phrases],
            **_computed(vocals=self.vocals and [list(span) for span in self.vocals]),
            **_computed(lyrics=self.lyrics and [asdict(line) for line in self.lyrics]),
            **_computed(hints=self.hints or None),
            **({"key": self.key} if self.key is not None or self.chords else {}),
            **_computed(keys=self.keys and [asdict(span) for span in self.keys]),
            **_computed(chords=self.chords and [asdict(span) for span in self.chords]),
            **_computed(tracks=self.tracks and [asdict(track) for track in self.tracks]),
            "warnings": list(self.warnings),
            "provenance": self.provenance,
        }
        if self.task == "bars":
            del document["sections"], document["phrases"]
        return document | self.extra

    # These three import a higher layer when they are called: the one exception to the import contract.

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the result in the format that the file's name asks for, or in ``format``, a name that ``-f`` takes.

        ``.png``, ``.svg`` and ``.pdf`` give the figure, ``.html`` the page, and ``.npz`` the arrays of an analysis.
        """
        from msa_cli import writers

        writers.save(self, Path(path), format)

    def plot(self, reference: "Result | str | os.PathLike[str] | None" = None) -> "Figure":
        """The figure of ``--plot``, beside a ``reference`` annotation if one is given. It needs no pyplot."""
        from msa_cli import writers

        return writers.plot(self, reference)

    def _repr_html_(self) -> str:
        from msa_cli import writers

        return writers.timeline_html(without_folders(self))

    def _repr_mimebundle_(self, **_choices: Any) -> dict[str, str]:
        """A notebook stores the ``repr`` too, unseen."""
        return {"text/plain": repr(without_folders(self))}


AnyResult = TypeVar("AnyResult", bound=Result)


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """A ``Result`` with the arrays behind it. They are None, or empty, where no bars were found."""

    bar_edges: "np.ndarray | None" = field(default=None, repr=False, compare=False)  # (bars + 1,) seconds
    tensor: "np.ndarray | None" = field(default=None, repr=False, compare=False)  # (bands, frames, bars)
    fits: list[Any] = field(default_factory=list, repr=False, compare=False)  # of factorize.TuckerFit
    similarity: "np.ndarray | None" = field(default=None, repr=False, compare=False)  # (bars, bars)

    def plot_factors(self) -> "Figure":
        """The figure of ``--plot-factors``: W, H, Q and the core of the first of the ``fits``."""
        from msa_cli import writers

        return writers.factors_figure(self)


@dataclass(frozen=True, kw_only=True)
class MetreAnalysis(Result):
    """Metrical segments, with the arrays behind them; None for silence. Each ``extra`` holds ``METRE_FIELDS``."""

    task: str = "metre"
    times: "np.ndarray | None" = field(default=None, repr=False, compare=False)  # (frames,) seconds
    rates: "np.ndarray | None" = field(default=None, repr=False, compare=False)  # (rates,) BPM
    metergram: "np.ndarray | None" = field(default=None, repr=False, compare=False)  # (rates, frames)
    templates: "np.ndarray | None" = field(default=None, repr=False, compare=False)  # (rates, components)
    activations: "np.ndarray | None" = field(default=None, repr=False, compare=False)  # (components, frames)


def as_analysis(result: Result) -> Analysis:
    """``result`` with the fields of an ``Analysis``. One that was read from a file has no arrays in them."""
    if isinstance(result, Analysis):
        return result
    return Analysis(**{field.name: getattr(result, field.name) for field in fields(Result)})


@dataclass(frozen=True, kw_only=True)
class Chart(Result):
    """A ``Result`` with its key and chords. ``save`` writes the formats of ``msa chart``, and ``print`` shows it."""

    def __str__(self) -> str:
        from msa_cli import writers

        return writers.chart_text(self)


def _computed(**values: Any) -> dict[str, Any]:
    """The optional fields that have a value: the others are left out of a stored result."""
    return {name: value for name, value in values.items() if value is not None}


def without_folders(result: Result) -> Result:
    """``result`` for files that people pass on: it names the audio, a model or features, but not where they lie."""

    def named(setting: Any) -> Any:
        if isinstance(setting, dict):
            return {key: named(value) for key, value in setting.items()}
        return _without_folder(setting) if isinstance(setting, str) else setting

    return replace(
        result,
        audio=replace(result.audio, path=named(result.audio.path)),
        warnings=[_FOLDERS.sub("", warning) for warning in result.warnings],
        provenance={key: named(value) if key == "config" else value for key, value in result.provenance.items()},
    )


def _without_folder(path: str) -> str:
    """The last part of a path. It may be a full path from Windows; otherwise a backslash can be part of a name."""
    return (PureWindowsPath(path) if re.match(r"[A-Za-z]:\\|\\\\", path) else Path(path)).name


def without_slivers(sections: Sequence[Section]) -> list[Section]:
    """Fold a silence of under a second at either end into its neighbour: it matters to scores, not people.

    A short section with a name of its own, such as a count-in that a user has marked, stays.
    """

    def is_sliver(section: Section) -> bool:
        return section.end - section.start < (_SLIVER if section.label.lower() in _NO_MUSIC else _SHORTEST_NAMED)

    kept = list(sections)
    while len(kept) > 1 and is_sliver(kept[0]):
        kept[:2] = [replace(kept[1], start=kept[0].start)]
    while len(kept) > 1 and is_sliver(kept[-1]):
        kept[-2:] = [replace(kept[-2], end=kept[-1].end)]
    return kept


def beat_positions(result: Result) -> list[tuple[float, int]]:
    """Each beat's time and its place in the bar, from 1. A pickup counts back from the first downbeat.

    A downbeat that an edit has rounded or nudged off its beat replaces that beat.
    """
    downbeats = set(result.downbeats)
    beats, moved = set(result.beats), downbeats.difference(result.beats)
    close = (pair for pair in pairwise(sorted(downbeats | beats)) if pair[1] - pair[0] < _SAME_BEAT)
    times = sorted(downbeats | beats.difference(*(pair for pair in close if moved.intersection(pair))))
    pickup = next((n for n, time in enumerate(times) if time in downbeats), 0)
    position = max(1, (result.beats_per_bar or 0) - pickup)
    numbered = []
    for time in times:
        position = 1 if time in downbeats else position + 1
        numbered.append((time, position))
    return numbered
