"""A live source is any object that hands over its new samples. A feed makes a stream of it."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from eegbench.errors import BenchError, CallError, InputError, RackError
from eegbench.inputs.eut import Eut
from eegbench.language.text import Text
from eegbench.rack.clock import Clock
from eegbench.readouts.samples.formats import arrays
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.live.stream import NAME, Block, StreamLayout

POLL_S = 0.01
WAIT_S = 3.0  # for a step's last samples
BUFFER_S = 3600  # that are held; more than any step
LATE_S = 0.05  # by which a computer may hold back samples, beyond their usual interval


class Source(Protocol):
    """A live source of samples, with `names`, `rate` and `read()`. It may also have these:

    - `open()` and `close()`, which the run then calls;
    - `units`, one for each channel, where they are not µV;
    - `counted = True`, if it gives a column of NaN for every sample that was lost;
    - `stamps`, the times of the samples that were last read, with `now()` on the same clock.
    """

    @property
    def names(self) -> Any:
        """The channels' labels."""

    @property
    def rate(self) -> float:
        """Samples in a second, as the EUT states it."""

    def read(self) -> Any:
        """Channels × the samples that are new, in µV. It may be empty or None."""


def stream_of(eut: Eut, clock: Clock) -> "Feed":
    raise InputError(
        Text(
            "This run takes its samples from a Python program. Start it or resume it from that "
            "program (`eegbench.resume with source=`)."
        )
    )


class _Chunk(NamedTuple):
    arrived_s: float
    stamps: Samples
    values: Samples  # samples × channels


class Feed:
    """Samples that have no stamps get their times from when they arrive."""

    def __init__(self, source: Source, clock: Clock) -> None:
        self._source: Any = source
        self._clock = clock
        self._layout: StreamLayout | None = None
        self._chunks: deque[_Chunk] = deque()
        self._failure: BenchError | None = None

    def open(self) -> StreamLayout:
        self.close()
        if hasattr(self._source, "open"):
            self._call("open")
        names, rate = described(self._source)
        units = getattr(self._source, "units", None) or ("µV",) * len(names)
        self._layout = StreamLayout(names, tuple(units), rate)
        return self._layout

    def poll(self) -> None:
        """Fetch what has come. A failure is kept for `take`, as the rack may be switching."""
        if self._layout is None or self._failure:
            return
        try:
            given = self._call("read")
            values = arrays.chunk_of(given, len(self._layout.labels)).T
        except BenchError as error:
            self._failure = error
            return
        if count := len(values):
            now_s, stamps = self._clock.now(), getattr(self._source, "stamps", None)
            if stamps is None:
                stamps = now_s - np.arange(count)[::-1] / self._layout.rate_hz
            self._chunks.append(_Chunk(now_s, np.array(stamps, float), values))
            while self._chunks[0].arrived_s < now_s - BUFFER_S:
                self._chunks.popleft()

    def take(self, start_s: float, stop_s: float) -> Block:
        stamped, deadline_s = hasattr(self._source, "stamps"), self._clock.now() + WAIT_S
        offset_s = -self._call("now") + self._clock.now() if stamped else 0.0
        self.poll()
        while not (self._chunks and self._chunks[-1].stamps[-1] + offset_s >= stop_s):
            if self._failure:
                raise self._failure
            if self._clock.now() > deadline_s:
                raise RackError(
                    NAME,
                    Text(
                        "it has stopped, or its time stamps are on another clock. Check that "
                        "the EUT is still streaming."
                    ),
                )
            self._clock.sleep(POLL_S / 10)
            self.poll()
        while self._chunks[0].stamps[-1] + offset_s < start_s:
            self._chunks.popleft()
        arrivals_s, stamps, values = zip(*self._chunks, strict=True)
        times_s, rows = np.concatenate(stamps) + offset_s, np.concatenate(values)
        ends = (times_s >= stop_s) & np.isfinite(rows).any(axis=1)  # so a loss is never cut in two
        kept = slice(np.argmax(times_s >= start_s), np.argmax(ends) + 1 if ends.any() else None)
        usual_s = float(np.median(np.diff(arrivals_s))) if len(arrivals_s) > 1 else 0.0
        slack_s = 0.0 if stamped else LATE_S + usual_s
        counted = bool(getattr(self._source, "counted", False))
        return Block(times_s[kept], rows[kept], slack_s, counted)

    def close(self) -> None:
        was_open, self._layout, self._failure = self._layout, None, None
        self._chunks.clear()
        if was_open and hasattr(self._source, "open"):  # One that cannot open again stays open.
            with suppress(RackError):  # What was recorded stands, however the link ends.
                self._call("close")

    def _call(self, method: str) -> Any:
        """Whatever goes wrong in the source is a fault of the rack, and never of the EUT."""
        try:
            return getattr(self._source, method)()
        except BenchError:
            raise
        except Exception as error:
            raise RackError(
                NAME,
                Text(
                    "its function {name} failed with {cause}. Check the amplifier and its link.",
                    name=f"{method}()",
                    cause=repr(error),
                ),
            ) from error


@dataclass(frozen=True)
class PollingClock:
    """Keeps a feed's samples coming in for as long as the run waits, so no thread is needed."""

    clock: Clock
    feed: Feed

    def now(self) -> float:
        return self.clock.now()

    def sleep(self, seconds: float) -> None:
        end_s = self.now() + seconds
        self.feed.poll()
        while end_s - self.now() > POLL_S:
            self.clock.sleep(POLL_S)
            self.feed.poll()
        self.clock.sleep(end_s - self.now())


def described(source: Any) -> tuple[tuple[str, ...], float]:
    """Its names and rate, or an InputError."""
    if not callable(source.read):
        raise CallError("source: its read must be a method that returns the new samples.")
    return arrays.names_of(source.names, "source.names"), arrays.rate_of(source.rate, "source.rate")
