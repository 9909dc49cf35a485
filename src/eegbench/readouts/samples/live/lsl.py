"""The EUT's samples over Lab Streaming Layer."""

import time
from importlib import import_module
from typing import Any

import numpy as np

from eegbench.errors import InputError, RackError
from eegbench.inputs.eut import Eut
from eegbench.rack.clock import Clock
from eegbench.readouts.samples.live.stream import NAME, Block, StreamLayout

FIND_S = 5.0
WAIT_S = 3.0  # for a step's last samples
BUFFER_S = 3600  # that the inlet holds; more than any step


def library() -> Any:
    """pylsl, or an InputError that names the extra."""
    try:
        return import_module("pylsl")
    except (ImportError, RuntimeError, OSError):
        raise InputError('A live stream needs the extra "lsl": pip install ".[lsl]"') from None


def stream_of(eut: Eut, clock: Clock) -> "LslStream":
    return LslStream(eut.lsl_stream, clock)


class LslStream:
    def __init__(self, name: str | None, clock: Clock) -> None:
        """Without a name, the one stream of type EEG is taken."""
        self._lsl, self._name, self._clock = library(), name, clock
        self._inlet: Any = None
        self._chunks: list[tuple[Any, Any]] = []

    def open(self) -> StreamLayout:
        self.close()
        try:
            self._inlet = self._lsl.StreamInlet(
                self._find(), BUFFER_S, recover=False, as_numpy=True
            )
            info = self._inlet.info(FIND_S)
            self._inlet.open_stream(FIND_S)
            self._inlet.time_correction(FIND_S)
        except RuntimeError as error:  # pylsl's own errors all derive from it
            raise RackError(NAME, f"it does not answer ({error}).") from None
        if not info.nominal_srate() or info.channel_format() == self._lsl.cf_string:
            raise RackError(NAME, "it does not carry numbers at a regular rate.")
        labels, units = [], []
        channel = info.desc().child("channels").child("channel")
        for number in range(1, info.channel_count() + 1):
            labels.append(channel.child_value("label") or f"Ch{number}")
            units.append(channel.child_value("unit"))
            channel = channel.next_sibling()
        return StreamLayout(tuple(labels), tuple(units), info.nominal_srate())

    def _find(self) -> Any:
        key, value = ("name", self._name) if self._name else ("type", "EEG")
        # Once one has answered, any others get a moment to answer too.
        seen = self._lsl.resolve_byprop(key, value, 1, FIND_S)
        found = seen and (self._lsl.resolve_byprop(key, value, 2, 0.5) or seen)
        if not found:
            raise RackError(NAME, f"no LSL stream of {key} {value!r} was found. Is it started?")
        if len(found) > 1:
            names = ", ".join(sorted(each.name() for each in found))
            raise RackError(NAME, f"there are several ({names}). Set lsl_stream in the EUT file.")
        return found[0]

    def take(self, start_s: float, stop_s: float) -> Block:
        deadline = time.monotonic() + WAIT_S
        try:
            offset_s = self._inlet.time_correction(WAIT_S)
            offset_s += self._clock.now() - self._lsl.local_clock()
            while not self._chunks or self._chunks[-1][1][-1] + offset_s < stop_s:
                values, stamps = self._inlet.pull_chunk(0.05, 4096, min_samples=1)
                if len(stamps):
                    self._chunks.append((values, stamps))
                if time.monotonic() > deadline:
                    raise RackError(NAME, "it has stopped, or its time stamps are not LSL's.")
        except RuntimeError as error:
            raise RackError(NAME, f"it was lost ({error}).") from None
        self._chunks = [each for each in self._chunks if each[1][-1] + offset_s >= start_s]
        times_s = np.concatenate([stamps for _, stamps in self._chunks]) + offset_s
        first, stop = np.argmax(times_s >= start_s), np.argmax(times_s >= stop_s) + 1
        samples = np.concatenate([values for values, _ in self._chunks])
        return Block(times_s[first:stop], samples[first:stop].astype(np.float64))

    def close(self) -> None:
        if self._inlet is not None:
            self._inlet.close_stream()
        self._inlet, self._chunks = None, []
