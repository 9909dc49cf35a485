"""For each operation, a defect just inside its limit on C3 and just outside it on C4."""

import pytest
from pytest import approx

from tests.sequences.r50_2_087.setups import GF_05, failed, planned, run, said, values

TABLE_5 = {"clinic": {"modes": ["table_5"], "time_constant": "2 s", "low_pass": "150 Hz"}}


def planted(name, inside, outside):
    return [f"{name}={inside}@C3", f"{name}={outside}@C4"]


def test_electrode_impedance(tmp_path):
    no_eeg = {"clinic": {"modes": ["p300"]}}
    faults = planted("ohmmeter", "+22%", "+24%")
    outcome = run(tmp_path, eut=no_eeg, kind="subsequent", only="8.4.1", faults=faults)
    assert failed(outcome) == {"C4": {"electrode_impedance"}}
    assert values(outcome, "electrode_impedance", "C4") == approx([22 * 1.24], rel=0.01)


@pytest.mark.parametrize(("kohm", "fails"), [(0.95, False), (1.05, True)])
def test_ear_electrode_impedance(kohm, fails, tmp_path, monkeypatch):
    monkeypatch.setattr("eegbench_simulators.eut.ohmmeter.EAR_KOHM", kohm)
    outcome = run(tmp_path, eut={"clinic": {"modes": ["p300"]}}, kind="subsequent", only="8.4.1")
    assert set(failed(outcome)) == ({"A1", "A2"} if fails else set())


def test_a_recorders_calibrator(tmp_path):
    faults = planted("calibrator", "+3%", "+7%")  # a division of the magnifier is 1 %
    outcome = run(tmp_path, "recorder", only="8.4.1.1.1", faults=faults)
    assert failed(outcome) == {"C4": {"calibrator_error"}}
    assert values(outcome, "calibrator_error", "C4") == approx([7] * 7, abs=1.6)


@pytest.mark.parametrize(("percent", "fails"), [(1.6, False), (-2.4, True)])
def test_time_marks(percent, fails, tmp_path):
    faults = [f"marker={percent}%", "clock=+4%"]  # the paper's speed cancels
    outcome = run(tmp_path, "recorder", {"speeds": ["60 mm/s"]}, only="8.4.1.1.2", faults=faults)
    assert failed(outcome) == ({None: {"time_mark_error"}} if fails else {})
    assert values(outcome, "time_mark_error", None) == approx([percent] * 3, abs=0.2)


def test_an_analysers_calibrator(tmp_path):
    faults = [*planted("calibrator", "+4.5%", "+5.5%"), "gain=+6%@P3"]
    outcome = run(tmp_path, only="8.4.1.1.3", faults=faults)
    assert failed(outcome) == {
        "C4": {"calibrator_size", "calibrator_error"},
        "P3": {"calibrator_size"},
    }
    assert values(outcome, "calibrator_error", "C4") == approx([5.5], abs=0.4)


@pytest.mark.parametrize(("percent", "fails"), [(1.9, False), (2.1, True)])
def test_an_analysers_calibrator_period(percent, fails, tmp_path):
    outcome = run(tmp_path, only="8.4.1.1.3", faults=f"clock={percent}%")
    assert failed(outcome).get("C3") == ({"calibrator_period"} if fails else None)
    assert values(outcome, "calibrator_period", "C3") == approx([200 + 2 * percent], abs=0.02)
    assert values(outcome, "calibrator_period_error", "C3") == approx([0], abs=0.02)


@pytest.mark.parametrize(("seconds", "percent"), [(0.2038, 1.9), (0.1958, -2.1)])
def test_the_calibrators_period_against_the_generators(seconds, percent):
    check = planned()[0]["8.4.1.1.3"][-1]
    error = check.quantity.formula(seconds, 0.2, 5, 5)
    assert error == approx(percent)
    assert check.limits.admit(error) == (percent > 0)


