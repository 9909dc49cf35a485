"""What every remote-controlled generator must do, judged by the voltage on its connector."""

import math
from dataclasses import replace

import numpy as np
import pytest

from eegbench.errors import RackError
from eegbench.procedure.step import Waveform
from eegbench.rack.roles import Wave
from eegbench_simulators.instruments.catalog import GENERATORS
from eegbench_simulators.instruments.faults import InstrumentFault
from tests.drivers.rig import ARB, SINE

WAVES = [
    SINE,
    Wave("square", 0.05, 0.1),
    Wave("triangle", 20.0, 1.0),
    Wave("dc", -9.5, 0.0),
    Wave("sine", 19.99, 0.01),
    ARB,
    replace(ARB, triggered=True, frequency_hz=10.0),
    replace(ARB, amplitude_v=20.0, waveform=Waveform("UP", (0.5,) * 60 + (1.0,) * 40)),
    Wave("dc", 0.1, 0.0),
    Wave("square", 0.1235, 123.456, triggered=True),
]
TWO_CHANNELS = [name for name, kind in GENERATORS.items() if kind.channel_count == 2]
every_family = pytest.mark.parametrize("name", GENERATORS)


def assert_gives(output, wave, share=1.0):
    """Within the data sheets' 1 % and 1 mV."""
    assert (output.shape, output.triggered) == (wave.shape, wave.triggered)
    assert output.frequency_hz == pytest.approx(wave.frequency_hz, rel=2.5e-5)
    level_v = wave.amplitude_v * share
    if wave.waveform:
        found, wanted = volts_of(output), np.array(wave.waveform.samples) * level_v / 2
    else:
        found, wanted = np.array([output.amplitude_v, output.offset_v]), np.array([level_v, 0])
    wanted = wanted[::-1] if wave.shape == "dc" else wanted
    allowed = np.abs(wanted) / 100 + 1e-3 + (abs(level_v) * 0.002 if wave.waveform else 0)
    assert np.all(np.abs(found - wanted) <= allowed)


def volts_of(output):
    return output.offset_v + np.array(output.samples or (-1, 1)) * output.amplitude_v / 2


@every_family
def test_gives_each_wave_after_each_other_and_nothing_in_between(connect, name):
    rig = connect(name).start()
    for before in WAVES:
        for wave in WAVES:
            rig.driver.play(before)
            rig.states.clear()
            rig.driver.play(wave)
            assert_gives(rig.simulated.outputs[0], wave)
            peaks_v = [abs(w.amplitude_v) / (1 if w.shape == "dc" else 2) for w in (before, wave)]
            most_v = max(peaks_v) * 1.01 + 2e-3
            passed = [state[0] for state in rig.states if state[0]]
            assert all(np.abs(volts_of(each)).max() <= most_v for each in passed)
            assert all(each.shape == wave.shape for each in passed)
            assert not any(rig.simulated.outputs[1:])
    rig.driver.verify()
    assert rig.simulated.errors == []


@every_family
def test_undoes_whatever_the_last_user_left(connect, name):
    rig = connect(name)
    for channel in rig.simulated.channels:
        vars(channel).update(on=True, load_ohm=50, unit="VRMS", inverted=True, sweep=True)
        vars(channel).update(burst=True, offset_v=3.0, duty_percent=20, symmetry_percent=0)
    rig.simulated.queue((-113, "Undefined header"))
    rig.start()
    assert rig.is_safe
    for wave in WAVES[:3]:
        rig.driver.play(wave)
        assert_gives(rig.simulated.outputs[0], wave)


@every_family
def test_level_and_frequency_change_without_a_gap(connect, name):
    rig = connect(name).start()
    rig.driver.play(SINE)
    rig.states.clear()
    rig.traffic.clear()
    rig.driver.retune(17.0)
    assert len(rig.sent) <= 3  # the setting, the error queue, the read-back
    rig.driver.play(Wave("sine", 2.0, 17.0))
    assert_gives(rig.states[0][0], Wave("sine", 1.0, 17.0))
    assert_gives(rig.states[1][0], Wave("sine", 2.0, 17.0))
    rig.driver.off()
    assert rig.is_safe
    with pytest.raises(RackError, match="it is off"):
        rig.driver.retune(10.0)


@every_family
def test_tells_two_waveforms_of_one_name_apart(connect, name):
    rig = connect(name).start()
    mirrored = replace(ARB, waveform=Waveform("TEST", ARB.waveform.samples[::-1]))
    for wave in (ARB, mirrored, ARB):
        rig.driver.play(wave)
        assert_gives(rig.simulated.outputs[0], wave)


