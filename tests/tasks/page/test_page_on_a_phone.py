"""The page on a narrow screen, with a finger."""

from dataclasses import replace

import pytest
from page_support import CUT_OFF, DURATION, on_wave, press, starts, until
from playwright.sync_api import expect

import msa_cli

pytestmark = pytest.mark.slow

NAMES = [("A", "intro"), ("B", "pre-chorus"), ("C'", "instrumental"), ("Verse 2, with guitar", "verse")] * 3


def phone():
    return {"viewport": {"width": 340, "height": 640}, "has_touch": True, "is_mobile": True}


def on_grips(page, time):
    box = page.locator(".boundary").first.bounding_box()
    return on_wave(page, time)[0], box["y"] + box["height"] / 2


def touch(page, path):
    screen = page.context.new_cdp_session(page)
    points = [[{"x": x, "y": y}] for x, y in path]
    for kind, touching in zip(["Start", *["Move"] * (len(path) - 1), "End"], [*points, []], strict=True):
        screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touching})


def swipe(page, start, across, down):
    touch(page, [(start[0] + across * n / 6, start[1] + down * n / 6) for n in range(7)])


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


def test_a_scroll_that_starts_sideways_moves_no_boundary(visit):
    page = visit(**phone())
    x, y = on_grips(page, 8.5)
    touch(page, [(x + across, y - up) for across, up in [(0, 0), (20, 1), (35, 5), (45, 30), (50, 70), (52, 120)]])
    until(page, "scrollY > 50")
    assert starts(page) == [4.5, 8.5, 12.5]
    expect(page.locator("#undo")).to_be_disabled()


def test_the_playhead_is_found_again_after_the_phone_is_turned(visit):
    page = visit(**phone())
    press(page, "+", "+", "n", "n")
    for width, height in [(700, 340), (340, 640)]:
        page.set_viewport_size({"width": width, "height": height})
        until(page, "document.querySelector('#wave canvas').clientWidth == scroller.clientWidth")
        expect(page.locator("#playhead")).to_be_in_viewport()


def test_the_playhead_is_found_again_when_the_width_changes_in_the_frame_of_a_jump(visit):
    page = visit(**phone())
    press(page, "+", "+")
    page.evaluate("() => { player.seek(0.6 * DURATION); scroller.style.width = '80%'; }")
    until(page, "document.querySelector('#wave canvas').clientWidth == scroller.clientWidth")
    expect(page.locator("#playhead")).to_be_in_viewport(timeout=10_000)


def test_upright_names_are_not_turned_over(visit):
    page = visit(**phone())
    press(page, "n", "]", "]", "]", "r")
    page.keyboard.insert_text("サビの前半")
    label = page.locator(".block b").nth(1)
    expect(label).to_have_css("writing-mode", "vertical-rl")  # in which kana stand upright, from the top down
    expect(label).to_have_css("rotate", "none")
    expect(label).to_have_css("transform", "none")


def test_a_tap_on_the_autosimilarity_plays_its_own_pair(visit):
    page = visit(**phone())
    page.evaluate("sought = []; audio.addEventListener('seeking', () => sought.push(audio.currentTime))")
    matrix = page.locator("#similarity")
    side = matrix.bounding_box()["width"] / DURATION
    for count, (column, row) in enumerate([(10, 3), (11, 3), (11, 3)], 1):
        matrix.tap(position={"x": column * side, "y": row * side})
        until(page, f"sought.length == {count}")
    for count, name in enumerate(("Column", "Row"), 4):
        page.get_by_role("button", name=name, exact=True).tap()
        until(page, f"sought.length == {count}")
    assert page.evaluate("sought") == pytest.approx([9.5, 10.5, 2.5, 10.5, 2.5], abs=0.2)
    expect(page.locator("#pair")).to_contain_text("Row: bar 3")
