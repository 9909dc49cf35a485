"""A sine's harmonics, all else that lies beside it, and its phase: THD, SINAD and delay.

The harmonics are fitted by least squares, less the noise's share, and THD is an upper bound
where they are lost in noise. A small harmonic from the fourth up that lies on the mains counts
only in the uncertainty, unless another is as large. SINAD comes from the residual of that fit
with its harmonics, and the delay from the fitted phases.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum, tones
from eegbench.readouts.samples.measuring.flaws import Unmeasurable
from eegbench.readouts.samples.measuring.sine import SineFit

HARMONICS = tuple(range(2, 10))
FINEST = 1e-8  # of the fundamental: below this, the fit's own arithmetic shows


@dataclass(frozen=True)
class Lines:
    """The fundamental and its harmonics, as peak phasors at the middle of the trace."""

    trace: Trace
    frequency: float  # in cycles per sample
    phasors: dict[int, complex]
    errors: dict[int, float]  # the standard uncertainty of either part of each phasor
    rest: Reading  # the rms of all that they and the baseline leave

    @property
    def amplitude(self) -> float:
        return abs(self.phasors[1])

    def is_like(self, other: "Lines") -> bool:
        """Whether it has the other's frequency, and nearly as little noise beside it."""
        same = abs(self.frequency - other.frequency) * self.trace.samples_uv.size < 0.01
        return same and self.errors[1] / self.amplitude < 3 * other.errors[1] / other.amplitude

    def thd(self) -> Reading:
        """In per cent of the fundamental, without the share that the noise has in each line."""
        powers = {k: abs(each) ** 2 for k, each in self.phasors.items() if k > 1}
        if not powers or self.frequency > 0.25:
            raise Unmeasurable("too_slow")
        hummed = sum(powers.pop(k) for k in self._hummed())
        variances = np.array([self.errors[k] ** 2 for k in powers])
        power = sum(powers.values()) - 2 * float(variances.sum())
        by_chance = 2 * math.sqrt(variances @ variances)
        scale = 100 / self.amplitude
        lost = power < 4 * by_chance
        size = math.sqrt(max(power, 0) + 3 * by_chance * lost)
        scatter = math.sqrt(variances @ np.array([*powers.values()]) / (sum(powers.values()) or 1))
        doubt = (math.sqrt(size**2 + hummed) - size) / 2
        return Reading(scale * size, scale * scatter, scale * doubt, upper_bound=lost)

    def _hummed(self) -> list[int]:
        """High harmonics on the mains, which count only where another harmonic is as large."""
        count, rate_hz = self.trace.samples_uv.size, self.trace.rate_hz * self.trace.time_scale
        on_mains = [
            k
            for k in self.phasors
            if k > 3 and spectrum.on_mains(spectrum.alias(k * self.frequency), rate_hz, count)
        ]
        others = [abs(each) for k, each in self.phasors.items() if k > 1 and k not in on_mains]
        least = max(others, default=math.inf)
        return [k for k in on_mains if least < abs(self.phasors[k]) < spectrum.LARGEST_HUM_UV]

    def sinad(self) -> Reading:
        """The fundamental over all else but the baseline, in dB. Hum counts as noise."""
        harmonics = sum(abs(each) ** 2 for k, each in self.phasors.items() if k > 1) / 2
        rest = self.rest.value or 0.0
        power = max(rest**2 + harmonics, (FINEST * self.amplitude) ** 2)
        of_lines = sum((abs(p) * self.errors[k]) ** 2 for k, p in self.phasors.items() if k > 1)
        relative = math.hypot(
            math.sqrt((2 * rest * self.rest.noise) ** 2 + of_lines) / power,
            2 * self.errors[1] / self.amplitude,
        )
        return Reading(10 * math.log10(self.amplitude**2 / 2 / power), 10 / math.log(10) * relative)

    def delay_behind(self, other: "Lines") -> Reading:
        """In ms, within half a period either way. Both traces must start at the same moment."""
        own_hz, other_hz = (each.frequency * each.trace.rate_hz for each in (self, other))
        own_s, other_s = (
            (e.trace.samples_uv.size - 1) / 2 / e.trace.rate_hz for e in (self, other)
        )
        if abs(own_hz - other_hz) * own_s > 0.1:
            raise Unmeasurable("no_reference")
        turned = other.phasors[1] * cmath.exp(2j * math.pi * other_hz * (own_s - other_s))
        ms_per_radian = 1e3 / (2 * math.pi * own_hz * self.trace.time_scale)
        scatter = math.hypot(*(each.errors[1] / each.amplitude for each in (self, other)))
        if np.array_equal(self.trace.samples_uv, other.trace.samples_uv):
            return Reading(0.0)
        angle = cmath.phase(turned / self.phasors[1])
        return Reading(angle * ms_per_radian, scatter * ms_per_radian)


