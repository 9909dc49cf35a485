"""Puts each page in its place: by its sync markers, its neighbours' ink, or its order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np
from scipy import ndimage
from scipy.optimize import linear_sum_assignment

from eegbench.readouts.pictures.measuring.lengths import ASSUMED, MISFED
from eegbench.readouts.pictures.measuring.sheets import END_STEP_MM, ChartSheet, Feed
from eegbench.readouts.pictures.measuring.timeline import PaperMark, PaperStep, Paperwork, Take
from eegbench.readouts.pictures.tracing.model import Lengths

OVERLAP_MM = (-4.0, 70.0)  # of two pages that follow one another
SLACK_MM = 10.0  # in the place of a page that has no mark
LEAST_MM = 4.0  # of overlap
LIVELY_MM = 0.04  # rms. Straight lines would match any others.
MOST_MISFIT = 0.3  # of 1, which unrelated traces have


def place_pages(sheets: Sequence[ChartSheet], paperwork: Paperwork) -> None:
    stretches = _stretches(sheets)
    for sheet in sheets:
        _by_marks(sheet, stretches)
    for names in dict.fromkeys(sheet.names for sheet in sheets):
        alike = [each for each in sheets if each.names == names and names and not each.foreign]
        _by_overlap(alike, sorted({mark.take for mark in paperwork.marks}))
        _by_order(alike)
        _across_a_stop(alike, paperwork)
        _by_likeness(alike, paperwork)


def _by_take(sheet: ChartSheet) -> dict[Take, list[PaperMark]]:
    takes = defaultdict(list)
    for mark in sheet.marks:
        takes[mark.take].append(mark)
    return takes


def _stretches(sheets: Sequence[ChartSheet]) -> dict[float, float]:
    """The true speed over each nominal one, from the wavelengths of all marks."""
    found = defaultdict(list)
    for sheet in sheets:
        for mark, marker in sheet.marks.items():
            found[mark.speed_mm_s].append(marker.stretch)
    return {speed: median(each) for speed, each in found.items()}


def _by_marks(sheet: ChartSheet, stretches: dict[float, float]) -> None:
    for take, marks in _by_take(sheet).items():
        times = np.array([mark.middle_s for mark in marks])
        places = np.array([sheet.marks[mark].middle_mm for mark in marks])
        speed = marks[0].speed_mm_s * stretches[marks[0].speed_mm_s]
        if np.ptp(places - speed * times) > 3 + 0.02 * np.ptp(places):
            sheet.doubts.append(MISFED)
            continue
        if np.ptp(places) > 150:
            speed = float(np.polyfit(times, places, 1)[0])
        sheet.feeds[take] = Feed(float(times.mean()), float(places.mean()), speed)


def _gap_mm(left: ChartSheet, right: ChartSheet, take: Take) -> float:
    """Of paper between two pages. Negative where they overlap."""
    feed = left.feeds[take]
    return feed.x(right.feeds[take].time(right.inked_mm[0])) - left.inked_mm[1]


def _usual_overlap_mm(sheets: Sequence[ChartSheet]) -> float | None:
    gaps = (_gap_mm(left, right, take) for take, left, right in _neighbours(sheets))
    overlaps = [-gap for gap in gaps if OVERLAP_MM[0] < -gap < OVERLAP_MM[1]]
    return median(overlaps) if overlaps else None


def _neighbours(sheets: Sequence[ChartSheet]) -> Iterator[tuple[Take, ChartSheet, ChartSheet]]:
    takes = defaultdict(list)
    for sheet in sheets:
        for take, feed in sheet.feeds.items():
            takes[take].append((feed.time(sheet.inked_mm[0]), sheet.number, sheet))
    for take, placed in takes.items():
        for (*_, left), (*_, right) in pairwise(sorted(placed)):
            yield take, left, right


def _slots(left: ChartSheet, take: Take, widths: Sequence[float], overlap: float) -> list[Feed]:
    """For pages that follow `left`, each with its x counted from where its ink begins."""
    feed = left.feeds[take]
    starts = left.inked_mm[1] - overlap + np.cumsum([0, *np.subtract(widths[:-1], overlap)])
    return [Feed(feed.time(float(start)), 0.0, feed.speed_mm_s, SLACK_MM) for start in starts]


def _by_order(sheets: Sequence[ChartSheet]) -> None:
    """Pages that were given between two placed ones, and just fill the paper between those."""
    usual = _usual_overlap_mm(sheets)
    for take, left, right in list(_neighbours(sheets)):
        first, last = sheets.index(left), sheets.index(right)
        between = sheets[first + 1 : last] if first < last else sheets[last + 1 : first][::-1]
        if not between or any(each.feeds for each in between):
            continue
        widths = [each.width_mm for each in between]
        overlap = (sum(widths) - _gap_mm(left, right, take)) / (len(between) + 1)
        if OVERLAP_MM[0] < overlap < OVERLAP_MM[1] and abs(overlap - (usual or overlap)) < 15:
            for sheet, slot in zip(between, _slots(left, take, widths, overlap), strict=True):
                sheet.feeds[take] = replace(slot, x_mm=sheet.inked_mm[0])


def _across_a_stop(sheets: Sequence[ChartSheet], paperwork: Paperwork) -> None:
    """A page that was given between the two that end and begin the marks about a calibrator."""
    pairs = {(e.before, e.after) for e in paperwork.steps if e.before and e.after}
    for left, sheet, right in zip(sheets, sheets[1:], sheets[2:], strict=False):
        if left.feeds and right.feeds and not sheet.feeds:
            takes = max(left.feeds), min(right.feeds)
            if takes[0] != takes[1] and any((a.take, b.take) == takes for a, b in pairs):
                overlap = _usual_overlap_mm(sheets) or 0.0
                shifts = (
                    sheet.inked_mm[0] - left.inked_mm[1] + overlap,
                    sheet.inked_mm[1] - right.inked_mm[0] - overlap,
                )
                for take, other, shift in zip(takes, (left, right), shifts, strict=True):
                    feed = other.feeds[take]
                    sheet.feeds[take] = replace(feed, x_mm=feed.x_mm + shift, slack_mm=SLACK_MM)


def _by_likeness(sheets: Sequence[ChartSheet], paperwork: Paperwork) -> None:
    """Unmarked pages of noise fill the gaps in the noise steps, if they are just enough.

    Each must be as noisy on every channel as the gaps' neighbours, so that idle paper cannot
    stand in, and show the part of a mark that its place demands.
    """
    quiet = [each for each in paperwork.steps if _is_noise(each)]
    loose = [each for each in sheets if not each.feeds and _is_noisy(each)]
    kinds = {(each.numbered.step.settings, each.numbered.step.route) for each in quiet}
    if not loose or len(kinds) != 1:
        return
    width, slots = median(each.width_mm for each in loose), []
    for take, left, right in _neighbours(sheets):
        gap, edge_s = _gap_mm(left, right, take), left.feeds[take].time(left.inked_mm[1])
        count = int(np.ceil((gap + OVERLAP_MM[0]) / width))
        end_s = edge_s + gap / left.feeds[take].speed_mm_s
        if count > 0 and any(
            e.take == take and e.times[0] < end_s and edge_s < e.times[1] for e in quiet
        ):
            overlap = (count * width - gap) / (count + 1)
            slots += [(take, slot) for slot in _slots(left, take, [width] * count, overlap)]
    thickness = np.array([[lane.thickness_mm for lane in each.lanes] for each in loose])
    alike = np.abs(thickness / np.median(thickness, axis=0) - 1).max() < 0.15
    if len(slots) != len(loose) or not alike:
        return
    misfits = np.array([[_misfit(each, *slot, paperwork) for slot in slots] for each in loose])
    rows, columns = linear_sum_assignment(misfits)
    if misfits[rows, columns].max() < 2 * SLACK_MM:
        for row, column in zip(rows, columns, strict=True):
            take, slot = slots[column]
            loose[row].feeds[take] = replace(slot, x_mm=loose[row].inked_mm[0])
            loose[row].doubts.append(ASSUMED)


def _is_noise(step: PaperStep) -> bool:
    return any(each.measurand.by_peaks for each in step.numbered.wanted)


def _is_noisy(sheet: ChartSheet) -> bool:
    thick = [lane.thickness_mm > (lane.width_mm or 9) + 0.05 for lane in sheet.lanes]
    return 2 * sum(thick) >= len(thick) - 1 and any(thick)


def _misfit(sheet: ChartSheet, take: Take, slot: Feed, paperwork: Paperwork) -> float:
    """Between the lengths of mark that the page shows at its two ends, and that it should."""
    expected = np.zeros(2)
    for mark in paperwork.marks:
        start, stop = (slot.x(mark.entry.edges_s[end]) for end in (0, -1))
        if mark.take == take and stop > 0 and start < sheet.width_mm:
            left = start < sheet.width_mm / 2
            expected[int(not left)] = stop if left else sheet.width_mm - start
    tones = sheet.tones_mm - sheet.inked_mm[0]
    edge = np.minimum(tones, sheet.width_mm - tones) < 60
    ends = (tones[edge & (tones < 60)], sheet.width_mm - tones[edge & (tones >= 60)])
    return float(np.abs(expected - [each.max(initial=0) for each in ends]).max())


@dataclass(frozen=True)
class _Link:
    left: ChartSheet
    right: ChartSheet
    overlap_mm: float
    exact: bool  # a steady wave matches at each of its cycles


def _by_overlap(sheets: Sequence[ChartSheet], takes: Sequence[Take]) -> None:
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
