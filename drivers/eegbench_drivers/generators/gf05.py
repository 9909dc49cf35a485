"""The GF-05 of R 50.2.087: plug-in ROMs and push buttons, set by the operator.

Its buttons are those that the standard's text names. Their legends keep the panel's spelling.
"""

import math
from dataclasses import dataclass, replace

from eegbench_drivers import (
    Accuracy,
    GeneratorLimits,
    HandSetting,
    Identity,
    RackError,
    Text,
    Wave,
    with_unit,
)
from eegbench_drivers.generators.manual import ManualGenerator

Buttons = tuple[str, ...]


@dataclass(frozen=True)
class RomSignal:
    rom: str
    buttons: Buttons
    dial_ratio: float = 1.0  # the frequency setting over the wave's own frequency
    dial_hz: float | None = None  # of an evoked potential: one over its epoch


# By the wave's shape, or by the name of an arbitrary one.
SIGNALS = {
    "sine": RomSignal("4", ("A",)),
    "square": RomSignal("4", ("B", "-")),
    "triangle": RomSignal("4", ()),
    "EEG7": RomSignal("ЭЭГ-7", (), dial_ratio=4),
    "SSEPSHORT": RomSignal("ВП2", (), dial_hz=10),
    "SSEPLONG": RomSignal("ВП2", ("A",), dial_hz=2),
    "VEPFLASH": RomSignal(
        "ВП2", ("B",), dial_hz=2
    ),  # Б.3 prints 0.4 Hz, which no 500 ms epoch fits
    "AEPLONG": RomSignal("ВП1", ("B",), dial_hz=2),
    "P300": RomSignal("ВП3", ("A",), dial_hz=2),
}

# Table 2's levels in volts. Pressed buttons add up.
# fmt: off
LEVELS: dict[float, Buttons] = {
    0.03: ("0,03",), 0.05: ("0,05",), 0.1: ("0,1",), 0.2: ("0,2",), 0.3: ("0,1", "0,2"),
    0.4: ("0,4",), 0.5: ("0,5",), 0.6: ("0,1", "0,5"), 0.7: ("0,2", "0,5"),
    0.8: ("0,1", "0,2", "0,5"), 1: ("1,0",), 1.5: ("0,5", "1,0"), 2: ("2,0",),
    3: ("1,0", "2,0"), 4: ("4,0",), 5: ("5,0",), 6: ("1,0", "5,0"), 7: ("2,0", "5,0"),
    8: ("1,0", "2,0", "5,0"), 9: ("4,0", "5,0"), 10: ("1,0", "4,0", "5,0"),
}
# fmt: on

# Where two ways give one frequency, the later wins, as in Tables 4 to 6.
_RANGES: dict[Buttons, float] = {("×2",): 2, ("1:10", "×2"): 0.2, ("1:10",): 0.1, (): 1}
FREQUENCIES: dict[float, Buttons] = {
    round(hertz * factor, 6): (str(hertz), *buttons)
    for buttons, factor in _RANGES.items()
    for hertz in (2, 10, 25, 40, 60)
}


class GF05(ManualGenerator):
    limits = GeneratorLimits(least_v=0.03, most_v=10, lowest_hz=0.01, highest_hz=600)
    # Covers Table 2 at every level: 1.5 % from 0.3 V up, 3 % from 0.1 V, 9.5 % below.
    accuracy = Accuracy(percent=1.5, floor_v=0.004, frequency_percent=0.1)

    @classmethod
    def nearest(cls, wave: Wave) -> Wave:
        """The nearest level, unless the wave lies more than 5 % outside their range."""
        if not cls.limits.least_v / 1.05 <= wave.amplitude_v <= cls.limits.most_v * 1.05:
            return wave
        level_v = min(LEVELS, key=lambda each: abs(math.log(each / wave.amplitude_v)))
        return replace(wave, amplitude_v=float(level_v))

    @classmethod
    def refusal(cls, wave: Wave) -> Text | None:
        signal = SIGNALS.get(_name(wave))
        if signal is None or wave.triggered != (signal.dial_hz is not None):
            return Text("but no ROM of the GF-05 holds that wave ({name})", name=_name(wave))
        if wave.balanced:
            return Text("balanced, but the generator has one channel")
        if wave.amplitude_v not in LEVELS:
            return Text("which is not one of the GF-05's levels")
        if (dial_hz := _dial_hz(signal, wave)) not in FREQUENCIES:
            return Text(
                "at {frequency}, for which R 50.2.087 names no buttons. If your GF-05 has them, "
                'choose to set it by hand (`driver = "manual"`)',
                frequency=with_unit(dial_hz, "Hz"),
            )
        return None

    def open(self) -> Identity:
        return Identity("", "GF-05")

    def play(self, wave: Wave) -> None:
        if refusal := self.refusal(wave):
            raise RackError(
                self.context.name,
                Text(
                    "the step needs {level}, {cause}.",
                    level=with_unit(wave.amplitude_v, "V"),
                    cause=refusal,
                ),
            )
        self._playing = wave
        self.context.instruct(instruction(wave), HandSetting(self.context.name, wave))

    def off(self) -> None:
        if self._playing:
            text = Text("Switch the GF-05 off: release «СЕТЬ».")
            self.context.instruct(text, HandSetting(self.context.name, None))
            self._playing = None


def instruction(wave: Wave) -> Text:
    signal = SIGNALS[_name(wave)]
    dial_hz = _dial_hz(signal, wave)
    panel = Text(
        "On the GF-05, fit ROM {rom} and press these buttons only. Signal: {signal}. "
        "ЧАСТОТА ({frequency}): {dial}. РАЗМАХ СИГН. ({level}): {size}. Switch it on.",
        rom=_legends((signal.rom,)),
        signal=_legends(signal.buttons) or Text("none"),
        frequency=with_unit(dial_hz, "Hz"),
        dial=_legends(FREQUENCIES[dial_hz]),
        level=with_unit(wave.amplitude_v, "V"),
        size=_legends(LEVELS[wave.amplitude_v]),
    )
    if not wave.triggered:
        return panel
    return Text(
        "{panel} Plug in the PKU-EMG's connector DY, set its S1 to 1, then press and release СБР.",
        panel=panel,
    )


def _name(wave: Wave) -> str:
    return wave.waveform.name if wave.waveform else wave.shape


def _dial_hz(signal: RomSignal, wave: Wave) -> float:
    return signal.dial_hz or round(wave.frequency_hz * signal.dial_ratio, 6)


def _legends(buttons: Buttons) -> str:
    return " + ".join(f"«{each}»" for each in buttons)
