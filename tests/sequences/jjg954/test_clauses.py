"""Each clause: a planted defect is recovered, and fails just outside the limit but not inside."""

import math

import pytest

import eegbench
from tests.benches import eut_toml, remarks, rows


def simulate(tmp_path, clause, *faults, eut=None):
    if eut:
        (tmp_path / "eut.toml").write_text(eut, encoding="utf-8")
    return eegbench.simulate(
        "jjg954",
        tmp_path / "run",
        only=clause,
        faults=faults,
        eut=eut and tmp_path / "eut.toml",
        documents=False,
    )


def values(outcome, clause, channel, **fields):
    return [each.value for each in rows(outcome, clause, channel=channel, **fields)]


def test_voltage_error(tmp_path):
    planted = {"F3": 10.8, "F4": 9.2, "C3": -10.8, "C4": -9.2}
    outcome = simulate(tmp_path, "5.2.4", *(f"gain={v:+}%@{name}" for name, v in planted.items()))
    assert outcome.failed_channels == ("F3", "C3")
    for channel, percent in planted.items():
        assert values(outcome, "5.2.4", channel) == pytest.approx([percent] * 4, abs=0.8)
    points = [each.point for each in rows(outcome, "5.2.4", channel="F3")]
    assert points == ["100 µV, 5 Hz", "25 µV, 5 Hz", "50 µV, 5 Hz", "200 µV, 5 Hz"]


@pytest.mark.parametrize(
    ("percent", "verdict"), [(4.9, "pass"), (5.1, "fail"), (-4.9, "pass"), (-5.1, "fail")]
)
def test_time_interval(tmp_path, percent, verdict):
    outcome = simulate(tmp_path, "5.2.5", f"clock={percent:+}%")
    assert outcome.verdict == verdict
    assert [r.value for r in rows(outcome, "5.2.5")] == pytest.approx([percent] * 16, abs=0.08)


def test_time_constant_has_a_wider_limit_up_to_a_tenth_of_a_second(tmp_path):
    planted = {"F3": -23, "F4": -17, "C3": 23, "C4": 17, "P3": 45, "P4": 35}
    faults = (f"time-constant={v:+}%@{name}" for name, v in planted.items())
    outcome = simulate(tmp_path, "5.2.6", *faults)
    for channel, percent in planted.items():
        assert values(outcome, "5.2.6", channel) == pytest.approx([percent] * 3, abs=3)
        verdicts = {r.point: r.verdict == "pass" for r in rows(outcome, "5.2.6", channel=channel)}
        small = abs(percent) < 20
        assert verdicts == {"0.1 s": abs(percent) < 40, "0.3 s": small, "1 s": small}


def test_a_long_time_constant_lengthens_the_period_as_a_deviation(tmp_path):
    outcome = simulate(tmp_path, "5.2.6", eut=eut_toml(time_constants='["5 s"]'))
    assert outcome.verdict == "pass"
    assert "the period is 20 s" in remarks(outcome)


def test_every_time_constant_of_an_eut_without_30_hz_passes(tmp_path):
    eut = eut_toml(time_constants='["5.3 Hz", "0.2 s", "off"]', low_pass='["12 Hz", "45 Hz"]')
    outcome = simulate(tmp_path, "5.2.6", eut=eut)
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ())
    assert [r.point for r in rows(outcome, "5.2.6", channel="F3")] == ["0.03 s", "0.2 s"]


def test_by_eye_a_short_time_constant_is_read_behind_a_wider_low_pass(tmp_path):
    keys = {"time_constants": '["0.03 s"]', "low_pass": '["30 Hz", "100 Hz"]', "low_pass_order": 1}
    outcome = simulate(tmp_path, "5.2.6", eut=eut_toml(readout='"operator"', **keys))
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ())
    assert "with a wider low-pass" in remarks(outcome)


def test_below_the_range_of_3_3_a_time_constant_is_reported_or_named_as_too_short(tmp_path):
    keys = {"time_constants": '["0.002 s", "0.016 s", "1 s"]', "sample_rate": '"500 Hz"'}
    outcome = simulate(tmp_path, "5.2.6", eut=eut_toml(**keys))
    verdicts = {r.point: r.verdict for r in rows(outcome, "5.2.6", channel="F3")}
    assert (outcome.verdict, verdicts) == ("pass", {"0.016 s": "info", "1 s": "pass"})
    assert "0.002 s is too short to resolve" in remarks(outcome)


def test_a_time_constant_with_a_limit_that_cannot_be_resolved_allows_no_pass(tmp_path):
    eut = eut_toml(time_constants='["0.03 s", "1 s"]', low_pass='["15 Hz"]')
    outcome = simulate(tmp_path, "5.2.6", eut=eut)
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())


def test_a_dc_coupled_eut_has_no_time_constant_to_test(tmp_path):
    outcome = simulate(tmp_path, (), eut=eut_toml(time_constants='["DC"]'))
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ())
    assert "5.2.6" not in {each.clause for each in outcome.results}
    assert "DC-coupled, so 5.2.6 does not apply" in remarks(outcome)


