"""Uncertain numbers by the GUM, through GTC, with the name of each source kept for the budget."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import GTC
import numpy as np

from eegbench.language.text import Text
from eegbench.measuring.reading import Reading
from eegbench.procedure.check import Number

FIT = Text("Noise of the fit")
RESOLUTION = Text("Resolution of the converter or ruler")
REPEATS = Text("Scatter between repeats")
_ROOT_3 = 3**0.5
# Coverage factors for 95 %, against excess kurtosis: a rectangle, a trapezoid with sides in the
# ratio 3:1, a triangle, and the normal distribution (EA-4/02, examples S9 and S10).
_KURTOSIS, _FACTOR = (-1.2, -0.984, -0.6, 0.0), (1.65, 1.77, 1.90, 2.0)


@dataclass(frozen=True, eq=False)
class Source:
    """One independent influence, of mean zero."""

    label: Text
    error: Number
    rectangular: bool


@dataclass(frozen=True)
class Known:
    number: Number
    sources: tuple[Source, ...] = ()


@dataclass(frozen=True)
class Share:
    """What one source adds to a result's standard uncertainty."""

    label: Text
    size: float
    rectangular: bool = False


def within(label: Text, largest: float) -> Source:
    """An error known only to lie within ±`largest`."""
    return Source(label, GTC.ureal(0.0, largest / _ROOT_3), rectangular=True)


def known_reading(reading: Reading) -> Known:
    assert reading.value is not None
    sources = tuple(
        Source(label, GTC.ureal(0.0, size), rectangular)
        for label, size, rectangular in (
            (FIT, reading.noise, False),
            (RESOLUTION, reading.resolution, True),
        )
        if size > 0
    )
    return Known(sum((source.error for source in sources), reading.value), sources)


def shares(result: Number, inputs: Iterable[Known]) -> list[Share]:
    if isinstance(result, int | float):
        return []
    sources = dict.fromkeys(source for each in inputs for source in each.sources)
    sizes = ((s, abs(float(GTC.reporting.u_component(result, s.error)))) for s in sources)
    return [Share(source.label, size, source.rectangular) for source, size in sizes if size > 1e-12]


def expanded(parts: Sequence[Share]) -> float:
    """For about 95 %. Where rectangles dominate, a factor of 2 would cover 100 % and overstate."""
    variance = sum(part.size**2 for part in parts)
    if not variance:
        return 0.0
    kurtosis = -1.2 * sum(part.size**4 for part in parts if part.rectangular) / variance**2
    return float(np.interp(kurtosis, _KURTOSIS, _FACTOR) * variance**0.5)
