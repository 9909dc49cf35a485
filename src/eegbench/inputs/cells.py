"""The cells of one line of a text file of numbers."""

import csv
import re

from eegbench.inputs.numbers import plain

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
