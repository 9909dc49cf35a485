"""The outcome of a run: all that the documents and the console show."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from eegbench.inputs.eut import Eut
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.planning.captures import Capture
from eegbench.procedure.check import Limits
from eegbench.procedure.standard import Kind, Remark, Standard
from eegbench.readouts.pictures.source import PictureSource
from eegbench.readouts.reading import Trace

Verdict = Literal["pass", "fail", "error", "incomplete"]
RowVerdict = Literal["pass", "fail", "undecided", "info"]
EXIT_CODES: dict[Verdict, int] = {"pass": 0, "fail": 1, "error": 3, "incomplete": 4}


@dataclass(frozen=True)
class Contribution:
    """One line of an uncertainty budget, in the result's unit."""

    source: Text
    standard_uncertainty: float


@dataclass(frozen=True, slots=True)
class TraceSource:
    """Where a result's first reading was taken."""

    step_key: str
    channel: str
    points: tuple[tuple[float, float], ...] = ()  # (s, µV) that it was measured between


@dataclass(frozen=True, slots=True)
class Result:
    """The value and verdict of one check on one channel, or the verdict of one inspection."""

    clause: str
    quantity: str
    label: Text
    channel: str | None  # None for the EUT as a whole
    point: str | None
    repeat: int
    value: float | None  # None where it was not or could not be measured
    unit: str | None
    limits: Limits
    verdict: RowVerdict
    uncertainty: float | None = None  # expanded, about 95 %
    bound: Literal["at_least", "at_most"] | None = None
    measured: float | None = None  # the reading behind `value`
    measured_unit: str | None = None
    ideal: float | None = None
    curve_hz: float | None = None
    note: Text | None = None
    steps: tuple[int, ...] = ()
    budget: tuple[Contribution, ...] = ()
    applied: float | None = None  # what `measured` is compared with, in `measured_unit`
    source: TraceSource | None = None  # None for a typed reading
    perfect: float = 0.0  # as its quantity's
    driven: str | None = None  # as its check's


@dataclass(frozen=True)
class Picture:
    """The recorded trace behind a result, with the (s, µV) points that were measured on it."""

    trace: Trace
    points: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class ConditionMet:
    key: str
    label: Text
    value: float
    unit: str
    limits: Limits
    met: bool
    upper_excluded: bool = False


@dataclass(frozen=True)
class InstrumentUsed:
    name: str  # its table in the rack file
    maker: str
    model: str
    serial: str
    certificate: str | None
    due: date | None
    overdue: bool
    accuracy_source: Literal["certificate", "data sheet"] | None
    verified: bool  # False where its state cannot be read back


@dataclass(frozen=True)
class MissingStep:
    number: int
    clauses: tuple[str, ...]
    description: Text
    reason: Text
    again: bool = False  # only recording it again can settle it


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
    """How an evaluation differs from the one before it, and why."""

    evaluation: int  # the one that brought it
    at: datetime
    version: str  # of the release that computed that evaluation
    causes: tuple[Text, ...]  # new files, corrections and the reasons given
    verdict_was: str
    verdict: str
    rows_changed: int
    rows: tuple[RowChange, ...]  # the weightiest of them, changed verdicts first


@dataclass(frozen=True)
class Repair:
    """The run before a repair, as it stood when the run after it began."""

    work: str
    run_id: str
    evaluation: int | None
    started: datetime
    verdict: Verdict
    results: tuple[Result, ...]


def no_picture(result: Result) -> Picture | None:
    return None


@dataclass(frozen=True)
class Outcome:
    """The verdict of a run, with its reason and all its results.

    It is plain data, except for `picture`, which `with_pictures` restores to a stored outcome.
    """

    run_id: str
    version: str  # of eegbench, when the run began
    job: str | None
    standard: Standard
    kind: Kind
    eut: Eut
    rack: Rack
    operator: str | None
    started: datetime  # with the lab's time zone
    finished: datetime | None
    verdict: Verdict
    reason: Text  # the verdict in one sentence
    simulated: bool
    partial: bool
    decision_rule: Literal["simple", "guard-band"]
    good_channels_needed: int
    failed_channels: tuple[str, ...]
    undecided_channels: tuple[str, ...]
    results: tuple[Result, ...]
    conditions: tuple[ConditionMet, ...]
    instruments: tuple[InstrumentUsed, ...]
    remarks: tuple[Remark, ...]
    missing: tuple[MissingStep, ...]
    certificate_blocks: tuple[Text, ...]  # why no valid certificate or notice can be issued
    journal_sha256: str  # of the last journal entry that the results rest on
    picture: Callable[[Result], Picture | None] = field(
        default=no_picture, compare=False, repr=False
    )
    routes: frozenset[str] = frozenset()  # that the recorded steps used
    suspected: bool = False  # an error on all channels looks like the rack's or the export's
    scope: tuple[Text, ...] = ()  # what page 1 must say of what the verdict covers
    ways_out: tuple[Text, ...] = ()  # what would settle the rows whose verdict is withheld
    untested_channels: tuple[str, ...] = ()  # neither good nor bad: nothing on them was judged
    evaluation: int | None = None  # its number, once it is stored
    evaluated_by: str | None = None  # the release that computed it
    changes: tuple[Change, ...] = ()  # since the run's first verdict or value, oldest first
    chart: Callable[[], PictureSource | None] = field(
        default=lambda: None, compare=False, repr=False
    )
    repair: Repair | None = None  # this run is then the one as left
    captures: tuple[Capture, ...] = ()  # the pages of the EUT's viewer that are still to be brought

    @property
    def good_channels(self) -> tuple[str, ...]:
        not_good = {*self.failed_channels, *self.undecided_channels, *self.untested_channels}
        return tuple(name for name in self.eut.channels if name not in not_good)

    @property
    def exit_code(self) -> int:
        return EXIT_CODES[self.verdict]
