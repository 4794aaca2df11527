"""What figures share: a time axis, a strip of sections, and saving. Importing this loads no matplotlib."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from msa_cli.errors import ConfigError
from msa_cli.formats.figures.style import colours, ink, own_style
from msa_cli.results import SILENCE, Section
from msa_cli.storage.atomic import write_atomically
from msa_cli.storage.text import one_line, round_times

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Layout = Literal["constrained"] | None

WIDTH = 7.2  # inches: both columns of a paper
HEAT = "magma"  # for spectra; like SHADE, it is ordered by lightness, so it survives grey print
SHADE = "bone_r"  # for similarities and activations

_NO_DATES: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def figure_format(path: Path) -> str:
    """``png``, ``svg`` or ``pdf``. Call it before the work, to refuse a wrong name early."""
    if (kind := path.suffix.lower()[1:]) not in _NO_DATES:
        raise ConfigError(f"{path}: the name of a figure must end in .png, .svg or .pdf")
    return kind


@contextmanager
def drawing(height: float, width: float = WIDTH, *, layout: Layout = "constrained") -> Iterator["Figure"]:
    """A figure of this size in inches, to be drawn on within the block. pyplot does not know of it."""
    with own_style():
        from msa_cli.formats.figures.fonts import NotebookFigure

        yield NotebookFigure((width, height), layout=layout)


@contextmanager
def figure(path: Path, height: float, width: float = WIDTH, *, layout: Layout = "constrained") -> Iterator["Figure"]:
    """A ``drawing`` that is saved to ``path`` if the block ends well."""
    figure_format(path)
    with drawing(height, width, layout=layout) as drawn:
        yield drawn
    save_figure(path, drawn)


def save_figure(path: Path, drawn: "Figure") -> None:
    write_atomically(path, figure_bytes(drawn, figure_format(path)))


def figure_bytes(drawn: "Figure", kind: str) -> bytes:
    """A figure as ``png``, ``svg`` or ``pdf``. The same drawing gives the same bytes."""
    content = io.BytesIO()
    with own_style():
        drawn.savefig(content, format=kind, metadata=_NO_DATES[kind])
    return content.getvalue()


def plain(text: str, longest: int = 80) -> str:
    """A user's text, fit for a title or a label: one line, of limited length, and valid in XML."""
    line = one_line(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
    return line if len(line) <= longest else line[: longest - 1] + "…"


def time_axis(axis: Any, duration: float, most: int = 10) -> None:
    """Put at most ``most`` + 1 round ``m:ss`` ticks on ``axes.xaxis`` or ``axes.yaxis``, which is in seconds."""
    axis.set_ticks(*zip(*round_times(duration, most), strict=True))


def section_strip(
    axes: "Axes", sections: Sequence[Section], duration: float, *, fills: Sequence[str] | None = None, size: float = 7.5
) -> None:
    """Fill ``axes`` with a coloured block for each section, named as fully as its width allows."""
    from matplotlib.patches import Rectangle

    from msa_cli.formats.figures.fonts import text_width

    by_label = colours(section.label for section in sections)
    points = axes.get_position().width * axes.figure.bbox.width * 72 / axes.figure.dpi / duration  # a second
    axes.set(xlim=(0, duration), ylim=(0, 1), yticks=[])
    axes.tick_params(bottom=False, labelbottom=False)
    axes.spines[:].set_visible(False)
    for section, fill in zip(sections, fills or [by_label[section.label] for section in sections], strict=True):
        length = section.end - section.start
        block = Rectangle((section.start, 0), length, 1, facecolor=fill, edgecolor="white", linewidth=0.8)
        axes.add_patch(block)
        label = plain(section.label)
        names = [(label, size), (label, 0.8 * size)]
        if section.function not in (None, SILENCE, section.label):
            both = [f"{label}\n{plain(section.function or '', count)}" for count in (80, 9, 7, 6, 5)]
            names = [(both[0], size), *((name, 0.8 * size) for name in both), *names]
        if label.lower() != SILENCE:
            names += [(plain(label, count), 0.8 * size) for count in (32, 16, 10, 6, 4, 3)] + [(label, 0.65 * size)]
        for name, height in names:
            if text_width(name, size=height) + 1.5 <= length * points:
                axes.text(
                    section.start + length / 2, 0.47, name, size=height, color=ink(fill), ha="center", va="center"
                )
                break
