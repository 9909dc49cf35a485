"""A square wave's step height and overshoot.

The method assumes only that the filters are linear. Of the estimates in `plateau`, `harmonics`
and `rational`, the one with the least uncertainty counts. Unless a slow square or the setting
accounts for the droop, `rival` then checks the height against the whole wave.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import harmonics, spectrum
from eegbench.readouts.samples.measuring.edges import Edges, find_edges
from eegbench.readouts.samples.measuring.estimator import Played
from eegbench.readouts.samples.measuring.flaws import Unmeasurable, quantisation
from eegbench.readouts.samples.measuring.mean_edge import (
    MeanEdges,
    average_edges,
    fold,
    overshoot,
    plateau_noise,
)
from eegbench.readouts.samples.measuring.plateau import Height, Plateaus, fit_plateaus
from eegbench.readouts.samples.measuring.rational import likely_gains, measure_lines
from eegbench.readouts.samples.measuring.rival import SHORTEST_USUAL_S, rival_heights
from eegbench.readouts.samples.measuring.steadiness import unevenness, unsteadiness
from eegbench.readouts.samples.measuring.together import in_groups
from eegbench.readouts.samples.measuring.tones import Tone, find_tone, lines_at

REACH_S = 0.3  # of each plateau beside a slow wave's edge
LEVEL = 0.008  # a plateau that gives the height as well as this shows its own droop
VAGUEST = 0.1  # a height with a larger standard uncertainty is not reported
SPIKY = 1.15  # the gain at the third harmonic over that at the first, from which a wave is spikes
LEAST_APART = 0.003  # of the height; a rival that is nearer agrees with it
RIVALRY = 0.7  # of the distance to a rival height, that counts as a standard uncertainty
UNEXPLAINED = 0.17  # of the height, for a wave that falls as fast as it rises
SETTLED = 0.002  # a height that is known better than this needs no further evidence


@dataclass(frozen=True)
class Square:
    trace: Trace
    edges: MeanEdges
    row: int  # this channel's, in `edges`
    plateaus: Plateaus
    frequency_hz: float | None  # None from a single edge
    unsteadiness: float
    size: Height  # the plateaus', or a surer one
    tone: Tone | None = None  # of a fast wave
    gain: harmonics.Gain | None = None  # the surest at its fundamental
    setting_s: float | None = None  # the time constant that was set, where that is known

    @property
    def settled(self) -> bool:
        return self.size.model <= max(SETTLED * self.size.value, self.size.noise)

    @property
    def worth_modelling(self) -> bool:
        """Whether the gain was inferred, and is in doubt but near enough to start a fit from."""
        gain = self.gain
        return bool(
            gain and not (gain.direct or self.settled) and gain.error < VAGUEST * gain.value
        )

    @property
    def _contradicted(self) -> bool:
        """Whether the edge or the plateaus gainsay an inferred height, as in a row of spikes."""
        value, size = self.size.value, self.edges.sizes[self.row]
        if self.tone is None or (self.gain and self.gain.direct):
            return False
        if self.tone.scatter_uv > 0.3 * self.tone.amplitude:  # it may be the third harmonic
            below, _ = lines_at(self.tone.residual[None], np.array([self.tone.frequency / 3]))
            if abs(below[0, 0]) > 0.3 * self.tone.amplitude:
                return True
        if abs(self.plateaus.height.value - value) < 0.28 * value and size < 1.45 * value:
            return False
        # Behind a narrow low-pass the plateaus are merely vague, and the harmonics are right.
        third = 3 * abs(self.tone.phasors.get(3, 0)) / self.tone.amplitude
        return third > SPIKY

    @cached_property
    def _disagreement(self) -> float:
        """A standard uncertainty, from how far models of the whole wave are from the height.

        None is needed where a slow wave has shown the filters, or the droop is the setting's.
        """
        edges, row, rate_hz = self.edges, self.row, self.trace.rate_hz
        if not self.frequency_hz or (self.gain and self.gain.direct):
            return 0.0
        frequency, droop = self.frequency_hz / rate_hz, self.plateaus.droop.rate
        if self.setting_s and self.setting_s >= SHORTEST_USUAL_S:
            usual = 1 / (self.setting_s * rate_hz)
            if abs(droop - usual) < 0.2 * usual + 0.02 * frequency:
                return 0.0
        edge, rise = float(edges.places[0] + edges.middles[row]), float(edges.rises[row])
        rivals = rival_heights(self.trace, frequency, edge, rise, float(edges.noise_uv[row]))
        if rivals is not None:
            apart = max((trust * abs(each - self.size.value) for each, trust in rivals), default=0)
            return RIVALRY * apart * (apart > LEAST_APART * self.size.value)
        # No model fits. What the wave loses while it still rises cannot then be made good.
        least = droop - self.plateaus.droop.rate_error
        overlap = (max(least, 0.4 * droop) if least > 0 else max(-droop, 0.0)) * rise
        return UNEXPLAINED * overlap**2 * self.size.value * (overlap > 0.25)

    def given(self, gain: harmonics.Gain | None) -> "Square":
        """With the height that this gain at the fundamental implies, if that is surer."""
        if gain is None or self.tone is None:
            return self
        other = harmonics.height_from(self.tone, gain)
        surer = other.error < self.size.error or self.size.value <= 0
        best = gain if self.gain is None or gain.error < self.gain.error else self.gain
        return replace(self, size=other if surer else self.size, gain=best)

    def height(self) -> Reading:
        (value, noise, model), fit = self.size, self.plateaus
        model = math.hypot(model, self._disagreement)
        if self._contradicted or not model < VAGUEST * value:
            raise Unmeasurable("too_short")  # the plateaus are
        rounding = quantisation(self.trace, float(self.edges.noise_uv[self.row]))
        # A sharp edge can lie anywhere between two samples, while its plateau droops.
        timing = 0.12 * fit.droop.rate * value / self.edges.rises[self.row] ** 2
        resolution = math.hypot(model, rounding, timing)
        return Reading(value, noise, resolution, points=self._ends(value))

    def overshoot_span(self) -> Reading:
        """The step height, and twice the most that the mean edge rises above its plateau."""
        height = self.height()
        assert height.value is not None
        plateau, tilt = self._plateau(height.value)
        size, noise, hidden = overshoot(self.edges, self.row, plateau)
        return Reading(
            height.value + 2 * size,
            math.hypot(height.noise, 2 * noise),
            math.hypot(height.resolution, 2 * hidden, tilt, 0.002 * height.value),
            points=self._ends(height.value, size),
        )

    def _plateau(self, height: float) -> tuple[Samples, float]:
        """Its level in each bin, and what that adds to the uncertainty of the span."""
        edges, hums = self.edges, self._hums()
        fit = fit_plateaus(edges.only(self.row), hums)[0] if hums else self.plateaus
        lever = height * min(edges.gap, edges.borders[-1]) / 4
        doubt = max(fit.height.error, abs(fit.height.value - height)) / height
        if self.gain is None or (
            doubt < LEVEL and fit.droop.rate_error < self.gain.droop.rate_error
        ):
            level = fit.levels + fit.hum + (height - fit.height.value) / 2
            return level, fit.droop.rate_error * lever
        # Ringing would pass for droop in the fit, and hide the overshoot. It may pass for hum too.
        droop, trust = self.gain.droop, min(LEVEL / doubt, 1.0)
        level = height / 2 - droop.rate * edges.integrals[self.row]
        if self.gain.hum is not None:
            return level + edges.mean_of(self.row, self.gain.hum), droop.rate_error * lever
        unknown = (1 - trust) * np.abs(fit.hum).max()
        return level + trust * fit.hum, math.hypot(droop.rate_error * lever, 1.5 * unknown)

    def _hums(self) -> tuple[float, ...]:
        """The harmonics on which hum would keep step with the wave, and pass for overshoot."""
        if self.tone is None:
            return ()
        rate, frequency = self.trace.rate_hz, self.tone.frequency
        odd = np.arange(3, spectrum.MAINS_HZ[1] / rate / frequency, 2) * frequency
        return tuple(f for f in odd.tolist() if spectrum.on_mains(f, rate, self.tone.residual.size))

    def _ends(self, height: float, beyond: float = 0.0) -> tuple[tuple[float, float], ...]:
        edges, row, which = self.edges, self.row, self.edges.places.size // 2
        place = float(edges.places[which] + edges.middles[row])
        sign = math.copysign(1, edges.weights[row, which])
        earlier = max(int(place - 1.5 * edges.rises[row]), 0)
        foot = float(edges.samples[row, max(earlier - 2, 0) : earlier + 1].mean())
        time = place / self.trace.rate_hz
        return (time, foot - sign * beyond), (time, foot + sign * (height + beyond))


def measure_squares(traces: Sequence[Trace], played: Played) -> list[Square | Unmeasurable]:
    setting_s = played.step.settings.time_constant_s if played.step else None
    lines: dict[MeanEdges, Samples] = {}  # of the slow waves that were fitted together

    def refined(square: Square, tone: Tone) -> Square:
        rise, rate = float(square.edges.rises[square.row]), square.trace.rate_hz
        droop = harmonics.likely_droop(square.plateaus.droop, tone, rise, rate, setting_s)
        alone = square.given(harmonics.gain_from_harmonics(tone, droop, rate))
        if alone.settled:
            return alone
        slow: Square | None = played.slower(square.trace)
        if slow is None or slow.tone or not slow.frequency_hz or slow.size.value <= 0:
            return alone
        own, edges, fit = slow.frequency_hz / rate, slow.edges, slow.plateaus
        if tone.frequency > (harmonics.HIGHEST_SLOW_HARMONIC - 2) * own:  # it shows only the droop
            return square.given(harmonics.gain_from_harmonics(tone, fit.droop, rate))
        if edges not in lines:
            lines[edges] = harmonics.odd_lines(edges.samples, own)
        noise_uv = float(edges.noise_uv[slow.row]) * math.sqrt(2 / edges.samples.shape[1])
        return alone.given(
            harmonics.gain_from_slow_wave(
                lines[edges][slow.row], fit, noise_uv, own, tone.frequency
            )
        )

    squares = [
        refined(each, each.tone) if isinstance(each, Square) and each.tone else each
        for each in in_groups(traces, _search, _finish)
    ]
    unsure: dict[MeanEdges, dict[int, Square]] = {}
    for at, each in enumerate(squares):
        if isinstance(each, Square) and each.worth_modelling:
            unsure.setdefault(each.edges, {})[at] = each
    for group in unsure.values():
        for at, square in zip(group, _modelled(list(group.values())), strict=True):
            squares[at] = square
    return [replace(e, setting_s=setting_s) if isinstance(e, Square) else e for e in squares]


def _modelled(squares: list[Square]) -> list[Square]:
    """With what a rational response adds, for fast waves that were fitted together."""
    leader, samples = squares[0], np.array([each.trace.samples_uv for each in squares])
    assert leader.tone
    lines = measure_lines(samples, leader.tone, leader.trace.rate_hz)
    rises = leader.edges.rises[[each.row for each in squares]]
    gains = likely_gains(lines, [each.gain for each in squares if each.gain], rises)
    return [
        replace(each, size=each.plateaus.height, gain=None).given(gain)
        for each, gain in zip(squares, gains, strict=True)
    ]


def _search(trace: Trace) -> Edges | Tone:
    samples, rate = trace.samples_uv, trace.rate_hz
    if edges := find_edges(samples, rate):
        return edges
    tone = find_tone(samples, rate, (3, 5, 7, 9), slow=True)
    if tone.frequency > 0.2:
        raise Unmeasurable("too_short")  # no sample lies on a plateau
    return tone


def _finish(traces: list[Trace], found: list[Edges | Tone]) -> Sequence[Square | Unmeasurable]:
    if tones := [each for each in found if isinstance(each, Tone)]:
        return _fast(traces, tones)
    return _slow(traces, [each for each in found if isinstance(each, Edges)])


def _slow(traces: list[Trace], found: list[Edges]) -> list[Square]:
    leader, rate = found[0], found[0].rate_hz
    samples, gaps = np.array([each.samples for each in found]), np.diff(leader.places)
    reach = min(max(REACH_S * rate, 16), gaps.min(initial=np.inf))
    room = np.minimum(leader.places, leader.samples.size - 1 - leader.places)
    chosen = room >= min(reach, room.max())
    signs, noise = np.array([each.signs[chosen] for each in found]), plateau_noise(samples, leader)
    edges = average_edges(samples, rate, leader.places[chosen], signs, reach, noise)
    edges = replace(edges, gap=float(gaps.min(initial=np.inf)))
    uneven = unevenness(samples, leader, noise)
    return [
        Square(
            trace,
            edges,
            row,
            fit,
            rate / own.period()[0] if gaps.size else None,
            uneven[row],
            fit.height,
        )
        for row, (trace, own, fit) in enumerate(
            zip(traces, found, fit_plateaus(edges), strict=True)
        )
    ]


def _fast(traces: list[Trace], tones: list[Tone]) -> list[Square | Unmeasurable]:
    edges, rate = fold(traces, tones), traces[0].rate_hz
    fits, changes = fit_plateaus(edges), unsteadiness(tones, rate, edged=True)
    return [
        Square(
            trace,
            edges,
            row,
            fits[row],
            tone.frequency * rate,
            changes[row],
            fits[row].height,
            tone,
        )
        if abs(tone.phasors.get(3, math.inf)) + 3 * tone.amplitude_error >= 0.015 * tone.amplitude
        else Unmeasurable("no_signal")  # a sine
        for row, (trace, tone) in enumerate(zip(traces, tones, strict=True))
    ]
