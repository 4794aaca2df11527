"""Using the page of `msa report` in Chromium as a person would."""

import json

import jsonschema
from support import ROOT, assert_covers

import msa_cli

# What is cut off: an element whose text is wider or taller than the room that it is given, or off the screen.
CUT_OFF = """[...document.querySelectorAll("h1, p, button, button *, td, th, dd, .chip")].filter((node) => {
    const box = node.getBoundingClientRect();
    const room = (node.closest(".block") ?? document.documentElement).getBoundingClientRect();
    if (!node.textContent.trim() && !node.dataset.name || !box.width || node.closest("details")) return false;
    const outside = box.left < room.left - 0.5 || box.right > room.right + 0.5 || box.bottom > room.bottom + 0.5;
    return outside || node.scrollWidth > node.clientWidth + 2;
}).map((node) => node.outerHTML)"""
DURATION = 17.0
AWKWARD = "</script><img src=x onerror=alert(1)>\"'=1+1 ../サビ {{7*7}} <!--"


def until(page, condition):
    page.wait_for_function(condition, polling=20)


def now(page):
    return page.evaluate("audio.currentTime")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def starts(page):
    return page.locator(".boundary").evaluate_all("handles => handles.map(handle => +handle.ariaValueNow)")


def on_wave(page, time):
    box = page.locator("#wave").bounding_box()
    return box["x"] + box["width"] * time / DURATION, box["y"] + box["height"] - 10


def drag(page, start, end, key=None):
    page.mouse.move(*on_wave(page, start))
    page.mouse.down()
    page.mouse.move(*on_wave(page, end), steps=2)
    if key:
        press(page, key)
    page.mouse.up()


def saved(page, folder):
    with page.expect_download() as download:
        press(page, "Control+s")
    download.value.save_as(path := folder / "edited.json")
    jsonschema.validate(json.loads(path.read_bytes()), json.loads((ROOT / "msa_cli/result.schema.json").read_bytes()))
    assert_covers(result := msa_cli.load(path))
    return result
