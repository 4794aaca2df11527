"""``msa chart``: from audio, and perhaps a user's own sections or chords, to a chart."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from msa_cli.config.loading import ConfigSource, LyricsSource, load_for_task
from msa_cli.errors import ConfigError
from msa_cli.formats.read.edits import BoundarySource, NameSource, transposition
from msa_cli.harmony.spelling import transposed
from msa_cli.results import Chart, Result
from msa_cli.runtime.threads import serial_blas
from msa_cli.tasks.chart.corrections import ChordSource, hints_with_chords, typed_chords
from msa_cli.tasks.chart.sheet import check_paper, on_paper
from msa_cli.tasks.correcting import with_set_values
from msa_cli.tasks.inputs import (
    AudioSource,
    BarSource,
    Corrections,
    HintSource,
    SectionSource,
    analyze_recording,
    open_recording,
)

HIGHEST_CAPO = 12
WIDEST_TRANSPOSITION = 12


def chart(
    audio: AudioSource,
    config: ConfigSource = "default",
    *,
    transpose: int = 0,
    capo: int = 0,
    paper: str | None = None,
    sections: SectionSource = None,
    sample_rate: float | None = None,
    bars: BarSource = None,
    lyrics: LyricsSource = None,
    overrides: Mapping[str, Any] | None = None,
    cache: bool = True,
    chords: ChordSource = None,
    names: NameSource = None,
    boundaries: BoundarySource = None,
    hints: HintSource = None,
) -> Chart:
    """Find the form, the key and the chords of a piece of music.

    Parameters
    ----------
    transpose
        Semitones by which the key and the chords are moved up from the recording's, from -12 to 12.
    capo
        The fret of a guitar's capo. Printed charts then show the shapes to finger; ``key`` and ``chords`` still sound.
    paper
        ``"a4"`` or ``"letter"``, for a PDF of the chart.
    sections
        A result or an annotation, in place of the sections that are found. A result of this audio brings its bars,
        key and chords too, unless ``bars`` or a hint in the settings asks for other bars.
    chords
        Corrections that the repeats follow, in the chart's own bars and spelling: ``{17: "C#m7", "17.3": "G/B"}``.

    The other arguments are those of ``analyze``. Sound with no harmony gets the chord ``N`` and no key.
    """
    check_pitch_options(transpose, capo)
    check_paper(paper)
    settings = load_for_task("structure", config, overrides, lyrics)
    corrections = Corrections.of(hints, sections, bars, names, boundaries)
    typed = typed_chords(chords)
    with serial_blas():
        recording = open_recording(audio, sample_rate, settings, cache)
        result = analyze_recording(recording, settings, corrections, enough="chords", harmony="chords")
    if typed:
        as_recorded = transposed(result, -transposition(result))
        result = replace(result, hints=hints_with_chords(as_recorded, typed, transpose - capo))
    return on_paper(with_set_values(to_chart(result, transpose, capo)), paper)


def check_pitch_options(transpose: Any, capo: Any) -> None:
    for name, value, least, most in (
        ("transpose", transpose, -WIDEST_TRANSPOSITION, WIDEST_TRANSPOSITION),
        ("capo", capo, 0, HIGHEST_CAPO),
    ):
        if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
            raise ConfigError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def to_chart(result: Result, transpose: int = 0, capo: int = 0) -> Chart:
    """The chart of a result that has chords. ``transpose`` counts from the recording's pitch."""
    earlier = result.provenance.get("chart", {})
    moved = transposed(result, transpose - transposition(result))
    values = {field.name: getattr(moved, field.name) for field in fields(Result)}
    values["provenance"] = result.provenance | {"chart": earlier | {"transpose": transpose, "capo": capo}}
    values["extra"] = {name: value for name, value in result.extra.items() if name not in ("key", "keys", "chords")}
    return Chart(**values)
