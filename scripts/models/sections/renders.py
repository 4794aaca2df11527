"""RWC's MIDI files as audio that their labels fit. It needs fluidsynth and the FluidR3 sound font."""

import subprocess
import tempfile
from pathlib import Path

import mido
import numpy as np
import soundfile

from msa_cli.storage.atomic import atomic_file

RATE = 44100
SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
_SYNTH = [
    "-niq",
    "-C0",
    "-g",
    "0.2",
    "-r",
    str(RATE),
    "-o",
    "synth.polyphony=64",
    "-o",
    "synth.dynamic-sample-loading=1",
]
_RING, _LEVEL = 2.0, 0.1  # seconds after the last note; the RMS of every piece


def render_file(midi: Path, folder: Path) -> Path:
    """A WAV file in ``folder``, which is made unless it is there already."""
    if not (wav := folder / f"{midi.stem}.wav").exists():
        samples = rendered(mido.MidiFile(midi, clip=True))
        with atomic_file(wav) as file:
            soundfile.write(file, samples, RATE, "PCM_16", format="WAV")
    return wav


def rendered(song: mido.MidiFile) -> np.ndarray:
    """(frames, 2), with the peaks rounded off."""
    total = np.zeros((int(RATE * (song.length + _RING)), 2), np.float32)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "commands").write_text("interp 1\n")  # linear interpolation, for speed
        for tracks in _ensembles(song):
            mido.MidiFile(ticks_per_beat=song.ticks_per_beat, tracks=tracks).save(Path(folder, "in.mid"))
            command = ["fluidsynth", *_SYNTH, "-f", "commands", "-F", "out.wav", SOUNDFONT, "in.mid"]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            heard = soundfile.read(Path(folder, "out.wav"), dtype="float32")[0][: len(total)]
            total[: len(heard)] += heard
    return np.tanh(total * (_LEVEL / total.std()))


def _ensembles(song: mido.MidiFile) -> list[list[mido.MidiTrack]]:
    """Groups of tracks in which no channel has two instruments. The songs were written for 32 channels."""

    def first(track: mido.MidiTrack, kind: str, field: str) -> int | None:
        return next((getattr(message, field) for message in track if message.type == kind), None)

    instruments: dict[int, list[int]] = {}
    groups: dict[int, list[mido.MidiTrack]] = {}
    silent = [track for track in song.tracks if first(track, "note_on", "channel") is None]
    for track in song.tracks:
        if (channel := first(track, "note_on", "channel")) is not None:
            known, program = instruments.setdefault(channel, []), first(track, "program_change", "program") or 0
            known += [] if program in known else [program]
            groups.setdefault(known.index(program), list(silent)).append(track)
    return list(groups.values())
