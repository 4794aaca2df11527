"""The CSV of REAPER's Region/Marker Manager."""

from msa_cli.formats.write.csv_table import as_csv
from msa_cli.formats.write.exporting import beat_grid, on_grid, regions, stamp
from msa_cli.results import Result


def render(result: Result) -> str:
    # A time with colons cannot be mistaken for bars and beats, as 12.5 can.
    rows = (
        (f"R{number}", region.name, *map(_time, (region.start, region.end, region.end - region.start)))
        for number, region in enumerate(regions(on_grid(result, beat_grid(result)), 1000), 1)
    )
    return as_csv([("#", "Name", "Start", "End", "Length"), *rows])


def _time(milliseconds: int) -> str:
    """``m:ss.mmm`` as REAPER writes it, with hours in front when there are any."""
    return stamp(milliseconds).removeprefix("00:").removeprefix("0")
