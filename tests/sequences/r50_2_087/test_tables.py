"""What the sequence asks for, against the text of R 50.2.087. Nothing is run."""

import math

import numpy as np
import pytest
from scipy import signal

from eegbench.inputs.files import parse_eut
from eegbench.procedure.check import Limits
from eegbench.procedure.settings import Settings
from eegbench.procedure.standard import Setup
from eegbench_sequences import FilterDesign
from eegbench_sequences.r50_2_087 import STANDARD
from tests.sequences.r50_2_087.setups import at, eut_text, planned, said

EEG = ["8.4.1.2", "8.4.1.3"]
EVOKED = ["8.4.2.1", "8.4.2.2", "8.4.2.3"]
# Appendix Б: each potential's latencies in ms, and its amplitudes at the small level in µV
APPENDIX = {
    "ssep_short": ([13.5, 19.0, 24.6, 30.2, 45.0, 62.0], [2.12, 3.61, 2.59, 5.02, 7.02]),
    "ssep_long": ([58.6, 105.5, 156.2, 251.9, 335.9], [4.82, 5.72, 8.36, 6.35]),
    "ssep_long_large": ([58.6, 105.5, 156.2, 251.9, 335.9], [241, 286, 418, 318]),
    "vep_flash": ([50.8, 66.4, 89.8, 109.4, 156.2], [4.39, 5.02, 3.84, 13.10]),
    "vep_flash_large": ([50.8, 66.4, 89.8, 109.4, 156.2], [110, 125, 96, 328]),
    "aep_long": ([50.8, 101.6, 164.1, 205.1, 293.0], [3.30, 6.59, 7.69, 9.45]),
    "p300": ([15.6, 43.0, 121.1, 171.9, 246.1, 375.1], [3.20, 4.00, 3.37, 6.59, 6.90]),
}


@pytest.mark.parametrize(
    ("profile", "kind", "clauses"),
    [
        ("analyser", "initial", ["8.4.1", "8.4.1.1.3", *EEG, "8.4.1.4", *EVOKED]),
        ("analyser", "subsequent", ["8.4.1", "8.4.1.1.3", *EEG, *EVOKED]),
        ("recorder", "initial", ["8.4.1.1.1", "8.4.1.1.2", *EEG]),
        ("recorder", "subsequent", ["8.4.1.1.1", "8.4.1.1.2", *EEG]),
    ],
)
def test_table_1(profile, kind, clauses):
    checks, remarks = planned(profile, kind)
    assert list(checks) == clauses
    assert not said(remarks, "warning")


def test_table_3_pairs_each_sensitivity_with_its_level():
    checks = planned("recorder")[0]["8.4.1.1.1"]
    pairs = [(10, 1), (20, 2), (50, 5), (100, 10), (200, 20), (500, 50), (1000, 100)]
    assert [each.point for each in checks] == [f"{uv} µV, {s} µV/mm" for uv, s in pairs]
    volts = [each.reads[1].step.stimulus.amplitude_uv * 20_000e-6 for each in checks]
    assert volts == pytest.approx([0.1, 0.2, 0.5, 1, 2, 5, 10])


def test_a_narrow_recorder_draws_its_calibrator_7_mm_high():
    checks = planned("recorder", sensitivities=["7.14 µV/mm", "14.3 µV/mm"])[0]["8.4.1.1.1"]
    assert [each.reads[0].step.settings.calibrator_uv for each in checks] == [50, 100]


@pytest.mark.parametrize(
    ("clause", "point", "lower", "upper"),
    [
        ("8.4.1.2", "3 V, 2 Hz, 0-1", 46.5, 62.9),
        ("8.4.1.2", "3 V, 2 Hz, 1-20", 0.707 * 91.8, 98.3),
        ("8.4.1.2", "6 V, 4 Hz, 1-4", 83.3, 95.4),
        ("8.4.1.2", "6 V, 4 Hz, 4-7", 38.0, 1.25 * 44.7),
        ("8.4.1.2", "1 V, 12 Hz, 0-4", 36.7, 38.1),
        ("8.4.2.2", "Б.1, 0.2 V, N19-P24", 3.09, 4.13),
        ("8.4.2.2", "Б.3, 10 V, P2-N2", 82.5, 137.5),
        ("8.4.2.3", "Б.4, 0.2 V, N2", 190.1, 220.1),
        ("8.4.2.3", "Б.4, 0.2 V, P3", 268, 318),
    ],
)
def test_limits_and_their_footnotes(clause, point, lower, upper):
    limits = at(planned()[0][clause], point).limits
    assert (limits.lower, limits.upper) == pytest.approx((lower, upper))


