"""Marks that a pen can draw, and the paper that a long wait does without."""

from collections.abc import Sequence

from eegbench.inputs import routes
from eegbench.inputs.eut import Eut
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Step

MARK_MM = 6.0  # from crest to trough
FULL_PACE_MM_S = 30.0  # slower paper gets slower tones, so that a cycle is over 1.1 mm long
STRETCH_MM = 130.0  # between marks, so that any 210 mm of paper hold a whole one
LONG_WAIT_S = 120.0
RUN_ON_S = 3.0  # of paper, on each side of a wait for which it stands


def mark_uv(settings: Settings) -> float:
    return MARK_MM * (settings.sensitivity_uv_mm or 10)


def mark_pace(settings: Settings) -> float:
    return min((settings.speed_mm_s or FULL_PACE_MM_S) / FULL_PACE_MM_S, 1.0)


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
