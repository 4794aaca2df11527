"""``msa report``: from audio, and perhaps a user's own sections, to the page."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from msa_cli.audio import native
from msa_cli.audio.encode import unclipped
from msa_cli.config import Config, load_config
from msa_cli.config.loading import ConfigSource
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.harmony.stage import estimate_harmony, with_chord_network, with_harmony
from msa_cli.results import Analysis, Result, hints_in
from msa_cli.runtime import timed
from msa_cli.runtime.threads import serial_blas
from msa_cli.structure.patterns.stage import decompose_spectra
from msa_cli.tasks.inputs import (
    BarSource,
    analyze_recording,
    given_beats,
    is_same_audio,
    misfits,
    open_recording,
    saved_beats,
    with_sections,
)
from msa_cli.tasks.page.html import render_page


@dataclass(frozen=True)
class HtmlPage:
    """The text of an HTML file, and the warnings that it shows, each after the name of the file that it is about."""

    html: str
    warnings: list[str]


def make_page(
    audio: str | os.PathLike[str],
    config: ConfigSource = "default",
    *,
    sections: Result | str | os.PathLike[str] | None = None,
    bars: BarSource = None,
    patterns: bool = True,
    chords: bool = False,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
) -> HtmlPage:
    """Make the page on which a song's form is seen, heard and edited.

    ``sections``, a result or an annotation, is shown in place of the sections that are found. A result of this audio
    brings its bars too, unless ``bars`` or a hint in the settings asks for others. ``patterns=False`` leaves the
    one-bar patterns out. ``chords=True`` finds the key and the chords; a chart of this audio brings its own.
    The other arguments are those of ``analyze``, but ``audio`` must be a file.
    """
    path, settings = Path(audio), load_config(config, overrides)
    if sections is None:
        analysis = _analyzed(path, settings, bars, cache)
        analysis = _with_chords(analysis, path, settings, cache) if chords else analysis
        html = page_of(analysis, path, patterns=patterns, config=settings, cache=cache)
        return HtmlPage(html, [f"{path}: {warning}" for warning in analysis.warnings])

    info = open_recording(path, None, settings, cache).info
    if isinstance(sections, Result):
        saved, source = sections, Path("the given result")
    else:
        saved, source = read_annotation(Path(sections), duration=info.duration), Path(sections)
    other_bars_wanted = bars is not None or hints_in(settings.bars.as_dict())
    own_bars = saved_beats(saved) if is_same_audio(saved, info) and not other_bars_wanted else None
    analysis = _analyzed(path, settings, own_bars or bars, cache)
    doubts = misfits(saved, info)
    shown = replace(
        with_sections(analysis, saved, keep_bars=own_bars is not None),
        warnings=[*analysis.warnings, *(f"the sections from {source.name}: {doubt}" for doubt in doubts)],
    )
    if saved.chords and is_same_audio(saved, info):
        shown = replace(shown, key=saved.key, keys=saved.keys, chords=saved.chords)
    elif chords:
        shown = _with_chords(shown, path, settings, cache)
    warnings = [*(f"{path}: {warning}" for warning in analysis.warnings), *(f"{source}: {doubt}" for doubt in doubts)]
    return HtmlPage(page_of(shown, path, patterns=patterns, config=settings, cache=cache), warnings)


def _with_chords(analysis: Analysis, audio: Path, settings: Config, cache: bool) -> Analysis:
    recording = open_recording(audio, None, settings, cache)
    with serial_blas():
        return with_harmony(analysis, with_chord_network(estimate_harmony(recording), recording, settings))


def page_of(
    result: Result, audio: Path, *, patterns: bool = True, config: Config | None = None, cache: bool = True
) -> str:
    """The page of a finished result. Only an ``Analysis`` has the bars for an autosimilarity and patterns."""
    recording = open_recording(audio, None, config or load_config("default"), cache).at_own_level()
    edges = result.bar_edges if isinstance(result, Analysis) and patterns else None
    with serial_blas():
        found = None if edges is None else decompose_spectra(recording, edges, load_config("patterns"))
        with timed("page"):
            stream = unclipped(lambda: native.open_stream(audio), Path("page.mp3"), shown=f"the page of {audio}")
            return render_page(result, stream, recording.samples, found)


def _analyzed(audio: Path, settings: Config, bars: BarSource, cache: bool) -> Analysis:
    with serial_blas():
        return analyze_recording(open_recording(audio, None, settings, cache), settings, given_beats(bars))
