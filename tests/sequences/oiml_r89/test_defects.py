"""Each characteristic, through the whole bench: a defect just inside and just outside its limit.

Tolerances allow for the ruler's division, the noise at 1 µV/mm and the errors of the box's parts.
"""

import math
from dataclasses import dataclass

import GTC
import numpy as np
import pytest

from eegbench_sequences import measurands
from eegbench_sequences.oiml_r89.inputs import INPUT_IMPEDANCE
from eegbench_simulators.pen import eye
from tests.sequences.oiml_r89.recorders import failed, values, verify

DIGITAL = {"type": "digital", "sample_rate": "1000 Hz"}
# Fewer settings make fewer steps. The whole instrument is in test_runs.py.
FEW = {"time_constants": ["1 s"], "low_pass": ["70 Hz"], "calibrator": ["100 µV"]}
ONE_RANGE = {"sensitivities": ["100 µV/mm"]}
THREE = {"channels": ["F3", "C3", "P3"]}


@dataclass
class Case:
    clause: str
    quantity: str
    inside: tuple[str, float]  # the fault, and the result that it must give
    outside: tuple[str, float]
    tolerance: float
    eut: dict | None = None
    pen_only: bool = False

    def __str__(self):
        return f"{self.clause} {self.outside[0]}"


def impedance(megohms):
    """What formula 11 makes of a resistance, Z2 being 620 kΩ with 4.7 nF."""
    z2 = 0.62 / (1 + 2j * math.pi * 10 * 620e3 * 4.7e-9)
    return f"input-impedance={megohms}Mohm", abs(z2) / (abs(1 + z2 / megohms) - 1)


def sensitivity(percent):
    return f"gain={percent:+}%", 100 - 100 / (1 + percent / 100)


def rejection(decibels):
    return f"cmrr={decibels}dB", 10 ** (decibels / 20) * math.hypot(1, (50 / 70) ** 2)


def planted(name, unit, inside, outside):
    return [(f"{name}={size}{unit}", size) for size in (inside, outside)]


CASES = [
    Case("5.3.1", "voltage_error", *planted("gain", "%", 8, 12), 2.1, ONE_RANGE),
    Case("5.3.2", "sensitivity_error", sensitivity(4.5), sensitivity(6), 0.8),
    Case("5.3.2", "sensitivity_error", sensitivity(-4.2), sensitivity(-5.3), 0.6, ONE_RANGE),
    Case("5.3.5", "hysteresis", *planted("hysteresis", "mm", 0.4, 0.6), 0.07, pen_only=True),
    Case("5.3.6", "calibrator_error", *planted("calibrator", "%", 1, 3), 1),
    Case("5.3.7", "overshoot", *planted("overshoot", "%", 9, 11), 0.8, pen_only=True),
    Case("5.3.8", "time_constant_error", *planted("time-constant", "%", -8.5, -11.5), 1),
    Case("5.3.8", "time_constant_error", *planted("time-constant", "%", 8.5, 11.5), 1),
    Case("5.3.10", "input_impedance", impedance(1.05), impedance(0.95), 0.03),
    Case("5.3.11", "cmrr", rejection(79.3), rejection(78.3), 350),
    Case("5.3.12", "line_width", *planted("line-width", "mm", 0.5, 0.6), 0.01, pen_only=True),
    Case("5.3.13", "drift", *planted("drift", "mm", 1.0, 1.1), 0.01, pen_only=True),
    Case("5.3.15", "crosstalk", *planted("crosstalk", "%", 1.9, 2.1), 0.15, THREE),
    Case("5.3.16", "resistance_error", *planted("ohmmeter", "%", 8.5, 11.5), 1.3),
    Case("5.4", "patient_current", *planted("bias-current", "uA", 0.095, 0.105), 0.002),
]
ON_PAPER = [pytest.param(case, {}, id=str(case)) for case in CASES]
EXPORTED = [
    pytest.param(case, DIGITAL, id=f"{case} exported", marks=pytest.mark.exhaustive)
    for case in CASES
    if not case.pen_only
]


