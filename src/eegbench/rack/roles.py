"""What the engine asks of each kind of instrument. A driver implements one role.

A method returns only once its settings have been read back. Any failure is a RackError that names
the instrument, and leaves the driver usable after `close` and `open`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, Generic, Literal, Protocol, TypeVar

from eegbench.inputs.rack import (
    CalibratedEntry,
    GeneratorEntry,
    InstrumentEntry,
    RelayEntry,
    SourceEntry,
)
from eegbench.language.text import Text
from eegbench.procedure.step import Shape, Waveform
from eegbench.rack.clock import Clock

EntryT = TypeVar("EntryT", bound=InstrumentEntry)


@dataclass(frozen=True)
class Wave:
    """A generator's setting, in volts into a high impedance."""

    shape: Shape | Literal["dc"]
    amplitude_v: float  # peak to peak; full scale for an arbitrary wave; the signed level for DC
    frequency_hz: float
    waveform: Waveform | None = None
    triggered: bool = False
    balanced: bool = False  # `amplitude_v` is then between two channels in anti-phase


@dataclass(frozen=True)
class HandSetting:
    """What a hand-operated instrument is to give: a wave, a DC level in volts, or nothing."""

    instrument: str
    output: Wave | float | None


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.maker, self.model, self.serial)))

    @property
    def simulated(self) -> bool:
        """Every instrument of the simulator that can give a serial number gives such a one."""
        return re.fullmatch(r"SIM\d+", self.serial) is not None

    def same_unit(self, other: "Identity") -> bool:
        """Firmware may be updated, and a serial number that was not given proves nothing."""
        serials = {each.serial.casefold() for each in (self, other)} - {"", "0"}
        return self.model.casefold() == other.model.casefold() and len(serials) < 2


@dataclass(frozen=True)
class Accuracy:
    """Largest errors by the data sheet."""

    percent: float
    floor_v: float = 0.0
    frequency_percent: float = 0.0


@dataclass(frozen=True)
class GeneratorLimits:
    """For one channel, into a high impedance."""

    least_v: float
    most_v: float
    lowest_hz: float = 1e-3
    highest_hz: float = 1e6
    channels: int = 1


class Wire(Protocol):
    """Carries bytes. Any method may raise any exception, as the libraries underneath do."""

    def write(self, data: bytes, timeout_s: float) -> None: ...

    def read(self, timeout_s: float) -> bytes:
        """What has come. Raises TimeoutError if nothing does; empty if the other end has gone."""

    def close(self) -> None: ...


# For the transcript: connecting, sent, received, the link broke, and any other trouble.
Direction = Literal["+", ">", "<", "x", "!"]


@dataclass(frozen=True)
class Context:
    """What the engine lends a driver."""

    name: str  # the instrument's table in the rack file, for messages
    clock: Clock
    log: Callable[[Direction, str], None]
    instruct: Callable[[Text, HandSetting], None]  # returns once the operator has done it
    warn: Callable[[Text | str], None] = lambda text: None
    # The rack's open wires by address, which boards on one bus share
    wires: dict[str, Wire] = field(default_factory=dict)
    replayed: Callable[[], Wire] | None = None  # connects to a transcript, not to the instrument


class Instrument(ABC, Generic[EntryT]):
    address_key: ClassVar[Literal["resource", "port"] | None] = "resource"  # the usual one
    by_hand: ClassVar[bool] = False
    replayable: ClassVar[bool] = False  # it honours `Context.replayed`
    binary: ClassVar[bool] = False  # it logs its traffic in hexadecimal
    change_s: ClassVar[float] = 0.005  # that one change of setting takes, for the plan
    model_known = True  # False once it has opened a model on the rack file's word alone

    def __init__(self, entry: EntryT, context: Context) -> None:
        """Touches nothing."""
        self.entry = entry
        self.context = context

    @abstractmethod
    def open(self) -> Identity:
        """Connect and check that this is the expected model. Changes no setting."""

    @abstractmethod
    def prepare(self) -> None:
        """Go to a known state, whatever the last user left: outputs off, relays open."""

    @abstractmethod
    def verify(self) -> None:
        """Read the state back, and raise unless it is still what was last set."""

    @abstractmethod
    def make_safe(self) -> bool:
        """Outputs off, relays open, within 1.5 s even on a broken link. Never raises or asks.

        True only if the safe state was read back.
        """

    @abstractmethod
    def close(self) -> None:
        """Drop the connection. Never raises."""

    def self_test(self) -> bool:
        """Run the instrument's own test and raise if it fails. False where it has none."""
        return False


class Generator(Instrument[GeneratorEntry]):
    # On the class, the widest of its family. `open` may narrow them to the model.
    limits: GeneratorLimits
    accuracy: Accuracy

    @classmethod
    def nearest(cls, wave: Wave) -> Wave:
        """What it would give in place of `wave`, if it has only certain levels."""
        return wave

    @classmethod
    def refusal(cls, wave: Wave) -> Text | str | None:
        """Why it cannot give a wave that is within `limits`, if it cannot."""
        return None

    def try_wave(self, wave: Wave) -> None:
        """Raise if `play` would, leaving the output off."""

    @abstractmethod
    def play(self, wave: Wave) -> None:
        """Give `wave`, never passing through a level above both the old and the new one."""

    @abstractmethod
    def retune(self, frequency_hz: float) -> None:
        """Change only the frequency of the running sine, as quickly as it can be done."""

    @abstractmethod
    def off(self) -> None: ...


class Relays(Instrument[RelayEntry]):
    address_key: ClassVar[Literal["resource", "port"] | None] = "port"
    reads_back = True  # `open` may find that it does not

    @abstractmethod
    def switch(self, closed: frozenset[int]) -> None:
        """Leave exactly these relays closed, counted from 0. Opens before it closes."""


class DcSource(Instrument[SourceEntry]):
    bipolar: ClassVar[bool] = True
    accuracy: Accuracy

    def try_level(self, volts: float) -> None:
        """Raise if `apply` would, leaving the output off."""

    @abstractmethod
    def apply(self, volts: float) -> None: ...

    @abstractmethod
    def off(self) -> None: ...


class Voltmeter(Instrument[CalibratedEntry]):
    accuracy: Accuracy

    @classmethod
    @abstractmethod
    def seconds_for(cls, wave: Wave) -> float | None:
        """How long `measure` takes, or None where it cannot measure such a wave."""

    def try_wave(self, wave: Wave) -> None:
        """Raise if it cannot be set up to measure such a wave."""

    @abstractmethod
    def measure(self, wave: Wave) -> float:
        """The real `amplitude_v` of a wave of this shape. Its own only chooses the range."""
