"""The run cut into intervals of one filter setting each, and the position that each shows."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby
from statistics import median

import numpy as np

from eegbench.evaluation.behaviour import response
from eegbench.evaluation.behaviour.positions import (
    Position,
    low_pass_positions,
    time_constant_positions,
)
from eegbench.evaluation.behaviour.response import Response
from eegbench.evaluation.evidence import Evidence
from eegbench.inputs import routes
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.measurands import SINE_AMPLITUDE
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Read
from eegbench.readouts.samples.locating.places import find_marked
from eegbench.readouts.samples.measuring.reading import Reading

MID_BAND_HZ = (3.0, 7.5, 13.0)  # up to the second where there are such signals, else the third
MOST_WAVES, MOST_MARKS = 4, 2  # looked at, while one setting lasts
TONE_MIDDLE_S = 0.06  # on each side
_SHAPING = {routes.DIFFERENTIATOR, routes.SERIES}  # marks keep the routes of the step beside them


@dataclass(frozen=True)
class FilterInterval:
    """Steps that were played in a row at one position of one filter."""

    steps: tuple[NumberedStep, ...]
    position: Position
    unit: str  # "Hz" for the low-pass, "s" for the time constant


class FiltersSeen:
    def __init__(self, evidence: Evidence, reads: Sequence[Read]) -> None:
        self._evidence, self._eut = evidence, evidence.programme.setup.eut
        numbered = evidence.programme.numbered
        self._sines = {numbered(r.step): r for r in reads if r.measurand == SINE_AMPLITUDE}
        self._of_step, self._of_marks = cache(self._step_response), cache(self._marks_response)

    @cached_property
    def low_pass(self) -> list[FilterInterval]:
        parts = self._parts(lambda settings: settings.low_pass_hz)
        gains = [(nominal, self._high_gains(steps)) for nominal, steps in parts]
        export = next(iter(self._evidence.places.values())).export
        rate_hz = export.recording.channels[next(iter(export.readable.values()))].rate_hz
        found = low_pass_positions(gains, self._eut.low_pass, self._eut.low_pass_order, rate_hz)
        return [FilterInterval(p[1], each, "Hz") for p, each in zip(parts, found, strict=True)]

    @cached_property
    def high_pass(self) -> list[FilterInterval]:
        parts = self._parts(lambda settings: settings.time_constant_s)
        bounds = [(nominal, self._time_constant(steps)) for nominal, steps in parts]
        found = time_constant_positions(bounds, self._eut.time_constants)
        return [FilterInterval(p[1], each, "s") for p, each in zip(parts, found, strict=True)]

    def _parts(
        self, setting: Callable[[Settings], float | None]
    ) -> list[tuple[float, tuple[NumberedStep, ...]]]:
        placed = {s.key: s for s in self._evidence.places if not s.step.settings.averaging}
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
            return response.of_wave(self._evidence, numbered)
        read = self._sines.get(numbered)
        readings = self._evidence.readings(read).values() if read else ()
        sizes = [each.value for each in readings if isinstance(each, Reading) and each.value]
        if 2 * len(sizes) <= len(readings):
            return Response()
        return Response([(stimulus.frequency_hz, median(sizes) / stimulus.amplitude_uv)])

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
                if place := find_marked(attempt, evidence.exports, *middle):
                    gains += response.of_mark(
                        place, self._evidence.plugged(numbered), mark, tone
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
        if marked and not first.polarization_mv and _SHAPING.isdisjoint(first.route):
            gains += self._of_marks(steps[0]).gains
        bands: dict[int, list[tuple[float, float]]] = defaultdict(list)
        for hertz, gain in gains:
            if hertz >= 9 and not response.near_mains(np.array(hertz), self._eut.mains_frequency):
                bands[round(math.log(hertz) / 0.04)].append((hertz, gain / self._mid_band))
        return [(median(h for h, _ in b), median(g for _, g in b)) for b in bands.values()]

    def _time_constant(self, steps: Sequence[NumberedStep]) -> tuple[float, float]:
        """The narrowest bounds that one of the steps gives, without a declared fixed high-pass."""
        bounds = [(0.0, math.inf)]
        for each in self._responses(steps):
            bounds += each.time_constants_s
            if self._mid_band and len(each.gains) == 1:
                bounds += response.gain_limits([(h, g / self._mid_band) for h, g in each.gains])
        least, most = min(bounds, key=lambda each: (each[1] / max(each[0], 1e-9), -each[0]))
        fixed_s = self._eut.hardware_time_constant or math.inf
        most = most / (1 - most / fixed_s) if most < 0.7 * fixed_s else math.inf
        return least, most
