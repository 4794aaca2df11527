"""Playing along: chords, keys and lyrics on the page, and correcting a chord."""

import pytest
from page_support import AWKWARD, CUT_OFF, DURATION, press, saved
from playwright.sync_api import expect

import msa_cli
from msa_cli.cli import run
from msa_cli.harmony.spelling import QUALITIES, chord_named

pytestmark = pytest.mark.slow

# A chord for each bar. The two verses, bars 5 to 12, differ only in their last bars.
BARS = ["C:maj"] * 4 + ["A:min", "F:maj", "C:maj", "G:maj", "A:min", "F:maj", "C:maj", "E:7"] + ["F:maj"] * 4
EDGES = [0, *(1.5 + n for n in range(15)), DURATION]
CHORDS = [{"start": EDGES[n], "end": EDGES[n + 1], "chord": chord} for n, chord in enumerate(BARS)]
HARMONY = {"key": "C major", "keys": [{"start": 0, "end": DURATION, "key": "C major"}], "chords": CHORDS}


def chords_at(result, *times):
    return [next(span.chord for span in result.chords if span.start <= time < span.end) for time in times]


def test_the_chord_under_the_playhead(visit, song, tmp_path):
    given = [str(song / "song.wav"), "--bars", str(song / "song.beats"), "--no-patterns", "-q"]
    assert run(["report", *given, "--chords", "-o", str(tmp_path / "found.html")]) == 0
    msa_cli.chart(song / "song.wav", bars=song / "song.beats", transpose=2).save(tmp_path / "chart.json")
    assert run(["report", *given, "--from", str(tmp_path / "chart.json"), "-o", str(tmp_path / "given.html")]) == 0
    for name, chord, following in (("found", "F", "C"), ("given", "G", "D")):
        page = visit(tmp_path / f"{name}.html")
        page.evaluate("audio.currentTime = 2")
        expect(page.locator("#chord")).to_contain_text(chord)
        expect(page.locator("#next-chord")).to_contain_text(f"then {following}")
    expect(page.locator(".chord-now")).to_contain_text("transposed by +2")


@pytest.mark.parametrize("width", [900, 340])
def test_chords_have_a_lane_and_a_large_size(visit, page_with, width):
    page = visit(page_with(**HARMONY), viewport={"width": width, "height": 640})
    assert page.locator("#facts").inner_text().count("C major") == 1
    assert page.locator("#chord").bounding_box()["height"] >= 40
    assert page.evaluate(CUT_OFF) == []
    page.locator("#chords button").nth(5).click()
    press(page, "Space")
    assert page.evaluate("audio.currentTime") >= 5.5
    page.evaluate("player.seek(5.6)")
    expect(page.locator("#chords [aria-current=true]")).to_have_text("F")


def test_a_button_zooms_in_on_chords_that_have_no_room(visit, page_with):
    chords = [{"start": n / 2, "end": (n + 1) / 2, "chord": ("C#:min7", "Bb:maj7")[n % 2]} for n in range(34)]
    page = visit(page_with(chords=chords))
    page.get_by_role("button", name="Zoom in to read").click()
    assert page.locator("#chords button").all_inner_texts()[::2] == ["C#m7"] * 17
    expect(page.locator("#read-chords")).to_be_hidden()


def test_in_a_loop_the_next_chord_is_that_of_its_start(visit, page_with):
    page = visit(page_with(**HARMONY))
    press(page, "n", "n", ".", ".", ".")
    expect(page.locator("#next-chord")).to_have_text("then F")
    press(page, "l")
    expect(page.locator("#next-chord")).to_have_text("then Am")


def test_a_chord_is_corrected_for_one_bar_or_with_its_repeats(visit, page_with, tmp_path):
    page = visit(page_with(**HARMONY))
    field = page.get_by_role("textbox", name="Chord")
    press(page, "n", "c")
    expect(field).to_have_value("Am")
    for text, message in [("Hm", "Hm is no chord"), ("Cx", "Cx is no chord"), ("C F G", "each of the 4 beats")]:
        field.fill(text)
        press(page, "Enter")
        expect(page.locator("#chord-editor")).to_contain_text(message)
    field.fill("c♯m7")
    page.get_by_role("button", name="With repeats").click()
    expect(page.get_by_role("status")).to_have_text("2 bars are now C#m7.")
    press(page, ".", "c", *"F / / G/B", "Enter")
    expect(page.get_by_role("status")).to_have_text("The bar is now F / / G/B.")
    press(page, ".", ".", "c", *"Dm G7", "Shift+Enter")  # the second verse ends otherwise
    expect(page.get_by_role("status")).to_have_text("The bar is now Dm G7.")
    press(page, "c", *"N.C.", "Enter", "Control+z")

    result = saved(page, tmp_path)
    assert chords_at(result, 5, 6, 6.4, 7.7, 8.2) == ["C#:min7", "F:maj", "G:maj/3", "D:min", "G:7"]
    assert chords_at(result, 9, 10.4, 12) == ["C#:min7", "F:maj", "E:7"]
    assert [span.start for span in result.chords] == [0, *(span.end for span in result.chords[:-1])]


def test_the_page_reads_a_symbol_as_the_option_does(visit):
    notes = [letter + accidental for letter in "CDEFGAB" for accidental in ("", "#", "b")]
    symbols = [f"{root}m7/{bass}" for root in notes for bass in notes] + [f"Eb{suffix}" for suffix in QUALITIES]
    symbols += ["N.C.", "C7(b9,13)", "H", "Cx", "C/", "Cconstructor"]
    assert visit().evaluate("symbols => symbols.map(chords.chordOf)", symbols) == list(map(chord_named, symbols))


def test_under_a_capo_shapes_are_shown_and_typed(visit, page_with, tmp_path):
    page = visit(page_with(**HARMONY, provenance={"chart": {"capo": 3, "transpose": 0}}))
    expect(page.locator(".chord-now")).to_contain_text("capo 3")
    expect(page.locator("#chord")).to_have_text("A")
    press(page, "n", "c", *"Bm7/F#", "Enter")
    expect(page.locator("#chord")).to_have_text("Bm7/F#")
    assert chords_at(saved(page, tmp_path), 1, 5) == ["C:maj", "D:min7/5"]


def test_in_a_mix_each_track_has_its_own_key(visit, page_with):
    keys = [{"start": 0, "end": 8.5, "key": "C major"}, {"start": 8.5, "end": DURATION, "key": "F# minor"}]
    tracks = [{"start": key["start"], "end": key["end"], "tempo": 240} for key in keys]
    page = visit(page_with(**HARMONY | {"keys": keys}, tracks=tracks))
    expect(page.locator("#facts")).to_have_text("0:17.00, 2 tracks")
    press(page, "n", "n")
    page.locator("footer").scroll_into_view_if_needed()
    expect(page.locator("#song")).to_have_text("Track 2 · 240 BPM · F# minor")
    for name in ("#song", "#chord"):
        expect(page.locator(name)).to_be_in_viewport(ratio=1)


def test_the_line_that_is_sung_is_shown_as_text(visit, page_with):
    lyrics = [{"start": 4.5, "end": 6.0, "text": "First line"}, {"start": 8.5, "end": 11.0, "text": AWKWARD}]
    page = visit(page_with(lyrics=lyrics))
    for line in ("First line", AWKWARD, ""):
        press(page, "n")
        expect(page.locator("#lyric")).to_have_text(line)
