"""The stimulator, the averager and the markers, on a wave with a closed form."""

import edfio
import numpy as np
import pytest

from eegbench.inputs.eut import Eut
from eegbench.procedure import measurands
from eegbench.procedure.settings import Averaging, Settings
from eegbench.rack.clock import VirtualClock
from eegbench_simulators.evoked.averager import average
from eegbench_simulators.evoked.markers import MarkerReader
from eegbench_simulators.evoked.stimulator import pulses
from eegbench_simulators.operator.reader import StepWindow
from eegbench_simulators.rack.bench import BoxAndEut
from eegbench_simulators.signals.output import Output

CHANNELS = ("C3", "C4")
EUT = Eut.model_validate(
    {"manufacturer": "M", "model": "M", "serial": "1", "channels": CHANNELS}
    | {"time_constants": ["1 s"], "low_pass": ["70 Hz"], "evoked": ["ssep_short"]}
)
# Two cycles of 25 Hz in an epoch of 100 ms. At 0.2 V it spans 10 µV.
_MS = np.arange(1000) / 10
BURST = Output("arbitrary", 0.2, 10, 0, (*np.sin(2 * np.pi * _MS / 40) * (_MS < 80),), True)
LATENCIES_MS = {"P1": 10, "N1": 30, "P2": 50, "N2": 70}


def averaged(*faults, sweeps=100, output=BURST, route="pku_emg"):
    clock = VirtualClock()
    bench = BoxAndEut(EUT, clock, faults)
    programme = Averaging("ssep_short", 5, 0.1, sweeps, tuple(LATENCIES_MS))
    bench.set(settings := Settings(3, 10_000, mode="evoked", averaging=programme))
    bench.wire([route])
    bench.play(output)
    return bench.amplifier, StepWindow(7, 30, 31 + sweeps / 5, settings)


def shown(measurand, *faults, **how):
    amplifier, span = averaged(*faults, **how)
    return MarkerReader(amplifier).read(measurand, CHANNELS, span)


def test_the_stimulus_period_varies_about_its_nominal_value():
    periods = np.diff(pulses(2, 0, 500))
    assert periods.mean() == pytest.approx(0.5, rel=1e-3)
    assert 0.45 <= periods.min() < 0.46
    assert 0.54 < periods.max() <= 0.55
    assert [*pulses(2, 0, 3.3), *pulses(2, 3.3, 9)] == [*pulses(2, 0, 9)]


def test_noise_falls_as_the_root_of_the_sweeps():
    few, many = (average(*averaged(sweeps=n, output=None)).curves_uv["C3"] for n in (10, 250))
    assert few.std() / many.std() == pytest.approx(5, rel=0.25)


def test_the_random_period_averages_mains_away():
    curve = average(*averaged("hum=10uV", sweeps=40, output=None)).curves_uv["C3"]
    assert 4 * abs(np.fft.rfft(curve)[5]) / len(curve) < 3


def test_markers_give_the_waves_own_values():
    amplifier, span = averaged()
    reader = MarkerReader(amplifier)
    for name, ms in LATENCIES_MS.items():
        latencies = reader.read(measurands.evoked_latency(name), CHANNELS, span)
        assert latencies == pytest.approx([ms, ms], abs=0.3)
    sizes = reader.read(measurands.evoked_amplitude("N1", "P2"), CHANNELS, span)
    assert sizes == pytest.approx([10, 10], rel=0.03)
    assert reader.read(measurands.EVOKED_SHAPE, CHANNELS, span) == [1, 1]
    assert reader.read(measurands.SINE_AMPLITUDE, CHANNELS, span) is None


@pytest.mark.parametrize(
    ("fault", "expected"),
    [("latency=+2ms@C4", [50, 52]), ("latency=-2ms@C3", [48, 50]), ("clock=+4%", [52, 52])],
)
def test_a_fault_moves_the_markers(fault, expected):
    assert shown(measurands.evoked_latency("P2"), fault) == pytest.approx(expected, abs=0.3)


def test_an_inverted_channel_has_the_wrong_shape_and_a_dead_one_none():
    assert shown(measurands.EVOKED_SHAPE, "inverted=1@C3", "dead=1@C4") == [0, None]


def test_a_generator_that_gets_no_trigger_leaves_nothing_to_mark():
    assert shown(measurands.EVOKED_SHAPE, route="pku_eeg") == [None, None]


def test_the_exported_average_holds_the_curve(tmp_path):
    amplifier, span = averaged()
    (path,) = MarkerReader(amplifier).export(tmp_path, [span, StepWindow(8, 60, 61, Settings())])
    edf = edfio.read_edf(path)
    assert (path.name, edf.labels, edf.duration) == ("average-7.edf", CHANNELS, 0.1)
    assert edf.signals[1].data == pytest.approx(average(amplifier, span).curves_uv["C4"], abs=1e-3)
