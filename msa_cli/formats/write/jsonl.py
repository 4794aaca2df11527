"""A result as one line of JSON."""

import json

from msa_cli.results import Result


def render(result: Result) -> str:
    return json.dumps(result.to_dict(), allow_nan=False) + "\n"
