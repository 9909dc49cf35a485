"""Works out how a text file of numbers is laid out: separator, decimal sign and columns.

Nothing here quotes the file in an error, because its title rows may name a patient.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from eegbench.inputs.cells import CLOCK, MISSING, NUMBER, SPACES, is_comment, split_cells
from eegbench.inputs.column_kinds import ColumnKind, kind_of
from eegbench.inputs.headings import (
    Column,
    Headings,
    column,
    find_headings,
    like_a_heading,
)
from eegbench.inputs.units import is_unit
from eegbench.language.text import Text

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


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
