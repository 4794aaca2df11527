"""Fetching a release from the Python package index that pip would use.

pip's settings are read here, as its documentation describes them. To ask pip would break the promise to follow them:
an environment made by uv has no pip, and ``pip config list`` (26.3) sorts its files by name, not by which one wins.
"""

import configparser
import gzip
import hashlib
import io
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

import platformdirs

from msa_cli.errors import InputError, ModelError, reason
from msa_cli.storage.text import read_text

if TYPE_CHECKING:
    import requests

Progress = Callable[[int, int], None]  # bytes so far, bytes in all

_TIMEOUT = (10, 60)  # seconds to connect, and between bytes
_SECTIONS = ("global", "install", "download")  # of pip's files; later ones win


def release_file(project: str, filename: str, sha256: str, size: int, progress: Progress) -> bytes:
    """Download a file of ``project`` from the first of pip's ``find-links`` and indexes that gives it."""
    import pypi_simple

    settings = pip_settings()
    pages = settings.get("find-links", "").split()
    if settings.get("no-index", "").lower() not in ("1", "y", "yes", "t", "true", "on"):
        indexes = [settings.get("index-url") or pypi_simple.PYPI_SIMPLE_ENDPOINT]
        pages += [f"{url.rstrip('/')}/{project}/" for url in indexes + settings.get("extra-index-url", "").split()]
    problems = []
    for page in pages:
        try:
            return _checked(_ProjectPage(page, settings).download(project, filename, size, progress), sha256, size)
        except ModelError as error:
            problems.append(str(error))
    raise ModelError("; ".join(dict.fromkeys(problems)) or "pip is set to use no package index")


def tls_failure(error: BaseException) -> str:
    """OpenSSL's own words, from among those of the libraries that passed them on."""
    found = re.search(r"\[SSL[^\]]*\] ([^(\"]+)", str(error))
    return f"the TLS connection fails ({found[1].strip()})" if found else "the TLS connection fails"


def _checked(content: bytes, sha256: str, size: int) -> bytes:
    """``Content-Encoding: gzip`` may describe a ``.tar.gz`` as it is, or a second compression: the checksum tells."""
    if hashlib.sha256(content).hexdigest() == sha256:
        return content
    with suppress(OSError, EOFError, zlib.error), gzip.open(io.BytesIO(content)) as stream:
        if hashlib.sha256(content := stream.read(size + 1)).hexdigest() == sha256:
            return content
    raise ModelError("the download does not have the published checksum")


