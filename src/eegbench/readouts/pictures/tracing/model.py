"""A page of chart as traces in millimetres. y grows downwards, as a positive input deflects."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Lengths = NDArray[np.float64]

MM_PER_INCH = 25.4


class Unreadable(Exception):
    """Why a picture cannot be read, and the remedy. The caller adds the file's name."""


@dataclass(frozen=True)
class ScaleHints:
    """What the user knows of the scale."""

    dpi: float | None = None
    grid_mm: float | None = None  # the pitch of the finest printed lines
    rule: "Scale | None" = None  # of the scanner, as a picture of a rule has shown it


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

    @cached_property
    def x(self) -> Lengths:
        return self.start_mm + self.column_mm * np.arange(self.top.size, dtype=float)

    @cached_property
    def centre(self) -> Lengths:
        return (self.top + self.bottom) / 2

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
        return replace(
            self, top=self.top[part], bottom=self.bottom[part], start_mm=start, vertices=vertices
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

    def turned(self) -> "Page":
        """Upside down."""
        height = self.size_mm[1]
        lines = (
            replace(e, top=height - e.bottom[::-1], bottom=height - e.top[::-1], vertices=None)
            for e in reversed(self.lines)
        )
        return replace(self, lines=tuple(lines))


def filled(values: Lengths) -> Lengths:
    """With straight lines across the gaps."""
    known = np.isfinite(values)
    if known.all() or not known.any():
        return values
    index = np.arange(values.size)
    return np.asarray(np.interp(index, index[known], values[known]))
