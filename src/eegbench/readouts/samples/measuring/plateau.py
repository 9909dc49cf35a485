"""The height of a mean edge from its plateaus, behind any linear filters.

Adding multiples of the trace's own integrals undoes a high-pass filter and leaves level plateaus,
which extends both to the time that halves the edge by area. Whatever a low-pass filter does dies
away from the edge. So the plateaus are fitted several times, with ever wider guards beside each
edge and with weights that taper so that ringing averages out. The fit least in doubt counts.

Arrays have an axis for the channels, then one for the guards.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring.edges import integral
from eegbench.readouts.samples.measuring.mean_edge import MeanEdges

GUARDS = np.array([0.7, 1.2, 2.0, 3.2, 5.0, 7.5])  # in rise times
HUM_UV = 3.0  # likely peak of hum that keeps step with the wave, and so survives the averaging
SECOND_ORDER = 0.2  # the odds of a high-pass filter that is more than one pole
# These turn what a fit leaves into its uncertainty. They are set so that it covers the error behind
# filters drawn at random.
RINGING = 3.5  # of the misfit, in a window of one rise time
CHANGE = 1.2  # of the change from one guard to the next
TOO_BRIEF = 0.06  # of the height, on a plateau of three rise times
LEAST = 1.5e-4  # of the height
_HEIGHT, _DROOP, _SLOPE, _BEND, _HUM = 1, 2, 3, 4, 5  # terms of the fit, after a constant


class Droop(NamedTuple):
    """Of a filter 1 / (1 + rate / s + bend / s²), for each sample, with standard uncertainties."""

    rate: float
    rate_error: float
    bend: float = 0.0
    bend_error: float = 0.0

    def gain(self, speed: float) -> float:
        """At `speed` radians in a sample."""
        return 1 / math.hypot(1 - self.bend / speed**2, self.rate / speed)

    def gain_error(self, speed: float) -> float:
        """As a fraction."""
        by_rate = self.rate_error * math.hypot(self.rate, self.rate_error)
        return math.hypot(by_rate, self.bend_error) / speed**2


class Height(NamedTuple):
    """With standard uncertainties."""

    value: float
    noise: float
    model: float  # from not knowing the filters

    @property
    def error(self) -> float:
        return math.hypot(self.noise, self.model)


@dataclass(frozen=True)
class Plateaus:
    """One channel's."""

    height: Height
    droop: Droop
    levels: Samples  # in each bin: the fit, with a sharp edge and no hum
    hum: Samples  # in each bin


class _Fit(NamedTuple):
    gains: Samples  # of each bin, for each term
    values: Samples  # of the terms
    misfit: Samples  # rms, beyond the noise
    errors: Samples  # of the terms, were the misfit noise


def fit_plateaus(edges: MeanEdges, hums: tuple[float, ...] = ()) -> list[Plateaus]:
    """`hums` are the frequencies at which hum would keep step, in cycles per sample."""
    windows = _Windows(edges, hums)
    fit, undecided, ringing = windows.fit()
    # A plateau of few rise times can be level and yet wrong, as two harmonics alone make it.
    brief = (edges.sizes * TOO_BRIEF * (3 * edges.rises / edges.gap) ** 5)[:, None]
    tilt = 3.5 * (ringing / windows.lengths + 2 * brief / edges.gap) / edges.sizes[:, None]
    noises, changes = _doubts(edges, fit, _HEIGHT)
    models = np.sqrt(changes**2 + ringing**2 + undecided[..., _HEIGHT] ** 2 + brief**2)
    droop_errors = np.linalg.norm(
        (*_doubts(edges, fit, _DROOP), tilt, undecided[..., _DROOP]), axis=0
    )
    found = []
    for row, at in enumerate(np.argmin(noises**2 + models**2, axis=1)):
        values, terms, surest = fit.values[row, at], windows.terms[row], droop_errors[row].argmin()
        size = float(values[_HEIGHT])
        height = Height(size, float(noises[row, at]), math.hypot(models[row, at], LEAST * size))
        rate, bend = fit.values[row, surest, [_DROOP, _BEND]].tolist()
        levels, hum = values[:_HUM] @ terms[:_HUM], values[_HUM:] @ terms[_HUM:]
        errors = float(droop_errors[row, surest]), float(undecided[row, surest, _BEND])
        found.append(Plateaus(height, Droop(rate, errors[0], bend, errors[1]), levels, hum))
    return found


