"""The high-pass filter, as a square wave shows it."""

import cmath
import math
from typing import NamedTuple

from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.tones import Tone

USUAL_TIME_CONSTANT_S = 0.5
SHORT_TIME_CONSTANT_S = 0.04
UNUSUAL = 0.003  # the odds of a time constant that is far from the usual one, or from the setting


class Droop(NamedTuple):
    """Of a filter 1 / (1 + rate / s + bend / s²), for each sample, with standard uncertainties."""

    rate: float
    rate_error: float
    bend: float = 0.0
    bend_error: float = 0.0

    def gain(self, speed: float) -> float:
        """At `speed` radians in a sample."""
        return 1 / math.hypot(1 - self.bend / speed**2, self.rate / speed)

    def gain_error(self, speed: float) -> float:
        """As a fraction."""
        by_rate = self.rate_error * math.hypot(self.rate, self.rate_error)
        return math.hypot(by_rate, self.bend_error) / speed**2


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