@every_family
@pytest.mark.parametrize("points", [4, 70_000])
def test_fits_any_number_of_samples_into_its_memory(connect, name, points):
    rig = connect(name).start()
    samples = tuple(np.interp(np.arange(points) / points * 4, range(5), [0, 1, 0, -1, 0]))
    rig.driver.play(replace(ARB, waveform=Waveform("T", samples)))
    output = rig.simulated.outputs[0]
    phases = np.arange(len(output.samples)) / len(output.samples) * 4
    assert np.abs(output.samples - np.interp(phases, range(5), [0, 1, 0, -1, 0])).max() < 0.004
    assert output.frequency_hz == pytest.approx(2.0, rel=2.5e-5)


@pytest.mark.parametrize("name", TWO_CHANNELS)
def test_balanced_is_two_halves_in_anti_phase(connect, name):
    rig = connect(name, balanced=True).start()
    for wave in [replace(each, balanced=True) for each in (*WAVES, SINE, Wave("sine", 3, 20))]:
        rig.driver.play(wave)
        assert_gives(rig.simulated.outputs[0], wave, 0.5)
        assert_gives(rig.simulated.outputs[1], wave, -0.5)
        assert rig.simulated.aligned or wave.shape == "dc"
    rig.driver.play(SINE)
    assert_gives(rig.simulated.outputs[0], SINE)
    assert rig.simulated.outputs[1] is None
    rig.driver.play(replace(SINE, balanced=True))
    assert rig.driver.make_safe() and rig.is_safe


@pytest.mark.parametrize("name", TWO_CHANNELS)
def test_two_tables_can_share_one_instrument(connect, name):
    rig = connect(name).start()
    first, second = rig.driver, rig.attach(name, resource=rig.server.address, channel=2)
    rig.start()  # resets both channels
    first.play(SINE)
    second.play(WAVES[1])
    first.verify()
    first.close()
    assert_gives(rig.simulated.outputs[0], SINE)
    assert_gives(rig.simulated.outputs[1], WAVES[1])


@every_family
@pytest.mark.parametrize(
    "wave",
    [
        Wave("sine", 0.001, 10),
        Wave("sine", 20.1, 10),
        Wave("sine", math.nan, 10),
        Wave("sine", 1, 0),
        Wave("dc", 10.1, 0),
        Wave("arbitrary", 1, 1),
        Wave("arbitrary", 1, 1, Waveform("X", (0.0, 1.5))),
        Wave("arbitrary", 1, 1, Waveform("X", (0.0, math.nan))),
        Wave("arbitrary", 1, 1, Waveform("X", (0.5, 0.5))),
        replace(SINE, balanced=True),
    ],
)
def test_refuses_the_impossible_without_sending_it(connect, name, wave):
    rig = connect(name).start()
    with pytest.raises(RackError):
        rig.driver.play(wave)
    assert rig.sent == []


@every_family
@pytest.mark.parametrize("wave", [SINE, ARB, Wave("dc", 1.0, 0.0)], ids=lambda wave: wave.shape)
def test_a_silent_clamp_never_reaches_the_output(connect, name, wave):
    rig = connect(name).start()
    rig.simulated.inject(InstrumentFault("silent-clamp", lasting=name == "rigol-dg1022"))
    with pytest.raises(RackError, match=r"(amplitude|offset) reads back as"):
        rig.driver.play(wave)
    assert rig.states == []


@every_family
@pytest.mark.parametrize(
    "change",
    [
        {"load_ohm": 50.0},
        {"amplitude_v": 1.002},
        {"frequency_hz": 10.001},
        {"offset_v": 0.001},
        {"function": "SQU"},
        {"inverted": True},
        {"on": False},
        {"burst": True},
        {"sweep": True},
    ],
    ids=str,
)
def test_verify_sees_a_change_at_the_panel(connect, name, change):
    rig = connect(name).start()
    rig.driver.play(SINE)
    vars(rig.simulated.channels[0]).update(change)
    with pytest.raises(RackError, match="reads back as"):
        rig.driver.verify()


@pytest.mark.parametrize("name", GENERATORS)
def test_auto_finds_the_family(connect, name):
    rig = connect("auto", to=name).start()
    rig.driver.play(ARB)
    assert_gives(rig.simulated.outputs[0], ARB)
    assert rig.driver.limits.least_v == rig.simulated.least_v
    assert rig.driver.limits.channels == rig.simulated.channel_count
