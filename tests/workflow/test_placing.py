"""Documents come into force together or not at all."""

import errno
import hashlib
import json
import os
import shutil
from itertools import count
from pathlib import Path

import pytest

import eegbench
from eegbench.errors import BenchError
from eegbench.record.entries import Published
from eegbench.record.journal import Journal
from tests.workflow.kit import command, contents, pdfs, results

pytestmark = pytest.mark.usefixtures("untypeset")


class Killed(BaseException):
    pass


class Disk:
    """Lets `writes` syncs, moves and removals through. After a kill nothing gets through."""

    def __init__(self, patch, writes, *, full):
        self.left, self.struck = writes, False
        guarded = [(os, "fsync")]
        if not full:
            guarded += [(Path, "replace"), (Path, "unlink"), (shutil, "rmtree")]
        for owner, name in guarded:
            patch.setattr(owner, name, self._guard(getattr(owner, name), name, full))

    def _guard(self, act, name, full):
        def guarded(*given, **named):
            self.left -= 1
            if self.left >= 0:
                return act(*given, **named)
            if name == "fsync" and not self.struck:  # the last of the data never arrived
                os.ftruncate(given[0], max(os.fstat(given[0]).st_size - 9, 0))
            self.struck = True
            raise OSError(errno.ENOSPC, "No space left on device") if full else Killed

        return guarded


def hold_open(mocker, name, tries=10**6):
    """As Windows treats a file that another program has open. Returns the pauses taken."""
    replace, refused = Path.replace, count()

    def guarded(source, target):
        held = name in (source.name, Path(target).name) and source.with_name(name).exists()
        held |= Path(target).name == name and Path(target).exists()
        if held and next(refused) < tries:
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    mocker.patch.object(Path, "replace", guarded)
    return mocker.patch("eegbench.disk.time.sleep")


def assert_ends_failed(run, certificate):
    assert (pdfs(run), results(run)["verdict"]) == (["notice.pdf", "report.pdf"], "fail")
    assert certificate in contents(run / "superseded").values()
    assert eegbench.audit(run).mismatches == ()
    assert not (run / ".pending").exists()


@pytest.mark.parametrize("full", [False, True], ids=["kill", "full disk"])
@pytest.mark.sampled
def test_a_failure_at_each_write_mixes_nothing_and_loses_nothing(run, failing_export, full):
    certificate = (run / "certificate.pdf").read_bytes()
    expected = {"pass": ["certificate.pdf", "report.pdf"], "fail": ["notice.pdf", "report.pdf"]}
    for writes in count():
        copy = shutil.copytree(run, run.with_name(f"after-{writes}"))
        with pytest.MonkeyPatch.context() as patch:
            disk = Disk(patch, writes, full=full)
            try:
                code = command("analyze", copy, failing_export, "--keep-patient-data")
            except Killed:
                code = None
        if not disk.struck:
            break
        verdict = results(copy)["verdict"]
        assert code == (3 if full else None)
        assert set(pdfs(copy)) <= set(expected[verdict])
        sha256 = hashlib.sha256((copy / "results.json").read_bytes()).hexdigest().encode()
        assert verdict == "pass" or all(sha256 in (copy / n).read_bytes() for n in pdfs(copy))
        assert certificate in contents(copy).values()
        if pdfs(copy) != expected[verdict]:
            assert not full and eegbench.audit(copy).documents_match is False
        assert command("analyze", copy, failing_export, "--keep-patient-data") == 1
        assert_ends_failed(copy, certificate)
        issues = json.loads((copy / "issues.json").read_bytes())["issues"]
        assert [each["serial"] for each in issues] == [1, 2]
    assert writes > 10


@pytest.mark.parametrize("name", ["certificate.pdf", "report.html", "results.csv", "issues.json"])
def test_an_open_file_is_a_mismatch_until_it_is_closed(run, failing_export, mocker, capsys, name):
    certificate = (run / "certificate.pdf").read_bytes()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", Path.replace)
        hold_open(mocker, name)
        assert command("analyze", run, failing_export) == 1
        assert f"{name} could not be brought up to date" in capsys.readouterr().err
        assert results(run)["verdict"] == "fail"
        assert pdfs(run) == [name] * name.endswith(".pdf")
        found = eegbench.audit(run)
        assert (found.evidence_intact, found.documents_match) == (True, False)
        assert command("report", run) == 2
    assert command("report", run) == 0
    assert_ends_failed(run, certificate)


