"""The spans of bench time that a recording holds for certain, from the sync markers found in it.

Where an overload has wiped out the markers, its own jump places the steps.

Two markers that lie as far apart as the journal says place all between them, and give the
clock's scale. One marker places steps as far as a gap or the end of the file, unless a marker
that should be there is missing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from statistics import median

import numpy as np

from eegbench.inputs import routes
from eegbench.planning.settling import GUARD_S, RINGING_S
from eegbench.planning.sync_markers import MARK_S
from eegbench.readouts.samples.formats.model import Recording, Segment
from eegbench.readouts.samples.locating.sync_markers import FoundMark, Survey, middle_s
from eegbench.record.entries import Marked, Recorded
from eegbench.record.history import History

SLACK_S = 0.1  # between two marks' distance in the journal and in the recording
SLACK_SHARE = 0.002  # of that distance, for the error of the scale
LONG_S = 100.0  # from which distances give a better scale than pitch does
BLUR_S = 0.5  # on each side of a jump, for the filter's delay or its ringing ahead
WATCHED_S = 1.0  # before and after that
MOST_CHANNELS = 8


@dataclass(frozen=True)
class Alignment:
    """Bench time from `start_s` to `stop_s` lies in the recording from `at_s`, without a gap."""

    epoch: int
    start_s: float
    stop_s: float
    at_s: float
    scale: float
    take: int | None = None  # if one mark alone anchors it, only steps of its take are safe

    def recording_time(self, bench_s: float) -> float:
        return self.at_s + (bench_s - self.start_s) * self.scale


@dataclass(frozen=True)
class Timeline:
    spans: tuple[Alignment, ...]
    scale: float
    gain: float  # of the marks


def build_timeline(
    survey: Survey, marks: Sequence[tuple[int, Marked]], segments: Sequence[Segment]
) -> Timeline | None:
    """None unless the recording is of this run.

    It is if two marks lie as far apart as the journal says, or if it holds no tune but ours.
    """
    if not survey.found_marks:
        return None
    scale = median(each.scale for each in survey.found_marks)
    seen = [each for each in survey.found_marks if abs(each.scale / scale - 1) < 0.02]

    def apart_s(first: FoundMark, second: FoundMark) -> float:
        return middle_s(marks[second.mark][1]) - middle_s(marks[first.mark][1])

    def agree(first: FoundMark, second: FoundMark) -> bool:
        error_s = abs(second.time_s - first.time_s - scale * apart_s(first, second))
        in_turn = first.mark < second.mark and marks[first.mark][0] == marks[second.mark][0]
        return in_turn and error_s < SLACK_S + SLACK_SHARE * apart_s(first, second)

    pairs = [pair for pair in pairwise(seen) if agree(*pair)]
    if not seen or (not pairs and survey.strangers):
        return None
    if (total_s := sum(apart_s(*pair) for pair in pairs)) > LONG_S:
        scale = sum(second.time_s - first.time_s for first, second in pairs) / total_s
    spans = []
    for first, second in pairs:
        epoch, mark = marks[first.mark]
        length_s = apart_s(first, second)
        local = (second.time_s - first.time_s) / length_s
        spans.append(
            Alignment(epoch, middle_s(mark), middle_s(mark) + length_s, first.time_s, local)
        )
    for each in seen:
        for side in (-1, 1):
            if not any(pair[side < 0] is each for pair in pairs):
                spans += _one_sided(each, side, marks, segments, scale)
    parts = [part for span in spans for part in gapless(span, segments)]
    return Timeline(tuple(parts), scale, median(each.gain for each in seen))


def _one_sided(
    seen: FoundMark,
    side: int,
    marks: Sequence[tuple[int, Marked]],
    segments: Sequence[Segment],
    scale: float,
) -> Iterator[Alignment]:
    """Reach from a mark to the end of its segment, if its neighbour cannot be expected there.

    A neighbour that should be there and is not means that the recording was cut and joined.
    """
    epoch, mark = marks[seen.mark]
    segment = next((s for s in segments if s.start_s <= seen.time_s <= s.stop_s), None)
    if segment is None:
        return
    reach_s = abs((segment.stop_s if side > 0 else segment.start_s) - seen.time_s) / scale
    index = seen.mark + side
    if 0 <= index < len(marks) and marks[index][0] == epoch:
        neighbour = marks[index][1]
        neighbour_s = abs(middle_s(neighbour) - middle_s(mark))
        if neighbour.take == mark.take and neighbour_s + MARK_S / 2 < reach_s:
            return
        reach_s = min(reach_s, neighbour_s)
    start_s = middle_s(mark) - (reach_s if side < 0 else 0)
    at_s = seen.time_s - (reach_s * scale if side < 0 else 0)
    yield Alignment(epoch, start_s, start_s + reach_s, at_s, scale, mark.take)


def gapless(span: Alignment, segments: Sequence[Segment]) -> Iterator[Alignment]:
    for segment in segments:
        first = max(segment.start_s, span.at_s)
        last = min(segment.stop_s, span.recording_time(span.stop_s))
        if last > first:
            start_s, stop_s = (span.start_s + (t - span.at_s) / span.scale for t in (first, last))
            yield Alignment(span.epoch, start_s, stop_s, first, span.scale, span.take)


def past_overloads(
    timeline: Timeline,
    survey: Survey,
    history: History,
    recording: Recording,
    channels: Sequence[int],
) -> Timeline:
    """A jump where the journal has one shows that nothing was cut since the last mark."""
    watched = channels[:: max(len(channels) // MOST_CHANNELS, 1)]
    added = [
        part
        for seen in survey.found_marks
        for span in _reaches(seen, survey, timeline.scale, history, recording, watched)
        for part in gapless(span, recording.segments)
    ]
    return replace(timeline, spans=(*timeline.spans, *added))


def _reaches(
    seen: FoundMark,
    survey: Survey,
    scale: float,
    history: History,
    recording: Recording,
    channels: Sequence[int],
) -> Iterator[Alignment]:
    """To the end of the jump's take: the recording is not paused while nobody is asked anything.

    Where a later mark of that take was found, the marks alone decide. Where none follows at all,
    the EUT stayed silent, and a pause would change nothing.
    """
    epoch, mark = history.marks[seen.mark]
    found = [each for each in survey.found_marks if each.time_s > seen.time_s]
    marks = (history.marks[each.mark] for each in found if each.mark > seen.mark)
    following = next((each for its_epoch, each in marks if its_epoch == epoch), None)
    later = [each for its, each in history.played if its == epoch and each.stop_s > middle_s(mark)]
    span = Alignment(epoch, middle_s(mark), middle_s(mark), seen.time_s, scale)
    limit_s = span.start_s + (found[0].time_s - seen.time_s) / scale if found else math.inf
    for time_s, take in _changes(later, [m for its, m in history.marks if its == epoch]):
        if following and (following.take == take or middle_s(following) < time_s):
            return
        if _jumps(recording, channels, span.recording_time(time_s)):
            stop_s = max(each.stop_s for each in later if each.take == take or not following)
            yield replace(span, stop_s=min(stop_s, limit_s))


def _changes(steps: Sequence[Recorded], marks: Sequence[Marked]) -> list[tuple[float, int]]:
    """When the polarization changed, and in which take. A closing mark may have removed it."""
    changes = [(each.applied_s, each.take) for each in steps if each.polarization_changed]
    for step, following in zip_longest(steps, steps[1:]):
        until_s = following.applied_s if following else math.inf
        between = (each for each in marks if step.stop_s < each.edges_s[0] < until_s)
        if routes.POLARIZATION in step.routes and any(m.polarized is False for m in between):
            changes.append((step.stop_s + GUARD_S + RINGING_S, step.take))
    return sorted(changes)


def _jumps(recording: Recording, channels: Sequence[int], time_s: float) -> bool:
    """Whether half of the channels that were moving leap aside there, or freeze."""
    first_s, last_s = time_s - BLUR_S - WATCHED_S, time_s + BLUR_S + WATCHED_S
    if not any(each.start_s <= first_s and last_s <= each.stop_s for each in recording.segments):
        return False
    votes = []
    for channel in channels:
        before, during, after = (
            np.nan_to_num(recording.samples(channel, start_s, start_s + WATCHED_S))
            for start_s in (first_s, time_s - BLUR_S, time_s + BLUR_S)
        )
        if size := np.ptp(before):
            leaps = np.abs(during - np.median(before)).max() > 1.5 * size
            votes.append(bool(leaps or np.ptp(after) < 0.1 * size))
    return any(votes) and 2 * sum(votes) >= len(votes)
