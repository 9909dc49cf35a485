"""What a procedure file may hold, and how its limits are read."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    AliasChoices,
    BeforeValidator,
    Field,
    PrivateAttr,
    model_validator,
)
from pydantic.functional_validators import ModelWrapValidatorHandler

from eegbench.errors import cause_of
from eegbench.inputs.eut import CutOff, Name, Sensitivity, Speed, keyword
from eegbench.inputs.numbers import plain, quoted, split_number
from eegbench.inputs.quantities import PLAIN_NUMBER, TimeConstant, quantity
from eegbench.inputs.rack import Celsius, Humidity, Kilopascals
from eegbench.inputs.toml_file import TomlTable
from eegbench.inputs.units import fits
from eegbench_sequences import Limits, Text, figure, parse_quantity

_PER_ROOT_HZ = re.compile(r"(?i)\s*/\s*(?:√|rt|sqrt|root)\s*\(?\s*(?:Hz|Гц)\s*\)?\s*$")
_SINGULAR = {"amplitudes": "amplitude", "frequencies": "frequency", "offsets": "offset"}


def _listed(given: object) -> object:
    return given if isinstance(given, list) else [given]


def _distinct(values: tuple[float, ...]) -> tuple[float, ...]:
    for second, value in enumerate(values):
        if (first := values.index(value)) != second:
            raise ValueError(
                Text("items {first} and {second} are the same", first=first + 1, second=second + 1)
            )
    return values


def _two(given: object) -> object:
    if not isinstance(given, list) or len(given) != 2:
        raise ValueError(Text("give the lowest value first, then the highest"))
    return given


def _word(given: object) -> object:
    word = keyword(given)
    return re.sub(r"[ -]+", "_", word) if isinstance(word, str) else word


def _clause(given: object) -> object:
    """5.10 outside quotes would be read as 5.1."""
    if isinstance(given, float):
        raise ValueError(Text("it must be text, in quotes"))
    if isinstance(given, str) and re.search(r"[,\s]", given := plain(given)):
        raise ValueError(
            Text("it must have no space or comma, so that it can be chosen in a list of clauses")
        )
    return given


_ONE_OR_MORE = (Field(min_length=1, max_length=100), BeforeValidator(_listed))
_SEVERAL, _RANGE = AfterValidator(_distinct), BeforeValidator(_two)
Hertz = Annotated[float, quantity("Hz", within=(0.01, 100_000))]
Amplitude = Annotated[float, quantity("µV", within=(0.1, 20e6))]
Offset = Annotated[float, quantity("mV", within=(-5000, 5000))]
Volts = Annotated[float, quantity("V", within=(0, 1000))]
Words = Annotated[str, Field(min_length=1, max_length=2000)]


@dataclass(frozen=True)
class Scale:
    """How the limits of a kind of test are read."""

    unit: str
    least: float = -math.inf  # A limit beyond these could never be met, or never be missed.
    most: float = math.inf
    centre: float | None = None  # what `within` is counted from, if it can be used
    side: str = "at_most"  # Where it has no centre, this is the limit that a faulty EUT misses.
    ratio: bool = False  # It is a ratio of two sizes, so it may be typed in % or in dB.

    def value(self, given: object) -> float:
        if self.unit == "count":
            number = PLAIN_NUMBER.func(given)  # type: ignore[call-arg]
            if type(number) is not int:
                raise ValueError(Text("it must be a whole number"))
            return number
        if self.unit.endswith("/√Hz") and isinstance(given, str) and _PER_ROOT_HZ.search(given):
            return parse_quantity(_PER_ROOT_HZ.sub("", given), self.unit.partition("/")[0])
        if self.in_the_other_unit(given):
            return self._converted(parse_quantity(str(given), "%" if self.unit == "dB" else "dB"))
        return float(quantity(self.unit).func(given))  # type: ignore[call-arg]

    def in_the_other_unit(self, given: object) -> bool:
        spelling = split_number(given)[1] if self.ratio and isinstance(given, str) else ""
        return bool(spelling) and fits(spelling, "%" if self.unit == "dB" else "dB")

    def _converted(self, value: float) -> float:
        if self.unit == "%":
            return float(100 * 10 ** (min(value, 400) / 20))
        return 20 * math.log10(value / 100) if value > 0 else -math.inf


class Test(TomlTable):
    """All keys of all kinds. The catalogue says which of them a kind takes."""

    kind: Annotated[str, BeforeValidator(_word)]
    """One of the kinds in the catalogue, or `"inspection"`."""
    clause: Annotated[Name, Field(max_length=40), BeforeValidator(_clause)] | None = None
    """Its number, which no other test may have. By default it is its position in the file."""
    title: Words | None = None
    """Its title, which the documents print."""
    within: Any = None
    """The limit to either side. For `response`, it counts from 100 %. A test with no limit only
    reports its value."""
    at_least: Any = None
    """The lower limit."""
    at_most: Any = None
    """The upper limit."""
    repeats: Annotated[int, PLAIN_NUMBER, Field(ge=1, le=20)] = 1
    """How often each point is recorded. Each recording is judged."""
    duration: Annotated[float, quantity("s", within=(1, 3600))] | None = None
    """The length of each recording. By default it is 2 s, and it always holds three cycles."""
    time_constant: TimeConstant | None = None
    """The EUT's high-pass for this test. If it lacks that one, the next wider is used."""
    low_pass: CutOff | None = None
    """The EUT's low-pass for this test. If it lacks that one, the next wider is used."""
    sensitivity: Sensitivity | None = None
    """The sensitivity of a chart or screen. By default the trace is at most 20 mm tall."""
    speed: Speed | None = None
    """The speed of a chart or screen."""
    amplitudes: Annotated[tuple[Amplitude, ...], *_ONE_OR_MORE, _SEVERAL] | None = Field(
        None, validation_alias=AliasChoices("amplitudes", "amplitude")
    )
    frequencies: Annotated[tuple[Hertz, ...], *_ONE_OR_MORE, _SEVERAL] | None = Field(
        None, validation_alias=AliasChoices("frequencies", "frequency")
    )
    offsets: Annotated[tuple[Offset, ...], *_ONE_OR_MORE, _SEVERAL] | None = Field(
        None, validation_alias=AliasChoices("offsets", "offset")
    )
    time_constants: Annotated[tuple[TimeConstant, ...], *_ONE_OR_MORE, _SEVERAL] | None = None
    reference: Any = None
    band: Annotated[tuple[Hertz, Hertz], _RANGE] | None = None
    rate: Annotated[float, quantity("mV/s", within=(0.01, 1e6))] | None = None
    square: bool | None = None
    skin: bool | None = None
    unbalanced: bool | None = None
    each_pair: bool | None = None
    question: Words | None = None
    expected: Name | None = None
    _typed: frozenset[str] = PrivateAttr(frozenset())

    @model_validator(mode="wrap")
    @classmethod
    def _keeping_the_keys(cls, table: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        typed = frozenset(table) if isinstance(table, dict) else frozenset()
        for several, one in _SINGULAR.items():
            if {several, one} <= typed:
                raise ValueError(Text("give {one} or {other}, not both", one=one, other=several))
        test = handler(table)
        test._typed = typed
        return test

    def spelt(self, key: str) -> str:
        """A key as the file has it."""
        return key if key in self._typed else _SINGULAR.get(key, key)

    def reference_in(self, unit: str) -> float:
        span = (0.01, 100_000) if unit == "Hz" else (0.1, 20e6)
        return float(quantity(unit, within=span).func(self.reference))  # type: ignore[call-arg]

    def problems(self, scale: Scale, reference_unit: str) -> Iterator[tuple[str, Text | str]]:
        """What is wrong between its keys, each with the key to repair."""
        if self.band and self.band[0] >= self.band[1]:
            yield "band", Text("give the lowest value first, then the highest")
        if self.band and self.frequencies:
            yield "band", Text("give {one} or {other}, not both", one="band", other="frequencies")
        if 0 in (self.offsets or ()):
            yield self.spelt("offsets"), Text("it must not be zero")
        if math.inf in (self.time_constants or ()):
            yield "time_constants", Text("a filter that is off has no time constant to measure")
        try:
            if reference_unit and self.reference is not None:
                self.reference_in(reference_unit)
        except ValueError as error:
            yield "reference", cause_of(error)
        try:
            limits_of(self, scale)
        except LimitError as error:
            yield error.key, error.cause


class LimitError(Exception):
    def __init__(self, key: str, cause: Text | str) -> None:
        self.key, self.cause = key, cause


def limits_of(test: Test, scale: Scale) -> Limits:
    if test.within is not None:
        if test.at_least is not None or test.at_most is not None:
            other = "at_most" if test.at_least is None else "at_least"
            cause = Text("give {one} or {other}, not both", one="within", other=other)
            raise LimitError("within", cause)
        return _about_the_centre(test.within, scale)
    lower, upper = (_limit(key, getattr(test, key), scale) for key in ("at_least", "at_most"))
    if lower is not None and upper is not None and lower >= upper:
        raise LimitError("at_least", Text("it must be below {bound}", bound="at_most"))
    if (
        scale.centre is None
        and getattr(test, scale.side) is None
        and (lower, upper) != (None, None)
    ):
        cause = Text("this limit alone would let a faulty EUT pass. Give {key}", key=scale.side)
        raise LimitError("at_least" if upper is None else "at_most", cause)
    return Limits(lower, upper)


def _read(key: str, given: object, scale: Scale) -> float:
    try:
        return scale.value(given)
    except ValueError as error:
        raise LimitError(key, cause_of(error)) from None


def _limit(key: str, given: object, scale: Scale) -> float | None:
    if given is None:
        return None
    value = _read(key, given, scale)
    if not (math.isfinite(value) and scale.least <= value <= scale.most):
        cause = Text(
            "{value} is outside {span}, the range of this test's results. Check its sign and unit",
            value=quoted(str(given)),
            span=" … ".join(
                figure(each, scale.unit.replace("count", "")).replace("inf", "∞")
                for each in (scale.least, scale.most)
            ),
        )
        raise LimitError(key, cause)
    return value


def _about_the_centre(given: object, scale: Scale) -> Limits:
    if scale.centre is None:
        raise LimitError(
            "within", Text("this test has a limit on one side only, so give {key}", key=scale.side)
        )
    if isinstance(given, str):
        given = re.sub(r"^\s*(±|\+/?-)", "", given)
    size = _read("within", given, scale)
    lower, upper = scale.centre - size, scale.centre + size
    if scale.in_the_other_unit(given):
        lower, upper = scale.centre**2 / max(size, scale.centre), size
    if upper <= scale.centre:
        raise LimitError("within", Text("it must be above {bound}", bound="0"))
    return Limits(lower, upper)


class Conditions(TomlTable):
    temperature: Annotated[tuple[Celsius, Celsius], _RANGE] | None = None
    """The lowest and highest temperature, such as `["15 °C", "30 °C"]`."""
    humidity: Annotated[tuple[Humidity, Humidity], _RANGE] | None = None
    """The lowest and highest relative humidity."""
    pressure: Annotated[tuple[Kilopascals, Kilopascals], _RANGE] | None = None
    """The lowest and highest air pressure."""
    mains_voltage: Annotated[tuple[Volts, Volts], _RANGE] | None = None
    """The lowest and highest supply voltage."""
    mains_frequency: Annotated[tuple[Hertz, Hertz], _RANGE] | None = None
    """The lowest and highest supply frequency."""


class Procedure(TomlTable):
    name: Annotated[Name, Field(max_length=60)]
    """Its name in results.json. It must not be that of an installed standard."""
    designation: Annotated[Name, Field(max_length=200)] | None = None
    """Its number and edition, which the documents print."""
    title: Words | None = None
    """Its title, which the documents print."""
    valid_months: Annotated[int, PLAIN_NUMBER, Field(gt=0, le=240)] | None = None
    """The longest validity of a certificate."""
    optional: bool = False
    """With `true`, what the rack file does not provide is left out and listed. Otherwise it is
    wired by hand or refused."""
    time_constant: TimeConstant | None = None
    """The EUT's high-pass for every test. By default its widest is used."""
    low_pass: CutOff | None = None
    """The EUT's low-pass for every test. By default its widest is used."""
    preparations: Annotated[tuple[Words, ...], BeforeValidator(_listed)] = ()
    """Sentences that the operator confirms before the run."""
    conditions: Conditions = Conditions()
    test: Annotated[tuple[Test, ...], *_ONE_OR_MORE]

    @property
    def numbered(self) -> list[tuple[str, Test]]:
        return [(test.clause or str(place), test) for place, test in enumerate(self.test, start=1)]
