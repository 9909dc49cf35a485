"""The settings of 5.2.4.2, which most clauses share, fitted to those that the EUT has."""

from dataclasses import replace

from eegbench_sequences import Eut, Step, Stimulus, Text
from eegbench_sequences.available import Filters, drawn_at, on_screen, wider_filters

LEVEL_UV = 100  # wherever the text leaves the amplitude to the verifier
LOW_PASS_HZ = 30.0
_HIGHEST_GAIN = Text("Gain: the highest at which a signal of 200 µV is not clipped")


def filters(eut: Eut, time_constant_s: float = 1.0, low_pass_hz: float = LOW_PASS_HZ) -> Filters:
    return wider_filters(eut, time_constant_s, low_pass_hz)


def make_step(
    eut: Eut,
    stimulus: Stimulus | None,
    seconds: float,
    behind: Filters | None = None,
    *,
    sensitivity_uv_mm: float = 10,
    speed_mm_s: float = 30,
    tests_filters: bool = False,
) -> Step:
    """By default behind the filters of 5.2.4.2. The sensitivity is ours to choose (5.2.3.3)."""
    behind = behind or filters(eut)
    settings = replace(
        drawn_at(eut, sensitivity_uv_mm, speed_mm_s),
        time_constant_s=behind.time_constant_s,
        low_pass_hz=behind.low_pass_hz,
    )
    display = on_screen(eut, sensitivity_uv_mm, speed_mm_s, tests_filters=tests_filters)
    # 5.2.10.2 asks for the highest gain. An export that shows the filters keeps it throughout.
    gain = (_HIGHEST_GAIN,) if eut.source.filtered and not (eut.source.scaled or display) else ()
    return Step(stimulus, settings, seconds, instructions=(*display, *gain))
