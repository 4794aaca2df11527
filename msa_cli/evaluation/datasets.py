"""The datasets, and finding their tracks anywhere below a folder."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from msa_cli.batch.finding import Walk, is_folder, looks_like_audio
from msa_cli.errors import ConfigError, InputError
from msa_cli.evaluation import layouts, metadata, scores
from msa_cli.evaluation.layouts import AUDIO, BEATS, METADATA, VOCALS, FileRole, Layout
from msa_cli.evaluation.sources import SOURCES, Archive
from msa_cli.formats.read.annotations import read_annotation, read_vocals, with_functions
from msa_cli.formats.read.functions import with_standard_functions
from msa_cli.results import Result
from msa_cli.runtime.machine import shell_word
from msa_cli.storage.folders import data_dir

_NEAR_TITLES = 0.8  # by difflib's ratio

_TrackFiles = dict[str, list[tuple[int, Path]]]  # for each kind of file, the rank and the path of each
_Files = dict[str, _TrackFiles]


@dataclass(frozen=True)
class Dataset:
    """A dataset that ``msa`` knows. ``size`` is its published number of tracks, and None for a user's folder."""

    name: str
    about: str
    size: int | None
    annotations: tuple[str, ...]  # the first is the default
    layout: Layout
    wanted: str  # what to bring, for a user who has none of it
    artist: str | None = None  # of every track


DATASETS = {
    dataset.name: dataset
    for dataset in (
        Dataset(
            "rwc-pop",
            "RWC Popular Music Database",
            100,
            ("mirex10", "aist", "semlab"),
            layouts.rwc_pop,
            "RWC_P001.wav and RM-P001.BLOCKS.lab (mirex10), RM-P001.CHORUS.TXT (aist) or RM-P001.SEMLAB_R.lab (semlab)",
        ),
        Dataset(
            "salami",
            "SALAMI, public annotations",
            1359,
            ("uppercase", "lowercase", "functions"),
            layouts.salami,
            "2.mp3 and annotations/2/parsed/textfile1_uppercase.txt",
        ),
        Dataset(
            "harmonix",
            "The Harmonix Set",
            912,
            ("segments",),
            layouts.harmonix,
            "0001_12step.mp3 and segments/0001_12step.txt",
        ),
        Dataset(
            "beatles",
            "The Beatles, labelled by Isophonics",
            180,
            ("isophonics",),
            layouts.beatles,
            "02_-_Misery.wav and seglab/The Beatles/01_-_Please_Please_Me/02_-_Misery.lab",
            "The Beatles",
        ),
        Dataset(
            "folder", "Your own audio and annotations", None, ("labels",), layouts.by_name, "song.mp3 and song.lab"
        ),
    )
}


@dataclass(frozen=True)
class Track:
    """The files of one piece. ``annotator``, from 1, chooses among those of a JAMS file."""

    id: str
    audio: Path
    annotation: Path
    phrases: Path | None = None
    beats: Path | None = None
    annotator: int | None = None
    number: int | None = None  # its parity decides the fold
    warnings: tuple[str, ...] = ()
    functions: Path | None = None  # where they are a level of their own, as in SALAMI
    vocals: Path | None = None
    artist: str | None = None

    @property
    def files(self) -> list[Path | None]:
        return [self.audio, self.annotation, self.phrases, self.beats, self.functions, self.vocals]

    def reference(self, duration: float | None = None) -> Result:
        """Its sections with their functions in the standard spelling, and its phrases and vocals if it has any."""
        result = read_annotation(
            self.annotation, annotator=self.annotator, duration=duration, most_rows=scores.MOST_ROWS
        )
        told = ["is a result of msa, and is taken as the reference"] if result.provenance else result.warnings
        notes = [f"{self.annotation.name}: {warning}" for warning in told]
        phrases = read_annotation(self.phrases, duration=duration).sections if self.phrases else result.phrases
        vocals = read_vocals(self.vocals) if self.vocals else result.vocals
        sections = result.sections
        if self.functions:
            sections = with_functions(sections, read_annotation(self.functions, duration=duration).sections)
        result = replace(result, sections=sections, phrases=phrases, vocals=vocals, warnings=notes)
        return with_standard_functions(result, self.annotation)


@dataclass(frozen=True)
class DatasetFiles:
    """What a folder holds of a dataset: the tracks with audio and labels, and the names of those that lack one."""

    dataset: Dataset
    folder: Path
    annotations: str
    tracks: list[Track] = field(default_factory=list)
    without_audio: list[str] = field(default_factory=list)
    without_labels: list[str] = field(default_factory=list)
    unrecognised: list[str] = field(default_factory=list)  # audio files whose names are of no track
    problems: list[str] = field(default_factory=list)  # folders that could not be read
    notes: list[str] = field(default_factory=list)  # what was passed over without harm to the scores

    @property
    def size(self) -> int:
        found = len(self.tracks) + len(self.without_audio) + len(self.without_labels)
        return max(self.dataset.size or 0, found)

    @property
    def downloads(self) -> dict[str, Archive]:
        """The archives that would give tracks to a folder that has none."""
        if self.tracks or self.annotations != self.dataset.annotations[0]:
            return {}
        has_audio = self.without_labels and not self.without_audio
        archives = SOURCES.get(self.dataset.name, {})
        return {part: archive for part, archive in archives.items() if part == "labels" or not has_audio}


