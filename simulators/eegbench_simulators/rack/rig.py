"""The instruments of a rack file, simulated and wired to the bench."""

import random
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

from eegbench import plugins
from eegbench.errors import RackError
from eegbench.inputs import routes
from eegbench.inputs.rack import CalibratedEntry, GeneratorEntry, Rack
from eegbench.language.text import Text
from eegbench.rack.clock import Clock
from eegbench.rack.drive import ratio_of
from eegbench.rack.roles import Accuracy, HandSetting, Wave
from eegbench_simulators.box.circuit import SINE, SQUARE
from eegbench_simulators.evoked import gf05
from eegbench_simulators.instruments import catalog, server
from eegbench_simulators.instruments.generator import SimulatedGenerator
from eegbench_simulators.instruments.instrument import SimulatedInstrument
from eegbench_simulators.instruments.relays import ModbusBoard, SimulatedBoard
from eegbench_simulators.instruments.sources import SimulatedSource
from eegbench_simulators.rack.bench import BoxAndEut
from eegbench_simulators.signals.output import Output

_PORTS = {"generator": SINE, "square_generator": SQUARE}


class Rig:
    def __init__(self, rack: Rack, bench: BoxAndEut, clock: Clock, seed: int) -> None:
        self._rack, self._bench, self._seed = rack, bench, seed
        self._by_hand: Collection[str] = ()
        self._boards: dict[str, SimulatedBoard] = {}
        self._relays = {name: route.relays for name, route in rack.routes.items() if route.close}
        self._servers: list[server.Server] = []
        self.instruments: dict[
            str, SimulatedInstrument
        ] = {}  # by table; none for what is set by hand
        for number, table in enumerate(_PORTS):
            entry: GeneratorEntry | None = getattr(rack, table)
            if entry and (driver := entry.driver or "auto") in catalog.GENERATORS:
                generator = catalog.generator(driver, clock, 2 * seed + number)
                generator.on_change = partial(self._generator_changed, table, entry, generator)
                self.instruments[table] = generator
        if rack.dc_source and (driver := rack.dc_source.driver or "") in catalog.DC_SOURCES:
            source = self.instruments["dc_source"] = catalog.dc_source(driver, clock, seed)
            source.on_change = partial(self._source_changed, source)
        elif rack.dc_source and rack.dc_source.level:
            self._polarize(rack.dc_source.level)
        if rack.voltmeter and rack.voltmeter.driver:
            meter = catalog.voltmeter(rack.voltmeter.driver, clock, seed)
            meter.probe = bench.at_voltmeter
            self.instruments["voltmeter"] = meter
        for name, relays in rack.relays.items():
            self._boards[name] = catalog.relays(relays.driver or "", clock, relays.count)
            if isinstance(board := self._boards[name], ModbusBoard):
                board.unit = relays.unit
            self._boards[name].on_change = lambda at_s: self._rewire(at_s + bench.ahead_s)
            self.instruments[f"relays.{name}"] = self._boards[name]

    def serve(self, ports: Mapping[str, int]) -> dict[str, int]:
        """Listen on loopback, at a free port for each table that has none. Returns them all."""
        served = {}
        for table, instrument in self.instruments.items():
            try:
                self._servers.append(server.serve(instrument, ports.get(table, 0)))
            except OSError as error:
                self.close()
                cause = Text(
                    "Port {port} cannot be opened: {cause}. Choose another port.",
                    port=str(ports.get(table, 0)),
                    cause=str(error.strerror),
                )
                raise RackError(table, cause) from None
            served[table] = self._servers[-1].port
        return served

    def close(self) -> None:
        while self._servers:
            self._servers.pop().close()

    def wire_by_hand(self, names: Collection[str]) -> None:
        self._by_hand = names
        self._rewire()

    def set_by_hand(self, words: Text, setting: HandSetting) -> None:
        table, wanted = setting.instrument, setting.output
        entry: CalibratedEntry = getattr(self._rack, table) or CalibratedEntry()
        if table not in _PORTS:
            fixed_v = self._rack.dc_source and self._rack.dc_source.level
            self._polarize(fixed_v or (0.0 if isinstance(wanted, Wave) else wanted or 0.0))
            return
        wave = wanted if isinstance(wanted, Wave) else None
        if wave and entry.driver == "gf-05":
            wave = gf05.press(words, wave)
        self._bench.play(self._hand_set(table, entry, wave) if wave else None, _PORTS[table])

    def _hand_set(self, table: str, entry: CalibratedEntry, wave: Wave) -> Output:
        """With errors within half its accuracy, as for an instrument in calibration."""
        stated: Accuracy = plugins.load("generators", entry.driver or "manual", table).accuracy
        draw = random.Random(f"{table}/{self._seed}")
        volts = wave.amplitude_v * (1 + draw.triangular(-0.005, 0.005) * stated.percent)
        hertz = wave.frequency_hz * (1 + draw.triangular(-0.005, 0.005) * stated.frequency_percent)
        if wave.shape == "dc":
            return Output("dc", 0.0, 0.0, volts)
        samples = wave.waveform.samples if wave.waveform else ()
        return Output(wave.shape, volts, hertz, 0.0, samples, wave.triggered)

    def _generator_changed(
        self, table: str, entry: GeneratorEntry, generator: SimulatedGenerator, at_s: float
    ) -> None:
        first, second, *_ = (*generator.outputs, None)
        output = second if entry.channel == 2 else first
        if entry.balanced and first and second:
            span_v, offset_v = (
                first.amplitude_v - second.amplitude_v,
                first.offset_v - second.offset_v,
            )
            output = replace(first, amplitude_v=span_v, offset_v=offset_v)
        self._bench.play(output, _PORTS[table], at_s + self._bench.ahead_s)

    def _source_changed(self, source: SimulatedSource, at_s: float) -> None:
        self._polarize(source.volts, at_s + self._bench.ahead_s)

    def _polarize(self, volts: float, at_s: float | None = None) -> None:
        """What the box itself does not divide, a divider outside it does."""
        outside = ratio_of(routes.POLARIZATION, self._rack) / self._bench.circuit.dc_ratio
        self._bench.polarize(volts / outside, at_s)

    def _rewire(self, at_s: float | None = None) -> None:
        """A route is made when all its relays are closed, unless they are only part of another."""
        closed = {(name, n) for name, board in self._boards.items() for n in board.contacts}
        made = {name: relays for name, relays in self._relays.items() if relays <= closed}
        whole = [name for name in made if not any(made[name] < each for each in made.values())]
        self._bench.wire([*whole, *self._by_hand], at_s)
