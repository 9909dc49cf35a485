"""The files for a LIMS: results.json in format 1, results.csv and junit.xml.

They are always in English, and the same outcome gives the same bytes.
"""

import csv
import io
import json
import math
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from operator import itemgetter
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from eegbench.documents.contents import invalid_because, validity
from eegbench.documents.findings import finding
from eegbench.documents.ranking import clause_titles, grouped
from eegbench.documents.wording import printable
from eegbench.evaluation.model import (
    ConditionMet,
    InstrumentUsed,
    MissingStep,
    Outcome,
    Result,
)
from eegbench.inputs.eut import Eut
from eegbench.planning.captures import Capture

FORMAT = 1
_DIGITS = 10  # significant; hides the last bits, in which two computers may differ
_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def results_document(outcome: Outcome) -> dict[str, Any]:
    """The content of results.json, as plain data."""
    lab, repair = outcome.rack.lab, outcome.repair
    return {
        "format": FORMAT,
        "standard": outcome.standard.name,
        "designation": outcome.standard.designation,
        "kind": outcome.kind,
        "verdict": outcome.verdict,
        "exit_code": outcome.exit_code,
        "reason": str(outcome.reason),
        "simulated": outcome.simulated,
        "partial": outcome.partial,
        "certificate_blocks": [str(cause) for cause in invalid_because(outcome)],
        "valid_until": _valid_until(outcome),
        "failed_channels": list(outcome.failed_channels),
        "undecided_channels": list(outcome.undecided_channels),
        "good_channels_needed": outcome.good_channels_needed,
        "decision_rule": outcome.decision_rule,
        "run_id": outcome.run_id,
        "job": outcome.job,
        "after": repair
        and {
            "run_id": repair.run_id,
            "evaluation": repair.evaluation,
            "verdict": repair.verdict,
            "repair": repair.work,
        },
        "eegbench_version": outcome.version,
        "evaluation": outcome.evaluation,
        "evaluated_by": outcome.evaluated_by,
        "procedure_revision": outcome.standard.revision,
        "operator": outcome.operator,
        "started": _iso(outcome.started),
        "finished": _iso(outcome.finished),
        "lab": {"name": lab.name or None, "accreditation": lab.accreditation},
        "eut": _eut(outcome.eut),
        "conditions": [_condition(each) for each in outcome.conditions],
        "instruments": [_instrument(each) for each in outcome.instruments],
        "routes": [
            {
                "name": name,
                "ratio": each.ratio,
                "certificate": each.certificate,
                "due": _iso(each.due),
            }
            for name, each in outcome.rack.routes.items()
            if name in outcome.routes
        ],
        "scope": [str(each) for each in outcome.scope],
        "remarks": [{"kind": each.kind, "text": str(each.text)} for each in outcome.remarks],
        "missing": [_missing(each) for each in outcome.missing],
        "captures": [_capture(each) for each in outcome.captures],
        "journal_sha256": outcome.journal_sha256,
        "results": [result_row(each) for each in outcome.results],
    }


def _capture(page: Capture) -> dict[str, Any]:
    """A filter that is off has no number."""
    filters = {"time_constant_s": page.time_constant_s, "low_pass_hz": page.low_pass_hz}
    return {
        "start_s": page.start_s,
        "stop_s": page.stop_s,
        **{key: None if each == math.inf else each for key, each in filters.items()},
        "sensitivity_uv_mm": page.sensitivity_uv_mm,
        "speed_mm_s": page.speed_mm_s,
        "channels": list(page.channels),
        "steps": list(page.steps),
        "export": page.export,
    }


def document_bytes(document: dict[str, Any]) -> bytes:
    """Strict JSON in UTF-8, with one field or one row on each line."""
    fields = ",\n".join(f"  {_encode(key)}: {_laid_out(value)}" for key, value in document.items())
    # A lone surrogate, from an undecodable argument, becomes its JSON escape.
    return f"{{\n{fields}\n}}\n".encode("utf-8", "backslashreplace")


def _laid_out(value: object) -> str:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        opening = f"{{{_encode(next(iter(value[0])))}: "  # which no encoded string can hold
        rows = _encode(value)[1:-1].replace(f", {opening}", f",\n    {opening}")
        return f"[\n    {rows}\n  ]"
    return _encode(value)


def result_row(result: Result) -> dict[str, Any]:
    limits = result.limits
    value = _number(result.value)
    if value is not None and result.value is not None and value != result.value:
        crossed = limits.admit(value) != limits.admit(result.value)
        value = float(result.value) if crossed else value
    limited = limits.lower is not None or limits.upper is not None
    return {
        "clause": result.clause,
        "quantity": result.quantity,
        "channel": result.channel,
        "point": result.point,
        "repeat": result.repeat,
        "value": value,
        "unit": result.unit,
        "lower": _number(limits.lower),
        "upper": _number(limits.upper),
        "uncertainty": _number(result.uncertainty),
        "verdict": result.verdict,
        "bound": result.bound,
        "measured": _number(result.measured),
        "measured_unit": result.measured_unit,
        "applied": _number(result.applied),
        "ideal": _number(result.ideal),
        "limit_source": limits.source if limited else None,
        "note": str(result.note) if result.note else None,
        "steps": list(result.steps),
    }


@lru_cache(maxsize=64)  # limits and uncertainties recur from row to row
def _number(value: float | None) -> float | None:
    if value is None or not math.isfinite(value):
        return None
    return float(f"{value:.{_DIGITS}g}") + 0.0  # the sum turns -0.0 into 0.0


