"""Text in any script, for figures and printed pages. Importing this loads matplotlib, so do it within ``own_style``."""

import re
import unicodedata
from contextlib import ExitStack
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from anyascii import anyascii
from matplotlib import font_manager
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from msa_cli.errors import warn
from msa_cli.formats.figures.drawing import figure_bytes

_NO_OUTLINES = re.compile("Last ?Resort|Color|Blank")  # fonts that claim letters, but give a box, a bitmap or nothing


class Lettering(NamedTuple):
    """Text that ``font`` can draw. The ``missing`` letters, which no installed font has, are spelled in Latin ones."""

    text: str
    font: FontProperties
    missing: str


def lettering(text: str, font: FontProperties) -> Lettering:
    """``text`` and ``font``, changed as little as needed to draw no empty box."""
    if text.isascii():
        return Lettering(text, font, "")
    font, spelled, missing = font.copy(), "", ""
    for letter in unicodedata.normalize("NFC", text):
        if letter.isascii() or _family_with(letter, font, font.get_family()):
            spelled += letter
        elif family := _family_with(letter, font, _families_listing(letter)):
            font.set_family([*font.get_family(), family])
            spelled += letter
        elif anyascii(letter) or unicodedata.category(letter) not in ("Cf", "Mn"):  # a silent mark is left out
            spelled += anyascii(letter) or "?"
            missing += letter
    return Lettering(spelled, font, missing)


def text_width(text: str, **face: Any) -> float:
    """The points that the longest line takes in a font of this size, weight and style."""
    text, font, _ = lettering(text, FontProperties(**face))
    return max(text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] for line in text.split("\n"))


@lru_cache(maxsize=1000)
def warn_of_letters(missing: str) -> None:
    """Once only, since a figure is drawn several times as it is laid out."""
    if missing:
        warn(f"no installed font has {missing}, so Latin letters stand in; a Noto font for that script would help")


def _family_with(letter: str, font: FontProperties, families: list[str]) -> str | None:
    """The first family that has ``letter`` in the weight and slant of ``font``: a bold face may lack it."""
    face = font.copy()
    for family in families:
        face.set_family(family)
        if font_manager.get_font(font_manager.findfont(face)).get_char_index(ord(letter)):
            return family
    return None


def _families_listing(letter: str) -> list[str]:
    installed = (entry for entry in font_manager.fontManager.ttflist if not _NO_OUTLINES.search(entry.name))
    files = {entry.name: entry.fname for entry in installed if entry.style == "normal"}
    listing = (name for name, file in files.items() if ord(letter) in _code_points(file))
    return sorted(listing, key=lambda name: ("Sans" not in name, name))


@cache
def _code_points(file: str) -> np.ndarray:
    try:
        return np.fromiter(font_manager.get_font(file).get_charmap(), np.uint32)
    except (OSError, RuntimeError):  # it was removed after matplotlib listed it
        return np.zeros(0, np.uint32)


class NotebookFigure(Figure):
    """A figure that draws any script, and that a notebook shows without pyplot."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return figure_bytes(self, "png"), {"width": round(110 * self.get_figwidth())}

    def draw(self, renderer: RendererBase) -> None:
        """An SVG keeps its text as it is, since the fonts of its viewer draw that."""
        with ExitStack() as restore:
            for label in [] if self.canvas.get_default_filetype() == "svg" else self.findobj(Text):
                if not label.get_text().isascii():
                    restore.callback(label.set, text=label.get_text(), fontproperties=label.get_fontproperties())
                    text, font, missing = lettering(label.get_text(), label.get_fontproperties())
                    label.set(text=text, fontproperties=font)
                    warn_of_letters(missing)
            super().draw(renderer)
