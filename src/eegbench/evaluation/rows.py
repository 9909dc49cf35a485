"""From findings to rows with a verdict each. A doubt about the rack leaves a row undecided."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from eegbench.evaluation.decision import is_excused, row_verdict
from eegbench.evaluation.evidence import Absent, Evidence
from eegbench.evaluation.judging import FAULTS, CheckValue, Judge, add_repeatability
from eegbench.evaluation.model import Result, RowVerdict
from eegbench.evaluation.open_short import open_short
from eegbench.evaluation.proof import Needs, Proof
from eegbench.evaluation.reference import Reference
from eegbench.evaluation.suspicion import Suspicion
from eegbench.evaluation.suspicions import find_suspicions
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.check import INFO, Check
from eegbench.procedure.standard import Clause


@dataclass
class Rows:
    results: list[Result] = field(default_factory=list)
    lacking: dict[NumberedStep, Text] = field(default_factory=dict)  # evidence, and why
    unclear: dict[NumberedStep, Text] = field(default_factory=dict)  # on some channels
    suspicions: dict[Suspicion, None] = field(default_factory=dict)  # that withheld a verdict
    again: set[NumberedStep] = field(default_factory=set)  # to be recorded
    not_arrived: dict[str, None] = field(default_factory=dict)  # routes
    unproven: dict[str, None] = field(default_factory=dict)
    ways_out: dict[Text, None] = field(default_factory=dict)
    deviations: list[Text] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)

    def withhold(self, suspicion: Suspicion, steps: Sequence[NumberedStep]) -> None:
        """Note why a row that was read from `steps` has no verdict."""
        self.suspicions[suspicion] = None
        if suspicion.way_out:
            self.ways_out[suspicion.way_out] = None
        for step in suspicion.steps.intersection(steps) if suspicion.again else ():
            self.unclear[step] = suspicion.text
            self.again.add(step)


def inspection_results(evidence: Evidence) -> Iterator[Result]:
    programme, history = evidence.programme, evidence.history
    for each in programme.standard.inspections(programme.setup):
        passed = history.passed(each)
        verdict: RowVerdict = "undecided" if passed is None else "pass" if passed else "fail"
        note = None
        if each.expected is not None and passed is not None:
            seen = history.answers[f"inspection.{each.key}"].text
            note = Text("Seen: {seen}. Expected: {expected}.", seen=seen, expected=each.expected)
        yield Result(
            each.clause, each.key, each.label, None, None, 1, None, None, INFO, verdict, note=note
        )


def measured_rows(
    evidence: Evidence,
    reference: Reference,
    checks: Sequence[tuple[Clause, Check]],
    *,
    guard_band: bool,
) -> Rows:
    judge, proof = Judge(evidence, reference), Proof(evidence, reference.rack)
    judged = list(_judged(judge, proof, checks, guard_band, evidence.programme.setup.eut.drawn))
    suspicions = find_suspicions(evidence, (check for _, check in checks))
    suspicions += open_short(evidence, reference.rack)
    rows = Rows(deviations=[*judge.left_out], warnings=[s.warning for s in suspicions if s.warning])
    # Once the rack is in doubt, so is every failure that the channels share.
    distrust = next((s.text for s in suspicions if s.withholds == "both" and not s.way_out), None)
    distrust = distrust or next(filter(None, (each.lost for each in judged)), None)
    for each in judged:
        steps = list(dict.fromkeys(evidence.programme.numbered(r.step) for r in each.check.reads))
        doubts = [s for s in suspicions if _touches(s, each.check, steps)]
        failures = sum(verdict == "fail" for _, verdict, _ in each.values)
        if distrust and failures >= 0.75 * len(each.values):
            doubts.append(Suspicion(distrust, frozenset(steps), withholds="fail"))
        _add(each, steps, doubts, proof, evidence, rows)
    _note_lacking_proofs(evidence, rows)
    return rows


@dataclass(frozen=True)
class _Judged:
    """A check's values with their verdicts and notes, before any is withheld."""

    clause: Clause
    check: Check
    needs: Needs
    values: list[tuple[CheckValue, RowVerdict, Text | None]]

    @property
    def lost(self) -> Text | None:
        """Why its results are void, if its stimulus is known not to have arrived."""
        for route in (name for name, proven in self.needs.routes.items() if proven is False):
            return Text("The stimulus did not arrive through routes.{route}.", route=route)
        return None


