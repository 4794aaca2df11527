"""Chords on the page."""

from playwright.sync_api import expect

import msa_cli
from msa_cli.cli import run


def test_the_chord_under_the_playhead(visit, song, tmp_path):
    given = [str(song / "song.wav"), "--bars", str(song / "song.beats"), "--no-patterns", "-q"]
    assert run(["report", *given, "--chords", "-o", str(tmp_path / "found.html")]) == 0
    msa_cli.chart(song / "song.wav", bars=song / "song.beats", transpose=2).save(tmp_path / "chart.json")
    assert run(["report", *given, "--from", str(tmp_path / "chart.json"), "-o", str(tmp_path / "given.html")]) == 0
    for name, chord, following in (("found", "F", "C"), ("given", "G", "D")):
        page = visit(tmp_path / f"{name}.html")
        page.evaluate("audio.currentTime = 2")
        expect(page.locator("#chord")).to_contain_text(chord)
        expect(page.locator("#next-chord")).to_contain_text(f"then {following}")
