"""Which of the EUT's filter positions each part of a run was really recorded at.

A filter that is merely out of tolerance must stay a failure. So another position is named only
where it explains the signals and no error that all positions share does.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby, product
from statistics import median

import numpy as np

from eegbench.evaluation.rules import response
from eegbench.evaluation.rules.response import Response
from eegbench.inputs import routes
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Read
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Reading
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.locating.places import find_marked

MID_BAND_HZ = (3.0, 7.5, 13.0)  # up to the second where there are such signals, else the third
MOST_WAVES, MOST_MARKS = 4, 2  # looked at, while one setting lasts
ANALOGUE_HZ = 1e5  # stands for the sample rate of an EUT that has none
READ_WITHIN = 1.1  # the ratio by which a time constant that is read may be out
TONE_MIDDLE_S = 0.06  # on each side
_SHAPING = {routes.DIFFERENTIATOR, routes.SERIES}  # marks keep the routes of the step beside them
FITS, CLEARLY_WORSE = 0.1, 0.12  # the largest error of a gain, where mid-band gain is 1
MISSED_COST, ORDER_COST = 0.08, 0.02  # what a misfit must shrink by to assume either
STOPPED = 0.15  # below this gain aliases and noise may be all there is
REACH = 3.0  # times the corner that was asked for; gains beyond it would only crowd out the rest
OUTLIER_IN, MOST_OUTLIERS = 10, 3  # one of so many gains may be off
BESIDE = 0.25  # but only where another within this share of its frequency can gainsay it
ORDERS = (1, 1.5, 2, 3, 4, 6, 8, 16)  # of a Butterworth curve; others lie near one of these
# The -3 dB point over the label, which may name another edge
CORNERS = (0.8, 0.87, 0.93, 1.0, 1.07, 1.15, 1.3)
SAME, OFF, ABSENT = 1.15, 1.5, 2.5  # ratios of time constants


@dataclass(frozen=True)
class Position:
    """math.inf: no filter."""

    nominal: float
    seen: float  # the nominal one, unless the signals show another
    possible: frozenset[float]  # all that the signals allow


@dataclass(frozen=True)
class FilterInterval:
    """Steps that were applied in a row at one position of one filter."""

    steps: tuple[NumberedStep, ...]
    position: Position
    unit: str  # "Hz" for the low-pass, "s" for the time constant


class FiltersSeen:
    def __init__(self, evidence: Evidence, reads: Sequence[Read], *, sampled: bool) -> None:
        self._evidence, self._eut = evidence, evidence.eut
        numbered = evidence.programme.numbered
        self._sizes = {numbered(r.step): r for r in reads if r.measurand.size_of == "stimulus"}
        self._decays = {numbered(r.step): r for r in reads if r.measurand.decays}
        # The export's filters and the screen's may differ, so each source is looked at alone.
        self._places = evidence.samples.places if sampled else {}
        self._steps = list(self._places) or [numbered(read.step) for read in reads]
        self._of_step, self._of_marks = cache(self._step_response), cache(self._marks_response)

    @cached_property
    def low_pass(self) -> list[FilterInterval]:
        parts = self._parts(lambda settings: settings.low_pass_hz)
        gains = [(nominal, self._high_gains(steps)) for nominal, steps in parts]
        rate_hz = self._eut.sample_rate or ANALOGUE_HZ
        for export in [place.export for place in self._places.values()][:1]:
            rate_hz = export.recording.channels[next(iter(export.readable.values()))].rate_hz
        found = low_pass_positions(gains, self._eut.low_pass, self._eut.low_pass_order, rate_hz)
        return [FilterInterval(p[1], each, "Hz") for p, each in zip(parts, found, strict=True)]

    @cached_property
    def high_pass(self) -> list[FilterInterval]:
        parts = self._parts(lambda settings: settings.time_constant_s)
        bounds = [(nominal, self._time_constant(steps)) for nominal, steps in parts]
        found = time_constant_positions(bounds, self._eut.time_constants)
        return [FilterInterval(p[1], each, "s") for p, each in zip(parts, found, strict=True)]

    @property
    def zero_phase(self) -> bool:
        """Whether a slow wave shows a high-pass that was run both ways."""
        parts = self._parts(lambda settings: settings.time_constant_s)
        return any(each.zero_phase for _, steps in parts for each in self._responses(steps))

    def _parts(
        self, setting: Callable[[Settings], float | None]
    ) -> list[tuple[float, tuple[NumberedStep, ...]]]:
        placed = {s.key: s for s in self._steps if not s.step.settings.averaging}
        played = [
            (attempt.epoch, nominal, placed[key])
            for key, attempt in self._evidence.history.attempts.items()
            if key in placed and (nominal := setting(placed[key].step.settings))
        ]
        alike = groupby(played, key=lambda each: each[:2])
        return [(nominal, tuple(each[2] for each in steps)) for (_, nominal), steps in alike]

    def _responses(self, steps: Sequence[NumberedStep]) -> Iterator[Response]:
        """Of every sine, and of the largest wave at each of a few frequencies."""
        shown = [(s, wave) for s in steps if (wave := s.step.stimulus) and response.is_plain(s)]
        for each, stimulus in sorted(shown, key=lambda pair: pair[1].amplitude_uv):
            if stimulus.shape == "sine":
                yield self._of_step(each)
        yield from map(self._of_step, response.largest_waves(steps)[:MOST_WAVES])

    def _step_response(self, numbered: NumberedStep) -> Response:
        stimulus = numbered.step.stimulus
        assert stimulus
        if stimulus.shape != "sine":
            return (
                response.of_wave(self._evidence, numbered)
                if self._places
                else self._of_reading(numbered)
            )
        read = self._sizes.get(numbered)
        readings = self._evidence.readings(read).values() if read else ()
        sizes = [each.value for each in readings if isinstance(each, Reading) and each.value]
        if 2 * len(sizes) <= len(readings):
            return Response()
        return Response([(stimulus.frequency_hz, median(sizes) / stimulus.amplitude_uv)])

    def _of_reading(self, numbered: NumberedStep) -> Response:
        """Without samples, a square wave gives its height or its time constant as it was read."""
        read, stimulus = (
            self._decays.get(numbered) or self._sizes.get(numbered),
            numbered.step.stimulus,
        )
        values = list(self._evidence.values(read).values()) if read else []
        if not (read and stimulus and 2 * len(values) > len(self._evidence.readings(read))):
            return Response()
        usual = median(values)
        if read.measurand.decays:
            return Response(time_constants_s=[(usual / READ_WITHIN, usual * READ_WITHIN)])
        return Response([(MID_BAND_HZ[0], usual / stimulus.amplitude_uv)])

    def _marks_response(self, numbered: NumberedStep) -> Response:
        """Of the marks that were played with no word to the operator between them and the step."""
        evidence, attempt = self._evidence, self._evidence.attempt(numbered)
        assert attempt
        take = (attempt.epoch, attempt.recorded.take)
        marks = [m for epoch, m in evidence.history.marks if (epoch, m.take) == take]
        gains = []
        for mark in marks[:MOST_MARKS]:
            for tone, (first, last) in enumerate(zip(mark.edges_s, mark.edges_s[1:], strict=False)):
                middle = (first + last) / 2 + np.array([-TONE_MIDDLE_S, TONE_MIDDLE_S])
                if place := find_marked(attempt, evidence.samples.exports, *middle):
                    gains += response.of_mark(
                        place, self._evidence.programme.plugged(numbered), mark, tone
                    ).gains
        return Response(gains)

    @cached_property
    def _mid_band(self) -> float | None:
        """The gain where no filter acts."""
        parts = self._parts(lambda settings: settings.time_constant_s)
        gains = [g for _, steps in parts for each in self._responses(steps) for g in each.gains]
        for top_hz in MID_BAND_HZ[1:]:
            if middle := [gain for hertz, gain in gains if MID_BAND_HZ[0] <= hertz <= top_hz]:
                return float(np.quantile(middle, 0.75)) or None
        return None

    def _high_gains(self, steps: Sequence[NumberedStep]) -> list[tuple[float, float]]:
        """In bands 4 % wide, above those that a time constant reaches."""
        if self._mid_band is None:
            return []
        gains = [gain for each in self._responses(steps) for gain in each.gains]
        first = steps[0].step
        marked = (first.settings.mode, first.settings.montage) == ("electrodes", "monopolar")
        if (
            self._places
            and marked
            and not first.polarization_mv
            and _SHAPING.isdisjoint(first.route)
        ):
            gains += self._of_marks(steps[0]).gains
        bands: dict[int, list[tuple[float, float]]] = defaultdict(list)
        for hertz, gain in gains:
            if hertz >= 9 and not response.near_mains(np.array(hertz), self._eut.mains_frequency):
                bands[round(math.log(hertz) / 0.04)].append((hertz, gain / self._mid_band))
        return [(median(h for h, _ in b), median(g for _, g in b)) for b in bands.values()]

    def _time_constant(self, steps: Sequence[NumberedStep]) -> tuple[float, float]:
        """The narrowest bounds that one of the steps gives, without a declared fixed high-pass."""
        bounds, responses = [(0.0, math.inf)], list(self._responses(steps))
        # A steep high-pass may turn one wave so far that it looks unfiltered, but not every wave.
        steep = any(each.steep for each in responses)
        for each in responses:
            bounds += (b for b in each.time_constants_s if not (steep and math.isinf(b[1])))
            if self._mid_band and len(each.gains) == 1:
                bounds += response.gain_limits([(h, g / self._mid_band) for h, g in each.gains])
        least, most = min(bounds, key=lambda each: (each[1] / max(each[0], 1e-9), -each[0]))
        fixed_s = self._eut.hardware_time_constant or math.inf
        most = most / (1 - most / fixed_s) if most < 0.7 * fixed_s else math.inf
        return least, most


def low_pass_positions(
    parts: Sequence[tuple[float, Sequence[tuple[float, float]]]],
    listed: Sequence[float],
    order: int,
    rate_hz: float,
) -> list[Position]:
    """`parts` are a nominal corner and the gains by frequency. They share one kind of filter."""
    corners = sorted({*listed, *(nominal for nominal, _ in parts), math.inf})
    # The amplifier's own roll-off, at any corner, or the converter's.
    extras = [(hertz, 1) for hertz in np.geomspace(3, 300, 33)] + [(math.inf, 1)]
    extras += [(share * rate_hz, 2) for share in (0.2, 0.26, 0.35, 0.45)]
    shapes = np.array(list(product(ORDERS, CORNERS, (0, 1))))
    near = [[each for each in gains if each[0] < REACH * nominal] for nominal, gains in parts]
    misfits = [_misfits(shapes, np.array(extras), corners, gains, rate_hz) for gains in near]
    undeclared = np.repeat(shapes[:, 0] != order, len(extras))
    on_panel = np.isin(corners, listed)
    costs = [
        misfit + MISSED_COST * (np.array(corners) != nominal) * np.where(on_panel, 1, 1.1)
        for misfit, (nominal, _) in zip(misfits, parts, strict=True)
    ]
    best = np.argmin(sum(each.min(axis=1) for each in costs) + ORDER_COST * undeclared)
    positions = []
    for misfit, cost, (nominal, _) in zip(misfits, costs, parts, strict=True):
        errors, chosen = misfit[best], int(np.argmin(cost[best]))
        as_asked = errors[corners.index(nominal)]
        clear = errors[chosen] < min(max(FITS, as_asked / 3), as_asked - CLEARLY_WORSE)
        possible = np.array(corners)[errors < errors.min() + MISSED_COST].tolist()
        positions.append(
            Position(nominal, corners[chosen] if clear else nominal, frozenset(possible))
        )
    return positions


def _misfits(
    shapes: Samples,
    extras: Samples,
    corners: Sequence[float],
    gains: Sequence[tuple[float, float]],
    rate_hz: float,
) -> Samples:
    """Each shape with each extra low-pass × corners."""
    if not gains:
        return np.zeros((len(shapes) * len(extras), len(corners)))
    hertz, seen = np.array(gains).T
    (order, scale, sampled), (extra_hz, extra_order) = shapes.T[:, :, None], extras.T[:, :, None]
    fixed = (1 + (hertz / extra_hz) ** (2 * extra_order)) ** -0.5
    lone = (np.abs(hertz / hertz[:, None] - 1) < BESIDE).sum(axis=1) == 1
    errors = []
    for corner_hz in corners:
        ratio = hertz / (scale * corner_hz)
        if corner_hz < 0.38 * rate_hz:  # a digital filter falls off towards half the sample rate
            warped = np.tan(np.pi * hertz / rate_hz) / np.tan(np.pi * scale * corner_hz / rate_hz)
            ratio = np.where(sampled, warped, ratio)
        expected = (fixed * (1 + ratio ** (2 * order))[:, None] ** -0.5).reshape(-1, len(gains))
        error = np.abs(expected.clip(STOPPED, 1) - seen.clip(STOPPED, 1))
        trimmed = np.sort(error)[:, -1 - min(len(gains) // OUTLIER_IN, MOST_OUTLIERS)]
        errors.append(np.maximum(trimmed, error[:, lone].max(axis=1, initial=0.0)))
    return np.column_stack(errors)


def time_constant_positions(
    parts: Sequence[tuple[float, tuple[float, float]]], listed: Sequence[float]
) -> list[Position]:
    """`parts` are a nominal time constant, and the least and the most that the signals allow."""
    positions = []
    for nominal, bounds in parts:
        known = sorted({*listed, nominal, math.inf})
        possible = frozenset(each for each in known if _allows(bounds, each, SAME))
        others = [(n, b) for n, b in parts if not _allows((n, n), nominal, OFF)]
        scaled = any(_allows(bounds, nominal * _error(*other), 1.35) for other in others)
        unchanged = any(_allows(bounds, b[1], SAME) and b[1] < OFF * b[0] for _, b in others)
        if _allows(bounds, nominal, OFF) or scaled:
            seen, possible = nominal, possible | {nominal}
        elif possible:
            seen = max(possible) if bounds[0] > nominal else min(possible)
        elif unchanged or bounds[0] > ABSENT * nominal:  # a fixed high-pass, and no other
            seen, possible = math.inf, frozenset([math.inf])
        else:
            seen = nominal
        positions.append(Position(nominal, seen, possible or frozenset([nominal])))
    return positions


def _allows(bounds: tuple[float, float], value: float, ratio: float) -> bool:
    return bounds[0] / ratio <= value <= bounds[1] * ratio


def _error(nominal: float, bounds: tuple[float, float]) -> float:
    """Seen over nominal, where that is well known."""
    least, most = bounds
    return math.sqrt(least * most) / nominal if most < 2 * least else math.nan
