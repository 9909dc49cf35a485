"""The pens' ink apart from grid and rules, as vertical runs with edges between the pixels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.model import Lengths, Scale, Unreadable
from eegbench.readouts.pictures.tracing.paper import FAINTEST
from eegbench.readouts.pictures.tracing.ruling import THRESHOLD, Ruling

Indices = NDArray[np.intp]

STAIN_MM = 3.0  # the smallest
CRACK_MM = 0.15  # a gap in a line that is no gap
TALL_MM = 1.0  # between two such runs, a crack may be a grid line drawn over them
MOST_RUNS = 400  # in a column, on average
DENSEST = 1.2  # runs to a millimetre of it. More are grain.
NO_TRACE = Text(
    "no trace is found on it. Traces must run from left to right, and stand out clearly."
)

CELL_MM = (0.5, 1.0)  # high and wide
TINT, FAINT, CREST = 0.14, 0.45, 0.6  # of the ink's darkness
NARROWEST = 4  # cells
STROKES_MM = 0.6  # the widest blank between strokes that make a band
UPRIGHT = np.ones((3, 1), bool)


@dataclass(frozen=True)
class Runs:
    """Unbroken ink in a column, ordered by column and then from the top. In pixels."""

    column: Indices
    top: Lengths
    bottom: Lengths

    def chosen(self, keep: NDArray[np.bool_]) -> "Runs":
        return Runs(self.column[keep], self.top[keep], self.bottom[keep])


class Ink:
    def __init__(self, dark: NDArray[np.uint8], scale: Scale) -> None:
        self._dark, self._scale = dark, scale
        self._level = _ink_level(dark)
        fill_pale_middles(dark, self._level, scale)
        self._wipe_stains()
        ruling = Ruling(dark, self._level, scale)
        self._columns, self._rows = ruling.columns, ruling.rows
        self.columns, self.rules = ruling.readable, ruling.dark_lines
        faint = self._level < 1.4 * np.percentile(self._columns, 90)
        if faint or self.columns.size < dark.shape[1] / 4:
            raise Unreadable(NO_TRACE)
        if framed := [row for first, last in ruling.frames for row in range(first, last + 1)]:
            self._level = _ink_level(np.delete(dark, framed, axis=0))  # pens may be paler

    def runs(self, spared: tuple[float, ...] = ()) -> Runs:
        """`spared` are the rows of dark lines that are traces after all."""
        mask = np.zeros((self._dark.shape[0] + 2, self._dark.shape[1]), bool)
        np.greater(self._dark, self._threshold(self._rows)[:, None], out=mask[1:-1])
        mask &= np.pad(self._dark > self._threshold(self._columns), ((1, 1), (0, 0)))
        rows = self._rows.copy()
        for first, last in self.rules:
            if not any(first <= row <= last for row in spared):
                mask[first + 1 : last + 2] = mask[first] & mask[last + 2]
                rows[first : last + 1] = np.median(self._dark[first : last + 1, ::5], axis=1)
        row, column = np.divmod(np.flatnonzero(mask[1:] != mask[:-1]), mask.shape[1])
        most = min(MOST_RUNS, DENSEST * len(mask) / self._scale.y_px_mm)
        if not 0 < row.size < 2 * most * mask.shape[1]:
            raise Unreadable(NO_TRACE)
        order = np.argsort(column, kind="stable")
        column, start, stop = column[order][::2], row[order][::2], row[order][1::2]
        tall = stop - start > TALL_MM * self._scale.y_px_mm
        crack_mm = np.where(tall[1:] & tall[:-1], 2, 1) * CRACK_MM
        apart = (np.diff(column) > 0) | (start[1:] - stop[:-1] > crack_mm * self._scale.y_px_mm)
        gaps = np.flatnonzero(apart & (np.diff(column) == 0))
        limits = stop[gaps], start[gaps + 1] - 1
        apart[gaps] = ~between_strokes(mask[1:], column[gaps], limits, self._scale)
        begins, ends = np.r_[True, apart], np.r_[apart, True]
        column, start, stop = column[begins], start[begins], stop[ends]
        top = start - self._beyond(rows, column, start, stop - start, 1)
        bottom = stop + self._beyond(rows, column, stop - 1, stop - start, -1)
        place = np.searchsorted(self.columns, column).clip(max=self.columns.size - 1)
        border = (start == 0) | (stop == self._dark.shape[0])
        return Runs(place, top, bottom).chosen((self.columns[place] == column) & ~border)

    def stroke_px(self, row: float) -> float | None:
        """How wide the narrower strokes are that cross this row, at half their darkness."""
        widths = []
        for line in self._dark[max(round(row) - 9, 0) : round(row) + 10 : 6].astype(float):
            cover = np.maximum(line - self._columns, 0)
            ink = cover > THRESHOLD * self._level
            labels = np.cumsum(np.diff(ink, prepend=False) & ink) * ink
            count, inked = labels.max(), np.flatnonzero(ink)
            # Where they leave little blank, they run together.
            if count >= 4 and inked.size < 0.6 * np.subtract(*np.percentile(inked, (90, 10))) / 0.8:
                darkest, wider = np.zeros(count + 1), ndimage.maximum_filter1d(labels, 3)
                np.maximum.at(darkest, wider, cover)
                widths += (np.bincount(wider, cover)[1:] / darkest[1:]).tolist()
        return float(np.percentile(widths, 40)) if len(widths) >= 12 else None

    def _wipe_stains(self) -> None:
        """Patches and shadows that are wider than any line, and paler than ink."""
        every = max(round(0.5 * self._scale.y_px_mm), 1)
        palest = _by_blocks(np.minimum, self._dark[::every].T, every).T
        stains = ndimage.grey_opening(palest, round(2 * STAIN_MM))
        dense = ndimage.maximum_filter(stains > 0.45 * self._level, 5)
        stains[dense | (stains < 0.08 * self._level)] = 0
        for rows, columns in ndimage.find_objects(ndimage.label(stains)[0]):
            top, left = max(rows.start - 1, 0), max(columns.start - 1, 0)
            patch = ndimage.maximum_filter(stains[top : rows.stop + 1, left : columns.stop + 1], 3)
            part = self._dark[top * every :, left * every :][
                : patch.shape[0] * every, : patch.shape[1] * every
            ]
            shade = patch.repeat(every, 0).repeat(every, 1)[: part.shape[0], : part.shape[1]]
            part -= np.minimum(part, shade)

    def _threshold(self, grid: Lengths) -> NDArray[np.uint8]:
        return (grid + THRESHOLD * np.maximum(self._level - grid, 20)).clip(0, 255).astype(np.uint8)

    def _beyond(
        self, rows: Lengths, column: Indices, end: Indices, length: Indices, inwards: int
    ) -> Lengths:
        """How far beyond its end pixel each run falls to half of its darkness near that end."""
        depth = np.arange(-2, max(round(0.25 * self._scale.y_px_mm), 2))[:, None]
        row = (end + inwards * np.minimum(depth, length - 1)).clip(0, rows.size - 1)
        grid = np.maximum(rows[row], self._columns[column])
        cover = (self._dark[row, column] - grid) / np.maximum(self._level - grid, 20)
        half, each = cover[2:].max(axis=0) / 2, np.arange(column.size)
        inside = 1 + np.argmax(cover[1:] >= half, axis=0)
        high, low = cover[inside, each], cover[inside - 1, each]
        between = ((high - half) / np.maximum(high - low, 1e-6)).clip(0, 1)
        return np.asarray(between - (inside - 2) - 0.5)


def _ink_level(dark: NDArray[np.uint8]) -> float:
    """The darkest of a column, as most columns have it."""
    height, width = dark.shape
    every = max(width // 400, 1)
    peaks = dark[height // 100 : height - height // 100, ::every].max(axis=0)
    marked = peaks[peaks > max(FAINTEST, 0.3 * float(np.percentile(peaks, 90)))]
    if marked.size < 0.1 * peaks.size:
        raise Unreadable(NO_TRACE)
    return float(np.median(marked))


def _by_blocks(choose: np.ufunc, rows: NDArray[np.uint8], size: int) -> NDArray[np.uint8]:
    """The extreme of each `size` rows. `reduceat` gives the same, but takes ten times as long."""
    chosen = np.array(rows[::size])
    for first in range(1, size):
        part = rows[first::size]
        choose(chosen[: len(part)], part, out=chosen[: len(part)])
    return chosen


def fill_pale_middles(dark: NDArray[np.uint8], level: float, scale: Scale) -> None:
    """Unlike a stain, such a middle has dark crests above and below. `level` is the ink's."""
    high, wide = round(CELL_MM[0] * scale.y_px_mm), round(CELL_MM[1] * scale.x_px_mm)
    means = np.asarray(Image.fromarray(dark).reduce((wide, high)))
    rows = _by_blocks(np.maximum, dark, high)
    darkest = _by_blocks(np.maximum, rows.T, wide).T
    crests = darkest > CREST * level
    palest = _by_blocks(np.minimum, rows.T, wide).T
    blanks = palest < TINT * level
    strokes = blanks & (darkest > FAINT * level)  # which can be followed as they are
    tinted = crests | (means > np.percentile(means, 30) + TINT * level)
    strips, count = ndimage.label(tinted, np.pad(UPRIGHT, ((0, 0), (1, 1))))
    inner = ndimage.binary_erosion(tinted, UPRIGHT)
    bare_ends = tinted & ~inner & ~ndimage.binary_dilation(crests, UPRIGHT)
    bounded = np.bincount(strips[bare_ends], minlength=count + 1) == 0
    pale = inner & bounded[strips] & ~crests & ~strokes
    pale = ndimage.binary_opening(pale, np.ones((2, NARROWEST), bool))
    pale = ndimage.binary_propagation(pale, UPRIGHT, mask=inner & ~crests)
    pale = ndimage.binary_dilation(pale, UPRIGHT, mask=inner)  # to join the crests
    for down, along in ndimage.find_objects(ndimage.label(pale)[0]):
        part = dark[down.start * high : down.stop * high, along.start * wide : along.stop * wide]
        cells = pale[down, along].repeat(high, axis=0).repeat(wide, axis=1)
        part[cells[: part.shape[0], : part.shape[1]]] = round(level)


def between_strokes(
    ink: NDArray[np.bool_],
    columns: NDArray[np.intp],
    gaps: tuple[NDArray[np.intp], NDArray[np.intp]],
    scale: Scale,
) -> NDArray[np.bool_]:
    """Whether each gap in a column, from a first row to a last, has ink close by on both sides."""
    reach = np.arange(1, round(STROKES_MM * scale.x_px_mm) + 1)
    (first, last), every = gaps, max(round(0.2 * scale.y_px_mm), 1)
    within = np.zeros(columns.size, bool)
    left = np.arange(columns.size)  # the gaps that may yet be so, each tried from its top down
    for depth in range(0, ink.shape[0], every):
        through = first[left] + depth > last[left]
        within[left[through]] = True
        if not (left := left[~through]).size:
            break
        row, column = first[left, None] + depth, columns[left, None]
        sides = (ink[row, (column + s * reach).clip(0, ink.shape[1] - 1)] for s in (-1, 1))
        left = left[np.logical_and(*(side.any(axis=1) for side in sides))]
    return within
