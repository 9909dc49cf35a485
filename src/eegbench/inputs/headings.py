"""Matches the headings of a text file to its columns. A label is never given on a guess."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from eegbench.inputs.alignment import NUMERIC, HeadingKind, Pairs, paired
from eegbench.inputs.cells import NUMBER, SPACES, is_comment, split_cells
from eegbench.inputs.column_kinds import COUNTER_NAME, REMARK_NAME, TIME_NAME, ColumnKind
from eegbench.inputs.numbers import plain
from eegbench.inputs.units import fits, is_unit, microvolts_in
from eegbench.language.text import Text

_IN_HEADING = re.compile(r"(.*?) *(?:[(\[]([^()\[\]]*)[)\]]|[,/_ ] *([^,/_ ]+))")


@dataclass(frozen=True)
class Column:
    place: int  # among the cells of a row
    heading: str  # as in the file; empty where there is none
    name: str  # the heading without its unit
    unit: str
    is_clock: bool  # it holds times of day, such as 12:00:01.004


@dataclass(frozen=True)
class Headings:
    """Both lists have an entry for each cell of a row."""

    names: list[str]
    units: list[str]
    lines: tuple[str, ...] = ()  # that they were read from
    note: Text | None = None


def find_headings(above: Sequence[str], separator: str, kinds: Sequence[ColumnKind]) -> Headings:
    """Names and units each have a row directly above the numbers. `kinds` are of every cell."""
    width, places = len(kinds), [i for i, kind in enumerate(kinds) if kind in NUMERIC]
    units = blank = [""] * width
    used: tuple[str, ...] = ()
    unit_cells: list[str] = []
    rows = [each for each in above if re.search(r"[^\s,;|\"=#%/-]", each)][-2:]
    if rows and _are_units(cells := _heading_cells(rows[-1], separator, width)):
        unit_cells, used = cells, (rows.pop(),)
        units = _in_place(cells, paired([_unit_kind(each) for each in cells], kinds) or {}, width)
    unnamed = Headings(blank, units, used)
    if not rows:
        return unnamed
    names = _heading_cells(rows[-1], separator, width)
    filled = [each for each in names if each]
    usual = sum(map(like_a_heading, filled))
    if usual <= len(filled) / 2 and any(re.search(r"=|:( |$)", each) for each in filled):
        return unnamed  # a setting
    might_be_title = is_comment(rows[-1]) or width == 1 or separator == SPACES
    if might_be_title and not usual:
        return unnamed
    if pairs := paired([_heading_kind(each) for each in names], kinds):
        aligned = _in_place(names, pairs, width)
        named = sum(bool(aligned[i]) for i in places)
        if named > len(places) / 2 or (len(places) == 2 and aligned[places[1]]):
            spare = names[max(pairs.values()) + 1 :]
            cut_off = any(each and not REMARK_NAME.search(each) for each in spare)
            note = Text("The last heading has no column, and was passed over.") if cut_off else None
            if list(map(bool, unit_cells)) == list(map(bool, names)):
                units = _in_place(unit_cells, pairs, width)
            return Headings(aligned, units, (rows[-1], *used), note)
        return unnamed
    if len(filled) < 2 or (might_be_title and usual <= len(filled) / 2):
        return unnamed
    if separator == "," and len(filled) < width and not might_be_title:
        raise ValueError(
            Text(
                "its headings name {count} columns, but its rows have {width}. With decimal "
                "commas, the columns need semicolons or tabs between them",
                count=len(filled),
                width=width,
            )
        )
    if any(map(NUMBER.fullmatch, filled)) and usual <= len(filled) / 2:
        return unnamed
    note = Text(
        "It has {count} headings for {columns} columns of numbers, so they cannot be matched. "
        "The columns are named by their places.",
        count=len(filled),
        columns=len(places),
    )
    units = unnamed.units if any(units) else _shared_unit(filled, width)
    return Headings(blank, units, (rows[-1], *used), note)


def _in_place(cells: Sequence[str], pairs: Pairs, width: int) -> list[str]:
    return [cells[pairs[i]] if i in pairs else "" for i in range(width)]


def _heading_kind(cell: str) -> HeadingKind:
    read = column(0, cell, "", is_clock=False)
    if not cell or REMARK_NAME.search(cell):
        return "remark" if cell else "empty"
    if microvolts_in(read.unit):
        return "signal"
    if TIME_NAME.fullmatch(read.name) or COUNTER_NAME.fullmatch(read.name) or fits(read.unit, "s"):
        return "time"
    return "signal" if like_a_heading(cell) else "other"


def _unit_kind(cell: str) -> HeadingKind:
    if microvolts_in(unit := cell.strip("()[]")):
        return "signal"
    return "time" if fits(unit, "s") else "remark" if cell else "empty"


def _shared_unit(headings: Sequence[str], width: int) -> list[str]:
    """One voltage that the headings agree on holds whichever column is which."""
    units = {column(0, each, "", is_clock=False).unit for each in headings}
    voltages = [each for each in units if microvolts_in(each)]
    return [voltages[0] if len(voltages) == 1 else ""] * width


def _heading_cells(line: str, separator: str, width: int) -> list[str]:
    line = re.sub(r"^ *(#+|%+|//)", "", line)
    if separator != SPACES:
        return [each.strip("'") for each in split_cells(line, separator)]
    for pattern in (r"\s+", r"\s+(?![\s(\[])", r"\s{2,}", r"(?<!\bE[A-Z]G)(?<!\bPOL)\s+"):
        if len(cells := re.split(pattern, plain(line))) == width:
            return [each.strip("'\"") for each in cells]
    return split_cells(line, SPACES)


def like_a_heading(cell: str) -> bool:
    """Rather than a word of a title, which may be a patient's name."""
    read = column(0, cell, "", is_clock=False)
    usual = r"(E[A-Z]G )?(\w{0,7} ?\d{1,3}|\w{1,3}z)(-\w{1,4})?|t|time|E[A-Z]G|value|signal"
    return is_unit(read.unit) or bool(re.fullmatch(usual, read.name, re.IGNORECASE))


def _are_units(cells: Sequence[str]) -> bool:
    filled = [each.strip("()[]") for each in cells if each.strip("-")]
    voltages = [each for each in filled if microvolts_in(each)]
    return len(voltages) >= len(filled) / 2 > 0 or sum(map(is_unit, filled)) > len(filled) / 2


def column(place: int, heading: str, unit: str, is_clock: bool) -> Column:
    heading = "".join(each if each.isprintable() else " " for each in heading[:80]).strip()
    name, unit = heading, unit.strip("()[]-")
    if match := _IN_HEADING.fullmatch(heading):
        bracketed, trailing = match[2], match[3]
        direction = match[1].upper().endswith("EOG") and len(trailing or "") == 1  # V or H
        if bracketed is not None or (is_unit(trailing) and not direction):
            name, unit = match[1], unit or bracketed or trailing or ""
    return Column(place, heading, name, unit.strip(), is_clock)
