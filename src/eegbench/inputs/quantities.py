"""A number with its unit, as typed at a prompt or written in a file."""

import math

from pydantic import BeforeValidator

from eegbench.inputs.numbers import plain, quoted, split_number
from eegbench.inputs.units import convert
from eegbench.language.text import Text

OFF = ("off", "none", "выкл", "arrêt", "关", "خاموش")


def parse_quantity(text: str, unit: str, *, bare: bool = False) -> float:
    """The value in `unit`. With `bare`, a number that has no unit is taken to be in `unit`."""
    value, spelling = split_number(text)
    if not spelling:
        if bare or not unit:
            return value
        raise ValueError(_needs_unit(plain(text), unit))
    return convert(value, spelling, unit)


def quantity(
    unit: str, off: float | None = None, within: tuple[float, float] | None = None
) -> BeforeValidator:
    """Validate a file's "number unit" into a float. `off` is the value of the word "off"."""

    def validate(given: object) -> float:
        if isinstance(given, str):
            if off is not None and plain(given).casefold() in OFF:
                return off
            value = parse_quantity(given, unit)
            if within and not within[0] <= value <= within[1]:
                raise ValueError(
                    Text(
                        "{value} must be from {least} to {most} {unit}",
                        value=quoted(given),
                        least=f"{within[0]:g}",
                        most=f"{within[1]:g}",
                        unit=unit,
                    )
                )
            return value
        if type(given) is int or (type(given) is float and math.isfinite(given)):
            raise ValueError(_needs_unit(str(given), unit))
        raise ValueError(
            Text('it must be a number with its unit, in quotes, such as "1 {unit}"', unit=unit)
        )

    return BeforeValidator(validate)


def _number(given: object) -> object:
    if isinstance(given, bool):
        raise ValueError(Text("it must be a number"))
    if not isinstance(given, str):
        return given
    value, rest = split_number(given)
    if rest:
        raise ValueError(Text("{value} must be a plain number, with no unit", value=quoted(given)))
    return int(value) if value.is_integer() else value


# For a key without a unit: in quotes, the number may be typed in any of the usual ways.
PLAIN_NUMBER = BeforeValidator(_number)


def _needs_unit(number: str, unit: str) -> str:
    return f'{number} needs its unit: if it is in {unit}, write "{number} {unit}"'
