import json
from pathlib import Path

import pytest

from eegbench.documents.register import altered_documents, read_register
from eegbench.documents.writing import DocumentsIncomplete, write_documents
from eegbench.errors import BenchError
from tests.documents.outcomes import failing, outcome
from tests.documents.reading import pages, text

RUN = "20260321-0930-7F3A"
LIMS = ["junit.xml", "results.csv", "results.json"]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def verdict(folder):
    return json.loads((folder / "results.json").read_bytes())["verdict"]


def hold_open(mocker, name):
    """As Windows treats a file that a viewer has open."""
    replace = Path.replace

    def guarded(source, target):
        if name in (source.name, Path(target).name):
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    mocker.patch.object(Path, "replace", guarded)


def test_without_pdf_only_lims_files(tmp_path):
    written = write_documents(outcome(), tmp_path, pdf=False)
    assert written[0].name == "results.json"
    assert sorted(path.name for path in written) == names(tmp_path) == LIMS


def test_reissue_cites_the_last_issue_and_the_original(tmp_path):
    write_documents(outcome(), tmp_path)
    original = (tmp_path / "certificate.pdf").read_bytes()
    assert "Reissue" not in text(tmp_path / "certificate.pdf")
    write_documents(outcome(), tmp_path, "fr")
    write_documents(outcome(), tmp_path, reissue_reason="Lost in the post")
    first = pages(tmp_path / "certificate.pdf")[0]
    for wanted in (
        f"No. {RUN}-C3",
        f"withdraws {RUN}-R2, {RUN}-C2",
        f"original was {RUN}-R1, {RUN}-C1",
        "results are unchanged",
        "Reason: Lost in the post",
    ):
        assert wanted in first
    assert (tmp_path / "superseded" / f"{RUN}-C1.pdf").read_bytes() == original
    assert len(names(tmp_path / "superseded")) == 4


def test_first_certificate_after_a_draft_is_no_reissue(tmp_path):
    write_documents(outcome(verdict="incomplete"), tmp_path)
    assert f"{RUN}-D1" in text(tmp_path / "report.pdf")
    write_documents(outcome(), tmp_path)
    shown = text(tmp_path / "certificate.pdf")
    assert f"{RUN}-C1" in shown and "Reissue" not in shown
    assert "superseded" not in names(tmp_path)


def test_failure_withdraws_the_certificate(tmp_path):
    write_documents(outcome(), tmp_path)
    write_documents(failing(), tmp_path)
    assert "certificate.pdf" not in names(tmp_path)
    shown = text(tmp_path / "notice.pdf")
    assert f"withdraws {RUN}-R1, {RUN}-C1" in shown and "results have changed" in shown


def test_outdated_documents_go_even_when_no_new_ones_are_made(tmp_path):
    write_documents(outcome(), tmp_path)
    before = names(tmp_path)
    write_documents(outcome(), tmp_path, pdf=False)
    assert names(tmp_path) == before
    write_documents(outcome(verdict="error"), tmp_path, pdf=False)
    assert names(tmp_path) == ["issues.json", *LIMS, "superseded"]


def test_failed_reissue_leaves_the_issue_in_force(tmp_path, mocker):
    write_documents(outcome(), tmp_path)
    mocker.patch("eegbench.documents.pdf.pdf_bytes", side_effect=BenchError("no"))
    with pytest.raises(DocumentsIncomplete):
        write_documents(outcome(), tmp_path)
    assert "certificate.pdf" in names(tmp_path)
    assert (len(read_register(tmp_path)), altered_documents(tmp_path)) == (1, [])


def test_certificate_open_in_a_viewer_is_reported_and_withdrawn_later(tmp_path, mocker):
    write_documents(outcome(), tmp_path)
    hold_open(mocker, "certificate.pdf")
    with pytest.raises(DocumentsIncomplete, match=r"certificate\.pdf.*close it.*\n.*no longer"):
        write_documents(failing(), tmp_path)
    assert verdict(tmp_path) == "fail"
    mocker.stopall()
    write_documents(failing(), tmp_path)
    assert "certificate.pdf" not in names(tmp_path)
    assert f"{RUN}-N2" in text(tmp_path / "notice.pdf")


def test_csv_open_in_a_spreadsheet_stops_nothing_else(tmp_path, mocker):
    hold_open(mocker, "results.csv")
    with pytest.raises(DocumentsIncomplete, match=r"results\.csv"):
        write_documents(outcome(), tmp_path)
    assert names(tmp_path) == [
        *("certificate.pdf", "issues.json", "junit.xml", "report.html", "report.pdf"),
        "results.json",
    ]


def test_unwritable_results_are_an_error_and_still_withdraw(tmp_path, mocker):
    write_documents(outcome(), tmp_path)
    hold_open(mocker, "results.json")
    with pytest.raises(BenchError, match=r"results\.json") as raised:
        write_documents(failing(), tmp_path)
    assert raised.value.exit_code == 3
    assert "certificate.pdf" not in names(tmp_path)


def test_damaged_register_issues_nothing(tmp_path):
    write_documents(outcome(), tmp_path)
    (tmp_path / "issues.json").write_bytes(b"{")
    with pytest.raises(DocumentsIncomplete, match="register of issues is damaged"):
        write_documents(failing(), tmp_path)
    assert verdict(tmp_path) == "fail"
    assert not list(tmp_path.glob("*.pdf"))


def test_changed_pdf_is_noticed_and_kept(tmp_path):
    write_documents(outcome(), tmp_path)
    signed = (tmp_path / "certificate.pdf").read_bytes() + b"signature"
    (tmp_path / "certificate.pdf").write_bytes(signed)
    assert altered_documents(tmp_path) == ["certificate.pdf"]
    write_documents(outcome(), tmp_path)
    assert signed in [path.read_bytes() for path in (tmp_path / "superseded").iterdir()]
