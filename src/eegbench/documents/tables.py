"""Results as tables: worst cases, missing steps, curves, every result, and what has changed."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from eegbench.documents import rounding
from eegbench.documents.blocks import Block, Chart, Heading, Highlighted, Paragraph, Table
from eegbench.documents.charts import curve_svg, response_curves
from eegbench.documents.contents import Contents
from eegbench.documents.ranking import (
    by_quantity,
    channels_of,
    failed_channels,
    grouped,
    verdict_of,
    worst,
)
from eegbench.documents.wording import NOTHING, SYMBOLS, VERDICTS, Words
from eegbench.evaluation.model import Change, Outcome, Result, RowChange, RowState
from eegbench.language.figures import ClauseNumbers, Figures, figure
from eegbench.language.text import Language, Text

Row = list[Words | Highlighted]
_MOST_MISSING = 25
MOST_NAMED = 8
HOW_TO_READ = Text(
    "The reference is what the reading is compared with. A reading is shown where the value "
    "follows from those two alone. Other values come from further readings, which the report "
    "gives."
)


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
    """A table of the inspections, and one of the measurements."""
    checks = grouped(
        by_quantity(outcome.results), lambda rows: bool(rows[0].channel or rows[0].unit)
    )
    blocks: list[Block] = [Heading(Text("Worst case of each check"))]
    if False in checks:
        blocks.append(inspection_table([worst(rows) for rows in checks[False]], outcome))
    if True in checks:
        head: list[Words] = [
            Text("Clause"),
            (Text("Characteristic"), Text("Channel and point")),
            (Text("Reference value"), Text("Reading")),
            Text("Value"),
            "U",
            Text("Limits"),
            Text("Verdict"),
        ]
        rows = [_worst_case(each, outcome) for each in checks[True]]
        blocks += [Table(head, rows, [0, 7, 0, 3, 0, 3, 2.8]), Paragraph(HOW_TO_READ, small=True)]
    return blocks if checks else [*blocks, Paragraph(Text("None recorded."))]


def inspection_table(results: Iterable[Result], outcome: Outcome) -> Table:
    rows: list[Row] = [
        [ClauseNumbers(each.clause), (each.label, each.note or ""), verdict_cell([each], outcome)]
        for each in results
    ]
    return Table([Text("Clause"), Text("Operation"), Text("Result")], rows, [0, 4, 1])


def _worst_case(results: Sequence[Result], outcome: Outcome) -> Row:
    result, verdict = worst(results), verdict_cell(results, outcome)
    failed = some_channels(failed_channels(results, outcome), outcome)
    place: Words = result.channel or rounding.point(result)
    if result.channel and result.point:
        place = Text("{channel} at {point}", channel=result.channel, point=result.point)
    reference, reading = rounding.readings(result)
    return [
        ClauseNumbers(result.clause),
        (result.label, place),
        reference if reading == NOTHING else (reference, reading),
        value_cell(result),
        rounding.largest_uncertainty([result]),
        rounding.limits(result.limits, result.unit),
        Highlighted((verdict.words, failed), verdict.tone),
    ]


def missing_steps(outcome: Outcome) -> list[Block]:
    if not outcome.missing:
        return []
    head: list[Words] = [Text("Step"), Text("Clause"), Text("Description"), Text("Cause")]
    rows: list[Row] = [
        [
            Figures(step.number),
            ClauseNumbers(", ".join(step.clauses)),
            step.description,
            step.reason,
        ]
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
        "Each line is a channel. Bars and shading show the limits. A cross marks a failed point."
    )
    return charts and [Heading(Text("Response curves")), *charts, Paragraph(key, small=True)]


def title_of(result: Result) -> Text:
    if unit := rounding.with_unit("", result.unit).strip():
        return Text(
            "{clause} {label}, {unit}", clause=result.clause, label=result.label, unit=Figures(unit)
        )
    return Text("{clause} {label}", clause=result.clause, label=result.label)


_MOST_NOTES = 12


def all_results(outcome: Outcome) -> list[Block]:
    """Every result, with channels across."""
    blocks: list[Block] = []
    for results in by_quantity(each for each in outcome.results if each.channel or each.unit):
        blocks += [*_bands(results, outcome), *_notes(results, outcome)]
    key = Text(
        "{fail} means failed, {undecided} undecided, {least} at least, and {most} at most. U is "
        "the largest expanded uncertainty in its row. # is the number of the repeat.",
        fail=SYMBOLS["fail"],
        undecided=SYMBOLS["undecided"],
        least="≥",
        most="≤",
    )
    return blocks and [Heading(Text("All results")), Paragraph(key, small=True), *blocks]


def _bands(results: Sequence[Result], outcome: Outcome) -> Iterator[Table]:
    """As many tables as the channels need to fit across a page."""
    channels = channels_of(results, outcome) + [""] * any(not each.channel for each in results)
    cells = {id(each): _cell(each) for each in results}
    longest = max(*map(_length, cells.values()), *map(len, channels))
    across = 16 if longest <= 5.5 else 8
    ideals = any(each.ideal is not None for each in results)
    # It has a column only where every channel has the same.
    references = grouped(results, lambda each: (each.point, each.repeat)).values()
    applied = any(each.applied is not None for each in results) and all(
        len({each.applied for each in rows} - {None}) < 2 for rows in references
    )
    repeated = any(each.repeat > 1 for each in results)
    for start in range(0, len(channels), across):
        band = channels[start : start + across]
        lines = _lines([each for each in results if (each.channel or "") in band])
        head: list[Words] = [Text("Point"), *["#"] * repeated, Text("Limits")]
        head[1 + repeated : 1 + repeated] = [Text("Reference value")] * applied
        head += [*[Text("Ideal")] * ideals, "U", *(name or Text("Value") for name in band)]
        rows = [
            _lead(list(line.values()), ideals, repeated, applied)
            + [cells[id(line[name])] if name in line else "" for name in band]
            for line in lines
        ]
        widths = [4.6, *[0.8] * repeated, *[0] * applied, 0, *[0] * ideals, 0]
        widths += [min(16 / len(band), 2.2)] * len(band)
        yield Table(head, rows, widths, len(band), title_of(results[0]))


def _lines(results: Sequence[Result]) -> list[dict[str, Result]]:
    """The results of each row by channel. Two with the same point get a row each."""
    lines: dict[object, dict[str, Result]] = {}
    seen: Counter[object] = Counter()
    for each in results:
        key = (each.point, each.repeat, each.limits, each.ideal)
        seen[key, each.channel] += 1
        lines.setdefault((key, seen[key, each.channel]), {})[each.channel or ""] = each
    return list(lines.values())


def _lead(line: Sequence[Result], ideals: bool, repeated: bool, applied: bool) -> Row:
    first = line[0]
    unit = first.unit if first.unit == rounding.YES_NO else None
    return [
        rounding.point(first) or NOTHING,
        *[Figures(first.repeat)] * repeated,
        *[rounding.readings(replace(first, measured=None))[0]] * applied,
        rounding.limits(first.limits, unit),
        *[rounding.ideal(first, with_its_unit=False)] * ideals,
        rounding.largest_uncertainty(line, with_its_unit=False),
    ]


def _cell(result: Result) -> Words | Highlighted:
    shown = rounding.compact(result)
    if result.verdict not in ("fail", "undecided"):
        return shown
    symbol = SYMBOLS[result.verdict]
    if result.value is None:
        return Highlighted(symbol, result.verdict)
    return Highlighted(
        Figures(shown + symbol) if isinstance(shown, str) else (shown, symbol), result.verdict
    )


def _length(cell: Words | Highlighted) -> float:
    """In widths of a digit."""
    words = cell.words if isinstance(cell, Highlighted) else cell
    return len(words) - words.count(".") / 2 if isinstance(words, str) else 0


def _notes(results: Sequence[Result], outcome: Outcome) -> list[Block]:
    notes = grouped((each for each in results if each.note), lambda each: each.note or "")
    lines = tuple(
        Text("{channels}: {note}", channels=some_channels(names, outcome), note=note)
        if (names := channels_of(rows, outcome))
        else note
        for note, rows in list(notes.items())[:_MOST_NOTES]
    )
    return [Paragraph(lines, small=True), *more(len(notes) - _MOST_NOTES)] if lines else []


_HEAD: list[Words] = [
    *(Text("Clause"), Text("Characteristic"), Text("Channel and point")),
    *(Text("Before"), Text("After")),
]


def changed_results(contents: Contents) -> list[Block]:
    changes = (each for each in contents.outcome.changes if each.rows)
    blocks = [block for each in changes for block in _change(each, contents)]
    return blocks and [Heading(Text("Results that have changed")), *blocks]


def _change(change: Change, contents: Contents) -> list[Block]:
    title = Text(
        "Evaluation {number} of {date}, by eegbench {version}",
        number=change.evaluation,
        date=contents.day(change.at),
        version=change.version,
    )
    table = Table(_HEAD, [_row(each) for each in change.rows], [0, 4, 3, 3, 3])
    blocks: list[Block] = [Heading(title, 2), Paragraph(change.causes), table]
    if (left_out := change.rows_changed - len(change.rows)) > 0:
        blocks.append(Paragraph(Text("Not shown here: {count} more.", count=left_out), small=True))
    return blocks


def _row(row: RowChange) -> Row:
    place = (row.channel or "", Figures(row.point or "")) if row.channel or row.point else NOTHING
    return [row.clause, row.label, place, _state(row.was, row), _state(row.now, row)]


def _state(state: RowState | None, row: RowChange) -> Words | Highlighted:
    if state is None:
        return NOTHING
    values = {row.measured_unit: state.measured} | {row.unit: state.value}
    shown = (
        rounding.with_unit(figure(value, digits=4), unit)
        for unit, value in values.items()
        if value is not None and unit != rounding.YES_NO
    )
    return Highlighted((VERDICTS[state.verdict], *shown), state.verdict)
