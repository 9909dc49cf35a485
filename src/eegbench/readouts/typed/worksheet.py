"""The worksheet of operator readings: written as CSV, read back from CSV or .xlsx."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from eegbench.errors import InputError, cause_of
from eegbench.inputs.channels import identity
from eegbench.inputs.files import read_input
from eegbench.inputs.numbers import plain, quoted
from eegbench.inputs.sheets import Sheet, grids
from eegbench.inputs.toml_file import at
from eegbench.language.text import Text

ALL = "all"
NOT_READ = "n/a"
_STEP, _READING, _RUN = "step", "reading", "run"
_LEADING = (_STEP, _READING, "description", "unit", ALL)
_RUN_CELL = re.compile(r"run[ _](\S+)", re.IGNORECASE)  # the word keeps the cell text
_MONTH = (
    "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|fév|avr|mai|juin|juil|aoû|déc"
    "|янв|фев|мар|апр|ма[йя]|июн|июл|авг|сен|окт|ноя|дек"
)
_DATE = re.compile(
    rf"\d{{1,4}}([-./])\d\d?\1\d{{1,4}}(?![\d.,])|\d\d?[-. ]({_MONTH})|({_MONTH})\w*\.?[-. ]\d"
    r"|\d+[月年]|\d\d?:\d\d",
    re.IGNORECASE,
)
_SHOWN_PROBLEMS = 10


@dataclass(frozen=True)
class WorksheetRow:
    step: int
    reading: str
    description: str
    unit: str
    channels: tuple[str, ...]  # none for a reading of the whole EUT, which goes under "all"


@dataclass(frozen=True)
class FilledRow:
    step: int
    reading: str
    cells: dict[str, str]  # those that are filled in, by channel or "all"
    number: int  # in the file


@dataclass(frozen=True)
class FilledWorksheet:
    run_id: str
    rows: tuple[FilledRow, ...]


def worksheet_csv(run_id: str, channels: Sequence[str], rows: Iterable[WorksheetRow]) -> bytes:
    """UTF-8 with a byte-order mark, and the separator that this machine's Excel expects."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=_list_separator())
    writer.writerow([*_LEADING, *map(_heading, channels), _RUN])
    for row in rows:
        blanks = ("" if name in row.channels else NOT_READ for name in channels)
        words = map(_as_text, (row.reading, row.description, row.unit))
        writer.writerow([row.step, *words, "", *blanks, f"run {run_id}"])
    return text.getvalue().encode("utf-8-sig")


def is_worksheet(path: Path) -> bool:
    """Whether the file is meant as a worksheet, as any workbook is, and not as a recording."""
    with suppress(OSError), path.open("rb") as file:
        head = file.read(2**15)
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return path.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods", ".csv")
        # Decoding a recording as text is slow, so one of the headings is looked for first.
        hinted = _READING.encode() in head.lower().replace(b"\0", b"")
        return hinted and _find_table(head) is not None
    return False


def read_worksheet(path: Path, channels: Sequence[str] = ()) -> FilledWorksheet:
    """A column that names one of `channels` in another spelling gets the spelling given."""
    try:
        found = _find_table(read_input(path))
        if found is None:
            raise ValueError(
                Text(
                    "it has no row with the headings step, reading, all and run. Fill in the "
                    "worksheet from the run folder, and keep its headings"
                )
            )
        return _filled(*found, channels, path)
    except ValueError as error:
        raise InputError(Text("{cause}.", cause=at(str(path), cause_of(error)))) from None


def refusal(path: Path, problems: Sequence[tuple[int, Text | str]]) -> InputError:
    """Names the first few rows that cannot be used, each with its number and the cause."""
    lines = [
        Text("{file}: row {row}: {cause}.", file=str(path), row=number, cause=cause)
        for number, cause in problems[:_SHOWN_PROBLEMS]
    ]
    if (count := len(problems) - _SHOWN_PROBLEMS) > 0:
        lines.append(Text("And {count} more {count:row|rows}.", count=count))
    text = Text("None of its values was stored.")
    for line in reversed(lines):
        text = Text("{first}\n{second}", first=line, second=text)
    return InputError(text)


def _list_separator() -> str:
    if sys.platform == "win32":
        import winreg

        place = r"Control Panel\International"
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, place) as key:
            if winreg.QueryValueEx(key, "sList")[0] == ";":
                return ";"
    return ","


def _as_text(text: str) -> str:
    """Safe from being run as a formula, whichever separator the spreadsheet splits at."""
    return re.sub(r"(^|[,;])(?=[ \"]*[=+@'-])", r"\1'", " ".join(text.split()))


