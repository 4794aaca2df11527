"""Chapters in FFmpeg's metadata file."""

import re

from msa_cli.formats.write.exporting import chapters
from msa_cli.results import Result


def render(result: Result) -> str:
    return ";FFMETADATA1\n" + "".join(
        f"\n[CHAPTER]\nTIMEBASE=1/1000\nSTART={region.start}\nEND={region.end}\ntitle={_escaped(region.name)}\n"
        for region in chapters(result, 1000)
    )


def _escaped(text: str) -> str:
    # FFmpeg joins the next line to one that ends in a backslash, even an escaped one.
    return re.sub(r"[=;#\\]", r"\\\g<0>", text) + (" " if text.endswith("\\") else "")
