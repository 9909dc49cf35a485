"""Test signals, stated as they must arrive at the EUT's input."""

from dataclasses import dataclass, field
from typing import Literal

Shape = Literal["sine", "square", "triangle", "arbitrary"]


@dataclass(frozen=True)
class Waveform:
    """One period of an arbitrary wave. Samples lie in -1..1, the generator's full scale."""

    name: str  # letters and digits
    samples: tuple[float, ...] = field(compare=False, repr=False)
    origin: Literal["formula", "reconstructed", "supplied"] = field(
        default="formula", compare=False
    )


@dataclass(frozen=True)
class Stimulus:
    """A signal between each input and the reference, or on both for a common-mode route."""

    shape: Shape
    amplitude_uv: float  # peak to peak; for an arbitrary wave, the span of samples -1 to 1
    frequency_hz: float  # for an arbitrary wave, periods of the whole wave in a second
    waveform: Waveform | None = None
    triggered: bool = False  # one period for each pulse of the EUT's stimulator


def sine(amplitude_uv: float, frequency_hz: float) -> Stimulus:
    return Stimulus("sine", amplitude_uv, frequency_hz)


def square(amplitude_uv: float, frequency_hz: float) -> Stimulus:
    return Stimulus("square", amplitude_uv, frequency_hz)


def triangle(amplitude_uv: float, frequency_hz: float) -> Stimulus:
    return Stimulus("triangle", amplitude_uv, frequency_hz)
