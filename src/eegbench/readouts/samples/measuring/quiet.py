"""Tells a channel that is too quiet for its converter from a dead one."""

from collections.abc import Sequence

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.flaws import Unmeasurable
from eegbench.readouts.samples.measuring.reading import Trace

LOUDEST = 0.75  # steps rms, rounding included; more noise could never rest on one code
HIGHEST_HARMONIC = 60
SHORTEST_REPEAT_S = 0.25  # after which noise is new
LAG_S = 0.008  # over which an EEG's noise changes, however fast it is sampled


def quiet_step(level_uv: float, waves: Sequence[Trace]) -> float | None:
    """The converter's step, if a channel shows each of these waves with less noise than that.

    The level that it rests on must lie among them, or it may be a rail.
    """
    if not waves or not all(each.samples_uv.size > 40 for each in waves):
        return None
    gaps = [np.diff(np.unique(each.samples_uv)) for each in waves]
    if not all(each.size and np.isfinite(each).all() for each in gaps):
        return None
    # A wave on two or three codes does not show the step, which is then the file's word.
    seen = min((float(each.min()) for each in gaps if each.size > 2), default=0.0)
    step_uv = max(seen, *(each.step_uv for each in waves))
    alive = all(np.ptp(each.samples_uv) > 2.5 * step_uv for each in waves)
    among = any(each.samples_uv.min() < level_uv < each.samples_uv.max() for each in waves)
    return step_uv if alive and among and min(map(_noise, waves)) < LOUDEST * step_uv else None


def _noise(wave: Trace) -> float:
    """Roughly its rms: between a slow wave's edges, between periods, or beside the harmonics."""
    samples, lag = wave.samples_uv, max(round(LAG_S * wave.rate_hz), 1)
    if samples.size < 8 * lag:
        return np.inf
    level = spectrum.without_baseline(samples)
    bends = np.abs(level[2 * lag :] + level[: -2 * lag] - 2 * level[lag:-lag]) / np.sqrt(6)
    least = min(float(np.quantile(bends, 0.68)), _between_periods(level, wave.rate_hz, lag))
    try:
        frequency = tones.find_tone(samples, wave.rate_hz, (3, 5, 7)).frequency
    except Unmeasurable:
        return least
    orders = np.arange(1, min(0.5 / frequency, HIGHEST_HARMONIC), 2)
    return min(least, float(tones.lines_at(level[None], orders * frequency)[1].std()))


def _between_periods(samples: Samples, rate_hz: float, lag: int) -> float:
    """For a wave of any shape, from the shift at which it repeats itself best."""
    size = samples.size
    shifts = np.arange(round(SHORTEST_REPEAT_S * rate_hz), round(0.7 * size))
    if not shifts.size:
        return np.inf
    products = np.fft.irfft(np.abs(np.fft.rfft(samples, 2 * size)) ** 2)[shifts]
    energy = np.append(0, np.cumsum(samples**2))
    misfits = energy[size - shifts] + energy[size] - energy[shifts] - 2 * products
    shift = shifts[np.argmin(misfits / (size - shifts))]
    apart = samples[shift:] - samples[:-shift]
    left = np.sort(np.abs(apart[lag:] - apart[:-lag])) / 2  # without what is still settling
    # A shift by whole samples misses at the steepest tenth. The rest has 0.79 of a normal rms.
    return float(np.sqrt(np.mean(left[: round(0.9 * left.size)] ** 2)) / 0.79)
