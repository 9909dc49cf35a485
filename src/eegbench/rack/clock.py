"""Time, injected so that a simulated hour on the rack takes seconds."""

import threading
import time
from typing import Protocol

from eegbench.errors import Stopped


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from an arbitrary start. Never goes back."""

    def sleep(self, seconds: float) -> None:
        """Wait. Raises Stopped if the run is told to stop."""


class RealClock:
    def __init__(self, stop: threading.Event | None = None) -> None:
        self._stop = stop or threading.Event()

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        end = self.now() + seconds
        while not self._stop.is_set():
            left = end - self.now()
            if left <= 0:
                return
            time.sleep(min(left, 0.05))  # Windows does not interrupt Event.wait for Ctrl+C
        raise Stopped("Stopped by the operator.")


class VirtualClock:
    """Moves only when something sleeps on it."""

    def __init__(self, start: float = 0.0) -> None:
        self._now = start

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)
