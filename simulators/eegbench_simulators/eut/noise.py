"""An amplifier's noise as a function of time: the same whenever and however it is sampled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegbench_simulators.signals.linear import Modes, Reals

# Two loops are added. Their sum repeats after 2025 turns of the first.
_LENGTHS = (1 << 15, 32_400)
_LEAST_RATE_HZ = 1024
_OVERSAMPLING = 8  # of the filter's lowest corner


@dataclass(frozen=True)
class _Loops:
    rate_hz: float
    tables: Sequence[NDArray[np.float32]]  # each twice over, so that any offset can be read
    rms: float


class Noise:
    """White noise of 1 µV/√Hz behind a filter, independent from channel to channel."""

    def __init__(self, channels: int, seed: int) -> None:
        draw = np.random.default_rng([abs(seed), seed < 0])
        self._spectra = [np.fft.rfft(draw.standard_normal(length)) for length in _LENGTHS]
        self._offsets = [draw.permutation(channels) * (n // channels) for n in _LENGTHS]
        self._loops: dict[tuple[bytes, float], _Loops] = {}

    def rms(self, band: Modes) -> float:
        return self._behind(band).rms

    def at(
        self, band: Modes, rows: Sequence[int], times: Reals, flicker_hz: float = 0.0
    ) -> NDArray[np.float32]:
        """With 1/f noise that is as dense as the white at `flicker_hz`."""
        loops = self._behind(band, flicker_hz)
        ticks = np.rint(times * loops.rate_hz).astype(np.int64)
        noise = np.zeros((len(rows), len(times)), np.float32)
        for table, offsets, length in zip(loops.tables, self._offsets, _LENGTHS, strict=True):
            places = ticks % length
            for line, row in zip(noise, rows, strict=True):
                line += table[offsets[row] :].take(places)
        return noise

    def _behind(self, band: Modes, flicker_hz: float = 0.0) -> _Loops:
        key = band.poles.tobytes(), flicker_hz
        if key not in self._loops:
            corners_hz = [hz for hz in np.abs(band.poles) / math.tau if hz > 100]
            below = np.abs(band.at(np.array([10j, 100j]) * math.tau))[0]
            wide = below[1] > below[0] / 2
            rate_hz = max(_OVERSAMPLING * min(corners_hz, default=0) * wide, _LEAST_RATE_HZ)
            tables = []
            for spectrum, length in zip(self._spectra, _LENGTHS, strict=True):
                hertz = np.fft.rfftfreq(length, 1 / rate_hz)
                gain = np.abs(band.at(1j * math.tau * hertz)[0])
                gain[1:] *= np.sqrt(1 + flicker_hz / hertz[1:])
                loop = np.fft.irfft(spectrum * gain, length) * math.sqrt(rate_hz / 4)
                tables.append(np.tile(loop.astype(np.float32), 2))
            rms = math.sqrt(sum(float(np.mean(table**2)) for table in tables))
            self._loops[key] = _Loops(rate_hz, tables, rms)
        return self._loops[key]
