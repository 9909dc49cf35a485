"""Turns messages and users' text into the strings that a document shows."""

import re
import unicodedata
from datetime import date
from typing import TypeAlias

from eegbench.inputs import routes
from eegbench.language.figures import (
    ClauseNumbers,
    Figures,
    clause_numbers,
    digits,
    figures,
    quantities,
)
from eegbench.language.text import Language, Text

# A message, a literal such as a name or a quantity, or several of either on lines of their own.
Words: TypeAlias = Text | str | tuple["Words", ...]

VERDICTS = {
    "pass": Text("Pass"),
    "fail": Text("Fail"),
    "undecided": Text("Undecided"),
    "info": Text("For information"),
    "incomplete": Text("Incomplete"),
    "error": Text("Error"),
}
SYMBOLS = {"pass": "✓", "fail": "✗", "undecided": "?", "info": "·"}
NOTHING = "–"
_DATES = {"fr": "short", "ru": "short", "zh": "long"}  # of CLDR's formats; else ISO 8601

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029]")
_DIRECTION_MARKS = re.compile("[\u202a-\u202e\u2066-\u2069\ufeff]")
_NOT_CHARACTERS = re.compile("[\ud800-\udfff\ufffe\uffff]")
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]")
# Values that are names, or a user's own words, in which nothing is respelt.
_VERBATIM = frozenset(
    (
        "channel",
        "channels",
        "command",
        "file",
        "files",
        "folder",
        "name",
        "path",
        "reason",
        "serial",
    )
)
# A route's name in the rack file is English already. The other languages get a word for it.
_NAMING_ROUTES = ("route {names}", "Route {name}")
_ROUTES = {
    routes.DIVIDER: Text("divider"),
    routes.DIVIDER_FINE: Text("fine divider"),
    routes.COMMON_MODE: Text("common mode"),
    routes.SHORTED: Text("inputs shorted"),
    routes.PATIENT_RESISTOR: Text("patient resistor"),
    routes.PKU_EEG: Text("PKU-EEG"),
    routes.PKU_EMG: Text("PKU-EMG"),
    routes.SKIN: Text("skin impedance"),
    routes.SERIES: Text("series impedance"),
    routes.DIFFERENTIATOR: Text("differentiator"),
    routes.UNBALANCE: Text("unbalance"),
    routes.POLARIZATION: Text("polarization"),
    routes.REVERSED: Text("reversed polarization"),
    routes.SQUARE_GENERATOR: Text("Square-wave generator"),
    routes.METER_OUTPUT: Text("voltmeter at the output"),
}
# Values that may list tables of the rack file. Pages and documents have a title for each table.
_OF_THE_RACK = frozenset(("instrument", "name", "names", "place", "route", "routes", "table"))
_INSTRUMENTS = {
    "generator": Text("Signal generator"),
    "square_generator": Text("Square-wave generator"),
    "dc_source": Text("DC source"),
    "voltmeter": Text("Voltmeter"),
    "ruler": Text("Ruler"),
    "the EUT's live stream": Text("The EUT's live stream"),
}


def printable(text: str) -> str:
    """Without what XML forbids, and without marks that would reorder the text around it."""
    if text.isprintable():
        return text
    text = _CONTROLS.sub(" ", text.replace("\r\n", "\n"))
    return _NOT_CHARACTERS.sub("\ufffd", _DIRECTION_MARKS.sub("", text))


def direction(language: Language) -> str:
    return "rtl" if language == "fa" else "ltr"


def say(words: Words, language: Language = "en") -> str:
    """Translate, and box each literal that runs against the text around it.

    The box is a Unicode isolate. Without it, "-30 %" in Persian text shows as "% 30-".
    """
    if isinstance(words, tuple):
        return "\n".join(line for each in words if (line := say(each, language)))
    if isinstance(words, str) and (table := re.fullmatch(r"Table (\d+)", words)):  # as a clause
        words = Text("Table {number}", number=int(table[1]))
    if isinstance(words, ClauseNumbers):
        return _literal(clause_numbers(words, language), language)
    if isinstance(words, str):
        return _literal(figures(words, language) if isinstance(words, Figures) else words, language)

    def spell(name: str, value: Text | str | int) -> str:
        if words.message in _NAMING_ROUTES and language != "en" and isinstance(value, str):
            return " + ".join(say(_route(each), language) for each in value.split(" + "))
        if name in _OF_THE_RACK and (parts := _rack_parts(name, value)):
            return ", ".join(say(each, language) for each in parts)
        if isinstance(value, Text | Figures) or name in _VERBATIM:
            return say(value if isinstance(value, Text | str) else str(value), language)
        if name in ("clause", "clauses"):
            return say(ClauseNumbers(value), language)
        if isinstance(value, int) or name == "point":
            return say(Figures(value), language)
        return _literal(quantities(value, language), language)

    said = words.filled(language, spell, lambda prose: _prose(prose, language), commands=False)
    untranslated = language == "fa" and not _RIGHT_TO_LEFT.search(said)
    return f"\u2066{said}\u2069" if untranslated else said


def _prose(text: str, language: Language) -> str:
    return clause_numbers(quantities(text, language), language, in_prose=True)


def _rack_parts(role: str, value: Text | str | int) -> list[Text | str]:
    """Empty unless the value is wholly a list of the rack's instruments or routes."""
    parts: list[Text | str] = []
    for each in value.split(", ") if isinstance(value, str) else ():
        table, _, name = each.rpartition(".")
        if role in ("route", "routes"):
            parts.append(_route(each.removeprefix("routes.")))
        elif table == "routes":
            parts.append(Text("route {names}", names=_route(name)))
        elif table == "relays":
            parts.append(Text("Relay board {name}", name=name))
        elif each in _INSTRUMENTS:
            parts.append(_INSTRUMENTS[each])
        else:
            return []
    return parts


def _route(name: str) -> Text | str:
    if found := re.fullmatch(r"resistor_(\d+)k", name):
        return Text("resistor of {value}", value=f"{found[1]} kΩ")
    if found := re.fullmatch(r"grounded_(\d+)", name):
        return Text("input {number} earthed", number=int(found[1]))
    return _ROUTES.get(name, name)


def _literal(text: str, language: Language) -> str:
    text = unicodedata.normalize("NFC", printable(text))
    if text and (language == "fa" or _RIGHT_TO_LEFT.search(text)):
        return "\n".join(f"\u2068{line}\u2069" for line in text.split("\n"))
    return text


def day(when: date, language: Language, *, solar_hijri: bool = False) -> Text | str:
    """As the language writes dates, with the Solar Hijri one in Persian or where a form asks."""
    gregorian = f"{when.year:04}-{when.month:02}-{when.day:02}"
    if language in _DATES:
        from babel.dates import format_date

        gregorian = format_date(when, _DATES[language], language)
    if not (solar_hijri or language == "fa"):
        return gregorian
    import jdatetime

    try:
        converted = jdatetime.date.fromgregorian(year=when.year, month=when.month, day=when.day)
    except ValueError:  # outside the calendar, as 9999-12-31 is
        return gregorian
    solar = f"{converted.year}/{converted.month:02}/{converted.day:02}"
    gregorian, solar = digits(gregorian, language), digits(solar, language)
    return Text("{gregorian} (Solar Hijri {solar})", gregorian=gregorian, solar=solar)
