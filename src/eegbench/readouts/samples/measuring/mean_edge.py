"""The average of a square wave's edges, turned so that it rises, and its overshoot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.edges import Edges, bin_means, integral
from eegbench.readouts.samples.measuring.flaws import Unmeasurable
from eegbench.readouts.samples.measuring.tones import Tone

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


def fold(traces: Sequence[Trace], tones: list[Tone]) -> MeanEdges:
    """The mean edge of a fast wave, for channels that were fitted at one frequency."""
    leader, rate = tones[0], traces[0].rate_hz
    samples = np.array([each.samples_uv for each in traces]) - _hum_beside(tones)
    half, count = 0.5 / leader.frequency, samples.shape[1]
    first = _rising_edge(samples[0], leader, rate)
    numbers = np.arange(np.ceil((half - 0.5 - first) / half), (count - 0.5 - first) / half - 1)
    if numbers.size < 2:
        raise Unmeasurable("too_short")
    turns = np.array([each.phasors[1] / leader.phasors[1] for each in tones])
    signs = np.outer(np.where(turns.real < 0, -1, 1), 1 - 2 * (numbers % 2))
    noise = np.array([each.noise_uv for each in tones])
    return average_edges(samples, rate, first + numbers * half, signs, half, noise)


def _rising_edge(samples: Samples, tone: Tone, rate_hz: float) -> float:
    """A high-pass filter puts it up to half a plateau after the fundamental's crossing."""
    half = 0.5 / tone.frequency
    crossing = (tone.crest() - half / 2) % (2 * half)
    numbers = np.arange(-int(crossing / half), int((samples.size - 1 - crossing) / half))
    if numbers.size < 2:
        raise Unmeasurable("too_short")
    rows = bin_means(samples - samples.mean(), crossing + numbers * half, np.linspace(0, half, 33))
    wave = (1 - 2 * (numbers % 2)) @ (rows - rows.mean() * (numbers.size % 2))
    box = min(max(round(32 * 0.02 * rate_hz / half), 2), 12)
    rise = np.convolve(np.concatenate((-wave, wave, -wave)), np.repeat([1.0, -1.0], box), "same")
    return crossing + (spectrum.summit(rise[24:52], int(np.argmax(rise[24:52]))) - 8) * half / 32


def _hum_beside(tones: list[Tone]) -> Samples | float:
    """The line that the fits took for hum, unless a higher harmonic or its alias may be there."""
    leader = tones[0]
    if leader.hum is None:
        return 0.0
    (frequency, phasor), count = leader.hum, leader.residual.size
    odd = np.arange(3, min(3 * leader.amplitude / (abs(phasor) + 1e-9), 500), 2) * leader.frequency
    if (np.abs(np.abs(odd - np.round(odd)) - frequency) * count < 0.7).any():
        return 0.0
    wave = np.exp(2j * np.pi * frequency * (np.arange(count) - (count - 1) / 2))
    return np.asarray(np.outer([each.hum[1] for each in tones if each.hum], wave).real)


def overshoot(edges: MeanEdges, row: int, plateau: Samples) -> tuple[float, float, float]:
    """In µV, with its noise and what the sampling may hide. `plateau` is given in each bin."""
    rise, middle, weights = float(edges.rises[row]), edges.middles[row], edges.weights[row]
    reach = min(edges.borders[-1] - middle, edges.gap - 1.5 * rise, 6 * rise + 2)
    width = max(1.0, rise / 6)
    time = middle + np.arange(0, max(reach - width, width), width / 4)
    level = edges.samples[row] - edges.samples[row].mean()
    late = edges.centres > middle
    course = edges.centres[late], plateau[late]
    if width > 1:
        places = np.add.outer(time, edges.places)
        means = bin_means(level, places.ravel(), np.array([-width, width]) / 2)
        wave = means.reshape(places.shape) @ weights
        excess, timing = float((wave - np.interp(time, *course)).max()), 0.02
    else:
        excess = _narrow_excess(edges, row, level, course, int(time[-1] - middle))
        timing = min(0.6 / rise**2, 0.3)
    scatter = float(edges.noise_uv[row]) * math.sqrt(weights @ weights / max(width, rise / 2))
    # The largest of several noisy values is too large, by about their scatter.
    size = excess if excess > 4 * scatter else max(excess - scatter, 0.0)
    return size, scatter, timing * size


def _narrow_excess(
    edges: MeanEdges, row: int, level: Samples, course: tuple[Samples, Samples], last: int
) -> float:
    """Interpolating would round off a peak that is few samples wide, so the samples are used."""
    middle, signs = edges.middles[row], np.sign(edges.weights[row])[:, None]
    indices = np.ceil(edges.places + middle).astype(int)[:, None] + np.arange(last + 1)
    indices = np.clip(indices, 0, level.size - 1)
    since = indices - edges.places[:, None]
    # Each plateau's own level, clear of the edges, where it depends on how the samples fell.
    after = edges.centres - middle
    clear = (after > 0) * 1e-6 + (after > 1.4) * (after < edges.gap - 1.4) + 1e-12
    own = (signs * bin_means(level, edges.places, edges.borders) - edges.values[row]) @ clear
    above = signs * level[indices] - own[:, None] / clear.sum() - np.interp(since, *course)
    group = ((since - middle) * 2).astype(int).clip(0).ravel()
    counts = np.bincount(group)
    means = np.bincount(group, above.ravel()) / np.maximum(counts, 1)
    return float(means[counts >= 0.4 * counts.max()].max())
