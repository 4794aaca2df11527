import os

import pytest


@pytest.fixture
def no_pip_settings(monkeypatch):
    """Keep this machine's indexes and proxies out, so that only the test's own server is asked."""
    for name in list(os.environ):
        if name.startswith("PIP_") or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
