"""The real download code against a server on this machine."""

import hashlib
import io
import random
import stat
import sys
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from msa_cli import InputError
from msa_cli.evaluation import sources
from msa_cli.storage import archives, download

PUBLISHED = sources.SOURCES["rwc-pop"]
AUDIO = {f"RWC-P/RWC_P00{n}.wav": random.Random(n).randbytes(200_000) for n in (1, 2)}
LABELS = {f"mirex10_sections-main/x/RM-P00{n}.BLOCKS.lab": f"0\t{n}\t#\n".encode() for n in (1, 2)}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, asked = self.server, self.headers["Range"]
        server.asked.append((self.path, asked))
        if self.path not in server.files:
            return self.send_error(404)
        content = server.files[self.path]
        first = int(asked[6:-1]) if asked and server.ranges else 0
        self.send_response(206 if first else 200)
        self.send_header("Content-Length", str(len(content) - first))
        if first:
            self.send_header("Content-Range", f"bytes {first}-{len(content) - 1}/{len(content)}")
        self.end_headers()
        self.wfile.write(content[first : server.breaks_at])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.files = {"/audio": zipped(AUDIO), "/labels": zipped(LABELS)}
    server.asked, server.ranges, server.breaks_at = [], True, None
    (tmp_path / "first.lab").write_bytes(next(iter(LABELS.values())))
    local = {
        part: replace(
            source,
            url=f"http://127.0.0.1:{server.server_port}/{part}",
            md5=hashlib.md5(server.files[f"/{part}"]).hexdigest(),
            size=source.size and len(server.files[f"/{part}"]),
            names=source.names[:2],
            boundaries=source.boundaries and sources.digest([tmp_path / "first.lab"]),
        )
        for part, source in PUBLISHED.items()
    }
    monkeypatch.setitem(sources.SOURCES, "rwc-pop", local)
    monkeypatch.setattr(download, "PAUSE", 0)
    monkeypatch.setenv("MSA_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    thread = threading.Thread(target=server.serve_forever, args=(0.01,))
    thread.start()
    yield server
    server.shutdown()
    thread.join()
    server.server_close()


def held(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock"}


EVERYTHING = {name.rpartition("/")[2]: content for name, content in (AUDIO | LABELS).items()}
COMMAND = ("dataset", "download", "rwc-pop")


def test_from_nothing_to_a_dataset(run, server, tmp_path):
    assert run("evaluate", "--dataset", "rwc-pop", status=1).err.endswith(": msa dataset download rwc-pop\n")
    said = run(*COMMAND).err
    assert "CC BY-NC 4.0" in said
    assert "CC BY-NC-SA 3.0" in said
    assert held(tmp_path / "data") == EVERYTHING
    assert "2 of 100" in run("dataset", "list").out
    assert "already complete" in run(*COMMAND).err
    assert len(server.asked) == 2


def test_completing_a_dataset_keeps_a_corrected_label(run, server, tmp_path):
    run(*COMMAND)
    corrected, lost = sorted((tmp_path / "data").rglob("*.lab"))
    corrected.write_text("mine")
    lost.unlink()
    assert "is kept as" in run(*COMMAND).err
    assert held(tmp_path / "data") == EVERYTHING | {f"{corrected.name}.bak": b"mine"}


@pytest.mark.parametrize("ranges", [True, False])
def test_a_broken_download_resumes(run, server, tmp_path, ranges):
    server.breaks_at, server.ranges = 150_000, ranges
    assert "the same command resumes" in run(*COMMAND, status=1).err
    assert not list(tmp_path.rglob("*.wav"))
    server.breaks_at = None
    run(*COMMAND)
    assert int(server.asked[-1][1][6:-1]) > 100_000
    assert held(tmp_path / "data") == EVERYTHING


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda files: files.update({"/audio": files["/audio"][::-1]}), "published checksum"),
        (lambda files: files.update({"/audio": b"<html>Log in</html>"}), "not the published"),
        (lambda files: files.pop("/audio"), "answers 404"),
        (lambda files: files.update({"/labels": zipped(dict.fromkeys(LABELS, "0 7 A"))}), "nor the labels"),
        (lambda files: files.update({"/labels": zipped({"README": ""})}), "lacks 2 of its 2 files"),
        (lambda files: files.update({"/labels": b"<html>"}), "cannot be unpacked"),
        (lambda files: files.update({"/labels": bytes(5_000_001)}), "larger than the limit"),
    ],
)
def test_what_is_not_the_published_file_is_not_kept(run, server, tmp_path, change, message):
    change(server.files)
    assert message in run(*COMMAND, status=1).err
    assert all(content in (b"", *LABELS.values()) for content in held(tmp_path / "data").values())


def test_labels_packed_anew_are_checked_inside(run, server, tmp_path):
    server.files["/labels"] = zipped(LABELS | {"README": "new"})
    assert "packed anew" in run(*COMMAND, "--labels-only", "--data-dir", "mine").err
    assert sorted(held(tmp_path / "mine").values()) == sorted(LABELS.values())


def test_an_archive_that_the_user_brought_is_used_and_kept(run, server, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/RWC-P.zip").write_bytes(server.files["/audio"])
    run(*COMMAND, "--data-dir", "mine")
    assert held(tmp_path / "mine") == EVERYTHING | {"RWC-P.zip": server.files["/audio"]}
    assert [path for path, _ in server.asked] == ["/labels"]


def test_the_digest_is_that_of_the_published_labels(shared):
    labels = PUBLISHED["labels"]
    assert sources.digest(shared / "rwc-pop/mirex10" / name for name in labels.names[::2]) == labels.boundaries


LINK = zipfile.ZipInfo("link")
LINK.external_attr = (stat.S_IFLNK | 0o777) << 16


@pytest.mark.parametrize(
    "files, message",
    [
        ({"../a": ""}, "unsafe"),
        ({"/a": ""}, "unsafe"),
        ({"x\\..\\..\\a": ""}, "unsafe"),
        ({LINK: "elsewhere"}, "unsafe"),
        ({"x/a": "", "y/a": ""}, "twice"),
        ({"a": bytes(2000)}, "more than the limit"),
        (dict.fromkeys("abcd", ""), "more than 3 files"),
    ],
)
def test_unsafe_archives_write_nothing(tmp_path, monkeypatch, files, message):
    monkeypatch.setattr(archives, "MOST_MEMBERS", 3)
    (tmp_path / "a.zip").write_bytes(zipped({"good": "1"} | files))
    with pytest.raises(InputError, match=message):
        archives.unpack(tmp_path / "a.zip", tmp_path / "out/in", lambda _: True, limit=1000)
    assert list(held(tmp_path)) == ["a.zip"]


def test_an_evaluation_says_the_size_and_the_licences_and_asks_nobody_in_a_script(run, server):
    said = run("evaluate", "--dataset", "rwc-pop", status=1).err
    assert "the labels (under 5 MB, CC BY-NC-SA 3.0) and the audio (0.00 GB, CC BY-NC 4.0)" in said
    assert not server.asked


@pytest.mark.parametrize(("answer", "expected"), [("y\n", EVERYTHING), ("n\n", {}), ("\n", {})])
def test_at_a_terminal_an_evaluation_offers_the_download(run, server, tmp_path, monkeypatch, answer, expected):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True, raising=False)
    said = run("evaluate", "--dataset", "rwc-pop", "--set", "bars.tracker=model-free", status=1)  # it is no real audio
    assert "no commercial use\nDownload it now?" in said.err
    assert held(tmp_path / "data") == expected
    assert ("Failed, and not in the mean: RWC_P002" in said.out) == bool(expected)
