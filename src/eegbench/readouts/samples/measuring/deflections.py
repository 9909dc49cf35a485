"""The deflections of a noise trace.

A stroke runs from a crest to a trough or back, and no smaller ripple on the way splits it. Two
strokes in a row, out and back, are one deflection.
"""

import math
from dataclasses import dataclass

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring.flaws import Unmeasurable
from eegbench.readouts.samples.measuring.noise import samples_in_a_second, size_of_noise
from eegbench.readouts.samples.measuring.reading import Reading, Trace

MOST_SHOWN = 8


def deflections_over(trace: Trace, size_uv: float) -> Reading:
    strokes = _resolved_strokes(trace, size_uv)
    return Reading(float(math.ceil(strokes.count / 2)), points=_tips(trace, strokes.turns))


def deflections_per_second_over(trace: Trace, size_uv: float) -> Reading:
    """The most in any second, wherever it starts."""
    turns = _resolved_strokes(trace, size_uv).busiest(samples_in_a_second(trace))
    return Reading(float(turns.size // 2), points=_tips(trace, turns))


def other_deflection(trace: Trace) -> Reading:
    """The largest deflection that has a larger one within a second of it.

    That is the greatest size over which some second holds two.
    """
    samples, second = trace.samples_uv, samples_in_a_second(trace)
    turns, shown = _turns(samples), np.zeros(0, int)
    low, high = 0.0, float(np.ptp(samples))
    while high - low > 1e-3 * high + 1e-6:
        strokes = _Strokes.over((low + high) / 2, samples, turns)
        busiest = strokes.busiest(second)
        if busiest.size > 3:
            low, turns, shown = strokes.size_uv, strokes.turns, busiest
        else:
            high = strokes.size_uv
    if trace.step_uv:  # the search ends just under a whole number of steps
        low = max(low, trace.step_uv * math.floor(high / trace.step_uv + 1e-6))
    return size_of_noise(trace, low, 0.05 * low, _tips(trace, shown))


@dataclass(frozen=True)
class _Strokes:
    """Those over a size."""

    size_uv: float
    samples: Samples
    turns: np.ndarray  # where they start and end

    @classmethod
    def over(cls, size_uv: float, samples: Samples, turns: np.ndarray) -> "_Strokes":
        limit = size_uv * (1 + 1e-9)
        turns = _without_ripples(samples, turns, limit)
        large = np.flatnonzero(np.abs(np.diff(samples[turns])) > limit)
        return cls(limit, samples, turns[large[0] : large[-1] + 2] if large.size else large)

    @property
    def count(self) -> int:
        return max(self.turns.size - 1, 0)

    def busiest(self, length: int) -> np.ndarray:
        """The turns of the most strokes that each move by the size within `length` samples."""
        if not self.count:
            return self.turns
        starts, stops = self.turns[:-1], self.turns[1:]
        index = np.arange(starts[0], stops[-1])
        begins, ends = (np.repeat(self.samples[each], stops - starts) for each in (starts, stops))
        far_from_end = index[np.abs(self.samples[index] - ends) > self.size_uv]
        far_from_start = index[np.abs(self.samples[index + 1] - begins) > self.size_uv] + 1
        latest_start = far_from_end[np.searchsorted(far_from_end, stops) - 1]
        earliest_stop = far_from_start[np.searchsorted(far_from_start, starts + 1)]
        counts = np.searchsorted(earliest_stop, latest_start + length) - np.arange(self.count)
        first = int(np.argmax(counts))
        return self.turns[first : first + counts[first] + 1] if counts[first] > 0 else index[:0]


def _resolved_strokes(trace: Trace, size_uv: float) -> _Strokes:
    if trace.step_uv > size_uv and np.ptp(trace.samples_uv) < 3.5 * trace.step_uv:
        raise Unmeasurable("too_coarse")
    return _Strokes.over(size_uv, trace.samples_uv, _turns(trace.samples_uv))


def _turns(samples: Samples) -> np.ndarray:
    """The first sample, every crest and trough, and the last."""
    moving = np.flatnonzero(np.diff(samples))
    up = samples[moving + 1] > samples[moving]
    return np.concatenate(([0], moving[1:][up[1:] != up[:-1]], [samples.size - 1]))


def _without_ripples(samples: Samples, turns: np.ndarray, limit: float) -> np.ndarray:
    """Drop each stroke up to `limit` that is no larger than its neighbours, as rainflow does."""
    while turns.size > 50:  # many at a time, for as long as that pays
        sizes = np.abs(np.diff(samples[turns]))
        inner = sizes[1:-1]
        ripples = 1 + np.flatnonzero((inner <= limit) & (inner < sizes[:-2]) & (inner <= sizes[2:]))
        turns = np.delete(turns, np.concatenate((ripples, ripples + 1)))
        if ripples.size < 0.03 * turns.size:
            break
    kept: list[tuple[int, float]] = []
    for turn in zip(turns.tolist(), samples[turns].tolist(), strict=True):
        kept.append(turn)
        while len(kept) > 3:
            (_, a), (_, b), (_, c), (_, d) = kept[-4:]
            if abs(c - b) > min(limit, abs(b - a), abs(d - c)):
                break
            del kept[-3:-1]
    return np.array([place for place, _ in kept])


def _tips(trace: Trace, turns: np.ndarray) -> tuple[tuple[float, float], ...]:
    tips = turns[1:-1] if turns.size > 2 else turns
    heights = np.abs(trace.samples_uv[tips] - trace.samples_uv.mean())
    shown = np.sort(tips[np.argsort(heights)[-MOST_SHOWN:]])
    return tuple((float(at / trace.rate_hz), float(trace.samples_uv[at])) for at in shown)
