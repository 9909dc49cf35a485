"""How values, limits and uncertainties are printed. Rounding never moves a value across a limit."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from functools import cache

from eegbench.documents.wording import NOTHING
from eegbench.evaluation.model import Result
from eegbench.language.figures import Figures, figure
from eegbench.language.text import Text
from eegbench.procedure.check import Limits

YES_NO = "yes/no"
_MOST_DECIMALS = 4  # unless more are needed to tell a value from its limit
_ROUNDINGS = {None: ROUND_HALF_EVEN, "at_least": ROUND_FLOOR, "at_most": ROUND_CEILING}
_WIDE = Context(prec=400)  # holds any float


def with_unit(number: str, unit: str | None) -> Figures:
    return Figures(f"{number} {unit}" if unit and unit not in ("count", YES_NO) else number)


def point(result: Result) -> Figures:
    return Figures(result.point or "")


def number(result: Result) -> str:
    """The value to the place of its uncertainty, or further if it would cross a limit."""
    value = result.value
    if value is None or not math.isfinite(value):
        return NOTHING
    limits = result.limits
    lower, upper = _printed_limits(limits)
    inside = limits.admit(value)
    first = _decimals(result)
    for decimals in range(first, first + 16):
        shown = _rounded(value, decimals, _ROUNDINGS[result.bound])
        if (lower <= shown <= upper) == inside:
            break
    signed = shown > 0 and limits.lower is not None and limits.lower < 0
    return f"{shown:+f}" if signed else f"{shown:f}"


def value(result: Result) -> Text | str:
    """Such as "+1.2 %", "at least 112 dB" or "yes"."""
    if result.value is None:
        return NOTHING
    if result.unit == YES_NO:
        return _yes_no(result.value)
    shown = with_unit(number(result), result.unit)
    if result.bound == "at_least":
        return Text("at least {value}", value=shown)
    return Text("at most {value}", value=shown) if result.bound else shown


def compact(result: Result) -> Text | str:
    """The value for a table's cell, without its unit."""
    if result.value is None or result.unit == YES_NO:
        return value(result)
    return Figures({None: "", "at_least": "≥", "at_most": "≤"}[result.bound] + number(result))


def ideal(result: Result, *, with_its_unit: bool = True) -> Text | str:
    if result.ideal is None:
        return ""
    if result.unit == YES_NO:
        return _yes_no(result.ideal)
    shown = f"{_rounded(result.ideal, _decimals(result)):f}"
    return with_unit(shown, result.unit if with_its_unit else None)


def measured(result: Result) -> str:
    """The reading behind the value."""
    if result.measured_unit == YES_NO:  # the value says it in words
        return NOTHING
    return _reading(result.measured, result.measured_unit)


def applied(result: Result) -> str:
    """What the reading is compared with."""
    return _reading(result.applied, result.measured_unit)


def _reading(value: float | None, unit: str | None) -> str:
    """To four significant digits."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if unit == "µV" and abs(value) >= 10_000:
        value, unit = (value / 1e6, "V") if abs(value) >= 1e6 else (value / 1e3, "mV")
    decimals = 3 - Decimal(f"{value:.3e}").adjusted() if value else 0
    return with_unit(f"{_rounded(value, decimals):f}", unit)


def uncertainty(expanded: float | None, unit: str | None = None) -> str:
    """To two significant digits, rounded up (GUM 7.2.6)."""
    if not expanded or not math.isfinite(expanded):
        return NOTHING
    return with_unit(f"{_rounded(expanded, _place(expanded), ROUND_CEILING):f}", unit)


def limit(bound: float, unit: str | None = None) -> str:
    return with_unit(figure(bound), unit)


def limits(kept: Limits, unit: str | None) -> Text | str:
    """Such as "±10 %" or "≥ 80 dB". The maker's limits are named as such."""
    lower, upper = kept.lower, kept.upper
    shown: Text | str
    if lower is None and upper is None:
        return NOTHING
    if unit == YES_NO:
        shown = _yes_no(kept.admit(1))
    elif lower is None or upper is None:
        sign, bound = ("≤", upper) if lower is None else ("≥", lower)
        shown = f"{sign} {limit(bound or 0, unit)}"
    elif lower == upper:
        shown = limit(lower, unit)
    elif lower == -upper:
        shown = f"±{limit(upper, unit)}"
    else:
        shown = f"{limit(lower)} … {'+' if lower < 0 < upper else ''}{limit(upper, unit)}"
    return sourced(shown if isinstance(shown, Text) else Figures(shown), kept)


def sourced(shown: Text | str, kept: Limits) -> Text | str:
    return Text("{limit} (the maker's)", limit=shown) if kept.source == "maker" else shown


def _yes_no(answer: float) -> Text:
    return Text("yes") if answer else Text("no")


def _decimals(result: Result) -> int:
    if result.uncertainty and math.isfinite(result.uncertainty):
        return _place(result.uncertainty)
    size = abs(result.value or 0)
    if result.unit in ("count", "") and size == round(size):
        return 0
    return 0 if size >= 100 else 1 if size >= 10 else 2


def _place(expanded: float) -> int:
    return min(1 - math.floor(math.log10(expanded)), _MOST_DECIMALS)


def _rounded(value: float, decimals: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    # Twelve digits drop binary noise, so that 1.1 is not rounded up to 1.2.
    shown = Decimal(f"{value:.12g}").quantize(Decimal(1).scaleb(-decimals), rounding, _WIDE)
    return shown if shown else abs(shown)


@cache
def _printed_limits(kept: Limits) -> tuple[Decimal, Decimal]:
    return (
        Decimal("-inf" if kept.lower is None else limit(kept.lower)),
        Decimal("inf" if kept.upper is None else limit(kept.upper)),
    )
