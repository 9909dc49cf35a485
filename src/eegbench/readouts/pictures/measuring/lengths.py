"""A length on paper, the causes for which none is taken, and the tools that all rulers share."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # which loads ndimage on first use; a run without pictures needs only the causes

from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.model import InkLine, Lengths, filled

# A cause is stored in English, and translated when it is shown.
_TEXTS: dict[str, Text] = {}


def _stored(text: Text) -> str:
    _TEXTS[text.message] = text
    return text.message


def worded(cause: str) -> Text | str:
    return _TEXTS.get(cause, cause)


FLAT = _stored(Text("The trace is flat."))
NO_SUCH_SIGNAL = _stored(Text("The trace shows no such signal."))
TOO_SHORT = _stored(Text("Too little of the trace is seen."))
TOO_DENSE = _stored(Text("The strokes run together."))
UNSTEADY = _stored(Text("The trace varies, or other ink touches it."))
OVERLAP = _stored(
    Text(
        "The trace runs into its neighbour. Show fewer channels on a page, or lower the "
        "sensitivity."
    )
)
TOO_COARSE = _stored(
    Text("The picture is too coarse for this detail. Use a faster sweep, or more pixels.")
)
PHOTOGRAPHED = _stored(
    Text("A photograph does not show the width of a line. Scan the page, or use a magnifier.")
)
MISSHAPEN = _stored(Text("The crests are cut off, or do not have the shape of a sine."))
DEPARTS = _stored(Text("The trace departs from the signal that it should show."))
UNEQUAL = _stored(Text("The cycles differ in height, and the uncertainty allows for that."))
NO_EXPONENTIAL = _stored(Text("The decay is not exponential, so its fall to 37 % is taken."))
NO_DECAY = _stored(Text("The trace hardly decays within the picture."))
NOT_ON_PAGES = _stored(Text("The pages do not show it."))
NO_DATUM = _stored(Text("It lies on two pages, with no time marker's line to join them."))

FOREIGN = _stored(Text("The page's sync markers belong to another run."))
UNPLACED = _stored(Text("The page has no whole sync marker, so its place in the run is not known."))
ASSUMED = _stored(
    Text("The page has no sync marker, and may belong to another repeat of its step.")
)
MISFED = _stored(Text("The page's sync markers are not as far apart as when they were applied."))
UNNAMED = _stored(Text("The page does not show which channels its traces are. Name them."))
PARTIAL = _stored(Text("The page lacks some channels. Check its traces' names."))


STRAIGHT_MM = 0.15  # a trace that moves less than this is a straight line
GUESSED_WIDTH_MM = 0.3
FEWEST_PIXELS = 7.5  # to a cycle, for a wave's shape to be read
MOST_HIDDEN = 0.06  # of the wave's rms
Point = tuple[float, float]


class Unresolved(Exception):
    """The picture does not show this length. The text says why."""

    def __init__(self, cause: str, where_mm: tuple[float, float] | None = None) -> None:
        super().__init__(cause)
        self.where_mm = where_mm  # along the page, if only a part of the trace is at fault


class Straight(Unresolved):
    def __init__(self) -> None:
        super().__init__(FLAT)


@dataclass(frozen=True)
class Length:
    mm: float
    noise: float = 0.0  # standard uncertainties: from scatter,
    resolution: float = 0.0  # and from the pixels and the line's width
    points: tuple[Point, ...] = ()  # on the page, between which it was taken
    upper_bound: bool = False
    shared: float = 0.0  # a relative error that like traces have in common
    remark: Unresolved | None = None  # why its uncertainty has grown, or a part was left out


def where(line: InkLine, columns: np.ndarray) -> tuple[float, float]:
    """From the first of these columns to the last."""
    return round(float(line.x[columns][0]), 1), round(float(line.x[columns][-1]), 1)


def require_apart(line: InkLine) -> None:
    """Where two traces meet, nothing tells whether they touch or cross."""
    if (shared := line.touching).any():
        raise Unresolved(OVERLAP, where(line, shared))


def width_of(line: InkLine) -> float:
    return GUESSED_WIDTH_MM if line.width_mm is None else line.width_mm


def edge_error(line: InkLine, *, across_width: bool = False) -> float:
    """Of a height. Taken between outer edges, it depends on the pen's width at speed too."""
    pixels = 0.2 * line.detail_mm
    warp = (
        0.0 if line.warp_mm is None or not line.top.size else float(np.percentile(line.warp_mm, 75))
    )
    if not across_width:
        return math.hypot(pixels, warp)
    # Where little but the crests is inked, two strokes in one may have passed for the pen's width.
    share = 0.35 if line.seen < 0.8 and width_of(line) > 2 * GUESSED_WIDTH_MM else 0.1
    return math.hypot(2.2 * pixels, warp, 0.15 if line.width_mm is None else share * line.width_mm)


