"""The voltmeter's readings, and the verdict on the rack where they are far from what was set."""

from dataclasses import replace

from eegbench.errors import RackError
from eegbench.inputs import routes
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.rack.bench import Bench
from eegbench.rack.drive import ratio_of
from eegbench.rack.roles import Wave

TOLERANCE = 0.05  # Beyond it something is broken, and the standards allow a polarization no more.
FLOOR_V = 0.002
FOR_A_WRONG_LEVEL = Text("Check the leads, the relay board's coil supply, and the route's ratio.")


def measure_wave(bench: Bench) -> float:
    """The real level of the wave that is playing."""
    assert bench.voltmeter and bench.drive.wave
    wave = bench.drive.wave
    volts = bench.voltmeter.measure(wave)
    if abs(volts - wave.amplitude_v) > TOLERANCE * abs(wave.amplitude_v) + FLOOR_V:
        suspect: Text | str = bench.drive.generator
        if routes.METER_OUTPUT in bench.drive.routes:
            suspect = _either(bench.drive.generator, name_route(bench, bench.drive.routes[0]))
        raise _disagreement(suspect, volts, wave.amplitude_v)
    return volts


def measure_polarization(bench: Bench) -> float:
    """The DC that really leaves the switch box."""
    assert bench.voltmeter
    drive = bench.drive
    sign = -1 if routes.REVERSED in drive.routes else 1
    wanted = sign * drive.dc_v / ratio_of(routes.POLARIZATION, bench.rack)
    bench.apply(replace(drive, routes=(*drive.routes, routes.METER_OUTPUT)))
    volts = bench.voltmeter.measure(Wave("dc", wanted, 0.0))
    bench.apply(drive)
    if abs(volts - wanted) > TOLERANCE * abs(wanted) + FLOOR_V:
        raise _disagreement(
            _either("dc_source", name_route(bench, routes.POLARIZATION)), volts, wanted
        )
    return volts


def name_route(bench: Bench, name: str) -> Text:
    route = bench.rack.routes.get(name)
    relays = ", ".join(f"relays.{each}" for each in route.close or ()) if route else ""
    return Text("{place} ({names})", place=f"routes.{name}", names=relays or Text("wired by hand"))


def _either(instrument: str, route: Text) -> Text:
    return Text("{instrument} or {place}", instrument=instrument, place=route)


def _disagreement(suspect: Text | str, measured_v: float, set_v: float) -> RackError:
    cause = Text(
        "the voltmeter reads {value} where {other} was set.",
        value=figure(measured_v, "V", 4),
        other=figure(set_v, "V", 4),
    )
    return RackError(suspect, Text("{first} {second}", first=cause, second=FOR_A_WRONG_LEVEL))
