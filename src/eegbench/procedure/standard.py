"""A standard: its conditions, inspections and clauses, and its rule for the verdict."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from eegbench import plugins
from eegbench.errors import CallError, InputError
from eegbench.inputs.eut import Eut
from eegbench.inputs.files import read_input
from eegbench.inputs.rack import Climate
from eegbench.language.text import Text
from eegbench.procedure.check import Check, Limits
from eegbench.procedure.form import Forms
from eegbench.procedure.step import Stimulus


@dataclass(frozen=True)
class SettlingNeeds:
    """The waits are made long enough for such an EUT. The defaults suit most procedures."""

    slowest: float = 1.2  # a time constant over its nominal value
    bias_ua: float = 0.1  # out of an input; it drops across each lead's resistance
    least_input_ohm: float = 1e6  # the polarization drives a current through it
    residual: float = 1e-4  # the share of a common-mode signal that is recorded
    unbalanced_residual: float = 1 / 200  # the same with the leads unbalanced


Met = Literal["measured", "asked", "recorded", "deviation", "left to the lab"]


@dataclass(frozen=True)
class Requirement:
    clause: str
    what: str  # in our own words, for the standard's page
    met: Met
    # The test that shows it, as "test_file.py::test_name", with as many folders before it as make
    # it unique. Only what is left to the lab may have none.
    test: str = ""


Kind = Literal["initial", "subsequent", "in-use"]


@dataclass(frozen=True)
class Setup:
    """All that a clause may know. It may raise InputError if the EUT file does not suit it."""

    eut: Eut
    kind: Kind = "initial"
    routes: frozenset[str] = frozenset()  # those in the rack file, for steps that are optional
    waveforms: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # the lab's own
    climate: Climate = field(default_factory=Climate)
    filter_correction: bool = False  # The lab has approved dividing out the filters' ideal effect.
    sockets: int | None = None  # of the switch box, where it may have too few
    generator: bool = True  # whether the rack file names one


@dataclass(frozen=True)
class Way:
    """A lawful way to a verdict, where a perfect instrument would miss a limit as things stand."""

    text: Text
    toml: str  # what accepting it adds to the input files: keys of `clinic`, or of `lab`
    not_for: tuple[str, ...] = ()  # It is not offered for a run that has one of these clauses.


@dataclass(frozen=True)
class Remark:
    """Something that the plan and the results must say."""

    text: Text
    kind: Literal["deviation", "warning", "note"] = "note"
    _: KW_ONLY
    # What a run must go without, for something that was due and is not done. Without a verdict
    # it can still fail, but never pass.
    blocks: Literal["certificate", "verdict"] | None = None
    # One of several cases. Remarks that differ only in this are said once, with their cases listed.
    case: Text | None = None


@dataclass(frozen=True)
class Clause:
    """A pure function from the setup to checks. Yielding none means that it does not apply."""

    number: str
    title: Text
    checks: Callable[[Setup], Iterable[Check | Remark]]
    _: KW_ONLY
    kinds: tuple[Kind, ...] = ("initial", "subsequent", "in-use")
    reading: str = ""  # how we read the text where it is unclear, for the standard's page
    # Its checks by an earlier revision, where those still give a sound result. A run that began
    # under one follows them if it has recorded more of their steps.
    formerly: Callable[[Setup], Iterable[Check | Remark]] = lambda setup: ()
    optional: bool = False  # Those of its checks that the rack cannot perform are left out.
    method: Text | None = None  # in a sentence or two, for a data sheet


@dataclass(frozen=True)
class Condition:
    """An ambient condition. Outside its limits there is no verdict."""

    key: Literal["temperature", "humidity", "pressure", "mains_voltage", "mains_frequency"]
    limits: Limits  # in °C, %, kPa, V or Hz
    upper_excluded: bool = False

    def admits(self, value: float) -> bool:
        return self.limits.admit(value) and not (self.upper_excluded and value == self.limits.upper)


@dataclass(frozen=True)
class Inspection:
    """A pass or fail by the operator. With `expected`, they type what they see instead."""

    clause: str
    key: str
    label: Text
    question: Text
    expected: str | None = None
    ends_verification: bool = False  # if it fails


@dataclass(frozen=True)
class Equipment:
    """What the standard's equipment table asks of the rack, as largest errors in percent."""

    clause: str
    sine_percent: float | None = None
    square_percent: float | None = None
    frequency_percent: float | None = None
    divider_percent: float | None = None
    polarization_percent: float | None = None
    distortion_percent: float | None = None  # of the sine
    flatness_percent: float | None = None  # of the sine's amplitude over the standard's band


