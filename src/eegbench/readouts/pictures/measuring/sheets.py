"""A page's sync markers, the layout of its traces, and the channel that each belongs to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench.readouts.pictures.measuring.lengths import PARTIAL, UNNAMED, width_of
from eegbench.readouts.pictures.measuring.sync_markers import CommonWave, FoundMarker
from eegbench.readouts.pictures.measuring.timeline import PaperMark, Take
from eegbench.readouts.pictures.tracing.model import InkLine, Lengths, Page, filled
from eegbench.readouts.pictures.tracing.stored import MARKER, UNUSED

END_MM, END_STEP_MM = 40.0, 0.08  # of each end of a page, in which another may overlap it
SLANT_MM = 2.0

SAME_LAYOUT_MM = 3.0
BLANK_PITCHES = 1.2  # of margin, in which another pen would have shown
Names = tuple[str, ...]


@dataclass(frozen=True)
class Lane:
    """One trace of a page, in brief."""

    level_mm: float
    width_mm: float | None
    thickness_mm: float  # of its ink, in most columns
    moves: bool
    synced: bool | None  # whether it shows the page's marks


@dataclass(frozen=True)
class Feed:
    """Where the times of one take lie on a page."""

    time_s: float
    x_mm: float
    speed_mm_s: float
    slack_mm: float = 0.0  # where no mark on the page itself says so

    def x(self, time_s: float) -> float:
        return self.x_mm + (time_s - self.time_s) * self.speed_mm_s

    def time(self, x_mm: float) -> float:
        return self.time_s + (x_mm - self.x_mm) / self.speed_mm_s


@dataclass(eq=False)
class ChartSheet:
    number: int
    turned: bool
    inked_mm: tuple[float, float]
    height_mm: float
    lanes: list[Lane]
    marks: dict[PaperMark, FoundMarker]
    strange: int  # markers that this run did not apply
    tones_mm: Lengths  # where the traces swing as quickly as in a mark
    ends_mm: tuple[float, float]  # within its slanting edges
    ends: tuple[Lengths, Lengths]  # its traces from there inwards
    feeds: dict[Take, Feed] = field(default_factory=dict)
    names: tuple[str, ...] = ()
    doubts: list[str] = field(default_factory=list)

    @property
    def width_mm(self) -> float:
        return self.inked_mm[1] - self.inked_mm[0]

    @property
    def foreign(self) -> bool:
        return self.strange > len(self.marks)


def look_at(number: int, page: Page, marks: Sequence[PaperMark]) -> ChartSheet:
    sheet = _sheet(number, page, marks, turned=False)
    if sheet.strange:
        turned = _sheet(number, page.turned(), marks, turned=True)
        return turned if len(turned.marks) > len(sheet.marks) else sheet
    return sheet


def _sheet(number: int, page: Page, marks: Sequence[PaperMark], *, turned: bool) -> ChartSheet:
    common = CommonWave(page)
    detected = common.find([mark.drawn for mark in marks])
    own = {marks[each.index]: each for each in detected if each.index is not None}
    synced: Sequence[bool | None] = common.carried_by([*own.values()]) if own else ()
    lanes = [_lane(line, synced[i] if own else None) for i, line in enumerate(page.lines)]
    ends = [line.between(0, page.size_mm[0]) for line in page.lines if line.seen]
    first, last = np.median([line.x[[0, -1]] for line in ends] or [np.zeros(2)], axis=0).tolist()
    strange = len(detected) - len(own)
    inner, along = (first + SLANT_MM, last - SLANT_MM), np.arange(0, END_MM, END_STEP_MM)
    left, right = (_sampled(page, x) for x in (inner[0] + along, inner[1] - along[::-1]))
    about = (lanes, own, strange, common.tones, inner, (left, right))
    return ChartSheet(number, turned, (first, last), page.size_mm[1], *about)


def _sampled(page: Page, x: Lengths) -> Lengths:
    return np.array([np.interp(x, e.x, np.nan_to_num(filled(e.centre))) for e in page.lines], "f4")


def _lane(line: InkLine, synced: bool | None) -> Lane:
    if not line.seen:
        return Lane(float("nan"), None, 0.0, False, synced)
    span = np.nanpercentile(line.bottom, 99.7) - np.nanpercentile(line.top, 0.3)
    thickness = float(np.nanmedian(line.bottom - line.top))
    moves = bool(span > width_of(line) + 0.7)
    return Lane(float(np.nanmedian(line.centre)), line.width_mm, thickness, moves, synced)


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
        for test in (lambda lane: not lane.synced, _ticks)
    )
    sides = [side for side in silent if silent[side] > 0.9]
    sides = [side for side in sides if ticking[side] > 0.5] if len(sides) > 1 else sides
    return sides[0] if len(sides) == 1 else None


def _ticks(lane: Lane) -> bool:
    return not lane.synced and lane.moves and lane.thickness_mm < (lane.width_mm or 0.3) + 0.12


def _names(sheet: ChartSheet, eut: Eut, side: int | None) -> Names | None:
    lanes, channels = list(sheet.lanes), eut.channels
    if len(lanes) != len(channels) + 1:
        sides = [each for each in (0, -1) if eut.time_marker and _is_marker(lanes, each)]
        side = sides[0] if len(sides) == 1 else None
    elif side is not None and lanes[side].synced:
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
    return lanes[side].synced is not None or not _ticks(lanes[1 if side == 0 else -2])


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
