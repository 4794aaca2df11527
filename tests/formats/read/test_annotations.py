import json
from itertools import pairwise

import mir_eval
import pytest

from msa_cli import InputError
from msa_cli.formats import FORMATS, render
from msa_cli.formats.read.annotations import read_annotation
from msa_cli.results import AudioInfo, Result, Section

SONG = [(0, 12.5, "#"), (12.5, 62.25, "verse one"), (62.25, 90, "12")]


@pytest.fixture
def read(tmp_path):
    def read(content, name="song.txt", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_annotation(tmp_path / name, **options)

    return read


def rows(sections):
    return [(section.start, section.end, section.label) for section in sections]


@pytest.mark.parametrize(
    "text",
    [
        "0\t12.5\t#\n12.5\t62.25\tverse one\n62.25\t90\t12\n",
        "0\t12.5\t\t#\n\n12.5\t62.25\t\tverse one\t\n\t\t\n62.25\t90\t\t12",
        "0 12.5 #\n12.5   62.25   verse one\n 62.25 90 12\n",
        "0,0 12,5 #\n12,5 62,25 verse one\n62,25 90,0 12\n",
        "0\t12.5\t#\n12.5 62.25 verse one\n62.25\t90\t12\n",
        '0,12.5,#\n12.5, 62.25, "verse one"\n62.25,90,12\n,,\n',
        '"0,0","12,5",#\n"12,5","62,25",verse one\n"62,25","90,0",12\n',
        "My song (take 2)\n\nBeginn;Ende;Name\n0;12,5;#\n12,5;62,25;verse one\n62,25;90;12\n",
        "sep=;\n;0;12,5;#\n;12,5;62,25;verse one\n;62,25;90;12\n",
        "# start end label\n0 12.5 #\n# a remark\n12.5 62.25 verse one\n62.25 90 12\n",
        ",label,end,start\n0,#,12.5,0\n1,verse one,62.25,12.5\n2,12,90,62.25\n",
        "Label\tOnset (ms)\tDuration (ms)\n#\t0\t12500\nverse one\t12500\t49750\n12\t62250\t27750\n",
        "| start | end | label |\n|---|---|---|\n| 0 | 12.5 | # |\n| 12.5 | 62.25 | verse one |\n| 62.25 | 90 | 12 |\n",
        "0:00\t0:12.5\t#\n0:12.5\t1:02.25\tverse one\n00:01:02.250\t1:30\t12\n",
        "0:00 - 0:12.5 #\n0:12.5 - 1:02.25 - verse one\n1:02.25–1:30 12\n",
        "0.0\t#\n12.5\tverse one\n62.25\t12\n90\tEnd",
        "0:00 - #\n0:12.5 - verse one\n1:02.25 - 12\n1:30 - end\n",
        "time,label\n0,#\n12.5,verse one\n62.25,12\n90,\n",
        "0\t0\t#\n12.5\t12.5\tverse one\n62.25\t62.25\t12\n90\t90\tEND\n",
        "0\t12.5\t#\n\\\t100\t200\n12.5\t62.25\tverse one\n\\\t100\t200\n62.25\t90\t12\n",
        "0e0\t1.25e1\t#\n1.25e1\t6.225e+01\tverse one\n６２．２５\t9e1\t12\n",
    ],
)
def test_ways_of_writing_one_song(read, text):
    result = read(text)
    assert (rows(result.sections), result.warnings) == (SONG, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(read, encoding, ending):
    content = f"0\t1.5\tthème{ending}1.5\t3\tB{ending}".encode(encoding)
    assert rows(read(content).sections) == [(0, 1.5, "thème"), (1.5, 3, "B")]


@pytest.mark.parametrize(
    "encoding, labels",
    [
        ("cp1251", "Куплет Припев"),
        ("cp932", "イントロ Aメロ サビ①"),
        ("cp932", "イントロ サビ"),
        ("gbk", "前奏 主歌 副歌"),
        ("cp949", "전주 1절 후렴 간주 후렴"),
        ("cp1250", "Wstęp Przejście"),
        ("cp1252", "Refrão Introdução"),
    ],
)
def test_another_encoding_is_guessed_and_named(read, encoding, labels):
    found = read("".join(f"{9 * n}\t{9 * n + 9}\t{label}\n" for n, label in enumerate(labels.split())).encode(encoding))
    assert [section.label for section in found.sections] == labels.split()
    assert ["is not UTF-8, and was read as" in warning for warning in found.warnings] == [True]


@pytest.mark.parametrize(
    "text, expected, warning",
    [
        (
            "0 9.996 A\n10 20.004 B\n20 30 C",
            [(0, 10, "A"), (10, 20, "B"), (20, 30, "C")],
            "line 2 and 1 more: a gap or",
        ),
        ("0 10 A\n10 20 B\n20 19.97 silence", [(0, 10, "A"), (10, 20, "B")], "line 3: the last section ends just"),
        ("0 A\n10 B\n20.1 silence\n20 End", [(0, 10, "A"), (10, 20, "B")], "line 3: the last section ends just"),
        ("0 Intro\n0 silence\n9 Fade\n9 Outro\n20 End", [(0, 9, "Intro"), (9, 20, "Outro")], "several labels at one"),
        ("0.5 10 A\n10 20 B", [(0.5, 10, "A"), (10, 20, "B")], "line 1: nothing is labelled before 0.5"),
        (
            "0\t0.5\n0.5\t10\tA\n10\t20\tB",
            [(0, 0.5, ""), (0.5, 10, "A"), (10, 20, "B")],
            "line 1: a section has no label",
        ),
        ("0 8 A\n10 20 B", [(0, 8, "A"), (10, 20, "B")], "line 2: a gap before"),
        ("0 30 A\n10 20 B", [(0, 10, "A"), (10, 20, "B"), (20, 30, "A")], "line 2: sections overlap"),
        ("10 20 B\n0 10 A", [(0, 10, "A"), (10, 20, "B")], "line 2: the rows are out of order"),
        ("0 10 A\n10 10 x\n10 20 B", [(0, 10, "A"), (10, 20, "B")], "line 2: a section has no length"),
        ("0 A\n10 B\n20 C", [(0, 10, "A"), (10, 20, "B")], "line 3: 'C' has no end"),
        ("0 10 A\n10 5 B\n15 9 C", [(0, 10, "A"), (10, 15, "B"), (15, 24, "C")], "column 2 is read as a duration"),
        ("0.0,1\n10.5,2\n30.5,1\n40.0,End", [(0, 10.5, "1"), (10.5, 30.5, "2"), (30.5, 40, "1")], "read as labels"),
        ("0\t10\tA\t0.9\n10\t20\tA\t0.8", [(0, 10, "A"), (10, 20, "A")], "column 3 is taken as the label"),
    ],
)
def test_each_repair_has_a_rule_and_a_warning(read, text, expected, warning):
    result = read(text)
    assert rows(result.sections) == expected
    assert len(result.warnings) == 1
    assert warning in result.warnings[0]


def test_the_audio_can_end_the_last_section(read):
    assert rows(read("0 A\n10 B", duration=25).sections) == [(0, 10, "A"), (10, 25, "B")]


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "holds no sections"),
        ("0 10 A\n10 9 B\n20 30 C\n30 40 D", "line 2: the section ends at 9 s, before"),
        ("0 10 A\n10 2O B\n20 30 C\n30 40 D", "line 2: '2O' is not a time"),
        ("0 10 A\n10 B\n20 30 C\n30 40 D", "line 2: 'B' is not a time"),
        ("start,end,label\n0,10,A\n10,20,B\n20,,C", "line 4: has no end time"),
        ("0 A\n10 20 B\n20 C\n30 D\n40 End", "line 2: has an end time"),
        ("0 A\n20 B\n10 C\n30 End", "line 3: the time 10 is earlier"),
        ("-1 10 A\n10 20 B", "line 1: the time -1 is negative"),
        ("0 10 A\n1:75 200 B", "line 2: '1:75' is not a time"),
        ("0 10 A\n10 1e99 B", "line 2: .* too large"),
        ("#REF!\t10\tA\n10\t20\tB", "line 1: '#REF!' is not a time"),
        ("start,end,label\n0,10,A\n#N/A,20,B", "line 3: '#N/A' is not a time"),
        ("start,end,label\n,10,A\n10,20,B", "line 2: column 1 needs a time"),
        (",A\n10.5,B\n20.5,End", "line 1: column 1 needs a time"),
        ("about 0.5,A\n10.5,B\n20.5,End", "line 1: 'about 0.5' is not a time"),
        ("0,0,10,5,A\n10,5,20,25,B", "line 1: commas seem to mark both"),
        ("start,end,label\n0,0,10,5,A\n10,5,20,25,B", "line 2: has more cells"),
        ("1\t0\t10\tA\n2\t10\t20\tB\n3\t20\t30\tC", "seems to number the rows"),
        ("0 5 A\n10 3 B\n20 4 C", "line 2: column 2 may be an end, a duration or a label"),
        ("0 9000 A\n9000 20000 B\n20000 31000 C", "may not be seconds"),
        ("start (samples),label\n0,A\n441000,End", "line 1: times must be in seconds"),
        ('0,10,"A\n10.0,20,B', "line 1: a quotation mark is not closed"),
        ("".join(f"{n / 2}\t{n % 4 + 1}\n" for n in range(20)), "these are beats"),
        ('{"schema": 1}\n{"schema": 1}\n', "several results"),
        ('{"annotations": []}', "holds no sections"),
        ('{"annotations": [{"namespace": "segment_open", "data": [{"time": "x"}]}]}', "row 1: needs a `time`"),
        pytest.param('{"a":' * 100_000, "nested too deeply", id="deep"),
        pytest.param("0 A\n" * 200_001, "more than 200,000 lines", id="long"),
        pytest.param("0 1 " + "A" * 10_000, "line 1: is longer than", id="wide"),
    ],
)
def test_what_is_ambiguous_is_refused(read, text, message):
    with pytest.raises(InputError, match=rf"song\.txt: .*{message}"):
        read(text)


