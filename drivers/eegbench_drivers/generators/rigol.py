"""Rigol's DG800, DG900, DG1000Z and DG4000, which differ little but in their arbitrary waves.

The commands follow the DG1000Z, DG800 and DG900 Programming Guides, QCoDeS's `RigolDG1062` and
`RigolDG4000`, PyMeasure's `DG800`, and instro. The DG800's guide and its users disagree on the
coding of arbitrary waves.
"""

from dataclasses import replace

from eegbench_drivers import Accuracy, GeneratorLimits, Identity, Text, Wave
from eegbench_drivers.generators import tree
from eegbench_drivers.generators.channel import Arb, OutputChannel
from eegbench_drivers.generators.scpi import LOST_UPLOAD, ScpiGenerator
from eegbench_drivers.links.scpi import SLOW
from eegbench_drivers.links.settings import Setting, choice, figure, high_impedance, spelt, switch

POINTS_AT_ONCE = 64  # then it is waited for


class RigolDG1000Z(ScpiGenerator):
    family = "a Rigol DG800, DG900, DG1000Z or DG4000"
    models = r"DG10\d2Z|DG8[123][12]|DG9[579]2|DG4\d\d2E?"
    limits = GeneratorLimits(least_v=0.002, most_v=20, highest_hz=2e5, channels=2)
    accuracy = Accuracy(percent=1, floor_v=0.002, frequency_percent=1e-4)
    align_phases = ":SOUR1:PHAS:SYNC"
    has_self_test = False
    most_points = 4096  # keeps the list under 32 KiB, and the wave timed by its frequency

    def limits_of(self, model: str) -> GeneratorLimits:
        return replace(RigolDG1000Z.limits, channels=int(model.rstrip("ZE")[-1]))

    def recognise(self, identity: Identity) -> None:
        super().recognise(identity)
        if self.model.startswith("DG4"):
            self.align_phases = ":SOUR1:PHAS:INIT"
            self.accuracy = replace(RigolDG1000Z.accuracy, floor_v=0.004)

    def _check(self, wave: Wave) -> None:
        super()._check(wave)
        if wave.waveform and self.model.startswith(("DG8", "DG9")):
            raise self.fault(
                Text(
                    "arbitrary waves are not sent to a {model}: its guide and its users "
                    "disagree on their coding, and a wrong one cannot be seen. Use "
                    "another generator for them.",
                    model=self.model,
                )
            )
        if wave.waveform and self.model.startswith("DG4") and self._channels != (1,):
            raise self.fault(Text("a DG4000 takes an arbitrary wave only on channel 1."))

    def output(self, n: int, on: bool) -> Setting:
        return switch("output", f":OUTP{n}", on)

    def connector(self, n: int, inverted: bool) -> list[Setting]:
        return [
            switch("sweep", f":SOUR{n}:SWE:STAT", False),
            high_impedance(f":OUTP{n}:LOAD"),
            tree.unit(f":SOUR{n}:"),
            tree.polarity(f":OUTP{n}:POL", inverted),
        ]

    def function(self, channel: OutputChannel) -> list[Setting]:
        n, arb = channel.n, channel.arb
        source, volts = f":SOUR{n}:", channel.offset_v
        if channel.shape == "dc" and not self.model.startswith("DG4"):  # VOLT:OFFS? then reads 0
            command, query = f"{source}APPL:DC 1,1,{spelt(volts)}", f"{source}APPL?"
            return [
                Setting("offset", command, query, volts, channel.offset_tolerance_v, _offset),
                Setting("function", None, query, ("DC",), pick=_function),
            ]
        if arb:
            shape = [choice("function", f"{source}FUNC", "USER", "ARB", "VOLATILE", "CUSTOM")]
        else:
            shape = tree.shape(source, channel)
        return shape + tree.frequency(f"{source}FREQ", channel) + tree.levels(source, channel)

    def burst(self, n: int, on: bool) -> list[Setting]:
        burst = f":SOUR{n}:BURS:"
        state = switch("burst", f"{burst}STAT", on)
        if not on:
            return [state]
        return [
            *tree.one_period(f":SOUR{n}:", f"{burst}TRIG:"),
            figure("burst phase", f"{burst}PHAS", 0),
            figure("burst delay", f"{burst}TDEL", 0, 1e-6),
            *[choice("idle level", f"{burst}IDLE", "FPT")] * (not self.model.startswith("DG4")),
            state,
        ]

    def upload(self, n: int, arb: Arb) -> None:
        data, slow_s = f":SOUR{n}:DATA", SLOW * self.entry.timeout
        if self.model.startswith("DG4"):  # it goes to the channel that the panel shows
            self.write(f":DATA VOLATILE,{','.join(f'{v:.4f}' for v in arb.samples)}", slow_s)
        elif not self.link.address.is_usb:
            self.write(f"{data}:DAC VOLATILE,{arb.listed(0, 16383)}", slow_s)
        else:  # where a long list is reported to hang it
            self.write(f"{data}:POIN VOLATILE,{len(arb.samples)}")
            for place, code in enumerate(arb.codes(0, 16383), start=1):
                self.write(f"{data}:VAL VOLATILE,{place},{code}")
                if place % POINTS_AT_ONCE == 0:
                    self.check_errors()

    def uploaded(self, n: int, arb: Arb) -> list[Setting]:
        """It keeps the wave before, with no error, if it loses an upload."""
        if self.model.startswith("DG4"):
            return []
        codes = arb.codes(0, 16383)
        places = (int(codes.argmax()), int(codes.argmin()), len(codes) // 3)
        return [
            Setting(
                f"waveform's point {place + 1}",
                None,
                f":SOUR{n}:DATA:VAL? VOLATILE,{place + 1}",
                float(codes[place]),
                tolerance=1,
                optional=True,
                cure=LOST_UPLOAD,
            )
            for place in places
        ]


def _function(applied: str) -> str:
    return applied.partition(",")[0]


def _offset(applied: str) -> str:
    return "".join(applied.split(",")[3:4])