def home(dataset: Dataset) -> Path:
    """The folder of a dataset that is given none."""
    return data_dir() / dataset.name


def labels_are_sizes(annotation: Path) -> bool:
    """MIREX10 labels give the length of a block, not its identity."""
    return annotation.name.lower().endswith(".blocks.lab") or annotation.parent.name.lower() == "mirex10"


def find(
    dataset: Dataset, folder: Path | None = None, annotations: str | None = None, annotator: int | None = None
) -> DatasetFiles:
    """The tracks that have both audio and labels, in the order of their names, and those that lack one."""
    annotations = (annotations or dataset.annotations[0]).lower()
    if annotations not in dataset.annotations:
        raise ConfigError(f"{dataset.name} has no annotations {annotations}, only {', '.join(dataset.annotations)}")
    if folder is None and dataset.name == "folder":
        raise ConfigError("the dataset `folder` needs --data-dir DIR")
    if folder is not None and not is_folder(folder):
        raise InputError(f"{folder}: is not a folder")
    found = DatasetFiles(dataset, folder or home(dataset), annotations)
    if not is_folder(found.folder):
        return found
    files: _Files = defaultdict(lambda: defaultdict(list))
    for path, role in roles_in(found.folder, dataset.layout, found.problems):
        if role is None:
            found.unrecognised.append(path.relative_to(found.folder).as_posix())
        elif annotator is None or role.annotator in (None, annotator):
            files[role.track][role.kind].append((role.rank, path))
    about = metadata.read_metadata([path for _, path in files.pop("", {}).get(METADATA, ())], found.notes)
    if dataset.name == "salami":
        _join_rwc_pieces(files, about.rwc_pieces)
    guessed = _join_near_titles(files, annotations) if dataset.name == "beatles" else set()
    if dataset.name == "folder":
        files = _split_by_folder(files, found.folder)
    for name in sorted(files, key=natural_order):
        own = files[name]
        if own.get(AUDIO) and own.get(annotations):
            track = _track(name, own, dataset, annotations, annotator)
            artist = about.artists.get(name) or about.artists.get(name.rpartition("/")[2]) or dataset.artist
            doubt = [f"{track.audio.name} is taken for {track.annotation.stem}"] if name in guessed else []
            found.tracks.append(replace(track, artist=artist, warnings=(*track.warnings, *doubt)))
        elif own.get(AUDIO):
            found.without_labels.append(name)
        elif any(dataset.size or path.suffix in (".lab", ".jams") for _, path in own.get(annotations, ())):
            found.without_audio.append(name)
    return found


def find_tracks(
    name: str, folder: Path | None = None, annotations: str | None = None, annotator: int | None = None
) -> DatasetFiles:
    """``find`` for a dataset by its name, with an error if there is no track to work on."""
    if name not in DATASETS:
        raise ConfigError(f"{name}: no such dataset; the datasets are {', '.join(DATASETS)}")
    found = find(DATASETS[name], folder, annotations, annotator)
    if not found.tracks:
        raise nothing_found(found, own_folder=folder is not None)
    return found


def nothing_found(found: DatasetFiles, *, own_folder: bool) -> InputError:
    """Why there is no track, and what to do about it."""
    dataset, lacking = found.dataset, "no track of " + found.dataset.name
    if found.without_audio or found.without_labels:
        counts = f"{len(found.without_labels)} have only audio, {len(found.without_audio)} only labels"
        lacking = f"no track with both audio and {found.annotations} labels ({counts})"
    if found.unrecognised:
        lacking += f", and {len(found.unrecognised)} audio files of other names, such as {found.unrecognised[0]}"
    has_rwc_audio = any(name.startswith("RWC") for name in found.without_labels)
    if dataset.name == "salami" and found.without_audio and has_rwc_audio:
        advice = "RWC's audio needs SALAMI's metadata/id_index_rwc.csv there"
    elif archives := found.downloads:
        only = "" if "audio" in archives else " --labels-only"
        parts = [f"the {part} ({one.size_text}, {one.licence.partition(':')[0]})" for part, one in archives.items()]
        where = f" --data-dir {shell_word(found.folder)}" if own_folder else ""
        advice = f"get {' and '.join(parts)} with: msa dataset download {dataset.name}{only}{where}"
    else:
        advice = f"give --data-dir a folder with files such as {dataset.wanted}"
    return InputError(f"{found.folder}: holds {lacking}; {advice}")


