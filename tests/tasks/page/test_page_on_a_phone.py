"""The page on a narrow screen, with a finger."""

from dataclasses import replace

import pytest
from page_support import CUT_OFF, DURATION, on_wave, press, starts, until
from playwright.sync_api import expect

import msa_cli

NAMES = [("A", "intro"), ("B", "pre-chorus"), ("C'", "instrumental"), ("Verse 2, with guitar", "verse")] * 3


def phone():
    return {"viewport": {"width": 340, "height": 640}, "has_touch": True, "is_mobile": True}


def on_grips(page, time):
    box = page.locator(".boundary").first.bounding_box()
    return on_wave(page, time)[0], box["y"] + box["height"] / 2


def swipe(page, start, across, down):
    touch = page.context.new_cdp_session(page)
    points = [[{"x": start[0] + across * n / 6, "y": start[1] + down * n / 6}] for n in range(7)]
    for kind, touching in zip(["Start", *["Move"] * 6, "End"], [*points, []], strict=True):
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touching})


def test_all_text_can_be_read(visit, song, tmp_path):
    length = DURATION / len(NAMES)
    sections = [msa_cli.Section(n * length, (n + 1) * length, 1, *names) for n, names in enumerate(NAMES)]
    mine = replace(msa_cli.load(song / "song.json"), sections=sections, phrases=[])
    made = msa_cli.make_page(song / "song.wav", sections=mine, bars=song / "song.beats")
    (tmp_path / "a.html").write_text(made.html, "utf-8")
    page = visit(tmp_path / "a.html", **phone())
    for width in (390, 320):
        page.set_viewport_size({"width": width, "height": 640})
        until(page, "document.querySelector('#wave canvas').clientWidth == scroller.clientWidth")
        assert page.locator(".block").all_inner_texts() == [f"{label}\n{function}" for label, function in NAMES]
        assert page.evaluate(CUT_OFF) == []
    page.get_by_label("Section 2's label").fill("Donaudampfschifffahrtsgesellschaftskapitän")
    press(page, "Enter", "n")
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_scroll_scrolls(visit):
    page = visit(**phone())
    for place in (on_wave, on_grips):
        swipe(page, place(page, 8.5), 25, -120)
        until(page, "scrollY > 50")
        page.wait_for_function("scrollY == (window.last ?? -1) || !(window.last = scrollY)", polling=100)  # has stopped
        page.evaluate("scrollTo(0, 0); delete window.last")

    page.get_by_role("button", name="Zoom in").tap()
    swipe(page, on_wave(page, 4.5), -90, 0)
    until(page, "scroller.scrollLeft > 40")
    assert starts(page) == [4.5, 8.5, 12.5]
    expect(page.locator("#undo")).to_be_disabled()


def test_the_nearest_boundary_moves(visit):
    page = visit(**phone())
    second = page.locator("#wave").bounding_box()["width"] / DURATION
    swipe(page, on_grips(page, 8.5), 3 * second, 0)
    expect(page.locator("#undo")).to_be_enabled()
    assert starts(page) == [4.5, 11.5, 12.5]
    swipe(page, on_grips(page, 11.7), -2 * second, 0)  # under the next grip, which lies on top
    expect(page.get_by_role("status")).to_contain_text("starts at 0:09.50")
    assert starts(page) == [4.5, 9.5, 12.5]


def test_the_playhead_stays_in_view(visit):
    page = visit(**phone())
    page.get_by_role("button", name="Zoom in").tap()
    page.get_by_role("button", name="Play section 4").tap()
    until(page, "audio.currentTime > 12.5")
    press(page, "Space")
    view, playhead = (page.locator(name).bounding_box() for name in ("#scroller", "#playhead"))
    assert page.locator("#wave").bounding_box()["width"] == 2 * view["width"]
    assert view["x"] <= playhead["x"] <= view["x"] + view["width"]


def test_the_autosimilaritys_row_is_a_button_or_a_second_tap_nearby(visit):
    page = visit(**phone())
    page.evaluate("sought = []; audio.addEventListener('seeking', () => sought.push(audio.currentTime))")
    matrix = page.locator("#similarity")
    side = matrix.bounding_box()["width"] / DURATION
    for count, slip in enumerate((0, 14), 1):
        matrix.tap(position={"x": 10 * side + slip, "y": 3 * side - slip})
        until(page, f"sought.length == {count}")
    for count, name in enumerate(("Column", "Row"), 3):
        page.get_by_role("button", name=name, exact=True).tap()
        until(page, f"sought.length == {count}")
    assert page.evaluate("sought") == pytest.approx([9.5, 2.5, 9.5, 2.5], abs=0.2)
    expect(page.locator("#pair")).to_contain_text("Row: bar 3")
