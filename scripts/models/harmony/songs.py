"""What the model learns from: Billboard's chroma, rendered RWC-Pop, composed pieces, and sounds with no harmony."""

import csv
import re
import subprocess
import tempfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import mido
import mir_eval
import numpy as np

from models.beats import debian
from models.beats.midi import Synthesiser
from models.harmony import composing
from msa_cli.audio import mono
from msa_cli.harmony.chroma import FRAME_SECONDS, Notes, nnls_notes
from msa_cli.harmony.network import QUALITIES

FOLDS = 3
SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
_DRUM_CHANNEL = 9


@dataclass(frozen=True, eq=False)
class Song:
    name: str
    fold: int | None  # None for one that is never scored
    notes: Notes  # those of Billboard have no semitones
    intervals: np.ndarray  # (chords, 2) seconds
    chords: list[str]
    tonics: list[tuple[float, int]] = field(default_factory=list)  # the start of each, and its pitch class
    sections: list[float] = field(default_factory=list)  # the starts of those that people labelled

    @property
    def chroma(self) -> np.ndarray:
        return self.notes.chroma

    @property
    def duration(self) -> float:
        return len(self.chroma) * FRAME_SECONDS

    def chord_at(self, frames: np.ndarray) -> np.ndarray:
        """Indices into ``chords``."""
        return np.maximum(np.searchsorted(self.intervals[:, 0], frames * FRAME_SECONDS, "right") - 1, 0)

    def tonic_at(self, frames: np.ndarray) -> np.ndarray:
        starts, tonics = np.array(self.tonics).T
        return tonics[np.maximum(np.searchsorted(starts, frames * FRAME_SECONDS, "right") - 1, 0)].astype(int)


@cache
def right_answers(label: str) -> np.ndarray:
    """(61,) bool: the classes that count as right for a label. A chord with no third may have any quality."""
    answers = np.zeros(12 * len(QUALITIES) + 1, bool)
    root, notes, _ = mir_eval.chord.encode(label)
    if label in ("N", "X"):
        answers[-1 if label == "N" else slice(None)] = True
        return answers
    if notes[4]:
        qualities = ["7" if notes[10] else "maj7" if notes[11] else "maj"]
    else:
        qualities = ["min7" if notes[10] else "min"] if notes[3] else list(QUALITIES)
    answers[[root * len(QUALITIES) + QUALITIES.index(quality) for quality in qualities]] = True
    return answers


