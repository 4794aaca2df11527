"""The page of ``msa report``: one HTML file that holds its audio, pictures, style and scripts."""

import base64
import hashlib
import io
import json
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from msa_cli._version import __version__
from msa_cli.audio.encode import encoded, encoded_stream
from msa_cli.audio.native import Stream
from msa_cli.formats.figures import drawing, style
from msa_cli.formats.figures.images import DECIBELS, decibel_image, envelope, gaps_between_bars, shaded_similarity
from msa_cli.formats.read.functions import ALL_SPELLINGS
from msa_cli.formats.write import table
from msa_cli.formats.write.table import runs
from msa_cli.harmony.spelling import QUALITIES, SYMBOL, chord_symbol, transposed
from msa_cli.results import Analysis, Result, Section, as_analysis, without_folders, without_slivers
from msa_cli.runtime.machine import shell_word
from msa_cli.runtime.threads import thread_map
from msa_cli.storage.spool import Signal
from msa_cli.storage.text import one_line
from msa_cli.structure.patterns.sound import Patterns

# Each may use the names of those before it.
_SCRIPTS = (
    *("shared", "bars", "form", "colours", "player"),
    *("transport", "waveform", "captions", "timeline", "boundaries", "names", "list", "similarity", "patterns"),
    *("chords", "corrections", "drafts", "commands"),
)
# MP3, because every browser plays it; at a constant rate, because only then do they seek exactly.
_STEREO_BIT_RATE, _MONO_BIT_RATE = 112_000, 64_000
_LONG = 20 * 60  # seconds, beyond which stereo gets the lower rate too
_ENVELOPE_RATE = 100  # values a second
_SIMILARITY_PIXELS = 1024
_LOOP_MARGIN = 0.1  # seconds


def render_page(result: Result, stream: Stream, samples: Signal, patterns: Patterns | None) -> str:
    """``stream`` is the audio to play, and ``samples`` its mono mix, (frames,), at the rate of ``patterns``."""
    analysis = as_analysis(without_folders(result))
    if not analysis.sections:  # a result of the bars alone
        analysis = replace(analysis, sections=[Section(0.0, analysis.duration, label=style.UNLABELLED)])
    assets = resources.files(__package__) / "assets"
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    is_bar = ~gaps_between_bars(analysis)
    numbers = [n for n in range(len(patterns)) if is_bar[patterns.clearest_bar(n)]] if patterns else []
    peak, rms = envelope(samples, int(_ENVELOPE_RATE * analysis.duration) + 1)
    in_stereo = stream.channels == 2 and analysis.duration <= _LONG
    document = analysis.to_dict()
    stem = Path(one_line(analysis.name)).stem
    chart = analysis.provenance.get("chart", {})
    capo = chart.get("capo", 0)
    transpose = chart.get("transpose", 0)
    pitch = [f"capo {capo}"] if capo else []
    pitch += [f"transposed by {transpose:+d}"] if transpose else []
    data = {
        "result": document,
        "id": hashlib.sha256(json.dumps(document).encode()).hexdigest()[:20],  # names the drafts in a browser
        "edges": [] if analysis.bar_edges is None else analysis.bar_edges.round(6).tolist(),
        "slivers": _slivers(analysis),
        "symbols": [chord_symbol(span.chord) for span in transposed(analysis, -capo).chords or []],
        "capo": capo,
        "chordPattern": SYMBOL.pattern,
        "qualities": QUALITIES,
        "spellings": ALL_SPELLINGS,
        "saveAs": f"{stem}.edited.json",
        "colours": _colours(analysis),
        "peak": _fractions(peak),
        "rms": _fractions(rms),
        "loopMargin": _LOOP_MARGIN,
        "patterns": thread_map(lambda n: _pattern_sound(patterns, samples, n, is_bar), numbers) if patterns else [],
        "audio": _base64(encoded_stream(stream, ".mp3", bit_rate=_STEREO_BIT_RATE if in_stereo else _MONO_BIT_RATE)),
    }
    return environment.from_string((assets / "page.html").read_text("utf-8")).render(
        name=one_line(analysis.name),
        facts=", ".join([table.facts(analysis), *pitch]),
        pitch=", ".join(pitch),
        has_chords=bool(analysis.chords),
        commands=_commands(analysis, stem, transpose, capo),
        form=table.form(without_slivers(analysis.sections)),
        warnings=[one_line(warning[:1].upper() + warning[1:]) for warning in analysis.warnings],
        version=__version__,
        similarity=_similarity_picture(analysis),
        patterns=[_pattern_card(patterns, n, is_bar) for n in numbers] if patterns else [],
        data=data,
        style=(assets / "page.css").read_text("utf-8"),
        scripts=[(assets / f"{name}.js").read_text("utf-8") for name in _SCRIPTS],
    )


