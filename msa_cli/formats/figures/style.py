"""The colours of sections everywhere, and the settings of every figure. Importing this loads no matplotlib."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from msa_cli.results import SILENCE

PAPERS = {"a4": (595.0, 842.0), "letter": (612.0, 792.0)}  # width and height in points
# Okabe and Ito's colours for colour-blind readers, then three of Paul Tol's.
PALETTE = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#0072B2", "#F0E442", "#D55E00", "#332288", "#882255", "#AAAAAA")
SILENT = "#E2E4E8"
VOICE = "#7A68C9"  # like no section, and visible on white and on black
UNLABELLED = "unlabelled"
GREY_LABELS = (SILENCE, UNLABELLED, "")
PRIMES = "'′’″"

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


def family(label: str) -> str:
    """What a label shares with its variants: ``A`` for ``A'``."""
    return label.rstrip(PRIMES) or label


def colours(labels: Iterable[str]) -> dict[str, str]:
    """A colour for each label, in order of appearance. Variants share one, and silence is pale grey."""
    families: dict[str, str] = {}
    return {
        label: SILENT
        if label.lower() in GREY_LABELS
        else families.setdefault(family(label), PALETTE[len(families) % len(PALETTE)])
        for label in labels
    }


def ink(background: str) -> str:
    """Black or white, whichever has more contrast with a ``#rrggbb`` colour."""
    red, green, blue = ((value / 255) ** 2.2 for value in bytes.fromhex(background[1:]))
    return "#000000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.18 else "#FFFFFF"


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
