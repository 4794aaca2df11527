"""How each dataset names its files. A layout says what one file is, from its path alone."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from msa_cli.evaluation.metadata import piece_on_disc, pieces, rwc_id

AUDIO, BEATS, VOCALS, METADATA = "audio", "beats", "vocals", "metadata"
ANNOTATION_SUFFIXES = (".lab", ".jams", ".txt", ".csv", ".tsv", ".json", ".jsonl")  # by preference

_RWC_POP = frozenset(pieces("P"))
_EDITION = re.compile(
    r"(?:[(\[]| - )[^()\[\]-]*(?:remaster|\b(?:mono|stereo|mix|version|20\d\d)\b)[^()\[\]-]*(?:[)\]]|$)"
)
_RWC_SUFFIXES = {".blocks.lab": "mirex10", ".chorus.txt": "aist", ".beat.txt": BEATS}
_TABLES = ("index.tsv", "index.csv", "metadata.csv", "metadata.tsv", "harmonix.csv", "id_index_rwc.csv")
_SALAMI_LEVELS = ("uppercase", "lowercase", "functions")


@dataclass(frozen=True)
class FileRole:
    """A file is the audio, the beats or a named annotation of a track. Of two in one role, the lower rank wins."""

    kind: str
    track: str
    rank: int = 0
    annotator: int | None = None  # None: any


Layout = Callable[[Path, bool], FileRole | None]  # from a path, and whether it is audio


def rwc_pop(path: Path, audio: bool) -> FileRole | None:
    """RWC's names, old and new, for its 100 popular songs."""
    name, track = path.name.lower(), rwc_id(path.name)
    if audio and track is None:
        track = _by_disc(path)
    if track is None or track not in _RWC_POP:
        return None
    if audio:
        return FileRole(AUDIO, track, _audio_rank(path))
    if re.search(r"\.semlab\w*\.lab$", name):
        return FileRole("semlab", track, 0 if ".semlab_r." in name else 1)
    for suffix, kind in _RWC_SUFFIXES.items():
        if name.endswith(suffix):
            return FileRole(kind, track, 1 if kind == BEATS else 0)
    return FileRole(BEATS, track) if _is_beats(path) else None


def salami(path: Path, audio: bool) -> FileRole | None:
    """The data repository (``2/parsed/textfile1_uppercase.txt``), a folder for each level, or JAMS."""
    numbered = re.fullmatch(r"(?:salami[-_])?0*(\d+)(?:_textfile.*|\.beats)?", path.stem, re.IGNORECASE)
    track = rwc_id(path.name) or _by_disc(path) or (numbered[1] if numbered else None)
    if track is None and (path.stem.startswith("textfile") or path.stem == "audio"):
        track = next((str(int(part)) for part in _folders(path)[:2] if part.isascii() and part.isdigit()), None)
    if track is None:
        return None
    if audio:
        return FileRole(AUDIO, track, _audio_rank(path))
    if _is_beats(path):
        return FileRole(BEATS, track)
    if parsed := re.search(rf"textfile(\d)_({'|'.join(_SALAMI_LEVELS)})\.txt$", path.name):
        return FileRole(parsed[2], track, int(parsed[1]), int(parsed[1]))
    if path.parent.name in _SALAMI_LEVELS and path.suffix in ANNOTATION_SUFFIXES:
        return FileRole(path.parent.name, track, 3, 1)
    return FileRole("uppercase", track, 4) if path.suffix == ".jams" and "estimations" not in _folders(path) else None


def harmonix(path: Path, audio: bool) -> FileRole | None:
    """The folders of the Harmonix Set's repository."""
    match = re.fullmatch(r"(\d{4}_[^.]+)(\.beats)?", path.stem)
    if not match:
        return None
    if audio:
        return FileRole(AUDIO, match[1], _audio_rank(path))
    if _is_beats(path):
        return FileRole(BEATS, match[1])
    # The repository also holds trackers' beats under the same names, in results/.
    if path.suffix == ".txt" and "results" not in _folders(path)[:3]:
        return FileRole("segments", match[1], 0 if path.parent.name == "segments" else 2)
    return FileRole("segments", match[1], 1) if path.suffix == ".jams" else None


