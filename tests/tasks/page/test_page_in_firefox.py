"""The page in Firefox, once through with a mouse and the keys, and once with a finger."""

import shutil

import firefox
import pytest
from page_support import CUT_OFF, DURATION
from support import require

import msa_cli

pytestmark = pytest.mark.slow

STARTS = "form.sections.map((section) => section.start)"
TOUCH_SCREEN = {"ui.primaryPointerCapabilities": 1, "ui.allPointerCapabilities": 1, "dom.w3c_touch_events.enabled": 1}
MOUSE = {"ui.primaryPointerCapabilities": 6, "ui.allPointerCapabilities": 6}


@pytest.fixture
def tab(request, tmp_path):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    require(program, "Firefox")
    with firefox.started(program, tmp_path, request.param) as opened:
        yield opened
    assert not opened.faults


@pytest.mark.parametrize("tab", [MOUSE], indirect=True, ids=["mouse"])
def test_playing_editing_and_saving(tab, song, tmp_path):
    tab.open(song / "song.html", 900)
    tab.point(".block:nth-child(2)")
    tab.until("audio.currentTime > 4.6")
    tab.press(" ")
    assert tab.evaluate("audio.paused")
    tab.evaluate("(player.seek(1), speed.focus())")
    tab.press("ArrowRight")
    assert tab.evaluate("[audio.currentTime, speed.value]") == [pytest.approx(4.5, abs=0.01), "1"]
    tab.point("[data-sound=masked]")
    tab.until("!document.querySelector('.sweep').hidden")

    tab.point(".boundary", drag=2 * tab.evaluate("wave.clientWidth") / DURATION)
    assert tab.evaluate(STARTS) == [0.5, 6.5, 8.5, 12.5]
    tab.press("h", "r", *"typed")  # the grip has the focus, so its section is renamed
    tab.open(song / "song.html", 900)
    tab.point("#restore")
    tab.press("Control+s")
    result = msa_cli.load(firefox.downloaded(tmp_path / "song.edited.json"))
    assert (result.sections[2].label, result.sections[2].start, result.tempo) == ("typed", 6.5, 120)


@pytest.mark.parametrize("tab", [TOUCH_SCREEN], indirect=True, ids=["touch"])
def test_on_a_phone(tab, song):
    tab.open(song / "song.html", 320)
    assert tab.evaluate(CUT_OFF) == []
    tab.point(".boundary", drag=2 * tab.evaluate("wave.clientWidth") / DURATION, kind="touch")
    assert tab.evaluate(STARTS) == [0.5, 6.5, 8.5, 12.5]
