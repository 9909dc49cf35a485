"""The baseline: its slow movements, and the step in it when something is switched.

Wander is cut from the trace with a raised cosine from 0.4 to 0.6 Hz. Drift is taken from the
means of up to 120 blocks, extended to both ends.
"""

import numpy as np

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.edges import Edges, box_rise, box_width, without_hum
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, quantisation
from eegbench.readouts.samples.measuring.mean_edge import average_edges, plateau_noise
from eegbench.readouts.samples.measuring.plateau import fit_plateaus

WANDER_HZ, WANDER_S = 0.5, 6.0
SWITCH_SLACK_S = 0.3  # the switch's own 0.2 s, and the filters' delay


def wander(trace: Trace) -> Reading:
    """The largest span within 6 s of what lies under 0.5 Hz."""
    samples, rate = trace.samples_uv, trace.rate_hz * trace.time_scale
    if samples.size < 0.98 * WANDER_S * rate:
        raise Unmeasurable("too_short")
    every = max(int(rate / 25), 1)
    means = samples[: samples.size // every * every].reshape(-1, every).mean(axis=1)
    index = np.arange(means.size) - (means.size - 1) / 2
    line = means.mean() + index * (index @ means) / (index @ index)
    lines = np.fft.rfft(np.pad(means - line, (0, means.size), mode="symmetric"))
    frequencies = np.fft.rfftfreq(2 * means.size, every / rate)
    gain = np.sin(np.pi / 2 * np.clip((1.2 - frequencies / WANDER_HZ) / 0.4, 0, 1)) ** 2
    slow = np.fft.irfft(lines * gain)[: means.size] + line
    width = min(round(WANDER_S * rate / every) + 1, slow.size)
    windows = np.lib.stride_tricks.sliding_window_view(slow, width)
    start = int(np.argmax(np.ptp(windows, axis=1)))
    ends = sorted(start + int(pick(windows[start])) for pick in (np.argmin, np.argmax))
    points = tuple(((end + 0.5) * every / trace.rate_hz, float(slow[end])) for end in ends)
    size = float(np.ptp(windows[start]))
    rounding = quantisation(trace, float(np.diff(samples).std()))
    return Reading(size, resolution=float(np.hypot(rounding, 0.01 * size)), points=points)


def drift(trace: Trace) -> Reading:
    """The span of the means of up to 120 blocks, with the outer ones extended to the ends."""
    samples = trace.samples_uv
    count = min(int(samples.size / trace.rate_hz), 120)
    if count < 4:
        raise Unmeasurable("too_short")
    borders = np.linspace(0, samples.size, count + 1).astype(int)
    means = np.add.reduceat(samples, borders[:-1]) / np.diff(borders)
    levels = np.array([1.5 * means[0] - means[1] / 2, *means, 1.5 * means[-1] - means[-2] / 2])
    times = np.array([0, *(borders[1:] + borders[:-1]) / 2, samples.size - 1]) / trace.rate_hz
    ends = sorted((int(np.argmin(levels)), int(np.argmax(levels))))
    scatter = spectrum.median(np.abs(np.diff(means, 2))) / (0.6745 * np.sqrt(6))
    return Reading(
        float(np.ptp(levels)),
        2.2 * float(scatter),
        quantisation(trace, float(np.diff(samples).std())),
        points=tuple((float(times[end]), float(levels[end])) for end in ends),
    )


def baseline_step(trace: Trace) -> Reading:
    """The size of the step, or a bound on it where there is none to see."""
    return _step(trace)[0]


def polarity(trace: Trace) -> Reading:
    """1 where the samples go negative."""
    reading, sign = _step(trace)
    if reading.upper_bound:
        raise Unmeasurable("no_signal")
    return Reading(float(sign < 0), points=reading.points)


def _step(trace: Trace) -> tuple[Reading, float]:
    rate, third = trace.rate_hz, trace.samples_uv.size // 3
    if third < max(0.25 * rate, 8):
        raise Unmeasurable("too_short")
    box = box_width(rate)
    first = max(third - round(SWITCH_SLACK_S * rate), 3 * box)
    window = slice(first, third + round(SWITCH_SLACK_S * rate) + 1)
    rough = first + np.argmax(np.abs(box_rise(trace.samples_uv, box)[window]))
    samples = without_hum(trace.samples_uv, rate, np.array([rough]))
    rise = box_rise(samples, box)
    place = first + int(np.argmax(np.abs(rise[window])))
    size, sign = abs(float(rise[place])), float(np.sign(rise[place]))
    scatter = spectrum.median(np.abs(rise)) / 0.6745
    rounding = quantisation(trace, scatter)
    if np.abs(rise).max() > max(1.5 * size, 8 * scatter + 2 * trace.step_uv):
        raise Unmeasurable("unsteady")  # the switch was not where it should be
    if size < 6 * scatter + 2 * trace.step_uv:
        bound = max(1.5 * size + 2 * scatter, trace.step_uv)
        return Reading(bound, scatter, rounding, upper_bound=True), sign
    edges = Edges(samples, rate, np.array([place - 0.5]), rise[[place]])
    noise = plateau_noise(samples[None], edges)
    mean = average_edges(samples[None], rate, edges.places, edges.signs[None], 0.4 * rate, noise)
    foot = float(samples[max(place - 3 * box, 0) : place - 2 * box + 1].mean())
    time, (fit,) = (place - 0.5) / rate, fit_plateaus(mean)
    points = ((time, foot), (time, foot + sign * fit.height.value))
    return Reading(
        abs(fit.height.value),
        fit.height.noise,
        float(np.hypot(fit.height.model, rounding)),
        points=points,
    ), sign
