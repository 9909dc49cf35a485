"""The maker's limits, the clinic's modes and settings, and a lab's own waves."""

import numpy as np
import pytest

from eegbench.errors import InputError
from eegbench.inputs.files import parse_eut
from eegbench.procedure.standard import Setup
from eegbench_sequences.r50_2_087 import STANDARD
from tests.sequences.r50_2_087.setups import at, eut_text, own_wave, planned, said


@pytest.mark.parametrize(
    ("key", "text", "clause", "point", "lower", "upper"),
    [
        ("eeg7_amplitude", "10 %", "8.4.1.2", "3 V, 2 Hz, 0-1", 49.23, 60.17),
        ("eeg7_amplitude", "±(5 % + 2 uV)", "8.4.1.2", "3 V, 2 Hz, 0-1", 49.965, 59.435),
        ("eeg7_interval", "3 ms", "8.4.1.2", "1 V, 12 Hz, 0-4", 34.4, 40.4),
        ("baseline_wander", "0.002 mV", "8.4.1.3", "6 s", None, 2),
        ("evoked_amplitude", "+/-30 %", "8.4.2.2", "Б.5, 0.2 V, N1-P2", 2.8, 5.2),
        ("evoked_latency", "1 ms", "8.4.2.3", "Б.1, 0.2 V, N19", 18, 20),
    ],
)
def test_the_makers_limit_replaces_the_printed_one(key, text, clause, point, lower, upper):
    checks, remarks = planned(limits={key: text})
    limits = at(checks[clause], point).limits
    assert (limits.lower, limits.upper) == pytest.approx((lower, upper))
    assert limits.source == "maker"
    assert f"{clause}, {at(checks[clause], point).quantity.label}: the maker's" in said(
        remarks, "note"
    )


def test_the_makers_limit_may_vary_by_range():
    ranges = ["20 % from 10 µV to 50 µV", "5 % + 1 µV from 0.051 mV"]
    checks, remarks = planned(limits={"eeg7_amplitude": ranges})
    found = [at(checks["8.4.1.2"], p).limits for p in ("3 V, 2 Hz, 1-4", "3 V, 2 Hz, 0-1")]
    assert [each.upper for each in found] == pytest.approx([1.2 * 44.1, 1.05 * 54.7 + 1])
    below_both = at(checks["8.4.1.2"], "1 V, 12 Hz, 4-7").limits
    assert (below_both.lower, below_both.source) == (6.3, "standard")
    assert "20 % (≥ 10 µV, ≤ 50 µV); 5 % + 1 µV (≥ 51 µV)" in said(remarks, "note")


def test_a_recorders_limits_may_vary_by_level_and_by_speed():
    limits = {"calibrator_error": ["10 % up to 20 µV", "3 %"], "time_mark_error": "4 % to 15 mm/s"}
    checks, _ = planned("recorder", limits=limits)
    assert [each.limits.upper for each in checks["8.4.1.1.1"]] == [10, 10, 3, 3, 3, 3, 3]
    assert [each.limits.upper for each in checks["8.4.1.1.2"][::3]] == [4, 2, 2, 2, 2]


@pytest.mark.parametrize(
    ("kind", "changes", "words"),
    [
        ("initial", {"clinic": {"modes": ["p300"]}, "evoked_channels": None}, ""),
        ("initial", {}, "only at the settings that the clinic uses"),
        ("initial", {"clinic": {}, "evoked_channels": ["O1"]}, "can average: O1"),
        ("subsequent", {"clinic": {"modes": ["table_4"]}}, "were verified: EEG by Table 4."),
        (
            "subsequent",
            {"clinic": {"modes": ["vep_flash"]}, "evoked_channels": ["O1"]},
            "used: O1.",
        ),
    ],
)
def test_page_1_states_what_was_left_out(kind, changes, words):
    eut = parse_eut(eut_text(**changes).encode(), "eut.toml")
    scope = " ".join(map(str, STANDARD.scope(Setup(eut, kind))))
    assert words in scope and bool(words) == bool(scope)


