"""A run that is killed, torn or starved of disk resumes to the same verdict."""

import errno
import os
import shutil
import subprocess
import sys
from collections import Counter
from datetime import timedelta

import pytest

import eegbench
from eegbench.record import entries
from eegbench.record.folder import RunFolder
from eegbench.record.journal import Journal
from eegbench.running.prompts import Answer
from eegbench.workflow.review.audit import audit
from eegbench.workflow.run.runs import RunOptions, resume
from tests.benches import CHANNELS, analysed, eut_toml, lab, remarks

EUT = eut_toml(CHANNELS[:9], time_constants='["0.3 s"]')
FAULT, CLAUSE = "gain=+12%@C3", "5.2.4"

# Forks a run for each journal entry, and kills it there with SIGKILL, in mid-line or just after.
KILLER = """
import os, signal, sys
import eegbench, eegbench.api, pyvisa, pyvisa_py, serial
from eegbench.record.journal import Journal
desk, fault, clause = sys.argv[1:]
eegbench.simulate("jjg954", f"{desk}/whole", only=clause, faults=fault, eut=f"{desk}/eut.toml",
                  documents=False)
append = Journal.append
for last in range(2, len(open(f"{desk}/whole/journal.jsonl", "rb").readlines()) + 1):
    if os.fork():
        os.wait()
        continue
    def fatal(journal, entry):
        append(journal, entry)
        if len(journal.entries) == last:
            os.truncate(journal.path, journal.path.stat().st_size - 20 * (last % 3 == 0))
            os.kill(os.getpid(), signal.SIGKILL)
    Journal.append = fatal
    eegbench.simulate("jjg954", f"{desk}/killed-{last}", only=clause, faults=fault,
                      eut=f"{desk}/eut.toml", documents=False)
"""


def recordings_by_step(run):
    recorded = (e for e in RunFolder(run).journal.entries if isinstance(e, entries.Recorded))
    return Counter(each.number for each in recorded)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_a_kill_at_every_journal_entry(tmp_path):
    (tmp_path / "eut.toml").write_text(EUT, encoding="utf-8")
    subprocess.run([sys.executable, "-c", KILLER, tmp_path, FAULT, CLAUSE], check=True, timeout=300)
    killed = sorted(tmp_path.glob("killed-*"))
    assert len(killed) == len(RunFolder(tmp_path / "whole").journal.entries) - 1
    for run in killed:
        outcome = resume(run, RunOptions(documents=False)).outcome
        assert (outcome.verdict, outcome.failed_channels) == ("pass", ("C3",)), run.name
        assert recordings_by_step(run) == {1: 1, 2: 1, 3: 1, 4: 1}, run.name
        assert audit(run).mismatches == (), run.name


def test_a_full_disk_leaves_the_rack_safe_and_the_run_resumable(tmp_path, mocker):
    append = Journal.append

    def until_full(journal, entry):
        if sum(isinstance(each, entries.Recorded) for each in journal.entries) == 2:
            with journal.path.open("ab") as file:
                file.write(b'{"sha256":"01')
            raise OSError(errno.ENOSPC, "No space left on device", str(journal.path))
        append(journal, entry)

    with lab(tmp_path, EUT, faults=[FAULT]) as bench:
        mocker.patch.object(Journal, "append", until_full)
        with pytest.raises(OSError, match="No space"):
            bench.run(only=[CLAUSE])
        assert bench.is_safe()
        mocker.stopall()
        assert eegbench.load(bench.out).verdict == "incomplete"
        bench.resume()
        outcome = analysed(bench.out, *bench.export())
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ("C3",))
    assert set(recordings_by_step(bench.out).values()) == {1}


def test_resume_makes_the_rack_safe_before_it_asks_anything(tmp_path):
    with lab(tmp_path / "lab", EUT) as bench:
        live = []

        def as_if_killed(folder, step):
            if not (tmp_path / "killed").exists():
                shutil.copytree(folder.path, tmp_path / "killed")

        bench.run(only=[CLAUSE], after_step=as_if_killed)
        bench.out = tmp_path / "killed"
        with serial_to(bench) as board:
            board.write(b"relay on 1\r")
            board.read_until(b">")
        assert not bench.is_safe()
        bench.person.meddle = lambda prompt, answer: live.append(not bench.is_safe())
        assert bench.resume().outcome.verdict == "incomplete"
    assert live == [False]


def serial_to(bench):
    import serial

    return serial.serial_for_url(RunFolder(bench.out).bundle.rack.relays["main"].port, timeout=5)


def test_a_crash_is_an_error_with_the_rack_safe_and_can_be_resumed(tmp_path):
    def crash(folder, step):
        raise ZeroDivisionError("planted")

    with lab(tmp_path, EUT) as bench:
        outcome = bench.run(only=[CLAUSE], after_step=crash).outcome
        assert (outcome.exit_code, bench.is_safe()) == (3, True)
        assert "planted" in (bench.out / "crash.log").read_text(encoding="utf-8")
        bench.resume()
        assert analysed(bench.out, *bench.export()).verdict == "pass"


def test_a_repeated_step_needs_a_new_export_and_keeps_its_first_attempt(tmp_path):
    with lab(tmp_path, EUT) as bench:
        assert bench.verify(only=[CLAUSE]).verdict == "pass"
        again = bench.resume(repeat=[2]).outcome
        assert (again.verdict, [each.number for each in again.missing]) == ("incomplete", [2])
        outcome = analysed(bench.out, bench.export()[-1])
    assert outcome.verdict == "pass"
    assert recordings_by_step(bench.out) == {1: 1, 2: 2, 3: 1, 4: 1}
    assert "were recorded again" in remarks(outcome)


def test_conditions_are_asked_again_once_they_are_old(tmp_path, mocker):
    with lab(tmp_path, EUT) as bench:
        bench.run(only=[CLAUSE])
        bench.resume(repeat=[1])
        mocker.patch("eegbench.running.preliminaries.CONDITIONS_HOLD", timedelta(0))
        bench.resume(repeat=[1])
    assert sum(each.key == "condition.humidity" for each in bench.person.prompts) == 2


def test_a_finished_run_resumes_without_the_rack(tmp_path):
    with lab(tmp_path, EUT) as bench:
        bench.verify(only=[CLAUSE])
    assert bench.resume().outcome.verdict == "pass"


def test_nothing_is_played_until_no_patient_is_confirmed(tmp_path):
    with lab(tmp_path, EUT) as bench:
        bench.person.meddle = lambda p, answer: None if p.key == "no_patient" else Answer()
        outcome = bench.run().outcome
        assert bench.instruments["generator"].commands == 0
    assert outcome.exit_code == 4


def test_two_runs_cannot_share_a_rack(tmp_path):
    outcomes = []

    def intrude(folder, step):
        if not outcomes:
            bench.out = tmp_path / "second"
            outcomes.append(bench.run(only=[CLAUSE]).outcome)
            assert not bench.is_safe()  # the first run's signal was left alone

    with lab(tmp_path, EUT) as bench:
        first = bench.run(only=[CLAUSE], after_step=intrude).outcome
    assert first.finished
    assert outcomes[0].verdict == "error"
    assert "in use by another run" in str(outcomes[0].reason)
