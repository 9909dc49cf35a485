"""The straight lines of a chart that no pen drew: its grid, time lines, zero lines and frames."""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from eegbench.readouts.pictures.tracing.model import Lengths, Scale
from eegbench.readouts.pictures.tracing.paper import COARSE, FAINTEST, THROUGHOUT, middle

# Shares of the ink's darkness
THRESHOLD = 0.36  # beyond which a pixel is ink
DARK = 0.55  # an upright line through which no trace can be seen
PALE = 0.7  # the darkest level line that may be told from a flat trace by its shade

RULE_MM = 0.9  # the widest printed line or fold
LOWEST_MM = 22.0  # of the middle of a chart
GAP_MM, DASH_MM = 0.7, 5.0  # the longest of a dashed line
BOLDEST = 8  # columns, so that two or three time lines tell the grid's darkness

LOWEST_FRAME_MM = 8.0
AXIS_MM = 35.0  # no pen swings so far
TICK_MM = 2.0  # by which a frame's ticks stand out
UNBROKEN = 0.9  # the share of a side that must be inked


class Ruling:
    def __init__(self, dark: NDArray[np.uint8], level: float, scale: Scale) -> None:
        """`level` is the darkness of the ink."""
        self._dark, self._level, self._scale = dark, level, scale
        down, along = self._middle()
        self._solid = _throughout(dark[:, along].T, 0, 2 * THROUGHOUT)
        # The darkness of the grid in each column, and of its pale lines in each row
        self.columns = _throughout(dark[down], GAP_MM * scale.y_px_mm, THROUGHOUT)
        ruled = self.columns > DARK * level
        hidden = ndimage.binary_dilation(ruled)
        boldest = np.sort(np.where(hidden, 0, self.columns))[-BOLDEST]
        darkest = np.clip(1.4 * boldest, 0.4 * level, PALE * level)
        self.rows = np.maximum(self._pale_lines(self._solid, darkest), self._dashed_lines(along))

        inked = (self._solid > THRESHOLD * level) & (self.rows == 0)
        straight = [each for (each,) in ndimage.find_objects(ndimage.label(inked)[0])]
        frames = find_frames(dark, straight, THRESHOLD * level, scale)
        framing = [line for frame in frames for line in frame.rows]
        for frame in frames:
            hidden[np.add.outer(frame.columns, (-1, 0, 1)).clip(0, hidden.size - 1)] = True
        self.readable = np.flatnonzero(~hidden)  # columns
        self.frames = [self._with_flanks(line) for line in framing]
        rules = framing + self._crossing_their_like(straight, ruled)
        self.dark_lines = [self._with_flanks(line) for line in straight if line in rules]

    def _with_flanks(self, line: slice) -> tuple[int, int]:
        """The first and the last row."""
        return max(line.start - 1, 0), min(line.stop, len(self._dark) - 1)

    def _middle(self) -> tuple[slice, slice]:
        """The rows and columns that the grid and the rules run through, though they be short."""
        marked = self._dark[::COARSE, ::COARSE] > FAINTEST
        down, along = (slice(COARSE * e.start, COARSE * e.stop) for e in middle(marked, 0.18))
        # In fewer rows, the edges of a few traces would pass for upright rules.
        if down.stop - down.start < LOWEST_MM * self._scale.y_px_mm:
            down = slice(len(self._dark) // 5, -len(self._dark) // 5)
        return down, along

    def _pale_lines(self, rows: Lengths, darkest: float) -> Lengths:
        """The grid's darkness in each row. A flat trace is darker, and its flanks go with it."""
        size = round(RULE_MM * self._scale.y_px_mm) | 1
        narrow = rows - ndimage.grey_opening(rows, size + 2)
        return np.where(ndimage.maximum_filter1d(rows > darkest, size), 0.0, narrow)

    def _dashed_lines(self, along: slice) -> Lengths:
        """The darkness of pale ones in each row. A trace may waver, but is not broken so often."""
        part, px_mm = self._dark[:, along], self._scale.x_px_mm
        dashes = _throughout(part.T, GAP_MM * px_mm, 2 * THROUGHOUT)
        like_ink = self._pale_lines(dashes, PALE * self._level) > 0.8 * THRESHOLD * self._level
        found, reach = np.zeros(len(part)), round(RULE_MM / 2 * self._scale.y_px_mm)
        for row in np.flatnonzero(like_ink):
            nearby = part[max(row - reach, 0) : row + reach + 1].max(axis=0)
            inked = nearby > dashes[row] / 2
            breaks = np.count_nonzero(inked[:-1] & ~inked[1:])
            pale = np.percentile(nearby[inked], 30) < PALE * self._level
            if pale and breaks > nearby.size / px_mm / DASH_MM:
                found[row] = dashes[row]
        return found

    def _crossing_their_like(self, lines: list[slice], ruled: NDArray[np.bool_]) -> list[slice]:
        """Of straight lines as dark as a trace, those that meet uprights of their own weight."""
        uprights = [each for (each,) in ndimage.find_objects(ndimage.label(ruled)[0])]
        if len(uprights) < 3:
            return []
        weights = [self.columns[max(u.start - 1, 0) : u.stop + 1].sum() for u in uprights]
        at = [u.start + int(np.argmax(self.columns[u])) for u in uprights]
        heaviest, reach = 1.3 * np.percentile(weights, 90), round(RULE_MM * self._scale.y_px_mm)
        found = []
        for line in lines:
            first, last = self._with_flanks(line)
            beside = self._dark.take([first - reach, last + reach], axis=0, mode="clip")[:, at]
            meets = (beside > THRESHOLD * self._level).any(axis=0).mean() > 0.7
            if meets and self._solid[first : last + 1].sum() < heaviest:
                found.append(line)
        return found


def _throughout(part: NDArray[np.uint8], gap_px: float, percentile: float) -> Lengths:
    """The darkness that each column keeps nearly all the way down, over gaps of that length."""
    span = int(gap_px) + 1
    starts = np.arange(0, max(len(part) - span + 1, 1), max(len(part) // 300, 1))
    bridged = reduce(np.maximum, (part[(starts + i).clip(max=len(part) - 1)] for i in range(span)))
    return np.asarray(np.percentile(bridged, percentile, axis=0))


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
        if sides.size and bottom.start - top.stop > LOWEST_FRAME_MM * scale.y_px_mm:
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
