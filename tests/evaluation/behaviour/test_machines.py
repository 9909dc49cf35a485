"""Runs of JJG 954 replayed through digital EEGs as they are built."""

import csv
import math
import re
import shutil
import zipfile
from pathlib import Path

import edfio
import numpy as np
import pytest

import eegbench
from tests.benches import CHANNELS, analysed, eut_toml, lab, remarks, rows
from tests.evaluation.behaviour.machines import (
    Machine,
    butterworth,
    fir,
    zero_phase,
    zero_phase_high_pass,
)

EIGHT = CHANNELS[:8]
EUT = eut_toml(
    EIGHT,
    sample_rate='"250 Hz"',
    time_constants='["0.1 s", "0.3 s"]',
    low_pass='["15 Hz", "30 Hz", "70 Hz"]',
    spectrum="false",
)
STORED = Path(__file__).with_name("polarized-marks.zip")  # 5.2.12, as release 36e5c70 played it
SATURATES = Machine(range_uv=187e3, file_range_uv=187.5e3)


def raw(seconds, hertz):
    return math.inf, math.inf


def against_c3_and_c4(signals):
    reference = (signals["C3"] + signals["C4"]) / 2
    ears = dict.fromkeys(("A1", "A2"), np.zeros(reference.size))
    return {name: each - reference for name, each in (signals | ears).items()}


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    with lab(tmp_path_factory.mktemp("lab"), EUT) as bench:
        bench.run()
    return bench.out


@pytest.fixture
def verify(played, tmp_path):
    def verify(machine, **hints):
        return analysed(verify.run, machine.export(verify.run, tmp_path / "eeg"), **hints)

    verify.run = shutil.copytree(played, tmp_path / "run")
    return verify


def clauses(outcome, verdict):
    return {each.clause for each in outcome.results if each.verdict == verdict}


def ways_out(outcome):
    return " ".join(map(str, outcome.ways_out))


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.exhaustive)


@pytest.mark.parametrize(
    "machine",
    [
        Machine(low_pass=fir(0.25), file_range_uv=500),
        Machine(noise_uv=0.1, step_uv=0.5),
        Machine(rewire=lambda signals: {f"{name}-CPz": each for name, each in signals.items()}),
        slow(Machine(low_pass=fir(1.0))),
        slow(Machine(low_pass=zero_phase)),
        slow(Machine(low_pass=butterworth(1))),
        slow(Machine(low_pass=butterworth(8))),
        slow(Machine(noise_uv=0, late_noise_uv=0.3)),
        slow(Machine(noise_uv=0.2, step_uv=1)),
    ],
)
@pytest.mark.sampled
def test_a_sound_machine_passes(verify, machine):
    assert str(verify(machine).reason) == "All 8 channels passed."


@pytest.mark.parametrize(
    "machine",
    [SATURATES, slow(Machine(range_uv=187e3)), slow(Machine(range_uv=262e3, late_noise_uv=0.3))],
)
def test_an_amplifier_that_cannot_bear_the_polarization_fails_that_clause(verify, machine):
    outcome = verify(machine)
    assert (outcome.verdict, clauses(outcome, "fail")) == ("fail", {"5.2.12"})
    assert not clauses(outcome, "undecided")


@pytest.mark.parametrize(
    ("machine", "cause", "way_out"),
    [
        (Machine(actual=lambda s, hz: (0.3, 70.0)), "same filters in every", "export_filtered"),
        (Machine(actual=lambda s, hz: (0.3, hz)), "at 0.3 s where 0.1 s", "resume"),
        (Machine(coupling_s=3.18, range_uv=3200), "had not recovered", "hardware_time_constant"),
        (Machine(high_pass=zero_phase_high_pass(2)), "zero-phase high-pass", "Export again"),
        slow(Machine(high_pass=zero_phase_high_pass(1)), "zero-phase high-pass", "Export again"),
        (Machine(step_uv=14), "resolution is 14 µV", "finer"),
        slow(Machine(actual=lambda s, hz: (s, math.inf)), "or more where 30 Hz", "export_filtered"),
        slow(Machine(blocking_s=40, blocked_uv=187e3), "had not recovered", "recovery_time"),
    ],
)
def test_a_contradiction_is_named_and_fails_nothing(verify, machine, cause, way_out):
    outcome = verify(machine)
    assert (outcome.verdict, clauses(outcome, "fail")) == ("incomplete", set())
    assert cause in str(outcome.reason)
    assert way_out in ways_out(outcome)


