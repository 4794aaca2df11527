"""How good the excerpts, fits and loops of the songs in sung/ are, from the audio file to the written file."""

import tempfile
from argparse import Namespace
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile

import msa_cli
from benchmarks.joins import LEAST_RANK, JoinJudge, log_mel
from benchmarks.measuring import print_table, read_audio

_EXCERPT, _SHORTEST, _SHORT = 15.0, 30.0, 60.0  # seconds
_LONGER = 1.5  # times
_CUE = 20.0
_HALF_FRAME = 1 / 120
_SOME_CHORUS = 4.0  # seconds
_FADE = 40.0  # seconds
_MOST_STEP = 1.5  # decibels
_ENDING_DB, _ENDING_SLACK, _LEAST_ENDING = -30.0, 0.5, 2.0
_LINE_MARGINS = np.array([0.05, -0.05])
_SAME_WORD = 0.25  # seconds
_PLACED = "Fits to 60 s with a chorus at 0:20, good joins and the song's own ending"
_WITH_CHORUS = "Fits to 30 s with the song's own ending and 4 s of chorus"
_LEVEL = "Joins with a step of at most 1.5 dB, in songs given a 40 s fade"
_TARGETS = {
    "Lengths exact to the sample": 1.0,
    "Fits that end with the song's own ending": 0.9,
    "Good joins and loops": 0.9,
    "Time of a 15 s excerpt in a chorus": 0.75,
    _PLACED: 0.8,
    _WITH_CHORUS: 0.85,
    _LEVEL: 1.0,
}


def sung_songs(arguments: Namespace) -> list[Path]:
    return sorted(path for path in (arguments.data / "sung").iterdir() if path.suffix in (".mp3", ".ogg"))


