"""Square waves behind low-pass filters that SciPy designs at random."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

RIPPLE_DB = 0.05
POINTS = 4096  # in one period


@dataclass(frozen=True)
class LowPass:
    name: str
    response: object  # of frequencies in Hz, 1 at zero

    def __repr__(self):
        return self.name

    def square(self, amplifier, size, hertz, seconds, rng):
        """Through this and the amplifier's own filters, from the wave's Fourier series."""
        odd = np.arange(1, POINTS // 2, 2)
        lines = np.zeros(POINTS // 2 + 1, complex)
        gains = self.response(odd * hertz) * amplifier.response(odd * hertz)
        lines[odd] = size * gains * POINTS / (1j * np.pi * odd)
        turns = hertz * amplifier.times(seconds) + rng.random()
        wave = np.interp(turns, np.arange(POINTS) / POINTS, np.fft.irfft(lines), period=1)
        return amplifier.record(wave, rng)


def random_low_pass(rng, rate):
    """From 30 Hz up. A digital one runs at the export's rate, or faster before decimation."""
    cut = min(rng.choice([30, 35, 70, rng.uniform(30, 100)]), 0.4 * rate)
    clock = rate * rng.choice([1, 1, 2, 8])
    name, response = (_fir if rng.random() < 0.4 else _iir)(rng, cut, clock)
    at_zero = response(np.zeros(1)).real
    return LowPass(f"{name}, {cut:.0f} Hz", lambda hertz: response(hertz) / at_zero)


def _iir(rng, cut, clock):
    family = rng.choice(["butter", "bessel_mag", "cheby1", "cheby2", "ellip"])
    order = int(rng.integers(1 if family == "butter" else 2, 9))
    edge = min(1.6 * cut, 0.48 * clock) if family == "cheby2" else cut
    order = max(order, 5) if family == "cheby2" else order  # or it would cut far lower
    shape = {"rp": rng.uniform(0.01, RIPPLE_DB), "rs": rng.uniform(40, 60), "ftype": family}
    design = {"btype": "low", "output": "zpk", **shape}
    if rng.random() < 0.4:
        analogue = signal.iirfilter(order, edge, analog=True, **design)
        pole = rng.choice([150, 1000])  # of the amplifier before it
        return (
            f"analogue {family} {order}",
            lambda hertz: signal.freqs_zpk(*analogue, hertz)[1] / (1 + 1j * hertz / pole),
        )
    digital, both_ways = signal.iirfilter(order, edge, fs=clock, **design), rng.random() < 0.2
    if both_ways:  # which doubles the ripple
        digital = signal.iirfilter(order, edge, fs=clock, **design | {"rp": shape["rp"] / 2})

    def response(hertz):
        gain = signal.freqz_zpk(*digital, hertz, fs=clock)[1] * (hertz < clock / 2)
        return np.abs(gain) ** 2 if both_ways else gain

    return f"{'zero-phase' if both_ways else 'digital'} {family} {order}", response


def _fir(rng, cut, clock):
    while True:
        seconds = np.exp(rng.uniform(np.log(2 / cut), np.log(0.5)))
        count = 2 * int(min(seconds * clock, 400) / 2 + 2) + 1
        kind = rng.choice(["hamming", "hann", "blackman", "kaiser", "minimum-phase", "remez"])
        if kind == "remez":
            width = min(rng.uniform(2.6, 3.6) * clock / count, cut)
            stop = min(cut + width, 0.49 * clock)
            taps = signal.remez(count, [0, cut, stop, clock / 2], [1, 0], fs=clock, maxiter=100)
        else:
            window = {"kaiser": ("kaiser", rng.uniform(4, 9)), "minimum-phase": "hamming"}
            taps = signal.firwin(count, cut, window=window.get(kind, kind), fs=clock)
        if kind == "minimum-phase":
            taps = signal.minimum_phase(taps, half=False)
        band = np.abs(signal.freqz(taps, 1, np.linspace(0, 0.6 * cut, 60), fs=clock)[1])
        if 20 * np.log10((band / np.minimum.accumulate(band)).max()) <= RIPPLE_DB:
            return (
                f"{kind} FIR of {count / clock:.2f} s",
                lambda hertz, taps=taps: (
                    signal.freqz(taps, 1, hertz, fs=clock)[1] * (hertz < clock / 2)
                ),
            )
