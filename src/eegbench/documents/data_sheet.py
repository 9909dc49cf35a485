"""The data sheet of a run without limits: typical and worst values, curves and crosstalk."""

from collections.abc import Iterable, Iterator, Sequence

from eegbench.documents import particulars, rounding, tables
from eegbench.documents.blocks import (
    Block,
    Chart,
    Document,
    Facts,
    Heading,
    Paragraph,
    Table,
    facts,
)
from eegbench.documents.charts import curve_svg, response_curves
from eegbench.documents.contents import Contents, designation, invalid_because
from eegbench.documents.ranking import by_quantity, channels_of, grouped, worst
from eegbench.documents.wording import NOTHING, Words, say
from eegbench.evaluation.circumstances import NO_LIMIT, PARTIAL
from eegbench.evaluation.decision import has_limit
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.figures import Figures, figure
from eegbench.language.text import Text

MATRIX_COLUMNS = 16


def has_data_sheet(outcome: Outcome) -> bool:
    """Whether it measured, and had no limit to meet."""
    judged = any(has_limit(each.limits) for each in outcome.results)
    measured = any(each.value is not None for each in outcome.results)
    undone = any(each.blocks == "verdict" for each in outcome.remarks)
    return measured and not (judged or undone or outcome.verdict == "fail")


def data_sheet(contents: Contents) -> Document:
    outcome = contents.outcome
    measured = [each for each in outcome.results if each.channel]
    blocks = [
        *[particulars.statement(outcome)] * (outcome.verdict != "pass"),
        *particulars.reissue(contents),
        _identity(contents),
        *_characteristics(measured, outcome),
        # The table above leaves these out, and a dead channel must not pass unseen.
        *_notes(Text("Results without a value"), (r for r in measured if r.value is None), outcome),
        *_notes(Text("Remarks"), (r for r in measured if r.note and r.value is not None), outcome),
        *_remarks(outcome),
        *_curves(contents),
        *_matrices(measured, outcome),
        *_methods(measured, outcome),
        *(particulars.conditions(outcome) if outcome.conditions else ()),
        *particulars.traceability(contents),
        particulars.small_print(outcome),
    ]
    # It certifies nothing, so it is no less valid for having no limit or only some clauses.
    void = tuple(each for each in invalid_because(outcome) if each not in (NO_LIMIT, PARTIAL))
    title = Text("Data sheet: {name}", name=f"{outcome.eut.manufacturer} {outcome.eut.model}")
    return Document("datasheet", title, blocks, void)


def _identity(contents: Contents) -> Facts:
    outcome, eut = contents.outcome, contents.outcome.eut
    return facts(
        (Text("Serial number"), eut.serial),
        (Text("Number of channels"), Figures(len(eut.channels))),
        (Text("Sample rate"), Figures(figure(eut.sample_rate, "Hz")) if eut.sample_rate else None),
        (Text("Standard and method"), (designation(outcome.standard), outcome.standard.title)),
        (Text("Date"), contents.day(outcome.started)),
        (Text("Scope"), outcome.scope),
    )


def _point(result: Result) -> str:
    """Without the driven channel, as the pairs of a matrix are one figure."""
    return (result.point or "").removesuffix(f", {result.driven} →")


def _characteristics(results: Sequence[Result], outcome: Outcome) -> list[Block]:
    rows: list[tables.Row] = []
    for alike in by_quantity(each for each in results if each.value is not None):
        for index, (point, members) in enumerate(grouped(alike, _point).items()):
            first, last = members[0], worst(members)
            ranked = sorted(members, key=lambda each: each.value or 0.0)
            rows.append(
                [
                    *((first.clause, first.label) if index == 0 else ("", "")),
                    Figures(point),
                    _stated(ranked[len(ranked) // 2]),
                    _stated(last),
                    f"{last.driven} → {last.channel}" if last.driven else last.channel or "",
                ]
            )
    head: list[Words] = [
        Text("No."),
        Text("Quantity"),
        Text("Test point"),
        Text("Typical"),
        Text("Worst"),
        Text("Channel"),
    ]
    key = Text(
        "These figures are of one instrument. The typical value is the median of its channels. "
        "Uncertainties are expanded, for a coverage of about {share}. A value that is given as a "
        "bound is limited by the rack or by noise. Amplitudes are peak to peak.",
        share="95 %",
    )
    table = Table(head, rows, [0, 3, 3, 0, 0, 0])
    return [Heading(Text("Measured characteristics")), table, Paragraph(key, small=True)]


def _stated(result: Result) -> Words:
    """Such as "0.14 ± 0.01 µV" or "≥ 120 dB"."""
    shown = rounding.compact(result)
    if isinstance(shown, Text):
        return shown
    if result.uncertainty and not result.bound:
        shown = f"{shown} ± {rounding.largest_uncertainty([result], with_its_unit=False)}"
    return rounding.with_unit(shown, result.unit)


def _notes(title: Text, results: Iterable[Result], outcome: Outcome) -> list[Block]:
    rows: list[tables.Row] = [
        [
            ", ".join(dict.fromkeys(each.clause for each in members)),
            tables.some_channels(channels_of(members, outcome), outcome),
            note or NOTHING,
        ]
        for note, members in grouped(results, lambda each: each.note).items()
    ]
    head: list[Words] = [Text("No."), Text("Channel"), Text("Remarks")]
    return [Heading(title), Table(head, rows, [1, 1, 4])] if rows else []


def _remarks(outcome: Outcome) -> list[Block]:
    rows: list[list[Words]] = [[particulars.REMARKS[r.kind], r.text] for r in outcome.remarks]
    return [Heading(Text("Deviations and remarks")), Facts(rows)] if rows else []


def _curves(contents: Contents) -> Iterator[Block]:
    for results in response_curves(contents.outcome):
        title = tables.title_of(results[0])
        yield Chart(curve_svg(results, say(title, contents.language), contents.language), title)
        if any(each.bound for each in results):
            key = Text("A triangle marks a bound, and points to where the true value lies.")
            yield Paragraph(key, small=True)


def _matrices(results: Sequence[Result], outcome: Outcome) -> Iterator[Block]:
    pairs = (each for each in results if each.driven)
    for (_, point), members in grouped(pairs, lambda r: (r.clause, _point(r))).items():
        cells = grouped(members, lambda each: (each.driven, each.channel))
        names = outcome.eut.channels
        yield Heading(Text("{place}: {cause}", place=tables.title_of(members[0]), cause=point), 2)
        for start in range(0, len(names), MATRIX_COLUMNS):
            band = names[start : start + MATRIX_COLUMNS]
            rows: list[tables.Row] = [
                [driven, *(_cell(cells.get((driven, name))) for name in band)] for driven in names
            ]
            head: list[Words] = [Text("Driven"), *band]
            yield Table(head, rows, [0, *[1] * len(band)], channels=len(band))


def _cell(repeats: Sequence[Result] | None) -> Words:
    return rounding.compact(worst(repeats)) if repeats else ""


def _methods(results: Sequence[Result], outcome: Outcome) -> list[Block]:
    performed = {each.clause for each in results}
    rows: list[tables.Row] = [
        [each.number, each.title, each.method]
        for each in outcome.standard.clauses
        if each.method and each.number in performed
    ]
    head: list[Words] = [Text("No."), Text("Quantity"), Text("Method")]
    return [Heading(Text("Methods")), Table(head, rows, [0, 1, 3])] if rows else []