@pytest.mark.parametrize("instruments", [(), GF_05])
def test_eeg7_amplitudes_and_polarity(instruments, tmp_path):
    # Table 5's 1-4 has the least room: 91.0 µV behind these filters, against 95.4.
    faults = [*planted("gain", "+4.2%", "+5.7%"), "inverted=1@P3"]
    outcome = run(tmp_path, only="8.4.1.2", faults=faults, instruments=instruments)
    assert failed(outcome) == {"C4": {"eeg7_amplitude"}, "P3": {"eeg7_inverted"}}
    assert values(outcome, "eeg7_amplitude", "C4", "4 Hz, 1-20") == approx(
        [183.5 * 1.057], rel=0.01
    )


@pytest.mark.parametrize(("percent", "fails"), [(1.5, False), (1.85, True)])
def test_eeg7_intervals(percent, fails, tmp_path):
    faults = f"clock={percent}%"  # Table 5's 0-4 is 112.1 ms, against 114
    outcome = run(tmp_path, eut=TABLE_5, kind="subsequent", only="8.4.1.2", faults=faults)
    assert failed(outcome).get("C3") == ({"eeg7_interval"} if fails else None)
    assert values(outcome, "eeg7_interval", "C3", "1-1") == approx([1000 + 10 * percent], abs=0.1)


@pytest.mark.parametrize("profile", ["analyser", "recorder"])
def test_eeg7_shape(profile, tmp_path):
    faults = ["bandwidth=15Hz@C4", "inverted=1@P3", "gain=-12%@P4"]
    quantities = failed(run(tmp_path, profile, only="8.4.1.2", faults=faults))
    assert "eeg7_shape" in quantities.pop("C4")
    assert quantities == {"P3": {"eeg7_inverted"}, "P4": {"eeg7_amplitude"}}


def test_a_perfect_instrument_is_undecided_at_the_printed_filters_as_predicted(tmp_path):
    outcome = run(tmp_path, eut={"clinic": {}}, only=["8.4.1.2", "8.4.1.4"])
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())
    remedies = " ".join(map(str, outcome.ways_out))  # The clinic's settings are not for 8.4.1.4.
    assert "filter_correction" in remedies and "[clinic]" not in remedies
    predicted = [each for each in outcome.results if each.ideal is not None]
    assert len(predicted) == 4 * 3 * (1 + 6 + 4)
    for each in predicted:
        assert each.value == approx(each.ideal, rel=0.015, abs=1 if each.unit == "%" else 0)


@pytest.mark.parametrize(
    ("profile", "inside", "outside"),
    [("analyser", "0.6uV", "1.1uV"), ("recorder", "0.5uV", "1.1uV")],
)
def test_noise(profile, inside, outside, tmp_path):
    faults = [*planted("noise", inside, outside), "noise=15uV@P3", "dead=1@P4"]
    outcome = run(tmp_path, profile, only="8.4.1.3", faults=faults)
    every = {"noise_over_2uv", "noise_over_4uv", "baseline_wander"}
    assert failed(outcome) == {"C4": {"noise_over_2uv"}, "P3": every, "P4": every}


def test_the_makers_limit_for_noise_stands_for_all_three(tmp_path):
    eut = {"limits": {"noise": "6 uV"}}
    faults = planted("hum", "15uV", "18uV")  # the 30 Hz filter leaves a third
    outcome = run(tmp_path, eut=eut, only="8.4.1.3", faults=faults)
    assert failed(outcome) == {"C4": {"noise"}}
    assert {each.limits.source for each in outcome.results if each.quantity == "noise"} == {"maker"}


def test_spectrum(tmp_path):
    faults = planted("spectrum-gain", "+14%", "+16%")
    faults += ["spectrum-frequency=-9%@P3", "spectrum-frequency=-11%@P4"]
    outcome = run(tmp_path, only="8.4.1.4", faults=faults)
    assert failed(outcome) == {
        "C4": {"harmonic_amplitude_error"},
        "P4": {"harmonic_frequency_error"},
    }
    assert values(outcome, "harmonic_amplitude_error", "C4", "8 × 1 Hz") == approx([16], abs=0.7)
    assert values(outcome, "harmonic_frequency_error", "P4", "8 × 1 Hz") == approx([-11], abs=0.2)


