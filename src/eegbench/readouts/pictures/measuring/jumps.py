"""Where a trace jumps, and by how much."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage

from eegbench.readouts.pictures.measuring.lengths import (
    NO_SUCH_SIGNAL,
    UNSTEADY,
    Length,
    Unresolved,
    edge_error,
    scatter,
    smoothed,
    width_of,
)
from eegbench.readouts.pictures.tracing.model import InkLine, filled

NEAR_MM = 0.7  # of level trace beside an edge, that is enough to measure from
PULSE_MM = 2.5
FAR_MM = 4.0  # of it, that is extended back to the edge where it is straight


@dataclass(frozen=True)
class Jump:
    x: float
    sign: int  # 1 is downwards


def find_jumps(line: InkLine) -> list[Jump]:
    """The large ones of a like size, from the left."""
    centre, reach = filled(line.centre), line.columns(width_of(line) / 2 + 0.3)
    padded = np.pad(centre, reach, mode="edge")
    rise = padded[2 * reach :] - padded[: -2 * reach]
    size = np.abs(rise)
    highest = (size >= ndimage.maximum_filter1d(size, 2 * reach + 1)) & (size > 0)
    places = np.flatnonzero(highest)
    peaks = size[places[np.diff(places, prepend=-np.inf) > reach]]  # a level top counts once
    if not peaks.size:
        return []
    usual = float(np.median(peaks[peaks > 0.6 * peaks.max()]))
    # One stroke of handwriting must not hide the jumps that repeat.
    lesser = peaks[(peaks <= 0.6 * peaks.max()) & (peaks > 0.1 * peaks.max())]
    if lesser.size > 3 * np.count_nonzero(peaks > 0.6 * peaks.max()) + 2:
        alike = np.abs(lesser / np.median(lesser) - 1) < 0.08
        usual = float(np.median(lesser)) if alike.mean() > 0.7 else usual
    found = []
    for sign in (1, -1):
        over = sign * rise - 0.3 * usual
        for (part,) in ndimage.find_objects(ndimage.label(over > 0)[0]):
            if 0.35 * usual < over[part].max() < 1.3 * usual:
                weights = (over[part] - over[part].max() / 2).clip(0)
                found.append(Jump(float(weights @ line.x[part] / weights.sum()), sign))
    return sorted(found, key=lambda jump: jump.x)


def find_pulses(line: InkLine) -> list[Jump]:
    """Without their steep ways back, which a wide pen makes look like jumps."""
    jumps = find_jumps(line)
    before = (-math.inf, *(each.x for each in jumps))
    return [each for each, x in zip(jumps, before, strict=False) if each.x - x > PULSE_MM]


def jump_height(line: InkLine, jump: Jump, settle_mm: float, others: list[Jump]) -> Length:
    """Between the levels on its two sides, without overshoot. Signed: positive is downwards."""
    before, after = (_level(line, jump, side, settle_mm, others) for side in (-1, 1))
    points = ((jump.x, before[0]), (jump.x, after[0]))
    return Length(after[0] - before[0], math.hypot(before[1], after[1]), edge_error(line), points)


def _level(
    line: InkLine, jump: Jump, side: int, settle_mm: float, others: list[Jump]
) -> tuple[float, float]:
    """On one side of a jump, with its error."""
    away, clear = side * (line.x - jump.x), width_of(line) / 2
    room = min((d for e in others if (d := side * (e.x - jump.x)) > 0), default=np.inf) - clear
    moves = np.fmin(*(np.abs(np.diff(edge)) for edge in (line.top, line.bottom)))
    calm = np.fmin(np.r_[np.nan, moves], np.r_[moves, np.nan]) < 0.02 + 0.8 * line.column_mm
    thin = line.bottom - line.top < 1.6 * width_of(line) + 0.3
    usable = (away > clear) & (away < room) & thin & calm
    first = max(clear + 0.2, settle_mm if side > 0 else 0)
    far = usable & (away > first) & (away < first + FAR_MM)
    if far.sum() > line.columns(FAR_MM / 2):
        fit = np.polyfit(away[far], line.centre[far], 1)
        left = line.centre[far] - np.polyval(fit, away[far])
        if left.std() < 0.04 + 0.15 * line.column_mm:
            return float(fit[1]), float(left.std())
    nearest = away[usable].min(initial=np.inf)
    near = usable & (away < nearest + min(NEAR_MM, 12 * line.column_mm))
    near &= away < away[(away > nearest) & np.isnan(line.centre)].min(initial=np.inf)
    if nearest > 1.5 + clear or scatter(line.centre[near]) > 0.3:
        raise Unresolved(NO_SUCH_SIGNAL)
    return float(np.median(line.centre[near])), max(scatter(line.centre[near]), 0.05)


def rest_gap(line: InkLine) -> Length:
    """How far the baselines stay on the side of their own pulses, both added together."""
    jumps, calm = find_pulses(line), smoothed(line, line.centre, 0.8)
    if any(a.sign == b.sign for a, b in pairwise(jumps)):
        raise Unresolved(UNSTEADY)
    lengths = np.diff([jump.x for jump in jumps])
    rests: dict[int, list[tuple[float, float]]] = {1: [], -1: []}
    for jump, length in zip(jumps, lengths, strict=False):
        after = np.flatnonzero((line.x > jump.x + 1.5) & (line.x < jump.x + length - 1.5))
        if length > 0.85 * lengths.max() and after.size:
            place = after[np.argmin(jump.sign * calm[after])]
            rests[jump.sign].append((float(line.x[place]), float(calm[place])))
    if not all(rests.values()):
        raise Unresolved(NO_SUCH_SIGNAL)
    down, up = (np.array(rests[sign])[:, 1] for sign in (1, -1))
    noise = float(np.hypot(down.std(), up.std()))
    if noise > 0.15:
        raise Unresolved(UNSTEADY)
    points = (rests[1][0], rests[-1][0])
    return Length(float(down.mean() - up.mean()), noise, 1.5 * edge_error(line), points)


def shows_pulses(line: InkLine) -> bool:
    """Whether its jumps fall back, as those of a square wave do not."""
    return abs(rest_gap(line).mm) < 0.4 * float(np.nanmax(line.centre) - np.nanmin(line.centre))


def tick_interval(line: InkLine) -> Length:
    """Of a time marker: from the start of one tick to the next."""
    level = float(np.nanmedian(line.centre))
    away = filled(np.fmax(level - line.top, line.bottom - level) - width_of(line) / 2)
    half = float(np.percentile(away, 99.7)) / 2
    rises = np.flatnonzero((away[:-1] < half) & (away[1:] >= half))
    rises = rises[np.diff(rises, prepend=-np.inf) > line.columns(2)]
    if half < 0.2 or rises.size < 2:
        raise Unresolved(NO_SUCH_SIGNAL)
    x = line.x[rises] + line.column_mm * (half - away[rises]) / (away[rises + 1] - away[rises])
    counts = np.rint((x - x[0]) / np.median(np.diff(x)))
    fit = np.polyfit(counts, x, 1)
    left = x - np.polyval(fit, counts)
    if np.abs(left).max() > 0.02 * fit[0] + 0.1:
        raise Unresolved(NO_SUCH_SIGNAL)
    spread = float(np.sqrt(((counts - counts.mean()) ** 2).sum()))
    points = ((float(x[0]), level), (float(x[-1]), level))
    return Length(float(fit[0]), float(left.std()) / spread, 0.3 * line.column_mm / spread, points)
