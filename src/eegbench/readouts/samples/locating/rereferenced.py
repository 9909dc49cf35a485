"""A recording against another reference: `analyze --reference`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from eegbench.language.text import Text
from eegbench.readouts.samples.formats.model import Recording, Samples

_PIECE_S = 64.0  # read at a time


class Rereferenced(Recording):
    """Each of `channels` less the mean of `reference`. They must share one sample rate."""

    def __init__(self, whole: Recording, channels: Sequence[int], reference: Sequence[int]) -> None:
        self.whole, self._changed, self._reference = whole, frozenset(channels), reference
        self.path, self.files, self.segments = whole.path, whole.files, whole.segments
        self.channels = tuple(
            replace(each, range_uv=None) if index in self._changed else each
            for index, each in enumerate(whole.channels)
        )
        labels = ", ".join(whole.channels[index].label for index in reference)
        self.notes = (
            *whole.notes,
            Text("The mean of {labels} was subtracted from every channel.", labels=labels),
        )
        self._mean, self._moves = lru_cache(maxsize=1)(self._mean_of), cache(self._ever_moves)

    def samples(self, channel: int, start_s: float, stop_s: float) -> Samples:
        own = self.whole.samples(channel, start_s, stop_s)
        # A dead channel must not come to life with the reference's signal.
        changed = channel in self._changed and self._moves(channel)
        return own - self._mean(start_s, stop_s) if changed else own

    def _mean_of(self, start_s: float, stop_s: float) -> Samples:
        each = [self.whole.samples(index, start_s, stop_s) for index in self._reference]
        return np.asarray(np.mean(each, axis=0))

    def _ever_moves(self, channel: int) -> bool:
        return any(
            np.diff(self.whole.samples(channel, start, min(start + _PIECE_S, each.stop_s))).any()
            for each in self.segments
            for start in np.arange(each.start_s, each.stop_s, _PIECE_S).tolist()
        )
