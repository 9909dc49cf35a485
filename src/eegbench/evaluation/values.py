"""The value of each check on each channel, by its formula. GTC carries the uncertainty."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median
from typing import TypeVar

from eegbench.evaluation.model import TraceSource
from eegbench.evaluation.reference import Reference
from eegbench.evaluation.uncertainty import REPEATS, Budget, Known, Share, known_reading, shares
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.procedure.check import INFO, Bound, Check, Matched, Number, Side, value_of
from eegbench.procedure.step import (
    WHOLE_EUT,
    AppliedAmplitude,
    AppliedDistortion,
    AppliedFrequency,
    Impedance,
    Input,
    Mean,
    Read,
    Recognised,
)
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Absent, Reading

T = TypeVar("T")
_NO_BUDGET = Budget()


@dataclass(slots=True)
class CheckValue:
    """A check's value on one channel, before any verdict."""

    check: Check
    channel: str
    value: float | None = None  # None where a reading is unusable, or the formula has no value
    budget: Budget = _NO_BUDGET
    bound: Side | None = None
    matched: bool = False
    unreadable: bool = False
    summed_up: bool = False  # It is the worst that a window's lowest and highest values allow.
    measured: float | None = None
    applied: float | None = None
    source: TraceSource | None = None
    without_pickup: float | None = None  # the value, had the mains pick-up all added to it
    note: Text | None = None

    def discard(self) -> None:
        """Its value is not to be believed."""
        self.value, self.bound, self.matched, self.budget = None, None, False, _NO_BUDGET


class Formula:
    def __init__(
        self, function: Callable[..., Number | Bound | Matched], common: Sequence[Known | None]
    ) -> None:
        """`common` are the inputs, with None where a channel's own reading goes."""
        self._function, self._common = function, common
        self._plain = [value_of(each.number) if each else None for each in common]

    def evaluate(self, readings: Sequence[Reading]) -> tuple[float, Bound | Matched | None, Budget]:
        """The value is NaN where the formula has none. The second part qualifies it."""
        inputs = _filled(self._common, [known_reading(each) for each in readings])
        result, qualifier = self._apply([each.number for each in inputs])
        return value_of(result), qualifier, Budget(tuple(shares(result, inputs)))

    def value_at(self, readings: Sequence[float]) -> float:
        """What other readings would have given."""
        return value_of(self._apply(_filled(self._plain, readings))[0])

    def _apply(self, numbers: Sequence[Number]) -> tuple[Number, Bound | Matched | None]:
        try:
            result = self._function(*numbers)
        except (ZeroDivisionError, ValueError, OverflowError):
            return math.nan, None
        return (result.value, result) if isinstance(result, Bound | Matched) else (result, None)


def _filled(common: Sequence[T | None], own: Sequence[T]) -> list[T]:
    rest = iter(own)
    return [next(rest) if each is None else each for each in common]


