"""What a user sets, in any of the ways to set it, holds in every command and in every later run."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from support import ROOT, assert_covers

import msa_cli
from msa_cli.audio.encode import write_audio
from msa_cli.cli import run
from msa_cli.config import load_config
from msa_cli.formats.read.edits import asked, sealed, with_edits
from msa_cli.hints import between, place_of
from msa_cli.results import AudioInfo, ChordSpan, KeySpan
from msa_cli.structure.learned.following import _named_sections
from msa_cli.tasks.chart.bars import chord_bars
from msa_cli.tasks.correcting import with_set_sections
from msa_cli.tasks.editing.splitting import plan_split
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow

SCHEMA = json.loads((ROOT / "msa_cli/result.schema.json").read_text())


@pytest.fixture(scope="module")
def library(tmp_path_factory, networks):
    """``lib/song.wav``, a verse and a chorus of 16 s played twice, and its chart."""
    folder = tmp_path_factory.mktemp("corrections")
    (folder / "lib").mkdir()
    write_audio(folder / "lib/song.wav", demo.song(["verse", "chorus", "verse", "chorus"]), demo.RATE)
    msa_cli.chart(folder / "lib/song.wav").save(folder / "found.json")
    return folder


@pytest.fixture
def command(library, tmp_path, monkeypatch, capfd):
    """Run a command line beside a copy of the library, and give its stdout."""
    monkeypatch.chdir(shutil.copytree(library, tmp_path / "here"))

    def call(line, status=0):
        code = run(line.replace("SONG", "lib/song.wav").split())
        out, call.said = capfd.readouterr()
        assert code == status, call.said
        return out

    return call


def load(path):
    jsonschema.validate(json.loads(Path(path).read_text()), SCHEMA)
    return msa_cli.load(path)


def at(result, time):
    return next(section for section in result.sections if section.start <= time < section.end)


def starts(result):
    return [round(section.start) for section in result.sections if section.label != "silence"]


def edit(source, target, change):
    document = json.loads(Path(source).read_text())
    change(document)
    Path(target).write_text(json.dumps(document))


def rename(document):
    document["sections"][2]["label"] = "Intro 2"


def move(document):
    document["sections"][0]["end"] = document["sections"][1]["start"] = 12.3


def merge(document):
    document["sections"][2]["end"] = document["sections"].pop(3)["end"]


def halve(document):
    document |= {"beats": document["beats"][::2], "downbeats": document["downbeats"][::2], "tempo": 60}
    document["hints"] = {"bpm": 60}


def rechord(document):
    next(span for span in document["chords"] if span["end"] > 3)["chord"] = "C#m7"


def split(document):
    first = document["sections"][0]
    document["sections"][:1] = [first | {"end": 14}, first | {"start": 14, "label": "Fill"}]


def rekey(document):
    document["key"] = "F# minor"


def modulate(document):
    last = document["keys"][-1] | {"start": 48, "key": "Eb major"}
    document["keys"] = [document["keys"][0] | {"end": 48}, last]


def rephrase(document):
    others = [phrase for phrase in document["phrases"] if phrase["start"] >= document["sections"][1]["start"]]
    own = [{"start": 0, "end": 5, "label": "call"}, {"start": 5, "end": others[0]["start"], "label": "answer"}]
    document["phrases"] = own + others


def retype(document):
    document |= {"tempo": 121.5, "signature": "12/8", "vocals": [[0, 8]]}


def has_chord(result):
    set_by_user = [span["chord"] for span in result.hints["chords"]]
    return "C#:min7" in set_by_user and (not result.chords or chord_bars(result)[1].cells == ["C#m7"])


EDITS = {
    rename: lambda result: (at(result, 40).label, at(result, 40).function) == ("Intro 2", "intro"),
    move: lambda result: at(result, 14).start == 12.3 and 16 not in starts(result),
    merge: lambda result: at(result, 40) == at(result, 56),
    halve: lambda result: (round(result.tempo), result.beats_per_bar) == (60, 4),
    rechord: has_chord,
    split: lambda result: at(result, 15).label == "Fill" and starts(result)[:3] == [0, 14, 16],
    rekey: lambda result: result.key == "F# minor" == result.keys[0].key,
    modulate: lambda result: result.key == result.keys[0].key != result.keys[-1].key == "Eb major",
    rephrase: lambda result: [(p.start, p.label) for p in result.phrases[:2]] == [(0, "call"), (5, "answer")],
    retype: lambda result: (result.tempo, result.signature, round(at(result, 1).vocal, 1)) == (121.5, "12/8", 0.5),
}
each_edit = pytest.mark.parametrize("change", EDITS, ids=lambda change: change.__name__)


def test_an_unedited_result_holds_nothing_back(command):
    command("segment SONG --from found.json --sections 2 -o again.json")
    assert starts(load("found.json")) == [0, 16, 32, 48]
    assert len(starts(load("again.json"))) == 2 and load("again.json").hints is None


@pytest.mark.parametrize(("name", "others"), [("0:40=intro", (8, 24)), ("0:24=outro", (40, 56))])
def test_a_reprise_that_is_named_intro_or_outro_leaves_the_rest_of_the_song(command, name, others):
    command(f"segment SONG --name {name} -o named.json")
    assert [at(load("named.json"), time).function for time in others] == ["verse", "chorus"]


def test_a_short_section_is_cut_out_of_the_repeat_too(command):
    edit("found.json", "split.json", split)
    command("segment SONG --from split.json -o again.json")
    assert starts(load("again.json")) == [0, 14, 16, 32, 46, 48]


@each_edit
def test_an_edit_outlasts_a_chain_of_commands(command, change):
    edit("found.json", "0.json", change)
    chain = ["segment SONG --detail fine", "chart SONG", "segment SONG -c cbm", "segment SONG", "chart SONG --capo 1"]
    for n, line in enumerate(chain):
        command(f"{line} --from {n}.json -o {n + 1}.json")
        result = load(f"{n + 1}.json")
        assert EDITS[change](result), line
        assert_covers(result)
        assert {section.start for section in result.sections} <= {p.start for p in result.phrases or result.sections}
    assert load("5.json").hints == load("1.json").hints and len(result.hints.get("chords", ())) <= 1


def in_page(path):
    page = Path(path).read_text()
    Path("page.json").write_text(json.dumps(json.JSONDecoder().raw_decode(page, page.index('{"schema"'))[0]))
    return load("page.json")


def read_by_every_command(command, file):
    """What each command makes of a result, by the command's name."""
    for line in ("segment SONG --from", "chart SONG --from", "convert"):
        command(f"{line} {file} -o read.json --force")
        yield line, load("read.json")
    command(f"report SONG --from {file} --no-patterns -o read.html")
    yield "report", in_page("read.html")
    yield "split", plan_split(Path("lib/song.wav"), load_config("default"), result=Path(file)).form
    for task in (msa_cli.excerpt, msa_cli.fit, msa_cli.loop):
        yield task.__name__, task("lib/song.wav", 30, result=file).result
    shutil.copy(file, "read.json")
    for name in ("bars", "metre", "segment"):  # the first two have no use for most corrections, and pass them on
        command(f"{name} SONG -o read.json")
    yield "bars and metre", load("read.json")


