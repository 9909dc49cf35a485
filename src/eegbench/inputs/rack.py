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
    """The lowest and highest temperature at your site, such as `["15 °C", "35 °C"]`."""
    humidity: tuple[Humidity, Humidity] | None = None
    """The lowest and highest relative humidity at your site."""
    pressure: tuple[Kilopascals, Kilopascals] | None = None
    """The lowest and highest air pressure at your site."""


class Lab(TomlTable):
    name: str = ""
    """The laboratory's name, which the documents print."""
    address: str | None = None
    """Its address, which the documents print."""
    accreditation: str | None = None
    """Its accreditation, which the documents print."""
    logo: str | None = None
    """A PNG, JPEG or SVG file. The path is relative to the rack file."""
    signatory: str | None = None
    """The person who approves the documents."""
    stamp_code: str | None = None
    """The cipher of the verification stamp, for FGIS Arshin."""
    approval_required: bool = False
    """With `true`, a certificate is valid only after it has been approved."""
    certificate_pattern: str | None = None
    """How certificates are numbered, such as `"{year}-{number:04}"`. Without it, they take the
    run's identifier."""
    decision_rule: Literal["simple", "guard-band"] = "simple"
    """`"simple"`, or `"guard-band"`, which takes the uncertainty into account."""
    filter_correction: bool = False
    """With `true`, the effect of ideal filters is divided out of the readings, where a standard
    offers this deviation. The laboratory must have approved it."""
    climate: Climate = Climate()


class InstrumentEntry(TomlTable):
    driver: str | None = None
    """The driver's name. Without it, a generator's driver is chosen from its reply to `*IDN?`."""
    resource: str | None = None
    """A VISA resource name."""
    port: str | None = None
    """A serial port or a pyserial URL. Give either this key or `resource`, for any driver."""
    visa_library: str = "@py"
    """The VISA backend."""
    baud_rate: Annotated[int, PLAIN_NUMBER, Field(gt=0, le=10**8)] | None = None
    """The speed of a serial link. The driver has a default for each serial setting."""
    data_bits: Annotated[Literal[7, 8], PLAIN_NUMBER] | None = None
    """7 or 8."""
    parity: Parity | None = None
    """`"none"`, `"even"`, `"odd"`, `"mark"` or `"space"`."""
    stop_bits: Annotated[Literal[1, 2], PLAIN_NUMBER] | None = None
    """1 or 2."""
    handshake: Handshake | None = None
    """`"none"`, `"xon-xoff"`, `"rts-cts"` or `"dtr-dsr"`."""
    line_end: LineEnd | None = None
    """How commands end: `"LF"`, `"CR"` or `"CRLF"`. Replies may end in any of these."""
    timeout: Annotated[float, quantity("s", within=(0.001, 120))] = 2.0
    """The longest wait for one reply."""
    certificate: str | None = None
    """The number of its calibration certificate."""
    register_number: str | None = None
    """Its number in the national register of standards, for FGIS Arshin."""
    due: Annotated[date, BeforeValidator(_date)] | None = None
    """The date on which its calibration expires, such as `2031-06-30`."""

    @property
    def address(self) -> str:
        return self.resource or self.port or ""


class CalibratedEntry(InstrumentEntry):
    """Largest errors from the instrument's certificate. Absent ones come from the data sheet."""

    accuracy: Tolerance | None = None
    """Its largest error, in %. Without it, the data sheet's figure is used."""
    accuracy_floor: Volts | None = None
    """A voltage that is added to that error. Without it, the data sheet's figure is used."""
    correction: Correction = 0.0
    """The correction from its certificate, in %: true = shown × (1 + correction)."""


class GeneratorEntry(CalibratedEntry):
    channel: Annotated[Literal[1, 2], PLAIN_NUMBER] = 1
    """The output that is used."""
    balanced: bool = False
    """With `true`, both outputs are used in anti-phase, each at half the amplitude."""
    frequency_accuracy: Tolerance | None = None
    """The largest error of frequency, in % or ppm. Without it, the data sheet's is used."""
    distortion: Tolerance | None = None
    """The distortion of its sine, in %, from its certificate. Without it, this is not checked."""
    flatness: Tolerance | None = None
    """How much the sine's amplitude varies over the standard's band, in %, from its certificate.
    Without it, this is not checked."""


class SourceEntry(CalibratedEntry):
    channel: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=4)] = 1
    """The output that is used."""
    level: Volts | None = None
    """The voltage of a source that cannot be set, such as a cell."""


class RelayEntry(InstrumentEntry):
    count: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=256)] = 8
    """The number of relays on the board."""
    unit: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=255)] = 1
    """The board's Modbus address, up to 255."""
    slot: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=3)] = 1
    """The module's slot in a switch unit."""
    read_back: bool = True
    """Give `false` for an LCUS board that reports no status, or a wrong one."""


class RulerEntry(TomlTable):
    """What lengths on a chart are read with, for the list of equipment."""

    model: str = ""
    """What lengths on a chart are measured with, for the list of equipment."""
    serial: str = ""
    """Its serial number."""
    certificate: str | None = None
    """The number of its calibration certificate. Traceability is stated only with it."""
    due: Annotated[date, BeforeValidator(_date)] | None = None
    """The date on which that expires. A later run with a typed length gets no valid certificate."""


class Box(TomlTable):
    sockets: Annotated[int, PLAIN_NUMBER, Field(ge=2, le=512)] | None = None
    """How many inputs the box takes, besides the reference. Without it, any EUT is taken to fit."""


class Route(TomlTable):
    close: tuple[str, ...] | None = None
    """The relays to close, such as `["main:0"]`: the board, and the relay counted from 0. No two
    routes may close the same set. Without this key, the route is wired by hand."""
    ratio: Annotated[float, PLAIN_NUMBER, Field(ge=1, le=1e9)] | None = None
    """The calibrated ratio of input to output voltage. `divider` and `divider_fine` must give
    it. Other routes take their nominal ratio without it."""
    accuracy: Tolerance | None = None
    """The largest error of the ratio or the component, in %. Without it a figure is assumed, and
    the uncertainty budget says so."""
    input_resistance: Ohms | None = None
    """A divider's input resistance, which loads the generator's 50 Ω. With it, that load is
    corrected for. Without it, the load counts as uncertainty."""
    resistance: Ohms | None = None
    """The measured value of the route's resistor, in place of the nominal one."""
    capacitance: Farads | None = None
    """The measured value of the route's capacitor, in place of the nominal one."""
    ceiling: Volts | None = None
    """The highest voltage that the source may be set to. Each route has a default."""
    certificate: str | None = None
    """The calibration certificate of the ratio or the component, for the documents."""
    due: Annotated[date, BeforeValidator(_date)] | None = None
    """The date on which that expires. A later run that uses the route gets no valid certificate."""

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
