"""Rigol's DG1022, without the Z. Only channel 1 is used: channel 2 has no burst and gives 6 V.

It follows the Programming Guide, and Fixate's `RigolDG1022` for the commands, the pauses and
the level that a reset passes through. A command that the instrument has ignored is sent once
more.
"""

import time
from collections.abc import Collection

from eegbench_drivers import Accuracy, GeneratorLimits, Identity, Text
from eegbench_drivers.generators import tree
from eegbench_drivers.generators.channel import Arb, OutputChannel
from eegbench_drivers.generators.scpi import ScpiGenerator
from eegbench_drivers.links.scpi import SLOW
from eegbench_drivers.links.settings import Setting, choice, figure, high_impedance, switch

PACE_S, CHARACTERS_PER_S = 0.1, 6000  # over USB it loses a command that comes sooner


class RigolDG1022(ScpiGenerator):
    family = "a Rigol DG1022"
    models = "DG10[12]2[AU]?"
    limits = GeneratorLimits(least_v=0.004, most_v=20, highest_hz=1.5e5)
    accuracy = Accuracy(percent=2, floor_v=0.004, frequency_percent=0.01)
    has_self_test = False
    most_points = 4096
    change_s = 3 * PACE_S

    def limits_of(self, model: str) -> GeneratorLimits:
        return RigolDG1022.limits

    def recognise(self, identity: Identity) -> None:
        if self.entry.channel == 2 or self.entry.balanced:
            raise self.link.failure(
                Text("only channel 1 of a DG1022 is used; correct the rack file.")
            )
        super().recognise(identity)

    def write(self, command: str | bytes, more_s: float = 0.0) -> None:
        super().write(command, more_s)
        if self.link.address.is_usb:
            time.sleep(PACE_S + len(command) / CHARACTERS_PER_S)

    def confirm_sent(self, settings: Collection[Setting]) -> None:
        """It ignores a command now and then. That one is sent again, with all that follow it."""
        again = False
        for each in settings:
            if each.query and not again:
                again = not each.agrees(each.found(self.query(each.query)))
            if again and each.command:
                self.write(each.command)
        if again:
            self.check_errors()
            self.confirm(settings)

    def confirm_safe(self) -> bool:
        self.confirm_sent(self.safe_settings())
        return True

    def await_completion(self) -> None:
        """It is not known to have *OPC?, so any query serves."""
        self.query("OUTP?", SLOW * self.entry.timeout)

    def reset(self) -> None:
        self.write("OUTP OFF")  # a reset passes through 5 V at 1 kHz
        super().reset()

    def clear_errors(self) -> None:
        """Nor *CLS."""
        self.discard_errors()

    def output(self, n: int, on: bool) -> Setting:
        return switch("output", "OUTP", on)

    def connector(self, n: int, inverted: bool) -> list[Setting]:
        return [
            switch("sweep", "SWE:STAT", False),
            high_impedance("OUTP:LOAD"),
            tree.unit(""),
            tree.polarity("OUTP:POL", inverted),
        ]

    def function(self, channel: OutputChannel) -> list[Setting]:
        if channel.arb:
            shape = [
                choice("waveform", "FUNC:USER", "VOLATILE"),
                choice("function", "FUNC", "USER", "ARB"),
            ]
        elif channel.shape == "dc":  # which it counts among its arbitrary waves
            shape = [choice("function", "FUNC", "DC", "ARB")]
        else:
            shape = tree.shape("", channel)
        return shape + tree.frequency("FREQ", channel) + tree.levels("", channel)

    def burst(self, n: int, on: bool) -> list[Setting]:
        state = switch("burst", "BURS:STAT", on)
        if not on:
            return [state]
        return [*tree.one_period("", "TRIG:"), figure("burst phase", "BURS:PHAS", 0), state]

    def upload(self, n: int, arb: Arb) -> None:
        self.write(f"DATA:DAC VOLATILE,{arb.listed(0, 16383)}", SLOW * self.entry.timeout)
