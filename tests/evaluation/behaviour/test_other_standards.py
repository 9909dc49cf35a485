"""Digital EEGs as they are built, under R 89 and R 50.2.087."""

import math
import shutil

import numpy as np
import pytest
from scipy import signal

import eegbench
from tests.benches import CHANNELS, analysed, eut_toml, lab, rows
from tests.evaluation.behaviour.machines import Machine, butterworth, fir

EUT = eut_toml(
    CHANNELS[2:6],
    sample_rate='"500 Hz"',
    time_constants='["0.3 s", "1 s", "2 s"]',
    low_pass='["30 Hz", "70 Hz", "150 Hz"]',
    calibrator="false",
    ohmmeter="false",
    spectrum="false",
    clinic='{ time_constant = "2 s", low_pass = "150 Hz" }',
)


def replayed(desk, machines, standard, eut=EUT, **options):
    with lab(desk, eut) as bench:
        bench.run(standard, **options)
    for number, machine in enumerate(machines):
        run = shutil.copytree(bench.out, desk / f"run{number}")
        yield analysed(run, machine.export(run, desk / f"eeg{number}"))


def left_at_30_hz(order, **more):
    return Machine(500, actual=lambda s, hz: (s, 30.0), low_pass=butterworth(order), **more)


def test_eeg7_tells_a_quiet_channel_and_a_steep_filter_that_was_left_on(tmp_path):
    machines = Machine(500, noise_uv=0.1, step_uv=0.5, low_pass=fir(0.2)), left_at_30_hz(8)
    quiet, narrow = replayed(tmp_path, machines, "r50.2.087", kind="subsequent")
    assert quiet.verdict == "pass"
    assert (narrow.verdict, narrow.failed_channels) == ("incomplete", ())
    assert "same filters in every step" in str(narrow.reason)


def test_a_channel_that_stops_recording_does_not_pass_for_quiet(tmp_path):
    def falls_off(signals):
        late = np.arange(signals["C3"].size) > 0.6 * signals["C3"].size
        return signals | {"C3": np.where(late, signals["F3"][::-1].clip(-0.3, 0.3), signals["C3"])}

    (outcome,) = replayed(
        tmp_path, [Machine(500, rewire=falls_off)], "r50.2.087", kind="subsequent"
    )
    assert outcome.verdict == "incomplete"
    open_rows = {
        (each.clause, each.channel) for each in outcome.results if each.verdict == "undecided"
    }
    assert open_rows == {("8.4.1.3", "C3")}
    assert "resume --repeat 4" in " ".join(map(str, outcome.ways_out))


def test_the_ringing_of_a_notch_is_no_overshoot_of_the_eut(tmp_path):
    def notch(signals):
        return {k: signal.lfilter(*signal.iirnotch(50, 3, 500), v) for k, v in signals.items()}

    calm = {"rate": 500, "low_pass": butterworth(1)}
    machines = Machine(**calm), Machine(**calm, rewire=notch), Machine(500, low_pass=butterworth(4))
    sound, notched, ringing = replayed(tmp_path, machines, "oiml-r89", only=["5.3.7"])
    assert (sound.verdict, notched.verdict, ringing.verdict) == ("pass", "incomplete", "fail")
    assert "notch seems to be on" in str(notched.reason)


def test_a_pass_says_so_if_nothing_shows_the_low_pass(tmp_path):
    lacking = Machine(500, noise_uv=0.1, actual=lambda s, hz: (s, math.inf))
    machines = lacking, Machine(500, noise_uv=0.3, low_pass=fir(0.2))
    outcomes = replayed(tmp_path, machines, "r50.2.087", only=["8.4.1.3"])
    for outcome, warned in zip(outcomes, (True, False), strict=True):
        assert outcome.verdict == "pass"
        assert any("low-pass of 30 Hz" in str(each.text) for each in outcome.remarks) == warned


@pytest.mark.exhaustive
def test_the_noise_itself_shows_a_filter_that_was_left_on(tmp_path):
    eut = EUT.replace(', "150 Hz"', "").split("clinic")[0]
    machines = Machine(500, noise_uv=0.7), *(left_at_30_hz(n, noise_uv=0.7) for n in (2, 8))
    noisy, *narrow = replayed(tmp_path, machines, "oiml-r89", eut, only=["5.3.2", "5.3.14"])
    assert noisy.verdict == "fail"
    for outcome in narrow:
        assert {each.verdict for each in rows(outcome, "5.3.14")} == {"undecided", "info"}
        assert "narrower filter" in str(outcome.reason)


@pytest.mark.exhaustive
def test_a_driven_reference_is_named_although_crosstalk_grounds_it(tmp_path):
    (eut := tmp_path / "eut.toml").write_text(EUT, encoding="utf-8")
    options = {"only": ["5.3.2", "5.3.15"], "faults": ["reference=1@C3,C4"], "documents": False}
    outcome = eegbench.simulate("isiri13125", tmp_path / "run", eut=eut, **options)
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())
    assert "--reference A1,A2" in str(outcome.ways_out[0])
    assert analysed(tmp_path / "run", reference=("A1", "A2")).verdict == "pass"