def beatles(path: Path, audio: bool) -> FileRole | None:
    """Isophonics' folders. Tracks go by number and title, since every copy of the audio is spelled differently."""
    track = _beatles_track(path.stem)
    if not track or not (audio or track[0].isdigit()):
        return None
    folders = _folders(path)[:3]
    if audio:
        return FileRole(AUDIO, track, _audio_rank(path))
    if _is_beats(path) or ("beat" in folders and path.suffix == ".txt"):
        return FileRole(BEATS, track)
    if path.suffix == ".lab" and not any(re.search("chord|^key", folder) for folder in folders):
        return FileRole("isophonics", track, 0 if "seglab" in folders else 1)
    return None


def with_extras(layout: Layout) -> Layout:
    """``layout`` with the files that any dataset may have: tables about its tracks, and ``vocals/NAME.tsv``."""

    def role(path: Path, audio: bool) -> FileRole | None:
        if path.name.lower() in _TABLES:
            return FileRole(METADATA, "")
        if path.suffix.lower() == ".tsv" and "vocals" in _folders(path)[:-1][:1]:
            named = layout(path, True)  # it is named as the track's audio is
            return named and FileRole(VOCALS, named.track)
        return layout(path, audio)

    return role


def by_name(path: Path, audio: bool) -> FileRole | None:
    """Any folder: a file belongs to the track that its name, less its extensions, gives."""
    if audio:
        return FileRole(AUDIO, path.stem, _audio_rank(path))
    if _is_beats(path):
        return FileRole(BEATS, re.sub(r"(?i)\.(down)?beats$", "", path.stem))
    suffix = path.suffix.lower()
    if suffix not in ANNOTATION_SUFFIXES:
        return None
    stem = re.sub(r"(?i)\.(blocks|semlab\w*|chorus|audacity|sv|reaper)$", "", path.stem)
    return FileRole("labels", stem, 2 * ANNOTATION_SUFFIXES.index(suffix) + (stem != path.stem))


def _by_disc(path: Path) -> str | None:
    """mirdata's ``audio/rwc-p-m01/1.wav``."""
    number = re.fullmatch(r"(?:track[-_ ]?)?([0-9]{1,2})(?:[-_ .].*)?", path.stem.lower())
    return piece_on_disc(path.parent.name, int(number[1])) if number else None


def _beatles_track(stem: str) -> str | None:
    """``02_misery`` for ``02_-_Misery`` or ``1-02 Misery (Remastered 2009)``; ``misery`` if there is no number."""
    name = _EDITION.sub("", stem.lower().removesuffix(".beats").replace("_", " ").replace("&", "and"))
    name = re.sub(r"^(?:.* - (?=\d\d\b)|(?:cd|disc)? ?[12][- .]+(?=\d\d))", "", name)  # artist and album, or disc
    name = re.sub(r"(?:the )?beatles *- *", "", name)
    match = re.fullmatch(r"(\d{1,2})?\W*(.*[a-z].*)", name)
    if not match:
        return None
    return (f"{int(match[1]):02d}_" if match[1] else "") + re.sub(r"[^a-z0-9]", "", match[2])


def _is_beats(path: Path) -> bool:
    if re.search(r"(?i)\.(down)?beats(\.(txt|csv|tsv))?$", path.name):
        return True
    in_folder = any(folder in ("beats", "downbeats", "beats_and_downbeats") for folder in _folders(path)[:2])
    return in_folder and path.suffix.lower() in (".txt", ".csv", ".tsv") and "results" not in _folders(path)[:3]


def _audio_rank(path: Path) -> int:
    return 0 if path.suffix.lower() in (".wav", ".flac", ".aif", ".aiff") else 1


def _folders(path: Path) -> list[str]:
    """The innermost first."""
    return [part.lower() for part in reversed(path.parent.parts)]
