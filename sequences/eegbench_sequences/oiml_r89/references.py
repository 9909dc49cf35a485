"""5.3.6 and 5.3.16: the built-in calibrator, time marker and ohmmeter."""

from collections.abc import Iterator
from dataclasses import replace

from eegbench_sequences import (
    WHOLE_EUT,
    AppliedFrequency,
    Check,
    Eut,
    Impedance,
    Mean,
    Number,
    Quantity,
    Remark,
    Settings,
    Setup,
    Step,
    Text,
    error_percent,
    figure,
    measurands,
    routes,
    square,
    within,
)
from eegbench_sequences.oiml_r89.calibrator import calibrator
from eegbench_sequences.oiml_r89.panel import REPEATS, outermost, panel

# 5.3.6

FIVE_MARKS = replace(
    measurands.MARKER_INTERVAL,
    how=Text("Length of {time} as the time marker shows it.", time="5 s"),
    part="5",
)


def _marker_error(marks_s: Number, cycles_s: Number, applied_hz: Number) -> Number:
    """Formula 8. Both lengths are on the same stretch of chart, so its speed cancels."""
    return error_percent(marks_s / cycles_s / applied_hz, 1.0)


MARKER_ERROR = Quantity(
    "marker_error", Text("Time marker error"), "%", _marker_error, "(Tm − Tn) / Tn × 100"
)


def calibrator_and_marker(setup: Setup) -> Iterator[Check | Remark]:
    yield from calibrator(setup.eut)
    yield from _marker(setup.eut)


def _marker(eut: Eut) -> Iterator[Check | Remark]:
    if not eut.time_marker:
        if eut.states("time_marker"):
            yield Remark(Text("5.3.6: the EUT has no time marker, which counts as a pass."))
        return
    at = panel(eut, 10, 15)
    yield from at.remarks
    text = Text(
        "5.3.6: the time marker is compared with G2's period by their ratio, and G2's frequency "
        "is not adjusted."
    )
    yield Remark(text, "deviation")
    # One second is 15 mm of paper, where a division of the ruler is a third of the limit.
    count, marks = (5, FIVE_MARKS) if eut.source.lengths else (1, measurands.MARKER_INTERVAL)
    wave, seconds = square(at.input_uv(100), 1), max(count + 1.2, 3.6)
    for repeat in REPEATS:
        step = Step(wave, at.settings, seconds, repeat=repeat)
        inputs = (
            step.read(marks, (WHOLE_EUT,)),
            Mean(step.read(measurands.cycles(count), outermost(eut))),
            AppliedFrequency(step),
        )
        yield Check(MARKER_ERROR, "1 s", within(2), inputs, repeat=repeat)


# 5.3.16

NO_OHMMETER = Text("5.3.16: the EUT file lists no ohmmeter, so none is tested.")


def _resistance_error(shown_kohm: Number, true_ohm: Number) -> Number:
    return error_percent(shown_kohm, true_ohm / 1e3)


RESISTANCE_ERROR = Quantity(
    "resistance_error",
    Text("Electrode resistance error"),
    "%",
    _resistance_error,
    "(Rm − Ro) / Ro × 100",
)


def ohmmeter(setup: Setup) -> Iterator[Check | Remark]:
    if not setup.eut.ohmmeter:
        if setup.eut.states("ohmmeter"):
            yield Remark(NO_OHMMETER, "deviation")
        return
    for kohm, route in routes.RESISTORS.items():
        for repeat in REPEATS:
            step = Step(None, Settings(mode="impedance"), seconds=1, route=(route,), repeat=repeat)
            inputs = (step.read(measurands.RESISTANCE), Impedance(route))
            yield Check(RESISTANCE_ERROR, figure(kohm, "kΩ"), within(10), inputs, repeat=repeat)
