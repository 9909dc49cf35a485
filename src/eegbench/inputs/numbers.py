"""Numbers as people type them, in any script and with either decimal sign."""

import re
import unicodedata
from decimal import Decimal

from eegbench.language.text import Text

_SIGNS = {
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014\ufe63"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u061c\u2060\ufeff"), None),
    **dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)], None),  # text direction
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **str.maketrans("\u066b\u066c\u066a\u060c\u061b\u3001\u3002\u2019", ".'%,;;.'"),
}
_NUMBER = re.compile(r"([+-]?) ?([.,]?\d(?:[\d.,']| (?=\d{3}(?!\d)))*)([eE][+-]?\d+)?", re.ASCII)
_PLAIN = re.compile(r"\d*[.,]?\d*")
_GROUPED = re.compile(r"([1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2},\d{3}")
LONGEST = 200  # characters in one typed value


def plain(text: str) -> str:
    """The text with ASCII digits, signs and spaces, and without invisible marks.

    Unicode's own compatibility mapping will not do: it turns 10² into 102.
    """
    if not text.isascii():
        text = "".join(str(unicodedata.decimal(each, each)) for each in text.translate(_SIGNS))
    return text.strip()


def quoted(text: str) -> str:
    """A user's text for a message: on one line, and cut short if it is long."""
    shown = "".join(each if each.isprintable() else " " for each in text[:200]).strip()
    return f'"{shown}"' if len(shown) <= 40 else f'"{shown[:40]}…"'


def split_number(text: str) -> tuple[float, str]:
    """The number that the text begins with, and what follows it."""
    digits, rest = split_digits(text)
    return float(digits), rest


def split_digits(text: str) -> tuple[Decimal, str]:
    """The same, with the number's trailing zeros kept."""
    if len(text) > LONGEST:
        raise ValueError(Text("{value} is too long to be a value", value=quoted(text)))
    cleaned = plain(text)
    match = _NUMBER.match(cleaned)
    if not match:
        wrong = Text("{value} is not a number", value=quoted(text))
        raise ValueError(wrong if cleaned else Text("no value is given"))
    sign, digits, exponent = match.groups("")
    rest = cleaned[match.end() :].strip()
    if slash := re.match(r"/(\d+)", rest):
        raise ValueError(
            Text(
                "{value} is ambiguous: the slash may be a fraction or a decimal sign; for a "
                "decimal, write {digits}.{other}",
                value=quoted(text),
                digits=digits,
                other=slash[1],
            )
        )
    if re.match(r"[-+.,:]? ?\d", rest):
        raise ValueError(Text("{value} is not one number", value=quoted(text)))
    number = sign + _with_point(digits, text, grouping=not exponent) + exponent
    if abs(int(exponent[1:] or 0)) > 30 or abs(float(number)) > 1e30:
        raise ValueError(Text("{value} is out of any possible range", value=quoted(text)))
    return Decimal(number), rest


def _with_point(digits: str, text: str, *, grouping: bool) -> str:
    if grouping and _EITHER_WAY.fullmatch(digits):
        raise ValueError(
            Text(
                "{value} is ambiguous: the comma may mark decimals or thousands; write "
                "{decimal} or {whole}",
                value=quoted(text),
                decimal=digits.replace(",", "."),
                whole=digits.replace(",", ""),
            )
        )
    if _PLAIN.fullmatch(digits):
        return digits.replace(",", ".")
    if grouped := _GROUPED.fullmatch(digits):
        return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or ''}"
    raise ValueError(Text("{value} is not a number", value=quoted(text)))
