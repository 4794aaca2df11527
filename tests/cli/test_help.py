"""The help pages and the list of presets, and presets that are given to the wrong command."""

import re

import click
import numpy as np
import pytest

import msa_cli
from msa_cli import cli
from msa_cli.config import preset_paths
from msa_cli.config.loading import load_for_task


def printed(capsys, *arguments):
    assert cli.run(list(arguments)) == 0
    return capsys.readouterr().out


def test_the_first_page_lists_every_command_once_with_segment_first(capsys):
    listed = re.findall(r"^  (\w+)  ", printed(capsys, "--help"), re.MULTILINE)
    assert listed[0] == "segment"
    assert sorted(listed) == sorted(cli.msa.commands)


@pytest.mark.parametrize("name", cli.msa.commands)
def test_a_page_shows_every_option_once_with_the_output_first(capsys, name):
    shown = re.findall(r"^  (-[-\w]+)", printed(capsys, name, "--help").partition("Options:")[2], re.MULTILINE)
    flags = [option.opts[0] for option in cli.msa.commands[name].params if isinstance(option, click.Option)]
    assert sorted(shown) == sorted([*flags, "-h"])
    assert "-o" not in flags or shown[0] == "-o"


def test_the_papers_rows_are_listed_apart(capsys):
    groups = [re.findall(r"^  (\S+)", group, re.MULTILINE) for group in printed(capsys, "config", "list").split("\n\n")]
    assert groups[0] == ["default", "model-free", "paper", "cbm"]
    assert {"table1-mel-raw", "metre-foote"} <= set(groups[-1])
    assert sorted(name for group in groups for name in group) == sorted(preset_paths())


@pytest.mark.parametrize(
    ("command", "preset", "owner"),
    [("segment", "metre-foote", "metre"), ("fit --length 9", "separate", "separate"), ("metre", "paper", "segment")],
)
def test_a_command_warns_of_the_preset_of_another(capsys, tmp_path, command, preset, owner):
    line = [*command.split(), str(tmp_path / "missing.wav"), "-c", preset]
    assert cli.run(line) == 1
    assert capsys.readouterr().err.count(f"warning: {preset} is a preset for `msa {owner}`") == 1
    assert cli.run([*line, "-q"]) == 1
    assert "warning" not in capsys.readouterr().err


def test_python_warns_too_unless_the_preset_applies(caplog, monkeypatch):
    monkeypatch.setattr("msa_cli.errors.LOG.propagate", True)
    caplog.set_level("WARNING", "msa_cli")
    for task, preset in (("bars", "paper"), ("patterns", "model-free"), ("metre", "default"), ("metre", "metre-ard0")):
        load_for_task(task, preset)
    load_for_task("structure", "metre-foote", {"metre.guide_bars": True})
    assert not caplog.text
    msa_cli.analyze(np.zeros(22050), "separate", sample_rate=22050, cache=False)
    assert "separate is a preset for `msa separate`" in caplog.text
