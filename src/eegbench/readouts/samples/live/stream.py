"""A live stream of the EUT's samples, and how to tell that some were lost."""

from dataclasses import dataclass
from importlib import import_module
from typing import Protocol

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench.rack.clock import Clock
from eegbench.readouts.samples.formats.model import Samples

NAME = "the EUT's live stream"  # in messages
_WINDOW_S = 0.25


@dataclass(frozen=True)
class StreamLayout:
    labels: tuple[str, ...]
    units: tuple[str, ...]
    rate_hz: float  # as the EUT states it


@dataclass(frozen=True)
class Block:
    times_s: Samples  # on the bench's clock
    values: Samples  # samples × channels, in the stream's units


class Stream(Protocol):
    def open(self) -> StreamLayout:
        """Connect, or connect again. Raises RackError."""

    def take(self, start_s: float, stop_s: float) -> Block:
        """Wait briefly for the samples of that time, and forget all before them."""

    def close(self) -> None: ...


def stream_of(eut: Eut, clock: Clock) -> Stream:
    """Not yet open. Each kind is a module beside this one, with a function of the same name."""
    stream: Stream = import_module(f"{__package__}.{eut.source.stream}").stream_of(eut, clock)
    return stream


def is_whole(block: Block, start_s: float, stop_s: float, rate_hz: float) -> bool:
    """Whether the block reaches from start to stop with no sample lost.

    Many EUTs stamp a chunk when it arrives, so stamps are late by a varying amount. The least late
    of them follow the true sample clock, and a loss makes that lower edge jump for good.
    """
    times_s, size = block.times_s, max(round(_WINDOW_S * rate_hz), 4)
    if len(times_s) <= 2 * size or not np.isfinite(block.values).all(axis=0).any():
        return False
    if times_s[0] > start_s + _WINDOW_S / 2 or times_s[-1] < stop_s - _WINDOW_S / 2:
        return False
    period_s = float(np.median(times_s[size:] - times_s[:-size])) / size
    late_s = times_s - np.arange(len(times_s)) * period_s
    windows = np.lib.stride_tricks.sliding_window_view(late_s, size)[:: max(size // 8, 1)]
    least_s, apart = windows.min(axis=1), -(-size // max(size // 8, 1))
    jitter_s = float(np.median(np.ptp(windows, axis=1)))
    jumps_s = least_s[apart:] - least_s[:-apart]
    steady = abs(period_s * rate_hz - 1) < 0.2
    return steady and bool(jumps_s.max(initial=0) < 0.6 * period_s + jitter_s)