def test_noise_does_not_pass_behind_a_narrower_filter_than_was_asked_for(verify):
    noisy = {"noise_uv": 2.0}  # 1 µV rms in 30 Hz, and 0.7 µV in 15 Hz
    outcome = verify(Machine(**noisy, actual=lambda s, hz: (s, 15.0 if hz == 30 else hz)))
    assert {each.verdict for each in rows(outcome, "5.2.10")} == {"undecided"}
    assert "at 15 Hz where 30 Hz" in str(outcome.reason)
    assert "5.2.10" in clauses(verify(Machine(**noisy)), "fail")


def test_a_filter_that_is_out_of_tolerance_at_every_position_fails(verify):
    outcome = verify(Machine(actual=lambda s, hz: (s / 3, hz)))  # 0.3 s acts as 0.1 s should
    assert {each.verdict for each in rows(outcome, "5.2.6")} == {"fail"}


def test_a_run_whose_signal_never_arrives_raises_no_error(tmp_path):
    eut = tmp_path / "eut.toml"
    eut.write_text(f'{EUT}readout = "lsl"\n', encoding="utf-8")
    faults = ["gain=-99.9%", "step=0.5uV", "noise=0.1uV"]
    outcome = eegbench.simulate(
        "jjg954", tmp_path / "run", only="5.2.6", eut=eut, faults=faults, documents=False
    )
    assert "pass" not in {each.verdict for each in rows(outcome, "5.2.6")}


def test_copies_are_not_good(verify):
    outcome = verify(Machine(rewire=lambda signals: signals | {"P4": signals["Fp1"]}))
    assert (outcome.verdict, outcome.undecided_channels) == ("incomplete", ("Fp1", "P4"))


def test_a_driven_reference_is_undone(verify):
    outcome = verify(Machine(rewire=against_c3_and_c4))
    assert (outcome.verdict, clauses(outcome, "fail")) == ("incomplete", set())
    assert "--reference A1,A2" in ways_out(outcome)
    for name, cause in (("A9", "other than the channels are: A1, A2"), ("C3", "under test")):
        with pytest.raises(eegbench.InputError, match=cause):
            analysed(verify.run, reference=(name,))
    outcome = analysed(verify.run, reference=("A1", "A2"))
    assert str(outcome.reason) == "All 8 channels passed."
    assert "The mean of A1, A2 was subtracted" in remarks(outcome)


def test_the_reference_brings_no_dead_channel_to_life(verify):
    def rewire(signals):
        return against_c3_and_c4(signals) | {"F3": np.zeros(signals["F3"].size)}

    assert verify(Machine(rewire=rewire), reference=("A1", "A2")).failed_channels == ("F3",)


@pytest.mark.parametrize("members", [("C3", "C4"), slow(("Fp1", "Fp2", "C3", "C4")), slow(EIGHT)])
def test_nor_a_dead_channel_that_is_noisy(verify, members):
    def rewire(signals):
        reference = np.mean([signals[name] for name in members], axis=0)
        noise = np.random.default_rng(1).normal(0, 0.1, reference.size)
        ears = {"A1": -reference, "A2": -reference}
        return {name: each - reference for name, each in signals.items()} | ears | {"F3": noise}

    outcome = verify(Machine(rewire=rewire, noise_uv=0.5), reference=("A1", "A2"))
    assert (outcome.failed_channels, outcome.undecided_channels) == ((), ("F3",))


def amended(bench, line):
    bench.eut.write_text(f"{EUT}{line}\n", encoding="utf-8")
    return eegbench.amend(bench.out, "as the recording shows", eut=bench.eut)


def steps_played(bench):
    """Since this was last asked."""
    steps = [e.step for e in bench.person.events if getattr(e, "phase", "") == "recorded"]
    bench.person.events.clear()
    return steps


