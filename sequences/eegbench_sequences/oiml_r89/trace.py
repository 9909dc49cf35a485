"""5.3.5, 5.3.7, 5.3.12 and 5.3.13: how truly the pen draws."""

import math
from collections.abc import Iterator

from eegbench_sequences import (
    Check,
    Number,
    Quantity,
    Remark,
    Setup,
    Step,
    Text,
    Witness,
    as_read,
    at_most,
    measurands,
    routes,
    square,
    value_of,
)
from eegbench_sequences.available import point
from eegbench_sequences.ideal import overshoot_percent, warned
from eegbench_sequences.oiml_r89.panel import REPEATS, TOO_NARROW, common_filters, panel, paper_only
from eegbench_sequences.oiml_r89.screen import displayed

# 5.3.5

DIFFERENTIATOR_S = 0.05
PULSE_MM = 10  # 500 µV at 50 µV/mm
HALF_PERIOD_S = 0.5


def undershoot_mm(time_constant_s: float) -> float:
    """How far the EUT's high-pass swings a perfect pen past zero after each pulse."""
    if math.isinf(time_constant_s):
        return 0.0
    slow, fast = time_constant_s, DIFFERENTIATOR_S
    if math.isclose(slow, fast):
        slow *= 1.001  # the closed form below divides by their difference

    def decay(constant_s: float, at_s: float) -> float:
        steady = 1 + math.exp(-HALF_PERIOD_S / constant_s)  # what earlier pulses take away
        return math.exp(-at_s / constant_s) / steady

    times = (HALF_PERIOD_S * n / 200 for n in range(201))
    lowest = min((slow * decay(fast, t) - fast * decay(slow, t)) / (slow - fast) for t in times)
    return -PULSE_MM * lowest


def _hysteresis(gap_mm: Number, above: Number, undershoot_mm: float) -> Number:
    """Friction holds the pen short of zero and the high-pass takes it past, so they subtract."""
    size = 2 * undershoot_mm + (gap_mm if value_of(above) else -gap_mm)
    return size if value_of(size) >= 0 else -size


HYSTERESIS = Quantity(
    "hysteresis", Text("Hysteresis"), "mm", _hysteresis, "± distance + 2 × undershoot"
)


def hysteresis(setup: Setup) -> Iterator[Check | Remark]:
    if not setup.eut.on_paper:
        yield paper_only("5.3.5")
        return
    at = panel(setup.eut, 50, 30)
    yield from at.remarks
    assert at.settings.time_constant_s
    undershoot = undershoot_mm(at.settings.time_constant_s)
    text = Text(
        "5.3.5: the time constant alone moves the two baselines apart by {distance}, "
        "against the direction of hysteresis. The result allows for that.",
        distance=f"{2 * undershoot:.2f} mm",
    )
    if undershoot:
        yield Remark(text, "deviation")
    wave, route = square(at.input_uv(500), 1), (routes.DIVIDER, routes.DIFFERENTIATOR)
    for repeat in REPEATS:
        step = Step(wave, at.settings, seconds=2, route=route, repeat=repeat)
        gap, side = step.read(measurands.HYSTERESIS), step.read(measurands.HYSTERESIS_SIDE)
        pulses = Witness(step.read(measurands.PULSES), least=1, conclusive=True)
        label = point((wave.amplitude_uv, "µV"), (1, "Hz"))
        yield Check(
            HYSTERESIS, label, at_most(0.5), (gap, side, undershoot), repeat=repeat, witness=pulses
        )


# 5.3.7


def _overshoot(largest: Number, smallest: Number) -> Number:
    return (largest - smallest) / (2 * smallest) * 100


OVERSHOOT = Quantity(
    "overshoot", Text("Overshoot"), "%", _overshoot, "(hmax − hmin) / 2 hmin × 100"
)


def overshoot(setup: Setup) -> Iterator[Check | Remark]:
    at = panel(setup.eut, 10, 30)
    yield from at.remarks
    if not setup.eut.source.by_eye:
        text = Text("5.3.7: the overshoot is that of the average cycle, not of each.")
        yield Remark(text, "deviation")
    wave = square(at.input_uv(180), 10)
    ideal = overshoot_percent(common_filters(setup.eut).low_pass_hz, setup.eut.low_pass_order)
    for repeat in REPEATS:
        step = Step(wave, at.settings, at.seconds_for(5, 10), repeat=repeat)
        step = displayed(step, setup.eut, at)
        heights = (
            step.read(measurands.OVERSHOOT_SPAN, tests_filters=True),
            step.read(measurands.STEP_HEIGHT, tests_filters=True),
        )
        label = point((wave.amplitude_uv, "µV"), (10, "Hz"))
        check = Check(
            OVERSHOOT, label, at_most(10), heights, repeat=repeat, ideal=ideal, way_out=TOO_NARROW
        )
        yield from warned("5.3.7", check)


# 5.3.12

LINE_WIDTH = Quantity("line_width", Text("Width of the baseline"), "mm", as_read, "as read")


def line_width(setup: Setup) -> Iterator[Check | Remark]:
    eut = setup.eut
    if not eut.on_paper:
        yield paper_only("5.3.12")
        return
    at = panel(eut, 100, 15, coarser=True)  # at a finer one, the noise would widen the line
    at = at.with_filters(min(eut.time_constants), min(eut.low_pass))
    yield from at.remarks
    for repeat in REPEATS:
        step = Step(None, at.settings, seconds=1, route=(routes.SHORTED,), repeat=repeat)
        width = step.read(measurands.LINE_WIDTH)
        yield Check(
            LINE_WIDTH, point((at.speed_mm_s, "mm/s")), at_most(0.5), (width,), repeat=repeat
        )


# 5.3.13


def _on_chart(drift_uv: Number, sensitivity_uv_mm: float) -> Number:
    return drift_uv / sensitivity_uv_mm


DRIFT = Quantity("drift", Text("Drift of the baseline"), "mm", _on_chart, "as read")


def drift(setup: Setup) -> Iterator[Check | Remark]:
    at = panel(setup.eut, 100, 15)
    yield from at.remarks
    label = point((10, "min"), (at.sensitivity_uv_mm, "µV/mm"))
    for repeat in REPEATS:
        step = Step(None, at.settings, seconds=600, route=(routes.SHORTED,), repeat=repeat)
        step = displayed(step, setup.eut, at)
        inputs = (step.read(measurands.DRIFT, tests_filters=True), float(at.sensitivity_uv_mm))
        yield Check(DRIFT, label, at_most(1.0), inputs, repeat=repeat)
