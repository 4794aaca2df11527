"""A training piece: its spectrograms and its beats, stored in one file."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from msa_cli.bars.beats import Beats
from msa_cli.bars.network_inputs import Spectra, spectra_of
from msa_cli.features.spectra import HALF_RATE

RATE = HALF_RATE


@dataclass(frozen=True, eq=False)
class Piece:
    """``stems`` holds the whole mix, or the pitched parts and the drums. A position of 0 in the bar is unknown."""

    stems: list[Spectra]
    beats: Beats

    @classmethod
    def of_audio(cls, stems: list[np.ndarray], beats: Beats) -> "Piece":
        """Each stem is scaled to a mean magnitude of 1, and silent ones are left out."""
        spectra = [spectra_of(stem.astype(np.float32), RATE) for stem in stems if stem.any()]
        return cls([Spectra(stem.bands / stem.bands.mean(), stem.notes) for stem in spectra], beats)

    @classmethod
    def load(cls, path: Path) -> "Piece":
        with np.load(path) as stored:
            bands, notes = (stored[name].astype(np.float32) for name in ("bands", "notes"))
            stems = [Spectra(*pair) for pair in zip(bands, notes, strict=True)]
            return cls(stems, Beats(stored["times"], stored["positions"]))

    def save(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        bands, notes = (
            np.minimum([getattr(stem, name) for stem in self.stems], 6e4).astype(np.float16)
            for name in ("bands", "notes")
        )
        with path.with_suffix(".part").open("wb") as file:
            np.savez(file, bands=bands, notes=notes, times=self.beats.times, positions=self.beats.positions)
        path.with_suffix(".part").rename(path)


def is_held_out(rwc_name: str) -> bool:
    """A third of the RWC pieces serve only for scores."""
    return int(rwc_name[-3:]) // 2 % 3 == 1


def load_pieces(work: Path, *, spare: bool) -> dict[str, list[Piece]]:
    """The pieces of each source: either the eighth that is spared for fitting the decoder, or the others."""
    return {
        folder.name: [
            Piece.load(path)
            for path in sorted(folder.glob("*.npz"))
            if (zlib.crc32(path.stem.encode()) % 8 == 0) == spare
        ]
        for folder in sorted((work / "pieces").iterdir())
    }
