"""The pieces whose beats are exact, because their audio is made here from notes."""

import os
import re
import subprocess
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import mido
import numpy as np

from models.beats import debian
from models.beats.blues import compose_blues
from models.beats.chamber import compose_chamber
from models.beats.composing import BALLADS, MELODY, SECONDS, Composition, beat_times, compose, melody
from models.beats.electronic import electronic_stems, metronome, noise
from models.beats.midi import DRUM_CHANNEL, Event, Score, Synthesiser, read_score
from models.beats.pieces import Piece, is_held_out
from msa_cli.bars.beats import Beats
from msa_cli.formats.read.beat_files import read_beats

Maker = Callable[[np.random.Generator], Piece | None]

_COUNTS = {"band": 260, "ballad": 200, "blues": 140, "chamber": 200, "electronic": 160, "metronome": 40, "noise": 30}
_LONGEST = {"rwc-pop": 260, "rwc-other": 150, "midi": 90}  # seconds
_CHORDS = ("C", "C", "Dm", "Em", "F", "F", "G", "G7", "Am", "Am7", "Bb", "D7", "E7", "Fm", "Csus4")
_SLOW_STYLES = re.compile("slow|ballad|bossa|blues|reggae|hymn|lullaby|hiphop|rap|soul|128|68", re.IGNORECASE)
_FAST_STYLES = re.compile("fast|quick|bop|swing|jazz|jive|twist|roll|waltz|ska|dixie|boog|fox", re.IGNORECASE)


def render_all(data: Path, work: Path) -> None:
    """Write the pieces that ``work/pieces`` lacks, a folder for each source."""
    fonts = [path for _, path in debian.files(debian.SOUND_FONTS, (".sf2",), work)]
    for name, make in _makers(Synthesiser(fonts), data, work):
        path = work / "pieces" / f"{name}.npz"
        if not path.exists() and (piece := make(np.random.default_rng(zlib.crc32(name.encode())))) and piece.stems:
            piece.save(path)


def _makers(synthesiser: Synthesiser, data: Path, work: Path) -> Iterator[tuple[str, Maker]]:
    for number in range(max(_COUNTS.values())):
        makers = {
            "band": partial(_composed, synthesiser, compose),
            "ballad": partial(_composed, synthesiser, partial(compose, styles=BALLADS)),
            "blues": partial(_composed, synthesiser, compose_blues),
            "chamber": partial(_composed, synthesiser, compose_chamber),
            "electronic": _electronic,
            "metronome": _metronome,
            "noise": lambda rng: Piece.of_audio([noise(rng)], Beats.none()),
        }
        yield from ((f"{source}/{number}", make) for source, make in makers.items() if number < _COUNTS[source])
    for path in sorted({path.name: path for path in sorted(data.glob("rwc-*/midi/*.mid"))}.values()):
        source = "rwc-pop" if path.stem.startswith("RWC_P") else "rwc-other"
        if not is_held_out(path.stem):
            yield f"{source}/{path.stem}", partial(_rwc, synthesiser, path, _LONGEST[source])
    for name, path in debian.files(debian.MIDI_MUSIC, (".mid",), work):
        yield f"midi/{name}", partial(_game_music, synthesiser, path)
    mma = debian.unpacked("mma", work) / "usr"
    for path in sorted(mma.glob("share/mma/lib/*/*.mma")):
        yield f"styles/{path.parent.name}_{path.stem}", partial(_accompaniment, synthesiser, mma, path)


def _played(synthesiser: Synthesiser, score: Score, seconds: float, rng: np.random.Generator) -> Piece:
    struck = [time for time, _, name, arguments in score.events if name == "noteon" and arguments[1]]
    stop = min(seconds, struck[-1] + 2)
    beats = score.beats.between(struck[0] - 0.1, min(stop, struck[-1] + 0.1))
    return Piece.of_audio(synthesiser.stems(score, 0, stop, rng), beats)


def _events(composition: Composition, rng: np.random.Generator) -> list[Event]:
    """The notes as players would play them: a little early or late."""
    times, sloppiness = composition.beats.times, rng.choice([0, 0.006, 0.012])
    events: list[Event] = [(0, part, "program_change", (int(n),)) for part, n in composition.programs.items()]
    for start, length, channel, pitch, velocity in composition.notes:
        on, off = np.interp([start, start + length], np.arange(len(times)), times) + rng.normal(0, sloppiness)
        events += [(on, channel, "noteon", (int(pitch), int(velocity)))]
        events += [(max(on + 0.02, off - 0.03), channel, "noteon", (int(pitch), 0))]
    return sorted(events, key=lambda event: event[0])


def _composed(synthesiser: Synthesiser, composer: Callable[..., Composition], rng: np.random.Generator) -> Piece:
    composition = composer(rng)
    return _played(synthesiser, Score(_events(composition, rng), composition.beats), SECONDS, rng)


