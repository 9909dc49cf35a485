"""Places a page that has no mark by the ink that it shares with the page before or after it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from eegbench.readouts.pictures.measuring.sheets import END_STEP_MM, ChartSheet
from eegbench.readouts.pictures.measuring.timeline import Take
from eegbench.readouts.pictures.tracing.model import Lengths

LEAST_MM = 4.0  # of overlap
LIVELY_MM = 0.04  # rms. Straight lines would match any others.
MOST_MISFIT = 0.3  # of 1, which unrelated traces have


@dataclass(frozen=True)
class _Link:
    left: ChartSheet
    right: ChartSheet
    overlap_mm: float
    exact: bool  # a steady wave matches at each of its cycles


def place_by_overlap(sheets: Sequence[ChartSheet], takes: Sequence[Take]) -> None:
    """They all show the same traces. `takes` are the run's, in order."""
    loose, links = [each for each in sheets if not each.marks], list[_Link]()
    begin, end = ([each for each in sheets if _is_lively(each.ends[side])] for side in (0, 1))
    for sheet in loose:
        before = _only_match(
            [(each, sheet) for each in end if each is not sheet and sheet in begin]
        )
        after = _only_match([(sheet, each) for each in begin if each is not sheet and sheet in end])
        both = before and after and _follow(before.left, after.right, takes)
        links += [each for each in (before, after) if each and (each.exact or both)]
    for link in links * len(loose):
        shift_mm = link.right.ends_mm[0] - (link.left.ends_mm[1] - link.overlap_mm)
        sides = ((link.left, link.right, max, 1), (link.right, link.left, min, -1))
        for source, target, pick, sign in sides:
            if source.feeds and not target.marks:
                feed = source.feeds[take := pick(source.feeds)]
                slack_mm = max(feed.slack_mm, 1.0 if link.exact else 15.0)
                moved = replace(feed, x_mm=feed.x_mm + sign * shift_mm, slack_mm=slack_mm)
                target.feeds.setdefault(take, moved)


def _is_lively(rows: Lengths) -> bool:
    return bool(np.median((_quick(rows) ** 2).sum(axis=1)) > LEAST_MM / END_STEP_MM * LIVELY_MM**2)


def _follow(left: ChartSheet, right: ChartSheet, takes: Sequence[Take]) -> bool:
    """Whether one page can lie between them."""
    if not (left.feeds and right.feeds):
        return False
    first, last = max(left.feeds), min(right.feeds)
    if first != last:
        return takes.index(last) == takes.index(first) + 1
    feed = left.feeds[first]
    gap_mm = feed.x(right.feeds[first].time(right.inked_mm[0])) - left.inked_mm[1]
    return 0.5 * left.width_mm < gap_mm < left.width_mm


def _only_match(pairs: Sequence[tuple[ChartSheet, ChartSheet]]) -> _Link | None:
    """The pair whose ends overlap, if no other might."""
    if not pairs:
        return None
    misfits = np.array(
        [_misfits(_quick(left.ends[1]), _quick(right.ends[0])) for left, right in pairs]
    )
    pair, count = (int(each) for each in np.unravel_index(np.argmin(misfits), misfits.shape))
    rivals = misfits < 2 * misfits[pair, count] + 0.05
    if misfits[pair, count] > MOST_MISFIT or np.count_nonzero(rivals.any(axis=1)) > 1:
        return None
    left, right = pairs[pair][0].ends[1][:, -count - 1 :], pairs[pair][1].ends[0][:, : count + 1]
    # Any two edges look alike from close by, so the slow movements of every trace must agree too.
    slow = (left - right) - _quick(left - right)
    if (slow.std(axis=1) > 0.08 + 0.1 * _quick(left).std(axis=1)).any():
        return None
    exact = np.ptp(np.flatnonzero(rivals[pair])) * END_STEP_MM < 1
    return _Link(*pairs[pair], (count + 1) * END_STEP_MM, bool(exact))


def _quick(rows: Lengths) -> Lengths:
    return np.asarray(rows - ndimage.uniform_filter1d(rows, round(2 / END_STEP_MM), mode="nearest"))


def _misfits(right_end: Lengths, left_end: Lengths) -> Lengths:
    """For each length of overlap, in the trace that is neither the best nor the worst."""
    size = right_end.shape[1]
    right, left = right_end[:, ::-1], left_end
    shared = np.fft.irfft(np.fft.rfft(right, 2 * size) * np.fft.rfft(left, 2 * size))[:, :size]
    both = np.cumsum(right**2, axis=1) + np.cumsum(left**2, axis=1)
    counts = np.arange(1, size + 1)
    lively = (both > 2 * counts * LIVELY_MM**2) & (counts > LEAST_MM / END_STEP_MM)
    return np.asarray(np.median(np.where(lively, 1 - 2 * shared / (both + 1e-9), 1), axis=0))
