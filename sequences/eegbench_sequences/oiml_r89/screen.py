"""Steps that test the filters of an EUT whose export is unfiltered, so are read on its screen."""

from dataclasses import replace

from eegbench_sequences import Eut, Step
from eegbench_sequences.available import on_screen
from eegbench_sequences.oiml_r89.panel import Panel


def displayed(step: Step, eut: Eut, at: Panel) -> Step:
    """With the sensitivity and speed that its settings lack: a coarse scale would hide noise."""
    if eut.source.scaled:
        return step
    display = on_screen(eut, at.sensitivity_uv_mm, at.speed_mm_s, tests_filters=True)
    return replace(step, instructions=display)
