"""The acceptance test of a switch box: what must appear at its sockets for each route.

It knows only the rack file, so it serves a lab's own box too. An impedance is found from what it
lets through to a known load.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Protocol

from eegbench.inputs import routes
from eegbench.language.figures import figure, voltage
from eegbench.language.text import Text
from eegbench.rack.bench import Bench
from eegbench.rack.checkout import POLARIZATION_V, RackCheck, against
from eegbench.rack.drive import SIGNAL_ROUTES, Drive, ceiling_of, declared, hand_wired, ratio_of
from eegbench.rack.metering import name_route
from eegbench.rack.roles import Wave

LOAD_OHM = 10e3
LOAD_PERCENT = 0.1
RATIO_PERCENT, PART_PERCENT = 0.2, 1.0  # where the rack file states no accuracy
POLARIZATION_PERCENT = 5.0
BALANCE = 1e-5  # of the common mode, between an input and the reference: 100 dB
NOISE_V = 5e-6  # peak to peak, that the DC source may add
HERTZ = 10.0
CAPACITOR_HZ = 30.0
IN_EACH_LEAD = (
    *(routes.SKIN, routes.UNBALANCE, routes.SERIES, routes.DIFFERENTIATOR),
    *(routes.PATIENT_RESISTOR, *routes.RESISTORS.values()),
)


@dataclass(frozen=True)
class Hookup:
    """Where the meter is."""

    socket: int  # the input at its high side; 0 for the generator's output
    to_earth: bool = False  # its low side; otherwise the reference
    loaded: bool = False  # with LOAD_OHM between that input and earth


class BoxMeter(Protocol):
    """A voltmeter, or an EEG that a person reads."""

    percent: float  # of one reading against another
    floor_v: float
    most_v: float  # that it should be given
    reads_dc: bool

    def move(self, hookup: Hookup) -> None: ...

    def read(self, drive: Drive, expected_v: float) -> float:
        """Apply `drive`. Gives its wave's level at the meter, or with no wave the DC or noise."""


