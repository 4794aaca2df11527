"""Merging a preset, the files that extend it and single overrides into one checked ``Config``."""

import os
import re
from collections.abc import Iterator, Mapping
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any

import msgspec
import yaml
from msgspec import inspect

from msa_cli.config.schema import Config
from msa_cli.config.yaml_file import parse_yaml, read_yaml
from msa_cli.errors import ConfigError, warn
from msa_cli.storage.text import nearest

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | Config
LyricsSource = str | os.PathLike[str] | None

_LONGEST_CHAIN = 16
# These are relative to the file that sets them.
_PATH_SETTINGS = ("bars.models", "segmentation.model", "segmentation.features", "segmentation.lyrics")


def preset_paths() -> dict[str, Path]:
    """The presets by name. A wheel holds them inside the package, a checkout in ``configs/``."""
    package = Path(__file__).parent.parent
    folder = package / "presets" if (package / "presets").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"), key=lambda path: path.stem)}


def load_config(source: ConfigSource = "default", overrides: Mapping[str, Any] | None = None) -> Config:
    """Settings from a preset's name, a YAML file, a mapping like such a file, or a ``Config``.

    ``overrides``, such as ``{"ntd.beta": 0}``, come last. Raises ``ConfigError`` for a wrong key or value.
    """
    if isinstance(source, Config):
        values = _checked(source.as_dict(), "config")
    elif isinstance(source, Mapping):
        values = _from_document(source, "config", Path(), ())
    else:
        values = _from_file(_locate(os.fspath(source), Path()), ())
    values |= _checked(overrides or {}, "")
    nested: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        group, name = key.split(".")
        nested.setdefault(group, {})[name] = value
    try:
        return msgspec.convert(nested, Config)
    except msgspec.ValidationError as error:  # each value is right, but two do not go together
        named = f"{source}: " if isinstance(source, str | os.PathLike) and not overrides else ""
        raise ConfigError(named + str(error).partition(" - at ")[0]) from None


def load_for_task(
    task: str, source: ConfigSource, overrides: Mapping[str, Any] | None = None, lyrics: LyricsSource = None
) -> Config:
    """``load_config``, with a warning in the log if ``source`` names a preset that was made for another task.

    ``lyrics`` stands for the setting ``segmentation.lyrics``.
    """
    config = load_config(source, overrides if lyrics is None else {**(overrides or {}), "segmentation.lyrics": lyrics})
    if (
        not isinstance(source, str)
        or (name := source.lower()) == "default"
        or _locate(source, Path()) != preset_paths().get(name)
    ):
        return config
    command = next((command for command in ("metre", "patterns", "separate") if name.startswith(command)), "segment")
    suited = {"metre": {"metre"}, "separation": {"separate"}, "patterns": {"patterns", "segment"}}.get(
        task, {"segment"}
    )
    if command not in suited and not (command == "metre" and "metre" in config.for_task(task)):
        warn(f"{name} is a preset for `msa {command}`, not for this task")
    return config


def named_files(config: Config) -> list[Path]:
    """The files that settings name, such as a model."""
    return [Path(os.path.expanduser(value)) for value in attrgetter(*_PATH_SETTINGS)(config) if value]  # noqa: PTH111


def config_files(source: str) -> list[Path]:
    """The user's file of settings, and those that it extends."""
    files: list[Path] = []
    path = _locate(source, Path())
    while path not in preset_paths().values() and path.is_file() and len(files) <= _LONGEST_CHAIN:
        files.append(path)
        if not isinstance(document := read_yaml(path), Mapping) or not isinstance(document.get("extend"), str):
            break
        path = _locate(document["extend"], path.parent)
    return files


def parse_override(text: str) -> tuple[str, Any]:
    """Split ``KEY=VALUE``; the value is YAML."""
    key, equals, value = text.partition("=")
    if not equals:
        raise ConfigError(f"--set {text}: write KEY=VALUE, such as ntd.beta=0")
    return key.strip(), parse_yaml(value, f"--set {text}")


def _locate(name: str, folder: Path) -> Path:
    presets, path = preset_paths(), folder / os.path.expanduser(name)  # noqa: PTH111  (it never raises)
    if name in presets:
        return presets[name]
    if os.path.exists(path) or Path(name).suffix in (".yaml", ".yml") or os.sep in name:  # noqa: PTH110
        return path
    if name.lower() in presets:
        return presets[name.lower()]
    raise ConfigError(f"{name}: no such preset or file; did you mean {nearest(name, presets)}?")


def defaults_text() -> str:
    """Every setting with its default and its meaning. Each task has its part in a preset of its own."""
    return "\n".join(preset_paths()[name].read_text("utf-8") for name in ("default", "metre", "separate"))