@dataclass(frozen=True)
class Standard:
    name: str
    designation: str  # with its edition
    title: Text
    clauses: tuple[Clause, ...]
    _: KW_ONLY
    revision: int = 1  # of our procedure: raised whenever a step, formula or limit changes
    kinds: tuple[Kind, ...] = ("initial", "subsequent")
    conditions: Callable[[Setup], Iterable[Condition]] = lambda setup: ()
    # Confirmed by the operator before the inspections: surroundings, earthing, warm-up.
    preparations: Callable[[Setup], Iterable[Text]] = lambda setup: ()
    inspections: Callable[[Setup], Iterable[Inspection]] = lambda setup: ()
    remarks: Callable[[Setup], Iterable[Remark]] = lambda setup: ()
    good_channels_needed: Callable[[Eut], int] = lambda eut: len(eut.channels)
    equipment: Equipment | None = None
    settling: SettlingNeeds = field(default_factory=SettlingNeeds)
    valid_months: int | None = None  # the longest interval that it allows
    form: Forms | str = "plain"  # or the name of an installed standard, whose forms it borrows
    simulated_eut: Literal["digital", "pen", "analyser"] = "digital"
    signals: Callable[[], Mapping[str, Stimulus]] = dict  # its own test signals, by name
    # For page 1: what this verification covers, or that the EUT is outside the standard's scope.
    scope: Callable[[Setup], Iterable[Text]] = lambda setup: ()
    certifies: tuple[Kind, ...] = ("initial", "subsequent")  # other kinds renew no validity
    estimators: Mapping[str, Any] = field(default_factory=dict, hash=False)  # by measurand key
    signal_kinds: Mapping[str, Any] = field(default_factory=dict, hash=False)  # for `measure --as`
    # Those that it allows, the best first. The planner offers those that decide every row,
    # alone or in pairs.
    ways: Callable[[Setup], Iterable[Way]] = lambda setup: ()
    requirements: tuple[Requirement, ...] = ()

    @property
    def file(self) -> bytes:
        """The procedure file that it was built from, if any. A changed copy has none."""
        return bytes(vars(self).get("_file", b""))

    def built_from(self, file: bytes) -> "Standard":
        vars(self)["_file"] = file
        return self


StandardGiven = str | PathLike[str] | Standard


def find_standard(given: StandardGiven) -> Standard:
    """An installed standard by its name, a procedure file by its path, or the object itself."""
    if isinstance(given, Standard):
        return given
    if not isinstance(given, str | PathLike):
        raise CallError(
            "The standard must be a name, the path of a procedure file or a Standard, "
            f"not {type(given).__name__}."
        )
    if isinstance(given, str) and (given in plugins.names("standards") or not _is_path(given)):
        return installed_standard(given)
    return own_procedure(read_input(Path(given)), str(given))


def _is_path(given: str) -> bool:
    return bool(re.search(r"(?i)\.toml$|[/\\]", given)) or os.path.isfile(given)  # noqa: PTH113


def installed_standard(name: str) -> Standard:
    found: Standard = plugins.load("standards", name, Text("The standard"))
    return found


def parse_procedure(data: bytes, file: str) -> Standard:
    """A procedure file is only data, so one from a run folder is safe to load."""
    found: Standard = plugins.load("procedures", "toml", "The kind of procedure file")(data, file)
    return found


def own_procedure(data: bytes, file: str) -> Standard:
    """As `parse_procedure`, but its results must not pass for those of an installed standard."""
    found = parse_procedure(data, file)
    taken = next((n for n in plugins.names("standards") if n == found.name.casefold()), None)
    if taken and installed_standard(taken).file != data:
        raise InputError(
            Text(
                "{path}: an installed standard is already called {name}. Give the procedure "
                "another name (`name`).",
                path=file,
                name=taken,
            )
        )
    return found
