"""``--vary``: a config for each value of a setting."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

from msa_cli.config import Config, load_config
from msa_cli.config.yaml_file import parse_yaml
from msa_cli.errors import ConfigError

Variations = Mapping[str, Iterable[Any]]  # the values of each setting, by its dotted name

_MOST_CONFIGS = 100
_COMMA_OUTSIDE_A_LIST = re.compile(r",(?![^\[\]]*(?:\[[^\[\]]*\][^\[\]]*)*\])")


def parse_variations(texts: Sequence[str]) -> dict[str, list[Any]]:
    """Read each ``KEY=A,B,C``. A value is YAML, as for ``--set``, so it may be a list such as ``[32,8,32]``."""
    variations = {}
    for text in texts:
        key, _, listed = map(str.strip, text.partition("="))
        values = [value.strip() for value in _COMMA_OUTSIDE_A_LIST.split(listed)]
        if len(values) < 2 or not all(values):
            raise ConfigError(f"--vary {text}: write KEY=A,B with two values or more, such as ntd.beta=0,1,2")
        if key in variations:
            raise ConfigError(f"--vary {text}: {key} is varied twice")
        variations[key] = [parse_yaml(value, f"--vary {text}") for value in values]
    return variations


def varied(configs: Mapping[str, Config], variations: Variations, task: str) -> dict[str, Config]:
    """Each config with each combination of the values, under a name such as ``ntd.beta=0``."""
    if not variations:
        return dict(configs)
    choices = {key: _listed(key, values) for key, values in variations.items()}
    if len(configs) * prod(map(len, choices.values())) > _MOST_CONFIGS:
        raise ConfigError(f"--vary gives over {_MOST_CONFIGS} configs; --grid searches that many")
    rows = {}
    for (name, base), *values in product(configs.items(), *choices.values()):
        config = load_config(base, dict(zip(choices, values, strict=True)))
        settings = " ".join(f"{key}={_spelled(config, key)}" for key in choices)
        title = f"{name} {settings}" if len(configs) > 1 else settings
        if title in rows:
            raise ConfigError(f"--vary gives {settings} twice")
        rows[title] = config
    for key in choices:
        if not any(key.partition(".")[0] in config.for_task(task) for config in rows.values()):
            raise ConfigError(f"--vary {key}: has no effect with --task {task}")
    return rows


def _listed(key: str, values: Iterable[Any]) -> list[Any]:
    if "." not in key or isinstance(values, str) or not isinstance(values, Iterable) or not (listed := list(values)):
        raise ConfigError(f"--vary {key}: needs a setting such as ntd.beta, and a list of its values")
    return listed


def _spelled(config: Config, key: str) -> str:
    """The value of a setting as a user would type it."""
    group, name = key.split(".")
    value = config.as_dict()[group][name]
    if isinstance(value, str):
        return value
    return "null" if value is None else str(value).lower().replace(" ", "").removesuffix(".0")
