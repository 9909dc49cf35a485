"""The time constant: from an edge until the trace is at 1/e of its start, above the zero line.

The crossing is taken on the mean edge. A decay that stops short of it is extended by up to
three plateaus, with a larger uncertainty.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring.edges import (
    Edges,
    bin_means,
    find_edges,
    integral,
    require_edges,
)
from eegbench.readouts.samples.measuring.estimator import Played, attempt
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, quantisation
from eegbench.readouts.samples.measuring.mean_edge import MeanEdges, average_edges, plateau_noise
from eegbench.readouts.samples.measuring.plateau import Plateaus, fit_plateaus
from eegbench.readouts.samples.measuring.spectrum import summit
from eegbench.readouts.samples.measuring.together import in_groups

FEWEST_SAMPLES = 3.0  # in a time constant that can be resolved
FEWEST_RISES = 1.7  # the same, in rise times of the low-pass filter
RISE_CYCLES = 0.35  # a low-pass filter's rise time, in cycles of its cut-off
LONGEST = 4.0  # plateaus; a slower decay is not extended to its crossing
LONG_PLATEAU_S = 2.0  # one that shows no decay was not too short for it


class ZeroLine(NamedTuple):
    """The level that a square wave decays to."""

    level_uv: float
    rough: float  # the time constant, in samples
    fitted: bool  # the trace never gets there


def measure_time_constants(traces: Sequence[Trace], played: Played) -> list[Reading | Unmeasurable]:
    settings = played.step.settings if played.step else None
    if settings and settings.time_constant_s:
        rise_s = RISE_CYCLES / (settings.low_pass_hz or math.inf)
        if settings.time_constant_s < max(
            FEWEST_SAMPLES / traces[0].rate_hz, FEWEST_RISES * rise_s
        ):
            return [Unmeasurable("too_fast")] * len(traces)
    return in_groups(traces, require_edges, _finish)


def _finish(traces: list[Trace], found: list[Edges]) -> list[Reading | Unmeasurable]:
    leader, rate = found[0], found[0].rate_hz
    samples = np.array([each.samples for each in found])
    lengths = np.diff(leader.places, append=leader.samples.size - 1)
    lengths[:-1] -= 0.03 * rate
    lines, noise = find_zero_lines(found, lengths), plateau_noise(samples, leader)
    readings: dict[int, Reading | Unmeasurable] = {}
    alike: dict[int, dict[int, ZeroLine]] = {}  # rows that can be averaged over the same times
    for row, (edges, line) in enumerate(zip(found, lines, strict=True)):
        if isinstance(line, Unmeasurable):
            readings[row] = line
        elif line.rough < FEWEST_SAMPLES - 0.5:
            readings[row] = Unmeasurable("too_fast")
        elif not edges.regular() or np.abs(edges.sizes).min() < 0.7 * np.abs(edges.sizes).max():
            readings[row] = Unmeasurable("unsteady")
        else:
            alike.setdefault(round(2 * math.log2(line.rough)), {})[row] = line
    for group in alike.values():
        rough, rows = max(line.rough for line in group.values()), list(group)
        reach = min(max(2 * rough, 0.09 * rate), 0.25 * rate, lengths.max() / 2)
        chosen = lengths >= min(1.25 * rough + 0.05 * rate, 0.75 * lengths.max())
        if (chosen & (leader.places >= reach)).any():
            chosen &= leader.places >= reach
        signs = np.array([found[row].signs[chosen] for row in rows])
        mean = average_edges(samples[rows], rate, leader.places[chosen], signs, reach, noise[rows])
        room = float(lengths[chosen].min()) - 1
        for at, (row, fit) in enumerate(zip(rows, fit_plateaus(mean), strict=True)):
            readings[row] = attempt(_Decay(mean, at, fit, group[row], room).reading, traces[row])
    return [readings[row] for row in range(len(traces))]


@dataclass(frozen=True)
class _Decay:
    """One channel's mean edge and what follows it. Times are in samples."""

    edges: MeanEdges
    row: int
    fit: Plateaus
    line: ZeroLine
    room: float  # after each edge

    def reading(self, trace: Trace) -> Reading:
        edges, fit, zero, rate = self.edges, self.fit, self.line.level_uv, trace.rate_hz
        weights, rise, noise_uv = (
            each[self.row] for each in (edges.weights, edges.rises, edges.noise_uv)
        )
        values = edges.values[self.row]
        if (
            np.abs(values - fit.levels).max()
            > 1.2 * fit.height.value + 4 * edges.bin_noise[self.row]
        ):
            raise Unmeasurable("too_fast")  # a spike, with no plateau after it
        origin, start = self._start()
        start -= (zero - edges.samples[self.row].mean()) * weights.sum()
        if start < 0.2 * fit.height.value:
            raise Unmeasurable("unsteady")
        crossing, slope, spread = self._crossing(start / np.e)
        value = crossing - origin
        if value < max(FEWEST_SAMPLES, FEWEST_RISES * rise):
            raise Unmeasurable("too_fast")
        if crossing < self.room:
            midway = weights @ self._means(origin + value * np.array([0.4, 0.7]))[:, 0]
            if not 0.4 < midway / start < 0.8:  # an exponential is at 0.58 there
                raise Unmeasurable("too_fast")
        scatter = noise_uv * math.sqrt(weights @ weights / spread) * 1.5
        noise = math.hypot(scatter, fit.height.noise / np.e) / slope
        # Rising and falling edges together cancel an error in the zero line.
        unbalanced = abs(weights.sum()) * (0.01 if self.line.fitted else 0.002)
        if self.line.fitted:  # and that is a guess, unless the decay was followed most of the way
            unbalanced += abs(weights.sum()) * 0.6 * math.exp(-self.room / value)
        model = math.hypot(
            math.hypot(quantisation(trace, noise_uv), fit.height.model / np.e) / slope,
            value * math.hypot(0.002, unbalanced),
            0.1 * max(crossing - self.room, 0.0),
            0.25 * rise**2 / value,
            0.2,
            self._disagreement(origin, min(crossing, self.room), noise * slope) / slope,
        )
        place, sign = float(edges.places[0]), math.copysign(1, weights[0])
        points = (
            ((place + origin) / rate, zero + sign * start),
            ((place + crossing) / rate, zero + sign * start / np.e),
        )
        return Reading(value / rate, noise / rate, model / rate, points=points)

    def _means(self, borders: np.ndarray) -> np.ndarray:
        level = self.edges.samples[self.row] - self.line.level_uv
        return bin_means(level, self.edges.places, borders)

    def _start(self) -> tuple[float, float]:
        """The time that halves the mean edge by area, and its later plateau extended to then."""
        edges, fit, rise = self.edges, self.fit, self.edges.rises[self.row]
        time = edges.centres - edges.middles[self.row]
        near = (time > -3 * rise - 1) & (time < 6 * rise + 1)
        missing = (fit.levels - edges.values[self.row])[near].sum() * edges.width
        sharp = np.count_nonzero(time <= 0)  # the fit's own edge lies on this border
        origin = edges.borders[sharp] + missing / fit.height.value
        # Before the edge began, the trace followed its own course.
        early = max(int(np.count_nonzero(time < -1.5 * rise - 1)) - 1, 0)
        foot, ahead = fit.levels[early], origin - edges.centres[early]
        before = max(early - max(int(rise / edges.width), 1), 0)
        slope = (foot - fit.levels[before]) / (max(early - before, 1) * edges.width)
        return float(origin), float(foot + slope * ahead + fit.height.value)

    def _crossing(self, target: float) -> tuple[float, float, float]:
        """When the mean edge falls to `target`, how steeply, and from how many samples."""
        crossing, room = self.line.rough, self.room
        for _ in range(3):
            reach = max(0.3 * min(crossing, room), 2.0)
            stop = min(crossing + reach, room)
            borders = np.linspace(max(stop - 2 * reach, 0.0), stop, int(min(2 * reach, 16)) + 1)
            time = (borders[1:] + borders[:-1]) / 2
            values = self.edges.weights[self.row] @ self._means(borders)
            if crossing > room and values.min() > 0:
                slope, value = np.polyfit(time - stop, np.log(values), 1)
                if slope >= 0 or (np.log(target) - value) / slope > (LONGEST - 1) * room:
                    raise Unmeasurable("too_short")
                return float(stop + (np.log(target) - value) / slope), -slope * target, reach / 4
            powers = (time - crossing) ** np.arange(3)[:, None]
            value, slope, bend = np.linalg.lstsq(powers.T, values - target)[0].tolist()
            if slope >= 0:
                raise Unmeasurable("unsteady")
            move = -2 * value / (slope - math.sqrt(max(slope**2 - 4 * bend * value, 0.0)))
            crossing += min(max(move, -crossing / 2), crossing)
            if abs(move) < 0.15 * reach:
                break
        return crossing, -slope, 2 * reach

    def _disagreement(self, origin: float, end: float, noise_uv: float) -> float:
        """How far, in µV and beyond noise, a moving baseline makes the edges decay differently."""
        first = origin + min(4 * self.edges.rises[self.row], (end - origin) / 2)
        width = max((end - first) / 8, 1.0)
        borders = np.array([first, first + width, max(end, first + 2 * width), end + width])
        if self.edges.places.size < 2 or borders[3] <= borders[2]:
            return 0.0
        early, _, late = np.sign(self.edges.weights[self.row]) * self._means(borders).T
        misses = late - early * late.sum() / early.sum()
        return math.sqrt(max(misses.var(ddof=1) / misses.size - noise_uv**2, 0.0))


