"""The filters' gain at a square wave's fundamental, over all the responses that fit it.

Each fit counts by its evidence, and so does the chance that the response has no such form. So a
fit with as many terms as the harmonics have values counts for little, and fits that disagree
widen the uncertainty.
"""

from collections.abc import Sequence

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring.droop import Droop
from eegbench.readouts.samples.measuring.harmonics import RIPPLE, Gain
from eegbench.readouts.samples.measuring.lines import DISTORTION, Lines
from eegbench.readouts.samples.measuring.rational import (
    BEND,
    RATE,
    SIZE,
    Fits,
    fit_responses,
    joined,
)

FORMLESS = 0.7  # how well a harmonic can be guessed without a fit, as a part of its size
LOOSE = 3.0  # in standard uncertainties
CHANCES = 0.6, 0.37, 0.03  # see _drawn_to


def likely_gains(lines: Lines, gains: Sequence[Gain], rises: Samples) -> list[Gain]:
    """`gains` are what is known without a fit. `rises` are the edges' rise times in samples."""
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
