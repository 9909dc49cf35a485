"""What a viewer did to the raw samples: its filters, its scales and its pen, fitted to a picture.

The samples are filtered and drawn as the viewer would, and the edges of that line are compared
with those of the ink. So a crest that is two pixels wide is measured as truly as a broad one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from itertools import product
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
_SPREAD, _STRIDE, _LEAST, _MOST = np.transpose(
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
_NUDGES = 1e-4 * np.eye(len(_SPREAD))
EDGE_PX, EDGE_ALONG_PX = 0.3, 0.3  # by which an edge of the ink is uncertain, across and along
ALIKE = 10  # So many edges count as one, since neighbours share their errors.
OVERLOAD_UV = 1e4
HALF_POWER = math.log(2) / 2  # in nepers
# Of the noise above so many times its corner, a low-pass that is on shows less than this share.
BEYOND, SHOWN = 1.3, 0.22
DROOP = 0.04  # in nepers, at a third of that frequency, which only a low-pass explains
LABEL = 1.05  # the ratio within which a corner is taken for that of a setting
FAR_OFF = (1.6, 1.2)  # the ratio at which it is plainly another: zero-phase, and causal
# In squared standard deviations: by so much a setting must fit worse to be ruled out, and by so
# much another must fit better to be named.
WORSE, CLEARLY = 5.0, 2.5


def nominal(eut: Eut, settings: Settings) -> Reals:
    """The parameters of the filters that the EUT declares."""
    values, causal = np.zeros(len(_SPREAD)), eut.filter_phase == "causal"
    values[[REACH, THICK, BLUR, WARP]] = 0.5, 0.5, 0.01, 1
    values[HIGH] = math.log(_label_hz(settings.time_constant_s or math.inf, True))
    values[HIGH_ORDER] = eut.high_pass_order
    values[PASSES] = 2 if eut.filter_phase == "forward-backward" else 1
    values[LOW] = math.log(_label_hz(settings.low_pass_hz or math.inf, False))
    values[ORDER] = math.log(eut.low_pass_order)
    values[[HIGH_PHASE, LOW_PHASE]] = causal
    return values


def _label_hz(setting: float, high: bool) -> float:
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


@dataclass(frozen=True, eq=False)
class Display:
    values: Reals
    covariance: Reals
    misfit: float  # in squared standard deviations
    cost: float  # with what is unlikely in the values
    comparison: "Comparison"
    prior: Reals
    errors: Reals  # of the edges. Fits can be compared only if they share these.
    _settings: dict[tuple[float, bool], float | None] = field(default_factory=dict)

    @property
    def gain_error(self) -> float:
        return math.sqrt(self.covariance[GAIN, GAIN])

    def blur_error(self, cycle_px: float) -> float:
        """Of the size of a sine with so many pixels to a cycle, as a share of it."""
        error = math.hypot(math.sqrt(self.covariance[BLUR, BLUR]), self.values[BLUR] / 2)
        return 2 * math.pi**2 * error / cycle_px**2

    def corner_hz(self, *, high: bool) -> float:
        """Where the high-pass or the low-pass is 3 dB down."""
        hertz = np.geomspace(1e-3, 1e4, 2000)
        values, rate_hz = self.values, self.comparison.rate_hz
        gains = _high_pass(values, hertz).real if high else _low_pass(values, hertz, rate_hz)
        passed = hertz[gains > -HALF_POWER]
        return float(passed[0 if high else -1]) if passed.size else math.nan

    def setting(self, asked: float, listed: Sequence[float], *, high: bool) -> float | None:
        """The time constant or the low-pass that was set, as far as the picture tells.

        It is math.inf for a filter that was off, and None for one that is like no setting.
        """
        if (asked, high) not in self._settings:
            self._settings[asked, high] = self._setting(asked, listed, high)
        return self._settings[asked, high]

    def _setting(self, asked: float, listed: Sequence[float], high: bool) -> float | None:
        labels = {each: _label_hz(each, high) for each in (asked, *listed) if each < math.inf}
        if not labels:
            return asked
        # A filter that is off has its corner here, or anywhere beyond.
        labels[math.inf] = min(labels.values()) / 2.5 if high else 1.5 * max(labels.values())
        seen_hz, off_hz = self.corner_hz(high=high), labels[math.inf]
        seen_hz = max(seen_hz, off_hz) if high else min(seen_hz, off_hz)
        apart = {each: abs(math.log(seen_hz / hertz)) for each, hertz in labels.items()}

        def worse(setting: float) -> float:
            if apart[setting] < math.log(LABEL):
                return 0.0
            return self._worse(labels[setting], high, off=setting == math.inf)

        wide = not high and asked < math.inf and min(apart, key=apart.__getitem__) == math.inf
        own = worse(asked)
        if wide and self.comparison.droops(self.values, off_hz / 1.5):
            if own < 4 * WORSE:
                return asked
        elif wide and self.comparison.shows_noise_beyond(self.values, off_hz / 1.5):
            return math.inf
        if own < WORSE and min(apart, key=apart.__getitem__) == asked:
            return asked
        other = min(labels.keys() - {asked}, key=apart.__getitem__)
        # Where a picture shows a causal corner so plainly, only a label at that corner will do.
        plain = own > 8 * WORSE and self.values[HIGH_PHASE if high else LOW_PHASE] > 0.7
        if plain and not self.comparison.quiet and apart[other] > 1.7 * math.log(LABEL):
            return None
        if worse(other) < min(WORSE + own / 300, own - CLEARLY):
            return other
        return asked if own < WORSE else None

    def rules_out(self, corner_hz: float, *, high: bool) -> bool:
        return self._worse(corner_hz, high, off=False) > 4 * WORSE

    def is_far_from(self, setting: float, *, high: bool) -> bool:
        """The label of a zero-phase filter may lie further from where it is 3 dB down."""
        most = FAR_OFF[bool(self.values[HIGH_PHASE if high else LOW_PHASE] > 0.5)]
        return not 1 / most < self.corner_hz(high=high) / _label_hz(setting, high) < most

    def _worse(self, label_hz: float, high: bool, *, off: bool) -> float:
        """By how much a sound filter with this label fits worse, whatever its order and phase.

        The label of a zero-phase filter may name its pass band's edge, or where it is 6 dB down.
        """
        corner, phase = (HIGH, HIGH_PHASE) if high else (LOW, LOW_PHASE)
        order, steep = (HIGH_ORDER, 4.0) if high else (ORDER, math.log(6))
        phases = (
            (1, 0) if abs(self.values[phase] - 0.5) < 0.45 else (int(self.values[phase] > 0.5),)
        )
        costs = []
        # A steep filter leaves alone what a gentle one would change, so both are tried.
        for steepness, causal in product((self.values[order], steep), phases):
            least, most, prior = _LEAST.copy(), _MOST.copy(), self.prior.copy()
            below, above = (LABEL, LABEL) if causal else (1.6, LABEL) if high else (1.28, 1.13)
            least[corner], most[corner] = math.log(label_hz / below), math.log(label_hz * above)
            if off:
                (least if high else most)[corner] = (_LEAST if high else _MOST)[corner]
            least[phase], most[phase] = 0.7 * causal, most[phase] * causal
            if high:
                least[PASSES], most[PASSES] = 1, 2 - causal
            else:
                least[[ORDER, PEAK]], most[PEAK] = (0, -0.1), 0.1
            start = self.values.copy()
            start[[corner, order]] = math.log(label_hz), steepness
            prior[[corner, order, phase]] = math.log(label_hz), steepness, causal
            fitted = self.comparison.fit(start.clip(least, most), prior, (least, most), self.errors)
            costs.append(fitted.misfit - self.misfit)
            if not WORSE < costs[-1] < 100 * WORSE:
                break
        return min(costs)


@dataclass(frozen=True, eq=False)
class Drawn:
    """A line as the viewer would draw it, against the ink. Arrays are edges × traces × columns."""

    misfit: Reals  # in pixels; 0 where there is no ink
    errors: Reals  # that the pixels explain; infinite where there is no ink
    places: Reals  # in the samples, of the points that make the edges
    slopes: Reals  # there, in pixels for each sample
    across: Reals  # where they lie across the pen, from -1 to 1

    @property
    def weights(self) -> Reals:
        """Labels, cursors and a neighbour's ink count for little."""
        return np.asarray(1 / (self.errors**2 + self.misfit**2 / 4))

    def cost(self, shares: Reals) -> float:
        return 4 * float((shares * np.log1p((self.misfit / self.errors) ** 2 / 4)).sum())