def require_movement(line: InkLine) -> None:
    if np.count_nonzero(np.isfinite(line.centre)) < 8:
        raise Unresolved(TOO_SHORT)
    span = np.nanpercentile(line.bottom, 99.9) - np.nanpercentile(line.top, 0.1) - width_of(line)
    if span < STRAIGHT_MM + line.column_mm / 2:
        raise Straight() if line.seen > 0.8 else Unresolved(TOO_SHORT)


def scatter(values: Lengths) -> float:
    """A standard deviation that a blot does not sway."""
    return 1.48 * float(np.median(np.abs(values - np.median(values))))


def smoothed(line: InkLine, values: Lengths, length_mm: float) -> Lengths:
    size = line.columns(length_mm) | 1
    return np.asarray(scipy.ndimage.uniform_filter1d(filled(values), size, mode="nearest"))


def pen_path(line: InkLine) -> Lengths:
    """Where the pen's middle went: at a sharp turn, half its width inside the outer edge."""
    require_apart(line)
    radius = width_of(line) / 2
    reach = int(radius / line.column_mm)
    disc = np.sqrt(radius**2 - (np.arange(-reach, reach + 1) * line.column_mm) ** 2)
    upper = scipy.ndimage.grey_dilation(filled(line.top), structure=disc, mode="nearest")
    lower = scipy.ndimage.grey_erosion(filled(line.bottom), structure=disc, mode="nearest")
    middle = (upper + lower) / 2
    size = 2 * reach + 3
    crest = upper <= scipy.ndimage.minimum_filter1d(upper, size)
    trough = lower >= scipy.ndimage.maximum_filter1d(lower, size)
    return np.asarray(np.where(crest & ~trough, upper, np.where(trough & ~crest, lower, middle)))


def hidden_ink(line: InkLine) -> float:
    """The rms height of the ink that the slope of the line's middle does not explain.

    Strokes that are too close for the pixels or the pen lie anywhere in it.
    """
    if line.vertices is not None:
        return 0.0
    slope = np.gradient(line.centre, line.column_mm)
    hidden = (line.bottom - line.top - width_of(line) * np.hypot(1, slope)).clip(0)
    return float(np.sqrt(np.nansum(hidden**2) / max(np.isfinite(hidden).sum(), 1)))


def require_detail(line: InkLine, cycle_mm: float | None = None) -> None:
    """That a wave's shape can be read. `cycle_mm` is that of its quickest part, if it is known."""
    if cycle_mm:
        coarse = cycle_mm < FEWEST_PIXELS * max(line.detail_mm, width_of(line) / 2)
    else:
        coarse = hidden_ink(line) > MOST_HIDDEN * np.nanstd(line.centre) + line.detail_mm / 2
    if coarse and line.vertices is None:
        raise Unresolved(TOO_COARSE)


def turning_path(line: InkLine) -> Lengths:
    """Through every crest and trough that the ink's edges show, at two points to a column."""
    require_apart(line)
    radius, size = width_of(line) / 2, line.columns(width_of(line)) | 1
    upper, lower = filled(line.top) + radius, filled(line.bottom) - radius
    size = max(size, 3)
    crests = np.flatnonzero(upper <= scipy.ndimage.minimum_filter1d(upper, size))
    troughs = np.flatnonzero(lower >= scipy.ndimage.maximum_filter1d(lower, size))
    places = np.r_[2 * crests, 2 * troughs + 1]
    order = np.argsort(places)
    levels = np.r_[upper[crests], lower[troughs]][order]
    return np.asarray(np.interp(np.arange(2 * upper.size), places[order], levels))
