"""What a first look at a page shows: its marks, and how its traces lie."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from eegbench.readouts.pictures.measuring.lengths import width_of
from eegbench.readouts.pictures.measuring.played import PaperMark, Take
from eegbench.readouts.pictures.measuring.tunes import CommonWave, FoundTune
from eegbench.readouts.pictures.tracing.model import InkLine, Lengths, Page, filled

END_MM, END_STEP_MM = 40.0, 0.08  # of each end of a page, in which another may overlap it
SLANT_MM = 2.0


@dataclass(frozen=True)
class Lane:
    """One trace of a page, in brief."""

    level_mm: float
    width_mm: float | None
    thickness_mm: float  # of its ink, in most columns
    moves: bool
    tuned: bool | None  # whether it shows the page's marks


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
    marks: dict[PaperMark, FoundTune]
    strange: int  # tunes that this run did not play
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
    heard = common.find([mark.drawn for mark in marks])
    own = {marks[each.index]: each for each in heard if each.index is not None}
    tuned: Sequence[bool | None] = common.carried_by([*own.values()]) if own else ()
    lanes = [_lane(line, tuned[i] if own else None) for i, line in enumerate(page.lines)]
    ends = [line.between(0, page.size_mm[0]) for line in page.lines if line.seen]
    first, last = np.median([line.x[[0, -1]] for line in ends] or [np.zeros(2)], axis=0).tolist()
    strange = len(heard) - len(own)
    inner, along = (first + SLANT_MM, last - SLANT_MM), np.arange(0, END_MM, END_STEP_MM)
    left, right = (_sampled(page, x) for x in (inner[0] + along, inner[1] - along[::-1]))
    about = (lanes, own, strange, common.tones, inner, (left, right))
    return ChartSheet(number, turned, (first, last), page.size_mm[1], *about)


def _sampled(page: Page, x: Lengths) -> Lengths:
    return np.array([np.interp(x, e.x, np.nan_to_num(filled(e.centre))) for e in page.lines], "f4")


def _lane(line: InkLine, tuned: bool | None) -> Lane:
    if not line.seen:
        return Lane(float("nan"), None, 0.0, False, tuned)
    span = np.nanpercentile(line.bottom, 99.7) - np.nanpercentile(line.top, 0.3)
    thickness = float(np.nanmedian(line.bottom - line.top))
    moves = bool(span > width_of(line) + 0.7)
    return Lane(float(np.nanmedian(line.centre)), line.width_mm, thickness, moves, tuned)