def test_short_latency_potentials(tmp_path):
    faults = planted("latency", "+0.3ms", "+0.7ms")
    faults += ["gain=+10%@P3", "gain=+17%@P4"]
    outcome = run(tmp_path, eut={"evoked": ["ssep_short"]}, only="8.4.2", faults=faults)
    assert failed(outcome) == {"C4": {"evoked_latency"}, "P4": {"evoked_amplitude"}}
    assert values(outcome, "evoked_latency", "C4", "N19") == approx([19.7], abs=0.15)
    assert values(outcome, "evoked_amplitude", "P4", "N19-P24") == approx([3.61 * 1.17], abs=0.1)


@pytest.mark.parametrize(
    ("programme", "limit_ms"),
    [("ssep_long", 10), ("vep_flash", 10), ("aep_long", 15), ("p300", 10)],
)
def test_long_latency_potentials(programme, limit_ms, tmp_path):
    faults = planted("latency", f"{limit_ms - 2}ms", f"{limit_ms + 2}ms")
    faults += ["gain=-27%@P3", "inverted=1@P4"]
    outcome = run(tmp_path, eut={"evoked": [programme]}, only="8.4.2", faults=faults)
    quantities = failed(outcome)
    assert "evoked_shape" in quantities.pop("P4")
    assert quantities == {"C4": {"evoked_latency"}, "P3": {"evoked_amplitude"}}


def test_the_makers_limit_decides_a_latency(tmp_path):
    eut = {"evoked": ["ssep_short"], "limits": {"evoked_latency": "1 ms"}}
    outcome = run(tmp_path, eut=eut, only="8.4.2.3", faults=planted("latency", "0.8ms", "1.2ms"))
    assert failed(outcome) == {"C4": {"evoked_latency"}}


def test_a_fault_still_fails_at_the_printed_filters(tmp_path):
    outcome = run(tmp_path, eut={"clinic": {}}, only="8.4.1.2", faults="gain=+15%@C4")
    assert (outcome.verdict, outcome.failed_channels) == ("fail", ("C4",))


def test_the_makers_limit_for_the_calibrator_covers_its_size_too(tmp_path):
    eut, faults = {"limits": {"calibrator_error": "8 %"}}, planted("calibrator", "-7%", "-9%")
    outcome = run(tmp_path, eut=eut, only="8.4.1.1.3", faults=faults)
    assert failed(outcome) == {"C4": {"calibrator_size", "calibrator_error"}}


def test_a_calibrator_of_unstated_frequency_passes_without_a_certificate(tmp_path):
    outcome = run(tmp_path, eut={"calibrator_frequency": None}, only="8.4.1.1.3")
    assert failed(outcome) == {}
    assert any("calibrator_frequency" in str(each) for each in outcome.certificate_blocks)


@pytest.mark.parametrize(("percent", "fails"), [(1, False), (4, True)])
def test_time_marks_on_slow_paper(percent, fails, tmp_path):
    slow, fault = {"speeds": ["3.75 mm/s"]}, f"marker={percent}%"
    outcome = run(tmp_path, "recorder", slow, only="8.4.1.1.2", faults=fault)
    assert failed(outcome) == ({None: {"time_mark_error"}} if fails else {})
    assert "5 s of marks" in said(outcome.remarks, "deviation")


def test_a_missing_low_pass_gives_way_to_a_wider_one_for_the_noise(tmp_path):
    eut = {"low_pass": ["20 Hz", "150 Hz"]}
    outcome = run(tmp_path, eut=eut, only="8.4.1.3", faults="noise=0.6uV@C4")
    assert set(failed(outcome)) == {"C4"}
    assert "takes its place: 150 Hz" in said(outcome.remarks, "deviation")
