"""A square wave's height from its fundamental, for plateaus that are too brief to settle.

That needs the filters' gain at the fundamental. A slower square wave through the same filters
shows it. Failing that, the low-pass filter's loss is carried down from the higher harmonics.
"""

import math
from typing import NamedTuple

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.droop import Droop
from eegbench.readouts.samples.measuring.lines import may_be_hum
from eegbench.readouts.samples.measuring.plateau import HUM_UV, Height, Plateaus
from eegbench.readouts.samples.measuring.tones import Tone

RIPPLE = 0.003  # standard uncertainty from a pass band that ripples by up to 0.05 dB
HIGHEST_SLOW_HARMONIC = 40
SLIGHT = 0.02  # a loss at the third harmonic, in nepers, that a square law carries down well enough
STOP_BAND = 0.05  # of the gain
LEVELLING = np.linspace(1, -0.45, 16)  # see _loss_at_fundamental
ALL_POLE = 30  # how much likelier c = 1 is than each other, as it suits any filter without zeros


class Gain(NamedTuple):
    """Of the filters at one frequency, against their gain for a step."""

    value: float
    error: float  # standard uncertainty
    droop: Droop  # the high-pass filter's part in it
    hum: dict[float, complex] | None = None  # on the harmonics, by frequency, where that is known
    direct: bool = False  # read from a slow wave, and not inferred


def height_from(tone: Tone, gain: Gain) -> Height:
    scale = np.pi / 2 / gain.value
    value = scale * tone.amplitude
    return Height(value, scale * tone.amplitude_error, value * gain.error / gain.value)


def odd_lines(samples: Samples, frequency: float) -> Samples:
    """For each row, the peak size of a slow wave's odd harmonics."""
    orders = np.arange(1, min(HIGHEST_SLOW_HARMONIC, 0.48 / frequency), 2)
    phasors, _ = tones.lines_at(spectrum.without_baseline(samples), orders * frequency)
    return np.asarray(np.abs(phasors), float)


def gain_from_slow_wave(
    lines: Samples, fit: Plateaus, noise_uv: float, own: float, frequency: float
) -> Gain | None:
    """From its `odd_lines` on either side, each with `noise_uv`. Its frequency is `own`."""
    place = frequency / own
    below = int((place - 1) / 2)
    if place < 2 or below + 2 > lines.size:
        return None
    pair, sizes = 2 * below + np.array([1, 3]), lines[below : below + 2]
    shares = np.abs(place**2 - pair[::-1] ** 2) / (pair[1] ** 2 - pair[0] ** 2)
    *beside, at = (fit.droop.gain(2 * np.pi * own * k) for k in (*pair, place))
    scales = shares * np.pi / 2 * pair / beside * at / fit.height.value
    curved = 0.1 * shares.prod() * np.ptp(sizes * pair) / (sizes @ pair)
    noise = noise_uv * math.sqrt(scales @ scales)
    error = math.hypot(noise, curved, fit.height.error / fit.height.value)
    return Gain(float(scales @ sizes), error, fit.droop, direct=True)


def gain_from_harmonics(tone: Tone, droop: Droop, rate_hz: float) -> Gain | None:
    """None without a third harmonic."""
    speed = 2 * np.pi * tone.frequency
    gains = {
        order: order * abs(phasor) / droop.gain(order * speed)
        for order, phasor in tone.phasors.items()
        if order * tone.frequency < 0.47
        and (
            order == 1
            or abs(phasor) > 10 * HUM_UV
            or not may_be_hum(tone, order * tone.frequency, rate_hz)
        )
    }
    if 3 not in gains or not gains[3]:
        return None
    # In the stop band or the noise, a harmonic says only that the filter falls at least so fast.
    losses = {}
    for order in sorted(gains)[1:4]:
        lost = gains[order] < max(STOP_BAND * gains[1], 3 * order * tone.amplitude_error)
        losses[order] = math.log(gains[1] / max(gains[order], 1e-4 * gains[1]))
        if lost:
            break
    loss, unsure = _loss_at_fundamental(losses, tone.frequency, last_lost=lost)
    noise = 3 / 8 * tone.amplitude_error / tone.amplitude  # of the third harmonic
    gain = droop.gain(speed) * math.exp(-loss)
    error = math.hypot(unsure, RIPPLE, noise, droop.gain_error(speed))
    return Gain(gain, gain * error, droop)


def _loss_at_fundamental(
    losses: dict[int, float], frequency: float, *, last_lost: bool
) -> tuple[float, float]:
    """In nepers, with its standard uncertainty, from the harmonics' losses against it.

    A loss L starts from zero as a power of the frequency, the square or higher. Further up it
    levels off or steepens, which (exp(2 c L) - 1) / c straightens for some c. Each c is tried, also
    on the frequency scale of a filter that runs at the sampling rate.
    """
    orders, beyond = np.array(list(losses)), np.array(list(losses.values()))
    by_square = float(beyond[0]) / 8
    if beyond[0] < SLIGHT or orders.size < 2 or beyond[1] < beyond[0]:
        return by_square, abs(by_square) / 2
    beyond = np.maximum.accumulate(beyond)
    scales = np.stack((orders, np.tan(np.pi * frequency * orders) / np.tan(np.pi * frequency)))
    scales, levelling = scales[:, None], LEVELLING[:, None]
    aliased = 0.5 * (2 * frequency * orders[-1]) ** 4  # may move the highest harmonic's power
    trials = np.zeros((2, LEVELLING.size, 1))
    for _ in range(4):
        lines = np.log(np.expm1(2 * levelling * (beyond + trials)) / levelling)
        powers = np.maximum(np.diff(lines) / np.diff(np.log(scales)), 1e-3)
        lowest = np.where(powers[..., :1] < 2 + 2 * aliased, 2, powers[..., :1])
        first = np.exp(lines[..., :1]) / scales[..., :1] ** lowest
        trials = np.log1p(levelling * first) / (2 * levelling)
    crooked = (powers[..., -1] / powers[..., 0] - 1) / (0.05 + aliased)
    if orders.size < 3:  # nothing tells c, and only 1 suits a filter that falls so fast
        crooked = np.broadcast_to((1 - LEVELLING) * 10, crooked.shape)
    elif last_lost:
        crooked = np.maximum(crooked, 0)
    costs = crooked**2 + (np.maximum(2 - powers[..., 0], 0) / (0.1 + aliased)) ** 2
    weights = (np.exp((costs.min() - costs) / 2) * np.where(LEVELLING == 1, ALL_POLE, 1)).ravel()
    weights /= weights.sum()
    loss, power = float(weights @ trials.ravel()), float(weights @ powers[..., 0].ravel())
    # A gentle loss may hide under a steep one, and wholly so where only one harmonic passes.
    hidden = max(by_square - loss, 0) * (0.55 if orders.size < 3 else 0.35 * min(8 / power, 1))
    return loss, math.hypot(math.sqrt(weights @ (trials.ravel() - loss) ** 2), hidden)