def test_aist_counts_hundredths(read):
    result = read('0\t1026\t"intro"\n1026\t2315\t"chorus A"\t(+1)\n', "RM-P001.CHORUS.TXT")
    assert rows(result.sections) == [(0, 10.26, "intro"), (10.26, 23.15, "chorus A")]


@pytest.mark.parametrize(
    "name",
    ["table", "json", "jsonl", "lab", "csv", "jams", "audacity", "sonic-visualiser", "reaper", "vtt", "ffmetadata"],
)
def test_our_own_outputs_read_back(read, name):
    song = [(0, 2, "silence"), (2, 12.5, "A'"), (12.5, 62.25, "=B, & more; 7"), (62.25, 3700, "12")]
    sections = [Section(start, end, int(start), label) for start, end, label in song]
    result = Result(audio=AudioInfo("song.wav", 3700), sections=sections)
    found = read(render(result, FORMATS[name]), "song" + FORMATS[name].suffix)
    assert (rows(found.sections), found.warnings) == (song, [])


@pytest.mark.parametrize("name", ["table", "json", "csv", "jams"])
def test_functions_read_back(read, name):
    sections = [Section(0, 9, 4, "A", "intro"), Section(9, 30, 8, "B two", "verse")]
    found = read(render(Result(audio=AudioInfo("song.wav", 30), sections=sections), FORMATS[name]))
    assert [(s.label, s.function) for s in found.sections] == [("A", "intro"), ("B two", "verse")]


