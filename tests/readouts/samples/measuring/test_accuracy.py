"""Errors and the honesty of the stated uncertainties, over random cases with a known truth."""

import numpy as np
import pytest

from eegbench.readouts.samples.measuring.registry import estimate
from eegbench_sequences import measurands
from tests.readouts.samples.measuring.sweeps import SWEEPS, amplifier, cases, coverage

WORST = {
    "Sine amplitude, 20 s": 0.001,
    "Sine amplitude, 1.5 s": 0.003,
    "Sine amplitude, 0.5 s": 0.006,
    "Sine period, 20 s": 0.0002,
    "Step height, 20 s": 0.005,
    "Step height, 20 s, digital filters": 0.005,
    "Step height, 5 s, unusual filters": 0.05,
    "Step height, 2 s": 0.01,
    "Any low-pass, 1 Hz for 3.2 s": 0.005,
    "Any low-pass, 5 Hz for 2 s": 0.01,
    "Any low-pass, 5 Hz for 2 s, in a run": 0.01,
    "The same at 25 µV": 0.01,
    "Any low-pass, 10 Hz for 2 s": 0.08,
    "Any low-pass, 10 Hz for 2 s, in a run": 0.01,
    "Square period, 20 s": 0.0002,
    "Square period, 3.2 s": 0.001,
    "Height with overshoots, 5 s": 0.03,
    "Time constant, 20 s": 0.02,
    "Time constant, 12 s": 0.02,
    "Time constant, 20 s, second order": 0.02,
    "Noise span, 10 s, against its mean": 0.35,
    "Residual of 1 to 10 µV, 2 s": 0.15,
    "EEG-7 amplitudes, 10 s": 0.02,
    "EEG-7 time 0-4, 10 s": 0.008,
}


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.parametrize(
    ("count", "least"), [(40, 0.8), pytest.param(400, 0.88, marks=pytest.mark.exhaustive)]
)
@pytest.mark.sampled
def test_errors_are_small_and_their_uncertainty_covers_them(name, count, least):
    drawn = cases(name, count)
    worst = max(drawn, key=lambda case: case.relative)
    assert worst.relative < WORST[name], worst
    assert coverage(drawn) >= least


@pytest.mark.parametrize(
    "name",
    [
        "Sine amplitude, 1.5 s",
        "Step height, 2 s",
        "Noise span, 10 s, against its mean",
        "Any low-pass, 5 Hz for 2 s, in a run",
    ],
)
@pytest.mark.sampled
def test_uncertainties_are_not_padded(name):
    deviations = [2 * case.error / case.expanded for case in cases(name, 100)]
    assert 0.6 < np.sqrt(np.mean(np.square(deviations))) < 1.3


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("how", ["", ", in a run"])
def test_jjg_954s_step_behind_any_low_pass_is_known_to_two_percent(how, count):
    drawn = cases(f"Any low-pass, 5 Hz for 2 s{how}", count)
    assert max(case.expanded / case.truth for case in drawn) < 0.02
    assert coverage(drawn) >= 0.95


@pytest.mark.parametrize("low_pass", [30, 45, 70])
def test_a_filter_that_rings_at_r89s_10_hz_shows_its_overshoot(low_pass):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        ringing = {"low_pass": low_pass, "low_order": 2, "damping": rng.uniform(0.4, 0.55)}
        amp = amplifier(rng, rate=1024.0, time_constant=None, **ringing)
        trace = amp.square(100, 10, 5, rng)
        span = estimate(measurands.OVERSHOOT_SPAN, trace).value
        height = estimate(measurands.STEP_HEIGHT, trace).value
        truth = 100 * amp.after_edge(np.linspace(0, 0.05, 2000), 0.05).max() - 50
        assert 50 * (span - height) / height == pytest.approx(truth, abs=2.5)
