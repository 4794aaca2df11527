"""How good the excerpts, fits and loops of the songs in sung/ are, from the audio file to the written file."""

import tempfile
from argparse import Namespace
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile

import msa_cli
from benchmarks.measuring import print_table

_SHORT, _LONGER, _EXCERPT = 60.0, 1.5, 15.0
_ENDING_DB, _ENDING_SLACK, _LEAST_ENDING = -30.0, 0.5, 2.0
_LINE_MARGINS = np.array([0.05, -0.05])
_SAME_WORD = 0.25  # seconds
_TARGETS = {
    "Lengths exact to the sample": 1.0,
    "Fits that end with the song's own ending": 0.9,
    "Good joins and loops": 0.9,
    "Time of a 15 s excerpt in a chorus": 0.75,
}


def sung_songs(arguments: Namespace) -> list[Path]:
    return sorted(path for path in (arguments.data / "sung").iterdir() if path.suffix in (".mp3", ".ogg"))


def _ends_as_the_song(edit: msa_cli.Edit, written: np.ndarray, source: np.ndarray) -> bool:
    """Whether the last piece plays the song's last sound, give or take half a second, and the file holds that."""
    size = edit.rate // 10
    power = np.square(source[: len(source) // size * size]).reshape(-1, size * source.shape[1]).mean(axis=1)
    last_sound = (np.flatnonzero(power > power.max() * 10 ** (_ENDING_DB / 10))[-1] + 1) / 10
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


def run(arguments: Namespace) -> bool:
    from benchmarks.joins import LEAST_RANK, JoinJudge, log_mel
    from benchmarks.measuring import read_audio

    found: dict[str, list[float]] = defaultdict(list)
    judged = []
    with tempfile.TemporaryDirectory() as scratch:
        for song in sung_songs(arguments):
            analysis, (source, rate) = msa_cli.analyze(song), read_audio(song)
            judge = JoinJudge(log_mel(song), analysis.beats, analysis.downbeats)
            lengths = {"excerpt": _EXCERPT, "fits to 60 s": _SHORT, "fits to 1.5 times": _LONGER * len(source) / rate}
            for kind, length in (*lengths.items(), ("loops", None)):
                task = msa_cli.excerpt if kind == "excerpt" else msa_cli.fit if length else msa_cli.loop
                edit = task(song, length, result=analysis)
                edit.save(Path(scratch, "edit.wav"))
                written = soundfile.read(Path(scratch, "edit.wav"), dtype="float32", always_2d=True)[0]
                wanted = length or edit.pieces[0][1] - edit.pieces[0][0]
                found["Lengths exact to the sample"].append(len(written) == round(wanted * rate))
                if task is msa_cli.excerpt:
                    found["Time of a 15 s excerpt in a chorus"] += _chorus_share(song, *edit.pieces[0])
                if task is msa_cli.fit:
                    found["Fits that end with the song's own ending"].append(_ends_as_the_song(edit, written, source))
                    found["Fits that start with the song's first sound"].append(
                        edit.pieces[0][0] <= edit.song.audible[0]
                    )
                    found["Fits with at most two joins"].append(len(edit.joins) <= 2)
                    found["Fits that add silence"].append(edit.padding > 0)
                for join in edit.joins:
                    verdict = judge(join.leaves, join.enters)
                    judged.append((verdict.rank, song.stem, kind, join, verdict))
                    found["Good joins and loops"].append(verdict.good)
                    found[f"Good joins of {kind}"].append(verdict.good)
                    found["Joins that match better than 95 % of the pairs of downbeats"].append(
                        verdict.bar_rank >= LEAST_RANK
                    )
                    outside, whole_words = _singing_at(song, (join.leaves, join.enters))
                    found["Joins outside the sung lines"].append(outside)
                    if task is msa_cli.fit:
                        found["Joins of fits outside the sung lines"].append(outside)
                        found["Joins of fits outside them, or from a word into the same"].append(whole_words)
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
            [name, kind, f"{j.leaves:.3f}", f"{j.enters:.3f}", f"{j.quality:.2f}", f"{rank:.1%}", f"{1000 * v.lag:.0f}"]
            for rank, name, kind, j, v in sorted(judged, key=lambda row: (row[4].good, row[0]))[:8]
        ],
    )
    return all(np.mean(found[name]) >= target for name, target in _TARGETS.items())
