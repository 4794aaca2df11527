"""The labelled pieces, in the renderings that are trained on, with the evidence that `msa` gathers from each."""

import pickle
import subprocess
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from msa_cli.audio import mono
from msa_cli.config import load_config
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.results import Section
from msa_cli.stages.beat_features import evidence_of
from msa_cli.stages.beats import track_beats
from msa_cli.stages.candidates import find_candidates
from msa_cli.stages.decomposition import decompose_bars
from msa_cli.stages.recording import Recording
from msa_cli.storage.cache import Cache
from msa_cli.structure.learned.features import Evidence
from training import renders
from training.strains import in_strains

LABELS = {
    "mirex10": "rwc-pop/mirex10",
    "semlab": "rwc-pop/semlab",
    "upper": "rwc-salami/uppercase",
    "lower": "rwc-salami/lowercase",
    "real": "recordings",
}
RENDERINGS = ("plain", "rearranged", "spoiled", "model-free", "strains")
FOLDS = 4


@dataclass(eq=False)
class Example:
    piece: str
    rendering: str
    fold: int | None  # None for the real recordings, which are never trained on
    evidence: Evidence
    start: float  # of the sound
    stop: float
    duration: float
    labels: dict[str, list[Section]]
    downbeats: np.ndarray  # the annotated ones, if any


class Corpus:
    """``data`` is the folder of labels and MIDI files; renderings and their evidence are kept in ``work``."""

    def __init__(self, data: Path, work: Path) -> None:
        self.data, self.work = data, work
        self.midi = {path.stem: path for name in ("rwc-salami", "rwc-pop") for path in (data / name).glob("midi/*.mid")}
        self.pieces = sorted(self.midi)
        self.recordings = sorted(path.stem for path in data.glob("recordings/*.mp3"))
        work.mkdir(parents=True, exist_ok=True)

    def jobs(self) -> list[tuple[str, str]]:
        real = [(name, rendering) for name in self.recordings for rendering in ("plain", "model-free")]
        rendered = [(piece, rendering) for rendering in RENDERINGS for piece in self.pieces]
        return real + [(piece, rendering) for piece, rendering in rendered if rendering != "strains" or "_P" in piece]

    def render_plain(self) -> None:
        for name in ("rwc-pop", "rwc-salami"):
            tool = self.data.parent / "tools/render-midi"
            subprocess.run([sys.executable, tool, self.data / name / "midi", self.work / name], check=True)

    def plain(self, piece: str) -> Path:
        if piece in self.recordings:
            return self.data / "recordings" / f"{piece}.mp3"
        return self.work / self.midi[piece].parts[-3] / f"{piece}.wav"

    def example(self, job: tuple[str, str]) -> Example:
        """Delete the ``.pickle`` files when the evidence changes."""
        piece, rendering = job
        kept = self.work / f"{piece}.{rendering}.pickle"
        if not kept.exists():
            kept.with_suffix(".part").write_bytes(pickle.dumps(self._made(piece, rendering)))
            kept.with_suffix(".part").rename(kept)
        return pickle.loads(kept.read_bytes())

    def _labels(self, piece: str) -> dict[str, list[Section]]:
        names = {piece, piece.replace("RWC_", "RM-")}
        files = ((kind, file) for kind, folder in LABELS.items() for file in (self.data / folder).iterdir())
        return {
            kind: read_annotation(file).sections
            for kind, file in files
            if file.name.split(".")[0] in names and file.suffix != ".mp3"
        }

    def _downbeats(self, piece: str) -> np.ndarray:
        if piece not in self.midi:
            return np.empty(0)
        beats = np.loadtxt(self.midi[piece].parent.parent / "beats" / f"{piece}.csv", delimiter=";", skiprows=1)
        return beats[beats[:, 1] == 1, 0]

    def _made(self, piece: str, rendering: str) -> Example:
        path, labels, downbeats = self.plain(piece), self._labels(piece), self._downbeats(piece)
        if rendering not in ("plain", "model-free"):
            random = np.random.default_rng([zlib.crc32(piece.encode()), RENDERINGS.index(rendering)])
            if rendering == "spoiled":
                (samples, warp), age = renders.respeeded(mono.from_file(path).samples, random), 0.3
            else:
                parts = renders.read_parts(self.midi[piece])
                if rendering == "strains":
                    parts, sections = in_strains(parts, labels["semlab"], downbeats, random)
                    labels, downbeats = {"upper": sections}, np.empty(0)
                (samples, warp), age = renders.rearranged(parts, random), 0.6
            samples = renders.spoiled(samples, random, old=random.random() < age)
            path, downbeats = self.work / f"{piece}.{rendering}.wav", warp(downbeats)
            soundfile.write(path, (np.clip(samples, -1, 1) * 32767).astype(np.int16), renders.RATE)
            for kind, sections in labels.items():
                labels[kind] = [Section(*warp([s.start, s.end]).tolist(), label=s.label) for s in sections]

        config = load_config("default", {"bars.tracker": "model-free" if rendering == "model-free" else "madmom"})
        recording = Recording.from_file(path, rms=config.audio.rms, cache=Cache())
        tracking = track_beats(recording, config)
        lines = find_candidates(recording, tracking)
        assert lines is not None
        evidence = evidence_of(recording, lines, decompose_bars(recording, tracking, config), config)
        evidence.similarities.update({name: s.astype(np.float16) for name, s in evidence.similarities.items()})
        fold = self.pieces.index(piece) % FOLDS if piece in self.midi else None
        times = recording.level.start, recording.level.stop, recording.info.duration
        return Example(piece, rendering, fold, evidence, *times, labels, downbeats)
