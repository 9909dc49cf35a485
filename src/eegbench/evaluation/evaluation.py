"""Recomputes a run's whole outcome from its folder."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from eegbench.evaluation import circumstances
from eegbench.evaluation.model import MissingStep, Outcome, Picture, Result
from eegbench.evaluation.rows import Rows, inspection_results, measured_rows
from eegbench.evaluation.verdict import Tally, by_the_evidence, by_the_rack, by_the_standard
from eegbench.inputs.rack import Rack
from eegbench.planning.conditions import outside_conditions
from eegbench.planning.wording import describe_step
from eegbench.readouts.evidence import NOT_PLAYED, Evidence
from eegbench.readouts.pictures.source import PictureSource
from eegbench.record.folder import RunFolder


def evaluate(folder: RunFolder, given: Evidence | None = None) -> Outcome:
    """Changes nothing. A caller that needs the readings too gives its own evidence."""
    evidence = given or Evidence(folder)
    programme, history, rack = folder.programme, folder.history, folder.bundle.rack
    began, ended, eut = history.began, history.ended, programme.setup.eut
    rows = _rows(evidence, rack)
    results = (*inspection_results(evidence), *rows.results)
    conditions = tuple(circumstances.conditions_met(evidence))
    tally = Tally.of(results, programme)
    error = ended.words if ended and ended.how == "error" else None
    stopped = "" if ended is None else ended.words if ended.how == "stopped" else None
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
        simulated=circumstances.is_simulated(history),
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
        certificate_blocks=tuple(circumstances.certificate_blocks(evidence, rack)),
        journal_sha256=folder.evidence_sha256,
        chart=lambda: evidence.pictures,
        picture=partial(_picture, lambda: evidence),
        routes=frozenset(n for each in history.attempts.values() for n in each.recorded.routes),
        suspected=rows.rack_in_doubt,
        scope=(*programme.scope, *([evidence.described()] if programme.checks else [])),
        ways_out=tuple(rows.remedies),
        captures=() if verdict == "fail" else evidence.to_capture(),
    )


def _rows(evidence: Evidence, rack: Rack) -> Rows:
    programme, history = evidence.programme, evidence.history
    if history.ended_by_inspection(programme.standard.inspections(programme.setup)):
        return Rows()
    if not history.attempts:
        return Rows(lacking=dict.fromkeys(programme.steps, NOT_PLAYED.reason))
    return measured_rows(evidence, rack, programme.checks)


def _missing(evidence: Evidence, rows: Rows) -> tuple[MissingStep, ...]:
    steps = (
        MissingStep(evidence.number(s), s.clauses, describe_step(s.step), why, s in rows.again)
        for s, why in (rows.unclear | rows.lacking).items()
    )
    return tuple(sorted(steps, key=lambda each: each.number))


def with_pictures(outcome: Outcome, folder: RunFolder) -> Outcome:
    """For a stored outcome. No recording is opened until a picture is asked for."""
    outcome = replace(outcome, chart=partial(PictureSource, folder))
    return replace(outcome, picture=partial(_picture, cache(lambda: Evidence(folder))))


def _picture(opened: Callable[[], Evidence], result: Result) -> Picture | None:
    if (source := result.source) is None:
        return None
    evidence = opened()
    numbered = next((each for each in evidence.samples.places if each.key == source.step_key), None)
    trace = evidence.samples.trace(numbered, source.channel) if numbered else None
    return Picture(trace, source.points) if trace else None
