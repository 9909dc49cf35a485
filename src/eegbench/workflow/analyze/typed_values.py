"""Values that are typed after the run: on the worksheet, or in place of a picture's."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import count
from pathlib import Path
from statistics import median

from eegbench.disk import write_whole
from eegbench.errors import BenchError, InputError, cause_of
from eegbench.evaluation.model import Result
from eegbench.language.text import Language, Text
from eegbench.planning.programme import NumberedStep, Wanted
from eegbench.planning.wording import joined
from eegbench.procedure.step import WHOLE_EUT
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.locating.places import find_place
from eegbench.readouts.typed.form import ReadingForm, describe_recording
from eegbench.readouts.typed.rows import TypedCell
from eegbench.readouts.typed.worksheet import (
    ALL,
    FilledRow,
    WorksheetRow,
    read_worksheet,
    refusal,
    worksheet_csv,
)
from eegbench.record.entries import Typed
from eegbench.record.folder import RunFolder
from eegbench.running.dialogue import Dialogue
from eegbench.running.readings import ask_readings, contradicted, unread
from eegbench.workflow.analyze.repeats import holds_readings

_WITHOUT_THE_LINE = Text("Leave out the line's thickness.")


def write_worksheet(
    folder: RunFolder, evidence: Evidence, results: Sequence[Result], language: Language
) -> Path | None:
    """None if nothing is left to read. A worksheet that someone has filled in is left alone."""
    left = [
        (number, numbered, wanted)
        for number, numbered in _recorded(folder).items()
        for wanted in _to_read(numbered, evidence, results)
    ]
    exports: Sequence[Export] = ()
    if left and folder.history.recordings:
        with suppress(BenchError):  # an export that was lost is for `audit` to report
            exports = evidence.samples.exports
    rows = [_row(*each, folder, language, exports) for each in left]
    names = ("worksheet.csv" if n == 1 else f"worksheet-{n}.csv" for n in count(1))
    path = next(p for name in names if not (p := folder.path / name).exists() or _is_blank(p))
    if not rows:
        path.unlink(missing_ok=True)
        return None
    channels = dict.fromkeys(
        (*evidence.eut.channels, *(name for row in rows for name in row.channels))
    )
    write_whole(path, worksheet_csv(folder.history.began.run_id, tuple(channels), rows))
    return path


def _to_read(
    numbered: NumberedStep, evidence: Evidence, results: Sequence[Result]
) -> Iterator[Wanted]:
    """What has no value yet, is queried, or contradicts another value."""
    lacking = unread(numbered, evidence.history)
    with suppress(BenchError):  # an export that was lost is for `audit` to report
        lacking = [*evidence.to_type(numbered), *_summed_up_in_vain(numbered, evidence, results)]
    for wanted in evidence.typable(numbered):
        names = {n for each in lacking if each.measurand == wanted.measurand for n in each.channels}
        with suppress(BenchError):
            names.update(contradicted(numbered, wanted, evidence))
        if names:
            yield replace(wanted, channels=tuple(n for n in wanted.channels if n in names))


def _summed_up_in_vain(
    numbered: NumberedStep, evidence: Evidence, results: Sequence[Result]
) -> Iterator[Wanted]:
    """The windows that were summed up and left their rows undecided, so each value is needed."""
    attempt, number = evidence.attempt(numbered), evidence.number(numbered)
    if not attempt or not any(rows and rows[-1].highest for rows in attempt.rows.values()):
        return
    undecided = [each for each in results if each.verdict == "undecided" and number in each.steps]
    for _, check in evidence.programme.checks:
        first = check.reads[0]
        rows = attempt.rows.get(first.measurand.name, ())
        if first.step == numbered.step and rows and rows[-1].highest:
            own = (
                r for r in undecided if (r.quantity, r.point) == (check.quantity.key, check.point)
            )
            names = tuple(r.channel for r in own if r.channel and r.channel in rows[-1].highest)
            yield Wanted(first.measurand, names, by_operator=True)


def _row(
    number: int,
    numbered: NumberedStep,
    wanted: Wanted,
    folder: RunFolder,
    language: Language,
    exports: Sequence[Export],
) -> WorksheetRow:
    measurand = wanted.measurand
    unit = ReadingForm(folder.programme, numbered, measurand).unit
    parts = (*describe_recording(numbered), *_where(numbered, folder, exports), measurand.how)
    description = joined(parts).render(language)
    if unit == "mm" and measurand.unit == "µV":
        description += f" {_WITHOUT_THE_LINE.render(language)}"
    channels = tuple(name for name in wanted.channels if name != WHOLE_EUT)
    return WorksheetRow(number, measurand.name, description, unit, channels)


def _where(numbered: NumberedStep, folder: RunFolder, exports: Sequence[Export]) -> Iterator[Text]:
    """The step's time in the recording, by which it is found on the EUT's screen."""
    place = find_place(folder.history.attempts[numbered.key], exports, steady=True)
    if place and place.how != "live":
        piece = place.pieces[0]
        start, stop = (timedelta(seconds=round(each)) for each in (piece.start_s, piece.stop_s))
        number = next(n for n, each in enumerate(exports, 1) if each is piece.export)
        yield Text("{times} in export {number}", times=f"{start}–{stop}", number=number)


def worksheet_entries(folder: RunFolder, path: Path) -> list[Typed]:
    """Raises InputError, with every bad cell named, unless the whole worksheet can be used."""
    sheet, run_id = read_worksheet(path, folder.bundle.eut.channels), folder.history.began.run_id
    if sheet.run_id != run_id:
        raise InputError(
            Text(
                "{file}: this worksheet is of run {other}, not of {run}.",
                file=str(path),
                other=sheet.run_id,
                run=run_id,
            )
        )
    steps, rows, errors = _recorded(folder), [], []
    # A correction, or a later revision of the procedure, may no longer want a recorded step.
    unwanted = {each.recorded.number for each in folder.history.attempts.values()} - set(steps)
    for row in sheet.rows:
        try:
            if any(row.cells.values()) and row.step not in unwanted:
                rows.append(_entry(row, steps.get(row.step), folder))
        except ValueError as error:
            errors.append((row.number, cause_of(error)))
    if errors:
        raise refusal(path, errors)
    queried = decimal_errors(folder, [entry for entry, _ in rows])
    return [
        _querying(entry, set(names) - confirmed)
        for (entry, confirmed), names in zip(rows, queried, strict=True)
    ]


def _querying(entry: Typed, names: set[str]) -> Typed:
    doubtful = tuple(name for name in entry.values if name in names or name in entry.doubtful)
    return entry.model_copy(update={"doubtful": doubtful})


def _entry(
    row: FilledRow, numbered: NumberedStep | None, folder: RunFolder
) -> tuple[Typed, set[str]]:
    """With the channels whose value is confirmed."""
    if numbered is None:
        raise ValueError(Text("step {step} has not been recorded", step=row.step))
    typable = Evidence(folder).typable(numbered)
    wanted = next((each for each in typable if each.measurand.name == row.reading), None)
    if wanted is None:
        raise ValueError(
            Text("step {step} has no reading called {name}", step=row.step, name=repr(row.reading))
        )
    form = ReadingForm(folder.programme, numbered, wanted.measurand)
    filled = {name: text for name, text in row.cells.items() if text}
    if strange := [name for name in filled if name not in (ALL, *wanted.channels)]:
        raise ValueError(
            Text("step {step} is not read on {names}", step=row.step, names=", ".join(strange))
        )
    if set(filled) == {ALL} and (summary := form.summary(filled[ALL], wanted, "worksheet")):
        return summary, set()
    cells: dict[str, TypedCell] = {}
    for name in sorted(filled, key=lambda name: name != ALL):  # a channel's own cell wins
        try:
            cells |= form.parse(filled[name], wanted.channels if name == ALL else (name,))
        except ValueError as error:
            raise ValueError(
                Text("column {name}: {cause}", name=name, cause=cause_of(error))
            ) from None
    text = "; ".join(f"{name}={text}" for name, text in filled.items())
    confirmed = {name for name, cell in cells.items() if cell.confirmed}
    return form.entry(cells, text, "worksheet"), confirmed


def _recorded(folder: RunFolder) -> dict[int, NumberedStep]:
    """By the numbers that the operator wrote on the chart."""
    attempts = folder.history.attempts
    return {attempts[s.key].recorded.number: s for s in folder.programme.steps if s.key in attempts}


def _is_blank(path: Path) -> bool:
    with suppress(InputError):
        return not any(any(row.cells.values()) for row in read_worksheet(path).rows)
    return False


OFF = 5  # times the usual value, from which one may be a typing error
BORNE_OUT = 3  # a repeat within this factor shows that it is none
ALIKE = 0.25  # how near to a neighbour the corrected value must come


def decimal_errors(folder: RunFolder, sheet: Sequence[Typed]) -> Iterator[list[str]]:
    """For each row of the sheet, the channels whose decimal sign looks one place out.

    A query here holds up the verdict, so a value is not queried merely for being large. A true
    fault shows in the other repeats too, and moving its decimal sign does not give its neighbours'
    value.
    """
    steps = {each.key: replace(each.step, repeat=1) for each in folder.programme.steps}
    earlier = (
        row
        for attempt in folder.history.attempts.values()
        for rows in attempt.rows.values()
        for row in rows
        if row.key in steps
    )
    latest: dict[tuple[object, str], dict[str, dict[str, float]]] = {}  # by step, then channel
    for row in (*earlier, *sheet):
        repeats = latest.setdefault((steps[row.key], row.reading), {})
        repeats.setdefault(row.key, {}).update({n: v or 0.0 for n, v in row.values.items()})
    for row in sheet:
        repeats = latest[steps[row.key], row.reading]
        others = [values for key, values in repeats.items() if key != row.key]
        yield [
            name
            for name, value in row.values.items()
            if value
            and is_decimal_error(
                value,
                [each for channel, each in repeats[row.key].items() if channel != name],
                [each[name] for each in others if name in each],
                row.resolutions[name],
            )
        ]


def is_decimal_error(
    value: float, row: Sequence[float], repeats: Sequence[float], digit: float
) -> bool:
    """Against the rest of its row and its channel's repeats. A count has a `digit` of 0."""
    if not digit or not (repeats or len(row) > 1):
        return False
    if any(BORNE_OUT * each >= value for each in repeats):
        return False
    if value < OFF * max(median(repeats or row), 2 * min(digit, value / 10)) * (1 - 1e-9):
        return False
    return any(abs(value / 10 - each) <= ALIKE * each for each in (*row, *repeats))