class Acceptance:
    def __init__(self, bench: Bench, meter: BoxMeter) -> None:
        self._bench, self._meter, self._rack = bench, meter, bench.rack
        self._source_v: dict[tuple[str, str], float] = {}  # as measured, for each volt that is set
        self._open = 0.0  # what the divider gives with no load, for each volt that is set

    def walk(self, sockets: int) -> Iterator[RackCheck]:
        if self._meter.reads_dc:
            self._move(Hookup(0))
            for drive in self._dividers():
                assert drive.wave
                volts = self._meter.read(drive, drive.wave.amplitude_v)
                self._source_v[drive.generator, drive.routes[0]] = volts / drive.wave.amplitude_v
        self._move(Hookup(1))
        yield from map(self._ratio, self._dividers())
        yield from self._polarization()
        if self._has(routes.DIVIDER):
            for socket in range(1, sockets + 1):
                self._move(Hookup(socket, loaded=True))
                yield from self._lead(socket)
        if self._has(routes.COMMON_MODE):
            self._move(Hookup(1, to_earth=True))
            yield self._common_mode()
        self._bench.apply(Drive())
        for name in self._rack.routes:
            if not self._has(name):
                yield RackCheck(f"routes.{name}", "acceptance", "unverified", Text("wired by hand"))

    def _has(self, *names: str) -> bool:
        return not hand_wired(names, self._rack)

    def _move(self, hookup: Hookup) -> None:
        self._bench.apply(Drive())
        self._meter.move(hookup)

    def _drive(self, names: tuple[str, ...], gain: float, hertz: float = 0.0) -> Drive:
        """As strong as the route, the generator and the meter allow. DC where that serves."""
        generator = "square_generator" if routes.SQUARE_GENERATOR in names else "generator"
        limits = self._bench.generators[generator].limits
        dc = self._meter.reads_dc and not hertz
        most_v = min(ceiling_of(names[0], self._rack), limits.most_v, 10.0) / (2 if dc else 1)
        volts = float(f"{max(min(0.99 * most_v, self._meter.most_v / gain), limits.least_v):.2g}")
        wave = Wave("dc", volts, 0.0) if dc else Wave("sine", volts, hertz or HERTZ)
        return Drive(names, replace(wave, amplitude_v=min(volts, most_v)), generator)

    def _gain(self, drive: Drive, expected: float) -> tuple[float, float]:
        """Volts at the meter for each volt that is set, and the meter's floor in that measure."""
        assert drive.wave
        set_v = drive.wave.amplitude_v
        return self._meter.read(drive, expected * set_v) / set_v, self._meter.floor_v / set_v

    def _dividers(self) -> list[Drive]:
        every = [(name,) for name in SIGNAL_ROUTES if name != routes.COMMON_MODE]
        second = [(routes.DIVIDER, routes.SQUARE_GENERATOR)] * bool(self._rack.square_generator)
        switched = [names for names in (*every, *second) if self._has(*names)]
        return [self._drive(names, 1 / ratio_of(names[0], self._rack)) for names in switched]

    def _ratio(self, drive: Drive) -> RackCheck:
        name, ratio = drive.routes[0], ratio_of(drive.routes[0], self._rack)
        gain, floor = self._gain(drive, 1 / ratio)
        source = self._source_v.get((drive.generator, name))
        percent = _accuracy(name, self._bench, RATIO_PERCENT) + self._meter.percent
        if source is None:
            source, percent = 1.0, percent + self._generator_percent(drive)
        if drive.routes == (routes.DIVIDER,):
            self._open = gain
        sound = source > 0.5 and abs(gain * ratio / source - 1) <= percent / 100 + floor * ratio
        found = figure(source / gain, "", 5) if gain > floor and source > 0.5 else Text("no signal")
        allowed = figure(percent + 100 * floor * ratio, "%", 2)
        detail = Text(
            "{value} where the rack file has {wanted}",
            value=found,
            wanted=f"{figure(ratio)} ± {allowed}",
        )
        return self._finding(drive.routes[-1], "ratio", sound, detail)

    def _generator_percent(self, drive: Drive) -> float:
        assert drive.wave
        accuracy = self._bench.generators[drive.generator].accuracy
        return accuracy.percent + 100 * accuracy.floor_v / drive.wave.amplitude_v

    def _polarization(self) -> Iterator[RackCheck]:
        through = (routes.DIVIDER, routes.POLARIZATION)
        if not self._has(*through):
            return
        source_v = POLARIZATION_V * ratio_of(routes.POLARIZATION, self._rack)
        drives = {1: Drive(through, dc_v=source_v)}
        if self._has(routes.REVERSED):
            drives[-1] = Drive((*through, routes.REVERSED), dc_v=source_v)
        if not self._meter.reads_dc:
            yield self._noise(drives[1])
        for sign, drive in drives.items():
            if not self._meter.reads_dc:
                detail = Text("an EEG cannot measure it. Put a hand-held meter on the sockets")
                yield RackCheck(f"routes.{drive.routes[-1]}", "level", "unverified", detail)
                continue
            volts = self._meter.read(drive, sign * POLARIZATION_V)
            sound = abs(sign * volts / POLARIZATION_V - 1) <= POLARIZATION_PERCENT / 100
            detail = against(
                figure(volts * 1e3, "mV", 4), figure(sign * POLARIZATION_V * 1e3, "mV")
            )
            yield self._finding(drive.routes[-1], "level", sound, detail)

    def _noise(self, polarized: Drive) -> RackCheck:
        quiet_v = self._meter.read(Drive((routes.DIVIDER,)), 0.0)
        noisy_v = self._meter.read(polarized, 0.0)
        added_v = math.sqrt(max(noisy_v**2 - quiet_v**2, 0.0))
        detail = Text(
            "it adds {value} of noise, and at most {most} is allowed",
            value=voltage(added_v * 1e6),
            most=voltage(NOISE_V * 1e6),
        )
        return RackCheck("dc_source", "noise", "pass" if added_v <= NOISE_V else "fail", detail)

    def _lead(self, socket: int) -> Iterator[RackCheck]:
        """Each route is compared with the divider alone, so the generator's error cancels."""
        ratio = ratio_of(routes.DIVIDER, self._rack)
        tap_ohm = (declared(routes.DIVIDER, self._rack)[0].input_resistance or 100e3) / ratio
        wanted = (self._open or 1 / ratio) * LOAD_OHM / (LOAD_OHM + tap_ohm)
        plain, floor = self._gain(self._drive((routes.DIVIDER,), wanted), wanted)
        sound = abs(plain / wanted - 1) <= 0.02 + self._meter.percent / 100 + floor / wanted
        detail = Text(
            "{share} of the expected signal arrives", share=figure(100 * plain / wanted, "%", 4)
        )
        yield self._finding(routes.DIVIDER, f"input {socket}", sound, detail)
        if not sound:
            return
        for name in filter(self._has, IN_EACH_LEAD):
            yield self._impedance(name, socket, plain, tap_ohm)
        for name in filter(self._has, (routes.SHORTED, routes.grounded(socket))):
            left, floor = self._gain(self._drive((routes.DIVIDER, name), plain), 0.0)
            detail = Text(
                "{share} of the signal is left", share=figure(100 * abs(left) / plain, "%", 2)
            )
            yield self._finding(name, f"input {socket}", abs(left) <= 0.02 * plain + floor, detail)
        if self._has(routes.COMMON_MODE):
            left, floor = self._gain(self._drive((routes.COMMON_MODE,), BALANCE), 0.0)
            detail = Text(
                "each volt of common mode gives {value} between the input and the reference",
                value=figure(abs(left) * 1e6, "µV", 2),
            )
            sound = abs(left) <= BALANCE + floor
            yield self._finding(routes.COMMON_MODE, f"input {socket}", sound, detail)

    def _impedance(self, name: str, socket: int, plain: float, tap_ohm: float) -> RackCheck:
        route, kind = declared(name, self._rack)
        ohm = route.resistance or kind.resistance_ohm or 0.0
        farad = route.capacitance or kind.capacitance_f or 0.0
        hertz = CAPACITOR_HZ if farad else 0.0

        def share(factor: float) -> float:
            """Of the signal that is left, with the impedance this many times its value."""
            admittance, load_ohm = 1j * math.tau * hertz * farad, LOAD_OHM
            if name == routes.DIFFERENTIATOR:  # its resistor is across the input
                load_ohm = 1 / (1 / LOAD_OHM + 1 / ohm)
            else:
                admittance += 1 / ohm
            across = load_ohm / abs(load_ohm + tap_ohm + factor / admittance)
            return across * (LOAD_OHM + tap_ohm) / LOAD_OHM

        drive = self._drive((routes.DIVIDER, name), plain * share(1), hertz)
        gain, floor = self._gain(drive, plain * share(1))
        part = (_accuracy(name, self._bench, PART_PERCENT) + LOAD_PERCENT) / 100
        # A sine is compared with the divider's DC, or with a sine of another level.
        percent = self._meter.percent + (self._generator_percent(drive) if hertz else 0.0)
        slack = floor / plain + share(1) * percent / 100
        sound = share(1 + part) - slack <= gain / plain <= share(1 - part) + slack
        detail = Text(
            "{share} of the signal reaches the load, and {wanted} is expected",
            share=figure(100 * gain / plain, "%", 4),
            wanted=figure(100 * share(1), "%", 4),
        )
        if not farad and gain > floor:
            found_ohm = max((LOAD_OHM + tap_ohm) * (plain / gain - 1), 0.0)
            detail = against(figure(found_ohm / 1e3, "kΩ", 4), figure(ohm / 1e3, "kΩ"))
        return self._finding(name, f"input {socket}", sound, detail)

    def _common_mode(self) -> RackCheck:
        drive = self._drive((routes.COMMON_MODE,), 1.0)
        gain, floor = self._gain(drive, 1.0)
        percent = self._meter.percent + self._generator_percent(drive)
        detail = Text(
            "{share} of the generator's level appears between the input and earth",
            share=figure(100 * gain, "%", 4),
        )
        # At its least level a generator's floor is all of that level, but some must arrive.
        sound = gain > 0.25 and abs(gain - 1) <= percent / 100 + floor
        return self._finding(routes.COMMON_MODE, "level", sound, detail)

    def _finding(self, name: str, test: str, sound: bool, detail: Text) -> RackCheck:
        if sound:
            return RackCheck(f"routes.{name}", test, "pass", detail)
        words = Text(
            "{result}. Check the parts and contacts of {place}.",
            result=detail,
            place=name_route(self._bench, name),
        )
        return RackCheck(f"routes.{name}", test, "fail", words)


def _accuracy(name: str, bench: Bench, usual_percent: float) -> float:
    stated = declared(name, bench.rack)[0].accuracy
    return usual_percent if stated is None else stated
