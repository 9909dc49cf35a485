"""The analyser's stimulator, whose period varies at random."""

import math

import numpy as np
from numpy.typing import NDArray

JITTER = 0.05  # of the period, either way: neighbouring pulses are 0.9 to 1.1 periods apart


def pulses(rate_hz: float, start_s: float, stop_s: float) -> NDArray[np.float64]:
    """The times of the pulses from `start_s` up to `stop_s`. Any two calls agree on them."""
    numbers = np.arange(math.floor(start_s * rate_hz) - 1, math.ceil(stop_s * rate_hz) + 2)
    scatter = np.sin(numbers * 12.9898) * 43758.5453 % 1  # a hash of the pulse's number
    times: NDArray[np.float64] = (numbers + JITTER * (2 * scatter - 1)) / rate_hz
    return times[(times >= start_s) & (times < stop_s)]
