"""Brings a run's evaluation and documents up to date. What is up to date is left as it is.

The next set of documents is assembled first. Nothing changes until it is committed.
"""

import json
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import cast

from eegbench.documents.blocks import Purpose
from eegbench.documents.contents import UNAPPROVED, Contents, invalid_because
from eegbench.documents.lims import (
    LIMS_FILES,
    RESULTS,
    document_bytes,
    lims_files,
    results_document,
)
from eegbench.documents.register import (
    REGISTER,
    Issue,
    IssuedFile,
    letter_of,
    read_register,
    register_bytes,
)
from eegbench.documents.wording import printable
from eegbench.errors import BenchError, InputError
from eegbench.evaluation.model import Outcome
from eegbench.language.text import Language, Text
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.samples.source import SampleSource
from eegbench.record.entries import Approval, Published
from eegbench.record.folder import RunFolder, digest
from eegbench.workflow.analyze.charts import reread_charts
from eegbench.workflow.analyze.typed_values import write_worksheet
from eegbench.workflow.issue import evaluations, placing
from eegbench.workflow.issue.evaluations import Evaluation, adopt
from eegbench.workflow.issue.numbering import claim_number

HTML, SHEET = "report.html", "datasheet.html"
BY_APPROVAL = ("certificate_blocks", "valid_until")  # all that approval changes in results.json


def issues_of(folder: RunFolder) -> list[Issue]:
    """The journal has them. A run of the first release has only its issues.json."""
    published = folder.history.published
    if published and published.issues is not None:
        return [Issue.model_validate(each) for each in published.issues]
    if REGISTER in folder.history.documents:
        folder.verify({REGISTER: folder.history.documents[REGISTER]})
    return read_register(folder.path)


def approval_of(folder: RunFolder, evaluation: Evaluation) -> Approval | None:
    published = folder.history.published
    return published.approval if published and published.evaluation == evaluation.number else None


def as_approved(evaluation: Evaluation) -> Evaluation:
    """Without the block that waited for the approval."""
    blocks = evaluation.outcome.certificate_blocks
    if UNAPPROVED not in blocks:
        return evaluation
    left = tuple(each for each in blocks if each != UNAPPROVED)
    outcome = replace(evaluation.outcome, certificate_blocks=left)
    lifted = results_document(outcome)
    results = json.loads(evaluation.results) | {key: lifted[key] for key in BY_APPROVAL}
    return replace(evaluation, outcome=outcome, results=document_bytes(results))


