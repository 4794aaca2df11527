"""A script or a program that was written for a release keeps working: things may be added, and nothing may go."""

import json

import pytest
from release import surface
from release.inputs import DBCCF10, FIXTURES

from msa_cli.config import load_config
from msa_cli.formats import FORMATS


def stored(name):
    """Each entry of this file as (name, value), from every release."""
    return [
        pytest.param(key, value, id=f"{release.name}-{key}")
        for release in (FIXTURES, DBCCF10)
        for key, value in json.loads((release / f"{name}.json").read_bytes()).items()
    ]


PUBLISHED = [
    preset for preset in stored("presets") if preset.values[0].startswith(("paper", "cbm", "table1", "metre-"))
]
# Options that were removed on purpose. No manual has shown them.
REMOVED = {f"msa {edit}": {"--audio-format"} for edit in ("excerpt", "fit", "loop")}
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def assert_accepts(now, then, name):
    assert now["required"] <= then["required"], f"{name} has become required"
    assert now["many"] >= then["many"], f"{name} can no longer be repeated"
    assert now.get("takes_value") == then.get("takes_value"), name
    assert now["choices"] is None or set(now["choices"]) >= set(then["choices"] or ["anything"]), name


@pytest.mark.parametrize(("command", "then"), stored("commands"))
def test_a_command_takes_what_it_took(command, then):
    now = surface.commands()[command]
    assert then["options"].keys() - now["options"].keys() <= REMOVED.get(command, set())
    assert len(now["arguments"]) >= len(then["arguments"])
    for kind in ("options", "arguments"):
        old, new = (side[kind] if kind == "options" else dict(enumerate(side[kind])) for side in (then, now))
        for name, facts in new.items():
            if name in old:
                assert_accepts(facts, old[name], name)
            else:
                assert not facts["required"], f"{name} is new and required"


@pytest.mark.parametrize("release", [FIXTURES, DBCCF10])
def test_every_format_is_still_written(release):
    assert set(json.loads((release / "formats.json").read_bytes())["formats"]) <= set(FORMATS)


@pytest.mark.parametrize("release", [FIXTURES, DBCCF10])
def test_public_names_take_the_same_arguments_with_the_same_defaults(release):
    names = surface.python_names()
    released = json.loads((release / "python.json").read_bytes())
    assert len(released) > 50
    assert not released.keys() - names.keys()
    for name, then in released.items():
        assert set(then.get("bases", ())) <= set(names[name].get("bases", ())), name
        if then["parameters"] is None:
            continue
        now = {parameter: (place, *rest) for place, (parameter, *rest) in enumerate(names[name]["parameters"])}
        for place, (parameter, kind, default) in enumerate(then["parameters"]):
            assert parameter in now, f"{name} has lost {parameter}"
            new_place, new_kind, new_default = now.pop(parameter)
            assert kind not in _POSITIONAL or (new_place, new_kind) == (place, kind), f"{name}: {parameter} has moved"
            assert default in (None, new_default), f"{name}: {parameter} has another default"
        required = [new for new, (_, kind, default) in now.items() if default is None and not kind.startswith("VAR")]
        assert not required, f"{name} has new required parameters"


@pytest.mark.parametrize(("preset", "then"), stored("presets"))
def test_a_preset_is_still_there_and_its_values_can_still_be_set(preset, then):
    assert load_config(preset).as_dict().keys() >= then.keys()
    loaded = load_config(then).as_dict()
    for group, values in then.items():
        assert loaded[group].items() >= values.items()


@pytest.mark.parametrize(("preset", "then"), PUBLISHED)
def test_a_published_method_keeps_its_settings(preset, then):
    groups = ["metre"] if preset.startswith("metre") else ["audio", "bars", "features", "similarity", "segmentation"]
    if groups != ["metre"] and then["similarity"]["kind"] == "ntd":
        groups.append("ntd")
    for group in groups:
        assert load_config(preset).as_dict()[group].items() >= then[group].items()
