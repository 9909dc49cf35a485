"""Runs of the first release, which stored no evaluation: their results.json stands for one.

Every number and verdict comes from that file. The installed release lends only what the file
lacks: the wording to translate, the forms, and a row's budget where it still gives that row.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from eegbench.documents.lims import RESULTS
from eegbench.errors import BenchError
from eegbench.evaluation.evaluation import evaluate, with_pictures
from eegbench.evaluation.model import (
    ConditionMet,
    InstrumentUsed,
    MissingStep,
    Outcome,
    Result,
)
from eegbench.language.text import Text
from eegbench.planning.bundle import Bundle
from eegbench.planning.programme import Programme
from eegbench.planning.wording import CONDITIONS
from eegbench.procedure.check import Limits
from eegbench.procedure.standard import Remark, Standard, find_standard
from eegbench.record.codec import assembled
from eegbench.record.folder import RunFolder, digest
from eegbench.workflow.issue.differences import paired, same

Json = dict[str, Any]


def stored_results(folder: RunFolder) -> bytes | None:
    """None unless results.json is there as the journal has it."""
    with suppress(FileNotFoundError):
        data = (folder.path / RESULTS).read_bytes()
        if digest(data) == folder.history.documents.get(RESULTS):
            return data
    return None


def read(folder: RunFolder) -> tuple[Outcome, Programme, bytes] | None:
    if (data := stored_results(folder)) is None:
        return None
    stored = json.loads(data)
    bundle = folder.bundle_of(folder.history.began.files)
    programme = _programme(folder, bundle, stored)
    outcome = _outcome(stored, bundle, programme.standard, folder)
    if programme.steps and outcome.journal_sha256 == folder.evidence_sha256:
        with suppress(BenchError):
            outcome = _completed(outcome, evaluate(folder.under(programme)))
    return with_pictures(outcome, folder.under(programme)), programme, data


def _programme(folder: RunFolder, bundle: Bundle, stored: Json) -> Programme:
    """Today's, which is the nearest that there is to the one that was followed."""
    name, designation = stored["standard"], stored["designation"]
    standard = Standard(name, designation, _text(designation), ())
    with suppress(BenchError):
        standard = find_standard(name)
        return folder.resolve(bundle)
    setup = bundle.setup(stored["kind"])
    return Programme(standard, setup, (), (), (), stored["partial"])


def _outcome(stored: Json, bundle: Bundle, standard: Standard, folder: RunFolder) -> Outcome:
    plain = ("run_id", "job", "kind", "operator", "verdict", "simulated", "partial")
    rules = ("decision_rule", "good_channels_needed", "journal_sha256")
    attempts = folder.history.attempts.values()
    if stored["valid_until"]:  # it was certified, whatever kinds the standard certifies today
        standard = replace(standard, certifies=(stored["kind"],))
    return assembled(
        Outcome,
        **{key: stored[key] for key in (*plain, *rules)},
        version=stored["eegbench_version"],
        evaluation=1,
        evaluated_by=stored["eegbench_version"],
        standard=replace(standard, designation=stored["designation"]),
        eut=bundle.eut,
        rack=bundle.rack,
        started=datetime.fromisoformat(stored["started"]),
        finished=stored["finished"] and datetime.fromisoformat(stored["finished"]),
        reason=_text(stored["reason"]),
        failed_channels=tuple(stored["failed_channels"]),
        undecided_channels=tuple(stored["undecided_channels"]),
        results=tuple(map(_result, stored["results"])),
        conditions=tuple(map(_condition, stored["conditions"])),
        instruments=tuple(map(_instrument, stored["instruments"])),
        remarks=tuple(Remark(_text(each["text"]), each["kind"]) for each in stored["remarks"]),
        missing=tuple(map(_missing, stored["missing"])),
        certificate_blocks=tuple(map(_text, stored["certificate_blocks"])),
        routes=frozenset(name for each in attempts for name in each.recorded.routes),
    )


def _result(row: Json) -> Result:
    given = row | {
        "label": _text(row["quantity"].replace("_", " ").capitalize()),
        "limits": Limits(row["lower"], row["upper"], row["limit_source"] or "standard"),
        "note": row["note"] and _text(row["note"]),
        "steps": tuple(row["steps"]),
    }
    return assembled(Result, **given)


def _condition(row: Json) -> ConditionMet:
    label, limits = CONDITIONS[row["key"]][0], Limits(row["lower"], row["upper"])
    return assembled(ConditionMet, **row, label=label, limits=limits)


def _instrument(row: Json) -> InstrumentUsed:
    return assembled(InstrumentUsed, **row | {"due": row["due"] and date.fromisoformat(row["due"])})


def _missing(row: Json) -> MissingStep:
    words = (_text(row["description"]), _text(row["reason"]))
    return MissingStep(row["step"], tuple(row["clauses"]), *words)


def _text(english: str) -> Text:
    """It is translated if it is a whole message of the catalogues."""
    return assembled(Text, message=english.replace("{", "{{").replace("}", "}}"), values=())


def _completed(stored: Outcome, today: Outcome) -> Outcome:
    remarks = (each.text for each in today.remarks)
    notes = (each.note for each in today.results if each.note)
    known = {
        str(each): each for each in {today.reason, *today.certificate_blocks, *remarks, *notes}
    }
    labels = {(each.clause, each.quantity): each.label for each in today.results}

    def worded(texts: Iterable[Text]) -> tuple[Text, ...]:
        return tuple(known.get(str(each), each) for each in texts)

    def row(old: Result, new: Result | None) -> Result:
        label = new.label if new else labels.get((old.clause, old.quantity), old.label)
        old = replace(old, label=label, note=old.note and worded([old.note])[0])
        if new is None:
            return old
        agrees = same(old.value, new.value) and same(old.uncertainty, new.uncertainty)
        budget = new.budget if agrees else ()
        return replace(old, curve_hz=new.curve_hz, source=new.source, budget=budget)

    return replace(
        stored,
        reason=worded([stored.reason])[0],
        results=tuple(row(*pair) for pair in paired(stored.results, today.results)),
        remarks=tuple(replace(each, text=worded([each.text])[0]) for each in stored.remarks),
        certificate_blocks=worded(stored.certificate_blocks),
        suspected=today.suspected and stored.verdict == "incomplete",
    )
