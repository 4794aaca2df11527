"""The documents of ``msa score`` and ``msa evaluate`` as text for people and as CSV."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from msa_cli.evaluation import published, song_scores
from msa_cli.evaluation.datasets import DatasetFiles
from msa_cli.evaluation.scores import BOUNDARY_NAMES, DEVIATION_NAMES, F_NAMES, MARGIN, METRE_NAMES, Scores
from msa_cli.formats.write.table import as_csv, columns
from msa_cli.storage.text import one_line

Document = Mapping[str, Any]

_HEADINGS = dict(zip(BOUNDARY_NAMES, ("P0.5", "R0.5", "F0.5", "P3", "R3", "F3"), strict=True)) | {
    "Pairwise F-measure": "Pairwise",
    "NCE F-measure": "NCE",
    "L-Measure": "L",
}
_HEADINGS |= dict(zip(song_scores.NAMES, ("Accuracy", "Functions", "Chorus", "Voice", "Pre-chorus"), strict=True))
_OF_STRUCTURE = tuple(_HEADINGS)
_HEADINGS |= {
    "Pairwise Precision": "Pair P",
    "Pairwise Recall": "Pair R",
    "NCE Over": "Over",
    "NCE Under": "Under",
    "F-measure@8.0": "F8",
}
_UNITS = dict.fromkeys(DEVIATION_NAMES, "s") | {"Mutual Information": "nats"}
_NOT_SCORED = {
    "without_audio": "for want of audio",
    "without_labels": "for want of labels",
    "without_estimate": "for want of an estimate",
    "unrecognised": "as the audio's name is not one of the dataset's",
}
_MOST_NAMED = 8
_OF_SONGS = set(song_scores.NAMES) - {"Function accuracy"}
_SIGNIFICANT = 0.05


def runs_of(document: Document) -> list[Document]:
    """The document of one run is that run."""
    return document.get("runs") or [document]


def pair_title(trim: bool) -> str:
    return f"Scores, {_trimming(trim)}"


def pair_rows(scores: Mapping[str, float | None]) -> list[tuple[str, str]]:
    return [
        (name, f"{value:.3f} {_UNITS[name]}" if name in _UNITS else f"{_percent(value)} %")
        for name, value in scores.items()
        if value is not None
    ]


def pair_text(scores: Mapping[str, float | None], *, trim: bool) -> str:
    """The scores of one estimate, a line each."""
    lines = [pair_title(trim), "", *columns(pair_rows(scores), "<<")]
    if scores["Pairwise F-measure"] is None:
        lines += ["", "No label scores: one side's labels are missing, or are block sizes."]
    return "\n".join(lines) + "\n"


def text(document: Document, *, table1: bool = False) -> str:
    """The report on many tracks: a row for each track, or with several runs for each run; and what was not scored."""
    runs = runs_of(document)
    if table1:
        blocks = [_table_1(runs, bool(document["published"])), _ceilings(runs), _comparisons(document["comparisons"])]
    elif len(runs) == 1:
        names = _shown(runs)
        rows = [[track["id"], *_cells(track["scores"], names)] for track in document["tracks"]]
        blocks = [_aligned(["Track", *headings(names)], [*rows, [], *_means(document, names)])]
    else:
        header, *rows = summary_rows(document)
        blocks = [_aligned(header, rows), summary_notes(document)]
    if document.get("published") and not table1:
        rows = [[row["method"], *_cells(row["scores"], BOUNDARY_NAMES)] for row in document["published"]]
        blocks.append(_aligned(["Published: real audio, 100 songs", *headings(BOUNDARY_NAMES)], rows))
    blocks = [title(runs), *blocks, _choices(runs), _faults(runs)]
    return "\n\n".join("\n".join(map(one_line, block)) for block in blocks if block) + "\n"


def main_scores(runs: Sequence[Document]) -> list[str]:
    """The scores by which runs are compared, the boundaries' F-measures first."""
    shown = _shown(runs)
    settings = (run["protocol"].get("config", {}).get("segmentation", {}) for run in runs)
    names_nothing = all(own.get("score") == "blocks" for own in settings)  # the published methods find no functions
    others = [name for name in shown if name == "Pairwise F-measure" or (name in _OF_SONGS and not names_nothing)]
    return [name for name in shown if name.startswith("F-measure@")] + others


