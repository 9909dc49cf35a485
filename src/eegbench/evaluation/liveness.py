"""What the whole run shows of each channel: that it is alive, and how far its pen can go."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from itertools import islice, pairwise
from operator import itemgetter

import numpy as np

from eegbench.evaluation.evidence import Evidence
from eegbench.inputs import routes
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.blanks import WHOLE_SIZES, shows_signal
from eegbench.procedure.step import Read
from eegbench.readouts.samples.locating.places import Place, find_marked
from eegbench.readouts.samples.measuring.reading import Reading, Trace
from eegbench.record.entries import Marked
from eegbench.record.history import Attempt

WEAKEST = 0.25  # of a stimulus. Less than this in every step, and a channel is not recording it.
WEAKEST_PART = 0.02  # the same, for the size of one feature or harmonic of a wave
LOST = 0.1  # of a mark, against the channel that shows it best
MOST_TONES = 10  # of the marks, that are looked at


class Liveness:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        reads = (read for _, check in evidence.programme.checks for read in check.all_reads)
        self._sizes = [read for read in dict.fromkeys(reads) if shows_signal(read)]
        self.alive = cache(self._alive)
        self.lapsed = cache(self._lapsed)
        self._missed = dict[Marked, frozenset[str]]()
        self.reach_mm = cache(self._reach_mm)

    def _alive(self, channel: str) -> bool | None:
        """None where the run cannot tell."""
        verdict = None
        for read, reading in self._readings(channel):
            assert read.step.stimulus
            share = WEAKEST if read.measurand.key in WHOLE_SIZES else WEAKEST_PART
            if (reading.value or 0.0) > share * read.step.stimulus.amplitude_uv:
                return True
            if reading.flaw in (None, "flat", "no_signal"):
                verdict = False
        gains = self._gains_by_marks
        if channel not in gains:
            return verdict
        # A low-pass may weaken the marks, but it does so on every channel.
        return gains[channel] >= min(WEAKEST, max(gains.values()) / 2)

    def _lapsed(self, numbered: NumberedStep) -> frozenset[str]:
        """The channels that lack the mark before a step or the one after it, while others show it.

        A lead that falls off leaves a channel that was alive, and a trace without noise.
        """
        attempt = self._evidence.attempt(numbered)
        if attempt is None or numbered not in self._evidence.places:
            return frozenset()
        step = attempt.recorded
        marks = self._marks_for_all.get((attempt.epoch, step.take), [])
        before = [mark for mark in marks if mark.edges_s[0] < step.start_s][-1:]
        after = [mark for mark in marks if mark.edges_s[0] > step.start_s][:1]
        for mark in (*before, *after):
            if mark not in self._missed:
                self._missed[mark] = self._missing(mark, attempt, self._evidence.plugged(numbered))
        return frozenset[str]().union(*(self._missed[mark] for mark in (*before, *after)))

    def _missing(self, mark: Marked, attempt: Attempt, channels: Sequence[str]) -> frozenset[str]:
        place = find_marked(attempt, self._evidence.exports, *mark.edges_s[1:3])
        traces = {name: trace for name in channels if place and (trace := place.trace(name))}
        sizes = {name: _size_at(trace, mark.tones_hz[1]) for name, trace in traces.items()}
        best = min(max(sizes.values(), default=0.0), mark.input_uv)
        if best < WEAKEST * mark.input_uv:
            return frozenset()
        return frozenset(name for name, size in sizes.items() if size < LOST * best)

    @cached_property
    def _marks_for_all(self) -> dict[tuple[int, int], list[Marked]]:
        """By epoch and take. A mark keeps the routes of a step beside it, and its overload."""
        evidence, found = self._evidence, dict[tuple[int, int], list[Marked]]()
        played = sorted(
            (
                ((attempt.epoch, attempt.recorded.start_s), each.step)
                for each in evidence.programme.steps
                if (attempt := evidence.attempt(each))
            ),
            key=itemgetter(0),
        )
        for epoch, mark in evidence.history.marks:
            index = bisect(played, (epoch, mark.edges_s[0]), key=itemgetter(0))
            beside = [step for _, step in played[max(index - 1, 0) : index + 1]]
            uneven = any(routes.singles_out(name) for step in beside for name in step.route)
            if beside and not (uneven or mark.polarized or beside[0].polarization_mv):
                found.setdefault((epoch, mark.take), []).append(mark)
        return found

    def _reach_mm(self, channel: str) -> float:
        """The tallest trace that the channel has drawn."""
        heights = (
            (reading.value or 0.0) / scale
            for read, reading in self._readings(channel)
            if (scale := read.step.settings.sensitivity_of(channel))
        )
        return max(heights, default=0.0)

    def _readings(self, channel: str) -> Iterator[tuple[Read, Reading]]:
        for read in (each for each in self._sizes if channel in (each.channels or [channel])):
            if isinstance(reading := self._evidence.readings(read).get(channel), Reading):
                yield read, reading

    @cached_property
    def _gains_by_marks(self) -> dict[str, float]:
        """Recorded over applied size, for the best of some tones of each group of channels."""
        evidence, gains = self._evidence, dict[str, float]()
        groups: dict[tuple[str, ...], list[NumberedStep]] = {}
        for numbered in evidence.places:
            groups.setdefault(evidence.plugged(numbered), []).append(numbered)
        for channels, steps in groups.items():
            tones = (tone for numbered in steps for tone in self._tones_beside(numbered))
            for place, hertz, input_uv in islice(tones, MOST_TONES):
                for name in channels:
                    if trace := place.trace(name):
                        gains[name] = max(_size_at(trace, hertz) / input_uv, gains.get(name, 0.0))
        return gains

    def _tones_beside(self, numbered: NumberedStep) -> Iterator[tuple[Place, float, float]]:
        """Each with its frequency and size, from the marks that were played without a pause."""
        evidence = self._evidence
        attempt = evidence.attempt(numbered)
        assert attempt
        for epoch, mark in evidence.history.marks:
            if (epoch, mark.take) == (attempt.epoch, attempt.recorded.take):
                for hertz, times in zip(mark.tones_hz, pairwise(mark.edges_s), strict=False):
                    if place := find_marked(attempt, evidence.exports, *times):
                        yield place, hertz, mark.input_uv


def _size_at(trace: Trace, frequency_hz: float) -> float:
    """Peak to peak, by least squares on a sloping baseline."""
    seconds = np.arange(trace.samples_uv.size) / trace.rate_hz / trace.time_scale
    if seconds.size < 8 or not np.isfinite(trace.samples_uv).all():
        return 0.0
    turns = 2 * np.pi * frequency_hz * seconds
    basis = np.stack((np.sin(turns), np.cos(turns), seconds**0, seconds, seconds**2), axis=1)
    sine, cosine, *_ = np.linalg.lstsq(basis, trace.samples_uv, rcond=None)[0]
    return 2 * float(np.hypot(sine, cosine))
