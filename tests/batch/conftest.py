import functools

import pytest

from msa_cli.audio.encode import write_audio
from msa_cli.batch.workers import Workers
from msa_cli.cli import run
from msa_cli.tasks.segment import demo


@pytest.fixture(scope="session")
def excerpts(tmp_path_factory):
    """Two short songs, as the bytes of WAV files."""
    path, song = tmp_path_factory.mktemp("excerpts") / "song.wav", demo.song()
    contents = []
    for start in (8, 40):
        write_audio(path, song[start * demo.RATE : (start + 24) * demo.RATE], demo.RATE)
        contents.append(path.read_bytes())
    return contents


@pytest.fixture
def here(tmp_path, monkeypatch, capfd, excerpts, networks):
    """Run a command line in this process, without workers, beside ``lib/x/a.wav`` and ``lib/b.wav``; give stderr."""
    (tmp_path / "lib/x").mkdir(parents=True)
    for name, content in zip(("lib/x/a.wav", "lib/b.wav"), excerpts, strict=True):
        (tmp_path / name).write_bytes(content)
    monkeypatch.chdir(tmp_path)
    in_process = functools.partial(Workers.map, Workers(), isolate=False)
    monkeypatch.setattr(Workers, "map", lambda _, function, items, isolate=True: in_process(function, items))

    def call(line, status=0):
        code = run(line.split())
        call.out, said = capfd.readouterr()
        assert code == status, said
        return said

    return call
