import math

import numpy as np
import pytest

from eegbench.procedure.settings import Averaging, Settings
from eegbench.rack.clock import VirtualClock
from eegbench_simulators.evoked.stimulator import pulses
from eegbench_simulators.rack.bench import BoxAndEut
from eegbench_simulators.signals.output import Output
from tests.simulators.benches import UV_PER_V, clean_bench, digital, settled, sine_size


def band_gain(hertz, time_constant_s=1.0, corner_hz=70.0, order=2):
    high = 1 / math.hypot(1, 1 / (2 * math.pi * hertz * time_constant_s))
    return high / math.sqrt(1 + (hertz / corner_hz) ** (2 * order))


def sizes(routes, *faults, hertz=10, dc_v=0.0, settings=None, **eut):
    """Each channel's µV for a sine of 1 V, with the usual filters' gain taken out."""
    bench, clock = clean_bench(*faults, **eut)
    bench.set(settings or Settings())
    bench.wire(routes.split())
    bench.polarize(dc_v)
    bench.play(Output("sine", 1, hertz))
    return {name: sine_size(t) / band_gain(hertz) for name, t in settled(bench, clock).items()}


@pytest.mark.parametrize("order", [1, 2, 3, 8])
@pytest.mark.parametrize("hertz", [1, 30, 60])
def test_a_sine_follows_the_filters_that_are_set(hertz, order):
    got = sizes("divider", hertz=hertz, settings=Settings(0.1, 30), low_pass_order=order)["C3"]
    expected = UV_PER_V * band_gain(hertz, 0.1, 30, order) / band_gain(hertz)
    assert got == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("routes", ["divider", "divider differentiator"])
def test_changes_of_wave_agree_with_a_numerical_solution(routes):
    from scipy.signal import lsim

    bench, clock = clean_bench()
    bench.set(Settings(0.3, 30))
    bench.wire(routes.split())
    times = np.arange(0, 3, 1e-4)
    volts = np.zeros_like(times)
    samples = (0.0, 1, -0.5, 0.2, -1)
    shapes = {
        "sine": lambda turns: np.sin(2 * np.pi * turns),
        "square": lambda turns: np.where(turns < 0.5, 1, -1),
        "triangle": lambda turns: np.interp(turns, (0, 0.25, 0.75, 1), (0, 1, -1, 0)),
        "arbitrary": lambda turns: np.interp(5 * turns, range(6), (*samples, 0)),
    }
    # The box's own capacitors settle at once, so only one wave goes through the differentiator.
    played = list(shapes) if routes == "divider" else ["triangle"]
    for number, shape in enumerate(played, start=1):
        clock.sleep(0.55 if routes == "divider" else 0.0)
        bench.play(Output(shape, 0.1 * number, 1.7 * number, samples=samples))
        turns = (times - bench.state.playing[0].origin_s) * 1.7 * number % 1
        volts = np.where(times >= clock.now(), 0.05 * number * shapes[shape](turns), volts)
    omega = 2 * math.pi * 30
    above, below = [0.3 * omega**2, 0], np.polymul([0.3, 1], [1, 2**0.5 * omega, omega**2])
    gain, first = UV_PER_V, 0
    if routes != "divider":
        shunt = 1 / (1 / 100e3 + 1 / 20e6)
        above = np.polymul(above, [shunt * 0.5e-6, 0])
        below = np.polymul(below, [(shunt + 16 * 99.9) * 0.5e-6, 1])
        gain, first = 1e6 * 100 / 100_150, 25_000
    expected = lsim((above, below), volts * gain, times)[1]
    got = bench.amplifier.signal(["O2"], times)[0]
    assert abs(got - expected)[first:].max() < 0.006 * abs(expected).max()


def test_a_polarization_step_decays_with_the_time_constant():
    bench, clock = clean_bench("time-constant=-25%@C3")
    bench.wire(["divider", "polarization"])
    clock.sleep(1)
    bench.polarize(0.3)
    since_s = np.array([1.0, 5, 12.6])
    sound, short = bench.amplifier.signal(["C4", "C3"], 1 + since_s)
    assert sound == pytest.approx(300e3 * np.exp(-since_s), rel=5e-3)
    assert short == pytest.approx(300e3 * np.exp(-since_s / 0.75), rel=5e-3)


def test_the_high_pass_keeps_its_charge_when_another_is_set():
    bench, clock = clean_bench()
    bench.wire(["divider"])
    clock.sleep(1)
    bench.play(Output("dc", 0.1, 0))
    clock.sleep(1)
    bench.set(Settings(time_constant_s=0.3))
    left = bench.amplifier.signal(["C3"], np.array([2.6]))[0, 0]
    assert left == pytest.approx(0.1 * UV_PER_V * math.exp(-1 - 0.6 / 0.3), rel=0.015)


def test_extra_poles_may_coincide():
    bench, clock = clean_bench()
    bench.wire(["divider"])
    bench.play(Output("sine", 1, 10))
    clock.sleep(40)
    trace = bench.amplifier.signal(["C3"], 40 + np.arange(1000) / 1000, [-20 * math.pi] * 2)[0]
    assert sine_size(trace) == pytest.approx(UV_PER_V * band_gain(10) / 2, rel=1e-3)


