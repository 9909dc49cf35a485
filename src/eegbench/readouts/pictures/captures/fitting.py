"""Fits the model of a viewer to a picture.

The samples are filtered and drawn as the viewer would, and the edges of that line are compared
with those of the ink. So a crest that is two pixels wide is measured as truly as a broad one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import fft, ndimage

from eegbench.readouts.pictures.captures.viewer import (
    BLUR,
    CUT,
    GAIN,
    HIGH,
    HIGH_ORDER,
    HIGH_PHASE,
    LAG,
    LEAST,
    LOW,
    LOW_PHASE,
    MOST,
    ORDER,
    PACE,
    PASSES,
    PEAK,
    REACH,
    SHIFT,
    SPREAD,
    STRIDE,
    THICK,
    Complexes,
    Reals,
    corners_hz,
    log_response,
)

EDGE_PX, EDGE_ALONG_PX = 0.3, 0.3  # by which an edge of the ink is uncertain, across and along
ALIKE = 10  # So many edges count as one, since neighbours share their errors.
LABEL = 1.05  # the ratio within which a corner is taken for that of a setting
WORSE = 5.0  # By so many squared standard deviations a filter must fit worse to be ruled out.
# A zero-phase filter is not 3 dB down at its label. Run forwards and backwards, a filter of the
# first order is so at 1.55 times or 1 / 1.55 of it, and one of the second at 1 / 1.25. An FIR
# filter's label may be the edge of its pass band. These ratios allow for that.
TWICE_FIRST, TWICE_SECOND, PASS_BAND = 1.6, 1.28, 1.13
GENTLE = 1.9  # A low-pass that fits a lower order may be a first-order one, run twice.
_NUDGES = 1e-4 * np.eye(len(SPREAD))


@dataclass(frozen=True, eq=False)
class Display:
    values: Reals
    covariance: Reals
    misfit: float  # in squared standard deviations
    cost: float  # with what is unlikely in the values
    comparison: "Comparison"
    prior: Reals
    errors: Reals  # of the edges. Fits can be compared only if they share these.
    _tried: dict[tuple[float, bool, bool], float] = field(default_factory=dict)

    @property
    def gain_error(self) -> float:
        return math.sqrt(self.covariance[GAIN, GAIN])

    def blur_error(self, cycle_px: float) -> float:
        """Of the size of a sine with so many pixels to a cycle, as a share of it."""
        error = math.hypot(math.sqrt(self.covariance[BLUR, BLUR]), self.values[BLUR] / 2)
        return 2 * math.pi**2 * error / cycle_px**2

    @cached_property
    def corners_hz(self) -> tuple[float, float]:
        """Where the high-pass and the low-pass are 3 dB down."""
        return corners_hz(self.values, self.comparison.rate_hz)

    def is_causal(self, *, high: bool) -> bool:
        return bool(self.values[HIGH_PHASE if high else LOW_PHASE] > 0.5)

    def worse(self, label_hz: float, *, high: bool, off: bool = False) -> float:
        """By how much a sound filter with this label fits worse, whatever its order and phase.

        A filter that is `off` has its corner at the label or anywhere beyond it.
        """
        if (key := (label_hz, high, off)) not in self._tried:
            self._tried[key] = self._try(*key)
        return self._tried[key]

    def _try(self, label_hz: float, high: bool, off: bool) -> float:
        corner, phase = (HIGH, HIGH_PHASE) if high else (LOW, LOW_PHASE)
        order, steep = (HIGH_ORDER, 4.0) if high else (ORDER, math.log(6))
        phases = (
            (1, 0) if abs(self.values[phase] - 0.5) < 0.45 else (int(self.values[phase] > 0.5),)
        )
        costs = []
        # The order makes up for much of the corner, so the fit starts from several.
        for steepness, causal in product((self.values[order], self.prior[order], steep), phases):
            least, most, prior = LEAST.copy(), MOST.copy(), self.prior.copy()
            gentle = high or steepness < math.log(GENTLE)
            below, above = (
                (LABEL, LABEL)
                if causal
                else (TWICE_FIRST if gentle else TWICE_SECOND, LABEL if high else PASS_BAND)
            )
            least[corner], most[corner] = math.log(label_hz / below), math.log(label_hz * above)
            if off:
                (least if high else most)[corner] = (LEAST if high else MOST)[corner]
            least[phase], most[phase] = 0.7 * causal, most[phase] * causal
            if high:
                least[PASSES], most[PASSES] = 1, 2 - causal
            else:
                least[[ORDER, PEAK]], most[PEAK] = (0, -0.1), 0.1
                if gentle and not causal:
                    least[PEAK], most[ORDER] = -0.7, math.log(GENTLE)
            start = self.values.copy()
            start[[corner, order]] = math.log(label_hz), steepness
            prior[[corner, order, phase]] = math.log(label_hz), steepness, causal
            fitted = self.comparison.fit(start.clip(least, most), prior, (least, most), self.errors)
            costs.append(fitted.misfit - self.misfit)
            if costs[-1] < WORSE or (len(costs) > len(phases) and min(costs) > 100 * WORSE):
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
    # The share of a sample's time in which the line moves to the next. Some viewers draw stairs.
    riser: float = 1.0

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
        heights = curves[:, whole] + np.diff(curves)[:, whole] * self._risen(places - whole)
        chosen = np.array([heights.argmax(axis=2), heights.argmin(axis=2)])
        at = places[np.arange(len(places)), chosen]
        pen = values[THICK] * np.array([1, -1])[:, None, None]
        levels = self._sampled(curves, at)
        misfit = self.edges - levels + values[CUT] * np.tanh(2 * levels) - pen
        half = min(self.riser, 0.5)
        slopes = (self._sampled(curves, at + half) - self._sampled(curves, at - half)) / (2 * half)
        if errors is None:
            errors = np.hypot(EDGE_PX, EDGE_ALONG_PX * pace * slopes) * math.sqrt(self.pen_px)
            errors[np.isnan(misfit)] = np.inf
        misfit, weights = np.nan_to_num(misfit), errors**-2
        for _ in range(3):  # each trace has a baseline of its own
            total = weights.sum(axis=(0, 2), keepdims=True) + 1e-12
            misfit -= (weights * misfit).sum(axis=(0, 2), keepdims=True) / total
            weights = 1 / (errors**2 + misfit**2)
        return Drawn(misfit * np.isfinite(errors), errors, at, slopes, across[chosen])

    def agreement(self, values: Reals, spectra: Complexes, rows: Sequence[int]) -> Reals:
        """Of what the fit leaves of each trace with each channel's noise, in standard deviations.

        `spectra` are those of all channels, and `rows` are the ones that were fitted.
        """
        shared = np.linalg.eigh((spectra @ spectra.conj().T).real)[1][:, -1]
        stimulus = np.outer(shared, shared @ spectra)
        drawn = self.drawn(values, replace(self, spectra=stimulus[rows, :]).curves(values))
        noises = replace(self, spectra=spectra - stimulus).curves(values)
        noises -= ndimage.uniform_filter1d(noises, round(self.rate_hz / 4), axis=1)
        left, places = drawn.weights * drawn.misfit, np.rint(drawn.places).astype(int)
        # The same noise at other times shows how far chance goes.
        found, *chance = (
            np.einsum("etc,netc->tn", left, noises[:, (places + shift) % self.count])
            for shift in range(0, self.count - 7, self.count // 7)
        )
        return np.asarray(found / np.sqrt(np.mean(np.square(chance), (0, 2)) + 1e-12)[:, None])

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
        least, most = LEAST.copy(), MOST.copy()
        least[SHIFT:HIGH] = most[SHIFT:HIGH] = common[SHIFT:HIGH]
        least[SHIFT], most[SHIFT] = -np.inf, np.inf  # Another low-pass has another delay.
        return self.fit(common, common, (least, most))

    def fit(
        self,
        start: Reals,
        prior: Reals,
        bounds: tuple[Reals, Reals] = (LEAST, MOST),
        errors: Reals | None = None,
    ) -> Display:
        """By damped least squares."""
        spread, values = SPREAD.copy(), start
        spread[BLUR] *= self.pen_px**2  # A broad pen rounds off more of a narrow crest.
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
                step = np.linalg.solve(normal + np.diag(damping / STRIDE**2 + 1e15 * held), pull)
                step /= max(np.abs(step / STRIDE).max(), 1)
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
        along = self._sampled(curves, np.floor(now.places) + 1) - self._sampled(
            curves, np.floor(now.places)
        )
        slopes = np.array(
            [
                self._sampled(curves, now.places),
                now.slopes,
                now.slopes * (now.places - values[SHIFT]),
                now.slopes * now.across * pace,
                np.ones(now.slopes.shape) * np.array([1, -1])[:, None, None],
                -np.tanh(2 * self._sampled(curves, now.places)),
                *(self._sampled(each, now.places) for each in moved),
            ]
        )
        slopes[LAG] += along if self.riser == 1 else now.slopes
        return slopes

    def corrections(self, values: Reals, shapes: Reals) -> tuple[Reals, Drawn]:
        """How much of each shape every trace shows beyond the fit, and what is left then.

        `shapes` is shapes × traces × samples, in pixels. What the pixels could explain counts as 0.
        """
        curves, sizes = self.curves(values), np.zeros((len(self.spectra), len(shapes)))
        now = self.drawn(values, curves)
        for _ in range(6):
            rows = np.array(
                [*(self._sampled(e, now.places) for e in shapes), np.ones(now.places.shape)]
            )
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

    def _sampled(self, curves: Reals, places: Reals) -> Reals:
        """Each curve at its own places."""
        whole = places.astype(int).clip(0, curves.shape[1] - 2)
        part, flat = self._risen(places - whole), curves.ravel()
        whole += curves.shape[1] * np.arange(len(curves))[:, None]
        return np.asarray(flat[whole] * (1 - part) + flat[whole + 1] * part)

    def _risen(self, part: Reals) -> Reals:
        """How far the line has come from one sample to the next, after this part of the time."""
        return ((part - 0.5) / self.riser + 0.5).clip(0, 1) if self.riser < 1 else part
