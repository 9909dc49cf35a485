"""The operator with a ruler: reads a strip of chart to 0.1 mm."""

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from eegbench.procedure.measurands import Measurand
from eegbench.procedure.step import WHOLE_EUT
from eegbench_simulators.eut.amplifier import Amplifier
from eegbench_simulators.operator.reader import StepWindow
from eegbench_simulators.pen import eye
from eegbench_simulators.pen.mechanics import TRAVEL_MM
from eegbench_simulators.pen.recorder import PenRecorder, Strip

SCATTER_MM = 0.01  # of the eye under the magnifier, before it picks a division
STRAIGHT_MM = 0.05  # a trace that moves less than this looks like a ruled line
RATE_HZ = 1000.0
# The most points that a strip is drawn with. A sine or a drift needs few, however long it is.
_POINTS = {"sine_amplitude": 3001, "drift": 6000}
_MOST_POINTS = 36_000


class ChartReader:
    def __init__(self, amplifier: Amplifier) -> None:
        self._seed, self._has_pens = amplifier.seed, amplifier.eut.on_paper
        self._draw = lru_cache(maxsize=1)(PenRecorder(amplifier).draw)

    def read(
        self, measurand: Measurand, channels: Sequence[str], span: StepWindow
    ) -> Sequence[float | None] | None:
        drawn = self._has_pens or not measurand.shown  # else it is read on the screen
        if not (drawn and (eye.knows(measurand) or measurand.key in _OF_THE_STRIP)):
            return None
        points = _POINTS.get(measurand.key, _MOST_POINTS)
        rate_hz = min(RATE_HZ, points / (span.stop_s - span.start_s))
        strip = self._draw(tuple(name for name in channels if name != WHOLE_EUT), span, rate_hz)
        row = [_exactly(measurand, strip, index) for index in range(len(channels))]
        if span.settings.singled_out and np.abs(strip.traces_mm).max() >= TRAVEL_MM:
            # A singled-out pen at its stops is read at the others' sensitivity, as the prompt says.
            alike = replace(span, settings=replace(span.settings, singled_out=None))
            coarse = self._draw(tuple(channels), alike, rate_hz)
            scales = coarse.sensitivities_uv_mm / strip.sensitivities_uv_mm
            again = (_exactly(measurand, coarse, index) for index in range(len(channels)))
            row = [mm and round(mm, 1) * float(k) for mm, k in zip(again, scales, strict=True)]
        if measurand.is_whole_number:
            return row
        draw = random.Random(f"ruler/{self._seed}/{span.start_s:.3f}/{measurand.name}")
        return [None if mm is None else round(abs(draw.gauss(mm, SCATTER_MM)), 1) for mm in row]


def _exactly(measurand: Measurand, strip: Strip, index: int) -> float | None:
    """A length in mm, a count, or 1 for yes."""
    if of_strip := _OF_THE_STRIP.get(measurand.key):
        return of_strip(strip, index, measurand.part)
    trace = strip.traces_mm[index]
    if np.ptp(trace) < STRAIGHT_MM:
        return measurand.blank
    rate_hz = strip.speed_mm_s / strip.pitch_mm  # the reader trusts the speed that is written
    value = eye.read(measurand, trace, rate_hz, 1 / strip.sensitivities_uv_mm[index])
    if value is None:
        return None
    return float(value) * (strip.speed_mm_s if measurand.axis == "time" else 1)


def _marker_mm(strip: Strip, _: int, seconds: str) -> float | None:
    gaps = np.diff(strip.ticks_mm)
    return float(gaps.mean()) * int(seconds or 1) if gaps.size else None


_OF_THE_STRIP: dict[str, Callable[[Strip, int, str], float | None]] = {
    "marker_interval": _marker_mm,
    "line_width": lambda strip, row, _: float(strip.widths_mm[row] + np.ptp(strip.traces_mm[row])),
}
