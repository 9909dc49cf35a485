"""A square wave's height from its harmonics, for plateaus that are too brief to settle.

The fundamental gives the height once the filters' gain there is known, and the other harmonics
show what the filters are. Every usual filter is fitted, and the fits are weighted by likelihood.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from eegbench.measuring import low_passes, spectrum, tones
from eegbench.recordings.model import Samples

HUM_UV = 3.0  # likely peak of hum that keeps step with a harmonic
USUAL_TIME_CONSTANT_S = 0.4
_TOLERANCES = np.array([0.004, 0.05])  # by which the third harmonic may miss a filter's response
_LOW, _PITCH, _POINTS = -7.0, 0.01, 1400  # of the tables, in log frequency over the corner
_ALIASED, _SMOOTHED, _DIGITAL, _WARPED = range(4)  # how a filter meets the sampling


@dataclass(frozen=True)
class HarmonicFit:
    height: float
    error: float  # standard uncertainty, the noise included
    droop: float  # the high-pass filter's rate, for each sample
    hum: Samples  # that keeps step with the wave
    ripple: float  # standard uncertainty of the plateau's level, from those two


def fit_harmonics(
    samples: Samples, rate_hz: float, frequency: float, noise_uv: float
) -> HarmonicFit | None:
    """None where too few harmonics are sampled, or no usual filter explains them."""
    wanted = tuple(k for k in range(3, 16, 2) if k * frequency < 0.47)
    level = spectrum.without_baseline(samples)
    phasors = tones.fit_tone(level, rate_hz, frequency, wanted, free=False).phasors
    if 3 not in phasors or len(phasors) < 3:
        return None
    orders, lines = np.array(list(phasors)), np.array(list(phasors.values()))
    hummed = np.array([k > 1 and spectrum.is_mains(k * frequency, rate_hz) for k in orders])

    # One row for each filter, tolerance, and with or without hum.
    models = _Models(orders, frequency, samples.size, copies=4 if hummed.any() else 2)
    loose = np.abs(lines) * (orders - 1) / 2 * _TOLERANCES[models.copy % 2, None]
    near_nyquist = np.abs(lines) * 0.3 * (2 * orders * frequency) ** 8
    ripple = abs(lines[0]) * np.where(orders > 3, 0.004 / orders, 1e-4)  # of a stop band
    own = 2 * noise_uv**2 / samples.size + ripple**2 + loose**2 + near_nyquist**2
    hum_variance = HUM_UV**2 / 2 * np.outer(models.copy >= 2, hummed)
    usual_lead = 1 / (2 * np.pi * frequency * rate_hz * USUAL_TIME_CONSTANT_S)
    values, variances, left, cost, misfit = models.fit(lines, own + hum_variance, usual_lead)

    weights = np.exp((cost.min() - cost) / 2)
    weights /= weights.sum()
    if weights @ misfit > 8 + 3 * orders.size:
        return None
    height, _, lead, _ = means = weights @ values
    height_variance, _, lead_variance, _ = weights @ (variances + (values - means) ** 2)
    hums = left * hum_variance / (own + hum_variance)
    hum = weights @ hums
    unsure = np.abs(hums - hum) ** 2 + 2 * np.minimum(own, hum_variance)
    time = 2j * np.pi * (np.arange(samples.size) - (samples.size - 1) / 2)
    doubt = weights @ unsure
    clear = np.abs(hum) ** 2 > 2 * doubt
    return HarmonicFit(
        float(height),
        float(np.sqrt(height_variance + (7e-4 * height) ** 2)),
        2 * np.pi * frequency * float(lead),
        (hum[clear] @ np.exp(np.outer(orders[clear] * frequency, time))).real,
        float(np.sqrt(doubt.sum() / 2 + lead_variance * (0.4 * height) ** 2)),
    )


@cache
def _tables() -> tuple[np.ndarray, np.ndarray, Samples]:
    """Each filter's response over log frequency, how it is sampled, and its rarity."""
    s = 1j * np.exp(_LOW + _PITCH * np.arange(_POINTS))
    usual = low_passes.butterworths(s)
    analogue = [*usual, *low_passes.other_analogue(s)]
    symmetric, sincs = low_passes.run_both_ways(s), low_passes.windowed_sincs(s)
    rows = [
        *((_ALIASED, *each) for each in analogue),
        *((_ALIASED, *each) for each in low_passes.pairs(s, (0.92, 0.78, 0.64, 0.51, 0.38, 0.3))),
        *((_ALIASED, *each) for each in low_passes.cascades(s)),
        *((_SMOOTHED, rarity + 1, gains) for rarity, gains in (*analogue, *symmetric, *sincs)),
        *((_DIGITAL, *each) for each in sincs),
        *((_WARPED, rarity + 1, gains) for rarity, gains in (*usual, *symmetric)),
    ]
    kinds, rarities, gains = zip(*rows, strict=True)
    return np.array(gains, complex), np.array(kinds), np.array(rarities, float)


