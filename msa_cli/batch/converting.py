"""``msa convert``: saved results and annotations in other formats."""

import importlib
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from msa_cli.batch.destination import Destination, Show
from msa_cli.batch.inputs import is_stream
from msa_cli.batch.ledger import Ledger
from msa_cli.batch.saved import AudioFinder, Saved, find_results, read_piped, read_saved
from msa_cli.batch.tally import Tally
from msa_cli.errors import ConfigError, InputError
from msa_cli.formats import FORMATS, LINKING, SERATO, Format, with_times_for
from msa_cli.formats.write.exporting import shifted
from msa_cli.results import Result
from msa_cli.storage.outputs import Outputs

# The writers whose ``track`` and ``collection`` put many songs in one file, with its name in a folder, if it has one.
_COLLECTIONS = {"rekordbox": "rekordbox.xml", "traktor": "traktor.nml", "csv_table": None}
_WITHOUT_SECTIONS = ("json_result", "jsonl", "jams", "midi", "rekordbox", "traktor")  # these have a use for beats alone


def convert(
    results: Sequence[Path],
    output: str | None,
    formats: Sequence[str],
    outputs: Outputs,
    tally: Tally,
    *,
    offset: float | None = None,
    fps: float | None = None,
    audio: Path | None = None,
) -> None:
    """Write ``results``, which are files, folders or ``-``, as ``-o`` and ``-f`` say. ``audio`` is where theirs is."""
    songs = _read(results, outputs, tally)
    if not songs:
        return
    several = len(songs) > 1 or len(results) > 1 or results[0].is_dir()
    if audio and not audio.is_dir() and len(songs) > 1:
        raise ConfigError(f"--audio {audio}: is one file, but there are {len(songs)} results; give a folder")
    finder = AudioFinder(audio)
    if SERATO in formats:
        if set(formats) != {SERATO} or fps is not None:
            raise ConfigError("-f serato writes copies of the audio: give it no other format, and no --fps")
        _tag_copies(songs, finder, output, outputs, tally, offset=offset or 0.0, several=several)
        return
    destination = _destination(output, formats, outputs, several).shifted(offset, fps)
    collections = _collections(destination) if several else {}
    each = replace(destination, formats=[chosen for chosen in destination.formats if chosen not in collections])

    targets = [path for song in songs for path in each.paths(song.stem)] if each.folder else []
    _refuse_clashes(targets)
    outputs.reads(audio, *(Path(song.result.audio.path) for song in songs if song.result.audio.path))
    outputs.check(filter(None, [*targets, destination.file, *collections.values()]))

    def located(song: Saved) -> Result:
        result = finder.located(song)
        outputs.reads(Path(result.audio.path or ""))
        return result

    with each.stream(outputs, tally.show) as add:
        for song in songs:
            with _reported(tally):
                links_audio = any(chosen.module in LINKING for chosen in each.formats)
                _write(song, located(song) if links_audio else song.result, each, outputs, add)
    for chosen, path in collections.items():
        writer, tracks = importlib.import_module(f"msa_cli.formats.write.{chosen.module}"), []
        for song in songs:
            with _reported(tally):
                _check_sections(song, chosen)
                result = located(song) if chosen.module in LINKING else _named(song, finder)
                tracks.append(writer.track(with_times_for(result, chosen)))
        if tracks:
            with Destination([chosen], path).stream(outputs, tally.show) as add:
                add(writer.collection(tracks).encode(errors="backslashreplace"))


