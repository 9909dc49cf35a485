"""The grid of clauses and channels, with room kept for the results that are still to come."""

from dataclasses import dataclass

from eegbench.documents.findings import finding
from eegbench.documents.grid import GridCell, channel_grid
from eegbench.documents.wording import VERDICTS, Words
from eegbench.language.text import Text
from eegbench.planning.programme import Programme
from eegbench.results.model import Outcome


@dataclass(frozen=True)
class Cell:
    tone: str  # a verdict, or "pending"
    words: Words


@dataclass(frozen=True)
class Row:
    clause: str
    title: Text
    cells: dict[str, Cell]  # by channel; "" is the EUT as a whole


@dataclass(frozen=True)
class GridView:
    channels: list[str]
    rows: list[Row]
    running: bool
    awaits_export: bool


def grid_view(outcome: Outcome, programme: Programme, *, running: bool) -> GridView:
    grid, eut = channel_grid(outcome), outcome.eut
    titles = grid.clauses | {clause.number: clause.title for clause, _ in programme.checks}
    channels = list(dict.fromkeys((*eut.channels, *filter(None, grid.channels))))
    unfinished = {clause for step in outcome.missing for clause in step.clauses}
    rows = []
    for clause, title in titles.items():
        cells = {
            channel or "": _cell(cell, pending=running or clause in unfinished)
            for (number, channel), cell in grid.cells.items()
            if number == clause
        }
        rows.append(Row(clause, title, cells or dict.fromkeys(eut.channels, _PENDING)))
    return GridView(channels, rows, running, running and eut.readout == "export")


_PENDING = Cell("pending", Text("Still to come"))


def _cell(cell: GridCell, *, pending: bool) -> Cell:
    """An open cell is undecided only where a measured value makes it so, or nothing is to come."""
    worst = cell.worst
    doubtful = worst.verdict == "undecided" and worst.value is not None
    if pending and cell.verdict == "undecided" and not doubtful:
        return _PENDING
    return Cell(cell.verdict, (VERDICTS[cell.verdict], finding(worst)))
