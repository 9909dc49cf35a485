"""Corrects what was declared or answered, in one journal entry. The originals stay."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from eegbench.errors import InputError
from eegbench.evaluation.model import Outcome
from eegbench.inputs.eut import Eut, Features
from eegbench.inputs.files import Answers, parse_answers, parse_eut, parse_rack
from eegbench.inputs.toml_file import toml_table
from eegbench.language.text import Language, Text
from eegbench.planning.bundle import ANSWERS, EUT, FEATURES, LOGO_TYPES, RACK, Bundle, InputFile
from eegbench.planning.plan import Plan, make_plan
from eegbench.planning.programme import Programme
from eegbench.planning.schedule import Mark, Record
from eegbench.planning.wording import CONDITIONS
from eegbench.rack.addresses import LINK_KEYS
from eegbench.rack.drivers import find_drivers
from eegbench.record import entries as e
from eegbench.record.entries import Correction
from eegbench.record.folder import RunFolder
from eegbench.record.history import History
from eegbench.running.preliminaries import check_answers
from eegbench.running.readings import unread
from eegbench.workflow.issue import evaluations
from eegbench.workflow.issue.numbering import check_pattern
from eegbench.workflow.issue.publishing import Publication, publish, stated_reason
from eegbench.workflow.run.order import located

_WAITED_FOR = ("recovery_time", "hardware_time_constant", "time_constants", "low_pass")
_CALIBRATION = (
    *("certificate", "register_number", "due", "accuracy", "accuracy_floor", "correction"),
    *("frequency_accuracy", "distortion", "flatness", "level"),
    *("ratio", "input_resistance", "resistance", "capacitance"),
)


def amend(
    folder: RunFolder,
    reason: str,
    eut: InputFile | None = None,
    answers: InputFile | None = None,
    language: Language | None = None,
    *,
    rack: InputFile | None = None,
    seen: int | None = None,
) -> Publication:
    """`eut` and `rack` are whole files as they should have been; `answers` needs only corrections.

    Raises InputError, and changes nothing, if they cannot be used. What is already so adds nothing.
    """
    reason = stated_reason(reason)
    if eut is None and answers is None and rack is None:
        raise InputError(
            Text(
                "Give what is corrected: the EUT's details (`--eut`), the answers "
                "(`--answers`) or the rack's details (`--rack`)."
            )
        )
    folder.require_evaluation(seen)
    given = parse_answers(answers.data, str(answers.path)) if answers else Answers()
    old, history = folder.bundle, folder.history
    new = amended_bundle(folder, eut, answers, rack)
    try:
        plan = _plan(folder, new)
    except InputError as error:
        raise (located(error, blamed.path) if (blamed := eut or rack) else error) from None
    check_answers(given, plan.programme, str(answers.path) if answers else "")
    answered = list(_answered(given, plan.programme, history))
    corrections = [
        *eut_corrections(old, new),
        *_rack_corrections(old, new),
        *_answer_corrections(answered, history),
    ]
    if given.job and given.job != history.job:
        corrections.append(e.Correction(key="job", was=history.job or NOTHING, now=given.job))
    if corrections:
        before = evaluations.latest(folder)
        changed = {name: data for name, data in new.files.items() if data != old.files.get(name)}
        place = folder.name_of(folder.unused("amendments/{}"))
        inputs = folder.keep(changed, place)
        typed = _newly_typed(folder, plan.programme)
        hurried = _hurried(folder, plan, before.outcome) if before else ()
        entry = e.Amended(
            reason=reason,
            corrections=tuple(corrections),
            files=inputs | folder.keep({ANSWERS: answers.data} if answers else {}, place),
            inputs=tuple(inputs),
            answers=tuple(answered),
            job=given.job,
            withdrawn=tuple(key for key in hurried if key not in typed),
            deferred=typed,
            recordings=_reread(history, old.eut, new.eut),
        )
        if before:
            evaluations.adopt(folder, before)
        folder.append(entry)
    publication = publish(folder, language, reason if corrections else None)
    if corrections or publication.problem:
        return publication
    return replace(publication, problem=Text("Nothing differs, so nothing was amended."))


def amended_bundle(
    folder: RunFolder, eut: InputFile | None, answers: InputFile | None, rack: InputFile | None
) -> Bundle:
    old = folder.bundle
    files, stated = dict(old.files), Features()
    if rack:
        files |= _rack_files(old, rack)
    if eut:
        files[EUT] = eut.data
        waves = parse_eut(eut.data, str(eut.path)).waveforms
        for index, (name, file) in enumerate(waves.items()):
            kept = list(old.eut.waveforms.items())[index : index + 1] == [(name, file)]
            if not kept or (eut.path.parent / file).exists():
                files[f"waveform-{index + 1}.txt"] = eut.beside(f"waveforms.{name}", file).data
    if answers and (stated := parse_answers(answers.data, "").features).model_fields_set:
        files[FEATURES] = features_toml(files.get(FEATURES, b""), answers.data)
    new = Bundle.stored(files, folder.path)
    for key in sorted(stated.model_fields_set):
        if getattr(new.eut, key) != getattr(stated, key):
            raise InputError(
                Text(
                    "This feature is stated already (`features.{key}`). Correct it in the "
                    "EUT's details (`--eut`).",
                    key=key,
                )
            )
    return new


def _rack_files(old: Bundle, source: InputFile) -> dict[str, bytes]:
    """What was connected and switched cannot be corrected afterwards, as the steps rest on it."""
    rack = parse_rack(source.data, str(source.path))
    before, after = _flat(_meant(old.rack)), _flat(_meant(rack))
    tables = [
        {*each.instruments, *(f"routes.{n}" for n in each.routes)} for each in (old.rack, rack)
    ]
    fixed = sorted(tables[0] ^ tables[1]) or [
        key for key in before if before[key] != after[key] and not is_amendable(key)
    ]
    if fixed:
        raise InputError(
            Text(
                "{file}: it differs from the run's own rack file in {names}, on which the results "
                "depend. Only the lab's details and the calibration of a reference can be "
                "corrected. Start from a copy of the rack file in the run's folder.",
                file=str(source.path),
                names=", ".join(fixed),
            )
        )
    if rack.lab.certificate_pattern:
        check_pattern(rack.lab.certificate_pattern, str(source.path))
    if not (logo := rack.lab.logo) or logo == old.rack.lab.logo:
        return {RACK: source.data}
    if (suffix := Path(logo).suffix.lower()) not in LOGO_TYPES:
        path = str(source.path)
        raise InputError(
            Text("{path}: the lab's logo (`lab.logo`) must be a PNG, JPEG or SVG file.", path=path)
        )
    return {RACK: source.data, f"logo{suffix}": source.beside("lab.logo", logo).data}


def is_amendable(key: str) -> bool:
    """Of a rack file's key, with its table: "generator.correction"."""
    if key.startswith(("lab.", "ruler.")):
        return key != "lab.decision_rule"
    return key.rpartition(".")[2] in (*_CALIBRATION, *LINK_KEYS)