def _commands(analysis: Analysis, stem: str, transpose: int, capo: int) -> list[str]:
    """The commands that analyse the audio anew around the saved corrections, and make the page of that result."""
    audio = _argument(analysis.name)
    saved, result, chart, page = (_argument(stem + end) for end in (".edited.json", ".json", ".chart.json", ".html"))
    analyse = f"msa segment {audio}{' --mix' if analysis.tracks else ''} --from {saved} -o {result}"
    if not (transpose or capo):
        return [analyse, f"msa report {audio}{' --chords' if analysis.chords else ''} --from {result} -o {page}"]
    move = f"msa chart {audio} --transpose {transpose} --capo {capo} --from {result} -o {chart}"
    return [analyse, move, f"msa report {audio} --from {chart} -o {page}"]


def _argument(path: str) -> str:
    """A path as it is typed in a command."""
    return shell_word(one_line(f"./{path}" if path.startswith("-") else path))


def _slivers(analysis: Analysis) -> tuple[int, int]:
    """How many sections at the start, and at the end, are too short to show."""
    sections, shown = analysis.sections, without_slivers(analysis.sections)
    if len(shown) == 1:
        before = int(np.argmax([section.end - section.start for section in sections]))
    else:
        before = sum(section.end < shown[0].end for section in sections)
    return before, len(sections) - len(shown) - before


def _colours(analysis: Analysis) -> dict[str, Any]:
    fills = style.colours(section.label for section in without_slivers(analysis.sections))
    return {
        "families": [(style.family(label), fill) for label, fill in fills.items()],
        "palette": style.PALETTE,
        "silent": style.SILENT,
        "voice": style.VOICE,
        "greys": style.GREY_LABELS,
        "primes": style.PRIMES,
        "inks": {fill: style.ink(fill) for fill in (*style.PALETTE, style.SILENT)},
    }


def _similarity_picture(analysis: Analysis) -> str | None:
    if analysis.similarity is None or analysis.bar_edges is None:
        return None
    image, low = shaded_similarity(analysis.similarity, analysis.bar_edges, analysis.duration, _SIMILARITY_PIXELS)
    # Squared, the moderate similarity of most bars fades and the repeats stand out.
    return _picture(np.clip((image - low) / (1 - low), 0, 1) ** 2, drawing.SHADE, 0, 1)


def _pattern_card(patterns: Patterns, pattern: int, is_bar: np.ndarray) -> dict[str, str]:
    image = _picture(decibel_image(patterns, pattern, 120), drawing.HEAT, -DECIBELS, 0)
    plays = patterns.bars_of(pattern)
    return {"image": image, "bars": runs(np.cumsum(is_bar)[plays[is_bar[plays]]])}


def _pattern_sound(patterns: Patterns, samples: Signal, pattern: int, is_bar: np.ndarray) -> dict[str, Any]:
    """Where a pattern plays, and its two loops as MP3, each with a margin of its own end and start."""

    def clip(loop: np.ndarray) -> str:
        padded = np.pad(loop, round(_LOOP_MARGIN * patterns.rate), mode="wrap")
        return _base64(encoded(gain * padded, patterns.rate, ".mp3", bit_rate=_MONO_BIT_RATE))

    masked, model = patterns.masked_loop(samples, pattern), patterns.griffin_lim_loop(pattern)
    gain = 1 / max(1.0, float(np.abs(masked).max()), float(np.abs(model).max()))
    return {
        "bars": [int(bar) for bar in patterns.bars_of(pattern) if is_bar[bar]],
        "shares": _fractions(patterns.shares[:, pattern] * is_bar),
        "seconds": len(masked) / patterns.rate,
        "masked": clip(masked),
        "model": clip(model),
    }


def _picture(image: np.ndarray, shades: str, low: float, high: float) -> str:
    """A (rows, columns) image as the data URL of a PNG in the colour map ``shades``. NaN is transparent."""
    from matplotlib import colormaps
    from PIL import Image

    levels = np.nan_to_num(np.clip((image - low) / (high - low), 0, 1) * 254, nan=255)
    picture, content = Image.fromarray(levels.round().astype(np.uint8)), io.BytesIO()
    picture.putpalette(colormaps[shades](np.arange(256) / 254, bytes=True)[:, :3].tobytes())
    picture.save(content, "PNG", transparency=255)
    return f"data:image/png;base64,{_base64(content.getvalue())}"


def _fractions(values: np.ndarray) -> str:
    """Values from 0 to 1, as one byte each."""
    return _base64(np.round(255 * values).astype(np.uint8).tobytes())


def _base64(content: bytes) -> str:
    return base64.b64encode(content).decode()
