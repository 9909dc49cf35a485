"""Settings that Keysight, Rigol and Tektronix spell alike. `source` is "SOUR1:", or empty."""

from eegbench.rack.roles import Wave
from eegbench_drivers.generators.scpi import hertz_tolerance, volts_tolerance
from eegbench_drivers.links.settings import Setting, choice, figure

_FUNCTIONS = {
    "sine": ("SIN", "SINUSOID", "SINE"),
    "square": ("SQU", "SQUARE"),
    "triangle": ("RAMP",),
    "dc": ("DC",),
}


def shape(source: str, wave: Wave, header: str = "FUNC", *, duty: bool = True) -> list[Setting]:
    settings = [choice("function", f"{source}{header}", *_FUNCTIONS[wave.shape])]
    if wave.shape == "triangle":
        settings.append(figure("symmetry", f"{source}FUNC:RAMP:SYMM", 50))
    elif wave.shape == "square" and duty:
        settings.append(figure("duty cycle", f"{source}FUNC:SQU:DCYC", 50))
    return settings


def frequency(header: str, wave: Wave) -> list[Setting]:
    hertz = wave.frequency_hz
    return (
        [] if wave.shape == "dc" else [figure("frequency", header, hertz, hertz_tolerance(hertz))]
    )


def levels(source: str, wave: Wave, header: str = "VOLT") -> list[Setting]:
    volts, offset = wave.amplitude_v, f"{source}VOLT:OFFS"
    if wave.shape == "dc":
        return [figure("offset", offset, volts, volts_tolerance(volts, 1e-3))]
    return [
        figure("offset", offset, 0, 1e-5),
        figure("amplitude", f"{source}{header}", volts, volts_tolerance(volts)),
    ]


def unit(source: str) -> Setting:
    return choice("unit", f"{source}VOLT:UNIT", "VPP")


def polarity(header: str, inverted: bool) -> Setting:
    return choice("polarity", header, *(("INV", "INVERTED") if inverted else ("NORM", "NORMAL")))


def one_period(source: str, trigger: str) -> list[Setting]:
    return [
        choice("burst mode", f"{source}BURS:MODE", "TRIG", "TRIGGERED"),
        figure("burst count", f"{source}BURS:NCYC", 1),
        choice("trigger source", f"{trigger}SOUR", "EXT", "EXTERNAL"),
        choice("trigger slope", f"{trigger}SLOP", "POS", "POSITIVE"),
    ]
