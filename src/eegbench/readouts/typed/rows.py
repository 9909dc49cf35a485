"""A row of readings as an operator types it: a value for each channel, or one for all."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from eegbench.inputs.numbers import plain, quoted, split_digits
from eegbench.inputs.units import convert, fits
from eegbench.language.text import Text

_FLAT = "flat|dead|-|--|plat|plate|прямая|изолиния|平直|直线|无信号|صاف|تخت"
_YES = "yes|y|true|1|oui|vrai|да|д|истина|是|有|بله|بلی|آری"
_NO = "no|n|false|0|non|faux|нет|н|ложь|否|不|无|不是|没有|خیر|نه"
_ARABIC_KEYBOARD = str.maketrans("يك", "یک")
_STARTS_A_NUMBER = re.compile(r"[+-]?[.,]?\d")
_BARE = re.compile(r"[0-9]{1,9}(\.[0-9]{1,6})?( [0-9]{1,9}(\.[0-9]{1,6})?)*")
_LONGEST_ROW = 20_000  # characters


@dataclass(frozen=True)
class TypedCell:
    value: float | None  # None for a flat trace; 1 and 0 for yes and no
    resolution: float  # the size of the last digit typed
    confirmed: bool  # by a "!", as meant although it looks like a slip


@dataclass(frozen=True)
class _Entry:
    text: str
    unit: str = ""  # where it stands apart from its number
    confirmed: bool = False


def parse_row(
    text: str, count: int, unit: str, *, also: Mapping[str, float] | None = None
) -> list[TypedCell]:
    """`count` values in `unit`. Raises ValueError with the cause.

    `also` maps a unit of another kind to what one of it is worth in `unit`. A unit or a "!" that
    stands only at the end of the row applies to every value.
    """
    if len(text) > _LONGEST_ROW:
        raise ValueError(Text("the row is too long"))
    if unit not in ("count", "yes/no") and _BARE.fullmatch(text) and text.count(" ") == count - 1:
        cells = [(word, word.partition(".")[2]) for word in text.split()]  # the usual row, quickly
        return [TypedCell(float(word), float(f"1e-{len(places)}"), False) for word, places in cells]
    entries = _entries(_words(plain(text), count, whole=unit in ("count", "yes/no")), unit)
    if not entries:
        raise ValueError(Text("no value is given"))
    if len(entries) not in (1, count):
        wanted = Text("one") if count == 1 else Text("{count}, or one for all", count=count)
        raise ValueError(
            Text(
                "{count} {count:value is|values are} given; give {wanted}",
                count=len(entries),
                wanted=wanted,
            )
        )
    if [each.confirmed for each in entries].count(True) == 1 and entries[-1].confirmed:
        entries = [replace(each, confirmed=True) for each in entries]
    if unit == "yes/no":
        values = [_answer(each) for each in entries]
    else:
        values = _numbers(entries, unit, also or {})
    return values * count if len(values) == 1 else values


def _words(text: str, count: int, *, whole: bool) -> list[str]:
    if re.search(r"(^|[;,\t]) *[;\t]|(^|,) *,(?!\d)", text):
        raise ValueError(
            Text('a value is missing between two separators; for a flat trace, type "flat"')
        )
    words = re.sub(r"[;\t]|,(?=\s|$)", " ", text).split()
    numeric = [each for each in words if re.search(r"\d", each)]
    if len(numeric) == 1 and count > 1:  # only commas can be what separates the values
        (joined,) = numeric
        if whole or not re.fullmatch(r"[+-]?\d*,\d[^,.]*", joined):
            words = [each.replace(",", " ") for each in words]
        elif count == 2 and not any(_is(_FLAT, each) for each in words):
            raise ValueError(
                Text(
                    "{value} is ambiguous: write {one} for one value, or {two} for two",
                    value=quoted(joined),
                    one=joined.replace(",", "."),
                    two=joined.replace(",", " "),
                )
            )
    # A comma that is not followed by a digit, or that follows a unit, is no decimal sign.
    spaced = re.sub(r",(?!\d)|(?<=[^\d\s+-]),", " ", " ".join(words))
    return spaced.replace("!", " ! ").split()


def _entries(words: list[str], unit: str) -> list[_Entry]:
    entries: list[_Entry] = []
    for word in words:
        if word == "!" and entries:
            entries[-1] = replace(entries[-1], confirmed=True)
        elif not entries or unit == "yes/no" or _STARTS_A_NUMBER.match(word) or _is(_FLAT, word):
            entries.append(_Entry(word))
        elif entries[-1].unit:
            raise ValueError(Text("{value} is not a number", value=quoted(word)))
        else:
            entries[-1] = replace(entries[-1], unit=word)
    return entries


def _answer(entry: _Entry) -> TypedCell:
    for words, value in ((_YES, 1.0), (_NO, 0.0)):
        if _is(words, entry.text):
            return TypedCell(value, 0.0, entry.confirmed)
    if _is(_FLAT, entry.text):
        return TypedCell(None, 0.0, entry.confirmed)
    raise ValueError(Text("{value} is neither yes nor no", value=quoted(entry.text)))


def _numbers(entries: list[_Entry], unit: str, also: Mapping[str, float]) -> list[TypedCell]:
    split = [
        (None, each.unit) if _is(_FLAT, each.text) else split_digits(f"{each.text} {each.unit}")
        for each in entries
    ]
    given = [(number, spelling) for number, spelling in split if number is not None or spelling]
    scales = {spelling: _scale(spelling, unit, also) for _, spelling in given}
    if given and (last := given[-1][1]):
        if not any(spelling for _, spelling in given[:-1]):
            scales[""] = scales[last]
        elif "" in scales and set(scales.values()) != {1.0}:
            raise ValueError(Text("give the unit after every value, or once at the end"))
    return [
        TypedCell(None, 0.0, entry.confirmed)
        if number is None
        else _scaled(number, scales[spelling], unit, entry)
        for entry, (number, spelling) in zip(entries, split, strict=True)
    ]


def _scale(spelling: str, unit: str, also: Mapping[str, float]) -> float:
    if not spelling:
        return 1.0
    if unit == "count":
        raise ValueError(Text("a count has no unit, but {value} is given", value=quoted(spelling)))
    for other, factor in also.items():
        if not fits(spelling, unit) and fits(spelling, other):
            return convert(factor, spelling, other)
    return convert(1.0, spelling, unit)


def _scaled(number: Decimal, scale: float, unit: str, entry: _Entry) -> TypedCell:
    if unit == "count" and number != number.to_integral_value():
        raise ValueError(Text("{value} is not a whole number", value=quoted(entry.text)))
    digit = 10.0 ** int(number.as_tuple().exponent)
    value, resolution = (float(f"{each * scale:.15g}") for each in (float(number), digit))
    return TypedCell(value, resolution, entry.confirmed)


def _is(words: str, word: str) -> bool:
    return word.casefold().translate(_ARABIC_KEYBOARD) in words.split("|")