class DocumentSet:
    """Begins as the documents in force, less those that are not of `evaluation`."""

    def __init__(
        self, folder: RunFolder, evaluation: Evaluation, approval: Approval | None = None
    ) -> None:
        self._folder, self._stored = folder, evaluation
        self.approval = approval or approval_of(folder, evaluation)
        self.evaluation = as_approved(evaluation) if self.approval else evaluation
        self.issues = issues_of(folder)
        self.documents = dict(folder.history.documents)
        self.files: dict[str, bytes] = {}  # the new ones
        self._superseded: dict[str, str] = {}
        if self.documents.get(RESULTS) != digest(self.evaluation.results):
            self._withdraw()
            self._add(lims_files(self.outcome, self.evaluation.results))

    @property
    def outcome(self) -> Outcome:
        return self.evaluation.outcome

    @property
    def issue(self) -> Issue | None:
        """The one in force."""
        issued = self.issues and any(f.file in self.documents for f in self.issues[-1].documents)
        return self.issues[-1] if issued else None

    def restore(self, *, pdfs: bool) -> None:
        """Replace what is missing or was changed. A lost PDF makes a new issue."""
        if lost := self._lost() & set(LIMS_FILES):
            every = lims_files(self.outcome, self.evaluation.results)
            self._add({name: every[name] for name in every if name in lost})
        if REGISTER in self._lost():
            self._add({REGISTER: register_bytes(self.issues)})
        if not (pdfs and (issue := self.issue) and (lost := self._lost())):
            return
        if any(each.file in lost for each in issue.documents):
            self.add_issue(issue.language)
            return
        for language in issue.languages:
            pages = lost & {issue.file_name(each, language) for each in (HTML, SHEET)}
            if any(f".{language}.pdf" in name for name in lost):
                self.render(language)
            elif pages:
                rendered = self._rendered(issue, self.issues[:-1], language)
                self._add({page: rendered[page] for page in sorted(pages)})

    def add_issue(self, language: Language, reason: str | None = None) -> None:
        """It replaces the one in force. If it cannot be typeset, that one stays."""
        outcome = self.outcome
        draft = outcome.verdict not in ("pass", "fail") or UNAPPROVED in outcome.certificate_blocks
        issue = Issue(
            serial=1 + max((each.serial for each in self.issues if each.draft == draft), default=0),
            draft=draft,
            issued=datetime.now().astimezone().replace(microsecond=0),
            language=language,
            verdict=outcome.verdict,
            results_sha256=digest(self.evaluation.results),
            reason=printable(reason) if reason else None,
            evaluation=self.evaluation.number,
        )
        self._mark_approved(issue)
        if outcome.verdict == "pass" and not invalid_because(outcome):
            issue.certificate_number = claim_number(self._folder, outcome, issue)
        files = self._rendered(issue, self.issues, language)
        self._withdraw()
        self.issues.append(issue)
        self._register(files)

    def render(self, language: Language) -> None:
        """The issue in force, under its own numbers: in a further language, or once approved."""
        issue = self.issues[-1]
        self._mark_approved(issue)
        self._register(self._rendered(issue, self.issues[:-1], language))

    def sign(self, signed: Callable[[bytes], bytes], signer: str) -> None:
        """The PDFs of the issue in force, but for those that are signed already."""
        issue, files = self.issues[-1], {}
        for each in (*issue.documents, *issue.translations):
            if each.signer is None:
                pdf = self.files.get(each.file) or self._folder.read(each.file, self.documents)
                files[each.file] = signed(pdf)
        if files:
            self._register(files, signer)

    def _register(self, files: dict[str, bytes], signer: str | None = None) -> None:
        """Enter files in the issue in force. A PDF that one of them replaces is kept."""
        issue, run_id = self.issues[-1], self.outcome.run_id
        for name in (each for each in files if each.endswith(".pdf")):
            listed = issue.translations if name.count(".") > 1 else issue.documents
            for replaced in [each for each in listed if each.file == name]:
                listed.remove(replaced)
                self._supersede(issue, replaced, f"-{replaced.sha256[:8]}")
            number = issue.number(run_id, cast(Purpose, name.partition(".")[0]))
            sha256 = digest(files[name])
            listed.append(IssuedFile(file=name, number=number, sha256=sha256, signer=signer))
        self._add(files | {REGISTER: register_bytes(self.issues)})

    def commit(self, remedy: Text) -> None:
        if not self.files:
            return
        adopt(self._folder, self._stored)
        entry = Published(
            documents=self.documents,
            evaluation=self.evaluation.number,
            issues=tuple(each.model_dump(mode="json") for each in self.issues),
            superseded=self._superseded,
            approval=self.approval,
        )
        placing.commit(self._folder, entry, self.files, remedy)

    def _lost(self) -> set[str]:
        kept = {name: sha for name, sha in self.documents.items() if name not in self.files}
        return {n for n, sha256 in kept.items() if not placing.is_at_hand(self._folder, sha256, n)}

    def _add(self, files: dict[str, bytes]) -> None:
        self.files |= files
        self.documents |= {name: digest(data) for name, data in files.items()}

    def _mark_approved(self, issue: Issue) -> None:
        if self.approval:
            issue.approved_by, issue.approved = self.approval.by, self.approval.at

    def _rendered(self, issue: Issue, before: list[Issue], language: Language) -> dict[str, bytes]:
        earlier, logo = (
            [each for each in before if not each.draft],
            _logo(self._folder, self.outcome),
        )
        files = issue_files(self.outcome, language, issue, earlier, self.evaluation.results, logo)
        return {issue.file_name(name, language): data for name, data in files.items()}

    def _withdraw(self) -> None:
        if issue := self.issue:
            for each in (*issue.documents, *issue.translations):
                self._supersede(issue, each)
        plain = (*LIMS_FILES, REGISTER)
        self.documents = {name: sha for name, sha in self.documents.items() if name in plain}
        self.files = {name: data for name, data in self.files.items() if name in plain}

    def _supersede(self, issue: Issue, pdf: IssuedFile, suffix: str = "") -> None:
        if issue.draft or not placing.is_at_hand(self._folder, pdf.sha256, pdf.file):
            return
        stem = Path(f"{self.outcome.run_id}-{letter_of(pdf.file)}{issue.serial}").name
        name = f"{placing.SUPERSEDED}/{stem}{suffix}.{pdf.file.partition('.')[2]}"
        self._superseded[name] = pdf.sha256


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
    opened: SampleSource | None = None,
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
    return deliver(folder, following, language, problems)


