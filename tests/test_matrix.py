"""Every clause of every installed standard, read by every readout, on several builds of EUT.

A new standard, clause or readout joins by itself. A clause that has no fault of its own in
`FAULTS` must find a dead channel. One with no limit must give a value on every other channel.
"""

import json
import math
from functools import cache
from typing import get_args

import pytest

import eegbench
from eegbench import plugins
from eegbench.inputs.files import parse_eut
from eegbench.inputs.readouts import Readout
from eegbench.procedure.standard import find_standard
from eegbench_sequences import Check, InputError, Setup

CHANNELS, BAD = ["Fp1", "Fp2", "F3"], "F3"
_COMMON = {
    "manufacturer": "Matrix",
    "model": "M",
    "serial": "1",
    "channels": CHANNELS,
    "time_constants": ["0.3 s", "2 s"],
    "calibrator": ["100 µV"],
    "calibrator_frequency": "1 Hz",
    "time_marker": True,
    "ohmmeter": True,
    "clinic.time_constant": "2 s",
}
_DIGITAL = _COMMON | {
    "sample_rate": "1000 Hz",
    "low_pass": ["30 Hz", "150 Hz"],
    "spectrum": True,
    "evoked": ["p300"],
    "clinic.low_pass": "150 Hz",
}
BUILDS = {
    "digital": _DIGITAL,
    "other-scales": _DIGITAL
    | {
        "sensitivities": ["0.7 µV/mm", "2 µV/mm", "7 µV/mm", "15 µV/mm", "70 µV/mm"],
        "speeds": ["25 mm/s", "50 mm/s", "100 mm/s", "200 mm/s"],
    },
    "pen": _COMMON | {"type": "pen", "low_pass": ["30 Hz", "off"], "clinic.low_pass": "off"},
}
_R89 = {
    "5.3.1": "gain=+25%",
    "5.3.2": "gain=-12%",
    "5.3.3": "clock=+12%",
    "5.3.4": "clock=+12%",
    "5.3.5": "hysteresis=1.2mm",
    "5.3.6": "calibrator=+10%",
    "5.3.7": {"pen": "overshoot=30%"},
    "5.3.8": "time-constant=-30%",
    "5.3.9": "bandwidth=20Hz",
    "5.3.10": "input-impedance=0.4Mohm",
    "5.3.11": "cmrr=70dB",
    "5.3.12": "line-width=1mm",
    "5.3.13": {"pen": "drift=3mm"},
    "5.3.14": "noise=2uV",
    "5.3.15": "crosstalk=8%",
    "5.3.16": "ohmmeter=+30%",
    "5.4": "bias-current=0.2uA",
}
FAULTS = {
    "jjg954": {
        "5.2.4": "gain=+25%",
        "5.2.5": "clock=+12%",
        "5.2.6": "time-constant=-50%",
        "5.2.7": "bandwidth=12Hz",
        "5.2.8": "spectrum-gain=+22%",
        "5.2.9": "spectrum-frequency=+15%",
        "5.2.10": "noise=3uV",
        "5.2.11": "cmrr=74dB",
        "5.2.12": "polarization=-15%",
    },
    "oiml-r89": _R89,
    "isiri13125": _R89,
    "r50.2.087": {
        "8.4.1": "ohmmeter=+50%",
        "8.4.1.1.1": "calibrator=+20%",
        "8.4.1.1.2": "marker=+8%",
        "8.4.1.1.3": "calibrator=+20%",
        "8.4.1.2": "gain=-30%",
        "8.4.1.3": "noise=3uV",
        "8.4.1.4": "spectrum-gain=+60%",
        "8.4.2.2": "gain=+60%",
        "8.4.2.3": "latency=+60ms",
    },
}
OF_THE_WHOLE_EUT = ("clock", "marker")
QUICK = {
    ("jjg954", "5.2.4", "digital", "lsl"),
    ("jjg954", "5.2.5", "other-scales", "chart"),
    ("jjg954", "5.2.10", "other-scales", "operator"),
    ("oiml-r89", "5.3.7", "pen", "chart"),
    ("isiri13125", "5.3.11", "digital", "operator"),
    ("datasheet", "14", "digital", "export"),
    ("r50.2.087", "8.4.1.2", "other-scales", "operator"),
}


def toml(build, readout):
    keys = BUILDS[build] | {"readout": readout}
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


