"""What the usual low-pass filters leave on either side of an edge of height 1.

Time is in rise times from the edge's half-way point. A rise time is the time from 20 % to 80 %
of its whole span, divided by 0.6.
"""

from functools import cache

import numpy as np

from eegbench.recordings.model import Samples

_TIME = np.arange(-8, 16, 0.02)
# Sampling lengthens a measured rise time, and droop shortens it.
_STRETCHES = (0.82, 0.92, 0.985, 1.05)


def tail_shapes(borders: Samples) -> Samples:
    """Means between borders (the last axis), for each filter.

    The second axis has the tail, then its likely changes by a shift, a stretch and a blur.
    """
    table = _integrals()
    place = np.clip((borders - _TIME[0]) / 0.02, 0, _TIME.size - 1.001)
    index = place.astype(int)
    part = (place - index)[..., None, None]
    at = table[index] * (1 - part) + table[index + 1] * part
    means = np.diff(at, axis=-3) / np.diff(borders)[..., None, None]
    return np.asarray(np.moveaxis(means, (-2, -1), (0, 1)))


@cache
def rarities() -> Samples:
    """For each filter, twice the negative logarithm of how often it is met."""
    return np.repeat([rarity for rarity, _ in _filters(np.zeros(1, complex))], len(_STRETCHES))


def _filters(s: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Each one's rarity and frequency response, with its corner near 1."""
    return [
        *((0, _butterworth(order, s)) for order in (1, 2)),
        *((2, _butterworth(order, s)) for order in (3, 4)),
        *((4, _pair(damping, s)) for damping in (1.0, 0.85, 0.58, 0.45)),
        (4, 1 / (1 + s) / (1 + 0.3 * s)),
        (4, 105 / np.polyval([1, 10, 45, 105, 105], 2 * s)),  # Bessel
        *((2, _bilinear(order, 0.135, s)) for order in (1, 2, 4)),
        (2, _bilinear(2, 0.29, s)),
        *((4, np.abs(_butterworth(order, s)) ** 2) for order in (2, 4)),  # run both ways
        *((4, _windowed_sinc(cycles, s)) for cycles in (0.7, 1.5, 3.5)),
    ]


def _pair(damping: float, s: np.ndarray) -> np.ndarray:
    return np.asarray(1 / (1 + 2 * damping * s + s**2))


def _butterworth(order: int, s: np.ndarray) -> np.ndarray:
    poles = 1j * np.exp(1j * np.pi * (np.arange(order) + 0.5) / order)
    return np.asarray(1 / np.prod(s[:, None] - poles, axis=1))


def _bilinear(order: int, corner: float, s: np.ndarray) -> np.ndarray:
    """A digital Butterworth filter with its samples joined by lines. `corner` is over the rate."""
    warped = 1j * np.tan(np.pi * corner * s.imag) / np.tan(np.pi * corner)
    return np.asarray(_butterworth(order, warped) * np.sinc(corner * s.imag) ** 3)


def _windowed_sinc(cycles: float, s: np.ndarray) -> np.ndarray:
    """With a Hamming window that reaches `cycles` to either side."""
    frequency = np.linspace(-12, 12, 2401)
    lobe = 2 * cycles * frequency
    total = np.cumsum(0.54 * np.sinc(lobe) + 0.23 * (np.sinc(lobe - 1) + np.sinc(lobe + 1)))
    low, high = (np.interp(s.imag + side, frequency, total) for side in (-1, 1))
    return np.asarray((high - low) / (high - low)[0])


@cache
def _integrals() -> Samples:
    """Indexed by time, filter and change."""
    count, tick = 8192, 0.02
    s = 2j * np.pi * np.fft.rfftfreq(count, tick)
    shapes = []
    for _, response in _filters(s):
        pulse = np.fft.irfft(response * np.exp(-s * 40 + (s * tick) ** 2))
        edge = np.cumsum(pulse)
        marks = edge.min() + np.ptp(edge) * np.array([0.2, 0.5, 0.8])
        early, middle, late = np.interp(marks, np.maximum.accumulate(edge), range(count))
        for stretch in _STRETCHES:
            places = middle + _TIME / stretch * (late - early) / 0.6
            wave = np.interp(places, np.arange(count), edge)
            slope = np.gradient(wave, 0.02)
            area = np.cumsum(wave) * 0.02 - wave * 0.01 - np.maximum(_TIME, 0)
            swept = np.cumsum(slope * _TIME) * 0.02
            shapes.append([area, 0.12 * wave, 0.1 * swept, 0.02 * slope])
    return np.ascontiguousarray(np.moveaxis(np.array(shapes), -1, 0))
