"""From values, through the decision rule and the evidence rules, to rows with a verdict each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from eegbench.evaluation.decision import is_excused, row_verdict
from eegbench.evaluation.findings import (
    CHECK_THE_RACK,
    GENERAL_REMEDIES,
    CheckRows,
    Finding,
    Inquiry,
    Row,
    apply,
)
from eegbench.evaluation.model import Result, RowVerdict
from eegbench.evaluation.reference import Reference
from eegbench.evaluation.rules import RULES
from eegbench.evaluation.rules.readings import FAULTS
from eegbench.evaluation.values import Calculator, add_repeatability
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep, Wanted
from eegbench.planning.ways import in_doubt
from eegbench.procedure.check import INFO, Check
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.standard import Clause
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Reading

CORRECT_AFTERWARDS = Text(
    "If your laboratory has approved the filter correction, nothing need be recorded again. Turn "
    "it on in a copy of the run's rack file (`filter_correction = true under [lab]`), and correct "
    "the run with that (`eegbench amend`)."
)


@dataclass
class Rows:
    """The results, and what the findings about them mean for the whole run."""

    results: list[Result] = field(default_factory=list)
    lacking: dict[NumberedStep, Text] = field(default_factory=dict)  # evidence, and why
    unclear: dict[NumberedStep, Text] = field(default_factory=dict)  # on some channels
    again: set[NumberedStep] = field(default_factory=set)  # to be recorded
    withheld: list[Finding] = field(default_factory=list)  # those that withheld a verdict
    dead_routes: dict[str, None] = field(default_factory=dict)
    remedies: dict[Text, None] = field(default_factory=dict)  # but for the general ones
    deviations: list[Text] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)

    @property
    def rack_in_doubt(self) -> bool:
        return any(each.remedy == CHECK_THE_RACK for each in self.withheld)

    def note(self, finding: Finding, *, effective: bool) -> None:
        self.warnings += filter(None, [finding.warning])
        if finding.effect == "lacking":
            self.lacking = dict.fromkeys(finding.steps, finding.cause) | self.lacking
            self.again |= finding.steps if finding.again else set()
        if not effective:
            return
        if finding.remedy not in GENERAL_REMEDIES:
            self.remedies[finding.remedy] = None
        if finding.effect == "rack":
            self.dead_routes[finding.route] = None
        elif finding.effect.startswith("withholds"):
            self.withheld.append(finding)
        if finding.effect == "unusable" or finding.again:
            self.unclear |= dict.fromkeys(finding.steps, finding.cause)
        if finding.again:
            self.again |= finding.steps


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


def measured_rows(evidence: Evidence, rack: Rack, checks: Sequence[tuple[Clause, Check]]) -> Rows:
    calculator = Calculator(evidence, Reference(rack, evidence.history))
    inquiry = Inquiry(evidence, rack, list(_decided(evidence, calculator, checks)))
    apply(RULES, inquiry)
    rows = Rows(deviations=[*calculator.deviations])
    for finding in inquiry.findings:
        rows.note(finding, effective=finding in inquiry.effective)
    for each in inquiry.checks:
        numbers = tuple(map(evidence.number, each.steps))
        for row in each.rows.values():
            rows.results.append(_result(each.clause, row, numbers))
            foreseen = row.verdict == "undecided" and any(
                map(in_doubt, (each.check, row.found.check))
            )
            if each.check.way_out and not row.settled_by and (foreseen or is_excused(row.found)):
                ways = [way.text for way in evidence.programme.ways]
                sized = each.check.ideal_by and each.check.limits.half_width
                if sized and not evidence.programme.setup.filter_correction:
                    ways.append(CORRECT_AFTERWARDS)
                rows.remedies |= dict.fromkeys((*ways, each.check.way_out))
    return rows


def summaries_to_spell_out(evidence: Evidence, rack: Rack, numbered: NumberedStep) -> list[Wanted]:
    """The windows of a step that were summed up and do not pass, so each value must be typed."""
    attempt, names = evidence.attempt(numbered), dict[Measurand, dict[str, None]]()
    if not (attempt and any(row.highest for rows in attempt.rows.values() for row in rows)):
        return []
    checks = [(n, c) for n, c in evidence.programme.checks if c.reads[0].step == numbered.step]
    calculator = Calculator(evidence, Reference(rack, evidence.history))
    for each in _decided(evidence, calculator, checks):
        for name, row in each.rows.items():
            if row.found.summed_up and row.verdict in ("fail", "undecided"):
                names.setdefault(each.check.reads[0].measurand, {})[name] = None
    return [Wanted(each, tuple(channels), by_operator=True) for each, channels in names.items()]


def _decided(
    evidence: Evidence, calculator: Calculator, checks: Sequence[tuple[Clause, Check]]
) -> Iterator[CheckRows]:
    """Clause by clause, as a mean may leave out the channels that an earlier one has failed."""
    guard_band, lengths = (
        evidence.history.began.decision_rule == "guard-band",
        evidence.eut.source.lengths,
    )
    for number, alike in groupby(checks, key=lambda pair: pair[0].number):
        found = [(clause, check, list(calculator.values(check))) for clause, check in alike]
        add_repeatability([each for _, _, values in found for each in values])
        for clause, check, values in found:
            rows = {
                each.channel: Row(each, *row_verdict(each, guard_band=guard_band, lengths=lengths))
                for each in values
            }
            first = evidence.readings(check.reads[0])
            faulty = {n for n, r in first.items() if isinstance(r, Reading) and r.flaw in FAULTS}
            bad = (name for name, row in rows.items() if row.verdict == "fail" or name in faulty)
            calculator.failed.setdefault(number, set()).update(bad)
            steps = dict.fromkeys(evidence.programme.numbered(read.step) for read in check.reads)
            yield CheckRows(clause, check, tuple(steps), rows)


def _result(clause: Clause, row: Row, steps: tuple[int, ...]) -> Result:
    found, check = row.found, row.found.check
    return Result(
        clause.number,
        check.quantity.key,
        check.quantity.label,
        found.channel or None,
        check.point or None,
        check.repeat,
        found.value,
        check.quantity.unit or None,
        INFO if found.matched else check.limits,
        row.verdict,
        uncertainty=found.budget.expanded or None,
        bound=found.bound,
        measured=found.measured,
        measured_unit=check.reads[0].measurand.unit or None,
        ideal=check.ideal,
        curve_hz=check.curve_hz,
        note=row.note,
        steps=steps,
        budget=found.budget.lines,
        applied=found.applied,
        source=found.source,
        perfect=check.quantity.perfect,
        driven=check.driven,
    )
