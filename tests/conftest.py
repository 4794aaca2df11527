import logging
import os
import shutil
import subprocess
import sys

import pytest
from hypothesis import settings
from support import SHARED, require

import msa_cli
from msa_cli.audio.encode import write_audio
from msa_cli.bars.madmom.loading import kept_path, load_weights
from msa_cli.bars.madmom.pickles import DOWNBEATS
from msa_cli.tasks.segment import demo

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Some tests log file names that are not Unicode, which pytest-xdist could not send between its processes."""
    report = yield
    report.sections = [(title, text.encode(errors="backslashreplace").decode()) for title, text in report.sections]
    return report


@pytest.fixture(scope="session", autouse=True)
def own_folders(tmp_path_factory):
    """Keep the tests out of the user's cache and datasets, but borrow the networks if they are there."""
    kept = kept_path(DOWNBEATS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MSA_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MSA_DATA_DIR", str(tmp_path_factory.mktemp("data")))
        if kept.exists():
            kept_path(DOWNBEATS).parent.mkdir()
            for network in kept.parent.glob("*.npz"):
                shutil.copy(network, kept_path(DOWNBEATS).parent)
        yield


@pytest.fixture(scope="session")
def networks(own_folders):
    try:
        return load_weights(DOWNBEATS)
    except msa_cli.ModelError as error:
        require(False, f"madmom's networks: {error}")


@pytest.fixture(scope="session")
def shared():
    require(SHARED.is_dir(), "../shared/data")
    return SHARED


@pytest.fixture(scope="session")
def peers():
    from benchmarks import peers

    require(peers.installed(), "the peers that scripts/benchmark installs")
    return peers


@pytest.fixture(scope="session")
def demo_wav(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.wav"
    write_audio(path, demo.song(), demo.RATE)
    return path


@pytest.fixture(scope="session")
def demo_analysis(demo_wav, networks):
    return msa_cli.analyze(demo_wav)


@pytest.fixture
def msa(tmp_path):
    """Run the real command in ``tmp_path``; it must exit with ``status`` and show no traceback."""

    def run(*arguments, status=0, env=None, **options):
        command = [sys.executable, "-m", "msa_cli", *map(str, arguments)]
        options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 600} | options
        done = subprocess.run(command, env=os.environ | (env or {}), **options)
        assert "Traceback" not in str(done.stderr)
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture
def bundled_fonts(monkeypatch, caplog):
    """A system with no fonts but matplotlib's own. Warnings reach ``caplog``, even after a command has run."""
    from matplotlib import font_manager, get_data_path

    own = [entry for entry in font_manager.fontManager.ttflist if entry.fname.startswith(get_data_path())]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)
    monkeypatch.setattr(logging.getLogger("msa_cli"), "handlers", [])
    monkeypatch.setattr(logging.getLogger("msa_cli"), "propagate", True)
    caplog.set_level(logging.WARNING, "msa_cli")


@pytest.fixture
def no_pip_settings(monkeypatch):
    """Keep this machine's indexes and proxies out, so that only the test's own server is asked."""
    for name in list(os.environ):
        if name.startswith("PIP_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