@each_edit
def test_an_edit_reaches_every_command(command, change):
    edit("found.json", "song.json", change)
    for name, result in read_by_every_command(command, "song.json"):
        assert name == "convert" or EDITS[change](result), name
    command("segment SONG --from song.json -o again.json")
    command("convert again.json -o again.jsonl")
    assert EDITS[change](load("again.jsonl"))


def test_the_options_reach_every_command(command):
    bars = "--bpm 60 --beats-per-bar 3 --downbeat 9"
    command(f"chart SONG {bars} --name 2=Opening --boundary 9 --chord 2=C#m7,once -o song.json")
    hints = load("song.json").hints
    assert hints.keys() == {"bpm", "beats_per_bar", "downbeats", "names", "boundaries", "chords"}
    for name, result in read_by_every_command(command, "song.json"):
        assert (round(result.tempo), result.beats_per_bar, at(result, 2).label) == (60, 3, "Opening"), name
        assert 9 in starts(result) and 9 in map(round, result.downbeats) and has_chord(result), name
        assert result.hints == hints, name


def test_an_option_counts_for_more_than_a_saved_hint(command):
    command("segment SONG --bpm 60 -o slow.json")
    for line in ("segment SONG -o song.json", "segment SONG -o song.json", "chart SONG -o song.json"):
        command(f"{line} --from slow.json --bpm 120")
        assert round(load("song.json").tempo) == 120
    assert round(msa_cli.loop("lib/song.wav", result="slow.json", overrides={"bars.bpm": 120}).result.tempo) == 120


