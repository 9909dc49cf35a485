"""The length in which a trace falls to 37 % after an edge, allowing for the pen's arc."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from eegbench.readouts.pictures.measuring.jumps import Jump, find_pulses
from eegbench.readouts.pictures.measuring.lengths import (
    NO_DECAY,
    NO_EXPONENTIAL,
    NO_SUCH_SIGNAL,
    TOO_SHORT,
    Length,
    Unresolved,
    require_movement,
    width_of,
)
from eegbench.readouts.pictures.tracing.model import InkLine, Lengths

MOST_FALLS = 4
FULL_FALL_MM = 100.0
RINGING_S = 0.015
ARC = 1 / 240  # how far a pen is displaced along the paper for each mm² of deflection, typically

Fall = tuple[float, Lengths, Lengths]  # an edge's place; then distances from it, and levels


def decay_length(line: InkLine, speed_mm_s: float, *, after_edge: bool = False) -> Length:
    """`after_edge` says that the line begins with a fall, which serves if it shows no other."""
    require_movement(line)
    jumps, settle_mm = find_pulses(line), width_of(line) + max(RINGING_S * speed_mm_s, 0.6)
    falls = _falls(line, jumps, settle_mm)
    if after_edge and not any(x[-1] > FULL_FALL_MM for _, x, _ in falls):
        later = [each for each in jumps if each.x > line.start_mm + 5]
        start = np.nanmedian(line.centre[: line.columns(1)]) - np.nanmedian(line.centre)
        falls = _falls(line, [Jump(line.start_mm - 0.3, 1 if start > 0 else -1), *later], settle_mm)
    if not falls:
        raise Unresolved(NO_DECAY if jumps else NO_SUCH_SIGNAL)
    zero, rough = _rough(falls)
    falls = [(at, x[x < 8 * rough], y[x < 8 * rough]) for at, x, y in falls]
    falls = [(at, x[:: x.size // 300 + 1], y[:: x.size // 300 + 1]) for at, x, y in falls]
    if not (falls := [each for each in falls if each[1].size]):
        raise Unresolved(NO_DECAY)
    noise_mm = 0.15 * line.column_mm
    arc = 1e-9 if line.vertices is not None else ARC

    def misfit(guess: Lengths) -> Lengths:
        """At right angles to the trace, in units of the edges' noise."""
        length, level, bend, *starts = guess
        parts = [np.array([bend])]
        for (_, x, y), start in zip(falls, starts, strict=True):
            height = y - level
            model = start * np.exp((-(x - bend * arc * height**2) / length).clip(max=5))
            parts.append((height - model) / np.hypot(1, height / rough) / noise_mm)
        return np.concatenate(parts)

    starts = [(y[0] - zero) * math.exp(min(x[0] / rough, 3)) for _, x, y in falls]
    fit = least_squares(
        misfit, [rough, zero, 0, *starts], loss="soft_l1", x_scale="jac", max_nfev=40
    )
    length, zero = float(fit.x[0]), float(fit.x[1])
    left = float(np.sqrt(np.mean(np.minimum(fit.fun**2, 400))))
    if not 0 < length < 3 * max(x[-1] for _, x, _ in falls):
        raise Unresolved(NO_DECAY)
    # Neighbouring columns err alike, so fewer of them count.
    error = 3 * max(left, 0.5) * math.sqrt(np.linalg.pinv(fit.jac.T @ fit.jac)[0, 0])
    at, x, y = max(falls, key=lambda fall: fall[1].size)
    remark = None
    if left * noise_mm > 0.03 + 0.006 * abs(y[0] - zero):  # no exponential: take it as a ruler does
        lengths = [_to_37_percent(x, y - _tail(y)) for _, x, y in falls if x[-1] > 4 * rough]
        if not lengths:
            raise Unresolved(NO_SUCH_SIGNAL)
        fitted, length = length, float(np.median(lengths))
        error = math.hypot(0.03 * length, float(np.std(lengths)), 0.1, (fitted - length) / 2)
        remark = Unresolved(NO_EXPONENTIAL, (round(at, 1), round(at + float(x[-1]), 1)))
    if error > 0.1 * length:
        raise Unresolved(TOO_SHORT)
    begin = at + float(x[0])
    points = ((begin, float(y[0])), (begin + length, zero + float(y[0] - zero) / math.e))
    # A photograph's bent baseline passes for a part of the decay.
    bent = 0.0 if line.warp_mm is None else 4 * float(line.warp_mm.mean() / abs(y[0] - zero))
    resolution = math.hypot(0.003 * length, bent * length, 0.1 * line.detail_mm)
    return Length(length, error, resolution, points, remark=remark)


def _falls(line: InkLine, jumps: list[Jump], settle_mm: float) -> list[Fall]:
    ends = [*(jump.x - 1.5 for jump in jumps[1:]), line.x[-1] - 1]
    falls = []
    for jump, end in zip(jumps, ends, strict=False):
        part = (line.x > jump.x + settle_mm) & (line.x < end) & np.isfinite(line.centre)
        x, y = line.x[part] - jump.x, line.centre[part]
        if x.size > line.columns(3) and jump.sign * (y[:3].mean() - _tail(y)) > 0.3:
            falls.append((jump.x, x, y))
    longest = max((x[-1] for _, x, _ in falls), default=0.0)
    return [fall for fall in falls if fall[1][-1] > 0.3 * longest][:MOST_FALLS]


def _tail(levels: Lengths) -> float:
    return float(np.median(levels[-max(levels.size // 20, 5) :]))


def _rough(falls: Sequence[Fall]) -> tuple[float, float]:
    _, x, y = max(falls, key=lambda fall: fall[1].size)
    zero = float(np.mean([_tail(y) for _, _, y in falls]))
    return zero, max(_to_37_percent(x, y - zero), 0.3)


def _to_37_percent(x: Lengths, height: Lengths) -> float:
    above = int(np.count_nonzero(height * height[0] > height[0] ** 2 / math.e))
    return float(x[min(above, x.size - 1)] - x[0])
