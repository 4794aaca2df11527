"""Audacity's label track: start, end and name, separated by tabs."""

from msa_cli.formats.write.exporting import regions
from msa_cli.results import Result


def render(result: Result) -> str:
    return "".join(f"{r.start / 1e6:.6f}\t{r.end / 1e6:.6f}\t{r.name}\n" for r in regions(result, 10**6))
