"""Writes the documents of a made-up outcome, which has no run folder."""

from datetime import datetime

from eegbench.documents.lims import RESULTS, lims_files
from eegbench.documents.register import Issue
from eegbench.workflow.issue.publishing import issue_files


def write_documents(outcome, folder, language="en", **of_the_issue):
    issue = Issue(
        serial=1,
        draft=outcome.verdict not in ("pass", "fail"),
        issued=datetime.now().astimezone(),
        language=language,
        verdict=outcome.verdict,
        results_sha256="",
        **of_the_issue,
    )
    files = lims_files(outcome)
    files |= issue_files(
        outcome, language, issue, (), files[RESULTS], next(folder.glob("inputs/logo.*"), None)
    )
    for path in folder.glob("*.pdf"):
        path.unlink()
    for name, data in files.items():
        (folder / name).write_bytes(data)
