"""JJG 954-2000, 5.2.6: every time constant that the EUT has, against the limits of 3.3."""

import math
from collections.abc import Iterator
from dataclasses import replace

from eegbench_sequences import (
    INFO,
    Check,
    Eut,
    Quantity,
    Remark,
    Setup,
    Text,
    error_percent,
    figure,
    measurands,
    within,
)
from eegbench_sequences.available import SAME, decay_step, read_by_eye, resolves
from eegbench_sequences.jjg954.panel import LEVEL_UV, LOW_PASS_HZ, filters, make_step

TIME_CONSTANT_ERROR = Quantity(
    "time_constant_error", Text("Time constant error"), "%", error_percent, "(Tm − T0) / T0 × 100"
)
# An eye starts from the crest, which a low-pass at f rounds off and delays. Behind a first-order
# one, a perfect constant T then reads long by up to about this many percent, divided by T × f.
ROUNDING_PERCENT = 60


def time_constant(setup: Setup) -> Iterator[Check | Remark]:
    settable = [each for each in setup.eut.time_constants if math.isfinite(each)]
    if not settable:
        yield Remark(Text("The EUT is DC-coupled, so 5.2.6 does not apply."))
    for nominal_s in settable:
        yield from _one_setting(setup.eut, nominal_s)


def _one_setting(eut: Eut, nominal_s: float) -> Iterator[Check | Remark]:
    label, percent = figure(nominal_s, "s", 3), _tolerance_percent(nominal_s)
    usual = filters(eut, nominal_s)
    used = filters(eut, nominal_s, _least_low_pass_hz(eut, nominal_s, percent))
    if not resolves(eut, nominal_s, used.low_pass_hz):
        text = Text(
            "5.2.6: a time constant of {value} is too short to resolve on this EUT.", value=label
        )
        yield Remark(text, "deviation", blocks="verdict" if percent else None)
        return
    if used.low_pass_hz == usual.low_pass_hz:
        yield from usual.remarks
    else:
        text = Text(
            "5.2.6: {value} is measured with a wider low-pass filter, so that it can be seen.",
            value=label,
        )
        yield Remark(text, "deviation")
    if not percent:
        yield Remark(Text("5.2.6: 3.3 sets no limit for a time constant of {value}.", value=label))
    speed_mm_s = 60 if nominal_s < 0.1 else 30
    panel = make_step(eut, None, 0, used, speed_mm_s=speed_mm_s, tests_filters=True)
    step = replace(decay_step(LEVEL_UV, panel.settings), instructions=panel.instructions)
    assert step.stimulus
    if step.stimulus.frequency_hz != 0.1:
        text = Text(
            "5.2.6: the period is {period}, not 10 s, to show a time constant of {value}.",
            period=figure(1 / step.stimulus.frequency_hz, "s"),
            value=label,
        )
        yield Remark(text, "deviation")
    decay = step.read(measurands.TIME_CONSTANT, tests_filters=True)
    yield Check(
        TIME_CONSTANT_ERROR, label, within(percent) if percent else INFO, (decay, nominal_s)
    )


def _tolerance_percent(nominal_s: float) -> int | None:
    if nominal_s < 0.03 * (1 - SAME):
        return None
    return 20 if nominal_s > 0.1 else 40


def _least_low_pass_hz(eut: Eut, nominal_s: float, percent: int | None) -> float:
    """That of 5.2.4.2, unless it would take up more than half of the tolerance."""
    if percent is None:
        return max(eut.low_pass)
    if read_by_eye(eut, tests_filters=True):
        return max(LOW_PASS_HZ, ROUNDING_PERCENT / (percent / 2) / nominal_s)
    return LOW_PASS_HZ
