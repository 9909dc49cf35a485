"""What the sequence asks of EUTs as they come. Nothing is run."""

import math

import pytest

from eegbench.procedure.check import Check
from eegbench.procedure.standard import Remark, Setup
from eegbench_sequences.oiml_r89 import STANDARD
from tests.sequences.oiml_r89.recorders import described

OFF = math.inf
DIGITAL = {"type": "digital", "sample_rate": "500 Hz"}


def resolved(number, **changes):
    """The clause's checks and its remarks."""
    (clause,) = (each for each in STANDARD.clauses if each.number == number)
    items = list(clause.checks(Setup(described(**changes))))
    return [i for i in items if isinstance(i, Check)], [i for i in items if isinstance(i, Remark)]


def filters(checks):
    settings = (read.step.settings for check in checks for read in check.reads)
    return {(each.time_constant_s, each.low_pass_hz) for each in settings}


def said(remarks, kind="deviation", blocks=None):
    return "\n".join(str(r.text) for r in remarks if (r.kind, r.blocks) == (kind, blocks))


@pytest.mark.parametrize(
    ("changes", "expected", "deviations"),
    [
        ({}, (1, OFF), 0),
        ({"low_pass": ["70 Hz", "100 Hz", "200 Hz", "off"]}, (1, 200), 0),
        # Of second order, 120 Hz leaves 97 % at 60 Hz. Of fourth order, it overshoots by 11 %.
        ({"low_pass": ["70 Hz", "120 Hz", "off"], "low_pass_order": 2}, (1, 120), 0),
        ({"low_pass": ["70 Hz", "120 Hz", "off"], "low_pass_order": 4}, (1, OFF), 0),
        ({"time_constants": ["0.3 s", "2 s", "5 s"], "low_pass": ["70 Hz"]}, (2, 70), 1),
        ({"time_constants": ["0.1 s", "0.3 s"], "low_pass": ["15 Hz", "35 Hz"]}, (0.3, 35), 2),
        (DIGITAL | {"time_constants": ["off"]}, (OFF, OFF), 1),
        ({"time_constants": ["0.3 s", "off"]}, (0.3, OFF), 1),  # or ±300 mV would stop the pens
    ],
)
def test_one_setting_serves_every_clause_that_refers_to_5_3_1(changes, expected, deviations):
    own = ("5.3.8", "5.3.9", "5.3.12", "5.3.16")
    checks = [
        c for k in STANDARD.clauses if k.number not in own for c in resolved(k.number, **changes)[0]
    ]
    checks += [c for c in resolved("5.3.9", **changes)[0] if c.quantity.key == "response"]
    assert filters(checks) == {expected}
    assert {low for _, low in filters(resolved("5.3.8", **changes)[0])} <= {expected[1]}
    remarks = list(STANDARD.remarks(Setup(described(**changes))))
    assert "One filter setting" in said(remarks, "note")
    assert sum(r.kind == "deviation" and "scope" not in str(r.text) for r in remarks) == deviations


def test_the_cut_offs_are_referred_to_10_hz_at_the_widest_setting():
    wide = {"time_constants": ["1 s", "3 s"], "low_pass": ["35 Hz", "200 Hz", "off"]}
    checks = [c for c in resolved("5.3.9", **wide)[0] if c.quantity.key != "response"]
    tens = {check.reads[1].step for check in checks}
    assert {(s.stimulus.frequency_hz, *filters_of(s)) for s in tens} == {(10, 3, OFF)}


def filters_of(step):
    return step.settings.time_constant_s, step.settings.low_pass_hz


def test_the_baseline_is_drawn_behind_the_narrowest_band():
    assert filters(resolved("5.3.12")[0]) == {(0.03, 15)}
    (check, *_), _ = resolved("5.3.12", sensitivities=["2 µV/mm", "150 µV/mm"])
    assert check.reads[0].step.settings.sensitivity_uv_mm == 150


