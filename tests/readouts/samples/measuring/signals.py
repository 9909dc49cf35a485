"""Test signals through exact analogue filters, or digital ones at the export rate."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from eegbench.readouts.reading import Trace


@dataclass(frozen=True)
class Amplifier:
    rate: float = 256.0
    time_constant: float | None = 1.0
    high_order: int = 1
    low_pass: float | None = 70.0
    low_order: int = 2
    damping: float | None = None  # of a second-order low-pass that is not Butterworth's
    bandwidth: float | None = None  # a further first-order low-pass
    notch: float | None = None
    kind: str = "analogue"  # or "iir" or "fir", which run at the export rate
    noise: float = 0.3
    hum: float = 0.0  # peak
    hum_hz: float = 50.0
    offset: float = 40.0
    settling: float = 0.0  # µV at the start
    step: float = 0.0

    def filters(self):
        """Zeros, poles and gain."""
        zeros, poles, gain = [], [], 1.0
        if self.time_constant:
            zeros += [0.0] * self.high_order
            poles += list(signal.buttap(self.high_order)[1] / self.time_constant)
        if self.low_pass:
            corner = 2 * np.pi * self.low_pass
            pair = self.damping and list(np.roots([1, 2 * self.damping, 1]) * corner)
            poles += pair or list(signal.buttap(self.low_order)[1] * corner)
            gain = corner**self.low_order
        if self.bandwidth:
            poles.append(-2 * np.pi * self.bandwidth)
            gain *= 2 * np.pi * self.bandwidth
        if self.notch:
            zeros += list(np.roots([1, 0, 1]) * 2 * np.pi * self.notch)
            poles += list(np.roots([1, 0.1, 1]) * 2 * np.pi * self.notch)
        return np.array(zeros), np.array(poles, complex), gain

    def response(self, frequency):
        zeros, poles, gain = self.filters()
        s = 2j * np.pi * np.asarray(frequency)[..., None]
        return gain * np.prod(s - zeros, axis=-1) / np.prod(s - poles, axis=-1)

    def times(self, seconds):
        return np.arange(round(seconds * self.rate)) / self.rate

    def record(self, clean, rng):
        time = np.arange(clean.size) / self.rate
        noise = rng.normal(size=clean.size + 200)
        if self.low_pass and self.low_pass < 0.45 * self.rate:
            noise = signal.lfilter(*signal.butter(2, self.low_pass, fs=self.rate), noise)
        samples = clean + self.offset + self.noise * noise[200:] / noise.std()
        samples += self.hum * np.sin(2 * np.pi * (self.hum_hz * time + rng.random()))
        samples += self.settling * np.exp(-time / (self.time_constant or 1.0))
        if self.step:
            samples = np.round(samples / self.step) * self.step
        return Trace(samples, self.rate, self.step)

    def sine(self, size, frequency, seconds, rng):
        """`size` is as recorded."""
        turns = frequency * self.times(seconds) + rng.random()
        return self.record(size / 2 * np.sin(2 * np.pi * turns), rng)

    def square(self, size, frequency, seconds, rng):
        if self.kind != "analogue":
            return self.record(size * self._digital(frequency, seconds, rng.random()), rng)
        turns = 2 * (frequency * self.times(seconds) + rng.random())
        since, sign = turns % 1 / (2 * frequency), 1 - 2 * (np.floor(turns) % 2)
        return self.record(size * sign * self.after_edge(since, 0.5 / frequency), rng)

    def after_edge(self, since, half):
        """The steady response to a square of height 1, in closed form by partial fractions."""
        zeros, poles, gain = self.filters()
        wave = np.full(since.shape, 0.0 if self.time_constant else 0.5, complex)
        for index, pole in enumerate(poles):
            residue = gain * np.prod(pole - zeros) / np.prod(pole - np.delete(poles, index)) / pole
            wave += residue * np.exp(pole * since) / (1 + np.exp(pole * half))
        return wave.real

    def _digital(self, frequency, seconds, phase):
        lead = 8 * (self.time_constant or 0.1) + 1
        wave = 0.5 - np.floor(2 * (frequency * self.times(seconds + lead) + phase)) % 2
        if self.time_constant:
            corner = 1 / (2 * np.pi * self.time_constant)
            wave = signal.lfilter(
                *signal.butter(self.high_order, corner, "high", fs=self.rate), wave
            )
        if self.low_pass and self.low_pass < 0.48 * self.rate:
            if self.kind == "fir":
                taps = 2 * round(1.5 * self.rate / self.low_pass) + 1
                wave = signal.lfilter(signal.firwin(taps, self.low_pass, fs=self.rate), 1, wave)
            else:
                wave = signal.lfilter(
                    *signal.butter(self.low_order, self.low_pass, fs=self.rate), wave
                )
        return wave[-round(seconds * self.rate) :]

    def eeg7(self, scale, frequency, seconds, rng, harmonics=None):
        """`scale` is the full scale, negative for the inverted wave."""
        turns = frequency * self.times(seconds) + rng.random()
        wave = sum(
            (size * self.response(k * frequency) * np.exp(2j * np.pi * k * turns)).imag
            for k, size in (harmonics or EEG7).items()
        )
        return self.record(scale * wave, rng)


EEG7 = {1: 0.125, 4: 0.100, 8: 0.125, 20: 0.050}


def eeg7_points(amplifier, scale, frequency):
    """The times and levels of points 0 to 39, by a dense search of the filtered formula."""
    phase = np.arange(40_000) / 40_000
    wave = scale * sum(
        (size * amplifier.response(k * frequency) * np.exp(2j * np.pi * k * phase)).imag
        for k, size in EEG7.items()
    )
    slope = np.roll(wave, -1) - wave
    turns = np.flatnonzero(slope * np.roll(slope, 1) < 0)
    # Point 1 is the unfiltered wave's maximum, which the filters delay.
    delay = -np.angle(amplifier.response(20 * frequency)) / (40 * np.pi)
    peaks = turns[slope[turns] < 0]
    first = peaks[np.argmin(np.abs(phase[peaks] - _HIGHEST - delay))]
    turns = np.roll(turns, 1 - list(turns).index(first))
    return (phase[turns] - phase[turns[0]]) % 1 / frequency, wave[turns]


_PHASE = np.arange(4000) / 4000
_HIGHEST = _PHASE[np.argmax(sum(s * np.sin(2 * np.pi * k * _PHASE) for k, s in EEG7.items()))]
