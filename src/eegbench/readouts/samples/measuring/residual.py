"""What is left of a sine that the EUT should reject: all that repeats with it.

An input that rectifies or clips puts little at the sine's own frequency, so the harmonics count.

The fundamental and up to 11 harmonics are fitted, and the size is that of their sum. A harmonic
counts from 4.5 standard uncertainties. One that falls on the mains counts only where another
harmonic is as large, unless the test is at the mains frequency itself. Where no sync markers
time the EUT's clock, the frequency is searched over ±8 %.
"""

import math
from collections.abc import Sequence

import numpy as np

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, quantisation

CLOCK_SEARCH = 0.0015  # three times the uncertainty of a trace's time scale
WORST_CLOCK = 0.08  # searched where the time scale is not known
HIGHEST_HARMONIC = 12
MAINS_HZ = (50.0, 60.0)
PHASES = np.arange(256) / 256


def measure_residuals(traces: Sequence[Trace], frequency_hz: float) -> list[Reading]:
    """The peak-to-peak size on each channel, or a bound on it. The frequency is the true one."""
    first, count = traces[0], traces[0].samples_uv.size
    true_rate = first.rate_hz * first.time_scale
    nominal = frequency_hz / true_rate
    if spectrum.alias(nominal) * count < 2 or (0.5 - spectrum.alias(nominal)) * count < 0.25:
        raise Unmeasurable("too_short")
    levels = spectrum.without_baseline(np.array([each.samples_uv for each in traces]))
    frequency = _frequency(levels, nominal, frequency_hz, known=first.time_scale != 1)
    orders = _orders(frequency, count)
    phasors, residuals = tones.lines_at(levels, orders * frequency)
    hum = spectrum.find_hum(residuals[np.argmax(residuals.std(axis=1))], first.rate_hz)
    if hum and min(abs(spectrum.alias(k * frequency) - hum) for k in orders) * count >= 0.8:
        phasors, residuals = tones.lines_at(levels, np.append(orders * frequency, hum))
    phasors, power = phasors[:, : orders.size], spectrum.power(residuals)
    fitted = 2 + len(spectrum.baseline_basis(count)) * (frequency * count < 14)
    errors = np.transpose([
        spectrum.noise_in(power, count, k * frequency, fitted) * math.sqrt(2 / count)
        for k in orders
    ])  # fmt: skip
    hummed = _on_the_mains(orders * frequency_hz, true_rate, count)
    waves = np.exp(2j * np.pi * np.outer(orders, PHASES))
    return [
        _reading(trace, frequency, waves, _repeating(lines, error, hummed), error, float(scatter))
        for trace, lines, error, scatter in zip(
            traces, phasors, errors, residuals.std(axis=1), strict=True
        )
    ]


def _orders(frequency: float, count: int) -> np.ndarray:
    """Those under half the sampling rate, and the second wherever its alias is clear."""
    last = min(int(0.5 / frequency + 0.02), HIGHEST_HARMONIC, count // 8)
    second = spectrum.alias(2 * frequency)
    clear = min(second, abs(second - spectrum.alias(frequency))) * count >= 2 and count >= 16
    return np.arange(1, max(last, 1 + clear) + 1)


def _frequency(levels: Samples, nominal: float, nominal_hz: float, *, known: bool) -> float:
    """Where the first two harmonics are strongest, as far as the clock may be off."""
    count = levels.shape[1]
    if known and CLOCK_SEARCH * nominal * count < 0.05:
        return nominal
    reach = CLOCK_SEARCH if known else WORST_CLOCK
    half = 2 + math.ceil(8 * reach * nominal * count)
    trials = nominal * (1 + np.linspace(-reach, reach, 2 * half + 1))
    size = 1 << (16 * count).bit_length()
    lines = (np.abs(np.fft.rfft(levels[np.argsort(levels.std(axis=1))[-4:]], size)) ** 2).sum(0)
    doubles_to_hum = min(abs(2 * nominal_hz / mains - 1) for mains in MAINS_HZ) < 2 * reach
    power = sum(
        np.interp(np.abs(k * trials - np.round(k * trials)) * size, np.arange(lines.size), lines)
        for k in ((1,) if doubles_to_hum else (1, 2))
    )
    assert isinstance(power, np.ndarray)
    best = int(np.argmax(power))
    if not known and power[best] < 30 * spectrum.median(lines[: int(3 * nominal * size)]):
        return nominal
    return float(np.interp(spectrum.summit(power, best), np.arange(trials.size), trials))


def _on_the_mains(lines_hz: Samples, rate_hz: float, count: int) -> np.ndarray:
    """Which harmonics pick-up may account for. None, where the test is at the mains itself."""
    folded = np.abs(lines_hz - rate_hz * np.round(lines_hz / rate_hz))
    hums = np.outer(MAINS_HZ, (1, 2, 3)).ravel()
    hums = np.abs(hums - rate_hz * np.round(hums / rate_hz))[hums < 0.75 * rate_hz]
    near = (np.abs(folded[:, None] - hums) < 0.5 + rate_hz / count).any(axis=1)
    near[0] = False
    return np.asarray(near & (min(abs(lines_hz[0] - mains) for mains in MAINS_HZ) > 1))


def _repeating(lines: np.ndarray, errors: Samples, hummed: np.ndarray) -> np.ndarray:
    """The fundamental, and the harmonics that stand out from the noise.

    One that falls on the mains counts only where another harmonic is as large.
    """
    sizes = np.abs(lines)
    kept = sizes > 4.5 * errors
    largest = sizes[1:][(kept & ~hummed)[1:]].max(initial=0.0)
    kept &= ~hummed | (sizes <= largest)
    kept[0] = True
    return np.asarray(lines * kept)


def _reading(
    trace: Trace,
    frequency: float,
    waves: np.ndarray,
    lines: np.ndarray,
    errors: Samples,
    scatter: float,
) -> Reading:
    wave = (lines @ waves).real
    ends = int(np.argmax(wave)), int(np.argmin(wave))
    size = float(wave[ends[0]] - wave[ends[1]])
    swings = np.abs(waves[:, ends[0]] - waves[:, ends[1]]) * (lines != 0)
    noise = max(float(np.linalg.norm(errors * swings)), 2 * float(errors[0]))
    crossed = min(size / trace.step_uv, 0.5 / frequency) if trace.step_uv else 1.0
    rounding = quantisation(trace, scatter) / math.sqrt(max(crossed, 1.0))
    if size <= max(3.5 * noise, 3 * rounding):
        bound = max(size + 2 * math.hypot(noise, rounding), trace.step_uv * trace.quiet)
        return Reading(bound, noise, rounding, upper_bound=True)
    middle, level = (trace.samples_uv.size - 1) / 2, float(trace.samples_uv.mean())
    points = sorted(
        (float(middle + PHASES[end] / frequency) / trace.rate_hz, level + wave[end]) for end in ends
    )
    return Reading(size, noise, rounding, points=tuple((t, float(v)) for t, v in points))
