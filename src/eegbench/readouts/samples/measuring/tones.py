"""The least-squares fit of a periodic signal, beside hum and a settling baseline."""

import cmath
from dataclasses import dataclass

import numpy as np

from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.flaws import Unmeasurable


@dataclass(frozen=True)
class Tone:
    """Frequencies are in cycles per sample. Phasors are peak µV, at the middle of the trace."""

    frequency: float
    phasors: dict[int, complex]  # by harmonic
    residual: Samples
    scatter_uv: float  # its rms
    noise_uv: float  # see spectrum.noise_in
    amplitude_error: float
    frequency_error: float
    hum: tuple[float, complex] | None = None  # the frequency and phasor of a line beside it
    frequency_shift: float = 0.0  # to this channel's own, where it was fitted at another's

    @property
    def amplitude(self) -> float:
        return abs(self.phasors[1])

    def crest(self) -> float:
        """The sample position of the fundamental's first maximum."""
        turns = cmath.phase(self.phasors[1]) / (2 * cmath.pi)
        return float(((self.residual.size - 1) / 2 - turns / self.frequency) % (1 / self.frequency))


def find_tone(
    samples: Samples, rate_hz: float, harmonics: tuple[int, ...], *, slow: bool = False
) -> Tone:
    """Fit the signal whose frequency is not known. Raises where there is none.

    A `slow` signal is known to lie below the mains band.
    """
    level = spectrum.without_baseline(samples)
    tone = fit_tone(level, rate_hz, _first_guess(level, rate_hz, slow), harmonics)
    cycles = tone.frequency * samples.size
    if tone.amplitude < (6 if samples.size >= 32 else 3) * tone.amplitude_error:
        raise Unmeasurable("no_signal")
    # A wandering baseline has its largest line at a few cycles, but as much beside it.
    if (
        cycles < 6
        and samples.size >= 32
        and tone.amplitude < 3 * tone.noise_uv * np.sqrt(50 / samples.size)
    ):
        raise Unmeasurable("no_signal")
    if cycles < 1.4:
        raise Unmeasurable("too_short")
    return tone


def fit_tone(
    level: Samples, rate_hz: float, frequency: float, harmonics: tuple[int, ...] = ()
) -> Tone:
    """Fit near a frequency, to samples that are already without their baseline."""
    count = level.size
    orders = resolved(frequency, harmonics, count)
    # Hum may sit on a harmonic in the mains band, which then says nothing of the frequency.
    pulls = [k * (k == 1 or not spectrum.is_mains(k * frequency, rate_hz)) for k in orders]
    tone = _refine(level, frequency, orders, None, pulls, rounds=1 if count >= 40 else 8)
    hum = spectrum.find_hum(tone.residual, rate_hz)
    if hum is not None:
        apart = {k: abs(spectrum.alias(k * tone.frequency) - hum) * count for k in orders}
        if apart[1] < 1.5 or min(apart.values()) < 0.8:
            hum = None  # the two cannot be told apart
    if hum is None and abs(tone.frequency - frequency) * count < _close_enough(orders):
        return tone
    return _refine(level, tone.frequency, orders, hum, pulls, rounds=8)


def lines_at(levels: Samples, frequencies: Samples) -> tuple[np.ndarray, Samples]:
    """For rows without their baseline: the phasors at known frequencies, and the residuals."""
    count = levels.shape[1]
    angles = 2 * np.pi * np.outer(frequencies, np.arange(count) - (count - 1) / 2)
    rows = spectrum.without_baseline(np.concatenate((np.cos(angles), -np.sin(angles))))
    normal = rows @ rows.T
    # At half the sampling rate one of a line's two phases does not show, and is left at zero.
    unseen = normal.diagonal() < 0.02 * count
    normal += np.diag(np.where(unseen, 0.5, 1e-12) * count)
    values = np.linalg.solve(normal, rows @ levels.T).T
    return values[:, : len(angles)] + 1j * values[:, len(angles) :], levels - values @ rows


def fitted_near(frequency: float, orders: list[int], count: int) -> int:
    """How many of a fit's parameters take from the noise beside its fundamental."""
    bins = frequency * count
    near = sum(abs(spectrum.alias(k * frequency) * count - bins) <= 12 for k in orders)
    return 2 * near + 1 + (len(spectrum.baseline_basis(count)) if bins < 14 else 0)


def _first_guess(level: Samples, rate_hz: float, slow: bool) -> float:
    count = level.size
    if count < 40:
        return _search(level)
    lines, spacing = spectrum.amplitudes(level)
    lines[: int(1 / (count * spacing))] = 0
    peak = int(np.argmax(lines))
    if spectrum.is_mains(peak * spacing, rate_hz):
        hum = fit_tone(level, rate_hz, spectrum.summit(lines, peak) * spacing, (2, 3))
        if (other := _under_hum(hum, rate_hz, slow)) is not None:
            return other
    return min(spectrum.summit(lines, peak) * spacing, 0.5 - 0.25 / count)


