"""Rules on the readings themselves: each must be there, be usable, and agree with the others."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from eegbench.evaluation.findings import (
    RECORD_AGAIN,
    REPAIR,
    SUPPLY,
    CheckRows,
    Effect,
    Finding,
    Inquiry,
)
from eegbench.inputs import routes
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import WHOLE_EUT, AppliedAmplitude, AppliedFrequency, Mean, Read
from eegbench.readouts.evidence import NOT_PLAYED, Evidence
from eegbench.readouts.reading import Absent, Flaw, Reading

FAULTS: dict[Flaw, Text] = {
    "flat": Text("The trace is flat."),
    "clipped": Text("The trace is clipped."),
    "no_signal": Text("The trace does not show the test signal."),
}
UNUSABLE: dict[Flaw, Text] = {
    "padded": Text("Samples were lost or filled in, and too little of the step is whole."),
    "too_short": Text("The recording of the step is too short or too noisy to measure."),
    "unsteady": Text("The trace changes part-way through the step."),
    "too_coarse": Text(
        "The export's resolution is too coarse for this signal. Export again with a finer "
        "resolution."
    ),
    "too_fast": Text("The time constant is too short to resolve."),
    "no_decay": Text("The trace hardly decays, so no time constant can be read from it."),
    "too_slow": Text("The sampling rate is too low for this band or for these harmonics."),
    "no_reference": Text("The channel that it is compared with does not show the same signal."),
    "untold": Text("The recording has no counter or time stamps, so a loss would not show."),
}
_INCALCULABLE = Text("The readings contradict one another, or give no finite result.")


def missing_reading(inquiry: Inquiry) -> Iterator[Finding]:
    """A step was not performed, or no source has given one of its readings."""
    evidence = inquiry.evidence
    for each in inquiry.checks:
        check = each.check
        if check.pickup or any(row.found.value is None for row in each.rows.values()):
            yield from lacking(inquiry, check.closing) if check.closing else ()
            for read in (*_own_reads(each), *filter(None, [check.pickup])):
                for absent, names in _by_reading(inquiry, each, read).items():
                    if isinstance(absent, Absent):
                        steps, cause = inquiry.step_of(read), absent.reason
                        yield Finding(cause, SUPPLY, "lacking", steps, channels=names, check=check)
        for source in check.inputs:
            if isinstance(source, Mean):
                for read in source.reads:
                    yield from (
                        replace(f, check=check, channels=None) for f in lacking(inquiry, read)
                    )
            elif isinstance(source, AppliedAmplitude | AppliedFrequency):
                step = evidence.programme.numbered(source.step)
                if evidence.attempt(step) is None:
                    yield Finding(
                        NOT_PLAYED.reason, SUPPLY, "lacking", frozenset([step]), check=check
                    )
    for _, check in evidence.programme.checks:
        for read in check.proofs:
            yield from lacking(inquiry, read)


def lacking(inquiry: Inquiry, read: Read) -> Iterator[Finding]:
    """For a control reading, which belongs to no row."""
    if absent := inquiry.evidence.absence(read):
        yield Finding(absent.reason, SUPPLY, "lacking", inquiry.step_of(read), channels=frozenset())


def summary_outside_limits(inquiry: Inquiry) -> Iterator[Finding]:
    """The worst value in the EUT's results window does not pass, and its channel is unknown."""
    cause = Text(
        "Not every value in the EUT's window is within the limits. Type each channel's value."
    )
    for each in inquiry.checks:
        rows = each.rows.items()
        if names := frozenset(
            n for n, r in rows if r.found.summed_up and r.verdict in ("fail", "undecided")
        ):
            steps = frozenset(each.steps)
            yield Finding(cause, SUPPLY, "lacking", steps, channels=names, check=each.check)


def flawed_trace(inquiry: Inquiry) -> Iterator[Finding]:
    """A trace cannot be measured. One that is flat, clipped or without its signal fails."""
    for each in inquiry.checks:
        left = {name for name, row in each.rows.items() if row.found.value is None}
        found: list[tuple[Text, Effect, Read, set[str]]] = []
        zero = set[str]()
        for read in _own_reads(each) if left else ():
            for flaw, names in _by_reading(inquiry, each, read).items():
                if flaw == "zero":
                    zero |= names
                elif isinstance(flaw, str):
                    # One channel's fault is not that of the others whose rows its reading serves.
                    own = {n for n in names if flaw in FAULTS and read.serving(n) in (n, WHOLE_EUT)}
                    cause = (FAULTS | UNUSABLE)[flaw]
                    found += [
                        (cause, "fails", read, own),
                        (cause, "unusable", read, {*names} - own),
                    ]
                    left -= names
        first = each.check.reads[0]
        found += [(FAULTS["flat"], "fails", first, left & zero)]
        found += [(_INCALCULABLE, "unusable", first, left - zero)]
        for cause, effect, read, channels in sorted(found, key=lambda f: f[1] != "fails"):
            if channels:
                remedy, steps = REPAIR if effect == "fails" else RECORD_AGAIN, inquiry.step_of(read)
                yield Finding(
                    cause, remedy, effect, steps, channels=frozenset(channels), check=each.check
                )


def _own_reads(rows: CheckRows) -> list[Read]:
    return [each for each in rows.check.inputs if isinstance(each, Read)]


