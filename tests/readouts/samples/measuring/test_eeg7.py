"""EEG-7 against Tables 4 to 6 of R 50.2.087."""

import numpy as np
import pytest

from eegbench_sequences.r50_2_087.eeg7_estimator import measure_eeg7
from tests.readouts.samples.measuring.signals import EEG7, Amplifier, eeg7_points

IDEAL = Amplifier(500, None, low_pass=None, noise=0)
TABLES = [
    (150, 0.5, (54.7, 44.1, 22.4, 91.8), (2000, 225)),
    (300, 1, (109.4, 89.2, 44.7, 183.5), (1000, 112)),
    (50, 3, (18.2, 14.7, 7.5, 30.6), (333, 37.4)),
]


def measured(amp, scale, hertz, seconds=10, harmonics=None):
    return measure_eeg7(amp.eeg7(scale, hertz, seconds, np.random.default_rng(3), harmonics))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("scale", "hertz", "sizes", "times"), TABLES)
def test_the_ideal_wave_agrees_with_the_tables(scale, hertz, sizes, times, sign):
    wave = measured(IDEAL, sign * scale, hertz)
    assert [each.value for each in wave.amplitudes_uv.values()] == pytest.approx(sizes, rel=0.02)
    assert [1e3 * each.value for each in wave.intervals_s.values()] == pytest.approx(times, 0.008)
    assert wave.shape and wave.inverted == (sign < 0)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("scale", "hertz", "low_pass"), [(150, 0.5, 35), (300, 1, 35), (50, 3, 70)]
)
def test_all_41_points_behind_the_prescribed_filters(scale, hertz, low_pass, sign):
    amp = Amplifier(256, 1 / np.pi, low_pass=low_pass, hum=2)
    wave = measured(amp, sign * scale, hertz)
    times, levels = np.array(wave.points).T
    true_times, true_levels = eeg7_points(amp, scale, hertz)
    assert times - times[0] == pytest.approx([*true_times, 1 / hertz], abs=0.002 / hertz)
    assert levels[:40] - 40 == pytest.approx(sign * true_levels, abs=0.3)
    assert wave.shape and wave.inverted == (sign < 0)


def test_two_periods_are_enough():
    wave = measured(Amplifier(time_constant=None, low_pass=None), 150, 0.5, seconds=4.1)
    assert wave.amplitudes_uv["1-20"].value == pytest.approx(92.17, rel=0.005)


@pytest.mark.parametrize(
    "change",
    [{20: 0.01}, {1: 0.03}, {4: 0.05}, {20: -0.05}, {12: 0.02}],
    ids=["dull", "no bass", "uneven", "phase", "distorted"],
)
def test_a_spoilt_shape(change):
    assert not measured(Amplifier(), 150, 0.5, harmonics=EEG7 | change).shape
