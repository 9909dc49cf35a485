"""Which of the EUT's filter positions each part of a run was really recorded at.

A filter that is merely out of tolerance must stay a failure. So another position is named only
where it explains the signals and no error that all positions share does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from eegbench.readouts.samples.formats.model import Samples

FITS, CLEARLY_WORSE = 0.1, 0.12  # the largest error of a gain, where mid-band gain is 1
MISSED_COST, ORDER_COST = 0.08, 0.02  # what a misfit must shrink by to assume either
STOPPED = 0.15  # below this gain aliases and noise may be all there is
REACH = 3.0  # times the corner that was asked for; gains beyond it would only crowd out the rest
OUTLIER_IN, MOST_OUTLIERS = 10, 3  # one of so many gains may be off
BESIDE = 0.25  # but only where another within this share of its frequency can gainsay it
ORDERS = (1, 1.5, 2, 3, 4, 6, 8, 16)  # of a Butterworth curve; others lie near one of these
CORNERS = (
    0.8,
    0.87,
    0.93,
    1.0,
    1.07,
    1.15,
    1.3,
)  # -3 dB over the label, which may name another edge
SAME, OFF, ABSENT = 1.15, 1.5, 2.5  # ratios of time constants


@dataclass(frozen=True)
class Position:
    """math.inf: no filter."""

    nominal: float
    seen: float  # the nominal one, unless the signals show another
    possible: frozenset[float]  # all that the signals allow


def low_pass_positions(
    parts: Sequence[tuple[float, Sequence[tuple[float, float]]]],
    listed: Sequence[float],
    order: int,
    rate_hz: float,
) -> list[Position]:
    """`parts` are a nominal corner and the gains by frequency. They share one kind of filter."""
    corners = sorted({*listed, *(nominal for nominal, _ in parts), math.inf})
    # The amplifier's own roll-off, at any corner, or the converter's.
    extras = [(hertz, 1) for hertz in np.geomspace(3, 300, 33)] + [(math.inf, 1)]
    extras += [(share * rate_hz, 2) for share in (0.2, 0.26, 0.35, 0.45)]
    shapes = np.array(list(product(ORDERS, CORNERS, (0, 1))))
    near = [[each for each in gains if each[0] < REACH * nominal] for nominal, gains in parts]
    misfits = [_misfits(shapes, np.array(extras), corners, gains, rate_hz) for gains in near]
    undeclared = np.repeat(shapes[:, 0] != order, len(extras))
    on_panel = np.isin(corners, listed)
    costs = [
        misfit + MISSED_COST * (np.array(corners) != nominal) * np.where(on_panel, 1, 1.1)
        for misfit, (nominal, _) in zip(misfits, parts, strict=True)
    ]
    best = np.argmin(sum(each.min(axis=1) for each in costs) + ORDER_COST * undeclared)
    positions = []
    for misfit, cost, (nominal, _) in zip(misfits, costs, parts, strict=True):
        errors, chosen = misfit[best], int(np.argmin(cost[best]))
        as_asked = errors[corners.index(nominal)]
        clear = errors[chosen] < min(max(FITS, as_asked / 3), as_asked - CLEARLY_WORSE)
        possible = np.array(corners)[errors < errors.min() + MISSED_COST].tolist()
        positions.append(
            Position(nominal, corners[chosen] if clear else nominal, frozenset(possible))
        )
    return positions


def _misfits(
    shapes: Samples,
    extras: Samples,
    corners: Sequence[float],
    gains: Sequence[tuple[float, float]],
    rate_hz: float,
) -> Samples:
    """Each shape with each extra low-pass × corners."""
    if not gains:
        return np.zeros((len(shapes) * len(extras), len(corners)))
    hertz, seen = np.array(gains).T
    (order, scale, sampled), (extra_hz, extra_order) = shapes.T[:, :, None], extras.T[:, :, None]
    fixed = (1 + (hertz / extra_hz) ** (2 * extra_order)) ** -0.5
    lone = (np.abs(hertz / hertz[:, None] - 1) < BESIDE).sum(axis=1) == 1
    errors = []
    for corner_hz in corners:
        ratio = hertz / (scale * corner_hz)
        if corner_hz < 0.38 * rate_hz:  # a digital filter falls off towards half the sample rate
            warped = np.tan(np.pi * hertz / rate_hz) / np.tan(np.pi * scale * corner_hz / rate_hz)
            ratio = np.where(sampled, warped, ratio)
        expected = (fixed * (1 + ratio ** (2 * order))[:, None] ** -0.5).reshape(-1, len(gains))
        error = np.abs(expected.clip(STOPPED, 1) - seen.clip(STOPPED, 1))
        trimmed = np.sort(error)[:, -1 - min(len(gains) // OUTLIER_IN, MOST_OUTLIERS)]
        errors.append(np.maximum(trimmed, error[:, lone].max(axis=1, initial=0.0)))
    return np.column_stack(errors)


def time_constant_positions(
    parts: Sequence[tuple[float, tuple[float, float]]], listed: Sequence[float]
) -> list[Position]:
    """`parts` are a nominal time constant, and the least and the most that the signals allow."""
    positions = []
    for nominal, bounds in parts:
        known = sorted({*listed, nominal, math.inf})
        possible = frozenset(each for each in known if _allows(bounds, each, SAME))
        others = [(n, b) for n, b in parts if not _allows((n, n), nominal, OFF)]
        scaled = any(_allows(bounds, nominal * _error(*other), 1.35) for other in others)
        unchanged = any(_allows(bounds, b[1], SAME) and b[1] < OFF * b[0] for _, b in others)
        if _allows(bounds, nominal, OFF) or scaled:
            seen, possible = nominal, possible | {nominal}
        elif possible:
            seen = max(possible) if bounds[0] > nominal else min(possible)
        elif unchanged or bounds[0] > ABSENT * nominal:  # a fixed high-pass, and no other
            seen, possible = math.inf, frozenset([math.inf])
        else:
            seen = nominal
        positions.append(Position(nominal, seen, possible or frozenset([nominal])))
    return positions


def _allows(bounds: tuple[float, float], value: float, ratio: float) -> bool:
    return bounds[0] / ratio <= value <= bounds[1] * ratio


def _error(nominal: float, bounds: tuple[float, float]) -> float:
    """Seen over nominal, where that is well known."""
    least, most = bounds
    return math.sqrt(least * most) / nominal if most < 2 * least else math.nan
