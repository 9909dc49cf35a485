"""The moving parts of one pen: a damped spring, friction, and stops at both ends of its travel."""

import cmath
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench_simulators.eut.faults import Traits
from eegbench_simulators.pen.waves import Line

TRAVEL_MM = 20.0  # to either side
NATURAL_HZ = 100.0
SOUND_DAMPING = 0.68  # 96 % at 60 Hz, and 7 % of overshoot behind a second-order 70 Hz filter
SOUND_HYSTERESIS_MM = 0.01
SOUND_WIDTH_MM = 0.3
PRINTED_WIDTH_MM = 0.2
SOUND_DRIFT_MM = 0.2

Poles = tuple[complex, ...]


@dataclass(frozen=True)
class Pen:
    poles: Poles  # in rad/s
    hysteresis_mm: float
    width_mm: float
    drift_mm: float  # in 10 minutes


def pen_of(traits: Traits, eut: Eut) -> Pen:
    def given(value: float | None, sound: float) -> float:
        return sound if value is None else value

    if not eut.on_paper:  # a printer
        return Pen((), 0.0, PRINTED_WIDTH_MM, 0.0)
    # A sound pen is quick enough for every cut-off that its recorder offers.
    highest_hz = max(filter(math.isfinite, eut.low_pass), default=0.0)
    natural_hz = NATURAL_HZ if highest_hz <= 70 else 3 * highest_hz
    damping = SOUND_DAMPING
    if traits.overshoot is not None:
        low_pass_hz = min((hz for hz in eut.low_pass if hz >= 140), default=max(eut.low_pass))
        damping = _damping_for(traits.overshoot, low_pass_hz, eut.low_pass_order, natural_hz)
    return Pen(
        _spring(damping, natural_hz),
        given(traits.hysteresis_mm, SOUND_HYSTERESIS_MM),
        given(traits.line_width_mm, SOUND_WIDTH_MM),
        given(traits.drift_mm, SOUND_DRIFT_MM),
    )


def dragged(drive_mm: Line, hysteresis_mm: Line) -> Line:
    """Each row is a pen that stays put until its drive is half the hysteresis away.

    Every sample confines the pen to an interval, and so does any run of samples. Doubling the
    runs reaches back to the first sample in log n passes, with no loop over samples.
    """
    slack = hysteresis_mm[:, None] / 2
    low, high = drive_mm - slack, drive_mm + slack
    low[:, 0] = high[:, 0] = drive_mm[:, 0]
    run = 1
    while (low != high).any():
        later = low[:, run:], high[:, run:]
        low[:, run:], high[:, run:] = [
            np.minimum(np.maximum(earlier[:, :-run], later[0]), later[1]) for earlier in (low, high)
        ]
        run *= 2
    return low


def _spring(damping: float, natural_hz: float) -> Poles:
    """A pen that rings badly has a weak spring too, or the filters would hide its ringing."""
    natural = 2 * math.pi * natural_hz * min(math.sqrt(damping / 0.3), 1.0)
    spread = cmath.sqrt(damping**2 - 1)
    return natural * (-damping + spread), natural * (-damping - spread)


@cache
def _damping_for(overshoot: float, low_pass_hz: float, order: int, natural_hz: float) -> float:
    """The damping with which the chart shows this overshoot behind a Butterworth low-pass."""
    angles = np.pi * (0.5 + (np.arange(order if math.isfinite(low_pass_hz) else 0) + 0.5) / order)
    low_pass = 2 * np.pi * low_pass_hz * np.exp(1j * angles)
    least, most = 0.01, 3.0
    for _ in range(20):
        damping = (least + most) / 2
        rings = _overshoot(np.append(low_pass, _spring(damping, natural_hz)).tolist()) > overshoot
        least, most = (damping, most) if rings else (least, damping)
    return damping


def _overshoot(poles: list[complex]) -> float:
    """Of the step response, by partial fractions."""
    times = np.linspace(0, 0.06, 1200)
    excess = np.zeros(times.size)
    for index, pole in enumerate(poles):
        others = poles[:index] + poles[index + 1 :]
        excess -= (math.prod(p / (p - pole) for p in others) * np.exp(pole * times)).real
    return float(excess.max())
