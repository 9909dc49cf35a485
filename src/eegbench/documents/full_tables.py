"""Every result, with channels across the page."""

from collections import Counter
from collections.abc import Iterator, Sequence

from eegbench.documents import rounding
from eegbench.documents.blocks import Block, Heading, Highlighted, Paragraph, Table
from eegbench.documents.ranking import (
    by_quantity,
    channels_of,
    grouped,
)
from eegbench.documents.tables import Row, more, some_channels, title_of
from eegbench.documents.wording import NOTHING, SYMBOLS, Words
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.spelling import Figures
from eegbench.language.text import Text

_MOST_NOTES = 12


def all_results(outcome: Outcome) -> list[Block]:
    """Every result, with channels across."""
    blocks: list[Block] = []
    for results in by_quantity(each for each in outcome.results if each.channel or each.unit):
        blocks += [*_bands(results, outcome), *_notes(results, outcome)]
    key = Text(
        "{fail} failed, {undecided} undecided, {least} at least, {most} at most. "
        "U is the largest expanded uncertainty in its row, and # the repeat.",
        fail=SYMBOLS["fail"],
        undecided=SYMBOLS["undecided"],
        least="≥",
        most="≤",
    )
    return blocks and [Heading(Text("All results")), Paragraph(key, small=True), *blocks]


def _bands(results: Sequence[Result], outcome: Outcome) -> Iterator[Table]:
    """As many tables as the channels need to fit across a page."""
    channels = channels_of(results, outcome) + [""] * any(not each.channel for each in results)
    longest = max(*(_length(_cell(each)) for each in results), *map(len, channels))
    across = 16 if longest <= 5.5 else 8
    ideals = any(each.ideal is not None for each in results)
    applied = any(each.applied is not None for each in results)
    repeated = any(each.repeat > 1 for each in results)
    for start in range(0, len(channels), across):
        band = channels[start : start + across]
        lines = _lines([each for each in results if (each.channel or "") in band])
        head: list[Words] = [Text("Point"), *["#"] * repeated, Text("Limits")]
        head[1 + repeated : 1 + repeated] = [Text("Applied")] * applied
        head += [*[Text("Ideal")] * ideals, "U", *(name or Text("Value") for name in band)]
        rows = [
            _lead(list(line.values()), ideals, repeated, applied)
            + [_cell(line[name]) if name in line else "" for name in band]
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
        *[rounding.applied(first)] * applied,
        rounding.limits(first.limits, unit),
        *[rounding.ideal(first, with_its_unit=False)] * ideals,
        rounding.uncertainty(max(each.uncertainty or 0 for each in line)),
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
