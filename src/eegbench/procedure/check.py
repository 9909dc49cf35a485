"""A check: a formula over readings, and the limits that its value must keep."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

from eegbench.language.text import Text
from eegbench.procedure.step import Input, Mean, Read, Recognised

# A float or one of GTC's uncertain numbers. Plain arithmetic on it carries the uncertainty.
Number: TypeAlias = Any
Side = Literal["at_least", "at_most"]


@dataclass(frozen=True)
class Limits:
    """Inclusive bounds. With neither, the result is for information."""

    lower: float | None = None
    upper: float | None = None
    source: Literal["standard", "maker"] = "standard"

    def admit(self, value: float) -> bool:
        """Whether `value` is inside. The slack is for binary arithmetic, as in 10.2 / 10 - 1."""
        slack = 1e-9 * abs(value)
        return (self.lower is None or value >= self.lower - slack) and (
            self.upper is None or value <= self.upper + slack
        )

    @property
    def half_width(self) -> float | None:
        """None unless there are two limits."""
        return None if self.lower is None or self.upper is None else (self.upper - self.lower) / 2


INFO = Limits()


def within(size: float, *, of: float = 0.0) -> Limits:
    return Limits(of - size, of + size)


def at_most(upper: float) -> Limits:
    return Limits(upper=upper)


def at_least(lower: float) -> Limits:
    return Limits(lower=lower)


@dataclass(frozen=True)
class Bound:
    """A formula's result where the true value is only known to lie on one side of `value`."""

    value: Number
    side: Side


@dataclass(frozen=True)
class Matched:
    """A formula's result where the standard has two traces matched, and they cannot be told apart.

    The row passes by that match. It shows `value`, which is too coarse to be held against limits.
    """

    value: Number


@dataclass(frozen=True)
class Quantity:
    """What a check computes. `formula` takes the check's inputs in order, for one channel."""

    key: str
    label: Text
    unit: str
    formula: Callable[..., Number | Bound | Matched]
    notation: str = ""  # the formula as the docs print it
    perfect: float = 0.0  # Without limits, the worst result is the one furthest from this.


@dataclass(frozen=True)
class Witness:
    """A reading that shows the stimulus arrived, for a check that would pass without it."""

    read: Read
    least: float  # that most of its channels must reach, in the reading's unit
    conclusive: bool  # whether falling short shows that the stimulus did not arrive


@dataclass(frozen=True)
class Check:
    """One result for each channel of the first reading among `inputs`."""

    quantity: Quantity
    point: str  # numbers and units only, as it is never translated: "100 µV, 5 Hz"
    limits: Limits
    inputs: tuple[Input, ...]
    _: KW_ONLY
    repeat: int = 1
    ideal: float | None = None  # what a perfect EUT with the declared filters would give
    ideal_by: Recognised | None = None  # replaces `ideal` once the run has shown the real filters
    # Not 0 where perfect filters flatten a point that the reading needs. Such a row cannot fail.
    unreadable: Recognised | None = None
    curve_hz: float | None = None  # puts the result on a response curve, at this frequency
    witness: Witness | None = None
    # The generator-off reading of the same residual: mains pick-up that adds to the result.
    pickup: Read | None = None
    note: Text | None = None
    # Printed beside the first reading, in its unit, where the inputs do not say what it should be.
    nominal: float | None = None
    by_worst: bool = False  # Of the EUT's own results, the one furthest from `nominal` is enough.
    # Where `ideal` misses the limits, a value that agrees with it is undecided, not failed.
    # This says what would decide it.
    way_out: Text | None = None
    # With `way_out`: how far from its ideal a fault-free EUT's value may be read, as with a ruler.
    reach: float = 0.0
    allows_for_scatter: bool = False  # its formula weighs the scatter of its readings itself
    # Added by the planner, where no other step shows that the channel and the routes work.
    proofs: tuple[Read, ...] = ()
    # Added likewise, where no later reading shows that the channels still respond.
    closing: Read | None = None
    driven: str | None = None  # the only channel that has the signal, for a matrix of crosstalk

    @cached_property
    def reads(self) -> tuple[Read, ...]:
        """The readings that the formula takes."""
        parts = (each.reads if isinstance(each, Mean) else (each,) for each in self.inputs)
        return tuple(each for part in parts for each in part if isinstance(each, Read))

    @property
    def all_reads(self) -> tuple[Read, ...]:
        witness = self.witness.read if self.witness else None
        extra = (witness, self.pickup, *self.proofs, self.closing)
        return (*self.reads, *(each for each in extra if each))


# Formulas that several standards share. They work on floats and on uncertain numbers.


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
    import GTC  # slow to import, and a plan does not need it

    return 20 * GTC.log10(ratio)


def value_of(number: Number) -> float:
    return float(number.x if hasattr(number, "x") else number)


def uncertainty_of(number: Number) -> float:
    """The standard uncertainty, zero for a plain float."""
    return float(getattr(number, "u", 0.0))
