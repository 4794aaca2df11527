"""``msa convert``."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from msa_cli.cli import options, talk
from msa_cli.cli.offset import offset_option
from msa_cli.cli.output import Destination, refuse_overwriting, to_stdout
from msa_cli.errors import ConfigError, InputError
from msa_cli.formats import FORMATS, Format
from msa_cli.formats.write.exporting import shifted
from msa_cli.storage.atomic import write_atomically

if TYPE_CHECKING:
    from msa_cli.batch.saved import AudioFinder, Saved

_COLLECTION = "rekordbox.xml"
_WITHOUT_SECTIONS = ("json_result", "jsonl", "jams", "midi", "rekordbox")  # these have a use for beats alone


@click.command("convert")
@click.argument("results", nargs=-1, required=True, type=options.PATH)
@options.output(FORMATS)
@offset_option
@click.option(
    "--audio",
    type=click.Path(path_type=Path, exists=True),
    help="For cue and rekordbox: the audio file, or a folder to look for it in.",
)
@options.verbosity
def command(
    results: tuple[Path, ...], output: str | None, formats: tuple[str, ...], offset: float, audio: Path | None
) -> int:
    """Write saved results or annotations in another format.

    RESULTS are files or folders. Several become one rekordbox collection, or a file each in other formats.
    """
    from msa_cli.batch.saved import AudioFinder

    failures: list[str] = []
    sources, songs = _read(results, failures)
    if not songs:
        return 1
    several = len(songs) > 1 or len(results) > 1 or results[0].is_dir()
    if audio and not audio.is_dir() and len(songs) > 1:
        raise ConfigError(f"--audio {audio}: is one file, but there are {len(songs)} results; give a folder")
    destination = _destination(output, formats, several).shifted(offset)
    collection = next((f for f in destination.formats if several and f.module == "rekordbox"), None)
    each = replace(destination, formats=[chosen for chosen in destination.formats if chosen != collection])
    collection_path = destination.folder / _COLLECTION if collection and destination.folder else destination.file

    targets = [path for song in songs for path in each.paths(song.stem)] if each.folder else []
    if clashes := [path for path, count in Counter(targets).items() if count > 1]:
        raise ConfigError(f"{clashes[0]}: two results would be written there; convert them to different folders")
    recordings = [Path(song.result.audio.path) for song in songs if song.result.audio.path]
    _refuse_overwriting([*targets, collection_path], [*sources, *recordings, audio])

    finder = AudioFinder(audio)
    with each.stream() as add:
        for song in songs:
            with _reported(failures):
                _write(song, each, finder, add)
    if collection:
        _write_collection(songs, collection, collection_path, finder, failures)
    return 1 if failures else 0


@contextmanager
def _reported(failures: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        talk.complain(str(error))
        failures.append(str(error))


def _read(inputs: Sequence[Path], failures: list[str]) -> tuple[list[Path], list["Saved"]]:
    """Every file that was tried, and what could be read."""
    from msa_cli.batch.saved import find_results, read_saved

    sources: dict[Path, None] = {}
    songs: list[Saved] = []
    for given in dict.fromkeys(inputs):
        before, folder = (len(songs), len(failures)), given if given.is_dir() else None
        with _reported(failures):
            for path in find_results(given) if folder else [given]:
                sources[path] = None
                with _reported(failures):
                    songs += read_saved(path, folder)
            if (len(songs), len(failures)) == before:
                raise InputError(f"{given}: holds no results; `msa segment AUDIO -o DIR` makes them")
    for song in songs:
        for warning in song.result.warnings if song.result.audio.path is None else ():  # repairs made in reading
            talk.warn(f"{song.source}: {warning}")
    return list(sources), songs


def _destination(output: str | None, names: Sequence[str], several: bool) -> Destination:
    """As for every command, except that one file or stdout can take several results as rekordbox or jsonl."""
    suffix = Path(output or "").suffix.lower()
    asked = set(names) or {name for name, known in FORMATS.items() if known.suffix == suffix}
    together = asked in ({"rekordbox"}, {"jsonl"}) and (output in (None, "-") or bool(suffix))
    if several and not together and asked and not names and not Destination.choose(output, names).folder:
        raise ConfigError(f"{output}: only .xml and .jsonl hold several results; give -o DIR -f {asked.pop()}")
    return Destination.choose(output, names, several=several and not together)


def _refuse_overwriting(targets: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    def identity(path: Path | None) -> tuple[int, int] | None:
        try:
            return (path.stat().st_dev, path.stat().st_ino) if path else None
        except (OSError, ValueError):
            return None

    known = {key: path for path in inputs if (key := identity(path))}
    for target in targets:
        if target and (key := identity(target)) in known:
            refuse_overwriting(target, [known[key]])


def _write(song: "Saved", destination: Destination, finder: "AudioFinder", add: Callable[[bytes], None]) -> None:
    for chosen in destination.formats:
        if not song.result.sections and chosen.module not in _WITHOUT_SECTIONS:
            raise InputError(f"{song.source}: holds no sections")
        one, result = replace(destination, formats=[chosen]), song.result
        if chosen.module in ("cue", "rekordbox"):
            result = finder.located(song)
            _refuse_overwriting(one.paths(song.stem), [Path(result.audio.path or "")])
        if one.folder:
            one.write(result, song.stem)
        else:
            add(one.rendered(result, song.stem)[0])


def _write_collection(
    songs: Sequence["Saved"], chosen: Format, path: Path | None, finder: "AudioFinder", failures: list[str]
) -> None:
    from msa_cli.formats.write import rekordbox

    tracks = []
    for song in songs:
        with _reported(failures):
            result = finder.located(song)
            _refuse_overwriting([path], [Path(result.audio.path or "")])
            tracks.append(rekordbox.track(shifted(result, chosen.offset)))
    if tracks and path:
        write_atomically(path, rekordbox.collection(tracks).encode())
    elif tracks:
        to_stdout(rekordbox.collection(tracks).encode())