def test_open_results_are_tried_for_a_while_and_nothing_is_lost(run, failing_export, mocker):
    before = contents(run)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", Path.replace)
        pauses = hold_open(mocker, "results.json")
        assert command("analyze", run, failing_export) == 3
    assert 1 < sum(call.args[0] for call in pauses.call_args_list) < 3
    now = contents(run)
    assert [name for name in before if now[name] != before[name]] == ["journal.jsonl"]
    assert command("audit", run) == 3
    hold_open(mocker, "results.json", tries=3)
    assert command("report", run) == 0
    assert_ends_failed(run, before["certificate.pdf"])


def test_a_reissue_that_cannot_come_leaves_the_old_documents_together(run, mocker):
    before = contents(run)
    hold_open(mocker, "report.pdf")
    assert command("report", run, "--reason", "Copy") == 2
    assert all((run / n).read_bytes() == before[n] for n in ("certificate.pdf", "report.html"))


def test_an_issue_that_is_replaced_while_it_waits_is_kept(run, export, failing_export, mocker):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "replace", Path.replace)
        hold_open(mocker, "results.csv")
        command("analyze", run, failing_export)
    assert command("analyze", run, export) == 0
    kept = sorted(path.stem[-2:] for path in (run / "superseded").iterdir())
    assert kept == ["C1", "N2", "R1", "R2"]
    assert eegbench.audit(run).mismatches == ()


def test_a_failure_to_typeset_withdraws_only_what_is_outdated(run, failing_export, mocker):
    certificate = (run / "certificate.pdf").read_bytes()
    broken = mocker.patch(
        "eegbench.workflow.issue.publishing.issue_files", side_effect=BenchError("no")
    )
    assert command("report", run, "--reason", "Copy") == 2
    assert (run / "certificate.pdf").read_bytes() == certificate
    assert command("analyze", run, failing_export) == 1
    assert (pdfs(run), results(run)["verdict"]) == ([], "fail")
    mocker.stop(broken)
    assert command("report", run) == 0
    assert_ends_failed(run, certificate)


def test_report_replaces_what_was_lost_or_changed(run):
    before = contents(run)
    for name in ("results.json", "issues.json", "junit.xml", "report.html"):
        (run / name).unlink()
    assert command("report", run) == 0
    for name in ("results.json", "issues.json", "junit.xml", "certificate.pdf"):
        assert (run / name).read_bytes() == before[name]
    (run / "certificate.pdf").write_bytes(b"changed")
    assert command("analyze", run) == 0
    assert (run / "certificate.pdf").read_bytes() == b"changed"
    assert command("report", run) == 0
    assert b"changed" in contents(run / "superseded").values()
    assert command("audit", run) == 0


def test_a_certificate_that_was_swapped_and_rehashed_gives_another_seal(run):
    before = eegbench.audit(run)
    old = hashlib.sha256((run / "certificate.pdf").read_bytes()).hexdigest()
    (run / "certificate.pdf").write_bytes(b"swapped")
    assert eegbench.audit(run).seal != before.seal
    new = hashlib.sha256(b"swapped").hexdigest()
    register = (run / "issues.json").read_bytes()
    (run / "issues.json").write_bytes(register.replace(old.encode(), new.encode()))
    last = Journal(run / "journal.jsonl").entries[-1].model_dump_json().replace(old, new)
    hashes = (hashlib.sha256(each).hexdigest() for each in (register, contents(run)["issues.json"]))
    lines = (run / "journal.jsonl").read_bytes().splitlines(keepends=True)
    (run / "journal.jsonl").write_bytes(b"".join(lines[:-1]))
    journal = Journal(run / "journal.jsonl")
    journal.append(Published.model_validate_json(last.replace(*hashes)))
    after = eegbench.audit(run)
    assert (after.mismatches, after.journal_sha256) == ((), before.journal_sha256)
    assert after.seal != before.seal
