"""A decomposition of the barwise STFT, and its patterns as sound (Marmoret et al., 2022, section 4.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msa_cli.features.sliding import interpolated
from msa_cli.storage.spool import Signal, zero_padded
from msa_cli.structure.patterns import stft

_MIN_SHARE = 0.25  # of a bar, for a pattern to count as playing in it
_CROSSFADE = 0.012  # seconds


@dataclass(frozen=True, eq=False)
class Patterns:
    """The magnitudes of bar b are modelled as the sum over i of ``Q[b, i] W core[:, :, i] Hᵀ``.

    Bars and patterns count from 0 here, and from 1 wherever people read them.
    """

    core: np.ndarray  # (rank of W, rank of H, patterns)
    W: np.ndarray  # (stft.BINS, rank)
    H: np.ndarray  # (frames in a bar, rank)
    Q: np.ndarray  # (bars, patterns)
    edges: np.ndarray  # (bars + 1,) seconds
    rate: int  # hertz
    beta: float
    losses: np.ndarray  # the divergence after each iteration

    def __len__(self) -> int:
        return self.core.shape[2]

    def spectrogram(self, pattern: int) -> np.ndarray:
        """(bins, frames in a bar): ``W G[:, :, i] Hᵀ``."""
        return self.W @ self._activations[pattern].T

    @cached_property
    def amounts(self) -> np.ndarray:
        """(bars, patterns): the summed magnitude that each pattern gives each bar."""
        return self.Q.astype(np.float64) * (self._activations.sum(axis=1) @ self.W.sum(axis=0))

    @cached_property
    def shares(self) -> np.ndarray:
        """``amounts`` as fractions of each bar."""
        return self.amounts / self.amounts.sum(axis=1, keepdims=True)

    def clearest_bar(self, pattern: int) -> int:
        """The bar in which the pattern is both loud and dominant."""
        return int(np.argmax(self.amounts[:, pattern] * self.shares[:, pattern] ** 2))

    def bars_of(self, pattern: int) -> np.ndarray:
        """The bars where it plays: it has a quarter of the bar or the largest share, or this is its clearest bar."""
        plays = self.shares[:, pattern] >= np.minimum(_MIN_SHARE, self.shares.max(axis=1))
        plays[self.clearest_bar(pattern)] = True
        return np.flatnonzero(plays)

    def span(self, bar: int) -> tuple[int, int]:
        """The bar's first sample, and the first of the next."""
        return round(self.edges[bar] * self.rate), round(self.edges[bar + 1] * self.rate)

    def griffin_lim_loop(self, pattern: int) -> np.ndarray:
        """The pattern alone, as long and as loud as in its clearest bar, with phases by Griffin-Lim."""
        bar = self.clearest_bar(pattern)
        first, last = self.span(bar)
        frames = self._activations[pattern] * self.Q[bar, pattern]
        circle = np.concatenate([frames, frames[:1]])

        def magnitudes(centres: np.ndarray) -> np.ndarray:
            return interpolated(circle, (centres - stft.WINDOW) / (last - first) % 1 * len(frames)) @ self.W.T

        return self._looped(stft.griffin_lim(magnitudes, last - first + 2 * stft.WINDOW))

    def masked_loop(self, samples: Signal, pattern: int) -> np.ndarray:
        """The pattern's clearest bar of the recording ``samples``, under the pattern's soft mask."""
        return self._looped(self._masked(samples, self.clearest_bar(pattern), pattern))

    def masked_bar(self, samples: Signal, bar: int, pattern: int) -> np.ndarray:
        """The pattern's part of a bar. The parts of all patterns sum to ``original_bar``."""
        return self._masked(samples, bar, pattern)[stft.WINDOW : -stft.WINDOW]

    def original_bar(self, samples: Signal, bar: int) -> np.ndarray:
        return zero_padded(samples, *self.span(bar))

    def griffin_lim_song(self, length: int) -> np.ndarray:
        """The whole model, with no use of the recording. Time outside the bars is silent."""
        return stft.griffin_lim(self._song_magnitudes, length)

    def song_on_original_phase(self, samples: Signal) -> np.ndarray:
        """The whole model's magnitudes on the phases of the recording. Time outside the bars is silent."""
        return stft.with_magnitudes(np.asarray(samples), self._song_magnitudes)

    @cached_property
    def _activations(self) -> np.ndarray:
        """(patterns, frames in a bar, rank of W): the activation of each column of W in each pattern."""
        return np.ascontiguousarray(self.H @ self.core.T, np.float32)

    def _model(self, centres: np.ndarray, pattern: int | None = None) -> np.ndarray:
        """(frames, bins): the magnitudes of one pattern, or of all, at these samples."""
        per_bar = len(self.H)
        places = np.interp(centres / self.rate, self.edges, np.arange(len(self.edges)) * per_bar)
        first = min(int(places[0]) // per_bar, len(self.Q) - 1)
        chosen = slice(None) if pattern is None else slice(pattern, pattern + 1)
        frames = np.tensordot(self.Q[first : int(places[-1]) // per_bar + 2, chosen], self._activations[chosen], 1)
        return interpolated(frames.reshape(-1, frames.shape[-1]), places - first * per_bar) @ self.W.T

    def _song_magnitudes(self, centres: np.ndarray) -> np.ndarray:
        magnitudes = self._model(centres)
        magnitudes[(centres < self.edges[0] * self.rate) | (centres > self.edges[-1] * self.rate)] = 0
        return magnitudes

    def _masked(self, samples: Signal, bar: int, pattern: int) -> np.ndarray:
        """A soft mask on a bar and a window's length on either side."""
        first, last = self.span(bar)
        start, tiny = first - stft.WINDOW, np.float32(1e-30)

        def change(centres: np.ndarray, spectra: np.ndarray) -> np.ndarray:
            part, whole = self._model(centres + start, pattern), self._model(centres + start)
            return spectra * ((part + tiny) / (whole + len(self) * tiny))

        return stft.refiltered(zero_padded(samples, start, last + stft.WINDOW), change)

    def _looped(self, padded: np.ndarray) -> np.ndarray:
        """The bar inside ``padded``, whose end fades into what came before its start: it repeats with no click."""
        loop = padded[stft.WINDOW : -stft.WINDOW].copy()
        count = min(round(_CROSSFADE * self.rate), len(loop), stft.WINDOW)
        angle = np.linspace(0, np.pi / 2, count, dtype=np.float32)
        loop[-count:] = np.cos(angle) * loop[-count:] + np.sin(angle) * padded[stft.WINDOW - count : stft.WINDOW]
        return loop