def summary_rows(document: Document) -> list[list[str]]:
    """The headings, and a row for each run. The first two scores have their interval and the paired test in full."""
    runs = runs_of(document)
    names = main_scores(runs)
    tests = {compared["name"]: compared for compared in document.get("comparisons", ())}
    header = ["Config" if "dataset" in runs[0]["protocol"] else "Estimates"]
    for heading in headings(names[:2]):
        header += [heading, "95 % interval", *(["Δ", "p"] if tests else [])]
    rows = [[*header, *(f"{heading} " for heading in headings(names[2:]))]]
    for run in runs:
        test = tests.get(run["name"], {"difference": {}, "p": {}})
        row = [run["name"]]
        for name in names[:2]:
            ends = run["interval"].get(name)
            row += [_percent(run["mean"].get(name)), f"{_percent(ends[0])} to {_percent(ends[1])}" if ends else ""]
            row += [_signed(test["difference"].get(name)), _p_value(test["p"].get(name))] if tests else []
        for name in names[2:]:
            p = test["p"].get(name)
            row.append(_percent(run["mean"].get(name)) + ("*" if p is not None and p < _SIGNIFICANT else " "))
        rows.append(row)
    return rows


def summary_notes(document: Document) -> list[str]:
    """What a reader of ``summary_rows`` must know: what was tested, and which means are no fair test."""
    runs = runs_of(document)
    names = main_scores(runs)
    notes = []
    if len(runs) > 1:
        starred = f"; * marks p < {_SIGNIFICANT}" if names[2:] else ""
        notes.append(f"Δ is the paired difference from the first row, and p its Wilcoxon test, uncorrected{starred}")
    for run in runs:
        if trained := run.get("trained_on", {}).get("count"):
            fair = run["not_trained_on"]
            means = ", ".join(f"{_HEADINGS[name]} {_percent(fair['mean'].get(name))}" for name in names[:2])
            others = f"; on the other {fair['count']} it scores {means}" if fair["count"] else ""
            notes.append(f"{run['name']} was trained on {trained} of these tracks{others}")
    return notes


def table_1_rows(runs: Sequence[Document]) -> list[list[str]]:
    """The headings, and each run's boundary scores under the name that Marmoret et al. give its method."""
    rows = [["", *headings(BOUNDARY_NAMES)]]
    for run in runs:
        method = published.TABLE_1[run["name"]][0] if run["name"] in published.TABLE_1 else run["name"]
        rows.append([method, *_cells(run["mean"], BOUNDARY_NAMES)])
    return rows


def check_text(found: DatasetFiles, faults: Mapping[str, str]) -> str:
    """The report of ``msa dataset check``, from the fault of each track that has one."""
    beats = sum(track.beats is not None for track in found.tracks)
    lacking = {"No audio": found.without_audio, "No labels": found.without_labels, "Unknown names": found.unrecognised}
    lines = [
        f"{found.folder}: {len(found.tracks)} of {found.size} tracks have audio and labels, {beats} of them beats",
        *(f"{what} ({len(names)}): {first_few(names)}" for what, names in lacking.items() if names),
        *found.problems,
        *(f"{track}: {fault}" for track, fault in faults.items()),
        f"{len(found.tracks) - len(faults)} in order, {len(faults)} with a fault",
    ]
    return "\n".join(map(one_line, lines))


