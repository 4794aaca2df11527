"""The colours of sections, the same in the terminal, in figures and on the page."""

from collections.abc import Iterable

from msa_cli.results import SILENCE

# Okabe and Ito's colours for colour-blind readers, then three of Paul Tol's.
PALETTE = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#0072B2", "#F0E442", "#D55E00", "#332288", "#882255", "#AAAAAA")
SILENT = "#E2E4E8"
VOICE = "#7A68C9"  # like no section, and visible on white and on black
UNLABELLED = "unlabelled"
GREY_LABELS = (SILENCE, UNLABELLED, "")
PRIMES = "'′’″"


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
