"""How each measurand is taken from the ink of one step on one channel.

- A sine or a residual runs from outer edge to outer edge of each cycle, less the line's width.
  This works where strokes run together.
- A step height comes from the mean of the plateaus, extended back to the edge, so it has no
  droop or overshoot. The overshoot is the outer edge's peak over that plateau.
- A period is the shift that lays the trace on itself.
- A time constant is a fit that allows for the pen's arc, or the length to 37 % if the decay is
  not exponential.
- Line width, hysteresis, drift and the time marker are taken from the edges.
- Noise goes to the estimators for samples, as a line through the crests and troughs of the ink.
- Any other measurand goes to those estimators as the path of the pen's middle.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench.procedure.step import Step
from eegbench.readouts.pictures.measuring import jumps, waves
from eegbench.readouts.pictures.measuring.decays import decay_length
from eegbench.readouts.pictures.measuring.lengths import (
    NO_SUCH_SIGNAL,
    PHOTOGRAPHED,
    TOO_DENSE,
    TOO_SHORT,
    UNSTEADY,
    Length,
    Straight,
    Unresolved,
    edge_error,
    require_movement,
    scatter,
    width_of,
)
from eegbench.readouts.pictures.measuring.squares import SETTLE_S, InkedSquare, inked_square
from eegbench.readouts.pictures.tracing.model import InkLine

SWITCH_SLACK_S = 0.4


@dataclass(frozen=True, eq=False)
class StepOnPage:
    """A step's trace on one page."""

    line: InkLine
    step: Step
    eut: Eut
    into_mm: float  # of the step, where it begins

    @property
    def speed_mm_s(self) -> float:
        return self.step.settings.speed_mm_s or 30.0

    @property
    def nominal_period_mm(self) -> float:
        stimulus = self.step.stimulus
        hertz = stimulus.frequency_hz if stimulus else self.eut.calibrator_frequency or 1.0
        return self.speed_mm_s / hertz

    @cached_property
    def square(self) -> InkedSquare:
        settings = self.step.settings
        square = inked_square(self.line, self.speed_mm_s, settings.time_constant_s)
        if not square.repeats and self.line.length_mm > 2 * self.nominal_period_mm:
            raise Unresolved(NO_SUCH_SIGNAL)
        if square.repeats and abs(square.period_mm / self.nominal_period_mm - 1) > 0.3:
            raise Unresolved(NO_SUCH_SIGNAL)
        return square


def _sine(piece: StepOnPage, _: str) -> Length:
    period_mm = piece.nominal_period_mm
    try:
        period_mm = waves.period(piece.line, period_mm).mm
    except Unresolved as cause:
        if str(cause) not in (TOO_SHORT, TOO_DENSE):
            raise
    return waves.sine_height(piece.line, period_mm)


def _overshoot_span(piece: StepOnPage, _: str) -> Length:
    if piece.square.span is None:
        raise Unresolved(UNSTEADY)
    return piece.square.span


def _cycles(piece: StepOnPage, count: str) -> Length:
    one, many = waves.period(piece.line, piece.nominal_period_mm), int(count)
    (x, y), _ = one.points
    points = ((x, y), (x + min(many, int(piece.line.length_mm / one.mm)) * one.mm, y))
    return Length(many * one.mm, many * one.noise, many * one.resolution, points)


def _marker(piece: StepOnPage, count: str) -> Length:
    one, many = jumps.tick_interval(piece.line), int(count or 1)
    if abs(one.mm / piece.speed_mm_s - 1) > 0.3:
        raise Unresolved(NO_SUCH_SIGNAL)
    return Length(many * one.mm, many * one.noise, many * one.resolution, one.points)


def _switched(piece: StepOnPage) -> Length:
    """The jump at the switch, a third of the way through. Signed."""
    line = piece.line
    x = line.start_mm - piece.into_mm + piece.step.seconds / 3 * piece.speed_mm_s
    if not line.start_mm + 3 < x < line.start_mm + line.length_mm - 5:
        raise Unresolved(TOO_SHORT)
    require_movement(line)
    found = jumps.find_jumps(line)
    near = [each for each in found if abs(each.x - x) < SWITCH_SLACK_S * piece.speed_mm_s]
    if len(near) != 1:
        raise Unresolved(NO_SUCH_SIGNAL)
    return jumps.jump_height(line, near[0], SETTLE_S * piece.speed_mm_s, near)


def _baseline_step(piece: StepOnPage, _: str) -> Length:
    try:
        jump = _switched(piece)
    except Unresolved as cause:
        line = piece.line
        if str(cause) == TOO_SHORT or line.seen < 0.8:
            raise
        span = float(np.nanmax(line.bottom) - np.nanmin(line.top)) - width_of(line)
        if span > 1:
            raise
        return Length(max(span, 0.1), 0.0, edge_error(line), upper_bound=True)
    return replace(jump, mm=abs(jump.mm))


def _polarity(piece: StepOnPage, _: str) -> Length:
    jump = _switched(piece)
    return Length(float(jump.mm < 0), points=jump.points)


def _line_width(piece: StepOnPage, _: str) -> Length:
    line = piece.line
    if line.warp_mm is not None:  # a camera's blur and sharpening are not known
        raise Unresolved(PHOTOGRAPHED)
    thickness = (line.bottom - line.top)[np.isfinite(line.centre)]
    if line.seen < 0.7 or line.length_mm < 5 or line.vertices is not None:
        raise Unresolved(TOO_SHORT)
    width = float(np.median(thickness))
    if width < 1.5 * line.column_mm:  # the scanner's blur is most of it
        return Length(2 * line.column_mm, 0.0, edge_error(line), upper_bound=True)
    x, y = float(line.x[line.x.size // 2]), float(np.nanmedian(line.centre))
    noise = scatter(thickness) / math.sqrt(line.length_mm)
    return Length(width, noise, 0.3 * line.column_mm, ((x, y - width / 2), (x, y + width / 2)))


def _gap(piece: StepOnPage) -> Length:
    require_movement(piece.line)
    if piece.line.length_mm < 1.1 * piece.nominal_period_mm:
        raise Unresolved(TOO_SHORT)
    return jumps.rest_gap(piece.line)


def _pulses(piece: StepOnPage, _: str) -> Length:
    try:
        _gap(piece)
    except Straight:
        return Length(0.0)
    return Length(float(jumps.shows_pulses(piece.line)))


# Heights and lengths in mm, or 1 for yes
RULERS: dict[str, Callable[[StepOnPage, str], Length]] = {
    "sine_amplitude": _sine,
    "residual": lambda piece, hz: waves.residual_height(piece.line, piece.speed_mm_s / float(hz)),
    "step_height": lambda piece, _: piece.square.height,
    "overshoot_span": _overshoot_span,
    "cycles": _cycles,
    "time_constant": lambda piece, _: decay_length(
        piece.line, piece.speed_mm_s, after_edge=piece.into_mm < -0.5
    ),
    "baseline_step": _baseline_step,
    "polarity": _polarity,
    "line_width": _line_width,
    "hysteresis": lambda piece, _: replace(gap := _gap(piece), mm=abs(gap.mm)),
    "hysteresis_side": lambda piece, _: Length(float(_gap(piece).mm > 0)),
    "pulses": _pulses,
    "marker_interval": _marker,
}