def csv(document: Document) -> str:
    """A row for each track, whether it was scored or not, then rows for the means."""
    runs = runs_of(document)
    names = list(dict.fromkeys(name for run in runs for name in run["mean"]))
    groups = {group: list(dict.fromkeys(n for run in runs for n in run[group])) for group in ("inner", "ceiling")}
    rows: list[Sequence[object]] = [
        ["id", "config", *names, *(f"{g} {n}" for g in groups for n in groups[g]), "trim", "trained_on", "problem"]
    ]
    for run in runs:

        def add(what: str, scores: Scores, more: Document, problem: str = "", run: Document = run) -> None:
            others = [more.get(group, {}).get(name) for group in groups for name in groups[group]]
            trained = more.get("trained_on") if "id" in more else None
            rows.append(
                [what, run["name"], *map(scores.get, names), *others, run["protocol"]["trim"], trained, problem]
            )

        misfits = {misfit["id"]: misfit["warning"] for misfit in run["misfits"]}
        for track in run["tracks"]:
            add(track["id"], track["scores"], track, misfits.get(track["id"], ""))
        for failure in run["failed"]:
            add(failure["id"], {}, {}, failure["error"])
        add("mean", run["mean"], run, f"{_count(run)} scored" if run["count"] < run["protocol"]["size"] else "")
        for side, what in enumerate(("interval low", "interval high")):
            add(what, {name: ends and ends[side] for name, ends in run["interval"].items()}, {})
        for group in ("trained_on", "not_trained_on"):
            if run.get(group, {}).get("count"):
                add(f"mean {group}", run[group]["mean"], run[group])
    return as_csv(rows)


