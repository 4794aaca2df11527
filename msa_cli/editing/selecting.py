"""Parts of a piece as users name them: by a label, by a function or by times."""

import math
import re
from collections.abc import Sequence

from msa_cli.errors import ConfigError, InputError
from msa_cli.results import Section
from msa_cli.storage.text import clock, one_line

TimeSpan = tuple[float, float]  # seconds

_CLOCK = re.compile(r"(?:(?:(\d+):)?(\d+):(?=[0-5]\d))?(\d+(?:\.\d*)?|\.\d+)")
_UNITS = re.compile(r"(?:(\d+(?:\.\d+)?)h)?(?:(\d+(?:\.\d+)?)m(?:in)?)?(?:(\d+(?:\.\d+)?)s)?")
_VARIANT = re.compile(r"[\d'′’″]+$")  # as in B' and chorus2


def parse_seconds(text: str) -> float | None:
    """The seconds in ``90``, ``1:30``, ``0:01:30.5`` or ``1m30s``; None for anything else."""
    found = _CLOCK.fullmatch(text.strip()) or _UNITS.fullmatch(text.replace(" ", "").lower())
    if not found or not any(found.groups()):
        return None
    return sum(float(count or 0) * unit for count, unit in zip(found.groups(), (3600, 60, 1), strict=True))


def is_called(section: Section, name: str) -> bool:
    """Whether ``name`` is its label, its function, or a word of the label, in either case. B includes B'."""
    label = section.label.casefold()
    words = re.split(r"[\s,()_]+", re.sub(r"\b(pre|post)[\s_]+", r"\1-", label))
    known = [label, (section.function or "").casefold(), *words, *(_VARIANT.sub("", word) for word in words)]
    return name.casefold() in filter(None, known)


def sections_called(sections: Sequence[Section], name: str) -> list[Section]:
    """At least one section; if there is none, the error lists the names that there are."""
    if called := [section for section in sections if is_called(section, name)]:
        return called
    names = dict.fromkeys(filter(None, (text for section in sections for text in (section.label, section.function))))
    raise InputError(f"no section is called {name!r}; there are {one_line(', '.join(names)) or 'none'}")


def spans_named(sections: Sequence[Section], duration: float, name: str | TimeSpan) -> list[TimeSpan]:
    """The spans meant by a label or a function, by ``1:00-1:20`` or (60, 80), or by a time within a section."""
    if isinstance(name, str):
        times = [parse_seconds(part) for part in re.split(r"[-–]", name)]
        if None in times or len(times) > 2 or any(is_called(section, name) for section in sections):
            return [(section.start, section.end) for section in sections_called(sections, name)]
    else:
        times = list(name)
    start, *rest = (float(time or 0) for time in times)
    if not all(map(math.isfinite, (start, *rest))) or start < 0 or (rest and rest[0] <= start):
        raise ConfigError(f"{name}: a span must start at 0 or later, and end after it starts")
    if start >= duration:
        raise InputError(f"{name} lies beyond its end, at {clock(duration)}")
    if rest:
        return [(start, min(rest[0], duration))]
    if not (around := [(section.start, section.end) for section in sections if section.start <= start < section.end]):
        raise InputError(f"no section holds the time {name}")
    return around
