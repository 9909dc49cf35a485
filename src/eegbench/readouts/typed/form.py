"""From what the operator typed to values in a measurand's unit, and the likely typing errors."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from statistics import median

from eegbench.inputs import routes
from eegbench.inputs.eut import Eut
from eegbench.inputs.numbers import plain
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep, Programme, Wanted
from eegbench.planning.wording import describe_settings, describe_step
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.step import Read, Step
from eegbench.readouts.typed.rows import TypedCell, parse_row
from eegbench.record.entries import Typed

# How far a value may be off the rest of its row. At a prompt, a query costs one key, so a decimal
# sign that is one place out is queried. On a worksheet it holds up the verdict, so that takes two
# places, or the closer look of `decimal_errors`.
OFF_AT_A_PROMPT, OFF_ON_A_WORKSHEET = 8, 40
DIVISION_MM = 0.1  # of the ruler
_ONE = r"\d+(?:[.,]\d+)?"
_RANGE = re.compile(rf"(?P<low>{_ONE})\s*(?:\.{{2,3}}|…)\s*(?P<high>{_ONE})(?:[\s;]+(?P<rest>.+))?")
_SETTINGS = (
    *("calibrator_uv", "sensitivity_uv_mm", "singled_out", "speed_mm_s"),
    *("time_constant_s", "low_pass_hz"),
)


def describe_recording(numbered: NumberedStep) -> list[Text]:
    """All that tells one recording from another: its signal, clauses and settings."""
    step = numbered.step
    made = [name for name in _SETTINGS if getattr(step.settings, name) is not None]
    clauses = Text("clause {numbers}", numbers=", ".join(numbered.clauses))
    return [describe_step(step), clauses, *describe_settings(step.settings, made)]


def typed_per_mm(eut: Eut, read: Read, channel: str) -> float | None:
    """What a typed millimetre is worth, or None where the reading is not typed as a length."""
    measurand = read.measurand
    on_a_chart = eut.on_paper or (eut.source.lengths and not measurand.shown)
    ruled = on_a_chart or measurand.unit == "mm"
    return measurand.per_mm(read.step.settings, channel) if ruled else None


class ReadingForm:
    """One reading of one step. On a chart it is typed in mm, which the settings convert."""

    def __init__(self, programme: Programme, numbered: NumberedStep, measurand: Measurand) -> None:
        self._programme, self._numbered, self._measurand = programme, numbered, measurand
        self._read = numbered.step.read(measurand)
        is_length = self._per_mm(programme.setup.eut.channels[0])
        self.unit: str = "mm" if is_length else measurand.unit

    def parse(self, text: str, channels: Sequence[str]) -> dict[str, TypedCell]:
        """A value for each channel, or one for all. Raises ValueError with the cause."""
        scales = {self._per_mm(channel) for channel in channels}
        scale = scales.pop() if len(scales) == 1 else None
        also: dict[str, float] = {self._measurand.unit: 1 / scale} if scale else {}
        cells = parse_row(text, len(channels), self.unit, also=also)
        signed = self._measurand.unit in ("%", "dB")
        if not signed and any(cell.value is not None and cell.value < 0 for cell in cells):
            raise ValueError(Text("a size or a time must be typed without a sign"))
        return dict(zip(channels, cells, strict=True))

    def summary(self, text: str, wanted: Wanted, source: str) -> Typed | None:
        """A window's "lowest..highest", or its worst value. None for any other row.

        The values of inputs that are no channels, such as ear electrodes, follow the range.
        """
        listed = wanted.summarised(self._programme.setup.eut)
        others = [name for name in wanted.channels if name not in listed]
        if (
            found := listed
            and not self._measurand.is_whole_number
            and _RANGE.fullmatch(plain(text))
        ):
            low, high = (self.parse(found[end], listed) for end in ("low", "high"))
            if bool(found["rest"]) != bool(others):
                raise ValueError(
                    Text(
                        "after the range, give the values of: {names}",
                        names=", ".join(others) or "-",
                    )
                )
            rest = self.parse(found["rest"], others) if others else {}
        elif listed and self.worst_from is not None and re.fullmatch(_ONE, plain(text)):
            low = high = self.parse(text, listed)
            rest = {}
        else:
            return None
        lowest, highest = self.entry(low | rest, text, source), self.entry(high, text, source)
        ends = {name: value or 0.0 for name, value in highest.values.items()}
        if ends[listed[0]] < (lowest.values[listed[0]] or 0.0):
            raise ValueError(Text("give the lowest value first"))
        # An implausible end is outside the limits too, and then every value is asked for.
        doubtful = tuple(name for name in lowest.doubtful if name not in listed)
        return lowest.model_copy(update={"highest": ends, "doubtful": doubtful})

    @property
    def worst_from(self) -> float | None:
        """The nominal value, where only the channel that is furthest from it need be typed."""
        own = (each for each in self._numbered.asked if each.measurand == self._measurand)
        return self._tabled() if any(each.by_worst for each in own) else None

    def entry(self, cells: Mapping[str, TypedCell], text: str, source: str) -> Typed:
        values: dict[str, float | None] = {}
        resolutions = {}
        for channel, cell in cells.items():
            scale = self._per_mm(channel) or 1.0
            values[channel] = None if cell.value is None else cell.value * scale
            resolutions[channel] = self._resolution(cell) * scale
        sizes = {channel: value for channel, value in values.items() if value is not None}
        odd = {*self._implausible(sizes), *self._outliers(sizes, resolutions, source)}
        return Typed(
            key=self._numbered.key,
            reading=self._measurand.name,
            text=text,
            source=source,
            values=values,
            resolutions=resolutions,
            doubtful=tuple(name for name in cells if name in odd and not cells[name].confirmed),
        )

    def _implausible(self, sizes: Mapping[str, float]) -> list[str]:
        ranges = {name: plausible_range(self._read, name, self._tabled(name)) for name in sizes}
        return [name for name, (least, most) in ranges.items() if not least <= sizes[name] <= most]

    def _outliers(
        self, sizes: Mapping[str, float], resolutions: Mapping[str, float], source: str
    ) -> list[str]:
        if self._measurand.is_whole_number or not sizes or min(sizes.values()) < 0:
            return []
        # Other inputs, such as ear electrodes, may be wired otherwise than the channels.
        channels = self._programme.setup.eut.channels
        sizes = {name: size for name, size in sizes.items() if name in channels}
        finest = min((resolutions[name] for name in sizes), default=0.0)
        factor = OFF_ON_A_WORKSHEET if source == "worksheet" else OFF_AT_A_PROMPT
        return outliers(sizes, 2 * finest, factor)

    def _tabled(self, channel: str | None = None) -> float | None:
        for channels, nominal in self._nominals:
            if not channel or channel in (channels or self._programme.setup.eut.channels):
                return nominal
        return None

    @cached_property
    def _nominals(self) -> list[tuple[Sequence[str] | None, float]]:
        """What the checks of this reading state that it should be, each with its channels."""
        stated = ((c.reads[0], c.nominal) for _, c in self._programme.checks if c.nominal)
        own = (self._measurand, self._numbered.step)
        return [(r.channels, nominal) for r, nominal in stated if (r.measurand, r.step) == own]

    def _resolution(self, cell: TypedCell) -> float:
        if self._measurand.is_whole_number:
            return 0.0
        return DIVISION_MM if self.unit == "mm" else cell.resolution

    def _per_mm(self, channel: str) -> float | None:
        return typed_per_mm(self._programme.setup.eut, self._read, channel)


# The range outside which a value is more likely a typing error than a fault of the EUT. It is far
# wider than any limit, so a query never hints at what would pass.

FACTOR = 1.8  # just short of the commonest error: peak for peak to peak, or half a cycle
TABLE_FACTOR = 3.0  # about a value from a standard's table, whose limits may be wide
_ANY = (-math.inf, math.inf)


def plausible_range(read: Read, channel: str, tabled: float | None = None) -> tuple[float, float]:
    """In the measurand's unit. `tabled` is the nominal value that a check states for it."""
    measurand, step = read.measurand, read.step
    if nominal := read.expected:
        return nominal / FACTOR, nominal * FACTOR
    if measurand.size_of == "stimulus":
        return _sizes(step)
    if tabled:
        least, most = sorted((tabled / TABLE_FACTOR, tabled * TABLE_FACTOR))
        return least, most
    if measurand.size_of == "part" and step.stimulus:
        return step.stimulus.amplitude_uv / 100, step.stimulus.amplitude_uv * 2 * FACTOR
    per_mm = measurand.axis == "height" and measurand.per_mm(step.settings, channel)
    if per_mm and math.isinf(measurand.largest):
        return 0.0, measurand.largest_mm * per_mm
    return -measurand.largest, measurand.largest


