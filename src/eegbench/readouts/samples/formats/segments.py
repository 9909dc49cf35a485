"""A recording as segments with gaps between them, and where each lies among the stored samples."""

import math
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegbench.errors import InputError, cause_of
from eegbench.language.text import Text
from eegbench.readouts.samples.formats import limits
from eegbench.readouts.samples.formats.limits import Unusable
from eegbench.readouts.samples.formats.model import Channel, Recording, Samples, Segment

_SLACK = 1e-4  # of a sample: a time this close to a sample's is taken to be that sample's
Mask = NDArray[np.bool_]
TOO_MANY_HOLES = Text("Over 1 % of its samples are not numbers that can be read. Export it again.")


@dataclass(frozen=True)
class Stretch:
    """Samples that were stored one after another, with none lost between them."""

    stored_s: float  # how much was stored before them
    length_s: float
    start_s: float | None = None  # None where the file does not tell how long the gap was


def stretches_between(
    breaks: Iterable[tuple[int, float | None]], count: int, rate_hz: float, lost: Sequence[int] = ()
) -> list[Stretch]:
    """Cut `count` stored samples at each (first sample after a gap, its time if known).

    The runs between the edges in `lost` are left out, and keep their share of the time.
    """
    starts = {0: 0.0, **{at: time for at, time in breaks if 0 < at < count}}
    limits.check_gaps(len(starts) + len(lost) // 2)
    stretches, time_s, reached_s = [], 0.0, 0.0
    for at, stop in pairwise([*sorted({*starts, *lost} - {count}), count]):
        given = starts.get(at, time_s)
        time_s = reached_s if given is None else given
        if bisect_right(lost, at) % 2 == 0:
            start_s = None if given is None else time_s
            stretches.append(Stretch(at / rate_hz, (stop - at) / rate_hz, start_s))
            reached_s = time_s + (stop - at) / rate_hz
        time_s += (stop - at) / rate_hz
    return stretches


class StoredRecording(Recording):
    """All that the formats share. Each adds only how to fetch a run of stored samples."""

    def __init__(
        self,
        files: Sequence[Path],
        channels: Sequence[Channel],
        stretches: Sequence[Stretch],
        notes: Iterable[Text] = (),
        *,
        timed: bool = False,
    ) -> None:
        """The file is `timed` if it has stamps, a counter or flags, which would show any gap."""
        self.path, self.files = files[0], tuple(dict.fromkeys(files))
        self.channels = tuple(channels)
        self._stretches = [each for each in stretches if each.length_s > 0]
        self.segments = _segments(self._stretches)
        self._starts = [each.start_s for each in self.segments]
        self.notes = (*notes, *_gap_notes(self._stretches))
        if (timed or len(self.segments) > 1) and all(e.start_s is not None for e in stretches):
            ends = [0.0, *(each.stop_s for each in self.segments)]
            self.lost = tuple(Segment(*gap) for gap in zip(ends, self._starts, strict=False))

    def samples(self, channel: int, start_s: float, stop_s: float) -> Samples:
        described = self.channels[channel]
        if described.problem:
            raise InputError(
                Text(
                    "{path}: {label}: {problem}",
                    path=str(self.path),
                    label=described.label,
                    problem=described.problem,
                )
            )
        rate = described.rate_hz
        place = max(bisect_right(self._starts, start_s + _SLACK / rate) - 1, 0)
        stretch, origin = self._stretches[place], self._starts[place]
        first, stop = (math.ceil((time - origin) * rate - _SLACK) for time in (start_s, stop_s))
        if not 0 <= first <= stop <= round(stretch.length_s * rate):
            raise ValueError(
                Text("{span} does not lie within one segment", span=f"{start_s:g}–{stop_s:g} s")
            )
        if stop - first > limits.MOST_SAMPLES_AT_ONCE:
            raise InputError(
                Text(
                    "{path}: {count} samples of a channel are too many to read at once; the limit "
                    "is {limit}. Choose a shorter part.",
                    path=str(self.path),
                    count=stop - first,
                    limit=limits.MOST_SAMPLES_AT_ONCE,
                )
            )
        before = round(stretch.stored_s * rate)
        try:
            return self._read(channel, before + first, before + stop)
        except Unusable as error:
            raise InputError(
                Text("{path}: {cause}", path=str(self.path), cause=cause_of(error))
            ) from None
        except OSError as error:
            raise InputError(
                Text(
                    "{path}: it can no longer be read: {cause}.",
                    path=str(self.path),
                    cause=str(error.strerror),
                )
            ) from None

    @abstractmethod
    def _read(self, channel: int, first: int, stop: int) -> Samples:
        """A new array of the stored samples in µV, counted without regard to gaps."""


def _segments(stretches: Sequence[Stretch]) -> tuple[Segment, ...]:
    if not stretches:
        raise Unusable(Text("it holds no samples. Export the recording again."))
    limits.check_gaps(len(stretches))
    segments, end, delay = [], 0.0, 0.0
    for each in stretches:
        start = end if each.start_s is None else each.start_s + delay
        if start < end:  # the clock was set back: keep the order in which they were stored
            delay, start = delay + end - start, end
        end = start + each.length_s
        segments.append(Segment(start, end))
    if not end <= limits.LONGEST_S:
        raise Unusable(
            Text(
                "it spans {end} days, and the limit is {limit}. Export only the verification.",
                end=f"{end / 86_400:.3g}",
                limit=limits.LONGEST_S // 86_400,
            )
        )
    return tuple(segments)


def _gap_notes(stretches: Sequence[Stretch]) -> list[Text]:
    notes = []
    if gaps := len(stretches) - 1:
        notes.append(
            Text(
                "The recording has {gaps} {gaps:gap|gaps}. Nothing is measured across a gap.",
                gaps=gaps,
            )
        )
    if any(each.start_s is None for each in stretches[1:]):
        notes.append(Text("Where the file does not tell how long a gap was, it counts as 0 s."))
    return notes


class MemoryRecording(StoredRecording):
    def __init__(
        self,
        files: Sequence[Path],
        channels: Sequence[Channel],
        signals_uv: Sequence[Samples],
        stretches: Sequence[Stretch],
        notes: Iterable[Text] = (),
        *,
        timed: bool = False,
    ) -> None:
        super().__init__(files, channels, stretches, notes, timed=timed)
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


def unusable_channels(blocks: Iterable[Mask]) -> Mask:
    """Those with many holes of their own. Each block has a row of holes for each channel."""
    own, count = np.zeros(1, int), 0
    for block in blocks:
        own = own + block.sum(axis=1) - block.all(axis=0).sum()
        count += block.shape[1]
    return own > max(count // 100, 1)


def lost_in(block: Mask, unusable: Mask) -> Mask:
    """A few holes in one channel are a gap in all, so that the channels keep one timeline."""
    return np.asarray(block[~unusable].any(axis=0) | block.all(axis=0))


def edges_of(lost: Iterable[Mask]) -> list[int]:
    """Where each run of lost samples starts and where it stops, in turn."""
    edges: list[int] = []
    at = 0
    for block in lost:
        edges += (np.flatnonzero(np.diff(block, prepend=bool(len(edges) % 2))) + at).tolist()
        limits.check_gaps(len(edges) // 2)
        at += len(block)
    return edges