def fitted_time_constant(trace: Trace, rough_s: float) -> float | None:
    """The median over the edges of T in A exp(-t / T) + C, as other tools report it.

    It equals the time constant only behind a single first-order high-pass filter.
    """
    rate = trace.rate_hz
    edges = find_edges(trace.samples_uv, rate)
    if edges is None:
        return None
    trials = rough_s * rate * np.geomspace(0.2, 5, 81)
    ends = np.append(edges.places[1:] - 0.03 * rate, edges.samples.size - 1) - edges.places
    start, constants = min(0.1, rough_s) * rate, []
    for place, end in zip(edges.places, np.minimum(ends, 8 * rough_s * rate), strict=True):
        if end - start >= max(6, 0.5 * rough_s * rate):
            borders = np.linspace(start, end, int(min(end - start, 60)) + 1)
            values = bin_means(edges.samples, np.array([place]), borders)[0]
            shapes = np.exp(-(borders[:-1] - start) / trials[:, None])
            shapes -= shapes.mean(axis=1, keepdims=True)
            explained = (shapes @ values) ** 2 / (shapes**2).sum(axis=1)
            best = summit(explained, int(np.argmax(explained)))
            constants.append(np.interp(best, np.arange(trials.size), trials))
    return float(np.median(constants)) / rate if constants else None