def outliers(row: Mapping[str, float], least: float, factor: float) -> list[str]:
    """The channels that are `factor` times off the rest. Sizes under `least` count as that."""
    if len(row) < 3:
        return []
    sizes = {channel: max(value, least) for channel, value in row.items()}
    usual = median(sizes.values())
    return [
        channel
        for channel, size in sizes.items()
        if size >= factor * usual or (row[channel] > 0 and usual >= factor * size)
    ]


def _sizes(step: Step) -> tuple[float, float]:
    settings, stimulus = step.settings, step.stimulus
    if settings.mode == "calibrator" and settings.calibrator_uv:
        return settings.calibrator_uv / FACTOR, settings.calibrator_uv * FACTOR
    if stimulus is None or routes.COMMON_MODE in step.route:
        return _ANY
    size = stimulus.amplitude_uv * (2 if settings.montage == "bipolar" else 1)
    if routes.SERIES in step.route or routes.DIFFERENTIATOR in step.route:
        return size / 10, size * FACTOR
    passed = 1.0
    if stimulus.shape == "sine":  # through the filters as set, the low-pass being steep
        cycles = 2 * math.pi * stimulus.frequency_hz * (settings.time_constant_s or math.inf)
        above = stimulus.frequency_hz / min(settings.low_pass_hz or math.inf, 70.0)
        passed = 1 / math.hypot(1, 1 / cycles) / (1 + above**4)
    return size * passed / FACTOR, size * FACTOR
