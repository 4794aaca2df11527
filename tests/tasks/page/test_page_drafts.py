"""Edits that the browser keeps until the user discards them."""

import pytest
from page_support import press, saved, starts
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


def test_unsaved_edits_are_offered_back(visit, tmp_path):
    page = visit(leaving=True)
    offer = page.locator("#draft")
    expect(offer).to_be_hidden()
    press(page, "h", "r")
    page.keyboard.type("typed")  # with no Enter
    for _ in range(2):  # an offer that is ignored is made again
        page.reload()
        expect(offer).to_be_visible()
    assert page.warnings_on_leaving == 1
    page.get_by_role("button", name="Restore").click()
    expect(offer).to_be_hidden()
    press(page, "Control+z")
    result = saved(page, tmp_path)
    assert (result.sections[1].label, result.tempo) == ("typed", 120)

    page.reload()  # the download may have been cancelled
    page.get_by_role("button", name="Discard").click()
    page.reload()
    expect(offer).to_be_hidden()
    assert starts(page) == [4.5, 8.5, 12.5]


def test_an_edit_destroys_no_draft_on_offer(visit):
    page = visit(leaving=True)
    press(page, "m")
    page.reload()
    press(page, "n", "n", "m")
    page.reload()
    page.get_by_label("Draft").select_option(index=1)
    for expected in ([8.5, 12.5], [4.5, 12.5], [8.5, 12.5]):  # the draft that is left is offered in its turn
        page.get_by_role("button", name="Restore").click()
        assert starts(page) == expected


def test_saving_in_a_second_tab_destroys_no_draft(visit, tmp_path):
    first = visit(leaving=True)
    second = visit(beside=first)
    press(first, "m")
    press(second, "n", "n", "m", "Control+z")
    saved(second, tmp_path)
    first.reload()
    first.get_by_role("button", name="Restore").click()
    assert starts(first) == [8.5, 12.5]
