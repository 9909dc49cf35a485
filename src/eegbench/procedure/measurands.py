"""What can be read from a step, and the properties that the rest of the program goes by."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

from eegbench.inputs import routes
from eegbench.language.text import Text
from eegbench.procedure.settings import Settings

Unit = Literal["µV", "s", "ms", "Hz", "kΩ", "mm", "%", "dB", "nV/√Hz", "count", "yes/no", ""]


@dataclass(frozen=True, eq=False)
class Measurand:
    """One number for each channel. A `count` is a whole number, and `yes/no` is 1 or 0.

    The key only names it, in the journal and among the estimators. Planning, reading and the
    evidence rules go by the properties, whose defaults are safe for any measurand.
    """

    key: str
    unit: Unit
    how: Text  # tells the operator what to measure
    part: str = ""  # which one, where there are several of a kind
    shown: bool = False  # Samples do not hold it: only the EUT's own display or chart can give it.
    _: KW_ONLY
    in_ink: bool = False  # Though it is `shown`, a picture of the traces holds it.
    sampled: bool = False  # Only samples hold it: neither a picture nor a person can give it.
    of_losses: bool = False  # It counts lost samples, so a live step that has some is kept.
    of_any_part: bool = False  # With no stimulus too, it can be read where a gap cuts its step.
    # It is the size of the whole stimulus, of a part of it, or of what is left once it is rejected.
    size_of: Literal["stimulus", "part", "residue"] | None = None
    blank: float | None = None  # what a blank trace reads; with None, a blank trace is a fault
    one_sided: bool = False  # The trace moves one way only, from the middle of the pen's travel.
    by_peaks: bool = False  # Single crests and troughs of the noise decide it.
    decays: bool = False  # It is timed from an edge, which may lie before the step's settled part.
    # What is plausible. A typed value that is far from these is queried.
    expected: Callable[[Any, str], float | None] | None = None  # from the step and the part
    largest: float = math.inf
    largest_mm: float = 60.0  # on paper; this is more than a pen can travel
    # How it relates to the other readings of its step. Values that break these do not count.
    never_above: str = ""  # the key of a size that includes it, or includes what it counts
    counts_over_uv: float | None = None  # It counts the deflections that are larger than this.
    deflections: int = 0  # At least so many deflections are as large as it is.
    window_s: float = math.inf  # the time within which those deflections lie

    @property
    def name(self) -> str:
        """Names the reading in the journal and on the worksheet."""
        return f"{self.key} {self.part}".rstrip()

    @property
    def is_whole_number(self) -> bool:
        return self.unit in ("count", "yes/no")

    @property
    def axis(self) -> Literal["height", "time"] | None:
        """The direction in which it is a length on paper, if it is one."""
        if self.sampled:
            return None
        if self.unit in ("µV", "mm"):
            return "height"
        return "time" if self.unit in ("s", "ms") else None

    def per_mm(self, settings: Settings, channel: str) -> float | None:
        """What a millimetre of paper is worth in its unit, or None where it is not a length."""
        if self.axis == "height":
            return 1.0 if self.unit == "mm" else settings.sensitivity_of(channel)
        if self.axis == "time" and settings.speed_mm_s:
            return (1e3 if self.unit == "ms" else 1) / settings.speed_mm_s
        return None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Measurand) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash((self.key, self.part))

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.key, self.part, self.unit, self.shown


def _hertz(step: Any, _: str = "") -> float | None:
    return step.stimulus.frequency_hz if step.stimulus else None


# Sizes and times of a wave

SINE_AMPLITUDE = Measurand(
    "sine_amplitude", "µV", Text("Peak-to-peak size of the sine wave."), size_of="stimulus"
)
OVERSHOOT_SPAN = Measurand(
    "overshoot_span",
    "µV",
    Text("Height of the square wave's edge plus both overshoots."),
    size_of="stimulus",
)
STEP_HEIGHT = Measurand(
    "step_height",
    "µV",
    Text("Height of the square wave's edge, without overshoot or droop."),
    size_of="stimulus",
    never_above=OVERSHOOT_SPAN.key,
)
TIME_CONSTANT = Measurand(
    "time_constant",
    "s",
    Text("Time from an edge until the trace is at 37 % of its start."),
    decays=True,
    expected=lambda step, _: step.settings.time_constant_s,
)
POLARITY = Measurand(
    "polarity", "yes/no", Text("Does the trace jump upwards when the negative step is applied?")
)


def cycles(count: int) -> Measurand:
    """The duration of `count` periods of a sine, square or triangle."""
    return Measurand(
        "cycles",
        "s",
        Text("Length of {count} whole cycle(s).", count=count),
        str(count),
        expected=lambda step, _: (hertz := _hertz(step)) and count / hertz,
    )


def residual(frequency_hz: float) -> Measurand:
    """What is left of a sine that the EUT should reject. It may be lost in the noise."""
    how = Text(
        "Peak-to-peak size of all that repeats at {frequency}, whatever its shape.",
        frequency=f"{frequency_hz:g} Hz",
    )
    return Measurand("residual", "µV", how, f"{frequency_hz:g}", size_of="residue", blank=0.0)


# Noise and the baseline

NOISE_SPAN = Measurand(
    "noise_span",
    "µV",
    Text("Largest peak-to-peak noise in the recording."),
    blank=0.0,
    by_peaks=True,
    largest=100.0,
    deflections=1,
)
_WITHIN_THE_NOISE = replace(NOISE_SPAN, never_above=NOISE_SPAN.key, window_s=1.0)
WANDER = replace(
    _WITHIN_THE_NOISE,
    key="wander",
    how=Text("Largest slow movement (under 0.5 Hz) of the baseline within 6 s."),
    by_peaks=False,
    window_s=6.0,
)
OTHER_DEFLECTION = replace(
    _WITHIN_THE_NOISE,
    key="other_deflection",
    how=Text("Largest noise deflection, leaving out the largest one of each second."),
    deflections=2,
)
DRIFT = Measurand(
    "drift",
    "µV",
    Text("Largest movement of the baseline over the recording."),
    blank=0.0,
    one_sided=True,
    largest_mm=10.0,
)
BASELINE_STEP = Measurand(
    "baseline_step", "µV", Text("Height of the step in the baseline."), blank=0.0, one_sided=True
)


def noise_section(number: int) -> Measurand:
    """Section 1, 2 or 3: the first, middle or last second of the recording."""
    how = Text("Peak-to-peak noise in 1 s section {number} of 3.", number=number)
    return replace(_WITHIN_THE_NOISE, key="noise_section", how=how, part=str(number))


def deflections_over(size_uv: float) -> Measurand:
    return Measurand(
        "deflections_over",
        "count",
        Text("Number of noise deflections over {size} in the recording.", size=f"{size_uv:g} µV"),
        f"{size_uv:g}",
        blank=0.0,
        by_peaks=True,
        never_above=NOISE_SPAN.key,
        counts_over_uv=size_uv,
    )


def deflections_per_second_over(size_uv: float) -> Measurand:
    how = Text("Most noise deflections over {size} within any second.", size=f"{size_uv:g} µV")
    key = "deflections_per_second_over"
    return replace(deflections_over(size_uv), key=key, how=how, window_s=1.0)


# What only samples show

NOISE_RMS = Measurand(
    "noise_rms", "µV", Text("Noise, rms."), sampled=True, of_any_part=True, blank=0.0
)
NOISE_DENSITY = replace(
    NOISE_RMS, key="noise_density", unit="nV/√Hz", how=Text("Noise density, without hum.")
)
MAINS_PICKUP = replace(NOISE_RMS, key="mains_pickup", how=Text("Peak-to-peak size of the hum."))
THD = Measurand("thd", "%", Text("Total harmonic distortion."), sampled=True)
SINAD = Measurand("sinad", "dB", Text("Ratio of signal to noise and distortion."), sampled=True)
LOST_SAMPLES = Measurand(
    "lost_samples",
    "count",
    Text("Number of lost samples."),
    sampled=True,
    of_losses=True,
    of_any_part=True,
)


def in_band(noise: Measurand, low_hz: float, high_hz: float) -> Measurand:
    """`NOISE_SPAN`, `NOISE_RMS` or `NOISE_DENSITY`, of what lies between two frequencies."""
    if noise not in (NOISE_SPAN, NOISE_RMS, NOISE_DENSITY) or not 0 <= low_hz < high_hz:
        raise ValueError(
            Text(
                "{name} cannot be measured from {low} to {high}",
                name=noise.name,
                low=f"{low_hz:g}",
                high=f"{high_hz:g} Hz",
            )
        )
    part = f"{low_hz:g} to {high_hz:g}"
    if noise == NOISE_SPAN:
        return Measurand("band_span", "µV", noise.how, part, sampled=True, blank=0.0)
    return replace(noise, part=part)


def delay_behind(channel: str) -> Measurand:
    """Of a sine. In a group that lacks `channel`, the group's first channel takes its place."""
    how = Text("Delay behind channel {channel}.", channel=channel)
    return Measurand("delay", "ms", how, channel, sampled=True)


