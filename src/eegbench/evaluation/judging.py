"""Runs each check's formula on the evidence, for each channel."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from eegbench.evaluation.applied import applied_value
from eegbench.evaluation.evidence import NOT_PLAYED, Absent, Evidence
from eegbench.evaluation.formula import Formula
from eegbench.evaluation.model import TraceSource
from eegbench.evaluation.reference import Reference
from eegbench.evaluation.uncertainty import REPEATS, Budget, Known, Share, known_reading
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.procedure.check import Check, Side
from eegbench.procedure.formulas import value_of
from eegbench.procedure.step import (
    WHOLE_EUT,
    AppliedAmplitude,
    AppliedFrequency,
    Impedance,
    Input,
    Mean,
    Read,
)
from eegbench.readouts.samples.measuring.reading import Flaw, Reading

FAULTS: dict[Flaw, Text] = {
    "flat": Text("The trace is flat."),
    "clipped": Text("The trace is clipped."),
    "no_signal": Text("The trace does not show the test signal."),
}
OPEN: dict[Flaw, Text] = {
    "padded": Text("Part of the recording is filler, not signal."),
    "too_short": Text("The recording of the step is too short or too noisy to measure."),
    "unsteady": Text("The trace changes part-way through the step."),
    "too_coarse": Text("The export's steps are too coarse for this signal. Export more finely."),
    "too_fast": Text("The time constant is too short to resolve."),
    "no_decay": Text("The trace hardly decays, so no time constant can be read from it."),
}
_INCALCULABLE = Absent(
    Text("The readings contradict one another, or give no finite result."), lacking=False
)
_NO_BUDGET = Budget()


@dataclass(slots=True)
class CheckValue:
    """A check's value on one channel, before any verdict."""

    check: Check
    channel: str
    value: float | None = None
    budget: Budget = _NO_BUDGET
    bound: Side | None = None
    measured: float | None = None
    applied: float | None = None
    source: TraceSource | None = None
    fault: Text | None = None  # of the channel
    absent: Absent | None = None  # why there is no value, if it is no fault
    absences: tuple[tuple[Read, Absent], ...] = ()  # behind `absent`
    without_pickup: float | None = None  # the value, had the mains pick-up all added to it
    note: Text | None = None

    def fail(self, fault: Text) -> None:
        """Its value is not to be believed."""
        self.value, self.bound, self.budget, self.fault = None, None, _NO_BUDGET, fault


class Judge:
    def __init__(self, evidence: Evidence, reference: Reference) -> None:
        self._evidence, self._reference = evidence, reference
        self.failed: dict[str, set[str]] = {}  # channels, by the clauses judged so far
        self.left_out: dict[Text, None] = {}  # says which of them a mean has left out

    def findings(self, check: Check) -> Iterator[CheckValue]:
        reads = [each for each in check.inputs if isinstance(each, Read)]
        common = [None if isinstance(i, Read) else self._common(i) for i in check.inputs]
        complete = sum(each is None for each in common) == len(reads)
        formula = Formula(check.quantity.formula, common)
        columns = [(read, self._evidence.readings(read)) for read in reads]
        for channel in columns[0][1] if columns else (WHOLE_EUT,):
            finding = CheckValue(check, channel, source=self._source(check.reads[0], channel))
            taken = _usable(finding, columns)
            if taken is not None and not complete:
                means = (each for each in check.inputs if isinstance(each, Mean))
                pooled = (read for mean in means for read in (mean.read, *mean.others))
                finding.absent = NOT_PLAYED
                finding.absences = tuple(
                    (read, absent) for read in pooled if (absent := self._evidence.absence(read))
                )
            elif taken is not None:
                _calculate(finding, formula, taken)
                finding.applied = applied_value(check, common, formula, taken)
                if check.pickup and finding.value is not None:
                    pickup = self._evidence.readings(check.pickup)[channel]
                    _allow_for(pickup, finding, formula, taken)
            yield finding

    def _source(self, read: Read, channel: str) -> TraceSource | None:
        numbered, channel = self._evidence.programme.numbered(read.step), serving(read, channel)
        if numbered not in self._evidence.places or channel == WHOLE_EUT:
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
            case Impedance(route, frequency_hz):
                return self._reference.impedance_ohm(route, frequency_hz)
            case Mean():
                return _mean(self._members(source), source.trimmed)
        assert not isinstance(source, Read)
        return Known(source)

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
        self.left_out[text] = None
        return [each for name, each in readings.items() if name not in failed]


