"""Uncertain numbers by the GUM, through GTC, with the name of each source kept for the budget."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from itertools import pairwise
from types import ModuleType
from typing import Any

import scipy

from eegbench.evaluation.model import Contribution
from eegbench.language.text import Text
from eegbench.procedure.check import Number
from eegbench.readouts.reading import ErrorTerm, Reading


class _Postponed(ModuleType):
    """Stands for the module of its name, and imports that when it is first used."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self.__name__), name)


def _import_gtc() -> Any:
    """GTC imports two parts of SciPy for its coverage factors, which are not used here.

    They take half a second to load, so GTC is given stand-ins that load them only on demand.
    """
    names = [name for name in ("special", "optimize") if name not in vars(scipy)]
    vars(scipy).update({name: _Postponed(f"scipy.{name}") for name in names})
    try:
        return import_module("GTC")
    finally:
        for name in names:
            vars(scipy).pop(name, None)


GTC = _import_gtc()
FIT = Text("Noise of the fit")
RESOLUTION = Text("Resolution of the converter or ruler")
REPEATS = Text("Scatter between repeats")
_ROOT_3 = 3**0.5
# Excess kurtosis and the coverage factor for 95 %: a rectangle, a trapezoid with sides in the
# ratio 3:1, a triangle, and the normal distribution (EA-4/02, examples S9 and S10).
_FACTORS = ((-1.2, 1.65), (-0.984, 1.77), (-0.6, 1.90), (0.0, 2.0))


@dataclass(frozen=True, eq=False)
class Influence:
    """One independent influence, of mean zero."""

    label: Text
    error: Number
    rectangular: bool
    random: bool = False  # It differs between two recordings of one step.


@dataclass(frozen=True)
class Known:
    number: Number
    sources: tuple[Influence, ...] = ()


@dataclass(frozen=True)
class Share:
    """What one source adds to a result's standard uncertainty."""

    label: Text
    size: float
    rectangular: bool = False
    random: bool = False


@dataclass(frozen=True)
class Budget:
    shares: tuple[Share, ...] = ()

    @cached_property
    def expanded(self) -> float:
        """For about 95 %. Where rectangles dominate, a factor of 2 would overstate."""
        variance = sum(each.size**2 for each in self.shares)
        if not variance:
            return 0.0
        kurtosis = -1.2 * sum(s.size**4 for s in self.shares if s.rectangular) / variance**2
        (x0, k0), (x1, k1) = next(pair for pair in pairwise(_FACTORS) if kurtosis <= pair[1][0])
        return (k0 + (k1 - k0) * (kurtosis - x0) / (x1 - x0)) * math.sqrt(variance)

    @cached_property
    def random_variance(self) -> float:
        """The part that differs between two recordings of one step."""
        return sum(s.size**2 for s in self.shares if s.random)

    @cached_property
    def lines(self) -> tuple[Contribution, ...]:
        """One for each kind of source, the largest first."""
        sizes: dict[Text, float] = {}
        for share in self.shares:
            sizes[share.label] = math.hypot(sizes.get(share.label, 0.0), share.size)
        return tuple(Contribution(*pair) for pair in sorted(sizes.items(), key=lambda p: -p[1]))


def within(label: Text, largest: float) -> Influence:
    """An error known only to lie within ±`largest`."""
    return Influence(label, GTC.ureal(0.0, largest / _ROOT_3), rectangular=True)


@cache
def _shared(label: Text, rectangular: bool) -> Influence:
    return Influence(label, GTC.ureal(0.0, 1.0), rectangular)


def known_reading(reading: Reading) -> Known:
    assert reading.value is not None
    number, sources = reading.value, []
    own = (ErrorTerm(FIT, reading.noise), ErrorTerm(RESOLUTION, reading.resolution, True))
    for term in (each for each in (*own, *reading.errors) if each.size):
        if term.shared:
            source = _shared(term.label, term.rectangular)
            number += term.size * source.error
        else:
            source = Influence(term.label, GTC.ureal(0.0, term.size), term.rectangular, True)
            number += source.error
        sources.append(source)
    return Known(number, tuple(sources))


def shares(result: Number, inputs: Iterable[Known]) -> list[Share]:
    if isinstance(result, int | float):
        return []
    sources = dict.fromkeys(source for each in inputs for source in each.sources)
    sizes = ((source, abs(GTC.reporting.u_component(result, source.error))) for source in sources)
    return [Share(s.label, size, s.rectangular, s.random) for s, size in sizes if size > 1e-12]