def test_a_periodic_verification_covers_only_the_clinics_modes():
    clinic = {"modes": ["table_5", "p300"]}
    checks, remarks = planned(kind="subsequent", clinic=clinic)
    assert {each.point[:9] for each in checks["8.4.1.2"]} == {"6 V, 4 Hz"}
    assert {each.point[:3] for each in checks["8.4.2.3"]} == {"Б.5"}
    assert "8.4.1.3" in checks
    assert "only these modes are verified: EEG by Table 5; Cognitive potential P300." in said(
        remarks, "deviation"
    )


def test_a_primary_verification_covers_every_mode():
    checks, _ = planned(clinic={"modes": ["p300"]})
    assert len(checks["8.4.2.1"]) == 7
    assert len({each.point[:3] for each in checks["8.4.1.2"]}) == 3


def test_the_clinics_settings_serve_eeg7_alone_and_are_a_deviation():
    clinic = {"time_constant": "1 s", "sensitivity": "20 µV/mm", "speed": "120 mm/s"}
    checks, remarks = planned("recorder", clinic=clinic)
    used = checks["8.4.1.2"][0].reads[0].step.settings
    assert (used.time_constant_s, used.low_pass_hz) == (1, 35)
    assert (used.sensitivity_uv_mm, used.speed_mm_s) == (20, 120)
    assert checks["8.4.1.3"][0].reads[0].step.settings.time_constant_s == 0.3
    named = "clinic's settings (high-pass 1 s, low-pass 35 Hz; 20 µV/mm, 120 mm/s)"
    assert named in said(remarks, "deviation")


def test_only_the_channels_that_can_average_are_asked():
    checks, _ = planned(evoked_channels=["C3", "C4"])
    assert {each.reads[0].channels for each in checks["8.4.2.3"]} == {("C3", "C4")}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"limits": {"eeg7_amplitud": "5 %"}}, "Did you mean eeg7_amplitude"),
        ({"limits": {"noise": "5 %"}}, "limits.noise"),
        ({"limits": {"eeg7_interval": "5"}}, "with its unit"),
        ({"limits": {"calibrator_error": "-5 %"}}, "above zero"),
        ({"limits": {"noise": "3 µV up to 5 µV"}}, "cannot vary by range"),
        ({"limits": {"eeg7_interval": "3 % up to 50 µV"}}, "has a range that"),
        ({"limits": {"eeg7_amplitude": "3 % from 60 µV to 50 µV"}}, "has a range that"),
        ({"clinic": {"modes": []}}, "empty"),
        ({"clinic": {"modes": ["table4"]}}, "Did you mean table_4"),
        ({"clinic": {"modes": ["p300"]}, "evoked": []}, "clinic.modes.*p300.*`evoked`"),
        ({"clinic": {"low_pass": "100 Hz"}}, "clinic.low_pass"),
        ({"waveforms": {"eeg7": (0.0,) * 100}}, "waveforms.eeg7"),
        ({"evoked_channels": ["Cz"]}, "evoked_channels"),
        ({"profile": "recorder", "evoked": ["p300"]}, "pen recorder"),
    ],
)
def test_a_bad_entry_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        planned(**changes)


def test_a_labs_own_wave_is_scaled_to_its_table():
    checks, remarks = planned(waveforms={"aep_long": tuple(128 + 11 * own_wave())})
    stimulus = at(checks["8.4.2.1"], "Б.4, 0.2 V").reads[0].step.stimulus
    assert stimulus.waveform.origin == "supplied"
    span_uv = np.ptp(stimulus.waveform.samples) * stimulus.amplitude_uv / 2
    assert span_uv == pytest.approx(9.45, rel=0.01)
    assert "own samples, scaled to their tables: Б.4." in said(remarks, "note")


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (-own_wave(), "not the wave of Table Б.4"),
        (np.zeros(256), "not the wave of Table Б.4"),
        (np.roll(own_wave(), 4), "counted against the EUT"),
        (own_wave()[::8], "64 or more"),
    ],
)
def test_a_wave_that_would_spoil_the_verdict_is_refused(samples, message):
    with pytest.raises(InputError, match=message):
        planned(waveforms={"aep_long": tuple(samples)})
