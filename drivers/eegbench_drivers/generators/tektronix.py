"""Tektronix's AFG3000 and AFG31000 series.

The commands follow Tektronix's `tm_devices` and QCoDeS's contributed `AFG3000`. No source gave
the length of the self-test, so 300 s is allowed.
"""

from dataclasses import replace

from eegbench_drivers import Accuracy, GeneratorLimits, Text, with_unit
from eegbench_drivers.generators import tree
from eegbench_drivers.generators.channel import Arb, OutputChannel
from eegbench_drivers.generators.scpi import ScpiGenerator
from eegbench_drivers.links.scpi import SLOW
from eegbench_drivers.links.settings import Setting, choice, figure, high_impedance, switch

# Least and most volts peak to peak into a high impedance, by the model less its last digit.
_LEVELS_V = {
    "302": (0.02, 20),
    "305": (0.02, 20),
    "310": (0.04, 20),
    "315": (0.04, 20),
    "325": (0.1, 10),
    "3102": (0.002, 20),
    "3105": (0.002, 20),
    "3110": (0.002, 20),
    "3115": (0.002, 10),
    "3125": (0.002, 10),
}


class TektronixAFG(ScpiGenerator):
    family = "a Tektronix AFG3000 or AFG31000"
    models = f"AFG({'|'.join(_LEVELS_V)})[12][BC]?"
    limits = GeneratorLimits(least_v=0.002, most_v=20, highest_hz=2e5, channels=2)
    accuracy = Accuracy(percent=1, floor_v=0.002, frequency_percent=1e-4)
    align_phases = "SOUR1:PHAS:INIT"
    self_test_s = 300.0

    def limits_of(self, model: str) -> GeneratorLimits:
        digits = model.strip("AFGBC")
        least_v, most_v = _LEVELS_V[digits[:-1]]
        return replace(
            TektronixAFG.limits, least_v=least_v, most_v=most_v, channels=int(digits[-1])
        )

    def reset(self) -> None:
        super().reset()
        for n in range(1, self.limits.channels + 1):
            self.write(f"SOUR{n}:FREQ:FIX 1000")  # its own 1 MHz is too much for a ramp

    def output(self, n: int, on: bool) -> Setting:
        return switch("output", f"OUTP{n}:STAT", on)

    def connector(self, n: int, inverted: bool) -> list[Setting]:
        return [
            choice("sweep", f"SOUR{n}:FREQ:MODE", "CW", "FIX", "FIXED"),
            high_impedance(f"OUTP{n}:IMP"),
            tree.unit(f"SOUR{n}:"),
            tree.polarity(f"OUTP{n}:POL", inverted),
        ]

    def function(self, channel: OutputChannel) -> list[Setting]:
        n, arb = channel.n, channel.arb
        source = f"SOUR{n}:"
        if arb:
            shape = [
                choice("function", f"{source}FUNC:SHAP", "EMEM", "EMEM1", "EMEMORY"),
                Setting("waveform's length", None, "DATA:POIN? EMEM", len(arb.samples)),
            ]
        else:
            shape = tree.shape(source, channel, "FUNC:SHAP", duty=False)
        frequency = tree.frequency(f"{source}FREQ:FIX", channel)
        return shape + frequency + tree.levels(source, channel, "VOLT:AMPL")

    def burst(self, n: int, on: bool) -> list[Setting]:
        state = switch("burst", f"SOUR{n}:BURS:STAT", on)
        if not on:
            return [state]
        delay = figure("burst delay", f"SOUR{n}:BURS:TDEL", 0, 1e-6)
        return [*tree.one_period(f"SOUR{n}:", "TRIG:SEQ:"), delay, state]

    def upload(self, n: int, arb: Arb) -> None:
        data = arb.codes(0, 16382).astype(">u2").tobytes()
        header = f"DATA:DATA EMEM,#{len(str(len(data)))}{len(data)}"
        self.write(f"DATA:DEF EMEM,{len(arb.samples)}")
        self.write(header.encode("ascii") + data, SLOW * self.entry.timeout)

    def check_headroom(self, n: int, peak_v: float) -> None:
        for side in ("HIGH", "LOW"):
            limit_v = self.query_numbers(f"SOUR{n}:VOLT:LIM:{side}?")[0]
            if (limit_v if side == "HIGH" else -limit_v) < peak_v - 1e-9:
                raise self.link.failure(
                    Text(
                        "its output limit of {value} would clip a peak of {other}. Widen it "
                        "in the Output menu.",
                        value=with_unit(limit_v, "V"),
                        other=with_unit(peak_v, "V"),
                    )
                )
