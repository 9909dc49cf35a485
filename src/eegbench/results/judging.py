"""Runs each check's formula on the evidence, for each channel."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean, variance

from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.measuring.reading import Flaw, Reading
from eegbench.procedure.check import Bound, Check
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
from eegbench.results.decision import Side
from eegbench.results.evidence import NOT_PLAYED, NOT_TYPED, Absent, Evidence
from eegbench.results.reference import Reference
from eegbench.results.uncertainty import (
    FIT,
    REPEATS,
    RESOLUTION,
    Known,
    Share,
    known_reading,
    shares,
)

FAULTS: dict[Flaw, Text] = {
    "flat": Text("The trace is flat."),
    "clipped": Text("The trace is clipped."),
    "no_signal": Text("The trace does not show the test signal."),
}
OPEN: dict[Flaw, Text] = {
    "padded": Text("Part of the recording is filler, not signal."),
    "too_short": Text("Too little of the step is in the recording."),
    "unsteady": Text("The trace changes part-way through the step."),
}
_INCALCULABLE = Absent(Text("The readings give no finite result."), lacking=False)


@dataclass
class Finding:
    """A check's value on one channel, before any verdict."""

    check: Check
    channel: str
    value: float | None = None
    shares: list[Share] = field(default_factory=list)
    bound: Side | None = None
    measured: float | None = None
    fault: Text | None = None  # of the channel
    absent: Absent | None = None  # evidence that is lacking
    absences: list[tuple[Read, Absent]] = field(default_factory=list)  # behind `absent`
    without_pickup: float | None = None  # the value, had the mains pick-up all added to it
    note: Text | None = None


class Judge:
    def __init__(self, evidence: Evidence, reference: Reference) -> None:
        self._evidence, self._reference = evidence, reference

    def findings(self, check: Check) -> Iterator[Finding]:
        channels = check.reads[0].channels or self._evidence.programme.setup.eut.channels
        if not any(isinstance(each, Read) for each in check.inputs):  # means alone
            channels = (WHOLE_EUT,)
        common = [None if isinstance(i, Read) else self._common(i) for i in check.inputs]
        for channel in channels:
            yield self._finding(check, channel, common)

    def _finding(self, check: Check, channel: str, common: Sequence[Known | None]) -> Finding:
        finding = Finding(check, channel)
        reads = [each for each in check.inputs if isinstance(each, Read)]
        readings = [self._evidence.reading(read, serving(read, channel)) for read in reads]
        if not _usable(finding, reads, readings):
            return finding
        taken = [each for each in readings if isinstance(each, Reading)]
        own = iter(map(known_reading, taken))
        known = [
            next(own) if isinstance(i, Read) else c
            for i, c in zip(check.inputs, common, strict=True)
        ]
        inputs = [each for each in known if each]
        if len(inputs) < len(known):
            finding.absent = NOT_PLAYED
            means = (each.read for each in check.inputs if isinstance(each, Mean))
            finding.absences += [(read, NOT_TYPED) for read in means]
        else:
            finding.measured = taken[0].value if taken else None
            _calculate(finding, inputs, taken)
            if check.pickup and finding.value is not None:
                _allow_for(self._evidence.reading(check.pickup, channel), finding, inputs)
        return finding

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
            case Mean(read, trimmed):
                return _mean(list(self._evidence.readings(read).values()), trimmed)
        assert not isinstance(source, Read)
        return Known(source)


def serving(read: Read, channel: str) -> str:
    """The channel whose reading a row takes."""
    return read.channels[0] if read.channels and len(read.channels) == 1 else channel


def _usable(finding: Finding, reads: Sequence[Read], readings: Sequence[Reading | Absent]) -> bool:
    """Note in `finding` what keeps the readings from use. A lack of evidence outranks a fault."""
    for read, reading in zip(reads, readings, strict=True):
        own = serving(read, finding.channel) in (finding.channel, WHOLE_EUT)
        if isinstance(reading, Absent):
            finding.absences.append((read, reading))
        elif reading.flaw in FAULTS and own:
            finding.fault = FAULTS[reading.flaw]
        elif reading.flaw:
            finding.absences.append((read, Absent((FAULTS | OPEN)[reading.flaw], lacking=False)))
    absences = sorted((absent for _, absent in finding.absences), key=lambda each: not each.lacking)
    if absences and (absences[0].lacking or not finding.fault):
        finding.absent, finding.fault = absences[0], None
    return not (finding.absent or finding.fault)


