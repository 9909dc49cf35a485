"""A table with a row for each clause, or for each of its points."""

from collections.abc import Iterator, Sequence

from eegbench.documents import rounding, tables
from eegbench.documents.blocks import Block, Heading, Highlighted, Paragraph, Table
from eegbench.documents.ranking import clause_titles, failed_channels, grouped, worst
from eegbench.documents.wording import NOTHING, VERDICTS, Words
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.text import Text
from eegbench.procedure.form import Section


def clause_table(section: Section, outcome: Outcome) -> list[Block]:
    head: list[Words] = [
        Text("Item"),
        Text("Point"),
        Text("Applied"),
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
    its_own_reading = result.unit in ("µV", "dB")  # as noise and rejection are
    return [
        rounding.point(result) or NOTHING,
        rounding.applied(result),
        rounding.value(result) if its_own_reading else rounding.measured(result),
        VERDICTS[result.verdict] if result.value is None else tables.value_cell(result),
        rounding.uncertainty(result.uncertainty, result.unit),
        rounding.limits(result.limits, result.unit),
        Highlighted(Text("Failed channels: {channels}", channels=failed), "fail") if failed else "",
    ]
