"""Reads the numbers of a text file, a block of lines at a time."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from eegbench.inputs.cells import CLOCK, SPACES, is_comment, split_cells
from eegbench.inputs.layout import Layout, find_layout
from eegbench.language.text import Text

_HEAD_LINES = 2000  # in which the layout is sought
_HEAD_CHARACTERS = 2**17
_BLOCK_VALUES = 2**16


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
