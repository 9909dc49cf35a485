"""Rules on the routes that a result silently depends on: each must really have been made.

A relay can report closed without moving, and a perfect EUT shows nothing of common mode,
polarization or a resistor in its leads. So each needs the voltmeter or a reading as its proof.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import groupby, pairwise
from statistics import median

from eegbench.evaluation.findings import CHECK_THE_RACK, RECORD_AGAIN, CheckRows, Finding, Inquiry
from eegbench.evaluation.rules.polarization import follow_polarization
from eegbench.evaluation.rules.readings import lacking
from eegbench.inputs import routes
from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.check import Check, Witness
from eegbench.procedure.controls import PASSIVE, may_be_hum, unseen_parts
from eegbench.procedure.step import Read
from eegbench.rack.drive import SIGNAL_ROUTES, hand_wired, ratio_of, signal_route
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Reading
from eegbench.record.history import Attempt

LEAST_DROP = 0.02  # half of what 4.7 kΩ takes from the differentiator's output at 10 Hz
MOST_LEFT = 0.25  # of a signal for the divider's fine tap, if it goes in as common mode
# A residual that is the common-mode signal's own, in µV: on most channels, or on any one
FITTED_UV, TYPED_UV, LARGE_UV = 0.5, 1.5, 20.0

_WIRE_AGAIN = Text(
    "Resume the run (`eegbench resume`). It asks for that wiring again, and repeats only "
    "its steps. If the wiring was right, confirm that you have checked the rack and the "
    "export (`eegbench analyze --rack-checked`)."
)
_UNPROVEN = {
    routes.COMMON_MODE: Text("This rack cannot prove that the common-mode signal arrived."),
    routes.POLARIZATION: Text("This rack cannot prove that the polarization voltage arrived."),
    routes.SKIN: Text("This rack cannot prove that Z1 was in circuit."),
    routes.UNBALANCE: Text("This rack cannot prove that the unbalance was in circuit."),
    routes.SERIES: Text("This rack cannot prove that Z2 was in circuit."),
    routes.PATIENT_RESISTOR: Text("This rack cannot prove that R8 was in circuit."),
    routes.SHORTED: Text("This rack cannot prove that the inputs were shorted."),
}


def _unproven(route: str) -> Text:
    other = Text("This rack cannot prove that the signal arrived through {route}.", route=route)
    return _UNPROVEN.get(route, other)


def missed_change_of_cable(inquiry: Inquiry) -> Iterator[Finding]:
    """After a change of cable by hand, the channels show what the earlier wiring would give."""
    evidence, rack = inquiry.evidence, inquiry.rack
    steps = {each.key: each for each in evidence.programme.steps}
    recorded = [each for key, each in evidence.history.attempts.items() if key in steps]
    feeding = routes.feeding(name for each in steps.values() for name in each.step.route)
    taps = {feeding, *(n for each in recorded for n in each.recorded.routes if n in routes.TAPS)}
    for_marks = hand_wired(sorted(taps), rack) if evidence.history.marks else ()
    for _, session in groupby(recorded, key=lambda each: each.epoch):
        wirings = groupby(session, key=lambda each: hand_wired(each.recorded.routes, rack))
        for (_, earlier), (_, later) in pairwise((k, list(each)) for k, each in wirings):
            was, now = (signal_route(each[0].recorded.routes) for each in (earlier, later))
            if now is None or was == now or not hand_wired([was or now, now], rack):
                continue
            # A sync marker between the two steps may have had a wiring of its own.
            left = [was, *(name for name in for_marks if name != now)]
            shares = (
                ratio_of(now, rack) / ratio_of(name, rack)
                if name and name != routes.COMMON_MODE
                else 0.0
                for name in left
            )
            own = [steps[each.recorded.key] for each in later]
            if any(_shows_share(evidence, own, share) for share in shares):
                cause = Text(
                    "The channels show what the earlier wiring would give, so the change of cable "
                    "before step {number} was probably missed.",
                    number=evidence.number(own[0]),
                )
                yield Finding(cause, _WIRE_AGAIN, "withholds", frozenset(own), again=True)
            elif (
                evidence.samples.places and own[0].sampled and own[0] not in evidence.samples.places
            ):
                lost = Text(
                    "Step {number} follows a change of cable, and is not found in the export. If "
                    "that change or the next was missed, record the missing steps again.",
                    number=evidence.number(own[0]),
                )
                # Left on common mode, the rack shows no sync marker, so no export can place them.
                blind = routes.COMMON_MODE in (was, now)
                gone = _lost_with(evidence, own[0]) if blind else frozenset()
                found = Finding(lost, RECORD_AGAIN, "lacking", gone, channels=frozenset())
                yield replace(found, again=True, warning=lost)


def _lost_with(evidence: Evidence, step: NumberedStep) -> frozenset[NumberedStep]:
    """The steps that were recorded in a row with it, none of which is found in the export."""
    steps = {each.key: each for each in evidence.programme.steps if each.sampled}
    recorded = (steps[key] for key in evidence.history.attempts if key in steps)
    rows = groupby(recorded, key=lambda each: each in evidence.samples.places)
    return next(row for row in (frozenset(each) for _, each in rows) if step in row)


def _shows_share(evidence: Evidence, steps: Sequence[NumberedStep], share: float) -> bool:
    """Whether most sizes are this share of the stimulus, where another share is due."""
    alike = []
    for read in (read for step in steps for read in evidence.programme.reads_of(step)):
        due = {"stimulus": 1.0, "residue": 0.0}.get(read.measurand.size_of or "")
        if read.step.stimulus and due is not None and not math.isclose(share, due, rel_tol=0.3):
            for each in evidence.readings(read).values():
                if isinstance(each, Reading):
                    seen = (each.value or 0.0) / read.step.stimulus.amplitude_uv
                    alike.append(abs(seen - share) <= (0.2 * share or MOST_LEFT))
    return len(alike) > 1 and sum(alike) >= 0.75 * len(alike)


def dead_route(inquiry: Inquiry) -> Iterator[Finding]:
    """A control reading shows that the stimulus did not arrive through a route."""
    for each, proofs in inquiry.shared(Arrival).proofs.items():
        for route in (name for name, proven in proofs.items() if proven is False):
            cause = Text("The test signal did not arrive through this route: {route}.", route=route)
            steps = frozenset(each.steps)
            found = Finding(cause, CHECK_THE_RACK, "rack", steps, check=each.check, route=route)
            if hand_wired([route], inquiry.rack):  # Its steps are to be wired again.
                own = frozenset(s for s in steps if route in _routes_of(s, inquiry.evidence))
                found = replace(found, steps=own or steps, again=True)
            yield found


def _routes_of(numbered: NumberedStep, evidence: Evidence) -> Sequence[str]:
    return attempt.recorded.routes if (attempt := evidence.attempt(numbered)) else ()


def unproven_route(inquiry: Inquiry) -> Iterator[Finding]:
    """Neither the voltmeter nor a reading shows that a route was made."""
    arrival, needed = inquiry.shared(Arrival), False
    for each, proofs in arrival.proofs.items():
        for route, proven in proofs.items():
            names = each.passing()
            if proven and route in (*PASSIVE, routes.SHORTED):  # each lead has its own contact
                names = [n for n in names if arrival.drops(route).get(n, 1.0) < LEAST_DROP]
            elif proven:
                continue
            needed |= proven is None
            yield Finding(
                _unproven(route),
                CHECK_THE_RACK,
                "withholds a pass",
                frozenset(each.steps),
                channels=frozenset(() if _is_confirmed(route, inquiry) else names),
                check=each.check,
                warning=_unproven(route) if proven is None else None,
            )
    # A control reading is missed only now, as the voltmeter may have stood in for it.
    for _, check in inquiry.evidence.programme.checks if needed else ():
        yield from lacking(inquiry, check.witness.read) if check.witness else ()


def _is_confirmed(route: str, inquiry: Inquiry) -> bool:
    """By the person who checked the rack, or who put a part into the leads by hand."""
    history = inquiry.evidence.history
    wiring = history.answers.get("wiring")
    in_the_leads = route not in SIGNAL_ROUTES and hand_wired((route,), inquiry.rack)
    return bool(in_the_leads and wiring and wiring.source != "assumed") or history.rack_confirmed


class Arrival:
    """True where a route is proven, False where it is shown to be dead, None for neither."""

    def __init__(self, inquiry: Inquiry) -> None:
        self._evidence, self._records = inquiry.evidence, inquiry.channels.records
        self.drops = cache(self._drops)
        read = (c for c in inquiry.checks if any(not r.settled_by for r in c.rows.values()))
        # Where steps differ on a route, the worst counts.
        self.proofs: dict[CheckRows, dict[str, bool | None]] = {
            each: dict(sorted(self._of(each), key=lambda p: (not p[1], p[1] is False)))
            for each in read
        }

    def _of(self, rows: CheckRows) -> Iterator[tuple[str, bool | None]]:
        check, blank = rows.check, rows.blank
        for step in dict.fromkeys(read.step for read in check.reads):
            numbered = self._evidence.programme.numbered(step)
            attempt = self._evidence.attempt(numbered)
            if attempt is None:
                continue
            own = [read for read in blank if read.step == step and step.stimulus]
            if step.polarization_mv:
                yield routes.POLARIZATION, self._polarization[numbered.key]
            if routes.COMMON_MODE in step.route and step.stimulus:
                yield routes.COMMON_MODE, self._common_mode(check, attempt)
            elif check.witness and step == check.reads[0].step:
                yield step.route[0], self._witnessed(check.witness)
            elif own:
                yield step.route[0], self._carries_signal(attempt, own[0]) or None
            for route in unseen_parts(step):
                drops = list(self.drops(route).values())
                yield route, (bool(drops) and median(drops) >= LEAST_DROP) or None

    @cached_property
    def _polarization(self) -> dict[str, bool | None]:
        return follow_polarization(self._evidence, self._records)

    def _drops(self, route: str) -> dict[str, float]:
        """The share by which a part in the leads lowers a signal, on each live channel."""
        for _, check in self._evidence.programme.checks:
            for plain, through in pairwise(check.proofs):
                if through.step.route == (*plain.step.route, route):
                    before, after = (
                        self._evidence.values(plain),
                        self._evidence.values(through, bounds=True),
                    )
                    live = (name for name in before if name in after and self._records(name))
                    return {name: 1 - after[name] / before[name] for name in live}
        return {}

    def _common_mode(self, check: Check, attempt: Attempt) -> bool | None:
        if routes.METER_OUTPUT in attempt.recorded.routes and attempt.recorded.measured_v:
            return True
        residuals = (r for r in check.reads if routes.COMMON_MODE in r.step.route)
        if any(self._stands_out(read, check) for read in residuals if read.step.stimulus):
            return True
        if check.witness is None:
            return None
        hum_uv = (
            max(self._evidence.values(check.pickup).values(), default=0.0) if check.pickup else 0.0
        )
        return self._witnessed(check.witness, 3 * hum_uv)

    def _stands_out(self, read: Read, check: Check) -> bool:
        """Whether a residual is the stimulus's own doing, and neither noise nor mains pick-up."""
        assert read.step.stimulus
        if check.pickup is None and may_be_hum(read.step.stimulus.frequency_hz, self._evidence.eut):
            return False
        hum = self._evidence.values(check.pickup) if check.pickup else {}
        sizes = [
            size
            for name, size in self._evidence.values(read).items()
            if size > 3 * hum.get(name, 0) and self._records(name)
        ]
        least_uv = TYPED_UV if self._evidence.by_eye(read) else FITTED_UV
        live = sum(self._records(name) is not False for name in self._evidence.readings(read))
        most = 2 * sum(size >= least_uv for size in sizes) >= max(live, 1)
        return most or max(sizes, default=0.0) >= LARGE_UV

    def _witnessed(self, witness: Witness, floor: float = 0.0) -> bool | None:
        column = self._evidence.readings(witness.read)
        live = [name for name in column if self._records(name) is not False]
        least = max(witness.least, floor)
        seen = sum(size >= least for size in self._evidence.values(witness.read).values())
        # Dead channels are the EUT's affair, so one live witness will do where it is conclusive.
        if seen and (witness.conclusive or seen * 2 >= len(live)):
            return True
        complete = self._evidence.absence(witness.read) is None
        others_live = any(map(self._records, self._evidence.eut.channels))
        return False if witness.conclusive and complete and (live or not others_live) else None

    def _carries_signal(self, attempt: Attempt, read: Read) -> bool:
        """Whether the step's marks, or some size that was read, came the same way."""
        place = self._evidence.samples.places.get(self._evidence.programme.numbered(read.step))
        way = (attempt.recorded.generator, signal_route(attempt.recorded.routes))
        return way in self._ways_that_carry or (place is not None and place.how == "marks")

    @cached_property
    def _ways_that_carry(self) -> set[tuple[str, str | None]]:
        programme = self._evidence.programme
        reads = dict.fromkeys(r for _, check in programme.checks for r in check.all_reads)
        shown = (
            programme.numbered(r.step) for r in reads if r.shows_signal and self._evidence.values(r)
        )
        attempts = filter(None, map(self._evidence.attempt, shown))
        return {(each.recorded.generator, signal_route(each.recorded.routes)) for each in attempts}
