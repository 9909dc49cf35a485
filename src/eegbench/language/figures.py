"""Numbers with their units, as they are stored and as each language writes them."""

import math
import re
from functools import cache

from eegbench.language.text import Language


def figure(value: float, unit: str = "", digits: int = 6) -> str:
    """Such as "100 µV" or "0.03 s". Never in exponent form."""
    if value and math.isfinite(value):
        decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
        number = f"{value:.{decimals}f}"
        number = number.rstrip("0").rstrip(".") if "." in number else number
    else:
        number = f"{abs(value) if value == 0 else value:g}"
    return f"{number} {unit}".rstrip()


def voltage(microvolts: float) -> str:
    """In µV up to 10 mV, then in mV or V."""
    if abs(microvolts) >= 1e6:
        return figure(microvolts / 1e6, "V", 4)
    return (
        figure(microvolts / 1e3, "mV", 4) if abs(microvolts) >= 1e4 else figure(microvolts, "µV", 4)
    )


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


_UNIT = r"(?:[pnµmkMG]?(?:Hz|Pa|[VAFΩms])|min|dB|dpi)(?:/(?:mm|s))?(?![A-Za-z])|%|°C|Fc"
_NUMBER = r"(?<![\w.,-])[-+]?\d+(?:\.\d+)?(?![\w]|\.\d)"
_SERIES = rf"{_NUMBER}(?:(?: … |[-–] ?| ± ?|, | \w{{1,3}} ){_NUMBER})*"
_QUANTITY = re.compile(rf"`[^`]*`|({_SERIES})([ \u00a0])({_UNIT})")
_ANY = re.compile(rf"({_NUMBER})|(?<![\w/])({_UNIT})")
_CLAUSE = re.compile(r"(?<![\w.])\d+(?:\.\d+)*(?!\w)")
_CLAUSE_IN_PROSE = re.compile(r"(?<![\w.])(?<!50\.)\d(?:\.\d+){2,}|(?<=بند )\d+(?:\.\d+)*")
_RUSSIAN_PREFIXES = {"p": "п", "n": "н", "µ": "мк", "m": "м", "k": "к", "M": "М", "G": "Г"}
_RUSSIAN_UNITS = {"V": "В", "A": "А", "F": "Ф", "Ω": "Ом", "m": "м", "s": "с", "Hz": "Гц"}
_RUSSIAN_UNITS |= {"Pa": "Па", "min": "мин", "dB": "дБ"}
_PERSIAN_DIGITS = str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹")


class Figures(str):
    """Text that is only numbers, signs and units, so every part of it may be respelt."""

    __slots__ = ()


class ClauseNumbers(str):
    """Text that is the numbers of one or more clauses."""

    __slots__ = ()


def figures(text: str, language: Language) -> str:
    if language in ("en", "zh"):
        return text
    if _decimal_sign(language) == ",":  # "0,5 с, 10 Гц" would be hard to read
        text = re.sub(r", (?=[-+±]?\d)", "; ", text)
    text = _ANY.sub(lambda m: _number(m[1], language) if m[1] else _unit(m[2], language), text)
    return re.sub(r"(?<![A-Za-z\d])\d+", lambda whole: digits(whole[0], language), text)


def quantities(prose: str, language: Language) -> str:
    """Only numbers that have a unit, as a bare one may be a clause or a name."""
    if language in ("en", "zh"):
        return prose
    return _QUANTITY.sub(lambda m: figures(m[0], language) if m[1] else m[0], prose)


def clause_numbers(text: str, language: Language, *, in_prose: bool = False) -> str:
    """ISIRI writes clause 5.3.1 from right to left, with hyphens and its own digits."""
    if language != "fa":
        return text
    pattern = _CLAUSE_IN_PROSE if in_prose else _CLAUSE
    return pattern.sub(lambda m: "\u200f" + digits(m[0], language).replace(".", "\u200f-"), text)


def digits(text: str, language: Language) -> str:
    return text.translate(_PERSIAN_DIGITS) if language == "fa" else text


def _number(number: str, language: Language) -> str:
    return digits(number, language).replace(".", _decimal_sign(language))


@cache
def _decimal_sign(language: Language) -> str:
    from babel.numbers import get_decimal_symbol

    return get_decimal_symbol(language, numbering_system="default")


def _unit(unit: str, language: Language) -> str:
    """Russian has symbols of its own (GOST 8.417). The others use the SI's."""
    if language != "ru":
        return unit
    if "/" in unit:
        return "/".join(_unit(each, language) for each in unit.split("/"))
    if unit[0] in _RUSSIAN_PREFIXES and unit[1:] in _RUSSIAN_UNITS:
        return _RUSSIAN_PREFIXES[unit[0]] + _RUSSIAN_UNITS[unit[1:]]
    return _RUSSIAN_UNITS.get(unit, unit)
