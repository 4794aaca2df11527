"""WebVTT chapters."""

import html

from msa_cli.formats.write.exporting import chapters, stamp
from msa_cli.results import Result


def render(result: Result) -> str:
    return "WEBVTT\n" + "".join(
        f"\n{number}\n{stamp(region.start)} --> {stamp(region.end)}\n{html.escape(region.name, quote=False)}\n"
        for number, region in enumerate(chapters(result, 1000), 1)
    )
