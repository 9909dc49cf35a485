"""The cells of a text file of numbers, and which heading belongs to which column.

What the columns hold and what the headings name are each told without the other, and then
paired. A label is never given on a guess.

A column holds times, a counter, a wave or words. Headings that a doubled separator, a date of
its own or an unnamed time column has shifted are closed up only if one way alone then fits.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Literal

from eegbench.inputs.numbers import plain
from eegbench.inputs.units import fits, is_unit, microvolts_in
from eegbench.language.text import Text

SPACES = " "
NUMBER = re.compile(r"[+-]?(\d+([.,]\d+|\.)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
CLOCK = re.compile(
    r"(?:\d{1,4}[-./]\d\d?[-./]\d{1,4}[ T_]+)?(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?)"
    r"(?: ?[AP]M)?(?:Z| ?[+-]\d\d:?\d\d)?",
    re.ASCII,
)
MISSING = re.compile(r"|[+-]?(nan|inf)|n/?a|#n/a|null|none|-|short|ampsat", re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
_COMMENT = re.compile(r"\s*(%|//|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]))")
# "time" is a counter too. "number" is whatever is neither that nor a wave, such as a trigger.
ColumnKind = Literal["empty", "word", "date", "time", "wave", "number"]
TIME_NAME = re.compile(
    r"(.*[ _])?(t|time\w*|elapsed|sec(ond)?s?|ms|temps|zeit|время|时间|زمان)([ _].*)?",
    re.IGNORECASE,
)
COUNTER_NAME = re.compile(
    r"(sample|packet|package|frame)s?[ _]?(index|number|no\.?|num|count(er)?|id|#)?|index|n|no\.?"
    r"|(EEG\.)?counter|seq(uence)?|stamp|#|№|номер|отсч[её]т|序号",
    re.IGNORECASE,
)
REMARK_NAME = re.compile(r"event|mark|trig|annot|comment|note|label|stim|element", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}")
_IN_HEADING = re.compile(r"(.*?) *(?:[(\[]([^()\[\]]*)[)\]]|[,/_ ] *([^,/_ ]+))")
HeadingKind = Literal["empty", "time", "remark", "signal", "other"]
Pairs = dict[int, int]  # a column's place, and its heading's
NUMERIC = ("time", "wave", "number")
_AT_ODDS = {("signal", "time"), ("time", "wave"), ("remark", "wave")}


def is_comment(line: str) -> bool:
    """A spreadsheet's #N/A stands for a lost sample, and is no comment."""
    return bool(_COMMENT.match(line))


def split_cells(line: str, separator: str) -> list[str]:
    line = line.rstrip("\n")
    if separator == SPACES:
        return [each.strip('"') for each in re.findall(r'"[^"]*"|\S+', plain(line))]
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(
            csv.reader([line.replace("\0", "")], delimiter=separator, skipinitialspace=True)
        )
    return [plain(each) if len(cells) == 1 else _ungrouped(plain(each)) for each in cells]


def _ungrouped(cell: str) -> str:
    """Separators of thousands are clear where a decimal sign follows them."""
    return cell.replace(match[1], "") if (match := _GROUPED.fullmatch(cell)) else cell


def kind_of(cells: Sequence[str], *, numeric: bool) -> ColumnKind:
    if not numeric:
        return "empty" if not any(cells) else "date" if _DATE.fullmatch(cells[-1]) else "word"
    if any(map(CLOCK.fullmatch, cells[-3:])):
        return "time"
    values = [float(each.replace(",", ".")) for each in cells[-400:] if NUMBER.fullmatch(each)]
    if len(set(values)) <= 8:
        return "number"
    steps = [after - before for before, after in pairwise(values)]
    usual = median(steps)
    if usual > 0 and sum(abs(each - usual) < 0.3 * usual for each in steps) > 0.9 * len(steps):
        return "time"
    return "wave" if sum(each < 0 for each in steps) > 0.1 * len(steps) else "number"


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
    for title in above:  # Emotiv's older programs list the labels among their settings
        listed = re.search(r"\blabels: *([^,;]*)", title)
        if listed and len(names := listed[1].split()) == width:
            return Headings(names, blank, (separator.join(names),))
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
            note = Text("The last heading has no column, and was ignored.") if cut_off else None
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


def paired(headings: Sequence[HeadingKind], columns: Sequence[ColumnKind]) -> Pairs | None:
    """As they stand, or else closed up. None where neither fits, or several ways do."""
    standing = _Pairing(headings, columns, range(len(headings)), range(len(columns)))
    if standing.fits and not standing.bare:
        return standing.pairs
    ways = [each for each in _closed_up(headings, columns) if each.fits_whole]
    if ways:
        return ways[0].pairs if all(each.numbers == ways[0].numbers for each in ways) else None
    reaches = all(i < len(headings) for i, kind in enumerate(columns) if kind in NUMERIC)
    return standing.pairs if standing.fits and reaches else None


def _closed_up(
    headings: Sequence[HeadingKind], columns: Sequence[ColumnKind]
) -> Iterator["_Pairing"]:
    """A first column of times may have no heading, and a date may share that of its time."""
    filled = [i for i, kind in enumerate(headings) if kind != "empty"]
    for passed_over in ((), ("empty",), ("date",), ("empty", "date")):
        places = [i for i, kind in enumerate(columns) if kind not in passed_over]
        yield _Pairing(headings, columns, filled, places)
        if filled and headings[filled[0]] != "time" and columns[places[0]] == "time":
            yield _Pairing(headings, columns, filled, places[1:])


class _Pairing:
    def __init__(
        self,
        headings: Sequence[HeadingKind],
        columns: Sequence[ColumnKind],
        heading_places: Sequence[int],
        places: Sequence[int],
    ) -> None:
        self.pairs: Pairs = dict(zip(places, heading_places, strict=False))
        named = {i: at for i, at in self.pairs.items() if headings[at] != "empty"}
        self.numbers = {i: at for i, at in named.items() if columns[i] in NUMERIC}
        self.bare = any(  # numbers with no heading
            kind in NUMERIC and i not in named and (i > 0 or kind == "wave")
            for i, kind in enumerate(columns)
        )
        both = [(headings[at], columns[i]) for i, at in named.items()]
        self._at_odds = len(_AT_ODDS.intersection(both))
        self._beyond = {headings[at] for at in heading_places[len(places) :]} - {"empty"}
        self._over_words = {heading for heading, kind in both if kind == "word"}
        self._over_nothing = {heading for heading, kind in both if kind == "empty"}

    @property
    def fits(self) -> bool:
        """One oddity may be the file's own. Two are the two ends of a shift."""
        idle = self._beyond | self._over_nothing | (self._over_words & {"signal"})
        if "signal" in self._beyond or (self.bare and idle - {"remark"}):
            return False
        return self._at_odds + bool(idle or self.bare) < 2

    @property
    def fits_whole(self) -> bool:
        """Beyond doubt. A signal may stand over words, such as SHORT, if no heading is spare."""
        idle = self._beyond | self._over_nothing
        idle |= self._over_words if self._beyond else set()
        return not (self.bare or self._at_odds or "signal" in idle)
