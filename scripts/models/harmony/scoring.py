"""Cross-validated scores by mir_eval: every song is heard by a model that was trained without its fold."""

import subprocess
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import mir_eval
import numpy as np

import msa_cli
from benchmarks.measuring import print_table
from models.harmony.songs import Song
from msa_cli.bars.madmom.loading import load_weights
from msa_cli.bars.madmom.pickles import CHORDS
from msa_cli.config import load_config
from msa_cli.features.scaling import softmax
from msa_cli.harmony import cnn
from msa_cli.harmony.network import MAJOR_QUALITIES, QUALITIES, HarmonyModel
from msa_cli.harmony.spelling import Key
from msa_cli.harmony.stage import HarmonyEstimate, estimate_harmony, with_chord_network, with_harmony, with_keys
from msa_cli.results import AudioInfo, Result, Section
from msa_cli.tasks.inputs import open_recording

MEASURES = ("root", "majmin", "sevenths")
VARIANTS = {"`msa chart`": {}, "Without votes": {"vote": False}}
_TRIADS = [*(root * len(QUALITIES) + quality for root in range(12) for quality in (0, MAJOR_QUALITIES)), -1]


def chord_scores(song: Song, intervals: np.ndarray, labels: list[str]) -> list[float]:
    """``MEASURES``, as ``mir_eval.chord.evaluate`` takes them."""
    intervals, labels = mir_eval.util.adjust_intervals(intervals, labels, *song.intervals.flat[[0, -1]], "N", "N")
    spans, reference, estimate = mir_eval.util.merge_labeled_intervals(song.intervals, song.chords, intervals, labels)
    seconds: dict[tuple[str, str], float] = {}  # each pair of labels is compared once
    for pair, length in zip(zip(reference, estimate, strict=True), np.diff(spans).ravel(), strict=True):
        seconds[pair] = seconds.get(pair, 0) + length
    pairs, weights = list(zip(*seconds, strict=True)), np.array(list(seconds.values()))
    return [mir_eval.chord.weighted_accuracy(getattr(mir_eval.chord, name)(*pairs), weights) for name in MEASURES]


def result_scores(song: Song, result: Result) -> list[float]:
    spans = result.chords
    return chord_scores(song, np.array([(span.start, span.end) for span in spans]), [span.chord for span in spans])


def billboard(songs: list[Song], models: dict[int, HarmonyModel]) -> None:
    """There is no audio to track, and the labels' bars would give the changes away: so there are no beats.

    Keys are found with no sections, and again with the labelled ones. Those that ``msa`` finds lie between the two.
    """
    scores = {name: [] for name in VARIANTS}
    tonics = {"None": [], "Labelled": []}
    for song in songs:
        harmony = HarmonyEstimate.of_chroma(song.chroma, song.duration, models[song.fold])
        form = Result(audio=AudioInfo(None, song.duration))
        for name, options in VARIANTS.items():
            result = with_harmony(form, harmony, **options)
            scores[name].append(result_scores(song, result))
        if song.tonics:
            sections = [Section(*span) for span in pairwise([*song.sections, song.duration])]
            tonics["None"].append(_tonic_scores(song, result))
            tonics["Labelled"].append(_tonic_scores(song, with_keys(replace(form, sections=sections), harmony)))
    _print_means(f"Billboard, {len(songs)} songs", scores)
    rows = []
    for name, own in tonics.items():
        right, in_time, changes, found = np.array(own).T
        marked = [f"{found[changes == truth].sum():.0f} of {np.sum(changes == truth)}" for truth in (1, 0)]
        rows.append([name, f"{right.mean():.3f}", f"{in_time.mean():.3f}", *marked])
    print_table(["Sections", "Tonic, by song", "By time", "New tonic marked where there is one", "Elsewhere"], rows)