def first_few(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _shown(runs: Sequence[Document]) -> list[str]:
    defined = dict.fromkeys(name for run in runs for name, value in run["mean"].items() if value is not None)
    wanted = _OF_STRUCTURE if runs[0]["protocol"]["task"] == "structure" else METRE_NAMES
    return [name for name in wanted if name in defined]


def title(runs: Sequence[Document]) -> list[str]:
    """Two lines: the data and how much of it was scored; and the protocol."""
    protocol = runs[0]["protocol"]
    counts = {_count(run) for run in runs}
    scored = counts.pop() if len(counts) == 1 else "; ".join(f"{run['name']}: {_count(run)}" for run in runs)
    if "dataset" not in protocol:
        named = f"{', '.join(run['name'] for run in runs)}: " if not counts else ""
        return [f"{named}{scored} scored", f"Per cent, {_trimming(protocol['trim'])}"]
    labels = f", {protocol['annotations']} labels" if protocol["dataset"] != "folder" else ""
    config = f", config {runs[0]['name']}" if len(runs) == 1 else ""
    bars = f"; {protocol['bars']} bars" if protocol["task"] == "structure" else ""
    return [f"{protocol['dataset']}{labels}{config}: {scored} scored", f"Per cent, {_trimming(protocol['trim'])}{bars}"]


def _count(run: Document) -> str:
    return f"{run['count']} of {run['protocol']['size']} tracks"


def _trimming(trim: bool) -> str:
    return f"{'trimmed' if trim else 'untrimmed'}: the first and last boundary {'are left out' if trim else 'count'}"


def _means(run: Document, names: Sequence[str]) -> Iterator[list[str]]:
    if not run["count"]:
        return
    yield [f"Mean of {run['count']}", *_cells(run["mean"], names)]
    if any(run["counts"].get(name, 0) != run["count"] for name in names):
        yield ["  tracks that have the score", *(str(run["counts"].get(name, 0)) for name in names)]
    if run["count"] > 1:
        for side, what in enumerate(("  95 % interval, from", "  to")):
            yield [what, *_cells({name: ends and ends[side] for name, ends in run["interval"].items()}, names)]
    for group, what in (("trained_on", "trained on"), ("not_trained_on", "not trained on")):
        if group in run and (run[group]["count"] or group == "not_trained_on"):
            yield [f"Mean of {run[group]['count']} {what}", *_cells(run[group]["mean"], names)]
    if run["inner"]:
        yield [f"Without {MARGIN:g} s at either end", *_cells(run["inner"], names)]
    if run["ceiling"]:
        yield ["Ceiling of the bars", *_cells(run["ceiling"], names)]


def _table_1(runs: Sequence[Document], comparable: bool) -> list[str]:
    header, *rows = table_1_rows(runs)
    if not comparable:
        return _aligned(header, rows)
    for row, run in zip(rows, runs, strict=True):
        theirs = published.figures(run["name"])
        row += ["|", *_cells(theirs["scores"] if theirs else {}, BOUNDARY_NAMES)]
    lines = _aligned([*header, "|", *header[1:]], rows)
    return [f"{'These tracks':>{lines[0].index('|') - 2}}  |  Published: real audio, 100 songs", *lines]


def _ceilings(runs: Sequence[Document]) -> list[str]:
    ceiling = ", ".join(f"{_HEADINGS[name]} {_percent(value)}" for name, value in runs[0]["ceiling"].items())
    return [f"Ceiling of the bars: {ceiling}"] if ceiling else []


def _comparisons(comparisons: Sequence[Document]) -> list[str]:
    defined = dict.fromkeys(n for c in comparisons for n, value in c["difference"].items() if value is not None)
    names = [name for name in (*F_NAMES, "Pairwise F-measure", *song_scores.NAMES) if name in defined]
    rows = []
    for compared in comparisons:
        pair = f"{compared['name']} minus {compared['baseline']} ({compared['tracks']} tracks)"
        for name in names:
            if (difference := compared["difference"].get(name)) is not None:
                interval = " to ".join(map(_signed, compared["interval"][name] or ()))
                counts = [str(compared[side][name]) for side in ("better", "worse")]
                p = _p_value(compared["p"][name])
                rows.append([pair, *headings([name]), _signed(difference), interval, *counts, p])
                pair = ""
    return _aligned(["Paired difference", "Score", "Mean", "95 % interval", "Better", "Worse", "Wilcoxon p"], rows)


def _choices(runs: Sequence[Document]) -> list[str]:
    grids = {run["name"]: grid for run in runs if (grid := run["protocol"].get("grid")) and grid["folds"]}
    if not grids:
        return []
    rows = [[f"Grid {next(iter(grids.values()))['name']}", "Points", "Fold", "Chosen on the other fold"]]
    for name, grid in grids.items():
        for fold in grid["folds"]:
            chosen = " ".join(f"{key}={value}".replace(" ", "") for key, value in fold["settings"].items())
            rows.append([name, str(len(grid["points"])), fold["name"], chosen])
    return columns(rows, "<><<")


def _faults(runs: Sequence[Document]) -> list[str]:
    lines = []
    for key, why in _NOT_SCORED.items():
        lists = {run["name"]: names for run in runs if (names := run["protocol"].get(key))}
        if len(lists) == len(runs) and all(names == lists[runs[0]["name"]] for names in lists.values()):
            lists = {"": lists[runs[0]["name"]]}
        lines += [
            f"Not scored{run and ' in ' + run}, {why} ({len(own)}): {first_few(own)}" for run, own in lists.items()
        ]
    failures: dict[tuple[str, str], list[str]] = {}
    for run in runs:
        for failure in run["failed"]:
            failures.setdefault((failure["id"], failure["error"]), []).append(run["name"])
    for (track, error), where in failures.items():
        of = "" if len(where) == len(runs) else f" of {first_few(where)}"
        lines.append(f"Failed, and not in the mean{of}: {track}: {error}")
    misfits = dict.fromkeys(f"{misfit['id']}: {misfit['warning']}" for run in runs for misfit in run["misfits"])
    return lines + [f"In the mean, though the lengths do not fit: {misfit}" for misfit in misfits]


def _aligned(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    filled = [[*map(one_line, row), *[""] * (len(header) - len(row))] for row in (header, *rows)]
    return columns(filled, "<" + ">" * (len(header) - 1)) if any(rows) else []


def headings(names: Sequence[str]) -> list[str]:
    return [_HEADINGS.get(name, name) for name in names]


def _cells(scores: Scores, names: Sequence[str]) -> list[str]:
    return [_percent(scores.get(name)) for name in names]


def _percent(value: float | None) -> str:
    return "" if value is None else f"{100 * value:.1f}"


def _signed(difference: float | None) -> str:
    return "" if difference is None else f"{round(100 * difference, 1) + 0:+.1f}"


def _p_value(p: float | None) -> str:
    return "" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"
