"""pip's settings, found as its documentation says, so that a download works wherever ``pip install`` did.

pip itself is not asked: an environment made by pipx or uv has none.
"""

import configparser
import os
import sys
from contextlib import suppress
from pathlib import Path

import platformdirs

_SECTIONS = ("global", "install", "download")  # later ones win


def pip_settings() -> dict[str, str]:
    """By the name of the option, such as ``index-url``. ``PIP_*`` variables win over files."""
    parser = configparser.RawConfigParser(strict=False)
    for path in _files():
        with suppress(configparser.Error, UnicodeError):
            parser.read(path, "utf-8-sig" if _has_mark(path) else None)
    pairs = [pair for section in _SECTIONS if parser.has_section(section) for pair in parser.items(section)]
    pairs += [(name[4:], value) for name, value in os.environ.items() if name.startswith("PIP_") and value]
    return {name.lower().replace("_", "-").removeprefix("--"): value.strip() for name, value in pairs}


def _files() -> list[Path]:
    """Those of the machine, the user and the environment, and that of ``PIP_CONFIG_FILE``. Later ones win."""
    chosen, windows = os.environ.get("PIP_CONFIG_FILE", ""), sys.platform == "win32"
    if chosen == os.devnull:
        return []
    machine = platformdirs.site_config_dir("pip", False, multipath=True).split(os.pathsep)
    machine += [] if windows else ["/etc"]
    user = ["~/pip"] if windows else ["~/.pip", "~/.config/pip"]
    user.append(platformdirs.user_config_dir("pip", False, roaming=True))
    folders = [*machine, *([] if os.path.exists(chosen) else user), sys.prefix]  # noqa: PTH110
    files = [Path(os.path.expanduser(folder), "pip.ini" if windows else "pip.conf") for folder in folders]  # noqa: PTH111
    return [*files, Path(chosen)] if chosen else files


def _has_mark(path: Path) -> bool:
    """Whether it starts with the byte-order mark that Notepad writes."""
    with suppress(OSError):
        return path.read_bytes().startswith(b"\xef\xbb\xbf")
    return False
