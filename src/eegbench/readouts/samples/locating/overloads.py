"""Places the steps whose marks an overload has wiped out, by the overload's own jump."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from eegbench.inputs import routes
from eegbench.planning.settling import GUARD_S, RINGING_S
from eegbench.readouts.samples.formats.model import Recording
from eegbench.readouts.samples.locating.found_marks import FoundMark, Survey, middle_s
from eegbench.readouts.samples.locating.timeline import Alignment, Timeline, gapless
from eegbench.record.entries import Marked, Recorded
from eegbench.record.history import History

BLUR_S = 0.5  # on each side of a jump, for the filter's delay or its ringing ahead
WATCHED_S = 1.0  # before and after that
MOST_CHANNELS = 8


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
