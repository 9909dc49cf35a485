"""Recomputes a run's whole outcome from its folder."""

from collections.abc import Sequence
from functools import partial

from eegbench.evaluation import circumstances
from eegbench.evaluation.certifying import certificate_blocks, is_simulated
from eegbench.evaluation.evidence import NOT_PLAYED, Evidence
from eegbench.evaluation.model import MissingStep, Outcome
from eegbench.evaluation.pictures import picture
from eegbench.evaluation.reference import Reference
from eegbench.evaluation.rows import Rows, inspection_results, measured_rows
from eegbench.evaluation.scope import scope
from eegbench.evaluation.verdict import Tally, by_the_evidence, by_the_rack, by_the_standard
from eegbench.inputs.rack import Rack
from eegbench.planning.conditions import outside_conditions
from eegbench.planning.wording import describe_step
from eegbench.readouts.samples.locating.exports import Export
from eegbench.record.folder import RunFolder


def evaluate(folder: RunFolder, opened: Sequence[Export] = ()) -> Outcome:
    """Changes nothing. `opened` are exports that have been searched already."""
    evidence = Evidence(folder, opened)
    programme, history, rack = folder.programme, folder.history, folder.bundle.rack
    began, ended, eut = history.began, history.ended, programme.setup.eut
    rows = _rows(evidence, rack)
    results = (*inspection_results(evidence), *rows.results)
    conditions = tuple(circumstances.conditions_met(evidence))
    tally = Tally.of(results, programme)
    error = ended.reason if ended and ended.how == "error" else None
    stopped = "" if ended is None else ended.reason if ended.how == "stopped" else None
    outside = outside_conditions(programme, {each.key: each.value for each in conditions})
    verdict, reason = (
        by_the_rack(error, rows)
        or by_the_evidence(outside, stopped, rows)
        or by_the_standard(tally, programme.remarks)
    )
    operator = history.answers.get("operator")
    return Outcome(
        run_id=began.run_id,
        version=began.version,
        job=began.job,
        standard=programme.standard,
        kind=began.kind,
        eut=eut,
        rack=rack,
        operator=operator.text if operator else None,
        started=began.at,
        finished=ended.at if ended and ended.how == "finished" else None,
        verdict=verdict,
        reason=reason,
        simulated=is_simulated(history),
        partial=programme.partial,
        decision_rule=began.decision_rule,
        good_channels_needed=tally.needed,
        failed_channels=tally.failed,
        undecided_channels=tally.undecided,
        untested_channels=tally.untested,
        results=results,
        conditions=conditions,
        instruments=(
            *circumstances.instruments_used(rack, history),
            *circumstances.ruler_used(evidence, rack),
        ),
        remarks=tuple(circumstances.remarks(evidence, rack, rows)),
        missing=() if verdict in ("pass", "fail") else _missing(evidence, rows),
        certificate_blocks=tuple(certificate_blocks(programme, history, rack)),
        journal_sha256=folder.evidence_sha256,
        chart=lambda: evidence.chart,
        picture=partial(picture, lambda: evidence),
        routes=frozenset(n for each in history.attempts.values() for n in each.recorded.routes),
        suspected=any(each.way_out is None for each in rows.suspicions),
        scope=tuple(scope(evidence)),
        ways_out=tuple(rows.ways_out),
    )


def _rows(evidence: Evidence, rack: Rack) -> Rows:
    programme, history = evidence.programme, evidence.history
    if history.ended_by_inspection(programme.standard.inspections(programme.setup)):
        return Rows()
    if not history.attempts:
        return Rows(lacking=dict.fromkeys(programme.steps, NOT_PLAYED.reason))
    guard_band = history.began.decision_rule == "guard-band"
    return measured_rows(
        evidence, Reference(rack, history), programme.checks, guard_band=guard_band
    )


def _missing(evidence: Evidence, rows: Rows) -> tuple[MissingStep, ...]:
    steps = (
        MissingStep(evidence.number(s), s.clauses, describe_step(s.step), why, s in rows.again)
        for s, why in (rows.unclear | rows.lacking).items()
    )
    return tuple(sorted(steps, key=lambda each: each.number))
