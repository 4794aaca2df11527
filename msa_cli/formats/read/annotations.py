"""Reading annotations: sections from tables of times, JAMS or any system's results, and tables of sung spans."""

from bisect import bisect_right
from dataclasses import replace
from pathlib import Path
from typing import Any

from msa_cli.errors import InputError
from msa_cli.formats.read import chapters, jams, json_result, other_systems, tables
from msa_cli.formats.read.marks import SLACK, Mark, Repairer
from msa_cli.formats.read.rows import MOST_ROWS, checked_lines, read_table, roles_by_name
from msa_cli.results import AudioInfo, Result, Section
from msa_cli.storage.text import read_text

_VOCAL_COLUMNS = roles_by_name(start="start, start time, onset, begin, from", end="end, end time, offset, stop, to")


def read_annotation(
    path: Path, *, annotator: int | None = None, duration: float | None = None, most_rows: int = MOST_ROWS
) -> Result:
    """The sections of an annotation, its phrases if it has a finer level, and a warning for each repair.

    Sections are in order and never overlap, but they start where the file starts them and keep its gaps. The audio's
    path is None unless the file is one of our results. ``annotator``, from 1, chooses among those of a JAMS file;
    ``duration`` ends the last section of a file of start times that has no row for the end. A level of more than
    ``most_rows`` is refused before its rows are read.
    """
    doubts: list[str] = []
    result = _parsed(read_text(path, note=doubts.append), path, annotator, duration, most_rows)
    return replace(result, warnings=doubts + result.warnings)


def _parsed(text: str, path: Path, annotator: int | None, duration: float | None, most_rows: int) -> Result:
    source = str(path)
    document = _one_document(text, source)
    if document is not None and _longest_level(document) > most_rows:
        raise InputError(f"{source}: has more than {most_rows:,} sections")
    if jams.is_jams(document):
        return _from_jams(document, source, annotator, duration)
    if annotator not in (None, 1):
        raise InputError(f"{source}: has no annotator {annotator}, only 1")
    if document is None or other_systems.is_theirs(document):
        repairer = Repairer(source)
        if document is not None:
            marks = other_systems.read_marks(document, source)
        elif chapters.is_cue(text):
            marks = chapters.cue_marks(text, source)
            duration = duration or chapters.cue_duration(text, path)
            if duration and duration > marks[-1].section.start:
                marks.append(Mark("the audio's end", Section(duration, duration, label="end")))
        else:
            text = "\n".join(checked_lines(text, source, most_rows))
            marks = chapters.read_marks(text, source) or tables.read_marks(text, source, repairer)
        sections = repairer.sections(marks, duration)
        return Result(audio=AudioInfo(None, sections[-1].end), sections=sections, warnings=repairer.warnings)
    result = json_result.from_document(document, source)
    if not any(section.end > section.start for section in result.sections):
        raise InputError(f"{source}: holds no sections")
    return result


def with_functions(sections: list[Section], functions: list[Section]) -> list[Section]:
    """``sections``, each with the label of the one of ``functions`` that it starts in."""
    starts = [function.start for function in functions]
    named = []
    for section in sections:
        index = bisect_right(starts, section.start + min(SLACK, (section.end - section.start) / 2)) - 1
        inside = index >= 0 and section.start + SLACK / 100 < functions[index].end
        name = functions[index].label.lower() if inside else ""
        named.append(replace(section, function=None if name in ("", "no_function") else name))
    return named


def _one_document(text: str, source: str) -> Any:
    lines = [line for line in text.split("\n", 1000) if line.strip()]
    if len(lines) > 1 and all(line.startswith("{") and line.rstrip().endswith("}") for line in lines[:2]):
        raise InputError(f"{source}: holds several results, one a line; give a file with one")
    return json_result.parse_annotation(text, source)


def _longest_level(document: Any) -> int:
    levels = [document]
    if jams.is_jams(document):
        levels = [annotation["data"] for annotation in jams.segmentations(document)]
    elif isinstance(document, dict):
        levels = [document.get(name) for name in ("sections", "phrases", "segments")]
    return max((len(level) for level in levels if isinstance(level, list)), default=0)


def _from_jams(document: dict[str, Any], source: str, annotator: int | None, duration: float | None) -> Result:
    everyone = jams.annotators(document, source)
    if not 1 <= (annotator or 1) <= len(everyone):
        raise InputError(f"{source}: has no annotator {annotator}, only {len(everyone)}")
    levels, repairer = everyone[(annotator or 1) - 1], Repairer(source)
    if annotator is None and len(everyone) > 1:
        repairer.note("annotations", f"there are {len(everyone)} annotators; the first is taken")
    duration = jams.duration(document) or duration
    sections = repairer.sections(levels.sections, duration)
    if levels.functions:
        sections = with_functions(sections, Repairer(source).sections(levels.functions, duration))
    phrases = repairer.sections(levels.phrases, duration) if levels.phrases else []
    audio = AudioInfo(None, max(sections[-1].end, duration or 0))
    return Result(audio=audio, sections=sections, phrases=phrases, warnings=repairer.warnings)


def read_vocals(path: Path) -> list[tuple[float, float]]:
    """The sung spans in seconds, in order, with those that overlap joined. An empty file means no voice."""
    table = read_table(read_text(path), str(path), _VOCAL_COLUMNS)
    spans = []
    for row in table.rows:
        start, end = table.time(row, table.columns.get("start", 0)), table.time(row, table.columns.get("end", 1))
        if end < start:
            raise table.error(row, f"the line ends at {end:g} s, before it starts at {start:g} s")
        spans.append((start, end))
    joined: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