@pytest.mark.parametrize("name", APPENDIX)
def test_a_reconstructed_wave_turns_where_its_table_says_and_nowhere_else(name):
    stimulus = STANDARD.signals()[name]
    samples = np.array(stimulus.waveform.samples)
    slopes = np.diff(samples)
    turns = 1 + np.flatnonzero(slopes[1:] * slopes[:-1] < 0)
    latencies_ms, amplitudes_uv = APPENDIX[name]
    turns_ms = turns / len(samples) / stimulus.frequency_hz * 1e3
    assert turns_ms == pytest.approx(latencies_ms, abs=0.07)
    sizes = np.abs(np.diff(samples[turns])) * stimulus.amplitude_uv / 2
    assert sizes == pytest.approx(amplitudes_uv, rel=0.005)
    assert np.abs(samples).max() <= 1


def test_bipolar_leads_halve_the_generator_and_all_show_record_d():
    checks = planned(montages=["bipolar"])[0]["8.4.1.2"]
    assert at(checks, "3 V, 2 Hz, d").reads[0].step.stimulus.amplitude_uv == 75
    assert len(at(checks, "3 V, 2 Hz, d").reads[0].channels) == 16
    assert not [each for each in checks if each.point.endswith(", s")]


@pytest.mark.parametrize("order", [1, 2, 5])
def test_the_ideal_filters_agree_with_scipy(order):
    hertz = np.array([0.5, 3, 35, 60])
    _, low = signal.freqs(*signal.butter(order, math.tau * 35, analog=True), math.tau * hertz)
    _, high = signal.freqs([0.3, 0], [0.3, 1], math.tau * hertz)
    assert FilterDesign(order).response(hertz, Settings(0.3, 35)) == pytest.approx(low * high)
    assert FilterDesign(order, hardware_s=0.3).response(
        hertz, Settings(math.inf, 35)
    ) == pytest.approx(low * high)


def test_the_plan_warns_where_a_perfect_instrument_would_fail():
    checks, remarks = planned(clinic={}, time_constants=["0.3183 s"])
    # By brute force: Table 7's four sines, each through scipy's filters.
    hertz, times = np.array([0.5, 2, 4, 10]), np.arange(0.5, 0.8, 1e-5)
    _, gain = signal.freqs(*signal.butter(2, math.tau * 35, analog=True), math.tau * hertz)
    gain *= np.array([18.75, 15, 18.75, 7.5]) / (1 + 0.5 / (1j * hertz))
    wave = (np.exp(1j * math.tau * np.outer(times, hertz)) @ gain).imag
    point_1, point_4 = signal.argrelmax(wave)[0][0], signal.argrelmin(wave)[0][1]
    size = at(checks["8.4.1.2"], "3 V, 2 Hz, 1-4")
    assert size.ideal == pytest.approx(wave[point_1] - wave[point_4], rel=1e-3)
    assert size.limits == Limits(37.5, 50.7)
    slowest = [each for each in checks["8.4.1.4"] if each.point == "3 V, 2 Hz, 1 × 0.5 Hz"]
    assert slowest[1].ideal == pytest.approx(100 * (0.5**0.5 - 1), abs=0.01)
    warnings = said(remarks, "warning")
    for place in ("8.4.1.2, 3 V, 2 Hz, 1-4", "8.4.1.2, 1 V, 12 Hz, 0-4", "8.4.1.4, 3 V, 2 Hz, 1 ×"):
        assert place in warnings
    assert "recorded with" not in said(remarks, "deviation")


def setup_of(profile):
    return Setup(parse_eut(eut_text(profile).encode(), "eut.toml"))


def test_conditions_and_table_2():
    setup, table = setup_of("analyser"), STANDARD.equipment
    assert {c.key: (c.limits.lower, c.limits.upper) for c in STANDARD.conditions(setup)} == {
        "temperature": (15, 25),
        "pressure": (84, 106.7),
        "humidity": (50, 80),
        "mains_voltage": (198, 242),
        "mains_frequency": (49.5, 50.5),
    }
    assert (table.sine_percent, table.frequency_percent, table.divider_percent) == (1.5, 0.1, 0.5)


def test_the_operator_confirms_the_preparations():
    lines = " ".join(map(str, STANDARD.preparations(setup_of("analyser"))))
    for words in ("1 m from", "certificates or stamps", "verifier is certified", "chin", "5 min"):
        assert words in lines


def test_an_analyser_has_a_recorders_trial_and_its_own():
    recorder, analyser = (list(STANDARD.inspections(setup_of(p))) for p in ("recorder", "analyser"))
    assert [each.clause for each in recorder] == ["8.1", "8.2.1", "8.2.2", "8.2.3", "8.2.4"]
    own = [each.clause for each in analyser if each not in recorder]
    assert own == ["8.1", *["8.3.1"] * 4, "8.3.2"]
    assert all(each.ends_verification for each in analyser)


EEG7_SETTINGS = {(150, 0.5, 35, 10, 60), (300, 1, 35, 10, 120), (50, 3, 70, 1, 240)}


