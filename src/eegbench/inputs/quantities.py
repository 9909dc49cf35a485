"""Numbers with their units, as typed at a prompt or in a file: quantities, filters and limits."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, cast

from pydantic import BeforeValidator

from eegbench.inputs.numbers import plain, quoted, split_number
from eegbench.inputs.units import convert
from eegbench.language.text import Text

OFF = ("off", "none", "выкл", "arrêt", "关", "خاموش")
SHORTEST_S, LONGEST_S = 0.001, 1000.0
_RANGED = re.compile(
    r"(?P<limit>.+?)(?:\s+from\s+(?P<lowest>.+?))?(?:\s+(?:up\s+)?to\s+(?P<highest>.+))?",
    re.IGNORECASE | re.DOTALL,
)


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


def _needs_unit(number: str, unit: str) -> Text:
    return Text(
        '{number} needs its unit: if it is in {unit}, write "{number} {unit}"',
        number=number,
        unit=unit,
    )


_SECONDS = cast("Callable[[object], float]", quantity("s").func)


def cut_off_hz(time_constant_s: float) -> float:
    return 1 / (2 * math.pi * time_constant_s)


def labelled_hz(time_constant_s: float) -> float | None:
    """The cut-off that a setting was given as. No time typed in decimals has a round cut-off."""
    hertz = cut_off_hz(time_constant_s)
    rounded = float(f"{hertz:.4g}")
    return rounded if hertz and math.isclose(hertz, rounded, rel_tol=1e-12) else None


def _time_constant(given: object) -> float:
    if not isinstance(given, str):
        return _SECONDS(given)  # which refuses it in the usual words
    if plain(given).casefold() in (*OFF, "dc"):
        return math.inf
    try:
        hertz = parse_quantity(given, "Hz")
    except ValueError:
        seconds = parse_quantity(given, "s")
    else:
        if hertz == 0:
            return math.inf
        seconds = 1 / (2 * math.pi * hertz)
    if not SHORTEST_S <= seconds <= LONGEST_S:
        raise ValueError(
            Text(
                '{value} must be from 0.001 to 1000 s, a cut-off from 0.0002 to 150 Hz, or "off"',
                value=quoted(given),
            )
        )
    return seconds


TimeConstant = Annotated[float, BeforeValidator(_time_constant)]  # math.inf: DC-coupled


@dataclass(frozen=True)
class RangedLimit:
    """Each part as typed. Only the standard knows which units suit the quantity."""

    limit: str
    lowest: str | None = None
    highest: str | None = None

    def covers(self, nominal: float, unit: str) -> bool:
        """Both ends are included. Raises ValueError for an end that is not in such a unit."""
        lowest = parse_quantity(self.lowest, unit) if self.lowest else None
        highest = parse_quantity(self.highest, unit) if self.highest else None
        if lowest is not None and highest is not None and lowest > highest:
            raise ValueError(
                Text(
                    "{value} is above {other}",
                    value=quoted(self.lowest or ""),
                    other=quoted(self.highest or ""),
                )
            )
        slack = 1e-9 * abs(nominal)
        return (lowest is None or nominal >= lowest - slack) and (
            highest is None or nominal <= highest + slack
        )


def ranged_limits(text: str) -> tuple[RangedLimit, ...]:
    parts = (part.strip() for part in text.split(";"))
    return tuple(
        RangedLimit(**found.groupdict()) if (found := _RANGED.fullmatch(part)) else RangedLimit("")
        for part in parts
    )


def _joined(given: object) -> object:
    if isinstance(given, list) and given and all(isinstance(each, str) for each in given):
        return "; ".join(given)
    return given


LimitText = Annotated[str, BeforeValidator(_joined)]
