"""``msa report``: from audio, and perhaps a user's own sections, to the page."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msa_cli.audio import native
from msa_cli.audio.encode import unclipped
from msa_cli.config import load_config
from msa_cli.config.loading import ConfigSource, LyricsSource, load_for_task
from msa_cli.formats.read.edits import BoundarySource, NameSource
from msa_cli.recording import Recording
from msa_cli.results import Analysis, Result
from msa_cli.runtime import timed
from msa_cli.runtime.threads import serial_blas
from msa_cli.structure.patterns.stage import decompose_spectra
from msa_cli.tasks.inputs import (
    BarSource,
    Corrections,
    HintSource,
    SectionSource,
    analyze_recording,
    open_recording,
)
from msa_cli.tasks.page.html import render_page


@dataclass(frozen=True)
class HtmlPage:
    """The text of an HTML file, and the warnings that it shows, each after the audio's name."""

    html: str
    warnings: list[str]


def make_page(
    audio: str | os.PathLike[str],
    config: ConfigSource = "default",
    *,
    sections: SectionSource = None,
    bars: BarSource = None,
    lyrics: LyricsSource = None,
    patterns: bool = True,
    chords: bool = False,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    names: NameSource = None,
    boundaries: BoundarySource = None,
    hints: HintSource = None,
) -> HtmlPage:
    """Make the page on which a song's form is seen, heard and edited.

    ``sections``, a result or an annotation, is shown in place of the sections that are found. A result of this audio
    brings its bars too, unless ``bars`` or a hint in the settings asks for others. ``patterns=False`` leaves the
    one-bar patterns out. ``chords=True`` finds the key and the chords; a chart of this audio brings its own.
    The other arguments are those of ``analyze``, but ``audio`` must be a file.
    """
    path = Path(audio)
    settings = load_for_task("structure", config, overrides, lyrics)
    corrections = Corrections.of(hints, sections, bars, names, boundaries)
    with serial_blas():
        recording = open_recording(path, None, settings, cache)
        analysis = analyze_recording(recording, settings, corrections, harmony="chords" if chords else None)
    recording = recording.at_own_level()  # which lets go of the scaled samples
    return HtmlPage(page_of(analysis, recording, patterns), [f"{path}: {warning}" for warning in analysis.warnings])


def page_of(result: Result, recording: Recording, patterns: bool = True) -> str:
    """The page of a finished result, and of its file's unscaled audio.

    Only an ``Analysis`` has the bars for an autosimilarity and patterns.
    """
    audio = Path(recording.name)
    edges = result.bar_edges if isinstance(result, Analysis) and patterns else None
    with serial_blas():
        found = None if edges is None else decompose_spectra(recording, edges, load_config("patterns"))
        with timed("page"):
            stream = unclipped(lambda: native.open_stream(audio), Path("page.mp3"), shown=f"the page of {audio}")
            return render_page(result, stream, recording.samples, found)
