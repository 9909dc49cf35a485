"""The digital EUT's samples as it stores them: on its own clock, clipped and quantised."""

import math
import random
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegbench.inputs.eut import Eut
from eegbench.procedure.settings import Settings
from eegbench_simulators.digital.processing import Processing, is_stepped
from eegbench_simulators.eut.amplifier import USUAL_RATE_HZ, Amplifier
from eegbench_simulators.eut.faults import Traits
from eegbench_simulators.signals.linear import Reals

FILTERED_RANGE_UV = 5e3  # either way, in 16 bits
RAW_RANGE_UV = 400e3  # in 24 bits: with no high-pass, it must hold the polarization voltage
PACKET = 16  # samples, which are lost together
_16_BITS, _24_BITS = 2**15 - 1, 2**23 - 1


@dataclass(frozen=True)
class Coding:
    range_uv: float  # either way
    full_scale: int

    @classmethod
    def of(cls, eut: Eut, shared: Traits) -> "Coding":
        coupled = shared.raw_export or math.inf in eut.time_constants
        range_uv = shared.export_range_uv or (RAW_RANGE_UV if coupled else FILTERED_RANGE_UV)
        if shared.step_uv is None:
            return cls(range_uv, _24_BITS if range_uv > FILTERED_RANGE_UV else _16_BITS)
        full_scale = min(math.ceil(range_uv / shared.step_uv), _24_BITS)
        return cls(full_scale * shared.step_uv, full_scale)

    @property
    def wide(self) -> bool:
        return self.full_scale > _16_BITS


class Converter:
    """Sample 0 is taken at `start_s`. Any run of samples can be had at any time."""

    def __init__(self, amplifier: Amplifier, start_s: float, fixed: Settings | None = None) -> None:
        """`fixed` are filters that act throughout, whatever was set at the time."""
        eut, shared, traits = amplifier.eut, amplifier.shared, amplifier.traits
        self._amplifier, self._start_s = amplifier, start_s
        self.rate_hz = eut.sample_rate or USUAL_RATE_HZ  # as the EUT states it
        self.coding = Coding.of(eut, shared)
        self._true_rate_hz = self.rate_hz * (1 + shared.clock)
        self._stepped = None
        if fixed or is_stepped(amplifier):
            self._stepped = Processing(amplifier, start_s, fixed, filtered=not shared.raw_export)
        self._sources = [eut.channels.index(t.copy_of or name) for name, t in traits.items()]
        self._reference = [row for row, each in enumerate(traits.values()) if each.reference]
        ears = [name for name in eut.ear_electrodes if self._reference and name not in traits]
        self.names = (*eut.channels, *ears)

    def count_until(self, time_s: float) -> int:
        """How many samples have been taken by then."""
        return math.floor((time_s - self._start_s) * self._true_rate_hz) + 1

    def times(self, first: int, last: int) -> Reals:
        return self._start_s + np.arange(first, last) / self._true_rate_hz

    def lost(self, first: int, last: int) -> NDArray[np.bool_]:
        """Which of those samples never leave the EUT."""
        share, start = self._amplifier.shared.lost_packets, first // PACKET
        if not share:
            return np.zeros(last - first, bool)
        packets = range(start, last // PACKET + 1)
        draws = [random.Random(f"{self._amplifier.seed}/{each}").random() for each in packets]
        return np.asarray(np.array(draws)[np.arange(first, last) // PACKET - start] < share)

    def codes(self, first: int, last: int) -> NDArray[np.int32]:
        """`names` × the samples from `first` up to `last`."""
        signal, full_scale = self._signal(first, last), self.coding.full_scale
        signal *= full_scale / self.coding.range_uv
        np.clip(signal, -full_scale, full_scale, out=signal)
        return np.rint(signal, out=signal).astype(np.int32)

    def microvolts(self, first: int, last: int) -> Reals:
        step_uv = self.coding.range_uv / self.coding.full_scale
        return np.asarray(self.codes(first, last) * step_uv, float)

    def _signal(self, first: int, last: int) -> Reals:
        amplifier, channels = self._amplifier, self._amplifier.eut.channels
        if self._stepped:
            signal = self._stepped.samples(first, last)
        else:
            filtered = not amplifier.shared.raw_export
            signal = amplifier.signal(channels, self.times(first, last), filtered=filtered)
        if self._sources != list(range(len(channels))):
            signal = signal[self._sources]
        if self._reference:  # the ear electrodes are on the box's reference lead
            ears = np.zeros((len(self.names) - len(channels), last - first))
            signal = np.vstack((signal, ears)) - signal[self._reference].mean(axis=0)
        return signal
