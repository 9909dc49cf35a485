"""Findings about the evidence, the rules that yield them, and the function that applies them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeVar

from eegbench.evaluation.channels import Channels
from eegbench.evaluation.model import RowVerdict
from eegbench.evaluation.values import CheckValue
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.check import Check
from eegbench.procedure.controls import blank_reads
from eegbench.procedure.standard import Clause
from eegbench.procedure.step import Read
from eegbench.readouts.evidence import Evidence

T = TypeVar("T")
# No effect makes a pass.
Effect = Literal[
    "lacking",  # A reading is missing. The row has no value, and the run has no verdict.
    "unusable",  # The row has no value, and is undecided.
    "fails",  # The channel is at fault. The row has no value, and fails.
    "withholds",  # The row keeps its value, and is undecided.
    "withholds a pass",
    "withholds a fail",
    "rack",  # The row is undecided, and the run ends as a fault of the rack.
]

# The advice at the end of a run gives the commands for these remedies. It quotes any other.
SUPPLY = Text("Give the export, the pages or the typed value that is missing.")
RECORD_AGAIN = Text("Record the step again, or read it again.")
REPAIR = Text("Have the channel repaired.")
CHECK_THE_RACK = Text("Check the rack. If it has no fault, confirm that it was checked.")
GENERAL_REMEDIES = (SUPPLY, RECORD_AGAIN, REPAIR, CHECK_THE_RACK)


@dataclass(frozen=True, eq=False)
class Finding:
    cause: Text
    remedy: Text
    effect: Effect
    steps: frozenset[NumberedStep]  # It touches the rows that take a reading from one of these.
    _: KW_ONLY
    # With None the whole run has no verdict. Named channels are only not counted as good.
    channels: frozenset[str] | None = None
    reads: frozenset[Read] | None = None  # narrows it to the rows that take one of these
    check: Check | None = None  # It touches this check's rows alone, whatever its steps are.
    again: bool = False  # Its steps are to be recorded again, so they are listed as missing.
    warning: Text | None = None  # said even where it changes no row
    route: str = ""  # the one that is at fault, where that is known


@dataclass(slots=True)
class Row:
    """A value with its own verdict, and the finding that has the last word on it."""

    found: CheckValue
    own_verdict: RowVerdict
    note: Text | None
    settled_by: Finding | None = None

    @property
    def verdict(self) -> RowVerdict:
        return "undecided" if self.settled_by and self.own_verdict != "info" else self.own_verdict


@dataclass(eq=False)
class CheckRows:
    clause: Clause
    check: Check
    steps: tuple[NumberedStep, ...]  # that its readings are taken from
    rows: dict[str, Row]  # by channel

    @cached_property
    def blank(self) -> tuple[Read, ...]:
        """The readings that would pass on a blank trace."""
        return blank_reads(self.check)

    def passing(self) -> list[str]:
        return [name for name, row in self.rows.items() if row.verdict == "pass"]


@dataclass(eq=False)
class Inquiry:
    """What a rule may look at: the evidence, the rows, and what the rules before it found."""

    evidence: Evidence
    rack: Rack
    checks: Sequence[CheckRows]
    findings: list[Finding] = field(default_factory=list)
    effective: dict[Finding, None] = field(default_factory=dict)  # those that changed a row
    _shared: dict[object, Any] = field(default_factory=dict)

    @cached_property
    def reads(self) -> list[Read]:
        return list(dict.fromkeys(read for each in self.checks for read in each.check.reads))

    @cached_property
    def sampled(self) -> list[Read]:
        """The readings that were measured in samples."""
        return [read for read in self.reads if self.evidence.has_samples(read)]

    @cached_property
    def channels(self) -> Channels:
        return Channels(self.evidence)

    def shared(self, make: Callable[["Inquiry"], T]) -> T:
        """What several rules need, made when the first of them asks."""
        if make not in self._shared:
            self._shared[make] = make(self)
        made: T = self._shared[make]
        return made

    def step_of(self, read: Read) -> frozenset[NumberedStep]:
        return frozenset([self.evidence.programme.numbered(read.step)])


@dataclass(frozen=True)
class Rule:
    """The first paragraph of `find`'s docstring describes the rule in the manual."""

    find: Callable[[Inquiry], Iterable[Finding]]
    needs_samples: bool = False  # Otherwise readings from any source will do.
    waivable: bool = False  # It lapses once the operator has checked the rack and the export.


def apply(rules: Iterable[Rule], inquiry: Inquiry) -> None:
    """In order. The first finding that leaves a row without a verdict has the last word on it."""
    by_check = {id(each.check): [each] for each in inquiry.checks}
    checked = inquiry.evidence.history.rack_confirmed
    reported = inquiry.evidence.programme.reports_only
    for rule in rules:
        if (rule.waivable and checked) or (rule.needs_samples and not inquiry.sampled):
            continue
        for finding in list(rule.find(inquiry)):
            inquiry.findings.append(finding)
            for each in by_check[id(finding.check)] if finding.check else inquiry.checks:
                names = each.rows if finding.channels is None else finding.channels
                for name in names if _touches(finding, each) else ():
                    if name in each.rows and _changes(finding, each.rows[name], reported):
                        inquiry.effective[finding] = None


def _touches(finding: Finding, rows: CheckRows) -> bool:
    if finding.reads is not None and finding.reads.isdisjoint(rows.check.reads):
        return False
    return finding.check is not None or not finding.steps.isdisjoint(rows.steps)


def _changes(finding: Finding, row: Row, reported: bool) -> bool:
    """Applies the finding to the row, unless its effect does not bear on the row's verdict.

    In a run that only reports, the value is withheld, as there is no verdict to withhold.
    """
    effect, verdict = finding.effect, row.own_verdict
    if row.settled_by:
        return False
    if effect in ("lacking", "unusable", "fails"):
        if effect == "unusable" and verdict == "fail" and row.found.value is None:
            return False  # A fault of the channel outranks it.
        row.found.discard()
        if verdict != "info":
            row.own_verdict = "fail" if effect == "fails" else "undecided"
    elif reported and effect in ("withholds", "rack"):
        row.found.discard()
    elif verdict == "info" or effect == f"withholds a {'fail' if verdict == 'pass' else 'pass'}":
        return False
    row.note = finding.cause
    # A later rule may still show that the rack or the export made a trace unusable or faulty.
    row.settled_by = None if effect in ("unusable", "fails") else finding
    return True
