"""The step height and the overshoot of a square wave, from the mean of its plateaus."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from eegbench.readouts.pictures.measuring.jumps import Jump, find_jumps, jump_height
from eegbench.readouts.pictures.measuring.lengths import (
    NO_SUCH_SIGNAL,
    TOO_DENSE,
    UNSTEADY,
    Length,
    Unresolved,
    edge_error,
    require_apart,
    require_movement,
    scatter,
    width_of,
)
from eegbench.readouts.pictures.tracing.model import InkLine, Lengths

SETTLE_S = 0.04  # an edge and its ringing are over in this time
RINGING_S = 0.02  # and most of it in this
MOST_TOUCHING = 0.3  # of the columns: then it is more than the edges that meet a neighbour
SHORT_MM = 4.0  # a shorter plateau is taken by its outer edge, as edges crowd the inner one


@dataclass(frozen=True)
class InkedSquare:
    height: Length
    span: Length | None  # with both overshoots
    period_mm: float = 0.0  # roughly

    @property
    def repeats(self) -> bool:
        return bool(self.period_mm)


def inked_square(
    line: InkLine, speed_mm_s: float, time_constant_s: float | None = None
) -> InkedSquare:
    """The nominal time constant helps where a plateau is too short to show its own droop."""
    require_movement(line)
    if line.touching.mean() > MOST_TOUCHING:
        require_apart(line)
    jumps, settle_mm = find_jumps(line), SETTLE_S * speed_mm_s
    plateaus = [(a, b.x - a.x) for a, b in pairwise(jumps) if a.sign != b.sign]
    sides = [_usual([each for each in plateaus if each[0].sign == sign]) for sign in (1, -1)]
    if not all(sides) or sum(map(len, sides)) < 0.5 * (len(jumps) - 1):
        return InkedSquare(_lone_jumps(line, jumps, settle_mm), None)
    length = float(np.mean([np.median([each for _, each in side]) for side in sides]))
    if length < max(1.6 * width_of(line), 6 * line.column_mm):
        raise Unresolved(TOO_DENSE)
    along = np.linspace(0, 1, min(line.columns(length) * 2, 1200))
    displaced = _displacement(line, sides, length)
    shift = displaced or 0.0
    outer, thickness, spread = _folded(line, sides, along + shift / length)
    ringing = (RINGING_S * speed_mm_s + width_of(line) / 2) / length
    first = min(settle_mm / length, max(min(ringing, 0.7), 0.47))
    last = 0.95 if length < SHORT_MM else 1 - min(0.8 / length, 0.2)
    calm = (along >= first) & (along <= last) & np.isfinite(outer)
    if not np.isfinite(thickness).any():
        raise Unresolved(UNSTEADY)
    if length < SHORT_MM:
        thickness[:] = np.nanpercentile(thickness, 12)
        if not thickness[0] < 1.5 * width_of(line) + 0.5:
            thickness[:] = width_of(line)
    wave = outer - thickness / 2
    calm &= wave > 0.2 * np.nanmax(wave[calm], initial=0)
    if calm.sum() < 3:
        raise Unresolved(NO_SUCH_SIGNAL)
    if np.nanmedian(thickness[calm]) > 3 * width_of(line) + 0.5:
        raise Unresolved(UNSTEADY)
    nominal = length / speed_mm_s / time_constant_s if time_constant_s else None
    start, droop, error = _drooping(along[calm], wave[calm], nominal, length)
    height = start * (1 + math.exp(-droop))
    fitted = start * np.exp(-droop * along)
    if (wave - fitted)[calm].std() > 0.012 * height + 0.04 + 0.2 * line.column_mm:
        raise Unresolved(NO_SUCH_SIGNAL)
    if length >= SHORT_MM:
        thickness[:] = np.nanmedian(thickness[calm])
    early = along < max(first, min(3 * first, 0.5))
    over = max(float(np.nanmax((outer - thickness / 2 - fitted)[early], initial=0)), 0.0)
    x = sides[0][len(sides[0]) // 2][0].x
    middle = float(np.nanmean(line.between(x - length, x + length).centre))
    low = middle + start
    noise = max(spread, 0.01) / math.sqrt(min(map(len, sides)))
    # A steep plateau is extended back to an edge whose place the pen blurs.
    edge_mm = 0.2 * width_of(line) + 0.5 * line.column_mm + (0.3 if displaced is None else 0.02)
    blurred = droop / length * edge_mm
    resolution = math.hypot(edge_error(line), error * height)
    if length < SHORT_MM and math.hypot(resolution, blurred * height) > 0.035 * height + 0.05:
        raise Unresolved(TOO_DENSE)
    step = Length(height, noise, resolution, ((x, low - height), (x, low)), shared=blurred)
    span = Length(
        height + 2 * over,
        noise,
        math.hypot(resolution, edge_error(line, across_width=True)),
        ((x, low - height - over), (x, low + over)),
        shared=blurred,
    )
    seen = _tips_seen(line, sides, shift) and blurred < 0.015
    return InkedSquare(step, span if seen else None, 2 * length)


def _tips_seen(line: InkLine, sides: list[list[tuple[Jump, float]]], shift: float) -> bool:
    """Whether no rule, neighbour or faint ink hides the first of most plateaus."""
    along = shift + np.linspace(0.05, 0.7, 12)
    edges = zip(sides, (line.bottom, line.top), strict=True)
    return all(
        np.mean([np.isfinite(np.interp(jump.x + along, line.x, edge)).all() for jump, _ in side])
        > 0.6
        for side, edge in edges
    )


def _usual(plateaus: list[tuple[Jump, float]]) -> list[tuple[Jump, float]]:
    middle = float(np.median([length for _, length in plateaus])) if plateaus else 0.0
    return [each for each in plateaus if abs(each[1] - middle) < 0.1 * middle + 0.15]


def _displacement(
    line: InkLine, sides: list[list[tuple[Jump, float]]], length: float
) -> float | None:
    """How far a pen's arc puts the plateaus behind the edges' middles, where their ends show."""
    edges = np.add.outer([jump.x for side in sides for jump, _ in side], np.linspace(-0.4, 0.4, 9))
    if np.isnan(np.interp(edges, line.x, line.centre)).any(axis=1).mean() > 0.4:
        return None
    reach = min(1.3 / length, 0.7)
    along = np.linspace(max(1 - reach, 0.55), 1 + reach, 2 * line.columns(2.6))
    outer = _folded(line, sides, along)[0]
    start = outer[np.isfinite(outer)][:3].max(initial=0)
    if start < 0.15 * (np.nanpercentile(line.bottom, 98) - np.nanpercentile(line.top, 2)):
        return None  # it has drooped too far
    gone = np.flatnonzero(~(outer > start - max(0.5 * start, 0.5)))
    if not gone.size or not gone[0] or np.isnan(outer[gone[0]]):
        return None
    before = along[gone[0]] - min(0.55 / length, 0.35)
    level = float(np.interp(before, along, outer))
    fallen = along[(along > before) & (outer < level - max(0.15 * level, 0.3))]
    shift = (fallen.min(initial=np.inf) - 1) * length - width_of(line) / 2
    return float(shift) if abs(shift) < 0.8 else None


def _folded(
    line: InkLine, sides: list[list[tuple[Jump, float]]], along: Lengths
) -> tuple[Lengths, Lengths, float]:
    """Along the mean plateau: half the distance between the outer edges, and the ink's height.

    Then the scatter of single plateaus.
    """
    outers, thicknesses, spreads = [], [], []
    starts = [np.array([jump.x for jump, _ in side]) for side in sides]
    for side, x, edge in zip(sides, starts, (line.bottom, -line.top), strict=True):
        span = np.median([length for _, length in side])
        places = x[:, None] + span * along
        rows = np.interp(places, line.x, edge)
        levels = _median(np.interp(x[:, None] + span * np.linspace(0.55, 0.85, 9), line.x, edge).T)
        if not np.isfinite(levels).any():
            raise Unresolved(TOO_DENSE)
        seen = np.isfinite(levels)
        rows -= (levels - np.median(levels[seen]))[:, None]  # a baseline that still settles
        level = np.median(np.interp(np.concatenate(starts), x[seen], levels[seen]))
        outers.append(_median(rows) + level - np.median(levels[seen]))
        thicknesses.append(_median(np.interp(places, line.x, line.bottom - line.top)))
        spreads.append(scatter(np.diff(levels[seen])) if seen.sum() > 2 else 0.02)
    return np.mean(outers, axis=0), np.mean(thicknesses, axis=0), float(np.mean(spreads))


def _median(rows: Lengths) -> Lengths:
    """Of each column's known values, or NaN."""
    ordered, known = np.sort(rows, axis=0), np.isfinite(rows).sum(axis=0)
    columns = np.arange(rows.shape[1])
    return np.asarray((ordered[(known - 1) // 2, columns] + ordered[known // 2, columns]) / 2)


def _drooping(
    along: Lengths, wave: Lengths, nominal: float | None, length_mm: float
) -> tuple[float, float, float]:
    """The start and the rate of `start × exp(-droop × along)`, and the height's relative error."""
    weights = wave**2 / (wave**2).sum()
    middle, level = float(weights @ along), float(weights @ np.log(wave))
    leverage = float(weights @ (along - middle) ** 2)
    seen = -float(weights @ ((along - middle) * (np.log(wave) - level))) / leverage
    # Pixels and the last of the ringing tilt a short plateau.
    tilt = 0.01 / wave.max() + (0.004 if length_mm < SHORT_MM else 0.0005)
    seen_error = tilt / math.sqrt(leverage)
    expected, expected_error = (0.0, 1.0) if nominal is None else (nominal, 0.2 * nominal + 0.002)
    if abs(seen - expected) > 3 * math.hypot(seen_error, expected_error):
        if length_mm < SHORT_MM and abs(seen - expected) > 0.25:
            raise Unresolved(TOO_DENSE)
        expected_error = math.inf
    precision = seen_error**-2 + expected_error**-2
    droop = max((seen / seen_error**2 + expected / expected_error**2) / precision, 0.0)
    lever = abs(middle - 1 / (1 + math.exp(min(droop, 50))))
    return math.exp(min(level + droop * middle, 50)), droop, lever / math.sqrt(precision)


def _lone_jumps(line: InkLine, jumps: list[Jump], settle_mm: float) -> Length:
    """A single pulse or edge, such as a calibration."""
    if any(a.sign == b.sign for a, b in pairwise(jumps)):  # the edges between were not found
        raise Unresolved(NO_SUCH_SIGNAL)
    heights = []
    for jump in jumps:
        try:
            heights.append(jump_height(line, jump, settle_mm, jumps))
        except Unresolved:
            continue
    sizes = np.abs([each.mm for each in heights])
    if not heights or len(jumps) > 2 * len(heights) or np.ptp(sizes) > 0.08 * sizes.mean() + 0.2:
        raise Unresolved(NO_SUCH_SIGNAL)
    if sizes.mean() < 0.4 * float(np.nanmax(line.centre) - np.nanmin(line.centre)):
        raise Unresolved(NO_SUCH_SIGNAL)
    noise = math.hypot(heights[0].noise, float(sizes.std()))
    return replace(heights[0], mm=float(sizes.mean()), noise=noise)
