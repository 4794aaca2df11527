"""A rekordbox XML collection: tags, the key, a beat grid and cues for each track."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING
from xml.etree import ElementTree as xml

from msa_cli._version import __version__
from msa_cli.formats.dj.cues import HOT_CUES, DjCue, choose_cues
from msa_cli.formats.exporting import add_element, beat_grid, file_url, linked_audio, warn_about, xml_text
from msa_cli.harmony.spelling import Key
from msa_cli.results import Result

if TYPE_CHECKING:
    from msa_cli.bars.grid import Grid

_MEMORY_CUES = 10
_DRIFT = 0.015  # seconds that a tempo kept to two decimals may stray before the grid is anchored again
# Of rekordbox's own hot cue colours
_SHADES = {
    "green": (40, 226, 20),
    "blue": (48, 90, 255),
    "orange": (224, 100, 27),
    "red": (230, 40, 40),
    "purple": (180, 50, 255),
    "sky": (80, 180, 255),
    "teal": (16, 177, 118),
    "yellow": (195, 175, 4),
    "pink": (255, 18, 123),
    "cyan": (0, 224, 255),
    "lime": (165, 225, 22),
    "violet": (170, 114, 255),
    "magenta": (222, 68, 207),
}


def collection(tracks: Iterable[xml.Element]) -> str:
    """The tracks, and a playlist of them all. Of several for one audio file, the last is kept."""
    unique = list({track.get("Location"): track for track in tracks}.values())
    root = xml.Element("DJ_PLAYLISTS", Version="1.0.0")
    add_element(root, "PRODUCT", Name="msa", Version=__version__, Company="")
    add_element(root, "COLLECTION", Entries=len(unique)).extend(unique)
    folder = add_element(add_element(root, "PLAYLISTS"), "NODE", Type=0, Name="ROOT", Count=1)
    playlist = add_element(folder, "NODE", Type=1, Name="msa", KeyType=0, Entries=len(unique))
    for number, track in enumerate(unique, 1):
        track.set("TrackID", str(number))
        add_element(playlist, "TRACK", Key=number)
    return xml_text(root)


def track(result: Result) -> xml.Element:
    grid, (audio, tags), key = beat_grid(result), linked_audio(result), Key.named(result.key)
    facts = {
        "TrackID": "1",
        "Name": tags.title,
        "Artist": tags.artist,
        "Album": tags.album,
        "Genre": tags.genre,
        "Kind": f"{audio.suffix[1:].upper()} File" if audio.suffix[1:].isalnum() else "",
        "TotalTime": str(round(result.duration)),
        "AverageBpm": f"{result.tempo:.2f}" if result.tempo else "",
        "Tonality": key.symbol if key else "",
        "Location": file_url(audio),
    }
    element = xml.Element("TRACK", {name: value for name, value in facts.items() if value})
    for time, bpm, length, place in _anchors(grid) if grid else ():
        add_element(element, "TEMPO", Inizio=f"{time:.3f}", Bpm=f"{bpm:.2f}", Metro=f"{length}/4", Battito=place)
    if grid and len(grid.knots) == 2:
        element.set("AverageBpm", element[0].attrib["Bpm"])
    _add_cues(element, result, grid)
    return element


def _anchors(grid: "Grid") -> Iterator[tuple[float, float, int, int]]:
    """The time, tempo, bar length and place in the bar of each beat at which rekordbox needs a new grid marker."""
    periods = dict(zip(grid.knots.tolist(), grid.periods.tolist(), strict=False))
    bpm, metre, expected = 0.0, 0, 0.0
    for first, length in grid.bars:
        for beat in range(max(first, 0), min(first + length, int(grid.knots[-1]) + 1)):
            time = grid.time(beat)
            if beat in periods or length != metre or (beat == first and abs(time - expected) > _DRIFT):
                bpm, metre, expected = round(60 / periods[beat], 2) if beat in periods else bpm, length, time
                yield max(time, 0.0), bpm, length, beat - first + 1
            expected += 60 / bpm


def _add_cues(element: xml.Element, result: Result, grid: "Grid | None") -> None:
    """Sections without a hot cue get the memory cues first, so that as many sections as possible have a cue."""
    cues = choose_cues(result, grid)
    hot, others = [cue for cue in cues if cue.pad is not None], [cue for cue in cues if cue.pad is None]
    if len(others) > _MEMORY_CUES:
        limits = f"{HOT_CUES} hot and {_MEMORY_CUES} memory cues"
        warn_about(result, f"rekordbox holds {limits}, so not all of the {len(result.sections)} sections have one")

    def mark(cue: DjCue, number: int | None, **colour: int) -> None:
        add_element(element, "POSITION_MARK", Name=cue.name, Type=0, Start=f"{cue.time:.3f}", Num=number, **colour)

    for cue in sorted((others + hot)[:_MEMORY_CUES], key=lambda cue: cue.time):
        mark(cue, -1)
    for cue in sorted(hot, key=lambda cue: cue.time):
        red, green, blue = _SHADES[cue.colour]
        mark(cue, cue.pad, Red=red, Green=green, Blue=blue)
