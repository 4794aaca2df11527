import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len
from rich.text import Text

from msa_cli.formats.figures.style import colours
from msa_cli.formats.write import display, table
from msa_cli.results import AudioInfo, Result, Section


def result_of(lengths, labels, functions=None, phrases=()):
    starts = [sum(lengths[:n]) for n in range(len(lengths) + 1)]
    rows = zip(starts, starts[1:], labels, functions or [None] * len(lengths), strict=False)
    sections = [Section(start, end, 4, label, function) for start, end, label, function in rows]
    return Result(audio=AudioInfo("song.wav", starts[-1]), sections=sections, phrases=list(phrases))


def test_the_timeline_is_to_scale_and_names_what_it_can():
    phrases = [Section(0, 10, label="a"), Section(10, 20, label="b"), Section(20, 40, label="c")]
    result = result_of([10, 10, 20], ["A", "B", "A'"], ["intro", "verse", "chorus"], phrases)
    assert [line.plain for line in display.timeline(result, 40)] == [
        "    A    ▕    B    ▕         A'        ▕",
        "  intro  ▕  verse  ▕       chorus      ▕",
        "▏a        ▏b        ▏c                  ",
        "╵0:00     ╵0:10     ╵0:20     ╵0:30",
    ]


def test_phrases_keep_their_place_after_a_gap():
    result = result_of([10, 10], ["silence", "A"], phrases=[Section(10, 15, label="a"), Section(15, 20, label="b")])
    assert display.timeline(result, 20)[2].plain == "          ▏a   ▏b   "


@given(st.lists(st.tuples(st.floats(1, 500), st.text(max_size=6)), min_size=1, max_size=30), st.integers(10, 120))
def test_any_labels_fill_the_width_exactly_and_send_no_control_codes(parts, width):
    result = result_of(*zip(*parts, strict=True))
    labels, _, ruler = display.timeline(result, width)
    assert cell_len(labels.plain) == width >= cell_len(ruler.plain)
    assert not set(labels.plain) & set("\x1b\n\r\x07\x9b")


def test_variants_share_a_colour_and_other_labels_do_not():
    fills = colours(["silence", "A", "B", "A'", "C"])
    assert fills["A"] == fills["A'"]
    assert len(set(fills.values())) == 4


def test_wide_characters_keep_the_columns_straight():
    _, *rows = table.lines(result_of([5, 5], ["サビサビ", "A"], ["chorus", "bridge"]))
    assert len({cell_len(row) for row in rows}) == 1


def test_markup_in_a_label_is_shown_as_typed():
    assert (
        "Form: [red]x[/] :smile:"
        in Text.from_ansi(display.terminal_text(result_of([5, 5], ["[red]x[/]", ":smile:"]))).plain
    )


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_only_a_terminal_that_wants_colour_gets_it(msa, demo_wav, demo_analysis):
    def in_terminal(**variables):
        ours, theirs = os.openpty()
        environment = os.environ | {"TERM": "xterm", "NO_COLOR": "", "COLUMNS": "70"} | variables
        with subprocess.Popen([sys.executable, "-m", "msa_cli", "segment", demo_wav], stdout=theirs, env=environment):
            os.close(theirs)
            output = b""
            try:
                while chunk := os.read(ours, 4096):
                    output += chunk
            except OSError:  # how Linux says that the other side has closed
                pass
        os.close(ours)
        return output.decode().replace("\r\n", "\n")

    piped, coloured = msa("segment", demo_wav).stdout, in_terminal()
    assert "\x1b" not in piped
    assert in_terminal(NO_COLOR="1") == piped
    assert "48;5;" in coloured
    shown = Text.from_ansi(coloured).plain
    assert len(shown.splitlines()[3]) == 70
    assert all(line in shown for line in piped.splitlines())
