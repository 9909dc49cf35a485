"""The switch box with an EUT behind it: the terminals that instruments and hands act on."""

import random
from collections.abc import Collection, Sequence
from dataclasses import replace

from eegbench.inputs.eut import Eut, nearest
from eegbench.procedure.settings import Settings
from eegbench.rack.clock import Clock
from eegbench_simulators.box.circuit import DC_PLUS, SINE, Circuit, reference_box
from eegbench_simulators.eut.amplifier import Amplifier
from eegbench_simulators.eut.faults import traits_of
from eegbench_simulators.eut.timeline import BenchTimeline, Moment, Playing
from eegbench_simulators.signals.output import Output

SWITCHED_OFF_S = 3.0  # after a rack session, however it ended
PAUSE = 30  # time constants between two rack sessions


class BoxAndEut:
    def __init__(
        self,
        eut: Eut,
        clock: Clock,
        faults: Sequence[str] = (),
        seed: int = 0,
        *,
        circuit: Circuit | None = None,
        past: Sequence[Moment] = (),
        ended_s: float = 0.0,
    ) -> None:
        """Without `circuit`, the box has nominal parts. `past` is a history until `ended_s`."""
        self.eut, self._clock, self._seed = eut, clock, seed
        settled_s = ended_s + SWITCHED_OFF_S + PAUSE * max(eut.time_constants)
        self.ahead_s = max(settled_s - clock.now(), 0.0) if past else 0.0  # of the given clock
        switched_on = Settings(
            max(eut.time_constants),
            max(eut.low_pass),
            nearest(eut.sensitivities, 10),
            nearest(eut.speeds, 30),
        )
        self.history = BenchTimeline(self.now, [*past] or [Moment(self.now(), switched_on)])
        self.history.change(ended_s + SWITCHED_OFF_S, routes=frozenset(), playing=(), dc_v=0.0)
        self.circuit = circuit = circuit or reference_box(len(eut.channels))
        self.amplifier = Amplifier(eut, traits_of(eut, faults, seed), circuit, self.history, seed)

    def now(self) -> float:
        return self._clock.now() + self.ahead_s

    @property
    def state(self) -> Moment:
        return self.history.moments[-1]

    def wire(self, routes: Collection[str], at_s: float | None = None) -> None:
        self.history.change(at_s, routes=frozenset(routes))

    def play(self, output: Output | None, port: str = SINE, at_s: float | None = None) -> None:
        """A running generator keeps its phase. One that was off starts at any."""
        with self.history.lock:
            old = next((each for each in self.state.playing if each.port == port), None)
            if output == (old and old.output):
                return
            playing = [each for each in self.state.playing if each is not old]
            if output:
                now = self.now()
                turns = random.Random(f"phase/{self._seed}/{now}").random()
                if old and old.output.frequency_hz:
                    turns = (now - old.origin_s) * old.output.frequency_hz % 1
                playing.append(Playing(port, output, now - turns / (output.frequency_hz or 1)))
            self.history.change(at_s, playing=tuple(playing))

    def polarize(self, volts: float, at_s: float | None = None) -> None:
        self.history.change(at_s, dc_v=volts)

    def set(self, settings: Settings) -> None:
        with self.history.lock:
            self.history.change(settings=self.state.settings.then(settings))

    def at_voltmeter(self) -> Output:
        """The strongest generator's wave as the voltmeter gets it, on top of all direct voltage."""
        state = self.state
        ways = self.amplifier.input_stage.network(state.routes).sources
        offset_v = float(ways[DC_PLUS].at_dc[-1]) * state.dc_v
        seen = Output("dc", 0.0, 0.0)
        for each in state.playing:
            share, output = float(ways[each.port].at_dc[-1]), each.output
            offset_v += share * output.offset_v
            if output.shape == "dc":
                offset_v += share * output.amplitude_v
            elif abs(share * output.amplitude_v) > abs(seen.amplitude_v):
                seen = replace(output, amplitude_v=share * output.amplitude_v)
        return replace(seen, offset_v=offset_v)
