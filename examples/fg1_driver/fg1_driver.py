"""A driver for the FG-1, an imaginary one-channel SCPI generator."""

from eegbench_drivers import (
    Accuracy,
    Generator,
    GeneratorEntry,
    GeneratorLimits,
    ScpiDriver,
    Setting,
    Wave,
    choice,
    figure,
    high_impedance,
    switch,
)

SHAPES = {"sine": "SIN", "square": "SQU"}


class FG1(ScpiDriver[GeneratorEntry], Generator):
    family = "an FG-1"
    models = "FG-1"  # the second field of *IDN?
    limits = GeneratorLimits(least_v=0.002, most_v=20)
    accuracy = Accuracy(percent=1, floor_v=0.002, frequency_percent=0.01)

    @classmethod
    def refusal(cls, wave: Wave) -> str | None:
        plain = wave.shape in SHAPES and not wave.triggered
        return None if plain else "but the FG-1 gives only continuous sines and squares"

    def safe_settings(self) -> list[Setting]:
        return [switch("output", "OUTP", on=False)]

    def prepare(self) -> None:
        self.reset()
        self.make([*self.safe_settings(), high_impedance("OUTP:LOAD")])

    def play(self, wave: Wave) -> None:
        self.make([choice("function", "FUNC", SHAPES[wave.shape])])
        self.make([figure("amplitude", "VOLT", wave.amplitude_v, wave.amplitude_v * 1e-3)])
        self.retune(wave.frequency_hz)
        self.make([switch("output", "OUTP", on=True)])

    def retune(self, frequency_hz: float) -> None:
        self.make([figure("frequency", "FREQ", frequency_hz, 1e-6)])

    def off(self) -> None:
        self.make(self.safe_settings())