def _calculate(finding: Finding, inputs: Sequence[Known], readings: Sequence[Reading]) -> None:
    check = finding.check
    try:
        result = check.quantity.formula(*(each.number for each in inputs))
    except (ZeroDivisionError, ValueError, OverflowError):
        result = math.nan
    if isinstance(result, Bound):
        result, finding.bound = result.value, result.side
    if not math.isfinite(value_of(result)):
        if any(each.value == 0 for each in readings):
            finding.fault = FAULTS["flat"]
        else:
            finding.absent = _INCALCULABLE
        return
    finding.value, finding.shares = value_of(result), shares(result, inputs)
    if finding.bound is None and any(each.upper_bound for each in readings):
        finding.bound = _side(finding, inputs, readings)


def _allow_for(pickup: Reading | Absent, finding: Finding, inputs: Sequence[Known]) -> None:
    """The pick-up adds to the check's first reading, in a phase that nobody knows."""
    check, size = finding.check, finding.measured
    if isinstance(pickup, Absent):
        if pickup.lacking and check.pickup:
            finding.absent, finding.absences = pickup, [(check.pickup, pickup)]
        return
    if not size or not pickup.value or pickup.upper_bound or pickup.value < size / 5:
        return
    finding.note = Text(
        "Mains pick-up with the generator off is {size}.", size=figure(pickup.value, "µV", 2)
    )
    numbers = [value_of(each.number) for each in inputs]
    numbers[check.inputs.index(check.reads[0])] = max(size - pickup.value, size / 100)
    clean = check.quantity.formula(*numbers)
    finding.without_pickup = value_of(clean.value if isinstance(clean, Bound) else clean)


def _side(finding: Finding, inputs: Sequence[Known], readings: Sequence[Reading]) -> Side:
    """Which way the result moves if the readings that are upper bounds are really smaller."""
    own = iter(readings)
    smaller = [
        value_of(known.number) * (0.5 if isinstance(i, Read) and next(own).upper_bound else 1)
        for i, known in zip(finding.check.inputs, inputs, strict=True)
    ]
    other = finding.check.quantity.formula(*smaller)
    assert finding.value is not None
    higher = value_of(other.value if isinstance(other, Bound) else other) > finding.value
    return "at_least" if higher else "at_most"


def _mean(readings: Sequence[Reading | Absent], trimmed: bool) -> Known | None:
    """Of the channels that are alive. None until every channel has been read."""
    if any(isinstance(each, Absent) for each in readings):
        return None
    live = [known_reading(r) for r in readings if isinstance(r, Reading) and r.value]
    if trimmed and len(live) > 3:
        live = sorted(live, key=lambda each: value_of(each.number))[1:-1]
    sources = tuple(source for each in live for source in each.sources)
    return Known(sum(each.number for each in live) / len(live) if live else 0.0, sources)


def add_repeatability(findings: Sequence[Finding]) -> None:
    """Where repeats scatter clearly more than noise and resolution explain, count the excess."""
    groups: dict[tuple[str, str, str], list[Finding]] = {}
    for each in findings:
        if each.value is not None and not each.bound and each.shares:
            key = (each.check.quantity.key, each.check.point, each.channel)
            groups.setdefault(key, []).append(each)
    for group in groups.values():
        if len(group) < 3:
            continue
        seen = variance(each.value or 0.0 for each in group)
        random = fmean(
            sum(s.size**2 for s in f.shares if s.label in (FIT, RESOLUTION)) for f in group
        )
        if seen > 3 * random:  # the 95th centile for three repeats
            for each in group:
                each.shares.append(Share(REPEATS, math.sqrt(seen - random)))
