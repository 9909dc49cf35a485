"""A trace with no signal: its deflections, and the slow movements of its baseline."""

import numpy as np
from numpy.typing import NDArray

from eegbench_simulators.pen.waves import Line, smoothed

WANDER_S = 6


def section_span(trace: Line, rate_hz: float, number: int) -> float:
    """Of the first, middle or last second."""
    second = min(round(rate_hz), trace.size)
    start = (0, (trace.size - second) // 2, trace.size - second)[number - 1]
    return float(np.ptp(trace[start : start + second]))


def deflections_over(trace: Line, size: float) -> list[int]:
    """The sample at the tip of each. The stroke back from a tip is not counted again."""
    tips, strokes = _strokes(trace)
    found, last = [], -2
    for stroke in np.flatnonzero(strokes > size).tolist():
        if stroke > last + 1:
            found.append(int(tips[stroke]))
            last = stroke
    return found


def most_in_a_second(trace: Line, rate_hz: float, size: float) -> int:
    tips = np.array(deflections_over(trace, size))
    return int((np.searchsorted(tips, tips + rate_hz) - np.arange(tips.size)).max(initial=0))


def other_deflection(trace: Line, rate_hz: float) -> float:
    """Second by second, strike out the largest stroke and its way back, and take what is left."""
    tips, strokes = _strokes(trace)
    borders = np.searchsorted(tips, np.arange(rate_hz, trace.size - 1, rate_hz))
    largest = 0.0
    for second in np.split(strokes, borders):
        if second.size > 2:
            top = int(np.argmax(second))
            beside = [each for each in (top - 1, top + 1) if 0 <= each < second.size]
            second[[top, max(beside, key=second.__getitem__)]] = 0
            largest = max(largest, float(second.max()))
    return largest


def wander(trace: Line, rate_hz: float) -> float:
    means = _baseline(trace, rate_hz)[:: max(round(rate_hz / 10), 1)]
    stretches = np.lib.stride_tricks.sliding_window_view(means, min(10 * WANDER_S + 1, means.size))
    return float(np.ptp(stretches, axis=1).max())


def drift(trace: Line, rate_hz: float) -> float:
    return float(np.ptp(_baseline(trace, rate_hz)))


def _baseline(trace: Line, rate_hz: float) -> Line:
    """The mean over a second keeps what lies under about 0.5 Hz."""
    return smoothed(trace, min(max(round(rate_hz), 1), trace.size))


def _strokes(trace: Line) -> tuple[NDArray[np.intp], Line]:
    """Where each run of the pen in one direction ends, and its length."""
    moves = np.diff(trace)
    moving = np.flatnonzero(moves)
    turns = moving[:-1][np.diff(np.sign(moves[moving])) != 0] + 1
    tips = np.append(turns, trace.size - 1)
    return tips, np.abs(np.diff(trace[tips], prepend=trace[0]))
