"""A script or a program that was written for the release keeps working: things may be added, and nothing may go."""

import json

import pytest
from release import surface
from release.inputs import FIXTURES

from msa_cli.config import load_config
from msa_cli.formats import FORMATS

COMMANDS, NAMES, PRESETS = (
    json.loads((FIXTURES / f"{n}.json").read_bytes()) for n in ("commands", "python", "presets")
)
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def assert_accepts(now, then, name):
    assert now["required"] <= then["required"], f"{name} has become required"
    assert now["many"] >= then["many"], f"{name} can no longer be repeated"
    assert now.get("takes_value") == then.get("takes_value"), name
    assert now["choices"] is None or set(now["choices"]) >= set(then["choices"] or ["anything"]), name


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_takes_what_it_took(command):
    then, now = COMMANDS[command], surface.commands()[command]
    assert not then["options"].keys() - now["options"].keys()
    assert len(now["arguments"]) >= len(then["arguments"])
    for kind in ("options", "arguments"):
        old, new = (side[kind] if kind == "options" else dict(enumerate(side[kind])) for side in (then, now))
        for name, facts in new.items():
            if name in old:
                assert_accepts(facts, old[name], name)
            else:
                assert not facts["required"], f"{name} is new and required"


def test_every_format_is_still_written():
    assert set(json.loads((FIXTURES / "formats.json").read_bytes())["formats"]) <= set(FORMATS)


def test_public_names_take_the_same_arguments_with_the_same_defaults():
    names = surface.python_names()
    assert len(NAMES) > 50
    assert not NAMES.keys() - names.keys()
    for name, then in NAMES.items():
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


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_is_still_there_and_its_values_can_still_be_set(preset):
    assert load_config(preset).as_dict().keys() >= PRESETS[preset].keys()
    loaded = load_config(PRESETS[preset]).as_dict()
    for group, values in PRESETS[preset].items():
        assert loaded[group].items() >= values.items()


@pytest.mark.parametrize("preset", [name for name in PRESETS if name.startswith(("paper", "cbm", "table1", "metre-"))])
def test_a_published_method_keeps_its_settings(preset):
    groups = ["metre"] if preset.startswith("metre") else ["audio", "bars", "features", "similarity", "segmentation"]
    if groups != ["metre"] and PRESETS[preset]["similarity"]["kind"] == "ntd":
        groups.append("ntd")
    for group in groups:
        assert load_config(preset).as_dict()[group].items() >= PRESETS[preset][group].items()
