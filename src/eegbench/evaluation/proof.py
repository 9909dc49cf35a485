"""Absence is not a pass. Every value within its limits comes here before it may count as one.

It stands once the run shows that the routes were made, the channel was alive, and a pen was clear
of its stops.
"""

from dataclasses import dataclass

from eegbench.evaluation.arrival import LEAST_DROP, Arrival, unproven
from eegbench.evaluation.evidence import Evidence
from eegbench.evaluation.judging import serving
from eegbench.evaluation.liveness import Liveness
from eegbench.evaluation.suspicion import Suspicion
from eegbench.inputs import routes
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.procedure.blanks import blank_reads
from eegbench.procedure.check import Check
from eegbench.procedure.proofs import PASSIVE
from eegbench.procedure.step import Read
from eegbench.rack.drive import SIGNAL_ROUTES, hand_wired
from eegbench.readouts.samples.measuring.reading import Reading

CLEAR_MM = 0.2  # by which a trace must fall short of the tallest that its pen has drawn
_ONE_SIDED = ("baseline_step", "drift")  # these start from the middle of the pen's travel
_NO_LIFE = Text("Nothing in the run shows that the channel records a signal.")
_LAPSED = Text("The channel stopped recording just before or after this step.")
_AT_STOP = Text("The pen may be at its stop: it drew no taller trace in this run.")
_COARSER = Text(
    "Read a trace that reaches the pen's stop at a coarser sensitivity, and type its size with "
    "the unit µV."
)


@dataclass(frozen=True)
class Needs:
    """What the passes of one check rest on."""

    blank: tuple[Read, ...]  # the readings that would pass on a blank trace
    routes: dict[str, bool | None]  # True: proven. False: shown to be dead.


class Proof:
    def __init__(self, evidence: Evidence, rack: Rack) -> None:
        self._evidence, self._rack = evidence, rack
        self._eut = evidence.programme.setup.eut
        self._liveness = Liveness(evidence)
        self._arrival = Arrival(evidence, self._liveness)

    def needs(self, check: Check) -> Needs:
        blank = blank_reads(check)
        worst_last = sorted(self._arrival.of(check, blank), key=lambda p: (not p[1], p[1] is False))
        return Needs(blank, dict(worst_last))

    def is_dead(self, needs: Needs, channel: str) -> bool:
        """Whether its blank trace is that of a channel which shows no signal, while others do."""
        if not needs.blank or self._liveness.alive(channel) is not False:
            return False
        return any(map(self._liveness.alive, self._eut.channels))

    def gap(self, needs: Needs, channel: str) -> Suspicion | None:
        """What a pass on this channel still lacks."""
        for read in needs.blank:
            own = serving(read, channel)
            if own in self._eut.channels and not self._liveness.alive(own):
                if not self._evidence.history.rack_confirmed or self._liveness.alive(own) is False:
                    return _withheld(_NO_LIFE, channel)
            elif own in self._liveness.lapsed(step := self._evidence.programme.numbered(read.step)):
                return _withheld(_LAPSED, channel, _again(self._evidence.number(step)))
            elif self._eut.drawn and self._may_be_at_stop(read, own):
                return _withheld(_AT_STOP, channel, _COARSER)
        for route, proven in needs.routes.items():
            if proven and route in (*PASSIVE, routes.SHORTED):  # each lead has its own contact
                proven = self._arrival.drops(route).get(channel, 1.0) >= LEAST_DROP
            if not proven and not self._is_confirmed(route):
                return _withheld(unproven(route), channel)
        return None

    def _may_be_at_stop(self, read: Read, channel: str) -> bool:
        reading = self._evidence.readings(read).get(channel)
        scale = read.step.settings.sensitivity_of(channel)
        if read.measurand.unit != "µV" or not scale or not isinstance(reading, Reading):
            return False
        reach_mm = self._liveness.reach_mm(channel) / (2 if read.measurand.key in _ONE_SIDED else 1)
        if reading.upper_bound or (reading.value or 0.0) / scale < reach_mm - CLEAR_MM:
            return False
        return not self._evidence.is_typed_in_volts(read, channel)

    def _is_confirmed(self, route: str) -> bool:
        """By the person who checked the rack, or who put a part into the leads by hand."""
        history = self._evidence.history
        wiring = history.answers.get("wiring")
        in_the_leads = route not in SIGNAL_ROUTES and hand_wired((route,), self._rack)
        wired = bool(in_the_leads and wiring and wiring.source != "assumed")
        return wired or history.rack_confirmed


def _again(number: int) -> Text:
    return Text("Check its lead, then run `eegbench resume --repeat {number}`.", number=number)


def _withheld(cause: Text, channel: str, way_out: Text | None = None) -> Suspicion:
    channels = frozenset([channel])
    return Suspicion(cause, frozenset(), way_out=way_out, channels=channels, withholds="pass")
