"""From audio to a separation: frames, learning on a sample of them, then plain NMF on all."""

import os
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from msa_cli.config import load_config, unused
from msa_cli.config.loading import ConfigSource, load_for_task
from msa_cli.config.schema import SeparationSettings
from msa_cli.errors import ConfigError, InputError
from msa_cli.factorize.transform import jacobi, learning
from msa_cli.factorize.transform.learning import LearningState
from msa_cli.runtime import timed
from msa_cli.runtime.threads import serial_blas
from msa_cli.tasks.separation import source, stored
from msa_cli.tasks.separation.result import Separation, assemble
from msa_cli.tasks.separation.stored import Checkpoint

Progress = Callable[[str, int, int, float], object]

_MIN_FRAMES = 16
_SILENCE_THRESHOLD = 1e-6  # as a fraction of the mean energy of a frame
_ACTIVATION_ITERATIONS = 30

# These define the cost or the arrays' shapes. The others affect only the optimisation, and may change.
_FIXED_BY_STATE = ("components", "start", "rate", "frame_ms", "sparsity", "floor", "warm_up", "max_frames")

Overrides = Mapping[str, Any] | None


def separate(
    audio: str | os.PathLike[str] | bytes | IO[bytes] | ArrayLike,
    config: ConfigSource = "default",
    *,
    sample_rate: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    transform: str | os.PathLike[str] | None = None,
    resume: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
) -> Separation:
    """Split a simple recording into note-like components, by transform-learning NMF. Not for vocal or drum stems.

    Parameters
    ----------
    audio, sample_rate
        An audio or video file, as its path, its bytes or an open file; or samples, with the channels on either
        axis, and their rate in hertz.
    config, overrides
        A preset's name, a YAML file or a mapping; then single settings, such as ``{"separation.components": 4}``.
    transform
        A saved transform, or the folder that holds it. It stays fixed unless ``overrides`` name a method.
    resume
        A saved state of the same audio, or its folder. Learning goes on, with the saved settings and
        ``overrides``, for ``max_iter`` more iterations.
    progress
        Called after each iteration with the stage (``"warm-up"``, ``"learning"`` or ``"all frames"``), the
        iterations done and planned in it, and the cost.
    stop
        Asked after each iteration. When it returns true, learning ends and the result so far is returned.

    Whatever cannot be used, silence included, raises an ``MsaError``.
    """
    progress, stop = progress or (lambda *_: None), stop or (lambda: False)
    if transform is not None and resume is not None:
        raise ConfigError("a saved state has its own transform: give one or the other")
    with serial_blas():
        given = saved = rate = None
        if resume is not None:
            saved = stored.read_checkpoint(path := stored.locate(resume, stored.STATE))
            settings, rate = _settings_for_resuming(saved.settings, path, config, overrides), saved.rate
        elif transform is not None:
            given, rate = stored.read_transform(path := stored.locate(transform, stored.TRANSFORM))
            settings = _settings_for_transform(len(given), rate, path, config, overrides)
        else:
            settings = load_for_task("separation", config, overrides).separation

        with timed("audio"):
            sound = source.read(audio, sample_rate, settings.max_minutes)
            rate, fingerprint = rate or min(settings.rate, sound.rate), sound.fingerprint()
            if conflict := settings.conflict(rate):
                raise ConfigError(f"{sound.name}: {conflict}")
            frames = source.learning_frames(sound, rate, settings.frame_size(rate))
        if saved and (saved.fingerprint != fingerprint or saved.chosen.max() >= frames.shape[1]):
            raise InputError(f"{path}: is the state of other audio than {sound.name}; only its transform can be used")

        with timed("learning"):
            chosen = saved.chosen if saved else _choose_frames(frames, rate, settings, sound.name)
            sample = np.ascontiguousarray(frames[:, chosen])
            first = saved.state if saved else learning.first_state(sample, settings, given)
            state, stopped = _learn(sample, first, settings, progress, stop)

        with timed("all frames"):
            power = state.transform @ frames
            del frames
            power *= power
            power += settings.floor
            w, h = (state.w, state.h)
            if len(chosen) < power.shape[1]:
                w, h = _fit_all_frames(power, w, settings, progress, lambda: stopped == "time" or stop())

        config_used = load_config({"separation": settings.as_dict()})
        warnings = [*sound.warnings, *unused.unused_warnings(config_used, unused.unread_by_separation)]
        if settings.learns and state.iterations <= settings.warm_up:
            warnings.append("learning stopped in the warm-up, before the transform had moved")
        elif settings.learns and len(chosen) < len(sample):
            warnings.append(f"{len(chosen)} frames are few for {len(sample)} atoms: they will suit only this audio")
        checkpoint = Checkpoint(state, settings, rate, chosen, fingerprint)
        return assemble(replace(sound, warnings=warnings), checkpoint, power, w, h, stopped)


