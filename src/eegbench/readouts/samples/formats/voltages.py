"""What a channel's unit is worth in microvolts. A unit is never guessed."""

from contextlib import suppress
from dataclasses import dataclass, field

from eegbench.inputs.units import is_unit, microvolts_in
from eegbench.language.text import Text

# The code pages in which a micro sign or a Cyrillic unit turns up in headers.
_ENCODINGS = ("utf-8", "latin-1", "cp1251", "cp437", "cp866", "gbk", "cp932", "cp949", "big5")
_OTHER_UNITS = frozenset(("boolean", "bool", "bpm", "g", "mg", "deg", "k", "cmh2o", "l/min", "aru"))
_REMEDY = Text(
    "If you know the unit, such as uV, state it with the file (`--unit`) or in the EUT "
    "file (`export_unit`)."
)
NOT_A_VOLTAGE = Text("It is not a voltage, so it cannot be measured.")


@dataclass
class Units:
    """Resolves the units of one recording, and remembers what was assumed."""

    stated: str | None = None  # by the user, for channels whose unit is blank or unknown
    _assumed: int = field(default=0, init=False)
    _overruled: int = field(default=0, init=False)

    def scale(self, unit: str | bytes) -> tuple[float, Text | None]:
        """Microvolts in one `unit`, or else the problem."""
        spellings = _spellings(unit)
        stated_uv = microvolts_in(self.stated) if self.stated else None
        for spelling in spellings:
            if factor := microvolts_in(spelling):
                self._overruled += stated_uv not in (None, factor)
                return factor, None
        first = spellings[0]
        if is_unit(first) or first.casefold() in _OTHER_UNITS:
            return 0.0, NOT_A_VOLTAGE
        if stated_uv:
            self._assumed += 1
            return stated_uv, None
        if not first:
            return 0.0, Text("The file gives no unit for it. {remedy}", remedy=_REMEDY)
        shown = f' "{first}"' if first.isprintable() and len(first) <= 8 else ""
        return 0.0, Text("Its unit{shown} is not known. {remedy}", shown=shown, remedy=_REMEDY)

    @property
    def notes(self) -> list[Text]:
        notes = []
        if count := self._assumed:
            assumed = Text(
                "The stated unit, {unit}, is used for {count} {count:channel|channels} with a "
                "blank or unknown unit.",
                unit=self.stated or "",
                count=count,
            )
            notes.append(assumed)
        if count := self._overruled:
            overruled = Text(
                "The file's own unit, not the stated {unit}, is kept for {count} "
                "{count:channel|channels}.",
                unit=self.stated or "",
                count=count,
            )
            notes.append(overruled)
        return notes


def _spellings(unit: str | bytes) -> list[str]:
    """The unit as written, then as it would read had it been decoded with the wrong code page."""
    spellings = [unit] if isinstance(unit, str) else []
    with suppress(UnicodeEncodeError):
        data = unit.encode("cp1252") if isinstance(unit, str) else unit
        for encoding in _ENCODINGS:
            with suppress(UnicodeDecodeError):
                spellings.append(data.decode(encoding))
    if isinstance(unit, bytes):
        spellings += _spellings(spellings[0])
    return [each.strip(" \0\t()[]") for each in spellings]
