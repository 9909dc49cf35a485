"""Bursts of one steady signal, or of none, and which stimulus each of them resembles."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegbench.procedure.step import Stimulus
from eegbench.readouts.samples.formats.model import Recording, Samples, Segment
from eegbench.readouts.samples.locating.sync_markers import block_means
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.flaws import runs_of

SEARCH = 1.13  # a frequency may be off by this factor: the EUT's clock, and the generator's dial
LOUDEST_NOISE_UV = 15.0  # rms; anything louder is not taken for a noise step
_RATE_HZ = 200.0  # faster recordings are thinned out
_MOST_CHANNELS = 12
_TICKS = 8  # samples of an envelope in the time that it takes to respond
PASSED_HZ = 35.0  # above this a low-pass filter may have removed a harmonic
_FUNDAMENTALS = {"sine": 0.5, "square": 2 / np.pi, "triangle": 4 / np.pi**2}  # of peak to peak


@dataclass(frozen=True)
class Burst:
    start_s: float
    stop_s: float
    blur_s: float  # how well its ends are known
    hertz: float = 0.0  # of the line that was followed
    peak_uv: float = 0.0


class Guide:
    """One signal that stands for all channels: the mean of those that agree best."""

    def __init__(self, recording: Recording, channels: Sequence[int], segment: Segment) -> None:
        rates = [recording.channels[each].rate_hz for each in channels]
        rate_hz = Counter(rates).most_common(1)[0][0]
        alike = [each for each, rate in zip(channels, rates, strict=True) if rate == rate_hz]
        chosen = np.unique(np.linspace(0, len(alike) - 1, _MOST_CHANNELS).round().astype(int))
        block = max(int(rate_hz / _RATE_HZ), 1)
        rows = [_thinned(recording, alike[each], segment, block) for each in chosen]
        self.segment, self.rate_hz = segment, rate_hz / block
        self.rows = np.array([row for row in rows if row.any()] or rows[:1])
        self.samples: Samples = self.rows[_agreeing(self.rows)].mean(axis=0, dtype=float)

    def part(self, start_s: float, stop_s: float) -> slice:
        first, stop = ((time - self.segment.start_s) * self.rate_hz for time in (start_s, stop_s))
        return slice(max(round(first), 0), max(round(stop), 0))

    def opposed(self, burst: Burst) -> bool:
        """Whether many channels show it with the other sign, as they do behind a PKU-EEG."""
        rows = self.rows[:, self.part(burst.start_s, burst.stop_s)]
        turns = burst.hertz / self.rate_hz * np.arange(rows.shape[1])
        lines = rows @ (np.hanning(turns.size) * np.exp(-2j * np.pi * turns))
        along = (lines * lines[np.argsort(np.abs(lines))[lines.size // 2]].conjugate()).real
        clear = along[np.abs(along) >= 0.3 * spectrum.median(np.abs(along))]
        return bool(0.35 < np.mean(clear < 0) < 0.65)

    def tones(self, hertz: float, half_band_hz: float) -> Iterator[Burst]:
        """Each burst in which a line near `hertz` keeps its size, frequency and phase."""
        if hertz > 0.47 * self.rate_hz or self.samples.size * half_band_hz < 2 * self.rate_hz:
            return
        envelope, tick_s = self._envelope(hertz, half_band_hz)
        lag = _TICKS // 2
        before, now, after = envelope[: -2 * lag], envelope[lag:-lag], envelope[2 * lag :]
        size = np.abs(now) + 1e-9
        bend = np.abs(np.angle(before * after * now.conjugate() ** 2))
        swell = np.abs(np.abs(after) - np.abs(before)) / size
        noise = float(np.quantile((bend + swell) * size, 0.25)) / size
        steady = (noise < 0.1) & (bend < 0.25 + 5 * noise) & (swell < 0.11 + 4 * noise)
        for first, stop in runs_of(steady & (size > 0.2)) + lag:
            if stop - first < lag:
                continue
            core = envelope[first:stop]
            turn = float(np.polyfit(np.arange(core.size), np.unwrap(np.angle(core)), 1)[0])
            off_hz = turn / (2 * np.pi * tick_s)
            if not hertz / SEARCH < hertz + off_hz < hertz * SEARCH:
                continue
            peak = spectrum.median(np.abs(core))
            inner = min(lag, core.size // 2)
            early, late = first + inner, stop - 1 - inner
            start_s = (early - _lasts(envelope[early::-1], -turn, inner)) * tick_s
            stop_s = (late + _lasts(envelope[late:], turn, inner)) * tick_s
            yield Burst(
                self.segment.start_s + start_s,
                min(self.segment.start_s + stop_s, self.segment.stop_s),
                0.25 / half_band_hz,
                hertz + off_hz,
                peak / math.cos(math.pi / 2 * off_hz / half_band_hz) ** 2,
            )

    def silences(self, signals: Sequence[Burst]) -> Iterator[Burst]:
        """The bursts with none of `signals`, nor anything else that lasts. Pops are noise."""
        if self.samples.size < 5 * self._second or self.rate_hz < 16:
            return
        rms_uv = self._levels[0]
        usual = np.median(sliding_window_view(np.pad(rms_uv, 2, "edge"), 5), axis=1)
        calm = np.repeat((usual > 0) & (usual < LOUDEST_NOISE_UV), self._second)
        calm = np.pad(calm, (0, self.samples.size - calm.size), "edge")
        for signal in signals:  # which tell their ends better than whole seconds do
            calm[self.part(signal.start_s - 1, signal.stop_s + 1)] = True
        for signal in signals:
            calm[self.part(signal.start_s, signal.stop_s)] = False
        for first, stop in runs_of(calm) / self.rate_hz + self.segment.start_s:
            yield Burst(float(first), min(float(stop), self.segment.stop_s), 0.4)

    def even_parts(self, silence: Burst) -> list[Burst]:
        """A silence, cut where the level of the noise changes, as it does with the filters."""
        part, span = self.part(silence.start_s, silence.stop_s), 5
        first = -(-part.start // self._second)
        levels = self._levels[1, first : part.stop // self._second]
        cuts = []
        if levels.size > 2 * span:
            usual = np.median(sliding_window_view(levels, span), axis=1)
            means = sliding_window_view(levels, span).mean(axis=1)
            moves = np.abs(means[span:] - means[:-span])
            least = max(0.15, 4 * spectrum.median(np.abs(np.diff(levels))))
            for low, high in runs_of(np.abs(usual[span:] - usual[:-span]) > least):
                second = first + span + low + int(np.argmax(moves[low:high]))
                cuts.append(self.segment.start_s + second * self._second / self.rate_hz)
        borders = pairwise([silence.start_s, *cuts, silence.stop_s])
        return [Burst(start_s, stop_s, silence.blur_s) for start_s, stop_s in borders]

    def between_jumps(self, silence: Burst) -> Burst:
        """Its longest part with no jump of the baseline in most channels, as a switch makes."""
        width = max(self._second // 4, 1)
        rows = self.rows[:, self.part(silence.start_s, silence.stop_s)]
        blocks = rows[:, : rows.shape[1] // width * width].reshape(len(rows), -1, width)
        levels = np.median(blocks, axis=2)
        moves = np.median(np.abs(levels[:, 2:] - levels[:, :-2]), axis=0)
        still = runs_of(moves < max(3.0, 10 * spectrum.median(moves)) if moves.size else moves > 0)
        first, stop = max(still, key=np.ptp, default=(0, 0))
        start_s, stop_s = silence.start_s + np.array([first, stop + 2]) * width / self.rate_hz
        return Burst(float(start_s), min(float(stop_s), silence.stop_s), silence.blur_s)

    @property
    def _second(self) -> int:
        return max(round(self.rate_hz), 1)

    @cached_property
    def _levels(self) -> Samples:
        """Each second's rms without hum, and its mean log spectrum, in the median channel."""
        count = self._second
        hertz = np.fft.rfftfreq(count, 1 / self.rate_hz)
        kept = [f > 3 and not spectrum.is_mains(f / self.rate_hz, self.rate_hz) for f in hertz]
        window, levels = np.hanning(count) / (0.43 * count), []
        for row in self.rows:
            seconds = row[: row.size // count * count].reshape(-1, count).astype(float)
            lines = np.fft.rfft((seconds - seconds.mean(axis=1, keepdims=True)) * window)
            rms_uv = np.linalg.norm(lines[:, kept], axis=1).round(6)
            levels.append((rms_uv, np.log(np.abs(lines[:, hertz > 3]) + 1e-9).mean(axis=1)))
        return np.asarray(np.median(levels, axis=0))

    @cached_property
    def _spectrum(self) -> np.ndarray:
        """The ends are joined by a ramp, so that they make no step."""
        count = self.samples.size
        size = 1 << int(1.1 * count + 10 * self.rate_hz).bit_length()
        ramp = np.linspace(self.samples[-1], self.samples[0], size - count)
        return np.fft.rfft(np.concatenate((self.samples, ramp)))

    def _envelope(self, hertz: float, half_band_hz: float) -> tuple[np.ndarray, float]:
        """The band's complex amplitude against `hertz`, and the time between its samples."""
        size = 2 * (self._spectrum.size - 1)
        spacing = self.rate_hz / size
        low, high = ((hertz + side * half_band_hz) / spacing for side in (-1, 1))
        lines = np.arange(math.ceil(low), min(int(high), size // 2) + 1)
        gains = np.cos(np.pi / 2 * (lines * spacing - hertz) / half_band_hz) ** 2
        count = 16 * math.ceil(_TICKS * half_band_hz / spacing / 16)
        tick_s = 1 / (count * spacing)
        times = np.arange(int(self.samples.size / self.rate_hz / tick_s) + 1) * tick_s
        envelope = np.fft.ifft(self._spectrum[lines] * gains, count)[: times.size]
        turning = np.exp(2j * np.pi * (lines[0] * spacing - hertz) * times)
        return envelope * turning * 2 * count / size, tick_s


def _thinned(recording: Recording, channel: int, segment: Segment, block: int) -> np.ndarray:
    samples = block_means(recording, channel, segment, block)
    return np.asarray(samples - samples[:1], np.float32)


def _agreeing(rows: np.ndarray) -> np.ndarray:
    """The row that is most like the others, whatever their sign, and those that follow it."""
    changes = rows[:, 4::4] - rows[:, :-4:4]
    changes = np.clip(changes, -300, 300)  # a transient must not outweigh the signals
    products = (changes @ changes.T).astype(float)
    norms = np.sqrt(products.diagonal()) + 1e-9
    likeness = products / np.outer(norms, norms)
    best = int(np.argmax(np.abs(likeness).sum(axis=1)))
    closest = np.delete(np.abs(likeness[best]), best).max(initial=0.0)
    follows = (likeness[best] > max(0.85 * closest, 0.1)) & (norms < 1.5 * norms[best])
    follows[best] = True
    return np.flatnonzero(follows)


def _lasts(envelope: np.ndarray, turn: float, sure: int) -> float:
    """Ticks until the envelope is half-way from its steady course to whatever follows."""
    near = envelope[: sure + 2 * _TICKS]
    astray = np.abs(near - near[0] * np.exp(1j * turn * np.arange(near.size)))
    astray = np.maximum.accumulate(astray)
    if near.size < sure + _TICKS:  # the segment ends
        return float(near.size - 1)
    half = min(astray[-1] / 2, 0.6 * abs(near[0]))
    return float(np.interp(half, astray, np.arange(near.size)))


@dataclass(frozen=True)
class Likeness:
    """A wave is followed by its carrier: the harmonic that shows its start and end best."""

    shape: str  # or "" for any plain one
    hertz: float  # of the carrier
    half_band_hz: float  # around the carrier, with no other harmonic in it
    share: float = 1.0  # the carrier's peak over the stimulus's amplitude
    others: tuple[tuple[float, float], ...] = ()  # frequency and size, over the carrier's

    @classmethod
    def plain(cls, hertz: float, shape: str = "") -> "Likeness":
        return cls(shape, hertz, min(0.9 * hertz, 0.2 * hertz + 3), _FUNDAMENTALS.get(shape, 1.0))

    @classmethod
    def of(cls, stimulus: Stimulus) -> "Likeness":
        if stimulus.waveform is None:
            return cls.plain(stimulus.frequency_hz, stimulus.shape)
        peaks = np.abs(np.fft.rfft(stimulus.waveform.samples))[1:] / len(stimulus.waveform.samples)
        carrier = int(np.flatnonzero(peaks >= 0.8 * peaks.max())[-1]) + 1
        orders = [
            int(k) + 1 for k in np.flatnonzero(peaks > 0.05 * peaks.max()) if k + 1 != carrier
        ]
        hertz, share = carrier * stimulus.frequency_hz, float(peaks[carrier - 1])
        clear_hz = min((abs(k - carrier) / carrier for k in orders), default=1.0) * hertz
        others = tuple((k / carrier, float(peaks[k - 1]) / share) for k in orders)
        half_band_hz = min(cls.plain(hertz).half_band_hz, max(0.88 * clear_hz, 0.2 * hertz))
        return cls(stimulus.shape, hertz, half_band_hz, share, others)

    def bursts(self, guide: Guide) -> list[Burst]:
        tones = guide.tones(self.hertz, self.half_band_hz)
        return [burst for burst in tones if self._shows(guide, burst)]

    def _shows(self, guide: Guide, burst: Burst) -> bool:
        part = guide.samples[guide.part(burst.start_s, burst.stop_s)]
        part = part[-round(max(20, 8 / burst.hertz) * guide.rate_hz) :]
        carrier = burst.hertz / guide.rate_hz
        if part.size * carrier < 2.5:
            return False
        lines, spacing = spectrum.amplitudes(spectrum.without_baseline(part))
        reach = round(0.7 / part.size / spacing)

        def size(ratio: float) -> float:
            at = round(ratio * carrier / spacing)
            return float(lines[max(at - reach, 0) : at + reach + 1].max(initial=0.0))

        own = size(1)
        if own < 0.5 * burst.peak_uv:
            return False
        if self.others:
            marked = [(r, s) for r, s in self.others if s > 0.25 and r * self.hertz < PASSED_HZ]
            return all(0.15 < size(ratio) / own / share < 5 for ratio, share in marked)
        # Anything much slower or faster, but for odd harmonics and hum, makes it another wave.
        ratios = np.arange(lines.size) * spacing / carrier
        width = 2.5 / (part.size * carrier)
        low, high = spectrum.mains_band(guide.rate_hz)
        foreign = (np.abs((ratios % 2) - 1) > min(width, 0.9)) & (ratios > width)
        foreign &= (ratios * carrier < low - 2 * spacing) | (ratios * carrier > high + 2 * spacing)
        if lines[foreign].max(initial=0.0) > 0.45 * own:
            return False
        if not self.shape or 3 * self.hertz > PASSED_HZ:
            return True
        third, filtered = size(3) / own, 3 * self.hertz > 12
        if self.shape == "square":
            return third > (0.06 if filtered else 0.19)
        return third < 0.19 and (self.shape == "sine" or filtered or third > 0.05)
