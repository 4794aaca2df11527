"""What the methods of a ``Result`` do: save it in any format, draw it, and show it in a notebook."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from msa_cli import formats
from msa_cli.errors import ConfigError, InputError
from msa_cli.formats.figures import drawing
from msa_cli.formats.write.notebook import timeline_html
from msa_cli.results import Analysis, Chart, MetreAnalysis, Result
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.text import nearest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from msa_cli.storage.spool import Signal

__all__ = ["chart_text", "plot", "save", "timeline_html"]

_BY_SUFFIX = {".png": "png", ".svg": "svg", ".pdf": "pdf", ".html": "html", ".htm": "html", ".npz": "npz"}


def save(result: Result, path: Path, name: str | None) -> None:
    """Write ``result`` in the format of this ``name``, or else in the one that the suffix of ``path`` asks for."""
    known = formats.BAR_FORMATS if result.task == "bars" else formats.FORMATS
    known = known | formats.CHART_FORMATS if isinstance(result, Chart) else known
    names = [*known, formats.SERATO, *dict.fromkeys(_BY_SUFFIX.values())]
    name = name or _BY_SUFFIX.get(path.suffix.lower()) or _format_by_suffix(path, known)
    if name not in names:
        raise ConfigError(f"{path}: there is no format {name!r} for this result; is it {nearest(name, names)!r}?")
    audio = _audio_file(result)
    outputs = Outputs("save")
    outputs.reads(audio)
    if name == formats.SERATO or (name in known and known[name].module in formats.LINKING):
        from msa_cli.audio.fingerprint import require_same_sound

        require_same_sound(result.audio)
    if name == formats.SERATO:
        from msa_cli.formats.write.serato import save_copy

        save_copy(result, path, outputs)
        return
    outputs.check([path])
    if name in known:
        outputs.write(path, formats.render(result, known[name], path))
    elif name == "html":
        from msa_cli.tasks.page.task import page_of

        if audio is None:
            raise InputError(f"{path}: a page holds the audio, and {result.audio.path or 'its file'} is not there")
        outputs.write(path, page_of(result, audio).encode())
    elif name == "npz":
        from msa_cli.formats.write.arrays import save_arrays

        if not isinstance(result, Analysis | MetreAnalysis):
            raise ConfigError(f"{path}: only a result of analyze or analyze_metre has arrays")
        with outputs.writing([path]):
            save_arrays(result, path)
    else:
        outputs.write(path, drawing.figure_bytes(plot(result), name))


def chart_text(chart: Chart) -> str:
    return formats.render(chart, formats.CHART_FORMATS["table"]).decode()


def plot(result: Result, reference: Result | str | os.PathLike[str] | None = None) -> "Figure":
    """The figure of ``--plot``, with the panels that ``result`` has the data for."""
    from msa_cli.formats.figures.form import form_figure
    from msa_cli.formats.read.annotations import read_annotation
    from msa_cli.tasks.metre.figure import metre_figure

    if reference is not None and not isinstance(reference, Result):
        reference = read_annotation(Path(reference), duration=result.duration)
    if isinstance(result, MetreAnalysis):
        return metre_figure(result, reference)
    return form_figure(result, _samples(result), reference)


def _format_by_suffix(path: Path, known: dict[str, formats.Format]) -> str:
    try:
        return formats.format_of(path, known)
    except ConfigError:
        suffixes = ", ".join(dict.fromkeys([*(chosen.suffix for chosen in known.values()), *_BY_SUFFIX]))
        raise ConfigError(f"{path}: end the name in one of {suffixes}, or give a format") from None


def _audio_file(result: Result) -> Path | None:
    path = result.audio.path
    return Path(path) if path and os.path.isfile(path) else None  # noqa: PTH113  (never raises)


def _samples(result: Result) -> "Signal | None":
    """The mono audio, if its file is still there and as long as it was."""
    from msa_cli.audio import mono

    sound = mono.from_file(audio) if (audio := _audio_file(result)) else None
    return sound.samples if sound and abs(sound.duration - result.duration) < 1 else None
