"""The verdict of each channel under each clause."""

from dataclasses import dataclass

from eegbench.documents.ranking import channels_of, clause_titles, grouped, verdict_of, worst
from eegbench.evaluation.model import Outcome, Result, RowVerdict
from eegbench.language.text import Text


@dataclass(frozen=True)
class VerdictCell:
    verdict: RowVerdict
    worst: Result


@dataclass(frozen=True)
class VerdictGrid:
    """`cells` is by clause and channel. The channel None stands for the EUT as a whole."""

    clauses: dict[str, Text]  # number to title
    channels: tuple[str | None, ...]
    cells: dict[tuple[str, str | None], VerdictCell]


def channel_grid(outcome: Outcome) -> VerdictGrid:
    groups = grouped(outcome.results, lambda each: (each.clause, each.channel or None))
    cells = {
        key: VerdictCell(verdict_of(rows, outcome), worst(rows)) for key, rows in groups.items()
    }
    whole = (None,) if any(channel is None for _, channel in cells) else ()
    return VerdictGrid(
        clause_titles(outcome), (*whole, *channels_of(outcome.results, outcome)), cells
    )
