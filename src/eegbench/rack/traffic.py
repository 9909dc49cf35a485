"""The log of every exchange with an instrument."""

import threading
from contextlib import suppress
from pathlib import Path

from eegbench.rack.clock import Clock

LONGEST = 300  # characters of one message; an arbitrary wave is far longer


class TrafficLog:
    """A log that cannot be written never keeps a command from reaching the rack."""

    def __init__(self, path: Path | None, clock: Clock) -> None:
        self._file = path.open("x", encoding="utf-8", newline="\n", buffering=1) if path else None
        self._clock = clock
        self._lock = threading.Lock()

    def write(self, instrument: str, direction: str, text: str) -> None:
        shown = text[:LONGEST].encode("unicode_escape").decode("ascii")
        more = f" ... ({len(text)} in all)" if len(text) > LONGEST else ""
        with self._lock, suppress(OSError):
            if self._file:
                self._file.write(
                    f"{self._clock.now():.4f} {instrument} {direction} {shown}{more}\n"
                )

    def close(self) -> None:
        with self._lock, suppress(OSError):
            file, self._file = self._file, None
            if file:
                file.close()
