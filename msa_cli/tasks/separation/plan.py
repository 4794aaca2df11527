"""The settings of a run, which a saved state or transform partly fixes."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from msa_cli.config import load_config
from msa_cli.config.loading import ConfigSource
from msa_cli.config.schema import SeparationSettings
from msa_cli.errors import ConfigError, InputError

# These define the cost or the arrays' shapes. The others affect only the optimisation, and may change.
_FIXED_BY_STATE = ("components", "start", "rate", "frame_ms", "sparsity", "floor", "warm_up", "max_frames")

Overrides = Mapping[str, Any] | None


def for_resuming(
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


def for_transform(size: int, rate: int, path: Path, config: ConfigSource, overrides: Overrides) -> SeparationSettings:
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
