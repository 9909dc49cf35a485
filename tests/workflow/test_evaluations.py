"""What was issued never changes, whatever becomes of the code."""

import json
import shutil
from pathlib import Path

import edfio
import numpy as np
import pytest

import eegbench
from eegbench.evaluation.evaluation import evaluate
from eegbench.record.folder import RunFolder
from eegbench.running.prompts import Answer
from tests.documents.reading import text
from tests.ui.console.client import console
from tests.workflow.kit import (
    EUT,
    command,
    contents,
    filled,
    install,
    pdfs,
    real_lab,
    remarks,
    results,
    standard,
)

LATER_RELEASES = {"point": standard(sizes_uv=(80,)), "formula": standard(skew=9), "gone": None}


def later_release(mocker, name):
    install(LATER_RELEASES[name])
    for module in ("review.audit", "issue.evaluations"):
        mocker.patch(f"eegbench.workflow.{module}.code_sha256", return_value="later")


def test_the_stored_outcome_is_the_one_that_was_computed(run):
    stored, fresh = eegbench.load(run), evaluate(RunFolder(run))
    assert (stored.results, stored.eut, stored.rack) == (fresh.results, fresh.eut, fresh.rack)
    assert stored.eut.states("spectrum") and not stored.eut.states("ohmmeter")
    assert stored.picture(stored.results[-1]).trace.rate_hz == 256


@pytest.mark.parametrize("release", LATER_RELEASES)
def test_a_later_release_changes_nothing(run, export, mocker, release):
    before, seal = contents(run), eegbench.audit(run).seal
    renamed = shutil.copy(export, run.parent / "another name.edf")
    later_release(mocker, release)
    for arguments in (["report"], ["resume"], ["analyze"], ["audit"]):
        assert command(*arguments, run) == 0
    assert command("analyze", run, export, renamed) == 0
    assert contents(run) == before
    found = eegbench.audit(run)
    assert (found.evidence_intact, found.documents_match, found.seal) == (True, True, seal)
    assert found.code_agrees is (None if release == "gone" else False)
    assert found.advice


def test_a_renamed_brainvision_set_is_no_new_evidence(run, export, untypeset):
    def brainvision(name, factor=1):
        signals = edfio.read_edf(export).signals
        samples = factor * np.column_stack([each.data for each in signals])
        samples.astype("<f4").tofile(run.parent / f"{name}.eeg")
        lines = [
            "Brain Vision Data Exchange Header File Version 1.0",
            f"[Common Infos]\nDataFile={name}.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED",
            f"NumberOfChannels={len(signals)}\nSamplingInterval=3906.25",
            "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]",
            *(f"Ch{n}={each.label},,1,uV" for n, each in enumerate(signals, 1)),
        ]
        (header := run.parent / f"{name}.vhdr").write_text("\n".join(lines), encoding="utf-8")
        return header

    assert command("analyze", run, brainvision("first")) == 0
    before = contents(run)
    assert (command("analyze", run, brainvision("renamed")), contents(run)) == (0, before)
    assert command("analyze", run, brainvision("first", 1.01)) == 0
    assert len(list(run.glob("recordings/*"))) == 3


def test_a_file_that_is_passed_over_annuls_nothing(run, export):
    before, data = contents(run), export.read_bytes()
    header = int(data[184:192])
    (blank := run.parent / "blank.edf").write_bytes(data[:header].ljust(len(data), b"\0"))
    assert command("analyze", run, export, blank, "--rack-checked") == 0
    assert contents(run) == before


def test_two_copies_of_an_export_are_stored_once(run, failing_export, untypeset):
    copy = shutil.copy(failing_export, run.parent / "copy.edf")
    assert command("analyze", run, failing_export, copy) == 1
    assert len(list(run.glob("recordings/*"))) == 2


def test_a_translation_and_a_reissue_need_no_plug_in(run):
    before = contents(run)
    install(None)
    assert command("report", run, "--lang", "fr") == 0
    now = contents(run)
    assert {name for name in before if now[name] != before[name]} == {
        "issues.json",
        "journal.jsonl",
    }
    french = text(run / "certificate.fr.pdf")
    assert "-C1" in french and "Monthly certificate" in french and "Numéro de série" in french
    assert command("report", run, "--lang", "fr") == 0
    assert contents(run) == now
    assert command("report", run, "--reason", "Lost in the post") == 0
    second = text(run / "certificate.pdf")
    assert all(each in second for each in ("-C2", "-C1", "Lost in the post", "are unchanged"))
    kept = contents(run / "superseded").values()
    assert before["certificate.pdf"] in kept and now["certificate.fr.pdf"] in kept
    assert pdfs(run) == ["certificate.pdf", "report.pdf"]
    assert (run / "results.json").read_bytes() == before["results.json"]
    assert command("audit", run) == 0


def test_reevaluate_adds_an_evaluation_and_says_what_it_changed(run, mocker, untypeset):
    earlier, last = contents(run / "evaluations"), eegbench.audit(run).evaluation
    later_release(mocker, "formula")
    assert command("reevaluate", run, "--reason", " ") == 2
    assert command("reevaluate", run, "--reason", "Formula corrected") == 1
    assert contents(run / "evaluations").items() > earlier.items()
    assert pdfs(run) == ["notice.pdf", "report.pdf"]
    assert "Formula corrected" in remarks(run) and results(run)["evaluation"] == last + 1
    (change,) = eegbench.load(run).changes
    assert (change.evaluation, change.verdict_was, change.verdict) == (last + 1, "pass", "fail")
    assert [row.now.value - row.was.value for row in change.rows] == pytest.approx([9] * 3)
    found = eegbench.audit(run)
    assert (found.mismatches, found.code_agrees, found.evaluation) == ((), True, last + 1)


