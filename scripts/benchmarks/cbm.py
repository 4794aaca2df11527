"""The scores of `cbm` against those of the authors' `as_seg`, from the same bars, features and handling of the ends."""

from argparse import Namespace
from dataclasses import replace

import msa_cli
from benchmarks import peers
from benchmarks.measuring import print_table
from msa_cli.config import load_config
from msa_cli.evaluation import datasets, scores, statistics
from msa_cli.recording import Recording
from msa_cli.storage.cache import Cache
from msa_cli.structure import similarity, timeline

_WITHIN = 0.01


def _compared(tracks: list[datasets.Track]) -> tuple[scores.Scores, scores.Scores, int]:
    """Our mean scores, theirs, and on how many tracks the boundaries are the same."""
    config = load_config("cbm", {"bars.tracker": "madmom"})
    analyses = [msa_cli.analyze(track.audio, config) for track in tracks]
    features = {f"song{n}": similarity.bar_rows(analysis.tensor) for n, analysis in enumerate(analyses)}
    found = peers.call("as_seg_cbm_of_each", weight=config.segmentation.weight, **features)
    ours, theirs, same = [], [], 0
    for track, analysis, name in zip(tracks, analyses, features, strict=True):
        level, edges = Recording.from_file(track.audio, rms=None, cache=Cache()).level, analysis.bar_edges
        parts = [timeline.Part(float(edges[bar])) for bar in found[name][:-1]]
        parts = timeline.fit_to_sound(parts, edges, level.start, level.stop)
        peer = replace(analysis, sections=timeline.as_sections(parts, level.stop, analysis.duration, edges))
        ours.append(scores.boundary_scores(track.reference(), analysis))
        theirs.append(scores.boundary_scores(track.reference(), peer))
        same += scores.boundaries(analysis).tolist() == scores.boundaries(peer).tolist()
    return statistics.mean(ours), statistics.mean(theirs), same


def run(arguments: Namespace) -> bool:
    peers.install()
    rows, met = [], True
    for name, folder in (("folder", arguments.data / "recordings"), ("rwc-pop", arguments.rwc)):
        if folder:
            tracks = datasets.find(datasets.DATASETS[name], folder).tracks
            ours, theirs, same = _compared(tracks)
            met = met and all(abs(ours[score] - theirs[score]) <= _WITHIN for score in scores.F_NAMES)
            cells = [" / ".join(f"{100 * side[score]:.1f}" for score in scores.F_NAMES) for side in (ours, theirs)]
            rows.append([folder.name, *cells, f"{same} of {len(tracks)}"])
    print_table(["F0.5 / F3", "`cbm`", "`as_seg`", "The same boundaries"], rows)
    return met
