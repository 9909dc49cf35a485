"""The source of readings that a person has typed, at a prompt or on a worksheet."""

import re
from collections.abc import Collection

from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Read
from eegbench.readouts.reading import Absent, ErrorTerm, Reading
from eegbench.readouts.source import Responses
from eegbench.readouts.typed.form import typed_per_mm
from eegbench.record.entries import Typed
from eegbench.record.folder import RunFolder

# The ruler is taken to be right within 0.1 mm up to 10 mm, and within 1 % beyond.
ERROR_MM, SHORT_MM, ERROR_SHARE = 0.1, 10.0, 0.01
# Cursors on a screen are taken to be placed within 0.1 µV and 0.2 ms. The crest and the zero line
# of a decay are judged by eye, which moves its time constant by up to 3 %.
CURSORS = {"µV": 0.1, "s": 0.2e-3, "ms": 0.2}
DECAY_SHARE = 0.03
NOT_TYPED = Absent(Text("The operator's reading has not been entered."))
QUERIED = Absent(
    Text('The typed value is implausible. Correct it, or confirm it with "!" after it.')
)
_MARKS, _SCALE = Text("Error of the ruler's marks"), Text("Error of the ruler's scale")
_PLACING = Text("Placing of the cursors (assumed)")
_IN_VOLTS = re.compile(r"\d\s*[^\W\d]{0,2}[vVвВ]\b(?!=)")
_ROOT_3, _ROOT_12 = 3**0.5, 12**0.5


class TypedSource:
    def __init__(self, folder: RunFolder) -> None:
        self._programme, self._history = folder.programme, folder.history
        self._eut = folder.programme.setup.eut

    def reading(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        """A flat trace and a size of 0 are one thing: a fault, or else the best of results."""
        row, measurand = self._latest_row(numbered, read, channel), read.measurand
        if row is None:
            return NOT_TYPED
        if channel in row.doubtful:
            return QUERIED
        value, digit, lost = row.values[channel], row.resolutions[channel], False
        if value is None and measurand.blank is not None:
            value, digit = measurand.blank, digit or float(measurand.unit == "µV")
        if value is None or (not value and read.shows_signal):
            return Reading(None, flaw="flat")
        if measurand.size_of == "residue" and value < digit / 2:
            value, lost = digit, True
        per_mm = typed_per_mm(self._eut, read, channel)
        half_range = (row.highest[channel] - value) / 2 if channel in row.highest else None
        return Reading(
            value + (half_range or 0.0),
            half_range=half_range,
            resolution=digit / _ROOT_12,
            upper_bound=lost,
            errors=_of_the_ruler(value, per_mm) if per_mm else _of_the_cursors(value, read),
            off_paper=bool(per_mm and _IN_VOLTS.search(row.text)),
        )

    def stands_in(self, numbered: NumberedStep, read: Read, channel: str) -> bool:
        """A person's value stands above one that was measured in a picture, or worked out."""
        return read.source(self._eut).typable and bool(self._latest_row(numbered, read, channel))

    def to_type(self, numbered: NumberedStep, read: Read) -> Collection[str]:
        return read.channels or self._eut.channels

    def responded(self, numbered: NumberedStep) -> tuple[Responses, Responses]:
        """Nobody is asked about sync markers: the sizes that are read before and after serve."""
        return {}, {}

    @property
    def used_a_ruler(self) -> bool:
        return any(
            typed_per_mm(self._eut, numbered.step.read(each.measurand), each.channels[0])
            for numbered in self._programme.steps
            if (attempt := self._history.attempts.get(numbered.key))
            for each in numbered.wanted
            if each.measurand.name in attempt.rows
        )

    def _latest_row(self, numbered: NumberedStep, read: Read, channel: str) -> Typed | None:
        rows = reversed(self._history.attempts[numbered.key].rows.get(read.measurand.name, ()))
        return next((row for row in rows if channel in row.values), None)


def _of_the_ruler(value: float, per_mm: float) -> tuple[ErrorTerm, ...]:
    """Its marks err differently in each reading, and its scale by the same share in all."""
    of_scale = ERROR_SHARE * max(value - SHORT_MM * per_mm, 0.0)
    return (
        ErrorTerm(_MARKS, ERROR_MM * per_mm / _ROOT_3, rectangular=True),
        ErrorTerm(_SCALE, of_scale / _ROOT_3, rectangular=True, shared=True),
    )


def _of_the_cursors(value: float, read: Read) -> tuple[ErrorTerm, ...]:
    """The EUT's own results are judged as it shows them, so they have no such error."""
    measurand = read.measurand
    largest = DECAY_SHARE * value if measurand.decays else CURSORS.get(measurand.unit, 0.0)
    return () if measurand.shown else (ErrorTerm(_PLACING, largest / _ROOT_3, rectangular=True),)
