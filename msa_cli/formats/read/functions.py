"""The function of each section of an annotation, however its dataset spells it."""

import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from msa_cli.results import SILENCE, Result, Section

# The first pattern that is found in a label wins: "pre-chorus" before "chorus", "instrumental verse" before "verse".
_SPELLINGS = (
    (SILENCE, r"silence|^si$"),
    ("intro", r"\bintro|intro\b|fade ?in\b|opening|count ?in\b"),
    ("outro", r"outro|fade ?out|\bcoda\b|\bending\b|^out$"),
    ("instrumental", r"\binst|inst(rumental)?\b|solo\b|\bgtr|guitar|\bbreak|interlud|\btrans(\b|it)|riff|\bimpro"),
    ("instrumental", r"\b(pre|post) ?verse"),
    ("pre-chorus", r"\bpre ?(chorus|refrain|coro|estribillo|drop)|\bbuild"),
    ("chorus", r"chorus|refrain|\b(hook|drops?|stutter|estribillo|coro|ritornello)\b"),
    ("verse", r"verse|\b(raps?|couplet|strophe|strofa|estrofa|verso)\b"),
    ("bridge", r"bridge|\b(middle ?eight|pont|ponte|puente)\b"),
)
_DANCE_SPELLINGS = (("build", r"\bbuild|\bpre ?drop"), ("drop", r"\bdrops?\b"), ("breakdown", r"\bbreak ?down"))
ALL_SPELLINGS = (*_DANCE_SPELLINGS, *_SPELLINGS)  # the page matches them too, so they must be valid in JavaScript
_SEMLAB_LABEL = re.compile(r"[A-Z]{1,4}|[-#]")
_SEMLAB_SUNG = {"A": "verse", "B": "pre-chorus", "X": "bridge", "Y": "bridge"}
_SEMLAB_UNSUNG = "-HIJKLMN"


def section_functions(sections: Sequence[Section], source: str | os.PathLike[str] = "") -> list[str | None]:
    """For each section, intro, verse, pre-chorus, chorus, bridge, instrumental, outro or silence; None if unknown.

    A section's ``function`` is read if it has one, and otherwise its label. The spellings are those of the Harmonix
    Set, SALAMI, Isophonics, McGill Billboard, AIST and ``msa``'s own exports. Letters name no function, unless
    ``source``, the annotation's path, is a SEMLAB file.
    """
    if ".semlab" in PurePath(source).name.lower() and all(_SEMLAB_LABEL.fullmatch(s.label) for s in sections):
        return _semlab_functions([section.label for section in sections])
    return [function_named(section.function or section.label) for section in sections]


def with_standard_functions(annotation: Result, source: str | os.PathLike[str] = "") -> Result:
    """``annotation`` with ``section_functions`` as the function of each section that has one."""
    named = zip(annotation.sections, section_functions(annotation.sections, source), strict=True)
    return replace(annotation, sections=[replace(s, function=function or s.function) for s, function in named])


def function_named(label: str) -> str | None:
    """The function that a label such as ``prechorus2``, ``Verse_(with_lead_guitar)`` or ``B chorus`` names."""
    return _first_found(_SPELLINGS, label)


def dance_word(label: str) -> str | None:
    """Build, drop or breakdown, if the label names one. As functions they are pre-chorus, chorus and instrumental."""
    return _first_found(_DANCE_SPELLINGS, label)


def _first_found(spellings: Sequence[tuple[str, str]], label: str) -> str | None:
    letters = unicodedata.normalize("NFKD", label[:200]).encode("ascii", "ignore").decode().lower()
    words = " ".join(re.findall("[a-z]+", letters.replace("middle 8", "middle eight")))
    words = re.sub(r" with(out)? .*", "", words)  # what accompanies a section does not change its function
    return next((function for function, pattern in spellings if re.search(pattern, words)), None)


def _semlab_functions(labels: Sequence[str]) -> list[str | None]:
    """Our reading of SEMLAB's letters (Bimbot et al.), which name roles. A mixture such as ``CD`` is unknown."""
    sung = [n for n, label in enumerate(labels) if label[0] not in "#" + _SEMLAB_UNSUNG] or [len(labels)]

    def function(n: int, label: str) -> str | None:
        if label[0] in _SEMLAB_UNSUNG:
            return "intro" if n < sung[0] else "outro" if n > sung[-1] else "instrumental"
        return {"#": SILENCE, "C": "chorus"}.get(label) or _SEMLAB_SUNG.get(label[0])

    return [function(n, label) for n, label in enumerate(labels)]