def _judged(
    judge: Judge,
    proof: Proof,
    checks: Sequence[tuple[Clause, Check]],
    guard_band: bool,
    drawn: bool,
) -> Iterator[_Judged]:
    """Clause by clause, as a mean may leave out the channels that an earlier one has failed."""
    for number, alike in groupby(checks, key=lambda pair: pair[0].number):
        found = [(clause, check, list(judge.findings(check))) for clause, check in alike]
        add_repeatability([each for _, _, findings in found for each in findings])
        for clause, check, findings in found:
            unread = all(each.absent for each in findings)
            needs = Needs((), {}) if unread else proof.needs(check)
            for each in findings:
                if each.value is not None and proof.is_dead(needs, each.channel):
                    each.fail(FAULTS["no_signal"])
            values = [(f, *row_verdict(f, guard_band=guard_band, drawn=drawn)) for f in findings]
            failed = judge.failed.setdefault(number, set())
            failed.update(each.channel for each, verdict, _ in values if verdict == "fail")
            yield _Judged(clause, check, needs, values)


def _add(
    judged: _Judged,
    steps: Sequence[NumberedStep],
    doubts: Sequence[Suspicion],
    proof: Proof,
    evidence: Evidence,
    rows: Rows,
) -> None:
    # An export that is known to be unusable cannot show that a stimulus never arrived.
    unusable = any(s.way_out and s.channels is None and s.withholds == "both" for s in doubts)
    for route, proven in judged.needs.routes.items():
        if proven is None or not (proven or unusable):
            (rows.unproven if proven is None else rows.not_arrived)[route] = None
    numbers, lost = tuple(map(evidence.number, steps)), None if unusable else judged.lost
    for finding, verdict, note in judged.values:
        if finding.absent:
            _note_absence(finding, finding.absent, steps[0], evidence, rows)
        doubt = _overriding(doubts, verdict, finding)
        if verdict == "pass":
            doubt = doubt or proof.gap(judged.needs, finding.channel)
        if lost and verdict != "info":
            verdict, note = "undecided", lost
        elif doubt:
            verdict, note = "undecided", doubt.text
            rows.withhold(doubt, steps)
        elif judged.check.way_out and is_excused(finding):
            rows.ways_out[judged.check.way_out] = None
        rows.results.append(_result(judged.clause, finding, verdict, note, numbers))


def _note_lacking_proofs(evidence: Evidence, rows: Rows) -> None:
    """A witness is missed only where a route is left unproven: a voltmeter may stand in for it."""
    for _, check in evidence.programme.checks:
        witnesses = [check.witness.read] if check.witness and rows.unproven else []
        for read in (*check.proofs, *witnesses):
            if (absent := evidence.absence(read)) and absent.lacking:
                rows.lacking.setdefault(evidence.programme.numbered(read.step), absent.reason)


def _note_absence(
    finding: CheckValue, absent: Absent, first: NumberedStep, evidence: Evidence, rows: Rows
) -> None:
    steps = [(evidence.programme.numbered(read.step), why) for read, why in finding.absences]
    for step, why in steps or [(first, absent)]:
        (rows.lacking if why.lacking else rows.unclear).setdefault(step, why.reason)


def _touches(suspicion: Suspicion, check: Check, steps: Sequence[NumberedStep]) -> bool:
    if suspicion.reads is not None and suspicion.reads.isdisjoint(check.reads):
        return False
    return not suspicion.steps.isdisjoint(steps)


def _overriding(
    doubts: Sequence[Suspicion], verdict: RowVerdict, finding: CheckValue
) -> Suspicion | None:
    if verdict == "info" or (finding.absent and finding.absent.lacking):
        return None
    spared = "fail" if verdict == "pass" else "pass"
    for each in doubts:
        if each.withholds != spared and (each.channels is None or finding.channel in each.channels):
            return each
    return None


def _result(
    clause: Clause,
    finding: CheckValue,
    verdict: RowVerdict,
    note: Text | None,
    steps: tuple[int, ...],
) -> Result:
    check = finding.check
    return Result(
        clause.number,
        check.quantity.key,
        check.quantity.label,
        finding.channel or None,
        check.point or None,
        check.repeat,
        finding.value,
        check.quantity.unit or None,
        check.limits,
        verdict,
        uncertainty=finding.budget.expanded or None,
        bound=finding.bound,
        measured=finding.measured,
        measured_unit=check.reads[0].measurand.unit or None,
        ideal=check.ideal,
        curve_hz=check.curve_hz,
        note=note,
        steps=steps,
        budget=finding.budget.lines,
        applied=finding.applied,
        source=finding.source,
    )
