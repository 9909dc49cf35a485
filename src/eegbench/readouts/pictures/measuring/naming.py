"""Which channel each trace of a page belongs to. Where that is not certain, none is named."""

from collections.abc import Mapping, Sequence

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench.readouts.pictures.measuring.causes import PARTIAL, UNNAMED
from eegbench.readouts.pictures.measuring.sheets import ChartSheet, Lane
from eegbench.readouts.pictures.tracing.stored import MARKER, UNUSED

SAME_LAYOUT_MM = 3.0
BLANK_PITCHES = 1.2  # of margin, in which another pen would have shown

Names = tuple[str, ...]


def name_traces(
    sheets: Sequence[ChartSheet], eut: Eut, given: Mapping[int, Names], *, all_drawn: bool
) -> None:
    """`given` are a person's names, by page. `all_drawn` is their word that no pen was dry.

    Counting from one edge of the paper is one out if the outermost pen is dry. Without that word,
    such a page takes the names that a person gave to another which was counted alike.
    """
    side = _marker_side([each for each in sheets if len(each.lanes) == len(eut.channels) + 1])
    counted = {each: _names(each, eut, side) for each in sheets}
    named = {s: given[s.number] for s in sheets if len(given.get(s.number, ())) == len(s.lanes)}
    taught = {counted[sheet]: names for sheet, names in named.items() if sheet.marks}
    for sheet in sorted(sheets, key=lambda each: not each.marks):
        names = counted[sheet]
        if sheet in named:
            sheet.names = named[sheet]
            continue
        if not sheet.marks:
            names = _unmarked(sheet, sheets, names)
        elif names and not all_drawn and not {eut.channels[0], eut.channels[-1]} <= set(names):
            names = taught.get(names)
        sheet.names = names or ()
        if not set(eut.channels) <= set(sheet.names):
            sheet.doubts.append(PARTIAL if names else UNNAMED)


def _unmarked(sheet: ChartSheet, sheets: Sequence[ChartSheet], own: Names | None) -> Names | None:
    """With no mark to tell pens from the time marker, it goes by the pages that have one."""
    marked = [each for each in sheets if each.marks and each.names]
    levels = np.array([lane.level_mm for lane in sheet.lanes])
    alike = [
        each
        for each in marked
        if len(each.lanes) == levels.size
        and np.abs(levels - [lane.level_mm for lane in each.lanes]).max() < SAME_LAYOUT_MM
    ]
    if len({each.names for each in alike}) == 1:
        return alike[0].names
    return own if own in {each.names for each in marked} else None


def _marker_side(sheets: Sequence[ChartSheet]) -> int | None:
    """0 for the top or -1 for the bottom: the outer trace that ticks, and shows no marks."""
    marked = [each for each in sheets if each.marks]
    if not marked:
        return None
    silent, ticking = (
        {side: float(np.mean([test(each.lanes[side]) for each in marked])) for side in (0, -1)}
        for test in (lambda lane: not lane.tuned, _ticks)
    )
    sides = [side for side in silent if silent[side] > 0.9]
    sides = [side for side in sides if ticking[side] > 0.5] if len(sides) > 1 else sides
    return sides[0] if len(sides) == 1 else None


def _ticks(lane: Lane) -> bool:
    return not lane.tuned and lane.moves and lane.thickness_mm < (lane.width_mm or 0.3) + 0.12


def _names(sheet: ChartSheet, eut: Eut, side: int | None) -> Names | None:
    lanes, channels = list(sheet.lanes), eut.channels
    if len(lanes) != len(channels) + 1:
        sides = [each for each in (0, -1) if eut.time_marker and _is_marker(lanes, each)]
        side = sides[0] if len(sides) == 1 else None
    elif side is not None and lanes[side].tuned:
        return None
    if side is not None:
        del lanes[side]
    names = channels if len(lanes) == len(channels) else _of_part(sheet, lanes, channels, side)
    if names is None or side is None:
        return names
    return (MARKER, *names) if side == 0 else (*names, MARKER)


def _is_marker(lanes: Sequence[Lane], side: int) -> bool:
    if len(lanes) < 2 or not _ticks(lanes[side]):
        return False
    return lanes[side].tuned is not None or not _ticks(lanes[1 if side == 0 else -2])


def _of_part(
    sheet: ChartSheet, lanes: Sequence[Lane], channels: Names, marker_side: int | None
) -> Names | None:
    """A page narrower than the paper, or with a dry pen: the pens are evenly spaced."""
    levels = np.array([lane.level_mm for lane in lanes])
    if not 2 <= levels.size < len(channels) or not np.isfinite(levels).all():
        return None
    pitch = float(np.percentile(np.diff(levels), 50, method="lower"))
    places = (levels - levels[0]) / pitch
    counted = np.r_[0, np.cumsum(np.diff(places).round())].astype(int)
    uneven = np.abs(np.diff(places) - np.diff(counted)).max() > 0.25 or 0 in np.diff(counted)
    spare = len(channels) - 1 - counted[-1]
    at_top = marker_side == 0 or levels[0] > BLANK_PITCHES * pitch
    at_bottom = marker_side == -1 or sheet.height_mm - levels[-1] > BLANK_PITCHES * pitch
    if uneven or spare < 0 or (spare and at_top == at_bottom):
        return None
    names = [channels[place + (0 if at_top else spare)] for place in counted]
    cut = np.minimum(levels, sheet.height_mm - levels) < pitch / 2
    return tuple(UNUSED if lost else name for name, lost in zip(names, cut, strict=True))
