"""EDF, EDF+, BDF and BDF+, read on demand.

The usual libraries will not do for a verification: they join gaps, resample, take an unknown unit
for volts, or load a BDF file whole.
"""

import math
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits
from eegbench.readouts.samples.formats.edf_gaps import find_stretches
from eegbench.readouts.samples.formats.edf_header import EdfSignal, read_header
from eegbench.readouts.samples.formats.model import Channel, Samples
from eegbench.readouts.samples.formats.strided import read_strided
from eegbench.readouts.samples.formats.timeline import StoredRecording
from eegbench.readouts.samples.formats.voltages import NOT_A_VOLTAGE, Units

_SHORT_READ = 2**19  # bytes; such records are kept, as each channel of a step asks for the same
_STATUS_LABELS = ("status", "trigger", "triggers", "event", "events", "marker", "markers")


class EdfRecording(StoredRecording):
    def __init__(self, path: Path, units: Units) -> None:
        self._header = header = read_header(path)
        self._signals = [each for each in header.signals if not each.is_annotations]
        limits.check_rate(min(each.count for each in self._signals if each.count) / header.record_s)
        described = [self._describe(each, units) for each in self._signals]
        self._scales = [scale for _, scale in described]
        self._records = lru_cache(maxsize=100)(self._read_records)
        stretches, notes = find_stretches(path, header)
        channels = [channel for channel, _ in described]
        super().__init__([path], channels, stretches, [*header.notes, *notes, *units.notes])

    def _describe(self, signal: EdfSignal, units: Units) -> tuple[Channel, tuple[float, float]]:
        """The channel, with the gain and offset that turn its stored numbers into µV."""
        rate = float(f"{signal.count / self._header.record_s:.15g}")
        problem = _problem(signal, rate, self._header.sample_bytes)
        factor, problem = (0.0, problem) if problem else units.scale(signal.unit)
        if problem:
            return Channel(signal.label, rate, problem=problem), (0.0, 0.0)
        low, high = (each * factor for each in signal.physical)
        gain = (high - low) / (signal.digital[1] - signal.digital[0])
        channel = Channel(signal.label, rate, abs(gain), (min(low, high), max(low, high)))
        return channel, (gain, low - gain * signal.digital[0])

    def _read_records(self, first: int, count: int) -> NDArray[np.uint8]:
        size = self._header.record_bytes
        return read_strided(self.path, self._header.data_start + first * size, size, size, count)

    def _read(self, channel: int, first: int, stop: int) -> Samples:
        header, signal = self._header, self._signals[channel]
        width = header.sample_bytes
        record, skip = divmod(first, signal.count)
        start = header.data_start + record * header.record_bytes + signal.before * width
        records = math.ceil(stop / signal.count) - record
        if records * header.record_bytes <= _SHORT_READ:
            own = slice(signal.before * width, (signal.before + signal.count) * width)
            data = self._records(record, records)[:, own].reshape(-1, width)
            data = data[skip : skip + stop - first]
        elif skip + stop - first <= signal.count:  # some files are one long record
            data = read_strided(self.path, start + skip * width, width, width, stop - first)
        else:
            data = read_strided(
                self.path, start, header.record_bytes, signal.count * width, records
            )
            data = data.reshape(-1, width)[skip : skip + stop - first]
        gain, offset = self._scales[channel]
        samples: Samples = np.multiply(_integers(data), gain, dtype=np.float64)
        samples += offset
        return samples


def _integers(data: NDArray[np.uint8]) -> NDArray[np.int16 | np.int32]:
    """Little-endian signed integers, from a row of two or three bytes for each."""
    if data.shape[1] == 2:
        return data.view("<i2").ravel()
    # Each is read as four bytes, with the one before it, which the shift then drops.
    padded = np.concatenate([np.zeros(1, np.uint8), data.ravel()])
    overlapping: NDArray[np.int32] = np.ndarray(len(data), "<i4", padded, strides=(3,))
    return np.right_shift(overlapping, 8, dtype=np.int32)


def _problem(signal: EdfSignal, rate_hz: float, sample_bytes: int) -> Text | None:
    if signal.label.casefold() in _STATUS_LABELS:
        return NOT_A_VOLTAGE
    if not signal.count:
        return Text("It holds no samples. Export it again with this channel switched on.")
    if rate_hz > limits.HIGHEST_RATE_HZ:
        return Text(
            "Its rate is over the limit of {limit} samples/s.", limit=limits.HIGHEST_RATE_HZ
        )
    for name, (low, high) in (
        (Text("physical"), signal.physical),
        (Text("digital"), signal.digital),
    ):
        if not 1e-30 < abs(high - low) < 1e30:
            return Text(
                "Its {name} range is empty or not a number, so it has no scale. Export it again.",
                name=name,
            )
    half = 2 ** (8 * sample_bytes - 1)
    if max(map(abs, signal.digital)) > half:
        return Text(
            "Its digital range does not fit signed {value}-bit samples, so its scale is "
            "in doubt. Export it in another format.",
            value=8 * sample_bytes,
        )
    return None
