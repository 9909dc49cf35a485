"""Traces that must not be measured: flat, clipped or padded with filler.

Touching the file's range is not clipping, as many writers fit the range to the samples. Nor is
flickering along it by one step. With no run, a range under 400 µV is taken for a fitted one.

Filler is zeros that the trace leaps to and back from, or a held value or a straight line. Such
a run must be longer than the trace's noise could make it, or be clearly the longest and lie
where a periodic signal departs from its course.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from eegbench.readouts.reading import Flaw, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum

FEWEST_SAMPLES = 6
SHORTEST_FILLER_S, SHORTEST_FILLER = 0.05, 12
LONGEST_REST = 40  # samples, that noise is ever taken to make
FALSE_ALARMS = 1e-6  # the odds that noise alone passes for filler, in one trace
MOST_FILLER = 0.45  # of a trace; runs that take more of it are the signal's own shape
NARROWEST_RANGE_UV = 20.0  # of any converter; a narrower range was fitted to the samples


class Unmeasurable(Exception):
    """Raised by an estimator in place of a value."""

    def __init__(self, flaw: Flaw) -> None:
        super().__init__(flaw)
        self.flaw: Flaw = flaw


def flaws_of(traces: Sequence[Trace], *, may_rest: bool = False) -> list[Unmeasurable | None]:
    """For each of equally long traces, a flaw that shows without fitting anything.

    With `may_rest`, a constant stretch inside the file's range is part of the signal.
    """
    samples = np.array([each.samples_uv for each in traces])
    if samples.shape[1] < FEWEST_SAMPLES:
        return [Unmeasurable("too_short")] * len(traces)
    flaws = (
        None if moving else _flaw(trace, may_rest=may_rest)
        for trace, moving in zip(traces, _keep_moving(samples, traces[0].rate_hz), strict=True)
    )
    doubtful = {} if may_rest else _may_be_filled(samples, traces)
    return [
        Unmeasurable(flaw or "padded")
        if flaw or (row in doubtful and _filler(trace, doubtful[row]))
        else None
        for row, (trace, flaw) in enumerate(zip(traces, flaws, strict=True))
    ]


def screen(trace: Trace) -> None:
    if flaw := flaws_of([trace])[0]:
        raise flaw


def runs_of(mask: np.ndarray) -> np.ndarray:
    """The start and stop of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def find_filler(trace: Trace) -> list[tuple[int, int]]:
    """The start and stop of each run of samples that a program made up.

    Such a run is not numbers, or is level or straight for longer than the trace's noise allows.
    """
    samples = trace.samples_uv
    if not np.isfinite(samples).all():
        return [(first, stop) for first, stop in runs_of(~np.isfinite(samples)).tolist()]
    doubtful = _may_be_filled(samples[None], [trace])
    return _filler(trace, doubtful[0]) if doubtful else []


def _filler(trace: Trace, rough: float) -> list[tuple[int, int]]:
    samples = trace.samples_uv
    codes = np.unique(samples)
    if codes.size < 8:
        return []
    step = code_step(trace, codes)
    filled = _leaps_to_zero(samples, trace.step_uv, 12 * max(rough, step))

    rests = runs_of(np.diff(samples) == 0)
    rests = rests[rests[:, 1] - rests[:, 0] >= max(_unlikely(0.4 * step / rough, samples.size), 2)]
    alike = Counter(samples[rests[:, 0]].tolist())
    for first, last in rests:
        level = float(samples[first])
        zero = abs(level) <= 0.51 * trace.step_uv
        # A rail or a clean plateau recurs, or is an extreme that the other samples come near to.
        if level in (codes[0], codes[-1]):
            apart = np.abs(codes[[1, -2]] - level).min() > 0.1 * np.ptp(codes[1:-1])
            made_up = apart and (zero or (alike[level] == 1 and last == samples.size - 1))
        else:
            made_up = zero or alike[level] < 3
        held = first > 0 and not zero and abs(samples[first - 1] - level) < np.ptp(codes) / 2
        filled[first + held : last + 1] |= made_up

    lines = straight_runs(samples, step)
    shortest = max(_unlikely(1.2 * step / rough, samples.size), 3)
    for first, stop in lines[lines[:, 1] - lines[:, 0] >= shortest]:
        filled[first:stop] |= np.mean(np.diff(samples[first - 1 : stop + 1]) == 0) < 0.6
    if filled.mean() > MOST_FILLER:
        return []
    return [(first, stop) for first, stop in runs_of(filled).tolist()]


