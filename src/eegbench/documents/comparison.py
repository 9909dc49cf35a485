"""How an instrument has drifted: between two verifications, across a repair, and over time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from statistics import fmean
from typing import Any, Literal

from eegbench.documents import rounding
from eegbench.documents.blocks import Block, Chart, Heading, Highlighted, Paragraph, Table, facts
from eegbench.documents.charts import history_svg
from eegbench.documents.contents import Contents
from eegbench.documents.particulars import statement
from eegbench.documents.ranking import SEVERITY, badness, grouped, worst
from eegbench.documents.tables import Row, some_channels, title_of
from eegbench.documents.wording import NOTHING, VERDICTS, Words
from eegbench.evaluation.model import Outcome, Result, RowVerdict
from eegbench.language.text import Language, Text
from eegbench.procedure.check import INFO

MOST_FAILED = 16  # rows of one check, in the table across a repair
AS_FOUND, AS_LEFT = Text("As found"), Text("As left")
HISTORY = Text("History of the instrument")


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
            "These results are left out, as the other run has none to compare: {first} "
            "of the first run and {second} of the second.",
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


def drift_blocks(
    comparison: Comparison, *, every_channel: bool = False
) -> list[Heading | Paragraph | Table]:
    """A table for each quantity, with the channel that moved most at each point, or with all."""
    blocks: list[Heading | Paragraph | Table] = [
        Paragraph(
            (
                _run_words(Text("Before"), comparison.before),
                _run_words(Text("After"), comparison.after),
            )
        ),
        *(Paragraph(Text("Warning: {text}", text=each)) for each in comparison.warnings),
    ]
    head: list[Words] = [Text("Point"), Text("Channel"), Text("Before"), Text("After")]
    head += [Text("Change"), "U", Text("Beyond U")]
    shown = [each for each in comparison.drifts if each.unit is not None or each.verdict_changed]
    for drifts in grouped(shown, lambda each: (each.clause, each.quantity)).values():
        first = drifts[0]
        lines = grouped(drifts, lambda each: (each.point, every_channel and each.channel))
        rows = [_row(each, comparison.after) for each in lines.values()]
        blocks.append(Heading(Text("{clause} {label}", clause=first.clause, label=first.label)))
        blocks.append(Table(head, rows, [1] * len(head)))
    return [*blocks, Paragraph(_summary(comparison.drifts))]


def _run_words(role: Text, outcome: Outcome) -> Text:
    name = (outcome.run_id, f"{outcome.started:%Y-%m-%d}", outcome.eut.model, outcome.eut.serial)
    return Text(
        "{role}: {run} ({verdict})",
        role=role,
        run=", ".join(name),
        verdict=VERDICTS[outcome.verdict],
    )


def _row(drifts: Sequence[Drift], after: Outcome) -> Row:
    drift = max(drifts, key=_importance)
    beyond = [each.channel or NOTHING for each in drifts if each.significant]
    return [
        drift.point or NOTHING,
        drift.channel or NOTHING,
        _side_words(drift, drift.before),
        _side_words(drift, drift.after),
        _change(drift),
        rounding.uncertainty(drift.uncertainty, drift.unit),
        Highlighted(some_channels(beyond, after), "undecided"),
    ]


def _importance(drift: Drift) -> tuple[bool, int, float]:
    return drift.verdict_changed, SEVERITY[drift.after.verdict], abs(drift.change or 0)


def _side_words(drift: Drift, side: Side) -> Words:
    """With its verdict, unless that is a pass in both runs."""
    verdict = VERDICTS[side.verdict] if drift.verdict_changed or side.verdict == "fail" else ""
    return (rounding.compact(_as_result(drift, side.value, side)), verdict)


def _change(drift: Drift) -> str:
    if drift.change is None:
        return NOTHING
    number = rounding.number(_as_result(drift, drift.change, drift.after))
    return rounding.with_unit(f"+{number}" if float(number) > 0 else number, drift.unit)


def _as_result(drift: Drift, value: float | None, side: Side) -> Result:
    """So that it is rounded as any result is."""
    place = (drift.clause, drift.quantity, drift.label, drift.channel, drift.point, 1)
    uncertainty = drift.uncertainty or side.uncertainty
    return Result(*place, value, drift.unit, INFO, side.verdict, uncertainty, side.bound)


def _summary(drifts: Sequence[Drift]) -> Text:
    return Text(
        "{beyond} of {count} results changed by more than the uncertainty U of the change. Up to "
        "1 in 20 may do so by chance. Verdicts that changed: {verdicts}.",
        beyond=sum(bool(each.significant) for each in drifts),
        count=sum(each.significant is not None for each in drifts),
        verdicts=sum(each.verdict_changed for each in drifts),
    )


def as_found_and_as_left(contents: Contents) -> list[Block]:
    """Side by side: each check's worst result as found and as left, and every one that failed."""
    outcome, repair = contents.outcome, contents.outcome.repair
    if repair is None:
        return []
    found, left = grouped(repair.results, _key), grouped(outcome.results, _key)
    pairs = [(found.get(key), left.get(key)) for key in found | left]
    sides = [[worst(each) if each else None for each in pair] for pair in pairs]
    rows: list[Row] = []
    left_out = 0
    for group in grouped(sides, lambda pair: _key(_either(pair))[:2]).values():
        extremes = [max(group, key=lambda p: _rank(p[0])), max(group, key=lambda p: _rank(p[1]))]
        failed = [
            p for p in group if p not in extremes and any(e and e.verdict == "fail" for e in p)
        ]
        left_out += len(failed[MOST_FAILED:])
        chosen = [*extremes, *failed[:MOST_FAILED]]
        rows += [_side_by_side(pair) for pair in group if any(pair is each for each in chosen)]
    head: list[Words] = [Text("Clause"), Text("Characteristic"), Text("Channel and point")]
    head += [Text("Limits"), AS_FOUND, "U", AS_LEFT, "U"]
    key = Text(
        "For each check, the table shows the worst result as found and as left, and every result "
        "that failed."
    )
    more = Text("Not shown here: {count} more.", count=left_out) if left_out else ""
    return [
        Heading(Text("As found and as left")),
        Paragraph((key, more)),
        Table(head, rows, [0, 4, 3.4, 2.4, 2.8, 0, 2.8, 0]),
    ]


