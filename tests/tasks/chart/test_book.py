"""Charts on paper: a book of songs, the size of the paper and of the type, and words under the bars."""

import re
from dataclasses import replace

import chordsketch
import pypdfium2
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tasks.chart.test_sheet import CHORUS, VERSE, made, pdf_pages, printed

import msa_cli
from msa_cli import cli
from msa_cli.formats import render
from msa_cli.results import AudioInfo, LyricLine
from msa_cli.tasks.chart.task import to_chart
from msa_cli.tasks.chart.words import word_rows
from msa_cli.tasks.chart.writers import CHART_FORMATS


def song(count, title="song", **fields):
    sections = [(f"S{n}", f"{'CDEFGAB'[n % 7]} | {'CDEFGAB'[n // 7]} | {CHORUS}") for n in range(count)]
    result = made(*sections, **fields)
    return to_chart(replace(result, audio=AudioInfo("a.wav", result.duration, title=title, artist="Björk")))


def texts(path):
    return [page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(path)]


def test_a_book_keeps_the_order_and_lists_each_songs_key_tempo_and_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    charts = {"z": song(2, "Zebra", key="Bb minor"), "a": song(40, "Alpha"), "m": replace(song(1, "Mid"), tempo=88.2)}
    for name, chart in charts.items():
        chart.save(f"{name}.json")
    assert cli.run(["convert", "z.json", "a.json", "m.json", "-o", "set.pdf", "--paper", "Letter"]) == 0
    listing, *pages = texts("set.pdf")
    assert [page.split()[0] for page in pages] == ["Zebra", "Alpha", "Alpha", "Mid"]
    rows = "1 Zebra Björk B♭ minor 120 2 2 Alpha Björk C major 120 3 3 Mid Björk C major 88 5"
    assert "".join(listing.split()).endswith(rows.replace(" ", ""))
    assert {page.get_size() for page in pypdfium2.PdfDocument("set.pdf")} == {(612, 792)}
    msa_cli.save_all(charts.values(), "python.pdf", paper="letter")
    assert (tmp_path / "python.pdf").read_bytes() == (tmp_path / "set.pdf").read_bytes()


@pytest.mark.parametrize("count", [4, 8, 13, 20])
def test_the_type_fills_the_page_and_stays_on_it(count):
    [page] = pypdfium2.PdfDocument(render(song(count), CHART_FORMATS["pdf"]))
    text = page.get_textpage()
    lefts, bottoms, rights, _ = zip(*map(text.get_rect, range(text.count_rects())), strict=True)
    assert 30 < min(bottoms) < 0.2 * page.get_height()
    assert min(lefts) > 20 and max(rights) < page.get_width() - 30


def sung(*lines):
    """Two verses of four bars, each 2 s long."""
    lyrics = [LyricLine(start, start + 3, text) for start, text in lines]
    return made(("A", VERSE), ("B", CHORUS), ("A", VERSE), lyrics=lyrics)


def test_words_stand_under_their_bars_and_a_pickup_under_the_bar_that_it_leads_into():
    rows = render(sung((0.2, "One"), (4.1, "夜の歌"), (7.4, "And then"), (20, "Two")), CHART_FORMATS["table"])
    rows = rows.decode().splitlines()
    assert rows[5].split() == ["One", "夜の歌"]
    assert (rows[5].index("One"), rows[5].index("夜")) == (rows[4].index("C"), rows[4].index("F"))
    assert rows[9].index("And then") == rows[8].index("F")
    assert rows[-1].strip() == "Two"


def test_a_repeat_is_referred_to_only_if_its_words_return_too():
    assert "as bars 1-4" in printed(sung((0, "Same"), (20, "Same")))
    assert "as bars" not in printed(sung((0, "Same"), (20, "Other")))


@pytest.mark.parametrize("has_bars", [True, False])
def test_no_line_is_lost_or_taken_for_markup(has_bars):
    lines = ["#1 [Am] {title: x} $a$", "Ζωή και жизнь", "long " * 40 + "end", "after the last bar"]
    result = sung(*zip((0, 2, 9, 40), lines, strict=True))
    result = result if has_bars else replace(result, beats=[], downbeats=[])
    for text in (printed(result), " ".join(pdf_pages(result))):
        assert re.search(".*".join(map(re.escape, lines)), " ".join(text.split()))
    shown = chordsketch.parse_and_render_text(printed(result, "chordpro"), None, 2)
    assert all(line in shown for line in ["♯1 (Am) (title: x) $a$", *lines[1:]])


@given(st.lists(st.tuples(st.sampled_from([0, 10, 20, 30]), st.text("ab ש", min_size=1, max_size=90))))
def test_rows_of_words_keep_their_order_and_neither_overlap_nor_overflow(drawn):
    lines = sorted((left, text.strip()) for left, text in drawn if text.strip())
    rows = word_rows(lines, 40, 5, len)
    assert "".join(text for row in rows for _, text in row).replace(" ", "") == "".join(t for _, t in lines).replace(
        " ", ""
    )
    for row in rows:
        edges = [0, *(edge for left, text in row for edge in (left, left + len(text))), 40]
        assert edges == sorted(edges)