def _by_reading(
    inquiry: Inquiry, rows: CheckRows, read: Read
) -> dict[Absent | Flaw | Literal["zero"], frozenset[str]]:
    """The rows' channels whose reading is absent, flawed or zero, by what it is."""
    column, found = (
        inquiry.evidence.readings(read),
        dict[Absent | Flaw | Literal["zero"], set[str]](),
    )
    for name in rows.rows:
        reading = column[read.serving(name)]
        if isinstance(reading, Absent):
            found.setdefault(reading, set()).add(name)
        elif reading.flaw or not reading.value:
            found.setdefault(reading.flaw or "zero", set()).add(name)
    return {state: frozenset(names) for state, names in found.items()}


# Readings that cannot both be true

LARGEST_RISE = 1.02  # that the gain may drift by between two recordings
_COUNT = Text("The count of deflections does not fit the size of the noise.")
_SERIES = Text("The trace is taller with the series impedance than without it.")


@dataclass(frozen=True)
class Value:
    read: Read
    value: float
    slack: float  # two of its last digit or of the ruler's divisions, and its noise

    def exceeds(self, size: float) -> bool:
        return self.value > size + self.slack * (1 + 1e-9)


@dataclass(frozen=True)
class Contradiction:
    cause: Text
    values: tuple[Value, ...]


def contradictory_readings(inquiry: Inquiry) -> Iterator[Finding]:
    """Two readings cannot both be true, such as an edge that is higher without its overshoots."""
    evidence = inquiry.evidence
    for step in dict.fromkeys(step for each in inquiry.checks for step in each.steps):
        for channel, found in contradictions(evidence, step):
            involved = [each.read for each in found.values if each.read.step == step.step]
            measurands = {each.measurand for each in involved}
            reads = (r for r in inquiry.reads if r.measurand in measurands and r.step == step.step)
            yield Finding(
                found.cause,
                RECORD_AGAIN,
                "unusable",
                frozenset([step]),
                channels=frozenset([channel]),
                reads=frozenset(reads),
            )


def contradictions(
    evidence: Evidence, numbered: NumberedStep
) -> Iterator[tuple[str, Contradiction]]:
    """By channel, those that a reading of this step has a part in."""
    steps = [numbered, *_twin(evidence, numbered)]
    if len(steps) == 1 and not any(each.measurand.never_above for each in numbered.wanted):
        return
    values: dict[str, list[Value]] = {}
    for read in (read for step in steps for read in evidence.programme.reads_of(step)):
        for name, each in evidence.readings(read).items():
            if isinstance(each, Reading) and each.value is not None and not each.upper_bound:
                slack = 2 * 12**0.5 * each.resolution + 4 * each.noise
                values.setdefault(name, []).append(Value(read, each.value, slack))
    for name, found in values.items():
        own = [each for each in found if each.read.step == numbered.step]
        for contradiction in (*_of_the_series(found), *_of_parts(own), *_of_counts(own)):
            yield name, contradiction


def _twin(evidence: Evidence, numbered: NumberedStep) -> Iterator[NumberedStep]:
    """The same sine with the series impedance if it has none, and without if it has."""
    route, stimulus = numbered.step.route, numbered.step.stimulus
    without = tuple(name for name in route if name != routes.SERIES)
    other = (*route, routes.SERIES) if without == route else without
    if stimulus and stimulus.shape == "sine":
        with suppress(KeyError):
            yield evidence.programme.numbered(replace(numbered.step, route=other))


def _of_the_series(values: Sequence[Value]) -> Iterator[Contradiction]:
    sizes = [each for each in values if each.read.measurand.size_of == "stimulus"]
    for through in (each for each in sizes if routes.SERIES in each.read.step.route):
        for direct in (each for each in sizes if each.read.step != through.read.step):
            if through.exceeds(LARGEST_RISE * direct.value):
                yield Contradiction(_SERIES, (direct, through))


def _of_parts(values: Sequence[Value]) -> Iterator[Contradiction]:
    by_key = {each.read.measurand.key: each for each in values}
    for part in values:
        if whole := by_key.get(part.read.measurand.never_above):
            size_uv = part.read.measurand.counts_over_uv
            if size_uv is None and part.exceeds(whole.value):
                cause = Text(
                    "The first of these readings is larger than the second, which cannot be. "
                    "(1) {part} (2) {whole}",
                    part=part.read.measurand.how,
                    whole=whole.read.measurand.how,
                )
                yield Contradiction(cause, (whole, part))
            elif size_uv and part.value and whole.value < size_uv - whole.slack:
                yield Contradiction(_COUNT, (part, whole))


def _of_counts(values: Sequence[Value]) -> Iterator[Contradiction]:
    """Sizes that are larger than what a count counts imply so many deflections."""
    for count in values:
        counted, larger = count.read.measurand, dict[str, list[Value]]()
        for each in values if counted.counts_over_uv else ():
            size = each.read.measurand
            within = size.deflections and size.window_s <= counted.window_s
            if within and each.exceeds(counted.counts_over_uv or 0):
                larger.setdefault(size.key, []).append(each)
        for sizes in larger.values():
            size = sizes[0].read.measurand
            # Sections add up over a longer time, but two may hold one's way out and its way back.
            apart = math.ceil(len(sizes) / 2) if size.window_s < counted.window_s else 1
            if count.value < size.deflections * apart:
                yield Contradiction(_COUNT, (count, *sizes))