def billboard(data: Path) -> Iterator[Song]:
    """All songs that name the same artist first lie in one fold."""
    folder = data / "billboard"
    with (folder / "index.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        name, artist = row["id"], row["artist"].lower().removeprefix("the ")
        for joint in (",", " & ", " and ", " with "):
            artist = artist.partition(joint)[0]
        from_a = np.load(folder / f"chroma/{name}.npz")["chroma"].reshape(-1, 2, 12).astype(np.float32) / 50
        chords = _chords(line.split() for line in (folder / f"chords/{name}.lab").read_text().splitlines() if line)
        fold = zlib.crc32(artist.encode()) % FOLDS
        chart = (folder / f"charts/{name}.txt").read_text("utf-8")
        sections = [float(start) for start in re.findall(r"(?m)^([\d.]+)\t[A-Z]'*,", chart)]
        notes = Notes(np.roll(from_a, 9, axis=2), np.empty((len(from_a), 0, 84), np.float16), 0.0)
        yield Song(name, fold, notes, *chords, _tonics(chart), sections)


def renderings(data: Path, audio: Path, work: Path) -> Iterator[Song]:
    for n, labels in enumerate(sorted((data / "rwc-pop/chords").glob("*.csv"))):
        notes = _kept_notes(work, labels.stem, partial(_samples, audio / f"{labels.stem}.wav"))
        rows = (line.split(";") for line in labels.read_text().splitlines()[1:])
        yield Song(labels.stem, n % FOLDS, notes, *_chords(rows))


def composed(originals: list[Song], work: Path) -> Iterator[Song]:
    """An arrangement of a random passage of each song's chords."""

    @cache
    def synthesiser() -> Synthesiser:
        return Synthesiser([path for _, path in debian.files(debian.SOUND_FONTS, (".sf2",), work)])

    def played(intervals: np.ndarray, labels: list[str], rng: np.random.Generator) -> np.ndarray:
        return composing.arranged(intervals, labels, synthesiser(), rng)

    for song in originals:
        rng = np.random.default_rng(int(song.name))
        shifted = np.clip(song.intervals - rng.uniform(0.1, 0.7) * song.duration, 0, composing.SECONDS)
        intervals, labels = _chords(zip(*shifted.T, song.chords, strict=True))
        labels = ["N" if label == "X" else label for label in labels]
        name = f"composed-{song.name}"
        notes = _kept_notes(work, name, partial(played, intervals, labels, rng), composing.RATE)
        yield Song(name, None, notes, intervals, labels)


def unpitched(data: Path, speech: Path | None, work: Path) -> Iterator[Song]:
    """The drum parts of RWC-Pop, coloured noise, and the longest files of speech under a folder."""
    sounds: dict[str, Callable[[], np.ndarray]] = {f"noise-{seed}": partial(_noise, seed) for seed in range(6)}
    for midi in sorted((data / "rwc-pop/midi").glob("*.mid"))[::4]:
        sounds[f"drums-{midi.stem}"] = partial(_drums, midi)
    for path in sorted(speech.rglob("*.g722") if speech else [], key=lambda path: (-path.stat().st_size, path))[:36]:
        sounds[f"speech-{path.parent.name}-{path.stem}"] = partial(_samples, path)
    for n, (name, sound) in enumerate(sounds.items()):
        notes = _kept_notes(work, name, sound)
        yield Song(name, n % FOLDS, notes, np.array([[0, len(notes.chroma) * FRAME_SECONDS]]), ["N"])


def _chords(rows: Iterator[Sequence]) -> tuple[np.ndarray, list[str]]:
    """Intervals that follow each other exactly, as mir_eval wants them, and their labels."""
    kept = [(float(start), float(end), label) for start, end, label in rows if float(end) - float(start) > 1e-3]
    edges = np.maximum.accumulate([*(start for start, _, _ in kept), kept[-1][1]])
    return np.column_stack([edges[:-1], edges[1:]]), [label for _, _, label in kept]


def _tonics(chart: str) -> list[tuple[float, int]]:
    tonics, named = [], None
    for line in chart.splitlines():
        if line.startswith("# tonic:") and "?" not in line:
            named = mir_eval.chord.pitch_class_to_semitone(line.split(":")[1].strip())
        elif line[:1].isdigit() and named is not None:
            tonics.append((float(line.split()[0]), named))
            named = None
    return tonics


def _kept_notes(work: Path, name: str, sound: Callable[[], np.ndarray], rate: int = mono.RATE) -> Notes:
    if not (path := work / f"notes/{name}.npz").exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, **nnls_notes(sound(), rate)._asdict())
    with np.load(path) as kept:
        return Notes(kept["chroma"], kept["semitones"], float(kept["tuning"]))


def _samples(path: Path) -> np.ndarray:
    if path.suffix != ".g722":
        return mono.from_file(path).samples
    import av

    with av.open(str(path), format="g722") as container:  # it has no header
        samples = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    return mono.from_samples(samples, 16000).samples


def _noise(seed: int) -> np.ndarray:
    """Twenty seconds of white, pink or brown noise."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(20 * mono.RATE))
    return np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** (seed % 3 / 2)).astype(np.float32)


def _drums(path: Path) -> np.ndarray:
    """The first 80 seconds of a MIDI file's drums."""
    track, now, written = mido.MidiTrack(), 0.0, 0
    for message in mido.MidiFile(path, clip=True):
        if (now := now + message.time) > 80:
            break
        if message.type in ("note_on", "note_off", "program_change") and message.channel == _DRUM_CHANNEL:
            track.append(message.copy(time=round(now * 1000) - written))
            written = round(now * 1000)
    track.append(mido.MetaMessage("end_of_track", time=2000))
    with tempfile.TemporaryDirectory() as scratch:
        midi, wav = Path(scratch, "drums.mid"), Path(scratch, "drums.wav")
        mido.MidiFile(ticks_per_beat=500, tracks=[track]).save(midi)
        options = ["-niq", "-C0", "-o", "synth.dynamic-sample-loading=1", "-r", "22050"]
        subprocess.run(["fluidsynth", *options, "-F", wav, SOUNDFONT, midi], check=True)
        return _samples(wav)