def code_step(trace: Trace, codes: Samples) -> float:
    """Where values recur, their usual spacing is the converter's step, whatever the file says."""
    gaps, dense = np.diff(codes), codes.size < trace.samples_uv.size / 2
    step = spectrum.median(gaps) if dense else float(gaps.min())
    return max(step, trace.step_uv, 2.4e-7 * float(np.abs(codes).max()))


def straight_runs(samples: Samples, step_uv: float) -> np.ndarray:
    """The start and stop of each run of samples that lie in line with their neighbours."""
    return np.asarray(runs_of(np.abs(np.diff(samples, 2)) <= 1.01 * step_uv) + 1)


def _leaps_to_zero(samples: Samples, step_uv: float, least_uv: float) -> np.ndarray:
    """Which samples are zeros that the trace leaps to and from."""
    runs = runs_of(np.abs(samples) <= 0.51 * step_uv)
    inner = (runs[:, 0] > 0) & (runs[:, 1] < samples.size)
    beside = samples[np.clip(runs - np.array([1, 0]), 0, samples.size - 1)]
    lengths, leaps = runs[:, 1] - runs[:, 0], np.abs(beside).min(axis=1)
    # One zero may be a fast wave's trough, and a few may be its crossing.
    both = inner & (leaps > least_uv) & ((beside.prod(axis=1) > 0) | (lengths > 3))
    if both.any():
        both &= (lengths > 1) | (leaps > least_uv + 8 * spectrum.median(np.abs(np.diff(samples))))
    zeros = np.zeros(samples.size, bool)
    for first, stop in runs[both]:
        zeros[first:stop] = True
    return zeros


def _roughness(samples: Samples) -> Samples:
    """For each row, the rms of the white noise that its smoothest quarter still holds."""
    bends = np.abs(np.diff(samples[:, : 2**16], 4))
    quarter = bends.shape[1] // 4
    return np.asarray(np.partition(bends, quarter)[:, quarter] / (0.319 * math.sqrt(70)) + 1e-30)


def _unlikely(chance: Any, count: int) -> Any:
    """The length of run that noise hardly ever makes, if each sample goes on with this chance."""
    return math.log(FALSE_ALARMS / count) / np.log(np.clip(chance, 1e-30, 1 - 1e-9))


def _may_be_filled(samples: Samples, traces: Sequence[Trace]) -> dict[int, float]:
    """The rows with a straight run or a leap to zero that may be filler, and their roughness."""
    if samples.shape[1] < 24:
        return {}
    if not np.isfinite(samples).all():  # Such a row is padded, whatever else it holds.
        samples = np.where(np.isfinite(samples), samples, 0.0)
    steps_uv = np.array([each.step_uv for each in traces])
    rough, moves = _roughness(samples), np.diff(samples)
    zeros = np.abs(samples[:, 1:-1]) <= 0.51 * steps_uv[:, None]
    zeros &= np.abs(moves[:, :-1]) > 12 * rough[:, None]
    leaps = (zeros & (moves[:, :-1] * moves[:, 1:] <= 0)).any(axis=1)
    straight = np.abs(np.diff(moves)) <= np.maximum(1.01 * steps_uv, rough / 20)[:, None]
    index = np.arange(1, straight.shape[1] + 1, dtype=np.int32)
    longest = (index - np.maximum.accumulate(index * ~straight, axis=1)).max(axis=1)
    needed = np.maximum(_unlikely(0.4 * steps_uv / rough, samples.shape[1]) - 1, 3)
    return {row: float(rough[row]) for row in np.flatnonzero(leaps | (longest >= needed)).tolist()}


def _keep_moving(samples: Samples, rate_hz: float) -> np.ndarray:
    """The usual case: a row rests nowhere for long, and hardly at its extremes."""
    low, high = samples.min(axis=1, keepdims=True), samples.max(axis=1, keepdims=True)
    same = samples[:, 1:] == samples[:, :-1]
    extreme = (samples == low) | (samples == high)
    piled = np.count_nonzero(extreme, axis=1) >= max(6, 0.02 * samples.shape[1])
    held = (same[:, 1:] & same[:, :-1] & extreme[:, 2:]).any(axis=1)
    # Runs of equal samples are doubled in length until they are as long as filler.
    rests, length = same, 1
    while (more := min(length, _shortest_filler(rate_hz) - 1 - length)) > 0:
        rests, length = rests[:, more:] & rests[:, :-more], length + more
    return np.asarray(np.isfinite(high - low)[:, 0] & ~(piled | held | rests.any(axis=1)))


