"""The source of readings that holds pictures: what the run has read from them, as stored."""

from collections.abc import Collection
from functools import cached_property, lru_cache
from pathlib import Path

from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Read
from eegbench.readouts.pictures.measuring.lengths import NOT_ON_PAGES
from eegbench.readouts.pictures.tracing.stored import (
    ChartReadings,
    ChartValue,
    PageCorrection,
    StepValues,
)
from eegbench.readouts.reading import Absent, ErrorTerm, Reading
from eegbench.readouts.source import Responses
from eegbench.record.folder import RunFolder
from eegbench.record.history import Attempt

NOT_SCANNED = Absent(Text("The chart has not been analysed."))
NOT_RESOLVED = Absent(Text("The pictures do not give this reading. It is on the worksheet."))
_SCALE = Text("Error of the picture's scale")


class PictureSource:
    def __init__(self, folder: RunFolder) -> None:
        self.folder, self._entries = folder, tuple(folder.history.charts)

    def reading(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        if self.readings is None:
            return NOT_SCANNED
        found = self.value(self.folder.history.attempts[numbered.key], read.measurand.name, channel)
        if found.value is None:
            return Reading(None, flaw="flat") if found.flat else NOT_RESOLVED
        scale = (ErrorTerm(_SCALE, found.scale, shared=True),)
        return Reading(found.value, found.noise, found.resolution, found.upper_bound, errors=scale)

    def stands_in(self, numbered: NumberedStep, read: Read, channel: str) -> bool:
        return False

    def to_type(self, numbered: NumberedStep, read: Read) -> Collection[str]:
        channels = read.channels or self.folder.programme.setup.eut.channels
        return [name for name in channels if self.reading(numbered, read, name) is NOT_RESOLVED]

    def responded(self, numbered: NumberedStep) -> tuple[Responses, Responses]:
        step = self._step(self.folder.history.attempts[numbered.key])
        return step.responded if step else ({}, {})

    @cached_property
    def readings(self) -> ChartReadings | None:
        """None until pictures have been analysed."""
        entry = next((e for e in reversed(self._entries) if e.kind == "chart_readings"), None)
        if entry is None:
            return None
        return _parsed(self.file(entry.path), entry.files[entry.path])

    @cached_property
    def corrections(self) -> list[PageCorrection]:
        paths = (each.path for each in self._entries if each.kind == "chart_correction")
        return [PageCorrection.model_validate_json(self.file(each).read_bytes()) for each in paths]

    @cached_property
    def hashes(self) -> dict[str, str]:
        return {name: each for entry in self._entries for name, each in entry.files.items()}

    def file(self, name: str) -> Path:
        """Checked against its hash."""
        self.folder.verify({name: self.hashes.get(name, "")})
        return self.folder.path / name

    def value(self, attempt: Attempt, reading: str, channel: str) -> ChartValue:
        found = step.readings if (step := self._step(attempt)) else {}
        return found.get(reading, {}).get(channel) or ChartValue(why=NOT_ON_PAGES)

    def _step(self, attempt: Attempt) -> StepValues | None:
        """Pages from before a step was recorded again do not count for it."""
        step = self.readings.steps.get(attempt.recorded.key) if self.readings else None
        return step if step and step.recorded == attempt.recorded.at else None


@lru_cache(maxsize=2)
def _parsed(path: Path, _sha256: str) -> ChartReadings:
    return ChartReadings.model_validate_json(path.read_bytes())