def serving(read: Read, channel: str) -> str:
    """The channel whose reading a row takes."""
    return read.channels[0] if read.channels and len(read.channels) == 1 else channel


def _usable(
    finding: CheckValue, columns: Sequence[tuple[Read, Mapping[str, Reading | Absent]]]
) -> list[Reading] | None:
    """The channel's readings, or None with the reason noted in `finding`."""
    taken = []
    for read, column in columns:
        channel = serving(read, finding.channel)
        reading = column[channel]
        if isinstance(reading, Absent):
            finding.absences += ((read, reading),)
        elif reading.flaw is None:
            taken.append(reading)
        elif reading.flaw in FAULTS and channel in (finding.channel, WHOLE_EUT):
            finding.fault = FAULTS[reading.flaw]
        else:
            finding.absences += ((read, Absent((FAULTS | OPEN)[reading.flaw], lacking=False)),)
    if len(taken) == len(columns):
        return taken
    absent = max((a for _, a in finding.absences), key=lambda each: each.lacking, default=None)
    if absent and (absent.lacking or not finding.fault):  # a lack of evidence outranks a fault
        finding.absent, finding.fault = absent, None
    return None


def _calculate(finding: CheckValue, formula: Formula, readings: Sequence[Reading]) -> None:
    values = [each.value or 0.0 for each in readings]
    value, finding.bound, budget = formula.evaluate(readings)
    finding.measured = values[0] if values else None
    if math.isfinite(value):
        finding.value, finding.budget = value, budget
        if finding.bound is None and any(each.upper_bound for each in readings):
            # Which way does it move if the readings that are upper bounds are really smaller?
            smaller = [(r.value or 0.0) * (0.5 if r.upper_bound else 1) for r in readings]
            finding.bound = "at_least" if formula.value_at(smaller) > value else "at_most"
    elif 0 in values:
        finding.fault = FAULTS["flat"]
    else:
        finding.absent = _INCALCULABLE


def _allow_for(
    pickup: Reading | Absent, finding: CheckValue, formula: Formula, readings: Sequence[Reading]
) -> None:
    """The pick-up adds to the check's first reading, in a phase that nobody knows."""
    size, *others = (each.value or 0.0 for each in readings)
    if isinstance(pickup, Absent):
        if pickup.lacking and finding.check.pickup:
            finding.absent, finding.absences = pickup, ((finding.check.pickup, pickup),)
    elif size and pickup.value and not pickup.upper_bound and pickup.value >= size / 5:
        finding.note = Text(
            "Mains pick-up with the generator off is {size}.", size=figure(pickup.value, "µV", 2)
        )
        finding.without_pickup = formula.value_at([max(size - pickup.value, size / 100), *others])


def _mean(readings: Sequence[Reading | Absent], trimmed: bool) -> Known | None:
    """Of the channels that are alive. None until every channel has been read."""
    if any(isinstance(each, Absent) for each in readings):
        return None
    live = [known_reading(r) for r in readings if isinstance(r, Reading) and r.value]
    if trimmed and len(live) > 3:
        live = sorted(live, key=lambda each: value_of(each.number))[1:-1]
    sources = tuple(source for each in live for source in each.sources)
    return Known(sum(each.number for each in live) / len(live) if live else 0.0, sources)


def add_repeatability(findings: Sequence[CheckValue]) -> None:
    """Where repeats scatter clearly more than noise and resolution explain, count the excess."""
    if all(each.check.repeat < 3 for each in findings):
        return
    groups: dict[tuple[str, str, str], list[CheckValue]] = {}
    for each in findings:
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