def _tag_copies(
    songs: Sequence[Saved],
    finder: AudioFinder,
    output: str | None,
    outputs: Outputs,
    tally: Tally,
    *,
    offset: float,
    several: bool,
) -> None:
    """Copy the audio of each song, with Serato's tags. In a folder, a copy is named as its result is."""
    from msa_cli.formats.write.serato import save_copy

    if output is None or output == "-":
        raise ConfigError("-f serato writes copies of the audio: give -o DIR")
    results = [finder.located(song) for song in songs]
    originals, targets = [Path(result.audio.path or "") for result in results], [Path(output)]
    if several or output.endswith(("/", os.sep)) or Path(output).is_dir() or not Path(output).suffix:
        outputs.folder(output)
        targets = [Path(output, song.stem + audio.suffix) for song, audio in zip(songs, originals, strict=True)]
    _refuse_clashes(targets)
    outputs.reads(*originals)
    outputs.check(targets, audio=True)
    for result, target in zip(results, targets, strict=True):
        with _reported(tally):
            save_copy(shifted(result, offset), target, outputs)


def _refuse_clashes(targets: Sequence[Path]) -> None:
    if clashes := [path for path, count in Counter(targets).items() if count > 1]:
        raise ConfigError(f"{clashes[0]}: two results would be written there; convert them to different folders")


def _collections(destination: Destination) -> dict[Format, Path | None]:
    """The formats that take all songs together, each with its file, or None for stdout."""
    together = [chosen for chosen in destination.formats if chosen.module in _COLLECTIONS]
    if not (folder := destination.folder):
        return dict.fromkeys(together, destination.file)
    return {chosen: folder / name for chosen in together if (name := _COLLECTIONS[chosen.module])}


def _named(song: Saved, finder: AudioFinder) -> Result:
    """An annotation goes by its own file. A result with no artist or title gets those of its audio, if found."""
    from msa_cli.audio.tags import read_tags

    audio = song.result.audio
    if not (audio.artist or audio.title):
        tags = read_tags(Path(finder.located(song).audio.path or ""))
        audio = replace(audio, artist=tags.artist or None, title=tags.title or None)
    return replace(song.result, audio=replace(audio, path=audio.path or str(song.source)))


def _check_sections(song: Saved, chosen: Format) -> None:
    if not song.result.sections and chosen.module not in _WITHOUT_SECTIONS:
        raise InputError(f"{song.source}: holds no sections")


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
                    songs += read_piped(path) if is_stream(path) else read_saved(path, folder)
            if (len(songs), len(tally.failed)) == before:
                raise InputError(f"{given}: holds no results; `msa segment AUDIO -o DIR` makes them")
    for song in songs:
        for warning in song.result.warnings if song.result.audio.path is None else ():  # repairs made in reading
            tally.warn(f"{song.source}: {warning}")
    return songs


def _destination(output: str | None, names: Sequence[str], outputs: Outputs, several: bool) -> Destination:
    """As for every command, except that one file or stdout can take several results in some formats."""
    fitting = [name for name, known in FORMATS.items() if (output or "").lower().endswith(known.suffix)]
    asked = set(names) or set(sorted(fitting, key=lambda name: len(FORMATS[name].suffix))[-1:])
    collecting = [{name} for name, known in FORMATS.items() if known.module in (*_COLLECTIONS, "jsonl")]
    together = asked in collecting and (output in (None, "-") or bool(Path(output or "").suffix))
    if several and not together and asked and not names and not Destination.choose(output, names, outputs).folder:
        suffixes = ", ".join(FORMATS[name].suffix for [name] in collecting)
        raise ConfigError(f"{output}: only {suffixes} hold several results; give -o DIR -f {asked.pop()}")
    return Destination.choose(output, names, outputs, several=several and not together)


def _write(song: Saved, located: Result, destination: Destination, outputs: Outputs, add: Show) -> None:
    """``located`` is the song's result with the present path of its audio, for the formats that point to it."""
    for chosen in destination.formats:
        _check_sections(song, chosen)
        one = replace(destination, formats=[chosen])
        [content] = one.rendered(located if chosen.module in LINKING else song.result, song.stem)
        if one.folder:
            own = Ledger(one.folder, [chosen.suffix], outputs).is_unedited(song.stem, chosen.suffix)
            outputs.write(one.paths(song.stem)[0], content, own=own)
        else:
            add(content)
