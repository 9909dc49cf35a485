"""The cells of a small spreadsheet, as text, from CSV or from an Excel workbook."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass

from eegbench.inputs.encodings import decode
from eegbench.language.text import Text

_MOST_CELLS = 2_000_000
_LARGEST_UNPACKED = 32 * 2**20  # bytes


@dataclass(frozen=True)
class Sheet:
    rows: list[list[str]]
    separator: str = ""  # none in a workbook


def grids(data: bytes) -> Iterator[Sheet]:
    """Each sheet of a workbook, or a text as each usual separator would split it."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(Text("it is an old or a locked Excel workbook. Save it as .xlsx or .csv"))
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(data)
        return
    text = decode(data).replace("\0", "")
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [[cell.strip() for cell in row] for row in reader]
        except csv.Error:
            continue
        yield Sheet(rows, separator)


def _sheets(data: bytes) -> list[Sheet]:
    import openpyxl

    found, cells = [], 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(each.file_size for each in archive.infolist()) > _LARGEST_UNPACKED:
                raise OverflowError
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            for sheet in openpyxl.load_workbook(io.BytesIO(data), True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = []
                for row in sheet.iter_rows():
                    if (cells := cells + len(row) + 1) > _MOST_CELLS:
                        raise OverflowError
                    rows.append([_text(cell.value, cell.number_format or "") for cell in row])
                found.append(Sheet(rows))
    except OverflowError:
        raise ValueError(
            Text(
                "the workbook is too large: the limits are {limit} MB unpacked and {cells} "
                "cells. Save the worksheet alone, as .csv",
                limit=_LARGEST_UNPACKED >> 20,
                cells=_MOST_CELLS,
            )
        ) from None
    except Exception:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise ValueError(
            Text("it is not a readable .xlsx workbook. Save it as .xlsx or .csv")
        ) from None
    return found


def _text(value: object, number_format: str) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    return f"{value * 100:.15g} %" if "%" in number_format else f"{value:.15g}"