def _rack_corrections(old: Bundle, new: Bundle) -> Iterator[Correction]:
    was, now = (_flat(toml_table(each.files[RACK])) for each in (old, new))
    before, after = _flat(_meant(old.rack)), _flat(_meant(new.rack))
    for key in before:
        if before[key] != after[key]:
            yield Correction(key=f"rack.{key}", was=_shown(was.get(key)), now=_shown(now.get(key)))


def _plan(folder: RunFolder, bundle: Bundle) -> Plan:
    drivers = find_drivers(bundle.rack, bundle.rack_name)
    return make_plan(folder.resolve(bundle), bundle.rack, drivers)


def _answered(given: Answers, programme: Programme, history: History) -> Iterator[e.Answered]:
    """Those that differ. Each keeps the time at which it was first given."""
    standard, setup = programme.standard, programme.setup
    wanted: dict[str, tuple[str | None, float | None]] = {"operator": (given.operator, None)}
    for condition in standard.conditions(setup):
        if (value := getattr(given.conditions, condition.key)) is not None:
            text = f"{value:.6g} {CONDITIONS[condition.key][1]}"
            wanted[f"condition.{condition.key}"] = text, float(f"{value:.6g}")
    for each in standard.inspections(setup):
        for_all = given.inspection if each.expected is None else None
        wanted[f"inspection.{each.key}"] = given.inspections.get(each.key, for_all), None
    for key, (reply, value) in wanted.items():
        first, text = history.answers.get(key), (reply or "").strip()
        if not text or (first and (first.text == text if value is None else first.value == value)):
            continue
        first = first or e.Answered(key=key, prompt="", text="", source="")
        yield first.model_copy(update={"text": text, "value": value, "source": "amended"})