def test_other_bars_for_an_edit_leave_the_saved_hints_and_lyrics(command):
    edit("found.json", "song.json", rename)
    edit("song.json", "song.json", lambda document: document.update(lyrics=[{"start": 1, "end": 3, "text": "la"}]))
    result = msa_cli.excerpt("lib/song.wav", 10, result="song.json", bars=range(0, 65, 4)).result
    assert (result.lyrics[0].text, result.hints["names"][0]["label"], len(result.downbeats)) == ("la", "Intro 2", 17)


def test_a_corrected_bar_sets_no_other():
    def chart(*spans):
        chords = [ChordSpan(*span) for span in spans]
        return msa_cli.Result(audio=AudioInfo(None, 12), downbeats=[0, 2, 4, 6, 8, 10], chords=chords)

    found = sealed(chart((0, 7, "C:maj"), (7, 12, "G:maj")))
    for spans, expected in (
        ([(0, 2, "C:maj"), (2, 4, "Am"), (4, 7, "C:maj"), (7, 12, "G:maj")], {"start": 2, "end": 4, "chord": "A:min"}),
        ([(0, 6, "C:maj"), (6, 12, "G:maj")], {"start": 6, "end": 8, "chord": "G:maj"}),
    ):
        assert with_edits(replace(found, chords=chart(*spans).chords)).hints == {"chords": [expected]}


@each_edit
@pytest.mark.parametrize("released", [False, True])
def test_an_edit_in_a_folder_shapes_its_other_files(command, change, released):
    command("chart SONG -o out/")
    edit("out/song.json", "out/song.json", change)
    if released and change is not retype:  # as the page of dbccf10 saved it
        edit("out/song.json", "out/song.json", lambda d: d["provenance"].update(found=None, edited=True))
    before = Path("out/song.json").read_bytes()
    command("chart lib -o out -f json -f jsonl --detail fine")
    assert EDITS[change](load("out/song.jsonl")) and Path("out/song.json").read_bytes() == before


@each_edit
def test_a_result_that_is_replaced_keeps_its_edit_until_force(command, change):
    edit("found.json", "song.json", change)
    for options in ("--detail fine", ""):
        command(f"chart SONG -o song.json {options}")
        assert EDITS[change](load("song.json")) and "keeps its hints" in command.said
    command("chart SONG -o song.json --force")
    assert load("song.json").hints is None


def test_a_name_reaches_the_repeats(command):
    command("segment SONG --name 0:05=chorus --name 20=Tag -o named.json")
    named = load("named.json")
    assert [at(named, time).function == "chorus" for time in (5, 20, 37, 52)] == [True, False, True, False]
    assert at(named, 52).label == "Tag" != at(named, 5).label
    two = msa_cli.analyze("lib/song.wav", names={2: "intro", 13: "verse"})
    assert (at(two, 2).function, at(two, 13).function) == ("intro", "verse")