def roles_in(folder: Path, layout: Layout, problems: list[str]) -> Iterator[tuple[Path, FileRole | None]]:
    """Each file below ``folder`` that has a role, and each audio file that has none."""
    layout = layouts.with_extras(layout)
    walk, top = Walk(wanted=lambda _: True, problems=problems), Path(folder.resolve().name)
    for path in walk.audio_in(folder):
        audio = path.suffix.lower() not in layouts.ANNOTATION_SUFFIXES and looks_like_audio(path)
        # macOS writes accents apart from their letters.
        role = layout(top / unicodedata.normalize("NFC", str(path.relative_to(folder))), audio)
        if role or audio:
            yield path, role


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts ``2`` before ``10``."""
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if n % 2 else (0, part)
        for n, part in enumerate(re.split(r"([0-9]+)", name))
    ]


def _join(files: _Files, name: str, into: str) -> None:
    for kind, items in files.pop(name).items():
        files[into].setdefault(kind, []).extend(items)


def _join_rwc_pieces(files: _Files, pieces: dict[str, str]) -> None:
    """SALAMI numbers RWC's pieces anew. A track takes the name that its audio has."""
    for number, piece in pieces.items():
        if number in files and piece in files:
            _join(files, *((piece, number) if files[number].get(AUDIO) else (number, piece)))


def _join_near_titles(files: _Files, annotations: str) -> set[str]:
    """Pair audio with the only labels of its number whose title is much the same, or without a number, of its title.

    Shops add to titles, cut them and spell them otherwise. Gives the tracks that were paired so.
    """

    def alike(audio: str, labels: str) -> bool:
        (number, _, title), (own_number, _, own_title) = audio.rpartition("_"), labels.rpartition("_")
        if number != own_number:
            return not number and title == own_title
        near = difflib.SequenceMatcher(None, title, own_title).ratio() >= _NEAR_TITLES
        return near or (min(len(title), len(own_title)) >= 5 and (title in own_title or own_title in title))

    paired = set()
    for audio in [name for name, own in files.items() if own.get(AUDIO) and not own.get(annotations)]:
        unpaired = (name for name, own in files.items() if own.get(annotations) and not own.get(AUDIO))
        if len(fitting := [name for name in unpaired if alike(audio, name)]) == 1:
            _join(files, audio, fitting[0])
            paired.add(fitting[0])
    return paired


def _split_by_folder(files: _Files, top: Path) -> _Files:
    """Where audio of one name stands in several folders, each is a track, with the files beside it."""
    apart = {}
    for name, own in files.items():
        folders = sorted({path.parent for _, path in own.get(AUDIO, ())})
        for folder in folders or [top]:
            beside = {
                kind: [item for item in items if item[1].parent == (folder / VOCALS if kind == VOCALS else folder)]
                for kind, items in own.items()
            }
            if len(folders) > 1:
                apart[(folder.relative_to(top) / name).as_posix()] = beside
            else:
                apart[name] = {kind: beside[kind] or items for kind, items in own.items()}
    return apart


def _track(name: str, files: _TrackFiles, dataset: Dataset, annotations: str, annotator: int | None) -> Track:
    chosen = {kind: min(items)[1] for kind, items in files.items() if items}
    notes = []
    for kind, noun in ((AUDIO, "audio files"), (annotations, "annotations")):
        ranks = [rank for rank, _ in files[kind]]
        if ranks.count(min(ranks)) > 1 or (len(ranks) > 1 and dataset.name == "folder"):
            notes.append(f"of its {len(ranks)} {noun}, {chosen[kind]} is used")
    labels = chosen[annotations]
    levels: dict[str, Path | None] = {}
    if dataset.name == "salami" and labels.suffix != ".jams":  # each annotator has a file
        annotator = None
    if annotations == "uppercase" and labels.suffix != ".jams":
        for field_name, kind in (("phrases", "lowercase"), ("functions", "functions")):
            same_rank = [path for rank, path in files.get(kind, ()) if rank == min(files[annotations])[0]]
            levels[field_name] = min(same_rank, default=None)
    beats = chosen.get(BEATS) or min((path for _, path in files[annotations] if path.suffix == ".jams"), default=None)
    number = re.match(r"(?:RWC_[A-Z])?([0-9]+)", name) if dataset.name in ("rwc-pop", "salami", "harmonix") else None
    return Track(
        name,
        chosen[AUDIO],
        labels,
        phrases=levels.get("phrases"),
        beats=beats,
        annotator=annotator,
        number=int(number[1]) if number else None,
        warnings=tuple(notes),
        functions=levels.get("functions"),
        vocals=chosen.get(VOCALS),
    )
