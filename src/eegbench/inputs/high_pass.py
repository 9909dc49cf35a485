"""A high-pass setting, which a panel labels with a time, with a cut-off, or as off."""

import math
from collections.abc import Callable
from typing import Annotated, cast

from pydantic import BeforeValidator

from eegbench.inputs.numbers import plain, quoted
from eegbench.inputs.quantities import OFF, parse_quantity, quantity
from eegbench.language.text import Text

SHORTEST_S, LONGEST_S = 0.001, 1000.0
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