def _has_findings(outcome: Outcome) -> bool:
    measured = any(each.value is not None for each in outcome.results)
    return outcome.verdict in ("pass", "fail") or (measured and outcome.finished is not None)


def deliver(
    folder: RunFolder,
    documents: DocumentSet,
    language: Language,
    problems: Sequence[Text | str] = (),
    if_nothing_is_written: Text = placing.REPORT_AGAIN,
) -> Publication:
    documents.commit(if_nothing_is_written)
    problems = [*problems, *placing.put_in_place(folder)]
    evaluation, worksheet = documents.evaluation, None
    view = folder.under(evaluation.programme)
    if evaluation.evidence or evaluation.outcome.verdict not in ("pass", "fail"):
        try:
            evidence = evaluation.evidence or Evidence(view)
            worksheet = write_worksheet(view, evidence, evaluation.outcome.results, language)
        except OSError as error:
            problems.append(f"{error.filename}: {error.strerror}.")
    problem = placing.with_remedy(problems) if problems else None
    paths = _paths(folder)
    return Publication(view, evaluation.outcome, paths, worksheet, problem, evaluation.results)


def reevaluate(
    folder: RunFolder, reason: str, language: Language | None = None, seen: int | None = None
) -> Publication:
    """Adds an evaluation of the stored evidence by the installed release."""
    folder.require_evaluation(seen)
    reason = stated_reason(reason)
    reread_charts(folder)
    return publish(folder, language, reason, reevaluation_reason=reason)


def at_stake(folder: RunFolder) -> Text | None:
    """What to say before anything that may withdraw a valid certificate or notice."""
    issues, documents = issues_of(folder), folder.history.documents
    issued = issues[-1].documents if issues and not issues[-1].draft else []
    numbers = [each.number for each in issued if each.file in documents.keys() - {"report.pdf"}]
    with suppress(OSError, ValueError, LookupError, TypeError):  # `audit` reports a damaged file
        if json.loads((folder.path / RESULTS).read_bytes())["certificate_blocks"]:
            return None
    if not numbers:
        return None
    return Text(
        "Document No. {name} is valid now. A change to the run withdraws it.", name=numbers[0]
    )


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


def issue_files(
    outcome: Outcome,
    language: Language,
    issue: Issue,
    earlier: Sequence[Issue],
    results: bytes,
    logo: Path | None,
) -> dict[str, bytes]:
    """The web pages and the PDFs. `earlier` are the issues before this one, drafts aside."""
    from eegbench.documents.fonts import require_fonts
    from eegbench.documents.forms import forms_for
    from eegbench.documents.pdf import pdf_bytes

    require_fonts(language)
    contents = Contents(outcome, language, issue, tuple(earlier))
    forms = forms_for(contents)
    # Python goes on while a PDF is typeset. The PDFs take turns, as typst uses all cores itself.
    with ThreadPoolExecutor(1) as meanwhile:
        pdfs = {
            f"{f.purpose}.pdf": meanwhile.submit(pdf_bytes, f, contents, results, logo)
            for f in forms
        }
        from eegbench.documents.html_report import html_bytes, page_bytes

        page = html_bytes(outcome, language, logo)
        sheet = {SHEET: page_bytes(forms[-1], contents, logo)} if "datasheet.pdf" in pdfs else {}
    return {HTML: page, **{name: each.result() for name, each in pdfs.items()}, **sheet}


def _logo(folder: RunFolder, outcome: Outcome) -> Path | None:
    named = outcome.rack.lab.logo
    stored = named and folder.history.inputs.get(f"logo{Path(named).suffix.lower()}")
    return folder.path / stored if stored else None
