"""Each kind of test recovers a planted defect, and judges it on both sides of a limit."""

import math
from dataclasses import dataclass, field

import numpy as np
import pytest

from eegbench_sequences.procedures.catalogue import KINDS
from tests.benches import remarks, rows
from tests.sequences.procedures.kit import BAD, CHANNELS, simulated, written

WIDE = {"sample_rate": '"1000 Hz"', "low_pass": '["300 Hz"]'}
# The noise bandwidth of a second-order Butterworth low-pass is 1.111 times its corner.
DENSITY_NV = 2000 / math.sqrt(1.111 * 300)
BAND_UV = DENSITY_NV * math.sqrt(39) / 1000


def clipped_gain(share):
    """The fundamental of a sine that is clipped at `share` of its peak."""
    return 2 / math.pi * (math.asin(share) + share * math.sqrt(1 - share**2))


@dataclass
class Case:
    keys: dict
    fault: str
    expected: float
    tolerance: float
    unit: str
    side: str = "within"
    eut: dict = field(default_factory=dict)


CASES = {
    "gain": Case({}, "gain=+6%@F3", 6, 0.5, "%"),
    "gain square": Case({"square": True, "frequency": "2 Hz"}, "gain=-6%@F3", -6, 0.6, "%"),
    "linearity": Case(
        {"amplitude": "1 mV"}, "input-range=490uV@F3", 100 * clipped_gain(0.98) - 100, 0.1, "%"
    ),
    "response": Case(
        {"frequency": "40 Hz"},
        "bandwidth=40Hz@F3",
        100 * math.hypot(1, 1 / 4) / math.sqrt(2),
        0.5,
        "%",
        "at_least",
        WIDE,
    ),
    "time_constant": Case({}, "time-constant=-25%@F3", -25, 1, "%"),
    # Of n independent normal samples, the span is about 6.4 standard deviations for n near 1000.
    "noise": Case(
        {"band": ["1 Hz", "40 Hz"]}, "noise=2uV@F3", 6.7 * BAND_UV, 1.1, "µV", "at_most", WIDE
    ),
    "noise_rms": Case({}, "noise=2uV@F3", 2, 0.1, "µV", "at_most", WIDE),
    "noise_density": Case(
        {"band": ["5 Hz", "45 Hz"]}, "noise=2uV@F3", DENSITY_NV, 10, "nV/√Hz", "at_most", WIDE
    ),
    "mains": Case({}, "hum=8uV@F3", 8, 0.2, "µV", "at_most", WIDE),
    # The low-pass at 70 Hz takes 0.7 dB from the residual, which is no rejection.
    "cmrr": Case({"frequency": "45 Hz"}, "cmrr=80dB@F3", 80, 0.2, "dB", "at_least"),
    "offset": Case({"offset": "300 mV"}, "polarization=-8%@F3", -8, 0.3, "%"),
    # A limit far below the sine's slope leaves a triangle, whose fundamental is 8 / π² of its peak.
    "rate_of_change": Case(
        {"rate": "12 mV/s"}, "slew=4mV/s@F3", 100 * 4 / math.pi / 3 - 100, 1.5, "%", eut=WIDE
    ),
    "input_impedance": Case({}, "input-impedance=2Mohm@F3", 2, 0.15, "MΩ", "at_least"),
    "crosstalk": Case({}, "crosstalk=1%@F3", -40, 0.2, "dB", "at_most"),
    "crosstalk each pair": Case({"each_pair": True}, "crosstalk=3%@F3", -40, 0.2, "dB", "at_most"),
    "thd": Case({}, "distortion=2%@F3", 2, 0.05, "%", "at_most", WIDE),
    "sinad": Case({}, "distortion=1%@F3", 40, 0.3, "dB", "at_least", WIDE),
    "clock": Case({}, "clock=+0.5%", 5000, 40, "ppm"),
    "delay": Case({}, "skew=2ms@F3", 2, 0.02, "ms"),
    "test_signal": Case({}, "calibrator=+7%@F3", 7, 0.7, "%", eut={"calibrator": '["100 uV"]'}),
}


