"""The points, settings and limits, against the numbers that OIML R 89 prints."""

import math

import pytest

from eegbench.errors import InputError
from eegbench.inputs.files import parse_rack
from eegbench.procedure.check import INFO, Check, Limits
from eegbench.procedure.standard import Remark, Setup
from eegbench_sequences.oiml_r89 import STANDARD
from eegbench_sequences.oiml_r89.trace import undershoot_mm
from tests.sequences.oiml_r89.recorders import PEN

CLAUSES = {clause.number: clause for clause in STANDARD.clauses}
DIGITAL = PEN.model_copy(update={"type": "digital", "readout": "export"})


def checks(number, quantity=None, eut=PEN):
    found = (each for each in CLAUSES[number].checks(Setup(eut)) if isinstance(each, Check))
    return [each for each in found if quantity in (None, each.quantity.key)]


def deviations(number, eut):
    remarks = (each for each in CLAUSES[number].checks(Setup(eut)) if isinstance(each, Remark))
    return {str(each.text) for each in remarks if each.kind == "deviation"}


def played(check, index=0):
    """(shape, µV, Hz, µV/mm, mm/s)"""
    step = check.reads[index].step
    wave = step.stimulus
    signal = (wave.shape, wave.amplitude_uv, wave.frequency_hz) if wave else (None,) * 3
    return (*signal, step.settings.sensitivity_uv_mm, step.settings.speed_mm_s)


def test_table_1():
    assert list(CLAUSES) == [*(f"5.3.{number}" for number in range(1, 17)), "5.4"]
    assert all("initial" in clause.kinds for clause in STANDARD.clauses)
    later = [number for number, clause in CLAUSES.items() if "subsequent" in clause.kinds]
    assert later == ["5.3.1", "5.3.3", "5.3.6", "5.3.9", "5.3.11", "5.3.13", "5.3.14"]


@pytest.mark.parametrize("number", CLAUSES)
def test_every_point_has_three_recordings_of_its_own(number):
    repeats = {}
    for check in checks(number):
        point = (check.quantity.key, check.point, check.reads[0].channels)
        repeats.setdefault(point, []).append(check.repeat)
        judged = check.reads[:2]  # 5.3.6 consults the other recordings for their scatter
        assert {read.step.repeat for read in judged} == {check.repeat}
    assert repeats and all(sorted(each) == [1, 2, 3] for each in repeats.values())


TABLE_3 = [
    *((5, 1), (10, 1), (20, 1), (25, 5), (50, 5), (100, 5), (50, 10), (100, 10), (200, 10)),
    *((100, 20), (200, 20), (400, 20), (250, 50), (500, 50), (1000, 50)),
    *((500, 100), (1000, 100), (2000, 100)),
]


def test_table_3_gives_162_values_for_each_channel():
    found = checks("5.3.1", "voltage_error")
    assert len(found) == 162
    assert {(played(each), each.reads[0].step.polarization_mv) for each in found} == {
        (("square", uv, 10, sensitivity, 30), mv)
        for uv, sensitivity in TABLE_3
        for mv in (0, 300, -300)
    }
    assert {each.reads[0].step.route for each in found} == {("divider", "skin")}
    limits = {played(each)[1]: (each.limits.lower, each.limits.upper) for each in found}
    assert limits[5] == (-20, 20)
    assert limits[50] == pytest.approx((-11, 11))
    assert limits[2000] == pytest.approx((-10.025, 10.025))


def test_a_missing_sensitivity_is_replaced_and_its_input_is_scaled():
    eut = PEN.model_copy(update={"sensitivities": (1, 5, 7, 20, 50, 100)})
    found = {played(each) for each in checks("5.3.1", "voltage_error", eut)}
    assert {uv for _, uv, _, sensitivity, _ in found if sensitivity == 7} == {35, 70, 140}
    assert len(found) == 18
    (said,) = deviations("5.3.1", eut)
    assert "10 µV/mm" in said and "7 µV/mm" in said


def test_table_4():
    found = checks("5.3.3")
    assert {(played(each), round(each.limits.upper, 2)) for each in found} == {
        (("square", 200, hertz, 10, speed), limit)
        for hertz, speed, limit in [
            *((0.6, 15, 5.05), (3, 15, 5.25), (6, 15, 5.5), (6, 30, 5.5), (10, 30, 5.83)),
            *((15, 30, 6.25), (15, 60, 6.25), (30, 60, 7.5), (60, 60, 10)),
        ]
    }
    assert {each.reads[0].channels for each in found} == {("Fp1", "T6")}


