"""From the traces of all pages to the values of all steps."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache

import numpy as np

from eegbench.planning.programme import Programme
from eegbench.planning.sync_markers import MARK_MM
from eegbench.readouts.pictures.measuring.lengths import FOREIGN, UNPLACED, width_of
from eegbench.readouts.pictures.measuring.placing import place_pages
from eegbench.readouts.pictures.measuring.sheets import ChartSheet, look_at, name_traces
from eegbench.readouts.pictures.measuring.timeline import PaperMark, Paperwork
from eegbench.readouts.pictures.measuring.values import StepReader
from eegbench.readouts.pictures.measuring.windows import Windows
from eegbench.readouts.pictures.tracing.model import Page
from eegbench.readouts.pictures.tracing.stored import ChartReadings, PageRecord, StepValues
from eegbench.readouts.source import SyncMarkers, responses
from eegbench.record.entries import Marked
from eegbench.record.history import History

LEAST_MARKER_MM = 5.0


def read_chart(
    programme: Programme,
    history: History,
    records: Sequence[PageRecord],
    load: Callable[[PageRecord], Page],
    names: Mapping[int, tuple[str, ...]],
) -> ChartReadings:
    """`names` are those that a person has given to a page's traces. Few pages are held at once."""
    paperwork, by_number = Paperwork(programme, history), {each.number: each for each in records}
    sheets = [look_at(each.number, load(each), paperwork.marks) for each in records if each.traces]
    for sheet in (each for each in sheets if each.foreign):
        sheet.marks = {}
    seen = history.answers.get("all_traces")
    name_traces(sheets, paperwork.eut, names, all_drawn=seen is not None and seen.text == "yes")
    place_pages(sheets, paperwork)

    @lru_cache(maxsize=8)
    def page_of(sheet: ChartSheet) -> Page:
        page = load(by_number[sheet.number])
        return page.turned() if sheet.turned else page

    @cache
    def showing(entry: Marked | None) -> dict[str, bool]:
        gains: dict[str, float] = {}
        for mark in (each for each in paperwork.marks if each.entry == entry):
            for sheet in (each for each in sheets if _holds(each, mark)):
                gains |= _marker_gains(mark, sheet, page_of(sheet))
        return responses({name: gains[name] for name in paperwork.eut.channels if name in gains})

    markers = SyncMarkers(programme, history)
    windows = Windows(sheets, paperwork, page_of)
    reader = StepReader(programme, page_of, _widths(sheets))
    steps, shown = {}, defaultdict(list)
    for step in paperwork.steps:
        if found := windows.of(step):
            recorded = step.attempt.recorded
            before, after = map(showing, markers.beside(step.attempt))
            steps[recorded.key] = StepValues(
                recorded=recorded.at, readings=reader.values(step, found), responded=(before, after)
            )
            for number in {each.sheet.number for each in found}:
                shown[number].append(recorded.number)
    for sheet in sheets:
        doubts = [FOREIGN] if sheet.foreign else [*sheet.doubts, *[UNPLACED] * (not sheet.feeds)]
        by_number[sheet.number] = by_number[sheet.number].model_copy(
            update={
                "turned": sheet.turned,
                "names": sheet.names,
                "steps": tuple(shown[sheet.number]),
                "doubts": tuple(dict.fromkeys(doubts)),
            }
        )
    return ChartReadings(pages=tuple(by_number.values()), steps=steps)


def _middle_mm(sheet: ChartSheet, mark: PaperMark) -> tuple[float, float]:
    """The part of a sync marker's three middle tones that lies on a page of its take."""
    start, stop = (sheet.feeds[mark.take].x(mark.entry.edges_s[edge]) for edge in (1, -2))
    return max(start, sheet.ends_mm[0]), min(stop, sheet.ends_mm[1])


def _holds(sheet: ChartSheet, mark: PaperMark) -> bool:
    start, stop = _middle_mm(sheet, mark) if mark.take in sheet.feeds else (0, 0)
    return stop - start > LEAST_MARKER_MM


def _marker_gains(mark: PaperMark, sheet: ChartSheet, page: Page) -> dict[str, float]:
    """By trace, how tall it draws the middle of a sync marker, over the height that was applied."""
    gains = {}
    for name, whole in zip(sheet.names, page.lines, strict=False):
        line = whole.between(*_middle_mm(sheet, mark))
        if line.seen > 0.5:
            swing = np.nanpercentile(line.bottom, 90) - np.nanpercentile(line.top, 10)
            gains[name] = float(swing - width_of(line)) / MARK_MM
    return gains


def _widths(sheets: Sequence[ChartSheet]) -> dict[str, float]:
    """Noise only ever thickens a line."""
    found = defaultdict(list)
    for sheet in sheets:
        for name, lane in zip(sheet.names, sheet.lanes, strict=False):
            if lane.width_mm is not None:
                found[name].append(lane.width_mm)
    return {name: float(np.percentile(each, 30)) for name, each in found.items()}
