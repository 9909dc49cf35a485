"""Groups results, and finds the worst among them, for each clause and channel too."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from eegbench.evaluation.model import Outcome, Result, RowVerdict
from eegbench.inputs.units import convert, fits
from eegbench.language.text import Text

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)
SEVERITY: dict[RowVerdict, int] = {"info": 0, "pass": 1, "undecided": 2, "fail": 3}


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """In the order in which each key first appears."""
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def by_quantity(results: Iterable[Result]) -> list[list[Result]]:
    return list(grouped(results, lambda each: (each.clause, each.quantity, each.unit)).values())


def nominal_of(result: Result) -> float | None:
    """What the value should be, in its own unit, where it is a reading."""
    read_in, unit = result.measured_unit or "", result.unit or ""
    return (
        convert(result.applied, read_in, unit) if result.applied and fits(read_in, unit) else None
    )


def limit_used(result: Result) -> float:
    """How near the value is to failing: 1 on a limit, and more beyond it."""
    value, lower, upper = result.value, result.limits.lower, result.limits.upper
    if value is None:
        return 0.0
    if lower is not None and upper is not None and lower < upper:
        if lower < 0 < upper:  # an error, whose limits may be lopsided
            return value / (upper if value > 0 else lower)
        nominal = nominal_of(result)
        middle = nominal if nominal and lower < nominal < upper else (lower + upper) / 2
        return (value - middle) / ((upper if value > middle else lower) - middle)
    beyond = [
        sign * (value - bound) / (abs(bound) or 1)
        for sign, bound in ((-1, lower), (1, upper))
        if bound is not None
    ]
    if beyond:
        return 1 + max(beyond)
    if math.isinf(result.perfect):
        return -value if result.perfect > 0 else value
    return abs(value - result.perfect)


def badness(result: Result) -> tuple[int, bool, float]:
    return SEVERITY[result.verdict], result.value is not None, limit_used(result)


def worst(results: Iterable[Result]) -> Result:
    return max(results, key=badness)


def verdict_of(results: Sequence[Result], outcome: Outcome) -> RowVerdict:
    """The worst verdict. Results of a clause with a step missing are at best undecided."""
    verdict = max((each.verdict for each in results), key=SEVERITY.__getitem__)
    unfinished = {clause for step in outcome.missing for clause in step.clauses}
    if verdict != "fail" and unfinished and any(each.clause in unfinished for each in results):
        return "undecided"
    return verdict


def channels_of(results: Iterable[Result], outcome: Outcome) -> list[str]:
    """In the EUT file's order, followed by any that it does not list, such as bipolar pairs."""
    found = dict.fromkeys(each.channel for each in results if each.channel)
    listed = dict.fromkeys(name for name in outcome.eut.channels if name in found)
    return list(listed | found)


def failed_channels(results: Iterable[Result], outcome: Outcome) -> list[str]:
    return channels_of((each for each in results if each.verdict == "fail"), outcome)


def clause_titles(outcome: Outcome) -> dict[str, Text]:
    """The title of each clause with results. An inspection's clause takes its first label."""
    titles = {clause.number: clause.title for clause in outcome.standard.clauses}
    groups = grouped(outcome.results, lambda each: each.clause)
    return {number: titles.get(number, rows[0].label) for number, rows in groups.items()}


@dataclass(frozen=True)
class VerdictCell:
    verdict: RowVerdict
    worst: Result


@dataclass(frozen=True)
class VerdictGrid:
    """`cells` is by clause and channel. The channel None stands for the EUT as a whole."""

    clauses: dict[str, Text]  # number to title
    channels: tuple[str | None, ...]
    cells: dict[tuple[str, str | None], VerdictCell]


def channel_grid(outcome: Outcome) -> VerdictGrid:
    groups = grouped(outcome.results, lambda each: (each.clause, each.channel or None))
    cells = {
        key: VerdictCell(verdict_of(rows, outcome), worst(rows)) for key, rows in groups.items()
    }
    whole = (None,) if any(channel is None for _, channel in cells) else ()
    return VerdictGrid(
        clause_titles(outcome), (*whole, *channels_of(outcome.results, outcome)), cells
    )
