"""Lengths, times and names as users give them."""

import math
import numbers
import re
from collections.abc import Sequence
from typing import cast

from msa_cli.audio.decode import MOST_SECONDS
from msa_cli.errors import ConfigError, InputError
from msa_cli.formats.read.rows import seconds
from msa_cli.storage.text import clock
from msa_cli.tasks.editing.song import SourceSong, TimeSpan, is_called, sections_called

Selector = str | TimeSpan
CueSource = str | tuple[Selector, float | str] | None

SHORTEST = 0.5  # seconds
MOST_STRETCH = 10.0  # per cent
_MOST_ALTERNATIVES = 20
_MOST_FORM_NAMES = 500
_WITH_UNITS = re.compile(r"(?:(\d+(?:\.\d+)?)h)?(?:(\d+(?:\.\d+)?)m(?:in)?)?(?:(\d+(?:\.\d+)?)s)?")


def parse_time(text: str) -> float | None:
    """The seconds in ``90``, ``1:30`` or ``1m30s``; None for anything else."""
    found = _WITH_UNITS.fullmatch(text.replace(" ", "").lower())
    if not found or not any(found.groups()):
        return seconds(text.strip())
    return sum(float(count or 0) * unit for count, unit in zip(found.groups(), (3600, 60, 1), strict=True))


def checked_seconds(name: str, given: float | str, least: float = SHORTEST) -> float:
    value = parse_time(given) if isinstance(given, str) else given
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ConfigError(f"{name} must be a time such as 30, 1:30 or 2m, not {given!r}")
    if not least <= float(value) <= MOST_SECONDS:
        raise ConfigError(f"{name} must be from {least:g} s to {MOST_SECONDS // 3600} hours, not {given}")
    return float(value)


def checked_count(name: str, given: int, least: int, most: int) -> int:
    if not isinstance(given, numbers.Integral) or not least <= given <= most:
        raise ConfigError(f"{name} must be a whole number from {least} to {most}, not {given!r}")
    return int(given)


def plan_count(alternatives: int) -> int:
    return 1 + checked_count("alternatives", alternatives, 0, _MOST_ALTERNATIVES)


def check_fit(
    length: float | str | None,
    keep: object,
    drop: object,
    form: str | Sequence[str] | None,
    stretch: float,
    at: CueSource = None,
) -> None:
    """Refuse arguments of a fit that are wrong whatever the music."""
    if not form_names(form) and length is None:
        raise ConfigError("a fit needs a length or a form")
    if form and (keep or drop):
        raise ConfigError("a form already says what is kept and dropped; give one or the other")
    if not isinstance(stretch, numbers.Real) or not 0 <= stretch <= MOST_STRETCH:
        raise ConfigError(f"stretch must be from 0 to {MOST_STRETCH:g} per cent, not {stretch!r}")
    if at is not None:
        _, time = checked_cue(at)
        if length is None:
            raise ConfigError("to place a section, a fit needs a length")
        if time > (whole := checked_seconds("length", length)) - SHORTEST:
            raise ConfigError(f"a section cannot start at {clock(time)} in an edit that ends at {clock(whole)}")


def checked_cue(at: CueSource) -> tuple[Selector, float]:
    """What is to start, and when: from ``chorus=0:20`` or ``("chorus", 20)``."""
    parts = [part.strip() for part in at.rsplit("=", 1)] if isinstance(at, str) else at
    if not isinstance(parts, Sequence) or len(parts) != 2 or not parts[0]:
        raise ConfigError(f"at must be a section and a time, such as chorus=0:20, not {at!r}")
    return cast(Selector, parts[0]), checked_seconds("the time in at", cast(float | str, parts[1]), least=0)


def form_names(form: str | Sequence[str] | None) -> list[str]:
    """Names are separated by commas if there are any, and else by spaces."""
    if form is None:
        return []
    names = [name.strip() for name in (form.split("," if "," in form else None) if isinstance(form, str) else form)]
    if not 1 <= len(names := list(filter(None, names))) <= _MOST_FORM_NAMES:
        raise ConfigError(f'form must name from 1 to {_MOST_FORM_NAMES} sections, such as "A B C C E"')
    return names


def selectors(given: Selector | Sequence[Selector]) -> list[Selector]:
    """One name or span, or several, as a list."""
    if isinstance(given, str) or (len(given) == 2 and all(isinstance(time, numbers.Real) for time in given)):
        return [given]  # type: ignore[list-item]
    return list(given)  # type: ignore[arg-type]


def spans_named(song: SourceSong, name: Selector) -> list[TimeSpan]:
    """The spans meant by a label or a function, by ``1:00-1:20`` or (60, 80), or by a time within a section."""
    sections = song.sections
    times: list[float | None]
    if isinstance(name, str):
        times = [parse_time(part) for part in re.split(r"[-–]", name)]
        if None in times or len(times) > 2 or any(is_called(section, name) for section in sections):
            return [(section.start, section.end) for section in sections_called(sections, name)]
    elif isinstance(name, Sequence) and len(name) == 2 and all(isinstance(time, numbers.Real) for time in name):
        times = [float(time) for time in name]
    else:
        raise ConfigError(f"{name!r} is neither a name nor a pair of times")
    start, *rest = (float(time or 0) for time in times)
    if not start >= 0 or (rest and not rest[0] > start):
        raise ConfigError(f"{name}: a span must start at 0 or later, and end after it starts")
    if start >= song.duration:
        raise InputError(f"{name} lies beyond its end, at {clock(song.duration)}")
    if rest:
        return [(start, min(rest[0], song.duration))]
    if not (around := [(section.start, section.end) for section in sections if section.start <= start < section.end]):
        raise InputError(f"no section holds the time {name}")
    return around
