"""results.csv: the rows of results.json, each with the run's identity."""

import csv
import io
import re
from functools import lru_cache
from operator import itemgetter
from typing import Any

from eegbench.documents.wording import printable

ROW_COLUMNS = (
    *("clause", "quantity", "channel", "point", "repeat", "value", "unit", "lower", "upper"),
    *("uncertainty", "verdict", "bound", "measured", "measured_unit", "ideal", "limit_source"),
    "note",
)
# Also after a semicolon, since that is where a spreadsheet splits cells in many countries.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


def csv_bytes(document: dict[str, Any]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel misreads µ."""
    run = {
        "run_id": document["run_id"],
        "job": document["job"],
        "standard": document["standard"],
        "serial": document["eut"]["serial"],
        "run_verdict": document["verdict"],
        "simulated": document["simulated"],
        "partial": document["partial"],
    }
    identity = [_cell(each) for each in run.values()]
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow([*ROW_COLUMNS, *run])
    for cells in map(itemgetter(*ROW_COLUMNS), document["results"]):
        writer.writerow([_inert(c) if isinstance(c, str) else c for c in cells] + identity)
    return text.getvalue().encode("utf-8-sig")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _inert(value)
    return str(value).lower() if isinstance(value, bool) else value


@lru_cache(maxsize=1024)
def _inert(text: str) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    return _FORMULA.sub(r"\1'", printable(text).replace("\n", " "))
