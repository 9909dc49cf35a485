"""A Digital Calibration Certificate, in PTB's schema 3.3.0 with D-SI quantities."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from eegbench.documents import particulars
from eegbench.documents.budgets import coverage_factor
from eegbench.documents.contents import Contents, validity
from eegbench.documents.exports import LegalFile, add, serialized
from eegbench.documents.findings import subject
from eegbench.documents.ranking import clause_titles, grouped
from eegbench.documents.wording import VERDICTS, Words, say
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.text import Text

NO_COUNTRY = "ZZ"  # which ISO 3166 leaves unassigned
_NOT_STATED = Text("Not stated")
_PREFIXES = {"p": "pico", "n": "nano", "µ": "micro", "m": "milli", "k": "kilo", "M": "mega"}
_UNITS = {
    **{"V": "volt", "A": "ampere", "Ω": "ohm", "s": "second", "Hz": "hertz", "m": "metre"},
    **{"Pa": "pascal", "F": "farad", "%": "percent", "dB": "decibel", "°C": "degreecelsius"},
    **{"min": "minute", "°": "degree"},
}


def dcc(contents: Contents, number: str, country: str | None) -> LegalFile:
    outcome = contents.outcome
    root = Element(
        "dcc:digitalCalibrationCertificate",
        {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si"},
        schemaVersion="3.3.0",
    )
    data = add(root, "administrativeData")
    software = add(data, "dccSoftware/software")
    _words(software, "name", "eegbench")
    add(software, "release", outcome.version)
    _core(add(data, "coreData"), contents, number, country)
    _item(add(data, "items/item"), outcome)
    lab = outcome.rack.lab
    laboratory = add(data, "calibrationLaboratory")
    if lab.accreditation:
        add(laboratory, "calibrationLaboratoryCode", lab.accreditation)
    _contact(add(laboratory, "contact"), lab.name, lab.address)
    people = add(data, "respPersons")
    for role, name in particulars.signers(contents):
        person = add(people, "respPerson")
        _words(add(person, "person"), "name", name or _NOT_STATED)
        add(person, "role", say(role))
    _contact(add(data, "customer"), outcome.eut.customer, None)
    _statements(add(data, "statements"), contents)
    _measurements(add(root, "measurementResults/measurementResult"), outcome)
    details = (
        (Text("Laboratory"), "lab.name", lab.name),
        (Text("Postal address"), "lab.address", lab.address),
        (Text("Customer"), "customer", outcome.eut.customer),
        (Text("The lab's country, for a DCC"), "--country", country),
    )
    warnings = (
        Text("{what} (`{key}`): it is not given, so the file says so.", what=what, key=key)
        for what, key, value in details
        if not value
    )
    return LegalFile(serialized(root), tuple(warnings))


def _words(parent: Element, path: str, words: Words) -> None:
    add(parent, f"{path}/content", say(words), lang="en")


def _contact(element: Element, name: str | None, address: str | None) -> None:
    _words(element, "name", name or _NOT_STATED)
    _words(element, "location/further", address or _NOT_STATED)


def _core(core: Element, contents: Contents, number: str, country: str | None) -> None:
    outcome = contents.outcome
    add(core, "countryCodeISO3166_1", country or NO_COUNTRY)
    add(core, "usedLangCodeISO639_1", "en")
    add(core, "mandatoryLangCodeISO639_1", "en")
    add(core, "uniqueIdentifier", number)
    _identification(add(core, "identifications"), "calibrationLaboratory", outcome.run_id, "Run")
    add(core, "beginPerformanceDate", outcome.started.date())
    add(core, "endPerformanceDate", (outcome.finished or outcome.started).date())
    add(core, "performanceLocation", "other")  # the EUT file has it as free text, if at all
    if contents.issue:
        add(core, "issueDate", contents.issue.issued.date())


def _identification(parent: Element, issuer: str, value: str, name: Words) -> None:
    element = add(parent, "identification")
    add(element, "issuer", issuer)
    add(element, "value", value)
    _words(element, "name", name)


def _item(item: Element, outcome: Outcome) -> None:
    eut = outcome.eut
    _words(item, "name", "Electroencephalograph")
    _words(item, "manufacturer/name", eut.manufacturer)
    add(item, "model", eut.model)
    known = add(item, "identifications")
    _identification(known, "manufacturer", eut.serial, Text("Serial number"))
    if eut.type_approval:
        _identification(known, "other", eut.type_approval, "Type approval")


def _statements(parent: Element, contents: Contents) -> None:
    outcome = contents.outcome
    conclusion = particulars.statement(outcome)
    verdict = add(parent, "statement", refType="basic_conformity")
    add(verdict, "norm", outcome.standard.designation)
    _words(verdict, "declaration", (conclusion.detail, *particulars.rule(outcome)))
    add(verdict, "conformity", outcome.verdict)
    if outcome.verdict == "pass" and (period := validity(outcome)):
        due = add(parent, "statement", refType="basic_recalibration")
        _words(due, "declaration", (Text("Valid until"), period.source))
        add(due, "date", period.last_day)
    said: list[tuple[Words, Text]] = [(outcome.scope, Text("Scope"))] if outcome.scope else []
    said += [(outcome.eut.location, Text("Place of verification"))] if outcome.eut.location else []
    said += [(each.text, particulars.REMARKS[each.kind]) for each in outcome.remarks]
    for words, label in said:
        statement = add(parent, "statement")
        _words(statement, "name", label)
        _words(statement, "declaration", words)


def _measurements(parent: Element, outcome: Outcome) -> None:
    _words(parent, "name", Text("Verification results"))
    method = add(parent, "usedMethods/usedMethod")
    _words(method, "name", outcome.standard.title)
    add(method, "norm", outcome.standard.designation)
    if outcome.instruments:
        _equipment(add(parent, "measuringEquipments"), outcome)
    if outcome.conditions:
        conditions = add(parent, "influenceConditions")
        for each in outcome.conditions:
            condition = add(conditions, "influenceCondition")
            _words(condition, "name", each.label)
            _real(add(condition, "data/quantity"), each.value, each.unit)
    results, titles = add(parent, "results"), clause_titles(outcome)
    for clause, rows in grouped(outcome.results, lambda each: each.clause).items():
        result = add(results, "result")
        _words(result, "name", Text("{clause} {label}", clause=clause, label=titles[clause]))
        _rows(add(result, "data"), rows)


def _equipment(parent: Element, outcome: Outcome) -> None:
    for used in outcome.instruments:
        element = add(parent, "measuringEquipment")
        _words(element, "name", f"{used.maker} {used.model}".strip() or _NOT_STATED)
        numbers = [
            ("manufacturer", used.serial, Text("Serial number")),
            ("other", used.certificate, Text("Calibration certificate")),
        ]
        if used.serial or used.certificate:
            known = add(element, "identifications")
            for issuer, value, name in numbers:
                if value:
                    _identification(known, issuer, value, name)


def _rows(data: Element, rows: Sequence[Result]) -> None:
    for row in rows:
        line = add(data, "list")
        _words(line, "name", f"{say(subject(row))}" + f" #{row.repeat}" * (row.repeat > 1))
        readings = {"basic_referenceValue": row.applied, "basic_measuredValue": row.measured}
        is_error = row.measured is not None and row.measured_unit != row.unit
        own = "basic_measurementError" if is_error and row.unit == "%" else "basic_measuredValue"
        for role, value in readings.items():
            if is_error and value is not None:
                reading = add(line, "quantity", refType=role)
                if role == own:  # a row has one measured value, such as its ratio in dB
                    del reading.attrib["refType"]
                    _words(reading, "name", Text("Reading"))
                _real(reading, value, row.measured_unit)
        judged = add(line, "quantity", refType=own)
        _words(judged, "name", row.label)
        _judged(judged, row)


def _judged(quantity: Element, row: Result) -> None:
    if row.bound or row.note:
        bound = {"at_least": "A lower bound.", "at_most": "An upper bound.", None: ""}[row.bound]
        _words(quantity, "description", (bound, row.note or ""))
    if row.value is None:
        _words(quantity, "noQuantity", VERDICTS[row.verdict])
    else:
        real = _real(quantity, row.value, row.unit)
        if real is not None and row.uncertainty and math.isfinite(row.uncertainty):
            expanded = add(real, "measurementUncertaintyUnivariate/expandedMU")
            add(expanded, "valueExpandedMU", f"{row.uncertainty:.6g}")
            add(expanded, "coverageFactor", f"{max(coverage_factor(row) or 2, 1):.2f}")
            add(expanded, "coverageProbability", 0.95)
    if row.verdict == "info":
        return
    conformity = add(quantity, "measurementMetaData/metaData", refType="basic_conformity")
    if row.verdict == "undecided":
        _words(conformity, "declaration", VERDICTS[row.verdict])
    else:
        add(conformity, "conformity", row.verdict)
    limits = {"Lower": row.limits.lower, "Upper": row.limits.upper}
    if ends := {end: limit for end, limit in limits.items() if limit is not None}:
        data = add(conformity, "data")
        for end, limit in ends.items():
            _real(add(data, "quantity", refType=f"basic_toleranceLimit{end}"), limit, row.unit)


def _real(quantity: Element, value: float, unit: str | None) -> Element | None:
    """In words where D-SI has no such unit, as a plug-in's may be."""
    if (spelt := _unit(unit or "")) is None:
        _words(quantity, "noQuantity", f"{value:.10g} {unit}")
        return None
    real = add(quantity, "si:real")
    add(real, "value", f"{value:.10g}")
    add(real, "unit", spelt)
    return real


def _unit(unit: str) -> str | None:
    if unit in ("", "count", "yes/no"):
        return r"\one"
    above, per, below = unit.partition("/")
    if per:
        first, second = _unit(above), _unit(below)
        return first and second and rf"{first}{second}\tothe{{-1}}"
    if unit in _UNITS:
        return f"\\{_UNITS[unit]}"
    if unit[0] in _PREFIXES and unit[1:] in _UNITS:
        return f"\\{_PREFIXES[unit[0]]}\\{_UNITS[unit[1:]]}"
    return None
