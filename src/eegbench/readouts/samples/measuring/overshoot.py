"""How far a square wave's mean edge rises above its plateau."""

import math

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring.edges import bin_means
from eegbench.readouts.samples.measuring.mean_edge import MeanEdges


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
