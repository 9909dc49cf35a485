"""The simulated operator's reading of EEG-7, against Table 4 of R 50.2.087."""

import numpy as np
import pytest

from eegbench_sequences import measurands
from eegbench_simulators.evoked import eeg7

RATE_HZ = 1000
TIMES = np.arange(10 * RATE_HZ) / RATE_HZ + 0.37
TABLE_7 = {0.5: 18.75, 2: 15, 4: 18.75, 10: 7.5}


def read(measurand, trace, rate_hz):
    return eeg7.READERS[measurand.key](trace, rate_hz, measurand.part)


def wave(harmonics=TABLE_7, stretch=1.0):
    return sum(uv * np.sin(2 * np.pi * hz * TIMES / stretch) for hz, uv in harmonics.items())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("stretch", [1, 1.03])
def test_it_reads_the_tables_values_in_noise(sign, stretch):
    trace = sign * wave(stretch=stretch) + np.random.default_rng(1).normal(40, 0.5, TIMES.size)
    for points, uv in {"0-1": 54.7, "1-4": 44.1, "4-7": 22.4, "1-20": 91.8}.items():
        size = read(measurands.eeg7_amplitude(points), trace, RATE_HZ)
        assert size == pytest.approx(uv, rel=0.02)
    for points, seconds in {"1-1": 2, "0-4": 0.22466}.items():
        time = read(measurands.eeg7_interval(points), trace, RATE_HZ)
        assert time == pytest.approx(seconds * stretch, rel=0.008)
    assert read(measurands.EEG7_SHAPE, trace, RATE_HZ) == 1
    assert read(measurands.EEG7_INVERTED, trace, RATE_HZ) == (sign < 0)


@pytest.mark.parametrize("trace", [wave({**TABLE_7, 10: 1}), wave({0.5: 40}), wave().clip(-20, 20)])
def test_a_wave_that_has_lost_points_has_the_wrong_shape(trace):
    assert read(measurands.EEG7_SHAPE, trace, RATE_HZ) == 0


def test_noise_shows_no_wave():
    noise = np.random.default_rng(2).normal(0, 1, TIMES.size)
    assert read(measurands.EEG7_SHAPE, noise, RATE_HZ) is None