class Calculator:
    def __init__(self, evidence: Evidence, reference: Reference) -> None:
        self._evidence, self._reference = evidence, reference
        self.failed: dict[str, set[str]] = {}  # channels, by the clauses judged so far
        self.deviations: dict[Text, None] = {}

    def values(self, check: Check) -> Iterator[CheckValue]:
        if check.ideal_by:
            check = replace(check, ideal=self._recognised(check.ideal_by))
        unreadable = bool(check.unreadable and self._recognised(check.unreadable))
        if unreadable and self._evidence.programme.setup.filter_correction:
            check = replace(check, limits=INFO)
        reads = [each for each in check.inputs if isinstance(each, Read)]
        common = [None if isinstance(i, Read) else self._common(i) for i in check.inputs]
        complete = sum(each is None for each in common) == len(reads)
        formula = Formula(check.quantity.formula, common)
        columns = [(read, self._evidence.readings(read)) for read in reads]
        for channel in columns[0][1] if columns else (WHOLE_EUT,):
            found = CheckValue(check, channel, source=self._source(check.reads[0], channel))
            found.unreadable = unreadable
            own = (column[read.serving(channel)] for read, column in columns)
            taken = [each for each in own if isinstance(each, Reading) and each.flaw is None]
            if complete and len(taken) == len(reads):
                found.summed_up = any(each.half_range is not None for each in taken)
                taken = _at_the_worse_end(check, formula, taken) if found.summed_up else taken
                _calculate(found, formula, taken)
                found.applied = _applied(check, common, formula, taken)
                if check.pickup and found.value is not None:
                    pickup = self._evidence.readings(check.pickup)[channel]
                    _allow_for(pickup, found, formula, taken)
            yield found

    def _source(self, read: Read, channel: str) -> TraceSource | None:
        numbered, channel = self._evidence.programme.numbered(read.step), read.serving(channel)
        if numbered not in self._evidence.samples.places or channel == WHOLE_EUT:
            return None
        reading = self._evidence.readings(read).get(channel)
        points = reading.points if isinstance(reading, Reading) else ()
        return TraceSource(numbered.key, channel, points)

    def _common(self, source: Input) -> Known | None:
        """An input that is the same for every channel."""
        match source:
            case AppliedAmplitude(step) | AppliedFrequency(step):
                attempt = self._evidence.attempt(self._evidence.programme.numbered(step))
                if attempt is None or step.stimulus is None:
                    return None
                if isinstance(source, AppliedAmplitude):
                    return self._reference.amplitude_uv(attempt, step.stimulus)
                return self._reference.frequency_hz(attempt, step.stimulus)
            case AppliedDistortion():
                return self._reference.distortion_percent()
            case Impedance(route, frequency_hz):
                return self._reference.impedance_ohm(route, frequency_hz)
            case Recognised():
                return Known(self._recognised(source))
            case Mean():
                return _mean(self._members(source), source.trimmed)
        assert not isinstance(source, Read)
        return Known(source)

    def _recognised(self, source: Recognised) -> float:
        columns = (self._evidence.values(read).values() for read in source.reads)
        constant, said = source.work_out(tuple(median(each) if each else None for each in columns))
        self.deviations |= dict.fromkeys(filter(None, [said]))
        return constant

    def _members(self, mean: Mean) -> list[Reading | Absent]:
        """Without the channels that have failed, unless all have."""
        columns = map(self._evidence.readings, (mean.read, *mean.others))
        readings = {name: each for column in columns for name, each in column.items()}
        failed = [name for name in readings if name in self.failed.get(mean.without_failed, ())]
        if not 0 < len(failed) < len(readings):
            return list(readings.values())
        text = Text(
            "The mean of all channels leaves out those that failed {clause}: {names}.",
            clause=mean.without_failed,
            names=", ".join(failed),
        )
        self.deviations[text] = None
        return [each for name, each in readings.items() if name not in failed]


def _at_the_worse_end(check: Check, formula: Formula, taken: Sequence[Reading]) -> list[Reading]:
    """The mean of a window that was summed up may lie at its other end, which doubles the reach."""
    reach = 2 if any(isinstance(each, Mean) for each in check.inputs) else 1
    lower, upper = check.limits.lower, check.limits.upper

    def margin(readings: Sequence[Reading]) -> float:
        value = formula.value_at([each.value or 0.0 for each in readings])
        return min(
            math.inf if lower is None else value - lower,
            math.inf if upper is None else upper - value,
        )

    if check.by_worst and check.nominal and not taken[0].half_range:
        # Another channel may be as far off on the other side, where the limit may be nearer.
        mirrored = [replace(taken[0], value=2 * check.nominal - (taken[0].value or 0.0))]
        if margin(mirrored) < 0 <= margin(taken):
            return mirrored
    ends = (
        [replace(r, value=(r.value or 0.0) + side * (r.half_range or 0.0)) for r in taken]
        for side in (-reach, reach)
    )
    return min(ends, key=margin)


def _calculate(found: CheckValue, formula: Formula, readings: Sequence[Reading]) -> None:
    value, qualifier, budget = formula.evaluate(readings)
    found.measured = readings[0].value if readings else None
    if not math.isfinite(value):
        return
    found.value, found.budget, found.matched = value, budget, isinstance(qualifier, Matched)
    if isinstance(qualifier, Bound):
        found.bound = qualifier.side
    elif any(each.upper_bound for each in readings):
        # Which way does it move if the readings that are upper bounds are really smaller?
        smaller = [(r.value or 0.0) * (0.5 if r.upper_bound else 1) for r in readings]
        found.bound = "at_least" if formula.value_at(smaller) > value else "at_most"


