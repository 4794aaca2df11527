"""What ``separate`` returns, and the folder that it is saved as."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from msa_cli._version import __version__
from msa_cli.factorize.transform.learning import cost_terms
from msa_cli.runtime.threads import serial_blas
from msa_cli.storage.atomic import atomic_file, write_atomically
from msa_cli.storage.outputs import Outputs
from msa_cli.tasks.separation import stored
from msa_cli.tasks.separation.components import WienerFilter, wiener_mask
from msa_cli.tasks.separation.source import Mixture
from msa_cli.tasks.separation.stored import Checkpoint

FACTORS, SUMMARY = "factors.npz", "separation.json"

_OVERSAMPLING = 16  # of an atom's spectrum, to place its peak
_BLOCK = 256  # frames


def component_name(index: int) -> str:
    return f"component-{index + 1:02d}.wav"


@dataclass(frozen=True, eq=False, repr=False)
class Separation:
    """A recording's components, from the strongest down. ``len`` counts them, and ``component`` gives their sound.

    M is the size of a frame, N the number of frames and K that of components. ``W @ H`` models the squared
    transform of frames whose mean power is 1, so nothing here but the sound depends on the level of the input.
    """

    transform: np.ndarray  # (M, M), orthogonal, an atom in each row
    transform_rate: int  # hertz
    W: np.ndarray  # (M, K), with columns that sum to 1
    H: np.ndarray  # (K, N)
    times: np.ndarray  # (N,) seconds, of the frames' centres
    shares: np.ndarray  # (K,) of the components' energy
    frequencies: np.ndarray  # (K,) hertz, of the highest peak of each component's spectrum
    atom_shares: np.ndarray  # (M,) of the energy
    atom_frequencies: np.ndarray  # (M,) hertz
    cost: float  # over all frames
    cost_terms: np.ndarray  # (iterations + 1, 2): the divergence and the penalty, over the frames learned from
    stopped: str  # why learning ended: "iterations", "tolerance", "time" or "interrupted"
    sample_rate: int  # of the input and the components
    warnings: list[str]
    settings: dict[str, Any]
    _mixture: Mixture = field(kw_only=True)
    _checkpoint: Checkpoint = field(kw_only=True)

    def __len__(self) -> int:
        return len(self.H)

    def __repr__(self) -> str:
        return f"<Separation of {Path(self._mixture.name).name}: {len(self)} components, cost {self.cost:.6g}>"

    def component(self, index: int) -> np.ndarray:
        """float32 samples in the shape of the input, or (frames, channels) for a file. They sum to the input."""
        with serial_blas():
            return self._mixture.as_given(self._filter.component(index))

    def save(self, folder: str | os.PathLike[str], *, progress: Callable[[int], object] | None = None) -> None:
        """Write the files of ``msa separate`` but the figure. ``progress`` gets the number of components done."""
        write_folder(self, Path(folder), Outputs("save"), progress)

    @cached_property
    def _filter(self) -> WienerFilter:
        return WienerFilter(
            self._mixture.samples, self.sample_rate, self.transform, self.transform_rate, self.W, self.H
        )

    def _summary(self) -> dict[str, Any]:
        (length, channels), path = self._mixture.samples.shape, self._mixture.path
        return {
            "schema": stored.SCHEMA,
            "task": "separation",
            "audio": {
                "path": path and str(path),
                "duration": round(length / self.sample_rate, 6),
                "sample_rate": self.sample_rate,
                "channels": channels,
            },
            "components": [
                {"file": component_name(index), "share": round(share, 6), "frequency": round(frequency, 1)}
                for index, (share, frequency) in enumerate(zip(self.shares, self.frequencies, strict=True))
            ],
            "cost": self.cost,
            "iterations": len(self.cost_terms) - 1,
            "stopped": self.stopped,
            "warnings": self.warnings,
            "provenance": {"version": __version__, "config": {"separation": self.settings}},
        }


def assemble(
    mixture: Mixture, checkpoint: Checkpoint, power: np.ndarray, w: np.ndarray, h: np.ndarray, stopped: str
) -> Separation:
    """The result for the factors of the (M, N) ``power`` of all frames, with the components sorted by energy."""
    transform, rate, settings = checkpoint.state.transform, checkpoint.rate, checkpoint.settings
    size, count = power.shape
    energies = np.zeros((len(h), size))  # of each component in each atom
    for start in range(0, count, _BLOCK):
        part = slice(start, start + _BLOCK)
        for index, row in enumerate(energies):
            row += (wiener_mask(w, h[:, part], index) ** 2 * power[:, part].T).sum(axis=0)
    order = np.argsort(-energies.sum(axis=1), kind="stable")
    spectra = np.array([np.abs(np.fft.rfft(atom, _OVERSAMPLING * size)) ** 2 for atom in transform], np.float32)
    hertz = np.fft.rfftfreq(_OVERSAMPLING * size, 1 / rate)
    profiles = (energies / energies.max(axis=1, keepdims=True))[order].astype(np.float32)
    return Separation(
        transform=transform,
        transform_rate=rate,
        W=w[:, order],
        H=h[order],
        times=np.arange(count) * size / 2 / rate,
        shares=energies.sum(axis=1)[order] / energies.sum(),
        frequencies=hertz[(profiles @ spectra).argmax(axis=1)],
        atom_shares=power.sum(axis=1) / power.sum(),
        atom_frequencies=hertz[spectra.argmax(axis=1)],
        cost=sum(cost_terms(power, w, h, settings)),
        cost_terms=checkpoint.state.terms,
        stopped=stopped,
        sample_rate=mixture.rate,
        warnings=mixture.warnings,
        settings=settings.as_dict(),
        _mixture=mixture,
        _checkpoint=checkpoint,
    )


def write_folder(result: Separation, folder: Path, outputs: Outputs, progress: Callable[[int], object] | None) -> None:
    from scipy.io import wavfile

    sounds = [folder / component_name(index) for index in range(len(result))]
    others = [folder / name for name in (stored.STATE, stored.TRANSFORM, FACTORS, SUMMARY)]
    outputs.reads(result._mixture.path)
    with outputs.writing([*others, *sounds], audio=True):
        stored.write_checkpoint(folder / stored.STATE, result._checkpoint)  # first: all else can be made from it
        stored.write_transform(folder / stored.TRANSFORM, result.transform, result.transform_rate)
        factors = {"W": result.W, "H": result.H, "times": result.times, "terms": result.cost_terms}
        stored.write_arrays(folder / FACTORS, "factors", **factors)
        for index, path in enumerate(sounds):
            # Floats neither clip nor round, so the files sum to the input. libsndfile would stamp them with the time.
            with serial_blas(), atomic_file(path) as stream:
                wavfile.write(stream, result.sample_rate, result._filter.component(index))
            if progress:
                progress(index + 1)
        write_atomically(folder / SUMMARY, (json.dumps(result._summary(), indent=2) + "\n").encode())
