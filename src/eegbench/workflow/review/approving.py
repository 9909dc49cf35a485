"""Records who reviewed the evaluation in force, and signs its PDFs."""

from datetime import datetime

from eegbench.documents.register import Issue
from eegbench.documents.wording import printable
from eegbench.errors import BenchError, InputError
from eegbench.language.text import Text
from eegbench.record.entries import Approval
from eegbench.record.folder import RunFolder
from eegbench.workflow.issue import evaluations, placing
from eegbench.workflow.issue.issuing import DocumentSet, approval_of
from eegbench.workflow.issue.publishing import Publication, deliver, last_language
from eegbench.workflow.issue.signing import SigningKey
from eegbench.workflow.review.audit import audit


def approve(folder: RunFolder, by: str, key: SigningKey | None = None) -> Publication:
    """The documents in force keep their numbers, and gain the reviewer's name.

    A draft that waited for approval becomes an issue. So does the approval of a second reviewer,
    as the first one's documents may have gone out.
    """
    if not (by := " ".join(printable(by).split())):
        raise InputError(Text("Give the reviewer's name."))
    evaluation = _reviewable(folder)
    earlier, language = approval_of(folder, evaluation), last_language(folder)
    again = earlier is not None and earlier.by == by
    now = datetime.now().astimezone().replace(microsecond=0)
    documents = DocumentSet(folder, evaluation, earlier if again else Approval(by=by, at=now))
    if documents.issue is None or (earlier and not again):
        documents.add_issue(language)
    elif not again or (key and _signers(documents.issue) - {key.subject}):
        for each in documents.issue.languages:
            documents.render(each)
    if key:
        documents.sign(lambda pdf: key.sign(pdf, by), key.subject)
    return deliver(folder, documents, language)


def _signers(issue: Issue) -> set[str]:
    return {each.signer for each in (*issue.documents, *issue.translations) if each.signer}


def _reviewable(folder: RunFolder) -> evaluations.Evaluation:
    placing.put_in_place(folder)
    evaluation = evaluations.latest(folder)
    if evaluation and evaluation.outcome.verdict not in ("pass", "fail"):
        raise InputError(Text("The run has no verdict, so there is nothing to approve."))
    mismatches = audit(folder.path, recompute=False).mismatches
    if mismatches or evaluation is None:
        cause = "".join(mismatches[:1])
        raise BenchError(Text("The run does not pass its audit: {cause}", cause=cause))
    return evaluation
