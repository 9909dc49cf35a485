"""Keithley's 2400. It is never asked to measure, which is an error while its output is off.

The default of 9600 baud is from page 14-14 of the 2400 Series User's Manual.
"""

from eegbench_drivers import Accuracy
from eegbench_drivers.links.settings import Setting, choice, figure, switch
from eegbench_drivers.sources.scpi import CURRENT_LIMIT_A, ScpiSource


class Keithley2400(ScpiSource):
    family = "a Keithley 2400"
    models = r"(MODEL )?240[01](-\w+)?"
    accuracy = Accuracy(percent=0.02, floor_v=6e-4)
    most_v = 21.0

    def output(self, on: bool) -> list[Setting]:
        return [switch("output", ":OUTP", on)._replace(command=f":OUTP {on:d}")]

    def mode(self, volts: float) -> list[Setting]:
        range_v = 2 if abs(volts) <= 2.1 else 20
        return [
            choice("function", ":SOUR:FUNC", "VOLT", "VOLTAGE"),
            figure("range", ":SOUR:VOLT:RANG", range_v, range_v * 0.06),  # reads back 5 % over
            figure("current limit", ":SENS:CURR:PROT", CURRENT_LIMIT_A, 1e-4),
        ]

    def level(self, volts: float) -> Setting:
        return figure("level", ":SOUR:VOLT", volts, 1e-4 if abs(volts) <= 2.1 else 5e-4)
