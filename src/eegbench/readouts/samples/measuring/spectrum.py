"""Baselines, spectral lines and noise densities, which the estimators share."""

from functools import lru_cache

import numpy as np

from eegbench.readouts.samples.formats.model import Samples

MAINS_HZ = (44.0, 67.5)  # 50 and 60 Hz on a clock that is 10 % off
LARGEST_HUM_UV = 23.0  # peak; a larger line in the mains band is likelier to be the signal


def median(values: np.ndarray) -> float:
    """The upper median, several times quicker than numpy's on short arrays."""
    middle = values.size // 2
    return float(np.partition(values, middle)[middle])


def medians(rows: np.ndarray) -> Samples:
    middle = rows.shape[-1] // 2
    return np.asarray(np.partition(rows, middle)[..., middle])


def sums_up_to(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each row's running sum at `places`, which count whole and part samples from its start."""
    whole = np.clip(places, 0, rows.shape[-1] - 1).astype(int)
    left = 1 - np.clip(places - whole, 0, 1)
    return np.asarray(np.cumsum(rows, axis=-1)[..., whole] - left * rows[..., whole])


@lru_cache(maxsize=32)
def baseline_basis(count: int) -> Samples:
    """Orthonormal rows that span an offset, a slope and a settling of any time constant."""
    time = np.linspace(0, 1, count)
    rows = [np.ones(count)]
    if count >= 24:
        rows.append(time)
    if count >= 64:
        rows += [np.exp(-time * rate) for rate in (2.5, 7, 20, 60)]
    return np.ascontiguousarray(np.linalg.qr(np.array(rows).T)[0].T)


def without_baseline(rows: Samples) -> Samples:
    basis = baseline_basis(rows.shape[-1])
    return rows - (rows @ basis.T) @ basis


@lru_cache(maxsize=32)
def hann(count: int) -> Samples:
    window = np.hanning(count + 2)[1:-1]
    return 2 * window / float(window.sum())


def amplitudes(samples: Samples) -> tuple[Samples, float]:
    """The peak amplitude at each frequency, and their spacing in cycles per sample."""
    size = 1 << (2 * samples.size - 1).bit_length()
    return np.abs(np.fft.rfft(samples * hann(samples.size), size)), 1 / size


def summit(values: Samples, index: int) -> float:
    """The position of a maximum, from the parabola through it and its neighbours."""
    if not 0 < index < values.size - 1:
        return float(index)
    left, middle, right = values[index - 1 : index + 2]
    bend = left - 2 * middle + right
    return index + (min(max(float(0.5 * (left - right) / bend), -0.5), 0.5) if bend < 0 else 0.0)


def alias(frequency: float) -> float:
    """Where a frequency, in cycles per sample, appears once it is sampled."""
    return abs(frequency - round(frequency))


def mains_band(rate_hz: float) -> tuple[float, float]:
    """Where hum can appear, in cycles per sample."""
    low, high = (frequency / rate_hz for frequency in MAINS_HZ)
    if high <= 0.5:
        return low, high
    return (min(low, alias(high)), 0.5) if low < 0.5 else (0.5, 0.5)


def is_mains(frequency: float, rate_hz: float) -> bool:
    low, high = mains_band(rate_hz)
    return low <= alias(frequency) <= high and low < high


def on_mains(frequency: float, rate_hz: float, count: int) -> bool:
    """Whether so many samples cannot tell a frequency from 50 or 60 Hz on a sound clock."""
    slack = 0.3 + 1.5 * rate_hz / count
    return any(abs(frequency * rate_hz - mains) < slack for mains in (50, 60))


def find_hum(samples: Samples, rate_hz: float) -> float | None:
    """The frequency, in cycles per sample, of a line that stands out in the mains band."""
    if samples.size < 40:
        return None
    spectrum, spacing = amplitudes(samples)
    low, high = (round(end / spacing) for end in mains_band(rate_hz))
    if high <= low:
        return None
    peak = low + int(np.argmax(spectrum[low : high + 1]))
    if not stands_out(spectrum, peak, samples.size, 4.0):
        return None
    return min(summit(spectrum, peak) * spacing, 0.5 - 0.2 / samples.size)


def stands_out(spectrum: Samples, peak: int, count: int, ratio: float) -> bool:
    reach = 32 * spectrum.size // count
    return bool(spectrum[peak] > ratio * median(spectrum[max(peak - reach, 0) : peak + reach]))


def power(residuals: Samples) -> Samples:
    lines = np.fft.rfft(residuals)
    return np.asarray((lines.real**2 + lines.imag**2) / residuals.shape[-1])


def noise_in(powers: Samples, count: int, frequency: float, fitted: int) -> Samples:
    """For each row of `powers`, the rms of the white noise that is as dense near a frequency.

    Filtered noise is not white, so its rms would misstate a fit's scatter. `fitted` counts the
    parameters that the fit took out near that frequency.
    """
    low = max(min(round(alias(frequency) * count) - 12, powers.shape[-1] - 25), 0)
    near = powers[..., low : low + 25]
    freedom = max(min(2 * near.shape[-1], count) - fitted, 1)
    student = 1 + 1.5 / freedom  # widens two sigma to 95 % where few values give the scatter
    return np.asarray(np.sqrt(2 * near.sum(axis=-1) / freedom) * student)
