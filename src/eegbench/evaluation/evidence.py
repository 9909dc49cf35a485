"""The readings of a run, from its recordings and from what the operator typed."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from eegbench.evaluation.behaviour.overload import Overload
from eegbench.evaluation.contradictions import contradiction
from eegbench.evaluation.ruler import per_mm, ruled
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep, by_operator
from eegbench.procedure.blanks import NOUGHT_IF_FLAT, shows_signal
from eegbench.procedure.step import Read
from eegbench.readouts.pictures.measuring.kept import KeptChart, as_reading
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.locating.places import Place, find_place
from eegbench.readouts.samples.measuring.estimates import Estimates
from eegbench.readouts.samples.measuring.reading import Reading, Trace
from eegbench.record.entries import Imported, Typed
from eegbench.record.folder import RunFolder
from eegbench.record.history import Attempt

_ROOT_12 = 12**0.5


@dataclass(frozen=True)
class Absent:
    """Why there is no reading."""

    reason: Text
    lacking: bool = True  # False where the evidence is there, but does not settle this channel


NOT_PLAYED = Absent(Text("The step has not been performed."))
NOT_EXPORTED = Absent(Text("The EUT's export has not been analysed."))
NOT_FOUND = Absent(Text("The step is not in the recordings."))
NOT_SCANNED = Absent(Text("The chart has not been analysed."))
NOT_RESOLVED = Absent(Text("The pictures do not give this reading. It is on the worksheet."))
NOT_TYPED = Absent(Text("The operator's reading has not been entered."))
QUERIED = Absent(
    Text('The typed value is implausible. Correct it, or confirm it with "!" after it.')
)


def open_export(folder: RunFolder, entry: Imported) -> Export:
    folder.verify(entry.files)
    recording = open_recording(folder.path / entry.path, unit=entry.unit, rate_hz=entry.rate_hz)
    return Export(recording, entry, folder.programme, folder.history)


class Evidence:
    """Each reading is taken once, when it is first asked for."""

    def __init__(self, folder: RunFolder, opened: Sequence[Export] = ()) -> None:
        """`opened` are exports that have been searched already."""
        self.programme, self.history = folder.programme, folder.history
        self.chart = KeptChart(folder)
        known = {export.entry.path: export for export in opened}
        self.exports = [
            known.get(entry.path) or open_export(folder, entry) for entry in self.history.recordings
        ]
        self._channels = self.programme.setup.eut.channels
        self._columns: dict[Read, dict[str, Reading | Absent]] = {}

    def attempt(self, numbered: NumberedStep) -> Attempt | None:
        return self.history.attempts.get(numbered.key)

    def plugged(self, numbered: NumberedStep) -> tuple[str, ...]:
        """The channels that were on the box during a step."""
        return numbered.step.settings.plugged or self.programme.setup.eut.channels

    def number(self, numbered: NumberedStep) -> int:
        """The number that the operator was shown, which a later release's order cannot change."""
        attempt = self.attempt(numbered)
        return attempt.recorded.number if attempt else numbered.number

    @cached_property
    def places(self) -> dict[NumberedStep, Place]:
        found = {}
        stated = {key for export in self.exports for key in export.entry.starts_s}
        for numbered in self.programme.steps:
            attempt = self.attempt(numbered)
            if attempt and (numbered.sampled or numbered.key in stated):
                steady = numbered.step.stimulus is not None and not numbered.step.switch
                if place := find_place(attempt, self.exports, steady=steady):
                    found[numbered] = place
        return found

    def trace(self, numbered: NumberedStep, channel: str) -> Trace | None:
        place = self.places.get(numbered)
        return place.trace(channel) if place else None

    def is_typed(self, read: Read) -> bool:
        """An exported average, given for its step, stands in for the EUT's own markers."""
        if read.step.settings.averaging and self.programme.numbered(read.step) in self.places:
            return False
        return by_operator(read, self.programme.setup.eut)

    def is_typed_in_volts(self, read: Read, channel: str) -> bool:
        """Rather than as a length on the paper of its step."""
        attempt = self.attempt(self.programme.numbered(read.step))
        row = attempt and _latest_row(attempt, read, channel)
        return bool(row and re.search("[vVвВ]", row.text))

    def readings(self, read: Read) -> Mapping[str, Reading | Absent]:
        """By channel."""
        if (column := self._columns.get(read)) is None:
            numbered = self.programme.numbered(read.step)
            attempt, channels = self.attempt(numbered), read.channels or self._channels
            if attempt is None:
                column = dict.fromkeys(channels, NOT_PLAYED)
            elif self.is_typed(read):
                column = {name: self._by_eye(attempt, read, name) for name in channels}
            elif self.programme.setup.eut.readout == "chart":
                column = {name: self._pictured(attempt, read, name) for name in channels}
            else:
                column = {name: self._estimated(numbered, read, name) for name in channels}
            self._columns[read] = column
        return column

    def absence(self, read: Read) -> Absent | None:
        """Why some channel has no reading, if one has none."""
        return next((r for r in self.readings(read).values() if isinstance(r, Absent)), None)

    @cached_property
    def overload(self) -> Overload:
        return Overload(self.places, self.history, self.exports)

    @cached_property
    def _estimates(self) -> Estimates:
        steps = {each.key: each for each in self.programme.steps}
        played = [steps[key] for key in self.history.attempts if key in steps]
        return Estimates(played, self.trace, self.programme.standard.estimators)

    def _by_eye(self, attempt: Attempt, read: Read, channel: str) -> Reading | Absent:
        programme, reading = self.programme, _typed(attempt, read, channel)
        if isinstance(reading, Absent):
            return reading
        numbered = programme.numbered(read.step)
        if found := contradiction(programme, self.history, numbered, read.measurand, channel):
            return Absent(found.reason, lacking=False)
        eut = programme.setup.eut
        return ruled(reading, per_mm(eut, read.step.settings, read.measurand, channel))

    def _pictured(self, attempt: Attempt, read: Read, channel: str) -> Reading | Absent:
        """A person's value stands above the picture's."""
        if _latest_row(attempt, read, channel):
            return _typed(attempt, read, channel)
        if self.chart.readings is None:
            return NOT_SCANNED
        value = self.chart.value(attempt, read.measurand.name, channel)
        return as_reading(value) if value.resolved else NOT_RESOLVED

    def _estimated(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        place = self.places.get(numbered)
        if place is None:
            return NOT_FOUND if self.exports else NOT_EXPORTED
        reading = self._estimates.reading(numbered, read.measurand, channel)
        if reading is None:
            return Absent(Text("Channel {channel} is not in the recording.", channel=channel))
        if self.overload.state(numbered, channel) == "saturated":
            return Reading(None, flaw="clipped")
        if place.shortened and not numbered.step.stimulus:
            return Reading(None, flaw="too_short")
        return reading


def _latest_row(attempt: Attempt, read: Read, channel: str) -> Typed | None:
    rows = reversed(attempt.rows.get(read.measurand.name, ()))
    return next((row for row in rows if channel in row.values), None)


def _typed(attempt: Attempt, read: Read, channel: str) -> Reading | Absent:
    """A flat trace and a size of 0 are one thing: a fault, or else the best of results."""
    row, key = _latest_row(attempt, read, channel), read.measurand.key
    if row is None:
        return NOT_TYPED
    if channel in row.doubtful:
        return QUERIED
    value, step = row.values[channel], row.resolutions[channel]
    if value is None and key in NOUGHT_IF_FLAT:
        value, step = 0.0, step or float(read.measurand.unit == "µV")
    if value is None or (not value and shows_signal(read)):
        return Reading(None, flaw="flat")
    if key == "residual" and value < step / 2:
        return Reading(step, resolution=step / _ROOT_12, upper_bound=True)
    return Reading(value, resolution=step / _ROOT_12)
