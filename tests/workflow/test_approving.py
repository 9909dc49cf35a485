import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12

import eegbench
from eegbench.record.folder import RunFolder
from eegbench.workflow.issue.numbering import check_pattern, claim_number
from eegbench.workflow.issue.publishing import issues_of
from tests.documents.reading import text
from tests.workflow.kit import certified, command, contents, real_lab, results

YEAR = datetime.now().year
PATTERN = 'certificate_pattern = "EEG/{year}-{number:04}"'


def key_file(path, days_left=30, usage=None):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "Test Laboratory")])
    period = (now - timedelta(days=9), now + timedelta(days=days_left))
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, *period)
    builder = builder.add_extension(usage, critical=True) if usage else builder
    locked = serialization.BestAvailableEncryption("clé".encode())
    certificate = builder.sign(key, hashes.SHA256())
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"", key, certificate, None, locked))
    return path


def numbers(run):
    return [each.certificate_number for each in issues_of(RunFolder(run))]


def test_signed_documents_keep_their_numbers_and_pass_both_checks(run, tmp_path, monkeypatch):
    before, key = contents(run), key_file(tmp_path / "lab.p12")
    monkeypatch.setenv("EEGBENCH_KEY_PASSWORD", "clé")
    assert command("approve", run, "--by", "Reviewer #2", "--key", key) == 0
    shown = text(run / "certificate.pdf")
    assert "Reviewer #2" in shown and "-C1" in shown and "Reissue" not in shown
    signed = contents(run)
    assert signed["results.json"] == before["results.json"]
    assert before["certificate.pdf"] in contents(run / "superseded").values()
    assert command("approve", run, "--by", "Reviewer #2", "--key", key) == 0
    assert (command("report", run), command("audit", run), contents(run)) == (0, 0, signed)
    if not shutil.which("pdfsig"):
        pytest.skip("poppler's pdfsig is not installed")
    for name in ("certificate.pdf", "report.pdf"):
        said = subprocess.run(["pdfsig", "-nocert", run / name], capture_output=True).stdout
        assert all(w in said for w in (b"Signature is Valid", b"Total document", b"Test Lab"))


@pytest.mark.parametrize(
    ("password", "days_left", "named"),
    [("other", 9, "password is wrong"), (None, 9, "EEGBENCH_KEY"), ("clé", -1, "valid only")],
)
def test_a_bad_key_changes_nothing(run, tmp_path, monkeypatch, capsys, password, days_left, named):
    before, key = contents(run), key_file(tmp_path / "lab.p12", days_left)
    if password:
        monkeypatch.setenv("EEGBENCH_KEY_PASSWORD", password)
    assert command("approve", run, "--by", "R", "--key", key) == 2
    assert named in capsys.readouterr().err
    assert contents(run) == before


def test_a_key_for_encipherment_alone_does_not_sign(run, tmp_path):
    before, usage = contents(run), x509.KeyUsage(False, False, True, *[False] * 6)
    with pytest.raises(eegbench.InputError, match="does not allow signing"):
        eegbench.approve(run, "R", key=key_file(tmp_path / "k.p12", usage=usage), password="clé")
    assert contents(run) == before


def test_the_advice_after_a_full_disk_leads_to_an_approval(run, mocker, capsys):
    full = mocker.patch.object(RunFolder, "keep", side_effect=OSError(28, "No space left"))
    assert command("approve", run, "--by", "Reviewer 5") == 3
    said = capsys.readouterr().err
    assert "approve again" in said and "eegbench report" not in said
    mocker.stop(full)
    assert command("approve", run, "--by", "Reviewer 5") == 0
    assert "Reviewer 5" in text(run / "certificate.pdf")


def test_only_an_intact_run_with_a_verdict_is_approved(run, tmp_path):
    (run / "results.csv").write_bytes(b"changed")
    assert command("approve", run, "--by", "R") == 3
    with real_lab(tmp_path / "desk") as bench:
        bench.run("monthly")
    assert command("approve", bench.out, "--by", "R") == 2


def test_a_lab_may_require_approval_of_each_evaluation(tmp_path):
    run = certified(tmp_path, keys=f"approval_required = true\n{PATTERN}")
    waiting = results(run)
    assert (waiting["certificate_blocks"], waiting["valid_until"]) == (
        ["It awaits approval."],
        None,
    )
    assert "NOT VALID" in text(run / "certificate.pdf")
    assert eegbench.approve(run, "R").certificate_blocks == ()
    assert results(run)["valid_until"] and results(run)["results"] == waiting["results"]
    shown = text(run / "certificate.pdf")
    assert f"EEG/{YEAR}-0001" in shown and "NOT VALID" not in shown and "Reissue" not in shown
    assert (command("audit", run), eegbench.load(run).certificate_blocks) == (0, ())
    eegbench.reevaluate(run, "Check")
    assert results(run)["valid_until"] is None
    eegbench.approve(run, "R")
    assert numbers(run) == [None, f"EEG/{YEAR}-0001", None, f"EEG/{YEAR}-0002"]


def test_no_number_is_given_twice(tmp_path, untypeset):
    run = certified(tmp_path, keys=PATTERN)
    outcome, (issue,) = eegbench.load(run), issues_of(RunFolder(run))
    shutil.rmtree(tmp_path / "certificate-numbers")
    elsewhere = shutil.copytree(run, tmp_path / "other" / "run", ignore=lambda *_: ["issues.json"])
    folders = [RunFolder(run), RunFolder(elsewhere)]

    def claim(index):
        return claim_number(folders[index % 2], replace(outcome, run_id=str(index)), issue)

    first = claim(0)
    assert first == claim(0) == f"EEG/{YEAR}-0002"
    with ThreadPoolExecutor(8) as pool:
        given = [first, *pool.map(claim, range(1, 24))]
    assert len(set(given) - {f"EEG/{YEAR}-0001"}) == 24


@pytest.mark.parametrize("pattern", ["{year}", "{number", "{number.real}", "{serial}{number}"])
def test_a_bad_pattern_is_refused(pattern):
    with pytest.raises(eegbench.InputError, match="certificate_pattern"):
        check_pattern(pattern, "rack.toml")


def test_runs_are_found_by_serial_customer_and_due_date(run, capsys):
    stored = results(run)
    other = stored | {"valid_until": "2001-05-01", "eut": stored["eut"] | {"customer": "Южная"}}
    for name, content in (("2000/old", json.dumps(other, sort_keys=True)), ("torn", "{")):
        (run.parent / name).mkdir(parents=True)
        (run.parent / name / "results.json").write_text(content, encoding="utf-8")

    def found(*options):
        assert command("runs", run.parent, "--json", *options) == 0
        return {each["folder"]: each for each in json.loads(capsys.readouterr().out)["runs"]}

    every = found()
    assert set(every) == {"run", "2000/old", "torn"}
    assert every["run"]["certificate_number"] == f"{stored['run_id']}-C1"
    assert set(found("--find", "north a-100")) == {"run"}
    assert set(found("--find", "ЮЖН")) == set(found("--due-before", "2001-05-02")) == {"2000/old"}
    assert not found("--due-before", "2001-05-01")
    assert command("runs", run.parent) == 0
    assert "North Clinic" in capsys.readouterr().out
    assert command("runs", run.parent, "--due-before", "soon") == command("runs", run / "x") == 2
