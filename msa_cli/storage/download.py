"""Large downloads that resume where they broke off."""

import hashlib
import re
import time
from pathlib import Path
from typing import Any

from msa_cli._version import __version__
from msa_cli.errors import InputError, OutputError, reason
from msa_cli.storage.index import Progress, tls_failure

_TIMEOUT = (15, 60)  # seconds to connect, and between bytes
_ATTEMPTS = 3  # in a row that bring nothing
PAUSE = 1.0  # seconds between them


def fetch(url: str, target: Path, *, size: int | None, limit: int, progress: Progress) -> None:
    """Download ``url``, of at most ``limit`` bytes, to ``target``.

    A file of known ``size`` never changes, so what an earlier call left in ``target.part`` is kept and completed.
    """
    import requests

    partial = target.with_name(target.name + ".part")
    fruitless, furthest = 0, 0
    try:
        with partial.open("ab") as file:
            while True:
                if size is None or file.tell() > size:
                    file.truncate(0)
                    file.seek(0)
                furthest = max(furthest, file.tell())
                try:
                    if size is None or file.tell() < size:
                        _append(url, file, size, limit, progress)
                    break
                except requests.RequestException as error:
                    fruitless = 0 if size and file.tell() > furthest else fruitless + 1
                    status = error.response.status_code if error.response is not None else None
                    if fruitless >= _ATTEMPTS or (status and status < 500 and status != 429):
                        cause = f"the server answers {status}" if status else "the connection fails or breaks off"
                        if isinstance(error, requests.exceptions.SSLError):
                            cause = f"{tls_failure(error)}; REQUESTS_CA_BUNDLE names the certificates to trust"
                        raise InputError(f"{url}: {cause}; the same command resumes the download") from None
                    time.sleep(PAUSE * fruitless)
        partial.replace(target)
    except _WrongSizeError as error:
        partial.unlink(missing_ok=True)
        raise InputError(f"{url}: {error}") from None
    except OSError as error:
        raise OutputError(f"{partial}: cannot write: {reason(error)}") from None


def md5_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
    except OSError as error:
        raise InputError(f"{path}: {reason(error)}") from None


class _WrongSizeError(Exception):
    pass


def _append(url: str, file: Any, size: int | None, limit: int, progress: Progress) -> None:
    import requests

    headers = {"User-Agent": f"msa/{__version__}", "Accept-Encoding": "identity"}
    if file.tell():
        headers["Range"] = f"bytes={file.tell()}-"
    with requests.get(url, headers=headers, stream=True, timeout=_TIMEOUT) as response:
        if response.status_code == 416:
            raise _WrongSizeError("the file is smaller than the published one")
        response.raise_for_status()
        if response.status_code != 206:  # the server sends it all again
            file.truncate(0)
            file.seek(0)
        elif not re.match(rf"bytes {file.tell()}-", response.headers.get("Content-Range", "")):
            raise _WrongSizeError("the server resumes at the wrong place; the same command starts afresh")
        compressed = response.headers.get("Content-Encoding", "identity") != "identity"
        length = "" if compressed else response.headers.get("Content-Length", "")
        declared = file.tell() + int(length) if length.isdecimal() else None
        if size and declared and declared != size and response.status_code != 206:
            raise _WrongSizeError(f"has {declared:,} bytes, not the published {size:,}")
        for chunk in response.iter_content(1 << 16):
            if file.tell() + len(chunk) > limit:
                raise _WrongSizeError(f"is larger than the limit of {limit:,} bytes")
            file.write(chunk)
            progress(file.tell(), size or max(declared or 0, file.tell()))
    if file.tell() < (size or declared or 0):
        raise requests.ConnectionError
