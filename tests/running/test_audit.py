import json
import shutil

import pytest

import eegbench
from eegbench.record.entries import Published
from eegbench.record.folder import RunFolder
from eegbench.workflow.review.audit import audit


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("audit") / "run"
    eegbench.simulate("jjg954", path, only="5.2.4", faults="gain=+12%")
    return path


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original, tmp_path / "elsewhere")


def test_a_run_that_was_moved_is_intact_and_audit_writes_nothing(run):
    before = {path: path.read_bytes() for path in run.rglob("*") if path.is_file()}
    found = audit(run)
    assert (found.mismatches, found.verdict, found.results) == ((), "fail", 1 + 4 * 16)
    assert {path: path.read_bytes() for path in run.rglob("*") if path.is_file()} == before


def test_an_edit_to_any_file_or_its_loss_is_found(run):
    files = [p for p in run.rglob("*") if p.is_file() and "simulator" not in p.parts]
    assert {each.suffix for each in files} >= {".toml", ".jsonl", ".log", ".edf", ".json", ".pdf"}
    for path in files:
        content = path.read_bytes()
        middle = len(content) // 2
        path.write_bytes(content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :])
        assert path.name in " ".join(audit(run).mismatches)
        path.unlink()
        assert path.name in " ".join(audit(run).mismatches)
        path.write_bytes(content)


@pytest.mark.parametrize("lines", [1, 2, 5])
def test_a_journal_cut_short_is_found(run, lines):
    journal = run / "journal.jsonl"
    journal.write_bytes(b"".join(journal.read_bytes().splitlines(keepends=True)[:-lines]))
    assert audit(run).mismatches


def test_results_that_the_evidence_does_not_give_are_found_though_their_hash_is_right(run):
    document = json.loads((run / "results.json").read_bytes())
    document["results"][5]["value"] -= 0.01
    (run / "results.json").write_text(json.dumps(document), encoding="utf-8")
    with RunFolder.editing(run) as folder:
        folder.append(Published(documents=folder.hashes([run / "results.json"])))
    assert "not belong to the current evaluation" in audit(run).mismatches[0]


def test_a_certificate_that_was_never_issued_is_found(run):
    shutil.copy(run / "notice.pdf", run / "certificate.pdf")
    assert "certificate.pdf" in audit(run).mismatches[0]


def test_altered_evidence_is_not_evaluated_again(run):
    eut = run / "inputs" / "eut.toml"
    eut.write_bytes(eut.read_bytes().replace(b"true", b"false"))
    with pytest.raises(eegbench.BenchError, match="has changed") as raised:
        eegbench.analyze(run)
    assert raised.value.exit_code == 3