def test_levels_of_a_multi_segment(read):
    spans = [(0, 20, "A", 0), (0, 10, "a", 1), (10, 10, "b", 1)]
    data = [{"time": t, "duration": d, "value": {"label": label, "level": level}} for t, d, label, level in spans]
    found = read(json.dumps({"annotations": [{"namespace": "multi_segment", "data": data}]}))
    assert (rows(found.sections), rows(found.phrases)) == ([(0, 20, "A")], [(0, 10, "a"), (10, 20, "b")])


def test_published_intervals_are_those_of_mir_eval(shared):
    paths = [*shared.glob("rwc-pop/mirex10/*"), *shared.glob("recordings/*.lab"), *shared.glob("annotations/iso*/*")]
    assert len(paths) == 63
    for path in paths:
        intervals, labels = mir_eval.io.load_labeled_intervals(str(path), comment=None)
        sections = read_annotation(path).sections
        assert [t for s in sections for t in (s.start, s.end)] == pytest.approx(intervals.ravel(), abs=1e-5)
        assert [s.label for s in sections] == labels


def test_every_published_kind(shared):
    patterns = ["annotations/[aijs]*/*", "annotations/harmonix/*[!s].txt", "rwc-pop/semlab/*", "rwc-salami/[ulf]*/*"]
    paths = [path for pattern in patterns for path in shared.glob(pattern)]
    assert len(paths) == 14 + 50 + 3 * 38
    for path in paths:
        sections = read_annotation(path).sections
        assert all(a.start < a.end <= b.start for a, b in pairwise(sections))


def test_jams_agrees_with_the_text_that_it_was_made_from(shared):
    jams = shared / "annotations/jams/salami_2.jams"
    first, text = read_annotation(jams), read_annotation(shared / "annotations/salami/2_textfile1_uppercase.txt")
    assert [s.label for s in first.sections] == [s.label for s in text.sections]
    assert [s.end for s in first.sections] == pytest.approx([s.end for s in text.sections], abs=1e-5)
    assert (len(first.phrases), first.sections[1].function) == (58, "intro")
    assert "2 annotators" in first.warnings[0]
    assert len(read_annotation(jams, annotator=2).sections) == 33
    with pytest.raises(InputError, match="no annotator 3"):
        read_annotation(jams, annotator=3)
