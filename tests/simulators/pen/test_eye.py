"""The eye against traces whose sizes are known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.procedure import measurands as m
from eegbench_simulators.pen.eye import read

RATE = 1000


def times(seconds):
    return np.arange(0, seconds, 1 / RATE)


def hiss(size, rms):
    return np.random.default_rng(1).normal(0, rms, size)


def drooping_square(seconds, hertz, constant_s, phase=0.13):
    """Edges of height 1 behind a first-order high-pass."""
    halves, since = np.divmod(times(seconds) + phase / hertz, 0.5 / hertz)
    return (-1) ** halves * np.exp(-since / constant_s) / (1 + np.exp(-0.5 / hertz / constant_s))


@given(st.floats(5, 80), st.floats(0, 6.28))
def test_a_sine_is_read_through_noise_and_a_sloping_baseline(hertz, phase):
    t = times(1)
    trace = 9 * np.sin(2 * np.pi * hertz * t + phase) + t + hiss(t.size, 0.2)
    assert read(m.SINE_AMPLITUDE, trace, RATE) == pytest.approx(18, abs=0.1)
    assert read(m.cycles(3), trace, RATE) == pytest.approx(3 / hertz, rel=0.005)


def test_a_residual_is_read_at_its_own_frequency():
    t = times(1)
    trace = np.sin(2 * np.pi * 10.4 * t) + 3 * np.sin(2 * np.pi * 41 * t)  # clear of its harmonics
    assert read(m.residual(10), trace, RATE) == pytest.approx(2, abs=0.1)


@given(st.sampled_from([(1, 2.2), (2.5, 2), (10, 1)]), st.floats(0, 1))
def test_droop_and_a_settling_baseline_are_neither_height_nor_overshoot(wave, phase):
    trace = 10 * drooping_square(wave[1], wave[0], 1, phase) + 0.3 * times(wave[1])
    assert read(m.STEP_HEIGHT, trace, RATE) == pytest.approx(10, abs=0.04)
    assert read(m.OVERSHOOT_SPAN, trace, RATE) == pytest.approx(10, abs=0.05)


@given(st.floats(0, 1))
def test_a_square_wave_is_found_under_noise_as_large_as_itself(phase):
    trace = 2 * drooping_square(6.6, 1, 1, phase)
    trace += np.convolve(hiss(trace.size, 2), np.ones(4) / 2, "same")
    assert read(m.STEP_HEIGHT, trace, RATE) == pytest.approx(2, abs=0.35)


def test_the_span_counts_both_overshoots():
    index = np.arange(1000)
    trace = (-1.0) ** (index // 50) * (9 + 2.7 * (index % 50 == 3))
    assert read(m.STEP_HEIGHT, trace, RATE) == pytest.approx(18)
    assert read(m.OVERSHOOT_SPAN, trace, RATE) == pytest.approx(23.4)


@given(st.sampled_from([0.03, 0.1, 0.75, 1.3]), st.floats(0, 1))
def test_a_time_constant_is_read_wherever_the_edges_fall(constant_s, phase):
    trace = 9 * drooping_square(12, 0.1, constant_s, phase)
    trace += hiss(trace.size, 0.005)
    assert read(m.TIME_CONSTANT, trace, RATE) == pytest.approx(constant_s, rel=0.01)


def test_a_decay_that_never_reaches_37_percent_reads_as_long_as_it_was_watched():
    assert read(m.TIME_CONSTANT, drooping_square(12, 0.1, 20), RATE) == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize("height", [-10, 10])
def test_a_step_has_a_size_and_negative_is_upwards(height):
    t = times(3)
    trace = 1 + height * np.exp(1 - t) * (t >= 1)
    assert read(m.BASELINE_STEP, trace, RATE) == pytest.approx(10, abs=0.05)
    assert read(m.POLARITY, trace, RATE) == (height < 0)


def spikes(*heights):
    """Each (second, height) on a ripple of 0.4."""
    trace = 0.4 * (np.arange(60 * RATE) // 20 % 2)
    for second, height in heights:
        trace[round(second * RATE) // 40 * 40 + 30] = height
    return trace


def test_out_and_back_is_one_deflection():
    trace = spikes((5.2, 5), (20.1, 3), (20.5, 2.5), (40.3, 4.5))
    assert read(m.deflections_over(4), trace, RATE) == 2
    assert read(m.deflections_per_second_over(2), trace, RATE) == 2
    assert read(m.deflections_per_second_over(2.7), trace, RATE) == 1
    assert read(m.OTHER_DEFLECTION, trace, RATE) == 2.5
    assert read(m.NOISE_SPAN, trace, RATE) == 5


def test_thresholds_follow_the_sensitivity():
    assert read(m.deflections_over(4), spikes((5, 2.5), (9, 1.5)), RATE, per_uv=0.5) == 1


def test_sections_are_the_first_middle_and_last_second():
    trace = spikes((0.5, 1), (30, 2), (59.5, 3), (10, 9))
    assert [read(m.noise_section(n), trace, RATE) for n in (1, 2, 3)] == [1, 2, 3]


def test_wander_is_within_6_s_and_drift_over_everything():
    trace = times(60) / 10 + spikes()
    assert read(m.WANDER, trace, RATE) == pytest.approx(0.6)
    assert read(m.DRIFT, trace, RATE) == pytest.approx(5.9, abs=0.01)


def test_a_straight_line_has_no_size():
    assert read(m.SINE_AMPLITUDE, np.ones(1000), RATE) is None


EVERY = (
    *(m.SINE_AMPLITUDE, m.STEP_HEIGHT, m.OVERSHOOT_SPAN, m.TIME_CONSTANT, m.BASELINE_STEP),
    *(m.POLARITY, m.PULSES, m.HYSTERESIS, m.HYSTERESIS_SIDE, m.OTHER_DEFLECTION, m.WANDER),
    *(m.DRIFT, m.cycles(3), m.residual(50), m.deflections_per_second_over(2)),
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "trace",
    [hiss(1000, 3), times(1), np.sign(times(1) - 0.5), 1.0 * (times(1) > 0.998), times(1) ** 9],
    ids=["noise", "ramp", "one edge", "last sample", "curve"],
)
def test_any_trace_gives_a_size_or_nothing(trace):
    for measurand in EVERY:
        value = read(measurand, trace, RATE)
        assert value is None or 0 <= value < np.inf, measurand.name
