"""The EUT's amplifiers and filters. They know voltages only.

While the bench is unchanged, the output is the steady response to what is playing, plus one
decaying exponential for each pole. Both have closed forms, so nothing is stepped through time.

The closed forms cover sines, squares, triangles and linearly interpolated arbitrary waves, so
only the samples that are asked for are computed. The tests check them against the filters'
formulas and `scipy.signal.lsim`. An EUT with an input range, blocking, a hardware high-pass or
a low-pass other than Butterworth's is instead filtered sample by sample behind its converter.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench_simulators.box.circuit import Circuit
from eegbench_simulators.eut.faults import Traits
from eegbench_simulators.eut.input_stage import Input, InputStage
from eegbench_simulators.eut.noise import Noise
from eegbench_simulators.eut.timeline import BenchTimeline
from eegbench_simulators.signals.linear import Complexes, Modes, Reals, band_pass, butterworth

USUAL_RATE_HZ = 256.0
POLARIZATION_UV = 300e3  # at which `Traits.polarization` is stated
ANTI_ALIAS = 0.45  # of the sample rate: a digital EUT's corner where its low-pass is off
_DIED_AWAY = 30  # time constants


@dataclass(frozen=True)
class _Path:
    """What sets a channel's filters apart from another's. Equal paths are computed together."""

    time_constant: float
    bandwidth_hz: float
    poles: tuple[complex, ...]
    filtered: bool
    flicker_hz: float
    skew_s: float


class Amplifier:
    def __init__(
        self,
        eut: Eut,
        traits: dict[str, Traits],
        circuit: Circuit,
        history: BenchTimeline,
        seed: int,
    ) -> None:
        self.eut, self.traits, self.seed = eut, traits, seed
        self.shared = next(iter(traits.values()))  # for what is the same on every channel
        self.input_stage = InputStage(eut, list(traits.values()), circuit)
        self.history = history
        self._rows = {channel: row for row, channel in enumerate(traits)}
        self._noise = Noise(len(traits), seed)
        self._band = cache(self._band_for)
        self._input = lru_cache(maxsize=16)(self._input_at)
        self._transients: dict[_Path, dict[int, Complexes]] = defaultdict(dict)

    def signal(
        self,
        channels: Sequence[str],
        times: Reals,
        poles: Sequence[complex] = (),
        *,
        filtered: bool = True,
    ) -> Reals:
        """Channels × ascending times, in µV at the input, unclipped.

        `poles` add a low-pass, in rad/s. Without `filtered`, it is what reaches the converter:
        the EUT's settings filter nothing, and a hardware high-pass acts instead.
        """
        times = np.asarray(times, dtype=float)
        signal = np.empty((len(channels), len(times)))
        places: dict[_Path, list[int]] = defaultdict(list)
        for place, channel in enumerate(channels):
            own = self.traits[channel]
            shape = own.time_constant, own.bandwidth_hz, (*poles,), filtered
            places[_Path(*shape, own.flicker_hz, own.skew_s)].append(place)
        for path, group in places.items():
            names, own_times = [channels[place] for place in group], times - path.skew_s
            for index, part in self._moments(own_times):
                signal[group, part] = self._during(index, path, names, own_times[part])
        return signal

    def _moments(self, times: Reals) -> Iterator[tuple[int, slice]]:
        first = 0
        while first < len(times):
            index = self.history.index_at(float(times[first]))
            following = self.history.starts_s[index + 1 : index + 2]
            last = int(np.searchsorted(times, following[0])) if following else len(times)
            last = max(last, first + 1)
            yield index, slice(first, last)
            first = last

    def level_uv(self, index: int) -> Reals:
        """Each channel's direct voltage during a moment."""
        return self._input(index).level_uv

    def _during(self, index: int, path: _Path, channels: Sequence[str], times: Reals) -> Reals:
        band, given = self._band_at(index, path), self._input(index)
        rows = [self._rows[channel] for channel in channels]
        traits = [self.traits[channel] for channel in channels]
        # One product of sizes and shapes gives every row at once.
        sizes = [(given.level_uv * band.at_dc)[rows, None]]
        shapes = [np.ones((1, len(times)))]
        for wave, way in given.waves:
            whole = way.then(band)
            plain, lagged = wave.through(whole.poles, times)
            sizes += [whole.direct[rows, None], whole.weights[rows].real, -whole.weights[rows].imag]
            shapes += [plain[None], lagged.real, lagged.imag]
        signal = np.hstack(sizes) @ np.vstack(shapes)
        since_s = np.maximum(times - self.history.starts_s[index], 0)
        tails = (self._transient(index, path) * band.weights)[rows]
        for pole, tail in zip(band.poles, tails.T, strict=True):
            if alive := int(np.searchsorted(since_s, _DIED_AWAY / -pole.real)):
                decay = np.exp(pole * since_s[:alive])
                signal[:, :alive] += np.c_[tail.real, -tail.imag] @ (decay.real, decay.imag)
        signal *= [[_gain(each, uv)] for each, uv in zip(traits, given.level_uv[rows], strict=True)]
        densities = np.array([[self._density(each, path)] for each in traits], np.float32)
        signal += densities * self._noise.at(band, rows, times, path.flicker_hz)
        return signal

    def _transient(self, index: int, path: _Path) -> Complexes:
        """Channels × poles: how far each lag is from its steady state as a moment begins."""
        known = self._transients[path]
        pending: list[int] = []
        earlier: int | None = index
        while earlier is not None and earlier not in known:
            pending.append(earlier)
            earlier = self.history.before(earlier)
        for each in reversed(pending):
            poles = self._band_at(each, path).poles
            known[each] = np.zeros((len(self.traits), len(poles)), complex)
            if earlier is not None:
                start_s = self.history.starts_s[each]
                old = self._band_at(earlier, path).poles
                left = known[earlier] * np.exp(old * (start_s - self.history.starts_s[earlier]))
                held = _steady_lags(self._input(earlier), old, start_s) + left
                steady = _steady_lags(self._input(each), poles, start_s)
                # The high-pass keeps its charge whatever is set. A new low-pass starts settled.
                coupled = any(math.isinf(self._high_pass_s(i, path)) for i in (earlier, each))
                kept = len(poles) if np.array_equal(old, poles) else 0 if coupled else 1
                known[each][:, :kept] = held[:, :kept] - steady[:, :kept]
            earlier = each
        return known[index]

    def _input_at(self, index: int) -> Input:
        return self.input_stage.during(self.history.moments[index])

    def _band_at(self, index: int, path: _Path) -> Modes:
        low_pass_hz = self.history.moments[index].settings.low_pass_hz
        return self._band(path, self._high_pass_s(index, path), low_pass_hz)

    def _high_pass_s(self, index: int, path: _Path) -> float:
        if not path.filtered:
            return self.shared.hardware_time_constant_s
        set_s = self.history.moments[index].settings.time_constant_s
        return (set_s or math.inf) * (1 + path.time_constant)

    def _band_for(self, path: _Path, time_constant_s: float, low_pass_hz: float) -> Modes:
        poles = butterworth(low_pass_hz, self.shared.low_pass_order) if path.filtered else ()
        if not poles and not self.eut.on_paper:
            poles = butterworth(ANTI_ALIAS * (self.eut.sample_rate or USUAL_RATE_HZ), 2)
        poles += (*butterworth(path.bandwidth_hz, 1), *path.poles)
        return band_pass(None if math.isinf(time_constant_s) else time_constant_s, poles)

    def _density(self, traits: Traits, path: _Path) -> float:
        if traits.dead:
            return 0.0
        if traits.noise_uv is None:
            return traits.density_uv
        longest_s = max(self.eut.time_constants) * (1 + path.time_constant)
        widest = self._band(replace(path, filtered=True), longest_s, max(self.eut.low_pass))
        return traits.noise_uv / self._noise.rms(widest)


def _steady_lags(given: Input, poles: Complexes, time_s: float) -> Complexes:
    """Channels × poles: the input behind each pole's lag, had it always been as it is."""
    lags = np.tile(given.level_uv[:, None] + 0j, len(poles))
    for wave, way in given.waves:
        _, lagged = wave.through(np.concatenate((way.poles, poles)), np.array([time_s]))
        of_way, of_band = lagged[: len(way.poles)], lagged[len(way.poles) :, 0]
        lags += way.at(poles) * of_band
        lags += way.weights @ (of_way * poles / (poles - way.poles[:, None]))
    return lags


def _gain(traits: Traits, level_uv: float) -> float:
    if traits.dead:
        return 0.0
    squeezed = max(1 + traits.polarization * (level_uv / POLARIZATION_UV) ** 2, 0)
    return math.copysign((1 + traits.gain) * squeezed, -1 if traits.inverted else 1)
