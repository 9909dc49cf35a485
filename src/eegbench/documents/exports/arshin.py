"""An import file for FGIS Arshin, Russia's register of verifications (schema of 2022-12-21)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from eegbench.documents import particulars
from eegbench.documents.contents import Contents, designation, validity
from eegbench.documents.exports import LegalFile, add, serialized
from eegbench.documents.findings import failures_in_turn, finding
from eegbench.documents.ranking import grouped
from eegbench.documents.wording import Words, say
from eegbench.errors import InputError
from eegbench.evaluation.model import Outcome
from eegbench.language.figures import Figures, figure
from eegbench.language.text import Text

_NAMESPACE = "urn://fgis-arshin.gost.ru/module-verifications/import/2020-06-19"
_CONDITIONS = {"temperature": "temperature", "pressure": "pressure", "humidity": "hymidity"}  # sic
_TYPE_NUMBER = re.compile(r"\d+-\d\d")  # as against a number in the register of standards
_OF_A_UNIT = re.compile(
    r"\d\.\d\.\w{3}\.\d{4}\.\d{4}"
)  # as against an instrument that serves as one
STAMP_CODE = re.compile("[А-Я]{1,3}")
_NO_STICKER = Text(
    "No sticker's number is given (`--sticker`). The schema demands one for a pass, but "
    "the portal is said to accept a file without it."
)


@dataclass(frozen=True)
class VerificationMark:
    """Where the lab has put its mark."""

    sticker: str | None = None
    in_passport: bool = False
    on_instrument: bool = False


def arshin(contents: Contents, mark: VerificationMark) -> LegalFile:
    outcome, eut = contents.outcome, contents.outcome.eut
    if problems := list(_problems(outcome, mark)):
        raise InputError(Text.joined(problems))
    root = Element("g:application", {"xmlns:g": _NAMESPACE})
    result = add(root, "result")
    instrument = add(result, "miInfo/singleMI")
    add(instrument, "mitypeNumber", eut.type_approval)
    add(instrument, "manufactureNum", eut.serial)
    add(instrument, "modification", eut.model)
    add(result, "signCipher", outcome.rack.lab.stamp_code)
    if eut.customer:
        add(result, "miOwner", eut.customer)
    add(result, "vrfDate", outcome.started.date())
    if outcome.verdict == "pass" and (period := validity(outcome)):
        add(result, "validDate", period.last_day)
    add(result, "type", 1 if outcome.kind == "initial" else 2)
    add(result, "calibration", False)
    _conclusion(result, outcome, mark)
    add(result, "docTitle", _russian(designation(outcome.standard), 128))
    if outcome.operator:
        add(result, "metrologist", outcome.operator)
    _means(add(result, "means"), outcome)
    _conditions(add(result, "conditions"), outcome)
    restricted = particulars.is_restricted(outcome)
    scope = (particulars.statement(outcome).detail if restricted else (), *outcome.scope)
    if reduced := _russian(scope, 1024):
        add(result, "brief_procedure/characteristics", reduced)
    return LegalFile(serialized(root), tuple(_warnings(outcome, mark)))


def _problems(outcome: Outcome, mark: VerificationMark) -> Iterator[Text]:
    """Every detail that the file cannot do without, so that one correction serves for all."""
    eut, stamp = outcome.eut, outcome.rack.lab.stamp_code
    if not eut.type_approval:
        yield Text(
            "The EUT's number in the register of types (`type_approval`) is not stated. Add "
            "it to the EUT's details."
        )
    if not STAMP_CODE.fullmatch(stamp or ""):
        yield Text(
            "Give the code of the lab's verification stamp in the rack file (`stamp_code "
            "under [lab]`). It is one to three Cyrillic capitals."
        )
    if not (registered := _registered(outcome)):
        yield Text(
            "No instrument that was used has a number in the register of standards "
            "(`register_number`). Add it to the rack file."
        )
    if mark.sticker is not None and not re.fullmatch("[0-9]{11}", mark.sticker):
        yield Text("A sticker's number has 11 digits.")
    lengths = [("type_approval", eut.type_approval, 32), ("serial", eut.serial, 128)]
    lengths += [("model", eut.model, 128), ("customer", eut.customer, 512)]
    lengths += [("operator", outcome.operator, 128)]
    lengths += [("register_number", number, 32) for number, _ in registered]
    for key, value, most in lengths:
        if len(value or "") > most:
            yield Text(
                "{name} is longer than the {most} characters allowed. Shorten it.",
                name=key,
                most=most,
            )


def _warnings(outcome: Outcome, mark: VerificationMark) -> Iterator[Text]:
    if outcome.verdict == "pass" and mark.sticker is None:
        yield _NO_STICKER
    if outcome.verdict == "pass" and validity(outcome) is None:
        yield Text(
            "The EUT's verification interval (`interval_months`) is not stated, so the file "
            "has no date of expiry."
        )
    recorded = {each.key for each in outcome.conditions}
    for key in _CONDITIONS:
        if key not in recorded:
            yield Text(
                "The run did not record this condition, and the file says so: {name}.", name=key
            )
    entries = outcome.rack.instruments
    for used in outcome.instruments:
        entry = entries.get(used.name)
        if used.accuracy_source and not (entry and entry.register_number):
            yield Text(
                "{name} has no number in the register of standards (`register_number`), and "
                "is left out.",
                name=used.name,
            )


def _registered(outcome: Outcome) -> list[tuple[str, str]]:
    """The register number and the serial number of each instrument that has the first."""
    entries = outcome.rack.instruments
    return [
        (number, used.serial)
        for used in outcome.instruments
        if used.name in entries and (number := entries[used.name].register_number)
    ]


def _conclusion(result: Element, outcome: Outcome, mark: VerificationMark) -> None:
    if outcome.verdict == "fail":
        reasons = (outcome.reason, *map(finding, failures_in_turn(outcome)[:8]))
        add(result, "inapplicable/reasons", _russian(reasons, 1024))
        return
    fit = add(result, "applicable")
    if mark.sticker:
        add(fit, "stickerNum", mark.sticker)
    add(fit, "signPass", mark.in_passport)
    add(fit, "signMi", mark.on_instrument)


def _means(means: Element, outcome: Outcome) -> None:
    registered = _registered(outcome)
    by_type = [each for each in registered if _TYPE_NUMBER.fullmatch(each[0]) and each[1]]
    standards = dict.fromkeys(each[0] for each in registered if each not in by_type)
    kinds = grouped(standards, lambda number: "uve" if _OF_A_UNIT.fullmatch(number) else "mieta")
    for kind in sorted(kinds, reverse=True):
        listed = add(means, kind)
        for number in kinds[kind]:
            add(listed, "number", number)
    if by_type:
        listed = add(means, "mis")
        for number, serial in by_type:
            instrument = add(listed, "mi")
            add(instrument, "typeNum", number)
            add(instrument, "manufactureNum", serial)


def _conditions(element: Element, outcome: Outcome) -> None:
    values = {each.key: Figures(figure(each.value, each.unit)) for each in outcome.conditions}
    for key, name in _CONDITIONS.items():
        add(element, name, say(values.get(key, Text("not recorded")), "ru"))
    others = [each for each in outcome.conditions if each.key not in _CONDITIONS]
    if lines := [f"{say(each.label, 'ru')}: {say(values[each.key], 'ru')}" for each in others]:
        add(element, "other", _russian("; ".join(lines), 128))


def _russian(words: Words, most: int) -> str:
    said = " ".join(say(words, "ru").split())
    return said if len(said) <= most else f"{said[: most - 1]}…"
