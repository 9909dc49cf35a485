"""Asks the operator to read a step, at once or later."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from eegbench.evaluation.rows import summaries_to_spell_out
from eegbench.evaluation.rules.readings import Contradiction, contradictions
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep, Wanted
from eegbench.planning.wording import joined
from eegbench.procedure.measurands import Measurand
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.typed.form import ReadingForm, describe_recording
from eegbench.record.entries import Deferred, Typed, Withdrawn
from eegbench.record.folder import RunFolder
from eegbench.record.history import History
from eegbench.running.dialogue import Dialogue, Replan, choice
from eegbench.running.prompts import CORRECT, KEEP, LATER, REPEAT, Prompt, ReadingWanted


def unread(numbered: NumberedStep, history: History) -> list[Wanted]:
    """The readings of a recorded step that lack a value, or hold one that is still queried."""
    attempt = history.attempts.get(numbered.key)
    if attempt is None:
        return []
    lacking = []
    for wanted in numbered.asked:
        rows = attempt.rows.get(wanted.measurand.name, [])
        settled = {name: name not in row.doubtful for row in rows for name in row.values}
        if channels := tuple(name for name in wanted.channels if not settled.get(name)):
            lacking.append(replace(wanted, channels=channels))
    return lacking


def contradicted(
    numbered: NumberedStep, wanted: Wanted, evidence: Evidence
) -> dict[str, Contradiction]:
    """By channel, the first that this reading has a part in."""
    found: dict[str, Contradiction] = {}
    for name, each in contradictions(evidence, numbered):
        reads = ((value.read.step, value.read.measurand) for value in each.values)
        if name in wanted.channels and (numbered.step, wanted.measurand) in reads:
            found.setdefault(name, each)
    return found


def is_finished(numbered: NumberedStep, history: History) -> bool:
    """Whether the rack is done with a step."""
    attempt = history.attempts.get(numbered.key)
    if attempt is None or not history.came_after(numbered.key, numbered.follows):
        return False
    return attempt.deferred or not unread(numbered, history)


def ask_readings(numbered: NumberedStep, folder: RunFolder, dialogue: Dialogue) -> bool:
    """False if the operator wants the step again. What nobody answers goes on the worksheet."""
    attempt = folder.history.attempts.get(numbered.key)
    labelled = (
        folder.bundle.eut.on_paper or numbered.reviewable
    )  # in the margin, or by sync markers
    if dialogue.later and attempt and not attempt.deferred and not labelled:
        text = Text(
            "Label what was just recorded as step {number}.", number=attempt.recorded.number
        )
        dialogue.put(Prompt("label", "instruction", text), str)
    for wanted in unread(numbered, folder.history):
        decision = _settle_row(numbered, wanted, folder, dialogue)
        if decision == REPEAT:
            return False
        dialogue.remember(partial(_return_to_row, numbered, wanted, folder, dialogue))
        if decision == LATER:
            if attempt and not attempt.deferred:
                folder.append(Deferred(key=numbered.key))
            break
    return True


def read_deferred(folder: RunFolder, dialogue: Dialogue) -> None:
    """Ask again for what was put off, until the operator puts one off again."""
    with suppress(Replan):
        for numbered in folder.programme.steps:
            if not ask_readings(numbered, folder, dialogue):
                dialogue.forget()
            elif unread(numbered, folder.history):
                break
    dialogue.forget()


def read_begun(folder: RunFolder, dialogue: Dialogue) -> None:
    """Finish the steps of which some rows were typed, as a new recording would discard those."""
    for numbered in folder.programme.steps:
        attempt = folder.history.attempts.get(numbered.key)
        typed = (row for rows in attempt.rows.values() for row in rows) if attempt else ()
        by_hand = any(each.source == "operator" for each in typed)
        if by_hand and not is_finished(numbered, folder.history):
            with suppress(Replan):
                ask_readings(numbered, folder, dialogue)
            dialogue.forget()


def _settle_row(
    numbered: NumberedStep, wanted: Wanted, folder: RunFolder, dialogue: Dialogue
) -> str:
    decision = CORRECT
    while decision == CORRECT:
        decision = _ask_row(numbered, wanted, folder, dialogue, summary=True)
        if decision == KEEP and (each := _to_spell_out(numbered, wanted, folder)):
            decision = _ask_row(numbered, each, folder, dialogue)
        if decision == KEEP:
            decision = _reconcile(numbered, wanted, folder, dialogue)
    if decision == REPEAT:
        folder.append(Withdrawn(key=numbered.key, reason="operator"))
    return decision


def _reconcile(
    numbered: NumberedStep, wanted: Wanted, folder: RunFolder, dialogue: Dialogue
) -> str:
    """Query a row that contradicts earlier ones. Either may be wrong, so both are asked again."""
    found = contradicted(numbered, wanted, Evidence(folder))
    if not found:
        return KEEP
    attempt = folder.history.attempts[numbered.key]
    subject = ReadingWanted(attempt.recorded.number, wanted.measurand, wanted.channels)
    entry = attempt.rows[wanted.measurand.name][-1].model_copy(update={"doubtful": (*found,)})
    unit = ReadingForm(folder.programme, numbered, wanted.measurand).unit
    reasons = tuple(dict.fromkeys(each.cause for each in found.values()))
    decision = _query(entry, subject, unit, dialogue, reasons)
    earlier: dict[tuple[NumberedStep, Measurand], list[str]] = {}
    for name, each in found.items() if decision == CORRECT else ():
        for value in each.values:
            step = folder.programme.numbered(value.read.step)
            if value.read.source(folder.programme.setup.eut).scaled:  # so a person can read it
                earlier.setdefault((step, value.read.measurand), []).append(name)
    earlier.pop((numbered, wanted.measurand), None)
    for (step, measurand), names in earlier.items():
        again = replace(wanted, measurand=measurand, channels=tuple(names))
        while (reply := _ask_row(step, again, folder, dialogue)) == CORRECT:
            pass
        if reply == REPEAT:
            folder.append(Withdrawn(key=step.key, reason="operator"))
            raise Replan
    return decision


def _return_to_row(
    numbered: NumberedStep, wanted: Wanted, folder: RunFolder, dialogue: Dialogue
) -> None:
    decision = _settle_row(numbered, wanted, folder, dialogue)
    if decision == REPEAT:
        raise Replan
    if decision == LATER:
        folder.append(Deferred(key=numbered.key, reading=wanted.measurand.name))


def _to_spell_out(numbered: NumberedStep, wanted: Wanted, folder: RunFolder) -> Wanted | None:
    found = summaries_to_spell_out(Evidence(folder), folder.bundle.rack, numbered)
    return next((each for each in found if each.measurand == wanted.measurand), None)


def _how_to_sum_up(subject: ReadingWanted) -> list[Text]:
    if not subject.listed or subject.measurand.is_whole_number:
        return []
    confirm = Text("Check that the EUT's window lists every channel, and keep a picture of it.")
    if subject.worst_from is not None:
        nominal = figure(subject.worst_from, subject.measurand.unit, 4)
        return [
            confirm,
            Text(
                "It is enough to type the one value that is furthest from {nominal}.",
                nominal=nominal,
            ),
        ]
    lines = [
        confirm,
        Text("It is enough to type the lowest and the highest value, as in 21.5..22.4"),
    ]
    others = ", ".join(subject.channels[subject.listed :])
    return lines + [Text("After those, type the values of {names}.", names=others)] * bool(others)


def _ask_row(
    numbered: NumberedStep,
    wanted: Wanted,
    folder: RunFolder,
    dialogue: Dialogue,
    *,
    summary: bool = False,
) -> str:
    """With `summary`, a window of the EUT's own results may be summed up."""
    form = ReadingForm(folder.programme, numbered, wanted.measurand)
    number = folder.history.attempts[numbered.key].recorded.number
    subject = ReadingWanted(
        number,
        wanted.measurand,
        wanted.channels,
        listed=len(wanted.summarised(folder.bundle.eut)) if summary else 0,
        worst_from=form.worst_from,
        display=numbered.step.settings if dialogue.stored and numbered.reviewable else None,
    )
    prompt = Prompt(
        "reading",
        "readings",
        Text("Step {number}: {what}", number=number, what=wanted.measurand.how),
        (joined(describe_recording(numbered)), *_how_to_sum_up(subject)),
        form.unit,
        (LATER, REPEAT),
        subject,
    )

    def parse(text: str) -> str | Typed:
        if (word := text.casefold()) in prompt.choices:
            return word
        summed_up = form.summary(text, wanted, "") if subject.listed else None
        return summed_up or form.entry(form.parse(text, wanted.channels), text, "")

    reply = dialogue.put(prompt, parse)
    if reply is None:
        return LATER
    answer, entry = reply
    if isinstance(entry, str):
        return entry
    entry = entry.model_copy(update={"text": answer.text, "source": answer.source})
    folder.append(entry)
    if not entry.doubtful:
        return KEEP
    decision = _query(entry, subject, form.unit, dialogue)
    if decision == KEEP:
        folder.append(Typed(**entry.model_dump(exclude={"at", "doubtful"})))
    return decision


def _query(
    entry: Typed,
    subject: ReadingWanted,
    unit: str,
    dialogue: Dialogue,
    reasons: tuple[Text, ...] = (),
) -> str:
    prompt = Prompt(
        "doubt",
        "choice",
        Text(
            "Step {number}: the value for {channels} is implausible. Keep it, correct it, or "
            "repeat the step?",
            number=subject.step,
            channels=", ".join(entry.doubtful) or "EUT",
        ),
        reasons,
        unit=unit,
        choices=(KEEP, CORRECT, REPEAT),
        subject=replace(subject, doubtful=entry.doubtful, typed=entry.text),
    )
    reply = dialogue.put(prompt, choice(prompt))
    return LATER if reply is None else reply[1]
