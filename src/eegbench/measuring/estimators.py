"""From a measurand and a trace to a reading."""

from collections.abc import Callable

from eegbench.measuring import noise
from eegbench.measuring.decay import measure_time_constant
from eegbench.measuring.flaws import Unmeasurable, screen
from eegbench.measuring.reading import Reading, Trace
from eegbench.measuring.sine import measure_residual, measure_sine
from eegbench.measuring.square import Square, measure_cycles, measure_square
from eegbench.procedure.measurands import Measurand


def estimate(measurand: Measurand, trace: Trace, components: tuple[str, ...] = ()) -> Reading:
    """Measure a trace, or name its flaw. `components` are an evoked potential's, in order."""
    try:
        screen(trace)
        return _ESTIMATORS[measurand.key](trace, measurand.part)
    except Unmeasurable as cause:
        return Reading(None, flaw=cause.flaw)


def _sine_amplitude(trace: Trace) -> Reading:
    sine = measure_sine(trace)
    if sine.unsteadiness:
        raise Unmeasurable("unsteady")
    return sine.amplitude


def _steady_square(trace: Trace) -> Square:
    square = measure_square(trace)
    if square.unsteadiness:
        raise Unmeasurable("unsteady")
    return square


_ESTIMATORS: dict[str, Callable[[Trace, str], Reading]] = {
    "sine_amplitude": lambda trace, _: _sine_amplitude(trace),
    "residual": lambda trace, part: measure_residual(trace, float(part)),
    "step_height": lambda trace, _: _steady_square(trace).height(),
    "overshoot_span": lambda trace, _: _steady_square(trace).overshoot_span(),
    "cycles": lambda trace, part: measure_cycles(trace, int(part)),
    "time_constant": lambda trace, _: measure_time_constant(trace),
    "noise_span": lambda trace, _: noise.noise_span(trace),
    "noise_section": lambda trace, part: noise.noise_section(trace, int(part)),
    "other_deflection": lambda trace, _: noise.other_deflection(trace),
    "deflections_over": lambda trace, part: noise.deflections_over(trace, float(part)),
    "deflections_per_second_over": lambda trace, part: noise.deflections_per_second_over(
        trace, float(part)
    ),
}
