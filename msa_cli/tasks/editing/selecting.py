"""Parts of a piece as users name them: by a label or by a function."""

import re
from collections.abc import Sequence

from msa_cli.errors import InputError
from msa_cli.results import Section
from msa_cli.storage.text import one_line

TimeSpan = tuple[float, float]  # seconds

_VARIANT = re.compile(r"[\d'′’″]+$")  # as in B' and chorus2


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
