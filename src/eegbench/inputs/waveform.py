"""A lab's own samples of one period of a wave."""

import re

import numpy as np

from eegbench.errors import InputError, cause_of
from eegbench.inputs.encodings import decode
from eegbench.inputs.numbers import quoted
from eegbench.inputs.text_headings import SPACES, is_comment, split_cells
from eegbench.inputs.text_table import read_table
from eegbench.inputs.units import microvolts_in
from eegbench.language.text import Text

FEWEST_SAMPLES, MOST_SAMPLES = 8, 1_000_000


def parse_waveform(data: bytes, name: str) -> tuple[float, ...]:
    """The values in µV, from one column or from evenly spaced times and values."""
    try:
        return _samples(decode(data))
    except ValueError as error:
        raise InputError(Text("{name}: {cause}.", name=name, cause=cause_of(error))) from None


def _is_damaged_sample(line: str, separator: str) -> bool:
    cells = split_cells(line, separator)
    last = cells[-1] if cells and not is_comment(line) else ""
    return bool(re.fullmatch(r"[+-]?[.,]?\d\S*", last)) and (separator != SPACES or len(cells) < 3)


def _samples(text: str) -> tuple[float, ...]:
    table = read_table(text.split("\n"), most_columns=2, most_values=2 * MOST_SAMPLES)
    values, column = table.values[-1], table.layout.columns[-1]
    stray = [
        number
        for number, line in enumerate(table.titles, 1)
        if _is_damaged_sample(line, table.layout.separator)
    ]
    if bad := stray or table.lines[np.isnan(table.values).any(axis=0)].tolist():
        raise ValueError(
            Text("line {number} is not a sample. Put # before a remark", number=int(bad[0]))
        )
    if not FEWEST_SAMPLES <= len(values) <= MOST_SAMPLES:
        raise ValueError(
            Text(
                "it holds {count} samples; a wave needs {fewest} to {limit}",
                count=len(values),
                fewest=FEWEST_SAMPLES,
                limit=MOST_SAMPLES,
            )
        )
    if len(table.values) == 2:
        times = table.values[0]
        step = (times[-1] - times[0]) / (len(times) - 1)
        if not np.abs(np.diff(times) - step).max() < step / 2:
            raise ValueError(
                Text("its first column must be times that rise evenly, and its second the values")
            )
    scale = microvolts_in(column.unit or "µV")
    if scale is None:
        raise ValueError(
            Text(
                "the unit {value} is not a voltage; give the values in µV",
                value=quoted(column.unit),
            )
        )
    if not np.ptp(values):
        raise ValueError(Text("all its samples are equal"))
    return tuple((values * scale).tolist())