class _ProjectPage:
    """A page of links to a project's files, on a server or in a folder."""

    def __init__(self, url: str, settings: dict[str, str]) -> None:
        self._url, self._settings = url, settings

    def download(self, project: str, filename: str, size: int, progress: Progress) -> bytes:
        """The file as it was sent, cut off if it is far larger than ``size``."""
        import pypi_simple
        import requests
        import urllib3

        try:
            content = bytearray()
            for chunk in self._chunks(self._link(project, filename)):
                content += chunk
                progress(min(len(content), size), size)
                if len(content) > 2 * size + 1024:
                    break
            return bytes(content)
        except (requests.exceptions.SSLError, urllib3.exceptions.SSLError) as error:
            raise ModelError(f"{tls_failure(error)}; PIP_CERT names the package index's certificates") from None
        except (requests.ConnectionError, requests.Timeout):
            raise ModelError("the package index cannot be reached") from None
        except urllib3.exceptions.HTTPError:
            raise ModelError("the download breaks off") from None
        except (OSError, ValueError, pypi_simple.UnsupportedRepoVersionError) as error:
            without_password = re.sub(r"//[^/\s]*@", "//", reason(error))
            raise ModelError(f"{filename} cannot be downloaded: {without_password}") from None

    def _link(self, project: str, filename: str) -> str:
        from pypi_simple import ACCEPT_ANY, ProjectPage

        packages = []
        if local := _local_path(self._url):
            listing = (local / "index.html" if local.is_dir() else local).absolute()
            if (local / filename).is_file():
                return (local / filename).absolute().as_uri()
            if listing.is_file():
                packages = ProjectPage.from_html(project, listing.read_bytes(), listing.as_uri()).packages
        else:
            with self._get(self._url, {"Accept": ACCEPT_ANY}) as response:
                if response.status_code != 404:
                    response.raise_for_status()
                    packages = ProjectPage.from_response(response, project).packages
        if url := next((package.url for package in packages if package.filename == filename), None):
            return url
        raise ModelError(f"the package index does not list {filename}")

    def _chunks(self, url: str) -> Iterator[bytes]:
        if _local_path(self._url) and (local := _local_path(url)):  # a server's page may not point to our files
            with local.open("rb") as file:
                yield from iter(lambda: file.read(1 << 20), b"")
        else:
            with self._get(url, {"Accept-Encoding": "identity"}) as response:
                response.raise_for_status()
                yield from response.raw.stream(1 << 16, decode_content=False)

    def _get(self, url: str, headers: dict[str, str]) -> "requests.Response":
        """The page's credentials go to its own host alone, and never from HTTPS to HTTP."""
        import requests
        from urllib3.exceptions import InsecureRequestWarning

        own, asked, setting = urlsplit(self._url), urlsplit(url), self._settings.get
        host = asked.netloc.rpartition("@")[2].lower()
        same_host = host == own.netloc.rpartition("@")[2].lower() and asked.scheme in (own.scheme, "https")
        trusted = not {host, asked.hostname}.isdisjoint(setting("trusted-host", "").lower().split())
        authorities, certificate = (os.path.expanduser(setting(name, "")) for name in ("cert", "client-cert"))  # noqa: PTH111
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InsecureRequestWarning)  # the user asked for it, and the checksum holds
            return requests.get(
                url,
                headers=headers,
                auth=(unquote(own.username), unquote(own.password or "")) if same_host and own.username else None,
                verify=not trusted and (authorities or True),
                cert=certificate or None,
                proxies=dict.fromkeys(("http", "https"), proxy) if (proxy := setting("proxy")) else None,
                stream=True,
                timeout=_TIMEOUT,
            )


def _local_path(url: str) -> Path | None:
    """The path that a ``file:`` address or a plain path names."""
    from urllib.request import url2pathname

    parts = urlsplit(url)
    if parts.scheme == "file":
        host = "" if parts.netloc in ("", "localhost") else f"//{parts.netloc}"
        return Path(url2pathname(host + parts.path))
    return None if "://" in url else Path(os.path.expanduser(url))  # noqa: PTH111


def pip_settings() -> dict[str, str]:
    """By the name of the option, such as ``index-url``. ``PIP_*`` variables win over files."""
    parser = configparser.RawConfigParser(strict=False)
    for path in _config_files():
        with suppress(configparser.Error, InputError):
            parser.read_string(read_text(path, note=lambda _: None))
    pairs = [pair for section in _SECTIONS if parser.has_section(section) for pair in parser.items(section)]
    pairs += [(name[4:], value) for name, value in os.environ.items() if name.startswith("PIP_") and value]
    return {name.lower().replace("_", "-").removeprefix("--"): value.strip() for name, value in pairs}


def _config_files() -> list[Path]:
    """Those of the machine, the user and the environment, and that of ``PIP_CONFIG_FILE``. Later ones win."""
    chosen = os.environ.get("PIP_CONFIG_FILE", "")
    windows = sys.platform == "win32"
    if chosen == os.devnull:
        return []
    machine = platformdirs.site_config_dir("pip", False, multipath=True).split(os.pathsep)
    machine += [] if windows else ["/etc"]
    user = ["~/pip"] if windows else ["~/.pip", "~/.config/pip"]
    user.append(platformdirs.user_config_dir("pip", False, roaming=True))
    folders = [*machine, *([] if os.path.exists(chosen) else user), sys.prefix]  # noqa: PTH110
    files = [Path(os.path.expanduser(folder), "pip.ini" if windows else "pip.conf") for folder in folders]  # noqa: PTH111
    return [*files, Path(chosen)] if chosen else files
