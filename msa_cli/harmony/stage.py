"""The stages that give the key and the chords. The key needs no beats, and takes a fraction of a second."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np

from msa_cli.bars.madmom.loading import Announce, load_weights, log_notice
from msa_cli.bars.madmom.pickles import CHORDS, Weights
from msa_cli.config import Config
from msa_cli.config.schema import BarSettings
from msa_cli.errors import ModelError
from msa_cli.harmony import cnn, keys
from msa_cli.harmony.chords import find_chords
from msa_cli.harmony.chroma import FRAME_SECONDS, Notes, nnls_notes
from msa_cli.harmony.network import (
    MAJOR_QUALITIES,
    QUALITIES,
    HarmonyModel,
    chord_posteriors,
    joint_posteriors,
    own_model,
    with_second_opinion,
)
from msa_cli.harmony.spelling import NO_CHORD, Key, chord_label, key_between
from msa_cli.harmony.steps import Steps
from msa_cli.hints import laid_over
from msa_cli.recording import Recording
from msa_cli.results import SILENCE, AnyResult, AudioInfo, ChordSpan, KeySpan, Result
from msa_cli.runtime import timed
from msa_cli.storage.cache import Arrays

_KEY_REACH = 10.0  # seconds; a change of key moves so far to the start of a section, or else of a bar
_MODE_ODDS = 10.0  # in favour of a tonic chord with the third of its key


@dataclass(frozen=True, eq=False)
class HarmonyEstimate:
    """A recording's chord posteriors and the evidence of its keys, which need no beats."""

    posteriors: np.ndarray  # (frames, 61), as ``chord_posteriors`` gives them
    evidence: keys.KeyEvidence | None  # None for audio with no harmony
    duration: float
    tuning: float = 0.0  # semitones above A = 440 Hz
    with_madmom: bool = False  # whether the posteriors include those of madmom's chord network
    fallback: str | None = None  # why not, if it was wanted

    @classmethod
    def of_chroma(cls, chroma: np.ndarray, duration: float, model: HarmonyModel) -> "HarmonyEstimate":
        """By the chroma network alone, as for a data set that has no audio."""
        posteriors = chord_posteriors(chroma, model.chroma)
        return cls(posteriors, keys.KeyEvidence.of(chroma, posteriors, model.keys), duration)

    @classmethod
    def of_notes(cls, notes: Notes, duration: float, model: HarmonyModel) -> "HarmonyEstimate":
        """By both chord networks. The keys rest on the chroma network, from whose chords the key network learned."""
        alone = cls.of_chroma(notes.chroma, duration, model)
        by_semitones = chord_posteriors(notes.chroma, model.semitones, notes.semitones)
        posteriors = joint_posteriors(alone.posteriors, by_semitones)
        evidence = alone.evidence
        if evidence and evidence.riff_key is None and not keys.has_harmony(notes.chroma, posteriors):
            evidence = None  # in chroma alone, ringing drums can pass for a chord
        return cls(posteriors, evidence, duration, notes.tuning)

    @property
    def key(self) -> str | None:
        """The key that lasts longest, found without the form; None for speech, noise or drums alone."""
        return with_keys(Result(audio=AudioInfo(None, self.duration)), self).key


def estimate_harmony(recording: Recording) -> HarmonyEstimate:
    """By our own model alone. The keys never depend on madmom's chord network."""

    def compute() -> Arrays:
        chroma, semitones, tuning = nnls_notes(recording.samples, recording.rate)
        return {"chroma": chroma, "semitones": semitones, "tuning": np.array(tuning)}

    with timed("chroma and key"):
        kept = recording.cached("notes", None, compute)
        notes = Notes(kept["chroma"], kept["semitones"], float(kept["tuning"]))
        return HarmonyEstimate.of_notes(notes, recording.info.duration, own_model())


def choose_chord_network(settings: BarSettings, announce: Announce = log_notice) -> tuple[Weights | None, str | None]:
    """The weights of madmom's chord network, if madmom also tracks the bars; and a warning if they cannot be had."""
    if settings.chosen_tracker == "model-free":
        return None, None
    try:
        return load_weights(CHORDS, settings.models, announce), None
    except ModelError as error:
        return None, f"madmom's chord network cannot be had ({error}); msa's own model was used alone"


def with_chord_network(harmony: HarmonyEstimate, recording: Recording, config: Config) -> HarmonyEstimate:
    """Combine the posteriors with those of madmom's chord network, if the settings allow that and there are chords."""
    weights, fallback = choose_chord_network(config.bars) if harmony.evidence else (None, None)
    if weights is None:
        return replace(harmony, fallback=fallback)

    def compute() -> np.ndarray:
        return cnn.triad_scores(recording.samples, recording.rate, harmony.tuning, weights)

    with timed("chord network"):
        scores = recording.cached_array("triads", config.bars.models, compute)
    return replace(harmony, posteriors=with_second_opinion(harmony.posteriors, scores), with_madmom=True)


