"""What an edit plays: as the JSON of ``plan.schema.json``, and as a table for people."""

import json
from typing import TYPE_CHECKING, Any

from msa_cli.formats.exporting import section_name
from msa_cli.formats.write.table import columns
from msa_cli.storage.text import clock, one_line
from msa_cli.tasks.editing.plan import quality_word

if TYPE_CHECKING:
    from msa_cli.tasks.editing.result import Edit, Join

SCHEMA = 1  # of ``plan.schema.json``
_SLIVER = 1.0  # seconds of a section that are not worth naming, or missing


def document(edit: "Edit") -> dict[str, Any]:
    audio = {"path": edit.result.audio.path, "duration": edit.result.duration}
    head = {"schema": SCHEMA, "task": edit.task, "audio": audio, "rate": edit.rate}
    return (
        head | _described(edit) | ({"alternatives": [*map(_described, edit.alternatives)]} if edit.alternatives else {})
    )


def as_json(edit: "Edit") -> str:
    return json.dumps(document(edit), indent=1) + "\n"


def as_table(edit: "Edit") -> str:
    blocks = [_table(f"{one_line(edit.result.name)}: ", edit)]
    blocks += [_table(f"Alternative {number}: ", other) for number, other in enumerate(edit.alternatives, 1)]
    return "\n".join(blocks)


def headline(edit: "Edit") -> str:
    """Such as ``fitted to 1:00.00 from 3:09.32, with 2 joins``."""
    length, count = clock(edit.duration), len(edit.joins)
    if edit.task == "loop":
        start, end = edit.pieces[0]
        bars = _bars(edit)
        return f"a loop of {bars} bar{'s' * (bars != 1)}, {clock(end - start)}" + f", {count} times: {length}" * (
            count > 1
        )
    if edit.task == "fit":
        return f"fitted to {length} from {clock(edit.song.duration)}, with {count or 'no'} join{'s' * (count != 1)}"
    return f"an excerpt of {length}"


def sections_played(edit: "Edit", start: float, end: float) -> list[str]:
    """The names of the sections in a piece; that of one which is not whole is in brackets."""
    names = []
    for section in edit.song.sections:
        whole = min(section.end, edit.song.audible[1]) - max(section.start, edit.song.audible[0])
        played = min(end, section.end) - max(start, section.start)
        if played > min(_SLIVER, whole / 2, (end - start) / 2) and played > 0:
            names.append(section_name(section) if played > whole - _SLIVER else f"({section_name(section)})")
    return names


def _described(edit: "Edit") -> dict[str, Any]:
    plan = edit.plan

    def seconds(value: float) -> float:
        return round(value, 9)

    described = {
        "duration": seconds(edit.duration),
        "frames": edit.frames,
        "pieces": [
            {"start": seconds(start), "end": seconds(end), "sections": sections_played(edit, start, end)}
            for start, end in edit.pieces
        ],
        "joins": [
            {name: round(value, 4) if name == "quality" else seconds(value) for name, value in join._asdict().items()}
            for join in edit.joins
        ],
        "fade_in": seconds(plan.fade_in / edit.rate),
        "fade_out": seconds(plan.fade_out / edit.rate),
        "padding": seconds(edit.padding),
        "speed": edit.speed,
    }
    if plan.wrap:
        described["loop"] = {"start": plan.start, "length": plan.wrap.leaves - plan.start, "bars": _bars(edit)}
    if edit.at:
        described["at"] = {name: seconds(time) for name, time in edit.at._asdict().items()}
    return described | {"warnings": list(edit.warnings)}


def _bars(edit: "Edit") -> int:
    beats = edit.song.beats
    first, last = (int(beats.bars[beats.nearest(time)]) for time in edit.pieces[0])
    return last - first


def _table(title: str, edit: "Edit") -> str:
    def rated(join: "Join") -> str:
        return f"{join.quality:.2f} {quality_word(join.quality)}"

    joins = edit.joins
    rows = [["at", "start", "end", "join" if joins else "", "sections"]]
    for n, (start, end) in enumerate(edit.pieces[:1] if edit.task == "loop" else edit.pieces):
        times = map(clock, (joins[n - 1].time if n else 0, start, end))
        rows.append([*times, rated(joins[n]) if n < len(joins) else "", ", ".join(sections_played(edit, start, end))])
    notes = []
    if wrap := edit.plan.wrap:
        notes.append(f"It starts at sample {wrap.enters} and has {wrap.leaves - wrap.enters}.")
    if edit.at:
        notes.append(f"The source's {clock(edit.at.source)} is heard at {clock(edit.at.time)}.")
    if (fade := edit.plan.fade_in / edit.rate) > 0.2:
        notes.append(f"The first {fade:.1f} s fade in.")
    if (fade := edit.plan.fade_out / edit.rate) > 0.15:
        notes.append(f"The last {fade:.1f} s fade out.")
    if edit.padding >= 0.005:
        notes.append(f"{edit.padding:.2f} s of silence follow.")
    if edit.speed != 1:
        notes.append(f"It plays {abs(edit.speed - 1):.2%} {'faster' if edit.speed > 1 else 'slower'}.")
    return (
        "\n".join([title + headline(edit), "", *columns(rows, ">>><<"), *([" ".join(notes)] if notes else [])]) + "\n"
    )