def test_table_5():
    levels = (1000, 500, 200, 100, 50, 20, 10, 5, 2)
    pairs = zip(levels, (100, 50, 50, 10, 5, 5, 1, 1, 1), strict=True)
    found = checks("5.3.6", "calibrator_error")
    assert {played(each, 1) for each in found} == {("square", uv, 1, s, 15) for uv, s in pairs}
    assert {each.reads[0].step.settings.calibrator_uv for each in found} == set(levels)


QUIET = (None, None, None)
SINES_5_3_2 = ((20, 1), (100, 5), (200, 10), (400, 20), (1000, 50), (2000, 100))
OTHERS = [
    ("5.3.2", "sensitivity_error", -5, 5, [("sine", uv, 10, s, 30) for uv, s in SINES_5_3_2]),
    ("5.3.4", "speed_error", -5, 5, [("sine", 180, v / 3, 10, v) for v in (15, 30, 60)]),
    ("5.3.5", "hysteresis", None, 0.5, [("square", 500, 1, 50, 30)]),
    ("5.3.6", "marker_error", -2, 2, [("square", 100, 1, 10, 15)]),
    ("5.3.7", "overshoot", None, 10, [("square", 180, 10, 10, 30)]),
    ("5.3.8", "time_constant_error", -10, 10, [("square", 180, 0.1, 20, v) for v in (30, 60)]),
    ("5.3.10", "input_impedance", 1, None, [("sine", 180, 10, 10, 30)]),
    ("5.3.11", "cmrr", 1e4, None, [("sine", 400e3, 50, 5, 15)]),
    ("5.3.11", "cmrr_unbalanced", 200, None, [("sine", 400e3, 50, 100, 15)]),
    ("5.3.12", "line_width", None, 0.5, [(*QUIET, 100, 15)]),
    ("5.3.13", "drift", None, 1, [(*QUIET, 100, 15)]),
    ("5.3.14", "deflections_over_4uv", None, 1, [(*QUIET, 1, 15)]),
    ("5.3.14", "deflections_over_2uv", None, 1, [(*QUIET, 1, 15)]),
    ("5.3.14", "other_deflection", None, 1.5, [(*QUIET, 1, 15)]),
    ("5.3.15", "crosstalk", None, 2, [("sine", 1000, hz, 200, 30) for hz in (10, 20, 30, 40)]),
    ("5.3.16", "resistance_error", -10, 10, [(*QUIET, None, None)]),
    ("5.4", "patient_current", None, 0.1, [(*QUIET, 100, 15)]),
]


@pytest.mark.parametrize(("number", "quantity", "lower", "upper", "signals"), OTHERS)
def test_signals_and_limits(number, quantity, lower, upper, signals):
    found = checks(number, quantity)
    assert {each.limits for each in found} == {Limits(lower, upper)}
    assert {played(each) for each in found} == set(signals)


@pytest.mark.parametrize(("number", "cycles"), [("5.3.3", 3), ("5.3.4", 10), ("5.3.9", 5)])
def test_no_recording_has_fewer_cycles_than_prescribed(number, cycles):
    steps = [read.step for check in checks(number) for read in check.reads]
    assert min(step.seconds * step.stimulus.frequency_hz for step in steps) >= cycles - 1e-9


def test_drift_and_noise_take_their_whole_time():
    assert {check.reads[0].step.seconds for check in checks("5.3.13")} == {600}
    assert {check.reads[0].step.seconds for check in checks("5.3.14")} == {60}


def test_the_pass_band_is_judged_from_1_to_60_hz_at_the_widest_setting():
    found = checks("5.3.9", "response")
    assert {(played(each)[2], played(each)[4], each.limits) for each in found} == {
        *((hertz, 15, INFO) for hertz in (0.16, 0.5)),
        *((hertz, 15, Limits(90, 110)) for hertz in (1.5, 5)),
        *((hertz, 30, Limits(90, 110)) for hertz in (15, 30, 60)),
        (75, 30, INFO),
    }
    filters = {read.step.settings for each in found for read in each.reads}
    assert {(each.time_constant_s, each.low_pass_hz) for each in filters} == {(1, math.inf)}