@pytest.mark.parametrize("preset", ["default", "paper", "cbm"])
def test_a_boundary_reaches_the_repeats(library, preset):
    def found(*boundaries):
        result = msa_cli.analyze(library / "lib/song.wav", preset, bars=range(0, 65, 2), boundaries=boundaries)
        return set(starts(result))

    assert {24, 56} & found() == set() and {24, 56} <= found("0:24")
    assert {14, 16, 46, 48} & found(14) == {14, 46}


def test_a_time_in_whole_seconds_prefers_a_downbeat_in_an_excerpt_too():
    [boundary] = between(asked(boundaries=[12]), 1.2, 60)["boundaries"]
    assert place_of(boundary, [10.7, 11.1], [11.1]) == 11.1
    assert place_of(asked(boundaries=[10.8])["boundaries"][0], [10.7, 11.1], [11.1]) == 10.7


@pytest.mark.parametrize("typed", [True, False])
def test_a_letter_keeps_its_meaning_when_the_others_shift(typed):
    def lettered(letters, hints=None):
        sections = [msa_cli.Section(10 * n, 10 * n + 10, label=label) for n, label in enumerate(letters)]
        return sealed(with_set_sections(msa_cli.Analysis(audio=AudioInfo(None, 50), sections=sections, hints=hints)))

    if typed:
        hints = lettered("AABCD", asked({35: "B"})).hints
    else:
        hints = with_edits(replace(lettered("AABCD"), sections=lettered("AABBD").sections)).hints
    for found, expected in (("AABCD", "AABBD"), ("ABCDE", "AFBBE")):
        assert "".join(section.label for section in lettered(found, hints).sections) == expected


def test_a_result_that_another_program_has_saved_holds_no_more_edits(command):
    def annotate(document):
        document["sections"][1]["note"] = "capo 2"

    edit("found.json", "song.json", annotate)
    Path("song.json").write_text(json.dumps(json.loads(Path("song.json").read_text(), parse_int=float), indent=2))
    command("segment SONG --from song.json --detail fine -o again.json")
    assert load("again.json").hints is None
    assert [section.extra for section in load("again.json").sections if section.extra] == [{"note": "capo 2"}]


def test_a_name_beside_a_boundary_moves_it():
    times = np.arange(0, 65, 0.5)
    names = {"names": [{"time": 15.2, "function": "chorus"}, {"time": 32.1, "function": "chorus"}]}
    edges, known = _named_sections(times, [0, 32, 64, 128], ["verse", "chorus", "verse"], names)
    assert (edges, known) == ([0, 30, 64, 128], {1: "chorus", 2: "chorus"})
    for typed, expected in (
        (16.2, ([0, 33, 128], {0: "verse"})),
        (18.1, ([0, 37, 128], {0: "verse"})),
        (16, ([0, 32, 128], {1: "verse"})),
    ):
        assert _named_sections(times, [0, 32, 128], ["verse", "chorus"], asked({typed: "verse"})) == expected


def test_a_section_is_named_by_its_start_as_that_is_printed(command):
    command("segment SONG --boundary 24.3 --name 24.3=Tag --name 0:31=Second --boundary 31.5 -o song.json")
    result = load("song.json")
    assert [at(result, time).label for time in (26, 34)] == ["Tag", "Second"]
    assert [name["within"][0] for name in result.hints["names"]] == pytest.approx([24.5, 31.5], abs=0.05)


def test_a_later_name_replaces_that_of_its_section(command):
    edit("found.json", "song.json", rename)
    command("segment SONG -o song.json --name 34=verse --name 18=Tag")
    command("segment SONG -o song.json --name 30=Turn")
    result = load("song.json")
    assert starts(result) == [0, 16, 32, 48]
    assert (at(result, 40).function, at(result, 18).label, at(result, 50).label) == ("verse", "Turn", "Turn")