@cache
def readouts(build):
    """Those that the EUT file may name for this build."""
    found = {}
    for readout in get_args(Readout):
        try:
            found[readout] = parse_eut(toml(build, readout).encode(), "eut.toml")
        except InputError:
            assert build == "pen"
    return found


def checks(standard, number, eut):
    (clause,) = (each for each in find_standard(standard).clauses if each.number == number)
    found = (each for each in clause.checks(Setup(eut)) if isinstance(each, Check))
    return [each for each in found if all(read.can_be_shown(eut) for read in each.reads)]


def cases():
    for name in plugins.names("standards"):
        for clause in find_standard(name).clauses:
            for build in BUILDS:
                for readout, eut in readouts(build).items():
                    if checks(name, clause.number, eut):
                        case = (name, clause.number, build, readout)
                        marks = [] if case in QUICK else [pytest.mark.exhaustive]
                        yield pytest.param(*case, marks=marks, id="-".join(case))


CASES = list(cases())


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    """The rows of one clause that have a verdict, or all of them where it has no limit."""

    @cache
    def run(standard, clause, build, readout, fault=None):
        folder = tmp_path_factory.mktemp("matrix")
        (folder / "eut.toml").write_text(toml(build, readout), encoding="utf-8")
        quiet = [] if build == "pen" else ["noise=0.1uV"]  # so that its widest band meets R 89
        outcome = eegbench.simulate(
            standard,
            folder / "run",
            only=[clause],
            eut=folder / "eut.toml",
            faults=[*quiet, *filter(None, [fault])],
            seed=1,
            documents=False,
        )
        rows = [r for r in outcome.results if r.clause == clause]
        rows = [r for r in rows if r.verdict != "info"] or rows
        assert rows, outcome.reason
        return rows

    return run


def described(rows):
    return [(r.quantity, r.channel, r.point, r.value, r.verdict, str(r.note)) for r in rows[:4]]


def is_good(row):
    return row.value is not None if row.verdict == "info" else row.verdict == "pass"


def test_the_sample_is_part_of_the_matrix():
    assert {case.values for case in CASES} >= QUICK


@pytest.mark.parametrize(("standard", "clause", "build", "readout"), CASES)
def test_a_fault_free_eut_passes_with_the_values_of_the_first_readout(
    judged, standard, clause, build, readout
):
    rows = judged(standard, clause, build, readout)
    assert not described([each for each in rows if not is_good(each)])
    first = judged(standard, clause, build, next(iter(readouts(build))))
    # What the EUT itself displays differs from one recording to the next, and is always typed.
    displayed = {
        each.quantity.key
        for each in checks(standard, clause, readouts(build)[readout])
        if each.reads[0].measurand.shown and not each.reads[0].measurand.in_ink
    }
    known = {
        (r.quantity, r.channel, r.point, r.repeat): r for r in first if r.quantity not in displayed
    }
    apart = []
    for row in rows:
        other = known.get((row.quantity, row.channel, row.point, row.repeat))
        # With only an upper limit it is a noise or a residual, which no two recordings share.
        if other and not (row.bound or other.bound or row.limits.lower is None):
            allowed = math.hypot(row.uncertainty or 0, other.uncertainty or 0)
            if abs(row.value - other.value) > 1.5 * allowed + 1e-9:  # three standard deviations
                apart.append((row.quantity, row.point, row.value, other.value, allowed))
    assert not apart[:4]


@pytest.mark.parametrize(("standard", "clause", "build", "readout"), CASES)
def test_a_planted_fault_fails_its_channel_alone(judged, standard, clause, build, readout):
    fault = FAULTS.get(standard, {}).get(clause, {})
    fault = fault.get(build, "dead=1") if isinstance(fault, dict) else fault
    if checks(standard, clause, readouts(build)[readout])[0].reads[0].measurand.of_losses:
        pytest.skip("a dead channel loses no samples")
    shared = fault.startswith(OF_THE_WHOLE_EUT)
    rows = judged(standard, clause, build, readout, fault if shared else f"{fault}@{BAD}")
    failed = {each.channel for each in rows if each.verdict != "undecided" and not is_good(each)}
    if shared:
        assert failed == {each.channel for each in rows}, described(rows)
    else:
        assert BAD in failed, described([each for each in rows if each.channel == BAD])
        others = [each for each in rows if BAD not in (each.channel, each.driven)]
        others = [each for each in others if not is_good(each)]
        assert not described(others)
