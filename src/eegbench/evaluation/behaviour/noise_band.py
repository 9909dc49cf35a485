"""What a step with no signal shows of the low-pass: how far its noise reaches."""

import math
from collections.abc import Sequence

import numpy as np

from eegbench.evaluation.behaviour.response import HIGHEST, near_mains
from eegbench.readouts.samples.measuring.reading import Trace

LONGEST_S, FEWEST_LINES = 60, 20
# Power just below the corner, over what the noise's slope leads to. A first-order filter and a
# converter's roll-off leave twice this, and a second-order filter at 30 Hz for 70 Hz half of it.
LEAST_SHARE = 0.12


class NoiseBand:
    """The typical channel's spectrum, against the corner that was asked for."""

    def __init__(self, found: Sequence[Trace], corner_hz: float, mains_hz: float) -> None:
        self._rate_hz, self._corner_hz = found[0].rate_hz, corner_hz
        rows = np.array([each.samples_uv[: round(LONGEST_S * self._rate_hz)] for each in found])
        rows = (rows - rows.mean(axis=1, keepdims=True)) * np.hanning(rows.shape[1])
        hertz = np.fft.rfftfreq(rows.shape[1], 1 / self._rate_hz).astype(float)
        clear = ~near_mains(hertz, mains_hz)
        self._hertz = hertz[clear]
        self._power = np.median(np.abs(np.fft.rfft(rows)) ** 2, axis=0)[clear]

    @property
    def too_wide(self) -> bool:
        """Whether the noise at twice the corner is about as strong as at half of it."""
        return self._level(1.5, 2.5, top=0.45) > 0.4 * self._level(0.375, 0.625)

    @property
    def too_narrow(self) -> bool:
        """Whether it has died away below the corner, faster than 1/f noise would."""
        low, middle = self._level(0.06, 0.15), self._level(0.15, 0.35)
        return bool(self._level(0.6, 0.9) < LEAST_SHARE * middle * min(middle / low, 1.0) ** 1.4)

    def _level(self, first: float, last: float, top: float = HIGHEST) -> float:
        """Between these multiples of the corner. NaN where too few lines lie there."""
        last_hz = min(last * self._corner_hz, top * self._rate_hz)
        power = self._power[(first * self._corner_hz < self._hertz) & (self._hertz < last_hz)]
        return (float(np.median(power)) if power.size >= FEWEST_LINES else 0.0) or math.nan
