"""The matplotlib settings of every figure and printed page. Importing this loads no matplotlib."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from msa_cli.formats.write.palette import PALETTE

# For the scripts that matplotlib's own font lacks: whichever of these the system has.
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
