"""Brings a run's evaluation and documents up to date. What is up to date is left as it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from eegbench.documents.register import REGISTER
from eegbench.documents.wording import printable
from eegbench.errors import BenchError, InputError
from eegbench.evaluation.model import Outcome
from eegbench.language.text import Language, Text
from eegbench.readouts.samples.locating.exports import Export
from eegbench.record.folder import RunFolder
from eegbench.workflow.analyze.charts import reread_charts
from eegbench.workflow.analyze.worksheets import write_worksheet
from eegbench.workflow.issue import evaluations, placing
from eegbench.workflow.issue.issuing import DocumentSet, approval_of, as_approved, issues_of


@dataclass(frozen=True)
class Publication:
    folder: RunFolder  # read by the programme of the outcome
    outcome: Outcome
    paths: tuple[Path, ...]
    worksheet: Path | None = None  # of the readings that are still to be typed
    problem: Text | None = None  # with a document; results.json is written all the same
    results: bytes = b""  # results.json; empty while the evidence is still to be published


def in_force(folder: RunFolder) -> Publication:
    """The stored evaluation. Only a run with later evidence is evaluated. Writes nothing."""
    stored = evaluations.latest(folder)
    if stored is None or not evaluations.is_current(stored, folder):
        return Publication(folder, evaluations.fresh_outcome(folder), ())
    stored = as_approved(stored) if approval_of(folder, stored) else stored
    view = folder.under(stored.programme)
    return Publication(view, stored.outcome, _paths(folder), results=stored.results)


def publish(
    folder: RunFolder,
    language: Language | None = "en",
    reissue_reason: str | None = None,
    *,
    documents: bool = True,
    drafts: bool = False,
    opened: Sequence[Export] = (),
    reevaluation_reason: str | None = None,
) -> Publication:
    """With no `language`, that of the last issue.

    `drafts` is for one who asks for the documents. Then even a run that has measured nothing gets
    them, another language is added as a translation, and a lost PDF is issued again.
    """
    following = DocumentSet(folder, evaluations.up_to_date(folder, opened, reevaluation_reason))
    language = language or last_language(folder)
    problems: list[Text | str] = []
    try:
        if following.issue is None:
            if documents and (drafts or _has_findings(following.outcome)):
                following.add_issue(language, reissue_reason)
        elif reissue_reason:
            following.add_issue(language, reissue_reason)
        following.restore(pdfs=drafts)
        if drafts and following.issue and language not in following.issue.languages:
            following.render(language)
    except BenchError as error:
        problems.append(error.words)
    return deliver(folder, following, language, problems, opened)


def _has_findings(outcome: Outcome) -> bool:
    measured = any(each.value is not None for each in outcome.results)
    return outcome.verdict in ("pass", "fail") or (measured and outcome.finished is not None)


def deliver(
    folder: RunFolder,
    documents: DocumentSet,
    language: Language,
    problems: Sequence[Text | str] = (),
    opened: Sequence[Export] = (),
) -> Publication:
    documents.commit()
    problems = [*problems, *placing.put_in_place(folder)]
    evaluation, worksheet = documents.evaluation, None
    view = folder.under(evaluation.programme)
    if folder.history.evaluations or evaluation.outcome.verdict not in ("pass", "fail"):
        try:
            worksheet = write_worksheet(view, language, opened)
        except OSError as error:
            problems.append(f"{error.filename}: {error.strerror}.")
    problem = placing.with_remedy(problems) if problems else None
    paths = _paths(folder)
    return Publication(view, evaluation.outcome, paths, worksheet, problem, evaluation.results)


def reevaluate(folder: RunFolder, reason: str, language: Language | None = None) -> Publication:
    """Adds an evaluation of the stored evidence by the installed release."""
    reason = stated_reason(reason)
    reread_charts(folder)
    return publish(folder, language, reason, reevaluation_reason=reason)


def stated_reason(given: str) -> str:
    if not (reason := " ".join(printable(given).split())):
        raise InputError(Text("Give the reason. It is kept with the run, and shown in its report."))
    return reason


def last_language(folder: RunFolder) -> Language:
    issues = issues_of(folder)
    return issues[-1].language if issues else "en"


def _paths(folder: RunFolder) -> tuple[Path, ...]:
    names = (name for name in folder.history.documents if name != REGISTER)
    return tuple(folder.path / name for name in names if placing.is_in_place(folder, name))