def test_every_kind_has_a_case():
    assert {name.split()[0] for name in CASES} | {"lost_samples"} == set(KINDS)


@pytest.mark.parametrize("name", CASES)
def test_a_defect_is_recovered_and_judged_on_both_sides_of_a_limit(tmp_path, name):
    case = CASES[name]
    size = abs(case.expected) if case.side == "within" else case.expected
    margin = case.tolerance * (-1 if case.side == "at_least" else 1)
    loose, tight = (
        {"kind": name.split()[0], **case.keys, case.side: f"{limit:.6f} {case.unit}"}
        for limit in (size + margin, size - margin)
    )
    outcome = simulated(tmp_path, loose, tight, faults=[case.fault], eut=case.eut)
    found = [each.value for each in rows(outcome, "1", channel=BAD)]
    assert found == pytest.approx([case.expected] * len(found), abs=case.tolerance)
    assert {each.verdict for each in rows(outcome, "1")} == {"pass"}
    failed = {each.channel for each in rows(outcome, "2", verdict="fail")}
    assert failed == ({BAD} if "@" in case.fault else set(CHANNELS))
    assert outcome.verdict == "fail"


@pytest.mark.parametrize("readout", ["export", "lsl"])
def test_lost_samples_are_counted_in_whole_packets(tmp_path, readout):
    eut, faults = {"readout": f'"{readout}"'}, ["lost-packets=2%"]
    test = {"kind": "lost_samples", "duration": "30 s", "at_most": 1000}
    (count,) = {r.value for r in simulated(tmp_path / "a", test, faults=faults, eut=eut).results}
    packets = math.ceil(count / 16)  # A held value looks like data for one sample of each.
    assert count == 16 * packets or (readout == "export" and count >= 15 * packets)
    assert 0 < count < 3 * 0.02 * 30 * 256
    limits = (test | {"at_most": int(count) - less} for less in (0, 1))
    outcome = simulated(tmp_path / "b", *limits, faults=faults, eut=eut)
    assert [{r.verdict for r in rows(outcome, n)} for n in "12"] == [{"pass"}, {"fail"}]


def test_distortion_below_the_generators_own_is_a_bound_that_decides_only_wider_limits(tmp_path):
    """The simulated rack's file states a distortion of 0.1 %."""
    tests = ({"kind": "thd", "at_most": each} for each in ("0.5 %", "0.05 %"))
    outcome = simulated(tmp_path, *tests, {"kind": "sinad"}, faults=["distortion=0.08%"], eut=WIDE)
    wide, narrow, sinad = (rows(outcome, clause, channel=BAD)[0] for clause in "123")
    assert (wide.bound, wide.verdict, narrow.verdict) == ("at_most", "pass", "undecided")
    assert wide.value == pytest.approx(0.18, abs=0.01)
    assert sinad.bound == "at_least"
    assert sinad.value <= -20 * np.log10(0.0018)


@pytest.mark.parametrize(
    "test",
    [
        {"kind": "noise", "at_most": "3 uV"},
        {"kind": "noise_density", "at_most": "50 nV/rtHz"},
        {"kind": "mains", "at_most": "3 uV"},
        {"kind": "cmrr", "at_least": "80 dB"},
        {"kind": "crosstalk", "at_most": "1 %"},
        {"kind": "thd", "at_most": "1 %"},
        {"kind": "delay", "within": "1 ms"},
        {"kind": "lost_samples", "at_most": 0},
    ],
    ids=lambda test: test["kind"],
)
def test_a_dead_channel_does_not_pass_where_zero_would(tmp_path, test):
    outcome = simulated(tmp_path, test, faults=[f"dead=1@{BAD}"])
    assert {each.channel for each in outcome.results if each.verdict != "pass"} == {BAD}
    assert outcome.verdict != "pass"