def _allow_for(
    pickup: Reading | Absent, found: CheckValue, formula: Formula, readings: Sequence[Reading]
) -> None:
    """The pick-up adds to the check's first reading, in a phase that nobody knows."""
    size, *others = (each.value or 0.0 for each in readings)
    hum = pickup.value if isinstance(pickup, Reading) and not pickup.upper_bound else None
    if size and hum and hum >= size / 5:
        found.note = Text(
            "Mains pick-up with the generator off is {size}.", size=figure(hum, "µV", 2)
        )
        found.without_pickup = formula.value_at([max(size - hum, size / 100), *others])


def _applied(
    check: Check, common: Sequence[Known | None], formula: Formula, taken: Sequence[Reading]
) -> float | None:
    """What the documents print beside the reading: the stated nominal value, the stimulus's size,
    or the reading that would give no error.
    """
    first = check.reads[0]
    if check.nominal is not None or not taken:
        return check.nominal
    values, stimulus = [each.value or 0.0 for each in taken], None
    if first.measurand.size_of in ("stimulus", "residue"):
        for source, known in zip(check.inputs, common, strict=True):
            if known and isinstance(source, AppliedAmplitude) and source.step == first.step:
                stimulus = value_of(known.number)
    lower, upper = check.limits.lower, check.limits.upper
    is_error = lower is upper is None or (lower or 0) < 0 < (upper or 0)
    if check.quantity.unit != "%" or (stimulus and len(taken) == 1):
        return stimulus
    if is_error:
        return _root(formula, values) or stimulus
    # A response is a share of the reading at the reference frequency.
    alike = [each.measurand for each in check.reads] == [first.measurand] * 2
    share = formula.value_at(values) / 100 if alike and first.measurand.size_of == "stimulus" else 0
    return values[0] / share if share and math.isfinite(share) else stimulus


def _root(formula: Formula, values: Sequence[float]) -> float | None:
    """Of the formula in its first reading, by the secant method. Most formulas are linear in it."""
    before, now = 1.01 * values[0], values[0]
    error_before = formula.value_at([before, *values[1:]])
    for _ in range(12):
        error = formula.value_at([now, *values[1:]])
        if abs(error) < 1e-6:
            return now if now > 1e-6 * values[0] else None
        if not math.isfinite(error) or error == error_before:
            break
        step = error * (now - before) / (error - error_before)
        before, error_before, now = now, error, now - step
    return None


def _mean(readings: Sequence[Reading | Absent], trimmed: bool) -> Known | None:
    """Of the channels that are alive. None until every channel has been read."""
    if any(isinstance(each, Absent) for each in readings):
        return None
    live = [known_reading(r) for r in readings if isinstance(r, Reading) and r.value]
    if trimmed and len(live) > 3:
        live = sorted(live, key=lambda each: value_of(each.number))[1:-1]
    sources = tuple(source for each in live for source in each.sources)
    return Known(sum(each.number for each in live) / len(live) if live else 0.0, sources)


def add_repeatability(found: Sequence[CheckValue]) -> None:
    """Where repeats scatter clearly more than noise and resolution explain, count the excess."""
    if all(each.check.repeat < 3 for each in found):
        return
    groups: dict[tuple[str, str, str], list[CheckValue]] = {}
    for each in found:
        if each.value is not None and not each.bound and each.budget.shares:
            key = (each.check.quantity.key, each.check.point, each.channel)
            groups.setdefault(key, []).append(each)
    for group in (each for each in groups.values() if len(each) >= 3):
        values = [each.value or 0.0 for each in group]
        mean = fmean(values)
        seen = sum((value - mean) ** 2 for value in values) / (len(values) - 1)
        random = fmean([each.budget.random_variance for each in group])
        if seen > 3 * random + 1e-18:  # the 95th centile for three repeats
            excess = Share(REPEATS, math.sqrt(seen - random))
            for each in group:
                each.budget = Budget((*each.budget.shares, excess))