def _last_sound(source: np.ndarray, rate: int) -> float:
    size = rate // 10
    power = np.square(source[: len(source) // size * size]).reshape(-1, size * source.shape[1]).mean(axis=1)
    return (np.flatnonzero(power > power.max() * 10 ** (_ENDING_DB / 10))[-1] + 1) / 10


def _ends_as_the_song(edit: msa_cli.Edit, written: np.ndarray, source: np.ndarray) -> bool:
    """Whether the last piece plays the song's last sound, give or take half a second, and the file holds that."""
    size = edit.rate // 10
    last_sound = _last_sound(source, edit.rate)
    start, end = edit.pieces[-1]
    if end < last_sound - _ENDING_SLACK or start > last_sound - _LEAST_ENDING:
        return False
    first = round((last_sound - _LEAST_ENDING + 0.2) * edit.rate)
    place = first + round(((edit.joins[-1].time if edit.joins else 0) - start) * edit.rate)
    return np.array_equal(written[place : place + size], source[first : first + size])


def _choruses(song: Path) -> list[tuple[float, float]]:
    rows = [line.split("\t") for line in song.with_suffix(".lab").read_text("utf-8").splitlines()]
    return [(float(first), float(last)) for first, last, name in rows if name == "chorus"]


def _singing_at(song: Path, times: tuple[float, float]) -> tuple[bool, bool]:
    """Whether a join lies outside the sung lines, and whether it does or else leads from a word into the same word.

    Only lines are labelled, not words. Two places count as the same word if both are as far into a line of a chorus.
    """
    lines = np.loadtxt(song.parent / "vocals" / f"{song.stem}.tsv", ndmin=2) + _LINE_MARGINS
    into_line = [next((time - start for start, end in lines if start < time < end), None) for time in times]
    if into_line[0] is None or into_line[1] is None:
        return (into_line == [None, None],) * 2
    in_chorus = all(any(start <= time < end for start, end in _choruses(song)) for time in times)
    return False, in_chorus and abs(into_line[0] - into_line[1]) < _SAME_WORD


def _chorus_share(song: Path, start: float, end: float) -> list[float]:
    """One value, or none for a song with no chorus."""
    spans = _choruses(song)
    return [sum(max(0.0, min(end, b) - max(start, a)) for a, b in spans) / (end - start)] if spans else []


def _joins_outside_lines(song: Path, edit: msa_cli.Edit) -> list[bool]:
    return [_singing_at(song, (join.leaves, join.enters))[0] for join in edit.joins]


def _chorus_at_the_cue(edit: msa_cli.Edit) -> float | None:
    """The start of the found chorus that the pieces put within half a video frame of the cue, if there is one."""
    places = [0.0, *(join.time for join in edit.joins)]
    for section in edit.result.sections:
        for place, (start, end) in zip(places, edit.pieces, strict=True):
            is_on_time = start <= section.start < end and abs(place + section.start - start - _CUE) < _HALF_FRAME
            if section.function == "chorus" and is_on_time:
                return section.start
    return None


class _Song:
    """Edits one song, and adds what it measures to ``found``, and each judged join to ``judged``."""

    def __init__(self, path: Path, scratch: Path, found: dict[str, list[float]], judged: list[tuple]) -> None:
        self.path = path
        self.scratch = scratch
        self.found = found
        self.judged = judged
        self.analysis = msa_cli.analyze(path)
        self.source, self.rate = read_audio(path)
        self.judge = JoinJudge(log_mel(path), self.analysis.beats, self.analysis.downbeats)
        self.lengths = {"fits to 60 s": _SHORT, "fits to 1.5 times": _LONGER * len(self.source) / self.rate}

    def excerpt_and_loop(self) -> None:
        excerpt = msa_cli.excerpt(self.path, _EXCERPT, result=self.analysis)
        self._written(excerpt, _EXCERPT)
        self.found["Time of a 15 s excerpt in a chorus"] += _chorus_share(self.path, *excerpt.pieces[0])
        loop = msa_cli.loop(self.path, result=self.analysis)
        self._written(loop, loop.pieces[0][1] - loop.pieces[0][0])
        self.found["Good joins and loops"] += self._good_joins(loop, "loops")

    def fits(self) -> None:
        found = self.found
        for kind, length in self.lengths.items():
            edit = msa_cli.fit(self.path, length, result=self.analysis)
            found["Fits that end with the song's own ending"].append(self._has_the_ending(edit, length))
            found["Fits that start with the song's first sound"].append(edit.pieces[0][0] <= edit.song.audible[0])
            found["Fits with at most two joins"].append(len(edit.joins) <= 2)
            found["Fits that add silence"].append(edit.padding > 0)
            found["Good joins and loops"] += self._good_joins(edit, kind)
            found["Joins of fits outside the sung lines"] += _joins_outside_lines(self.path, edit)
            found["Joins of fits outside them, or from a word into the same"] += [
                _singing_at(self.path, (join.leaves, join.enters))[1] for join in edit.joins
            ]

    def fits_with_lyrics(self) -> None:
        """On the same sections. The lyrics start each line where its label does, but give no ends."""
        lyrics = self.path.parent / "lyrics" / f"{self.path.stem}.lrc"
        for length in self.lengths.values():
            edit = msa_cli.fit(self.path, length, result=self.analysis, lyrics=lyrics)
            self._good_joins(edit, "fits with lyrics")
            self.found["Joins of fits outside the sung lines, with lyrics"] += _joins_outside_lines(self.path, edit)

    def fit_with_a_cue(self) -> None:
        """A song in which no chorus is found counts as a failure."""
        if not any(section.function == "chorus" for section in self.analysis.sections):
            self.found[_PLACED].append(False)
            return
        edit = msa_cli.fit(self.path, _SHORT, at=("chorus", _CUE), result=self.analysis)
        start = _chorus_at_the_cue(edit)
        are_good = self._good_joins(edit, "fits with a cue")
        self.found[_PLACED].append(self._has_the_ending(edit, _SHORT) and start is not None and all(are_good))
        self.found["Cues within 3 s of a labelled chorus's start"].append(
            start is not None and any(abs(start - first) < 3 for first, _ in _choruses(self.path))
        )

    def shortest_fit(self) -> None:
        edit = msa_cli.fit(self.path, _SHORTEST, result=self.analysis)
        self._good_joins(edit, "fits to 30 s")
        seconds = sum((end - start) * _chorus_share(self.path, start, end)[0] for start, end in edit.pieces)
        self.found[_WITH_CHORUS].append(self._has_the_ending(edit, _SHORTEST) and seconds >= _SOME_CHORUS)

    def fits_of_a_fade(self) -> None:
        """The gain falls in a straight line to the last sound. A join's step is that between its two gains."""
        end = _last_sound(self.source, self.rate)

        def gains(times: np.ndarray) -> np.ndarray:
            return np.clip((end - times) / _FADE, 1e-6, 1)

        faded = self.source * gains(np.arange(len(self.source)) / self.rate).astype(np.float32)[:, None]
        analysis = msa_cli.analyze(faded, sample_rate=self.rate)
        for length in (_SHORTEST, *self.lengths.values()):
            for join in msa_cli.fit(faded, length, sample_rate=self.rate, result=analysis).joins:
                leaving, entering = 20 * np.log10(gains(np.array([join.leaves, join.enters])))
                self.found[_LEVEL].append(abs(leaving - entering) <= _MOST_STEP)

    def _written(self, edit: msa_cli.Edit, length: float) -> np.ndarray:
        edit.save(self.scratch / "edit.wav")
        written = soundfile.read(self.scratch / "edit.wav", dtype="float32", always_2d=True)[0]
        self.found["Lengths exact to the sample"].append(len(written) == round(length * self.rate))
        return written

    def _has_the_ending(self, edit: msa_cli.Edit, length: float) -> bool:
        return _ends_as_the_song(edit, self._written(edit, length), self.source)

    def _good_joins(self, edit: msa_cli.Edit, kind: str) -> list[bool]:
        verdicts = [self.judge(join.leaves, join.enters) for join in edit.joins]
        self.judged += [(self.path.stem, kind, *pair) for pair in zip(edit.joins, verdicts, strict=True)]
        are_good = [verdict.good for verdict in verdicts]
        self.found[f"Good joins of {kind}"] += are_good
        self.found["Joins that match better than 95 % of the pairs of downbeats"] += [
            verdict.bar_rank >= LEAST_RANK for verdict in verdicts
        ]
        return are_good


def run(arguments: Namespace) -> bool:
    found: dict[str, list[float]] = defaultdict(list)
    judged: list[tuple] = []
    with tempfile.TemporaryDirectory() as scratch:
        for path in sung_songs(arguments):
            song = _Song(path, Path(scratch), found, judged)
            song.excerpt_and_loop()
            song.fits()
            song.fits_with_lyrics()
            song.fits_of_a_fade()
            if _choruses(path):
                song.fit_with_a_cue()
                song.shortest_fit()
    print_table(
        ["Measure", "Found", "Of", "Target"],
        [
            [name, f"{np.mean(found[name]):.0%}", len(found[name]), f"{_TARGETS[name]:.0%}" if name in _TARGETS else ""]
            for name in [*_TARGETS, *sorted(set(found) - set(_TARGETS))]
        ],
    )
    print_table(
        ["Worst joins", "", "Leaves", "Enters", "Quality", "Better than", "Lag, ms"],
        [
            [
                name,
                kind,
                f"{j.leaves:.3f}",
                f"{j.enters:.3f}",
                f"{j.quality:.2f}",
                f"{v.rank:.1%}",
                f"{1000 * v.lag:.0f}",
            ]
            for name, kind, j, v in sorted(judged, key=lambda row: (row[3].good, row[3].rank))[:8]
        ],
    )
    return all(np.mean(found[name]) >= target for name, target in _TARGETS.items())
