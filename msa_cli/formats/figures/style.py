"""The matplotlib settings and the fonts of every figure and printed page. Importing this loads no matplotlib."""

import logging
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from msa_cli.formats.write.palette import PALETTE

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.font_manager import FontProperties

_NO_OUTLINES = re.compile("Last ?Resort|Color|Blank")  # fonts that claim letters, but give a box, a bitmap or nothing
# For the scripts that matplotlib's own font lacks, these come before the system's other fonts.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Hiragino Sans", "Yu Gothic", "Microsoft YaHei", "Arial Unicode MS")
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.edgecolor": "#444444",
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.frameon": False,
    "savefig.dpi": 200,
    "text.parse_math": False,  # a label with two dollar signs is not a formula
    "svg.fonttype": "none",
    "svg.hashsalt": "msa",
    "pdf.fonttype": 42,  # publishers refuse Type 3
}


@contextmanager
def own_style() -> Iterator[None]:
    """Within the block, the user's own matplotlib settings play no part."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    from matplotlib import font_manager, rcsetup, style

    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]
    settings = _STYLE | {"font.family": fonts, "axes.prop_cycle": rcsetup.cycler(color=PALETTE)}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class Lettering(NamedTuple):
    """Text that ``font`` can draw. The ``missing`` letters, which no installed font has, are spelled in Latin ones."""

    text: str
    font: "FontProperties"
    missing: str


def lettering(text: str, font: "FontProperties") -> Lettering:
    """``text`` and ``font``, changed as little as needed to draw no empty box."""
    if text.isascii():
        return Lettering(text, font, "")
    from anyascii import anyascii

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


@lru_cache(maxsize=1000)
def warn_of_letters(missing: str) -> None:
    """Once only, since a figure is drawn several times as it is laid out."""
    if missing:
        message = "warning: no installed font has %s, so Latin letters stand in; a Noto font for that script would help"
        logging.getLogger("msa_cli").warning(message, missing)


def _family_with(letter: str, font: "FontProperties", families: list[str]) -> str | None:
    """The first family that has ``letter`` in the weight and slant of ``font``: a bold face may lack it."""
    from matplotlib import font_manager

    face = font.copy()
    for family in families:
        face.set_family(family)
        if font_manager.get_font(font_manager.findfont(face)).get_char_index(ord(letter)):
            return family
    return None


def _families_listing(letter: str) -> list[str]:
    from matplotlib import font_manager

    installed = (entry for entry in font_manager.fontManager.ttflist if not _NO_OUTLINES.search(entry.name))
    files = {entry.name: entry.fname for entry in installed if entry.style == "normal"}
    listing = (name for name, file in files.items() if ord(letter) in _code_points(file))
    return sorted(listing, key=lambda name: ("Sans" not in name, name))


@cache
def _code_points(file: str) -> "np.ndarray":
    import numpy as np
    from matplotlib import font_manager

    try:
        return np.fromiter(font_manager.get_font(file).get_charmap(), np.uint32)
    except (OSError, RuntimeError):  # it was removed after matplotlib listed it
        return np.zeros(0, np.uint32)
