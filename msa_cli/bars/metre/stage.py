"""The metrical segments of a recording, and what each one is. ``msa metre`` and the bar tracker both ask for them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msa_cli.bars.metre.changes import Course, Span, course_of, find_changes, refine
from msa_cli.bars.metre.hierarchy import candidates
from msa_cli.bars.metre.metergram import decode, factorise, metergram, novel_states, spans_of
from msa_cli.bars.metre.reading import Reading, read, retimed
from msa_cli.bars.metre.recurrence import AT_ONCE, recurrence, rows_of
from msa_cli.config.schema import MetreSettings
from msa_cli.factorize.nmf import MatrixFit
from msa_cli.features import onsets
from msa_cli.features.sliding import in_blocks
from msa_cli.recording import Recording
from msa_cli.runtime import timed

_FIT_SETTINGS = ("method", "window", "median", "rank", "beta", "penalty", "threshold", "max_iter", "seed")
_PULSE = 0.085  # noise and speech score less than this, whichever hierarchy is tried
_BRIEF_PULSE = 0.2  # a few seconds of anything fit some hierarchy a little


@dataclass(frozen=True, eq=False)
class Segment:
    span: Span
    course: Course
    reading: Reading | None  # None without a steady pulse


class MetreStage:
    """Each step is taken when it is first needed. The recording must not be silent."""

    def __init__(self, recording: Recording, settings: MetreSettings) -> None:
        self._recording, self._settings = recording, settings
        self.too_short = recording.level.stop - recording.level.start < settings.window

    def _curve(self, name: str) -> np.ndarray:
        recording, compute = self._recording, {"accents": onsets.accents, "superflux": onsets.superflux}[name]
        with timed(name):
            return recording.cached_array(name, None, lambda: compute(recording.samples, recording.rate))

    @cached_property
    def accents(self) -> np.ndarray:
        return self._curve("accents")

    @cached_property
    def metergram(self) -> np.ndarray:
        curve, frame_rate = self._curve("superflux"), self._recording.rate / onsets.SUPERFLUX_HOP
        with timed("metergram"):
            return metergram(curve, frame_rate, window=self._settings.window, median=self._settings.median)

    @cached_property
    def fit(self) -> MatrixFit | None:
        """The factorisation of the metergram, if the method makes one."""
        if self._settings.method in ("hierarchy", "foote") or self.too_short:
            return None
        key = {name: getattr(self._settings, name) for name in _FIT_SETTINGS}
        data = self.metergram
        with timed("nmf"):
            return self._recording.cached_record(MatrixFit, "metre-nmf", key, lambda: factorise(data, self._settings))

    @cached_property
    def recurrence(self) -> np.ndarray:
        return recurrence(self.accents)

    @cached_property
    def scores(self) -> np.ndarray:
        rows = self.recurrence
        return in_blocks(lambda first, last: candidates().scores(rows[first:last]), len(rows), AT_ONCE)

    @cached_property
    def segments(self) -> list[Segment]:
        """The segments in order. Music with no steady pulse anywhere is one segment, with no reading."""
        whole = [Span(0.0, self._recording.info.duration, 0)]
        segments = self._described(whole if self.too_short else self._spans())
        if not any(segment.reading for segment in segments):
            return [Segment(whole[0], segments[0].course, None)]
        return segments

    def _spans(self) -> list[Span]:
        settings, duration = self._settings, self._recording.info.duration
        if settings.method == "hierarchy":
            spans = find_changes(self.scores, duration, cost=settings.change_cost, shortest=settings.shortest)
        else:
            if self.fit:
                states = decode(self.fit.activations, settings.stay)
            else:
                states = novel_states(self.metergram, settings.threshold)
            spans = spans_of(states, duration, settings.window)
        return refine(spans, self.accents, self.scores) if settings.refine else spans

    def _described(self, spans: list[Span]) -> list[Segment]:
        """Read each span's metre. One that returns takes the signature of its longest span, and keeps its own tempo."""
        segments: list[Segment] = []
        for span in sorted(spans, key=lambda span: span.start - span.end):
            course, reading = course_of(self.scores, span.start, span.end), None
            if course.strength >= (_BRIEF_PULSE if self.too_short else _PULSE):
                profile = self.recurrence[rows_of(span.start, span.end)].mean(axis=0)
                known = [s.reading for s in segments if s.reading and s.course.hierarchy.is_like(course.hierarchy)]
                reading = retimed(known[0] if known else read(course.hierarchy, profile), profile)
            segments.append(Segment(span, course, reading))
        return sorted(segments, key=lambda segment: segment.span.start)
