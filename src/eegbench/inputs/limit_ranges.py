"""A maker's limit, which may vary by range: ["15 % up to 50 µV", "7 % from 51 µV"]."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator

from eegbench.inputs.numbers import quoted
from eegbench.inputs.quantities import parse_quantity
from eegbench.language.text import Text

_RANGED = re.compile(
    r"(?P<limit>.+?)(?:\s+from\s+(?P<lowest>.+?))?(?:\s+(?:up\s+)?to\s+(?P<highest>.+))?",
    re.IGNORECASE | re.DOTALL,
)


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
