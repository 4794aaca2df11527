"""Whatever a file holds, a reader gives a sound result or one line of our own error."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from msa_cli import MsaError
from msa_cli.config import Config, load_config
from msa_cli.evaluation.grid import load_grid
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.formats.read.beat_files import read_beats

JAMS = {
    "file_metadata": {"duration": 9},
    "annotations": [
        {"namespace": namespace, "data": [{"time": t, "duration": 2, "value": 1, "confidence": 1} for t in (0, 2, 4)]}
        for namespace in ("segment_open", "segment_salami_function", "multi_segment", "beat")
    ],
}
RESULT = {
    "schema": 1,
    "audio": {"path": "a.wav", "duration": 9},
    "beats_per_bar": 4,
    "beats": [0, 1, 2, 3],
    "downbeats": [1, 3],
    "sections": [{"start": 0, "end": 9, "label": "A"}],
}
ALL_IN_ONE = {"beats": [0, 1, 2], "beat_positions": [1, 2, 1], "segments": [{"start": 0, "end": 9, "label": "A"}]}
TABLES = [
    "0\t1.5\tA\n1.5\t3\tB\n3\t9\tA\n",
    'start,duration,label,bars\n0,1.5,"A",1\n1.5,2,B,2\n',
    "t;bar;beat\n0,5;1;4\n1,5;2;1\n2,5;2;2\n3;3;1\n",
    "0 1\n1 2\n2 1\n3 New Point\n4 1\n",
    "0\t0\t384\n50\t50\t48\n200\t200\t384\n",
    "WEBVTT\n\n1\n00:00.000 --> 00:02.000\nA\n",
    "Intro 0:00 - 0:15\n2. Verse (0:15-1.02)\n",
    "0.00 A\n[0.15] B\n1.02 End\n",
    "[ti:x]\n[offset:5]\n[00:01.00][00:09:00]A\n[00:02.00]B\n",
    "1\n00:00:00,000 --> 00:00:02,000\nA\n",
    'FILE "a.wav" WAVE\nTRACK 01 AUDIO\nTITLE "A"\nINDEX 01 00:00:00\nTRACK 02 AUDIO\nINDEX 01 00:09:74\n',
    "# tonic: C\n0.0\tsilence\n1.5\tA, intro, | C |\n9\tend\n",
    ";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=20\ntitle=A\n",
    "a: 0:09\nForm: A\n\n  start      end  bars  label\n0:00.00  0:09.00     4  A\n",
]
SETTINGS = [
    "extend: paper\nntd:\n  beta: 0.5\n  ranks: [8, 8, 8]\n  solver: mu\nbars.models: x\n",
    "core:\n  bar: &a [8, 16]\n  frame: *a\nsettings:\n  ntd: {beta: [0, 1]}\nselect: F-measure@0.5\n",
]
PIECES = [*"019.,;:|#\"'\\[]{}&*!?-~²٣ \t\n\0", "-1", "1e999", "nan", "<<", "End", "!!set ", "9" * 30]
VALUES = st.sampled_from(
    [None, True, -1, 0, 1e308, 10**400, "", "\ud800", "x", [], [[]], {}, {"level": []}, {"a": [1]}]
)


@st.composite
def edited(draw, samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(PIECES)) + text[at + draw(st.integers(0, 4)) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16"])))


@st.composite
def edited_json(draw):
    node = document = json.loads(json.dumps(draw(st.sampled_from([JAMS, RESULT, ALL_IN_ONE]))))
    while True:
        key = draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not isinstance(node[key], dict | list) or draw(st.integers(0, 4)) == 0:
            node[key] = draw(VALUES)
            return json.dumps(document).encode()
        node = node[key]


@pytest.fixture(scope="module")
def attempt(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bytes")

    def attempt(reader, content, name):
        (folder / name).write_bytes(content)
        try:
            return reader(folder / name)
        except MsaError as error:
            assert name in str(error)
            return None

    return attempt


ANY_TABLE = st.binary(max_size=60) | edited(TABLES) | edited(TABLES) | edited_json()


@settings(max_examples=400)
@given(ANY_TABLE, st.sampled_from(["a.txt", "a.CHORUS.TXT"]))
def test_annotations(attempt, content, name):
    if result := attempt(read_annotation, content, name):
        assert result.sections
        assert all(math.isfinite(s.end) and s.start <= s.end for s in result.sections)
        assert all(a.end <= b.start + 0.01 for a, b in pairwise(result.sections))


@settings(max_examples=400)
@given(ANY_TABLE, st.sampled_from(["a.txt", "a.BEAT.TXT"]))
def test_beats(attempt, content, name):
    if beats := attempt(read_beats, content, name):
        assert len(beats.downbeats) >= 2
        assert beats.times[0] >= 0
        assert (np.diff(beats.times) > 0).all()
        assert (beats.positions >= 1).all()


@settings(max_examples=300)
@given(st.binary(max_size=60) | edited(SETTINGS) | edited(SETTINGS))
def test_configs_and_grids(attempt, content):
    assert isinstance(attempt(load_config, content, "a.yaml"), Config | None)
    points = attempt(lambda path: load_grid(str(path)).points(load_config("paper")), content, "a.yaml")
    assert points is None or len(points) >= 1
