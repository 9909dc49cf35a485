"""What a text file's columns hold and what its headings name, each told without the other."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import Literal

from eegbench.inputs.cells import CLOCK, NUMBER

# "time" is a counter too. "number" is whatever is neither that nor a wave, such as a trigger.
ColumnKind = Literal["empty", "word", "date", "time", "wave", "number"]

TIME_NAME = re.compile(
    r"(.*[ _])?(t|time\w*|elapsed|sec(ond)?s?|ms|temps|zeit|время|时间|زمان)([ _].*)?",
    re.IGNORECASE,
)
COUNTER_NAME = re.compile(
    r"(sample|packet|frame)s?[ _]?(index|number|no\.?|num|count(er)?|id|#)?|index|counter|n|no\.?"
    r"|stamp|#|№|номер|отсч[её]т|序号",
    re.IGNORECASE,
)
REMARK_NAME = re.compile(r"event|mark|trig|annot|comment|note|label|stim|element", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}")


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
