"""Users' text: reading it however it was saved, and showing it safely."""

import codecs
import difflib
import logging
import re
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

from msa_cli.errors import InputError, reason

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's codecs of the web's names lack characters that Windows writes.
_WINDOWS_CODECS = {"Shift_JIS": "cp932", "EUC-KR": "cp949", "Big5": "cp950", "windows-874": "cp874"}


def read_text(path: Path, *, limit: int = 32 << 20, warn: Callable[[str], None] | None = None) -> str:
    """The text of a file of at most ``limit`` bytes, with ``\\n`` ending its lines.

    A byte-order mark names the encoding; otherwise it is UTF-16 or UTF-8, whichever fits. Any other encoding is a
    guess, of which ``warn`` is told; by default that is logged.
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
    text = _decoded(content, encodings[0] if encodings else "utf-8-sig")
    if text is None and not encodings:
        guess = _guessed_encoding(content)
        if (text := _decoded(content, _WINDOWS_CODECS.get(guess, guess))) is not None:
            doubt = f"is not UTF-8, and was read as {guess}; if its letters look wrong, save it as UTF-8"
            warn(doubt) if warn else logging.getLogger("msa_cli").warning("warning: %s: %s", path, doubt)
    if text is None or "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except (UnicodeDecodeError, LookupError):
        return None


def _guessed_encoding(content: bytes) -> str:
    """By Firefox's detector, which needs only a word or two. It has no wheel yet for every new Python."""
    try:
        from chardetng_py import detect
    except ImportError:
        from charset_normalizer import from_bytes

        fitting = [name for match in from_bytes(content) for name in match.could_be_from_charset]
        return fitting[0] if fitting and "cp1252" not in fitting else "windows-1252"
    return detect(content[: 1 << 20].rpartition(b"\n")[0] if len(content) > 1 << 20 else content)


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
