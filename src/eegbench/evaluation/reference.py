"""Conventional true values: what the rack applied, and how well that is known."""

import math
from collections.abc import Hashable

from eegbench.evaluation.uncertainty import Influence, Known, within
from eegbench.inputs import routes
from eegbench.inputs.rack import CalibratedEntry, GeneratorEntry, Rack
from eegbench.language.text import Text
from eegbench.planning.warnings import DIVIDER_PERCENT
from eegbench.procedure.check import Number
from eegbench.procedure.step import Stimulus
from eegbench.rack.drive import declared, ratio_of, signal_route
from eegbench.record.entries import InstrumentFound
from eegbench.record.history import Attempt, History

SOURCE_OHM = 50.0
# Largest errors, in percent, assumed where the rack file states none.
COMPONENT_PERCENT = 5.0
LOADING_PERCENT = 0.5  # a divider of 10 kΩ on the generator's 50 Ω
FLATNESS_PERCENT = 0.1  # between two frequencies or shapes of one instrument
SOURCE_OHM_PERCENT = 2.0
DISTORTION_PERCENT = 0.2  # of a function generator's sine

_LEVEL = {
    (False, False): Text("Generator level (data sheet)"),
    (False, True): Text("Generator level (certificate)"),
    (True, False): Text("Voltmeter (data sheet)"),
    (True, True): Text("Voltmeter (certificate)"),
}
_FREQUENCY = {
    False: Text("Generator frequency (data sheet)"),
    True: Text("Generator frequency (certificate)"),
}
_RATIO = {False: Text("Divider ratio (assumed)"), True: Text("Divider ratio (certificate)")}
_COMPONENT = {False: Text("Component value (assumed)"), True: Text("Component value (certificate)")}
_DISTORTION = {
    False: Text("Generator distortion (assumed)"),
    True: Text("Generator distortion (certificate)"),
}
_FLATNESS = Text("Flatness over frequency (assumed)")
_LOADING = Text("Loading of the generator")


class Reference:
    """An error that two steps share is one source, so it cancels in their ratio."""

    def __init__(self, rack: Rack, history: History) -> None:
        self.rack, self._history = rack, history
        self._sources: dict[Hashable, Influence] = {}
        self._routes: dict[tuple[str, bool], Known] = {}  # µV at the input for each volt
        self._gains: dict[str, Number] = {}

    def amplitude_uv(self, attempt: Attempt, stimulus: Stimulus) -> Known:
        recorded = attempt.recorded
        route = signal_route(recorded.routes)
        assert route and recorded.set_v is not None
        metered = recorded.measured_v is not None
        name = "voltmeter" if metered else recorded.generator
        entry: CalibratedEntry = getattr(self.rack, name) or GeneratorEntry()
        found = self._found(attempt, name)
        volts = recorded.set_v if recorded.measured_v is None else recorded.measured_v
        label = _LEVEL[metered, entry.accuracy is not None]
        percent = found.percent or 0.0 if entry.accuracy is None else entry.accuracy
        floor_v = found.floor_v if entry.accuracy_floor is None else entry.accuracy_floor
        gain = self._source((name, "gain"), label, percent / 100)
        floor = self._source((name, "floor"), label, floor_v)
        shape = (name, stimulus.shape, stimulus.frequency_hz)
        flatness = self._source(shape, _FLATNESS, min(FLATNESS_PERCENT, percent) / 100)
        if name not in self._gains:
            self._gains[name] = 1 + gain.error
        volts *= 1 + entry.correction / 100
        level = volts * (self._gains[name] + flatness.error) + floor.error
        if (passed := self._routes.get((route, metered))) is None:
            share = self._passed(route, loaded=not metered)
            passed = self._routes[route, metered] = Known(share.number * 1e6, share.sources)
        return Known(level * passed.number, (gain, floor, flatness, *passed.sources))

    def frequency_hz(self, attempt: Attempt, stimulus: Stimulus) -> Known:
        name = attempt.recorded.generator
        stated = (getattr(self.rack, name) or GeneratorEntry()).frequency_accuracy
        percent = self._found(attempt, name).frequency_percent if stated is None else stated
        clock = self._source((name, "clock"), _FREQUENCY[stated is not None], percent / 100)
        return Known(stimulus.frequency_hz * (1 + clock.error), (clock,))

    def distortion_percent(self) -> Known:
        stated = (self.rack.generator or GeneratorEntry()).distortion
        percent = DISTORTION_PERCENT if stated is None else stated
        own = self._source("distortion", _DISTORTION[stated is not None], percent)
        return Known(own.error, (own,))

    def impedance_ohm(self, name: str, frequency_hz: float) -> Known:
        """A resistor, with any capacitor in parallel."""
        route, kind = declared(name, self.rack)
        resistance = route.resistance or kind.resistance_ohm
        assert resistance is not None, f"the route {name} has no resistance"
        capacitance = route.capacitance or kind.capacitance_f or 0.0
        magnitude = resistance / math.hypot(
            1, 2 * math.pi * frequency_hz * resistance * capacitance
        )
        stated = route.accuracy is not None
        percent = COMPONENT_PERCENT if route.accuracy is None else route.accuracy
        value = self._source(name, _COMPONENT[stated], percent / 100)
        return Known(magnitude * (1 + value.error), (value,))

    def _passed(self, name: str, *, loaded: bool) -> Known:
        """The share of the generator's volts that reaches the input."""
        if name == routes.COMMON_MODE:
            return Known(1 / ratio_of(name, self.rack))
        route, _ = declared(name, self.rack)
        percent = DIVIDER_PERCENT if route.accuracy is None else route.accuracy
        ratio = self._source(name, _RATIO[route.accuracy is not None], percent / 100)
        share = (1 + ratio.error) / ratio_of(name, self.rack)
        if not loaded:  # the voltmeter reads the loaded voltage
            return Known(share, (ratio,))
        if route.input_resistance is None:
            loading = self._source((name, "loading"), _LOADING, LOADING_PERCENT / 100)
            return Known(share * (1 + loading.error), (ratio, loading))
        balanced = self.rack.generator is not None and self.rack.generator.balanced
        load = SOURCE_OHM * (2 if balanced else 1) / route.input_resistance
        loading = self._source((name, "loading"), _LOADING, load * SOURCE_OHM_PERCENT / 100)
        return Known(share / (1 + load + loading.error), (ratio, loading))

    def _found(self, attempt: Attempt, name: str) -> InstrumentFound:
        return self._history.connections[attempt.epoch].instruments[name]

    def _source(self, key: Hashable, label: Text, largest: float) -> Influence:
        if key not in self._sources:
            self._sources[key] = within(label, largest)
        return self._sources[key]
