"""Noise and its deflections (OIML R 89, 5.3.14), and the baseline."""

import numpy as np
import pytest

from eegbench.procedure import measurands as m
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.measuring.registry import estimate
from tests.readouts.samples.measuring.signals import Amplifier

RATE = 200
TIME = np.arange(60 * RATE) / RATE
FLOOR = np.random.default_rng(0).uniform(-0.01, 0.01, TIME.size)


def with_spikes(*spikes, time_scale=1.0):
    """Each is a time and a size, and goes out and back."""
    samples = FLOOR.copy()
    for time, size in spikes:
        samples[round(time * RATE) + np.arange(-2, 3)] += size * np.array([1, 2, 3, 2, 1]) / 3
    return Trace(samples, RATE, time_scale=time_scale)


def value(what, trace):
    return estimate(what, trace).value


def test_out_and_back_counts_once():
    trace = with_spikes((10, 4.1), (20, -4.1), (30, 3.9))
    assert value(m.deflections_over(4), trace) == 2
    assert [time for time, _ in estimate(m.deflections_over(4), trace).points] == [10, 20]


def test_a_step_that_stays_is_one_deflection():
    assert value(m.deflections_over(4), Trace(FLOOR + 5 * (TIME > 9), RATE)) == 1


def test_a_deflection_runs_from_crest_to_trough():
    trace = with_spikes((10, 2.5), (10.025, -2.5))
    assert (value(m.deflections_over(4), trace), value(m.deflections_over(5.1), trace)) == (1, 0)


@pytest.mark.parametrize(
    ("apart", "time_scale", "count"), [(0.95, 1, 2), (1.05, 1, 1), (1.05, 1.1, 2)]
)
def test_any_true_second_counts_wherever_it_starts(apart, time_scale, count):
    trace = with_spikes((10.7, 2.1), (10.7 + apart, 2.1), (11, 1.9), time_scale=time_scale)
    assert value(m.deflections_per_second_over(2), trace) == count


@pytest.mark.parametrize("other", [1.45, 1.55])
def test_the_other_deflections_are_those_beside_a_larger_one(other):
    trace = with_spikes((5, 6), (20, 3), (20.5, other), (40, 1.9))
    assert value(m.OTHER_DEFLECTION, trace) == pytest.approx(other, abs=0.025)


@pytest.mark.parametrize("size", [5, 20])
@pytest.mark.parametrize(("hertz", "cycles"), [(0.1, 6), (0.5, 30), (3, 180)])
def test_hum_does_not_split_a_slow_wave(size, hertz, cycles):
    hum = 0.4 * np.sin(2 * np.pi * 50 * TIME + 1)
    trace = Trace(FLOOR + hum - size / 2 * np.cos(2 * np.pi * hertz * TIME), RATE)
    assert value(m.deflections_over(4), trace) == cycles
    assert (value(m.deflections_per_second_over(2), trace) > 1) == (hertz > 1)
    assert (value(m.OTHER_DEFLECTION, trace) > 1.5) == (hertz > 1)


def strokes_over(size, samples):
    """A pen's strokes, followed sample by sample."""
    count, heading, low, high = 0, 0, samples[0], samples[0]
    for sample in samples:
        low, high = min(low, sample), max(high, sample)
        if heading <= 0 and sample - low > size:
            count, heading, high = count + 1, 1, sample
        elif heading >= 0 and high - sample > size:
            count, heading, low = count + 1, -1, sample
    return count


@pytest.mark.parametrize("seed", range(8))
def test_deflections_agree_with_a_plain_count_in_every_second(seed):
    rng = np.random.default_rng(seed)
    samples = np.cumsum(rng.normal(0, 0.4, 300)) + rng.normal(0, 0.5, 300)
    samples = np.round(samples, 1) + 0.0 if seed % 2 else samples
    trace, seconds = Trace(samples, 25), np.lib.stride_tricks.sliding_window_view(samples, 25)

    def most(size):
        return max(strokes_over(size, each) + 1 for each in seconds) // 2

    assert value(m.deflections_over(2.05), trace) == (strokes_over(2.05, samples) + 1) // 2
    assert value(m.deflections_per_second_over(2.05), trace) == most(2.05)
    other = value(m.OTHER_DEFLECTION, trace)
    assert most(0.995 * other) >= 2 > most(1.005 * other)


def test_a_flicker_of_a_coarse_converter_is_a_bound_and_no_deflection():
    trace = Trace(12.0 * (FLOOR > 0), RATE, 12)
    reading = estimate(m.NOISE_SPAN, trace)
    assert (reading.value, reading.upper_bound) == (12, True)
    assert estimate(m.deflections_over(4), trace).flaw == "too_coarse"


def test_steady_hum_is_many_deflections():
    trace = Trace(FLOOR + 1.1 * np.sin(2 * np.pi * 50 * TIME), RATE)
    assert value(m.deflections_per_second_over(2), trace) == 50
    assert value(m.OTHER_DEFLECTION, trace) == pytest.approx(2.2, abs=0.025)


def test_the_span_and_its_three_sections():
    trace = with_spikes((0.5, 1), (10, -5), (30, 2), (59.5, 3))
    sections = [value(m.noise_section(number), trace) for number in (1, 2, 3)]
    assert sections == pytest.approx([1, 2, 3], abs=0.025)
    assert value(m.NOISE_SPAN, trace) == pytest.approx(8, abs=0.025)


@pytest.mark.parametrize(("hertz", "span"), [(0.02, 4 * np.sin(np.pi * 0.12)), (0.3, 4), (1, 0)])
def test_wander_is_what_moves_slowly_within_six_seconds(hertz, span):
    trace = Trace(FLOOR + 2 * np.cos(2 * np.pi * hertz * TIME), RATE)
    assert value(m.WANDER, trace) == pytest.approx(span, abs=0.08)


def test_drift_runs_from_end_to_end_through_noise():
    amp = Amplifier(noise=1, hum=3)
    reading = estimate(m.DRIFT, amp.record(amp.times(600) / 30, np.random.default_rng(0)))
    assert reading.value == pytest.approx(20, abs=2 * reading.noise) and reading.noise < 0.15


def switched(size, at=1.0):
    amp = Amplifier(hum=2)
    since = amp.times(3) - at
    step = np.where(since > 0, amp.after_edge(np.abs(since), 1e3), 0)
    return amp.record(size * step, np.random.default_rng(0))


@pytest.mark.parametrize("size", [-200, -20, 20])
def test_a_step_in_the_baseline(size):
    assert value(m.BASELINE_STEP, switched(size)) == pytest.approx(abs(size), rel=0.02)
    assert value(m.POLARITY, switched(size)) == (size < 0)


def test_a_step_that_does_not_show_is_a_bound_and_has_no_polarity():
    reading = estimate(m.BASELINE_STEP, switched(0.3))
    assert reading.upper_bound and 0.3 < reading.value < 2
    assert estimate(m.POLARITY, switched(0.3)).flaw == "no_signal"


def test_a_step_at_the_wrong_time_is_not_taken_for_none():
    assert estimate(m.BASELINE_STEP, switched(50, at=2.2)).flaw == "unsteady"
