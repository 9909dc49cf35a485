"""From the boxes of a prompt to the line that a terminal would have got."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from eegbench.errors import InputError, cause_of
from eegbench.inputs.rows import parse_row
from eegbench.language.text import Text
from eegbench.running.prompts import Prompt, ReadingWanted

_MORE_THAN_A_NUMBER = re.compile(r"\d.*[^\d.,٫]|!")


@dataclass(frozen=True)
class Entered:
    cells: tuple[str, ...] = ()
    doubtful: tuple[str, ...] = ()  # channels


class BadCell(InputError):
    def __init__(self, message: Text, index: int) -> None:
        super().__init__(message)
        self.index = index


def row_of(prompt: Prompt, cells: Sequence[str]) -> str:
    """Each box must hold one value and no more.

    In a typed row, a lone value, a last unit or a last "!" stands for every channel. In a box,
    nobody would expect that.
    """
    if prompt.kind == "instruction":
        return ""
    if not isinstance(prompt.subject, ReadingWanted):
        return " ".join(" ".join(cells).split())
    channels, cells = prompt.subject.channels, [cell.strip() for cell in cells]
    if len(cells) != len(channels):
        raise InputError(f"{len(cells)} values are given for {len(channels)} boxes.")
    for index, (channel, cell) in enumerate(zip(channels, cells, strict=True)):
        if problem := _problem(cell, prompt.unit):
            named = Text("{channel}: {problem}", channel=channel, problem=problem)
            raise BadCell(named if channel else problem, index)
    return "; ".join(cells)


def _problem(cell: str, unit: str) -> Text | None:
    if not cell:
        return Text("A value is missing.")
    if _MORE_THAN_A_NUMBER.search(cell):
        return Text("Type one number, without a unit.")
    try:
        parse_row(cell, 1, unit)
    except ValueError as error:
        return Text("Not accepted: {cause}", cause=cause_of(error))
    return None
