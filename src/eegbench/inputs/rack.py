"""The rack file: the lab, its instruments and the relays that each route closes."""

import re
from contextlib import suppress
from datetime import date
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from eegbench.inputs.numbers import plain
from eegbench.inputs.quantities import PLAIN_NUMBER, quantity
from eegbench.inputs.toml_file import TomlTable
from eegbench.language.text import Text

Correction = Annotated[float, quantity("%", within=(-20, 20))]
Tolerance = Annotated[float, quantity("%", within=(0, 50))]
Volts = Annotated[float, quantity("V"), Field(ge=0)]
Ohms = Annotated[float, quantity("Ω"), Field(gt=0)]
Farads = Annotated[float, quantity("F"), Field(gt=0)]
Celsius = Annotated[float, quantity("°C", within=(-20, 60))]
Humidity = Annotated[float, quantity("%", within=(0, 100))]
Kilopascals = Annotated[float, quantity("kPa", within=(50, 120))]


def _date(given: object) -> object:
    """pydantic would take a number for seconds since 1970."""
    with suppress(ValueError):
        given = date.fromisoformat(plain(given)) if isinstance(given, str) else given
    if not isinstance(given, date):
        raise ValueError(Text("it must be a date, year first, such as 2031-06-30"))
    if given.year < 1900:
        raise ValueError(Text("it must be a date of the Gregorian calendar"))
    return given


def _spelt(**spellings: str) -> BeforeValidator:
    """Takes a word in the forms that manuals and terminal programs give it."""

    def usual(given: object) -> object:
        letters = re.sub("[^a-z]", "", str(given).lower())
        found = (word for word, forms in spellings.items() if letters in forms.split())
        return next(found, str(given)).replace("_", "-")

    return BeforeValidator(usual)


Parity = Annotated[
    Literal["none", "even", "odd", "mark", "space"],
    _spelt(none="none no n", even="even e", odd="odd o", mark="mark m", space="space s"),
]
Handshake = Annotated[
    Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"],
    _spelt(
        none="none no off false",
        xon_xoff="xonxoff xon software",
        rts_cts="rtscts ctsrts hardware",
        dtr_dsr="dtrdsr dsrdtr",
    ),
]
LineEnd = Annotated[Literal["LF", "CR", "CRLF"], _spelt(LF="lf", CR="cr", CRLF="crlf")]
SERIAL_KEYS = ("baud_rate", "data_bits", "parity", "stop_bits", "handshake")


class Climate(TomlTable):
    """Lowest and highest values at a hot, cold or high site, where a standard lets them serve."""

    temperature: tuple[Celsius, Celsius] | None = None
    humidity: tuple[Humidity, Humidity] | None = None
    pressure: tuple[Kilopascals, Kilopascals] | None = None


class Lab(TomlTable):
    name: str = ""
    address: str | None = None
    accreditation: str | None = None
    logo: str | None = None  # a PNG, JPEG or SVG file, relative to the rack file
    signatory: str | None = None
    stamp_code: str | None = None  # the verification stamp's cipher
    approval_required: bool = False  # a certificate is valid only once it is approved
    certificate_pattern: str | None = None  # such as "{year}-{number:04}"
    decision_rule: Literal["simple", "guard-band"] = "simple"
    filter_correction: bool = False  # the lab's approved deviation for a standard that has one
    climate: Climate = Climate()


class InstrumentEntry(TomlTable):
    driver: str | None = None
    resource: str | None = None  # a VISA resource name
    port: str | None = None  # a serial port, or a pyserial URL
    visa_library: str = "@py"
    baud_rate: Annotated[int, PLAIN_NUMBER, Field(gt=0, le=10**8)] | None = None
    data_bits: Annotated[Literal[7, 8], PLAIN_NUMBER] | None = None
    parity: Parity | None = None
    stop_bits: Annotated[Literal[1, 2], PLAIN_NUMBER] | None = None
    handshake: Handshake | None = None
    line_end: LineEnd | None = None  # of the commands; replies may end in any
    timeout: Annotated[float, quantity("s", within=(0.001, 120))] = 2.0
    certificate: str | None = None
    register_number: str | None = None  # in the national register of standards
    due: Annotated[date, BeforeValidator(_date)] | None = None

    @property
    def address(self) -> str:
        return self.resource or self.port or ""


class CalibratedEntry(InstrumentEntry):
    """Largest errors from the instrument's certificate. Absent ones come from the data sheet."""

    accuracy: Tolerance | None = None
    accuracy_floor: Volts | None = None
    correction: Correction = 0.0  # true = shown × (1 + correction)


class GeneratorEntry(CalibratedEntry):
    channel: Annotated[Literal[1, 2], PLAIN_NUMBER] = 1
    balanced: bool = False  # both channels in anti-phase, each at half the amplitude
    frequency_accuracy: Tolerance | None = None
    distortion: Tolerance | None = None  # of its sine
    flatness: Tolerance | None = None  # of the sine's amplitude over the standard's band


class SourceEntry(CalibratedEntry):
    channel: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=4)] = 1
    level: Volts | None = None  # of a source that cannot be set, such as a cell


class RelayEntry(InstrumentEntry):
    count: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=256)] = 8
    unit: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=255)] = 1  # Modbus address
    slot: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=3)] = 1  # of a switch unit's module
    read_back: bool = True  # false for an LCUS board whose status cannot be believed


class RulerEntry(TomlTable):
    """What lengths on a chart are read with, for the list of equipment."""

    model: str = ""
    serial: str = ""
    certificate: str | None = None
    due: Annotated[date, BeforeValidator(_date)] | None = None


class Box(TomlTable):
    sockets: Annotated[int, PLAIN_NUMBER, Field(ge=2, le=512)] | None = None  # None: enough


class Route(TomlTable):
    close: tuple[str, ...] | None = None  # "board:relay"; absent where it is wired by hand
    ratio: Annotated[float, PLAIN_NUMBER, Field(ge=1, le=1e9)] | None = None
    accuracy: Tolerance | None = None  # of the ratio or the component
    input_resistance: Ohms | None = None  # which loads the generator's 50 Ω
    resistance: Ohms | None = None
    capacitance: Farads | None = None
    ceiling: Volts | None = None
    certificate: str | None = None  # of the ratio or the component, for the documents
    due: Annotated[date, BeforeValidator(_date)] | None = None

    @property
    def relays(self) -> frozenset[tuple[str, int]]:
        pairs = (each.rpartition(":") for each in self.close or ())
        return frozenset((board, int(number)) for board, _, number in pairs)


class Rack(TomlTable):
    lab: Lab = Lab()
    generator: GeneratorEntry | None = None
    square_generator: GeneratorEntry | None = None  # where G2 is an instrument of its own
    dc_source: SourceEntry | None = None
    voltmeter: CalibratedEntry | None = None
    ruler: RulerEntry = RulerEntry()
    box: Box = Box()
    relays: dict[str, RelayEntry] = Field(default_factory=dict)
    routes: dict[str, Route] = Field(default_factory=dict)

    @property
    def instruments(self) -> dict[str, InstrumentEntry]:
        """Every instrument, by the name of its table in the file."""
        single = ("generator", "square_generator", "dc_source", "voltmeter")
        named: dict[str, InstrumentEntry] = {
            name: entry for name in single if (entry := getattr(self, name))
        }
        return named | {f"relays.{name}": entry for name, entry in self.relays.items()}
