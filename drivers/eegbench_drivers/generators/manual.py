"""Any generator, set by the operator."""

from dataclasses import replace

from eegbench_drivers import (
    Accuracy,
    Generator,
    GeneratorLimits,
    HandSetting,
    Identity,
    RackError,
    Text,
    Wave,
    with_unit,
)

_SHAPES = {"sine": Text("sine"), "square": Text("square"), "triangle": Text("triangle")}


class ManualGenerator(Generator):
    address_key = None
    by_hand = True
    limits = GeneratorLimits(least_v=0.002, most_v=20, channels=2)
    accuracy = Accuracy(percent=1, floor_v=0.002, frequency_percent=0.01)
    _playing: Wave | None = None

    def open(self) -> Identity:
        return Identity("", "manual")

    def prepare(self) -> None:
        self.off()

    def play(self, wave: Wave) -> None:
        self._playing = wave  # from here on it may be on
        self.context.instruct(_instruction(wave), HandSetting(self.context.name, wave))

    def retune(self, frequency_hz: float) -> None:
        if self._playing is None:
            raise RackError(
                self.context.name, Text("it is off, so its frequency cannot be changed.")
            )
        self.play(replace(self._playing, frequency_hz=frequency_hz))

    def off(self) -> None:
        if self._playing:
            text = Text("Switch the generator's output off.")
            self.context.instruct(text, HandSetting(self.context.name, None))
            self._playing = None

    def verify(self) -> None:
        """Nothing can be read back."""

    def make_safe(self) -> bool:
        """On the operator's word: true unless it was left on."""
        return self._playing is None

    def close(self) -> None:
        """There is no connection."""


def _instruction(wave: Wave) -> Text:
    level, frequency = with_unit(wave.amplitude_v, "V"), with_unit(wave.frequency_hz, "Hz")
    if wave.shape == "dc":
        signal = Text("{level} DC", level=level)
    elif wave.waveform:
        signal = Text(
            "the waveform {name}, {level} full scale, {frequency}",
            name=wave.waveform.name,
            level=level,
            frequency=frequency,
        )
    else:
        signal = Text(
            "{shape}, {level} peak to peak, {frequency}",
            shape=_SHAPES[wave.shape],
            level=level,
            frequency=frequency,
        )
    if wave.triggered:
        signal = Text("{signal}, one period for each external trigger", signal=signal)
    if wave.balanced:
        signal = Text("{signal}, between two outputs in anti-phase", signal=signal)
    return Text(
        "Set the generator for a high-impedance load: {signal}. Switch its output on.",
        signal=signal,
    )
