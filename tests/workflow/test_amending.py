import pytest

import eegbench
from eegbench.record.entries import Recorded
from eegbench.record.folder import RunFolder
from eegbench.running.prompts import Answer
from tests.benches import analysed
from tests.documents.reading import text
from tests.workflow.kit import (
    EUT,
    command,
    contents,
    filled,
    pdfs,
    real_lab,
    remarks,
    results,
    toml,
)


def played(run):
    return [each.number for each in RunFolder(run).journal.entries if isinstance(each, Recorded)]


def test_a_serial_number_is_corrected_and_the_original_kept(run, tmp_path):
    before, rows = contents(run), results(run)["results"]
    eut = toml(tmp_path / "eut.toml", EUT.replace("A-100", "A-700").replace('"1 s"', '"1000 ms"'))
    assert command("amend", run, "--reason", "Misread plate", "--eut", eut) == 0
    assert (results(run)["eut"]["serial"], results(run)["results"]) == ("A-700", rows)
    assert "(eut.serial: A-100 → A-700): Misread plate" in remarks(run)
    assert all(each in text(run / "certificate.pdf") for each in ("A-700", "-C2", "Misread plate"))
    now = contents(run)
    assert now["inputs/eut.toml"] == before["inputs/eut.toml"]
    assert before["certificate.pdf"] in now.values()
    assert command("audit", run) == 0
    assert command("amend", run, "--reason", "Again", "--eut", eut) == 0
    assert contents(run) == now


@pytest.mark.parametrize(
    ("option", "content", "named"),
    [
        ("--eut", EUT.replace("256 Hz", "fast"), "sample_rate"),
        ("--answers", '[inspections]\nlook = "pass"', "looks"),
        ("--answers", "[features]\nspectrum = true", "--eut"),
        ("--lang", None, "--eut"),
    ],
)
def test_a_bad_correction_changes_nothing(run, tmp_path, capsys, option, content, named):
    before = contents(run)
    given = toml(tmp_path / "given.toml", content) if content else "en"
    assert command("amend", run, "--reason", "Slip", option, given) == 2
    assert named in capsys.readouterr().err
    assert contents(run) == before


def test_answers_are_corrected(run, tmp_path, untypeset):
    given = 'operator = "B"\njob = "J-2"\n[features]\nohmmeter = false\n'
    outcome = eegbench.amend(run, "Slip", answers=toml(tmp_path / "a.toml", given))
    assert (outcome.verdict, outcome.operator, outcome.job) == ("pass", "B", "J-2")
    assert outcome.eut.states("ohmmeter")
    hot = toml(tmp_path / "a.toml", '[conditions]\ntemperature = "32 °C"')
    assert command("amend", run, "--reason", "Slip", "--answers", hot) == 4
    assert "certificate.pdf" not in pdfs(run)
    assert len(eegbench.load(run).changes) == 2


def test_a_wrong_inspection_is_corrected_and_the_run_goes_on(tmp_path, untypeset):
    with real_lab(tmp_path) as bench:
        bench.person.meddle = lambda p, given: Answer("fail") if "looks" in p.key else given
        assert (bench.run("monthly").outcome.verdict, played(bench.out)) == ("fail", [])
        answers = toml(tmp_path / "a.toml", '[inspections]\nlooks = "pass"')
        assert eegbench.amend(bench.out, "Wrong key", answers=answers).verdict == "incomplete"
        bench.resume()
        assert analysed(bench.out, *bench.export()).verdict == "pass"
    assert "inspection.looks: fail → pass" in remarks(bench.out)


def test_resume_plays_only_the_steps_that_a_correction_needs(tmp_path, untypeset):
    whole = EUT.replace('["70 Hz"]', '["70 Hz", "35 Hz"]')
    with real_lab(tmp_path, whole) as bench:
        toml(bench.eut, EUT)
        assert bench.verify("monthly").verdict == "pass"
        outcome = eegbench.amend(bench.out, "A filter more", eut=toml(bench.eut, whole))
        assert (outcome.verdict, [each.number for each in outcome.missing]) == ("incomplete", [2])
        bench.resume()
        assert analysed(bench.out, *bench.export()).verdict == "pass"
    assert played(bench.out) == [1, 2]
    assert [each.verdict for each in eegbench.load(bench.out).changes] == ["incomplete", "pass"]


def test_an_export_that_proves_unfiltered_is_finished_on_a_worksheet(run, tmp_path, untypeset):
    eut = toml(tmp_path / "eut.toml", f"{EUT}export_filtered = false\n")
    assert command("amend", run, "--reason", "Raw export", "--eut", eut) == 4
    sheet = filled(run / "worksheet.csv", tmp_path / "filled.csv", 99, 100, 101)
    assert (command("analyze", run, sheet), played(run)) == (0, [1])


def test_a_corrected_unit_applies_to_the_stored_export(tmp_path, untypeset):
    with real_lab(tmp_path, f'{EUT}export_unit = "mV"\n') as bench:
        bench.run("monthly")
        (export,) = bench.export()
    export.write_bytes(export.read_bytes().replace(b"uV      ", b" " * 8))
    assert command("analyze", bench.out, export) != 0
    eut = toml(bench.eut, f'{EUT}export_unit = "uV"\n')
    assert eegbench.amend(bench.out, "Unit", eut=eut).verdict == "pass"
