import io
import re
from dataclasses import replace
from itertools import accumulate

import chordsketch
import jams
import pypdfium2
from hypothesis import given
from hypothesis import strategies as st

from msa_cli.formats import render
from msa_cli.results import AudioInfo, ChordSpan, KeySpan, Result, Section
from msa_cli.tasks.chart.task import to_chart
from msa_cli.tasks.chart.writers import CHART_FORMATS


def made(*sections, **fields):
    """A result at 120 BPM. A section is a label and its bars, such as "C | F F G G": one chord, or one a beat."""
    bars = [[bar.split() * (4 if len(bar.split()) == 1 else 1) for bar in text.split("|")] for _, text in sections]
    beats = [chord for section in bars for bar in section for chord in bar]
    edges = [0, *accumulate(sum(map(len, section)) / 2 for section in bars)]
    return Result(
        audio=AudioInfo("song.wav", edges[-1]),
        tempo=120.0,
        beats_per_bar=4,
        beats=[n / 2 for n in range(len(beats))],
        downbeats=[0, *accumulate(len(bar) / 2 for section in bars for bar in section)][:-1],
        sections=[Section(*edges[n : n + 2], label=label) for n, (label, _) in enumerate(sections)],
        chords=[ChordSpan(n / 2, n / 2 + 0.5, chord) for n, chord in enumerate(beats)],
        **{"key": "C major"} | fields,
    )


def printed(result, name="table"):
    return re.sub(" +", " ", render(result, CHART_FORMATS[name]).decode())


def pdf_pages(result):
    return [
        page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(render(result, CHART_FORMATS["pdf"]))
    ]


VERSE, CHORUS = "C | A:min | F F G G | C C C G:7", "F | G | E:min | A:min | D:min | G"


def test_a_chart_writes_repeats_once_and_marks_odd_bars():
    result = made(("A", f"{VERSE} | {VERSE}"), ("B", f"{CHORUS} | C C"), ("A", VERSE), ("B", f"{CHORUS} | C | C"))
    assert printed(result).splitlines() == [
        "song",
        "Key: C major, 120 BPM, 4/4",
        "",
        "[A] (0:00, bars 1-8)",
        " 1 |: C | Am | F G | C / / G7 :| x2",
        "",
        "[B] (0:16, bars 9-15)",
        " 9 | F | G | Em | Am |",
        " 13 | Dm | G | (2/4) C |",
        "",
        "[A] (0:29, bars 16-19)",
        " as bars 1-4",
        "",
        "[B] (0:37, bars 20-27)",
        " as bars 9-12, then",
        " 24 | Dm | G | C | C |",
    ]


@given(st.lists(st.lists(st.sampled_from(["C|C|C|C", "C|F|G|C", "F", "G|G"]), min_size=1, max_size=6), min_size=1))
def test_a_player_who_follows_the_chart_plays_every_bar(sections):
    played, opened = [], 0
    for line in printed(made(("I", "D|D"), *(("A", "|".join(rows)) for rows in sections))).splitlines():
        if found := re.match(r" as bars (\d+)-(\d+)(?:, x(\d+))?", line):
            played += played[int(found[1]) - 1 : int(found[2])] * int(found[3] or 1)
        elif found := re.match(r" ?(\d+) \|(:?)(.*?):?\|(?: x(\d+))?$", line):
            assert int(found[1]) == len(played) + 1
            opened = len(played) if found[2] else opened
            played += [bar.strip() for bar in found[3].split("|")]
            played += played[opened:] * (int(found[4] or 1) - 1)
    assert played == ["D", "D", *(bar for rows in sections for row in rows for bar in row.split("|"))]


def test_equal_sections_in_a_row_are_written_once():
    text = printed(made(*[("B", CHORUS)] * 2, ("A", VERSE), *[("B", CHORUS)] * 3))
    assert "bars 1-12)\n 1 |: F | G | Em | Am |\n 5 | Dm | G :| x2\n" in text
    assert text.endswith("bars 17-34)\n as bars 1-6, x3\n")


def test_a_change_of_key_is_marked_and_transposed():
    keys = [KeySpan(0, 12, "C major"), KeySpan(12, 20, "D major")]
    result = made(("A", "C | F | G | C"), ("B", "C | G | D | F#:min | G | A"), keys=keys)
    assert "[B] (0:12, bars 7-10)\n Key: Eb major\n 7 | Eb | Gm | Ab | Bb |" in printed(to_chart(result, transpose=1))
    assert to_chart(to_chart(result, transpose=1), transpose=-2).key == "Bb major"


def test_a_capo_changes_the_shapes_and_not_the_sound():
    chart = to_chart(made(("A", "Eb | Ab | Bb | C:min"), key="Eb major"), capo=3)
    assert "Key: Eb major (C major shapes), capo 3" in printed(chart)
    assert "| C | F | G | Am |" in printed(chart)
    assert "{key: C}\n{capo: 3}" in printed(chart, "chordpro")
    assert printed(chart, "lab").startswith("0.000000\t0.500000\tEb\n")


def test_odd_bars_of_compound_time_and_sections_with_no_bars():
    result = replace(made(("A", "C C | G G G | C C | C C")), beats_per_bar=2, signature="6/8")
    assert "| C | (9/8) G | C | C |" in printed(result)
    assert "no bars)\n C G C\n" in printed(replace(result, beats=[], downbeats=[]))


def test_other_programs_read_the_chart():
    result = made(("A", VERSE), ("B", CHORUS), keys=[KeySpan(0, 20, "C major")])
    annotations = jams.load(io.StringIO(printed(result, "jams")), validate=True).annotations
    assert [seen.value for seen in annotations["chord", 0]] == [span.chord for span in result.chords]
    assert [seen.value for seen in annotations["key_mode", 0]] == ["C:major"]
    higher = chordsketch.parse_and_render_text(printed(result, "chordpro"), None, 2)
    assert {"D", "Bm", "A7", "F#m"} <= set(higher.split())


def test_the_pdf_is_one_page_unless_the_piece_is_very_long():
    def sections(count):
        return [(f"S{n}", f"{'CDEFGAB'[n % 7]} | {'CDEFGAB'[n // 7]} | Bb | F#:min | {CHORUS}") for n in range(count)]

    [page] = pdf_pages(made(*sections(14)))
    assert all(text in page for text in ("song", "Key: C major", "120 BPM", "B♭", "F♯m", "S13"))
    first, last = pdf_pages(made(*sections(24)))
    assert "S0" in first
    assert "S23" in last


def test_a_users_text_stays_text():
    result = replace(made(("{x}\n[G] $a$", VERSE)), audio=AudioInfo("a}{title: $b$.wav", 8))
    assert printed(result, "chordpro").startswith("{title: a)(title: $b$}\n")
    assert "{comment: (x) (G) $a$ (0:00, bars 1-4)}" in printed(result, "chordpro")
    assert "{x} [G] $a$" in pdf_pages(result)[0]


def test_the_pdf_spells_letters_that_no_font_has(bundled_fonts, caplog):
    result = replace(made(("verse", VERSE)), audio=AudioInfo("さくら Ⓐ Ж.wav", 8))
    assert pdf_pages(result)[0].startswith("sakura Ⓐ Ж")
    assert "no installed font has さくら" in caplog.text
