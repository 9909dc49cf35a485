"""Bench supplies of one polarity. The route polarization_reversed gives the other.

The E36's serial settings follow "RS-232 Interface Reference" in the E364xA User's and Service
Guide. On Linux and macOS, pyserial raises DTR but does not watch DSR.
"""

import re

from eegbench_drivers import Accuracy, SerialLine
from eegbench_drivers.links.settings import Setting, figure, switch
from eegbench_drivers.sources.scpi import CURRENT_LIMIT_A, ScpiSource

HALF_STEP = 5.1e-4  # they are set in millivolts and milliamperes


class KeysightE36(ScpiSource):
    family = "a Keysight E36xx supply"
    models = r"E36\d{2,3}[AB]"
    remote_models = r"E36[34]\dA"
    # A cable of three wires has no handshake.
    serial_lines = (SerialLine(stop_bits=2, handshake="dtr-dsr"), SerialLine(stop_bits=2))
    bipolar = False
    accuracy = Accuracy(percent=0.1, floor_v=0.005)
    most_v = 5.0

    def channels_of(self, model: str) -> int:
        if re.fullmatch(r"E3631\d?A", model):
            return 3
        return 2 if re.fullmatch(r"E36(23[34]|4[6-9])A", model) else 1

    def output(self, on: bool) -> list[Setting]:
        selection = figure("selected output", "INST:NSEL", self.entry.channel)
        return [*([selection] if self.channels > 1 else []), switch("output", "OUTP", on)]

    def mode(self, volts: float) -> list[Setting]:
        return [figure("current limit", "CURR", CURRENT_LIMIT_A, HALF_STEP)]

    def level(self, volts: float) -> Setting:
        return figure("level", "VOLT", volts, HALF_STEP)


class RigolDP800(ScpiSource):
    family = "a Rigol DP800"
    models = r"DP8[123]\dA?"
    bipolar = False
    accuracy = Accuracy(percent=0.05, floor_v=0.02)
    most_v = 5.0

    def channels_of(self, model: str) -> int:
        return int(model[3])

    def output(self, on: bool) -> list[Setting]:
        name, words = f"CH{self.entry.channel}", ("ON", "1") if on else ("OFF", "0")
        return [Setting("output", f":OUTP {name},{words[0]}", f":OUTP? {name}", words)]

    def mode(self, volts: float) -> list[Setting]:
        header = f":SOUR{self.entry.channel}:CURR"
        return [figure("current limit", header, CURRENT_LIMIT_A, HALF_STEP)]

    def level(self, volts: float) -> Setting:
        return figure("level", f":SOUR{self.entry.channel}:VOLT", volts, HALF_STEP)
