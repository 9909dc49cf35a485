"""The sections that most forms have."""

from eegbench.documents import particulars, rounding, tables
from eegbench.documents.blocks import (
    Block,
    Heading,
    PageBreak,
    Paragraph,
    Table,
    facts,
)
from eegbench.documents.budgets import budgets
from eegbench.documents.change_tables import changed_results
from eegbench.documents.contents import Contents, invalid_because, validity
from eegbench.documents.findings import finding
from eegbench.documents.full_tables import all_results
from eegbench.documents.ranking import by_quantity, failed_channels, worst
from eegbench.documents.wording import NOTHING, Words
from eegbench.evaluation.model import Outcome
from eegbench.language.text import Text


def opening(contents: Contents, conclusion: Text | None = None) -> list[Block]:
    return [
        particulars.statement(contents.outcome, conclusion),
        *particulars.reissue(contents),
        *[particulars.scope(contents.outcome)] * bool(contents.outcome.scope),
        particulars.identity(contents),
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
            results[0].clause,
            _named(failed_channels(results, outcome), outcome),
            finding(result := worst(results)),
            rounding.uncertainty(result.uncertainty, result.unit),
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
    blocks += [*budgets(outcome), *all_results(outcome)]
    return blocks and [PageBreak(), *blocks]
