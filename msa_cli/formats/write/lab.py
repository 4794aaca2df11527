"""The MIREX ``.lab`` format: start, end and label, separated by tabs."""

from msa_cli.results import Result
from msa_cli.storage.text import one_line


def render(result: Result) -> str:
    return "".join(f"{s.start:.6f}\t{s.end:.6f}\t{one_line(s.label).strip() or '-'}\n" for s in result.sections)
