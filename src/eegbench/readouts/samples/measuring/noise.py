"""Noise, on the trace as recorded."""

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring.flaws import Unmeasurable
from eegbench.readouts.samples.measuring.reading import Reading, Trace


def noise_span(trace: Trace) -> Reading:
    return _span(trace, 0, trace.samples_uv.size)


def noise_section(trace: Trace, number: int) -> Reading:
    """The span of the first, middle or last second."""
    second = samples_in_a_second(trace)
    start = (trace.samples_uv.size - second) * (number - 1) // 2
    return _span(trace, start, start + second)


def samples_in_a_second(trace: Trace) -> int:
    count = round(trace.rate_hz * trace.time_scale)
    if not 2 <= count <= trace.samples_uv.size:
        raise Unmeasurable("too_short")
    return count


def size_of_noise(
    trace: Trace, size_uv: float, scatter: float, points: tuple[tuple[float, float], ...]
) -> Reading:
    """Far less noise than one step of the converter shows as one or two, so those are a bound."""
    step = trace.step_uv
    if size_uv < 2.5 * step:
        return Reading(max(size_uv, step), scatter, step / 6**0.5, upper_bound=True, points=points)
    return Reading(size_uv, scatter, step / 6**0.5, points=points)


def _span(trace: Trace, start: int, stop: int) -> Reading:
    part = trace.samples_uv[start:stop]
    ends = sorted((int(np.argmin(part)), int(np.argmax(part))))
    points = tuple(((start + end) / trace.rate_hz, float(part[end])) for end in ends)
    return size_of_noise(trace, float(np.ptp(part)), _scatter(part), points)


def _scatter(samples: Samples) -> float:
    """How the span of Gaussian noise varies from one recording to the next."""
    return float(1.7 * samples.std() / np.sqrt(2 * np.log(samples.size)))
