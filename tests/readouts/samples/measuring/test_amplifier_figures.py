"""Noise in a band, distortion, delay and lost samples, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import signal

from eegbench.procedure import measurands as m
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Step
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.measuring.registry import estimate, estimate_step

RATE = 500.0
TIME = np.arange(5000) / RATE


def white(seed, size_uv=1.0):
    return size_uv * np.random.default_rng(seed).standard_normal(TIME.size)


def wave(hertz, peak_uv, late_s=0.0):
    return peak_uv * np.sin(2 * np.pi * hertz * (TIME - late_s))


def read(measurand, samples, step=None, **about):
    return estimate(measurand, Trace(samples, RATE, **about), step)


def covered(readings, truth):
    return np.mean([abs(r.value - truth) <= 2 * np.hypot(r.noise, r.resolution) for r in readings])


def test_white_noise_has_its_closed_form_in_a_band_beside_hum_and_drift():
    beside = wave(50.03, 200) + 40 * TIME + 3e4 + 300 * np.exp(-TIME / 6)
    density = 1e3 / np.sqrt(RATE / 2)
    for kind, truth in ((m.NOISE_RMS, np.sqrt(39.5 / 250)), (m.NOISE_DENSITY, density)):
        found = [read(m.in_band(kind, 0.5, 40), white(seed) + beside) for seed in range(40)]
        assert np.mean([each.value for each in found]) == pytest.approx(truth, rel=0.012)
        assert covered(found, truth) >= 0.87
        assert found[0].noise == pytest.approx(truth / np.sqrt(4 * 39.5 * 10), rel=0.3)


def test_coloured_noise_agrees_with_scipys_periodogram_and_filter():
    samples = signal.lfilter([1], [1, -0.9], white(1))
    hertz, power = signal.periodogram(samples, RATE)
    inside = (hertz >= 2) & (hertz <= 30)
    density = read(m.in_band(m.NOISE_DENSITY, 2, 30), samples).value
    assert density == pytest.approx(1e3 * np.sqrt(power[inside].mean()), rel=0.02)
    sections = signal.butter(10, (2, 30), "bandpass", fs=RATE, output="sos")
    span = np.ptp(signal.sosfiltfilt(sections, samples, padtype="even", padlen=2000))
    assert read(m.in_band(m.NOISE_SPAN, 2, 30), samples).value == pytest.approx(span, rel=0.08)


def test_hum_counts_in_the_size_of_noise_but_not_in_its_density():
    samples = white(2) + wave(60.02, 10)
    assert read(m.in_band(m.NOISE_RMS, 1, 70), samples).value == pytest.approx(7.09, rel=0.01)
    assert read(m.NOISE_DENSITY, samples).value == pytest.approx(63.2, rel=0.03)
    assert read(m.MAINS_PICKUP, samples).value == pytest.approx(20, rel=0.01)
    unseen = [read(m.MAINS_PICKUP, white(seed) + wave(50, 0.01)) for seed in range(20)]
    assert all(each.upper_bound and 0.02 < each.value < 0.4 for each in unseen)


@pytest.mark.parametrize("at", [3, 2500, 4996])
def test_a_spike_shows_in_a_band_wherever_it_lies(at):
    samples = white(3, 0.1)
    samples[at] += 100
    assert read(m.in_band(m.NOISE_SPAN, 0.5, 40), samples).value > 100 * 39.5 / 250


def test_what_the_recording_cannot_show_has_no_value_or_is_a_bound():
    assert read(m.in_band(m.NOISE_RMS, 1, 300), white(4)).flaw == "too_slow"
    assert read(m.in_band(m.NOISE_RMS, 1, 1.1), white(4)).flaw == "too_short"
    assert read(m.NOISE_RMS, np.zeros(TIME.size)).flaw == "flat"
    assert read(m.THD, wave(140, 100) + white(4)).flaw == "too_slow"
    coarse = read(m.NOISE_RMS, np.round(white(4, 0.25)), step_uv=1.0)
    assert coarse.upper_bound and coarse.value >= 0.25


@pytest.mark.parametrize(("second", "seventh"), [(0.08, 0.06), (1e-5, 5e-6)])
def test_thd_and_sinad_have_their_closed_forms(second, seventh):
    peak, thd = 1e5, np.hypot(second, seventh)
    clean = wave(10.37, peak) + wave(20.74, second * peak, 0.01) + wave(72.59, seventh * peak)
    sinad = -10 * np.log10(thd**2 + 2 / peak**2)
    for measurand, truth, slack in ((m.THD, 100 * thd, thd), (m.SINAD, sinad, 0.05)):
        found = [read(measurand, clean + white(seed)) for seed in range(30)]
        assert np.mean([each.value for each in found]) == pytest.approx(truth, abs=slack)
        assert covered(found, truth) >= 0.85
        assert not any(each.upper_bound for each in found)


def test_thd_of_a_soft_limit_agrees_with_a_flat_top_spectrum():
    samples = 900 * np.tanh(wave(7.3, 0.5) + 0.1) + white(5, 0.1)
    hertz, power = signal.periodogram(samples, RATE, "flattop", scaling="spectrum")
    first, *others = (power[np.abs(hertz - k * 7.3) < 0.3].max() for k in range(1, 10))
    assert read(m.THD, samples).value == pytest.approx(100 * np.sqrt(sum(others) / first), rel=0.01)


def test_distortion_under_the_noise_is_a_bound_and_hum_is_no_distortion():
    found = [read(m.THD, wave(10, 100) + wave(30, 0.03) + white(seed)) for seed in range(20)]
    assert sum(each.upper_bound for each in found) >= 19
    assert all(0.03 < each.value < 0.3 for each in found)
    hummed = read(m.THD, wave(10, 500) + wave(20, 1) + wave(50, 5) + white(6, 0.1))
    assert hummed.value == pytest.approx(0.2, rel=0.02)
    assert hummed.value + 2 * hummed.resolution == pytest.approx(np.hypot(0.2, 1), rel=0.02)


def delays(signals):
    traces = {name: Trace(each, RATE) for name, each in signals.items()}
    behind = m.delay_behind("A")
    found = estimate_step(None, dict.fromkeys(traces, (behind,)), traces.get)
    return {name: found[behind.name, name] for name in traces}


def test_a_delay_is_found_to_a_small_part_of_a_sample():
    late_s = {"A": 0.0, "B": 0.01, "C": -0.0001}
    runs = [
        delays({n: wave(10, 100, s) + white([seed, ord(n)]) for n, s in late_s.items()})
        for seed in range(25)
    ]
    for name, seconds in late_s.items():
        assert covered([each[name] for each in runs], 1e3 * seconds) >= 0.85
    assert runs[0]["B"].noise < 0.01


def test_a_dead_first_channel_is_no_fault_of_the_others():
    found = delays({"A": np.zeros(TIME.size), "B": wave(10, 100) + white(7)})
    assert (found["A"].flaw, found["B"].flaw) == ("flat", "no_reference")


def test_lost_samples_are_counted_only_where_they_would_show():
    sine, quiet = wave(3, 100) + white(8, 0.3), Step(None, Settings(), 10)
    assert read(m.LOST_SAMPLES, sine).value == 0
    assert read(m.LOST_SAMPLES, np.delete(sine, range(2000, 2012))).value == 12
    assert read(m.LOST_SAMPLES, white(8), quiet).flaw == "untold"
    assert read(m.LOST_SAMPLES, white(8)).flaw == "no_signal"
    assert read(m.LOST_SAMPLES, white(8), quiet, gaps_s=0.0).value == 0
    holed = np.where((TIME >= 4) & (TIME < 4.1), np.nan, white(8))
    assert read(m.LOST_SAMPLES, holed, quiet, gaps_s=0.02).value == 60


def test_the_density_of_the_whole_spectrum_is_not_raised_by_strong_hum():
    hum = wave(49.97, 300) + wave(149.91, 20)
    found = [read(m.NOISE_DENSITY, white(seed) + hum) for seed in range(30)]
    assert np.mean([each.value for each in found]) == pytest.approx(63.25, rel=0.01)
    assert covered(found, 63.25) >= 0.85
