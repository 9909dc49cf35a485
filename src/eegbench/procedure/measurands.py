"""What can be read from a step, by an estimator or by the operator."""

from dataclasses import dataclass, field
from typing import Literal

from eegbench.language.text import Text


@dataclass(frozen=True)
class Measurand:
    """One number for each channel.

    On paper, µV and s are read as lengths in mm and converted with the step's sensitivity and
    speed. A `count` is a whole number, and `yes/no` is 1 or 0.
    """

    key: str
    unit: Literal["µV", "s", "ms", "Hz", "kΩ", "mm", "count", "yes/no", ""]
    how: Text = field(compare=False)  # tells the operator what to measure
    part: str = ""  # which one, where there are several of a kind
    shown: bool = False  # only the EUT's own display or chart can give it

    @property
    def name(self) -> str:
        """Names the reading in the journal and on the worksheet."""
        return f"{self.key} {self.part}".rstrip()


SINE_AMPLITUDE = Measurand("sine_amplitude", "µV", Text("Peak-to-peak size of the sine wave."))
STEP_HEIGHT = Measurand(
    "step_height", "µV", Text("Height of the square wave's edge, without overshoot or droop.")
)
OVERSHOOT_SPAN = Measurand(
    "overshoot_span", "µV", Text("Height of the square wave's edge plus both overshoots.")
)
TIME_CONSTANT = Measurand(
    "time_constant", "s", Text("Time from an edge until the trace is at 37 % of its start.")
)
NOISE_SPAN = Measurand("noise_span", "µV", Text("Largest peak-to-peak noise in the recording."))
WANDER = Measurand(
    "wander", "µV", Text("Largest slow movement (under 0.5 Hz) of the baseline within 6 s.")
)
OTHER_DEFLECTION = Measurand(
    "other_deflection",
    "µV",
    Text("Largest noise deflection, leaving out the largest one of each second."),
)
DRIFT = Measurand("drift", "µV", Text("Largest movement of the baseline over the recording."))
BASELINE_STEP = Measurand("baseline_step", "µV", Text("Height of the step in the baseline."))
POLARITY = Measurand(
    "polarity", "yes/no", Text("Does the trace jump upwards when the negative step is applied?")
)
LINE_WIDTH = Measurand("line_width", "mm", Text("Width of the line."), shown=True)
HYSTERESIS = Measurand(
    "hysteresis",
    "mm",
    Text(
        "Distance between two levels: the lowest that the trace falls back to after an upward "
        "pulse, and the highest that it comes back to after a downward pulse."
    ),
    shown=True,
)
HYSTERESIS_SIDE = Measurand(
    "hysteresis_side",
    "yes/no",
    Text("Is the level after an upward pulse above the level after a downward pulse?"),
    shown=True,
)
PULSES = Measurand(
    "pulses",
    "yes/no",
    Text("Does the trace show sharp pulses, up and down in turn, that fall back to the baseline?"),
    shown=True,
)
MARKER_INTERVAL = Measurand(
    "marker_interval", "s", Text("Length of 1 s as the time marker shows it."), shown=True
)
RESISTANCE = Measurand(
    "resistance", "kΩ", Text("Electrode resistance that the EUT shows."), shown=True
)
SPECTRUM_LEVEL = Measurand(
    "spectrum_level",
    "",
    Text("Amplitude of the peak in the EUT's own spectrum, in the EUT's unit."),
    shown=True,
)
SPECTRUM_FREQUENCY = Measurand(
    "spectrum_frequency", "Hz", Text("Frequency of the peak in the EUT's own spectrum."), shown=True
)
EVOKED_SHAPE = Measurand(
    "evoked_shape", "yes/no", Text("Does the average show every component, in order?"), shown=True
)


def residual(frequency_hz: float) -> Measurand:
    """What is left of a sine that the EUT should reject. It may be lost in the noise."""
    how = Text(
        "Peak-to-peak size of all that repeats at {frequency}, whatever its shape.",
        frequency=f"{frequency_hz:g} Hz",
    )
    return Measurand("residual", "µV", how, f"{frequency_hz:g}")


def cycles(count: int) -> Measurand:
    """The duration of `count` periods of a sine, square or triangle."""
    return Measurand(
        "cycles", "s", Text("Length of {count} whole cycle(s).", count=count), str(count)
    )


def noise_section(number: int) -> Measurand:
    """Section 1, 2 or 3: the first, middle or last second of the recording."""
    how = Text("Peak-to-peak noise in 1 s section {number} of 3.", number=number)
    return Measurand("noise_section", "µV", how, str(number))


def deflections_over(size_uv: float) -> Measurand:
    how = Text("Number of noise deflections over {size} in the recording.", size=f"{size_uv:g} µV")
    return Measurand("deflections_over", "count", how, f"{size_uv:g}")


def deflections_per_second_over(size_uv: float) -> Measurand:
    how = Text("Most noise deflections over {size} within any second.", size=f"{size_uv:g} µV")
    return Measurand("deflections_per_second_over", "count", how, f"{size_uv:g}")


def harmonic_amplitude(number: int) -> Measurand:
    how = Text("Peak amplitude of harmonic {number} in the EUT's own spectrum.", number=number)
    return Measurand("harmonic_amplitude", "µV", how, str(number), shown=True)


def harmonic_frequency(number: int) -> Measurand:
    how = Text("Frequency of harmonic {number} in the EUT's own spectrum.", number=number)
    return Measurand("harmonic_frequency", "Hz", how, str(number), shown=True)


def evoked_latency(component: str) -> Measurand:
    how = Text("Latency of {component} by the EUT's markers.", component=component)
    return Measurand("evoked_latency", "ms", how, component, shown=True)


def evoked_amplitude(first: str, second: str) -> Measurand:
    how = Text("Amplitude {components} by the EUT's markers.", components=f"{first}-{second}")
    return Measurand("evoked_amplitude", "µV", how, f"{first}-{second}", shown=True)
