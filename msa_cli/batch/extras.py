"""What a command can write for one input besides its result."""

from dataclasses import dataclass
from pathlib import Path

from msa_cli.errors import ConfigError, warn
from msa_cli.formats.figures.drawing import figure_format, save_figure
from msa_cli.formats.write.data import save_arrays
from msa_cli.results import Analysis, MetreAnalysis


@dataclass(frozen=True)
class Extras:
    """In the paths, ``{name}`` stands for each input's name."""

    save_arrays: Path | None = None
    plot: Path | None = None
    plot_factors: Path | None = None
    reference: Path | None = None
    sonify: Path | None = None
    sonify_downbeats: bool = False
    plan: Path | None = None  # of an edit

    def validate(self) -> None:
        if self.plot_factors:
            figure_format(self.plot_factors)
        if self.plot:
            figure_format(self.plot)
        elif self.reference:
            raise ConfigError("--reference is drawn in a figure: give --plot FILE too")
        if self.sonify:
            from msa_cli.audio.encode import check_audio_name

            check_audio_name(self.sonify)
        elif self.sonify_downbeats:
            raise ConfigError("--sonify-downbeats adds to the clicks of --sonify FILE: give that too")

    @property
    def targets(self) -> list[Path]:
        return [path for path in (self.save_arrays, self.plan, self.plot, self.plot_factors, self.sonify) if path]

    def write(self, path: Path, analysis: Analysis | MetreAnalysis, audio: Path) -> None:
        """Write one of the ``targets`` of an analysis."""
        if path is self.save_arrays:
            save_arrays(analysis, path)
        elif path is self.plot_factors:
            assert isinstance(analysis, Analysis)
            save_figure(path, analysis.plot_factors())
        elif path is self.sonify:
            from msa_cli.formats.write.sonified import save_sonified

            save_sonified(path, analysis, audio, downbeats=self.sonify_downbeats)
        else:
            from msa_cli.formats.read.annotations import read_annotation
            from msa_cli.writers import plot

            reference = read_annotation(self.reference, duration=analysis.duration) if self.reference else None
            for warning in reference.warnings if reference else ():
                warn(f"{self.reference}: {warning}")
            save_figure(path, plot(analysis, reference, audio))
