"""The figures of an amplifier, planted in the simulator and recovered by whole runs."""

import numpy as np
import pytest

import eegbench
import eegbench_sequences as seq
from eegbench_sequences import Check, Clause, Quantity, Step, Text, routes
from eegbench_sequences import measurands as m
from eegbench_simulators.digital.converter import Converter
from eegbench_simulators.simulator import SIMULATOR
from tests.benches import remarks

ADS1299 = SIMULATOR.eut_toml("ads1299")
SETTINGS = seq.Settings(np.inf, 65.0)
SINE = Step(seq.sine(5000, 7), SETTINGS, 10)
QUIET = Step(None, SETTINGS, 30, route=(routes.SHORTED,))
READS = {
    "thd": SINE.read(m.THD),
    "delay": SINE.read(m.delay_behind("Fp1")),
    "lost": SINE.read(m.LOST_SAMPLES),
    "lost when quiet": QUIET.read(m.LOST_SAMPLES),
    "rms": QUIET.read(m.NOISE_RMS),
    "slow": QUIET.read(m.in_band(m.NOISE_DENSITY, 1, 4)),
    "fast": QUIET.read(m.in_band(m.NOISE_DENSITY, 10, 25)),
    "hum": QUIET.read(m.MAINS_PICKUP),
}


@pytest.fixture
def figures(tmp_path):
    def simulated(*faults, readout="lsl", limits=seq.INFO):
        checks = [
            Check(Quantity(key, Text("Figure"), "", seq.as_read), "", limits, (read,))
            for key, read in READS.items()
        ]
        clause = Clause("1", Text("Figures"), lambda _: checks)
        standard = seq.Standard("figures", "Figures", Text("Figures"), (clause,))
        (eut := tmp_path / "eut.toml").write_text(ADS1299.replace("lsl", readout), "utf-8")
        outcome = eegbench.simulate(
            standard, tmp_path / "r", eut=eut, faults=faults, documents=False
        )
        found = {key: {} for key in READS}
        for each in outcome.results:
            found[each.quantity][each.channel] = each.value
        return found | {"outcome": outcome}

    return simulated


def mean(by_channel):
    return np.mean(list(by_channel.values()))


def test_the_ads1299_has_its_data_sheets_noise_and_distortion(figures):
    found = figures()
    assert mean(found["rms"]) == pytest.approx(0.14, rel=0.03)
    assert 20 * np.log10(mean(found["thd"]) / 100) == pytest.approx(-99, abs=1.5)
    assert mean(found["lost"]) == mean(found["lost when quiet"]) == 0


@pytest.mark.parametrize("readout", ["lsl", "export"])
def test_distortion_skew_hum_and_flicker_are_recovered(figures, readout):
    found = figures("distortion=10%@C3", "skew=10ms@C4", "flicker=20Hz", "hum=3uV", readout=readout)
    assert found["thd"]["C3"] == pytest.approx(10, rel=0.01)
    assert found["delay"] == pytest.approx(dict.fromkeys(found["delay"], 0) | {"C4": 10}, abs=0.03)
    assert mean(found["hum"]) == pytest.approx(3 / np.hypot(1, (50 / 65) ** 2), rel=0.02)
    for key, (low, high) in {"slow": (1, 4), "fast": (10, 25)}.items():
        density = 16.5 * np.sqrt(1 + 20 * np.log(high / low) / (high - low))
        scatter = 1 / np.sqrt(4 * (high - low) * QUIET.seconds)
        assert mean(found[key]) == pytest.approx(density, rel=2.5 * scatter)


@pytest.mark.parametrize("readout", ["lsl", "export"])
def test_lost_packets_are_counted(figures, readout, mocker):
    lost = mocker.spy(Converter, "lost")
    found = figures("lost-packets=3%", readout=readout)
    assert mean(found["lost"]) == pytest.approx(0.03 * 2500, abs=3 * 16 * np.sqrt(0.03 * 2500 / 16))
    assert mean(found["lost"]) % 16 == 0 < mean(found["lost"])
    if readout == "lsl":
        dropped = sum(each.sum() for each in lost.spy_return_list)
        assert 0.75 * dropped < mean(found["lost"]) + mean(found["lost when quiet"]) <= dropped
        assert mean(found["rms"]) == pytest.approx(0.14, rel=0.06)


def test_a_limited_rate_of_change_turns_a_large_sine_into_a_triangle(figures):
    found = figures("slew=12mV/s@C3")
    assert found["thd"]["C3"] == pytest.approx(100 * np.hypot(1 / 9, 1 / 25), rel=0.05)
    assert found["thd"]["C4"] < 0.01


def test_a_limit_that_the_readout_cannot_show_gives_no_pass(figures):
    found = figures(readout="operator", limits=seq.at_most(1e3))
    assert found["outcome"].verdict == "incomplete"
    assert "needs the EUT's samples" in remarks(found["outcome"])
