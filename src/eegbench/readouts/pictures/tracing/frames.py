"""Frames and axes, such as a program draws round a page's traces or round each of them."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from eegbench.readouts.pictures.tracing.model import Scale

LOWEST_MM = 8.0
AXIS_MM = 35.0  # no pen swings so far
TICK_MM = 2.0  # by which a frame's ticks stand out
UNBROKEN = 0.9  # the share of a side that must be inked


@dataclass(frozen=True)
class Frame:
    rows: tuple[slice, ...]  # of its top, if it has one, and its bottom
    columns: NDArray[np.intp]  # of its sides


def find_frames(
    dark: NDArray[np.uint8], lines: list[slice], inked: float, scale: Scale
) -> list[Frame]:
    """`lines` are the rows of straight ink, and `inked` is the least darkness of ink."""
    tick_x, tick_y = (round(TICK_MM * each) for each in (scale.x_px_mm, scale.y_px_mm))
    corners = {}  # by the first row of a line, the columns in which an upright ends on it
    for line in lines:
        above, below = (
            _unbroken(dark[max(start, 0) : start + 2 * tick_y], inked)
            for start in (line.start - 2 * tick_y, line.stop)
        )
        ends = _ends(dark[line].max(axis=0) > inked, tick_x)
        corners[line.start] = (ends & below & ~above, ends & above & ~below)
    frames = []
    for top, bottom in combinations(lines, 2):
        sides = np.flatnonzero(corners[top.start][0] & corners[bottom.start][1])
        if sides.size and bottom.start - top.stop > LOWEST_MM * scale.y_px_mm:
            sides = sides[_unbroken(dark[top.stop : bottom.start, sides], inked)]
            if sides.size and np.ptp(sides) > 2 * tick_x:
                frames.append(Frame((top, bottom), sides))
    for line in lines:
        top = line.start - round(AXIS_MM * scale.y_px_mm)
        sides = np.flatnonzero(corners[line.start][1])
        if top >= 0 and (sides := sides[_unbroken(dark[top : line.start, sides], inked)]).size:
            frames.append(Frame((line,), sides))
    return frames


def _unbroken(part: NDArray[np.uint8], inked: float) -> NDArray[np.bool_]:
    return np.asarray(np.count_nonzero(part > inked, axis=0) > UNBROKEN * len(part))


def _ends(row: NDArray[np.bool_], reach: int) -> NDArray[np.bool_]:
    """The columns near the two ends of the longest stroke in a row."""
    near = np.zeros(row.size, bool)
    strokes = [each for (each,) in ndimage.find_objects(ndimage.label(row)[0])]
    if longest := max(strokes, key=lambda each: each.stop - each.start, default=None):
        near[longest.start : longest.start + reach] = True
        near[max(longest.stop - reach, 0) : longest.stop] = True
    return near
