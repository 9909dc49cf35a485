"""The value that a row's reading is compared with, for the documents to print beside it."""

import math
from collections.abc import Sequence

from eegbench.evaluation.formula import Formula
from eegbench.evaluation.uncertainty import Known
from eegbench.procedure.check import Check
from eegbench.procedure.formulas import value_of
from eegbench.procedure.step import AppliedAmplitude
from eegbench.readouts.samples.measuring.reading import Reading

_OF_THE_WHOLE_STIMULUS = ("sine_amplitude", "step_height", "residual")


def applied_value(
    check: Check, common: Sequence[Known | None], formula: Formula, taken: Sequence[Reading]
) -> float | None:
    """The stated nominal value, the stimulus's size, or the reading that would give no error."""
    first = check.reads[0]
    if check.nominal is not None or not taken:
        return check.nominal
    if first.measurand.key in _OF_THE_WHOLE_STIMULUS:
        for source, known in zip(check.inputs, common, strict=True):
            if known and isinstance(source, AppliedAmplitude) and source.step == first.step:
                return value_of(known.number)
    lower, upper = check.limits.lower, check.limits.upper
    is_error = lower is upper is None or (lower or 0) < 0 < (upper or 0)
    if check.quantity.unit != "%" or not is_error:
        return None
    return _root(formula, [each.value or 0.0 for each in taken])


def _root(formula: Formula, values: Sequence[float]) -> float | None:
    """Of the formula in its first reading, by the secant method. Most formulas are linear in it."""
    before, now = 1.01 * values[0], values[0]
    error_before = formula.value_at([before, *values[1:]])
    for _ in range(12):
        error = formula.value_at([now, *values[1:]])
        if abs(error) < 1e-6:
            return now if now > 1e-6 * values[0] else None
        if not math.isfinite(error) or error == error_before:
            break
        step = error * (now - before) / (error - error_before)
        before, error_before, now = now, error, now - step
    return None
