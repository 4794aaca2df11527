"""The page of `msa report`, used in Chromium as a person would use it."""

import json
import shutil
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from page_support import AWKWARD, DURATION, drag, now, on_wave, press, saved, starts, until
from playwright.sync_api import expect

import msa_cli
from msa_cli.cli import run
from msa_cli.results import AudioInfo

pytestmark = pytest.mark.slow


def test_playing_seeking_and_looping(visit):
    page = visit()
    assert page.locator(".block").all_inner_texts() == ["A\nintro", "B\nverse", "B'\nverse", "C\noutro"]
    assert page.locator(".phrase").all_inner_texts() == list("abababac")
    page.evaluate("sought = []; audio.addEventListener('seeking', () => sought.push(audio.currentTime))")

    page.get_by_role("button", name="Play B · verse").click()
    until(page, "audio.currentTime > 4.6")
    press(page, "Space")  # the section's button has the focus, but Space pauses
    assert page.evaluate("audio.paused")
    assert page.evaluate("sought") == pytest.approx([4.5], abs=0.1)

    page.mouse.click(*on_wave(page, 2))
    until(page, "!audio.paused && sought.length == 2")
    page.get_by_role("button", name="Pause").click()
    assert page.evaluate("sought[1]") == pytest.approx(2, abs=0.1)

    page.mouse.click(*on_wave(page, 8.5))  # a click on a boundary goes to it
    for key, time in [("n", 12.5), ("n", 12.5), ("ArrowLeft", 8.5), ("p", 4.5), (".", 5.5), ("ArrowRight", 8.5)]:
        press(page, key)
        assert now(page) == pytest.approx(time, abs=0.002)
    expect(page.locator("#playing")).to_have_text("B' · verse")
    expect(page.locator("#bar")).to_have_text("bar 9 of 16")

    press(page, "l")
    for near_end, start in [(8.2, 4.5), (16.7, 12.5)]:  # the second loop ends with the audio
        page.evaluate("sought = []")
        page.mouse.click(*on_wave(page, near_end))
        until(page, f"sought.some(time => Math.abs(time - {start}) < 0.1) && !audio.paused")
    press(page, "l")
    page.mouse.click(*on_wave(page, 4.2))
    until(page, "audio.currentTime > 4.7")


def test_the_audio_is_on_the_time_axis_of_the_analysis(visit, song):
    heard = visit().evaluate(
        """async () => {
            const decoded = await new OfflineAudioContext(1, 1, 44100).decodeAudioData(bytes(DATA.audio).buffer);
            return [audio.duration, JSON.stringify([...decoded.getChannelData(0).subarray(44100, 48100)])];
        }"""
    )
    original = soundfile.read(song / "song.wav")[0][44100 - 2000 : 48100 + 2000, 0]
    assert np.correlate(original, json.loads(heard[1])).argmax() == 2000
    assert heard[0] == pytest.approx(DURATION, abs=0.06)


