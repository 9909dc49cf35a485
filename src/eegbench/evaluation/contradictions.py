"""Typed values that cannot both be true. Neither counts until one of them is corrected."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from eegbench.inputs import routes
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep, Programme
from eegbench.procedure.measurands import Measurand
from eegbench.record.history import History

LARGEST_RISE = 1.02  # that the gain may drift by between two recordings
_COUNTS = ("deflections_over", "deflections_per_second_over")
_WITHIN_SPAN = ("noise_section", "other_deflection", "wander")

_COUNT = Text("The count of deflections does not fit the size of the noise.")
_SPAN = Text("A part of the noise is larger than all of it.")
_OVERSHOOT = Text("The edge is higher without its overshoots than with them.")
_SERIES = Text("The trace is taller with the series impedance than without it.")


@dataclass(frozen=True)
class TypedValue:
    numbered: NumberedStep
    measurand: Measurand
    value: float
    slack: float  # two of its last digit or of the ruler's divisions

    def exceeds(self, size: float) -> bool:
        return self.value > size + self.slack * (1 + 1e-9)


@dataclass(frozen=True)
class Contradiction:
    reason: Text
    values: tuple[TypedValue, ...]


def contradiction(
    programme: Programme,
    history: History,
    numbered: NumberedStep,
    measurand: Measurand,
    channel: str,
) -> Contradiction | None:
    """The first that this reading has a part in."""
    rule = _RULES.get(measurand.key)
    if rule is None:
        return None
    steps = [numbered, *(_twin(programme, numbered) if rule is _series else ())]
    typed = [each for step in steps for each in _typed(history, step, channel)]
    for found in rule(typed):
        if any((v.numbered, v.measurand) == (numbered, measurand) for v in found.values):
            return found
    return None


def _typed(history: History, numbered: NumberedStep, channel: str) -> Iterator[TypedValue]:
    """The latest values, without those that are still queried."""
    attempt = history.attempts.get(numbered.key)
    for wanted in numbered.wanted if attempt else ():
        rows = attempt.rows.get(wanted.measurand.name, []) if attempt else []
        row = next((each for each in reversed(rows) if channel in each.values), None)
        if row and channel not in row.doubtful and (value := row.values[channel]) is not None:
            yield TypedValue(numbered, wanted.measurand, value, 2 * row.resolutions[channel])


def _twin(programme: Programme, numbered: NumberedStep) -> Iterator[NumberedStep]:
    """The same step with the series impedance if it has none, and without if it has."""
    route = numbered.step.route
    without = tuple(name for name in route if name != routes.SERIES)
    other = (*route, routes.SERIES) if without == route else without
    with suppress(KeyError):
        yield programme.numbered(replace(numbered.step, route=other))


def _of(typed: list[TypedValue], *keys: str) -> list[TypedValue]:
    return [each for each in typed if each.measurand.key in keys]


def _series(typed: list[TypedValue]) -> Iterator[Contradiction]:
    sizes = _of(typed, "sine_amplitude")
    if len(sizes) == 2:
        direct, through = sorted(sizes, key=lambda each: routes.SERIES in each.numbered.step.route)
        if through.exceeds(LARGEST_RISE * direct.value):
            yield Contradiction(_SERIES, (direct, through))


def _overshoot(typed: list[TypedValue]) -> Iterator[Contradiction]:
    for span in _of(typed, "overshoot_span"):
        for edge in _of(typed, "step_height"):
            if edge.exceeds(span.value):
                yield Contradiction(_OVERSHOOT, (span, edge))


def _noise(typed: list[TypedValue]) -> Iterator[Contradiction]:
    for span in _of(typed, "noise_span"):
        for part in _of(typed, *_WITHIN_SPAN):
            if part.exceeds(span.value):
                yield Contradiction(_SPAN, (span, part))
    for count in _of(typed, *_COUNTS):
        size = float(count.measurand.part)
        for span in _of(typed, "noise_span"):
            if count.value and span.value < size - span.slack:
                yield Contradiction(_COUNT, (count, span))
        for least, sizes in _least_counts(count, [each for each in typed if each.exceeds(size)]):
            if sizes and count.value < least:
                yield Contradiction(_COUNT, (count, *sizes))


def _least_counts(
    count: TypedValue, larger: list[TypedValue]
) -> Iterator[tuple[int, list[TypedValue]]]:
    """How many deflections the sizes that are larger than the count's own imply."""
    sections = _of(larger, "noise_section")
    if count.measurand.key == "deflections_over":
        yield 1, _of(larger, "noise_span", "wander")
        yield math.ceil(len(sections) / 2), sections  # two may hold its way out and its way back
    else:
        yield 1, sections
    yield 2, _of(larger, "other_deflection")  # which has a larger one within a second of it


_RULES: dict[str, Callable[[list[TypedValue]], Iterator[Contradiction]]] = {
    "sine_amplitude": _series,
    **dict.fromkeys(("overshoot_span", "step_height"), _overshoot),
    **dict.fromkeys(("noise_span", *_WITHIN_SPAN, *_COUNTS), _noise),
}
