"""What differs on Windows, as far as another system can stand in for it."""

import os
import queue
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath

import pytest

from msa_cli.batch import finding
from msa_cli.batch.workers import Workers, pool
from msa_cli.formats.exporting import file_url
from msa_cli.runtime.machine import shell_word


@pytest.mark.parametrize(
    ("name", "page"), [("é.wav", "cp1252"), ("é.wav", "cp850"), ("Кино.mp3", "cp1251"), ("表.mp3", "cp932")]
)
def test_a_list_in_a_code_page(tmp_path, monkeypatch, name, page):
    (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "fsdecode", lambda line: line.decode("utf-8", "surrogatepass"))  # as Windows has it
    found = finding.listed_paths(f'{name}\r\n"{name}"\r\nno {name}\r\n'.encode(page), "list")
    assert found[:2] == [Path(name)] * 2 and len(found) == 3


def test_the_pool_never_waits_where_ctrl_c_cannot_reach(monkeypatch):
    waits = []

    class Watched(queue.SimpleQueue):
        def get(self, block=True, timeout=None):
            if pool.threading.current_thread() is pool.threading.main_thread():
                waits.append(timeout)
            return super().get(block, timeout)

    monkeypatch.setattr(queue, "SimpleQueue", Watched)
    assert [outcome.value for outcome in Workers(jobs=1).map(abs, [-1])] == [1]
    assert waits and all(wait and wait < 1 for wait in waits)


def test_advice_is_quoted_for_the_shell_at_hand(monkeypatch):
    assert shell_word("my data") == "'my data'"
    monkeypatch.setattr(sys, "platform", "win32")
    words = [r"C:\data", r"C:\R&B", "C:\\my data\\", "{name}.png"]
    assert list(map(shell_word, words)) == [r"C:\data", r'"C:\R&B"', r'"C:\my data\\"', '"{name}.png"']


def test_rekordbox_finds_every_path_on_localhost():
    paths = PurePosixPath("/m/a b.mp3"), PureWindowsPath(r"C:\m\a.mp3"), PureWindowsPath(r"\\nas\m\a.mp3")
    expected = ["file://localhost/m/a%20b.mp3", "file://localhost/C:/m/a.mp3", "file://localhost//nas/m/a.mp3"]
    assert list(map(file_url, paths)) == expected
