"""``msa convert``: saved results and annotations in other formats."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from msa_cli.batch.destination import Destination, Show
from msa_cli.batch.ledger import Ledger
from msa_cli.batch.saved import AudioFinder, Saved, find_results, read_saved
from msa_cli.batch.tally import Tally
from msa_cli.errors import ConfigError, InputError
from msa_cli.formats import FORMATS, LINKING
from msa_cli.formats.write.exporting import shifted
from msa_cli.results import Result
from msa_cli.storage.outputs import Outputs

_COLLECTION = "rekordbox.xml"
_WITHOUT_SECTIONS = ("json_result", "jsonl", "jams", "midi", "rekordbox")  # these have a use for beats alone


def convert(
    results: Sequence[Path],
    output: str | None,
    formats: Sequence[str],
    outputs: Outputs,
    tally: Tally,
    *,
    offset: float = 0.0,
    fps: float | None = None,
    audio: Path | None = None,
) -> None:
    """Write ``results``, which are files or folders, as ``-o`` and ``-f`` say. ``audio`` is where their audio is."""
    songs = _read(results, outputs, tally)
    if not songs:
        return
    several = len(songs) > 1 or len(results) > 1 or results[0].is_dir()
    if audio and not audio.is_dir() and len(songs) > 1:
        raise ConfigError(f"--audio {audio}: is one file, but there are {len(songs)} results; give a folder")
    destination = _destination(output, formats, outputs, several).shifted(offset, fps)
    collection = next((f for f in destination.formats if several and f.module == "rekordbox"), None)
    each = replace(destination, formats=[chosen for chosen in destination.formats if chosen != collection])
    collection_path = destination.folder / _COLLECTION if collection and destination.folder else destination.file

    targets = [path for song in songs for path in each.paths(song.stem)] if each.folder else []
    if clashes := [path for path, count in Counter(targets).items() if count > 1]:
        raise ConfigError(f"{clashes[0]}: two results would be written there; convert them to different folders")
    outputs.reads(audio, *(Path(song.result.audio.path) for song in songs if song.result.audio.path))
    outputs.check(filter(None, [*targets, collection_path]))

    finder = AudioFinder(audio)

    def located(song: Saved) -> Result:
        result = finder.located(song)
        outputs.reads(Path(result.audio.path or ""))
        return result

    with each.stream(outputs, tally.show) as add:
        for song in songs:
            with _reported(tally):
                links_audio = any(chosen.module in LINKING for chosen in each.formats)
                _write(song, located(song) if links_audio else song.result, each, outputs, add)
    if collection:
        from msa_cli.formats.write import rekordbox

        tracks = []
        for song in songs:
            with _reported(tally):
                tracks.append(rekordbox.track(shifted(located(song), collection.offset)))
        if tracks:
            with Destination([collection], collection_path).stream(outputs, tally.show) as add:
                add(rekordbox.collection(tracks).encode())


@contextmanager
def _reported(tally: Tally) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        tally.fail(str(error))


def _read(inputs: Sequence[Path], outputs: Outputs, tally: Tally) -> list[Saved]:
    songs: list[Saved] = []
    for given in dict.fromkeys(inputs):
        before, folder = (len(songs), len(tally.failed)), given if given.is_dir() else None
        with _reported(tally):
            for path in find_results(given) if folder else [given]:
                outputs.reads(path)
                with _reported(tally):
                    songs += read_saved(path, folder)
            if (len(songs), len(tally.failed)) == before:
                raise InputError(f"{given}: holds no results; `msa segment AUDIO -o DIR` makes them")
    for song in songs:
        for warning in song.result.warnings if song.result.audio.path is None else ():  # repairs made in reading
            tally.warn(f"{song.source}: {warning}")
    return songs


def _destination(output: str | None, names: Sequence[str], outputs: Outputs, several: bool) -> Destination:
    """As for every command, except that one file or stdout can take several results as rekordbox or jsonl."""
    suffix = Path(output or "").suffix.lower()
    asked = set(names) or {name for name, known in FORMATS.items() if known.suffix == suffix}
    together = asked in ({"rekordbox"}, {"jsonl"}) and (output in (None, "-") or bool(suffix))
    if several and not together and asked and not names and not Destination.choose(output, names, outputs).folder:
        raise ConfigError(f"{output}: only .xml and .jsonl hold several results; give -o DIR -f {asked.pop()}")
    return Destination.choose(output, names, outputs, several=several and not together)


def _write(song: Saved, located: Result, destination: Destination, outputs: Outputs, add: Show) -> None:
    """``located`` is the song's result with the present path of its audio, for the formats that point to it."""
    for chosen in destination.formats:
        if not song.result.sections and chosen.module not in _WITHOUT_SECTIONS:
            raise InputError(f"{song.source}: holds no sections")
        one = replace(destination, formats=[chosen])
        [content] = one.rendered(located if chosen.module in LINKING else song.result, song.stem)
        if one.folder:
            own = Ledger(one.folder, [chosen.suffix], outputs).is_unedited(song.stem, chosen.suffix)
            outputs.write(one.paths(song.stem)[0], content, own=own)
        else:
            add(content)
