"""The verdict of each channel under each clause."""

from dataclasses import dataclass

from eegbench.documents.ranking import channels_of, clause_titles, grouped, verdict_of, worst
from eegbench.language.text import Text
from eegbench.results.model import Outcome, Result, RowVerdict


@dataclass(frozen=True)
class GridCell:
    verdict: RowVerdict
    worst: Result


@dataclass(frozen=True)
class Grid:
    """`cells` is by clause and channel. The channel None stands for the EUT as a whole."""

    clauses: dict[str, Text]  # number to title
    channels: tuple[str | None, ...]
    cells: dict[tuple[str, str | None], GridCell]


def channel_grid(outcome: Outcome) -> Grid:
    groups = grouped(outcome.results, lambda each: (each.clause, each.channel or None))
    cells = {key: GridCell(verdict_of(rows, outcome), worst(rows)) for key, rows in groups.items()}
    whole = (None,) if any(channel is None for _, channel in cells) else ()
    return Grid(clause_titles(outcome), (*whole, *channels_of(outcome.results, outcome)), cells)