def test_frequency_response(tmp_path):
    def deviation(hertz, cut_off_hz):
        def gain(f):
            stages = (1 / (2 * math.pi * f), (f / 70) ** 2, f / cut_off_hz)
            return 1 / math.prod(math.hypot(1, each) for each in stages)

        return (gain(hertz) / gain(10) - 1) * 100

    # At 30 Hz these give -31.0, -29.8 and -28.9 %; at 1 Hz, +5.8, +5.3 and +4.9 %.
    planted = {"F3": 26, "F4": 27, "C3": 27.9}
    outcome = simulate(tmp_path, "5.2.7", *(f"bandwidth={v}Hz@{n}" for n, v in planted.items()))
    for channel, cut_off_hz in planted.items():
        for row in rows(outcome, "5.2.7", channel=channel):
            expected = deviation(row.curve_hz, cut_off_hz)
            assert row.value == pytest.approx(expected, abs=0.3)
            assert (row.verdict == "pass") == (-30 <= expected <= 5), row.point
    assert outcome.failed_channels == ("F3", "F4")


def test_spectrum_amplitude_is_judged_against_the_mean_of_all_channels(tmp_path):
    outcome = simulate(tmp_path, "5.2.8", "spectrum-gain=+12.5%@F3", "spectrum-gain=+10.8%@F4")
    mean = (14 + 1.125 + 1.108) / 16
    assert values(outcome, "5.2.8", "F3") == pytest.approx([(1.125 / mean - 1) * 100], abs=0.5)
    assert outcome.failed_channels == ("F3",)


def test_two_channels_with_almost_no_gain_do_not_fail_the_others(tmp_path):
    outcome = simulate(tmp_path, ("5.2.4", "5.2.8"), "gain=-90%@F7,O2")
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ("O2", "F7"))
    assert any(each.kind == "deviation" for each in outcome.remarks)


def test_a_spectrum_gain_that_all_channels_share_is_no_failure(tmp_path):
    assert simulate(tmp_path, "5.2.8", "spectrum-gain=+20%").verdict == "pass"


def test_spectrum_frequency(tmp_path):
    faults = ("spectrum-frequency=+5.5%@F3", "spectrum-frequency=+4.5%@F4")
    outcome = simulate(tmp_path, "5.2.9", *faults)
    assert values(outcome, "5.2.9", "F3") == pytest.approx([5.5], abs=0.3)
    assert outcome.failed_channels == ("F3",)


def test_noise(tmp_path):
    outcome = simulate(tmp_path, "5.2.10", "noise=1uV@F3", "noise=0.55uV@F4", eut=eut_toml())
    # The range of about 1500 independent normal values is 6.8 ± 0.5 standard deviations.
    assert values(outcome, "5.2.10", "F3") == pytest.approx([6.8], rel=0.2)
    assert values(outcome, "5.2.10", "F4") == pytest.approx([0.55 * 6.8], rel=0.2)
    assert outcome.failed_channels == ("F3",)


def test_a_missing_filter_is_replaced_by_a_wider_one_that_hides_no_noise(tmp_path):
    eut = eut_toml(time_constants='["0.8 s", "3 s"]', low_pass='["25 Hz", "100 Hz"]')
    outcome = simulate(tmp_path, "5.2.10", "noise=1uV@F3", eut=eut)  # half of it passes 25 Hz
    assert outcome.failed_channels == ("F3",)
    deviations = [str(each.text) for each in outcome.remarks if each.kind == "deviation"]
    assert [each.rpartition(": ")[2] for each in deviations] == ["3 s.", "100 Hz."]


def test_a_flat_channel_is_not_a_quiet_one(tmp_path):
    outcome = simulate(tmp_path, "5.2.10", "dead=1@Fp1")
    assert outcome.failed_channels == ("Fp1",)
    assert values(outcome, "5.2.10", "Fp1") == [None]


def test_common_mode_rejection_is_the_applied_over_the_recorded_size(tmp_path):
    faults = ("cmrr=79.7dB@F3", "cmrr=80.3dB@F4,C3", "gain=+9%@C3")
    outcome = simulate(tmp_path, "5.2.11", *faults)
    expected = {"F3": 79.7, "F4": 80.3, "C3": 80.3 - 20 * math.log10(1.09)}
    for channel, decibels in expected.items():
        assert values(outcome, "5.2.11", channel) == pytest.approx([decibels], abs=0.15)
    assert outcome.failed_channels == ("F3", "C3")


def test_a_dead_channel_does_not_reject_common_mode(tmp_path):
    outcome = simulate(tmp_path, "5.2.11", "dead=1@F3")
    assert rows(outcome, "5.2.11", channel="F3")[0].verdict != "pass"


def test_a_residual_lost_in_the_noise_gives_a_finite_bound(tmp_path):
    (row,) = rows(simulate(tmp_path, "5.2.11", "cmrr=190dB"), "5.2.11", channel="F3")
    assert (row.bound, row.verdict) == ("at_least", "pass")
    assert 100 < row.value < 190


def test_polarization(tmp_path):
    outcome = simulate(tmp_path, "5.2.12", "polarization=-5.5%@F3", "polarization=-4.5%@F4")
    assert values(outcome, "5.2.12", "F3") == pytest.approx([-5.5, -5.5], abs=0.4)
    assert values(outcome, "5.2.12", "F4") == pytest.approx([-4.5, -4.5], abs=0.4)
    assert outcome.failed_channels == ("F3",)


def test_polarization_is_not_applied_with_the_high_pass_off_by_our_own_choice(tmp_path):
    eut = eut_toml(time_constants='["0.3 s", "off"]', type='"pen"')
    outcome = simulate(tmp_path, "5.2.12", eut=eut)
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ())
    assert "Under polarization the time constant is 0.3 s" in remarks(outcome)