def as_yaml(config: Config) -> str:
    """The settings as YAML, with the explanations of the defaults beside them."""
    values, lines, group = config.as_dict(), [], ""
    for line in defaults_text().splitlines():
        if heading := re.match(r"(\w+):", line):
            group = heading[1]
            lines += ["", line]
        elif setting := re.match(r"  (\w+):[^#]*(#.*)?", line):
            value = yaml.safe_dump([values[group][setting[1]]], default_flow_style=True, width=10_000)
            lines.append(f"{f'  {setting[1]}: {value.strip()[1:-1]}':<23} {setting[2] or ''}".rstrip())
    return "\n".join(lines[1:]) + "\n"


@cache
def _defaults() -> dict[str, Any]:
    return _checked(parse_yaml(defaults_text(), "default"), "default")


def _from_file(path: Path, chain: tuple[Path, ...]) -> dict[str, Any]:
    if path == preset_paths()["default"]:
        return dict(_defaults())
    document = read_yaml(path)
    if path.resolve() in chain or len(chain) > _LONGEST_CHAIN:
        raise ConfigError(f"{path}: `extend` goes round in a circle, or through over {_LONGEST_CHAIN} files")
    if not isinstance(document, Mapping | None):
        raise ConfigError(f"{path}: must hold settings as `key: value` lines; see `msa config show default`")
    return _from_document(document or {}, str(path), path.parent, (*chain, path.resolve()))


def _from_document(document: Mapping[str, Any], source: str, folder: Path, chain: tuple[Path, ...]) -> dict[str, Any]:
    own = dict(document)
    parent = own.pop("extend", "default")
    if not isinstance(parent, str) or not parent.isprintable():
        raise ConfigError(f"{source}: `extend` takes one preset or file, not {parent!r}")
    values = _checked(own, source)
    for key in _PATH_SETTINGS:
        if values.get(key):
            values[key] = str(folder / os.path.expanduser(values[key]))  # noqa: PTH111
    try:
        path = _locate(parent, folder)
    except ConfigError as error:
        raise ConfigError(f"{source}: extend: {error}") from None
    return _from_file(path, chain) | values


@cache
def _types() -> dict[str, Any]:
    groups = msgspec.structs.fields(Config)
    return {f"{g.name}.{field.name}": field.type for g in groups for field in msgspec.structs.fields(g.type)}


def _flattened(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in document.items():
        key = f"{prefix}{name}"
        is_group = any(known.startswith(f"{key}.") for known in _types())
        if (isinstance(value, Mapping) and value and key not in _types()) or (is_group and value in (None, {})):
            yield from _flattened(value or {}, f"{key}.")
        else:
            yield key, value


def _checked(document: Mapping[str, Any], source: str) -> dict[str, Any]:
    types, values = _types(), {}
    where = f"{source}: " if source else ""
    for key, value in _flattened(document):
        if key not in types:
            same_name = [known for known in types if known.endswith(f".{key.rpartition('.')[2]}")]
            hint = nearest(key, same_name or [*types, *(["extend"] if source else [])])
            raise ConfigError(f"{where}unknown setting {key}; did you mean {hint}?")
        if key in values:
            raise ConfigError(f"{where}{key} is set twice")
        if isinstance(value, str) and _is_choice(inspect.type_info(types[key])):
            value = value.lower()
        try:
            plain = msgspec.to_builtins(value, enc_hook=_plain)
            values[key] = msgspec.convert(plain, types[key], strict=False)
        except (msgspec.ValidationError, TypeError, UnicodeError):
            kind = inspect.type_info(types[key])
            hint = f"; did you mean {nearest(str(value), kind.values)}?" if _is_choice(kind) else ""  # type: ignore
            raise ConfigError(f"{where}{key} must be {_described(kind)}, not {value!r}{hint}") from None
    return values


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, and paths, as built-in values."""
    return value.tolist() if hasattr(value, "tolist") else os.fspath(value)


def _is_choice(kind: inspect.Type) -> bool:
    return isinstance(kind, inspect.LiteralType)


def _described(kind: inspect.Type) -> str:
    match kind:
        case inspect.LiteralType(values=values):
            return "one of " + ", ".join(map(str, values))
        case inspect.UnionType(types=types):
            return " or ".join(map(_described, types))
        case inspect.IntType(ge=low, le=high):
            return f"a whole number from {low} to {high}"
        case inspect.FloatType(ge=low, le=high):
            return f"a number from {low:g} to {high:g}"
        case inspect.TupleType(item_types=items):
            return f"a list of {len(items)} values, each {_described(items[0])}"
        case inspect.VarTupleType(item_type=item):
            return f"a list of values, each {_described(item)}"
    return {inspect.NoneType: "null", inspect.BoolType: "true or false"}.get(type(kind), "text")
