"""What stays in view on the page, and what can be seen in the dark."""

import io

import numpy as np
import pytest
from page_support import DURATION, press, until
from PIL import Image
from playwright.sync_api import expect

from msa_cli.formats.figures.style import PALETTE

pytestmark = pytest.mark.slow

MIDDLE = f"(scroller.scrollLeft + scroller.clientWidth / 2) / track.clientWidth * {DURATION}"


def luminances(locator):
    """(rows, columns), as WCAG defines them."""
    pixels = np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB")) / 255
    return np.where(pixels <= 0.04045, pixels / 12.92, ((pixels + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722]


@pytest.mark.parametrize(("width", "height"), [(900, 500), (340, 640), (1000, 1000)])
def test_the_player_stays_in_view(visit, width, height):
    page = visit(viewport={"width": width, "height": height})
    press(page, "Space")
    page.locator("footer").scroll_into_view_if_needed()
    assert page.evaluate("scrollY") > 100
    for name in ("#play", "#playing"):
        expect(page.locator(name)).to_be_in_viewport(ratio=1)
    page.locator("#play").click()
    expect(page.locator("footer")).to_be_in_viewport()

    field = page.get_by_label("Section 1's label")
    field.focus()  # and the player does not hide what gets the focus
    assert field.evaluate(
        "node => node == document.elementFromPoint(...(({x, y}) => [x + 9, y + 9])(node.getBoundingClientRect()))"
    )


def test_zooming_keeps_the_place_that_is_looked_at(visit):
    page = visit(viewport={"width": 400, "height": 640})
    press(page, "n")
    before = page.locator("#playhead").bounding_box()["x"]
    press(page, "+")
    assert page.locator("#playhead").bounding_box()["x"] == pytest.approx(before, abs=1.5)
    page.locator("#wave canvas").hover()
    page.mouse.wheel(1000, 0)
    until(page, f"{MIDDLE} > 12.7")
    for key in "+-":
        press(page, key)
        assert page.evaluate(MIDDLE) == pytest.approx(12.75, abs=0.1)


def test_in_dark_mode_every_waveform_shows(visit, page_with):
    length = DURATION / len(PALETTE)
    sections = [{"start": n * length, "end": (n + 1) * length, "label": str(n)} for n in range(len(PALETTE))]
    page = visit(page_with(sections=sections, phrases=[], beats=[], downbeats=[]))
    page.emulate_media(color_scheme="dark")
    picture = luminances(page.locator("#wave"))
    for columns in np.array_split(picture, len(PALETTE), axis=1):
        wave, behind = np.median(columns[len(columns) // 2]), np.median(columns[1])
        assert (wave + 0.05) / (behind + 0.05) > 3


def test_in_dark_mode_a_pause_does_not_look_like_likeness(visit):
    picture = luminances(visit(color_scheme="dark").locator("#similarity"))
    silence = picture[len(picture) // 2 :, 4:8]  # the half second before the first bar
    assert np.median(silence) > 0.9
