"""Which keys are the page's, and which section a command acts on."""

import pytest
from page_support import drag, now, press, starts, until
from playwright.sync_api import expect

from msa_cli.formats.read.functions import dance_word, function_named

pytestmark = pytest.mark.slow


def blocks(page):
    return page.locator(".block").all_inner_texts()


def test_after_a_click_a_menu_leaves_space_and_the_arrows_to_the_player(visit):
    page = visit()
    speed = page.get_by_label("Speed")
    speed.focus()
    press(page, "ArrowRight")
    assert (now(page), speed.input_value()) == (pytest.approx(4.5, abs=0.01), "1")
    speed.focus()
    speed.select_option("0.75")
    press(page, "Space")
    until(page, "!audio.paused && audio.playbackRate == 0.75")
    page.get_by_label("Snap to").focus()
    press(page, "Tab", "ArrowDown")
    assert page.evaluate("audio.playbackRate") == 0.9


def test_keys_for_a_menu_or_the_browser_edit_nothing(visit):
    page = visit()
    press(page, "n", "Alt+d", "Alt+h", "Alt+m", "Alt+b", "Meta+[")
    page.locator(".boundary").first.press("Alt+ArrowRight")
    page.get_by_label("Snap to").press("b")
    expect(page.get_by_label("Snap to")).to_have_value("beats")
    press(page, "b", "h", "m")
    expect(page.locator("#undo")).to_be_disabled()
    page.locator("#wave").press("Alt+]")  # as a Mac with a German keyboard types it
    expect(page.locator("#undo")).to_be_enabled()


def test_merge_and_rename_act_on_what_has_the_focus(visit):
    page = visit()
    page.locator(".block").last.focus()
    press(page, "r", "Z", "Enter")
    page.get_by_label("Section 3's function").click()
    page.get_by_role("button", name="Rename", exact=True).click()
    press(page, "Y", "Enter")
    assert page.locator(".block b").all_inner_texts() == ["A", "B", "Y", "Z"]
    drag(page, 12.5, 11.5)
    page.get_by_role("button", name="Merge").click()
    assert starts(page) == [4.5, 8.5]
    press(page, "n", "m")  # moving the playhead chooses its section
    assert starts(page) == [8.5]


def test_a_section_that_was_clicked_to_listen_is_not_the_one_renamed_later(visit):
    page = visit()
    page.locator(".block").first.click()
    page.evaluate("audio.pause(); audio.currentTime = 9")  # as if it had played on
    press(page, "r", "Y", "Enter")
    assert page.locator(".block b").all_inner_texts() == ["A", "B", "Y", "C"]


def test_renaming_and_deleting_say_so_and_keep_the_focus(visit):
    page = visit()
    status = page.get_by_role("status")
    page.get_by_label("Section 3's label").fill("B")
    press(page, "Enter")
    expect(status).to_have_text("The label of section 3 is now B.")
    expect(page.get_by_role("button", name="Play section 3")).to_be_focused()

    press(page, "n")
    page.get_by_role("button", name="Rename repeats").press("Enter")
    press(page, "V", "Tab", *"stanza", "Enter")
    assert blocks(page) == ["A\nintro", "V\nstanza", "V\nstanza", "C\noutro"]
    expect(status).to_have_text("The function of 2 sections is now stanza.")
    expect(page.get_by_role("button", name="Rename repeats")).to_be_focused()

    page.locator(".boundary").last.press("Delete")
    expect(status).to_have_text("Merged V and C.")
    expect(page.locator(".boundary").last).to_be_focused()
    press(page, "Delete", "Delete")
    expect(page.locator("#wave")).to_be_focused()


def test_renaming_scrolls_nothing_and_undo_takes_back_a_whole_name(visit):
    page = visit()
    press(page, "n", "n", "r", "B", "Enter", "Shift+R", *"Tune", "Tab")
    assert (page.evaluate("scrollY"), blocks(page)[1:3]) == (0, ["Tune\nverse"] * 2)
    press(page, "Control+z")
    assert blocks(page)[1:3] == ["B\nverse"] * 2
    press(page, "Control+Shift+z", *"sm", "Control+z")
    assert blocks(page)[1:3] == ["Tune\nverse"] * 2
    expect(page.get_by_label("Function", exact=True)).to_be_focused()
    expect(page.get_by_label("Function", exact=True)).to_have_value("verse")


def test_a_name_that_is_a_function_sets_it(visit):
    page = visit()
    press(page, "n", "r", *"Intro 2", "Enter", "n", "r", *"Hooked", "Enter")
    assert blocks(page)[1:3] == ["Intro 2\nintro", "Hooked\nverse"]
    labels = ["Pre-Chorus", "Refrain 2", "Middle 8", "Drop", "Verse (with guitar)", "Solo", "Estribíllo", "B'", "サビ"]
    expected = [dance_word(label) or function_named(label) for label in labels]
    assert page.evaluate("labels => labels.map(functionNamed)", labels) == expected
