"""Whether a periodic signal keeps its size and phase throughout a trace."""

from collections.abc import Sequence

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.edges import Edges, bin_means
from eegbench.readouts.samples.measuring.tones import Tone


def unsteadiness(
    tones: Sequence[Tone], rate_hz: float, *, order: int = 1, edged: bool = False
) -> list[float]:
    """How far a harmonic departs from each fit in some part of its trace, as a fraction.

    It is 0 where noise explains the departure. An `edged` wave may slip by a sample.
    """
    frequency, count = order * tones[0].frequency, tones[0].residual.size
    if count < 36:
        return [0.0] * len(tones)
    residuals = np.array([each.residual for each in tones])
    phasors = np.array([each.phasors[order] for each in tones])
    cycles = frequency * count
    width = max(round(cycles / 12), 1) / frequency if cycles >= 6 else count / 12
    borders = np.arange(int(count / width + 1e-6) + 1) * width
    borders = np.stack((borders, borders + count - borders[-1]))  # from each end
    time = 2 * np.pi * frequency * (np.arange(count) - (count - 1) / 2)
    sums = spectrum.sums_up_to(residuals * np.exp(-1j * time), borders)
    parts = np.diff(sums) * 2 / width / phasors[:, None, None]
    bends = np.sort(np.abs(np.diff(parts, 2)).reshape(len(tones), -1))
    scatter = bends[:, bends.shape[1] // 3] / 2.2  # of each component, were it all noise
    squares = np.add.reduceat(residuals**2, borders[0, :-1].astype(int), axis=1)
    white = np.sqrt(2 * squares.min(axis=1)) / width / np.abs(phasors)
    slip = np.pi * frequency if edged else 0.0
    excess = np.hypot(
        np.maximum(np.abs(parts.real) - slip**2, 0), np.maximum(np.abs(parts.imag) - 1.3 * slip, 0)
    ).max(axis=(1, 2))
    steady = excess < (0.015 if cycles >= 6 else 0.04) + np.maximum(6 * scatter, 4 * white)
    if spectrum.is_mains(frequency, rate_hz):  # a smooth beat with the hum
        moves = np.abs(np.diff(parts[:, 0]))
        steady |= moves.max(axis=1) < 2.5 * spectrum.medians(moves)
    return [float(each) for each in excess * ~steady]


def unevenness(samples: Samples, edges: Edges, noise_uv: Samples) -> list[float]:
    """How far each row's edges differ, as a fraction, or 0 where noise and sampling explain it."""
    if not edges.regular():
        return [1.0] * len(samples)
    near, far = 0.03 * edges.rate_hz + 1, 0.05 * edges.rate_hz + 1.5
    places = edges.places[(edges.places > far) & (edges.places < edges.samples.size - 1 - far)]
    if places.size < 3:
        return [0.0] * len(samples)
    box = near / 2
    means = bin_means(samples, places, np.array([-far, -near, -box, 0, box, near, far]))
    sizes, steep = np.abs(means[..., 5] - means[..., 0]), np.abs(means[..., 3] - means[..., 2])
    # Settling adds to one direction and takes from the other; neighbours cancel it.
    spread = np.ptp(sizes[:, 1:] + sizes[:, :-1], axis=1) / 2
    usual = np.maximum(spectrum.medians(steep), spectrum.medians(sizes))
    # Behind a short time constant, a size depends on where the samples fall.
    slip = np.abs(spectrum.medians(steep) - spectrum.medians(sizes)) / near
    allowed = 0.025 * usual + slip + 7 * noise_uv / np.sqrt(far - near)
    return [float(each) for each in np.where(spread > allowed, spread / usual, 0.0)]
