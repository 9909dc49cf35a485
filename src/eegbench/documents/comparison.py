"""How an instrument has drifted between two verifications."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Literal

from eegbench.documents.ranking import grouped, worst
from eegbench.evaluation.model import Outcome, Result, RowVerdict
from eegbench.language.text import Text


@dataclass(frozen=True)
class Side:
    """One run's repeats of a point on a channel."""

    value: float | None  # their mean; None if any is missing
    uncertainty: float | None  # not divided by the repeats, which share the rack's errors
    bound: Literal["at_least", "at_most"] | None
    verdict: RowVerdict  # the worst


@dataclass(frozen=True)
class Drift:
    clause: str
    quantity: str
    label: Text
    point: str | None
    channel: str | None
    unit: str | None
    before: Side
    after: Side

    @property
    def change(self) -> float | None:
        """None where either side is only a bound, since two bounds say nothing about drift."""
        before, after = self.before, self.after
        if before.value is None or after.value is None or before.bound or after.bound:
            return None
        return after.value - before.value

    @property
    def uncertainty(self) -> float | None:
        """Of the change, expanded, taking the two runs' errors as independent."""
        if self.change is None or (self.before.uncertainty, self.after.uncertainty) == (None, None):
            return None
        return math.hypot(self.before.uncertainty or 0, self.after.uncertainty or 0)

    @property
    def significant(self) -> bool | None:
        """Whether the change exceeds its uncertainty, if both are known."""
        if self.change is None or self.uncertainty is None:
            return None
        return abs(self.change) > self.uncertainty

    @property
    def verdict_changed(self) -> bool:
        return self.before.verdict != self.after.verdict


@dataclass(frozen=True)
class Comparison:
    before: Outcome
    after: Outcome
    drifts: tuple[Drift, ...]
    warnings: tuple[Text, ...]


def compare(before: Outcome, after: Outcome) -> Comparison:
    """Match the runs' results by clause, quantity, point, channel and unit."""
    first, second = grouped(before.results, _key), grouped(after.results, _key)
    drifts = tuple(_drift(first[key], rows) for key, rows in second.items() if key in first)
    warnings = _warnings(before, after)
    if len(drifts) < max(len(first), len(second)):
        unmatched = Text(
            "Left out for want of a counterpart: {first} of the first run's results "
            "and {second} of the second's.",
            first=len(first) - len(drifts),
            second=len(second) - len(drifts),
        )
        warnings.append(unmatched)
    return Comparison(before, after, drifts, tuple(warnings))


def comparison_document(comparison: Comparison) -> dict[str, Any]:
    """What `eegbench compare --json` prints."""
    return {
        "format": 1,
        "before": _run(comparison.before),
        "after": _run(comparison.after),
        "warnings": [str(each) for each in comparison.warnings],
        "drifts": [
            {
                "clause": each.clause,
                "quantity": each.quantity,
                "point": each.point,
                "channel": each.channel,
                "unit": each.unit,
                "before": vars(each.before),
                "after": vars(each.after),
                "change": each.change,
                "uncertainty": each.uncertainty,
                "significant": each.significant,
            }
            for each in comparison.drifts
        ],
    }


def _key(result: Result) -> tuple[str | None, ...]:
    return result.clause, result.quantity, result.point, result.channel, result.unit


def _drift(before: Sequence[Result], after: Sequence[Result]) -> Drift:
    row = after[0]
    place = (row.clause, row.quantity, row.label, row.point, row.channel, row.unit)
    return Drift(*place, _side(before), _side(after))


def _side(repeats: Sequence[Result]) -> Side:
    return Side(
        _mean([each.value for each in repeats]),
        _mean([each.uncertainty for each in repeats]),
        next((each.bound for each in repeats if each.bound), None),
        worst(repeats).verdict,
    )


def _mean(values: Sequence[float | None]) -> float | None:
    known = [each for each in values if each is not None and math.isfinite(each)]
    return fmean(known) if len(known) == len(values) else None


def _warnings(before: Outcome, after: Outcome) -> list[Text]:
    runs = (before, after)

    def differ(names: list[str]) -> dict[str, str]:
        return {"first": names[0], "second": names[1]} if names[0] != names[1] else {}

    warnings = []
    if named := differ([run.eut.serial for run in runs]):
        warnings.append(Text("The serial numbers differ: {first} and {second}.", **named))
    if named := differ([f"{run.eut.manufacturer} {run.eut.model}" for run in runs]):
        warnings.append(Text("The models differ: {first} and {second}.", **named))
    if named := differ([run.standard.designation for run in runs]):
        warnings.append(Text("The standards differ: {first} and {second}.", **named))
    if before.started > after.started:
        warnings.append(Text("The first run is the later one, so the changes run backwards."))
    if before.simulated != after.simulated:
        warnings.append(Text("One run was simulated and the other was not."))
    return warnings


def _run(outcome: Outcome) -> dict[str, Any]:
    return {
        "run_id": outcome.run_id,
        "standard": outcome.standard.name,
        "serial": outcome.eut.serial,
        "started": outcome.started.isoformat(),
        "verdict": outcome.verdict,
        "simulated": outcome.simulated,
    }
