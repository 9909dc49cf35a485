"""What an estimator is. The core has the common ones, and a standard brings its own."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from eegbench import plugins
from eegbench.procedure.standard import Standard, find_standard
from eegbench.procedure.step import Step
from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.measuring.flaws import Unmeasurable

Fields = dict[str, Any]
Fit = TypeVar("Fit")


@dataclass(frozen=True)
class Played:
    """What a run knows beside the samples. It is empty where there is no run."""

    step: Step | None = None
    # On a trace's channel, the fit of a slow square wave through the same filters, or None.
    slower: Callable[[Trace], Any] = lambda trace: None
    beside: Callable[[str], Trace | None] = lambda channel: None  # another channel's, of this step


# A fit for each of a step's channels, which are equally long, or the Unmeasurable in its place.
Fitter = Callable[[Sequence[Trace], Played], Sequence[Any]]


def one_by_one(fit: Callable[[Trace, Played], Any]) -> Fitter:
    """A fitter from a function of one trace, which may raise Unmeasurable."""
    return lambda traces, played: [attempt(fit, trace, played) for trace in traces]


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Unmeasurable as cause:
        return cause.with_traceback(None)


def alone(fits: Sequence[Fit | Unmeasurable]) -> Fit:
    """The fit of a single trace, which raises where there is none."""
    (fit,) = fits
    if isinstance(fit, Unmeasurable):
        raise fit
    return fit


@dataclass(frozen=True)
class Estimator:
    """Estimators that have the same `fit` share its result."""

    read: Callable[[Any, str], Reading]  # from a fit and the measurand's part
    fit: Fitter = lambda traces, played: traces
    may_rest: bool = False  # a constant stretch is part of the signal, and no filler
    quiet: bool = False  # a blank trace is its ideal
    screened: bool = True  # it is given only traces that are not flat, clipped or padded


@dataclass(frozen=True)
class SignalKind:
    """What `eegbench measure --as` offers."""

    measure: Callable[[Trace], tuple[Fields, float]]  # with the signal's unsteadiness
    fields: tuple[str, ...]
    most_samples: int | None = 2**20  # a wave needs no more, and a fit to more fills the memory


def installed_standards() -> Iterator[Standard]:
    """Those that load: a broken plug-in must not take another's estimators with it."""
    for name in plugins.names("standards"):
        standard = None
        with suppress(Exception):
            standard = find_standard(name)
        if standard:
            yield standard
