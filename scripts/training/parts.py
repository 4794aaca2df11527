"""The parts of `scripts/train`. Every figure is on pieces that the model behind it has not seen."""

import subprocess
import tempfile
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from benchmarks.measuring import print_table
from rich.console import Console
from rich.progress import track

import msa_cli
from msa_cli.audio import mono
from msa_cli.evaluation import scores
from msa_cli.results import Section
from msa_cli.storage.atomic import atomic_file
from msa_cli.structure.learned import boundaries, form
from msa_cli.structure.learned.similarities import FAMILIES
from training import stages, validation, weights_file
from training.corpus import Corpus, Example
from training.priors import count_priors

_SURFACE = ("length", "time", "piece", "level")


def _examples(arguments: Namespace) -> tuple[Corpus, list[Example]]:
    corpus = Corpus(arguments.data, arguments.work)
    corpus.render_plain()
    return corpus, [corpus.example(job) for job in track(corpus.jobs(), "Evidence", console=Console(stderr=True))]


def _cells(found: Mapping[Example, list[Section]], *, inner: bool = False) -> list[str]:
    cells = []
    for kind in validation.SETS:
        rows = [validation.boundary_figures(e.labels[kind], s) for e, s in found.items() if kind in e.labels]
        cells.append("{:.1f} / {:.1f}".format(*np.mean(rows, axis=0)[2 * inner :]))
    return cells


def _learned(
    examples: Sequence[Example], models: stages.Models, rendering: str, pick: stages.Pick = boundaries.chosen
) -> dict[Example, list[Section]]:
    chosen = (example for example in examples if example.rendering == rendering)
    return {example: validation.on_lines(example, stages.found_lines(example, models, pick)) for example in chosen}


def _preset(corpus: Corpus, examples: Sequence[Example], name: str, **overrides: str) -> dict[Example, list[Section]]:
    plain = (example for example in examples if example.rendering == "plain")
    return {e: msa_cli.analyze(corpus.plain(e.piece), name, overrides=overrides).sections for e in plain}


def weights(arguments: Namespace) -> None:
    corpus, examples = _examples(arguments)
    models = stages.train_boundaries(examples, count_priors(arguments.data / "song-forms/harmonix"))
    stages.train_labels(examples, models)
    with atomic_file(arguments.output) as file:
        file.write(weights_file.as_text(models[None], corpus.pieces).encode())
    runs = {"`cbm`": _preset(corpus, examples, "cbm"), "`default`": _learned(examples, models, "plain")}
    runs["`model-free`"] = _learned(examples, models, "model-free")
    rows = [[name, *_cells(found)] for name, found in runs.items()]
    rows += [[f"{name}, without the ends", *_cells(found, inner=True)] for name, found in runs.items()]
    print_table(["F0.5 / F3", *validation.SETS.values()], rows)
    figures = validation.form_figures([example for example in examples if example.rendering == "plain"], models)
    print_table(["Measure", "Mean"], [[name, " / ".join(f"{v:.3f}" for v in row)] for name, row in figures.items()])


def ablation(arguments: Namespace) -> None:
    corpus, examples = _examples(arguments)
    plain = [example for example in examples if example.rendering == "plain"]
    rows = [
        [
            "β-NTD with the published score",
            *_cells(_preset(corpus, plain, "default", **{"segmentation.score": "blocks"})),
        ]
    ]

    def add(title: str, seen: Sequence[Example], sources: Sequence[str]) -> stages.Models:
        models = stages.train_boundaries(seen, {}, lambda name: name.split(".")[0] in sources)
        rows.append([title, *_cells(_learned(plain, models, "plain", boundaries.peaks))])
        return models

    ntd, harmony, sound = ((family, *views) for family, views in FAMILIES.items())
    everything = _SURFACE + ntd + harmony + sound
    add("Learned, with no autosimilarity", examples, _SURFACE)
    add("Learned, with the β-NTDs alone", examples, _SURFACE + ntd)
    add("Learned, with all views but the β-NTDs", examples, _SURFACE + harmony + sound)
    add("All, trained on plain renderings alone", plain, everything)
    models = add("All", examples, everything)

    for title, on_downbeats in (("The first pass alone", False), ("The first pass, on downbeats alone", True)):
        found = {}
        for example in plain:
            lines = example.evidence.lines
            allowed = np.flatnonzero(lines.positions == 1) if on_downbeats and lines.positions.any() else None
            lattice = boundaries.by_length(
                example.evidence, form.style_of(example.evidence, models[example.fold]), allowed
            )
            inner = boundaries.peaks(lines.times, lattice.chances(lattice.scores(models[example.fold], "first")))
            found[example] = validation.on_lines(example, [0, *inner, len(lines)])
        rows.append([title, *_cells(found)])
    print_table(["F0.5 / F3", *validation.SETS.values()], rows)


def stability(arguments: Namespace) -> None:
    """The shipped default on altered songs, against its own boundaries in the originals."""
    rows: dict[str, list[float]] = {}
    for song in sorted(path for path in (arguments.data / "songs").iterdir() if path.suffix != ".tsv"):
        own, samples = scores.boundaries(msa_cli.analyze(song)), mono.from_file(song).samples
        with tempfile.TemporaryDirectory() as scratch:
            again = Path(scratch, "again.mp3")
            subprocess.run(["ffmpeg", "-v", "error", "-i", song, "-vn", "-b:a", "128k", again], check=True)
            altered = {
                "As a 128 kbit/s MP3": (msa_cli.analyze(again), 0),
                "20 dB quieter, in 16 bits": (msa_cli.analyze(np.int16(samples * 3276), sample_rate=mono.RATE), 0),
                "After 1 s of silence": (msa_cli.analyze(np.pad(samples, (mono.RATE, 0)), sample_rate=mono.RATE), 1),
            }
        for title, (analysis, delay) in altered.items():
            times = np.unique(np.maximum(scores.boundaries(analysis) - delay, 0).round(2))
            rows.setdefault(title, []).append(validation.agreement(own, times))
    print_table(["F0.5", "Mean", "Lowest"], [[t, f"{np.mean(v):.3f}", f"{min(v):.3f}"] for t, v in rows.items()])
