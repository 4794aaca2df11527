"""The McGill Billboard songs for the song network: their chroma, and the sections and voices of their charts."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from msa_cli.structure.learned.functions import WORDLESS
from msa_cli.structure.learned.song_network import CHROMA_RATE, FUNCTIONS, Harmony, describe_harmony
from msa_cli.training.song_network import LabelledSong

_FRAME_RATE = 44100 / 4096
_SPELLINGS = {
    "intro": "intro",
    "pre-chorus": "pre.?chorus",
    "chorus": "chorus|refrain",
    "verse": "(?<!pre-)verse",
    "bridge": "bridge",
    "instrumental": "solo|interlude|trans|instrumental|pre-verse",
    "outro": "outro|coda|ending",
}


def songs(folder: Path, versions: int = 1) -> Iterator[tuple[str, LabelledSong]]:
    """Each song with its artist: as it is, and in further ``versions`` faster or slower, and cut short."""
    random = np.random.default_rng(0)
    with (folder / "index.tsv").open(encoding="utf-8") as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    for row in rows:
        times, functions, opens, sung = _chart(folder / "charts" / f"{row['id']}.txt")
        if np.mean(functions >= 0) < 0.5 or not sung.any():
            continue
        # Only music without words is an intro, an instrumental or an outro here; a sung fade is left unnamed.
        functions[sung & np.isin(functions, [FUNCTIONS.index(name) for name in WORDLESS])] = -1
        with np.load(folder / "chroma" / f"{row['id']}.npz") as stored:
            sums = np.cumsum(stored["chroma"], axis=0, dtype=np.float64)
        for version in range(versions):
            speed, stop = np.exp(random.uniform(-0.15, 0.35)) if version else 1.0, times[-1]
            choruses_end = times[1:-1][opens[1:] & (functions[:-1] == FUNCTIONS.index("chorus"))]
            if version and len(choruses_end) and random.random() < 0.35:  # few songs fade out today
                stop = max(random.choice(choruses_end[-3:]) + 2, times[0] + 50)
            start = times[np.argmax(sung)] - 0.5 * speed if version and random.random() < 0.25 else times[0]  # no intro
            start, stop = max(start, times[0]), max(stop, start + 40)
            edges = np.arange(start, min(stop, len(sums) / _FRAME_RATE), speed / CHROMA_RATE)
            chroma = np.diff(sums[(edges * _FRAME_RATE).astype(int)], axis=0).reshape(-1, 2, 12)
            harmony = describe_harmony(chroma)
            middles = start + speed * (np.arange(len(harmony.features)) + 0.5)
            lines = np.minimum(np.searchsorted(times, middles) - 1, len(functions) - 1)
            starts = (times[1:-1][opens[1:] & (times[1:-1] > start + 2)] - start) / speed
            compact = Harmony(harmony.features, harmony.links.astype(np.float16))
            yield row["artist"], LabelledSong(compact, sung[lines].astype(float), functions[lines], starts)


def _chart(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The times around a chart's lines; and for each, its function, whether it opens a section, whether it is sung."""
    rows = [line.split("\t", 1) for line in path.read_text("utf-8").splitlines() if re.match(r"[\d.]+\t", line)]
    played = [number for number, (_, text) in enumerate(rows) if "|" in text]
    rows = rows[played[0] : played[-1] + 2]
    functions, opens, sung, function, singing = [], [], [], -1, False
    for _, text in rows[:-1]:
        head, leads = text.partition("|")[0], text.rpartition("|")[2]
        named = next((FUNCTIONS.index(name) for name, words in _SPELLINGS.items() if re.search(words, head)), -1)
        opens.append(named >= 0 or bool(re.match(r"[A-Z]'*,", head)))
        function = named if opens[-1] else function
        voiced = False
        for lead in filter(None, map(str.strip, leads.split(","))):
            is_voice = bool(re.search("voice|vocal", lead))
            voiced |= is_voice
            singing = is_voice and not lead.endswith(")") if lead.startswith("(") or is_voice else singing
        functions.append(function)
        sung.append(voiced or singing)
    return np.array([float(time) for time, _ in rows]), np.array(functions), np.array(opens), np.array(sung)
