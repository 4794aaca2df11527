import http.server
import json
import os
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from msa_cli import ModelError
from msa_cli.bars.madmom import loading
from msa_cli.bars.madmom.pickles import CHORDS, DOWNBEATS


@pytest.fixture
def local_index(tmp_path, no_pip_settings):
    """The address of an index that lists a wrong file under the name of madmom's release."""
    folder = tmp_path / "index/madmom"
    folder.mkdir(parents=True)
    (folder / "madmom-0.16.1.tar.gz").write_bytes(b"not it")
    (folder / "index.html").write_text('<a href="madmom-0.16.1.tar.gz">madmom-0.16.1.tar.gz</a>')
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=folder.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture
def downloads(tmp_path, monkeypatch):
    """An empty cache, and a list that grows with each download. All the weights in it are ones."""
    made = []

    def download(_progress):
        made.append(1)
        time.sleep(0.2)
        return b""

    def ones(_archive, *models):
        return {model: {name: np.ones(shape) for name, shape in model.shapes.items()} for model in models}

    monkeypatch.setenv("MSA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(loading, "source_archive", download)
    monkeypatch.setattr(loading, "_from_archive", ones)
    monkeypatch.setattr(loading, "_loaded", {})
    return made


def test_concurrent_first_runs_share_one_download_for_both_models_and_mend_a_damaged_copy(downloads):
    for expected in (1, 2):
        with ThreadPoolExecutor(4) as pool:
            assert all(got["output"].all() for got in pool.map(loading.load_weights, [DOWNBEATS, CHORDS] * 2))
        assert len(downloads) == expected
        os.truncate(loading.kept_path(DOWNBEATS), 99_999)
        loading._loaded.clear()


def test_a_cache_with_the_downbeat_networks_alone_needs_no_download(networks, downloads, tmp_path):
    (tmp_path / "models").mkdir()
    np.savez(tmp_path / "models/madmom-downbeats-2016.npz", **networks)
    assert np.array_equal(loading.load_weights(DOWNBEATS)["first"], networks["first"])
    assert not downloads


def test_the_default_downloads_nothing(msa, demo_wav, local_index, networks, tmp_path):
    env = {"PIP_INDEX_URL": local_index, "MSA_CACHE_DIR": str(tmp_path / "cache")}
    done = msa("chart", demo_wav, "-f", "json", env=env)
    result = json.loads(done.stdout)
    assert (result["provenance"]["tracker"], result["provenance"]["chart"]["madmom"]) == ("model-free", False)
    assert not done.stderr and not (tmp_path / "cache/models").exists()
    for asked in (["-c", "paper"], ["--set", "bars.tracker=madmom"]):
        said = msa("segment", demo_wav, *asked, env=env, status=1).stderr
        assert "CC BY-NC-SA" in said and "checksum" in said
    local = msa("segment", demo_wav, "-f", "json", "--set", f"bars.models={loading.kept_path(DOWNBEATS)}", env=env)
    assert json.loads(local.stdout)["provenance"]["tracker"] == "madmom"
    assert json.loads(local.stdout)["beats"] != result["beats"]


def test_a_pickle_cannot_run_code(tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    (tmp_path / "downbeats_blstm_1.pkl").write_bytes(pickle.dumps(Payload()))
    with pytest.raises(ModelError, match="no place in a network"):
        loading.load_weights(DOWNBEATS, str(tmp_path))
    assert not (tmp_path / "ran").exists()