@pytest.mark.parametrize(
    ("machine", "line"),
    [
        (Machine(blocking_s=12), 'recovery_time = "12 s"'),
        slow(Machine(coupling_s=3.18, range_uv=3200), 'hardware_time_constant = "0.05 Hz"'),
        slow(Machine(coupling_s=10, range_uv=3200), 'recovery_time = "120 s"'),
    ],
)
@pytest.mark.exhaustive
def test_a_longer_wait_replays_only_the_polarized_steps(tmp_path, machine, line):
    with lab(tmp_path, EUT) as bench:
        bench.run(only=["5.2.4", "5.2.12"])
        first = analysed(bench.out, machine.export(bench.out, tmp_path / "first"))
        assert (first.verdict, clauses(first, "undecided")) == ("incomplete", {"5.2.12"})
        amended(bench, line)
        steps_played(bench)
        bench.resume()
        assert set(steps_played(bench)) <= {n for r in rows(first, "5.2.12") for n in r.steps}
    assert analysed(bench.out, machine.export(bench.out, tmp_path / "second")).verdict == "pass"


def test_a_missed_setting_replays_only_its_steps(tmp_path):
    with lab(tmp_path, EUT) as bench:
        bench.run(only=["5.2.4", "5.2.6"])
        missed = Machine(actual=lambda s, hz: (0.3, hz))
        assert analysed(bench.out, missed.export(bench.out, tmp_path / "first")).exit_code == 4
        steps_played(bench)
        bench.resume()
        assert len(steps_played(bench)) == 1
    assert analysed(bench.out, Machine().export(bench.out, tmp_path / "second")).verdict == "pass"


def test_a_raw_export_is_finished_on_a_worksheet(tmp_path):
    with lab(tmp_path, EUT) as bench:
        bench.run(kind="subsequent")
    outcome = analysed(bench.out, Machine(actual=raw).export(bench.out, tmp_path / "raw"))
    assert "do not act on the export" in str(outcome.reason)
    assert clauses(outcome, "undecided") == {"5.2.7"}
    amended(bench, "export_filtered = false")
    sheet = bench.out / "worksheet.csv"
    lines = list(csv.reader(sheet.read_text(encoding="utf-8-sig").splitlines()))
    head = next(each for each in lines if "all" in each)
    recording = edfio.read_edf(tmp_path / "raw.edf").signals[0]
    for line in lines[lines.index(head) + 1 :]:
        hertz, *clock = re.search(r"([\d.]+) Hz.*0:(\d\d):(\d\d)–.* in export 1", line[2]).groups()
        start_s = 60 * int(clock[0]) + int(clock[1])
        there = recording.get_data_slice(start_s + 0.5, start_s + 1)
        assert np.argmax(np.abs(np.fft.rfft(there, 250))) == pytest.approx(float(hertz), abs=2)
        high_pass = 1 / np.hypot(1, 1 / (2 * np.pi * float(hertz) * 0.3))
        line[head.index("all")] = f"{98 * high_pass:.1f}"
    with sheet.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(lines)
    outcome = analysed(bench.out, sheet)
    assert outcome.verdict == "pass", outcome.reason


@pytest.mark.parametrize(
    ("machine", "verdict"),
    [
        (SATURATES, "fail"),
        (Machine(low_pass=fir(0.25)), "pass"),
        (Machine(blocking_s=60), "undecided"),
    ],
)
def test_a_run_whose_last_marks_were_played_under_polarization(tmp_path, machine, verdict):
    with zipfile.ZipFile(STORED) as stored:
        stored.extractall(tmp_path)
    run = tmp_path / STORED.stem
    outcome = analysed(run, machine.export(run, tmp_path / "eeg"))
    assert {each.verdict for each in rows(outcome, "5.2.12")} == {verdict}
    assert "not in the recordings" not in " ".join(str(each.reason) for each in outcome.missing)


@pytest.mark.parametrize(("muted_s", "verdict"), [(1.0, "pass"), (1e-9, "error")])
def test_a_trace_held_at_zero_shows_that_the_polarization_came(tmp_path, muted_s, verdict):
    with lab(tmp_path, EUT, instruments=["voltmeter=none"]) as bench:
        bench.run(only=["5.2.12"])
    export = Machine(muted_s=muted_s).export(bench.out, tmp_path / "eeg")
    assert analysed(bench.out, export).verdict == verdict
