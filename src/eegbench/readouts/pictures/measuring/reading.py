"""From the traces of all pages to the values of all steps."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from eegbench.planning.programme import Programme
from eegbench.readouts.pictures.measuring.lengths import FOREIGN, UNPLACED
from eegbench.readouts.pictures.measuring.placing import place_pages
from eegbench.readouts.pictures.measuring.sheets import ChartSheet, look_at, name_traces
from eegbench.readouts.pictures.measuring.timeline import Paperwork
from eegbench.readouts.pictures.measuring.values import StepReader
from eegbench.readouts.pictures.measuring.windows import Windows
from eegbench.readouts.pictures.tracing.model import Page
from eegbench.readouts.pictures.tracing.stored import ChartReadings, PageRecord, StepValues
from eegbench.record.history import History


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

    windows = Windows(sheets, paperwork, page_of)
    reader = StepReader(programme, page_of, _widths(sheets))
    steps, shown = {}, defaultdict(list)
    for step in paperwork.steps:
        if found := windows.of(step):
            recorded = step.attempt.recorded
            steps[recorded.key] = StepValues(
                recorded=recorded.at, readings=reader.values(step, found)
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


def _widths(sheets: Sequence[ChartSheet]) -> dict[str, float]:
    """Noise only ever thickens a line."""
    found = defaultdict(list)
    for sheet in sheets:
        for name, lane in zip(sheet.names, sheet.lanes, strict=False):
            if lane.width_mm is not None:
                found[name].append(lane.width_mm)
    return {name: float(np.percentile(each, 30)) for name, each in found.items()}
