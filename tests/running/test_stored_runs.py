"""Run folders that a release wrote must open in every later one. Never rewrite the archives.

An archive of `format-1` holds the run under its own name. One of `5126f15` holds one run in each
of its states. The export, pages or worksheet that a waiting run lacks are in `awaited`.
"""

import shutil
from operator import itemgetter
from pathlib import Path

import pytest

import eegbench
from eegbench import audit
from eegbench.documents.lims import result_row
from eegbench.record.entries import Recorded
from eegbench.record.folder import RunFolder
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
# JJG 954 needs 8 channels, so its runs of 2 channels fail. C4 had gain=+15% planted.
RELEASED = {
    "jjg954-export": ("pass", ()),
    "jjg954-operator": ("pass", ("C4",)),
    "jjg954-chart": ("fail", ()),
    "jjg954-lsl": ("fail", ()),  # a live run never waits
    "oiml-r89-export": ("pass", ()),
    "oiml-r89-operator": ("pass", ()),
    "oiml-r89-chart": ("pass", ()),
    "isiri13125-export": ("pass", ()),
    "isiri13125-operator": ("pass", ()),
    "isiri13125-chart": ("pass", ()),
    "r50.2.087-export": ("fail", ("C4",)),
    "r50.2.087-operator": ("pass", ()),
    "r50.2.087-chart": ("pass", ()),
}
SAMPLE = ("jjg954-operator", "oiml-r89-chart")


def sampled(names):
    return [pytest.param(n, marks=[pytest.mark.exhaustive] * (n not in SAMPLE)) for n in names]


def states(name, folder):
    shutil.unpack_archive(STORED / "5126f15" / f"{name}.tar.xz", folder, filter="data")
    return folder


def unpacked(name, folder):
    shutil.unpack_archive(STORED / f"{name}.zip", folder)
    return folder / Path(name).name


def test_every_archive_is_tested():
    found = {path.relative_to(STORED).with_suffix("").as_posix() for path in STORED.glob("*/*.zip")}
    assert found == set(VERDICTS)
    assert {path.name.removesuffix(".tar.xz") for path in STORED.glob("*/*.tar.xz")} == {*RELEASED}


@pytest.mark.parametrize("name", VERDICTS)
def test_a_stored_run_opens_whole(name, tmp_path):
    assert opened(unpacked(name, tmp_path)) == VERDICTS[name]


def opened(run):
    """The verdict and the failed channels, once the rows and the audit are found right."""
    outcome = eegbench.load(run)
    stored = [(row["value"], row["verdict"]) for row in results(run)["results"]]
    shown = [result_row(each) for each in outcome.results]
    assert [(row["value"], row["verdict"]) for row in shown] == stored
    assert audit(run).mismatches == ()
    return outcome.verdict, tuple(outcome.failed_channels)


@pytest.mark.parametrize("name", sampled(RELEASED))
def test_a_released_run_opens_in_every_state_and_keeps_its_documents(name, tmp_path):
    states(name, tmp_path)
    for state, serial in (("finished", "A-100"), ("amended", "A-700"), ("signed", "A-700")):
        run = tmp_path / state
        before = contents(run)
        assert (opened(run), eegbench.load(run).eut.serial) == (RELEASED[name], serial)
        assert (command("report", run), contents(run)) == (0, before)
    assert command("report", run, "--lang", "fr") == command("audit", run) == 0
    shown = text(run / "report.fr.pdf")
    assert "A-700" in shown and "Reviewer 1" in shown and "The plate was misread" in shown
    assert (run / "report.pdf").read_bytes() == before["report.pdf"]


@pytest.mark.parametrize("name", sampled(each for each in RELEASED if "lsl" not in each))
def test_a_released_run_that_waits_finishes_with_the_values_of_its_release(name, tmp_path):
    run, finished = states(name, tmp_path) / "waiting", tmp_path / "finished"
    assert opened(run)[0] == "incomplete"
    awaited = sorted((tmp_path / "awaited").iterdir())
    for worksheet in (False, True):
        if files := [each for each in awaited if (each.suffix == ".csv") == worksheet]:
            eegbench.analyze(run, *files)
    assert opened(run) == RELEASED[name]
    named = itemgetter("clause", "quantity", "channel", "point", "repeat")
    today = {named(row): row for row in results(run)["results"]}
    for row in results(finished)["results"]:
        assert today[named(row)]["verdict"] == row["verdict"]
        if row["uncertainty"]:
            assert today[named(row)]["value"] == pytest.approx(row["value"], abs=row["uncertainty"])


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
    assert audit(run).mismatches == ()


def test_stored_evaluations_are_rendered_by_a_later_release(tmp_path):
    run = unpacked("format-1/plug-in-approved", tmp_path)
    assert command("report", run, "--reason", "Copy") == command("audit", run) == 0
    shown = text(run / "certificate.pdf")
    for wanted in ("Monthly certificate", "A-700", "Reviewer 1", "The plate was misread", "-C2"):
        assert wanted in shown
    assert "NOT VALID" not in shown


@pytest.mark.exhaustive
@pytest.mark.parametrize("release", ["format-1", "5126f15"])
def test_a_certificate_of_an_earlier_release_is_withdrawn_with_its_results_kept(tmp_path, release):
    if release == "format-1":
        run = unpacked("format-1/jjg954-certified", tmp_path)
    else:
        run = states("jjg954-export", tmp_path) / "signed"
    before, rows = contents(run), results(run)["results"]
    seen = eegbench.load(run).evaluation
    assert command("withdraw", run, "--reason", "Recall", "--evaluation", seen) == 0
    assert before["certificate.pdf"] in contents(run / "superseded").values()
    assert not (run / "certificate.pdf").exists() and audit(run).mismatches == ()
    kept = itemgetter("value", "uncertainty", "verdict")
    assert list(map(kept, results(run)["results"])) == list(map(kept, rows))
