"""Noise by its spectrum: its size and density within a band, and the mains pick-up in it.

A band is cut from the trace's cosine transform, so it has sheer sides and no time to settle.

Drift and strong lines outside the band are first fitted and removed. The mains pick-up is
fitted by least squares, and is an upper bound if it is under 5 standard uncertainties.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import noise, spectrum, tones
from eegbench.readouts.samples.measuring.flaws import Unmeasurable

Band = tuple[float, float]  # in Hz
FEWEST_TERMS = 8  # of the transform, that a band must hold
HIGHEST_DEGREE = 5  # of the polynomial that stands for the drift below a band
STANDS_OUT = 60  # times the median power beside it, which noise alone hardly ever reaches
MAINS_OFF = 0.02  # how far the mains may be from 50 or 60 Hz, as the EUT's clock shows it
MOST_LINES = 8  # outside a band, that are taken out
HUM_HARMONICS = (2, 3, 5, 7)


def band_of(part: str) -> Band | None:
    """From a measurand's part."""
    low, _, high = part.partition(" to ")
    return (float(low), float(high)) if part else None


@dataclass(frozen=True)
class Noise:
    """A trace with no stimulus. Without a band, its span and rms are those of the samples."""

    trace: Trace
    band: Band | None = None

    def span(self) -> Reading:
        if self.band is None:
            return noise.noise_span(self.trace)
        from scipy.fft import idct

        terms = np.zeros(self.trace.samples_uv.size)
        terms[self._inside] = self._terms[0][self._inside]
        within = idct(terms, norm="ortho") + self._hum_inside
        found = noise.noise_span(replace(self.trace, samples_uv=within, step_uv=0.0))
        return self._or_bound(replace(found, points=()), self.trace.step_uv)

    def rms(self) -> Reading:
        size, scatter = self._without_hum
        if self.band is None:
            whole = float(self.trace.samples_uv.std())
        else:
            whole = math.hypot(size, float(np.std(self._hum_inside)))
        return self._or_bound(Reading(whole, scatter), self.trace.step_uv / 2)

    def density(self) -> Reading:
        """In nV/√Hz: the root of the mean power density, without the lines of the mains."""
        hertz = (self._inside.stop - self._inside.start) * self._spacing_hz
        size, scatter = (1e3 * each / math.sqrt(hertz) for each in self._without_hum)
        least = 1e3 * self.trace.step_uv / 2 / math.sqrt(hertz)
        return self._or_bound(Reading(size, scatter), least)

    def pickup(self) -> Reading:
        """The peak-to-peak size of the larger line near 50 or 60 Hz, or a bound on it."""
        level = spectrum.without_baseline(self.trace.samples_uv)
        lines, spacing = spectrum.amplitudes(level)
        near = self._near_mains(np.arange(lines.size) * spacing * self._rate_hz)
        if level.size < 40 or not near.any():
            raise Unmeasurable("too_short" if level.size < 40 else "too_slow")
        frequency = spectrum.summit(lines, int(np.argmax(lines * near))) * spacing
        tone = tones.fit_tone(level, self.trace.rate_hz, frequency)
        size, scatter = 2 * tone.amplitude, 2 * tone.amplitude_error
        lost = size <= 5 * scatter
        found = Reading(size + 2 * scatter * lost, scatter, upper_bound=lost)
        return self._or_bound(found, self.trace.step_uv)

    def _or_bound(self, reading: Reading, least: float) -> Reading:
        """Noise that hardly moves the converter does not show, and may be as large as `least`."""
        if self.trace.step_uv and np.ptp(self.trace.samples_uv) < 2.5 * self.trace.step_uv:
            return replace(reading, value=max(reading.value or 0.0, least), upper_bound=True)
        return reading

    @property
    def _rate_hz(self) -> float:
        return self.trace.rate_hz * self.trace.time_scale

    @property
    def _spacing_hz(self) -> float:
        return self._rate_hz / 2 / self.trace.samples_uv.size

    def _near_mains(self, hertz: Samples) -> np.ndarray:
        reach = 4 * self._spacing_hz
        fifty, sixty = (np.abs(hertz - mains) < MAINS_OFF * mains + reach for mains in (50, 60))
        return np.asarray(fifty | sixty)

    @cached_property
    def _inside(self) -> slice:
        """The band's terms. The first term is the offset, which is no noise."""
        count = self.trace.samples_uv.size
        if self.band is None:
            return slice(1, count)
        if self.band[1] > self.trace.rate_hz / 2 * (1 + 1e-6):
            raise Unmeasurable("too_slow")
        low, high = (round(each / self._spacing_hz) for each in self.band)
        if min(high + 1, count) - max(low, 1) < FEWEST_TERMS:
            raise Unmeasurable("too_short")
        return slice(max(low, 1), min(high + 1, count))

    @cached_property
    def _with_hum(self) -> tuple[Samples, float | None]:
        """The transform, and the frequency of a line of the mains that stands out in it."""
        terms = self._transformed(self.trace.samples_uv)
        low, high = (round(2 * terms.size * end) for end in spectrum.mains_band(self.trace.rate_hz))
        powers = terms[low:high] ** 2
        if powers.size < 16 or powers.max() <= STANDS_OUT * spectrum.median(powers):
            return terms, None
        frequency = (low + int(np.argmax(powers))) / (2 * terms.size)
        hummed = self._near_mains(np.array([frequency * self._rate_hz]))[0]
        return terms, frequency if hummed else None

    @cached_property
    def _terms(self) -> tuple[Samples, dict[float, complex]]:
        """The transform, and the hum that it is without.

        Drift and strong lines outside the band are taken out too. They would leak into it from
        the ends of the trace.
        """
        level, (terms, frequency), hum = self.trace.samples_uv, self._with_hum, {}
        if frequency:
            plain = spectrum.without_baseline(level)
            frequency = spectrum.find_hum(plain, self.trace.rate_hz) or frequency
            tone = tones.fit_tone(plain, self.trace.rate_hz, frequency, HUM_HARMONICS)
            hum = {
                order * tone.frequency: phasor
                for order, phasor in tone.phasors.items()
                if order == 1 or abs(phasor) > 5 * tone.amplitude_error
            }
            terms = self._transformed(level := level - _wave(hum, level.size))
        for _ in range(MOST_LINES if self.band else 0):
            if (line := self._line_outside(level, terms)) is None:
                break
            terms = self._transformed(level := level - line)
        return terms, hum

    def _line_outside(self, level: Samples, terms: Samples) -> Samples | float | None:
        """The strongest, if it is as large as the noise in the band."""
        plain, count, inside = spectrum.without_baseline(level), level.size, self._inside
        lines, spacing = spectrum.amplitudes(plain)
        places = 2 * count * spacing * np.arange(lines.size)  # among the terms
        outside = (places > 8) & ((places < inside.start - 4) | (places > inside.stop + 4))
        peak = int(np.argmax(lines * outside))
        strong = outside[peak] and lines[peak] ** 2 > terms[inside] @ terms[inside] / count
        summit = lines[peak] == lines[max(peak - 1, 0) : peak + 2].max()
        if not (strong and summit and spectrum.stands_out(lines, peak, count, 8.0)):
            return None
        tone = tones.fit_tone(plain, self.trace.rate_hz, spectrum.summit(lines, peak) * spacing)
        return _wave({tone.frequency: tone.phasors[1]}, count)

    def _transformed(self, level: Samples) -> Samples:
        from scipy.fft import dct

        if degree := min(self._inside.start // 2, HIGHEST_DEGREE):
            drift = _polynomials(level.size, degree)
            level = level - drift @ level @ drift
        return np.asarray(dct(level, norm="ortho"))

    @cached_property
    def _hum_inside(self) -> Samples | float:
        count, inside = self.trace.samples_uv.size, self._inside
        lines = {
            frequency: phasor
            for frequency, phasor in self._terms[1].items()
            if inside.start - 1 <= 2 * count * spectrum.alias(frequency) <= inside.stop
        }
        return _wave(lines, count)

    @cached_property
    def _without_hum(self) -> tuple[float, float]:
        """The rms in the band, and how it varies from one recording to the next."""
        if self.band is None and (frequency := self._with_hum[1]):
            return self._beside_the_lines(frequency)
        powers = self._terms[0][self._inside] ** 2
        total = float(powers.sum())
        size = math.sqrt(total / self.trace.samples_uv.size)
        share = math.sqrt(powers @ powers / 6) / total if total else 0.0
        return size, size * max(share, 1 / math.sqrt(2 * powers.size))

    def _beside_the_lines(self, frequency: float) -> tuple[float, float]:
        """The same for the whole spectrum, ten times quicker than by a fit to the hum.

        Behind a Hann window each line is narrow, and the noise beside it can take its place.
        """
        samples, count = self.trace.samples_uv, self.trace.samples_uv.size
        window = spectrum.hann(count)
        level = samples - np.average(samples, weights=window)
        powers = spectrum.power(level * window) * count / (window @ window)
        for order in (1, *HUM_HARMONICS):
            at, reach = round(spectrum.alias(order * frequency) * count), min(count // 100 + 4, 40)
            around = powers[max(at - 3 * reach, 0) : at + 3 * reach]
            usual, line = spectrum.median(around), powers[max(at - reach, 0) : at + reach]
            if line.max() > STANDS_OUT / 2 * usual:
                line[:] = float(np.quantile(around, 1 / 3)) / math.log(2)
        size = math.sqrt(float(powers.mean()))
        return size, size * math.sqrt(powers @ powers) / 2 / float(powers.sum())


@lru_cache(maxsize=2)
def _polynomials(count: int, degree: int) -> Samples:
    """Orthonormal rows."""
    return np.ascontiguousarray(np.linalg.qr(legvander(np.linspace(-1, 1, count), degree))[0].T)


def _wave(lines: dict[float, complex], count: int) -> Samples | float:
    time = 2 * np.pi * (np.arange(count) - (count - 1) / 2)
    return sum((abs(each) * np.cos(f * time + np.angle(each)) for f, each in lines.items()), 0.0)
