"""YAML, read strictly: no repeated keys, and no document that is small on disk but huge in memory."""

import re
from pathlib import Path
from typing import Any

import yaml

from msa_cli.errors import ConfigError, InputError
from msa_cli.storage.text import read_text

_LARGEST = 1 << 20  # bytes
_DEEPEST = 16
_MOST_NODES = 10_000  # with aliases written out


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"{key.value} is set twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def whole_number(self, node: yaml.ScalarNode) -> int | str:
        """Decimal only: YAML 1.1 reads 016 as 14, and 1:30 as 90."""
        return int(node.value) if re.fullmatch(r"[-+]?\d{1,30}", node.value) else node.value


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.whole_number)


def _check_size(text: str) -> None:
    nodes = 0
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            nodes += sizes.get(event.anchor, _MOST_NODES if event.anchor in dict(opened) else 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, nodes))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = nodes - before
        nodes += 1
        if len(opened) > _DEEPEST or nodes > _MOST_NODES:
            problem = f"more than {_DEEPEST} levels or {_MOST_NODES} values, counting what aliases repeat"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)  # type: ignore[arg-type]


def read_yaml(path: Path) -> Any:
    try:
        text = read_text(path, limit=_LARGEST)
    except InputError as error:
        raise ConfigError(str(error)) from None
    # Pasted from a web page, it may have no-break spaces, and the fence of a code block.
    return parse_yaml(re.sub(r"(?m)^```\w* *$", "", text).replace("\u00a0", " "), str(path))


def parse_yaml(text: str, source: str) -> Any:
    try:
        _check_size(text)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark and "\n" in text else ""
        problem = "YAML is indented with spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
        raise ConfigError(f"{source}: {line}{problem}") from None
    except (yaml.YAMLError, ValueError, TypeError, AttributeError, LookupError, OverflowError) as error:
        raise ConfigError(f"{source}: is not valid YAML: {str(error).partition(chr(10))[0]}") from None
