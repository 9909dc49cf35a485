"""EEG-7 of R 50.2.087: its numbered points, the sizes between them, and its shape.

The periods are averaged by fitting the wave's harmonics, and the points are read from that mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from eegbench_sequences import Trace
from eegbench_sequences import estimating as est

HARMONICS = {1: 0.125, 4: 0.100, 8: 0.125, 20: 0.050}  # Table 7, as shares of the full scale
AMPLITUDES = ("0-1", "1-4", "4-7", "1-20")

# The shape: each harmonic's gain over the eighth's, its phase from where a delay would put it,
# and everything else as a share of the wave's rms. The prescribed filters stay well inside.
GAINS = {1: (0.4, 1.4), 4: (0.75, 1.33), 20: (0.4, 1.5)}
PHASES_DEG = {4: 30.0, 20: 120.0}
DISTORTION = 0.06
CLEAR_TURNS = 36  # With fewer of the 40, a person may well say that points are missing.
LEAST_DEPTH = 0.001  # of the full scale: a shallower trough looks like a shoulder
MOST_LEAD = 0.4  # in radians: half of what the prescribed high-pass gives the first harmonic


@dataclass(frozen=True)
class Eeg7:
    amplitudes_uv: dict[str, est.Reading]  # by AMPLITUDES
    intervals_s: dict[str, est.Reading]  # "1-1" and "0-4"
    inverted: bool
    shape: bool
    points: tuple[tuple[float, float], ...]  # (s, µV) of points 0 to 40 in one period
    unsteadiness: float
    undistorted: bool  # as `shape`, whether or not the wave turns at its points
    pure: bool  # of other harmonics than its four, whatever their sizes and phases


def measure_eeg7(trace: Trace) -> Eeg7:
    """Every value of a trace of two periods or more. Raises Unmeasurable where there is no wave."""
    tone = _fit(trace)
    # As sines, which all start at phase 0 in the ideal wave.
    sines = {order: 1j * phasor for order, phasor in tone.phasors.items()}
    inverted = bool((sines[8] * sines[4].conjugate() ** 2).real < 0)
    sign = -1 if inverted else 1
    origin, wave = _aligned({order: sign * value for order, value in sines.items()})
    phases, turning = wave.turns_near(_ideal_points())
    levels = wave.at(phases)

    count, period = tone.residual.size, 1 / tone.frequency
    first = (count - 1) / 2 + (origin + phases[0]) * period
    first -= period * (first // period if count < 4 * period else 1)
    times = (first + (phases - phases[0]) * period) / trace.rate_hz
    zero = float(trace.samples_uv[int(first) : int(first + period) + 1].mean())
    points = tuple(zip(times.tolist(), (zero + sign * levels).tolist(), strict=True))

    power = est.spectrum.power(tone.residual)
    noise = [est.spectrum.noise_in(power, count, k * tone.frequency, 2) for k in sines]
    scatter = np.array(noise) * np.sqrt(2 / count)
    rounding = est.quantisation(trace, tone.scatter_uv) * np.sqrt(8 / min(period, count))
    amplitudes = {}
    for name in AMPLITUDES:
        a, b = map(int, name.split("-"))
        error = np.linalg.norm(scatter * (wave.lines(phases[a]) - wave.lines(phases[b])))
        size = float(abs(levels[a] - levels[b]))
        amplitudes[name] = est.Reading(size, float(error), rounding, points=(points[a], points[b]))
    seconds = period / trace.rate_hz
    shifts = wave.shifts(phases[0]) - wave.shifts(phases[4])
    jitter, stepping = np.linalg.norm(scatter * shifts), rounding / 2 * np.linalg.norm(shifts)
    clock = tone.frequency_error / tone.frequency
    intervals = {
        "1-1": est.Reading(seconds, seconds * clock, points=(points[0], points[40])),
        "0-4": est.Reading(
            float(phases[4] - phases[0]) * seconds,
            min(float(jitter), 0.025) * seconds,
            min(float(stepping), 0.025) * seconds,
            points=(points[0], points[4]),
        ),
    }
    faithful, unsteadiness = _faithful(wave.sines), _unsteadiness(tone, trace)
    shape, pure = bool(turning[[0, 1, 4, 7, 20]].all() and faithful), _pure(wave.sines)
    return Eeg7(amplitudes, intervals, inverted, shape, points, unsteadiness, faithful, pure)


def features(gains: Sequence[complex]) -> dict[str, float]:
    """Of a perfect wave whose harmonics have these gains. Sizes are shares of the full scale, and
    times are shares of the period.
    """
    _, wave = _aligned(
        {k: size * gain for (k, size), gain in zip(HARMONICS.items(), gains, strict=True)}
    )
    phases, turning = wave.turns_near(_ideal_points())
    levels = wave.at(phases)
    sizes = {name: float(np.ptp(levels[[*map(int, name.split("-"))]])) for name in AMPLITUDES}
    faithful = float(_faithful(wave.sines))
    shapes = {"shape": faithful * bool(turning[[0, 1, 4, 7, 20]].all()), "undistorted": faithful}
    shapes["clear"] = shapes["shape"] * bool(turning[:40].sum() >= CLEAR_TURNS)
    depth = (levels[[39, 1, 3, 5]] - levels[[0, 0, 4, 4]]).min()
    shapes["turns at 0-4"] = float(turning[[0, 4]].all() and depth > LEAST_DEPTH)
    return sizes | shapes | {"1-1": 1.0, "0-4": float(phases[4] - phases[0])}


def _aligned(sines: dict[int, complex]) -> tuple[float, "_Wave"]:
    origin = _origin(sines)
    return origin, _Wave({k: v * np.exp(2j * np.pi * k * origin) for k, v in sines.items()})


class _Wave:
    """A sum of sines over phase, in periods."""

    def __init__(self, sines: dict[int, complex]) -> None:
        self.sines = sines
        self.speeds = 2 * np.pi * np.array(list(sines))
        self.values = np.array(list(sines.values()), complex)

    def lines(self, phases: est.Samples) -> np.ndarray:
        return np.asarray(np.exp(1j * np.multiply.outer(phases, self.speeds)))

    def at(self, phases: est.Samples, derivative: int = 0) -> est.Samples:
        return np.asarray(
            self.lines(phases) @ (self.values * (1j * self.speeds) ** derivative)
        ).imag

    def shifts(self, phase: est.Samples) -> np.ndarray:
        """How a turning point moves with each harmonic."""
        return np.asarray(self.lines(phase) * self.speeds / (self.at(phase, 2) + 1e-9))

    def turns(self) -> tuple[est.Samples, np.ndarray]:
        """The phase of each turning point, and whether it is a peak."""
        phases = np.linspace(0, 1, 2001) + 1e-5
        slopes = self.at(phases, 1)
        where = np.flatnonzero((slopes[:-1] > 0) != (slopes[1:] > 0))
        part = slopes[where] / (slopes[where] - slopes[where + 1])
        return phases[where] + part / 2000, slopes[where] > 0

    def turns_near(self, expected: est.Samples) -> tuple[est.Samples, np.ndarray]:
        """Each point's phase, or the expected one where the wave does not turn; odd are peaks."""
        phases, peaks = self.turns()
        apart = (phases - expected[:, None] + 0.5) % 1 - 0.5
        apart[peaks != (np.arange(expected.size) % 2 == 1)[:, None]] = 1
        nearest = apart[np.arange(expected.size), np.argmin(np.abs(apart), axis=1)]
        found = np.abs(nearest) < 1 / 45
        return expected + nearest * found, found


