"""Songs for the song network: the chroma and charts of McGill Billboard, and today's forms built from their lines."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle, groupby, pairwise
from pathlib import Path

import numpy as np

from models.sections.simulation import Singer
from msa_cli.structure.learned.functions import WORDLESS
from msa_cli.structure.learned.song_network import CHROMA_RATE, FUNCTIONS, LONGEST_REST, Harmony, describe_harmony
from msa_cli.training.song_network import LabelledSong

_FRAME_RATE = 44100 / 4096
_SPELLINGS = {
    "intro": "intro",
    "pre-chorus": "pre.?chorus",
    "instrumental": "solo|interlude|trans|inst|pre-verse|break|gtr",
    "chorus": "chorus|refrain",
    "verse": "verse",
    "bridge": "bridge",
    "outro": "outro|coda|ending",
}
_NO_INTRO, _STROPHIC = 0.25, 0.1
_ONE_LOOP, _SHARED_CHORDS = 0.2, 0.2  # the shares of today's songs with one loop, or one for verse and chorus


@dataclass(frozen=True, eq=False)
class Line:
    """A line of a chart: a phrase of about four bars."""

    chroma: np.ndarray  # (frames, 24)
    function: str | None
    opens: bool  # a section
    is_sung: bool

    @property
    def seconds(self) -> float:
        return len(self.chroma) / _FRAME_RATE


def charts(folder: Path) -> Iterator[tuple[str, list[Line]]]:
    """The artist and the lines of each song that has a singer, and whose functions are mostly named."""
    with (folder / "index.tsv").open(encoding="utf-8") as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    for row in rows:
        with np.load(folder / "chroma" / f"{row['id']}.npz") as stored:
            lines = list(_lines(folder / "charts" / f"{row['id']}.txt", stored["chroma"]))
        if np.mean([line.function is not None for line in lines]) >= 0.5 and any(line.is_sung for line in lines):
            yield row["artist"], lines


def varied(lines: list[Line], random: np.random.Generator) -> LabelledSong:
    """The song faster or slower, and at times with no fade, which few songs have today."""
    ends = [n for n in range(1, len(lines)) if lines[n].opens and lines[n - 1].function == "chorus"]
    ends = [n for n in ends[-3:] if sum(line.seconds for line in lines[:n]) > 50]
    if ends and random.random() < 0.35:
        lines = lines[: random.choice(ends)]
    return labelled(_in_another_style(lines, random), np.exp(random.uniform(-0.15, 0.35)))


def _in_another_style(lines: list[Line], random: np.random.Generator) -> list[Line]:
    """At times with no intro; or strophic, with the tune of the chorus as a second strain of the verse."""
    if random.random() < _NO_INTRO:
        lines = lines[int(np.argmax([line.is_sung and line.function != "intro" for line in lines])) :]
    if random.random() < _STROPHIC:
        lines = [
            replace(line, function="verse") if line.function in ("pre-chorus", "chorus") else line for line in lines
        ]
    return lines


def in_todays_forms(folder: Path, hits: list[list[Line]], random: np.random.Generator) -> Iterator[LabelledSong]:
    """Each form of the Harmonix Set, played with the lines of some hit.

    Unlike Billboard's songs, many of these have a pre-chorus. Some are given one loop throughout, as rap often has.
    """
    donors = [own for own in map(_sections_by_function, hits) if "verse" in own and "chorus" in own]
    for path in sorted(folder.glob("*.txt")):
        rows = [row.split() for row in path.read_text("utf-8").splitlines() if row.strip()]
        music = _music_for_all(donors[random.integers(len(donors))], random)
        has_sung_outro, lines = random.random() < 0.4, []
        for (start, name), (end, _) in pairwise(rows):
            if name not in ("silence", "end"):
                function = _function(name)
                is_sung = function not in WORDLESS or (function == "outro" and has_sung_outro)
                phrases = cycle(next(music[function or "chorus"]))
                lack, line = float(end) - float(start), replace(next(phrases), opens=True)
                while line.opens or lack > line.seconds / 2:
                    lines.append(replace(line, function=function, is_sung=is_sung))
                    lack -= line.seconds
                    line = replace(next(phrases), opens=False)
        if 40 < sum(line.seconds for line in lines) < 330 and any(line.function == "chorus" for line in lines):
            noisy = [replace(line, chroma=line.chroma * random.gamma(3, 1, line.chroma.shape)) for line in lines]
            yield labelled(_in_another_style(noisy, random), np.exp(random.uniform(0, 0.2)))


def labelled(lines: list[Line], speed: float = 1.0) -> LabelledSong:
    """Only music without words is an intro, an instrumental or an outro here. A sung fade is left unnamed."""
    sums = np.cumsum(np.concatenate([line.chroma for line in lines]), axis=0, dtype=np.float64)
    frames = np.arange(0, len(sums), speed * _FRAME_RATE / CHROMA_RATE).astype(int)
    harmony = describe_harmony(np.diff(sums[frames], axis=0).reshape(-1, 2, 12))
    names: list[str | None] = []
    for is_sung, group in groupby(lines, lambda line: line.is_sung):
        run = list(group)
        is_rest = not is_sung and sum(line.seconds for line in run) > 2 * LONGEST_REST
        names += [None if (is_sung if line.function in WORDLESS else is_rest) else line.function for line in run]
    ends = np.cumsum([line.seconds for line in lines]) / speed
    playing = np.minimum(np.searchsorted(ends, np.arange(len(harmony.features)) + 0.5), len(lines) - 1)
    functions = np.array([FUNCTIONS.index(name) if name else -1 for name in names])[playing]
    starts = ends[:-1][np.array([line.opens for line in lines[1:]], bool) & (ends[:-1] > 2)]
    singer = Singer(np.array([line.is_sung for line in lines])[playing], functions, starts)
    return LabelledSong(Harmony(harmony.features, harmony.links.astype(np.float16)), functions, starts, singer)


def _function(label: str) -> str | None:
    return next((name for name, words in _SPELLINGS.items() if re.search(words, label)), None)


def _lines(path: Path, chroma: np.ndarray) -> Iterator[Line]:
    rows = [line.split("\t", 1) for line in path.read_text("utf-8").splitlines() if re.match(r"[\d.]+\t", line)]
    played = [number for number, (_, text) in enumerate(rows) if "|" in text]
    rows = rows[played[0] : played[-1] + 2]
    function, singing = None, False
    for (start, text), (end, _) in pairwise(rows):
        head, leads = text.partition("|")[0], text.rpartition("|")[2]
        if opens := bool(_function(head) or re.match(r"[A-Z]'*,", head)):
            function = _function(head)
        voiced = False
        for lead in filter(None, map(str.strip, leads.split(","))):
            is_voice = bool(re.search("voice|vocal", lead))
            voiced |= is_voice
            singing = is_voice and not lead.endswith(")") if lead.startswith("(") or is_voice else singing
        if len(frames := chroma[round(float(start) * _FRAME_RATE) : round(float(end) * _FRAME_RATE)]):
            yield Line(frames, function, opens, voiced or singing)


def _sections_by_function(lines: list[Line]) -> dict[str | None, list[list[Line]]]:
    sections: dict[str | None, list[list[Line]]] = {}
    for line in lines:
        own = sections.setdefault(line.function, [])
        if line.opens or not own:
            own.append([])
        own[-1].append(line)
    return sections


def _music_for_all(donor: dict[str | None, list[list[Line]]], random: np.random.Generator) -> dict[str, Iterator]:
    """For each function, the lines of one section after another. Lines played backwards are other music in the key."""
    music, luck = dict(donor), random.random()
    opening = random.integers(1, 3)  # today's verses keep to one progression; old ones often end like a pre-chorus
    music["verse"] = [section[:opening] for section in donor["verse"]]
    for function, source in (("pre-chorus", "verse"), ("bridge", "chorus")):
        backwards = [[replace(line, chroma=line.chroma[::-1]) for line in own[::-1]] for own in donor[source]]
        music.setdefault(function, backwards)
    if "pre-chorus" not in donor and "bridge" in donor and random.random() < 0.5:
        music["pre-chorus"], music["bridge"] = music["bridge"], music["pre-chorus"]
    if luck < _ONE_LOOP + _SHARED_CHORDS:
        loop = [section[:1] for section in donor[random.choice(["verse", "chorus"])]]
        music |= dict.fromkeys(FUNCTIONS if luck < _ONE_LOOP else ("verse", "chorus", *WORDLESS), loop)
    for function in WORDLESS:
        if function not in music or random.random() < 0.4:
            music[function] = music[random.choice(["verse", "chorus"])]
    return {function: cycle(music[function]) for function in FUNCTIONS}
