"""Correcting a song on the page, saving, and running the commands that the page shows."""

import shlex
import shutil

import firefox
import pytest
from page_support import press
from support import require

import msa_cli
from msa_cli.audio.encode import write_audio
from msa_cli.cli import run
from msa_cli.tasks.segment import demo

pytestmark = pytest.mark.slow

# Name the second section, put a bar line on its second beat, halve the tempo, and correct that bar's chord.
KEYS = ["n", "r", *"Tune", "Enter", "n", "r", *"Bridge", "Enter", ">", "b", "h", "c", *"F#m7", "Enter"]
COMMANDS = "[...document.querySelectorAll('#anew code')].map((node) => node.innerText)"
STATE = """({
    names: form.sections.map(({ start, end, label, function: purpose }) => [(start + end) / 2, label, purpose]),
    downbeats: form.grid.downbeats,
    time: player.time,
})"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a song."""
    (folder := tmp_path / "private music").mkdir()
    monkeypatch.chdir(folder)
    write_audio(folder / "my song.wav", demo.song(["intro", "verse", "chorus", "outro"]), demo.RATE)
    return folder


def make_page(folder, *options):
    assert run(["report", str(folder / "my song.wav"), *options, "--no-patterns", "-o", "my song.html", "-q"]) == 0
    return folder / "my song.html"


def check_new_page(evaluate, reopen, folder):
    edited = evaluate(STATE)
    for command in evaluate(COMMANDS):
        program, *arguments = shlex.split(command)
        assert (program, run([*arguments, "-q"])) == ("msa", 0)
    hints = msa_cli.load(folder / "my song.json").hints
    assert [name["label"] for name in hints["names"]] == ["Tune", "Bridge"]  # and what was only found is not set
    assert "boundaries" not in hints
    assert folder.name not in (folder / "my song.html").read_text("utf-8")

    reopen()
    assert not evaluate("form.edited")
    assert evaluate("form.grid.downbeats") == pytest.approx(edited["downbeats"], abs=0.01)
    shown = [evaluate(f"form.sections[form.indexAt({time})]") for time, *_ in edited["names"][1:3]]
    assert [section["label"] for section in shown] == ["Tune", "Bridge"]
    assert shown[1]["function"] == "bridge"
    assert evaluate(f"(player.seek({edited['time'] + 0.2}), chord.textContent)") == "F#m7"


def test_a_transposed_chart_with_a_capo_in_chromium(visit, folder):
    assert run(["chart", "my song.wav", "--transpose", "-2", "--capo", "3", "-o", "chart.json", "-q"]) == 0
    page = visit(make_page(folder, "--from", "chart.json"))
    press(page, *KEYS)
    with page.expect_download() as download:
        page.get_by_role("button", name="Save").click()
    download.value.save_as(folder / download.value.suggested_filename)
    check_new_page(page.evaluate, page.reload, folder)
    assert "capo 3, transposed by -2" in page.locator("#facts").inner_text()


def test_a_song_in_firefox(folder):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    require(program, "Firefox")
    with firefox.started(program, folder, {}) as tab:
        tab.open(make_page(folder, "--chords"), 900)
        tab.press(*KEYS, "Control+s")
        firefox.downloaded(folder / "my song.edited.json")
        check_new_page(tab.evaluate, lambda: tab.open(folder / "my song.html", 900), folder)
    assert not tab.faults
