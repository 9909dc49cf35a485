"""Whole verifications."""

from collections import Counter

import pytest

import eegbench
from eegbench.ui.cli.main import execute
from eegbench.workflow.run.order import Order
from eegbench_sequences.oiml_r89 import STANDARD
from tests.documents.reading import text
from tests.sequences.oiml_r89.recorders import PEN, eut_file, failed, verify

EXHAUSTIVE = pytest.mark.exhaustive
DIGITAL = {"type": "digital", "sample_rate": "500 Hz"}


def judged(outcome):
    return {row.clause for row in outcome.results if row.verdict == "pass"} - {"5.1", "5.2"}


@EXHAUSTIVE
@pytest.mark.parametrize("seed", range(20))
def test_a_sound_recorder_passes_on_every_seed(tmp_path, seed):
    outcome = eegbench.simulate("oiml-r89", tmp_path / "run", seed=seed, documents=False)
    assert (outcome.exit_code, failed(outcome)) == (0, set())


def test_a_fault_free_recorder_passes_every_clause(tmp_path):
    outcome = verify(tmp_path, channels=["C3", "C4", "P3", "P4"])
    assert (outcome.exit_code, failed(outcome)) == (0, set())
    assert judged(outcome) == {clause.number for clause in STANDARD.clauses}
    assert sum(row.quantity == "voltage_error" for row in outcome.results) == 162 * 4


@EXHAUSTIVE
@pytest.mark.parametrize(
    "eut", [DIGITAL, DIGITAL | {"export_filtered": False}, {**DIGITAL, "readout": "operator"}]
)
def test_a_sound_digital_eeg_passes_outside_the_scope(tmp_path, eut):
    outcome = verify(tmp_path, **eut)
    assert (outcome.exit_code, failed(outcome)) == (0, set())
    assert {clause.number for clause in STANDARD.clauses} - judged(outcome) == {"5.3.5", "5.3.12"}
    assert any("outside the scope" in str(each.text) for each in outcome.remarks)


def test_an_export_gives_the_clauses_that_need_no_paper(tmp_path):
    only = ["5.3.2", "5.3.4", "5.3.7", "5.3.10", "5.4"]
    outcome = verify(tmp_path, "gain=+6%@C3", only=only, **DIGITAL)
    assert (judged(outcome), failed(outcome)) == (set(only), {("5.3.2", "C3")})


@EXHAUSTIVE
def test_a_recorder_with_other_settings_passes_with_deviations(tmp_path):
    outcome = verify(
        tmp_path,
        sensitivities=[f"{each} µV/mm" for each in (1, 2, 3, 7, 15, 30, 70)],
        speeds=["15 mm/s", "30 mm/s"],
        time_constants=["0.1 s", "0.3 s", "1.5 s", "5 s"],
        calibrator=["50 µV"],
        time_marker=False,
        mains_frequency="60 Hz",
    )
    assert (outcome.exit_code, failed(outcome)) == (0, set())
    assert sum(each.kind == "deviation" for each in outcome.remarks) >= 7


@pytest.mark.parametrize("key", ["manual", "inspection", "trial"])
def test_the_examination_and_the_trial_can_each_fail_the_eut(tmp_path, key):
    (answers := tmp_path / "answers.toml").write_text(f'[inspections]\n{key} = "fail"', "utf-8")
    options = ["--simulate", "--only", "5.1,5.2", "--answers", answers, "--out", tmp_path / "run"]
    assert execute(["run", "oiml-r89", *map(str, options)]) == 1
    rows = eegbench.load(tmp_path / "run").results
    assert [row.quantity for row in rows if row.verdict == "fail"] == [key]


def test_the_report_has_the_items_of_6_1(tmp_path):
    eut = eut_file(tmp_path, country="Examplia")
    outcome = eegbench.simulate("oiml-r89", tmp_path / "run", only=["5.3.12"], eut=eut)
    shown = text(tmp_path / "run" / "report.pdf")
    instrument = ("PEN-16", "SIM-0002", "Examplia", "Simulated Medical")
    means = ("Signal generator", "Ruler", "OIML R 89:1990", str(outcome.started.year))
    people = (outcome.rack.lab.name, outcome.operator)
    wanted = (*instrument, *means, "Width of the baseline", *people)
    assert [each for each in wanted if each not in shown] == []


def prescribed_s(numbered):
    """The time or the cycles that the text asks for. One cycle where it names none."""
    step = numbered.step
    hertz = (
        step.stimulus.frequency_hz if step.stimulus else float(step.settings.mode == "calibrator")
    )
    seconds = {"5.3.10": 25 / 30, "5.3.13": 600, "5.3.14": 60}
    cycles = {"5.3.3": 3, "5.3.4": 10, "5.3.7": 3, "5.3.9": 5}
    return max(seconds.get(c) or (hertz and cycles.get(c, 1) / hertz) for c in numbered.clauses)


def test_rack_time_is_near_its_floor():
    plan = Order("oiml-r89", "initial", (), simulate=True).plan
    assert all(each.step.seconds >= prescribed_s(each) - 1e-9 for each in plan.programme.steps)
    floor_s = sum(map(prescribed_s, plan.programme.steps)) + plan.settling_seconds
    assert plan.bench_seconds <= min(1.2 * floor_s, 4500)
    assert plan.operator_stops <= plan.distinct_settings + 1


def test_clauses_share_the_recordings_that_they_both_prescribe():
    steps = Order("oiml-r89", "initial", (), simulate=True).plan.programme.steps
    shared = Counter(each.clauses for each in steps if len(each.clauses) > 1)
    assert (shared["5.3.1", "5.3.3"], shared["5.3.4", "5.3.9"]) == (3, 6)
    assert (
        sum(0.15 < each.step.stimulus.frequency_hz < 0.17 for each in steps if each.step.stimulus)
        == 3
    )


CLAUSE_OF_FAULT = {
    "gain=+12%": "5.3.1",
    "inverted=1": "5.3.1",
    "dead=1": "5.3.1",
    "polarization=-13%": "5.3.1",
    "hysteresis=0.8mm": "5.3.5",
    "calibrator=+3%": "5.3.6",
    "overshoot=15%": "5.3.7",
    "time-constant=-25%": "5.3.8",
    "bandwidth=20Hz": "5.3.9",
    "input-impedance=0.8Mohm": "5.3.10",
    "cmrr=74dB": "5.3.11",
    "line-width=0.7mm": "5.3.12",
    "drift=2mm": "5.3.13",
    "noise=3uV": "5.3.14",
    "crosstalk=3%": "5.3.15",
    "ohmmeter=+15%": "5.3.16",
    "bias-current=0.2uA": "5.4",
}


@EXHAUSTIVE
@pytest.mark.parametrize("third", range(3))
def test_a_fault_on_one_channel_fails_no_other_in_any_clause(tmp_path, third):
    """Six faults a run, each on a channel of its own between sound neighbours."""
    planted = dict(zip(PEN.channels[2::2], [*CLAUSE_OF_FAULT][third::3], strict=False))
    faults = [f"{fault}@{channel}" for channel, fault in planted.items()]
    outcome = eegbench.simulate("oiml-r89", tmp_path / "run", faults=faults, documents=False)
    assert (outcome.exit_code, outcome.undecided_channels) == (1, ())
    assert {channel for _, channel in failed(outcome)} == set(planted)
    assert {(CLAUSE_OF_FAULT[fault], name) for name, fault in planted.items()} <= failed(outcome)
