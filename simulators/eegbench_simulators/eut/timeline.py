"""Everything that has been applied to the EUT and set on it, over time."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from eegbench.procedure.settings import Settings
from eegbench_simulators.signals.output import Output


@dataclass(frozen=True)
class Playing:
    port: str  # the node of the box that it feeds
    output: Output
    origin_s: float  # when a period began


@dataclass(frozen=True)
class Moment:
    """The state of the bench, from `start_s` until the next moment."""

    start_s: float
    settings: Settings
    routes: frozenset[str] = frozenset()
    playing: tuple[Playing, ...] = ()
    dc_v: float = 0.0


class BenchTimeline:
    """Grows only, so an index names one moment for good. The first one has always held."""

    def __init__(self, now: Callable[[], float], moments: list[Moment]) -> None:
        self.now = now
        self.moments = moments
        self.starts_s = [each.start_s for each in moments]
        self.lock = threading.RLock()

    def change(self, at_s: float | None = None, **changes: Any) -> None:
        """Now, unless it is dated back to `at_s`."""
        with self.lock:
            last = self.moments[-1]
            if any(getattr(last, name) != value for name, value in changes.items()):
                start_s = max(self.now() if at_s is None else at_s, last.start_s)
                moment = replace(last, start_s=start_s, **changes)
                self.moments.append(moment)
                self.starts_s.append(moment.start_s)

    def index_at(self, time_s: float) -> int:
        return max(bisect_right(self.starts_s, time_s) - 1, 0)

    def at(self, time_s: float) -> Moment:
        return self.moments[self.index_at(time_s)]

    def before(self, index: int) -> int | None:
        """The last earlier moment that lasted any time."""
        return max(bisect_left(self.starts_s, self.starts_s[index]) - 1, 0) if index else None
