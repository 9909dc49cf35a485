"""The recorder and the ruler, behind the switch box but with no engine."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from eegbench.procedure import measurands as m
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import WHOLE_EUT
from eegbench.rack.clock import VirtualClock
from eegbench_simulators.operator.reader import StepWindow
from eegbench_simulators.pen.chart import ChartReader
from eegbench_simulators.pen.mechanics import dragged
from eegbench_simulators.rack.bench import BoxAndEut
from eegbench_simulators.signals.output import Output
from tests.sequences.oiml_r89.recorders import PEN

USUAL = Settings(1, 70, 10, 30)


def chart(wave, *faults, settings=USUAL, routes=("divider",), seconds=1, channels=("C3", "C4")):
    """Record (shape, µV, Hz), and return a function that reads the strip."""
    clock = VirtualClock()
    bench = BoxAndEut(PEN, clock, faults)
    bench.set(settings)
    bench.wire(routes)
    if wave:
        bench.play(Output(wave[0], wave[1] * 1e-6 * 1001.5, wave[2]))
    clock.sleep(15)
    span = StepWindow(1, clock.now(), clock.now() + seconds, settings)
    clock.sleep(seconds)
    reader = ChartReader(bench.amplifier)
    return lambda measurand, names=channels: reader.read(measurand, names, span)


@given(arrays(float, (2, 37), elements=st.floats(-3, 3)), st.floats(0, 4))
def test_friction_agrees_with_stepping_sample_by_sample(drive, hysteresis):
    expected = drive.copy()
    for n in range(1, drive.shape[1]):
        ends = drive[:, n] - hysteresis / 2, drive[:, n] + hysteresis / 2
        expected[:, n] = np.clip(expected[:, n - 1], *ends)
    assert np.array_equal(dragged(drive, np.full(2, hysteresis)), expected)


def test_heights_are_typed_in_tenths_of_a_millimetre():
    assert chart(("sine", 180, 10), "gain=0%", "gain=+12%@C4")(m.SINE_AMPLITUDE) == [18.0, 20.2]


def test_one_channel_may_have_its_own_sensitivity():
    settings = replace(USUAL, singled_out=("C4", 20))
    assert chart(("square", 200, 10), "gain=0%", settings=settings)(m.STEP_HEIGHT) == [20, 10]


def test_the_pen_stops_at_the_ends_of_its_travel():
    assert chart(("square", 900, 10))(m.STEP_HEIGHT) == [40, 40]


def test_a_singled_out_pen_at_its_stops_is_read_at_the_others_sensitivity():
    settings = replace(USUAL, singled_out=("C4", 1))
    read = chart(("sine", 180, 10), "gain=0%", settings=settings, channels=("C4",))
    assert read(m.residual(10)) == [180]


def test_the_pen_is_a_second_order_system():
    read = chart(("sine", 180, 75), "gain=0%", settings=replace(USUAL, low_pass_hz=math.inf))
    expected = 18 / math.hypot(1 - 0.75**2, 2 * 0.68 * 0.75)
    assert read(m.SINE_AMPLITUDE) == pytest.approx([expected] * 2, abs=0.1)


@pytest.mark.parametrize("percent", [0, 5, 15, 30])
def test_overshoot_is_planted_as_the_chart_shows_it(percent):
    widest = replace(USUAL, low_pass_hz=math.inf)  # as OIML R 89 records it
    read = chart(("square", 180, 2), f"overshoot={percent}%@C3", settings=widest, seconds=2)
    height, span = read(m.STEP_HEIGHT)[0], read(m.OVERSHOOT_SPAN)[0]
    assert (span - height) / (2 * height) * 100 == pytest.approx(percent, abs=0.7)


def test_fast_paper_stretches_waves_and_marks_alike():
    read = chart(("square", 100, 1), "clock=+6%", "marker=+3%", seconds=3.6)
    assert read(m.cycles(3)) == [95.4, 95.4]
    assert read(m.MARKER_INTERVAL, (WHOLE_EUT,)) == [32.8]


def test_width_and_drift_belong_to_each_pen():
    quiet = {"settings": Settings(1, 70, 100, 15), "routes": ("shorted",)}
    assert chart(None, "line-width=0.7mm@C4", **quiet)(m.LINE_WIDTH) == [0.3, 0.7]
    assert chart(None, "drift=-2mm@C3", seconds=300, **quiet)(m.DRIFT) == [1.0, 0.1]


def test_a_dead_pen_is_flat_where_a_wave_is_asked_for():
    read = chart(("sine", 180, 10), "dead=1@C3")
    assert read(m.SINE_AMPLITUDE)[0] is None
    assert read(m.residual(10))[0] == 0


@pytest.mark.parametrize(
    ("wave", "routes", "seen"),
    [
        (("square", 500, 1), ("divider", "differentiator"), 1),
        (("square", 500, 1), ("divider",), 0),
        (None, ("divider", "differentiator"), 0),
    ],
)
def test_pulses_need_the_generator_and_the_differentiator(wave, routes, seen):
    read = chart(wave, settings=Settings(1, 70, 50, 30), routes=routes, seconds=2)
    assert read(m.PULSES) == [seen, seen]


def test_what_is_not_on_the_chart_is_left_to_another_reader():
    assert chart(None)(m.RESISTANCE) is None
