"""``msa convert``: saved results and annotations in other formats."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from msa_cli.batch.destination import Destination, names_a_folder
from msa_cli.batch.inputs import Tally, is_stream
from msa_cli.batch.naming import InputFile
from msa_cli.batch.saved import AudioFinder, Saved, find_results, read_piped, read_saved
from msa_cli.errors import ConfigError, InputError, OutputError, warn
from msa_cli.formats import FORMATS, SERATO, Format, format_by_suffix, with_times_for
from msa_cli.formats.exporting import shifted
from msa_cli.formats.read.edits import with_edits
from msa_cli.formats.read.json_result import check_chart
from msa_cli.results import Result
from msa_cli.storage.outputs import Outputs
from msa_cli.storage.record import real
from msa_cli.tasks.chart.sheet import on_paper
from msa_cli.tasks.chart.writers import SAVED_CHART_FORMATS

_KNOWN = FORMATS | SAVED_CHART_FORMATS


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
    paper: str | None = None,
) -> None:
    """Write ``results``, which are files, folders or ``-``, as ``-o`` and ``-f`` say. ``audio`` is where theirs is."""
    songs = _read(results, outputs, tally, partial(_is_output, output=output, formats=formats, outputs=outputs))
    if not songs:
        return
    several = len(songs) > 1 or len(results) > 1 or results[0].is_dir()
    if audio and not audio.is_dir() and len(songs) > 1:
        raise ConfigError(f"--audio {audio}: is one file, but there are {len(songs)} results; give a folder")
    finder = AudioFinder(audio)
    outputs.reads(audio, *(Path(song.result.audio.path) for song in songs if song.result.audio.path))
    if SERATO in formats:
        if set(formats) != {SERATO} or fps is not None:
            raise ConfigError("-f serato writes copies of the audio: give it no other format, and no --fps")
        songs = list(_located(songs, finder, outputs, tally))
        _tag_copies(songs, output, outputs, tally, offset=offset or 0.0, several=several)
        return
    destination = _destination(output, formats, outputs, several).shifted(offset, fps)
    if paper and "pdf" not in (chosen.name for chosen in destination.formats):
        raise ConfigError("--paper is for a printed chart: give -f pdf or -o FILE.pdf")
    collections = _collections(destination) if several else {}
    each = replace(destination, formats=[chosen for chosen in destination.formats if chosen not in collections])
    if any(chosen.links_audio for chosen in destination.formats):
        songs = list(_located(songs, finder, outputs, tally))
    placed = list(_placed(songs, lambda _: each, outputs, tally))
    outputs.check(filter(None, {destination.file, *collections.values()}))

    with each.stream(outputs, tally.show) as add:
        for song, name in placed:
            with _reported(tally):
                for chosen in each.formats:
                    one = replace(each, formats=[chosen])
                    [content] = one.rendered(_result_for(song, chosen, paper), name)
                    if one.folder:
                        outputs.write(one.paths(name)[0], content, origin=song.origin)
                    else:
                        add(content)
    for chosen, path in collections.items():
        assert chosen.collection
        tracks = []
        for song in songs:
            with _reported(tally):
                result = _result_for(song, chosen, paper)
                named = result if chosen.links_audio else _named(replace(song, result=result), finder)
                tracks.append(chosen.collection.track(with_times_for(named, chosen)))
        if tracks:
            with Destination([chosen], path).stream(outputs, tally.show) as add:
                add(chosen.collection.content(tracks))


def _located(songs: Sequence[Saved], finder: AudioFinder, outputs: Outputs, tally: Tally) -> Iterator[Saved]:
    """The songs with the present path of their audio. One whose audio has been replaced is reported and left out."""
    from msa_cli.audio.fingerprint import require_same_sound

    for song in songs:
        located = finder.located(song)
        outputs.reads(Path(located.audio.path or ""))
        with _reported(tally):
            if not outputs.force:
                require_same_sound(located.audio)
            yield replace(song, located=located)


def _tag_copies(
    songs: Sequence[Saved], output: str | None, outputs: Outputs, tally: Tally, *, offset: float, several: bool
) -> None:
    """Copy the audio of each song, with Serato's tags. In a folder, a copy is named as its result is."""
    from msa_cli.formats.dj.serato import save_copy

    if output is None or output == "-":
        raise ConfigError("-f serato writes copies of the audio: give -o DIR")
    folder = outputs.folder(output) if several or names_a_folder(output) or not Path(output).suffix else None

    def destination(song: Saved) -> Destination:
        copy = Format(SERATO, Path((song.located or song.result).name).suffix)
        return Destination([copy], None if folder else Path(output), folder)

    for song, name in list(_placed(songs, destination, outputs, tally, audio=True)):
        with _reported(tally):
            save_copy(
                shifted(song.located or song.result, offset),
                destination(song).paths(name)[0],
                outputs,
                song.origin if folder else None,
            )