def ask_unresolved(folder: RunFolder, dialogue: Dialogue, evidence: Evidence) -> None:
    """Ask for what the export or the pictures leave to a person. One answer may call for more."""
    for numbered in (each for each in folder.programme.steps for _ in range(2)):
        if wanted := [
            e for e in evidence.to_type(numbered) if e not in unread(numbered, folder.history)
        ]:
            ask_readings(replace(numbered, wanted=tuple(wanted)), folder, dialogue)


def corrected_value(folder: RunFolder, step: int, reading: str, channel: str, text: str) -> Typed:
    """`text` is as on the worksheet. The picture's own value stays in the run."""
    numbers = {each.recorded.number: key for key, each in folder.history.attempts.items()}
    numbered = next((e for e in folder.programme.steps if e.key == numbers.get(step)), None)
    if numbered is None:
        raise InputError(
            Text("{path} has no recorded step {step}.", path=str(folder.path), step=step)
        )
    wanted = {each.measurand.name: each for each in numbered.wanted}
    if reading not in wanted:
        raise InputError(
            Text(
                "Step {step} has no reading {reading}. It has {names}.",
                step=step,
                reading=reading,
                names=", ".join(wanted),
            )
        )
    channel = WHOLE_EUT if wanted[reading].channels == (WHOLE_EUT,) else channel
    if channel not in wanted[reading].channels:
        raise InputError(Text("Step {step} is not read on {channel}.", step=step, channel=channel))
    form = ReadingForm(folder.programme, numbered, wanted[reading].measurand)
    try:
        return form.entry(form.parse(text, (channel,)), f"{channel}={text}", "correction")
    except ValueError as error:
        raise InputError(
            Text(
                "Step {step}, {reading}, {channel}: {cause}.",
                step=step,
                reading=reading,
                channel=channel,
                cause=cause_of(error),
            )
        ) from None


def keep_values(folder: RunFolder, entries: list[Typed]) -> None:
    for entry in entries:
        if not holds_readings(folder.history, [entry]):
            folder.append(entry)
