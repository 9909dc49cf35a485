"""A fast square wave's odd harmonics, for all channels that were fitted at one frequency."""

from dataclasses import dataclass

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.tones import Tone

HIGHEST = 21  # harmonic that is measured
HIGHEST_ALIAS = 120
CLEAR_HUM_UV = 0.5  # peak
DISTORTION = 3e-4, 5e-5  # that any amplifier may add: of a harmonic, and of the fundamental


@dataclass(frozen=True)
class Lines:
    """A row for each channel, and a column for each harmonic."""

    frequency: float  # in cycles per sample
    count: int  # of samples
    orders: Samples
    phasors: np.ndarray  # as a Tone's
    errors: Samples  # of each part of a phasor
    hummed: np.ndarray  # whether hum may lie on each harmonic

    def aliases(self) -> tuple[Samples, Samples, Samples]:
        """The harmonics that reach these lines, and how much of each phasor and its conjugate."""
        higher = np.arange(self.orders[-1] + 2, HIGHEST_ALIAS, 2)
        higher = higher[higher * self.frequency > 0.47]
        apart = (np.multiply.outer((1, -1), higher)[..., None] - self.orders) * self.frequency
        turns = np.round(apart)
        shares = np.sinc((apart - turns) * self.count) * (1 - 2 * (turns * (self.count - 1) % 2))
        near = np.abs(shares).max(axis=(0, 2), initial=0) > 0.1
        own = np.eye(self.orders.size)
        direct, mirrored = np.vstack((own, shares[0, near])), np.vstack((0 * own, shares[1, near]))
        return np.append(self.orders, higher[near]), direct, mirrored

    def sampled_square(self) -> Samples:
        """What sampling an unfiltered square wave in step with it multiplies each harmonic by."""
        periods = np.arange(2, HIGHEST_ALIAS, 2)
        cycles = periods * self.frequency
        in_step = periods[np.abs(cycles - np.round(cycles)) * self.count < 0.3]
        return np.asarray(1 / np.sinc(self.orders / in_step.min(initial=10**6)))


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


def measure_lines(samples: Samples, tone: Tone, rate_hz: float) -> Lines:
    """`tone` is that of any row."""
    count, frequency = samples.shape[1], tone.frequency
    orders = np.arange(1, min(HIGHEST + 1, max(0.47 / frequency, 2)), 2)
    places = orders * frequency
    hum = [tone.hum[0]] if tone.hum and np.abs(places - tone.hum[0]).min() * count > 0.7 else []
    phasors, residuals = tones.lines_at(spectrum.without_baseline(samples), np.append(places, hum))
    phasors, powers = phasors[:, : orders.size], spectrum.power(residuals)
    noise = np.transpose([spectrum.noise_in(powers, count, each, 4) for each in places])
    sizes = np.abs(phasors)
    distortion = np.hypot(DISTORTION[0] * sizes, DISTORTION[1] * sizes[:, :1])
    beyond = 2 * sizes[:, -1:] * (orders[-1] / HIGHEST_ALIAS) ** 2  # the aliases that are left out
    errors = np.sqrt(noise**2 * 2 / count + distortion**2 + beyond**2)
    hummed = np.array([may_be_hum(tone, each, rate_hz) for each in places])
    return Lines(frequency, count, orders, phasors, errors, hummed & (orders > 1))
