"""Rational responses, fitted to a square wave's harmonics.

Each is a delay and a high-pass filter, over a polynomial with free coefficients. Every degree is
fitted, in s and in the bilinear variable of a filter that runs at the sampling rate.

Arrays have an axis for the channels, then one for the fits.
"""

from typing import NamedTuple

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring.harmonics import RIPPLE
from eegbench.readouts.samples.measuring.lines import Lines

DEGREES = np.arange(1, 7)
ROUNDS = 6
DELAYS = np.linspace(0, 2, 100)  # of the fundamental, in rise times
NEXT_DEGREE = 0.7  # of the change that it makes, as a standard uncertainty
SIZE, _PHASE, RATE, BEND, _POLYNOMIAL = range(5)  # terms, with the fundamental's speed as 1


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
