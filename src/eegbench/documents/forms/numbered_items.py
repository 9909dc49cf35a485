"""A protocol's numbered items, each with the range that all channels lay within."""

from collections.abc import Sequence
from dataclasses import replace

from eegbench.documents import rounding, tables
from eegbench.documents.blocks import Block, Heading, Highlighted, Paragraph, Table
from eegbench.documents.contents import forms_of
from eegbench.documents.ranking import channels_of, failed_channels, grouped, worst
from eegbench.documents.wording import NOTHING, Words
from eegbench.evaluation.model import Outcome, Result
from eegbench.inputs.units import convert, fits
from eegbench.language.text import Text
from eegbench.procedure.check import Limits
from eegbench.procedure.form import FormItem, Section


def inspections(section: Section, outcome: Outcome) -> list[Block]:
    rows: list[tables.Row] = [
        [each.clause, (each.label, each.note or ""), tables.verdict_cell([each], outcome)]
        for each in outcome.results
        if _item(each, section.items)
    ]
    head: list[Words] = [Text("Clause"), Text("Operation"), Text("Result")]
    body = Table(head, rows, [0, 4, 1]) if rows else Paragraph(Text("Not verified"))
    return [_numbered(section.number, section.words), body]


def parameters(section: Section, outcome: Outcome) -> list[Block]:
    """Every result but the inspections'. An item that names nothing takes those left over."""
    report = forms_of(outcome.standard).report
    inspected = [i for each in report.sections if each.kind == "inspections" for i in each.items]
    rest = next((i for i in section.items if not i.clauses and not i.quantities), None)
    results = (each for each in outcome.results if not _item(each, inspected))
    items = grouped(results, lambda each: _item(each, section.items) or rest)
    blocks: list[Block] = [_numbered(section.number, section.words)]
    for item in section.items:
        if item in items:
            blocks += [_numbered(item.number, item.title, 2), *_tables(item, items[item], outcome)]
        elif item is not rest:
            blocks += [_numbered(item.number, item.title, 2), Paragraph(Text("Not verified"))]
    return blocks


def _item(result: Result, items: Sequence[FormItem]) -> FormItem | None:
    by_quantity = (each for each in items if result.quantity in each.quantities)
    by_clause = (i for i in items for n in i.clauses if f"{result.clause}.".startswith(f"{n}."))
    return next(by_quantity, None) or next(by_clause, None)


def _numbered(number: str, title: Text | None, level: int = 1) -> Heading:
    return Heading(Text("{clause} {label}", clause=number, label=title or ""), level)


def _tables(item: FormItem, results: Sequence[Result], outcome: Outcome) -> list[Block]:
    titles = dict(item.tables)
    groups = grouped(results, lambda each: titles.get((each.point or "").partition(",")[0]))
    return [_values(rows, title, item, outcome) for title, rows in groups.items()]


def _values(
    results: Sequence[Result], title: Text | None, item: FormItem, outcome: Outcome
) -> Table:
    """A row for each specified value."""
    head: list[Words] = [
        title or Text("Characteristic"),
        Text("Point"),
        Text("Specified"),
        Text("Measured"),
        Text("Ideal"),
        "U",
        Text("Verdict"),
    ]
    rows = []
    for point in grouped(results, lambda each: (each.quantity, each.point)).values():
        lines = grouped(point, lambda each: (each.limits, each.ideal)).values()
        rows += [_line(each, item, outcome, name_channels=len(lines) > 1) for each in lines]
    return Table(head, rows, [4.2, 3.4, 3.6, 0, 0, 0, 3.4])


def _line(
    results: Sequence[Result], item: FormItem, outcome: Outcome, *, name_channels: bool
) -> tables.Row:
    result, verdict = worst(results), tables.verdict_cell(results, outcome)
    channels = tables.some_channels(channels_of(results, outcome), outcome) if name_channels else ""
    failed = tables.some_channels(failed_channels(results, outcome), outcome)
    specified: Words = rounding.limits(result.limits, result.unit)
    found = _range(results)
    if item.as_error and (errors := [e for each in results if (e := _as_error(each))]):
        specified = (specified, rounding.limits(replace(errors[0].limits, source="standard"), "%"))
        found = (found, _range(errors))
    return [
        result.label,
        (rounding.point(result) or NOTHING, channels),
        specified,
        found,
        rounding.ideal(result) or NOTHING,
        rounding.uncertainty(max(each.uncertainty or 0 for each in results), result.unit),
        Highlighted((verdict.words, failed), verdict.tone),
    ]


def _as_error(result: Result) -> Result | None:
    """In percent of the nominal value, which need not be the middle of the limits."""
    lower, upper, value = result.limits.lower, result.limits.upper, result.value
    if value is None or lower is None or upper is None or not 0 < lower < upper:
        return None
    read_in, unit = result.measured_unit or "", result.unit or ""
    if not result.applied or not fits(read_in, unit):
        return None
    nominal = convert(result.applied, read_in, unit)

    def percent(reading: float) -> float:
        return 100 * (reading / nominal - 1)

    return replace(
        result,
        value=percent(value),
        unit="%",
        limits=Limits(round(percent(lower), 1), round(percent(upper), 1)),
        uncertainty=result.uncertainty and 100 * result.uncertainty / nominal,
    )


def _range(results: Sequence[Result]) -> Words:
    valued = sorted((r for r in results if r.value is not None), key=lambda each: each.value or 0)
    if not valued or valued[0].unit == rounding.YES_NO:
        return rounding.value(worst(results))
    least, most = valued[0], valued[-1]
    if rounding.compact(least) == rounding.compact(most):
        return rounding.value(most)
    span = f"{rounding.compact(least)} … {rounding.compact(most)}"
    return rounding.with_unit(span, most.unit)