class _Models:
    """A square of height 1 through a first-order high-pass and each low-pass, as it is sampled."""

    def __init__(self, orders: np.ndarray, frequency: float, count: int, copies: int) -> None:
        self.gains, kinds, rarities = _tables()
        self.copy, self.filter = np.divmod(np.arange(copies * kinds.size), kinds.size)
        self.rarities, self.own = rarities[self.filter], orders.size
        kinds = kinds[self.filter, None]

        # Where the sampling keeps step with the wave, high harmonics alias onto the fitted ones.
        others = np.arange(-161, 162, 2)
        others = others[np.abs(others) * frequency > 0.5]
        apart = (others[:, None] - orders) * frequency
        turns = np.round(apart)
        leaks = np.sinc((apart - turns) * count) * (-1.0) ** (turns * (count - 1) % 2)
        sizes = np.abs(leaks).max(axis=1, initial=0.0) / others**2
        aliases = np.argsort(-sizes)[: min(np.count_nonzero(sizes > 1e-4), 4 * orders.size)]
        self.orders = np.concatenate((orders, others[aliases]))
        self.mixing = np.concatenate((np.eye(orders.size), leaks[aliases])).astype(complex)

        # A digital filter is fed a sampled square, whose harmonics fall off more slowly.
        evens = np.arange(2, 200, 2)
        locked = evens[np.abs(evens * frequency - np.round(evens * frequency)) * count < 0.5]
        sampled = 1 / np.sinc(orders / locked[0]) if locked.size else np.ones(orders.size)
        self.ideal = np.tile(-2j / np.pi / self.orders, (kinds.size, 1))
        self.ideal[:, self.own :] *= kinds == _ALIASED
        self.ideal[:, : self.own] *= np.where(kinds >= _DIGITAL, sampled, 1.0)
        self.logs = np.tile(np.log(np.abs(self.orders)), (kinds.size, 1))
        warped = np.log(np.tan(np.pi * orders * frequency) / (np.pi * frequency))
        self.logs[:, : self.own] = np.where(kinds == _WARPED, warped, np.log(orders))

    def _low_pass(self, corner: Samples) -> tuple[np.ndarray, np.ndarray]:
        """The gains and their slopes. `corner` is its logarithm, over the fundamental."""
        place = np.clip((self.logs - corner[:, None] - _LOW) / _PITCH, 0, _POINTS - 1.001)
        index = place.astype(int)
        flat = index + _POINTS * self.filter[:, None]
        below = self.gains.take(flat)
        rise = self.gains.take(flat + 1) - below
        gains, slopes = below + rise * (place - index), rise / -_PITCH
        mirrored = self.orders < 0
        gains[:, mirrored], slopes[:, mirrored] = (
            gains[:, mirrored].conj(),
            slopes[:, mirrored].conj(),
        )
        return gains, slopes

    def _start(self, lines: np.ndarray, variances: Samples) -> Samples:
        """The corner from the harmonics' sizes, then the rest from the first two phases."""
        trials, own = np.linspace(0.2, 4.2, 21), slice(self.own)
        kinds = slice(len(self.gains))
        place = (self.logs[kinds, None, own] - trials[:, None] - _LOW) / _PITCH
        sizes = np.abs(self.gains[self.filter[kinds, None, None], place.astype(int)])
        sizes *= np.abs(self.ideal[kinds, None, own])
        misses = (sizes * abs(lines[0]) / sizes[..., :1] - np.abs(lines)) ** 2
        weights = 1 / (variances + (0.03 * np.abs(lines)) ** 2)
        corner = trials[np.argmin((misses[self.filter] @ weights[..., None])[..., 0], axis=1)]
        first, third = (lines[:2] / (self.ideal * self._low_pass(corner)[0] + 1e-12)[:, :2]).T
        lead = np.clip(-3 / 8 * np.angle(third * first.conj() ** 3), 0, 1.2)
        phase = np.angle(first) - np.arctan(lead)
        return np.stack((np.abs(first) * np.hypot(1, lead), phase, lead, corner), axis=1)

    def fit(
        self, lines: np.ndarray, variances: Samples, usual_lead: float
    ) -> tuple[Samples, Samples, np.ndarray, Samples, Samples]:
        """Gauss-Newton steps on the height, phase, high-pass lead and low-pass corner.

        Returns for each model those four, their variances, the residual, cost and misfit.
        """
        values, scale = self._start(lines, variances), 1 / np.sqrt(variances)
        longest = np.array([0.2 * abs(lines[0]), 0.2, 0.2, 0.4])
        for remaining in range(4, -1, -1):
            height, phase, lead, corner = values.T[:, :, None]
            gains, slopes = self._low_pass(corner[:, 0])
            high_pass = 1 / (1 - 1j * lead / self.orders)
            before = self.ideal * high_pass * np.exp(1j * phase * self.orders)
            wave = before * gains
            sized = 1j * height * wave
            changes = (wave, sized * self.orders, sized * high_pass / self.orders)
            rows = np.stack((*changes, height * before * slopes), axis=1)
            rows = (rows.reshape(-1, self.orders.size) @ self.mixing).reshape(len(rows), 4, -1)
            left = lines - height * rows[:, 0]
            white, misses = (rows * scale[:, None]).view(float), (left * scale).view(float)
            # No filter lags at the lowest frequencies, and very short time constants are rare.
            usual = np.where(lead[:, 0] < 0, 0.003, usual_lead)
            firmness = 3 / (2 * usual**2 + lead[:, 0] ** 2)  # of Student's t
            normal, sums = white @ white.mT + np.diag([1e-9, 1, 0, 1]), white @ misses[..., None]
            normal[:, 2, 2] += firmness
            sums[:, 2, 0] -= firmness * lead[:, 0]
            moves = np.linalg.solve(normal, sums)[..., 0]
            moves /= np.maximum(np.abs(moves / longest).max(axis=1, keepdims=True), 1)
            values = values + moves * (remaining > 0)
        misfit = (misses**2).sum(axis=1)
        rarity = self.rarities + 3 * np.log1p((lead[:, 0] / usual) ** 2 / 2)
        volume = np.linalg.slogdet(normal)[1] + 2 * np.log(variances).sum(axis=1)
        spreads = np.abs(np.linalg.inv(normal).diagonal(axis1=1, axis2=2))
        return values, spreads, left, misfit + volume + rarity, misfit
