"""Formulas that several standards share. They work on floats and on uncertain numbers."""

import math

from eegbench.procedure.check import Number


def as_read(reading: Number) -> Number:
    return reading


def error_percent(measured: Number, true: Number) -> Number:
    return (measured - true) / true * 100


def gain_change_percent(
    size: Number, applied: Number, reference_size: Number, reference_applied: Number
) -> Number:
    """How the gain differs between two recordings. Each size is referred to what was applied."""
    return error_percent(size / applied, reference_size / reference_applied)


def decibels(ratio: Number) -> Number:
    if isinstance(ratio, int | float):
        return 20 * math.log10(ratio)
    import GTC  # takes half a second, which a plan does not need

    return 20 * GTC.log10(ratio)


def value_of(number: Number) -> float:
    return float(number.x if hasattr(number, "x") else number)


def uncertainty_of(number: Number) -> float:
    """The standard uncertainty, zero for a plain float."""
    return float(getattr(number, "u", 0.0))
