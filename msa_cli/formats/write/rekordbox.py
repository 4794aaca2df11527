"""A rekordbox XML collection: tags, a beat grid and cues for each track."""

from collections.abc import Iterable, Iterator
from xml.etree import ElementTree as xml

from msa_cli._version import __version__
from msa_cli.bars.grid import Grid
from msa_cli.formats.write.exporting import beat_grid, file_url, linked_audio, on_grid, section_name, warn, xml_text
from msa_cli.formats.write.palette import family
from msa_cli.results import SILENCE, Result, Section, without_slivers

_HOT_CUES, _MEMORY_CUES = 8, 10
_DRIFT = 0.015  # seconds that a tempo kept to two decimals may stray before the grid is anchored again
# Of rekordbox's own hot cue colours
_COLOURS = ((40, 226, 20), (48, 90, 255), (255, 18, 123), (80, 180, 255), (180, 50, 255), (16, 177, 118))


def render(result: Result) -> str:
    return collection([track(result)])


def collection(tracks: Iterable[xml.Element]) -> str:
    """The tracks, and a playlist of them all. Of several for one audio file, the last is kept."""
    unique = list({track.get("Location"): track for track in tracks}.values())
    root = xml.Element("DJ_PLAYLISTS", Version="1.0.0")
    _add(root, "PRODUCT", Name="msa", Version=__version__, Company="")
    _add(root, "COLLECTION", Entries=len(unique)).extend(unique)
    folder = _add(_add(root, "PLAYLISTS"), "NODE", Type=0, Name="ROOT", Count=1)
    playlist = _add(folder, "NODE", Type=1, Name="msa", KeyType=0, Entries=len(unique))
    for number, track in enumerate(unique, 1):
        track.set("TrackID", str(number))
        _add(playlist, "TRACK", Key=number)
    return xml_text(root)


def track(result: Result) -> xml.Element:
    grid, (audio, tags) = beat_grid(result), linked_audio(result)
    facts = {
        "TrackID": "1",
        "Name": tags.title,
        "Artist": tags.artist,
        "Album": tags.album,
        "Genre": tags.genre,
        "Kind": f"{audio.suffix[1:].upper()} File" if audio.suffix[1:].isalnum() else "",
        "TotalTime": str(round(result.duration)),
        "AverageBpm": f"{result.tempo:.2f}" if result.tempo else "",
        "Location": file_url(audio),
    }
    element = xml.Element("TRACK", {name: value for name, value in facts.items() if value})
    for time, bpm, length, place in _anchors(grid) if grid else ():
        _add(element, "TEMPO", Inizio=f"{time:.3f}", Bpm=f"{bpm:.2f}", Metro=f"{length}/4", Battito=place)
    if grid and len(grid.knots) == 2:
        element.set("AverageBpm", element[0].attrib["Bpm"])
    _add_cues(element, on_grid(result, grid))
    return element


def _add(parent: xml.Element, tag: str, **attributes: object) -> xml.Element:
    return xml.SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})


def _anchors(grid: Grid) -> Iterator[tuple[float, float, int, int]]:
    """The time, tempo, bar length and place in the bar of each beat from which the grid goes on differently."""
    periods = dict(zip(grid.knots.tolist(), grid.periods.tolist(), strict=False))
    bpm, metre, expected = 0.0, 0, 0.0
    for first, length in grid.bars:
        for beat in range(max(first, 0), min(first + length, int(grid.knots[-1]) + 1)):
            time = grid.time(beat)
            if beat in periods or length != metre or (beat == first and abs(time - expected) > _DRIFT):
                bpm, metre, expected = round(60 / periods[beat], 2) if beat in periods else bpm, length, time
                yield max(time, 0.0), bpm, length, beat - first + 1
            expected += 60 / bpm


def _add_cues(element: xml.Element, result: Result) -> None:
    """Hot cues on the chief sections; memory cues on the others first, so that as many as can be have one."""
    sections = _sounding(result.sections)
    ranked = sorted(range(len(sections)), key=lambda n: _rank(sections, n))
    hot = ranked[:_HOT_CUES]
    if len(sections) > _HOT_CUES + _MEMORY_CUES:
        limits = f"{_HOT_CUES} hot and {_MEMORY_CUES} memory cues"
        warn(result, f"rekordbox holds {limits}, so not all of the {len(sections)} sections have one")
    labels = list(dict.fromkeys(family(section.label) for section in sections))

    def mark(section: Section, number: int, **colour: int) -> None:
        start = f"{max(section.start, 0):.3f}"
        _add(element, "POSITION_MARK", Name=section_name(section), Type=0, Start=start, Num=number, **colour)

    for n in sorted((ranked[_HOT_CUES:] + hot)[:_MEMORY_CUES]):
        mark(sections[n], -1)
    for pad, n in enumerate(sorted(hot)):
        red, green, blue = _COLOURS[labels.index(family(sections[n].label)) % len(_COLOURS)]
        mark(sections[n], pad, Red=red, Green=green, Blue=blue)


def _sounding(sections: list[Section]) -> list[Section]:
    """Neither silence nor slivers. The first keeps its own start: a cue belongs where the music is."""
    kept = without_slivers(sections)
    if len(kept) > 1:
        kept[0] = next(section for section in sections if section.end == kept[0].end)
    elif kept:
        kept[0] = max(sections, key=lambda section: section.end - section.start)
    return [section for section in kept if section.label.casefold() != SILENCE]


def _rank(sections: list[Section], n: int) -> tuple[bool, bool, bool, bool, float]:
    """Lowest for the opening, then for changes, among them choruses and the outro, new material, long sections."""
    section, labels = sections[n], [earlier.label for earlier in sections[:n]]
    minor = section.function not in ("chorus", "outro")
    return n > 0, labels[-1:] == [section.label], minor, section.label in labels, section.start - section.end
