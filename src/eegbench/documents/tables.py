"""The parts of a document that sum results up: worst cases, missing steps and curves."""

from collections.abc import Sequence

from eegbench.documents import rounding
from eegbench.documents.blocks import Block, Chart, Heading, Highlighted, Paragraph, Table
from eegbench.documents.charts import curve_svg, response_curves
from eegbench.documents.ranking import (
    by_quantity,
    failed_channels,
    verdict_of,
    worst,
)
from eegbench.documents.wording import NOTHING, VERDICTS, Words
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.spelling import Figures
from eegbench.language.text import Language, Text

Row = list[Words | Highlighted]
_MOST_MISSING = 25
MOST_NAMED = 8


def verdict_cell(results: Sequence[Result], outcome: Outcome) -> Highlighted:
    verdict = verdict_of(results, outcome)
    return Highlighted(VERDICTS[verdict], verdict)


def value_cell(result: Result) -> Words:
    """The value, with the ideal one under it, or the note that stands in for it."""
    if result.value is None:
        return result.note or NOTHING
    ideal = rounding.ideal(result)
    return (rounding.value(result), ideal and Text("ideal: {value}", value=ideal))


def some_channels(names: Sequence[str], outcome: Outcome) -> Text | str:
    """The names, or their number where they are too many for a cell."""
    if len(names) > 1 and tuple(names) == outcome.eut.channels:
        return Text("all channels")
    if len(names) > MOST_NAMED:
        return Text("channels: {count}", count=len(names))
    return ", ".join(names)


def worst_cases(outcome: Outcome) -> list[Block]:
    head: list[Words] = [
        Text("Clause"),
        Text("Characteristic"),
        Text("Channel and point"),
        Text("Applied"),
        Text("Measured"),
        Text("Value"),
        "U",
        Text("Limits"),
        Text("Verdict"),
    ]
    rows = [_worst_case(each, outcome) for each in by_quantity(outcome.results)]
    body = Table(head, rows, [0, 4.4, 3.4, 0, 0, 2.8, 0, 2.6, 2.8]) if rows else None
    return [Heading(Text("Worst case of each check")), body or Paragraph(Text("None recorded."))]


def _worst_case(results: Sequence[Result], outcome: Outcome) -> Row:
    result, verdict = worst(results), verdict_cell(results, outcome)
    failed = some_channels(failed_channels(results, outcome), outcome)
    return [
        result.clause,
        result.label,
        (result.channel or "", rounding.point(result))
        if result.channel or result.point
        else NOTHING,
        rounding.applied(result),
        rounding.measured(result),
        value_cell(result),
        rounding.uncertainty(result.uncertainty, result.unit),
        rounding.limits(result.limits, result.unit),
        Highlighted((verdict.words, failed), verdict.tone),
    ]


def missing_steps(outcome: Outcome) -> list[Block]:
    if not outcome.missing:
        return []
    head: list[Words] = [Text("Step"), Text("Clause"), Text("Description"), Text("Cause")]
    rows: list[Row] = [
        [Figures(step.number), ", ".join(step.clauses), step.description, step.reason]
        for step in outcome.missing[:_MOST_MISSING]
    ]
    blocks: list[Block] = [Heading(Text("Missing steps")), Table(head, rows, [0, 1, 3, 3])]
    return blocks + more(len(outcome.missing) - _MOST_MISSING)


def more(count: int) -> list[Block]:
    left_out = Text("Not shown here: {count} more. results.json lists them all.", count=count)
    return [Paragraph(left_out, small=True)] if count > 0 else []


def curves(outcome: Outcome, language: Language) -> list[Block]:
    charts: list[Block] = [
        Chart(curve_svg(rows, language=language), title_of(rows[0]))
        for rows in response_curves(outcome)
    ]
    key = Text(
        "Each line is a channel. Bars and shading show the limits, and a cross a failed point."
    )
    return charts and [Heading(Text("Response curves")), *charts, Paragraph(key, small=True)]


def title_of(result: Result) -> Text:
    if unit := rounding.with_unit("", result.unit).strip():
        return Text(
            "{clause} {label}, {unit}", clause=result.clause, label=result.label, unit=Figures(unit)
        )
    return Text("{clause} {label}", clause=result.clause, label=result.label)
