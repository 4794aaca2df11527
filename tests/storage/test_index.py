"""The networks' download, against indexes that the tests serve themselves."""

import base64
import gzip
import hashlib
import os
import shutil
import ssl
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from support import require

from msa_cli import InputError, ModelError
from msa_cli.storage import download, index

NAME, ARCHIVE = "madmom-0.16.1.tar.gz", gzip.compress(b"the networks" * 50)

pytestmark = pytest.mark.usefixtures("no_pip_settings")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mock = self.server
        mock.credentials.append(self.headers["Authorization"])
        if mock.password and self.headers["Authorization"] != f"Basic {base64.b64encode(mock.password).decode()}":
            return self.send_error(401)
        is_page = self.path.endswith("/simple/madmom/")
        if not is_page and not self.path.endswith(NAME):
            return self.send_error(404)
        content = f'<a href="{mock.files}/f/{NAME}">{NAME}</a>'.encode() if is_page else mock.content
        self.send_response(200)
        headers = {"Content-Type": "text/html"} if is_page else mock.headers
        for header in ({"Content-Length": len(content)} | headers).items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(monkeypatch):
    """Start an index, and make it pip's."""
    servers = []

    def start(*, tls=None, content=ARCHIVE, headers=None, password=None):
        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls, tls.with_suffix(".key"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.url = server.files = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        server.content, server.headers, server.password, server.credentials = content, headers or {}, password, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        servers.append(server)
        monkeypatch.setenv("PIP_INDEX_URL", f"{server.url}/simple")
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    require(shutil.which("openssl"), "openssl")
    path = tmp_path_factory.mktemp("tls") / "own.pem"
    options = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=index -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *options.split(), "-out", path, "-keyout", path.with_suffix(".key")]
    subprocess.run(command, check=True, capture_output=True)
    return path


def fetched(progress=lambda done, total: None):
    return index.release_file("madmom", NAME, hashlib.sha256(ARCHIVE).hexdigest(), len(ARCHIVE), progress)


@pytest.mark.parametrize("content", [ARCHIVE, gzip.compress(ARCHIVE)], ids=["as it is", "compressed again"])
def test_either_meaning_of_content_encoding_gzip(serve, content):
    serve(content=content, headers={"Content-Encoding": "gzip"})
    seen = []
    assert fetched(lambda *at: seen.append(at)) == ARCHIVE
    assert seen[-1] == (len(ARCHIVE), len(ARCHIVE))


@pytest.mark.parametrize("content", [b"not it", ARCHIVE[:-1], gzip.compress(bytes(10**7)), bytes(10**6)], ids=len)
def test_another_file_fails_its_checksum(serve, content):
    serve(content=content)
    with pytest.raises(ModelError, match="checksum"):
        fetched()


def test_credentials_go_to_the_index_alone_and_into_no_message(serve, monkeypatch):
    elsewhere, server = serve(), serve(password=b"me:p@ss")
    monkeypatch.setenv("PIP_INDEX_URL", server.url.replace("//", "//me:p%40ss@") + "/simple")
    assert fetched() == ARCHIVE
    server.files = elsewhere.url
    assert fetched() == ARCHIVE and elsewhere.credentials == [None]
    server.password = b"me:changed"
    with pytest.raises(ModelError, match="401") as raised:
        fetched()
    assert "p%40ss" not in str(raised.value) and "p@ss" not in str(raised.value)


@pytest.mark.parametrize("setting", ["PIP_CERT", "PIP_TRUSTED_HOST"])
def test_a_private_certificate(serve, certificate, monkeypatch, setting):
    import requests

    serve(tls=certificate)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", requests.certs.where())  # pip's own setting wins over it
    with pytest.raises(ModelError, match=r"TLS connection fails \(certificate verify failed.*PIP_CERT"):
        fetched()
    monkeypatch.setenv(setting, str(certificate) if setting == "PIP_CERT" else "127.0.0.1")
    assert fetched() == ARCHIVE


def test_a_dataset_names_a_failure_of_tls_and_may_come_compressed(serve, certificate, monkeypatch, tmp_path):
    monkeypatch.setattr(download, "PAUSE", 0)
    options = {"size": len(ARCHIVE), "limit": 10**6, "progress": lambda *at: None}
    with pytest.raises(InputError, match="TLS connection fails"):
        download.fetch(f"{serve(tls=certificate).url}/{NAME}", tmp_path / NAME, **options)
    server = serve(content=gzip.compress(ARCHIVE), headers={"Content-Encoding": "gzip"})
    download.fetch(f"{server.url}/{NAME}", tmp_path / NAME, **options)
    assert (tmp_path / NAME).read_bytes() == ARCHIVE


def test_indexes_in_folders(tmp_path, monkeypatch):
    project = tmp_path / "my mirror/simple/madmom"
    project.mkdir(parents=True)
    (tmp_path / "my mirror" / NAME).write_bytes(ARCHIVE)
    (project / "index.html").write_text(f'<a href="../../{NAME}#sha256=0">{NAME}</a>')
    monkeypatch.setenv("PIP_INDEX_URL", project.parent.as_uri())
    assert fetched() == ARCHIVE
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    with pytest.raises(ModelError, match="no package index"):
        fetched()
    monkeypatch.setenv("PIP_FIND_LINKS", (tmp_path / "my mirror").as_uri())
    assert fetched() == ARCHIVE


def test_the_index_of_a_config_file_and_an_extra_one(serve, certificate, tmp_path, monkeypatch):
    server = serve(tls=certificate)
    monkeypatch.delenv("PIP_INDEX_URL")
    lines = ["\ufeff[global]", f"index-url = {server.url}/empty", f"cert = {certificate}"]
    lines += ["[install]", "extra_index_url =", f"    {server.url}/simple"]
    (tmp_path / "pip.conf").write_text("\r\n".join(lines), "utf-8")
    monkeypatch.setattr(index, "_config_files", lambda: [tmp_path / "missing", tmp_path / "pip.conf"])
    assert fetched() == ARCHIVE


@pytest.mark.skipif(sys.platform != "linux", reason="the folders are those of Linux")
def test_the_order_of_the_config_files(tmp_path, monkeypatch):
    places = ["machine/pip", "home/.pip", "home/.config/pip", "venv", "chosen"]
    for name, folder in (("XDG_CONFIG_DIRS", "machine"), ("HOME", "home"), ("XDG_CONFIG_HOME", "home/.config")):
        monkeypatch.setenv(name, str(tmp_path / folder))
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "chosen/pip.conf"))
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "venv"))
    for place in places:
        (tmp_path / place).mkdir(parents=True)
        (tmp_path / place / "pip.conf").write_text(f"[global]\nplace = {place}\n")
        assert index.pip_settings()["place"] == place
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    assert index.pip_settings().keys() == {"config-file"}
    monkeypatch.setenv("PIP_PLACE", "variable")
    assert index.pip_settings()["place"] == "variable"
