"""The model of a viewer: the parameters of its scales, its pen and its filters, and what those
filters do to raw samples.
"""

import math
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from eegbench.inputs.eut import Eut
from eegbench.procedure.filters import low_pass_poles
from eegbench.procedure.settings import Settings

Reals = NDArray[np.floating[Any]]
Complexes = NDArray[np.complex128]

# The parameters. Gain, pace, corners and order are logarithms. `SHIFT` is in samples, the pen's
# sizes are in pixels, and a phase is 1 for a causal filter and 0 for a zero-phase one.
GAIN, SHIFT, PACE, REACH, THICK, CUT, BLUR = range(7)
HIGH, HIGH_ORDER, PASSES, HIGH_PHASE, LOW, ORDER, LOW_PHASE, PEAK, WARP, LAG = range(7, 17)
# For each: how far it is expected to lie from its start, its longest stride, and its bounds.
SPREAD, STRIDE, LEAST, MOST = np.transpose(
    [
        (3, 0.3, -20, 20),
        (50, 3, -np.inf, np.inf),
        (0.02, 0.002, -20, 20),
        (0.5, 0.3, 0.1, 4),
        (2, 1, -1, 6),
        (0.1, 0.5, -0.1, 0.6),  # Some viewers cut each height to whole pixels, towards zero.
        (0.02, 0.1, 0, 0.5),  # This is a variance. A narrow crest is too pale to be seen whole.
        (1.5, 0.5, -8, 4),
        (0.5, 0.6, 1, 8),
        (0.4, 0.4, 0.9, 2.2),
        (0.5, 0.4, 0, 1.2),
        (1, 0.25, 0, 9),
        (0.4, 0.3, -0.5, 3.2),
        (0.3, 0.4, 0, 1.2),
        (0.1, 0.2, -1.5, 2.5),
        (0.7, 0.5, 0, 1),  # It is 1 for a digital low-pass, which falls to 0 at half the rate.
        (1, 0.25, -2, 2),  # Its delay, less whole samples, says where the line has its corners.
    ]
)
_RATIOS = np.linspace(-10, 14, 1500)  # the logarithms of frequency over corner
OVERLOAD_UV = 1e4
HALF_POWER = math.log(2) / 2  # in nepers


def nominal(eut: Eut, settings: Settings) -> Reals:
    """The parameters of the filters that the EUT declares."""
    values, causal = np.zeros(len(SPREAD)), eut.filter_phase == "causal"
    values[[REACH, THICK, BLUR, WARP]] = 0.5, 0.5, 0.01, 1
    values[HIGH] = math.log(label_hz(settings.time_constant_s or math.inf, high=True))
    values[HIGH_ORDER] = eut.high_pass_order
    values[PASSES] = 2 if eut.filter_phase == "forward-backward" else 1
    values[LOW] = math.log(label_hz(settings.low_pass_hz or math.inf, high=False))
    values[ORDER] = math.log(eut.low_pass_order)
    values[[HIGH_PHASE, LOW_PHASE]] = causal
    return values


def label_hz(setting: float, *, high: bool) -> float:
    """The corner of a time constant or a low-pass. One that is off lies far outside the band."""
    return 1 / (2 * math.pi * min(setting, 300)) if high else min(setting, 3000)


@cache
def _butterworth(order: int) -> Complexes:
    """The logarithm of a high-pass filter's gain, at each of `_RATIOS`."""
    poles = low_pass_poles(order)
    return np.asarray(-np.log(1 - np.divide.outer(-1j * np.exp(-_RATIOS), poles)).sum(axis=1))


def _high_pass(values: Reals, hertz: Reals) -> Complexes:
    """The logarithm of its gain. An order that is no whole number lies between its neighbours."""
    order, part = int(values[HIGH_ORDER]), values[HIGH_ORDER] % 1
    table = (1 - part) * _butterworth(order) + part * _butterworth(order + 1)
    table = values[PASSES] * table.real + 1j * values[HIGH_PHASE] * table.imag
    return np.asarray(np.interp(np.log(np.maximum(hertz, 1e-9)) - values[HIGH], _RATIOS, table))


def _low_pass(values: Reals, hertz: Reals, rate_hz: float) -> Reals:
    """The logarithm of its gain's size: a Butterworth curve of any order, which may peak or sag."""
    hertz = np.r_[np.maximum(hertz, 1e-6), math.exp(values[LOW])]
    turns = np.pi * np.minimum(hertz / rate_hz, 0.499)
    warped = hertz * (np.tan(turns) / turns) ** values[WARP]
    ratio = warped[:-1] / warped[-1]
    square, power = ratio**2, (2 * math.exp(values[ORDER]) * np.log(ratio)).clip(-40, 14)
    return np.asarray(values[PEAK] * square / (1 + square**2) - 0.5 * np.log1p(np.exp(power)))


@lru_cache(maxsize=16)
def _low_pass_of(shape: tuple[float, ...], rate_hz: float) -> tuple[Reals, Complexes]:
    """With the least phase that goes with its size, but without its delay."""
    values, hertz = np.r_[np.zeros(LOW), shape], np.fft.rfftfreq(1024, 1 / rate_hz)
    size = _low_pass(values, hertz, rate_hz)
    cepstrum = fft.irfft(size)
    cepstrum[512:] = 0
    angle = 2 * fft.rfft(cepstrum).imag
    return hertz, size + 1j * values[LOW_PHASE] * (angle - angle[1] * np.arange(angle.size))


def log_response(values: Reals, count: int, rate_hz: float) -> Complexes:
    hertz = np.fft.rfftfreq(count, 1 / rate_hz)
    low = np.interp(hertz, *_low_pass_of((*values[LOW:LAG],), rate_hz))
    return np.asarray(_high_pass(values, hertz) + low - 2j * np.pi * hertz / rate_hz * values[LAG])


def corners_hz(values: Reals, rate_hz: float) -> tuple[float, float]:
    """Where the high-pass and the low-pass are 3 dB down."""
    hertz = np.geomspace(1e-3, 1e4, 2000)
    above = hertz[_high_pass(values, hertz).real > -HALF_POWER]
    below = hertz[_low_pass(values, hertz, rate_hz) > -HALF_POWER]
    return float(min(above, default=math.nan)), float(max(below, default=math.nan))


def spectra_of(raw: Reals) -> tuple[Complexes, int]:
    """Of rows of samples, each led smoothly back to its start, and the length that this makes."""
    count = fft.next_fast_len(raw.shape[1] * 9 // 8, real=True)
    count += count % 2
    back = np.linspace(raw[:, -1], raw[:, 0], count - raw.shape[1], axis=1)
    whole = np.hstack((raw, back))
    return fft.rfft(whole - whole.mean(axis=1, keepdims=True)), count


def before_overload(raw: Reals, stop: int) -> Reals:
    """Up to a huge signal that follows `stop`. A causal filter hides it, but a spectrum cannot."""
    after = raw[:, max(stop, 0) :]
    huge = np.flatnonzero(np.abs(after - after[:, :1]).max(axis=0) > OVERLOAD_UV)
    return raw[:, : stop + max(huge[0] - 32, 0)] if huge.size else raw  # It rings beforehand.


def filtered(raw: Reals, values: Reals, rate_hz: float) -> Reals:
    spectra, count = spectra_of(raw)
    shown = fft.irfft(spectra * np.exp(log_response(values, count, rate_hz)), count)
    return np.asarray(shown[:, : raw.shape[1]])
