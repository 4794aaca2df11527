"""What the methods of a ``Result`` do: save it in any format, draw it, and show it in a notebook."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from msa_cli.audio import mono
from msa_cli.audio.fingerprint import require_same_sound
from msa_cli.errors import ConfigError, InputError
from msa_cli.formats import BAR_FORMATS, FORMATS, SERATO, format_by_suffix, render, with_times_for
from msa_cli.formats.dj.serato import save_copy
from msa_cli.formats.figures.drawing import figure_bytes
from msa_cli.formats.figures.form import form_figure
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.json_result import check_chart
from msa_cli.formats.write.data import save_arrays
from msa_cli.formats.write.display import timeline_html
from msa_cli.recording import Recording
from msa_cli.results import Analysis, Chart, MetreAnalysis, Result
from msa_cli.storage.cache import Cache
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.text import nearest
from msa_cli.tasks.chart.sheet import on_paper
from msa_cli.tasks.chart.writers import CHART_FORMATS, chart_text
from msa_cli.tasks.metre.figure import metre_figure
from msa_cli.tasks.segment.figure import factors_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["chart_text", "factors_figure", "plot", "save", "save_all", "timeline_html"]

_BY_SUFFIX = {".png": "png", ".svg": "svg", ".pdf": "pdf", ".html": "html", ".htm": "html", ".npz": "npz"}


def save(result: Result, path: Path, name: str | None) -> None:
    """Write ``result`` in the format of this ``name``, or else in the one that the suffix of ``path`` asks for."""
    known = BAR_FORMATS if result.task == "bars" else FORMATS
    known = known | CHART_FORMATS if isinstance(result, Chart) else known
    if not (name := name or _BY_SUFFIX.get(path.suffix.lower()) or format_by_suffix(path, known)):
        suffixes = ", ".join(dict.fromkeys([*(chosen.suffix for chosen in known.values()), *_BY_SUFFIX]))
        raise ConfigError(f"{path}: end the name in one of {suffixes}, or give a format")
    names = [*known, SERATO, *dict.fromkeys(_BY_SUFFIX.values())]
    if name not in names:
        raise ConfigError(f"{path}: there is no format {name!r} for this result; is it {nearest(name, names)!r}?")
    audio = _audio_file(result)
    outputs = Outputs("save")
    outputs.reads(audio)
    if name == SERATO or (name in known and known[name].links_audio):
        require_same_sound(result.audio)
    if name == SERATO:
        save_copy(result, path, outputs)
        return
    outputs.check([path])
    if name in known:
        outputs.write(path, render(result, known[name], path))
    elif name == "html":
        from msa_cli.tasks.page.task import page_of

        if audio is None:
            raise InputError(f"{path}: a page holds the audio, and {result.audio.path or 'its file'} is not there")
        outputs.write(path, page_of(result, Recording.from_file(audio, rms=None, cache=Cache(enabled=True))).encode())
    elif name == "npz":
        if not isinstance(result, Analysis | MetreAnalysis):
            raise ConfigError(f"{path}: only a result of analyze or analyze_metre has arrays")
        with outputs.writing([path]):
            save_arrays(result, path)
    else:
        outputs.write(path, figure_bytes(plot(result), name))


def save_all(
    results: Iterable[Result], path: str | os.PathLike[str], format: str | None = None, *, paper: str | None = None
) -> None:
    """Write several results to one file, in their order.

    ``format``, by default the one that the file's name asks for, is ``pdf`` for a book of charts on ``paper``,
    ``tracks`` for a table with a row for each, ``csv``, ``rekordbox`` or ``traktor``.
    """
    known = FORMATS | CHART_FORMATS
    target = Path(path)
    chosen = known.get(format or format_by_suffix(target, known) or "")
    if chosen is None or chosen.collection is None:
        names = ", ".join(f"{one.name} ({one.suffix})" for one in known.values() if one.collection)
        raise ConfigError(f"{target}: the formats that hold several results are {names}")
    outputs = Outputs("save")
    entries = []
    for result in results:
        if chosen.needs and not getattr(result, chosen.needs):
            raise InputError(f"{result.name}: holds no {chosen.needs}")
        if chosen.needs == "chords":
            check_chart(result, result.name)
        if chosen.links_audio:
            require_same_sound(result.audio)
        outputs.reads(_audio_file(result))
        entries.append(chosen.collection.track(with_times_for(on_paper(result, paper), chosen)))
    if not entries:
        raise ConfigError(f"{target}: give at least one result")
    outputs.write(target, chosen.collection.content(entries))


def plot(
    result: Result, reference: Result | str | os.PathLike[str] | None = None, audio: Path | None = None
) -> "Figure":
    """The figure of ``--plot``. The waveform is that of ``audio``, or of the result's file, if it is as long."""
    if reference is not None and not isinstance(reference, Result):
        reference = read_annotation(Path(reference), duration=result.duration)
    if isinstance(result, MetreAnalysis):
        return metre_figure(result, reference)
    sound = mono.from_file(file) if (file := audio or _audio_file(result)) else None
    samples = sound.samples if sound and abs(sound.duration - result.duration) < 1 else None
    return form_figure(result, samples, reference)


def _audio_file(result: Result) -> Path | None:
    path = result.audio.path
    return Path(path) if path and os.path.isfile(path) else None  # noqa: PTH113  (never raises)
