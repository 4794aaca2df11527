"""What a segment of ``msa metre`` says of its metre, as text. A stored result may hold anything in these fields."""

from collections.abc import Sequence

from msa_cli.results import METRE_FIELDS, Section
from msa_cli.storage.text import clock, one_line

HEADINGS = ("start", "end", "label", "metre", "BPM", "beats", "pulses (BPM)", "change")
ALIGNMENTS = ">><<><<<"


def are_metrical(sections: Sequence[Section]) -> bool:
    return any("pulses" in section.extra for section in sections)


def _number(value: object, digits: int) -> str:
    return f"{value:.{digits}f}" if isinstance(value, int | float) and abs(value) < 1e6 else ""


def _pulses(section: Section, digits: int) -> str:
    pulses = section.extra.get("pulses")
    return " ".join(_number(pulse, digits) for pulse in pulses) if isinstance(pulses, list) else ""


def _relation(section: Section) -> str:
    relation = section.extra.get("relation")
    return f"{relation.get('of')} {relation.get('ratio')}" if isinstance(relation, dict) else ""


def summary(section: Section) -> str:
    """Such as ``7/8 240 BPM``; nothing if the metre is unknown."""
    signature, tempo = section.extra.get("signature"), _number(section.extra.get("tempo"), 0)
    return one_line(f"{signature} {tempo} BPM") if signature and tempo else ""


def cells(section: Section) -> list[str]:
    """A row under ``HEADINGS``."""
    fields = section.extra
    count, parts = (_number(fields.get(name), 0) for name in ("beats_per_bar", "subdivision"))
    metre = [str(fields.get("signature") or "-"), _number(fields.get("tempo"), 1), count and f"{count} x {parts}"]
    row = [clock(section.start), clock(section.end), section.label, *metre, _pulses(section, 0), _relation(section)]
    return [one_line(cell) for cell in row]


def csv_cells(section: Section) -> list[object]:
    """A row under ``METRE_FIELDS``."""
    return [*(section.extra.get(name) for name in METRE_FIELDS[:4]), _pulses(section, 1), _relation(section)]