def _heading(channel: str) -> str:
    """An apostrophe keeps "1-2" from becoming a date, and "unit" apart from our own column."""
    fragile = re.match(r"0\d|\d+\D", channel) or channel.casefold() in (*_LEADING, _RUN)
    return f"'{_as_text(channel)}" if fragile else _as_text(channel)


def _find_table(data: bytes) -> tuple[Sheet, int] | None:
    for grid in grids(data):
        for place, row in enumerate(grid.rows[:100]):
            if {_STEP, _READING, ALL, _RUN} <= {plain(cell).casefold() for cell in row}:
                return grid, place
    return None


def _filled(grid: Sheet, top: int, channels: Sequence[str], path: Path) -> FilledWorksheet:
    headings = _headings(grid.rows[top], channels)
    rows: dict[tuple[int, str], FilledRow] = {}
    runs, problems = set(), []
    ours = _own_columns(headings)
    for number, cells in enumerate(grid.rows[top + 1 :], top + 2):
        if cells == grid.rows[top] or _is_remark(cells[:ours]):
            continue
        try:
            run, row = _row(headings, cells, number)
            runs.add(run)
            earlier = rows.get((row.step, row.reading))
            if earlier and earlier.cells and row.cells and earlier.cells != row.cells:
                raise ValueError(
                    Text("this reading is also in row {row}, with other values", row=earlier.number)
                )
            if not earlier or not earlier.cells:
                rows[row.step, row.reading] = row
        except ValueError as error:
            problems.append((number, cause_of(error)))
    if problems:
        raise refusal(path, problems)
    if len(runs) != 1:
        raise ValueError(
            Text("it mixes the rows of several runs") if runs else Text("it has no rows")
        )
    return FilledWorksheet(runs.pop(), tuple(rows.values()))


def _headings(cells: list[str], channels: Sequence[str]) -> list[str]:
    """Our own columns in lower case, and each channel's name after an apostrophe."""
    known = {identity(name): name for name in channels}
    headings = []
    for cell in cells:
        if (own := plain(cell).casefold()) in ("", *_LEADING, _RUN):
            headings.append(own)
        else:
            name = re.sub(r"^'|(?<=[,;])'", "", cell)
            headings.append(f"'{known.get(identity(name), name)}")
        if own and headings.count(headings[-1]) > 1:
            raise ValueError(Text("there are two columns called {name}", name=quoted(cell)))
    return headings


def _own_columns(headings: list[str]) -> int:
    """How many there are. What stands to the right of them is the lab's remarks."""
    run = headings.index(_RUN)
    named = max(place for place, heading in enumerate(headings) if heading)
    return 1 + (run if run > headings.index(ALL) else named)


def _is_remark(cells: list[str]) -> bool:
    filled = [each for each in cells if each]
    return not filled or filled[0].startswith("#") or (len(filled) == 1 and bool(cells[0]))


def _row(headings: list[str], cells: list[str], number: int) -> tuple[str, FilledRow]:
    given = dict(zip(headings, cells, strict=False))
    run = _RUN_CELL.fullmatch(plain(given.get(_RUN, "")))
    if not run:
        raise ValueError(
            Text(
                "its cells have shifted, or its cell under run is gone. In a text editor, keep the "
                "number of separators, and write decimals with a point"
            )
        )
    step = re.fullmatch(r"(\d{1,9})([.,]0*)?", plain(given.get(_STEP, "")))
    if not step:
        value = quoted(given.get(_STEP, ""))
        raise ValueError(Text("the step {value} is not a step's number", value=value))
    ours = _own_columns(headings)
    if any(cell for heading, cell in zip(headings[:ours], cells, strict=False) if not heading):
        raise ValueError(Text("a value stands in a column that has no heading"))
    filled = {}
    for heading in headings[:ours]:
        text = given.get(heading, "").removeprefix("'")
        if heading[:1] == "'" or heading == ALL:
            name = heading.removeprefix("'")
            if _DATE.match(plain(text)):
                raise ValueError(
                    Text(
                        "column {name}: {value} is a date or a time: the spreadsheet took the "
                        "number for one. Format the cell as a number, and type it again with the "
                        "other decimal sign",
                        name=name,
                        value=quoted(text),
                    )
                )
            if text and text.casefold() != NOT_READ:
                filled[name] = text
    reading = plain(given.get(_READING, "")).casefold()
    return run[1].lower(), FilledRow(int(step[1]), reading, filled, number)
