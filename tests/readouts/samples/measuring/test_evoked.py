"""Averages built as smooth arcs between known crests."""

from itertools import pairwise

import numpy as np
import pytest

from eegbench.procedure import measurands as m
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.measuring.registry import estimate

CRESTS = {"P1": (50, 2.0), "N1": (100, -3.0), "P2": (163, 4.0), "N2": (205, -4.0), "P3": (289, 5.0)}
NAMES = tuple(CRESTS)


def average(crests=CRESTS, *, after=((380, 0),), noise=0.05, rate=1000):
    times, levels = np.array([(0, 0), (10, 0), *crests.values(), *after, (500, 0)]).T
    place = np.interp(np.arange(rate // 2) * 1e3 / rate, times, np.arange(times.size))
    arc = place.astype(int)
    wave = levels[arc] + np.diff(levels)[arc] * (1 - np.cos(np.pi * (place - arc))) / 2
    return Trace(wave + np.random.default_rng(0).normal(0, noise, wave.size), rate)


@pytest.mark.parametrize(("noise", "rate"), [(0, 1000), (0.05, 500), (0.1, 5000)])
def test_latencies_and_amplitudes(noise, rate):
    trace = average(noise=noise, rate=rate)
    assert estimate(m.EVOKED_SHAPE, trace, NAMES).value == 1
    for name, (time, _) in CRESTS.items():
        assert estimate(m.evoked_latency(name), trace, NAMES).value == pytest.approx(time, abs=2)
    for first, second in pairwise(NAMES):
        size = estimate(m.evoked_amplitude(first, second), trace, NAMES).value
        assert size == pytest.approx(abs(CRESTS[first][1] - CRESTS[second][1]), rel=0.015)


def test_a_late_rebound_is_not_taken_for_a_component():
    small = CRESTS | {"P2": (163, 0.5), "N2": (205, -1.5)}
    trace = average(small, after=((360, -2), (440, 1)))
    assert estimate(m.evoked_latency("P2"), trace, NAMES).value == pytest.approx(163, abs=3)


def test_a_missing_component_spoils_the_shape():
    trace = average({name: CRESTS[name] for name in ("P1", "N1", "P3")})
    assert estimate(m.EVOKED_SHAPE, trace, NAMES).value == 0
    assert estimate(m.evoked_latency("P2"), trace, NAMES).flaw == "no_signal"


def test_noise_has_no_components():
    trace = Trace(np.random.default_rng(1).normal(size=500), 1000)
    assert estimate(m.EVOKED_SHAPE, trace, NAMES).value == 0
