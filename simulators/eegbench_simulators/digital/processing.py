"""A digital EEG sample by sample, for what has no closed form.

The converter clips, and only then do the filters act, so they ring and recover as real ones do.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import cache
from itertools import groupby

import numpy as np

from eegbench.procedure.settings import Settings
from eegbench_simulators.eut.amplifier import USUAL_RATE_HZ, Amplifier
from eegbench_simulators.signals.linear import Reals

OVERLOAD_UV = 10e3  # a jump of the direct voltage by this much blocks an amplifier that can block
BLOCKED_UV = 1e6  # beyond any range, so that a blocked channel rests at the limit
RIPPLE_DB, STOP_DB = 0.05, 60
_SINC = 16  # samples on each side, for a curve through the samples


def is_stepped(amplifier: Amplifier) -> bool:
    shared = amplifier.shared
    overloads = any(
        t.blocking_s or min(t.input_range_uv, t.slew_uv_s) < math.inf
        for t in amplifier.traits.values()
    )
    unusual = shared.fir_s > 0 or shared.low_pass_family != "butterworth"
    unusual |= shared.high_pass_order > 1 or shared.phase != "causal"
    return overloads or unusual or shared.hardware_time_constant_s < math.inf


class Processing:
    """Sample 0 is taken at `start_s`, and the filters are settled at it."""

    def __init__(
        self,
        amplifier: Amplifier,
        start_s: float,
        fixed: Settings | None = None,
        *,
        filtered: bool = True,
    ) -> None:
        self._amplifier, self._start_s = amplifier, start_s
        self._fixed, self._filtered = fixed, filtered
        self._shared = amplifier.shared
        self._traits = list(amplifier.traits.values())
        self._rate_hz = amplifier.eut.sample_rate or USUAL_RATE_HZ
        self._true_rate_hz = self._rate_hz * (1 + amplifier.shared.clock)
        self._made, self._count = np.empty((len(self._traits), 0)), 0
        self._charge: Reals | None = None  # of the high-pass
        self._recent: Reals | None = None  # what went into the low-pass
        self._reached: Reals | None = None  # by an input whose rate of change is limited
        self._low_pass = cache(self._impulse_response)

    def samples(self, first: int, last: int) -> Reals:
        """Channels × samples, in µV."""
        if self._filtered and (self._shared.high_pass_order > 1 or self._shared.phase != "causal"):
            return self._by_spectrum(first, last)
        if last > self._made.shape[1]:
            self._made = np.pad(self._made, ((0, 0), (0, last)))
        if last > self._count:
            self._made[:, self._count : last] = self._next(self._count, last)
            self._count = last
        return self._made[:, np.arange(first, last).clip(0)]

    def smoothly(self, channels: Sequence[str], times: Reals) -> Reals:
        """A curve through the samples, as a screen draws it."""
        from scipy.signal import resample_poly

        places = (times - self._start_s) * self._true_rate_hz
        first, last = math.floor(places[0]) - _SINC, math.floor(places[-1]) + _SINC
        rows = [self._amplifier.eut.channels.index(name) for name in channels]
        coarse = self.samples(first, last)[rows]
        level = coarse[:, :1]
        fine = resample_poly(coarse - level, 8, 1, axis=1, window=("kaiser", 8)) + level
        grid = first + np.arange(fine.shape[1]) / 8
        return np.array([np.interp(places, grid, row) for row in fine])

    def _by_spectrum(self, first: int, last: int) -> Reals:
        """For filters that may look ahead, as a viewer's do on a stored recording."""
        from scipy import signal

        history, rate_hz = self._amplifier.history, self._rate_hz
        middle_s = self._start_s + np.array([first, last - 1]) / self._true_rate_hz
        later = bisect_right(history.starts_s, middle_s[0])
        settings = self._fixed or history.at(middle_s[0]).settings
        for moment in [] if self._fixed else history.moments[later:]:
            if moment.settings != settings and moment.start_s < middle_s[1]:
                cut = max(
                    math.ceil((moment.start_s - self._start_s) * self._true_rate_hz), first + 1
                )
                return np.hstack((self._by_spectrum(first, cut), self._by_spectrum(cut, last)))
        constant_s, corner_hz = (
            settings.time_constant_s or math.inf,
            settings.low_pass_hz or math.inf,
        )
        margin = round(rate_hz * min(20 * constant_s, 40))
        raw = self._converted(
            self._start_s + np.arange(first - margin, last + margin).clip(0) / self._true_rate_hz
        )
        raw = np.hstack((raw, raw[:, ::-1]))  # so that it has no jump where it begins again
        hertz, spectra = np.fft.rfftfreq(raw.shape[1], 1 / rate_hz), np.fft.rfft(raw)
        response = self._low_pass(corner_hz)
        low = np.fft.rfft(response, raw.shape[1] * math.ceil(len(response) / raw.shape[1]))
        low = low[:: math.ceil(len(response) / raw.shape[1])]
        for row, traits in enumerate(self._traits):
            gains = low
            if math.isfinite(constant_s):
                edge_hz = 1 / (2 * np.pi * constant_s * (1 + traits.time_constant))
                design = signal.butter(
                    self._shared.high_pass_order, edge_hz, "high", fs=rate_hz, output="sos"
                )
                gains = low * signal.sosfreqz(design, hertz, fs=rate_hz)[1]
            power = {"zero": 1, "forward-backward": 2}.get(self._shared.phase)
            spectra[row] *= np.abs(gains) ** power if power else gains
        return np.fft.irfft(spectra)[:, margin : margin + last - first]

    def _converted(self, times: Reals) -> Reals:
        limits = np.array([[each.input_range_uv] for each in self._traits])
        signal = self._amplifier.signal(self._amplifier.eut.channels, times, filtered=False)
        return self._slewed(signal.clip(-limits, limits))

    def _next(self, first: int, last: int) -> Reals:
        history = self._amplifier.history
        times = self._start_s + np.arange(first, last) / self._true_rate_hz
        signal = self._converted(times)
        if self._filtered:
            moments = (np.searchsorted(history.starts_s, times, "right") - 1).clip(0)
            indices, counts = np.unique(moments, return_counts=True)
            start = 0
            for settings, alike in groupby(
                zip(indices, counts, strict=True),
                lambda each: self._fixed or history.moments[each[0]].settings,
            ):
                part = slice(start, start := start + sum(count for _, count in alike))
                signal[:, part] = self._smoothed(self._coupled(signal[:, part], settings), settings)
        self._block(signal, times)
        return signal

    def _slewed(self, signal: Reals) -> Reals:
        most = np.array([each.slew_uv_s for each in self._traits]) / self._true_rate_hz
        if np.isfinite(most).any():
            level = signal[:, 0] if self._reached is None else self._reached
            for column in signal.T:
                column[:] = level = level + np.minimum(np.maximum(column - level, -most), most)
            self._reached = level
        return signal

    def _coupled(self, signal: Reals, settings: Settings) -> Reals:
        from scipy.signal import lfilter

        charge = signal[:, 0].copy() if self._charge is None else self._charge
        nominal_s = settings.time_constant_s or math.inf
        if math.isinf(nominal_s):
            self._charge = None
            return signal
        passed = np.empty_like(signal)
        for row, traits in enumerate(self._traits):
            share = 1 / (1 + 2 * nominal_s * (1 + traits.time_constant) * self._rate_hz)
            held, charge[row : row + 1] = lfilter(
                [share, share], [1, 2 * share - 1], signal[row], zi=charge[row : row + 1]
            )
            passed[row] = signal[row] - held
        self._charge = charge
        return passed

    def _smoothed(self, signal: Reals, settings: Settings) -> Reals:
        from scipy.signal import oaconvolve

        response = self._low_pass(settings.low_pass_hz or math.inf)
        before = np.tile(signal[:, :1], len(response) - 1) if self._recent is None else self._recent
        whole = np.hstack((before, signal))
        self._recent = whole[:, signal.shape[1] :]
        return np.asarray(oaconvolve(whole, response[None], "valid", axes=1))

    def _impulse_response(self, corner_hz: float) -> Reals:
        """Of one length at every setting, so that a new low-pass starts settled."""
        from scipy.optimize import brentq
        from scipy.signal import unit_impulse

        fir_s, top_hz = self._amplifier.shared.fir_s, 0.499 * self._rate_hz
        length = round((fir_s or 4) * self._rate_hz) | 1
        if corner_hz >= 0.45 * self._rate_hz:
            return np.asarray(unit_impulse(length, "mid" if fir_s else 0))
        turns = np.exp(-2j * np.pi * corner_hz / self._rate_hz * np.arange(length))

        def excess(edge_hz: float) -> float:
            return float(abs(self._designed(edge_hz, length) @ turns)) - math.sqrt(0.5)

        # Each family names another edge. An EEG's panel gives the one at -3 dB.
        lowest_hz = corner_hz / 20
        reachable = excess(lowest_hz) < 0 < excess(top_hz)
        edge_hz = brentq(excess, lowest_hz, top_hz, rtol=1e-4) if reachable else corner_hz
        return self._designed(edge_hz, length)

    def _designed(self, edge_hz: float, length: int) -> Reals:
        from scipy import signal

        shared, rate_hz = self._amplifier.shared, self._rate_hz
        if shared.fir_s:
            return np.asarray(signal.firwin(length, edge_hz, fs=rate_hz))
        order, design = shared.low_pass_order, {"fs": rate_hz, "output": "sos"}
        sections = {
            "butterworth": lambda: signal.butter(order, edge_hz, **design),
            "bessel": lambda: signal.bessel(order, edge_hz, norm="mag", **design),
            "chebyshev": lambda: signal.cheby1(order, RIPPLE_DB, edge_hz, **design),
            "elliptic": lambda: signal.ellip(order, RIPPLE_DB, STOP_DB, edge_hz, **design),
        }[shared.low_pass_family]()
        response = signal.sosfilt(sections, signal.unit_impulse(length))
        return np.asarray(response / response.sum())

    def _block(self, signal: Reals, times: Reals) -> None:
        history, level_uv = self._amplifier.history, self._amplifier.level_uv
        blocking_s = np.array([each.blocking_s for each in self._traits])
        if not blocking_s.any():
            return
        first, last = history.index_at(times[0] - blocking_s.max()), history.index_at(times[-1])
        for index in range(max(first, 1), last + 1):
            jump_uv, at_s = level_uv(index) - level_uv(index - 1), history.starts_s[index]
            for row in np.flatnonzero(np.abs(jump_uv) > OVERLOAD_UV):
                blocked = slice(*np.searchsorted(times, [at_s, at_s + blocking_s[row]]))
                signal[row, blocked] = math.copysign(BLOCKED_UV, jump_uv[row])