def _iso(moment: date | None) -> str | None:
    return moment.isoformat() if moment else None


def _valid_until(outcome: Outcome) -> str | None:
    certified = outcome.verdict == "pass" and not invalid_because(outcome)
    period = validity(outcome) if certified else None
    return _iso(period.last_day) if period else None


def _eut(eut: Eut) -> dict[str, Any]:
    return {
        "manufacturer": eut.manufacturer,
        "model": eut.model,
        "serial": eut.serial,
        "type": eut.type,
        "country": eut.country,
        "customer": eut.customer,
        "software": eut.software.model_dump(),
        "channels": list(eut.channels),
    }


def _condition(condition: ConditionMet) -> dict[str, Any]:
    return {
        "key": condition.key,
        "value": _number(condition.value),
        "unit": condition.unit,
        "lower": _number(condition.limits.lower),
        "upper": _number(condition.limits.upper),
        "met": condition.met,
    }


def _instrument(instrument: InstrumentUsed) -> dict[str, Any]:
    return {
        "name": instrument.name,
        "maker": instrument.maker,
        "model": instrument.model,
        "serial": instrument.serial,
        "certificate": instrument.certificate,
        "due": _iso(instrument.due),
        "overdue": instrument.overdue,
        "accuracy_source": instrument.accuracy_source,
        "verified": instrument.verified,
    }


def _missing(step: MissingStep) -> dict[str, Any]:
    return {
        "step": step.number,
        "clauses": list(step.clauses),
        "description": str(step.description),
        "reason": str(step.reason),
    }


ROW_COLUMNS = (
    *("clause", "quantity", "channel", "point", "repeat", "value", "unit", "lower", "upper"),
    *("uncertainty", "verdict", "bound", "measured", "measured_unit", "ideal", "limit_source"),
    "note",
)
# Also after a semicolon, since that is where a spreadsheet splits cells in many countries.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")


def csv_bytes(document: dict[str, Any]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel misreads µ."""
    run = {
        "run_id": document["run_id"],
        "job": document["job"],
        "standard": document["standard"],
        "serial": document["eut"]["serial"],
        "run_verdict": document["verdict"],
        "simulated": document["simulated"],
        "partial": document["partial"],
    }
    identity = [_cell(each) for each in run.values()]
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow([*ROW_COLUMNS, *run])
    for cells in map(itemgetter(*ROW_COLUMNS), document["results"]):
        writer.writerow([_inert(c) if isinstance(c, str) else c for c in cells] + identity)
    return text.getvalue().encode("utf-8-sig")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return _inert(value)
    return str(value).lower() if isinstance(value, bool) else value


@lru_cache(maxsize=1024)
def _inert(text: str) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    return _FORMULA.sub(r"\1'", printable(text).replace("\n", " "))


_ROW_TAGS = {"fail": "failure", "undecided": "skipped"}
# A run with no verdict is an error, so that it never shows green.
_RUN_TAGS = {"fail": "failure", "incomplete": "error", "error": "error"}


def junit_bytes(outcome: Outcome) -> bytes:
    marks = [" (simulated)"] * outcome.simulated + [" (partial)"] * outcome.partial
    root = Element("testsuites", name=printable("".join([outcome.standard.designation, *marks])))
    root.append(_verdict_suite(outcome))
    titles = clause_titles(outcome)
    for clause, rows in grouped(outcome.results, lambda each: each.clause).items():
        suite = SubElement(root, "testsuite", name=printable(f"{clause} {titles[clause]}"))
        group = printable(f"{outcome.standard.name} {clause}".replace(".", "_"))
        suite.extend([_case(each, group) for each in rows])
    for each in (*root, root):
        _count(each, ("failures", "errors") if each is root else ("failures", "errors", "skipped"))
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _verdict_suite(outcome: Outcome) -> Element:
    suite = Element("testsuite", name="verdict")
    properties = SubElement(suite, "properties")
    for name, value in (
        ("run_id", outcome.run_id),
        ("job", outcome.job or ""),
        ("serial", outcome.eut.serial),
        ("verdict", outcome.verdict),
        ("simulated", str(outcome.simulated).lower()),
        ("partial", str(outcome.partial).lower()),
    ):
        SubElement(properties, "property", name=name, value=printable(value))
    group = printable(outcome.standard.name.replace(".", "_"))
    case = SubElement(suite, "testcase", classname=group, name="verdict")
    if tag := _RUN_TAGS.get(outcome.verdict):
        SubElement(case, tag, message=printable(str(outcome.reason)))
    return suite


def _case(result: Result, group: str) -> Element:
    parts = (result.quantity, result.channel, result.point, f"#{result.repeat}")
    case = Element("testcase", classname=group, name=printable(" ".join(filter(None, parts))))
    if tag := _ROW_TAGS.get(result.verdict):
        SubElement(case, tag, message=printable(str(finding(result))))
    return case


def _count(element: Element, totals: Sequence[str]) -> None:
    element.set("tests", str(sum(1 for _ in element.iter("testcase"))))
    for total in totals:
        element.set(total, str(sum(1 for _ in element.iter(total.removesuffix("s")))))


RESULTS = "results.json"
LIMS_FILES = (RESULTS, "results.csv", "junit.xml")


def lims_files(outcome: Outcome, results: bytes | None = None) -> dict[str, bytes]:
    """`results` is the results.json that was stored with the outcome."""
    results = results or document_bytes(results_document(outcome))
    contents = (results, csv_bytes(json.loads(results)), junit_bytes(outcome))
    return dict(zip(LIMS_FILES, contents, strict=True))
