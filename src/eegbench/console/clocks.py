"""Clocks that obey the stop button."""

import threading
import time

from eegbench.console.desk import Desk
from eegbench.rack.clock import RealClock, VirtualClock

PACE = 5.0  # simulated seconds in a real one
_SLICE_S = 0.05


class StoppableClock(RealClock):
    """Stops only the thread that made it. Those that make the rack safe may have to wait too."""

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk.stopping)
        self._owner = threading.current_thread()

    def sleep(self, seconds: float) -> None:
        if threading.current_thread() is self._owner:
            super().sleep(seconds)
        else:
            time.sleep(max(seconds, 0.0))


class PacedClock(VirtualClock):
    """Slow enough to watch, until the simulated operator takes over."""

    def __init__(self, desk: Desk, pace: float) -> None:
        super().__init__()
        self._desk, self._pace, self._real = desk, pace, StoppableClock(desk)

    def sleep(self, seconds: float) -> None:
        self._real.sleep(0)
        end = time.monotonic() + seconds / self._pace
        while (left := end - time.monotonic()) > 0 and not self._desk.unattended.is_set():
            self._real.sleep(min(left, _SLICE_S))
        super().sleep(seconds)
