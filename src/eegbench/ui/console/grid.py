"""The grid of clauses and channels, with room kept for the results that are still to come."""

from dataclasses import dataclass

from eegbench.documents.findings import finding
from eegbench.documents.ranking import VerdictCell, channel_grid
from eegbench.documents.wording import VERDICTS, Words
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.text import Text
from eegbench.planning.programme import Programme
from eegbench.ui.console.words import WORDS


@dataclass(frozen=True)
class GridCell:
    tone: str  # a verdict, "begun" or "pending"
    words: Words


@dataclass(frozen=True)
class Row:
    clause: str
    title: Text
    cells: dict[str, GridCell]  # by channel; "" is the EUT as a whole


@dataclass(frozen=True)
class GridView:
    channels: list[str]
    rows: list[Row]
    running: bool
    awaits_export: bool

    @property
    def tones(self) -> set[str]:
        return {cell.tone for row in self.rows for cell in row.cells.values()}


_PENDING = GridCell("pending", WORDS["pending"])
_BEGUN = GridCell("begun", WORDS["begun"])


def grid_view(outcome: Outcome, programme: Programme, *, running: bool) -> GridView:
    grid, eut = channel_grid(outcome), outcome.eut
    titles = grid.clauses | {clause.number: clause.title for clause, _ in programme.checks}
    channels = list(dict.fromkeys((*eut.channels, *filter(None, grid.channels))))
    unfinished = {clause for step in outcome.missing for clause in step.clauses}
    begun = {(each.clause, each.channel or None) for each in outcome.results if is_settled(each)}
    rows = []
    for clause, title in titles.items():
        cells = {
            channel or "": _cell(cell, running or clause in unfinished, (clause, channel) in begun)
            for (number, channel), cell in grid.cells.items()
            if number == clause
        }
        rows.append(Row(clause, title, cells or dict.fromkeys(eut.channels, _PENDING)))
    return GridView(channels, rows, running, running and eut.source.files == "export")


def is_settled(result: Result) -> bool:
    """False for a result that only holds the place of one to come."""
    return result.verdict in ("pass", "fail") or result.value is not None


def _cell(cell: VerdictCell, pending: bool, begun: bool) -> GridCell:
    """An open cell is undecided only where a measured value makes it so, or nothing is to come."""
    worst = cell.worst
    doubtful = worst.verdict == "undecided" and is_settled(worst)
    if pending and cell.verdict == "undecided" and not doubtful:
        return _BEGUN if begun else _PENDING
    return GridCell(cell.verdict, (VERDICTS[cell.verdict], finding(worst)))
