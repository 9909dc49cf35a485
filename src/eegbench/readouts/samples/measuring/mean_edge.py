"""The average of a square wave's edges, turned so that it rises."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.edges import Edges, bin_means, integral
from eegbench.readouts.samples.measuring.flaws import Unmeasurable

MOST_BINS = 48  # on each side
LONGEST_RISE_S = 0.04


@dataclass(frozen=True, eq=False)
class MeanEdges:
    """A row for each channel. Times are in samples, from the places of the edges."""

    samples: Samples
    places: Samples
    weights: Samples  # of each edge, signed; a row's sizes add up to 1
    borders: Samples  # of the bins, which are equally wide
    values: Samples
    integrals: Samples  # of the trace, averaged in the same way
    gap: float  # between neighbouring edges, at the least
    noise_uv: Samples  # the rms of white noise that is as dense as the trace's
    middles: Samples  # when each is half-way up
    rises: Samples  # the time from 20 to 80 %, over 0.6
    sizes: Samples  # roughly the height

    @cached_property
    def centres(self) -> Samples:
        return (self.borders[1:] + self.borders[:-1]) / 2

    @cached_property
    def width(self) -> float:
        return float(self.borders[1] - self.borders[0])

    @cached_property
    def bin_noise(self) -> Samples:
        return np.asarray(self.noise_uv * np.linalg.norm(self.weights[0]) / np.sqrt(self.width))

    @cached_property
    def balanced(self) -> bool:
        """Whether a sloping baseline cancels, as it does in three or more edges in turn."""
        weights = self.weights[0]
        return bool(abs(weights.sum()) + abs(weights @ np.arange(weights.size)) < 1e-6)

    def mean_of(self, row: int, phasors: dict[float, complex]) -> Samples:
        """What lines at these frequencies, phased as a Tone's, put in each bin."""
        time = np.add.outer(self.places, self.centres) - (self.samples.shape[1] - 1) / 2
        waves = (each * np.exp(2j * np.pi * at * time) for at, each in phasors.items())
        return np.asarray(self.weights[row] @ sum(waves, 0 * time).real)

    def only(self, row: int) -> "MeanEdges":
        by_channel = (
            "samples",
            "weights",
            "values",
            "integrals",
            "noise_uv",
            "middles",
            "rises",
            "sizes",
        )
        return replace(self, **{name: getattr(self, name)[row : row + 1] for name in by_channel})


def average_edges(
    samples: Samples,
    rate_hz: float,
    places: Samples,
    signs: Samples,
    reach: float,
    noise_uv: Samples,
) -> MeanEdges:
    """Over `reach` samples on either side. `samples` and `signs` have a row for each channel."""
    reach = min(reach, places[0] + 0.5, samples.shape[1] - 0.5 - places[-1])
    if reach < 2:
        raise Unmeasurable("too_short")
    weights = signs * _shares(signs[0])
    borders = np.linspace(-reach, reach, 2 * min(int(reach), MOST_BINS) + 1)
    levels = samples - samples.mean(axis=1, keepdims=True)
    means = bin_means(np.stack((levels, integral(levels))), places, borders)
    values, integrals = np.einsum("ce,kceb->kcb", weights, means)
    gap = float(np.diff(places).min(initial=np.inf))
    steepness = _steepness(values, borders, min(LONGEST_RISE_S * rate_hz, gap / 2))
    return MeanEdges(
        samples, places, weights, borders, values, integrals, gap, noise_uv, *steepness
    )


def plateau_noise(samples: Samples, edges: Edges) -> Samples:
    """For each row, the rms of white noise as dense as the plateaus' is at low frequencies."""
    box = max(round(0.025 * edges.rate_hz), 1)
    count = samples.shape[1] // box
    means = samples[:, : count * box].reshape(-1, count, box).mean(axis=2)
    middles = (np.arange(1, count - 1) + 0.5) * box
    calm = np.equal(*np.searchsorted(edges.places, middles + np.array([[-3.5], [2.5]]) * box))
    bends = np.abs(np.diff(means, 2))[:, calm if np.count_nonzero(calm) > 4 else slice(None)]
    usual = bends <= 5 * spectrum.medians(bends)[:, None]
    return np.asarray(np.sqrt((bends**2 * usual).sum(axis=1) / usual.sum(axis=1) * box / 6) * 1.1)


def _shares(signs: Samples) -> Samples:
    """Rising and falling edges weigh the same. Where they alternate, a curved baseline cancels."""
    if signs.size >= 3 and (signs[1:] != signs[:-1]).all():
        taper = [1.0, 2.0, 1.0] if signs.size < 12 else [1.0, 3.0, 3.0, 1.0]
        shares = np.convolve(np.ones(signs.size - len(taper) + 1), taper)
    else:
        shares = 1 / np.where(signs > 0, np.count_nonzero(signs > 0), np.count_nonzero(signs < 0))
    return np.asarray(shares / shares.sum())


def _steepness(values: Samples, borders: Samples, reach: float) -> tuple[Samples, Samples, Samples]:
    """Each row's half-way time, rise time and rough size."""
    centres, width = (borders[1:] + borders[:-1]) / 2, borders[1] - borders[0]
    near = np.abs(centres) <= max(reach, 1.6 * width)
    waves, index = values[:, near], np.arange(np.count_nonzero(near))
    before = index <= np.argmax(np.diff(waves), axis=1)[:, None]
    foot = np.argmin(np.where(before, waves, np.inf), axis=1)[:, None]
    waves = waves - np.take_along_axis(waves, foot, 1)
    rising = np.maximum.accumulate(np.where(index < foot, 0, waves), axis=1)
    sizes = np.maximum(rising[:, -1], 1e-9)
    # The time to reach a level is the sum of the parts of each interval that lie under it.
    marks = np.multiply.outer((0.2, 0.5, 0.8), sizes)[:, :, None]
    under = np.clip((marks - rising[:, :-1]) / np.maximum(np.diff(rising), 1e-15), 0, 1)
    early, middle, late = centres[near][0] + width * under.sum(axis=2)
    return middle, np.maximum((late - early) / 0.6, 1.0), sizes