@cache
def _ideal_points() -> est.Samples:
    """The phases of points 0 to 40. Point 1 is the maximum."""
    wave = _Wave(dict(HARMONICS))
    phases = wave.turns()[0]
    start = int(np.argmax(wave.at(phases))) - 1
    return np.concatenate((phases, phases + 1))[start : start + 41]


def _fit(trace: Trace) -> est.tones.Tone:
    level = est.spectrum.without_baseline(trace.samples_uv)
    if level.size < 80:
        raise est.Unmeasurable("too_short")
    frequency = _fundamental(level)
    if frequency * level.size < 1.9 or frequency > 1 / 41:
        raise est.Unmeasurable("too_short")  # of time, or of samples in a period
    tone = est.tones.fit_tone(level, trace.rate_hz, frequency, (4, 8, 20))
    if any(order not in tone.phasors for order in (4, 8)):
        raise est.Unmeasurable("no_signal")
    sizes = [abs(tone.phasors[order]) for order in (1, 4, 8)]
    if min(sizes[1:]) < max(6 * tone.amplitude_error, 0.1 * max(sizes)):
        interrupted = min(sizes) > 0.2 * max(sizes) and _unsteadiness(tone, trace)
        raise est.Unmeasurable("unsteady" if interrupted else "no_signal")
    if est.held_at_extreme(trace.samples_uv, 0.03):
        raise est.Unmeasurable("clipped")
    # Distortion is part of the mean wave; the other harmonics would only add noise.
    lines, spacing = est.spectrum.amplitudes(tone.residual)
    foreign = tuple(
        order
        for order in range(2, min(41, int(0.49 / tone.frequency)))
        if order not in HARMONICS
        and not est.spectrum.is_mains(order * tone.frequency, trace.rate_hz)
        and lines[line := round(order * tone.frequency / spacing)] > 0.004 * sizes[2]
        and est.spectrum.stands_out(lines, line, level.size, 4.0)
    )
    if foreign:
        return est.tones.fit_tone(level, trace.rate_hz, tone.frequency, (4, 8, 20, *foreign))
    return tone


