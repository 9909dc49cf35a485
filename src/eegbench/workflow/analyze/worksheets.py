"""The worksheet of a run: readings that are still to be typed, and their way back."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import count
from pathlib import Path

from eegbench.disk import write_whole
from eegbench.errors import BenchError, InputError, cause_of
from eegbench.inputs.rows import TypedCell
from eegbench.inputs.worksheet import (
    ALL,
    FilledRow,
    WorksheetRow,
    read_worksheet,
    refusal,
    worksheet_csv,
)
from eegbench.language.text import Language, Text
from eegbench.planning.programme import NumberedStep, Wanted
from eegbench.planning.wording import joined
from eegbench.procedure.step import WHOLE_EUT
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.locating.places import find_place
from eegbench.record.entries import Typed
from eegbench.record.folder import RunFolder
from eegbench.running.readings import contradicted, unread
from eegbench.running.typed import ReadingForm, describe_recording
from eegbench.workflow.analyze.decimal_slips import decimal_slips

_WITHOUT_THE_LINE = Text("Leave out the line's thickness.")


def write_worksheet(
    folder: RunFolder, language: Language, opened: Sequence[Export] = ()
) -> Path | None:
    """None if nothing is left to read. A worksheet that someone has filled in is left alone."""
    eut, evidence = folder.bundle.eut, Evidence(folder, opened)
    left = [
        (number, numbered, wanted)
        for number, numbered in _recorded(folder).items()
        for wanted in _to_read(numbered, evidence)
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
    channels = dict.fromkeys((*eut.channels, *(name for row in rows for name in row.channels)))
    write_whole(path, worksheet_csv(folder.history.began.run_id, tuple(channels), rows))
    return path


def _to_read(numbered: NumberedStep, evidence: Evidence) -> Iterator[Wanted]:
    """What has no value yet, is queried, or contradicts another value."""
    lacking = (*unread(numbered, evidence.history), *evidence.pictures.unresolved(numbered))
    channels = {each.measurand: each.channels for each in lacking}
    for wanted in numbered.wanted if evidence.eut.source.scaled else numbered.asked:
        names = set(channels.get(wanted.measurand, ()))
        with suppress(BenchError):  # an export that was lost is for `audit` to report
            names.update(contradicted(numbered, wanted, evidence))
        if names:
            yield replace(wanted, channels=tuple(n for n in wanted.channels if n in names))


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
    slips = decimal_slips(folder, [entry for entry, _ in rows])
    return [
        _querying(entry, set(names) - confirmed)
        for (entry, confirmed), names in zip(rows, slips, strict=True)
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
    typable = numbered.wanted if folder.bundle.eut.source.scaled else numbered.asked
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