class _Windows:
    """The least-squares problem for each channel and guard."""

    def __init__(self, edges: MeanEdges, hums: tuple[float, ...]) -> None:
        self.edges = edges
        self.terms, self.likely = _terms(edges, hums)
        self.weights, self.lengths = _tapers(edges)
        self.weighted = self.terms[:, None] * self.weights[:, :, None]
        self.normal = self.weighted @ self.terms[:, None].mT

    def fit(self) -> tuple[_Fit, Samples, Samples]:
        """With how far the high-pass filter's order moves each term, and ringing the height."""
        edges, plain = self.edges, self.likely.copy()
        plain[:, _BEND] *= 1e-6
        plain[:, _SLOPE] *= 1e-6 if edges.balanced else 1
        noise = (edges.bin_noise**2 + (2e-5 * edges.sizes) ** 2)[:, None] + 0 * self.lengths
        brevity = np.minimum(edges.rises[:, None] / self.lengths, 1)
        # Ringing must not pass for a bend or for hum, so it counts as noise. A brief window hides
        # what the widest one shows.
        first, free = self._solve(plain, noise), self._solve(self.likely, noise)
        unsettled = np.maximum(free.misfit, 2 * brevity * free.misfit[:, :1])
        noise = noise + 2 * unsettled**2 * edges.rises[:, None] / edges.width
        second = self._solve(self.likely, noise)

        error = second.errors[..., _BEND]
        evidence = np.minimum(np.maximum(second.values[..., _BEND] / error, 0) ** 2 / 2, 50)
        odds = SECOND_ORDER * error / self.likely[:, None, _BEND] * np.exp(evidence)
        odds = odds[:, 1:].max(axis=1)  # beside the narrowest guard, a tail may pass for a bend
        share = odds / (1 + odds)
        mixed = _Fit(*(
            one + (two - one) * share.reshape(-1, *(1,) * (one.ndim - 1))
            for one, two in zip(first, second, strict=True)
        ))  # fmt: skip
        # The part of a likely bend that the fit would give to other terms, or miss.
        bend = self.terms[:, None, _BEND, :, None]
        missed = (second.gains @ bend)[..., 0] - (np.arange(self.likely.shape[1]) == _BEND)
        missed *= self.likely[:, _BEND, None, None]
        share = share[:, None, None]
        undecided = np.sqrt(share * (missed**2 + (1 - share) * (second.values - first.values) ** 2))
        return mixed, undecided, RINGING * np.maximum(mixed.misfit, unsettled) * brevity**1.25

    def _solve(self, likely: Samples, variance: Samples) -> _Fit:
        """Each term is held back to its `likely` size, against a bin's `variance`."""
        restraint = variance[..., None, None] * np.eye(likely.shape[1]) / likely[:, None, None] ** 2
        inverse = np.linalg.inv(self.normal + restraint)
        gains = inverse @ self.weighted
        values = (gains @ self.edges.values[:, None, :, None])[..., 0]
        misses = self.edges.values[:, None] - values @ self.terms
        power = (self.weights * misses**2).sum(axis=2) / self.weights.sum(axis=2)
        misfit = np.sqrt(np.maximum(power - 1.3 * self.edges.bin_noise[:, None] ** 2, 0))
        # Where plateaus abut, each bin is there twice.
        spread = 2 * variance[..., None] * np.abs(np.diagonal(inverse, axis1=2, axis2=3))
        return _Fit(gains, values, misfit, np.sqrt(spread))


