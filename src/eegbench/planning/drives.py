"""From a stimulus at the EUT's input to generator volts and routes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce

from eegbench.errors import CallError, InputError
from eegbench.inputs import routes
from eegbench.inputs.rack import GeneratorEntry, Rack
from eegbench.language.figures import figure, voltage
from eegbench.language.text import Text
from eegbench.procedure.step import Step
from eegbench.rack.drive import Drive, ceiling_of, hand_wired, ratio_of, signal_route
from eegbench.rack.drivers import Drivers
from eegbench.rack.roles import GeneratorLimits, Wave

MARK_UV = 200.0


class DrivePlanner:
    """Raises InputError for what the rack cannot produce."""

    def __init__(
        self, rack: Rack, drivers: Drivers, limits: Mapping[str, GeneratorLimits] | None = None
    ) -> None:
        """`limits` are those of the connected models. Without them, their families' serve."""
        self._rack = rack
        self._drivers = drivers
        self._limits = {name: kind.limits for name, kind in drivers.generators.items()}
        self._limits.update(limits or {})
        self._drives: dict[Step, Drive] = {}

    @property
    def can_mark(self) -> bool:
        return not self._drivers.generators["generator"].by_hand

    def for_step(self, step: Step) -> Drive:
        if step not in self._drives:
            self._drives[step] = self._drive_of(step)
        return self._drives[step]

    def _drive_of(self, step: Step) -> Drive:
        drive = self._polarized(Drive(step.route), step.polarization_mv)
        if not (step.stimulus or step.switch) and hand_wired([routes.DIVIDER], self._rack):
            usual = self._taps(routes.DIVIDER)[0]  # With no signal, the cable may stay there.
            names = (usual if name == routes.DIVIDER else name for name in drive.routes)
            drive = replace(drive, routes=tuple(names))
        if stimulus := step.stimulus:
            wave = Wave(
                stimulus.shape,
                stimulus.amplitude_uv * 1e-6,
                stimulus.frequency_hz,
                stimulus.waveform,
                stimulus.triggered,
            )
            drive = self._carrying(drive, wave)
        elif (switched := self.after_switch(step)) and switched.wave:
            drive = replace(switched, wave=None)  # the same tap, so that only the level changes
        if routes.COMMON_MODE in drive.routes and drive.wave and self.meters_output:
            drive = replace(drive, routes=(*drive.routes, routes.METER_OUTPUT))
        return drive

    def after_switch(self, step: Step) -> Drive | None:
        if step.switch is None:
            return None
        drive = self._polarized(Drive(step.switch.route or step.route), step.last_polarization_mv)
        if step.switch.input_uv is None:
            return drive
        return self._carrying(drive, Wave("dc", step.switch.input_uv * 1e-6, 0.0))

    def for_mark(self, beside: Drive, usual_route: str, size_uv: float = MARK_UV) -> Drive:
        """Marks keep the routes of the step beside them if they can, so that nothing switches."""
        main = signal_route(beside.routes)
        few = sum(map(routes.singles_out, beside.routes)) > 1  # channels would show the mark
        if few or main in (None, routes.COMMON_MODE, routes.PKU_EMG):
            main, beside = usual_route, Drive((usual_route,))
        assert main
        kept = tuple(name for name in beside.routes if name != routes.SQUARE_GENERATOR)
        limits = self._limits["generator"]
        volts = max(size_uv * 1e-6 * ratio_of(main, self._rack), limits.least_v * 2)
        volts = round(min(volts, limits.most_v, ceiling_of(main, self._rack)), 4)
        wave = Wave("sine", volts, 0.0, balanced=self._entry("generator").balanced)
        return Drive(kept, wave, "generator", beside.dc_v)

    @property
    def meters_output(self) -> bool:
        """Whether the voltmeter can see what leaves the switch box."""
        route = self._rack.routes.get(routes.METER_OUTPUT)
        return self._drivers.voltmeter is not None and route is not None and bool(route.close)

    def _entry(self, generator: str) -> GeneratorEntry:
        return getattr(self._rack, generator) or GeneratorEntry()

    def _polarized(self, drive: Drive, millivolts: float) -> Drive:
        if not millivolts:
            return drive
        volts = millivolts * 1e-3 * ratio_of(routes.POLARIZATION, self._rack)
        level = self._rack.dc_source.level if self._rack.dc_source else None
        if level is not None and abs(level / abs(volts) - 1) > 0.05 + 1e-9:
            raise InputError(
                Text(
                    "The DC source's level (`dc_source.level`) is {level}, but {needed} ± "
                    "5 % is needed to give {size} through the polarization route. Check "
                    "the level and the route's ratio.",
                    level=figure(level, "V"),
                    needed=figure(abs(volts), "V"),
                    size=figure(abs(millivolts), "mV"),
                )
            )
        if abs(volts) > ceiling_of(routes.POLARIZATION, self._rack):
            raise InputError(
                Text(
                    "{level} is above the highest level that the polarization route allows "
                    "(`routes.polarization`). Check the route's ratio and its highest level.",
                    level=figure(volts, "V"),
                )
            )
        added = [routes.POLARIZATION]
        if volts < 0 and not self._drivers.dc_source.bipolar:
            volts, added = -volts, [*added, routes.REVERSED]
        return replace(drive, routes=(*drive.routes, *added), dc_v=round(volts, 6))

    def _carrying(self, drive: Drive, at_input: Wave) -> Drive:
        """Take the largest ratio that fits, as a generator is most accurate at high levels."""
        main = signal_route(drive.routes)
        if main is None:
            raise CallError(f"The route {' + '.join(drive.routes)} carries no signal.")
        second = at_input.shape == "square" and "square_generator" in self._limits
        generator = "square_generator" if second else "generator"
        balanced = self._entry(generator).balanced and main != routes.COMMON_MODE
        reasons = []
        for tap in self._taps(main):
            volts = float(f"{at_input.amplitude_v * ratio_of(tap, self._rack):.4g}")
            wave = replace(at_input, amplitude_v=volts, balanced=balanced)
            wave = self._drivers.generators[generator].nearest(wave)
            reason = self._refusal(generator, tap, wave)
            if reason is None:
                names = [tap if name == main else name for name in drive.routes]
                names += [routes.SQUARE_GENERATOR] if second else []
                return Drive(tuple(names), wave, generator, drive.dc_v)
            reasons.append(
                Text(
                    "{name} needs {level}, {cause}",
                    name=f"routes.{tap}",
                    level=figure(volts, "V"),
                    cause=reason,
                )
            )
        size = voltage(at_input.amplitude_v * 1e6)
        raise InputError(
            Text(
                "{instrument} cannot give {size} at the input: {causes}.",
                instrument=generator,
                size=size,
                causes=reduce(_one_after_another, reasons),
            )
        )

    def _taps(self, main: str) -> list[str]:
        if main != routes.DIVIDER:
            return [main]
        present = [n for n in (routes.DIVIDER, routes.DIVIDER_FINE) if n in self._rack.routes]
        switched = [name for name in present if self._rack.routes[name].close is not None]
        taps = sorted(present, key=lambda n: (n not in switched, -ratio_of(n, self._rack)))
        return taps or [main]

    def _refusal(self, generator: str, tap: str, wave: Wave) -> Text | str | None:
        limits = self._limits[generator]
        each_v = abs(wave.amplitude_v) / (2 if wave.balanced else 1)
        if wave.balanced and limits.channels < 2:
            return Text("balanced, but the generator has one channel")
        if abs(wave.amplitude_v) > (ceiling := ceiling_of(tap, self._rack)):
            return Text(
                "above the route's highest allowed level of {level}", level=figure(ceiling, "V")
            )
        if each_v * (2 if wave.shape == "dc" else 1) > limits.most_v:
            return Text("above the generator's {level}", level=figure(limits.most_v, "V"))
        if wave.shape != "dc" and each_v < limits.least_v:
            return Text(
                "below the generator's {level}; use a larger ratio",
                level=figure(limits.least_v, "V"),
            )
        if wave.shape != "dc" and not limits.lowest_hz <= wave.frequency_hz <= limits.highest_hz:
            return Text(
                "at {frequency}, outside the generator's range",
                frequency=figure(wave.frequency_hz, "Hz"),
            )
        return self._drivers.generators[generator].refusal(wave)


def _one_after_another(first: Text, second: Text) -> Text:
    return Text("{first}; {second}", first=first, second=second)