def test_a_dc_coupled_eut_has_no_time_constant_to_test():
    checks, remarks = resolved("5.3.8", time_constants=["off"])
    assert not checks and "DC-coupled" in said(remarks, "note")
    assert not resolved("5.3.5", time_constants=["off"])[1]
    beside = resolved("5.3.8", time_constants=["0.3 s", "off"])[0]
    assert {check.point for check in beside} == {"0.3 s"}


def test_a_constant_too_short_to_read_is_named_and_its_cut_off_still_tested():
    short = {"time_constants": ["0.01 s", "1 s"]}
    checks, remarks = resolved("5.3.8", **short)
    assert {check.point for check in checks} == {"1 s"}
    assert "0.01 s is too short" in said(remarks)
    assert "0.01 s, 0.9 Fc, 14.32 Hz" in {check.point for check in resolved("5.3.9", **short)[0]}


def test_a_long_constant_lengthens_the_period_as_a_deviation():
    checks, remarks = resolved("5.3.8", time_constants=["8 s"])
    assert 0.5 / checks[0].reads[0].step.stimulus.frequency_hz > 1.1 * 8
    assert "instead of 10 s" in said(remarks)


@pytest.mark.parametrize("number", ["5.3.3", "5.3.9", "5.3.11", "5.3.15"])
def test_what_the_sample_rate_cannot_hold_withholds_the_verdict(number):
    slow = DIGITAL | {"sample_rate": "80 Hz"}
    assert "sample rate of 80 Hz" in said(resolved(number, **slow)[1], blocks="verdict")
    assert not said(resolved(number, **DIGITAL)[1], blocks="verdict")


def test_noise_that_the_finest_sensitivity_cannot_show_withholds_the_verdict():
    assert said(resolved("5.3.14", sensitivities=["20 µV/mm"])[1], blocks="verdict")
    assert not said(resolved("5.3.14", sensitivities=["10 µV/mm"])[1], blocks="verdict")


@pytest.mark.parametrize(
    ("changes", "count", "words"),
    [
        ({}, 8, "as many channels as the selector allows, up to 8"),
        ({"channels_per_pair": 4}, 4, "feeds 4 channels"),
        ({"channels_per_pair": 16}, 8, "feeds 8 channels"),
        (DIGITAL, 1, "feeds 1 channel."),
    ],
)
def test_the_input_impedance_is_that_of_the_most_channels_on_a_pair(changes, count, words):
    checks, remarks = resolved("5.3.10", **changes)
    steps = {read.step for check in checks for read in check.reads}
    assert {step.settings.channels_per_pair for step in steps} == {count}
    assert min(step.seconds * (step.settings.speed_mm_s or 30) for step in steps) >= 25
    assert words in said(remarks, "note")


def test_a_finer_sensitivity_takes_a_smaller_common_mode_signal():
    checks, _ = resolved("5.3.11", sensitivities=["3 µV/mm", "25 µV/mm"])
    assert {(c.quantity.key, c.point) for c in checks} == {
        ("cmrr", "400 mV, 50 Hz"),  # the limit draws 13 mm
        ("cmrr_unbalanced", "100 mV, 50 Hz"),  # 20 mm, where 400 mV would draw 80
    }


@pytest.mark.parametrize(
    ("readout", "scale"), [("operator", (50, 30)), ("chart", (50, 30)), ("export", (None, None))]
)
def test_a_screen_or_a_page_is_set_to_the_sensitivity_and_speed(readout, scale):
    checks, _ = resolved("5.3.2", **DIGITAL, readout=readout)
    settings = next(c for c in checks if c.point == "1000 µV, 50 µV/mm").reads[0].step.settings
    assert (settings.sensitivity_uv_mm, settings.speed_mm_s) == scale


