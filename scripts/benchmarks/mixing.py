"""DJ mixes made from whole songs, with the time of each crossfade."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import soxr

from msa_cli.audio import level
from msa_cli.audio.mono import RATE

_FADES = (8.0, 30.0)  # seconds
_SHORTEST_ALONE = 20.0  # seconds for which each song plays by itself
_SHORTEST_EXCERPT = 90.0


@dataclass(frozen=True, eq=False)
class Record:
    """A song for the mix, mono at 44.1 kHz. Its downbeats are in seconds."""

    samples: np.ndarray
    tempo: float
    downbeats: np.ndarray

    def at_tempo(self, tempo: float) -> "Record":
        """Played faster or slower, as on a turntable, to this tempo or the nearest of its octaves."""
        speed = 2 ** ((np.log2(tempo / self.tempo) + 0.5) % 1 - 0.5)
        samples = soxr.resample(self.samples, RATE * speed, RATE, quality="LQ")
        return Record(samples, self.tempo * speed, self.downbeats / speed)


def make_mix(
    records: Sequence[Record], seed: int, *, matched: bool, excerpts: bool
) -> tuple[np.ndarray, list[tuple[float, float]]]:
    """The songs in a random order at one loudness, and the start and end of each crossfade.

    If ``matched``, all have one tempo and their bar lines meet. With ``excerpts``, each plays only in part, so that
    no intro or ending gives the change away. Fades are linear or of equal power.
    """
    random = np.random.default_rng(seed)
    tempo = float(np.median([record.tempo for record in records]))
    parts, fades, playing, bars, length = [], [], np.empty(0, np.float32), np.empty(0), 0
    for number in random.permutation(len(records)):
        record = records[number].at_tempo(tempo) if matched else records[number]
        heard = level.measure(record.samples, RATE)
        start, stop = heard.start, heard.stop
        if excerpts and stop - start > _SHORTEST_EXCERPT:
            seconds = random.uniform(_SHORTEST_EXCERPT, stop - start)
            start = random.uniform(start, stop - seconds)
            stop = start + seconds
        if matched:
            start = record.downbeats[record.downbeats >= start][0]
        song = record.samples[round(start * RATE) : round(stop * RATE)] * np.float32(0.1 / heard.rms)
        if len(playing):
            room = min(len(playing) / RATE - _SHORTEST_ALONE, (len(song) / RATE - _SHORTEST_ALONE) / 2)
            size = round(max(_FADES[0], min(room, random.uniform(*_FADES))) * RATE)
            entry = len(playing) - size
            if matched:
                entry = round(bars[bars * RATE <= entry][-1] * RATE)
            rise = np.linspace(0, 1, size, dtype=np.float32) ** random.choice([0.5, 1]).item()
            parts += [playing[:entry], playing[entry : entry + size] * rise[::-1] + song[:size] * rise]
            length += entry + size
            fades.append(((length - size) / RATE, length / RATE))
            song, start = song[size:], start + size / RATE
        playing, bars = song, record.downbeats - start
    return np.concatenate([*parts, playing]), fades


def count_found(changes: Sequence[float], fades: Sequence[tuple[float, float]]) -> int:
    """How many fades hold a change. Every other change, a second one in a fade too, is false."""
    return sum(any(start <= time <= stop for time in changes) for start, stop in fades)
