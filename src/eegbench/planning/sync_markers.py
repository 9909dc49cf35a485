"""Sync markers, which the generator applies through the EUT so that its steps can be found.

A marker is five sine tones. Their ratios survive any error of the EUT's clock, gain or polarity.
The tones are drawn from the run's identity, so they tell both which run it is and where in it. The
band lies above the shortest time constant's cut-off, and below mains hum at 128 samples/s.
"""

import math
import random
from collections.abc import Collection, Sequence
from itertools import pairwise

from eegbench.inputs import routes
from eegbench.inputs.eut import Eut
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Step

TONES = 5
TONE_S = 0.25
MARK_S = TONES * TONE_S
LOWEST_HZ = 12.0
RATIO = 1.07  # between neighbouring pitches
PITCHES_HZ = tuple(round(LOWEST_HZ * RATIO**index, 2) for index in range(12))

Tune = tuple[float, ...]


def new_tune(run_id: str, played: Collection[Tune]) -> Tune:
    """A tune that no shift of pitch turns into one already played."""
    taken = {_intervals(tune) for tune in played}
    draw = random.Random(f"{run_id}/{len(played)}")
    while True:
        tune = tuple(draw.choice(PITCHES_HZ) for _ in range(TONES))
        intervals = _intervals(tune)
        if min(map(abs, intervals)) >= 2 and intervals not in taken:
            return tune


def _intervals(tune: Sequence[float]) -> tuple[int, ...]:
    return tuple(round(math.log(b / a, RATIO)) for a, b in pairwise(tune))


# On paper, a marker must be small and slow enough for a pen to draw.

MARK_MM = 6.0  # from crest to trough
FULL_PACE_MM_S = 30.0  # slower paper gets slower tones, so that a cycle is over 1.1 mm long
FASTEST_MM_S = 120.0  # faster paper gets quicker tones, so that a marker fits on a page
STRETCH_MM = 130.0  # between marks, so that any 210 mm of paper hold a whole one
LONG_WAIT_S = 120.0
RUN_ON_S = 3.0  # of paper, on each side of a wait for which it stands


def mark_uv(settings: Settings) -> float:
    return MARK_MM * (settings.sensitivity_uv_mm or 10)


def mark_pace(settings: Settings) -> float:
    speed = settings.speed_mm_s or FULL_PACE_MM_S
    return max(min(speed / FULL_PACE_MM_S, 1.0), speed / FASTEST_MM_S)


def swallows_marks(route: Sequence[str]) -> bool:
    """A resistor in the leads divides with the differentiator's, and leaves too little to see."""
    loads = (routes.SERIES, routes.SHORTED)
    return routes.DIFFERENTIATOR in route and any(each in route for each in loads)


def is_overdue(since_mark_s: float | None, step: Step) -> bool:
    speed = step.settings.speed_mm_s or FULL_PACE_MM_S
    return bool(since_mark_s) and ((since_mark_s or 0) + step.seconds) * speed > STRETCH_MM


def paper_stands(step: Step, eut: Eut) -> bool:
    """A pen on standing paper draws its whole drift as one stroke across it."""
    waits = step.stimulus is None and step.seconds > LONG_WAIT_S
    return waits and eut.on_paper and eut.source.marked