Z2 = 1 / (1 / 620e3 + 2j * math.pi * 10 * 4.7e-9)
PLANTED = [
    ("gain=+12%", "divider", 1.12 * UV_PER_V),
    ("bandwidth=20Hz", "divider", UV_PER_V / math.hypot(1, 0.5)),
    ("time-constant=-99%", "divider", UV_PER_V * band_gain(10, 0.01) / band_gain(10)),
    ("cmrr=74dB", "common_mode", 1e6 * 10 ** (-74 / 20)),
    ("input-impedance=0.8Mohm", "divider series", UV_PER_V * abs(0.8e6 / (0.8e6 + Z2))),
    ("input-impedance=0.8Mohm", "common_mode unbalance", 1e6 * 4.7 / 804.7),
    ("crosstalk=3%", "divider grounded_5", 0.03 * UV_PER_V),
    ("polarization=-8%", "divider polarization", 0.92 * UV_PER_V),
    ("hum=20uV", "shorted", 20 * band_gain(50) / band_gain(10)),
    ("dead=1", "divider", 0),
]


@pytest.mark.parametrize(("fault", "routes", "expected"), PLANTED)
def test_a_fault_has_its_size_on_its_channel_alone(fault, routes, expected):
    sound, faulty = sizes(routes, dc_v=-0.3), sizes(routes, f"{fault}@C3", dc_v=-0.3)
    assert faulty.pop("C3") == pytest.approx(expected, rel=5e-4)
    assert sound.pop("C3") != pytest.approx(expected, rel=0.05)
    assert faulty == pytest.approx(sound, rel=2e-4, abs=1e-3)


def test_an_inverted_channel_mirrors_the_others():
    bench, clock = clean_bench("inverted=1@C3")
    bench.wire(["divider"])
    bench.play(Output("square", 1, 3))
    traces = settled(bench, clock)
    assert np.ptp(traces["C4"]) > UV_PER_V
    assert traces["C3"] == pytest.approx(-traces["C4"], abs=1e-3)


def test_bias_current_steps_the_baseline_across_r8():
    bench, clock = clean_bench("bias-current=0.2uA@C3")
    bench.wire(["patient_resistor", "shorted"])
    clock.sleep(1)
    bench.wire(["patient_resistor"])
    faulty, sound = bench.amplifier.signal(["C3", "C4"], np.array([1.1]))[:, 0]
    assert faulty == pytest.approx(0.2 * 5e3 * math.exp(-0.1), rel=5e-3)
    assert abs(sound) < 1e-6


def test_a_bipolar_lead_sees_twice_a_pku_socket():
    single = sizes("pku_eeg")
    paired = sizes("pku_eeg", settings=Settings(montage="bipolar"))
    assert list(single.values()) == pytest.approx([50] * 16, rel=2e-3)
    assert list(paired.values()) == pytest.approx([100] * 16, rel=2e-3)


def test_the_calibrator_replaces_the_inputs():
    own = Settings(mode="calibrator", calibrator_uv=50)
    eut = {"calibrator": ["50 µV"], "calibrator_shape": "sine", "calibrator_frequency": "10 Hz"}
    got = sizes("divider", "calibrator=+3%@C3", settings=own, **eut)
    assert (got["C3"], got["C4"]) == pytest.approx((51.5, 50))


@pytest.mark.parametrize("routes", ["", "shorted", "divider shorted", "divider square_generator"])
def test_a_wrong_relay_gives_no_signal(routes):
    assert max(sizes(routes).values()) < 1e-3


def test_noise_has_the_planted_rms_and_narrows_with_the_filter():
    bench, clock = clean_bench("noise=3uV")
    wide = settled(bench, clock, 60, 256)
    bench.set(Settings(low_pass_hz=15))
    narrow = settled(bench, clock, 60, 256)
    assert [np.std(each) for each in wide.values()] == pytest.approx([3] * 16, rel=0.04)
    assert np.std(list(narrow.values())) == pytest.approx(3 * (15 / 70) ** 0.5, rel=0.04)
    assert abs(np.corrcoef(list(wide.values())) - np.eye(16)).max() < 0.06
    assert abs(np.corrcoef(wide["C3"][:-8192], wide["C3"][8192:])[0, 1]) < 0.6


def test_a_seed_gives_one_signal_however_it_is_asked_for():
    def amplifier(seed):
        clock = VirtualClock()
        bench = BoxAndEut(digital(), clock, seed=seed)
        bench.wire(["divider"])
        for hertz in (3, 5, 7):
            bench.play(Output("square", 0.1, hertz))
            clock.sleep(1)
        return bench.amplifier

    times = np.arange(768) / 256
    whole = amplifier(4).signal(["C3", "C4"], times)
    assert amplifier(4).signal(["C4"], times[600::7])[0] == pytest.approx(whole[1, 600::7])
    assert amplifier(5).signal(["C3", "C4"], times) != pytest.approx(whole, abs=0.01)


@pytest.mark.parametrize(("route", "swept"), [("pku_emg", True), ("divider_fine", False)])
def test_the_stimulator_triggers_a_sweep_only_through_its_adapter(route, swept):
    bench, _ = clean_bench(low_pass=["3000 Hz"], time_constants=["100 s"])
    bench.set(Settings(mode="evoked", averaging=Averaging("ssep_short", 5, 0.1, 10, ())))
    bench.wire([route])
    bench.play(Output("arbitrary", 2, 10, samples=(0, 1, 0, 0, 0, -1, 0, 0, 0, 0), triggered=True))
    for pulse in pulses(5, 1, 3):
        got = bench.amplifier.signal(["C3"], pulse + np.array([0.01, 0.03, 0.05, 0.15]))[0]
        assert got == pytest.approx(np.array([50, 0, -50, 0]) * swept, abs=0.6)
