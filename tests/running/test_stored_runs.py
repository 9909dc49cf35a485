"""Run folders that a release wrote must open in every later one. Never rewrite the archives.

An archive holds the run under its own name, and in `awaited` the export that belongs to it.
"""

import shutil
from pathlib import Path

import pytest

import eegbench
from eegbench.documents.results_json import result_row
from eegbench.record.entries import Recorded
from eegbench.record.folder import RunFolder
from eegbench.workflow.review.audit import audit
from tests.documents.reading import text
from tests.workflow.kit import command, contents, results

STORED = Path(__file__).parents[1] / "stored"
VERDICTS = {
    "format-1/jjg954": ("fail", ("C3",)),  # an export, with gain=+12%@C3 planted
    "format-1/jjg954-certified": ("pass", ()),  # not simulated: its certificate is valid
    "format-1/jjg954-waiting": ("incomplete", ()),  # for its export; gain=+12%@C3 of 9 channels
    "format-1/jjg954-interrupted": ("incomplete", ()),
    "format-1/oiml-r89": ("pass", ()),  # typed readings
    "format-1/oiml-r89-waiting": ("incomplete", ()),  # for its worksheet of 5.3.1
    "format-1/oiml-r89-interrupted": ("incomplete", ()),
    "format-1/plug-in-approved": ("pass", ()),  # with evaluations; its standard is not installed
    "format-1/r50.2.087": ("pass", ()),
    "format-1/r50.2.087-interrupted": ("incomplete", ()),
}


def unpacked(name, folder):
    shutil.unpack_archive(STORED / f"{name}.zip", folder)
    return folder / Path(name).name


def test_every_archive_is_tested():
    found = {path.relative_to(STORED).with_suffix("").as_posix() for path in STORED.glob("*/*.zip")}
    assert found == set(VERDICTS)


@pytest.mark.parametrize("name", VERDICTS)
def test_a_stored_run_opens_whole(name, tmp_path):
    run = unpacked(name, tmp_path)
    outcome = eegbench.load(run)
    assert (outcome.verdict, tuple(outcome.failed_channels)) == VERDICTS[name]
    stored = [(row["value"], row["verdict"]) for row in results(run)["results"]]
    shown = [result_row(each) for each in outcome.results]
    assert [(row["value"], row["verdict"]) for row in shown] == stored
    assert audit(run).mismatches == ()


def test_a_certificate_of_the_first_release_stays_in_force(tmp_path):
    run = unpacked("format-1/jjg954-certified", tmp_path)
    before = contents(run)
    assert command("analyze", run, *(tmp_path / "awaited").iterdir()) == 0
    assert command("resume", run) == command("report", run) == 0
    assert contents(run) == before
    assert command("report", run, "--lang", "fr") == 0
    french = text(run / "certificate.fr.pdf")
    assert "-C1" in french and "est accepté" in french and "NON VAL" not in french
    assert "de mesure de la tension" in (run / "report.fr.html").read_text(encoding="utf-8")
    assert (run / "certificate.pdf").read_bytes() == before["certificate.pdf"]
    assert (run / "evaluations/1/results.json").read_bytes() == before["results.json"]
    assert audit(run).mismatches == ()


def test_a_correction_keeps_the_results_of_the_first_release(tmp_path):
    run = unpacked("format-1/jjg954", tmp_path)
    before = contents(run)
    eut = tmp_path / "eut.toml"
    eut.write_bytes(before["inputs/eut.toml"].replace(b'serial = "', b'serial = "X'))
    assert eegbench.amend(run, "Misread", eut=eut).eut.serial.startswith("X")
    assert (run / "evaluations/1/results.json").read_bytes() == before["results.json"]
    assert before["notice.pdf"] in contents(run / "superseded").values()
    assert (audit(run).mismatches, audit(run).evaluation) == ((), 2)


def test_a_run_of_the_first_release_is_reported_without_its_standard(tmp_path, mocker):
    run = unpacked("format-1/jjg954", tmp_path)
    mocker.patch("eegbench.plugins.load", side_effect=eegbench.InputError("It is unknown."))
    assert command("report", run, "--reason", "Copy") == command("audit", run) == 0
    assert "C3" in text(run / "notice.pdf")


def test_lost_results_of_the_first_release_are_not_made_up(tmp_path):
    run = unpacked("format-1/jjg954", tmp_path)
    (run / "results.json").unlink()
    before = contents(run)
    assert (command("report", run), contents(run)) == (3, before)


def test_a_waiting_run_finishes(tmp_path):
    run = unpacked("format-1/jjg954-waiting", tmp_path)
    outcome = eegbench.analyze(run, *(tmp_path / "awaited").iterdir())
    assert (outcome.verdict, outcome.failed_channels) == ("pass", ("C3",))


def test_r_89_keeps_what_was_recorded_at_70_hz_unless_that_would_flatter(tmp_path):
    folder = RunFolder(unpacked("format-1/oiml-r89-waiting", tmp_path))
    began, programme = folder.history.began, folder.programme
    assert folder.history.attempts.keys() <= {each.key for each in programme.steps}
    assert any("70 Hz" in str(each.text) for each in programme.remarks if each.kind == "deviation")
    flattered = {"5.3.7", "5.3.9", "5.3.11", "5.3.14", "5.3.15"}
    assert not any(
        list(each.formerly(programme.setup))
        for each in programme.standard.clauses
        if each.number in flattered
    )
    folder.history.began = began.model_copy(update={"revision": programme.standard.revision})
    assert not any(
        each.key in folder.history.attempts for each in folder.resolve(folder.bundle).steps
    )


@pytest.mark.parametrize(
    ("name", "unread"),
    [
        ("jjg954", []),
        pytest.param("oiml-r89", [12], marks=pytest.mark.exhaustive),
        pytest.param("r50.2.087", [], marks=pytest.mark.exhaustive),
    ],
)
def test_an_interrupted_run_finishes_and_repeats_only_an_unread_step(tmp_path, name, unread):
    """The run of R 89 was stopped after step 12, before any of its lengths were typed."""
    run = unpacked(f"format-1/{name}-interrupted", tmp_path)
    assert eegbench.resume(run, documents=False).verdict == "pass"
    numbers = [each.number for each in RunFolder(run).journal.entries if isinstance(each, Recorded)]
    assert [each for i, each in enumerate(numbers) if each in numbers[:i]] == unread
    assert audit(run, recompute=False).mismatches == ()


def test_stored_evaluations_are_rendered_by_a_later_release(tmp_path):
    run = unpacked("format-1/plug-in-approved", tmp_path)
    assert command("report", run, "--reason", "Copy") == command("audit", run) == 0
    shown = text(run / "certificate.pdf")
    for wanted in ("Monthly certificate", "A-700", "Reviewer 1", "The plate was misread", "-C2"):
        assert wanted in shown
    assert "NOT VALID" not in shown
