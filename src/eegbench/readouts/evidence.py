"""The readings of a run. Each comes from the source that can show it, and is taken once."""

from collections.abc import Mapping

from eegbench.language.text import Text
from eegbench.planning.captures import Capture
from eegbench.planning.programme import NumberedStep, Wanted
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.step import Read
from eegbench.readouts.pictures.source import PictureSource
from eegbench.readouts.reading import Absent, Reading
from eegbench.readouts.samples.source import SampleSource
from eegbench.readouts.source import Responses, Source
from eegbench.readouts.typed.extremes import ExtremesSource
from eegbench.readouts.typed.source import TypedSource
from eegbench.record.folder import RunFolder
from eegbench.record.history import Attempt

NOT_PLAYED = Absent(Text("The step has not been performed."))


class Evidence:
    def __init__(self, folder: RunFolder, opened: SampleSource | None = None) -> None:
        """`opened` holds the run's samples, with what has been found in them already."""
        self.programme, self.history = folder.programme, folder.history
        self.eut = self.programme.setup.eut
        self.samples, self.pictures = opened or SampleSource(folder), PictureSource(folder)
        self.typed = TypedSource(folder)
        self._sources: dict[str, Source] = {
            "samples": self.samples,
            "pictures": self.pictures,
            "typed": self.typed,
            "extremes": ExtremesSource(self.programme, self.samples, self.typed),
        }
        self.captures = None
        if self.eut.source.stored_raw or self.history.captures:
            # Importing it takes half a second, which other runs are spared.
            from eegbench.readouts.pictures.captures.source import CaptureSource

            self.captures = CaptureSource(folder, self.samples, self.typed)
            self._sources["captures"] = self.captures
        self._columns: dict[Read, dict[str, Reading | Absent]] = {}

    def attempt(self, numbered: NumberedStep) -> Attempt | None:
        return self.history.attempts.get(numbered.key)

    def number(self, numbered: NumberedStep) -> int:
        """The number that the operator was shown, which a later release's order cannot change."""
        attempt = self.attempt(numbered)
        return attempt.recorded.number if attempt else numbered.number

    def readings(self, read: Read) -> Mapping[str, Reading | Absent]:
        """By channel."""
        if (column := self._columns.get(read)) is None:
            numbered = self.programme.numbered(read.step)
            channels = read.channels or self.eut.channels
            column = dict.fromkeys(channels, NOT_PLAYED)
            for name in channels if self.attempt(numbered) else ():
                column[name] = self._source(numbered, read, name).reading(numbered, read, name)
            self._columns[read] = column
        return column

    def values(self, read: Read, *, bounds: bool = False) -> dict[str, float]:
        """Of the channels on which something was seen, and with `bounds` of the others too."""
        return {
            name: each.value
            for name, each in self.readings(read).items()
            if isinstance(each, Reading) and each.value and (bounds or not each.upper_bound)
        }

    def absence(self, read: Read) -> Absent | None:
        """Why some channel has no reading, if one has none."""
        return next((r for r in self.readings(read).values() if isinstance(r, Absent)), None)

    def to_type(self, numbered: NumberedStep) -> list[Wanted]:
        """The readings of a recorded step that need a person's value, and have none that counts."""
        lacking: dict[Measurand, set[str]] = {}
        for read in self.programme.reads_of(numbered) if self.attempt(numbered) else ():
            for name in self._sources[read.source(self.eut).medium].to_type(numbered, read):
                untyped = isinstance(self.typed.reading(numbered, read, name), Absent)
                if untyped and not (
                    self.captures and self.captures.stands_in(numbered, read, name)
                ):
                    lacking.setdefault(read.measurand, set()).add(name)
        found = (
            Wanted(each.measurand, tuple(n for n in each.channels if n in names), by_operator=True)
            for each in numbered.wanted
            if (names := lacking.pop(each.measurand, None))
        )
        return [each for each in found if each.channels]

    def to_capture(self) -> tuple[Capture, ...]:
        """The pages of the EUT's viewer that are still to be captured."""
        return tuple(self.captures.wanted()) if self.captures else ()

    def typable(self, numbered: NumberedStep) -> list[Wanted]:
        """The readings of a step for which a person's value would count."""
        reads = self.programme.reads_of(numbered)
        typable = {each.measurand for each in reads if each.source(self.eut).typable}
        return [each for each in numbered.wanted if each.measurand in typable]

    def responded(self, numbered: NumberedStep) -> tuple[Responses, Responses]:
        """Which channels showed the sync marker before a step and after it, in any source."""
        before, after = dict[str, bool](), dict[str, bool]()
        for source in self._sources.values():
            for known, found in zip((before, after), source.responded(numbered), strict=True):
                known |= {name: known.get(name, True) and each for name, each in found.items()}
        return before, after

    def by_eye(self, read: Read) -> bool:
        """Whether a person was to read it, and no other source has taken their place."""
        return read.source(self.eut).by_eye and not self.has_samples(read)

    def has_samples(self, read: Read) -> bool:
        """Whether it was measured in samples, which the rules can look at too."""
        numbered = self.programme.numbered(read.step)
        return numbered in self.samples.places and self._source(numbered, read, "") is self.samples

    def described(self) -> Text:
        """What was verified, for page 1."""
        if self.eut.on_paper:
            return Text("Measured on the EUT's paper.")
        if self.eut.source.lengths:
            return Text("Measured on the EUT's printed or captured pages.")
        seen = [
            (clause.number, self.by_eye(read) or read.source(self.eut).reviewed)
            for clause, check in self.programme.checks
            for read in check.reads
        ]
        clauses = dict.fromkeys(number for number, on_screen in seen if on_screen)
        if all(on_screen for _, on_screen in seen):
            return Text("Measured on the EUT's screen.")
        if not clauses:
            return Text("Measured on the EUT's exported samples, not on its screen.")
        return Text(
            "Measured on the EUT's exported samples, with readings from its screen in {clauses}.",
            clauses=", ".join(clauses),
        )

    def _source(self, numbered: NumberedStep, read: Read, channel: str) -> Source:
        planned = self._sources[read.source(self.eut).medium]
        others = (each for each in self._sources.values() if each is not planned)
        return next((each for each in others if each.stands_in(numbered, read, channel)), planned)