@pytest.mark.parametrize(
    ("number", "displays"),
    [
        ("5.3.7", {"10 µV/mm and 30"}),
        ("5.3.8", {"20 µV/mm and 30"}),
        ("5.3.9", {"10 µV/mm and 15", "10 µV/mm and 30"}),
        ("5.3.13", {"100 µV/mm and 15"}),
        ("5.3.14", {"1 µV/mm and 15"}),
    ],
)
def test_what_an_unfiltered_export_leaves_to_the_screen_is_told_its_scale(number, displays):
    def told(**changes):
        checks, _ = resolved(number, **DIGITAL, **changes)
        return {str(line) for c in checks for read in c.reads for line in read.step.instructions}

    lines = {f"Display: {each} mm/s, or the nearest that it has" for each in displays}
    assert (told(export_filtered=False), told()) == (lines, set())


@pytest.mark.parametrize(
    ("number", "changes", "words"),
    [
        ("5.3.4", {"speeds": ["15 mm/s", "30 mm/s", "50 mm/s"]}, "no speed of 60 mm/s"),
        ("5.3.5", {}, "moves the two baselines apart by 0.44 mm"),
        ("5.3.6", {}, "G2 is not adjusted"),
        ("5.3.6", {}, "G2's frequency is not adjusted"),
        ("5.3.6", {"calibrator_frequency": "2 Hz"}, "not at 1 Hz"),
        ("5.3.7", DIGITAL, "average cycle"),
        *((number, {}, "not in the reference lead") for number in ("5.3.10", "5.3.11", "5.4")),
        ("5.3.15", {}, "sweep by hand"),
        ("5.3.16", {"ohmmeter": False}, "no ohmmeter"),
    ],
)
def test_each_departure_from_the_text_is_a_deviation(number, changes, words):
    assert words in said(resolved(number, **changes)[1])


def test_a_calibrator_level_is_never_compared_at_the_pens_stops():
    levels = ["500 µV", "2 mV"]
    checks, remarks = resolved("5.3.6", calibrator=levels, sensitivities=["10 µV/mm", "70 µV/mm"])
    assert {check.point for check in checks} == {"500 µV, 70 µV/mm", "1 s"}
    assert "2000 µV is left out" in said(remarks, blocks="certificate")


@pytest.mark.parametrize(("order", "percent"), [(1, 0), (2, 4.32), (4, 10.83)])
def test_the_overshoot_is_shown_beside_that_of_a_perfect_butterworth(order, percent):
    checks, remarks = resolved("5.3.7", low_pass=["70 Hz"], low_pass_order=order)
    assert checks[0].ideal == pytest.approx(percent, abs=0.05)
    assert bool(said(remarks, "warning")) == (percent > 10)


def test_filters_that_spoil_10_hz_are_not_taken_for_an_error_of_gain():
    narrow = {"low_pass": ["15 Hz"], "low_pass_order": 1}
    assert "5.3.1 is left out" in said(resolved("5.3.1", **narrow)[1], blocks="verdict")
    check = resolved("5.3.2", **narrow)[0][0]
    assert check.way_out and check.ideal == pytest.approx(
        100 * (1 - math.hypot(1, 10 / 15)), abs=0.1
    )


def test_only_a_missing_time_marker_is_excused():
    checks, remarks = resolved("5.3.6", time_marker=False, calibrator=False)
    assert not checks
    assert "counts as a pass" in said(remarks, "note")
    assert "no calibrator" in said(remarks, blocks="verdict")


def test_page_1_names_an_instrument_outside_the_scope():
    def scope(**changes):
        return " ".join(map(str, STANDARD.scope(Setup(described(**changes)))))

    assert scope() == ""
    assert "(1.1)" in scope(channels=list("ABCDEFG"))
    assert "(1.2)" in scope(**DIGITAL)


def test_table_2():
    table = STANDARD.equipment
    assert (table.sine_percent, table.square_percent) == (1, 0.5)
    assert (table.frequency_percent, table.divider_percent) == (1, 0.2)


def test_the_operator_confirms_the_supply_the_rack_and_the_warm_up():
    lines = " ".join(map(str, STANDARD.preparations(Setup(described(warm_up="20 min")))))
    for words in ("supply voltage", "connected as", "verification certificates", "1.5 m", "20 min"):
        assert words in lines
