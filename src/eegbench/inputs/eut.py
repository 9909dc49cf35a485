"""The EUT file: what the instrument is and which settings it has."""

import math
import re
import unicodedata
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from eegbench.inputs.numbers import plain
from eegbench.inputs.quantities import (
    PLAIN_NUMBER,
    LimitText,
    RangedLimit,
    TimeConstant,
    quantity,
    ranged_limits,
)
from eegbench.inputs.readouts import Readout, Screen, SourceKind, sources_of
from eegbench.inputs.toml_file import TomlTable
from eegbench.language.text import Text

_POSITIVE = Field(gt=0)
Hertz = Annotated[float, quantity("Hz", within=(0.01, 200_000))]
CutOff = Annotated[float, quantity("Hz", off=math.inf, within=(1, 100_000))]
Microvolts = Annotated[float, quantity("µV"), _POSITIVE]
Sensitivity = Annotated[float, quantity("µV/mm"), _POSITIVE]
Speed = Annotated[float, quantity("mm/s"), _POSITIVE]
# A zero-phase filter is 3 dB down at its corner. One that is run forward and backward is 6 dB down.
Phase = Literal["causal", "zero", "forward-backward"]
EvokedProgramme = Literal["ssep_short", "ssep_long", "vep_flash", "aep_long", "p300"]


def keyword(given: object) -> object:
    """One of a key's few words, in any letter case or width, and with or without a full stop."""
    if not isinstance(given, str):
        return given
    return unicodedata.normalize("NFKC", plain(given)).casefold().removesuffix(".")


def _type_name(given: object) -> object:
    name = keyword(given)
    return "pen" if name in ("paper", "analog", "analogue") else name


def _name(given: object) -> object:
    """A serial or an electrode may be a bare number."""
    if isinstance(given, str) and re.search(r"[\x00-\x1f\x7f]", given.strip()):
        raise ValueError(Text("it must be one line of text"))
    return str(given) if type(given) is int else given


def _listed(given: object) -> object:
    """`false` says that there is none."""
    return () if given is False else given


KEYWORD = BeforeValidator(keyword)
Name = Annotated[str, Field(min_length=1), BeforeValidator(_name)]


class Features(TomlTable):
    """What an EUT may have or lack. A key that is left out is unstated, which is not "absent"."""

    calibrator: Annotated[tuple[Microvolts, ...], BeforeValidator(_listed)] = ()
    """The levels of its built-in calibrator, or `false` if it has none."""
    calibrator_shape: Annotated[Literal["square", "sine"], KEYWORD] = "square"
    """The calibrator's wave: `"square"` or `"sine"`."""
    calibrator_frequency: Hertz | None = None
    """The frequency of that wave."""
    time_marker: bool = False
    """Whether it has a time marker: `true` or `false`."""
    ohmmeter: bool = False
    """Whether it measures the impedance of the electrodes: `true` or `false`."""
    spectrum: bool = False
    """Whether it has spectrum analysis: `true` or `false`."""
    evoked: Annotated[
        tuple[Annotated[EvokedProgramme, KEYWORD], ...], BeforeValidator(_listed)
    ] = ()
    """Its evoked-potential programmes, or `false`. The names are `"ssep_short"`, `"ssep_long"`,
    `"vep_flash"`, `"aep_long"` and `"p300"`."""

    def states(self, feature: str) -> bool:
        return feature in self.model_fields_set


class Software(TomlTable):
    """As the EUT's documents state it."""

    name: str | None = None
    """The name of the EUT's software, as its documents state it."""
    version: str | None = None
    """The software's version, in quotes."""
    checksum: str | None = None
    """The software's checksum, in quotes."""


class Clinic(TomlTable):
    """The modes and filter settings that the clinic uses, where a standard lets them serve."""

    modes: tuple[str, ...] | None = None
    """The modes that the clinic uses."""
    time_constant: TimeConstant | None = None
    """The time constant that the clinic uses."""
    low_pass: CutOff | None = None
    """The low-pass filter that the clinic uses."""
    sensitivity: Sensitivity | None = None
    """The sensitivity that the clinic uses."""
    speed: Speed | None = None
    """The speed that the clinic uses."""


