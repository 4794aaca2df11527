"""A matplotlib figure that a notebook can show. Importing this loads matplotlib."""

from matplotlib.figure import Figure


class NotebookFigure(Figure):
    """A notebook shows a plain ``Figure`` only once pyplot has been used."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        from msa_cli.report.figures import figure_bytes

        return figure_bytes(self, "png"), {"width": round(110 * self.get_figwidth())}
