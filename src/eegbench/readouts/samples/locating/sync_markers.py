"""Finds a run's sync markers in a recording, by following the pitch of a few channels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eegbench.planning.sync_markers import MARK_S, TONE_S, TONES
from eegbench.readouts.samples.formats.model import Recording, Samples, Segment
from eegbench.record.entries import Marked

CENTRE_HZ, WIDTH_HZ, PEAK_HZ = 14.0, 7.5, 19.7  # of the filter; see `_gain`
RATE_HZ = 128.0  # of the track
_PIECE_S = 64.0  # read at a time
_OVERLAP_S = 0.5
_LAG = 2  # samples over which the phase advance is taken
_SMOOTH = np.hanning(11)[1:-1] / np.hanning(11).sum()
SCALES = (0.86, 1.16)  # recorded seconds for each true second
PITCH_ERROR = 0.025
LEAST_S = 0.05  # over which a tune must match
ENOUGH_CHANNELS = 3  # that show marks, after which no more are searched
_MOST_EXAMINED = 30  # markers, for missing samples
_PART_S = 3600.0
_MIDDLE = TONES // 2


@dataclass(frozen=True, eq=False)
class PitchTrack:
    start_s: float
    rate_hz: float
    analytic: NDArray[np.complex128]
    hertz: Samples  # NaN where there is no single tone

    def at(self, times_s: Samples) -> Samples:
        index = np.rint((times_s - self.start_s) * self.rate_hz).astype(np.intp)
        inside = (index >= 0) & (index < len(self.hertz))
        return np.where(inside, self.hertz[np.where(inside, index, 0)], np.nan)

    def tone(self, middle_s: float, half_s: float) -> tuple[float, float]:
        """The frequency and peak-to-peak size of a steady tone, from its phase."""
        first, last = (
            round((middle_s + d - self.start_s) * self.rate_hz) for d in (-half_s, half_s)
        )
        part = self.analytic[max(first, 0) : last + 1]
        slope = np.polyfit(np.arange(len(part)), np.unwrap(np.angle(part)), 1)[0]
        hertz = float(slope) * self.rate_hz / (2 * np.pi)
        return hertz, 2 * float(np.abs(part).mean()) / max(float(_gain(np.array(hertz))), 0.1)


def track_pitch(recording: Recording, channel: int, segment: Segment) -> PitchTrack:
    rate_hz = recording.channels[channel].rate_hz
    block = max(int(rate_hz / (2 * RATE_HZ)), 1)  # a mean over blocks thins fast recordings out
    samples = block_means(recording, channel, segment, block)
    start_s = segment.start_s + (block - 1) / 2 / rate_hz
    analytic, track_hz = _analytic(samples, rate_hz / block)
    return PitchTrack(start_s, track_hz, analytic, _hertz(analytic, track_hz))


def block_means(recording: Recording, channel: int, segment: Segment, block: int) -> Samples:
    """The mean of each `block` samples, read in bounded memory."""
    parts, rest = [], np.empty(0)
    for start_s in np.arange(segment.start_s, segment.stop_s, _PIECE_S):
        stop_s = min(start_s + _PIECE_S, segment.stop_s)
        rest = np.concatenate([rest, recording.samples(channel, float(start_s), float(stop_s))])
        whole = len(rest) // block * block
        # Adding the columns is several times quicker than taking the mean of many short rows.
        parts.append(reduce(np.add, rest[:whole].reshape(-1, block).T) / block)
        rest = rest[whole:]
    means = np.concatenate(parts) if parts else rest
    return means if np.isfinite(means).all() else np.nan_to_num(means)


def _gain(hertz: Samples) -> Samples:
    """A Gaussian times f². It is deaf to offset, drift and hum, and forgets even a 600 mV step
    within an eighth of a second, which no filter with a corner in its response does.
    """
    exponent = ((PEAK_HZ - CENTRE_HZ) ** 2 - (hertz - CENTRE_HZ) ** 2) / (2 * WIDTH_HZ**2)
    return (hertz / PEAK_HZ) ** 2 * np.exp(exponent)


def _analytic(samples: Samples, rate_hz: float) -> tuple[NDArray[np.complex128], float]:
    """The band's analytic signal at about RATE_HZ. The ends are held level, so make no step."""
    if len(samples) < rate_hz:
        return np.zeros(len(_SMOOTH) + _LAG, complex), RATE_HZ
    pad = round(_OVERLAP_S * rate_hz)
    size = 1 << int(np.ceil(np.log2(len(samples) + 2 * pad)))
    size = size // 4 * 3 if size // 4 * 3 >= len(samples) + 2 * pad else size
    padded = np.concatenate([samples, np.linspace(samples[-1], samples[0], size - len(samples))])
    thin = max(1, 1 << int(np.log2(max(rate_hz / RATE_HZ * 1.2, 1))))
    half = np.fft.rfft(padded)[: size // thin // 2 + 1]
    spectrum = np.concatenate([half[:-1], half[:0:-1].conj()])
    spectrum *= 2 * _gain(np.fft.fftfreq(len(spectrum), thin / rate_hz).astype(float)) / thin
    return np.fft.ifft(spectrum)[: len(samples) // thin], rate_hz / thin


def _hertz(analytic: NDArray[np.complex128], rate_hz: float) -> Samples:
    advance = np.zeros(len(analytic), complex)
    advance[_LAG // 2 : -_LAG // 2] = analytic[_LAG:] * analytic[:-_LAG].conj()
    for part in (advance.real, advance.imag):  # NumPy convolves real numbers far more quickly.
        part[:] = np.convolve(part, _SMOOTH, "same")
    power = np.convolve(np.abs(analytic) ** 2, _SMOOTH, "same")
    pure = np.abs(advance) > 0.97 * power + 1e-18
    hertz = np.zeros(len(analytic))
    hertz[pure] = np.angle(advance[pure]) * rate_hz / (2 * np.pi * _LAG) % (rate_hz / _LAG)
    return np.where(hertz > 1, hertz, np.nan)


@dataclass(frozen=True)
class FoundMark:
    mark: int  # its index in the journal
    time_s: float  # of its middle, in the recording
    scale: float
    gain: float  # recorded size over applied size


@dataclass(frozen=True)
class Survey:
    found_marks: tuple[FoundMark, ...]  # in order of time
    strangers: int  # tunes that are none of this run's
    tunes: tuple[tuple[int, float], ...] = ()  # the channel and time of any run's, on one channel

    @classmethod
    def joined(cls, surveys: Sequence["Survey"]) -> "Survey":
        """Of groups of channels. An open input may pick up a mark: the clearest one counts."""
        kept: list[FoundMark] = []
        for new in sorted((m for s in surveys for m in s.found_marks), key=lambda m: -m.gain):
            if not any(m.mark == new.mark and abs(m.time_s - new.time_s) < TONE_S for m in kept):
                kept.append(new)
        strangers = max((each.strangers for each in surveys), default=0)
        tunes = tuple(tune for each in surveys for tune in each.tunes)
        return cls(tuple(sorted(kept, key=lambda each: each.time_s)), strangers, tunes)

    @property
    def gain(self) -> float:
        return float(np.median([each.gain for each in self.found_marks] or 0.0))


def middle_s(mark: Marked) -> float:
    """The bench time that a found_mark refers to."""
    return (mark.edges_s[_MIDDLE] + mark.edges_s[_MIDDLE + 1]) / 2


def survey(recording: Recording, channels: Sequence[int], marks: Sequence[Marked]) -> Survey:
    """Channels are searched until a few have shown marks, so a bad one costs only time."""
    seen: dict[tuple[int, int], list[FoundMark]] = {}
    strangers, fruitful = 0, 0
    most: list[tuple[int, float]] = []
    for channel in _spread(channels):
        tracks = (track_pitch(recording, channel, part) for part in _parts(recording.segments))
        ours: list[FoundMark] = []
        tunes: list[tuple[int, float]] = []
        for track in tracks:
            times_s = _tune_like(track)
            tunes += [(channel, float(np.median(each))) for each in _clusters(times_s, track)]
            for index, mark in enumerate(marks):
                ours += _found_marks(index, mark, track, times_s)
        for each in ours:
            seen.setdefault(_same_place(each, seen), []).append(each)
        strangers = max(strangers, len(tunes) - len(ours))
        most = max(most, tunes, key=len)
        found = {mark for mark, _ in seen}
        fruitful += len(tunes) >= 2 and len(ours) >= len(found)
        if fruitful >= ENOUGH_CHANNELS or (fruitful >= 2 and len(found) == len(marks)):
            break
    merged = [_merged(group) for group in seen.values()]
    return Survey(tuple(sorted(merged, key=lambda each: each.time_s)), strangers, tuple(most))


def skipping_tunes(recording: Recording, seen: Survey, marks: Sequence[Marked]) -> list[float]:
    """The times of the sync markers that lack a single sample, if that happens throughout."""
    found = []
    for channel, time_s in seen.tunes[:_MOST_EXAMINED]:
        middles_s = time_s + TONE_S * np.arange(-_MIDDLE, _MIDDLE + 1)
        tones = (recording.samples(channel, at - 0.1, at + 0.1) for at in middles_s.tolist())
        found += [time_s] * any(map(_lacks_a_sample, tones))
    # One will do where the markers also lie closer together than their pitch says.
    steps_s = [
        (b.time_s - a.time_s, b.scale * (middle_s(marks[b.mark]) - middle_s(marks[a.mark])))
        for a, b in pairwise(seen.found_marks)
        if marks[a.mark].take == marks[b.mark].take
    ]
    held_s, due_s = np.sum([(0, 0), *(e for e in steps_s if abs(e[0] - e[1]) < 0.03 * e[1])], 0)
    short = due_s - held_s > max(0.035, 0.0015 * due_s)
    return found if short or len(found) > max(len(seen.tunes[:_MOST_EXAMINED]) / 5, 1) else []


def _lacks_a_sample(tone: Samples) -> bool:
    """Each sample of a sine follows from the two before it. Does putting one back restore that?"""
    if tone.size < 16:
        return False
    tone = tone - tone.mean()
    rows, sums = np.column_stack((tone[1:-1], np.ones(tone.size - 2))), tone[2:] + tone[:-2]
    usual = np.ones(sums.size, bool)
    for _ in range(2):
        factor, offset = np.linalg.lstsq(rows[usual], sums[usual])[0]
        misses = np.abs(sums - rows @ (factor, offset))
        usual = misses <= np.quantile(misses, 0.75)
    worst = int(np.argmax(misses))
    if (
        misses[worst] < 12 * np.median(misses) + 0.005 * np.ptp(tone)
        or not 3 <= worst < sums.size - 3
    ):
        return False
    if misses[worst + np.array([-3, -2, 2, 3])].max() > 0.15 * misses[worst]:
        return False  # the tone changes there
    for at in (worst + 1, worst + 2):
        restored = np.insert(
            tone[at - 2 : at + 2], 2, factor * tone[at - 1] - tone[at - 2] + offset
        )
        left = restored[2:] + restored[:-2] - factor * restored[1:-1] - offset
        if np.abs(left).max() < 0.25 * misses[worst]:
            return True
    return False


def _parts(segments: Sequence[Segment]) -> Iterator[Segment]:
    """Short enough to hold in memory. They overlap, so that each mark is whole in one."""
    for segment in segments:
        for start_s in np.arange(segment.start_s, segment.stop_s, _PART_S).tolist():
            yield Segment(start_s, min(start_s + _PART_S + 2 * MARK_S, segment.stop_s))


def _spread(channels: Sequence[int]) -> list[int]:
    """Neighbours tend to fail together, so take channels far apart first."""
    return [c for _, c in sorted(((i * 0.618 + 0.3) % 1, c) for i, c in enumerate(channels))]


def _tune_like(track: PitchTrack) -> Samples:
    """The times that could be the middle of a mark: a tone between two pairs of other tones."""
    times_s = track.start_s + np.flatnonzero(np.isfinite(track.hertz)) / track.rate_hz
    here = track.at(times_s)
    steady = np.abs(track.at(times_s + 0.015) / track.at(times_s - 0.015) - 1) < PITCH_ERROR
    times_s, here = times_s[steady], here[steady]
    keep = np.ones(len(times_s), bool)
    for side in (-1, 1):
        near = track.at(times_s + side * TONE_S)
        keep &= ~(np.abs(np.log(near / here)) < 0.07)
    return times_s[keep]


def _clusters(times_s: Samples, track: PitchTrack) -> list[Samples]:
    """Groups of times at which five different tones follow one another, one for each tune.

    One that an end of the track may have cut is left out, as it could be ours unrecognised.
    """
    stop_s = track.start_s + len(track.hertz) / track.rate_hz
    times_s = times_s[(times_s > track.start_s + MARK_S) & (times_s < stop_s - MARK_S)]
    pitches = np.log([track.at(times_s + k * TONE_S) for k in range(-_MIDDLE, _MIDDLE + 1)])
    times_s = times_s[(np.abs(np.diff(pitches, axis=0)) > 0.07).all(axis=0)]
    groups = np.split(times_s, np.flatnonzero(np.diff(times_s) > 3 * TONE_S) + 1)
    return [group for group in groups if len(group) >= 1.5 * LEAST_S * track.rate_hz]


def _found_marks(
    index: int, mark: Marked, track: PitchTrack, times_s: Samples
) -> Iterator[FoundMark]:
    edges_s = np.array(mark.edges_s) - middle_s(mark)
    centres_s = (edges_s[:-1] + edges_s[1:]) / 2
    scales = mark.tones_hz[_MIDDLE] / track.at(times_s)
    keep = (scales > SCALES[0]) & (scales < SCALES[1])
    for tone_hz, centre_s in zip(mark.tones_hz, centres_s, strict=True):
        times_s, scales = times_s[keep], scales[keep]
        keep = np.abs(track.at(times_s + scales * centre_s) * scales / tone_hz - 1) < PITCH_ERROR
    times_s, scales = times_s[keep], scales[keep]
    for group in np.split(np.arange(len(times_s)), np.flatnonzero(np.diff(times_s) > TONE_S) + 1):
        if len(group) < LEAST_S * track.rate_hz:
            continue
        time_s, scale = float(np.median(times_s[group])), float(np.median(scales[group]))
        hertz, sizes_uv = np.array([track.tone(time_s + scale * c, 0.05) for c in centres_s]).T
        fine = np.array(mark.tones_hz) / hertz
        if np.ptp(fine) < 2 * PITCH_ERROR:
            yield FoundMark(index, time_s, float(np.median(fine)), sizes_uv.max() / mark.input_uv)


def _same_place(new: FoundMark, seen: dict[tuple[int, int], list[FoundMark]]) -> tuple[int, int]:
    for key, group in seen.items():
        if key[0] == new.mark and abs(group[0].time_s - new.time_s) < TONE_S:
            return key
    return new.mark, len(seen)


def _merged(group: Sequence[FoundMark]) -> FoundMark:
    time_s, scale, gain = np.median([(s.time_s, s.scale, s.gain) for s in group], axis=0)
    return FoundMark(group[0].mark, float(time_s), float(scale), float(gain))
