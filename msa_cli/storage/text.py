"""Users' text: reading it however it was saved, and showing it safely."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from msa_cli.errors import InputError, reason

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, *, limit: int = 32 << 20) -> str:
    """The text of a file of at most ``limit`` bytes, with ``\\n`` ending its lines.

    A byte-order mark names the encoding; otherwise it is UTF-16, UTF-8 or Windows-1252, whichever fits.
    """
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {reason(error)}") from None
    if len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit >> 20} MB")
    encodings = [name for mark, name in _MARKS if content.startswith(mark)]
    if not encodings and b"\0" in content:
        encodings = ["utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"]
    for encoding in encodings or ("utf-8-sig", "cp1252"):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{path}: is not a text file")


def one_line(text: str) -> str:
    """``text`` with line breaks, tabs and other control characters as spaces, and stray bytes as U+FFFD."""
    replacements = {"Cc": " ", "Zl": " ", "Zp": " ", "Cs": "\ufffd"}
    return "".join(replacements.get(unicodedata.category(character), character) for character in text)


def file_name(text: str) -> str:
    """``text`` as a short part of a file's name that is safe on any system, and leads to no other folder."""
    seen = "".join(character for character in one_line(text) if unicodedata.category(character) != "Cf")
    words = re.split(r'[\s<>:"/\\|?*]+', seen)
    name = "-".join(filter(None, (word.strip(".") for word in words)))
    return name.encode()[:120].decode(errors="ignore").rstrip(".") or "_"


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice that is most like ``word``."""
    return difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=0)[0]


def clock(seconds: float) -> str:
    """``m:ss.cc``, with hours in front when there are any."""
    minutes, hundredths = divmod(round(seconds * 100), 6000)
    head = f"{minutes // 60}:{minutes % 60:02d}" if minutes >= 60 else str(minutes)
    return f"{head}:{hundredths / 100:05.2f}"


def round_times(duration: float, most: int) -> list[tuple[int, str]]:
    """Marks for a ruler, as seconds and ``m:ss``, that cut ``duration`` into about ``most`` parts or fewer."""
    steps = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)
    step = next((step for step in steps if duration <= most * step), 3600 * int(duration / most / 3600 + 1))
    return [(time, f"{time // 60}:{time % 60:02d}") for time in range(0, int(duration) + 1, step)]