def find_zero_lines(found: Sequence[Edges], lengths: Samples) -> list[ZeroLine | Unmeasurable]:
    """For channels with the same edges. `lengths` are those of the plateaus after them."""
    leader, rate, longest = found[0], found[0].rate_hz, int(np.argmax(lengths))
    samples, place = np.array([each.samples for each in found]), leader.places[longest]
    signs = np.array([[each.signs[longest]] for each in found])
    after = signs * samples[:, int(place) : int(place + lengths[longest]) + 1]
    feet = bin_means(samples, leader.places, np.array([-0.05, -0.025]) * rate)[..., 0]
    rested = _falls(after - signs * feet[:, [longest]], rate) < lengths[longest] / 12
    levels = np.mean([feet[:, leader.signs == s].mean(axis=1) for s in np.unique(leader.signs)], 0)
    constants = np.full(len(found), np.inf)
    if not rested.all():
        levels[~rested], constants[~rested] = _fit_decays(samples[~rested], leader, lengths)
    falls = _falls(after - signs * levels[:, None], rate)
    roughs = np.where(np.isfinite(falls) & (rested | np.isfinite(constants)), falls, constants)
    long = lengths.max() > LONG_PLATEAU_S * rate
    return [
        ZeroLine(float(level), float(rough), not rests)
        if rough < LONGEST * lengths.max()
        else Unmeasurable("no_decay" if long else "too_short")
        for level, rough, rests in zip(levels, roughs, rested, strict=True)
    ]


def _falls(after: Samples, rate_hz: float) -> Samples:
    """The first sample of each row that is under 1/e of its peak, or infinity."""
    peaks = np.argmax(after[:, : max(int(0.08 * rate_hz), 3)], axis=1)[:, None]
    fallen = after < np.take_along_axis(after, peaks, 1) / np.e
    fallen &= np.arange(after.shape[1]) > peaks
    return np.where(fallen.any(axis=1), np.argmax(fallen, axis=1), np.inf)


def _fit_decays(samples: Samples, edges: Edges, lengths: Samples) -> tuple[Samples, Samples]:
    """Fit the plateaus with the equation of a first- or second-order high-pass filter.

    Returns each row's zero line and time constant, which is infinite where it does not decay.
    """
    rate, unit, means = edges.rate_hz, float(lengths.max()), samples.mean(axis=1)
    level = samples - means[:, None]
    once = integral(level) / unit
    time = np.broadcast_to(np.arange(samples.shape[1]) / unit, samples.shape)
    series = (level, once, time, integral(once) / unit, time**2 / 2)
    starts = np.concatenate(([0], edges.places + 0.08 * rate)).astype(int)
    stops = np.concatenate(([edges.places[0] - 0.03 * rate], edges.places + lengths)).astype(int)
    box = max(int(unit / 40), 1)
    parts = []
    for start, stop in zip(starts, stops, strict=True):
        if (count := (stop - start) // box) >= 2:
            pieces = (
                each[:, start : start + count * box].reshape(-1, count, box) for each in series
            )
            part = np.stack([each.mean(axis=2) for each in pieces], axis=2)
            parts.append(part - part.mean(axis=1, keepdims=True))
    if not parts:
        raise Unmeasurable("too_short")
    table = np.concatenate(parts, axis=1)
    values, designs = table[..., :1], (table[..., 1:3], table[..., 1:])
    fits = [np.linalg.pinv(design) @ values for design in designs]
    misfits = [((values - d @ f) ** 2).sum(axis=(1, 2)) for d, f in zip(designs, fits, strict=True)]
    first, second = (each[..., 0].T for each in fits)
    curved = (misfits[1] < misfits[0] / 4) & (-second[2] > 0.05 * second[0] ** 2)
    pull, push = np.where(curved, second[2:], first)
    decays = pull < -1e-9
    constants = unit / np.maximum(-np.where(curved, second[0], first[0]), 1e-9)
    return means - push / np.where(decays, pull, np.inf), np.where(decays, constants, np.inf)