def _placed(
    songs: Sequence[Saved],
    destination: Callable[[Saved], Destination],
    outputs: Outputs,
    tally: Tally,
    *,
    audio: bool = False,
) -> Iterator[tuple[Saved, str]]:
    """Each song with a name that is free in its destination's folder, if there is one. Its files there are checked."""
    for song in songs:
        source = InputFile(song.source, song.stem, song.stem + (Path(song.result.name).suffix or song.source.suffix))
        try:
            name = destination(song).free_name(source, song.origin, outputs)
        except OutputError as error:
            tally.fail(f"{song.source}: {error}")
            continue
        outputs.check(destination(song).paths(name) if destination(song).folder else (), audio=audio)
        yield song, name


def _is_output(path: Path, *, output: str | None, formats: Sequence[str], outputs: Outputs) -> bool:
    """Whether an earlier run wrote this file, in a place and a format that this run writes too."""
    if output is None or not real(path).is_relative_to(real(Path(output))):
        return False
    suffixes = tuple(_KNOWN[name].suffix for name in formats or ["json"] if name in _KNOWN)
    return (real(path) == real(Path(output)) or path.name.endswith(suffixes)) and outputs.wrote(path)


def _collections(destination: Destination) -> dict[Format, Path | None]:
    """The formats that take all songs together, each with its file, or None for stdout."""
    together = {chosen: chosen.collection.file_name for chosen in destination.formats if chosen.collection}
    if folder := destination.folder:
        return {chosen: folder / name for chosen, name in together.items() if name}
    return dict.fromkeys(together, destination.file)


def _named(song: Saved, finder: AudioFinder) -> Result:
    """The result for a catalogue: an annotation has its own file's path, and missing tags are read from the audio."""
    from msa_cli.audio.tags import read_tags

    audio = song.result.audio
    if not (audio.artist or audio.title):
        tags = read_tags(Path(finder.located(song).audio.path or ""))
        audio = replace(audio, artist=tags.artist or None, title=tags.title or None)
    return replace(song.result, audio=replace(audio, path=audio.path or str(song.source)))


def _result_for(song: Saved, chosen: Format, paper: str | None) -> Result:
    if chosen.needs and not getattr(song.result, chosen.needs):
        raise InputError(f"{song.source}: holds no {chosen.needs}")
    result = song.located if song.located and chosen.links_audio else song.result
    if chosen.name not in ("json", "jsonl"):
        with suppress(ConfigError):  # hints that cannot be read do not matter here
            edited = with_edits(result, may_be_edited=chosen.needs == "chords")
            result = replace(result, sections=edited.sections, chords=edited.chords)
    if chosen.needs == "chords":
        check_chart(result, str(song.source))
        return on_paper(result, paper)
    return result


@contextmanager
def _reported(tally: Tally) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        tally.fail(str(error))


def _read(inputs: Sequence[Path], outputs: Outputs, tally: Tally, is_output: Callable[[Path], bool]) -> list[Saved]:
    songs: list[Saved] = []
    for given in dict.fromkeys(inputs):
        before, folder = (len(songs), len(tally.failed)), given if given.is_dir() else None
        with _reported(tally):
            for path in find_results(given, is_output) if folder else [given]:
                outputs.reads(path)
                with _reported(tally):
                    songs += read_piped(path) if is_stream(path) else read_saved(path, folder)
            if (len(songs), len(tally.failed)) == before:
                raise InputError(f"{given}: holds no results; `msa segment AUDIO -o DIR` makes them")
    for song in songs:
        for warning in song.result.warnings if song.result.audio.path is None else ():  # repairs made in reading
            warn(f"{song.source}: {warning}")
    return songs


def _destination(output: str | None, names: Sequence[str], outputs: Outputs, several: bool) -> Destination:
    """Apply ``-o`` and ``-f`` as every command does, but let a format that collects results put several in one file."""
    by_suffix = format_by_suffix(Path(output or ""), _KNOWN)
    collecting = {name: known.suffix for name, known in _KNOWN.items() if known.collection or name == "jsonl"}
    asked = set(names) or {by_suffix or ""}
    together = len(asked) == 1 and asked <= collecting.keys() and (output in (None, "-") or Path(output or "").suffix)
    if several and not together and by_suffix and not names and not names_a_folder(output or ""):
        suffixes = ", ".join(collecting.values())
        raise ConfigError(f"{output}: only {suffixes} hold several results; give -o DIR -f {by_suffix}")
    return Destination.choose(output, names, outputs, several=several and not together, known=_KNOWN)
