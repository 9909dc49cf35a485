"""A person's values in place of a picture's: for what it does not resolve, or reads wrongly."""

from dataclasses import replace

from eegbench.errors import InputError, cause_of
from eegbench.language.text import Text
from eegbench.procedure.step import WHOLE_EUT
from eegbench.readouts.pictures.measuring.kept import KeptChart
from eegbench.record.entries import Typed
from eegbench.record.folder import RunFolder
from eegbench.running.dialogue import Dialogue
from eegbench.running.readings import ask_readings
from eegbench.running.typed import ReadingForm
from eegbench.workflow.analyze.repeats import holds_readings


def ask_unresolved(folder: RunFolder, dialogue: Dialogue) -> None:
    kept = KeptChart(folder)
    for numbered in folder.programme.steps:
        if wanted := tuple(replace(each, by_operator=True) for each in kept.unresolved(numbered)):
            ask_readings(replace(numbered, wanted=wanted), folder, dialogue)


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
