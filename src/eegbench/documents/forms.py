"""Which PDFs a run leaves, and what stands in each section of their forms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from eegbench.documents import particulars, rounding, tables
from eegbench.documents.blocks import (
    Block,
    Document,
    Heading,
    Highlighted,
    PageBreak,
    Paragraph,
    Purpose,
    Table,
    facts,
)
from eegbench.documents.budgets import budgets
from eegbench.documents.comparison import as_found_and_as_left, repair_facts
from eegbench.documents.contents import (
    Contents,
    certifies,
    forms_of,
    invalid_because,
    is_withdrawn,
    validity,
)
from eegbench.documents.data_sheet import data_sheet, has_data_sheet
from eegbench.documents.findings import finding
from eegbench.documents.ranking import (
    by_quantity,
    channels_of,
    clause_titles,
    failed_channels,
    grouped,
    nominal_of,
    worst,
)
from eegbench.documents.tables import all_results, changed_results
from eegbench.documents.wording import NOTHING, VERDICTS, Words
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.figures import ClauseNumbers
from eegbench.language.text import Text
from eegbench.procedure.check import Limits
from eegbench.procedure.form import Form, FormItem, Section


def forms_for(contents: Contents) -> list[Document]:
    """The report, with a certificate for a pass or a notice for a fail, or a data sheet."""
    outcome, forms = contents.outcome, contents.forms
    if outcome.kind == "in-use":
        forms = replace(forms, report=replace(forms.report, title=Text("In-use inspection report")))
    chosen: dict[Purpose, Form] = {"report": forms.report}
    verdict = None if is_withdrawn(outcome) else outcome.verdict
    if verdict == "fail":
        chosen["notice"] = forms.notice
    elif verdict == "pass" and certifies(outcome):
        chosen["certificate"] = forms.certificate
    documents = [_filled(form, purpose, contents) for purpose, form in chosen.items()]
    return [*documents, data_sheet(contents)] if has_data_sheet(outcome) else documents


def _filled(form: Form, purpose: Purpose, contents: Contents) -> Document:
    conclusion = {"pass": form.passed, "fail": form.failed}.get(contents.outcome.verdict)
    blocks = [b for each in form.sections for b in _blocks(each, purpose, conclusion, contents)]
    if all(each.kind != "annexes" for each in form.sections):
        blocks += as_found_and_as_left(contents)
    return Document(purpose, form.title, blocks, invalid_because(contents.outcome))


def _blocks(
    section: Section, purpose: Purpose, conclusion: Text | None, contents: Contents
) -> list[Block]:
    outcome = contents.outcome
    match section.kind:
        case "opening":
            return opening(contents, conclusion)
        case "conclusion":
            return [particulars.statement(outcome, conclusion)]
        case "expiry":
            return expiry(contents)
        case "signatures":
            return signed(contents, cite_report=purpose != "report")
        case "page_break":
            return [PageBreak()]
        case "paragraph":
            return [Paragraph(section.words or "")]
        case "worst_cases":
            return tables.worst_cases(outcome)
        case "failures":
            return failures(outcome)
        case "missing_steps":
            return tables.missing_steps(outcome)
        case "conditions":
            return particulars.conditions(outcome)
        case "means_and_rules":
            return particulars.means_and_rules(contents)
        case "clause_table":
            return clause_table(section, outcome)
        case "inspections":
            return inspections(section, outcome)
        case "numbered_items":
            return parameters(section, outcome)
        case "annexes":
            return annexes(contents)


def opening(contents: Contents, conclusion: Text | None = None) -> list[Block]:
    return [
        particulars.statement(contents.outcome, conclusion),
        *particulars.reissue(contents),
        particulars.identity(contents),
        *repair_facts(contents),
    ]


def expiry(contents: Contents) -> list[Block]:
    period = validity(contents.outcome)
    if period is None:
        return [facts((Text("Valid until"), Text("No interval is set for this instrument.")))]
    void = invalid_because(contents.outcome)
    label = Text("Would be valid until") if void else Text("Valid until")
    return [
        Heading(Text("{label}: {date}", label=label, date=contents.day(period.last_day))),
        Paragraph(period.source),
    ]


def signed(contents: Contents, *, cite_report: bool) -> list[Block]:
    outcome = contents.outcome
    blocks: list[Block] = [particulars.signatures(contents), particulars.small_print(outcome)]
    if contents.issue and cite_report:
        number = contents.issue.number(outcome.run_id, "report")
        blocks.insert(0, Paragraph(Text("The full results are in {number}.", number=number)))
    return blocks


def failures(outcome: Outcome) -> list[Block]:
    """Each failed check with every channel that failed it, however many they are."""
    rows: list[tables.Row] = [
        [
            ClauseNumbers(results[0].clause),
            _named(failed_channels(results, outcome), outcome),
            finding(result := worst(results)),
            rounding.largest_uncertainty([result]),
        ]
        for results in by_quantity(each for each in outcome.results if each.verdict == "fail")
    ]
    head: list[Words] = [Text("Clause"), Text("Failed channels"), Text("Worst finding"), "U"]
    widths: list[float] = [0, 3 if any(len(str(row[1])) > 200 for row in rows) else 1, 3, 0]
    return [Heading(Text("Failed items")), Table(head, rows, widths)] if rows else []


def _named(channels: list[str], outcome: Outcome) -> Words:
    """A long list that the document has already given is not repeated."""
    if len(channels) > tables.MOST_NAMED:
        if tuple(channels) == outcome.eut.channels:
            return Text("all channels")
        if set(channels) == set(outcome.failed_channels):
            return Text("all the failed channels named above")
    return ", ".join(channels) or NOTHING


def annexes(contents: Contents) -> list[Block]:
    outcome = contents.outcome
    blocks = [*changed_results(contents), *tables.curves(outcome, contents.language)]
    blocks = [*as_found_and_as_left(contents), *blocks]
    blocks += [*budgets(outcome), *all_results(outcome)]
    return blocks and [PageBreak(), *blocks]


def clause_table(section: Section, outcome: Outcome) -> list[Block]:
    head: list[Words] = [
        Text("Item"),
        Text("Point"),
        Text("Reference value"),
        Text("Measured value"),
        Text("Calculated result"),
        "U",
        Text("Limits"),
        Text("Remarks"),
    ]
    return [
        Heading(section.words or Text("Verification results")),
        Table(head, list(_rows(section, outcome)), [3.6, 2.6, 0, 2.4, 2.8, 0, 2.2, 2.8]),
        Paragraph(Text("Each figure is that of the worst of the good channels."), small=True),
    ]


def _rows(section: Section, outcome: Outcome) -> Iterator[tables.Row]:
    titles = {each.number: each.title for each in outcome.standard.clauses} | clause_titles(outcome)
    by_clause = grouped(outcome.results, lambda each: each.clause)
    each_point = {item.number: item.each_point for item in section.items}
    for clause in [each for each in dict.fromkeys((*each_point, *titles)) if each in titles]:
        if clause not in by_clause:
            yield [titles[clause], *[NOTHING] * 6, Text("Not verified")]
        elif each_point.get(clause):
            for results in grouped(by_clause[clause], lambda each: each.point).values():
                yield [titles[clause], *_figures(results, outcome)]
        else:
            yield [titles[clause], *_figures(by_clause[clause], outcome)]


def _figures(results: Sequence[Result], outcome: Outcome) -> tables.Row:
    not_good = {*outcome.failed_channels, *outcome.undecided_channels}
    result = worst([each for each in results if each.channel not in not_good] or results)
    failed = ", ".join(failed_channels(results, outcome))
    reference, reading = rounding.readings(result)
    return [
        rounding.point(result) or NOTHING,
        reference,
        rounding.value(result) if result.unit == result.measured_unit == "µV" else reading,
        VERDICTS[result.verdict] if result.value is None else tables.value_cell(result),
        rounding.largest_uncertainty([result]),
        rounding.limits(result.limits, result.unit),
        Highlighted(Text("Failed channels: {channels}", channels=failed), "fail") if failed else "",
    ]


def inspections(section: Section, outcome: Outcome) -> list[Block]:
    rows = [each for each in outcome.results if _item(each, section.items)]
    body = tables.inspection_table(rows, outcome) if rows else Paragraph(Text("Not verified"))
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
    if item.as_error and (errors := [e for each in results if (e := _as_error(each, item))]):
        specified = (specified, rounding.limits(errors[0].limits, errors[0].unit))
        found = (found, _range(errors))
    return [
        result.label,
        (rounding.point(result) or NOTHING, channels),
        specified,
        found,
        rounding.ideal(result) or NOTHING,
        rounding.largest_uncertainty(results),
        Highlighted((verdict.words, failed), verdict.tone),
    ]


def _as_error(result: Result, item: FormItem) -> Result | None:
    """From the nominal value, which need not be the middle of the limits."""
    lower, upper, value = result.limits.lower, result.limits.upper, result.value
    nominal = nominal_of(result)
    if value is None or lower is None or upper is None or not nominal or not 0 < lower < upper:
        return None
    scale, unit = (1.0, result.unit) if result.quantity in item.absolute else (100 / nominal, "%")
    return replace(
        result,
        value=scale * (value - nominal),
        unit=unit,
        limits=Limits(round(scale * (lower - nominal), 1), round(scale * (upper - nominal), 1)),
        uncertainty=result.uncertainty and scale * result.uncertainty,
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