def _fundamental(level: est.Samples) -> float:
    """The frequency whose first, fourth and eighth harmonics are together the strongest."""
    lines, spacing = est.spectrum.amplitudes(level)
    eighth = np.arange(min(int(8 / (level.size * spacing)), lines.size - 2), lines.size - 1)
    others = [np.interp(eighth / ratio, np.arange(lines.size), lines) for ratio in (2, 8)]
    best = int(eighth[np.argmax(lines[eighth] * others[0] * np.sqrt(others[1]))])
    best += int(np.argmax(lines[best - 1 : best + 2])) - 1
    return est.spectrum.summit(lines, best) * spacing / 8


def _origin(sines: dict[int, complex]) -> float:
    """The phase at which an upright wave starts.

    The upper harmonics repeat four times in a period, and the first picks among those. A high-pass
    filter advances it, which shows in the fourth against the eighth. Once it is nearly a quarter
    ahead, the maximum is in the next quarter, and the standard puts point 1 there.
    """
    origins = (np.arange(8) - np.angle(sines[8]) / (2 * np.pi)) / 8
    origins = origins[(sines[4] * np.exp(8j * np.pi * origins)).real >= 0]
    lead = np.clip(-2.3 * np.angle(sines[8] * sines[4].conjugate() ** 2), 0, MOST_LEAD)
    return float(origins[np.argmax((sines[1] * np.exp(2j * np.pi * origins - 1j * lead)).real)])


def _faithful(sines: dict[int, complex]) -> bool:
    gains = {order: sines.get(order, 0) / size for order, size in HARMONICS.items()}
    return (
        all(low <= abs(gains[k] / gains[8]) <= high for k, (low, high) in GAINS.items())
        and all(abs(np.angle(gains[k], deg=True)) <= most for k, most in PHASES_DEG.items())
        and _pure(sines)
    )


def _pure(sines: dict[int, complex]) -> bool:
    power = {order: abs(value) ** 2 for order, value in sines.items()}
    foreign = sum(value for order, value in power.items() if order not in HARMONICS)
    return foreign <= DISTORTION**2 * sum(power.values())


def _unsteadiness(tone: est.tones.Tone, trace: Trace) -> float:
    """Judged on the eighth harmonic, which a jump in time moves furthest."""
    return est.unsteadiness([tone], trace.rate_hz, order=8)[0]


def _steady(trace: Trace, _: est.Played) -> Eeg7:
    wave = measure_eeg7(trace)
    if wave.unsteadiness:
        raise est.Unmeasurable("unsteady")
    return wave


def _fields(trace: Trace) -> tuple[dict[str, object], float]:
    wave = measure_eeg7(trace)
    return {
        "amplitudes_uv": {name: each.value for name, each in wave.amplitudes_uv.items()},
        "intervals_ms": {name: 1e3 * (each.value or 0) for name, each in wave.intervals_s.items()},
        "inverted": wave.inverted,
        "shape": wave.shape,
    }, wave.unsteadiness


_WAVES = est.one_by_one(_steady)
ESTIMATORS = {
    "eeg7_amplitude": est.Estimator(lambda wave, part: wave.amplitudes_uv[part], _WAVES),
    "eeg7_interval": est.Estimator(lambda wave, part: wave.intervals_s[part], _WAVES),
    "eeg7_shape": est.Estimator(
        lambda wave, _: est.Reading(float(wave.shape), points=wave.points), _WAVES
    ),
    "eeg7_undistorted": est.Estimator(lambda wave, _: est.Reading(float(wave.undistorted)), _WAVES),
    "eeg7_pure": est.Estimator(lambda wave, _: est.Reading(float(wave.pure)), _WAVES),
    "eeg7_inverted": est.Estimator(
        lambda wave, _: est.Reading(float(wave.inverted), points=wave.points[1:2]), _WAVES
    ),
}
SIGNAL_KINDS = {
    "eeg7": est.SignalKind(_fields, ("amplitudes_uv", "intervals_ms", "inverted", "shape"))
}