# What only the ink shows

LINE_WIDTH = Measurand(
    "line_width", "mm", Text("Width of the line."), shown=True, in_ink=True, largest=2.0
)
HYSTERESIS = Measurand(
    "hysteresis",
    "mm",
    Text(
        "Distance between two levels: the lowest that the trace falls back to after an upward "
        "pulse, and the highest that it comes back to after a downward pulse."
    ),
    shown=True,
    in_ink=True,
    largest=4.0,
)
HYSTERESIS_SIDE = Measurand(
    "hysteresis_side",
    "yes/no",
    Text("Is the level after an upward pulse above the level after a downward pulse?"),
    shown=True,
    in_ink=True,
)
PULSES = Measurand(
    "pulses",
    "yes/no",
    Text("Does the trace show sharp pulses, up and down in turn, that fall back to the baseline?"),
    shown=True,
    in_ink=True,
    blank=0.0,
)
MARKER_INTERVAL = Measurand(
    "marker_interval",
    "s",
    Text("Length of 1 s as the time marker shows it."),
    shown=True,
    in_ink=True,
    expected=lambda _, seconds: float(seconds or 1),
)


# The EUT's own results

_RESISTOR_KOHM = {name: kohm for kohm, name in routes.RESISTORS.items()}
RESISTANCE = Measurand(
    "resistance",
    "kΩ",
    Text("Electrode resistance that the EUT shows."),
    shown=True,
    expected=lambda step, _: _RESISTOR_KOHM.get(step.route[0]),
)
SPECTRUM_LEVEL = Measurand(
    "spectrum_level",
    "",
    Text("Amplitude of the peak in the EUT's own spectrum, in the EUT's unit."),
    shown=True,
)
SPECTRUM_FREQUENCY = Measurand(
    "spectrum_frequency",
    "Hz",
    Text("Frequency of the peak in the EUT's own spectrum."),
    shown=True,
    expected=_hertz,
)
EVOKED_SHAPE = Measurand(
    "evoked_shape", "yes/no", Text("Does the average show every component, in order?"), shown=True
)


def harmonic_amplitude(number: int) -> Measurand:
    how = Text("Peak amplitude of harmonic {number} in the EUT's own spectrum.", number=number)
    return Measurand("harmonic_amplitude", "µV", how, str(number), shown=True, size_of="part")


def harmonic_frequency(number: int) -> Measurand:
    how = Text("Frequency of harmonic {number} in the EUT's own spectrum.", number=number)
    return Measurand("harmonic_frequency", "Hz", how, str(number), shown=True)


def evoked_latency(component: str) -> Measurand:
    how = Text("Latency of {component} by the EUT's markers.", component=component)
    return Measurand("evoked_latency", "ms", how, component, shown=True)


def evoked_amplitude(first: str, second: str) -> Measurand:
    how = Text("Amplitude {components} by the EUT's markers.", components=f"{first}-{second}")
    part = f"{first}-{second}"
    return Measurand("evoked_amplitude", "µV", how, part, shown=True, size_of="part")
