"""A matplotlib figure that a notebook can show, and that draws any script. Importing this loads matplotlib."""

from contextlib import ExitStack

from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text

from msa_cli.formats.figures.style import lettering, warn_of_letters


class NotebookFigure(Figure):
    """A notebook shows a plain ``Figure`` only once pyplot has been used."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        from msa_cli.formats.figures.drawing import figure_bytes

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
