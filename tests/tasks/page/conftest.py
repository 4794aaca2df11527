"""A short song of known bars and sections, its page, and a real Chromium to open it in."""

import json
import shutil

import numpy as np
import pytest
from support import require

import msa_cli
from msa_cli.audio.encode import write_audio
from msa_cli.cli import run
from msa_cli.tasks.segment import demo

LEAD = 0.5  # seconds of silence; then 16 bars of one second
SECTIONS = [
    (0.0, 0.5, "silence", "silence"),
    (0.5, 4.5, "A", "intro"),
    (4.5, 8.5, "B", "verse"),
    (8.5, 12.5, "B'", "verse"),
    (12.5, 17.0, "C", "outro"),
]
_NO_NETWORK = ("--disable-background-networking", "--disable-component-update", "--disable-breakpad", "--no-pings")


@pytest.fixture(scope="session")
def song(tmp_path_factory):
    """A folder with song.wav, song.beats, the sections as song.json, and song.html."""
    folder = tmp_path_factory.mktemp("page")
    samples = np.pad(demo.song(["intro", "verse", "outro"], 240), (round(LEAD * demo.RATE), 0))
    write_audio(folder / "song.wav", np.stack([samples, samples], axis=1), demo.RATE)
    (folder / "song.beats").write_text("".join(f"{LEAD + n / 4}\t{n % 4 + 1}\n" for n in range(64)))
    names = ("start", "end", "label", "function")
    phrases = [(0.0, 0.5, "silence"), *((0.5 + 2 * n, 2.5 + 2 * n, "ab"[n % 2]) for n in range(7)), (14.5, 17.0, "c")]
    document = {
        "schema": 1,
        "audio": {"path": "song.wav", "duration": 17.0},
        "sections": [dict(zip(names, row, strict=True), confidence=0.8, note="mine") for row in SECTIONS],
        "phrases": [dict(zip(names, row, strict=False)) for row in phrases],
        "vocals": [[5.5, 12.5]],
        "owner": "me",
    }
    (folder / "song.json").write_text(json.dumps(document))
    audio, bars, sections, page = (str(folder / f"song.{suffix}") for suffix in ("wav", "beats", "json", "html"))
    assert run(["report", audio, "--bars", bars, "--from", sections, "-o", page, "-q"]) == 0
    return folder


@pytest.fixture
def page_with(song, tmp_path):
    """Make the page of the song's sections and bars with more fields of a result, without analysing anything."""

    def made(**fields):
        document = json.loads((song / "song.json").read_text())
        beats = [LEAD + n / 4 for n in range(64)]
        document |= {"tempo": 240, "beats_per_bar": 4, "beats": beats, "downbeats": beats[::4]} | fields
        document["audio"]["path"] = str(song / "song.wav")
        (tmp_path / "with.json").write_text(json.dumps(document))
        msa_cli.load(tmp_path / "with.json").save(tmp_path / "with.html")
        return tmp_path / "with.html"

    return made


@pytest.fixture(scope="module")  # Playwright runs an event loop, which must not outlive its tests
def browser():
    from playwright.sync_api import expect, sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    require(program, "Chromium")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", *_NO_NETWORK])


@pytest.fixture
def visit(browser, song):
    """Open a page offline, or in a tab ``beside`` another. It must log nothing, throw nothing and request nothing."""
    faults, contexts = [], []

    def opened(path=song / "song.html", leaving=False, beside=None, **options):
        def asked(dialog):
            if leaving and dialog.type == "beforeunload":
                page.warnings_on_leaving += 1
                dialog.accept()
            else:
                faults.append(dialog.message)
                dialog.dismiss()

        def requested(request):
            if request.url != path.as_uri() and not request.url.startswith(("blob:", "data:")):
                faults.append(request.url)

        if not beside:
            contexts.append(
                browser.new_context(**{"viewport": {"width": 900, "height": 500}, "offline": True} | options)
            )
        page = (beside.context if beside else contexts[-1]).new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", asked)
        page.warnings_on_leaving = 0
        page.on("request", requested)
        page.goto(path.as_uri())
        page.wait_for_function("audio.readyState > 2", polling=50)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert not faults