def test_options_add_up_in_a_folder(command):
    command("chart SONG -o out/ --chord 2=C#m7")
    command("segment SONG -o out/ -f lab --name 20=Hook")
    command("chart SONG -o out/ -f table --boundary 8")
    command("chart lib -o out --detail fine")
    result = load("out/song.json")
    assert 8 in starts(result) and (at(result, 52).label, at(result, 52).function) == ("Hook", "chorus")
    assert [bar.number for bar in chord_bars(result) if bar.cells == ["C#m7"]] == [2, 18]
    command("chart lib -o out --detail fine")
    assert "1 skipped" in command.said
    command("report SONG -o out/ --no-patterns")
    assert at(in_page("out/song.html"), 20).label == "Hook"


def test_a_chord_is_typed_as_the_chart_spells_it(command):
    command("chart SONG --transpose 3 --capo 1 --chord 9.3=A/C# --chord 10=N.C.,once -o chart.json")
    shapes = command("chart SONG --from chart.json --transpose 2")
    assert "| D A/C# |" in " ".join(shapes.split()) and shapes.count("N.C.") == 1
    cells = {bar.number: bar.cells for bar in chord_bars(msa_cli.chart("lib/song.wav", sections="chart.json"))}
    assert (cells[9], cells[10], cells[25], cells[26]) == (["C", "G/B"], ["N.C."], ["C", "G/B"], ["G"])


def test_a_name_that_is_a_function_sets_it(command):
    def as_verse(document):
        document["sections"][2] |= {"label": "Intro", "function": "verse"}
        document["sections"][0] |= {"label": "A", "function": "bridge"}
        del document["provenance"]["found"]

    edit("found.json", "song.json", as_verse)
    assert "Verse" not in command("chart SONG --from song.json") + command("convert song.json -f chart")
    for line in ("split SONG -o parts --only", "fit SONG --length 40 --drop"):
        command(f"{line} verse --from song.json", status=1)
        assert "no section is called 'verse'" in command.said
    assert command("split SONG -o parts --name 20=bridge --name 5=verse --only bridge").count("bridge.wav") == 2
    assert "bridge" not in command("fit SONG --length 30 --name 5=verse --name 20=bridge --drop bridge")


def test_boundaries_move_with_the_bars(command):
    command("segment SONG --boundary 16 --boundary 32 --boundary 48 -o song.json")
    for line in ("segment --from song.json", "chart --from song.json", "chart --from found.json", "segment"):
        command(f"{line} SONG --downbeat 17 -o moved.json --force")
        assert starts(moved := load("moved.json"))[1:4] == [17, 33, 49], line
        assert at(moved, 20).bars == at(moved, 40).bars == 8


def test_an_annotation_holds_where_it_speaks(command):
    Path("part.lab").write_text("4.25\t20\tRefrain\n")
    command("segment SONG --from part.lab -o song.json")
    section = at(result := load("song.json"), 10)
    assert (section.start, section.end, section.label, section.function) == (4.25, 20, "Refrain", "chorus")
    assert 32 in starts(result) or 36 in starts(result)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("segment SONG --name chorus", "is not TIME=NAME"),
        ("segment SONG -o song.json --name soon=chorus", "is not a time"),
        ("segment SONG --name 5=", "must be a function or a label"),
        ("segment lib -o out --boundary 5", "are for one song"),
        ("chart SONG --chord 2=H7", "is not a chord"),
        ("chart SONG --chord 99=C", "has no bar 99"),
        ("chart SONG --chord 2.5=C", "has no beat 5"),
    ],
)
def test_a_wrong_correction_is_refused(command, line, cause):
    command(line, status=2)
    assert cause in command.said


def test_an_edited_key_holds_from_the_start_though_the_first_bar_starts_a_little_later():
    audio, keys = AudioInfo("song.wav", 8.0, "0" * 64), [KeySpan(0.0, 8.0, "C major")]
    found = sealed(msa_cli.Result(audio=audio, downbeats=[0.001, 2.0, 4.0, 6.0, 7.999], keys=keys))
    edited = with_edits(replace(found, keys=[KeySpan(0.0, 8.0, "D major")]))
    assert edited.hints["keys"] == [{"start": 0.0, "end": 8.0, "key": "D major"}]
