"""A page of chart as traces in millimetres. y grows downwards, as a positive input deflects."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Lengths = NDArray[np.float64]

MM_PER_INCH = 25.4
WHOLE = np.array([[(0.0, 0.0), (1.0, 0.0)], [(0.0, 1.0), (1.0, 1.0)]])  # a mesh that moves nothing


class Unreadable(Exception):
    """Why a picture cannot be read, and the remedy. The caller adds the file's name."""


@dataclass(frozen=True)
class ScaleHints:
    """What the user knows of the scale."""

    dpi: float | None = None
    grid_mm: float | None = None  # the pitch of the finest printed lines
    rule: "Scale | None" = None  # of the scanner, as a picture of a rule has shown it
    paper_mm: tuple[float, float] | None = None  # the size of a page that a photograph shows whole
    screen: bool = False  # It is likely to be a capture, which lies level.


@dataclass(frozen=True)
class Scale:
    x_px_mm: float
    y_px_mm: float
    x_error: float  # relative standard uncertainties
    y_error: float
    source: str  # how it was found and checked


@dataclass(frozen=True, eq=False)
class InkLine:
    """One trace, as the upper and lower edge of its ink in each column. NaN where unseen."""

    top: Lengths
    bottom: Lengths
    column_mm: float
    width_mm: float | None  # of the pen; None where the trace is too dense to show it
    start_mm: float = 0.0  # of the first column's middle, from the picture's left edge
    vertices: Lengths | None = None  # rows of x and y, where a PDF gives the line itself
    pixel_mm: float = 0.0  # of the given picture, where its detail is coarser than a column
    warp_mm: Lengths | None = None  # of a photograph: the uncertainty of a height in each column

    @property
    def detail_mm(self) -> float:
        return max(self.column_mm, self.pixel_mm)

    @cached_property
    def x(self) -> Lengths:
        return self.start_mm + self.column_mm * np.arange(self.top.size, dtype=float)

    @cached_property
    def centre(self) -> Lengths:
        return (self.top + self.bottom) / 2

    @cached_property
    def touching(self) -> NDArray[np.bool_]:
        """The columns in which its ink is a neighbour's too, so that only one edge is its own."""
        return np.asarray(np.isnan(self.top) != np.isnan(self.bottom))

    @property
    def length_mm(self) -> float:
        return self.top.size * self.column_mm

    @property
    def seen(self) -> float:
        """The share of columns that have both edges."""
        return float(np.isfinite(self.centre).mean()) if self.top.size else 0.0

    def columns(self, length_mm: float) -> int:
        return max(round(length_mm / self.column_mm), 1)

    def between(self, start_mm: float, stop_mm: float) -> "InkLine":
        """The part in this range, without blank columns at its ends."""
        first, last = np.searchsorted(self.x, (start_mm, stop_mm))
        inked = first + np.flatnonzero(np.isfinite(np.fmax(self.top, self.bottom)[first:last]))
        part = slice(inked[0], inked[-1] + 1) if inked.size else slice(0, 0)
        vertices = self.vertices
        if vertices is not None:
            vertices = vertices[(vertices[:, 0] >= start_mm) & (vertices[:, 0] <= stop_mm)]
        start = self.start_mm + self.column_mm * int(part.start)
        warp = None if self.warp_mm is None else self.warp_mm[part]
        top, bottom = self.top[part], self.bottom[part]
        return replace(
            self, top=top, bottom=bottom, start_mm=start, vertices=vertices, warp_mm=warp
        )


@dataclass(frozen=True)
class Skew:
    """Slopes in the picture, in pixels for each pixel."""

    rows: float = 0.0  # of the paper's horizontal lines
    columns: float = 0.0  # of its vertical lines

    def to_picture(self, size: tuple[int, int]) -> tuple[float, ...]:
        """The affine map from the straightened picture to the given one, about their centre."""
        x, y = size[0] / 2, size[1] / 2
        along, across = 1 / np.hypot(1, self.rows), 1 / np.hypot(1, self.columns)
        a, b, d, e = along, self.columns * across, self.rows * along, across
        return tuple(map(float, (a, b, x - a * x - b * y, d, e, y - d * x - e * y)))


@dataclass(frozen=True, eq=False)
class Page:
    lines: tuple[InkLine, ...]  # from the top
    size_mm: tuple[float, float]
    scale: Scale
    skew: Skew = field(default_factory=Skew)
    # Where evenly spaced points of the page lie in the given picture, as shares of its size
    mesh: Lengths = field(default_factory=WHOLE.copy)

    def turned(self) -> "Page":
        """Upside down."""
        height = self.size_mm[1]
        lines = (
            replace(
                e,
                top=height - e.bottom[::-1],
                bottom=height - e.top[::-1],
                vertices=None if e.vertices is None else self.size_mm - e.vertices[::-1],
                warp_mm=None if e.warp_mm is None else e.warp_mm[::-1],
            )
            for e in reversed(self.lines)
        )
        return replace(self, lines=tuple(lines), mesh=self.mesh[::-1, ::-1])


def filled(values: Lengths) -> Lengths:
    """With straight lines across the gaps."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    index = np.arange(values.size)
    return np.asarray(np.interp(index, index[known], values[known]))