@pytest.mark.parametrize(("case", "eut"), ON_PAPER + EXPORTED)
def test_a_defect_is_recovered_and_fails_its_own_channel_only(tmp_path, case, eut):
    faults = f"{case.inside[0]}@F3", f"{case.outside[0]}@C3"
    outcome = verify(tmp_path, *faults, only=[case.clause], **FEW | (case.eut or {}) | eut)
    for channel, (_, size) in (("F3", case.inside), ("C3", case.outside)):
        found = values(outcome, case.quantity, channel)
        assert found == pytest.approx([size] * len(found), abs=case.tolerance)
    assert failed(outcome) == {(case.clause, "C3")}
    assert (outcome.verdict, outcome.failed_channels) == ("fail", ("C3",))


@pytest.mark.parametrize(
    ("clause", "quantity", "fault", "percent", "verdict"),
    [
        ("5.3.3", "interval_error", "clock", 4.5, "pass"),
        ("5.3.3", "interval_error", "clock", -5.4, "fail"),
        ("5.3.4", "speed_error", "clock", -4.6, "pass"),
        ("5.3.4", "speed_error", "clock", 5.4, "fail"),
        ("5.3.6", "marker_error", "marker", 1.7, "pass"),
        ("5.3.6", "marker_error", "marker", -2.3, "fail"),
    ],
)
@pytest.mark.sampled
def test_paper_speed_and_marker(tmp_path, clause, quantity, fault, percent, verdict):
    outcome = verify(tmp_path, f"{fault}={percent}%", only=[clause], **FEW)
    found = sorted(r.value for r in outcome.results if r.quantity == quantity)
    assert found[len(found) // 2] == pytest.approx(percent, abs=0.5)
    assert outcome.verdict == verdict


def test_wrong_paper_speed_is_not_blamed_on_the_marker(tmp_path):
    outcome = verify(tmp_path, "clock=+6%", only=["5.3.6"], **FEW)
    assert values(outcome, "marker_error", None) == pytest.approx([0] * 3, abs=0.2)


def test_polarity_dead_pens_and_polarization(tmp_path):
    faults = "inverted=1@F3", "dead=1@C3", "polarization=-13%@P3", "polarization=-8%@P4"
    outcome = verify(tmp_path, *faults, only=["5.3.1"], **FEW, **ONE_RANGE)
    assert outcome.failed_channels == ("F3", "C3", "P3")
    bad = [r for r in outcome.results if r.verdict == "fail"]
    assert {r.quantity for r in bad if r.channel == "F3"} == {"polarity"}
    polarized = [r for r in bad if r.channel == "P3"]
    assert {r.point.split(", ")[-1] for r in polarized} == {"+300 mV", "-300 mV"}
    assert [r.value for r in polarized] == pytest.approx([-13] * len(polarized), abs=1.5)


def test_the_pass_band_and_the_cut_offs(tmp_path):
    faults = "bandwidth=200Hz@F3", "bandwidth=130Hz@C3"
    faults += "time-constant=-7%@F4", "time-constant=-13%@C4", "time-constant=+11%@P4"
    filters = {"time_constants": ["1 s"], "low_pass": ["35 Hz", "off"]}
    outcome = verify(tmp_path, *faults, only=["5.3.9"], **filters)
    bad = {(r.channel, r.quantity, r.point) for r in outcome.results if r.verdict == "fail"}
    assert bad == {
        ("C3", "response", "60 Hz"),
        ("C4", "high_pass_response", "1 s, 1.1 Fc, 0.1751 Hz"),
        ("P4", "high_pass_response", "1 s, 0.9 Fc, 0.1432 Hz"),
    }
    at_60 = {r.channel: r.value for r in outcome.results if r.point == "60 Hz"}
    share = math.hypot(1, 10 / 130) / math.hypot(1, 60 / 130)
    assert at_60["C3"] / at_60["P3"] == pytest.approx(share, abs=0.01)


def test_a_low_pass_that_cuts_too_early_fails(tmp_path):
    filters = {"time_constants": ["1 s"], "low_pass": ["35 Hz", "off"]}
    outcome = verify(tmp_path, "bandwidth=75Hz@F3", "bandwidth=55Hz@C3", only=["5.3.9"], **filters)
    rows = [r for r in outcome.results if r.quantity == "low_pass_response"]
    assert {(r.channel, r.point) for r in rows if r.verdict == "fail"} == {
        ("C3", "35 Hz, 0.9 Fc, 31.5 Hz")
    }


def test_unbalance_fails_a_low_input_impedance(tmp_path):
    """Z1 in one lead turns 4.7 kΩ / Zin of the common-mode signal into a differential one."""
    faults = "input-impedance=0.9Mohm@F3", "input-impedance=0.7Mohm@C3"
    outcome = verify(tmp_path, *faults, only=["5.3.11"], **FEW)
    expected = 700 / 4.7 * math.hypot(1, (50 / 70) ** 2)
    assert values(outcome, "cmrr_unbalanced", "C3") == pytest.approx([expected] * 3, rel=0.04)
    assert failed(outcome) == {("5.3.11", "C3")}


def test_noise_fails_by_each_of_its_three_rules(tmp_path):
    faults = "noise=0.17uV@F3", "noise=0.3uV@F4", "noise=0.42uV@C3", "noise=1.2uV@C4"
    outcome = verify(tmp_path, *faults, "dead=1@P3", only=["5.3.14"], **FEW)
    bad = {name: set() for name in outcome.failed_channels}
    for row in outcome.results:
        if row.verdict == "fail":
            bad[row.channel].add(row.quantity)
    rules = ["other_deflection", "deflections_over_2uv", "deflections_over_4uv"]
    assert bad == {"F4": {rules[0]}, "C3": set(rules[:2]), "C4": set(rules), "P3": set(rules)}
    # Some 8000 independent Gaussian samples span 7.6 times their rms.
    assert values(outcome, "noise", "C4") == pytest.approx([7.6 * 1.2] * 3, rel=0.2)


def test_the_span_three_sections_and_the_wander_are_reported(tmp_path):
    outcome = verify(tmp_path, "noise=1uV@C3", only=["5.3.14"], **FEW | {"channels": ["F3", "C3"]})
    # Gaussian noise in 70 Hz spans about 7.6 times its rms in 60 s, and 5.3 times in 1 s.
    assert values(outcome, "noise", "C3") == pytest.approx([7.6] * 3, rel=0.2)
    assert values(outcome, "noise_section", "C3") == pytest.approx([5.3] * 9, rel=0.35)
    assert [0 < each < 1 for each in values(outcome, "wander", "C3")] == [True] * 3
    reported = (r for r in outcome.results if r.quantity in ("noise", "noise_section", "wander"))
    assert {row.verdict for row in reported} == {"info"}


@pytest.mark.exhaustive
def test_a_recorder_with_no_filter_wide_enough_for_5_3_9_gets_no_verdict(tmp_path):
    narrow = {"time_constants": ["1 s"], "low_pass": ["70 Hz"]}
    outcome = verify(tmp_path, "bandwidth=45Hz@C3", only=["5.3.9"], **narrow)
    at_60 = {r.channel: r.verdict for r in outcome.results if r.point == "60 Hz"}
    assert (at_60.pop("C3"), set(at_60.values())) == ("fail", {"undecided"})


def test_the_noise_is_heard_behind_the_filter_that_passes_5_3_9(tmp_path):
    outcome = verify(
        tmp_path, "noise=0.28uV@C3", only=["5.3.14"], low_pass=["35 Hz", "70 Hz", "off"]
    )
    assert failed(outcome) == {("5.3.14", "C3")}


@pytest.mark.exhaustive
def test_common_mode_at_the_edge_of_the_sampling_can_fail_but_never_pass(tmp_path):
    slow = DIGITAL | {"sample_rate": "110 Hz", "low_pass": ["off"]}
    outcome = verify(tmp_path, "cmrr=45dB@C3", only=["5.3.11"], **slow)
    assert outcome.failed_channels == ("C3",)
    (sound := tmp_path / "sound").mkdir()
    assert verify(sound, only=["5.3.11"], **slow).verdict == "incomplete"


@pytest.mark.parametrize(("through", "result"), [(181.0, "at_least"), (200.0, None)])
def test_a_trace_that_grows_behind_z2_gives_no_impedance(through, result):
    found = INPUT_IMPEDANCE.formula(GTC.ureal(through, 0.5), GTC.ureal(180, 0.5), 610e3)
    assert found.side == result if result else math.isnan(found)


def test_the_simulated_eye_counts_a_slow_wave_under_hum():
    seconds = np.arange(0, 60, 1 / 600)
    trace = 4 * np.sin(math.tau * 0.25 * seconds) + 0.4 * np.sin(math.tau * 50 * seconds)
    assert eye.read(measurands.deflections_over(4), trace, 600) in (15, 16)
