"""Which readings show by themselves that a channel works, and which a blank trace would pass.

A blank trace is the ideal result of noise, rejection, crosstalk, drift and patient current. It is
also what a dead channel or a dead relay gives. The check's own formula tells whether it is such a
one, so that no clause has to say so.
"""

from eegbench.inputs import routes
from eegbench.procedure.check import INFO, Bound, Check
from eegbench.procedure.formulas import value_of
from eegbench.procedure.step import (
    AppliedAmplitude,
    AppliedFrequency,
    Impedance,
    Input,
    Mean,
    Read,
)

# Measurands, by key
WHOLE_SIZES = ("sine_amplitude", "step_height")  # of the whole stimulus
_SELF_EVIDENT = (*WHOLE_SIZES, "overshoot_span")
_SIZES = ("step_height", "overshoot_span", "_amplitude")  # how their keys end
NOUGHT_IF_FLAT = (
    *("residual", "baseline_step", "drift", "wander", "noise_span", "noise_section"),
    *("other_deflection", "deflections_over", "deflections_per_second_over"),
)
_TRACE = 1e-6  # stands for nothing, in a formula that may divide by it


def shows_signal(read: Read) -> bool:
    """Whether it is the size of a stimulus that the channel is meant to record."""
    step = read.step
    driven = step.stimulus is not None and routes.COMMON_MODE not in step.route
    return driven and read.measurand.key.endswith(_SIZES)


def blank_reads(check: Check) -> tuple[Read, ...]:
    """The readings on which the check passes when they are 0. A whole stimulus's size is none."""
    if (check.limits.lower, check.limits.upper) == (INFO.lower, INFO.upper):
        return ()
    reads = [
        read
        for read in check.reads
        if read.step.settings.mode == "electrodes"
        and not (shows_signal(read) and read.measurand.key in _SELF_EVIDENT)
    ]
    # Times and sizes are tried one by one, as a ratio of two noughts says nothing.
    alone = [(read,) for read in reads if shows_signal(read) or read.measurand.unit == "s"]
    together = tuple(read for read in reads if (read,) not in alone)
    passing = (each for each in (together, *alone) if each and _passes(check, each))
    return tuple(read for each in passing for read in each)


def _passes(check: Check, blank: tuple[Read, ...]) -> bool:
    try:
        result = check.quantity.formula(*(_nominal(each, blank) for each in check.inputs))
    except (ArithmeticError, ValueError):
        return True
    value = value_of(result.value if isinstance(result, Bound) else result)
    return check.limits.admit(value) or check.limits.admit(round(value, 3))


def _nominal(source: Input, blank: tuple[Read, ...]) -> float:
    match source:
        case Mean():
            return _nominal(source.read, blank)
        case Read() if source in blank:
            return _TRACE
        case Read() | AppliedAmplitude():
            return source.step.stimulus.amplitude_uv if source.step.stimulus else 1.0
        case AppliedFrequency():
            return source.step.stimulus.frequency_hz if source.step.stimulus else 1.0
        case Impedance():
            kind = routes.kind_of(source.route)
            return (kind and kind.resistance_ohm) or 1.0
    return source
