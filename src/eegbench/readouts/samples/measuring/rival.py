"""A second opinion on a square wave's height, from a model of the whole wave.

The plateaus and the harmonics each assume that the high-pass and the low-pass can be told apart,
and that the high-pass is mostly one pole. Here both are fitted at once to the size and phase of
the harmonics, as s^h / P(s) with a delay. A fit that explains them gives a rival height.

Where a model with a short or second-order high-pass fits, the uncertainty grows to cover its
height. Where none fits, it grows with how far the wave falls while it still rises.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum

MODELS = ((1, 1), (1, 2), (2, 1), (2, 2), (1, 4), (2, 4))  # the poles of high-pass and low-pass
MOST_LINES = 14
HIGHEST = 0.46  # cycles per sample
FINEST = 0.002  # of a line: how closely any model may be expected to fit
PER_POLE = 5.0  # of chi squared, which a further pole of the low-pass must explain
SECOND_ORDER = 2.8  # and one of the high-pass, for odds of 1 to 4
HUM_UV = 1.0
SHORTEST_USUAL_S = 0.08  # of the time constants that the plateaus and the harmonics are made for
SHORTEST_S = 0.02  # of a time constant; a faster pole is the low-pass filter's


class _Fit(NamedTuple):
    cost: float
    height: float
    rate: float  # of the high-pass filter's fastest pole, for each sample
    bent: bool  # It has two poles alike, as a second-order high-pass does.


def rival_heights(
    trace: Trace, frequency: float, edge: float, rise: float, noise_uv: float
) -> list[tuple[float, float]] | None:
    """`edge` is the place of one, and `rise` its length, in samples. None if no model fits.

    Only a fit whose high-pass is short or of the second order gives a rival. Each comes
    with the root of its odds against the best fit.
    """
    count = trace.samples_uv.size
    if frequency * count < 2.5 or frequency > HIGHEST / 5:
        return None
    orders, basis = _basis(frequency, count)
    places = orders * frequency
    lines = basis @ (trace.samples_uv - trace.samples_uv.mean())
    gains = lines * np.exp(2j * np.pi * places * edge) * 1j * np.pi / 2 * orders
    hummed = np.array([spectrum.on_mains(each, trace.rate_hz, count) for each in places])
    scatter = np.hypot(noise_uv * math.sqrt(3 / count), HUM_UV * hummed) / (np.abs(lines) + 1e-12)
    aliased = 0.5 * (places / (1 - places)) ** 2
    weights = 1 / np.sqrt(scatter**2 + aliased**2 + FINEST**2)
    fits = [
        fit
        for high, low in MODELS
        if 2 * np.count_nonzero(scatter < 0.1) >= high + low + 4
        and (fit := _fit(gains, 2j * np.pi * places, weights, high, low, 2 * rise + 2))
    ]
    fits = [each for each in fits if each.rate * trace.rate_hz * SHORTEST_S < 1]
    if not fits:
        return None
    best, fastest = min(fits), 1 / (SHORTEST_USUAL_S * trace.rate_hz)
    likely = (each for each in fits if each.cost < best.cost + PER_POLE + 1)
    return [
        (each.height, math.exp((best.cost - each.cost) / 4))
        for each in likely
        if best.rate > fastest or (each.bent and each.rate < 2 * best.rate)
    ]


@lru_cache(maxsize=2)
def _basis(frequency: float, count: int) -> tuple[Samples, np.ndarray]:
    """Odd harmonics that thin out upwards, and the rows that give their phasors."""
    odd = np.geomspace(1, HIGHEST / frequency, 2 * MOST_LINES if frequency > 0.02 else MOST_LINES)
    orders = np.unique((odd - 1) // 2 * 2 + 1)
    turns = np.outer(orders * frequency, np.arange(count))
    return orders, np.exp(-2j * np.pi * turns) * spectrum.hann(count)


def _fit(
    gains: np.ndarray, s: np.ndarray, weights: Samples, high: int, low: int, reach: float
) -> _Fit | None:
    """For each delay that is tried, P is a linear fit."""
    scale = math.sqrt(abs(s[0] * s[-1]))
    terms = (weights * gains)[:, None] * (s[:, None] / scale) ** np.arange(-high, low + 1)
    terms /= (sizes := np.linalg.norm(terms, axis=0))
    delay = -reach / 2
    for span in (reach, reach / 12, reach / 144):
        delays = delay + np.linspace(-span, span, 25)
        rows = np.exp(np.outer(delays, s))[:, :, None] * terms
        normal, sums = (rows.conj().mT @ rows).real, weights @ rows.real
        values = np.linalg.solve(normal + 1e-13 * np.eye(sizes.size), sums[..., None])[..., 0]
        misfits = weights @ weights - (values * sums).sum(axis=1)
        best = int(np.argmin(misfits))
        delay = float(delays[best])
    polynomial = (values[best] / sizes)[::-1]
    poles = np.array(sorted(np.roots(polynomial), key=abs))
    freedom = 2 * s.size - sizes.size - 1
    apart = abs(poles[high]) > 1.01 * abs(poles[high - 1])
    stable = poles[high:].real.max() < 0 and all(
        -each.real > 0.55 * abs(each) or abs(each) * scale < 0.05 * abs(s[0])
        for each in poles[:high]
    )
    if misfits[best] > 2 * freedom + 4 or not (apart and stable):
        return None
    height = 1 / abs(polynomial[0] * np.prod(poles[high:]))
    cost = float(misfits[best]) + SECOND_ORDER * high + PER_POLE * low
    bent = high == 2 and poles[0].real < 0 and abs(poles[0]) > 0.3 * abs(poles[1])
    return _Fit(cost, float(height), float(abs(poles[high - 1]) * scale), bool(bent))
