"""The readings of a run's recorded steps. A step is measured once, and may draw on the others."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from eegbench.planning.programme import NumberedStep
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.step import Step
from eegbench.readouts.samples.measuring.estimator import Estimator
from eegbench.readouts.samples.measuring.estimators import estimate_step, fit_squares
from eegbench.readouts.samples.measuring.noise import quiet_step
from eegbench.readouts.samples.measuring.reading import Reading, Trace
from eegbench.readouts.samples.measuring.square import Square

SLOW_HZ = 2.0  # of a square wave whose plateaus settle


class Estimates:
    def __init__(
        self,
        steps: Sequence[NumberedStep],
        trace_of: Callable[[NumberedStep, str], Trace | None],
        own: Mapping[str, Estimator] | None = None,
    ) -> None:
        """`steps` are in the order played. `own` are the standard's estimators."""
        self._steps, self._trace_of, self._own = steps, trace_of, own
        self._readings: dict[NumberedStep, dict[tuple[str, str], Reading]] = {}
        self._slow_squares: dict[object, dict[str, Square]] = {}

    def reading(self, numbered: NumberedStep, measurand: Measurand, channel: str) -> Reading | None:
        """None where there is no trace."""
        if numbered not in self._readings:
            wanted: dict[str, list[Measurand]] = {}
            for each in numbered.wanted:
                if not each.by_operator or numbered.step.settings.averaging:
                    for name in each.channels:
                        wanted.setdefault(name, []).append(each.measurand)
            self._readings[numbered] = self._measure(numbered, wanted)
        readings = self._readings[numbered]
        if (measurand.name, channel) not in readings:
            readings |= self._measure(numbered, {channel: [measurand]})
        return readings.get((measurand.name, channel))

    def _measure(
        self, numbered: NumberedStep, wanted: Mapping[str, Sequence[Measurand]]
    ) -> dict[tuple[str, str], Reading]:
        trace_of, slower = partial(self._trace, numbered), partial(self._slower, numbered)
        return estimate_step(numbered.step, wanted, trace_of, self._own, slower)

    def _trace(self, numbered: NumberedStep, channel: str) -> Trace | None:
        """With what the steps around it say of a trace that rests on one code."""
        trace = self._trace_of(numbered, channel)
        if trace is None or _shows_a_wave(numbered) or trace.samples_uv.size == 0:
            return trace
        if np.ptp(trace.samples_uv) != 0:
            return trace
        at = self._steps.index(numbered)
        sides = self._steps[:at][::-1], self._steps[at + 1 :]
        nearest = (next(self._traces_of_waves(side, channel), None) for side in sides)
        step_uv = quiet_step(float(trace.samples_uv[0]), [each for each in nearest if each])
        return replace(trace, step_uv=step_uv, quiet=True) if step_uv else trace

    def _traces_of_waves(self, steps: Sequence[NumberedStep], channel: str) -> Iterator[Trace]:
        for each in filter(_shows_a_wave, steps):
            if trace := self._trace_of(each, channel):
                yield trace

    def _slower(self, numbered: NumberedStep, channel: str) -> Square | None:
        """Of the slow square wave with the most edges that took the same path and filters."""
        path = _path(numbered.step)
        if path not in self._slow_squares:
            slow = max((each for each in self._steps if _path(each.step) == path), key=_slow_edges)
            channels = [name for each in numbered.wanted for name in each.channels] or [channel]
            traces = {
                name: self._trace_of(slow, name)
                for name in dict.fromkeys(channels)
                if _slow_edges(slow)
            }
            self._slow_squares[path] = fit_squares(traces)
        return self._slow_squares[path].get(channel)


def _path(step: Step) -> object:
    settings = step.settings
    filters = settings.time_constant_s, settings.low_pass_hz, settings.mode, settings.montage
    return filters, step.route, step.polarization_mv


def _slow_edges(numbered: NumberedStep) -> float:
    """How much a step's edges tell of the filters: their size, and the root of their number."""
    wave = numbered.step.stimulus
    if wave is None or wave.shape != "square" or wave.frequency_hz > SLOW_HZ:
        return 0.0
    # The harmonics of a far slower wave are lost in the noise, though it still shows the droop.
    share = 1.0 if wave.frequency_hz >= SLOW_HZ / 4 else 1e-3
    return share * wave.amplitude_uv * math.sqrt(wave.frequency_hz * numbered.step.seconds)


def _shows_a_wave(numbered: NumberedStep) -> bool:
    """Whether every sound channel records the step's signal."""
    step = numbered.step
    if step.settings.mode == "calibrator":
        return True
    rejected = any(each.measurand.size_of == "residue" for each in numbered.wanted)
    return step.stimulus is not None and not rejected and not step.polarization_mv
