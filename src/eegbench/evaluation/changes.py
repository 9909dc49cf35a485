"""How an evaluation differs from the one before it, and why."""

from dataclasses import dataclass
from datetime import datetime

from eegbench.language.text import Text


@dataclass(frozen=True)
class RowState:
    verdict: str
    value: float | None
    measured: float | None  # the reading behind `value`


@dataclass(frozen=True)
class RowChange:
    clause: str
    quantity: str
    label: Text
    channel: str | None
    point: str | None
    repeat: int
    unit: str | None
    measured_unit: str | None
    was: RowState
    now: RowState | None  # None where the row is no longer due


@dataclass(frozen=True)
class Change:
    evaluation: int  # the one that brought it
    at: datetime
    version: str  # of the release that computed that evaluation
    causes: tuple[Text, ...]  # new files, corrections and the reasons given
    verdict_was: str
    verdict: str
    rows_changed: int
    rows: tuple[RowChange, ...]  # the weightiest of them, changed verdicts first
