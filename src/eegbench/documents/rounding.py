"""How values, limits and uncertainties are printed, in every document, page and terminal.

A value is rounded to the second digit of its uncertainty (GUM 7.2.6), but to no more than four
digits, 0.01 % or 0.1 dB. Its uncertainty is rounded up to the same place. Rounding never moves a
value across a limit.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from functools import cache

from eegbench.documents.wording import NOTHING
from eegbench.evaluation.model import Result
from eegbench.inputs.units import convert, fits
from eegbench.language.figures import Figures, figure
from eegbench.language.text import Text
from eegbench.procedure.check import Limits

YES_NO = "yes/no"
_MOST_DIGITS = 4  # unless more are needed to tell a value from its limit
_MOST_DECIMALS = {"%": 2, "dB": 1}  # and 4 in any other unit
_ROUNDINGS = {None: ROUND_HALF_EVEN, "at_least": ROUND_FLOOR, "at_most": ROUND_CEILING}
# By its unit, the ways in which a value may follow from a reference and a reading.
_FORMULAS: dict[str, tuple[Callable[[float, float], float], ...]] = {
    "%": (
        lambda reference, reading: 100 * (reading / reference - 1),
        lambda reference, reading: 100 * reading / reference,
    ),
    "": (lambda reference, reading: reference / reading,),
    "dB": (
        lambda reference, reading: 20 * math.log10(reference / reading),
        lambda reference, reading: 20 * math.log10(reading / reference),
    ),
}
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
    for place in range(first, first + 16):
        shown = _rounded(value, place, _ROUNDINGS[result.bound])
        if lower <= shown <= upper if inside else not limits.admit(float(shown)):
            break
    else:  # It lies between a limit and that limit's rounded figure.
        shown = min(max(shown, lower), upper)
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


def readings(result: Result) -> tuple[Text | str, Text | str]:
    """The reference and the reading behind a value, with the digits that it takes to get it again.

    Where the value does not follow from those two alone, the reading is left out.
    """
    reference, reading, unit = result.applied, result.measured, result.measured_unit
    if reference is None or unit == YES_NO or not math.isfinite(reference):
        return NOTHING, NOTHING
    if result.value is not None and reading is not None and math.isfinite(result.value + reading):
        shown = Decimal(number(result))
        last_digit = 10.0 ** -_decimals(result)
        for formula in _FORMULAS.get(result.unit or "", ()):
            for digits in range(_MOST_DIGITS, 7):
                pair = _significant(reference, digits), _significant(reading, digits)
                with suppress(ArithmeticError, ValueError):
                    if abs(formula(*map(float, pair)) - float(shown)) < 1.5 * last_digit:
                        return _reading(pair[0], unit), _reading(pair[1], unit)
    if unit and result.unit and fits(unit, result.unit):  # The reference is the nominal value.
        return with_unit(
            figure(convert(reference, unit, result.unit), digits=4), result.unit
        ), NOTHING
    return _reading(_significant(reference).normalize(), unit), NOTHING


def _reading(value: Decimal, unit: str | None) -> Text | str:
    if unit == "µV" and abs(value) >= 10_000:
        value, unit = (value.scaleb(-6), "V") if abs(value) >= 10**6 else (value.scaleb(-3), "mV")
    shown = with_unit(f"{value:f}", unit)
    return shown if unit else Text("{value} (the EUT's unit)", value=shown)


def decimals(value: float, expanded: float | None, unit: str | None) -> int:
    """The place to which a value and its uncertainty are rounded. It is negative for tens."""
    most = min(_MOST_DECIMALS.get(unit or "", 4), _MOST_DIGITS - 1 - _magnitude(value or 1e-4))
    if expanded and math.isfinite(expanded):
        return min(1 - _magnitude(expanded), most)
    if unit in ("count", "", None) and value == round(value):
        return 0
    return min(0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2, most)


def uncertainty(expanded: float | None, unit: str | None = None, of: float | None = None) -> str:
    """Rounded up to the place of the value that it is `of`."""
    if not expanded or not math.isfinite(expanded):
        return NOTHING
    place = decimals(of if of and math.isfinite(of) else expanded, expanded, unit)
    return with_unit(f"{_rounded(expanded, place, ROUND_CEILING):f}", unit)


def largest_uncertainty(results: Iterable[Result], *, with_its_unit: bool = True) -> str:
    widest = max(results, key=lambda each: each.uncertainty or 0)
    shown = uncertainty(widest.uncertainty, widest.unit, widest.value)
    return shown if with_its_unit else Figures(shown.partition(" ")[0])


def limit(kept: Limits, upper: bool, unit: str | None = None) -> str:
    return with_unit(f"{_printed_limits(kept)[upper]:f}", unit)


def limits(kept: Limits, unit: str | None, *, upper_excluded: bool = False) -> Text | str:
    """Such as "±10 %" or "≥ 80 dB". The maker's limits are named as such."""
    lower, upper = kept.lower, kept.upper
    shown: Text | str
    if lower is None and upper is None:
        return NOTHING
    if unit == YES_NO:
        shown = _yes_no(kept.admit(1))
    elif lower is None or upper is None:
        sign = "≥" if upper is None else "<" if upper_excluded else "≤"
        shown = f"{sign} {limit(kept, lower is None, unit)}"
    elif lower in (upper, -upper):
        shown = f"{'' if lower == upper else '±'}{limit(kept, True, unit)}"
    else:
        plus = "+" if lower < 0 < upper else ""
        shown = f"{limit(kept, False)} … {plus}{limit(kept, True, unit)}"
    return sourced(shown if isinstance(shown, Text) else Figures(shown), kept)


def sourced(shown: Text | str, kept: Limits) -> Text | str:
    return Text("{limit} (the maker's)", limit=shown) if kept.source == "maker" else shown


def _yes_no(answer: float) -> Text:
    return Text("yes") if answer else Text("no")


def _decimals(result: Result) -> int:
    return decimals(result.value or 0.0, result.uncertainty, result.unit)


def _significant(value: float, digits: int = _MOST_DIGITS) -> Decimal:
    return _rounded(value, digits - 1 - _magnitude(value))


def _magnitude(value: float) -> int:
    return Decimal(f"{value:.12g}").adjusted()


def _rounded(value: float, place: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    # Twelve digits drop binary noise, so that 1.1 is not rounded up to 1.2.
    shown = Decimal(f"{value:.12g}").quantize(Decimal(1).scaleb(-place), rounding, _WIDE)
    return shown if shown else abs(shown)


@cache
def _printed_limits(kept: Limits) -> tuple[Decimal, Decimal]:
    """A calculated limit is rounded inwards, so that the printed one is never the looser."""

    def printed(bound: float, inwards: str) -> Decimal:
        if kept.half_width == 0 or figure(bound, digits=5) == figure(bound, digits=9):
            return Decimal(figure(bound))
        place = max(_MOST_DIGITS - 1 - _magnitude(bound), 1 - _magnitude(kept.half_width or 1e9))
        return Decimal(figure(float(_rounded(bound, place, inwards)), digits=12))

    return (
        Decimal("-inf") if kept.lower is None else printed(kept.lower, ROUND_CEILING),
        Decimal("inf") if kept.upper is None else printed(kept.upper, ROUND_FLOOR),
    )