@pytest.mark.parametrize(
    ("profile", "clause", "time_constant_s", "seconds", "expected"),
    [
        ("recorder", "8.4.1.1.2", 1, 1, {(50, 10, 30, 10, v) for v in (15, 30, 60, 120, 240)}),
        ("recorder", "8.4.1.2", 0.3, 10, EEG7_SETTINGS),
        ("recorder", "8.4.1.3", 0.3, 60, {(None, None, 30, 1, 15)}),
        ("analyser", "8.4.1.1.3", 1, 10, {(None, None, 30, None, None)}),
    ],
)
def test_signals_and_settings(profile, clause, time_constant_s, seconds, expected):
    """As µV, Hz, the low-pass, µV/mm and mm/s."""
    steps = {check.reads[0].step for check in planned(profile, clinic={})[0][clause]}
    assert {(s.settings.time_constant_s, s.route) for s in steps} == {
        (time_constant_s, ("pku_eeg",))
    }
    assert min(step.seconds for step in steps) >= seconds
    assert expected == {
        (
            *(getattr(s.stimulus, name, None) for name in ("amplitude_uv", "frequency_hz")),
            *(s.settings.low_pass_hz, s.settings.sensitivity_uv_mm, s.settings.speed_mm_s),
        )
        for s in steps
    }


def test_the_programmes_of_the_appendix():
    made = (check.reads[0].step.settings.averaging for check in planned()[0]["8.4.2.1"])
    assert {(each.programme, each.rate_hz, each.epoch_s, each.sweeps) for each in made} == {
        ("ssep_short", 5, 0.1, 500),
        *((name, 1, 0.5, 200) for name in ("ssep_long", "vep_flash", "aep_long")),
        ("p300", 2, 0.5, 200),
    }


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"time_constants": ["0.1 s", "2 s"], "low_pass": ["30 Hz", "100 Hz"]}, (2, 100)),
        ({"time_constants": ["0.5 Hz", "0.3 s"]}, (1 / math.pi, 35)),
        ({"time_constants": ["off"]}, (math.inf, 35)),
    ],
)
def test_a_missing_filter_is_replaced_by_a_wider_one(changes, expected):
    check = at(planned(clinic={}, **changes)[0]["8.4.1.2"], "3 V, 2 Hz, 1-20")
    settings = check.reads[0].step.settings
    assert (settings.time_constant_s, settings.low_pass_hz) == pytest.approx(expected)
    assert check.limits.admit(check.ideal)


def test_a_table_that_the_sample_rate_cannot_hold_withholds_the_verdict():
    checks, remarks = planned(sample_rate="128 Hz")
    assert not [each for each in checks["8.4.1.2"] if each.point.startswith("1 V")]
    assert {str(each.text)[:7] for each in remarks if each.blocks == "verdict"} == {"Table 6"}


@pytest.mark.parametrize(
    ("profile", "changes", "words"),
    [
        ("analyser", {}, "recorded under 8.4.1.1 only"),
        ("analyser", {}, "applied at 0.4 V"),
        ("analyser", {"calibrator": ["50 µV"]}, "not 100 µV at 5 Hz"),
        ("analyser", {"ohmmeter": False}, "8.4.1 is left out"),
        ("recorder", {"montages": ["monopolar"]}, "1000 µV is compared in proportion"),
        ("recorder", {"calibrator": ["50 µV"]}, "50 µV, 100 µV/mm is left out"),
        ("recorder", {"clinic": {}, "speeds": ["60 mm/s"]}, "Table 5 is recorded with the nearest"),
    ],
)
def test_each_departure_from_the_text_is_a_deviation(profile, changes, words):
    assert words in said(planned(profile, **changes)[1], "deviation")


def test_a_screen_is_told_the_sensitivity_and_speed():
    check = at(planned(readout="operator")[0]["8.4.1.2"], "1 V, 12 Hz, 0-4")
    assert "1 µV/mm and 240 mm/s" in str(check.reads[0].step.instructions[0])


def test_a_high_pass_that_takes_the_signal_away_withholds_the_verdict():
    checks, remarks = planned(time_constants=["0.1 s"], clinic={})
    assert {str(each.text)[:7] for each in remarks if each.blocks == "verdict"} == {
        "Table 4",
        "8.4.1.1",
    }
    assert "8.4.1.1.3" not in checks


def test_a_slow_sine_calibrator_is_read_behind_the_widest_filters():
    check = planned(calibrator_frequency="1 Hz")[0]["8.4.1.1.3"][0]
    assert check.reads[0].step.settings.time_constant_s == 2  # 1 s would take 1.2 % of it


def test_eeg7_is_never_drawn_into_the_pens_stops():
    checks, _ = planned("recorder", sensitivities=["4 µV/mm", "30 µV/mm"])
    used = {c.point[:3]: c.reads[0].step.settings.sensitivity_uv_mm for c in checks["8.4.1.2"]}
    assert used == {"3 V": 4, "6 V": 30, "1 V": 4}  # 184 µV would draw 46 mm
    remarks = planned("recorder", sensitivities=["4 µV/mm"])[1]
    assert {str(each.text)[:7] for each in remarks if each.blocks == "verdict"} == {"Table 5"}
