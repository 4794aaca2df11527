import json
from dataclasses import fields
from importlib import resources

import jsonschema
import pytest

import msa_cli
from msa_cli.cli import run
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.beat_files import read_beats
from msa_cli.formats.write import data
from msa_cli.results import AudioInfo


def test_results_fit_the_schema_and_keep_unknown_fields(demo_analysis, tmp_path):
    document = json.loads(data.json_text(demo_analysis))
    jsonschema.validate(document, json.loads((resources.files("msa_cli") / "result.schema.json").read_text()))
    document["mood"] = document["extra"] = document["audio"]["isrc"] = document["sections"][1]["key"] = ["é"]
    (tmp_path / "r.json").write_text(json.dumps(document))
    assert json.loads(data.json_text(msa_cli.load(tmp_path / "r.json"))) == document


@pytest.mark.parametrize(
    "text, message",
    [
        ("{", "line 1"),
        ("[]", "not a result"),
        ('{"schema": 99}', "upgrade"),
        ('{"schema": 1, "audio": {"path": null, "duration": NaN}}', "finite"),
        ('{"schema": 1, "audio": {"path": null, "duration": 9}, "sections": [{"start": 2, "end": 1}]}', "order"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(msa_cli.InputError, match=message):
        msa_cli.load(tmp_path / "r.json")


@pytest.mark.parametrize(
    "own", ["Ann", 7, True, None, [], ["x"], {}, {"mood": 1}, [{"start": 0, "end": 1, "by": "me"}]]
)
def test_a_users_field_may_have_the_name_of_a_later_one(tmp_path, own):
    first = msa_cli.Result(audio=AudioInfo(None, 9), sections=[msa_cli.Section(0, 9)]).to_dict()
    document = first | {field.name: own for field in fields(msa_cli.Result) if field.name not in first}
    section = first["sections"][0]
    document["sections"] = [
        section | {field.name: own for field in fields(msa_cli.Section) if field.name not in section}
    ]
    (tmp_path / "r.json").write_text(json.dumps(document))
    result = msa_cli.load(tmp_path / "r.json")
    assert json.loads(data.json_text(result)) == document
    assert (result.hints, result.extra["hints"]) == (None, own)
    assert (result.sections[0].vocal, result.sections[0].extra["vocal"]) == (None, own)


def test_later_fields_are_read_as_such(tmp_path):
    sections = [msa_cli.Section(0, 9, vocal=0.5)]
    made = msa_cli.Result(audio=AudioInfo(None, 9), sections=sections, vocals=[(1.0, 2.0)], hints={"bpm": 90})
    made.save(tmp_path / "r.json")
    assert msa_cli.load(tmp_path / "r.json") == made


TYPED = """{"schema": 1, "audio": {"path": "a.wav", "duration": 9}, "beats_per_bar": 4, "downbeats": [1, 3, 5],
"sections": [{"start": 0, "end": 9, "bars": 2, "label": "A // # /* */"}]}"""


@pytest.mark.parametrize(
    "text",
    [
        f"# checked by {{me}}\n{TYPED}",
        f"\n// one\n  // two\n\n{TYPED}",
        f"/* one\ntwo */ {TYPED}",
        TYPED.replace(": 1,", ": 1.0,").replace(": 4,", ": 4.0,").replace(": 2,", ": 2.0,"),
    ],
)
def test_leading_comments_and_whole_floats_change_nothing(tmp_path, capsys, text):
    clean, path = tmp_path / "clean.json", tmp_path / "a.json"
    clean.write_text(TYPED)
    path.write_text(text)
    assert msa_cli.load(path) == read_annotation(path) == msa_cli.load(clean)
    assert read_beats(path).downbeats.tolist() == [1, 3, 5]
    assert run(["convert", str(path), "-f", "json"]) == 0
    assert capsys.readouterr().out == data.json_text(msa_cli.load(clean))


def test_a_later_comment_is_named_with_its_line(tmp_path):
    (tmp_path / "a.json").write_text("# first\n" + TYPED.replace("\n", "\n// second\n"))
    with pytest.raises(msa_cli.InputError, match="line 3: is not JSON: a comment"):
        msa_cli.load(tmp_path / "a.json")


def test_an_edited_key_reaches_the_rows_that_had_the_main_key(tmp_path):
    keys = [{"start": 0, "end": 7, "key": "G major"}, {"start": 7, "end": 10, "key": "A major"}]
    sections = [{"start": span["start"], "end": span["end"], "label": "A"} for span in keys]
    document = {"schema": 1, "audio": {"path": "a.wav", "duration": 10}, "sections": sections, "keys": keys}
    (tmp_path / "a.json").write_text(json.dumps(document | {"key": "E minor"}))
    msa_cli.load(tmp_path / "a.json").save(tmp_path / "a.csv")
    rows = (tmp_path / "a.csv").read_text().splitlines()[1:]
    assert [row.split(",")[-2] for row in rows] == ["E minor", "A major"]
