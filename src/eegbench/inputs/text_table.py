"""Reads a text file of numbers: its separator, decimal sign and columns, and then its rows.

Nothing here quotes the file in an error, because its title rows may name a patient.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from eegbench.inputs.text_headings import (
    CLOCK,
    MISSING,
    NUMBER,
    SPACES,
    Column,
    ColumnKind,
    Headings,
    column,
    find_headings,
    is_comment,
    kind_of,
    like_a_heading,
    split_cells,
)
from eegbench.inputs.units import is_unit
from eegbench.language.text import Text

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_HEAD_LINES = 2000  # in which the layout is sought
_HEAD_CHARACTERS = 2**17
_BLOCK_VALUES = 2**16


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal_comma: bool
    start: int  # the first line of numbers
    width: int  # cells in a row
    columns: tuple[Column, ...]  # those that hold numbers or times
    doubtful: bool  # one column with decimal commas, which might be two of whole numbers
    headings: Headings


def find_layout(lines: Sequence[str]) -> Layout:
    """From the first lines of a file. Raises ValueError with the cause."""
    lines = [each.strip("\n") for each in lines]
    splits = {each: _Split(lines, each) for each in ("\t", ";", "|", ",", SPACES)}
    most = max(len(each.rows) for each in splits.values())
    if not most:
        raise ValueError(Text("it holds no rows of numbers"))
    fair = [each for each in splits.values() if len(each.rows) >= 0.8 * most]
    marked = (each for each in fair if each.separator in "\t;|" and each.width > 1)
    best = next(marked, None) or max(fair, key=lambda each: (each.purity, len(each.rows)))
    comma = splits[","]
    if best.width == 1 and comma.width == 2 and len(comma.rows) >= most:
        two = _two_columns(comma, lines[: min(best.rows)])
        return (comma if two else best).layout(lines, doubtful=two is None)
    return best.layout(lines, doubtful=False)


def _two_columns(comma: "_Split", above: Sequence[str]) -> bool | None:
    """Whether rows such as 12,5 hold two whole numbers; None where nothing tells."""
    heading = next((each.strip() for each in reversed(above) if each.strip()), "")
    names = split_cells(heading.lstrip("#%/"), ",")
    if heading and (not is_comment(heading) or all(map(like_a_heading, names))):
        return not all(map(is_unit, names[1:]))
    firsts = [row[0] for row in comma.rows.values()]
    if len(firsts) > 2 and all(re.fullmatch("[0-9]{1,15}", each) for each in firsts):
        steps = {int(after) - int(before) for before, after in pairwise(firsts)}
        if len(steps) == 1 and min(steps) > 0:
            return True
    return None


class _Split:
    """The lines that are rows of numbers if they are split at one separator."""

    def __init__(self, lines: Sequence[str], separator: str) -> None:
        self.separator = separator
        self._all = {
            number: split_cells(line, separator)
            for number, line in enumerate(lines)
            if not is_comment(line)
        }
        shares = {number: _numeric_share(cells) for number, cells in self._all.items()}
        rows = {number: self._all[number] for number, share in shares.items() if share >= 0.4}
        widths = Counter(len(cells) for cells in reversed(rows.values()))
        self.width = widths.most_common(1)[0][0] if rows else 0
        self.rows = {number: cells for number, cells in rows.items() if len(cells) == self.width}
        self.purity = round(sum(shares[each] for each in self.rows) / max(len(self.rows), 1), 2)

    def layout(self, lines: Sequence[str], doubtful: bool) -> Layout:
        cells = list(zip(*list(self.rows.values())[len(self.rows) // 2 :], strict=True))
        places = [i for i, each in enumerate(cells) if _numeric_share(each) > 0.1]
        numbers = (number for number, row in self.rows.items() if _holds_samples(row, places))
        if (start := next(numbers, None)) is None:
            raise ValueError(Text("it holds no columns of numbers"))
        first = self.rows[start]
        kinds = [kind_of(each, numeric=i in places) for i, each in enumerate(cells)]
        start = self._with_damaged_rows(lines, start, kinds)
        counting = len(first) > 2 and first == [str(i + 1) for i in range(len(first))]
        if counting and not any(self._headings(lines[:start], kinds).names):
            start += 1  # electrodes by their numbers
        headings = self._headings(lines[:start], kinds)
        columns = tuple(
            column(
                i, headings.names[i], headings.units[i], any(map(CLOCK.fullmatch, cells[i][-3:]))
            )
            for i in places
        )
        body = [row[i] for number, row in self.rows.items() if number >= start for i in places]
        comma = _decimal_comma(body)
        return Layout(self.separator, comma, start, self.width, columns, doubtful, headings)

    def _with_damaged_rows(self, lines: Sequence[str], start: int, kinds: list[ColumnKind]) -> int:
        """The start moved up over rows of samples with a bad cell, if headings stand above them."""
        top = start
        while len(cells := self._all.get(top - 1, [])) == self.width and any(
            _is_value(each) and not re.fullmatch(r"[1-9]\d?", each) for each in cells
        ):
            top -= 1
        return top if top < start and any(self._headings(lines[:top], kinds).names) else start

    def _headings(self, above: Sequence[str], kinds: list[ColumnKind]) -> Headings:
        return find_headings(above, self.separator, kinds)


def _is_value(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or CLOCK.fullmatch(cell))


def _numeric_share(cells: Sequence[str]) -> float:
    values = sum(map(_is_value, cells))
    if values == len(cells):
        return float(bool(cells))
    return values / max(sum(not MISSING.fullmatch(each) for each in cells), 1)


def _holds_samples(row: Sequence[str], places: Sequence[int]) -> bool:
    given = [row[i] for i in places if not MISSING.fullmatch(row[i])]
    return len(given) > len(places) / 2 and all(map(_is_value, given))


def _decimal_comma(cells: Sequence[str]) -> bool:
    numbers = [each for each in cells if NUMBER.fullmatch(each)]
    with_comma = [each for each in numbers if "," in each]
    if with_comma and all(map(_THOUSANDS.fullmatch, with_comma)):
        raise ValueError(
            Text(
                "its commas may mark decimals or thousands. Save it with decimal points and "
                "without separators of thousands"
            )
        )
    with_point = [each for each in numbers if "." in each]
    if with_comma and with_point:
        raise ValueError(
            Text("its numbers mix points and commas. Save it with decimal points only")
        )
    return bool(with_comma)


@dataclass(frozen=True)
class NumberTable:
    layout: Layout
    titles: tuple[str, ...]  # the lines above the numbers, which may name a patient
    values: NDArray[np.float64]  # a row for each column of the layout; NaN for what is no number
    lines: NDArray[np.int64]  # each sample's line in the file, from 1


def read_table(text: Iterable[str], *, most_columns: int, most_values: int) -> NumberTable:
    """Empty and comment lines are passed over. Raises ValueError with the cause."""
    rest, head, size = iter(text), [], 0
    for line in islice(rest, _HEAD_LINES):
        head.append(line)
        if (size := size + len(line)) > _HEAD_CHARACTERS:
            break
    layout = find_layout(head)
    count = len(layout.columns)
    if count > most_columns:
        raise ValueError(
            Text(
                "it has {count} columns of numbers, and the limit is {limit}",
                count=count,
                limit=most_columns,
            )
        )
    rows = (
        (number, line)
        for number, line in enumerate(chain(head[layout.start :], rest), layout.start + 1)
        if (bare := line.lstrip(' \t\n,;|"')) and not is_comment(bare)
    )
    blocks, lines, total = [], [], 0
    while block := list(islice(rows, _BLOCK_VALUES // count + 1)):
        if (total := total + len(block) * count) > most_values:
            raise ValueError(
                Text("it holds more numbers than the limit of {limit}", limit=most_values)
            )
        numbers, texts = zip(*block, strict=True)
        lines.append(np.array(numbers))
        blocks.append(_block(texts, layout).T)
    if not total:
        raise ValueError(Text("it holds no rows of numbers"))
    values = np.empty((count, total // count))
    stop = values.shape[1]
    while blocks:  # each is freed as soon as it is copied
        part = blocks.pop()
        part[~(np.abs(part) < 1e30)] = np.nan
        values[:, stop - part.shape[1] : stop] = part
        stop -= part.shape[1]
    return NumberTable(layout, tuple(head[: layout.start]), values, np.concatenate(lines))


def _block(lines: tuple[str, ...], layout: Layout) -> NDArray[np.float64]:
    try:
        return _regular_block(lines, layout)
    except ValueError:
        return np.array([_row(line, layout) for line in lines])


def _regular_block(lines: tuple[str, ...], layout: Layout) -> NDArray[np.float64]:
    """The quick way, for lines with nothing wrong in them."""
    spaced = layout.separator == SPACES
    widths = {len(each.split()) if spaced else each.count(layout.separator) + 1 for each in lines}
    if widths != {layout.width}:
        raise ValueError
    if layout.decimal_comma:
        if layout.separator == "," or any("." in each for each in lines):
            raise ValueError
        lines = tuple(each.replace(",", ".") for each in lines)
    return np.loadtxt(
        lines,
        delimiter=None if spaced else layout.separator,
        usecols=[each.place for each in layout.columns],
        converters={each.place: _seconds for each in layout.columns if each.is_clock},
        comments=None,
        quotechar='"',
        ndmin=2,
    )


def _row(line: str, layout: Layout) -> list[float]:
    cells = split_cells(line, layout.separator)
    beyond = (_number(each, layout) for each in cells[layout.width :])
    if len(cells) <= layout.columns[-1].place or not all(map(math.isnan, beyond)):
        return [math.nan] * len(layout.columns)  # its cells may have shifted
    return [
        _seconds(cells[each.place]) if each.is_clock else _number(cells[each.place], layout)
        for each in layout.columns
    ]


def _number(cell: str, layout: Layout) -> float:
    if "_" in cell or ("." if layout.decimal_comma else ",") in cell:
        return math.nan
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _seconds(cell: str) -> float:
    if not (match := CLOCK.fullmatch(cell.strip(' "'))):
        return math.nan
    return int(match[1] or 0) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
