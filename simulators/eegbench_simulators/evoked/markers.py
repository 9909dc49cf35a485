"""The operator sets a marker on each component of an average, and reads the EUT's table.

They know the components' names, and so their order and signs, but not where they should be.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from eegbench.procedure.measurands import Measurand
from eegbench_simulators.eut.amplifier import Amplifier
from eegbench_simulators.evoked.averager import Average, average, write_edf
from eegbench_simulators.operator.reader import StepWindow
from eegbench_simulators.signals.linear import Reals

_SMOOTHING = np.bartlett(9) / 4
LEAST_SWING = 0.08  # of the whole curve's height: anything less is a ripple


@dataclass(frozen=True)
class Markers:
    latencies_ms: dict[str, float]
    levels_uv: dict[str, float]
    as_named: bool  # the curve turns the way that each name says


class MarkerReader:
    def __init__(self, amplifier: Amplifier) -> None:
        self._amplifier = amplifier
        self._average = cache(self._average_of)
        self._markers = cache(self._markers_of)

    def read(
        self, measurand: Measurand, channels: Sequence[str], span: StepWindow
    ) -> Sequence[float | None] | None:
        if not (shown := _SHOWN.get(measurand.key)):
            return None
        placed = (self._markers(span, name) for name in channels)
        return [round(shown(each, measurand.part), 2) if each else None for each in placed]

    def export(self, folder: Path, spans: Iterable[StepWindow]) -> list[Path]:
        """One EDF file for each step that was averaged."""
        paths = []
        for span in spans:
            if span.settings.averaging:
                paths.append(folder / f"average-{span.step}.edf")
                write_edf(paths[-1], self._average(span))
        return paths

    def _average_of(self, span: StepWindow) -> Average:
        return average(self._amplifier, span)

    def _markers_of(self, span: StepWindow, channel: str) -> Markers | None:
        assert span.settings.averaging
        result = self._average(span)
        return place(result.curves_uv[channel], result.rate_hz, span.settings.averaging.components)


def _swing_uv(markers: Markers, components: str) -> float:
    first, second = (markers.levels_uv[name] for name in components.split("-"))
    return abs(first - second)


_SHOWN: dict[str, Callable[[Markers, str], float]] = {
    "evoked_shape": lambda markers, _: float(markers.as_named),
    "evoked_latency": lambda markers, component: markers.latencies_ms[component],
    "evoked_amplitude": _swing_uv,
}


def place(curve_uv: Reals, rate_hz: float, components: Sequence[str]) -> Markers | None:
    """Mark the neighbouring turns that swing the most. None where the curve has too few."""
    smooth = np.convolve(np.pad(curve_uv, 4, mode="reflect"), _SMOOTHING, "valid")
    noise = float(np.median(np.abs(np.diff(curve_uv, 4)))) / (0.6745 * 70**0.5)
    turns = _turns(smooth, max(LEAST_SWING * float(np.ptp(smooth)), 4 * noise))
    count = len(components)
    if len(turns) < count:
        return None
    swings = np.diff(smooth[turns])
    first = int(np.argmax(np.convolve(np.abs(swings), np.ones(count - 1), "valid")))
    starts_up = components[0].upper().startswith("P")
    # The return to the baseline may swing more than the first component does.
    if (swings[first] < 0) != starts_up and first > 0:
        first -= 1
    around = [0, *turns, len(smooth) - 1][first : first + count + 2]
    crests = [_crest(curve_uv, *around[n : n + 3]) for n in range(count)]
    return Markers(
        {name: 1e3 * at / rate_hz for name, (at, _) in zip(components, crests, strict=True)},
        {name: level for name, (_, level) in zip(components, crests, strict=True)},
        bool(swings[first] < 0) == starts_up,
    )


def _turns(curve: Reals, least: float) -> list[int]:
    """The peaks and troughs that are left once the slightest swings are rubbed out, one by one."""
    rising = np.diff(curve) > 0
    turns = [0, *(1 + np.flatnonzero(rising[1:] != rising[:-1])).tolist(), len(curve) - 1]
    while len(turns) > 2:
        swings = np.abs(np.diff(curve[turns]))
        slightest = int(np.argmin(swings))
        if swings[slightest] > least:
            break
        if slightest == 0:
            del turns[0]
        elif slightest == len(swings) - 1:
            del turns[-1]
        else:
            del turns[slightest : slightest + 2]
    return turns[1:-1]


def _crest(curve: Reals, before: int, turn: int, after: int) -> tuple[float, float]:
    """The place and level of a turn, from a smooth line drawn through the points about it."""
    reach = max(round(0.45 * min(turn - before, after - turn)), 3)
    near = np.arange(max(turn - reach, 0), min(turn + reach + 1, len(curve)))
    trials = np.linspace(-0.6, 0.6, 241)
    line = np.polyval(np.polyfit((near - turn) / reach, curve[near], 4), trials)
    best = int(np.argmax(line * np.sign(2 * curve[turn] - curve[before] - curve[after])))
    return float(turn + reach * trials[best]), float(line[best])
