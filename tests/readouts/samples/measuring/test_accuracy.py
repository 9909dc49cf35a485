"""Errors and the honesty of the stated uncertainties, over random cases with a known truth."""

import numpy as np
import pytest

from tests.readouts.samples.measuring.sweeps import SWEEPS, cases, coverage

WORST = {
    "Sine amplitude, 20 s": 0.001,
    "Sine period, 20 s": 0.0002,
    "Step height, 20 s": 0.005,
    "Step height, 20 s, digital filters": 0.005,
    "Step height, 2 s": 0.01,
    "Any low-pass, 1 Hz for 3.2 s": 0.005,
    "Any low-pass, 5 Hz for 2 s": 0.01,
    "Any low-pass, 5 Hz for 2 s, in a run": 0.01,
    "Square period, 20 s": 0.0002,
    "Square period, 3.2 s": 0.001,
    "Height with overshoots, 5 s": 0.03,
    "Time constant, 20 s": 0.02,
    "EEG-7 amplitudes, 10 s": 0.02,
    "EEG-7 time 0-4, 10 s": 0.008,
}


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.parametrize(
    ("count", "least"), [(40, 0.8), pytest.param(400, 0.88, marks=pytest.mark.exhaustive)]
)
def test_errors_are_small_and_their_uncertainty_covers_them(name, count, least):
    drawn = cases(name, count)
    worst = max(drawn, key=lambda case: case.relative)
    assert name not in WORST or worst.relative < WORST[name], worst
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
def test_uncertainties_are_not_padded(name):
    deviations = [2 * case.error / case.expanded for case in cases(name, 100)]
    assert 0.6 < np.sqrt(np.mean(np.square(deviations))) < 1.3


@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("how", ["", ", in a run"])
def test_jjg_954s_step_behind_any_low_pass_is_known_to_two_percent(how, count):
    drawn = cases(f"Any low-pass, 5 Hz for 2 s{how}", count)
    assert max(case.expanded / case.truth for case in drawn) < 0.02
    assert coverage(drawn) >= 0.95
