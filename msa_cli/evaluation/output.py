"""Where ``-o``, ``-f`` and ``--plot`` send a document of scores."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from msa_cli.batch.destination import Destination, Show
from msa_cli.errors import ConfigError
from msa_cli.formats import FORMATS, Format, by_name
from msa_cli.formats.figures.drawing import figure_bytes, figure_format
from msa_cli.formats.write.table import as_csv
from msa_cli.storage.folders import check_room
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real

SCORE_FORMATS = by_name(FORMATS["table"], FORMATS["json"], FORMATS["csv"], Format("latex", ".tex"))


class DocumentOutput:
    """``stem`` names the files in a folder. With no file, the document goes to ``show``."""

    def __init__(
        self,
        output: str | None,
        formats: Sequence[str],
        stem: str,
        outputs: Outputs,
        show: Show | None = None,
        plot: Path | None = None,
    ) -> None:
        if unknown := [name for name in formats if name not in SCORE_FORMATS]:
            raise ConfigError(f"{unknown[0]}: no such format; the formats are {', '.join(SCORE_FORMATS)}")
        if plot:
            figure_format(plot)
        destination = Destination.choose(output, formats, outputs, known=SCORE_FORMATS)
        self._paths = destination.paths(stem)
        self._names = [chosen.name for chosen in destination.formats]
        self._outputs = outputs
        self._show = show
        self._plot = plot

    def check(self, inputs: Iterable[Path | None]) -> None:
        """Refuse, before any work, an output that is an input or has nowhere to go."""
        targets = [*self._paths, *filter(None, [self._plot])]
        self._outputs.reads(*inputs)
        self._outputs.check(targets)
        for path in targets:
            if not path.exists():
                check_room(real(path).parent)

    def write_pair(self, scores: Mapping[str, Any], *, trim: bool) -> None:
        """The scores of one estimate."""
        from msa_cli.evaluation import latex, tables

        flat = {**scores, "trim": trim}
        self._write(
            flat,
            table=lambda: tables.pair_text(scores, trim=trim),
            csv=lambda: as_csv([list(flat), list(flat.values())]),
            latex=lambda: latex.table([("Score", "Value"), *tables.pair_rows(scores)], [tables.pair_title(trim)]),
        )

    def write(self, document: Mapping[str, Any], *, table1: bool = False) -> None:
        """The scores of many tracks, and their figure."""
        from msa_cli.evaluation import figure, latex, tables

        self._write(
            document,
            table=lambda: tables.text(document, table1=table1),
            csv=lambda: tables.csv(document),
            latex=lambda: latex.evaluation_table(document, table1=table1),
        )
        if self._plot:
            self._outputs.write(self._plot, figure_bytes(figure.scores_figure(document), figure_format(self._plot)))

    def _write(self, document: Mapping[str, Any], **writers: Callable[[], str]) -> None:
        writers["json"] = lambda: json.dumps(document, indent=1, allow_nan=False) + "\n"
        contents = (writers[name]().encode(errors="backslashreplace") for name in self._names)
        if not self._paths and self._show:
            self._show(next(contents))
        for path, content in zip(self._paths, contents, strict=False):
            self._outputs.write(path, content)