@pytest.mark.parametrize(
    ("test", "eut"),
    [
        ({"kind": "response", "frequencies": ["1 Hz", "200 Hz"], "at_least": "50 %"}, {}),
        ({"kind": "noise", "band": ["1 Hz", "200 Hz"], "at_most": "9 uV"}, {}),
        ({"kind": "noise", "low_pass": "100 Hz", "at_most": "9 uV"}, {}),
        ({"kind": "time_constant", "time_constants": ["0.3 s"], "within": "20 %"}, {}),
        ({"kind": "test_signal", "within": "5 %"}, {"calibrator": "false"}),
        ({"kind": "thd", "at_most": "1 %"}, {"readout": '"operator"'}),
    ],
)
def test_a_limit_that_could_not_be_tested_gives_no_pass(tmp_path, test, eut):
    outcome = simulated(tmp_path, {"kind": "gain", "within": "5 %"}, test, eut=eut)
    assert {each.verdict for each in rows(outcome, "1")} == {"pass"}
    assert outcome.verdict == "incomplete"
    assert any(each.blocks == "verdict" for each in outcome.remarks), remarks(outcome)


def test_each_test_has_its_own_filters_and_repeats(tmp_path):
    test = {"kind": "response", "frequency": "30 Hz", "reference": "5 Hz"}
    outcome = simulated(
        tmp_path,
        test | {"low_pass": "30 Hz", "repeats": 2},
        test,
        eut={"low_pass": '["30 Hz", "70 Hz"]'},
    )
    narrow, wide = (rows(outcome, clause, channel=BAD) for clause in "12")
    assert [each.value for each in narrow] == pytest.approx([100 / math.sqrt(2)] * 2, abs=0.3)
    assert [each.value for each in wide] == pytest.approx([100 / math.hypot(1, 9 / 49)], abs=0.3)


@pytest.mark.parametrize(("fault", "verdict"), [("cmrr=96dB", "pass"), ("cmrr=160dB", "undecided")])
def test_a_residual_near_the_mains_proves_its_route_on_a_plain_rack(tmp_path, fault, verdict):
    rack = '[lab]\nname = "L"\n[generator]\ndriver = "keysight-33500"\n'
    rack += 'resource = "TCPIP::127.0.0.1::5025::SOCKET"\n[routes.divider]\nratio = 1000'
    test = {"kind": "cmrr", "frequency": "47 Hz", "at_least": "90 dB"}
    rack = written(tmp_path, "rack.toml", rack)
    outcome = simulated(tmp_path, test, faults=[fault], rack=rack)
    assert {each.verdict for each in outcome.results} == {verdict}


def test_an_unbalance_lowers_the_rejection_by_the_divider_that_it_forms(tmp_path):
    test = {"kind": "cmrr", "unbalanced": True}
    outcome = simulated(tmp_path, test, faults=["input-impedance=10Mohm"])
    assert rows(outcome, "1")[0].value == pytest.approx(20 * math.log10(10e6 / 4.7e3), abs=1)


@pytest.mark.parametrize(
    "eut",
    [
        {"type": '"pen"'},
        {"readout": '"operator"'},
        {"readout": '"lsl"'},
        {"export_filtered": "false"},
        pytest.param({"readout": '"chart"'}, marks=pytest.mark.exhaustive),
    ],
    ids=str,
)
def test_every_readout_finds_the_faulty_channel(tmp_path, eut):
    tests = (
        {"kind": "gain", "amplitudes": ["100 uV", "500 uV"], "within": "8 %"},
        {"kind": "response", "frequencies": ["1 Hz", "30 Hz"], "within": "3 dB"},
        {"kind": "noise", "at_most": "5 uV"},
        {"kind": "cmrr", "at_least": "80 dB"},
    )
    outcome = simulated(tmp_path, *tests, faults=[f"gain=-20%@{BAD}"], eut=eut)
    wanting = {(r.clause, r.channel, r.verdict) for r in outcome.results if r.verdict != "pass"}
    assert wanting == {("1", BAD, "fail")}


def test_a_delay_is_never_taken_against_a_channel_that_is_unplugged(tmp_path):
    test = {"kind": "delay", "within": "5 ms"}
    outcome = simulated(tmp_path, test, faults=["skew=2ms@F3"], instruments=["sockets=2"])
    delays = {each.channel: each.value for each in outcome.results}
    assert delays == pytest.approx({"Fp2": 0, "F4": -2}, abs=0.02)
    assert outcome.verdict == "incomplete"