def _shortest_filler(rate_hz: float) -> int:
    return max(math.ceil(SHORTEST_FILLER_S * rate_hz), SHORTEST_FILLER)


def _flaw(trace: Trace, *, may_rest: bool) -> Flaw | None:
    samples = trace.samples_uv
    if not np.isfinite(samples).all():
        return "padded"
    changes = np.flatnonzero(samples[1:] != samples[:-1]) + 1
    if changes.size == 0:
        return "clipped" if _at_range(trace, samples[:1]).all() else None if trace.quiet else "flat"
    runs = _Runs(trace, np.concatenate(([0], changes)))
    if runs.rest_at_range():
        return "clipped"
    if may_rest:
        return None
    if runs.padded():
        return "padded"
    return "clipped" if runs.rail(1) or runs.rail(-1) else None


def held_at_extreme(samples: Samples, share: float) -> bool:
    """Whether this share of the samples has one extreme value, among others that vary."""
    held = max(np.count_nonzero(samples == extreme) for extreme in (samples.min(), samples.max()))
    return bool(held >= max(6, share * samples.size) and np.unique(samples).size > 40)


def quantisation(trace: Trace, noise_uv: float) -> float:
    """What rounding leaves in a difference of two levels. Noise dithers it away.

    `noise_uv` is as recorded, and so includes the rounding's own.
    """
    if not trace.step_uv:
        return 0.0
    dither = max((noise_uv / trace.step_uv) ** 2 - 1 / 12, 0.0)
    return trace.step_uv / math.sqrt(6) * math.exp(-2 * math.pi**2 * dither)


def _at_range(trace: Trace, values: Samples) -> np.ndarray:
    if trace.range_uv is None or abs(trace.range_uv[1] - trace.range_uv[0]) < NARROWEST_RANGE_UV:
        return np.zeros(values.size, bool)
    low, high = sorted(trace.range_uv)
    margin = 1.01 * trace.step_uv  # some converters stop one count short
    return (values <= low + margin) | (values >= high - margin)


