"""A result as one line of JSON."""

import json

from msa_cli.results import SCHEMA, Result


def render(result: Result) -> str:
    return json.dumps(result.to_dict(), allow_nan=False) + "\n"


def failure_line(path: str | None, task: str, cause: str) -> bytes:
    """What stands for a file that has no result."""
    return json.dumps({"schema": SCHEMA, "task": task, "audio": {"path": path}, "error": cause}).encode() + b"\n"