def repair_facts(contents: Contents) -> list[Block]:
    outcome, repair = contents.outcome, contents.outcome.repair
    if repair is None:
        return []
    found, left = (
        (
            Text(
                "{verdict}, in run {name} of {date}",
                verdict=VERDICTS[each.verdict],
                name=each.run_id,
                date=contents.day(each.started),
            ),
            _failed_channels(each.results),
        )
        for each in (repair, outcome)
    )
    return [facts((AS_FOUND, found), (Text("Repair or adjustment"), repair.work), (AS_LEFT, left))]


def _failed_channels(results: Sequence[Result]) -> Words:
    """A standard may pass an instrument that has some."""
    names = dict.fromkeys(
        each.channel for each in results if each.channel and each.verdict == "fail"
    )
    return Text("Failed channels: {channels}", channels=", ".join(names)) if names else ""


def _either(pair: Sequence[Result | None]) -> Result:
    return next(each for each in reversed(pair) if each)


def _rank(result: Result | None) -> tuple[int, bool, float]:
    return badness(result) if result else (-1, False, 0.0)


def _side_by_side(pair: Sequence[Result | None]) -> Row:
    row = _either(pair)
    place = (row.channel or "", rounding.point(row)) if row.channel or row.point else NOTHING
    cells: Row = [row.clause, row.label, place, rounding.limits(row.limits, row.unit)]
    for each in pair:
        if each is None:
            cells += [NOTHING, NOTHING]
        else:
            value = "" if each.value is None else rounding.value(each)
            cells.append(Highlighted((value, VERDICTS[each.verdict]), each.verdict))
            cells.append(rounding.largest_uncertainty([each]))
    return cells


def history_blocks(
    outcomes: Sequence[Outcome], left_out: Sequence[str], language: Language
) -> list[Block]:
    """For each quantity, the point that has come nearest to its limits. Oldest runs first."""
    runs: list[Row] = [
        [str(each.started.date()), each.run_id, Highlighted(statement(each).words, each.verdict)]
        for each in outcomes
    ]
    day = Text("Date of verification")
    blocks: list[Block] = [Table([day, Text("Run"), Text("Verdict")], runs, [1, 2, 3])]
    if left_out:
        text = Text("Left out as withdrawn or damaged: {files}.", files=", ".join(left_out))
        blocks.append(Paragraph(text))
    dated = [(run.started, row) for run in outcomes for row in run.results]
    dated = [
        each for each in dated if each[1].value is not None and each[1].unit != rounding.YES_NO
    ]
    head: list[Words] = [day, Text("Channel"), Text("Worst value"), "U", Text("Limits")]
    for every in grouped(dated, lambda each: (each[1].clause, each[1].quantity)).values():
        nearest = worst(row for _, row in every)
        series = [each for each in every if each[1].point == nearest.point]
        rows: list[Row] = []
        for when, of_run in grouped(series, lambda each: each[0]).items():
            row = worst(each for _, each in of_run)
            value = rounding.value(row)
            rows.append(
                [
                    *(str(when.date()), row.channel or NOTHING),
                    Highlighted((value, VERDICTS["fail"]), "fail")
                    if row.verdict == "fail"
                    else value,
                    rounding.largest_uncertainty([row]),
                    rounding.limits(row.limits, row.unit),
                ]
            )
        blocks += [Heading(title_of(nearest))]
        blocks += [Chart(history_svg(series, language), rounding.point(nearest))] * (len(rows) > 1)
        blocks += [Table(head, rows, [1] * len(head), title=rounding.point(nearest))]
    return blocks


def history_pdf(outcomes: Sequence[Outcome], blocks: list[Block], language: Language) -> bytes:
    from eegbench.documents.fonts import require_fonts
    from eegbench.documents.pdf import typeset

    require_fonts(language)
    last = outcomes[-1]
    words = {
        "title": HISTORY,
        "number": f"{last.eut.manufacturer} {last.eut.model} · {last.eut.serial}",
        "lab": last.rack.lab.name,
        "blocks": blocks,
    }
    return typeset(words, language, date.today())
