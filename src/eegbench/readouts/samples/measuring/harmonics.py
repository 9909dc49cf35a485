"""A square wave's height from its fundamental, for plateaus that are too brief to settle.

That needs the filters' gain at the fundamental. A slower square wave through the same filters
shows it. Failing that, the low-pass filter's loss is carried down from the higher harmonics,
and the high-pass filter's comes from the droop and the harmonics' phases.

This serves from 2.4 Hz up. The loss is carried down from the next three odd harmonics as a
power law, and a standard uncertainty of 0.3 % allows for 0.05 dB of ripple. The slower square
must be of 0.5 to 2 Hz, on the same channel, route and filter settings. One that is slower still
gives only the droop.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.plateau import HUM_UV, Droop, Height, Plateaus
from eegbench.readouts.samples.measuring.tones import Tone

RIPPLE = 0.003  # standard uncertainty from a pass band that ripples by up to 0.05 dB
HIGHEST_SLOW_HARMONIC = 40
SLIGHT = 0.02  # a loss at the third harmonic, in nepers, that a square law carries down well enough
CLEAR_HUM_UV = 0.5  # peak
STOP_BAND = 0.05  # of the gain
LEVELLING = np.linspace(1, -0.45, 16)  # see _loss_at_fundamental
ALL_POLE = 30  # how much likelier c = 1 is than each other, as it suits any filter without zeros
USUAL_TIME_CONSTANT_S = 0.5
SHORT_TIME_CONSTANT_S = 0.04
UNUSUAL = 0.003  # the odds of a time constant that is far from the usual one, or from the setting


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


def may_be_hum(tone: Tone, frequency: float, rate_hz: float) -> bool:
    """Whether a line is on the mains frequency, and no hum was found apart from it."""
    count = tone.residual.size
    if not spectrum.on_mains(frequency, rate_hz, count):
        return False
    if tone.hum is None:
        return True
    (place, phasor), top = tone.hum, max(tone.phasors)
    if abs(phasor) < max(CLEAR_HUM_UV, 10 * tone.amplitude_error):
        return True
    # What was found may itself be a harmonic, or the alias of one.
    highest = min(max(2 * top * abs(tone.phasors[top] / phasor), top + 1), 500)
    odd = np.arange(3, highest, 2) * tone.frequency
    explained = (np.abs(np.abs(odd - np.round(odd)) - place) * count < 1).any()
    return bool(explained or not spectrum.on_mains(place, rate_hz, 10 * count))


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


def likely_droop(
    seen: Droop, tone: Tone, rise: float, rate_hz: float, time_constant_s: float | None
) -> Droop:
    """Ringing hides a fast wave's droop, so its phases and the filter's setting count too.

    `seen` is from its plateaus, and `rise` is its edge's rise time in samples.
    """
    rate, error = seen.rate, 1.5 * seen.rate_error
    if 3 in tone.phasors:
        lead, doubt = _from_phases(tone, rise, rate_hz)
        # A second-order filter advances the fundamental further than its rate alone does.
        bent = min(max(seen.bend / (2 * math.pi * tone.frequency) ** 2, 0.0), 0.5)
        by_phases = lead * (1 - bent), math.hypot(doubt, 0.3 * bent * lead)
        rate, error = _together((rate, error), by_phases)
    usual = 1 / (time_constant_s or USUAL_TIME_CONSTANT_S) / rate_hz
    spread = max(0.5 * usual, 0.5 / rate_hz) if time_constant_s else 1.5 * usual
    rate, error = _near((rate, error), (usual, spread), 1 / SHORT_TIME_CONSTANT_S / rate_hz)
    rate, most = max(rate, 0.0), 0.5 * (rate**2 + error**2)  # a Butterworth pair bends the most
    trust = min(error / (seen.rate_error + 1e-30) * 2, 1.0) ** 2
    return Droop(
        rate, error, min(max(trust * seen.bend, 0.0), most), min(seen.bend_error, most / 2)
    )


def _from_phases(tone: Tone, rise: float, rate_hz: float) -> tuple[float, float]:
    """A high-pass filter advances the fundamental against the third harmonic, as no delay does.

    So does a low-pass filter, with the cube of the frequency. A further harmonic takes that out.
    """
    speed, first = 2 * math.pi * tone.frequency, tone.phasors[1].conjugate() / tone.amplitude

    def ahead(order: int, expected: float = 0.0) -> float:
        turned = tone.phasors[order] * first**order * (-1) ** (order // 2)
        return expected - cmath.phase(turned * cmath.exp(1j * expected))

    def lead(further: int, share: float, by: float) -> float:
        found = 0.0
        for _ in range(4):
            angle = ahead(3) + math.atan(found / 3) - share * (by + math.atan(found / further))
            found = math.tan(min(max(angle / (3 - share * further), -1), 1.2))
        return found

    value, part = lead(1, 0, 0), 3 * speed * rise / 2.2  # the third harmonic's, of the cut-off
    by_low_pass = 0.045 * part**3
    for order in (5, 7):
        passed = part < 0.7 and order * abs(tone.phasors.get(order, 0)) > 0.4 * tone.amplitude
        place = order * tone.frequency
        if passed and place < 0.4 and not spectrum.on_mains(place, rate_hz, tone.residual.size):
            value = lead(order, 24 / (order**3 - order), ahead(order, order * math.atan(value)))
            by_low_pass *= min(2.5 * part**2, 1)
            break
    noise = 0.7 * tone.amplitude_error / (abs(tone.phasors[3]) + 1e-12)
    return value * speed, speed * (1 + value**2) * math.hypot(by_low_pass, noise, 0.005)


def _near(
    seen: tuple[float, float], usual: tuple[float, float], widest: float
) -> tuple[float, float]:
    """What was `seen`, drawn to what is `usual` as far as it is likely to be a case of that."""
    apart, narrow = seen[0] - usual[0], math.hypot(seen[1], usual[1])
    wide = math.hypot(narrow, widest)
    surprise = min(((apart / narrow) ** 2 - (apart / wide) ** 2) / 2, 50)
    share = 1 / (1 + UNUSUAL * narrow / wide * math.exp(surprise))
    (drawn, error), (free, doubt) = _together(seen, usual), _together(seen, (usual[0], widest))
    variance = share * error**2 + (1 - share) * (doubt**2 + share * (drawn - free) ** 2)
    return share * drawn + (1 - share) * free, math.sqrt(variance)


def _together(*estimates: tuple[float, float]) -> tuple[float, float]:
    """The weighted mean of values with their standard uncertainties."""
    weights = [1 / (error**2 + 1e-30) for _, error in estimates]
    total = sum(weight * value for weight, (value, _) in zip(weights, estimates, strict=True))
    return total / sum(weights), sum(weights) ** -0.5
