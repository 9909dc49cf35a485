"""Whether each route that a check silently depends on was really made.

A relay can report closed without moving, and a perfect EUT shows nothing of common mode,
polarization or a resistor in its leads. So each needs the voltmeter or a reading as its proof.
"""

from collections.abc import Iterator
from functools import cache, cached_property
from itertools import pairwise
from statistics import median

from eegbench.evaluation.evidence import Evidence
from eegbench.evaluation.liveness import Liveness
from eegbench.evaluation.polarization import follow_polarization
from eegbench.inputs import routes
from eegbench.language.text import Text
from eegbench.procedure.blanks import shows_signal
from eegbench.procedure.check import Check, Witness
from eegbench.procedure.proofs import unseen_parts
from eegbench.procedure.step import Read
from eegbench.rack.drive import signal_route
from eegbench.readouts.samples.measuring.reading import Reading
from eegbench.record.history import Attempt

LEAST_DROP = 0.02  # half of what 4.7 kΩ takes from the differentiator's output at 10 Hz
# A residual that is the common-mode signal's own, in µV: on most channels, or on any one
FITTED_UV, TYPED_UV, LARGE_UV = 0.5, 1.5, 20.0

_UNPROVEN = {
    routes.COMMON_MODE: Text("This rack cannot prove that the common-mode signal arrived."),
    routes.POLARIZATION: Text("This rack cannot prove that the polarization voltage arrived."),
    routes.SKIN: Text("This rack cannot prove that Z1 was in circuit."),
    routes.UNBALANCE: Text("This rack cannot prove that the unbalance was in circuit."),
    routes.SERIES: Text("This rack cannot prove that Z2 was in circuit."),
    routes.PATIENT_RESISTOR: Text("This rack cannot prove that R8 was in circuit."),
    routes.SHORTED: Text("This rack cannot prove that the inputs were shorted."),
}


def unproven(route: str) -> Text:
    other = Text("This rack cannot prove that the signal arrived through {route}.", route=route)
    return _UNPROVEN.get(route, other)


class Arrival:
    """True where a route is proven, False where it is shown to be dead, None for neither."""

    def __init__(self, evidence: Evidence, liveness: Liveness) -> None:
        self._evidence, self._alive = evidence, liveness.alive
        self.drops = cache(self._drops)

    def of(self, check: Check, blank: tuple[Read, ...]) -> Iterator[tuple[str, bool | None]]:
        """`blank` are the readings that would pass on a blank trace."""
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
        return follow_polarization(self._evidence, self._alive)

    def _drops(self, route: str) -> dict[str, float]:
        """The share by which a part in the leads lowers a signal, on each live channel."""
        for _, check in self._evidence.programme.checks:
            for plain, through in pairwise(check.proofs):
                if through.step.route == (*plain.step.route, route):
                    before, after = self._values(plain), self._values(through, bounds=True)
                    live = (name for name in before if name in after and self._alive(name))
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
        hum_uv = max(self._values(check.pickup).values(), default=0.0) if check.pickup else 0.0
        return self._witnessed(check.witness, 3 * hum_uv)

    def _stands_out(self, read: Read, check: Check) -> bool:
        """Whether a residual is the stimulus's own doing, and neither noise nor mains pick-up."""
        assert read.step.stimulus
        mains_hz = self._evidence.programme.setup.eut.mains_frequency
        if check.pickup is None and abs(read.step.stimulus.frequency_hz / mains_hz - 1) < 0.1:
            return False
        hum = self._values(check.pickup) if check.pickup else {}
        sizes = [
            size
            for name, size in self._values(read).items()
            if size > 3 * hum.get(name, 0) and self._alive(name)
        ]
        least_uv = TYPED_UV if self._evidence.is_typed(read) else FITTED_UV
        live = sum(self._alive(name) is not False for name in self._evidence.readings(read))
        most = 2 * sum(size >= least_uv for size in sizes) >= max(live, 1)
        return most or max(sizes, default=0.0) >= LARGE_UV

    def _witnessed(self, witness: Witness, floor: float = 0.0) -> bool | None:
        column = self._evidence.readings(witness.read)
        live = [name for name in column if self._alive(name) is not False]
        least = max(witness.least, floor)
        seen = sum(size >= least for size in self._values(witness.read).values())
        # Dead channels are the EUT's affair, so one live witness will do where it is conclusive.
        if seen and (witness.conclusive or seen * 2 >= len(live)):
            return True
        complete = self._evidence.absence(witness.read) is None
        others_live = any(map(self._alive, self._evidence.programme.setup.eut.channels))
        return False if witness.conclusive and complete and (live or not others_live) else None

    def _carries_signal(self, attempt: Attempt, read: Read) -> bool:
        """Whether the step's marks, or some size that was read, came the same way."""
        place = self._evidence.places.get(self._evidence.programme.numbered(read.step))
        way = (attempt.recorded.generator, signal_route(attempt.recorded.routes))
        return way in self._ways_that_carry or (place is not None and place.how == "marks")

    @cached_property
    def _ways_that_carry(self) -> set[tuple[str, str | None]]:
        programme = self._evidence.programme
        reads = dict.fromkeys(r for _, check in programme.checks for r in check.all_reads)
        shown = (programme.numbered(r.step) for r in reads if shows_signal(r) and self._values(r))
        attempts = filter(None, map(self._evidence.attempt, shown))
        return {(each.recorded.generator, signal_route(each.recorded.routes)) for each in attempts}

    def _values(self, read: Read, *, bounds: bool = False) -> dict[str, float]:
        """Of the channels on which something was seen, and with `bounds` of the others too."""
        return {
            name: each.value
            for name, each in self._evidence.readings(read).items()
            if isinstance(each, Reading) and each.value and (bounds or not each.upper_bound)
        }
