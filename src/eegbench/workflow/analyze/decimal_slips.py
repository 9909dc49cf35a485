"""Values on a worksheet whose decimal sign looks one place out.

A query there holds up the verdict, so a value is not queried merely for being large: a true fault
shows in the other repeats too, and moving its decimal sign does not give its neighbours' value.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median

from eegbench.record.entries import Typed
from eegbench.record.folder import RunFolder

OFF = 5  # times the usual value, from which one may be a slip
BORNE_OUT = 3  # a repeat within this factor shows that it is none
ALIKE = 0.25  # how near to a neighbour the mended value must come


def decimal_slips(folder: RunFolder, sheet: Sequence[Typed]) -> Iterator[list[str]]:
    """The channels with such a value, for each row of the sheet."""
    steps = {each.key: replace(each.step, repeat=1) for each in folder.programme.steps}
    earlier = (
        row
        for attempt in folder.history.attempts.values()
        for rows in attempt.rows.values()
        for row in rows
        if row.key in steps
    )
    latest: dict[tuple[object, str], dict[str, dict[str, float]]] = {}  # by step, then channel
    for row in (*earlier, *sheet):
        repeats = latest.setdefault((steps[row.key], row.reading), {})
        repeats.setdefault(row.key, {}).update({n: v or 0.0 for n, v in row.values.items()})
    for row in sheet:
        repeats = latest[steps[row.key], row.reading]
        others = [values for key, values in repeats.items() if key != row.key]
        yield [
            name
            for name, value in row.values.items()
            if value
            and is_slip(
                value,
                [each for channel, each in repeats[row.key].items() if channel != name],
                [each[name] for each in others if name in each],
                row.resolutions[name],
            )
        ]


def is_slip(value: float, row: Sequence[float], repeats: Sequence[float], digit: float) -> bool:
    """Against the rest of its row and its channel's repeats. A count has a `digit` of 0."""
    if not digit or not (repeats or len(row) > 1):
        return False
    if any(BORNE_OUT * each >= value for each in repeats):
        return False
    if value < OFF * max(median(repeats or row), 2 * min(digit, value / 10)) * (1 - 1e-9):
        return False
    return any(abs(value / 10 - each) <= ALIKE * each for each in (*row, *repeats))