def key_spans(harmony: HarmonyEstimate, form: Result) -> list[KeySpan]:
    """The keys from 0 to the end of ``form``. They change where a section starts, or else a bar."""
    if harmony.evidence is None:
        return []
    sections = [section.start for section in form.sections if section.label != SILENCE][1:]
    starts: dict[float, int] = {}
    for time, key in keys.find_keys(harmony.evidence, sections, [track.start for track in (form.tracks or [])[1:]]):
        near = _nearest(time, sections) or _nearest(time, form.downbeats)
        starts[round(near or time, 6) if starts else 0.0] = key
    names = [(start, Key.numbered(key).name) for start, key in sorted(starts.items())]
    return [KeySpan(*span) for span in _spans(names, form.duration)]


def with_keys(form: AnyResult, harmony: HarmonyEstimate) -> AnyResult:
    """``form`` with its ``keys``, the user's before all, and with the one that lasts longest as its ``key``."""
    own = [KeySpan(**hint) for hint in (form.hints or {}).get("keys", ())]
    found = replace(form, key=None, keys=laid_over(key_spans(harmony, form), own, form.duration))
    return replace(found, key=key_between(found, 0, form.duration))


def chord_spans(harmony: HarmonyEstimate, form: Result, in_keys: Sequence[KeySpan], **options: bool) -> list[ChordSpan]:
    """The chords from 0 to the end, on the beats of ``form`` and spelled for their keys. See ``find_chords``."""
    if not in_keys:
        return [ChordSpan(0.0, form.duration, NO_CHORD)]
    with timed("chords"):
        steps = Steps.of(form.duration, form.beats, form.downbeats, [section.start for section in form.sections])
        found = find_chords(_in_their_modes(harmony.posteriors, in_keys), steps, **options)
    changes, labels = [span.start for span in in_keys], []
    for start, root, quality in found:
        key = Key.named(in_keys[bisect_right(changes, start + 1e-6) - 1].key)
        labels.append((round(start, 6), NO_CHORD if root is None else chord_label(root, quality, key)))
    return [ChordSpan(*span) for span in _spans(labels, form.duration)]


def with_harmony(form: AnyResult, harmony: HarmonyEstimate, **options: bool) -> AnyResult:
    """``form`` with its keys and chords. ``options`` are those of ``harmony.chords.find_chords``."""
    form = with_keys(form, harmony)
    warnings = [harmony.fallback, None if form.keys else "no harmony was heard, so there is no key and no chord"]
    provenance: dict[str, Any] = {"chart": {"model": own_model().sha256, "madmom": harmony.with_madmom}}
    return replace(
        form,
        chords=chord_spans(harmony, form, form.keys or [], **options),
        warnings=[*form.warnings, *filter(None, warnings)],
        provenance=form.provenance | provenance | ({"fallback": True} if harmony.fallback else {}),
    )


def _in_their_modes(posteriors: np.ndarray, in_keys: Sequence[KeySpan]) -> np.ndarray:
    """The posteriors, where a tonic chord leans to the third of its key.

    A chord with no third sounds major, since that is the fifth partial of its root.
    """
    posteriors = posteriors.copy()
    is_minor = np.arange(len(QUALITIES)) >= MAJOR_QUALITIES
    for span in in_keys:
        if key := Key.named(span.key):
            frames = slice(ceil(span.start / FRAME_SECONDS), ceil(span.end / FRAME_SECONDS))
            tonic = posteriors[frames, key.tonic * len(QUALITIES) :][:, : len(QUALITIES)]
            leaning = tonic * np.where(is_minor == key.minor, _MODE_ODDS, 1) + 1e-12
            tonic[:] = leaning * tonic.sum(axis=1, keepdims=True) / leaning.sum(axis=1, keepdims=True)
    return posteriors


def _nearest(time: float, marks: Sequence[float]) -> float | None:
    near = [mark for mark in marks if abs(mark - time) <= _KEY_REACH]
    return min(near, key=lambda mark: abs(mark - time), default=None)


def _spans(starts: Sequence[tuple[float, str]], duration: float) -> list[tuple[float, float, str]]:
    """(start, end, name) for each run of one name."""
    kept = [row for n, row in enumerate(starts) if not n or (row[0] < duration and row[1] != starts[n - 1][1])]
    ends = [*(start for start, _ in kept[1:]), duration]
    return [(start, end, name) for (start, name), end in zip(kept, ends, strict=False)]