class _Runs:
    """The trace as runs of equal samples."""

    def __init__(self, trace: Trace, starts: np.ndarray) -> None:
        self.trace = trace
        self.starts = starts
        self.values = trace.samples_uv[starts]
        self.lengths = np.diff(starts, append=trace.samples_uv.size)
        self.moves = np.diff(self.values)
        self.step = max(trace.step_uv, float(np.abs(self.moves).min()))
        if self.step > 1.5 * trace.step_uv:  # the converter's, which the file has rounded again
            self.step += trace.step_uv / 2
        self.turns = np.flatnonzero(self.moves[1:] * self.moves[:-1] < 0) + 1
        self.swings = np.abs(np.diff(self.values[self.turns])) / self.step  # in steps
        self.ripples = self.swings[self.swings < 0.5 * np.ptp(self.values) / self.step]

    def rest_at_range(self) -> bool:
        """Whether the trace stays at the file's limit.

        Touching it is not enough: many writers fit the range to the largest sample.
        """
        extreme = (self.values == self.values.min()) | (self.values == self.values.max())
        at_limit = _at_range(self.trace, self.values) & extreme
        if not at_limit.any() or self._flickers(at_limit):
            return False
        held = np.flatnonzero(at_limit & (self.lengths >= 3))
        if held.size == 0:
            return bool(self.turns.size > 8 and self._piled_up(at_limit))
        # A rounded crest is left by a few steps, a limit by many.
        after = np.minimum(self.starts[held] + 2 * self.lengths[held], self.lengths.sum() - 1)
        before = np.maximum(self.starts[held] - self.lengths[held], 0)
        around = self.trace.samples_uv[np.stack((before, after))]
        drop = np.abs(around - self.values[held]).max(axis=0)
        mostly = self.lengths[at_limit].sum() > 0.25 * self.lengths.sum()
        return bool(mostly or (drop > 30 * self.step).any())

    def _flickers(self, chosen: np.ndarray) -> bool:
        """Whether a quiet trace keeps dipping from these runs by a step, as it cannot at a rail."""
        if self.step > np.ptp(self.values) / 8 or np.count_nonzero(self.ripples > 3.5) > 8:
            return False
        dips = chosen[:-2] & chosen[2:] & (np.abs(self.moves[:-1]) < 1.5 * self.step)
        return bool(np.count_nonzero(dips) >= 0.5 * np.count_nonzero(chosen) >= 2)

    def _piled_up(self, chosen: np.ndarray) -> bool:
        """Whether one value recurs, in a trace whose other values do not."""
        count = self.lengths[chosen].sum()
        others = self.values[~chosen]
        return bool(count >= max(6, 0.02 * self.lengths.sum())) and (
            np.unique(others).size > 0.5 * min(others.size, 400)
        )

    def padded(self) -> bool:
        """Whether a constant stretch is far longer than the rest of the trace makes likely."""
        shortest = _shortest_filler(self.trace.rate_hz)
        if self.lengths.max() < shortest or np.ptp(self.values) < 2.5 * self.step:
            return False
        ranked = np.sort(self.lengths)
        if ranked[-1] > 20 * ranked[-2] and np.count_nonzero(self.swings > 1.5) >= 20:
            return True  # however softly it sets in, in a trace that is otherwise never still
        usual = ranked[int(0.9 * (ranked.size - 1))]
        # Filtered noise rests now and then, but then for all shorter times too.
        apart = (ranked[1:] >= 2.5 * ranked[:-1]) & (ranked[1:] >= max(shortest, 12 * usual))
        runs = np.flatnonzero(self.lengths >= ranked[1:][apart].min(initial=self.lengths.sum()))
        if runs.size == 0:
            return False
        if np.count_nonzero(self.ripples > 1.5) < max(6, 0.25 * self.ripples.size):
            return self._lone_jump()  # noise under a step rests wherever the signal is slow
        # Noise of about a step rests by chance too, for some dozens of samples.
        rough = _roughness(self.trace.samples_uv[None])[0]
        by_chance = min(
            _unlikely(0.4 * self.step / rough, self.trace.samples_uv.size), LONGEST_REST
        )
        if self.lengths[runs].max() < by_chance:
            return False
        abrupt = self.values[[run for run in runs if not self._crept_into(int(run))]]
        if abrupt.size < 0.5 * runs.size:
            return False
        if runs.size == 1:
            return True
        inside = (abrupt > self.values.min()) & (abrupt < self.values.max())
        return bool(inside.any()) and self.turns.size >= 12 * runs.size

    def _crept_into(self, run: int) -> bool:
        """Whether the trace comes to rest a step at a time, as a crest or dying ringing does."""
        if run == 0:
            return bool(self.lengths[1] > 1 and abs(self.moves[0]) < 1.5 * self.step)
        start = self.starts[run]
        before = self.trace.samples_uv[max(start - SHORTEST_FILLER // 2, 0) : start]
        return bool(np.abs(before - self.values[run]).max() < 1.5 * self.step)

    def _lone_jump(self) -> bool:
        """Whether the trace jumps to or from a rest that has no like elsewhere."""
        jumps = np.pad(np.abs(self.moves) > 3.5 * self.step, 1)
        run = int(np.argmax(self.lengths))
        alone = self.lengths[run] > 4 * np.delete(self.lengths, run).max()
        zeros = np.flatnonzero(np.abs(self.values) < self.step / 2)
        zeros = zeros[self.lengths[zeros] >= SHORTEST_FILLER]
        if not alone and zeros.size == 1:
            run, alone = int(zeros[0]), True
        abrupt = jumps[run] if run else jumps[1]
        return bool(alone and abrupt and self.turns.size >= 6)

    def rail(self, sign: int) -> bool:
        """Whether the top, or with -1 the bottom, is cut off at a level inside the range."""
        values = sign * self.values
        top = np.flatnonzero(values == values.max())
        if self.lengths[top].max() < 3:
            return False
        total = self.lengths.sum()
        small = np.count_nonzero(self.ripples > 3.5)
        if self.lengths[top].sum() >= 0.1 * total and small > max(8, 4 * top.size):
            return True  # noisy everywhere but on this level
        # Otherwise a rail gives way to droop, where a clean plateau ends in an edge.
        run = top[np.argmax(self.lengths[top])]
        length, end = self.lengths[run], self.starts[run] + self.lengths[run]
        later = end + max(length // 2, round(0.02 * self.trace.rate_hz))
        if later >= total or length < 0.008 * self.trace.rate_hz:
            return False
        if length < 6 and np.count_nonzero(self.lengths[top] >= 3) < 2:
            return False  # noise may level one crest
        fallen = values.max() - sign * self.trace.samples_uv[end : later + 1]
        return bool(fallen[length // 2] > 20 * self.step and fallen.max() < 0.3 * np.ptp(values))
