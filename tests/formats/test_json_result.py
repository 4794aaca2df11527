import json
from importlib import resources

import jsonschema
import pytest

import msa_cli
from msa_cli.formats.write import json_result


def test_results_fit_the_schema_and_keep_unknown_fields(demo_analysis, tmp_path):
    document = json.loads(json_result.render(demo_analysis))
    jsonschema.validate(document, json.loads((resources.files("msa_cli") / "result.schema.json").read_text()))
    document["mood"] = document["extra"] = document["audio"]["isrc"] = document["sections"][1]["key"] = ["é"]
    (tmp_path / "r.json").write_text(json.dumps(document))
    assert json.loads(json_result.render(msa_cli.load(tmp_path / "r.json"))) == document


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
