"""Sizes and periods of a wave that repeats. None where the trace shows no wave."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Line = NDArray[np.float64]

RINGING_S = 0.05  # left out at both ends of a plateau
SPEED_SLACK = 0.15  # how far from a named frequency the eye looks for it
_HALF_A_TURN = np.linspace(0, np.pi, 90)
_window = lru_cache(maxsize=8)(np.hanning)


def sine_size(trace: Line, rate_hz: float, near_hz: float | None = None) -> float:
    """Peak to trough of the average cycle, so that noise does not count and clipping does."""
    rhythm = _rhythm(trace, None if near_hz is None else near_hz / rate_hz)
    orders = np.array([order for order in (1, 3, 5) if order == 1 or order * rhythm < 0.45])
    index = np.arange(trace.size)
    turns = np.exp(2j * np.pi * rhythm * index) ** orders[:, None]
    shapes = np.vstack([turns.real, turns.imag, np.ones(trace.size), index / trace.size])
    weights = np.linalg.lstsq(shapes @ shapes.T, shapes @ trace, rcond=1e-6)[0][:-2]
    angles = orders[:, None] * _HALF_A_TURN
    return 2 * float(np.abs(weights @ np.vstack([np.cos(angles), np.sin(angles)])).max())


def period_s(trace: Line, rate_hz: float) -> float | None:
    places, _ = _crossings(trace, rate_hz)
    periods = places[2:] - places[:-2]
    return float(periods[_is_usual(periods)].mean()) / rate_hz if periods.size else None


def square_size(trace: Line, rate_hz: float) -> tuple[float, float] | None:
    """The height of an edge, and that height with the overshoot at both of its ends."""
    plateau = _plateau(trace, rate_hz)
    if plateau is None:
        return None
    margin = round(min(0.35 * plateau.size, RINGING_S * rate_hz))
    calm = plateau[margin : plateau.size - margin]
    half = calm.size // 2
    early, late = float(calm[:half].mean()), float(calm[-half:].mean())
    droop = math.log(early / late) / (calm.size - half) if early > late > 0 else 0.0
    shape = np.exp(-droop * (np.arange(plateau.size) + 0.5))
    start = float(calm.sum() / shape[margin : plateau.size - margin].sum())
    height = start * (1 + math.exp(-droop * plateau.size))
    beyond = (plateau - start * shape)[: margin + half]
    return abs(height), abs(height) + 2 * max(float(beyond.max()), 0.0)


def smoothed(trace: Line, width: int) -> Line:
    """The running mean, shorter than the trace by `width` - 1."""
    sums = np.concatenate(([0.0], np.cumsum(trace)))
    means: Line = (sums[width:] - sums[:-width]) / width
    return means


def _rhythm(trace: Line, near: float | None = None) -> float:
    """The strongest frequency, in cycles for each sample."""
    size = 1 << (2 * trace.size).bit_length()
    power = np.abs(np.fft.rfft((trace - trace.mean()) * _window(trace.size), size)) + 1e-30
    low, high = math.ceil(1.5 * size / trace.size), power.size - 1
    if near is not None and near < 0.5 / (1 + SPEED_SLACK):
        low, high = (int(near * size * (1 + side * SPEED_SLACK)) for side in (-1, 1))
    peak = max(low + int(np.argmax(power[low : max(high, low + 1)])), 1)
    before, top, after = np.log(power[peak - 1 : peak + 2])
    bend = 2 * top - before - after
    shift = (after - before) / (2 * bend) if bend > abs(after - before) else 0.0
    return float(peak + shift) / size


def _crossings(trace: Line, rate_hz: float) -> tuple[Line, NDArray[np.bool_]]:
    """Where the wave passes its middle on the way to the other side, and whether it rises."""
    rhythm = _rhythm(trace)
    width = max(round(min(0.02 * rate_hz, 1 / (8 * rhythm))), 1)
    wave = smoothed(trace, width)
    wave -= (wave.max() + wave.min()) / 2
    clear = np.flatnonzero(np.abs(wave) > 0.25 * wave.max())
    above = wave[clear] > 0
    arrivals = clear[1:][above[1:] != above[:-1]]
    passes = np.flatnonzero((wave[1:] > 0) != (wave[:-1] > 0))
    last = passes[np.searchsorted(passes, arrivals) - 1]
    places = last + wave[last] / (wave[last] - wave[last + 1]) + (width - 1) / 2
    if places.size > 2.5 * rhythm * trace.size + 1:  # noise crosses the middle too
        return _beats(trace, rhythm)
    return places, wave[arrivals] > 0


def _beats(trace: Line, rhythm: float) -> tuple[Line, NDArray[np.bool_]]:
    """The crossings of the sine that fits best."""
    turns = np.exp(-2j * np.pi * rhythm * np.arange(trace.size))
    lead = float(np.angle(1j * (trace - trace.mean()) @ turns)) / np.pi  # in half periods
    halves = np.arange(math.ceil(lead), lead + 2 * rhythm * (trace.size - 1))
    return (halves - lead) / (2 * rhythm), halves % 2 == 0


def _is_usual(lengths: Line) -> NDArray[np.bool_]:
    """False for those that a stray crossing has cut."""
    middle = float(np.sort(lengths)[lengths.size // 2])
    return (lengths >= 0.8 * middle) & (lengths <= 1.2 * middle)


def _plateau(trace: Line, rate_hz: float) -> Line | None:
    """Half the distance from each plateau to its neighbours, from edge to edge, averaged.

    Taking both neighbours keeps a baseline that is still settling out of the height.
    """
    places, rising = _crossings(trace, rate_hz)
    if places.size < 3:
        return None
    lengths = np.diff(places)
    size = round(float(lengths[_is_usual(lengths)].mean()))
    index = np.ceil(places[:-1, None]).astype(int) + np.arange(size)
    plateaus = trace.take(index, mode="clip") * np.where(rising[:-1, None], 1, -1)
    together = [1.0, 2.0, 1.0] if lengths.size > 2 else [1.0, 1.0]
    unbroken = np.convolve(_is_usual(lengths), together, "valid") == sum(together)
    weights = np.convolve(unbroken, together)
    return weights @ plateaus / weights.sum() if size >= 6 and unbroken.any() else None
