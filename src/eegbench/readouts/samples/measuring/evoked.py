"""The components of an evoked potential, in an average that starts at the trigger.

They are the neighbouring turns that fit the components' order, and each is fitted with a
quartic.
"""

from dataclasses import dataclass

import numpy as np

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, quantisation

LOPSIDED = 0.15  # the odds of a crest whose curvature jumps


@dataclass(frozen=True)
class Peak:
    """In samples and µV, with standard uncertainties."""

    place: float
    level: float
    place_noise: float
    level_noise: float
    width: float  # to half-way down, the mean of both sides


def latency(average: "Average", name: str) -> Reading:
    trace, peak = average.trace, average.peak(name)
    ms = 1000 / trace.rate_hz
    model = float(np.hypot(0.015 * peak.width, 0.15))
    point = (peak.place / trace.rate_hz, peak.level)
    return Reading(peak.place * ms, peak.place_noise * ms, model * ms, points=(point,))


def amplitude(average: "Average", names: str) -> Reading:
    trace = average.trace
    first, second = (average.peak(name) for name in names.split("-"))
    size = abs(first.level - second.level)
    return Reading(
        size,
        float(np.hypot(first.level_noise, second.level_noise)),
        float(np.hypot(0.005 * size, quantisation(trace, average.noise))),
        points=tuple((peak.place / trace.rate_hz, peak.level) for peak in (first, second)),
    )


def shape(average: "Average") -> Reading:
    """1 where every component is there, in order, with no sizeable other among them."""
    trace = average.trace
    if average.chosen is None:
        return Reading(0.0)
    places = average.turns[average.chosen]
    levels = average.smooth[average.turns[average.chosen[0] : average.chosen[-1] + 1]]
    travel, swings = np.abs(np.diff(levels)).sum(), np.abs(np.diff(average.smooth[places]))
    points = tuple((float(at / trace.rate_hz), float(average.smooth[at])) for at in places)
    return Reading(float(travel - swings.sum() < swings.min()), points=points)


class Average:
    def __init__(self, trace: Trace, components: tuple[str, ...]) -> None:
        if len(components) < 2:
            raise ValueError("an evoked potential needs its components")
        self.trace, self.samples, self.components = trace, trace.samples_uv, components
        if self.samples.size < 8 * len(components):
            raise Unmeasurable("too_short")
        box = max(self.samples.size // 150, 1)
        kernel = np.convolve(np.ones(box), np.ones(box)) / box**2
        self.smooth = np.convolve(np.pad(self.samples, box - 1, mode="reflect"), kernel, "valid")
        means = self.samples[: self.samples.size // box * box].reshape(-1, box).mean(axis=1)
        scatter = spectrum.median(np.abs(np.diff(means, 4))) / (0.6745 * np.sqrt(70))
        self.noise = float(scatter * np.sqrt(box))
        least = max(5 * scatter, 0.02 * float(np.ptp(self.smooth)), 1.5 * trace.step_uv)
        self.turns, self.directions = _turning_points(self.smooth, least)
        self.signs = [1 if name.upper().startswith("P") else -1 for name in components]
        self.chosen = _most_prominent(self.smooth[self.turns], self.directions, self.signs)

    def peak(self, name: str) -> Peak:
        """Fit the crest as a quartic, and as one with a different curvature on each side."""
        if self.chosen is None:
            raise Unmeasurable("no_signal")
        number = self.components.index(name)
        around = [0, *self.turns[self.chosen], self.samples.size - 1]
        before, place, after = around[number : number + 3]
        upright = self.signs[number] * self.smooth
        left, right = (
            _half_way(upright[before : place + 1][::-1]),
            _half_way(upright[place : after + 1]),
        )
        left, right = min(left, round(1.3 * right)), min(right, round(1.3 * left))
        time = np.arange(max(place - left, 0), min(place + right + 1, self.samples.size))
        trials = place + np.linspace(-0.5 * left, 0.5 * right, 81)
        apart = (time - trials[:, None]) / max(left, right)
        one, early, late = np.ones_like(apart), np.minimum(apart, 0), np.maximum(apart, 0)
        models = [(one, apart**2, apart**3, apart**4), (one, early**2, late**2, apart**4)]
        rows = np.concatenate([np.stack(model, axis=1) for model in models])
        rows = rows[:, : 4 if time.size > 7 else 3]
        trials = np.tile(trials, len(models))
        inverse = np.linalg.inv(rows @ rows.mT + 1e-9 * np.eye(rows.shape[1]))
        values = self.samples[time] - self.smooth[place]
        fits = (inverse @ (rows @ values)[:, :, None])[:, :, 0]
        misfit = ((values - np.einsum("tk,tkn->tn", fits, rows)) ** 2).sum(axis=1)
        variance = max(misfit.min() / max(time.size - 5, 1), self.noise**2, 1e-12)
        weights = np.exp((misfit.min() - misfit) / (2 * variance)) * np.repeat([1, LOPSIDED], 81)
        weights /= weights.sum()
        best, level = weights @ trials, weights @ fits[:, 0]
        return Peak(
            float(best),
            float(level + self.smooth[place]),
            float(np.sqrt(weights @ (trials - best) ** 2)),
            float(np.sqrt(variance * weights @ inverse[:, 0, 0])),
            (left + right) / 2,
        )


def _half_way(falling: Samples) -> int:
    return max(int(np.argmax(falling <= (falling[0] + falling.min()) / 2)), 2)


def _turning_points(wave: Samples, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The peaks (1) and troughs (-1) from which the wave moves by more than `least` both ways."""
    places, directions = [], []
    values = wave.tolist()
    high = low = heading = 0
    for index, value in enumerate(values):
        high = index if value > values[high] else high
        low = index if value < values[low] else low
        if heading >= 0 and value < values[high] - least:
            if heading:
                places.append(high)
                directions.append(1)
            heading, low = -1, index
        elif heading <= 0 and value > values[low] + least:
            if heading:
                places.append(low)
                directions.append(-1)
            heading, high = 1, index
    return np.array(places, int), np.array(directions, int)


def _most_prominent(levels: Samples, directions: np.ndarray, signs: list[int]) -> list[int] | None:
    """The turning points, one for each sign in order, between which the wave travels furthest.

    A swing that comes before or between them counts against the choice.
    """
    if levels.size < len(signs):
        return None
    travel = np.concatenate(([0], np.cumsum(np.abs(np.diff(levels)))))
    swings = np.abs(levels - levels[:, None])
    gains = swings - 2 * (travel - travel[:, None] - swings)
    gains[np.tril_indices(levels.size)] = -np.inf
    scores, sources = np.where(directions == signs[0], -travel / 2, -np.inf), []
    for sign in signs[1:]:
        totals = scores[:, None] + gains
        sources.append(np.argmax(totals, axis=0))
        scores = np.where(directions == sign, totals.max(axis=0), -np.inf)
    if np.isinf(scores.max()):
        return None
    chosen = [int(np.argmax(scores))]
    for source in reversed(sources):
        chosen.append(int(source[chosen[-1]]))
    return chosen[::-1]
