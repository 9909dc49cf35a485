"""The decision rules for one value."""

import math

from eegbench.evaluation.model import RowVerdict
from eegbench.evaluation.values import CheckValue
from eegbench.language.text import Text
from eegbench.procedure.check import Check, Limits, Side

SCATTER = 4  # standard deviations within which a value cannot be told from a perfect EUT's
_PICKUP = Text("Mains pick-up with the generator off is enough to explain this result.")
_IDEAL = Text("A fault-free EEG with these filters would miss this limit too.")
_MARGIN = Text("These filters alone bring a fault-free EEG close to this limit.")
_MATCHED = Text(
    "The two traces cannot be told apart, so the row passes as a match. Its error is shown for "
    "information only."
)
_SUMMED_UP = Text("This is the worst value of all the channels in the EUT's window.")
_FLATTENED = Text("These filters flatten one of the two points, so this reading is not judged.")
_IMPRECISE = Text("The reading is too imprecise to decide this limit.")


def row_verdict(
    found: CheckValue, *, guard_band: bool, lengths: bool
) -> tuple[RowVerdict, Text | None]:
    """With its note. A length on paper is as precise as the standard's own method makes it."""
    check, value = found.check, found.value
    limited = has_limit(check.limits)
    if value is None:  # the evidence rules say why, and whether that is the channel's fault
        return "undecided" if limited else "info", None
    if found.matched:
        return "pass", _MATCHED
    guard = found.budget.expanded if guard_band else 0.0
    verdict = decide(value, check.limits, guard, found.bound)
    if found.unreadable and verdict != "pass":
        return "undecided" if limited else "info", _FLATTENED
    scatter, half_width = math.sqrt(found.budget.random_variance), check.limits.half_width
    if check.allows_for_scatter:
        scatter = 0.0
    if verdict == "pass" and not lengths and half_width and 2 * scatter > half_width:
        return "undecided", _IMPRECISE
    if verdict == "fail":
        if found.without_pickup is not None and check.limits.admit(found.without_pickup):
            return "undecided", _PICKUP
        if is_excused(found):
            return "undecided", _IDEAL
        if _filters_take_the_margin(check, value):
            return "undecided", _MARGIN
        if (perfect := _perfect(check)) is not None and abs(value - perfect) <= SCATTER * scatter:
            return "undecided", _IMPRECISE
    return verdict, _SUMMED_UP if found.summed_up else found.note or check.note


def is_excused(found: CheckValue) -> bool:
    """Whether the value agrees with an ideal that misses the limits itself."""
    check, value = found.check, found.value
    if check.way_out is None or check.ideal is None or value is None:
        return False
    missed = not check.limits.admit(check.ideal) and not check.limits.admit(value)
    tolerance = check.limits.half_width or abs(check.ideal) / 10
    scatter = math.sqrt(found.budget.random_variance)
    return missed and abs(value - check.ideal) <= max(tolerance, SCATTER * scatter)


def _filters_take_the_margin(check: Check, value: float) -> bool:
    """Whether the ideal is in the last third before a limit, and the value little beyond it."""
    ideal, limits, half_width = check.ideal, check.limits, check.limits.half_width
    if ideal is None or limits.lower is None or not half_width or not limits.admit(ideal):
        return False
    near = abs(ideal - limits.lower - half_width) >= half_width * 2 / 3
    return near and abs(value - ideal) <= half_width / 2


def _perfect(check: Check) -> float | None:
    """The value of a faultless EUT, where that is known and inside the limits."""
    limits = check.limits
    if check.ideal is not None:
        return check.ideal if limits.admit(check.ideal) else None
    if limits.lower is None or limits.upper is None:
        return None
    return 0.0 if limits.admit(0.0) else (limits.lower + limits.upper) / 2


def has_limit(limits: Limits) -> bool:
    return limits.lower is not None or limits.upper is not None


def decide(
    value: float, limits: Limits, guard: float = 0.0, bound: Side | None = None
) -> RowVerdict:
    """Pass or fail only if that holds for all of value ± guard, and all that a bound leaves open.

    With no guard this is simple acceptance; with one expanded uncertainty, ILAC G8's guard band.
    """
    if not has_limit(limits):
        return "info"
    if not guard and bound is None:
        return "pass" if limits.admit(value) else "fail"
    low = None if bound == "at_most" else value - guard
    high = None if bound == "at_least" else value + guard
    above, below = Limits(lower=limits.lower), Limits(upper=limits.upper)
    if (high is not None and not above.admit(high)) or (low is not None and not below.admit(low)):
        return "fail"
    low_inside = limits.lower is None or (low is not None and above.admit(low))
    high_inside = limits.upper is None or (high is not None and below.admit(high))
    return "pass" if low_inside and high_inside else "undecided"
