"""Rational responses, fitted to a square wave's harmonics.

Each is a delay and a high-pass filter, over a polynomial with free coefficients. Every degree is
fitted, in s and in the bilinear variable of a filter that runs at the sampling rate.

Without them, a filter that rings at a fast wave's third harmonic passes for one that droops. Its
step then reads too high, and its overshoot too low.

Arrays have an axis for the channels, then one for the fits.

The fits are tried where the harmonics leave an uncertainty of over 0.2 % and no slow square
gives the gain. Degrees 1 to 6 are fitted to the size and phase of the odd harmonics up to the
21st, with and without aliases. They and the harmonics' estimate are averaged by their evidence,
with a flat pass band taken as likely, and their spread enters the uncertainty. They also tell
hum on a harmonic from overshoot.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.harmonics import RIPPLE, Gain, may_be_hum
from eegbench.readouts.samples.measuring.plateau import Droop
from eegbench.readouts.samples.measuring.tones import Tone

HIGHEST = 21  # harmonic that is measured
HIGHEST_ALIAS = 120
DISTORTION = 3e-4, 5e-5  # that any amplifier may add: of a harmonic, and of the fundamental
DEGREES = np.arange(1, 7)
ROUNDS = 6
DELAYS = np.linspace(0, 2, 100)  # of the fundamental, in rise times
NEXT_DEGREE = 0.7  # of the change that it makes, as a standard uncertainty
SIZE, _PHASE, RATE, BEND, _POLYNOMIAL = range(5)  # terms, with the fundamental's speed as 1
FORMLESS = 0.7  # how well a harmonic can be guessed without a fit, as a part of its size
LOOSE = 3.0  # in standard uncertainties
CHANCES = 0.6, 0.37, 0.03  # see _drawn_to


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


class Fits(NamedTuple):
    terms: Samples  # the size is the fundamental's amplitude before the filters
    errors: Samples  # of the terms, from the noise
    evidence: Samples  # its logarithm
    phasors: np.ndarray
    flat: Samples  # the size, were the loss up to the third harmonic by the highest power alone
    doubts: Samples  # of the size, from the form of the response


def fit_responses(lines: Lines, centres: Samples, spreads: Samples, rises: Samples) -> Fits:
    """`centres` and `spreads` are the likely size, and the high-pass filter's rate and bend.

    `rises` are the edges' rise times in samples.
    """
    turned = 2 * np.pi * lines.frequency * rises[:, None]
    powers = (1.3 * turned) ** DEGREES / np.cumprod(DEGREES)  # about those of a delay
    centres = np.hstack((np.insert(centres, _PHASE, 0, axis=1), 0 * powers))[:, None]
    spreads = np.hstack((np.insert(spreads, _PHASE, 1, axis=1), powers))[:, None]
    spreads = spreads * np.hstack((np.ones((DEGREES.size, _POLYNOMIAL)), np.tri(DEGREES.size)))
    return joined([each.fit(centres, spreads, turned * DELAYS) for each in _models(lines)])


def joined(fits: list[Fits]) -> Fits:
    return Fits(*(np.concatenate(each, axis=1) for each in zip(*fits, strict=True)))


class _Model:
    """Of `lines`, as sums of the harmonics `orders`, whose places in the response are `scale`."""

    def __init__(
        self, lines: Lines, scale: Samples, orders: Samples, direct: Samples, mirrored: Samples
    ) -> None:
        self.lines, self.orders, self.s = lines, orders, 1j * scale
        self.direct, self.mirrored = direct, mirrored
        self.powers = self.s ** DEGREES[:, None]
        self.weights = (~lines.hummed / lines.errors)[:, None]

    def fit(self, centres: Samples, spreads: Samples, lags: Samples) -> Fits:
        """Gauss-Newton steps, with each term held to its centre by its spread."""
        terms = self._start(centres, spreads, lags)
        units, eye = np.where(spreads > 0, spreads, 1), np.eye(terms.shape[-1])
        for left in range(ROUNDS, -1, -1):
            phasors, slopes = self._phasors(terms)
            misses = ((self.lines.phasors[:, None] - phasors) * self.weights).view(float)
            slopes = (slopes * (self.weights[:, :, None] * spreads[..., None])).view(float)
            strays = (terms - centres) / units
            strays[..., _PHASE] = 0
            normal = slopes @ slopes.mT
            normal += eye * (1 + 1e-12 * normal)
            if left:
                steps = np.linalg.solve(normal, slopes @ misses[..., None] - strays[..., None])
                terms = terms + steps[..., 0].clip(-2, 2) * spreads
        # A fit that misses by more than the noise has the wrong form, however much it explains.
        misfit = (misses**2).sum(axis=-1)
        freedom = np.maximum(2 * np.count_nonzero(~self.lines.hummed) - 3 - DEGREES, 1)
        misfit += 4 * np.maximum(misfit - freedom - 2 * np.sqrt(2 * freedom), 0)
        costs = misfit + (strays**2).sum(axis=-1) + np.linalg.slogdet(normal)[1]
        errors = spreads * np.sqrt(np.abs(np.diagonal(np.linalg.inv(normal), axis1=2, axis2=3)))
        # A degree that is too low can fit and yet be off, which the next one shows if it fits too.
        changes = np.diff(terms[..., SIZE]) * (np.diff(misfit) < 1)
        cut_short = np.column_stack((NEXT_DEGREE * changes, errors[:, -1, SIZE]))
        ripple = RIPPLE * terms[..., SIZE] * (DEGREES / DEGREES[-1]) ** 4
        flat = self._flat_size(terms)
        return Fits(terms, errors, -costs / 2, phasors, flat, np.hypot(cut_short, ripple))

    def _flat_size(self, terms: Samples) -> Samples:
        first, third = np.abs(1 + terms[..., _POLYNOMIAL:] @ self.powers[:, :2]).transpose(2, 0, 1)
        ratio, most = (third / first) ** 2, abs(self.s[1]) ** (2 * DEGREES)
        loss = np.sqrt((most - 1) / np.maximum(most - ratio, 1e-3))
        return np.asarray(terms[..., SIZE] / first * loss)

    def _phasors(self, terms: Samples) -> tuple[np.ndarray, np.ndarray]:
        """Those of the lines, and their slopes against each term."""
        size, phase, rate, bend = (terms[..., each, None] for each in range(_POLYNOMIAL))
        high, low = 1 + rate / self.s + bend / self.s**2, 1 + terms[..., _POLYNOMIAL:] @ self.powers
        each = size * np.exp(1j * self.orders * phase) / (1j * self.orders * high * low)
        by_rate = -each / high / self.s
        first = each / size, each * 1j * self.orders, by_rate, by_rate / self.s
        slopes = np.concatenate((np.stack(first, 2), -(each / low)[:, :, None] * self.powers), 2)
        rows = slopes.reshape(-1, self.orders.size)
        summed = rows @ self.direct + rows.conj() @ self.mirrored
        slopes = summed.reshape(*slopes.shape[:-1], -1)
        return slopes[:, :, SIZE] * size, slopes

    def _start(self, centres: Samples, spreads: Samples, lags: Samples) -> Samples:
        """For a given delay the polynomial is a linear fit. So the best of these `lags`."""
        lines, own = self.lines, slice(self.lines.orders.size)
        s, orders, sizes = self.s[own], lines.orders, np.abs(lines.phasors)
        high = 1 + centres[..., RATE] / s + centres[..., BEND] / s**2
        inverse = centres[..., SIZE] / (1j * orders * high * (lines.phasors + 1e-12))
        rough = lines.errors / (sizes + 1e-12) + 0.005 * orders + (orders * lines.frequency) ** 3
        weights = ~lines.hummed * (sizes > 3 * lines.errors) / (rough * np.abs(inverse))
        phases = lags - np.angle(inverse[:, :1])
        wanted = inverse[:, None] * np.exp(1j * phases[..., None] * orders) - 1
        wanted = (wanted * weights[:, None]).view(float)[:, None]
        level = spreads[..., :1] / centres[..., :1] / 3 + 0.01
        scales = np.concatenate((level, spreads[..., _POLYNOMIAL:]), axis=-1)
        rows = np.vstack((np.ones_like(s), self.powers[:, own])) * weights[:, None]
        rows = rows.view(float)[:, None] * scales[..., None]
        pulls = rows @ wanted.mT
        values = np.linalg.solve(rows @ rows.mT + np.eye(scales.shape[-1]), pulls)
        best = np.argmin((wanted**2).sum(axis=-1) - (values * pulls).sum(axis=2), axis=-1)
        found = np.take_along_axis(values, best[..., None, None], -1)[..., 0] * scales
        terms, level = centres + 0 * spreads, 1 + found[..., :1].clip(-0.5, 0.5)
        terms[..., SIZE] /= level[..., 0]
        terms[..., _PHASE] = np.take_along_axis(phases, best, 1)
        terms[..., _POLYNOMIAL:] = found[..., 1:] / level
        return np.asarray(terms)


def _models(lines: Lines) -> list[_Model]:
    """A filter before or at the sampling rate. In step with it, aliases may fall on the lines."""
    orders, own = lines.orders, np.eye(lines.orders.size)
    bilinear = np.tan(np.pi * lines.frequency * orders) / np.tan(np.pi * lines.frequency)
    models = [_Model(lines, scale, orders, own, 0 * own) for scale in (orders, bilinear)]
    aliases = lines.aliases()
    if aliases[0].size > orders.size:
        models.append(_Model(lines, aliases[0], *aliases))
        models.append(_Model(lines, bilinear, orders, own * lines.sampled_square(), 0 * own))
    return models


def likely_gains(lines: Lines, gains: Sequence[Gain], rises: Samples) -> list[Gain]:
    """`gains` are what is known without a fit. `rises` are the edges' rise times in samples.

    Each fit counts by its evidence, and so does the chance that the response has no such form. So
    a fit with as many terms as the harmonics have values counts for little, and fits that disagree
    widen the uncertainty.
    """
    speed, amplitudes = 2 * np.pi * lines.frequency, np.abs(lines.phasors[:, 0])
    known = np.array([(each.value, each.error, *each.droop) for each in gains])
    gain, error, rate, rate_error, bend, bend_error = known.T
    size, size_error = amplitudes / gain, amplitudes * error / gain**2
    centres = size, rate / speed, bend / speed**2
    spreads = LOOSE * size_error, 1.5 * rate_error / speed + 0.005, bend_error / speed**2
    fits = fit_responses(lines, np.transpose(centres), np.transpose(spreads), rises)
    fits = _drawn_to(fits, size[:, None], size_error[:, None])
    shares = _shares(lines, fits)

    def mixed(term: int, scale: float, value: Samples, error: Samples) -> tuple[Samples, Samples]:
        values = np.column_stack((fits.terms[..., term] * scale, value))
        errors = np.column_stack((fits.errors[..., term] * scale, error))
        mean = (shares * values).sum(axis=1)
        return mean, np.sqrt((shares * (errors**2 + (values - mean[:, None]) ** 2)).sum(axis=1))

    size, size_error = mixed(SIZE, 1, size, size_error)
    gain, formless = amplitudes / size, shares[:, -1]
    noise = (1 - formless) * (lines.errors[:, 0] / amplitudes) ** 2  # a height counts it by itself
    error = gain * np.sqrt(np.maximum((size_error / size) ** 2 - noise, DISTORTION[0] ** 2))
    droops = np.transpose([*mixed(RATE, speed, rate, rate_error), bend, bend_error]).tolist()
    # Hum is what the fits leave on its harmonic, where they interpolate the response.
    left = np.einsum("cf,cfk->ck", shares[:, :-1], lines.phasors[:, None] - fits.phasors)
    places = (lines.orders * lines.frequency)[lines.hummed].tolist()
    hums = [dict(zip(places, each, strict=True)) for each in left[:, lines.hummed].tolist()]
    shown = (formless < 0.01) & ~lines.hummed[-2:].any()
    return [
        Gain(float(gain[row]), float(error[row]), Droop(*droop), hums[row] if shown[row] else None)
        if error[row] < own.error or abs(gain[row] - own.value) > 0.3 * own.error
        else own  # the fits neither narrow nor move it
        for row, (droop, own) in enumerate(zip(droops, gains, strict=True))
    ]


def _shares(lines: Lines, fits: Fits) -> Samples:
    """The probability of each fit, and last that of none."""
    surprise = np.log1p((FORMLESS * np.abs(lines.phasors) / lines.errors) ** 2) + 1
    evidence = np.column_stack((fits.evidence, -surprise @ ~lines.hummed))
    shares = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _drawn_to(fits: Fits, size: Samples, error: Samples) -> Fits:
    """Each fit three times: with a flat pass band, near the `size` known without it, and as it is.

    Many filters are designed to be flat, which a free polynomial cannot know.
    """
    own, loose, drawn = fits.errors[..., SIZE] ** 2, (LOOSE * error) ** -2, []
    by_droop = np.hypot(fits.errors[..., BEND], (fits.errors * fits.terms)[..., RATE])
    flat = fits.flat, np.minimum(size * np.hypot(RIPPLE, by_droop), error)
    beliefs = flat, (size, error), (size, LOOSE * error)
    for (centre, spread), chance in zip(beliefs, CHANCES, strict=True):
        apart, pull = centre - fits.terms[..., SIZE], spread**-2 - loose
        kept, terms, errors = 1 / (1 + own * pull), fits.terms.copy(), fits.errors.copy()
        terms[..., SIZE] += apart * (1 - kept)
        vaguest = np.maximum(spread, error)  # a fit that tells nothing takes nothing away
        errors[..., SIZE] = np.minimum(np.sqrt(own * kept + fits.doubts**2), vaguest)
        odds = (np.log(chance**2 * kept * (1 + pull / loose)) - apart**2 * pull * kept) / 2
        drawn.append(fits._replace(terms=terms, errors=errors, evidence=fits.evidence + odds))
    return joined(drawn)
