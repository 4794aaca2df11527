"""What ``msa segment`` and ``msa metre`` can write for one file besides its sections."""

import functools
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

from msa_cli.cli import options, talk
from msa_cli.errors import ConfigError
from msa_cli.report.figures import figure_format
from msa_cli.results import Analysis, MetreAnalysis


@dataclass(frozen=True)
class Extras:
    save_arrays: Path | None
    plot: Path | None = None
    reference: Path | None = None
    sonify: Path | None = None
    sonify_downbeats: bool = False

    @property
    def inputs(self) -> list[Path]:
        return [self.reference] if self.reference else []

    @property
    def outputs(self) -> list[Path]:
        return [path for path in (self.save_arrays, self.plot, self.sonify) if path]

    def write(self, analysis: Analysis | MetreAnalysis, audio: Path) -> None:
        if self.save_arrays:
            from msa_cli.formats.write.arrays import save_arrays

            save_arrays(analysis, self.save_arrays)
        if self.sonify:
            from msa_cli.formats.write.sonified import save_sonified

            save_sonified(self.sonify, analysis, audio, downbeats=self.sonify_downbeats)
        if self.plot:
            from msa_cli.audio import mono
            from msa_cli.formats.read.annotations import read_annotation
            from msa_cli.report.form_figure import save_form_figure
            from msa_cli.report.metre_figure import save_metre_figure

            reference = read_annotation(self.reference, duration=analysis.duration) if self.reference else None
            for warning in reference.warnings if reference else ():
                talk.warn(f"{self.reference}: {warning}")
            if isinstance(analysis, MetreAnalysis):
                save_metre_figure(self.plot, analysis, reference)
            else:
                save_form_figure(self.plot, analysis, mono.from_file(audio).samples, reference)


def extra_outputs(command: options.Command) -> options.Command:
    """The options of ``Extras``, as the one argument ``extras``."""

    @click.option("--save-arrays", type=options.PATH, metavar="FILE", help="The arrays behind the result, as .npz.")
    @click.option("--plot", type=options.PATH, metavar="FILE", help="A figure of the result: PNG, SVG or PDF.")
    @click.option("--reference", type=options.PATH, metavar="FILE", help="An annotation to compare with in the figure.")
    @click.option("--sonify", type=options.PATH, metavar="FILE", help="The song with a click on each boundary.")
    @click.option("--sonify-downbeats", is_flag=True, help="Add a lower click on each downbeat to --sonify.")
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        extras = Extras(**{field.name: arguments.pop(field.name) for field in fields(Extras)})
        if extras.plot:
            figure_format(extras.plot)
        elif extras.reference:
            raise ConfigError("--reference is drawn in a figure: give --plot FILE too")
        if extras.sonify:
            from msa_cli.audio.encode import check_audio_name

            check_audio_name(extras.sonify)
        elif extras.sonify_downbeats:
            raise ConfigError("--sonify-downbeats adds to the clicks of --sonify FILE: give that too")
        return command(extras=extras, **arguments)

    return wrapper
