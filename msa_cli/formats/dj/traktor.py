"""A Traktor NML collection: tags, the key, a beat grid and cues for each track."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path, PurePath
from xml.etree import ElementTree as xml

from msa_cli.errors import warn
from msa_cli.formats.dj.cues import SHADES, choose_cues
from msa_cli.formats.dj.timing import grid_markers
from msa_cli.formats.exporting import add_element, beat_grid, linked_audio, warn_about, xml_text
from msa_cli.harmony.spelling import Key
from msa_cli.results import Result
from msa_cli.storage.text import one_line

_CUE, _GRID_MARKER = 0, 4  # types of CUE_V2
_MOST_CUES = 24  # that we write: more would crowd the track's list
_SAME_TEMPO = 0.01  # BPM


def collection(tracks: Iterable[xml.Element]) -> str:
    """The tracks, and a playlist of them all. Of several for one audio file, the last is kept."""
    unique = {"".join(track[0].attrib[name] for name in ("VOLUME", "DIR", "FILE")): track for track in tracks}
    if varying := [track[0].attrib["FILE"] for track in unique.values() if _has_varying_tempo(track)]:
        more = f" and {len(varying) - 1} more" if varying[1:] else ""
        warn(f"{varying[0]}{more}: the grid's tempo varies, which needs Traktor 4; earlier versions keep one tempo")
    root = xml.Element("NML", VERSION="19")
    add_element(root, "HEAD", COMPANY="www.native-instruments.com", PROGRAM="Traktor")
    add_element(root, "MUSICFOLDERS")
    add_element(root, "COLLECTION", ENTRIES=len(unique)).extend(unique.values())
    add_element(root, "SETS", ENTRIES=0)
    folder = add_element(add_element(root, "PLAYLISTS"), "NODE", TYPE="FOLDER", NAME="$ROOT")
    node = add_element(add_element(folder, "SUBNODES", COUNT=1), "NODE", TYPE="PLAYLIST", NAME="msa")
    identifier = hashlib.sha256(ascii(list(unique)).encode()).hexdigest()[:32]
    playlist = add_element(node, "PLAYLIST", ENTRIES=len(unique), TYPE="LIST", UUID=identifier)
    for place in unique:
        add_element(add_element(playlist, "ENTRY"), "PRIMARYKEY", TYPE="TRACK", KEY=place)
    return xml_text(root)


def track(result: Result) -> xml.Element:
    grid, (audio, tags), key = beat_grid(result), linked_audio(result), Key.named(result.key)
    markers, place = grid_markers(grid), location(audio)
    if any(one_line(part) != part for part in audio.parts):
        warn_about(result, "Traktor will not find the audio, since NML cannot hold a character of its path")
    entry = xml.Element("ENTRY", TITLE=tags.title, ARTIST=tags.artist)
    add_element(entry, "LOCATION", **place)
    if tags.album:
        add_element(entry, "ALBUM", TITLE=tags.album)
    facts = {"GENRE": tags.genre, "KEY": key.camelot if key else ""}
    length = {"PLAYTIME": round(result.duration), "PLAYTIME_FLOAT": f"{result.duration:.6f}"}
    add_element(entry, "INFO", **{name: value for name, value in facts.items() if value}, **length)
    if markers:
        usual = max(markers, key=lambda marker: marker.beats)
        add_element(entry, "TEMPO", BPM=f"{usual.bpm:.6f}", BPM_QUALITY="100.000000")
    if key:
        add_element(entry, "MUSICAL_KEY", VALUE=key.tonic + 12 * key.minor)
    for marker in markers:
        add_element(_add_cue(entry, "Beat Marker", _GRID_MARKER, marker.time), "GRID", BPM=f"{marker.bpm:.6f}")
    cues = sorted(choose_cues(result, grid), key=lambda cue: cue.pad is None)[:_MOST_CUES]
    for cue in sorted(cues, key=lambda cue: cue.time):
        _add_cue(entry, cue.name, _CUE, cue.time, cue.pad).set("COLOR", SHADES[cue.colour])
    return entry


def location(path: PurePath) -> dict[str, str]:
    """An absolute path as Traktor spells it: a drive or the name of a Mac's volume, and folders between ``/:``."""
    *folders, name = map(one_line, path.parts[1:] or ("",))
    if path.drive:
        volume = path.drive
    elif len(folders) > 1 and folders[0] == "Volumes":
        _, volume, *folders = folders
    else:
        volume = next((link.name for link in Path("/Volumes").glob("*") if os.path.realpath(link) == "/"), "")
    return {"DIR": "/:".join(["", *folders, ""]), "FILE": name, "VOLUME": volume}


def _has_varying_tempo(entry: xml.Element) -> bool:
    tempi = [float(grid.attrib["BPM"]) for grid in entry.iter("GRID")]
    return bool(tempi) and max(tempi) - min(tempi) > _SAME_TEMPO


def _add_cue(entry: xml.Element, name: str, kind: int, time: float, pad: int | None = None) -> xml.Element:
    place = {"START": f"{1000 * time:.6f}", "LEN": "0.000000", "REPEATS": -1, "HOTCUE": -1 if pad is None else pad}
    return add_element(entry, "CUE_V2", NAME=name, DISPL_ORDER=0, TYPE=kind, **place)
