"""Our own result file, described by ``result.schema.json``."""

import json
from typing import Any

from msa_cli.results import Result


def render(result: Result) -> str:
    """A line for each field and for each section: short enough to read, edit and compare."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def field(name: str, value: Any) -> str:
        if name in ("sections", "phrases", "keys", "chords") and value and isinstance(value, list):
            return f'  "{name}": [\n' + ",\n".join(f"    {compact(item)}" for item in value) + "\n  ]"
        return f"  {compact(name)}: {compact(value)}"

    return "{\n" + ",\n".join(field(*item) for item in result.to_dict().items()) + "\n}\n"
