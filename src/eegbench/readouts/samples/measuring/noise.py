"""Noise, on the trace as recorded: its span, its deflections, and whether a still channel is alive.

A stroke runs from a crest to a trough or back, and no smaller ripple on the way splits it. Two
strokes in a row, out and back, are one deflection.

The span's uncertainty is how the span of Gaussian noise scatters between recordings.
Deflections are counted over the recording and in every second, wherever it starts. The largest
of "the others" is the greatest size that some second holds two of.

A channel whose noise is under one step of its converter may rest on one code throughout a step.
It is quiet, and not flat, if the nearest steps with a signal on either side show that signal,
show under 0.75 steps rms of noise, and span the level that it rests on.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.flaws import Unmeasurable

MOST_SHOWN = 8
LOUDEST = 0.75  # steps rms, rounding included; more noise could never rest on one code
HIGHEST_HARMONIC = 60
SHORTEST_REPEAT_S = 0.25  # after which noise is new
LAG_S = 0.008  # over which an EEG's noise changes, however fast it is sampled


def noise_span(trace: Trace) -> Reading:
    return _span(trace, 0, trace.samples_uv.size)


def noise_section(trace: Trace, number: int) -> Reading:
    """The span of the first, middle or last second."""
    second = samples_in_a_second(trace)
    start = (trace.samples_uv.size - second) * (number - 1) // 2
    return _span(trace, start, start + second)


def samples_in_a_second(trace: Trace) -> int:
    count = round(trace.rate_hz * trace.time_scale)
    if not 2 <= count <= trace.samples_uv.size:
        raise Unmeasurable("too_short")
    return count


def size_of_noise(
    trace: Trace, size_uv: float, scatter: float, points: tuple[tuple[float, float], ...]
) -> Reading:
    """Far less noise than one step of the converter shows as one or two, so those are a bound."""
    step = trace.step_uv
    if size_uv < 2.5 * step:
        return Reading(max(size_uv, step), scatter, step / 6**0.5, upper_bound=True, points=points)
    return Reading(size_uv, scatter, step / 6**0.5, points=points)


def _span(trace: Trace, start: int, stop: int) -> Reading:
    part = trace.samples_uv[start:stop]
    ends = sorted((int(np.argmin(part)), int(np.argmax(part))))
    points = tuple(((start + end) / trace.rate_hz, float(part[end])) for end in ends)
    return size_of_noise(trace, float(np.ptp(part)), _scatter(part), points)


def _scatter(samples: Samples) -> float:
    """How the span of Gaussian noise varies from one recording to the next."""
    return float(1.7 * samples.std() / np.sqrt(2 * np.log(samples.size)))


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


def quiet_step(level_uv: float, waves: Sequence[Trace]) -> float | None:
    """The converter's step, if a channel shows each of these waves with less noise than that.

    The level that it rests on must lie among them, or it may be a rail.
    """
    if not waves or not all(each.samples_uv.size > 40 for each in waves):
        return None
    gaps = [np.diff(np.unique(each.samples_uv)) for each in waves]
    if not all(each.size and np.isfinite(each).all() for each in gaps):
        return None
    # A wave on two or three codes does not show the step, which is then the file's word.
    seen = min((float(each.min()) for each in gaps if each.size > 2), default=0.0)
    step_uv = max(seen, *(each.step_uv for each in waves))
    alive = all(np.ptp(each.samples_uv) > 2.5 * step_uv for each in waves)
    among = any(each.samples_uv.min() < level_uv < each.samples_uv.max() for each in waves)
    return step_uv if alive and among and min(map(_noise, waves)) < LOUDEST * step_uv else None


def _noise(wave: Trace) -> float:
    """Roughly its rms: between a slow wave's edges, between periods, or beside the harmonics."""
    samples, lag = wave.samples_uv, max(round(LAG_S * wave.rate_hz), 1)
    if samples.size < 8 * lag:
        return np.inf
    level = spectrum.without_baseline(samples)
    bends = np.abs(level[2 * lag :] + level[: -2 * lag] - 2 * level[lag:-lag]) / np.sqrt(6)
    least = min(float(np.quantile(bends, 0.68)), _between_periods(level, wave.rate_hz, lag))
    try:
        frequency = tones.find_tone(samples, wave.rate_hz, (3, 5, 7)).frequency
    except Unmeasurable:
        return least
    orders = np.arange(1, min(0.5 / frequency, HIGHEST_HARMONIC), 2)
    return min(least, float(tones.lines_at(level[None], orders * frequency)[1].std()))


def _between_periods(samples: Samples, rate_hz: float, lag: int) -> float:
    """For a wave of any shape, from the shift at which it repeats itself best."""
    size = samples.size
    shifts = np.arange(round(SHORTEST_REPEAT_S * rate_hz), round(0.7 * size))
    if not shifts.size:
        return np.inf
    products = np.fft.irfft(np.abs(np.fft.rfft(samples, 2 * size)) ** 2)[shifts]
    energy = np.append(0, np.cumsum(samples**2))
    misfits = energy[size - shifts] + energy[size] - energy[shifts] - 2 * products
    shift = shifts[np.argmin(misfits / (size - shifts))]
    apart = samples[shift:] - samples[:-shift]
    left = np.sort(np.abs(apart[lag:] - apart[:-lag])) / 2  # without what is still settling
    # A shift by whole samples misses at the steepest tenth. The rest has 0.79 of a normal rms.
    return float(np.sqrt(np.mean(left[: round(0.9 * left.size)] ** 2)) / 0.79)
