"""Samples of one type in a file of their own, read on demand."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from io import FileIO
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegbench.language.text import Text
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Channel, Samples
from eegbench.readouts.samples.formats.segments import (
    TOO_MANY_HOLES,
    Mask,
    StoredRecording,
    edges_of,
    lost_in,
    stretches_between,
    unusable_channels,
)

_SCANNED_AT_ONCE = 2**20  # values
_BLOCK = 2**20  # bytes read at once
_WORTH_A_SEEK = 2**13  # bytes; skipping fewer costs more than reading them


@dataclass(frozen=True)
class SampleFile:
    path: Path
    dtype: str  # as numpy spells it
    channels: int
    count: int  # of samples in each channel
    offset: int = 0  # bytes
    interleaved: bool = True  # otherwise one whole channel follows another

    def channel(self, label: str, rate_hz: float, microvolts: float) -> Channel:
        """A channel in which a stored 1 is worth `microvolts`."""
        if np.dtype(self.dtype).kind == "f":
            return Channel(label, rate_hz)
        ends = np.iinfo(self.dtype)
        low, high = sorted((ends.min * microvolts, ends.max * microvolts))
        return Channel(label, rate_hz, abs(microvolts), (low, high))

    def read(self, channel: int, first: int, stop: int) -> Samples:
        width = np.dtype(self.dtype).itemsize
        if self.interleaved:
            start, stride = first * self.channels + channel, self.channels
        else:
            start, stride = channel * self.count + first, 1
        position = self.offset + start * width
        data = read_strided(self.path, position, stride * width, width, stop - first)
        with np.errstate(invalid="ignore"):
            return data.view(self.dtype).ravel().astype(np.float64)

    def has_holes(self) -> bool:
        if np.dtype(self.dtype).kind != "f":
            return False
        total = self.count * self.channels
        with self.path.open("rb") as file:
            file.seek(self.offset)
            sizes = (min(_SCANNED_AT_ONCE, total - at) for at in range(0, total, _SCANNED_AT_ONCE))
            return not all(np.isfinite(np.fromfile(file, self.dtype, each)).all() for each in sizes)

    def holes(self, channels: list[int]) -> Iterator[Mask]:
        """A block of samples at a time, with a row for each of the channels."""
        size = max(_SCANNED_AT_ONCE // self.channels, 1)
        for first in range(0, self.count, size):
            stop = min(first + size, self.count)
            if self.interleaved:
                start = self.offset + first * self.channels * np.dtype(self.dtype).itemsize
                values = np.fromfile(
                    self.path, self.dtype, (stop - first) * self.channels, "", start
                )
                yield ~np.isfinite(values.reshape(-1, self.channels).T[channels])
            else:
                yield ~np.isfinite([self.read(each, first, stop) for each in channels])


def whole_samples(size: int, dtype: str, channels: int, notes: list[Text]) -> int:
    """How many samples of each channel `size` bytes of interleaved data hold."""
    count, spare = divmod(size, np.dtype(dtype).itemsize * channels)
    if count < 1:
        raise Unusable(Text("its data file holds no samples. Export the recording again."))
    if spare:
        notes.append(Text("The last sample is cut short and was left out."))
    return count


class BinaryRecording(StoredRecording):
    def __init__(
        self,
        files: Sequence[Path],
        data: SampleFile,
        channels: Sequence[Channel],
        microvolts: Sequence[float],
        breaks: Iterable[tuple[int, float | None]],
        notes: Iterable[Text],
    ) -> None:
        self._data, self._microvolts = data, microvolts
        lost: list[int] = []
        usable = [i for i, each in enumerate(channels) if not each.problem]
        if usable and data.has_holes():
            unusable = unusable_channels(data.holes(usable))
            lost = edges_of(lost_in(block, unusable) for block in data.holes(usable))
            bad = set(compress(usable, unusable))
            channels = [
                replace(each, problem=TOO_MANY_HOLES) if i in bad else each
                for i, each in enumerate(channels)
            ]
        stretches = stretches_between(breaks, data.count, channels[0].rate_hz, lost)
        super().__init__(files, channels, stretches, notes)

    def _read(self, channel: int, first: int, stop: int) -> Samples:
        samples = self._data.read(channel, first, stop)
        samples *= self._microvolts[channel]
        return samples


def read_strided(path: Path, start: int, stride: int, width: int, count: int) -> NDArray[np.uint8]:
    """`count` rows of `width` bytes, the first at `start` and each `stride` after the last.

    The file is not mapped: its pages would count as memory, and Windows would keep it locked.
    """
    rows = np.empty((count, width), np.uint8)
    with FileIO(path) as file:
        if stride - width >= _WORTH_A_SEEK or stride > _BLOCK:
            flat = rows.ravel().data
            for number in range(count):
                _fill(file, start + number * stride, flat[number * width : (number + 1) * width])
            return rows
        block = np.empty((max(min(_BLOCK // stride, count), 1), stride), np.uint8)
        for first in range(0, count, len(block)):
            part = rows[first : first + len(block)]
            size = (len(part) - 1) * stride + width
            _fill(file, start + first * stride, block.ravel().data[:size])
            part[:] = block[: len(part), :width]
    return rows


def _fill(file: FileIO, position: int, view: memoryview) -> None:
    file.seek(position)
    while view:
        if not (got := file.readinto(view)):
            raise Unusable(
                Text("it became shorter while it was read. Let the export finish first.")
            )
        view = view[got:]
