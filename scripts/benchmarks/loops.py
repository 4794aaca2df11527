"""``msa loop`` beside PyMusicLooper, and the time of ``msa fit``: whole commands, compiled code warm, nothing cached.

PyMusicLooper is installed into an environment of its own. Every third song of sung/ is used, unless --all-songs.
"""

import json
import re
import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path

import numpy as np

import msa_cli
from benchmarks import peers
from benchmarks.editing import sung_songs
from benchmarks.measuring import MSA, measure, print_table, read_audio
from environment import python_of
from msa_cli.audio.encode import write_audio

_LOOPER = peers.FOLDER / "looper"
_TIMES_FASTER = 3


def _install() -> None:
    if not (ready := _LOOPER / "ready").exists():
        print(f"Installing PyMusicLooper into {_LOOPER}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", _LOOPER], check=True)
        subprocess.run([python_of(_LOOPER), "-m", "pip", "install", "-q", "pymusiclooper==3.6.0"], check=True)
        ready.touch()


def _peer_loop(song: Path, scratch: Path) -> tuple[float, float, float]:
    """The seconds that it takes, and the start and end of its best loop."""
    points = scratch / "loops.txt"
    points.unlink(missing_ok=True)
    options = ["--path", song, "--export-to", "txt", "--fmt", "seconds", "--output-dir", scratch]
    seconds = measure([python_of(_LOOPER), "-m", "pymusiclooper", "export-points", *options]).seconds
    start, end = map(float, points.read_text("utf-8").split()[:2])
    return seconds, start, end


def run(arguments: Namespace) -> bool:
    from benchmarks.joins import JoinJudge, log_mel

    _install()
    songs = sung_songs(arguments)[:: 1 if arguments.all_songs else 3]
    rows, loops, times = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        plan, wav, short = scratch / "plan.json", scratch / "edit.wav", scratch / "short.wav"
        samples, rate = read_audio(songs[0])
        write_audio(short, samples[: 45 * rate], rate)
        _peer_loop(short, scratch)
        measure([*MSA, "loop", short])
        for song in songs:
            peer_seconds, *peer_points = _peer_loop(song, scratch)
            looping = measure([*MSA, "loop", song, "--no-cache", "--force", "-o", wav, "--plan", plan]).seconds
            [piece] = json.loads(plan.read_bytes())["pieces"]
            fitting = measure([*MSA, "fit", song, "--length", "60", "--no-cache", "--force", "-o", wav, "-v"])
            stages = re.findall(r"^(\w+): ([\d.]+) s$", fitting.stderr, re.MULTILINE)
            beyond = sum(float(seconds) for stage, seconds in stages if stage in ("samples", "fit", "writing"))
            analysing = measure([*MSA, "segment", song, "--no-cache"]).seconds

            beats = msa_cli.track_bars(song)
            judge = JoinJudge(log_mel(song), beats.beats, beats.downbeats)
            points = [(piece["start"], piece["end"]), peer_points]
            loops.append([judge(end, start) for start, end in points])
            times.append([looping, peer_seconds, beyond, analysing])
            cells = [
                f"{end - start:.0f} s, {v.rank:.1%}, {1000 * v.lag:.0f} ms"
                for (start, end), v in zip(points, loops[-1], strict=True)
            ]
            rows.append([song.stem, *cells, *(f"{seconds:.2f}" for seconds in times[-1])])
    header = ["Song", "msa: length, better than, lag", "PyMusicLooper"]
    print_table(
        [*header, "`msa loop`, s", "PyMusicLooper, s", "A fit beyond the analysis, s", "`msa segment`, s"], rows
    )
    means = [
        [np.mean([getattr(verdict, name) for verdict in side]) for name in ("good", "rank", "distance")]
        for side in zip(*loops, strict=True)
    ]
    looping, peer_seconds, beyond, analysing = np.mean(times, axis=0)
    print_table(
        ["", "Good loops", "Better than", "Difference, dB", "Seconds"],
        [
            [name, f"{good:.0%}", f"{rank:.1%}", f"{distance:.2f}", f"{seconds:.2f}"]
            for name, (good, rank, distance), seconds in zip(
                ("`msa loop`", "PyMusicLooper"), means, (looping, peer_seconds), strict=True
            )
        ],
    )
    print(f"A fit to 60 s takes {beyond:.2f} s beyond the analysis, which takes {analysing:.2f} s.\n")
    as_good = means[0][0] >= means[1][0] and means[0][1] >= means[1][1]
    return bool(as_good and _TIMES_FASTER * looping <= peer_seconds and beyond < analysing)