def _answer_corrections(answered: list[e.Answered], history: History) -> Iterator[e.Correction]:
    for each in answered:
        first = history.answers.get(each.key)
        yield e.Correction(key=each.key, was=first.text if first else NOTHING, now=each.text)


def _hurried(folder: RunFolder, plan: Plan, before: Outcome) -> tuple[str, ...]:
    """The recorded steps that now get a longer wait, and that gave no good result without it."""
    old, new = folder.bundle.eut, plan.programme.setup.eut
    if all(getattr(old, key) == getattr(new, key) for key in _WAITED_FOR):
        return ()  # only the marks have moved
    try:
        waited = _waits(_plan(folder, folder.bundle))
    except InputError:
        return ()
    attempts = folder.history.attempts
    unsettled = {n for r in before.results if r.verdict in ("fail", "undecided") for n in r.steps}
    unsettled |= {each.number for each in before.missing}
    return tuple(
        key
        for key, seconds in _waits(plan).items()
        if key in attempts and attempts[key].recorded.number in unsettled
        if seconds > waited.get(key, seconds) + 0.1
    )


def _waits(plan: Plan) -> Mapping[str, float]:
    """Before each step: since the last one ended, marks included."""
    waits, seconds = {}, 0.0
    for action in plan.actions:
        if isinstance(action, Mark | Record):
            seconds += action.settle_s
        if isinstance(action, Record):
            waits[action.numbered.key], seconds = seconds, 0.0
    return waits


def _newly_typed(folder: RunFolder, programme: Programme) -> tuple[str, ...]:
    """They can be read off the EUT's own recording, so the rack need not play them again.

    A simulated operator has forgotten what was shown, so there they are played again.
    """
    history = folder.history
    if history.began.simulated:
        return ()
    return tuple(each.key for each in programme.steps if unread(each, history))


def _reread(history: History, old: Eut, new: Eut) -> tuple[e.Imported, ...] | None:
    """The recordings, where they were read with a unit or rate from the EUT file that was wrong."""
    pairs = {
        "unit": (old.export_unit, new.export_unit),
        "rate_hz": (old.sample_rate, new.sample_rate),
    }
    reread = [
        each.model_copy(
            update={k: now for k, (was, now) in pairs.items() if getattr(each, k) == was}
        )
        if not each.live
        else each
        for each in history.recordings
    ]
    return None if reread == history.recordings else tuple(reread)


NOTHING = "-"


def eut_corrections(old: Bundle, new: Bundle) -> Iterator[Correction]:
    """Another spelling of the same value is none, but a feature that is now stated is one."""
    was, now = _written(old), _written(new)
    before, after = _flat(_meant(old.eut)), _flat(_meant(new.eut))
    for key in before | after:
        newly = key in Features.model_fields and (key in was) != (key in now)
        if before.get(key) != after.get(key) or newly:
            shown = (_shown(was.get(key, before.get(key))), _shown(now.get(key, after.get(key))))
            first = NOTHING if newly and key not in was else shown[0]
            yield Correction(key=f"eut.{key}", was=first, now=shown[1])
    for name, samples in new.waveforms.items():
        if old.waveforms.get(name, samples) != samples:
            file = new.eut.waveforms[name]
            yield Correction(key=f"eut.waveforms.{name}", was="its samples", now=f"those in {file}")


def features_toml(earlier: bytes, answers: bytes) -> bytes:
    """The features that were stated before, with those of an answers file over them."""
    features = toml_table(earlier) | toml_table(answers).get("features", {})
    lines = (
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in features.items()
    )
    return "".join(lines).encode()


def _written(bundle: Bundle) -> dict[str, Any]:
    files = bundle.files
    features = toml_table(files.get(FEATURES, b"")) | toml_table(files.get(ANSWERS, b"")).get(
        "features", {}
    )
    return _flat(features | toml_table(files[EUT]))


def _meant(table: Any) -> Any:
    if isinstance(table, BaseModel | dict):
        return {key: _meant(value) for key, value in dict(table).items()}
    return table


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = isinstance(value, Mapping)
        flat |= _flat(value, f"{prefix}{key}.") if inner else {f"{prefix}{key}": value}
    return flat


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value)) or NOTHING
    if isinstance(value, bool):
        return str(value).lower()
    return NOTHING if value is None else str(value)