def _choose_frames(frames: np.ndarray, rate: int, settings: SeparationSettings, name: str) -> np.ndarray:
    """The indices of the frames to learn from: all, or a random sample of those that are not silent."""
    size, count = frames.shape
    sounding = np.flatnonzero(np.einsum("mn,mn->n", frames, frames) > _SILENCE_THRESHOLD * size)
    if len(sounding) < (fewest := max(_MIN_FRAMES, settings.components)):
        raise InputError(
            f"{name}: is too short: {settings.components} components need {fewest * size / 2 / rate:.2g} s of sound"
        )
    if count <= settings.max_frames:
        return np.arange(count)
    return np.sort(np.random.default_rng(settings.seed).permutation(sounding)[: settings.max_frames])


def _learn(
    frames: np.ndarray, first: LearningState, settings: SeparationSettings, progress: Progress, stop: Callable[[], bool]
) -> tuple[LearningState, str]:
    """Iterate until a stopping rule holds. Returns the last state, whose cost is the lowest, and the rule's name."""
    if settings.method == "jacobi":
        jacobi.prepare()
    deadline = time.monotonic() + (settings.seconds or np.inf)
    before, states = max(first.iterations, settings.warm_up), learning.iterate(frames, first, settings)
    while True:
        state = next(states)
        if state.iterations <= settings.warm_up:
            progress("warm-up", state.iterations, settings.warm_up, state.cost)
        else:
            progress("learning", state.iterations - before, settings.max_iter, state.cost)
        if state.iterations - before == settings.max_iter:
            return state, "iterations"
        if learning.has_converged(state, settings):
            return state, "tolerance"
        if stop():
            return state, "interrupted"
        if time.monotonic() > deadline:
            return state, "time"


def _fit_all_frames(
    power: np.ndarray, w: np.ndarray, settings: SeparationSettings, progress: Progress, stop: Callable[[], bool]
) -> tuple[np.ndarray, np.ndarray]:
    """W and H for the (M, N) power of all frames under the learned transform, starting from the sample's W."""
    h = learning.fit_activations(power, w, settings.sparsity, settings.floor, _ACTIVATION_ITERATIONS)
    for done in range(1, settings.final_iter + 1):
        if stop():
            break
        w, h = learning.updates(settings.sparsity, settings.floor).step(power, w, h)
        progress("all frames", done, settings.final_iter, sum(learning.cost_terms(power, w, h, settings)))
    return w, h


def _settings_for_resuming(
    saved: SeparationSettings, path: Path, config: ConfigSource, overrides: Overrides
) -> SeparationSettings:
    """The saved settings, without their time budget, then ``overrides``."""
    if load_config(config).separation != load_config().separation:
        raise ConfigError(f"{path}: a state has its own settings; change single ones rather than give a config")
    base = saved.as_dict() | {"seconds": None}
    settings = load_config({"separation": base}, overrides).separation
    _refuse_changes(settings, base, _FIXED_BY_STATE, path)
    if settings.method == "dct" != saved.method:
        raise ConfigError(f"{path}: has a transform of its own; the method `fixed` keeps it")
    return settings


def _settings_for_transform(
    size: int, rate: int, path: Path, config: ConfigSource, overrides: Overrides
) -> SeparationSettings:
    """``config`` at the rate and frame of a transform, which stays fixed unless ``overrides`` name a method."""
    base = {"rate": rate, "frame_ms": 1000 * size / rate, "method": "fixed"}
    try:
        load_config({"separation": base | {"components": 1}})
    except ConfigError:
        raise InputError(f"{path}: frames of {size} samples at {rate} Hz cannot be used") from None
    own = load_config(config).separation.as_dict() | base
    settings = load_config({"separation": own}, overrides).separation
    _refuse_changes(settings, base, ("rate", "frame_ms"), path)
    if settings.method == "dct":
        raise ConfigError(f"{path}: the method `dct` would not use this transform")
    return settings


def _refuse_changes(settings: SeparationSettings, saved: Mapping[str, Any], names: Collection[str], path: Path) -> None:
    for name in names:
        if getattr(settings, name) != saved[name]:
            raise ConfigError(f"{path}: was made with separation.{name}={saved[name]}, which cannot change")
