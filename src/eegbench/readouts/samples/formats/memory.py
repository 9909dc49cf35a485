"""A recording that is held in memory."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eegbench.language.text import Text
from eegbench.readouts.samples.formats.model import Channel, Samples
from eegbench.readouts.samples.formats.timeline import StoredRecording, Stretch, stretches_between


class MemoryRecording(StoredRecording):
    def __init__(
        self,
        files: Sequence[Path],
        channels: Sequence[Channel],
        signals_uv: Sequence[Samples],
        stretches: Sequence[Stretch],
        notes: Iterable[Text] = (),
    ) -> None:
        super().__init__(files, channels, stretches, notes)
        self._signals = signals_uv

    @classmethod
    def of(
        cls,
        signals_uv: Mapping[str, ArrayLike],
        rate_hz: float,
        *,
        gaps: Iterable[tuple[int, float]] = (),
        path: Path = Path("memory"),
    ) -> "MemoryRecording":
        """Signals of one length by their labels. A gap is the next sample's index and time."""
        signals = [np.asarray(each, dtype=np.float64) for each in signals_uv.values()]
        (count,) = {len(each) for each in signals}
        channels = [Channel(label, rate_hz) for label in signals_uv]
        return cls([path], channels, signals, stretches_between(gaps, count, rate_hz))

    def _read(self, channel: int, first: int, stop: int) -> Samples:
        return self._signals[channel][first:stop].copy()
