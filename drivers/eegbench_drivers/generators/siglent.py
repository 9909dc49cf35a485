"""Siglent's SDG series, also sold as AKIP. They report no refusal: read-back is all there is.

The commands follow QCoDeS's contributed `SDG` and PyMeasure's `TeledyneT3AFG`, and for the Plus
the tests of a proposed PyMeasure driver. microsin.net's translation of Siglent's guide pairs
the two makes, and public programs drive an AKIP-3409 in this dialect.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from eegbench_drivers import Accuracy, GeneratorLimits, RackError
from eegbench_drivers.generators.channel import Arb, OutputChannel, hertz_tolerance
from eegbench_drivers.generators.scpi import LOST_UPLOAD, ScpiGenerator
from eegbench_drivers.links.scpi import SLOW
from eegbench_drivers.links.settings import Setting, spelt

_TYPES = {"sine": "SINE", "square": "SQUARE", "triangle": "RAMP", "arbitrary": "ARB", "dc": "DC"}


class SiglentSDG(ScpiGenerator):
    family = "a Siglent SDG1000X or SDG2000X"
    models = r"SDG[12]\d\d2X(-E|-?PLUS|\+)?|(AKIP|АКИП)-?34(08|09|18|22)([-/]\w+|[AАEЕ]\S*)?"
    limits = GeneratorLimits(least_v=0.002, most_v=20, highest_hz=2e5, channels=2)
    accuracy = Accuracy(percent=1, floor_v=0.002, frequency_percent=2.5e-3)
    align_phases = "EQPHASE"
    has_error_queue = False
    has_self_test = False
    change_s = 0.045

    def limits_of(self, model: str) -> GeneratorLimits:
        if model.startswith("SDG"):
            return SiglentSDG.limits
        return replace(SiglentSDG.limits, least_v=0.004, channels=1 if "3408" in model else 2)

    def coupling(self) -> list[Setting]:
        locked = ("PHASE-LOCKED", "PHASELOCKED")
        return [Setting("phase mode", f"MODE {locked[0]}", "MODE?", locked, optional=True)]

    def output(self, n: int, on: bool) -> Setting:
        state = "ON" if on else "OFF"
        return Setting("output", f"C{n}:OUTP {state}", f"C{n}:OUTP?", (state,), pick=_first)

    def connector(self, n: int, inverted: bool) -> list[Setting]:
        return [
            _keyed("sweep", f"C{n}:SWWV", "STATE", "OFF"),
            _keyed("load", f"C{n}:OUTP", "LOAD", "HZ"),
            _keyed("polarity", f"C{n}:OUTP", "PLRT", "INVT" if inverted else "NOR"),
        ]

    def function(self, channel: OutputChannel) -> list[Setting]:
        n, arb = channel.n, channel.arb
        basic, hertz = f"C{n}:BSWV", channel.frequency_hz
        offset = _keyed("offset", basic, "OFST", channel.offset_v, channel.offset_tolerance_v)
        settings = [_keyed("function", basic, "WVTP", _TYPES[channel.shape])]
        if channel.shape == "dc":
            return [*settings, offset]
        if arb:
            name = _keyed("waveform", f"C{n}:ARWV", "NAME", arb.name)
            spellings = (arb.name, f"{arb.name}.BIN")
            settings.append(name._replace(expected=spellings, pick=_file_name, cure=LOST_UPLOAD))
            timing = _keyed("waveform's timing", f"C{n}:SRATE", "MODE", "DDS")
            settings.append(timing._replace(optional=True))  # early firmware has no other
        elif channel.shape == "square":
            settings.append(_keyed("duty cycle", basic, "DUTY", 50))
        elif channel.shape == "triangle":
            settings.append(_keyed("symmetry", basic, "SYM", 50))
        return [
            *settings,
            _keyed("frequency", basic, "FRQ", hertz, hertz_tolerance(hertz)),
            _keyed("amplitude", basic, "AMP", channel.span_v, channel.span_tolerance_v),
            offset,
        ]

    def burst(self, n: int, on: bool) -> list[Setting]:
        burst = f"C{n}:BTWV"
        state = _keyed("burst", burst, "STATE", "ON" if on else "OFF")
        if not on:
            return [state]
        return [
            state,  # the rest is ignored until then, and the source until the count is finite
            _keyed("burst mode", burst, "GATE_NCYC", "NCYC"),
            _keyed("burst count", burst, "TIME", 1),
            _keyed("trigger source", burst, "TRSR", "EXT"),
            _keyed("trigger slope", burst, "EDGE", "RISE")._replace(optional=True),
            _keyed("burst phase", burst, "STPS", 0),
            _keyed("burst delay", burst, "DLAY", 0, 5e-6),
        ]

    def upload(self, n: int, arb: Arb) -> None:
        codes = arb.codes(-32767, 32767)
        if self.link.address.kind == "socket":
            # The data has no length, so on a socket a byte 0x0A could end it. Moving a code out
            # of 0x0A00 to 0x0AFF shifts it by at most 0.2 % of the span.
            codes = np.where(codes >> 8 == 0x0A, np.where(codes < 0x0A80, 0x09FF, 0x0B00), codes)
            codes = codes + (codes & 0xFF == 0x0A)
        header = f"C{n}:WVDT WVNM,{arb.name},FREQ,1,AMPL,2,OFST,0,PHASE,0,WAVEDATA,"
        data = header.encode("ascii") + codes.astype("<i2").tobytes()
        try:
            self.write(data, SLOW * self.entry.timeout)
            self.await_completion()
        except RackError as error:
            if not self.link.address.is_usb:
                raise
            raise self.link.failure(error.reason, LOST_UPLOAD) from None


def _keyed(name: str, header: str, key: str, value: str | float, tolerance: float = 0) -> Setting:
    expected, text = ((value,), value) if isinstance(value, str) else (value, spelt(value))
    return Setting(name, f"{header} {key},{text}", f"{header}?", expected, tolerance, _after(key))


def _items(reply: str) -> list[str]:
    """What follows the echoed header, up to a burst's carrier."""
    head, _, rest = reply.partition(" ")
    return [each.strip() for each in (rest if ":" in head else reply).split(",CARR")[0].split(",")]


def _first(reply: str) -> str:
    return _items(reply)[0]


def _file_name(reply: str) -> str:
    return _after("NAME")(reply).replace("\\", "/").rpartition("/")[2]


@cache
def _after(key: str) -> Callable[[str], str]:
    """Keys come and go with the firmware, so a value is found by its key and never by place."""

    def pick(reply: str) -> str:
        items = _items(reply)
        keys = [each.upper() for each in items[:-1]]
        return items[keys.index(key) + 1] if key in keys else ""

    return pick