class Eut(Features):
    manufacturer: Name
    """The maker, which the documents print."""
    model: Name
    """The model, which the documents print."""
    serial: Name
    """The serial number, which the documents print."""
    country: str | None = None
    """The country in which it was made."""
    type_approval: Name | None = None
    """Its number in the national register of types, for FGIS Arshin."""
    customer: str | None = None
    """Its owner."""
    location: str | None = None
    """The place of verification."""
    type: Annotated[Literal["digital", "pen"], BeforeValidator(_type_name)] = "digital"
    """`"digital"` or `"pen"`."""
    readout: Annotated[Readout, KEYWORD] = "export"
    """Where the readings come from: `"export"` (its files), `"chart"` (scans or printed pages),
    `"operator"` (a ruler or cursors), or `"lsl"` or `"brainflow"` (a live stream). A pen
    recorder takes `"operator"` if this key is left out."""
    export_filtered: bool = True
    """Give `false` if the filters act on the display only. The steps that test them are then
    read from the screen."""
    screen: Annotated[Screen, KEYWORD] = "all"
    """How the screen is read when the export is raw: `"pictures"`, `"extremes"` or `"all"`."""
    export_unit: str | None = None
    """The unit of channels whose unit in the export is blank or unknown."""
    lsl_stream: str | None = None
    """The name of its LSL stream. Without it, the only EEG stream is used."""
    stream: dict[str, str | int] = Field(default_factory=dict)
    """A table of options for a live source, such as BrainFlow's board and its link."""
    sample_rate: Hertz | None = None
    """Its sample rate. This also serves for a text export that gives no rate."""
    channels: Annotated[tuple[Name, ...], Field(min_length=1, max_length=512)]
    """Up to 512 names, in the order of the inputs. T3 and T7 are the same channel."""
    channel_map: dict[str, str] = Field(default_factory=dict)
    """A table that gives a channel's label in the export, where that is not recognised. `"#3"`
    stands for the third signal."""
    ear_electrodes: tuple[Name, ...] = ("A1", "A2")
    """The electrodes that a test of electrode impedance reads besides the channels."""
    montages: tuple[Annotated[Literal["monopolar", "bipolar"], KEYWORD], ...] = ("monopolar",)
    """The montages that it has: `"monopolar"`, `"bipolar"` or both."""
    time_constants: Annotated[tuple[TimeConstant, ...], Field(min_length=1)]
    """Every high-pass setting. Each is a time from 0.001 to 1000 s, a cut-off such as `"0.5
    Hz"`, or `"off"` for DC coupling."""
    hardware_time_constant: TimeConstant | None = None
    """A fixed high-pass before the converter. It lengthens the waits."""
    recovery_time: Annotated[float, quantity("s", within=(0, 600))] | None = None
    """How long it takes to recover from an overload. It lengthens the waits."""
    low_pass: Annotated[tuple[CutOff, ...], Field(min_length=1)]
    """Every low-pass setting. One of them may be `"off"`."""
    low_pass_order: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=8)] = 2
    """The order of the low-pass, from which a perfect instrument's reading is predicted."""
    high_pass_order: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=8)] = 1
    """The order of the high-pass, for the same prediction."""
    filter_phase: Annotated[Phase, KEYWORD] = "causal"
    """`"causal"`, `"zero"` for filters with no phase shift, or `"forward-backward"` for filters
    that are run in both directions."""
    channels_per_pair: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=512)] | None = None
    """The most channels that its electrode selector can put on one pair of inputs."""
    sensitivities: tuple[Sensitivity, ...] = ()
    """Its sensitivities, in µV/mm. Without this key, it has those that the standard names."""
    speeds: tuple[Speed, ...] = ()
    """Its speeds, in mm/s. Without this key, it has those that the standard names."""
    evoked_channels: tuple[Name, ...] = ()
    """The channels that can average. Without this key, all can."""
    warm_up: Annotated[float, quantity("s", within=(0, 86_400))] | None = None
    """The maker's warm-up time. Without it, the standard's is used."""
    mains_voltage: Annotated[float, quantity("V"), _POSITIVE] = 220.0
    """Its rated supply voltage."""
    mains_frequency: Annotated[float, quantity("Hz", within=(40, 70))] = 50.0
    """Its rated supply frequency."""
    interval_months: Annotated[int, PLAIN_NUMBER, Field(gt=0, le=240)] | None = None
    """The verification interval. It may not be longer than the standard's."""
    software: Software = Software()
    clinic: Clinic = Clinic()
    limits: dict[str, LimitText] = Field(default_factory=dict)
    """A table of the maker's limits, by quantity. A limit may vary by range, as in `["15 % up to
    50 µV", "7 % from 51 µV"]`."""
    waveforms: dict[str, str] = Field(default_factory=dict)
    """A table that names a file of the laboratory's own samples for an evoked-potential
    programme. The path is relative to the EUT file. The file holds one column, or evenly spaced
    times and values, in any text layout that a recording may have."""

    @model_validator(mode="before")
    @classmethod
    def _pen_is_read_by_eye(cls, table: object) -> object:
        if isinstance(table, dict) and _type_name(table.get("type")) == "pen":
            return {"readout": "operator", **table}
        return table

    @field_validator("hardware_time_constant")
    @classmethod
    def _off_is_none(cls, seconds: float | None) -> float | None:
        return None if seconds == math.inf else seconds

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.on_paper and not self.source.lengths:
            raise ValueError(
                Text(
                    "A pen recorder exports nothing, so its readings must come from the "
                    'operator or from scans (`readout = "operator" or "chart"`)'
                )
            )
        if self.screen != "all" and not self.source.stored_raw:
            raise ValueError(
                Text(
                    "A way of reading the screen (`screen`) can be chosen only if the "
                    'readings come from an export (`readout = "export"`) that the EUT\'s '
                    "filters do not shape (`export_filtered = false`)"
                )
            )
        if strangers := [name for name in self.evoked_channels if name not in self.channels]:
            raise ValueError(
                Text(
                    "{value} is listed as a channel that can average (`evoked_channels`), "
                    "but it is not one of the channels",
                    value=repr(strangers[0]),
                )
            )
        return self

    @property
    def on_paper(self) -> bool:
        """Whether it is a pen recorder."""
        return self.type == "pen"

    @property
    def sources(self) -> tuple[SourceKind, ...]:
        return sources_of(
            self.readout, self.screen, pens=self.on_paper, raw=not self.export_filtered
        )

    @property
    def source(self) -> SourceKind:
        """What the main source of its readings can show."""
        return self.sources[0]

    @property
    def drawn(self) -> bool:
        """The same as `source.lengths`, for the plug-ins that use this name."""
        return self.source.lengths

    def completed_by(self, features: Features) -> Self:
        """With those of `features` that it leaves unstated itself."""
        added = features.model_fields_set - self.model_fields_set
        return self.model_copy(update={key: getattr(features, key) for key in added})

    def makers_limits(self, quantity: str) -> tuple[RangedLimit, ...]:
        """The first that covers a nominal value applies to it."""
        return ranged_limits(self.limits[quantity]) if quantity in self.limits else ()

    def nearest_time_constant(self, seconds: float) -> float:
        return nearest(self.time_constants, seconds)

    def nearest_low_pass(self, hertz: float) -> float:
        return nearest(self.low_pass, hertz)


def nearest(available: tuple[float, ...], wanted: float) -> float:
    """The setting closest in ratio, or `wanted` itself where the EUT file lists none."""
    return min(available, key=lambda each: abs(math.log(each / wanted)), default=wanted)