def renderings(songs: list[Song], models: dict[int, HarmonyModel], audio: Path, work: Path) -> None:
    """On the bars and sections that msa finds by default."""
    scores = defaultdict(list)
    for song in songs:
        path, model = audio / f"{song.name}.wav", models[song.fold]
        form = _form(path, work)
        own = HarmonyEstimate.of_notes(song.notes, form.duration, model)
        for name, options in VARIANTS.items():
            scores[name].append(result_scores(song, with_harmony(form, own, **options)))
        config = load_config("paper")
        others = {
            "The chroma network alone": HarmonyEstimate.of_chroma(song.chroma, form.duration, model),
            "With madmom's network too": with_chord_network(own, open_recording(path, None, config, True), config),
        }
        for name, harmony in others.items():
            if harmony.fallback is None:
                scores[name].append(result_scores(song, with_harmony(form, harmony)))
    if all((work / f"madmom/{song.name}.lab").exists() for song in songs):
        scores["madmom's CNN and CRF"] = [
            chord_scores(song, *mir_eval.io.load_labeled_intervals(str(work / f"madmom/{song.name}.lab")))
            for song in songs
        ]
    _print_means(f"RWC-Pop rendered from MIDI, {len(songs)} songs", scores)


def sung(folder: Path, work: Path) -> None:
    """Real songs have no labelled chords. So the triads are compared with those of madmom's network, decoded alike."""
    weights = load_weights(CHORDS)
    scores = {}
    for path in sorted(path for path in folder.iterdir() if path.suffix in (".mp3", ".ogg")):
        form = _form(path, work)
        recording = open_recording(path, None, load_config("default"), cache=True)
        own = estimate_harmony(recording)
        triads = softmax(cnn.triad_scores(recording.samples, recording.rate, own.tuning, weights))
        posteriors = np.zeros_like(own.posteriors)
        posteriors[:, _TRIADS] = triads
        times = np.arange(0, form.duration, 0.1)
        ours, theirs = (
            np.array([span.chord for span in spans])[np.searchsorted([span.end for span in spans], times)]
            for spans in (
                with_harmony(form, harmony, sevenths=False).chords
                for harmony in (own, replace(own, posteriors=posteriors))
            )
        )
        scores[path.stem] = [np.mean((ours == theirs)[theirs != "N"]), np.mean(ours == "N"), np.mean(theirs == "N")]
    scores["Mean"] = np.mean(list(scores.values()), axis=0)
    rows = [[name, *(f"{share:.3f}" for share in shares)] for name, shares in scores.items()]
    print_table(["Song", "Agreement with madmom's triads", "No chord", "No chord by madmom"], rows)


def run_madmom(songs: list[Song], python: Path, audio: Path, work: Path) -> None:
    (work / "madmom").mkdir(exist_ok=True)
    files = [audio / f"{song.name}.wav" for song in songs]
    subprocess.run([python, Path(__file__).with_name("madmom_side.py"), work / "madmom", *files], check=True)


def unpitched(songs: list[Song], models: dict[int, HarmonyModel]) -> None:
    keyed = [song.name for song in songs if HarmonyEstimate.of_notes(song.notes, song.duration, models[song.fold]).key]
    print(f"Of {len(songs)} drum parts, noises and files of speech, {len(keyed)} get a key.", *keyed, "\n")


def _form(audio: Path, work: Path) -> Result:
    if not (kept := work / f"forms/{audio.stem}.json").exists():
        kept.parent.mkdir(parents=True, exist_ok=True)
        msa_cli.analyze(audio).save(kept)
    return msa_cli.load(kept)


def _tonic_scores(song: Song, result: Result) -> tuple[bool, float, bool, bool]:
    """Whether the key has the tonic that lasts longest; the share of time that is right; whether each changes."""
    frames = np.arange(len(song.chroma))
    labelled = song.tonic_at(frames)
    changes = len(set(labelled)) > 1
    if not result.keys:
        return False, 0.0, changes, False
    owners = np.searchsorted([span.start for span in result.keys], frames * song.duration / len(frames), "right") - 1
    found = np.array([Key.named(span.key).tonic for span in result.keys])[owners]
    return (
        Key.named(result.key).tonic == np.bincount(labelled).argmax(),
        np.mean(found == labelled),
        changes,
        len(set(found)) > 1,
    )


def _print_means(title: str, scores: dict[str, list[list[float]]]) -> None:
    print_table(
        [title, *MEASURES], [[name, *(f"{v:.3f}" for v in np.mean(rows, axis=0))] for name, rows in scores.items()]
    )
