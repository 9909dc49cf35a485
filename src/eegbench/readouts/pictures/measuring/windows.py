"""The parts of pages on which a step was drawn."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from eegbench.planning.sync_markers import paper_stands
from eegbench.readouts.pictures.measuring.sheets import ChartSheet
from eegbench.readouts.pictures.measuring.sync_markers import SLOWEST_MM
from eegbench.readouts.pictures.measuring.timeline import PaperMark, PaperStep, Paperwork, Take
from eegbench.readouts.pictures.tracing.model import Page, filled

EDGE_MM = 0.8  # of a page, where the ink is cut
CLEAR_MM = 2.0  # beside a mark
UNSEEN_MM = 7.0  # of a mark at the edge of a page: too little to be known as one
MARKER_MM = 40.0
LEAST_MM = 3.0


@dataclass(frozen=True)
class Window:
    sheet: ChartSheet
    start_mm: float
    stop_mm: float
    into_mm: float = 0.0  # of the step, where the window begins

    @property
    def length_mm(self) -> float:
        return self.stop_mm - self.start_mm


class Windows:
    def __init__(
        self,
        sheets: Sequence[ChartSheet],
        paperwork: Paperwork,
        page_of: Callable[[ChartSheet], Page],
    ) -> None:
        self._paperwork, self._page_of = paperwork, page_of
        self._by_take: dict[Take, list[ChartSheet]] = defaultdict(list)
        for sheet in sheets:
            for take in sheet.feeds:
                self._by_take[take].append(sheet)

    def of(self, step: PaperStep) -> list[Window]:
        """From the step's start. Pages that overlap give some paper twice."""
        if step.numbered.step.settings.mode == "calibrator":
            found = self._of_calibrator(step)
        elif paper_stands(step.numbered.step, self._paperwork.eut):
            found = self._of_wait(step)
        else:
            found = sorted(self._timed(step), key=lambda each: each.into_mm)
        return [each for each in found if each.length_mm >= LEAST_MM]

    def _timed(self, step: PaperStep) -> list[Window]:
        windows = []
        for sheet in self._by_take[step.take]:
            feed = sheet.feeds[step.take]
            start, stop = (feed.x(time_s) for time_s in step.times)
            first = max(start + feed.slack_mm, sheet.inked_mm[0] + EDGE_MM)
            if any(each.measurand.decays for each in step.numbered.wanted):
                # Its edges may be a page apart, but it also decays from when it is switched on.
                switched = np.abs(sheet.tones_mm - feed.x(step.attempt.recorded.applied_s)) < 4
                first = (
                    min(first, sheet.tones_mm[switched].max(initial=-np.inf) + 0.8)
                    if switched.any()
                    else first
                )
            last = min(stop - feed.slack_mm, sheet.inked_mm[1] - EDGE_MM)
            windows.append(Window(sheet, first, last, first - start))
        return windows

    def _of_wait(self, step: PaperStep) -> list[Window]:
        """The paper stood for most of it, so it reaches from its start to the next mark."""
        assert step.before
        settling_mm = (step.times[0] - step.before.entry.edges_s[-1]) * step.speed_mm_s
        windows = []
        for window, opens, closes in self._between(step.before, step.after):
            feed = window.sheet.feeds.get(step.take)
            if feed:
                start_mm = min(feed.x(step.times[0]), window.stop_mm - 2 * LEAST_MM)
                window = replace(window, start_mm=max(window.start_mm, start_mm))
            elif opens:
                window = replace(window, start_mm=window.start_mm + settling_mm)
            # Its place within the step says only whether it holds the start, the end or both.
            windows.append(replace(window, into_mm=0.0 if opens else np.inf if closes else 1.0))
            if opens and closes:
                return [windows[-1], replace(windows[-1], into_mm=np.inf)]
        return windows

    def _of_calibrator(self, step: PaperStep) -> list[Window]:
        """Nobody knows how long its switch took, so its steps share what it is seen to draw."""
        alike = [
            e for e in self._paperwork.steps if (e.before, e.after) == (step.before, step.after)
        ]
        if len({each.numbered.step.settings for each in alike}) > 1:
            return []
        period_mm = step.speed_mm_s / (self._paperwork.eut.calibrator_frequency or 1)
        between = self._between(step.before, step.after, quick=period_mm < SLOWEST_MM)
        drawn = [self._active(window, period_mm) for window, _, _ in between]
        shares = []
        for names in dict.fromkeys(each.sheet.names for each in drawn):
            parts = [e for e in drawn if e.sheet.names == names and e.length_mm > 1.2 * period_mm]
            counts = [0] * len(parts)
            for _ in alike if parts else ():
                counts[
                    max(range(len(parts)), key=lambda i: parts[i].length_mm / (counts[i] + 1))
                ] += 1
            cuts = [
                Window(part.sheet, *np.linspace(part.start_mm, part.stop_mm, count + 1)[i : i + 2])
                for part, count in zip(parts, counts, strict=True)
                for i in range(count)
            ]
            shares += cuts[alike.index(step) :][:1]
        return shares

    def _between(
        self, before: PaperMark | None, after: PaperMark | None, *, quick: bool = False
    ) -> list[tuple[Window, bool, bool]]:
        """The paper between two marks on each page, and whether it touches either of them.

        `quick` waves between them cannot be told from the part of a mark at a page's edge.
        """
        takes = (mark.take for mark in (before, after) if mark)
        found = []
        for sheet in dict.fromkeys(each for take in takes for each in self._by_take[take]):
            first, last = sheet.inked_mm[0] + EDGE_MM, sheet.inked_mm[1] - EDGE_MM
            start, stop = _end_of(before, sheet, -1), _end_of(after, sheet, 0)
            if quick:  # a mark's first tone also plays while the EUT settles
                gaps = [(start or first + MARKER_MM, (stop or last) - 2 * MARKER_MM)]
            else:
                gaps = list(pairwise([first, *sheet.tones_mm.clip(first, last), last]))
            gaps = [
                (left, right)
                for left, right in gaps
                if right - left > SLOWEST_MM
                and (start is None or right > start + CLEAR_MM)
                and (stop is None or left < stop - CLEAR_MM)
            ]
            if gaps:
                left, right = gaps[-1 if start is None else 0]
                opens, closes = left > first + CLEAR_MM, right < last - CLEAR_MM
                clear = [CLEAR_MM if seen else UNSEEN_MM for seen in (opens, closes)]
                window = Window(sheet, max(left, first) + clear[0], min(right, last) - clear[1])
                found.append((window, opens, closes))
        return sorted(found, key=lambda each: (not each[1], each[2]))

    def _active(self, window: Window, period_mm: float) -> Window:
        """Without the straight lines from before and after the signal, and its first edge."""
        lines = self._page_of(window.sheet).lines
        inside = (lines[0].x > window.start_mm) & (lines[0].x < window.stop_mm)
        if inside.sum() < 10:
            return window
        size, swings = lines[0].columns(0.6 * period_mm), []
        for line in lines:
            centre = np.nan_to_num(filled(line.centre))[inside]
            swings.append(
                ndimage.maximum_filter1d(centre, size) - ndimage.minimum_filter1d(centre, size)
            )
        swing = np.median(swings, axis=0)
        x = lines[0].x[inside][swing >= 0.6 * np.percentile(swing, 80)]
        begun = x[0] > window.start_mm + 1
        return Window(window.sheet, x[0] + 0.4 * period_mm * begun, x[-1] - 0.1 * period_mm)


def _end_of(mark: PaperMark | None, sheet: ChartSheet, end: int) -> float | None:
    feed = sheet.feeds.get(mark.take) if mark else None
    return feed.x(mark.entry.edges_s[end]) if mark and feed else None
