"""Keysight's 33500B and 33600A series, the 33210A and the 33220A.

The 33500's commands follow its Operating and Service Guide, PyMeasure, QCoDeS and instro. The
33220A's follow PyMeasure's `Agilent33220A`. Of the 33210A only the identity is known, from
public programs, and its commands are taken to be the same.
"""

from abc import abstractmethod
from dataclasses import replace

from eegbench_drivers import Accuracy, GeneratorLimits
from eegbench_drivers.generators import tree
from eegbench_drivers.generators.channel import Arb, OutputChannel, hertz_tolerance
from eegbench_drivers.generators.scpi import ScpiGenerator
from eegbench_drivers.links.scpi import SLOW
from eegbench_drivers.links.settings import Setting, choice, figure, high_impedance, switch


class _Keysight(ScpiGenerator):
    def nodes(self, n: int) -> tuple[str, str, str]:
        """The source, output and trigger nodes of a channel."""
        return f"SOUR{n}:", f"OUTP{n}", f"TRIG{n}:"

    @abstractmethod
    def arbitrary(self, source: str, channel: OutputChannel, arb: Arb) -> list[Setting]: ...

    def output(self, n: int, on: bool) -> Setting:
        return switch("output", self.nodes(n)[1], on)

    def connector(self, n: int, inverted: bool) -> list[Setting]:
        source, output, _ = self.nodes(n)
        return [
            switch("sweep", f"{source}SWE:STAT", False),
            high_impedance(f"{output}:LOAD"),
            tree.unit(source),
            tree.polarity(f"{output}:POL", inverted),
        ]

    def function(self, channel: OutputChannel) -> list[Setting]:
        n, arb = channel.n, channel.arb
        source = self.nodes(n)[0]
        if arb:
            return self.arbitrary(source, channel, arb) + tree.levels(source, channel)
        frequency = tree.frequency(f"{source}FREQ", channel)
        return tree.shape(source, channel) + frequency + tree.levels(source, channel)

    def burst(self, n: int, on: bool) -> list[Setting]:
        source, _, trigger = self.nodes(n)
        state = switch("burst", f"{source}BURS:STAT", on)
        if not on:
            return [state]
        phase = figure("burst phase", f"{source}BURS:PHAS", 0)
        return [*tree.one_period(source, trigger), phase, state]


class Keysight33500(_Keysight):
    family = "a Keysight 33500B or 33600A"
    models = r"33[56]\d\d[AB]"
    limits = GeneratorLimits(least_v=0.002, most_v=20, highest_hz=2e5, channels=2)
    accuracy = Accuracy(percent=1, floor_v=0.002, frequency_percent=2e-4)
    align_phases = "PHAS:SYNC"

    def limits_of(self, model: str) -> GeneratorLimits:
        return replace(Keysight33500.limits, channels=2 if model[4] in "02" else 1)

    def upload(self, n: int, arb: Arb) -> None:
        self.write(f"SOUR{n}:DATA:VOL:CLE")  # a name cannot be used twice
        codes = arb.listed(-32767, 32767)
        self.write(f"SOUR{n}:DATA:ARB:DAC {arb.name},{codes}", SLOW * self.entry.timeout)

    def arbitrary(self, source: str, channel: OutputChannel, arb: Arb) -> list[Setting]:
        rate_hz = channel.frequency_hz * len(arb.samples)
        return [
            choice("waveform", f"{source}FUNC:ARB", arb.name)._replace(pick=_stem),
            choice("function", f"{source}FUNC", "ARB", "ARBITRARY"),
            choice("filter", f"{source}FUNC:ARB:FILT", "STEP"),
            figure("sample rate", f"{source}FUNC:ARB:SRAT", rate_hz, hertz_tolerance(rate_hz)),
        ]


class Keysight33220(_Keysight):
    family = "a Keysight 33210A or 33220A"
    models = "332[12]0A"
    limits = GeneratorLimits(least_v=0.02, most_v=20, highest_hz=2e5)
    accuracy = Accuracy(percent=1, floor_v=0.002, frequency_percent=2e-3)
    most_points = 8192  # all that a 33210A holds, with its option for arbitrary waves

    def limits_of(self, model: str) -> GeneratorLimits:
        return replace(Keysight33220.limits, highest_hz=1e5)  # the 33210A's ramp

    def nodes(self, n: int) -> tuple[str, str, str]:
        return "", "OUTP", "TRIG:"

    def upload(self, n: int, arb: Arb) -> None:
        self.write(f"DATA:DAC VOLATILE,{arb.listed(-8191, 8191)}", SLOW * self.entry.timeout)

    def arbitrary(self, source: str, channel: OutputChannel, arb: Arb) -> list[Setting]:
        return [
            choice("waveform", "FUNC:USER", "VOLATILE"),
            choice("function", "FUNC", "USER"),
            *tree.frequency("FREQ", channel),
        ]


def _stem(reply: str) -> str:
    """A waveform's name, without a folder or an extension."""
    return reply.rpartition("\\")[2].partition(".")[0]
