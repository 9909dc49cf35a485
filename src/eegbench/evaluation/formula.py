"""A check's formula, applied to one channel's readings. GTC carries the uncertainty through it."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from eegbench.evaluation.uncertainty import Budget, Known, known_reading, shares
from eegbench.procedure.check import Bound, Number, Side
from eegbench.procedure.formulas import value_of
from eegbench.readouts.samples.measuring.reading import Reading

T = TypeVar("T")


class Formula:
    def __init__(
        self, function: Callable[..., Number | Bound], common: Sequence[Known | None]
    ) -> None:
        """`common` are the inputs, with None where a channel's own reading goes."""
        self._function, self._common = function, common
        self._plain = [value_of(each.number) if each else None for each in common]

    def evaluate(self, readings: Sequence[Reading]) -> tuple[float, Side | None, Budget]:
        """The value is NaN where the formula has none."""
        inputs = _filled(self._common, [known_reading(each) for each in readings])
        result, side = self._apply([each.number for each in inputs])
        return value_of(result), side, Budget(tuple(shares(result, inputs)))

    def value_at(self, readings: Sequence[float]) -> float:
        """What other readings would have given."""
        return value_of(self._apply(_filled(self._plain, readings))[0])

    def _apply(self, numbers: Sequence[Number]) -> tuple[Number, Side | None]:
        try:
            result = self._function(*numbers)
        except (ZeroDivisionError, ValueError, OverflowError):
            return math.nan, None
        return (result.value, result.side) if isinstance(result, Bound) else (result, None)


def _filled(common: Sequence[T | None], own: Sequence[T]) -> list[T]:
    rest = iter(own)
    return [next(rest) if each is None else each for each in common]