def _under_hum(hum: Tone, rate_hz: float, slow: bool) -> float | None:
    """The frequency of a signal under a line in the mains band, unless that line is the signal."""
    count = hum.residual.size
    lines, spacing = spectrum.amplitudes(hum.residual)
    peak = int(np.argmax(lines))
    frequency = spectrum.summit(lines, peak) * spacing
    if (
        lines[peak] < (0.02 if slow else 0.08) * hum.amplitude
        or spectrum.is_mains(frequency, rate_hz)
        or not spectrum.stands_out(lines, peak, count, 8.0)
        or not 1.4 < frequency * count < count / 2 - 1
    ):
        return None
    if slow or (frequency * count > 8 and hum.amplitude < spectrum.LARGEST_HUM_UV):
        return frequency
    # It may be the baseline's wander, or a stray line, unless it is nearly all that there is.
    tone = fit_tone(hum.residual, rate_hz, frequency, (3, 5, 7))
    alone = tone.frequency * count > 2.3 and tone.scatter_uv < 0.17 * tone.amplitude
    return frequency if alone else None


def _search(level: Samples) -> float:
    """The best of many fits, for traces so short that a spectrum overlaps its mirror image."""
    count = level.size
    trials = np.arange(1, count / 2 - 0.1, 0.05) / count
    angles = 2 * np.pi * np.outer(trials, np.arange(count) - (count - 1) / 2)
    rows = spectrum.without_baseline(np.stack((np.cos(angles), np.sin(angles))))
    return float(trials[np.argmax(((rows @ level) ** 2 / (rows**2).sum(axis=2)).sum(axis=0))])


def resolved(frequency: float, harmonics: tuple[int, ...], count: int) -> list[int]:
    """The harmonics that this many samples can tell from one another, aliased or not."""
    orders, taken = [1], [0.0, 0.5, spectrum.alias(frequency)]
    for order in harmonics:
        place = spectrum.alias(order * frequency)
        if count >= 8 * (len(orders) + 1) and min(abs(place - t) for t in taken) * count >= 1:
            orders.append(order)
            taken.append(place)
    return orders


def _refine(
    level: Samples,
    frequency: float,
    orders: list[int],
    hum: float | None,
    pulls: list[int],
    rounds: int,
) -> Tone:
    """Gauss-Newton steps on the frequencies; everything else is linear.

    `pulls` weights each harmonic's say in the frequency.
    """
    count, own = level.size, len(orders)
    time = 2 * np.pi * (np.arange(count) - (count - 1) / 2)
    for _ in range(rounds):
        turning = np.exp(1j * frequency * time)
        waves = [turning**order if order > 1 else turning for order in orders]
        lines = np.array(waves if hum is None else [*waves, np.exp(1j * hum * time)])
        rows = spectrum.without_baseline(np.concatenate((lines.real, -lines.imag)))
        values, inverse = _solve(rows, level)
        phasors = values[: len(lines)] + 1j * values[len(lines) :]
        slopes = [-(phasors[:own] * np.array(pulls) @ lines[:own]).imag]
        if hum is not None:
            slopes.append(-(phasors[-1] * lines[-1]).imag)
        rows = np.concatenate((rows, spectrum.without_baseline(np.array(slopes) * time / count)))
        values, inverse = _solve(rows, level)
        shifts = values[2 * len(lines) :].clip(-0.3, 0.3)  # in cycles over the trace
        frequency = min(max(frequency + float(shifts[0]) / count, 0.5 / count), 0.5 - 0.1 / count)
        if hum is not None:
            hum += float(shifts[-1]) / count
        moved = np.abs(shifts * phasors[[0] + [-1] * (hum is not None)])
        if moved.max() < _close_enough(orders) * abs(phasors[0]):
            break
    size = len(lines)
    phasors = values[:size] + 1j * values[size : 2 * size]
    residual = level - values @ rows
    fitted = fitted_near(frequency, orders, count)
    noise = float(spectrum.noise_in(spectrum.power(residual), count, frequency, fitted))
    angle = np.angle(phasors[0])
    along = np.zeros(len(rows))
    along[[0, size]] = np.cos(angle), np.sin(angle)
    return Tone(
        float(frequency),
        dict(zip(orders, phasors.tolist(), strict=False)),
        residual,
        float(np.sqrt(residual @ residual / count)),
        noise,
        noise * float(np.sqrt(abs(along @ inverse @ along))),
        noise * float(np.sqrt(abs(inverse[2 * size, 2 * size]))) / count,
        None if hum is None else (float(hum), complex(phasors[-1])),
    )


def _close_enough(orders: list[int]) -> float:
    """A last step, in cycles over the trace, that the linear terms of the fit make up for."""
    return min(0.004, 0.03 / max(orders))


def _solve(rows: Samples, level: Samples) -> tuple[Samples, Samples]:
    normal = rows @ rows.T
    normal.reshape(-1)[:: len(rows) + 1] += 1e-12 * (normal.diagonal() + level.size)
    inverse = np.asarray(np.linalg.inv(normal), float)
    return inverse @ (rows @ level), inverse
