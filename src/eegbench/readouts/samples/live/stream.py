"""A live stream of the EUT's samples, and how to tell that some were lost."""

from dataclasses import dataclass
from importlib import import_module
from typing import Protocol

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench.language.text import Text
from eegbench.rack.clock import Clock
from eegbench.readouts.samples.formats.model import Samples

NAME = Text("the EUT's live stream")  # in messages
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
    slack_s: float = 0.0  # by which the stamps may be late, where they are times of arrival
    counted: bool = False  # The EUT numbers its samples, and each lost one is a row of NaN.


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


def with_losses_marked(block: Block, rate_hz: float) -> Block:
    """`counted`, if its stamps are so exact that every lost sample shows in them."""
    if block.counted or block.slack_s or len(block.times_s) < 8:
        return block
    intervals_s = np.diff(block.times_s)
    period_s = float(np.median(intervals_s))
    if abs(period_s * rate_hz - 1) > 0.2:
        return block
    periods = np.rint(intervals_s / period_s)
    if periods.min() < 1 or np.abs(intervals_s / period_s - periods).max() > 0.25:
        return block
    places = np.append(0, np.cumsum(periods)).astype(int)
    times_s = np.interp(np.arange(places[-1] + 1), places, block.times_s)
    return Block(times_s, spread(block.values, places), counted=True)


def spread(rows: Samples, places: np.ndarray) -> Samples:
    """The rows at their places, with rows of NaN between them."""
    whole = np.full((places[-1] + 1, rows.shape[1]), np.nan)
    whole[places] = rows
    return whole


def is_whole(block: Block, start_s: float, stop_s: float, rate_hz: float) -> bool:
    """Whether the block reaches from start to stop with no sample lost but those that it marks.

    Many EUTs stamp a chunk when it arrives, so stamps are late by a varying amount. The least late
    of them follow the true sample clock, and a loss makes that lower edge jump for good.
    """
    times_s, size = block.times_s, max(round(_WINDOW_S * rate_hz), 4)
    if len(times_s) <= 2 * size or not np.isfinite(block.values).any():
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
    return steady and bool(jumps_s.max(initial=0) < 0.6 * period_s + jitter_s + block.slack_s)
