import json

import pytest

from msa_cli import cli
from msa_cli.audio.encode import write_audio
from msa_cli.batch.workers import Workers
from msa_cli.tasks.segment import demo

FORMS = {
    1: ("intro", "verse", "chorus"),
    2: ("verse", "chorus", "intro"),
    3: ("intro", "chorus", "bridge"),
}
BAR = 1.0  # seconds, at 240 BPM


@pytest.fixture(scope="session")
def songs(tmp_path_factory):
    """Three short songs of known form, laid out as RWC-Pop is."""
    folder = tmp_path_factory.mktemp("rwc")
    for part in ("audio", "mirex10", "semlab", "beats"):
        (folder / part).mkdir()
    for number, form in FORMS.items():
        write_audio(folder / f"audio/RWC_P00{number}.wav", demo.song(form, bpm=240 / BAR), demo.RATE)
        rows, bars = [], 0
        for name in form:
            length = 4 if name == "intro" else 8
            rows.append((bars * BAR, (bars + length) * BAR, name))
            bars += length
        text = "".join(f"{start}\t{end}\t{name}\n" for start, end, name in rows)
        (folder / f"mirex10/RM-P00{number}.BLOCKS.lab").write_text(text)
        (folder / f"semlab/RM-P00{number}.SEMLAB_R.lab").write_text(text)
        beats = "".join(f"{n * BAR / 4};{n % 4 + 1}\n" for n in range(4 * bars))
        (folder / f"beats/RWC_P00{number}.csv").write_text("t;beat\n" + beats)
    return folder


class Said:
    def __init__(self, out, err):
        self.out, self.err = out, err

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command with all its work in this process, which spares the start-ups."""
    mapped = Workers.map
    monkeypatch.setattr(
        Workers, "map", lambda _, function, items, **__: mapped(Workers(), function, items, isolate=False)
    )
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        found = cli.run([str(argument) for argument in arguments])
        said = Said(*capsys.readouterr())
        assert found == status, said.err
        return said

    return run