def test_every_filter_position_is_tested_around_its_cut_off():
    low = checks("5.3.9", "low_pass_response")
    assert {(c.reads[0].step.settings.low_pass_hz, played(c)[2], c.limits) for c in low} == {
        (cut_off, round(factor * cut_off, 1), limits)
        for cut_off in (15, 35, 70)
        for factor, limits in ((0.9, Limits(lower=70)), (1, INFO), (1.1, Limits(upper=70)))
    }
    found = set()
    for check in checks("5.3.9", "high_pass_response"):
        constant_s = check.reads[0].step.settings.time_constant_s
        digits = 1 if check.limits == INFO else 3
        found.add(
            (constant_s, round(math.tau * constant_s * played(check)[2], digits), check.limits)
        )
    assert found == {
        (constant_s, factor, limits)
        for constant_s in (0.03, 0.1, 0.3, 1)
        for factor, limits in ((0.9, Limits(upper=70)), (1, INFO), (1.1, Limits(lower=70)))
    }


def test_an_eut_whose_widest_filter_is_70_hz_is_warned_that_it_cannot_pass():
    eut = PEN.model_copy(update={"low_pass": (70,)})
    said = {
        str(each.case) for each in CLAUSES["5.3.9"].checks(Setup(eut)) if isinstance(each, Remark)
    }
    assert any("60 Hz" in text and "80.6" in text for text in said)


def test_crosstalk_singles_out_each_channel_in_turn():
    steps = {(c.reads[0].channels, c.reads[0].step) for c in checks("5.3.15")}
    assert {(names, step.settings.singled_out, step.route[1]) for names, step in steps} == {
        ((name,), (name, 1), f"grounded_{n}") for n, name in enumerate(PEN.channels, start=1)
    }


@pytest.mark.parametrize("number", ["5.3.5", "5.3.11", "5.3.15"])
def test_a_check_that_silence_would_pass_has_a_witness(number):
    assert all(check.witness for check in checks(number))


@pytest.mark.parametrize("constant_s", [0.05, 0.3, 1, 5])
def test_the_undershoot_agrees_with_stepping_the_two_high_passes(constant_s):
    first = second = lowest = 0.0  # the voltages across the capacitors
    dt = 2e-4
    for n in range(round((2 + 6 * constant_s) / dt)):
        pulse = (5 if n % 5000 < 2500 else -5) - first
        drawn = pulse - second
        first, second = first + pulse * dt / 0.05, second + drawn * dt / constant_s
        if n % 5000 < 2500:
            lowest = drawn if n % 5000 == 0 else min(lowest, drawn)
    assert undershoot_mm(constant_s) == pytest.approx(-lowest, rel=0.01, abs=0.002)


def test_without_paper_only_the_pen_is_left_out_and_the_scope_is_noted():
    assert [n for n in CLAUSES if not checks(n, eut=DIGITAL)] == ["5.3.5", "5.3.12"]
    assert ["outside the scope" in str(each) for each in STANDARD.scope(Setup(DIGITAL))] == [True]
    assert not list(STANDARD.scope(Setup(PEN)))


def conditions(setup):
    return {each.key: (each.limits.lower, each.limits.upper) for each in STANDARD.conditions(setup)}


def test_conditions():
    assert conditions(Setup(PEN)) == {
        "temperature": (15, 25),
        "pressure": (96, 104),
        "humidity": (50, 80),
        "mains_voltage": pytest.approx((215.6, 224.4)),
        "mains_frequency": (49, 51),
    }
    with pytest.raises(InputError, match="400 Hz"):
        conditions(Setup(PEN.model_copy(update={"mains_frequency": 400})))


def test_a_lab_at_altitude_widens_the_conditions_as_a_deviation():
    rack = parse_rack(b'[lab.climate]\npressure = ["840 hPa", "100 kPa"]', "rack.toml")
    setup = Setup(PEN, climate=rack.lab.climate)
    assert conditions(setup)["pressure"] == pytest.approx((84, 104))
    assert conditions(setup)["humidity"] == (50, 80)
    assert [each.kind for each in STANDARD.remarks(setup) if "widened" in str(each.text)] == [
        "deviation"
    ]
