"""One plain sentence on what a result shows."""

from itertools import chain, zip_longest

from eegbench.documents import rounding
from eegbench.documents.ranking import badness, by_quantity, grouped
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.text import Text


def finding(result: Result) -> Text:
    """Such as "Voltage error on C3 at 100 µV, 5 Hz: +12.1 % is above the upper limit of 10 %."."""
    sentence = _sentence(result)
    if result.ideal is not None and result.value is not None:
        sentence = Text(
            "{sentence} An ideal instrument with the declared filters would give {ideal}.",
            sentence=sentence,
            ideal=rounding.ideal(result),
        )
    if result.note:
        sentence = Text("{sentence} {note}", sentence=sentence, note=result.note)
    return sentence


def subject(result: Result) -> Text:
    """What was measured, and where."""
    label, channel, point = result.label, result.channel, result.point
    if channel and point:
        return Text("{label} on {channel} at {point}", label=label, channel=channel, point=point)
    if channel:
        return Text("{label} on {channel}", label=label, channel=channel)
    return Text("{label} at {point}", label=label, point=point) if point else label


def failures_in_turn(outcome: Outcome) -> list[Result]:
    """Every failure, so ordered that the first few cover each quantity and then each channel."""
    queues = []
    for rows in by_quantity(each for each in outcome.results if each.verdict == "fail"):
        channels = grouped(sorted(rows, key=badness, reverse=True), lambda each: each.channel)
        queues.append(_in_turn(list(channels.values())))
    return _in_turn(queues)


def _in_turn(queues: list[list[Result]]) -> list[Result]:
    return [each for each in chain.from_iterable(zip_longest(*queues)) if each is not None]


def _sentence(result: Result) -> Text:
    what, limits = subject(result), result.limits
    if result.value is None:
        if result.verdict == "fail":
            return Text("{subject}: failed.", subject=what)
        if result.verdict == "pass":
            return Text("{subject}: passed.", subject=what)
        return Text("{subject}: no value was obtained.", subject=what)
    named = {"subject": what, "value": rounding.value(result)}
    if limits.lower is None and limits.upper is None:
        return Text("{subject}: {value}, with no limit set.", **named)
    if result.verdict == "fail" and not limits.admit(result.value):
        return _beyond(result, result.value, named)
    named["limits"] = rounding.limits(limits, result.unit)
    if result.verdict == "pass":
        return Text("{subject}: {value} meets the requirement of {limits}.", **named)
    if result.verdict == "fail":
        return Text("{subject}: failed, with {value} against {limits}.", **named)
    return Text("{subject}: {value} cannot be decided against {limits}.", **named)


def _beyond(result: Result, value: float, named: dict[str, Text | str]) -> Text:
    limits = result.limits
    if result.unit == rounding.YES_NO or limits.lower == limits.upper:
        wanted = rounding.limits(limits, result.unit)
        return Text("{subject}: found {value}, where {limit} is required.", limit=wanted, **named)
    if limits.upper is not None and value > limits.upper:
        upper = rounding.sourced(rounding.limit(limits, True, result.unit), limits)
        return Text("{subject}: {value} is above the upper limit of {limit}.", limit=upper, **named)
    lower = rounding.sourced(rounding.limit(limits, False, result.unit), limits)
    return Text("{subject}: {value} is below the lower limit of {limit}.", limit=lower, **named)