def test_edits_are_saved_as_a_file_that_the_commands_read(visit, song, tmp_path, capsys):
    page = visit()
    drag(page, 4.5, 6.2)
    assert starts(page) == [6.5, 8.5, 12.5]  # on a bar line
    drag(page, 6.5, 15)
    assert starts(page) == [7.5, 8.5, 12.5]  # not past its neighbour
    drag(page, 7.5, 2, "Escape")
    page.get_by_role("button", name="Undo").click()
    assert starts(page) == [6.5, 8.5, 12.5]
    page.get_by_label("Snap to").select_option("beats")
    drag(page, 6.5, 5.7)
    page.get_by_label("Snap to").select_option("bars")

    page.mouse.click(*on_wave(page, 12.5))
    page.get_by_role("button", name="Merge").click()
    press(page, ".", ".")
    page.get_by_role("button", name="Split").click()
    page.get_by_role("button", name="Rename", exact=True).click()
    page.keyboard.insert_text(AWKWARD)
    press(page, "Enter")
    page.get_by_label("Section 2's function").fill("chorus")  # still being typed when it is saved
    expect(page.locator(".block b").last).to_have_text(AWKWARD)
    expect(page.locator("#unsaved")).to_be_visible()

    result = saved(page, tmp_path)
    expect(page.locator("#unsaved")).to_be_hidden()
    assert [(s.start, s.bars, s.label, s.function, s.confidence) for s in result.sections] == [
        (0.0, 0, "silence", "silence", 0.8),
        (0.5, 5, "A", "intro", 0.8),
        (5.75, 3, "B", "chorus", None),
        (8.5, 6, "C", "outro", 0.8),
        (14.5, 2, AWKWARD, "outro", None),
    ]
    assert [phrase.start for phrase in result.phrases] == [0, 0.5, 2.5, 4.5, 5.75, 6.5, 8.5, 10.5, 12.5, 14.5]
    assert all(first.end == second.start for first, second in pairwise(result.phrases))
    assert (result.extra, result.sections[2].extra, len(result.beats)) == ({"owner": "me"}, {"note": "mine"}, 64)

    edited = str(tmp_path / "edited.json")
    assert run(["convert", edited, "-f", "lab"]) == 0
    assert "5.75" in capsys.readouterr().out
    assert (
        run(["split", str(song / "song.wav"), "--from", edited, "--only", "chorus", "-o", str(tmp_path / "cut")]) == 0
    )
    assert [soundfile.info(path).duration for path in (tmp_path / "cut").iterdir()] == [pytest.approx(2.75, abs=1e-4)]
    capsys.readouterr()
    assert run(["score", str(song / "song.json"), edited, "-f", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["F-measure@0.5"] == pytest.approx(4 / 6)


def test_everything_can_be_done_by_keyboard(visit, song, tmp_path):
    page = visit()
    press(page, "n", "]", "]", "[")
    assert starts(page) == [5.5, 8.5, 12.5]
    press(page, ".", "s", "r")
    page.keyboard.type("sm n")  # letters in a name are no commands
    press(page, "Shift+Enter")
    assert page.locator(".block b").all_inner_texts() == ["A", "sm n", "sm n", "B'", "C"]
    press(page, "r", "x", "Escape", "r", "Backspace", "Enter", "m")
    assert page.locator(".block b").all_inner_texts() == ["A", "sm n", "B'", "C"]

    for _ in range(30):
        press(page, "Tab")
        if page.locator(".boundary:focus").count():
            break
    press(page, "Tab", "ArrowRight")
    assert starts(page) == [5.5, 9.5, 12.5]
    press(page, "Delete")
    assert starts(page) == [5.5, 12.5]
    press(page, "Control+z", "Control+Shift+z")
    assert starts(page) == [5.5, 12.5]
    press(page, *["Control+z"] * 12)
    spans = [
        [(s.start, s.end, s.label) for s in r.sections]
        for r in (saved(page, tmp_path), msa_cli.load(song / "song.json"))
    ]
    assert spans[0] == spans[1]


def test_the_autosimilarity_and_the_patterns_play(visit):
    page = visit()
    page.evaluate("sought = []; audio.addEventListener('seeking', () => sought.push(audio.currentTime))")
    matrix = page.locator("#similarity")
    side = matrix.bounding_box()["width"] / DURATION
    for count in (1, 2):
        matrix.click(position={"x": 10 * side, "y": 3 * side})
        until(page, f"sought.length == {count}")
    assert page.evaluate("sought") == pytest.approx([9.5, 2.5], abs=0.1)
    expect(page.locator("#pair")).to_contain_text("Column: bar 10 at 0:10 (B' · verse). Row: bar 3")
    press(page, "ArrowRight", "Enter")
    until(page, "sought.length == 3 && audio.currentTime > 10.5")

    card = page.locator(".pattern").first
    for name in ("Masked", "Model"):
        card.get_by_role("button", name=name).click()
        expect(card.locator(".sweep")).to_be_visible()
        until(page, "audio.paused && parseFloat(document.querySelector('.sweep').style.left) > 5")
        expect(card.locator("[aria-pressed=true]")).to_have_text(name)
    playhead = page.locator(".cross").evaluate("node => parseFloat(node.style.getPropertyValue('--at'))")
    assert playhead == pytest.approx(100 * now(page) / DURATION, abs=1)
    card.locator(".where").press("Enter")
    expect(card.locator(".sweep")).to_be_hidden()
    until(page, "sought.length == 4 && !audio.paused")


def test_a_loop_stays_with_its_section_when_a_boundary_passes_the_playhead(visit):
    page = visit()
    press(page, "n", ".", "l")
    drag(page, 4.5, 7.4)
    expect(page.locator("#playing")).to_have_text("B · verse")
    page.evaluate("sought = []; audio.addEventListener('seeking', () => sought.push(audio.currentTime))")
    press(page, "Space")
    until(page, "sought.length > 1")
    assert page.evaluate("sought.slice(0, 2)") == pytest.approx([7.5, 7.5], abs=0.1)


def test_the_voice_follows_the_boundaries(visit, tmp_path):
    page = visit()
    assert page.locator("td.voice").all_inner_texts() == ["0%", "75%", "100%", "0%"]
    lane, sung = (page.locator(name).bounding_box() for name in ("#voice", "#voice div"))
    assert np.array([sung["x"] - lane["x"], sung["width"]]) / lane["width"] * DURATION == pytest.approx([5.5, 7], 0.01)
    drag(page, 4.5, 6.5)
    assert [section.vocal for section in saved(page, tmp_path).sections] == [0, 0.167, 1, 1, 0]


def test_a_short_first_section_comes_back_and_another_songs_result_is_named(visit, song, tmp_path, capsys):
    sections = [msa_cli.Section(0, 0.6, label="count-in"), msa_cli.Section(0.6, DURATION, label="A")]
    msa_cli.Result(audio=AudioInfo("other.mp3", DURATION), sections=sections).save(tmp_path / "other.json")
    options = ["--bars", song / "song.beats", "--from", tmp_path / "other.json", "-o", tmp_path / "a.html"]
    assert run(["report", str(song / "song.wav"), "--no-patterns", *map(str, options)]) == 0
    assert "other.json: it was made from other audio, other.mp3" in capsys.readouterr().err
    page = visit(tmp_path / "a.html")
    expect(page.locator("p.warning").last).to_contain_text("made from other audio, other.mp3")
    assert starts(page) == [0.6]


def test_awkward_names_stay_text_and_audio_without_bars_can_be_edited(visit, tmp_path):
    name = AWKWARD.replace("/", "") + "\n.wav"
    soundfile.write(tmp_path / name, np.sin(np.arange(12_000) / 3), 8000)
    (tmp_path / "mine.lab").write_text(f"0\t1.5\t{AWKWARD}\n", "utf-8")
    assert run(["report", str(tmp_path / name), "--from", str(tmp_path / "mine.lab"), "-o", f"{tmp_path}/out/"]) == 0
    page = visit(*(tmp_path / "out").iterdir())
    assert page.locator("h1").text_content() == name.replace("\n", " ")
    assert page.locator("img, .pattern").count() == 0
    expect(page.locator(".warning").first).to_contain_text("too short")
    page.evaluate("audio.currentTime = 0.7")
    press(page, "s")
    result = saved(page, tmp_path)
    assert result.name == name
    assert [(section.start, section.label) for section in result.sections] == [(0, AWKWARD), (0.7, AWKWARD)]


def test_four_minutes_would_take_about_five_megabytes(song):
    text = (song / "song.html").read_text("utf-8")
    data = json.loads(text.partition('id="data">')[2].partition("</script>")[0])
    growing = sum(len(data[name]) for name in ("audio", "peak", "rms"))
    loops = sum(len(pattern[name]) for pattern in data["patterns"] for name in ("masked", "model"))
    assert len(text) + growing * (240 / DURATION - 1) + loops < 5.5e6  # with bars twice as long


@pytest.mark.parametrize(("output", "message"), [("song.json", "end the name in .html"), ("in.html", "is an input")])
def test_the_page_is_not_written_over_other_files(song, tmp_path, capsys, output, message):
    shutil.copy(song / "song.wav", tmp_path / "in.html")
    assert run(["report", str(tmp_path / "in.html"), "-o", str(tmp_path / output)]) == 2
    assert message in capsys.readouterr().err