def _terms(edges: MeanEdges, hums: tuple[float, ...]) -> tuple[Samples, Samples]:
    """For each channel the rows of the fit, and how large each one's value is likely to be."""
    time, half = edges.centres - edges.middles[:, None], edges.centres.size // 2
    once = edges.integrals - edges.integrals[:, half : half + 1]
    twice = integral(edges.integrals if edges.balanced else once) * edges.width
    twice -= twice[:, half : half + 1]
    waves = [wave(2 * np.pi * each * time) for each in hums for wave in (np.cos, np.sin)]
    rows = np.stack((np.ones_like(time), time > 0, -once, time, -twice, *waves), axis=1)
    free, reach = 1e3 * edges.sizes, edges.borders[-1]
    rate = _droop_rate(edges) + 1e-4 / reach
    slope = edges.sizes * (0.01 * rate if edges.balanced else rate + 1 / reach)
    hum = [np.minimum(HUM_UV, 0.3 * edges.sizes)] * len(waves)
    return rows, np.transpose([free, free, np.ones_like(free), slope, 0.5 * rate**2, *hum])


def _droop_rate(edges: MeanEdges) -> Samples:
    """Roughly the high-pass filter's rate, from the fall after the edge."""
    end = np.minimum(edges.borders[-1], edges.gap - edges.rises)
    start = np.minimum(edges.middles + 1.5 * edges.rises, 0.5 * end)
    times = start[:, None] + np.outer(end - start, (0, 0.3, 1))
    bins = np.clip((times - edges.borders[0]) / edges.width, 0, edges.centres.size - 1)
    levels = np.take_along_axis(edges.values, bins.astype(int), 1)
    falls = (levels[:, :1] - levels[:, 1:]) / np.maximum(times[:, 1:] - times[:, :1], edges.width)
    return np.asarray(np.abs(falls).max(axis=1) / (0.5 * edges.sizes))


def _tapers(edges: MeanEdges) -> tuple[Samples, Samples]:
    """The weight of each bin, and each window's length in samples."""
    reach, gap, width = edges.borders[-1], edges.gap, edges.width
    widest = min(0.36 * gap, 0.6 * reach, max(gap / 2 - 1.3 * width, 0.1 * gap))
    guards = np.outer(edges.rises, GUARDS) + 0.5 * width
    # Those beyond the widest are drawn together under it, so that the last fits still differ.
    guards = np.minimum(guards, widest * np.linspace(0.55, 1, GUARDS.size))[:, :, None]
    ends = np.minimum(gap - guards, reach + width)
    ramps = np.minimum(2 * guards, (ends - guards) / 2)
    apart = np.abs(edges.centres - edges.middles[:, None])[:, None]
    inside = np.clip(np.minimum(apart - guards, ends - apart) / ramps, 0, 1)
    return inside**2 * (3 - 2 * inside) + 1e-12, (ends - guards)[..., 0]


def _doubts(edges: MeanEdges, fit: _Fit, term: int) -> tuple[Samples, Samples]:
    """A term's noise, and how much more than that it changes as the guard widens."""
    gains = fit.gains[:, :, term]
    changes = np.diff(fit.values[..., term]) ** 2 - 2 * _noise(edges, np.diff(gains, axis=1)) ** 2
    changes = np.maximum(np.concatenate((changes, changes[:, -1:]), axis=1), 0)
    changes[:, :-1] += 0.5 * changes[:, 1:]
    return _noise(edges, gains), CHANGE * np.sqrt(changes)


def _noise(edges: MeanEdges, gains: Samples) -> Samples:
    """What follows one edge may precede the next, and so count twice."""
    power = (gains**2).sum(axis=-1)
    if edges.gap < 2 * edges.borders[-1] - edges.width:
        shift, weights = max(round(edges.gap / edges.width), 1), edges.weights[0]
        shared = (gains[..., shift:] * gains[..., :-shift]).sum(axis=-1)
        power += 2 * shared * (weights[1:] @ weights[:-1]) / (weights @ weights)
    return np.asarray(edges.bin_noise[:, None] * np.sqrt(np.abs(power)))
