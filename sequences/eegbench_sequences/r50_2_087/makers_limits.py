"""The maker's limits, wherever the text lets them replace its own: `[limits]` in the EUT file."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from eegbench_sequences import Eut, InputError, Limits, Remark, Text, figure, parse_quantity


@dataclass(frozen=True)
class _Allowed:
    clause: str
    label: Text
    units: tuple[str, ...]  # that its limit may be given in
    range_unit: str = ""  # of the value by which its limit may vary


ALLOWED = {
    "calibrator_error": _Allowed("8.4.1.1", Text("Calibrator amplitude error"), ("%",), "µV"),
    "calibrator_period_error": _Allowed("8.4.1.1.3", Text("Calibrator period error"), ("%",)),
    "time_mark_error": _Allowed("8.4.1.1.2", Text("Time mark error"), ("%",), "mm/s"),
    "eeg7_amplitude": _Allowed("8.4.1.2", Text("EEG-7 amplitude"), ("%", "µV"), "µV"),
    "eeg7_interval": _Allowed("8.4.1.2", Text("EEG-7 interval"), ("%", "ms"), "ms"),
    "noise": _Allowed("8.4.1.3", Text("Noise, peak to peak"), ("µV",)),
    "baseline_wander": _Allowed("8.4.1.3", Text("Baseline wander"), ("µV",)),
    "evoked_amplitude": _Allowed("8.4.2.2", Text("Amplitude"), ("%", "µV"), "µV"),
    "evoked_latency": _Allowed("8.4.2.3", Text("Latency"), ("%", "ms"), "ms"),
}


def maker_or(
    printed: Limits, eut: Eut, key: str, nominal: float = 0.0, *, at: float | None = None
) -> Limits:
    """The maker's limits about `nominal`, or `printed` where the EUT file has none.

    The first whose range holds the nominal value applies, or `at` if that is given.
    """
    ranges, unit = eut.makers_limits(key), ALLOWED[key].range_unit
    found = next((r for r in ranges if r.covers(nominal if at is None else at, unit)), None)
    if found is None:
        return printed
    terms = _terms(key, found.limit)
    if nominal:
        size = sum(value * nominal / 100 if unit == "%" else value for value, unit in terms)
    else:
        size = sum(value for value, _ in terms)
    return Limits(None if printed.lower is None else nominal - size, nominal + size, "maker")


def remarks(eut: Eut) -> Iterator[Remark]:
    """Check every entry, whether or not this run needs it."""
    for key in eut.limits:
        if key not in ALLOWED:
            close = difflib.get_close_matches(key.lower(), ALLOWED, n=1)
            raise InputError(
                Text(
                    'The EUT file gives a limit "{key}" (`limits.{key}`), which R 50.2.087 does '
                    "not let the maker set. {hint} Choose among these: {names}.",
                    key=key,
                    hint=Text("Did you mean {name}?", name=close[0]) if close else "",
                    names=", ".join(ALLOWED),
                )
            )
        yield Remark(
            Text(
                "{clause}, {quantity}: the maker's limit of {limit} replaces the printed one.",
                clause=ALLOWED[key].clause,
                quantity=ALLOWED[key].label,
                limit="; ".join(_described(eut, key)),
            )
        )


def _described(eut: Eut, key: str) -> Iterator[str]:
    """Such as "15 % (≤ 50 µV)"."""
    unit = ALLOWED[key].range_unit
    for each in eut.makers_limits(key):
        limit = " + ".join(figure(*term) for term in _terms(key, each.limit))
        ends = [(sign, end) for sign, end in (("≥", each.lowest), ("≤", each.highest)) if end]
        if ends and not unit:
            raise InputError(
                Text(
                    'The maker\'s limit "{key}" (`limits.{key}`) cannot vary by range. Give one '
                    "limit in the EUT file.",
                    key=key,
                )
            )
        try:
            each.covers(0, unit)
            shown = ", ".join(f"{s} {figure(parse_quantity(end, unit), unit)}" for s, end in ends)
        except ValueError as error:
            text = Text(
                'The maker\'s limit "{key}" (`limits.{key}`) has a range that cannot be used: '
                "{cause}. Correct it in the EUT file.",
                key=key,
                cause=error.args[0],
            )
            raise InputError(text) from None
        yield f"{limit} ({shown})" if shown else limit


@cache
def _terms(key: str, text: str) -> tuple[tuple[float, str], ...]:
    """Such as "10 %", "3 uV" or "±(5 % + 2 uV)"."""
    bare = re.sub(r"^\s*(±|\+/?-)?\s*\(?|\)\s*$", "", text)
    return tuple(_term(key, text, term.strip()) for term in bare.split("+"))


def _term(key: str, text: str, term: str) -> tuple[float, str]:
    units = ALLOWED[key].units
    for unit in units:
        try:
            value = parse_quantity(term, unit)
        except ValueError:
            continue
        if 0 < value < (100 if unit == "%" else float("inf")):
            return value, unit
    raise InputError(
        Text(
            'The maker\'s limit "{key}" (`limits.{key}`) is {value}. Give a size above zero (and '
            "under 100 %) with its unit, such as {examples}.",
            key=key,
            value=repr(text),
            examples=", ".join(f'"5 {unit}"' for unit in units),
        )
    )
