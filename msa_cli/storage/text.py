"""Users' text: reading it however it was saved, and showing it safely."""

import difflib
import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from msa_cli.errors import InputError, reason, warn


def read_text(path: Path, *, limit: int = 32 << 20, note: Callable[[str], None] | None = None) -> str:
    """The text of a file of at most ``limit`` bytes, with ``\\n`` ending its lines.

    Any encoding but those of Unicode is a guess, of which ``note`` is told; by default it is a warning.
    """
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {reason(error)}") from None
    if len(content) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit >> 20} MB")
    encoding = _encoding_of(content) or "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise InputError(f"{path}: is not a text file")
    if not encoding.lower().startswith("utf"):
        doubt = f"is not UTF-8, and was read as {encoding}; if its letters look wrong, save it as UTF-8"
        note(doubt) if note else warn(f"{path}: {doubt}")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding_of(content: bytes) -> str | None:
    """UTF-8 needs no guess. chardet would load its models for it, and call a label with a control character binary."""
    with suppress(UnicodeDecodeError):
        if "\0" not in content.decode():
            return "utf-8-sig"
    import chardet

    era = chardet.EncodingEra.MODERN_WEB
    guess = chardet.detect(content.rstrip(b"\x1a"), encoding_era=era, max_bytes=1 << 20, prefer_superset=True)
    return guess["encoding"]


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
