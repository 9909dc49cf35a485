"""A step: a stimulus as it must arrive at the input, its recording, and what is read from it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Literal

from eegbench.inputs import routes
from eegbench.inputs.eut import Eut
from eegbench.inputs.readouts import SourceKind
from eegbench.language.text import Text
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.settings import Settings

Shape = Literal["sine", "square", "triangle", "arbitrary"]


@dataclass(frozen=True)
class Waveform:
    """One period of an arbitrary wave. Samples lie in -1..1, the generator's full scale."""

    name: str  # letters and digits
    samples: tuple[float, ...] = field(compare=False, repr=False)
    origin: Literal["formula", "reconstructed", "supplied"] = field(
        default="formula", compare=False
    )


@dataclass(frozen=True)
class Stimulus:
    """A signal between each input and the reference, or on both for a common-mode route."""

    shape: Shape
    amplitude_uv: float  # peak to peak; for an arbitrary wave, the span of samples -1 to 1
    frequency_hz: float  # for an arbitrary wave, periods of the whole wave in a second
    waveform: Waveform | None = None
    triggered: bool = False  # one period for each pulse of the EUT's stimulator


def sine(amplitude_uv: float, frequency_hz: float) -> Stimulus:
    return Stimulus("sine", amplitude_uv, frequency_hz)


def square(amplitude_uv: float, frequency_hz: float) -> Stimulus:
    return Stimulus("square", amplitude_uv, frequency_hz)


def triangle(amplitude_uv: float, frequency_hz: float) -> Stimulus:
    return Stimulus("triangle", amplitude_uv, frequency_hz)


WHOLE_EUT = ""  # stands for a channel in a reading that belongs to no channel


@dataclass(frozen=True)
class Switch:
    """A change made while the step records, a third of the way through it.

    `route` replaces the step's route; `input_uv` is a DC level that the generator then applies;
    `polarization_mv` replaces the step's.
    """

    route: tuple[str, ...] | None = None
    input_uv: float | None = None
    polarization_mv: float | None = None


@dataclass(frozen=True)
class Step:
    """Equal steps are recorded once, for the longest of their times, whichever clauses ask."""

    stimulus: Stimulus | None
    settings: Settings
    seconds: float = field(compare=False)  # of settled recording
    _: KW_ONLY
    route: tuple[str, ...] = (routes.DIVIDER,)
    polarization_mv: float = 0.0
    repeat: int = 1
    switch: Switch | None = None
    # Lines for the operator beyond the settings; shown when these are set.
    instructions: tuple[Text, ...] = field(default=(), compare=False)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Kept, as a long run looks its steps up many thousand times."""
        return hash((self.stimulus, self.settings, self.route, self.polarization_mv, self.repeat))

    @property
    def last_polarization_mv(self) -> float:
        """Once any switch has been made."""
        switched = self.switch.polarization_mv if self.switch else None
        return self.polarization_mv if switched is None else switched

    def read(
        self,
        measurand: Measurand,
        channels: tuple[str, ...] | None = None,
        *,
        tests_filters: bool = False,
    ) -> "Read":
        return Read(self, measurand, channels, tests_filters)


@dataclass(frozen=True)
class Read:
    """What the EUT recorded, in the measurand's unit."""

    step: Step
    measurand: Measurand
    channels: tuple[str, ...] | None = None  # None: all. One channel serves every row of a check.
    tests_filters: bool = False  # an unfiltered export cannot give it

    def source(self, eut: Eut) -> SourceKind:
        """The first of the run's sources that can show it."""
        *others, person = eut.sources
        for each in others:
            held = not self.measurand.shown or (self.measurand.in_ink and each.lengths)
            if held and (each.filtered or not self.tests_filters):
                return each
        return person

    def can_be_shown(self, eut: Eut) -> bool:
        """Whether the run has a source for it."""
        return not self.measurand.sampled or self.source(eut).medium == "samples"

    @property
    def shows_signal(self) -> bool:
        """Whether it is the size of a stimulus that the channel is meant to record."""
        driven = self.step.stimulus is not None and routes.COMMON_MODE not in self.step.route
        return driven and self.measurand.size_of in ("stimulus", "part")

    @property
    def expected(self) -> float | None:
        """What a fault-free EUT reads, where the measurand can tell that from the step."""
        of_step = self.measurand.expected
        return of_step(self.step, self.measurand.part) if of_step else None

    def serving(self, channel: str) -> str:
        """The channel whose reading the row of `channel` takes."""
        return self.channels[0] if self.channels and len(self.channels) == 1 else channel


@dataclass(frozen=True)
class Mean:
    """The mean of a reading over the channels that gave one."""

    read: Read
    trimmed: bool = False  # without the highest and the lowest, so that one channel cannot sway it
    _: KW_ONLY
    without_failed: str = ""  # a clause: the channels that fail it are left out
    others: tuple[Read, ...] = ()  # the same reading of further channels, recorded as other groups

    @property
    def reads(self) -> tuple[Read, ...]:
        return (self.read, *self.others)


@dataclass(frozen=True)
class AppliedAmplitude:
    """The conventional true amplitude of the stimulus at the EUT's input, in µV."""

    step: Step


@dataclass(frozen=True)
class AppliedFrequency:
    """The conventional true frequency of the stimulus, in Hz."""

    step: Step


@dataclass(frozen=True)
class AppliedDistortion:
    """What the generator's own distortion adds to the EUT's, in percent.

    Its value is zero, since its phase is unknown. Its uncertainty is that of a rectangle.
    """


@dataclass(frozen=True)
class Impedance:
    """The magnitude of a route's component in Ω, from the rack file."""

    route: str
    frequency_hz: float = 0.0


@dataclass(frozen=True)
class Recognised:
    """A constant that is worked out from what the typical channel reads, such as a filter's effect.

    `work_out` takes each reading's median over the channels, or None where there is none. Beside
    the constant it may give a sentence, which the results list as a deviation.
    """

    reads: tuple[Read, ...]
    work_out: Callable[[tuple[float | None, ...]], tuple[float, Text | None]] = field(compare=False)


Input = (
    Read
    | Mean
    | Recognised
    | AppliedAmplitude
    | AppliedFrequency
    | AppliedDistortion
    | Impedance
    | float
)
