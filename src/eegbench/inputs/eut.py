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

    calibrator: Annotated[tuple[Microvolts, ...], BeforeValidator(_listed)] = ()  # its levels
    calibrator_shape: Annotated[Literal["square", "sine"], KEYWORD] = "square"
    calibrator_frequency: Hertz | None = None
    time_marker: bool = False
    ohmmeter: bool = False
    spectrum: bool = False
    evoked: Annotated[
        tuple[Annotated[EvokedProgramme, KEYWORD], ...], BeforeValidator(_listed)
    ] = ()

    def states(self, feature: str) -> bool:
        return feature in self.model_fields_set


class Software(TomlTable):
    """As the EUT's documents state it."""

    name: str | None = None
    version: str | None = None
    checksum: str | None = None


class Clinic(TomlTable):
    """The modes and filter settings that the clinic uses, where a standard lets them serve."""

    modes: tuple[str, ...] | None = None
    time_constant: TimeConstant | None = None
    low_pass: CutOff | None = None
    sensitivity: Sensitivity | None = None
    speed: Speed | None = None


class Eut(Features):
    manufacturer: Name
    model: Name
    serial: Name
    country: str | None = None
    type_approval: Name | None = None  # its number in the national register of types
    customer: str | None = None
    location: str | None = None  # where it is verified, for the documents
    type: Annotated[Literal["digital", "pen"], BeforeValidator(_type_name)] = "digital"
    readout: Annotated[Readout, KEYWORD] = "export"
    export_filtered: bool = True
    screen: Annotated[Screen, KEYWORD] = (
        "all"  # how the rows are read that a raw export cannot show
    )
    export_unit: str | None = None  # for exports that state none
    lsl_stream: str | None = None
    stream: dict[str, str | int] = Field(default_factory=dict)  # what its live source needs to know
    sample_rate: Hertz | None = None
    channels: Annotated[tuple[Name, ...], Field(min_length=1, max_length=512)]
    channel_map: dict[str, str] = Field(default_factory=dict)  # our name to the export's label
    ear_electrodes: tuple[Name, ...] = ("A1", "A2")
    montages: tuple[Annotated[Literal["monopolar", "bipolar"], KEYWORD], ...] = ("monopolar",)
    time_constants: Annotated[tuple[TimeConstant, ...], Field(min_length=1)]  # math.inf: off
    hardware_time_constant: TimeConstant | None = None  # a fixed high-pass before the converter
    recovery_time: Annotated[float, quantity("s", within=(0, 600))] | None = None  # from overload
    low_pass: Annotated[tuple[CutOff, ...], Field(min_length=1)]
    low_pass_order: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=8)] = 2
    high_pass_order: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=8)] = 1
    filter_phase: Annotated[Phase, KEYWORD] = "causal"
    # The most channels that its selector can put on one pair of inputs.
    channels_per_pair: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=512)] | None = None
    sensitivities: tuple[Sensitivity, ...] = ()  # none listed: it has those that a standard names
    speeds: tuple[Speed, ...] = ()
    evoked_channels: tuple[Name, ...] = ()  # those that can average; none listed: all
    warm_up: Annotated[float, quantity("s", within=(0, 86_400))] | None = None
    mains_voltage: Annotated[float, quantity("V"), _POSITIVE] = 220.0
    mains_frequency: Annotated[float, quantity("Hz", within=(40, 70))] = 50.0
    interval_months: Annotated[int, PLAIN_NUMBER, Field(gt=0, le=240)] | None = None
    software: Software = Software()
    clinic: Clinic = Clinic()
    limits: dict[str, LimitText] = Field(default_factory=dict)  # the maker's, by quantity
    waveforms: dict[str, str] = Field(default_factory=dict)  # wave name to a file of samples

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
                Text('readout: a pen recorder exports nothing, so it must be "operator" or "chart"')
            )
        if self.screen != "all" and not self.source.stored_raw:
            raise ValueError(
                Text(
                    "screen: it applies only to a raw export, so it needs readout = "
                    '"export" and export_filtered = false'
                )
            )
        if strangers := [name for name in self.evoked_channels if name not in self.channels]:
            raise ValueError(
                Text(
                    "evoked_channels: {value} is not one of the channels", value=repr(strangers[0])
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
