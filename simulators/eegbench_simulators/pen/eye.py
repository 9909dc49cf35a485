"""What a careful person reads from one trace, on paper or on a screen.

The eye is given the trace and the question, never the stimulus or the value to expect.
"""

from collections.abc import Callable

import numpy as np

from eegbench.procedure.measurands import Measurand
from eegbench_simulators.evoked import eeg7
from eegbench_simulators.pen import deflections, jumps, noise, waves
from eegbench_simulators.pen.waves import Line


def knows(measurand: Measurand) -> bool:
    return measurand.key in _PLAIN | _WITH_PART | _COUNTS | eeg7.READERS


def read(measurand: Measurand, trace: Line, rate_hz: float, per_uv: float = 1.0) -> float | None:
    """In the trace's unit, in seconds, as a count, or 1 for yes. None where it shows no signal.

    Negative values are drawn upwards. `per_uv` is the size of 1 µV in the trace's unit.
    """
    if not np.ptp(trace):
        return None
    if count := _COUNTS.get(measurand.key):
        return count(trace, rate_hz, float(measurand.part) * per_uv)
    if with_part := (_WITH_PART | eeg7.READERS).get(measurand.key):
        return with_part(trace, rate_hz, measurand.part)
    return _PLAIN[measurand.key](trace, rate_hz)


def _then(value: float | None, finish: Callable[[float], float]) -> float | None:
    return None if value is None else finish(value)


def _square(trace: Line, rate_hz: float, which: int) -> float | None:
    sizes = waves.square_size(trace, rate_hz)
    return sizes[which] if sizes else None


def _residual(trace: Line, rate_hz: float, hertz: float) -> float:
    """An input that rectifies draws two waves in each period."""
    rhythms = (each for each in (hertz, 2 * hertz) if each == hertz or each < 0.45 * rate_hz)
    return max(waves.sine_size(trace, rate_hz, each) for each in rhythms)


_PLAIN: dict[str, Callable[[Line, float], float | None]] = {
    "sine_amplitude": waves.sine_size,
    "step_height": lambda trace, rate: _square(trace, rate, 0),
    "overshoot_span": lambda trace, rate: _square(trace, rate, 1),
    "time_constant": jumps.time_constant_s,
    "baseline_step": lambda trace, rate: abs(jumps.step(trace, rate) or 0.0),
    "polarity": lambda trace, rate: _then(jumps.step(trace, rate), lambda rise: rise < 0),
    "pulses": jumps.shows_pulses,
    "hysteresis": lambda trace, rate: _then(jumps.baseline_gap(trace, rate), abs),
    "hysteresis_side": lambda trace, rate: _then(jumps.baseline_gap(trace, rate), lambda g: g > 0),
    "noise_span": lambda trace, rate: float(np.ptp(trace)),
    "other_deflection": deflections.other_deflection,
    "wander": noise.wander,
    "drift": noise.drift,
}
_WITH_PART: dict[str, Callable[[Line, float, str], float | None]] = {
    "residual": lambda trace, rate, hertz: _residual(trace, rate, float(hertz)),
    "cycles": lambda trace, rate, count: _then(
        waves.period_s(trace, rate), lambda s: s * int(count)
    ),
    "noise_section": lambda trace, rate, number: noise.section_span(trace, rate, int(number)),
}
_COUNTS: dict[str, Callable[[Line, float, float], float]] = {
    "deflections_over": lambda trace, _, size: len(deflections.deflections_over(trace, size)),
    "deflections_per_second_over": deflections.most_in_a_second,
}
