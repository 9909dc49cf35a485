"""A reading, from whichever source, and the trace that an estimator takes one from."""

from dataclasses import dataclass
from typing import Literal

from eegbench.language.text import Text
from eegbench.readouts.samples.formats.model import Samples


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel over one step, with no gap."""

    samples_uv: Samples
    rate_hz: float  # as the file states it
    step_uv: float = 0.0
    range_uv: tuple[float, float] | None = None
    time_scale: float = 1.0  # recorded seconds for each true second, where it is known
    quiet: bool = False  # the steps around it show a live channel with under a step of noise
    first: int = 0  # how many of the step's samples come before it, where it is a part
    gaps_s: float | None = None  # of the step that the recording lacks; None if it cannot tell


Flaw = Literal[
    # Faults of the channel:
    "flat",
    "clipped",
    "no_signal",
    # These leave the reading open:
    "padded",  # samples were lost or filled in, and too little of the trace is whole
    "too_short",
    "unsteady",  # the signal changes part-way
    "too_coarse",  # the signal spans too few of the converter's steps
    "too_fast",  # a decay that the sampling or the low-pass hides
    "no_decay",  # DC-coupled, or far slower than the plateau is long
    "too_slow",  # the band or the harmonics lie above half the sampling rate
    "no_reference",  # the channel that it is compared with does not show the same signal
    "untold",  # neither the recording nor the signal would show a loss of samples
]


@dataclass(frozen=True, slots=True)
class ErrorTerm:
    """A standard uncertainty that a source adds to a reading, in the measurand's unit."""

    label: Text
    size: float
    rectangular: bool = False
    shared: bool = False  # One error is behind it in every reading, so it cancels in their ratio.


@dataclass(frozen=True, slots=True)
class Reading:
    """A value in the measurand's unit with its standard uncertainties, or a flaw in its place."""

    value: float | None
    noise: float = 0.0  # from the scatter of the fit
    resolution: float = 0.0  # from the converter, the sampling or the ruler
    upper_bound: bool = False  # lost in the noise: the truth is at most `value`
    flaw: Flaw | None = None
    points: tuple[tuple[float, float], ...] = ()  # (s, µV) that it was measured between
    errors: tuple[ErrorTerm, ...] = ()
    off_paper: bool = False  # It was not taken as a length of its step's own trace.
    # For a window that was summed up: the channel's own value lies within this much of `value`.
    half_range: float | None = None
    lost_samples: int = 0  # that were found to be missing from its trace, or made up


@dataclass(frozen=True)
class Absent:
    """Why a source gives no reading."""

    reason: Text