def lines_of(traces: Sequence[Trace], sines: Sequence[SineFit]) -> list[Lines]:
    """Of equally long traces. Those that share a frequency are fitted together."""
    count, found = traces[0].samples_uv.size, dict[int, Lines]()
    frequencies = [s.frequency_hz / t.rate_hz for t, s in zip(traces, sines, strict=True)]
    while pending := [at for at in range(len(traces)) if at not in found]:
        frequency = frequencies[pending[0]]
        group = [at for at in pending if abs(frequencies[at] - frequency) * count < 2e-4]
        found |= zip(group, _fitted([traces[at] for at in group], frequency), strict=True)
    return [found[at] for at in range(len(traces))]


def _fitted(traces: Sequence[Trace], frequency: float) -> list[Lines]:
    count = traces[0].samples_uv.size
    orders, rows, inverse = _basis(frequency, count)
    levels = spectrum.without_baseline(np.array([each.samples_uv for each in traces]))
    values = levels @ rows.T @ inverse
    levels -= values @ rows
    powers, size = spectrum.power(levels), len(orders)
    phasors = values[:, :size] + 1j * values[:, size + 1 : 2 * size + 1]
    spread = np.sqrt((inverse.diagonal()[:size] + inverse.diagonal()[size + 1 : -1]) / 2)
    errors = spread * np.transpose([
        spectrum.noise_in(powers, count, k * frequency, _fitted_beside(k, orders, frequency, count))
        for k in orders
    ])  # fmt: skip
    # The harmonics' own parameters keep their share of the noise, which SINAD counts with them.
    freedom = max(count - len(spectrum.baseline_basis(count)) - 4, 1)
    rests = np.sqrt(np.einsum("ij,ij->i", levels, levels) / freedom)
    shares = np.sqrt(np.einsum("ij,ij->i", powers, powers) / 8) / (powers.sum(axis=1) + 1e-300)
    return [
        Lines(
            trace,
            frequency,
            dict(zip(orders, phasors[row].tolist(), strict=True)),
            dict(zip(orders, (errors[row] + FINEST * abs(phasors[row, 0])).tolist(), strict=True)),
            Reading(float(rests[row]), float(rests[row] * shares[row])),
        )
        for row, trace in enumerate(traces)
    ]


def _fitted_beside(order: int, orders: list[int], frequency: float, count: int) -> int:
    places = [spectrum.alias(k * frequency) * count for k in orders]
    own = spectrum.alias(order * frequency) * count
    return 2 * sum(abs(each - own) <= 12 for each in places) + 6 * (own < 14)


@lru_cache(maxsize=1)
def _basis(frequency: float, count: int) -> tuple[list[int], Samples, Samples]:
    """The harmonics, and a line that takes up a small error of the fundamental's frequency."""
    orders = tones.resolved(frequency, HARMONICS, count)
    time = np.arange(count) - (count - 1) / 2
    lines = np.cumprod(np.tile(np.exp(2j * np.pi * frequency * time), (orders[-1], 1)), axis=0)
    lines = np.vstack((lines[np.array(orders) - 1], lines[0] * time / count))
    rows = spectrum.without_baseline(np.concatenate((lines.real, -lines.imag)))
    normal = rows @ rows.T + 1e-12 * count * np.eye(len(rows))
    return orders, rows, np.asarray(np.linalg.inv(normal), float)
