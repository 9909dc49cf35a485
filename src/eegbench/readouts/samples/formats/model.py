"""A recording, whatever its format. Samples are read on demand, one channel at a time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegbench.language.text import Text

Samples = NDArray[np.float64]


@dataclass(frozen=True)
class Channel:
    label: str  # as in the file
    rate_hz: float
    step_uv: float = 0.0  # of the converter; 0 where the format does not tell
    range_uv: tuple[float, float] | None = None  # lowest and highest value that it can hold
    problem: Text | None = None  # why it cannot be read as a voltage, and the remedy


@dataclass(frozen=True)
class Segment:
    """A stretch with no gap, in seconds from the start of the recording."""

    start_s: float
    stop_s: float


class Recording(ABC):
    path: Path
    files: tuple[Path, ...]  # `path` and its companions, all in one folder
    channels: tuple[Channel, ...]  # without annotation channels
    segments: tuple[Segment, ...]
    notes: tuple[Text, ...]  # what the reader repaired or assumed
    lost: tuple[Segment, ...] | None = None  # its gaps; None where the file cannot tell of all

    def gaps_s(self, start_s: float, stop_s: float) -> float | None:
        """How much of that time it lacks, or None where it cannot tell."""
        if self.lost is None:
            return None
        return sum(max(min(e.stop_s, stop_s) - max(e.start_s, start_s), 0.0) for e in self.lost)

    @abstractmethod
    def samples(self, channel: int, start_s: float, stop_s: float) -> Samples:
        """The samples in µV with start_s <= time < stop_s, which must lie within one segment."""
