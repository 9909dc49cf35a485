"""A number with its unit, as typed at a prompt or written in a file."""

import math

from pydantic import BeforeValidator

from eegbench.inputs.numbers import plain, split_number
from eegbench.inputs.units import convert

_OFF = ("off", "none", "выкл", "arrêt", "关", "خاموش")


def parse_quantity(text: str, unit: str, *, bare: bool = False) -> float:
    """The value in `unit`. With `bare`, a number that has no unit is taken to be in `unit`."""
    value, spelling = split_number(text)
    if not spelling:
        if bare or not unit:
            return value
        raise ValueError(_needs_unit(plain(text), unit))
    return convert(value, spelling, unit)


def quantity(unit: str, off: float | None = None) -> BeforeValidator:
    """Validate a file's "number unit" into a float. `off` is the value of the word "off"."""

    def validate(given: object) -> float:
        if isinstance(given, str):
            if off is not None and plain(given).casefold() in _OFF:
                return off
            return parse_quantity(given, unit)
        if type(given) is int or (type(given) is float and math.isfinite(given)):
            raise ValueError(_needs_unit(str(given), unit))
        raise ValueError(f'it must be a number with its unit, in quotes, such as "1 {unit}"')

    return BeforeValidator(validate)


def _needs_unit(number: str, unit: str) -> str:
    return f'{number} needs its unit: if it is in {unit}, write "{number} {unit}"'