@dataclass(frozen=True, eq=False)
class Comparison:
    """Named traces of a picture, and their channels' raw samples from well before it."""

    edges: Reals  # upper and lower × traces × columns, in pixels, positive as the samples are
    spectra: Complexes
    count: int
    rate_hz: float
    quiet: bool  # It shows only noise.
    pen_px: float  # the width of the lines, and at least 1

    @cached_property
    def shares(self) -> Reals:
        """How much each edge counts. All plateaus and crests at one height are rounded alike."""
        shares: Reals = np.full(self.edges.shape, 1.0 / ALIKE)
        for edges, own in zip(
            np.vstack([*self.edges]), shares.reshape(-1, shares.shape[-1]), strict=True
        ):
            edge = np.nan_to_num(edges, nan=1e6)
            before, after = np.diff(edge, prepend=1e6), np.diff(edge, append=1e6)
            level = (before * after <= 0) | (np.minimum(abs(before), abs(after)) < 0.3)
            _, which, counts = np.unique(
                np.rint(edge[level]), return_inverse=True, return_counts=True
            )
            own[level] = 1 / (ALIKE + counts[which] * (not self.quiet))
        return shares

    def of(self, traces: Sequence[int]) -> "Comparison":
        return replace(self, edges=self.edges[:, traces], spectra=self.spectra[traces, :])

    def places(self, values: Reals) -> Reals:
        """Of the columns, in the samples."""
        columns = np.arange(self.edges.shape[2]) - (self.edges.shape[2] - 1) / 2
        return np.asarray(values[SHIFT] + values[LAG] + math.exp(values[PACE]) * columns)

    def curves(self, values: Reals) -> Reals:
        """In pixels."""
        gains = np.exp(self._log_gains(values))
        return np.asarray(fft.irfft(self.spectra * gains, self.count))

    def _log_gains(self, values: Reals) -> Complexes:
        turns = 2 * np.pi * np.fft.rfftfreq(self.count) * math.exp(values[PACE])  # in a pixel
        blur = values[BLUR] * np.minimum(turns, np.pi) ** 2 / 2
        return np.asarray(values[GAIN] - blur + log_response(values, self.count, self.rate_hz))

    def drawn(self, values: Reals, curves: Reals, errors: Reals | None = None) -> Drawn:
        pace = math.exp(values[PACE])
        across = np.linspace(-1, 1, min(2 * math.ceil(values[REACH] * pace) + 1, 15))
        places = self.places(values)[:, None] + across * values[REACH] * pace
        places = places.clip(0, self.count - 2)
        whole = places.astype(int)
        heights = curves[:, whole] + np.diff(curves)[:, whole] * (places - whole)
        chosen = np.array([heights.argmax(axis=2), heights.argmin(axis=2)])
        at = places[np.arange(len(places)), chosen]
        pen = values[THICK] * np.array([1, -1])[:, None, None]
        levels = _sampled(curves, at)
        misfit = self.edges - levels + values[CUT] * np.tanh(2 * levels) - pen
        slopes = _sampled(curves, at + 0.5) - _sampled(curves, at - 0.5)
        if errors is None:
            errors = np.hypot(EDGE_PX, EDGE_ALONG_PX * pace * slopes) * math.sqrt(self.pen_px)
            errors[np.isnan(misfit)] = np.inf
        misfit, weights = np.nan_to_num(misfit), errors**-2
        for _ in range(3):  # each trace has a baseline of its own
            total = weights.sum(axis=(0, 2), keepdims=True) + 1e-12
            misfit -= (weights * misfit).sum(axis=(0, 2), keepdims=True) / total
            weights = 1 / (errors**2 + misfit**2)
        return Drawn(misfit * np.isfinite(errors), errors, at, slopes, across[chosen])

    def droops(self, values: Reals, corner_hz: float) -> bool:
        """Whether slow sines are smaller, as behind a gentle low-pass that lets noise through."""
        ratios = np.fft.rfftfreq(self.count, 1 / self.rate_hz) / (BEYOND * corner_hz)
        return bool(np.interp(1 / 3, ratios, self._log_gains(values).real) < values[GAIN] - DROOP)

    def shows_noise_beyond(self, values: Reals, corner_hz: float) -> bool:
        """A steep low-pass leaves slower sines as they are, so only noise tells that it is off.

        That noise is far under a pixel, but it is known, and thousands of edges are summed.
        """
        ratios = np.fft.rfftfreq(self.count, 1 / self.rate_hz) / (BEYOND * corner_hz)
        fast = self.spectra * (1 - 1 / (1 + ratios**12))
        shared = np.linalg.eigh((fast @ fast.conj().T).real)[1][:, -1]
        fast -= np.outer(shared, shared @ fast)  # the stimulus
        slow = replace(self, spectra=self.spectra - fast).curves(values)
        late = 2j * np.pi * np.fft.rfftfreq(self.count) * values[LAG]
        noise = fft.irfft(fast * np.exp(values[GAIN] - late), self.count)
        without = self.drawn(values, slow)
        # Noise of either sign thickens a line, as a broader pen would. Only the rest counts.
        less, more = (self.drawn(values, slow + e * noise, without.errors) for e in (-1, 1))
        moved = (less.misfit - more.misfit) / 2
        found = (without.weights * moved * without.misfit).sum(axis=0)
        least = max(SHOWN * (without.weights * moved**2).sum(), 2.5 * np.linalg.norm(found))
        return bool(found.sum() > least)

    def best_fit(self, prior: Reals) -> Display:
        """Where the declared filters do not explain the picture, the other phase is tried too."""
        first = self.fit(prior, prior)
        start = first.values.copy()
        start[LAG] -= math.copysign(0.5, start[LAG])  # The fit may have stopped on a ridge.
        if self.drawn(start, self.curves(start), first.errors).cost(self.shares) < first.misfit:
            first = self.fit(start, prior)
        if np.abs(first.values - prior)[[HIGH, HIGH_PHASE, LOW, LOW_PHASE]].max() < 0.25:
            return first
        start, other = first.values.copy(), prior.copy()
        other[[HIGH_PHASE, LOW_PHASE]] = 1 - prior[HIGH_PHASE]
        other[PASSES] = 1.5 - other[HIGH_PHASE] / 2
        start[HIGH:] = other[HIGH:]
        return min(first, self.fit(start, other, errors=first.errors), key=lambda each: each.cost)

    def own_fit(self, common: Reals) -> Display:
        """Of a trace on a page whose time scale and pen are known."""
        least, most = _LEAST.copy(), _MOST.copy()
        least[SHIFT:HIGH] = most[SHIFT:HIGH] = common[SHIFT:HIGH]
        least[SHIFT], most[SHIFT] = -np.inf, np.inf  # Another low-pass has another delay.
        return self.fit(common, common, (least, most))

    def fit(
        self,
        start: Reals,
        prior: Reals,
        bounds: tuple[Reals, Reals] = (_LEAST, _MOST),
        errors: Reals | None = None,
    ) -> Display:
        """By damped least squares."""
        spread, values = _SPREAD, start
        stiffness, damping = np.diag(spread**-2), 1e-3
        for _ in range(30):
            curves = self.curves(values)
            now = self.drawn(values, curves, errors)
            slopes, weights = self._slopes(values, curves, now), now.weights * self.shares
            slopes -= (slopes * weights).sum(axis=(1, 3), keepdims=True) / (
                weights.sum(axis=(0, 2), keepdims=True) + 1e-12
            )
            rows = slopes.reshape(len(values), -1)
            weighted = rows * weights.ravel()
            normal = weighted @ rows.T + stiffness
            pull = weighted @ now.misfit.ravel() - stiffness @ (values - prior)
            held = ((values <= bounds[0]) & (pull < 0)) | ((values >= bounds[1]) & (pull > 0))
            cost, gained = now.cost(self.shares) + (((values - prior) / spread) ** 2).sum(), 0.0
            for _ in range(5):
                step = np.linalg.solve(normal + np.diag(damping / _STRIDE**2 + 1e15 * held), pull)
                step /= max(np.abs(step / _STRIDE).max(), 1)
                tried = (values + step).clip(*bounds)
                after = self.drawn(tried, self.curves(tried), now.errors).cost(self.shares)
                if (gained := cost - after - (((tried - prior) / spread) ** 2).sum()) > 0:
                    values, damping = tried, damping / 5
                    break
                damping = max(10 * damping, 3.0)
            if gained < 0.2:
                break
        cost -= max(gained, 0)
        misfit = cost - (((values - prior) / spread) ** 2).sum()
        return Display(values, np.linalg.inv(normal), misfit, cost, self, prior, now.errors)

    def _slopes(self, values: Reals, curves: Reals, now: Drawn) -> Reals:
        """How each edge moves with each parameter."""
        pace, own = math.exp(values[PACE]), self._log_gains(values)
        nudged = [self._log_gains(values + each) for each in _NUDGES[BLUR:]]
        shown = (self.spectra * np.exp(own)).astype(np.complex64)
        changes = ((np.array(nudged) - own) / 1e-4).astype(np.complex64)
        moved = fft.irfft(changes[:, None] * shown, self.count)
        along = _sampled(curves, np.floor(now.places) + 1) - _sampled(curves, np.floor(now.places))
        slopes = np.array(
            [
                _sampled(curves, now.places),
                now.slopes,
                now.slopes * (now.places - values[SHIFT]),
                now.slopes * now.across * pace,
                np.ones(now.slopes.shape) * np.array([1, -1])[:, None, None],
                -np.tanh(2 * _sampled(curves, now.places)),
                *(_sampled(each, now.places) for each in moved),
            ]
        )
        slopes[LAG] += along
        return slopes

    def corrections(self, values: Reals, shapes: Reals) -> tuple[Reals, Drawn]:
        """How much of each shape every trace shows beyond the fit, and what is left then.

        `shapes` is shapes × traces × samples, in pixels. What the pixels could explain counts as 0.
        """
        curves, sizes = self.curves(values), np.zeros((len(self.spectra), len(shapes)))
        now = self.drawn(values, curves)
        for _ in range(6):
            rows = np.array([*(_sampled(e, now.places) for e in shapes), np.ones(now.places.shape)])
            rows = rows.transpose(2, 0, 1, 3).reshape(len(sizes), len(rows), -1)
            weighted = rows * (now.weights * self.shares).transpose(1, 0, 2).reshape(
                len(sizes), 1, -1
            )
            inverse = np.linalg.inv(
                weighted @ rows.transpose(0, 2, 1) + 1e-6 * np.eye(rows.shape[1])
            )
            misfit = now.misfit.transpose(1, 0, 2).reshape(len(sizes), -1, 1)
            step = (inverse @ weighted @ misfit)[:, :-1, 0]
            errors = np.sqrt(np.einsum("tii->ti", inverse))[:, :-1]
            sizes += step
            now = self.drawn(values, curves + np.einsum("ts,stn->tn", sizes, shapes))
            if (np.abs(step) < errors).all():
                break
        return sizes * (1 - 4 * errors**2 / (sizes**2 + 1e-12)).clip(0), now


def _sampled(curves: Reals, places: Reals) -> Reals:
    """Each curve at its own places, with straight lines between the samples."""
    whole = places.astype(int).clip(0, curves.shape[1] - 2)
    part, flat = places - whole, curves.ravel()
    whole += curves.shape[1] * np.arange(len(curves))[:, None]
    return np.asarray(flat[whole] * (1 - part) + flat[whole + 1] * part)
