"""Puts each page in its place: by its marks, or between two pages that have marks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np
from scipy.optimize import linear_sum_assignment

from eegbench.readouts.pictures.measuring.lengths import ASSUMED, MISFED
from eegbench.readouts.pictures.measuring.overlaps import place_by_overlap
from eegbench.readouts.pictures.measuring.sheets import ChartSheet, Feed
from eegbench.readouts.pictures.measuring.timeline import PaperMark, PaperStep, Paperwork, Take

OVERLAP_MM = (-4.0, 70.0)  # of two pages that follow one another
SLACK_MM = 10.0  # in the place of a page that has no mark


def place_pages(sheets: Sequence[ChartSheet], paperwork: Paperwork) -> None:
    stretches = _stretches(sheets)
    for sheet in sheets:
        _by_marks(sheet, stretches)
    for names in dict.fromkeys(sheet.names for sheet in sheets):
        alike = [each for each in sheets if each.names == names and names and not each.foreign]
        place_by_overlap(alike, sorted({mark.take for mark in paperwork.marks}))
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
        for mark, tune in sheet.marks.items():
            found[mark.speed_mm_s].append(tune.stretch)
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
