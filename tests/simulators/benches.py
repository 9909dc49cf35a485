"""A bench without sockets, and a plain way to size a sine."""

import tomllib
from importlib.resources import files

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench.rack.clock import VirtualClock
from eegbench_simulators.rack.bench import BoxAndEut

# The reference divider on a 50 Ω generator, with sixteen inputs of 20 MΩ across its 100 Ω
_TAP_OHM = 1 / (1 / 100 + 16 / 20e6)
_LOAD_OHM = 1 / (1 / (100e3 + _TAP_OHM) + 1 / 10e6)  # beside the voltmeter
UV_PER_V = 1e6 * _LOAD_OHM / (50 + _LOAD_OHM) * _TAP_OHM / (100e3 + _TAP_OHM)
CLEAN = ("gain=0%", "clock=0%", "noise=0uV", "hum=0uV", "crosstalk=0%", "bias-current=0uA")


def digital(**changes):
    text = (files("eegbench_simulators") / "euts/digital.toml").read_text(encoding="utf-8")
    return Eut.model_validate(tomllib.loads(text) | changes)


def clean_bench(*faults, **changes):
    """An EUT with no error but `faults`, and its clock."""
    clock = VirtualClock()
    return BoxAndEut(digital(**changes), clock, (*CLEAN, "cmrr=200dB", *faults)), clock


def settled(bench, clock, seconds=1, rate_hz=2000):
    """Every channel by name, once all has settled."""
    clock.sleep(40)
    times = clock.now() + np.arange(seconds * rate_hz) / rate_hz
    clock.sleep(seconds)
    channels = bench.eut.channels
    return dict(zip(channels, bench.amplifier.signal(channels, times), strict=True))


def sine_size(trace):
    """Peak to peak, for whole cycles."""
    return float(np.std(trace) * 8**0.5)
