"""Follows the pitch of a channel within the marks' band."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegbench.readouts.samples.formats.model import Recording, Samples, Segment

CENTRE_HZ, WIDTH_HZ, PEAK_HZ = 14.0, 7.5, 19.7  # of the filter; see `_gain`
RATE_HZ = 128.0  # of the track
_PIECE_S = 64.0  # read at a time
_OVERLAP_S = 0.5
_LAG = 2  # samples over which the phase advance is taken
_SMOOTH = np.hanning(11)[1:-1] / np.hanning(11).sum()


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
    samples = _thinned(recording, channel, segment, block)
    start_s = segment.start_s + (block - 1) / 2 / rate_hz
    analytic, track_hz = _analytic(samples, rate_hz / block)
    return PitchTrack(start_s, track_hz, analytic, _hertz(analytic, track_hz))


def _thinned(recording: Recording, channel: int, segment: Segment, block: int) -> Samples:
    parts, rest = [], np.empty(0)
    for start_s in np.arange(segment.start_s, segment.stop_s, _PIECE_S):
        stop_s = min(start_s + _PIECE_S, segment.stop_s)
        rest = np.concatenate([rest, recording.samples(channel, float(start_s), float(stop_s))])
        whole = len(rest) // block * block
        parts.append(rest[:whole].reshape(-1, block).mean(axis=1))
        rest = rest[whole:]
    return np.nan_to_num(np.concatenate(parts)) if parts else rest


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
    advance = np.convolve(advance, _SMOOTH, "same")
    power = np.convolve(np.abs(analytic) ** 2, _SMOOTH, "same")
    pure = np.abs(advance) > 0.97 * power + 1e-18
    hertz = np.angle(advance) * rate_hz / (2 * np.pi * _LAG) % (rate_hz / _LAG)
    return np.where(pure & (hertz > 1), hertz, np.nan)