def test_the_same_code_must_agree_with_its_own_evaluation(run):
    install(standard(skew=0.01))
    found = eegbench.audit(run)
    assert (found.evidence_intact, found.documents_match, found.code_agrees) == (True, True, False)
    assert "gain_error C3" in found.mismatches[0]


def test_each_new_export_is_listed(run, export, failing_export, untypeset):
    assert command("analyze", run, failing_export) == 1
    assert command("analyze", run, export) == 0
    changes = eegbench.load(run).changes
    assert [(each.verdict, each.rows[0].channel) for each in changes] == [
        ("fail", "C3"),
        ("pass", "C3"),
    ]
    assert remarks(run).count("new evidence in") == 2
    assert len(list((run / "evaluations").glob("*/programme.json"))) == 1


def test_a_second_worksheet_is_listed_and_the_same_one_is_not(tmp_path, untypeset):
    with real_lab(tmp_path, f'{EUT}readout = "operator"\n') as bench:
        blank = Path(shutil.copy(bench.run("monthly", later=True).worksheet, tmp_path))

    def hand_in(c3):
        return command("analyze", bench.out, filled(blank, tmp_path / "filled.csv", c3, 100, 100))

    assert hand_in(120) == 1
    assert not eegbench.load(bench.out).changes
    assert hand_in(101) == 0
    (row,) = eegbench.load(bench.out).changes[0].rows
    assert (row.channel, row.was.measured, row.now.measured) == ("C3", 120, 101)
    before = contents(bench.out)
    assert hand_in(101) == 0
    assert contents(bench.out) == before


def test_a_patient_s_name_is_kept_only_on_request(run, export, tmp_path, untypeset, capsys):
    data = bytearray(export.read_bytes())
    data[8:88] = b"X F 02-MAY-1951 Patient_Surname".ljust(80)
    named = tmp_path / "Surname.edf"
    named.write_bytes(data)
    kept = shutil.copytree(run, tmp_path / "kept")
    assert command("analyze", run, tmp_path / "Sur*.edf") == 0
    assert "may name a patient" in capsys.readouterr().err
    stored = contents(run)
    assert not [name for name, each in stored.items() if b"Surname" in name.encode() + each]
    assert command("analyze", run, named) == 0
    assert contents(run) == stored
    assert command("analyze", kept, named, "--keep-patient-data") == 0
    assert data in contents(kept).values()


def test_a_waiting_run_plays_only_what_a_later_release_adds_or_lengthens(tmp_path):
    with real_lab(tmp_path) as bench:
        bench.run("monthly")
        install(standard(sizes_uv=(50, 100)))
        bench.resume()
        history = RunFolder(bench.out).history
        assert sorted(each.recorded.number for each in history.attempts.values()) == [1, 2]
        assert not history.repeated
        install(standard(sizes_uv=(50,), seconds=3))
        bench.resume()
        assert RunFolder(bench.out).history.repeated == [2]
        assert eegbench.analyze(bench.out, *bench.export()).verdict == "pass"


def test_the_api_drives_a_rack(tmp_path, mocker, untypeset):
    class Absent:
        def ask(self, prompt):
            return None if prompt.key == "settings" else Answer()

        def tell(self, event):
            pass

    with real_lab(tmp_path) as bench:
        mocker.patch("eegbench.workflow.run.runs.RealClock", return_value=bench.clock)
        files = {"rack": bench.rack, "eut": bench.eut, "answers": bench.answers}
        stopped = eegbench.run("monthly", bench.out, **files, operator=Absent(), job="J-4")
        assert (stopped.verdict, stopped.finished, bench.is_safe()) == ("incomplete", None, True)
        assert eegbench.resume(bench.out, operator=bench.person).finished
        assert eegbench.analyze(bench.out, *bench.export()).exit_code == 0
    assert eegbench.audit(bench.out).mismatches == ()
    assert results(bench.out)["job"] == "J-4"
    issues = json.loads((bench.out / "issues.json").read_bytes())["issues"]
    assert [each["verdict"] for each in issues] == ["pass"]


def test_the_console_shows_a_run_whose_plug_in_is_gone(run):
    install(None)
    with console(run.parent) as served:
        page = served.get("/runs/run")
        assert (page.status, "Gain error" in page.text) == (200, True)
        assert "<svg" in served.get("/runs/run/cell", clause="1", channel="C3").json["html"]


def test_a_worksheet_that_is_not_filled_in_is_named(tmp_path, capsys):
    with real_lab(tmp_path, f'{EUT}readout = "operator"\n') as bench:
        blank = bench.run("monthly", later=True).worksheet
    assert command("analyze", bench.out, blank) == 4
    assert "nothing was read from this worksheet" in " ".join(capsys.readouterr().err.split())


def test_readings_of_steps_that_are_no_longer_wanted_are_named(tmp_path, capsys):
    with real_lab(tmp_path, f'{EUT}readout = "operator"\n') as bench:
        sheet = filled(bench.run("monthly", later=True).worksheet, tmp_path / "f.csv", 1, 2, 3)
    install(standard(sizes_uv=(80,)))
    assert command("analyze", bench.out, sheet) == 4
    assert "no longer needs 1 recorded step." in capsys.readouterr().err
