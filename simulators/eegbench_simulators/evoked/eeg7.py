"""Reads EEG-7 as an operator does: by laying the record's periods over the standard's figure."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

Curve = NDArray[np.float64]

LAID = 1000  # places at which the periods are laid over one another
STEPS = 8000  # in which a cursor crosses one period
FINEST = 40  # the highest harmonic that the eye follows
NEAR = STEPS // 45  # to the figure's point, for a turn to be that point
REFERENCE_POINTS = [0, 1, 4, 7, 20]
LEAST_TURNS = 34  # filters may flatten the slightest of the 40 into shoulders
LEAST_LIKENESS = 0.85
MOST_DISTORTION = 0.1  # what the figure does not have, as a share of the wave


@cache
def _figure(lead: float = 0.0) -> Curve:
    """Figure 3, record "d". `lead` advances the slow wave, as every high-pass filter does."""
    angle = np.arange(STEPS) * (2 * np.pi / STEPS)
    fast = 4 * np.sin(4 * angle) + 5 * np.sin(8 * angle) + 2 * np.sin(20 * angle)
    return np.asarray(5 * np.sin(angle + lead) + fast)


def _turns(wave: Curve, sign: int) -> NDArray[np.intp]:
    """The peaks of one period, or with `sign` -1 its troughs."""
    level = sign * wave
    return np.flatnonzero((level > np.roll(level, 1)) & (level >= np.roll(level, -1)))


def _numbered_points() -> NDArray[np.intp]:
    figure = _figure()
    turns = np.union1d(_turns(figure, 1), _turns(figure, -1))
    return np.roll(turns, 1 - int(np.argmax(figure[turns])))


_POINTS = _numbered_points()  # 0 to 39; the odd ones are peaks


Reader = Callable[[Curve, float, str], float | None]


@dataclass(frozen=True)
class _Fragment:
    period: float  # in samples
    inverted: bool
    faithful: bool
    phases: Curve  # of each point
    levels: Curve


def _reader(read: Callable[[_Fragment, float, str], float]) -> Reader:
    """In the trace's own unit, or in seconds. None where nothing in the trace repeats."""

    def of_trace(trace: Curve, rate_hz: float, points: str) -> float | None:
        fragment = _fragment(np.asarray(trace, dtype=float).tobytes())
        return None if fragment is None else float(read(fragment, rate_hz, points))

    return of_trace


def _between(values: Curve, points: str) -> float:
    first, second = map(int, points.split("-"))
    return float(values[second] - values[first])


READERS = {
    "eeg7_shape": _reader(lambda wave, _, __: wave.faithful),
    "eeg7_inverted": _reader(lambda wave, _, __: wave.inverted),
    "eeg7_amplitude": _reader(lambda wave, _, points: abs(_between(wave.levels, points))),
    "eeg7_interval": _reader(
        lambda wave, rate_hz, points: (
            (_between(wave.phases, points) % 1 or 1) * wave.period / rate_hz
        )
    ),
}


@lru_cache(maxsize=32)  # eight measurands are read from each trace
def _fragment(data: bytes) -> _Fragment | None:
    trace = np.frombuffer(data)
    period = _period(trace - trace.mean())
    if period is None:
        return None
    places = np.arange(int((len(trace) - 1) / period) * LAID) * (period / LAID)
    mean = np.interp(places, np.arange(len(trace)), trace).reshape(-1, LAID).mean(axis=0)
    lines = np.fft.rfft(mean - mean.mean())[: FINEST + 1] * (STEPS / LAID)
    wave, figure = np.fft.irfft(lines, STEPS), _figure(lead=0.4)
    overlap = np.fft.irfft(lines * np.fft.rfft(figure)[: FINEST + 1].conj(), STEPS)
    shift = int(np.argmax(np.abs(overlap)))
    likeness = overlap[shift] / (np.linalg.norm(wave) * np.linalg.norm(figure))
    upright = np.roll(wave, -shift) * np.sign(likeness)
    points, turning = _points_of(upright)
    whole = turning[REFERENCE_POINTS].all() and turning.sum() >= LEAST_TURNS
    distortion = np.linalg.norm(np.delete(lines, (1, 4, 8, 20))) / np.linalg.norm(lines)
    faithful = bool(whole and abs(likeness) >= LEAST_LIKENESS and distortion <= MOST_DISTORTION)
    return _Fragment(period, bool(likeness < 0), faithful, points / STEPS, upright[points])


def _points_of(wave: Curve) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Where the wave turns near each of the figure's points, and whether it does."""
    points, turning = _POINTS.copy(), np.zeros(len(_POINTS), dtype=bool)
    troughs_and_peaks = _turns(wave, -1), _turns(wave, 1)
    for number, expected in enumerate(_POINTS):
        turns = troughs_and_peaks[number % 2]
        apart = np.abs((turns - expected + STEPS // 2) % STEPS - STEPS // 2)
        if apart.min() < NEAR:
            points[number], turning[number] = turns[np.argmin(apart)], True
    return points, turning


def _period(level: Curve) -> float | None:
    """The least shift that lays the trace on itself, refined on the furthest repeat."""
    count = len(level)
    power = np.abs(np.fft.rfft(level, 1 << (2 * count).bit_length())) ** 2
    match = np.fft.irfft(power)[: round(0.55 * count)]
    match /= count - np.arange(len(match))
    lags = 1 + np.flatnonzero((match[1:-1] > match[:-2]) & (match[1:-1] >= match[2:]))
    lags = lags[lags >= 40]  # two samples to each of its ripples
    if not len(lags) or match[lags].max() < 0.3 * match[0]:
        return None
    period = float(lags[np.argmax(match[lags] > 0.96 * match[lags].max())])
    for repeat in range(1, int(lags[-1] / period) + 1):
        lag = lags[np.argmin(np.abs(lags - repeat * period))]
        before, at, after = match[lag - 1 : lag + 2]
        period = (lag + (before - after) / (2 * (before - 2 * at + after))) / repeat
    return period