def _electronic(rng: np.random.Generator) -> Piece:
    composition = compose(rng)
    return Piece.of_audio(electronic_stems(composition, rng), composition.beats)


def _metronome(rng: np.random.Generator) -> Piece:
    samples, beats = metronome(rng)
    return Piece.of_audio([samples], beats)


def _rwc(synthesiser: Synthesiser, path: Path, seconds: float, rng: np.random.Generator) -> Piece:
    beats = read_beats(path.parents[1] / "beats" / f"{path.stem}.csv")
    return _played(synthesiser, Score(read_score(path).events, beats), seconds, rng)


def _game_music(synthesiser: Synthesiser, path: Path, rng: np.random.Generator) -> Piece | None:
    """None unless the file's own bars fit its notes: more of the long notes start on the downbeats than elsewhere."""
    try:
        score = read_score(path)
    except (OSError, EOFError, ValueError, mido.KeySignatureError):
        return None
    beats, sounding, starts, lengths = score.beats, {}, [], []
    for time, part, name, arguments in score.events:
        if name == "noteon" and part % 16 != DRUM_CHANNEL:
            if (start := sounding.pop((part, arguments[0]), None)) is not None:
                starts.append(start)
                lengths.append(min(time - start, 1))
            if arguments[1]:
                sounding[part, arguments[0]] = time
    if len(beats.times) < 48 or not starts or not 55 <= (beats.tempo or 0) <= 200:
        return None
    places = np.interp(starts, beats.downbeats, np.arange(len(beats.downbeats)))
    weights = np.bincount(np.round(places * 48).astype(int) % 48, lengths, 48)
    is_on_grid = weights[0] >= max(0.12 * weights.sum(), 1.05 * weights[1:].max())
    return _played(synthesiser, score, _LONGEST["midi"], rng) if is_on_grid else None


def _accompaniment(synthesiser: Synthesiser, mma: Path, style: Path, rng: np.random.Generator) -> Piece | None:
    """Random chords in the grooves of one of MMA's styles, under a random melody."""
    text = style.read_text(errors="replace")
    grooves = [name for name in re.findall(r"(?im)^DefGroove\s+(\S+)", text) if not re.search("(?i)end|intro", name)]
    metres = set(re.findall(r"(?im)^Time\s+(\S+)", text))
    if not grooves or len(metres) != 1 or (metre := metres.pop()) not in ("2", "3", "4", "5", "6"):
        return None
    tempi = (
        (62, 110) if _SLOW_STYLES.search(style.stem) else (115, 190) if _FAST_STYLES.search(style.stem) else (85, 140)
    )
    count = 2 if metre == "6" else int(metre)
    bpm = rng.uniform(50, 90) if metre == "6" else rng.uniform(*tempi)
    sections = int(SECONDS * bpm / 60 / count / 4) + 1
    lines = [f"RndSeed {rng.integers(1 << 30)}", f"Use {style}", "Tempo 60", f"Transpose {rng.integers(-5, 7)}"]
    for _ in range(sections):
        lines.append(f"Groove {rng.choice(grooves)}")
        for _ in range(4):
            first, second = rng.choice(_CHORDS, 2)
            bar = f"{first} / {second}" if count == 4 and rng.random() < 0.2 else first
            lines.append(lines[-1] if lines[-1] in _CHORDS and rng.random() < 0.25 else bar)
    with TemporaryDirectory() as folder:
        source = Path(folder, "piece.mma")
        source.write_text("\n".join(lines) + "\n")
        environment = os.environ | {"MMA_HOME": str(mma / "share/mma"), "PYTHONDONTWRITEBYTECODE": ""}
        subprocess.run([sys.executable, "-S", mma / "bin/mma", source], env=environment, capture_output=True)
        if not source.with_suffix(".mid").exists():
            return None
        events = read_score(source.with_suffix(".mid")).events
    times = beat_times(4 * sections * count + 1, bpm, rng)
    clock = np.arange(len(times)) * int(metre) / count  # at 60 BPM, a second is one of MMA's beats
    events = [(float(np.interp(time, clock, times)), *rest) for time, *rest in events]
    beats = Beats(times, np.arange(len(times)) % count + 1)
    scale = 48 + rng.integers(12) + np.cumsum(np.tile([2, 2, 1, 2, 2, 2, 1], 3))
    tune = melody([count] * 4 * sections, scale, 1 if rng.random() < 0.6 else 3 if metre == "6" else 2, rng)
    events += _events(Composition(tune, {MELODY: rng.choice([52, 53, 65, 73, 40, 56])}, beats), rng)
    return _played(synthesiser, Score(sorted(events, key=lambda event: event[0]), beats), SECONDS, rng)
