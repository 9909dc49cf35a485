"""A run's page: live while the rack works on it, and then its results and what is left to do."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from starlette.responses import FileResponse, JSONResponse, Response

from eegbench.documents import particulars, tables
from eegbench.documents.chart_review import FORM_WORDS
from eegbench.documents.charts import trace_svg
from eegbench.documents.comparison import as_found_and_as_left
from eegbench.documents.contents import Contents, invalid_because
from eegbench.documents.findings import finding
from eegbench.documents.fonts import require_fonts
from eegbench.documents.ranking import badness
from eegbench.documents.register import Issue, IssuedFile
from eegbench.documents.wording import VERDICTS
from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.planning.wording import describe_remark
from eegbench.readouts.evidence import Evidence
from eegbench.record.folder import RunFolder
from eegbench.running.readings import is_finished, unread
from eegbench.ui.console import uploads
from eegbench.ui.console.grid import grid_view, is_settled
from eegbench.ui.console.page_request import PageRequest
from eegbench.ui.console.words import WORDS
from eegbench.workflow.analyze.importing import Hints, import_files
from eegbench.workflow.issue.evaluations import fresh_outcome
from eegbench.workflow.issue.placing import withdrawn_files
from eegbench.workflow.issue.publishing import Publication, at_stake, in_force, issues_of, publish
from eegbench.workflow.run.awaiting import awaited

MOST_CAUSES = 5  # in a question
MOST_PICTURES = 3  # for one cell
# The report is a file that anyone may have edited, so it gets no share in the console's origin.
_SANDBOX = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(request: PageRequest) -> Response:
    run, archive = request.run, request.station.archive
    job = request.station.job_on(run)
    if job and job.folder and not job.ended.is_set():
        return request.page("run", run=run.name, job=job, programme=job.folder.programme)
    publication = archive.evaluated(run)
    folder, outcome = publication.folder, publication.outcome
    history, steps = folder.history, folder.programme.steps
    undecided = outcome.verdict not in ("pass", "fail")
    unfinished = outcome.finished is None or not all(is_finished(s, history) for s in steps)
    doubtful = {n for row in outcome.results if row.verdict == "undecided" for n in row.steps}
    open_steps = [each.number for each in outcome.missing] or sorted(doubtful)
    documents = archive.documents(run)
    return request.page(
        "results",
        **state_of(folder),
        moved=request.station.moved(folder)[0],
        revoked=history.revoked is not None,
        issues=_issues(folder),
        repair=as_found_and_as_left(Contents(outcome, request.language)),
        programme=folder.programme,
        outcome=outcome,
        statement=particulars.statement(outcome),
        void=invalid_because(outcome) if not undecided else (),
        problems=list(filter(None, (job and job.failure, publication.problem))),
        left_safe=job and history.connections and history.ended and not history.ended.unsafe,
        cut_off=history.connections and not (history.ended or history.began.simulated),
        unfinished=undecided and unfinished,
        rehearsed=history.began.simulated is not None,
        awaited=awaited(publication),
        chart=FORM_WORDS,
        has_windows=any(w.summarised(outcome.eut) for each in steps for w in each.asked),
        scanned=bool(history.charts),
        said=archive.said.get(run, ()),
        issue=issues[-1] if (issues := issues_of(folder)) and not undecided else None,
        unread=undecided and any(unread(each, history) for each in steps),
        worksheets=[each.name for each in documents if each.name.startswith("worksheet")],
        open_steps=open_steps if undecided else [],
        grid=grid_view(outcome, folder.programme, running=False),
        measured=any(each.value is not None for each in outcome.results),
        worst=tables.worst_cases(outcome),
        missing=tables.missing_steps(outcome),
        remarks=[describe_remark(each) for each in outcome.remarks],
        documents=[each.name for each in documents],
    )


def state_of(folder: RunFolder) -> dict[str, Any]:
    """What a page needs in order to say which state of a run it shows."""
    return {
        "run": folder.path.name,
        "seen": str(folder.evaluation),
        "size": folder.journal.path.stat().st_size,
        "stake": at_stake(folder),
    }


def _issues(folder: RunFolder) -> list[tuple[Issue, list[tuple[IssuedFile, str, str]]]]:
    """The latest first. Each PDF comes with its route and name, which are empty if it is gone."""
    places = {sha: ("withdrawn", Path(name).name) for name, sha in withdrawn_files(folder).items()}
    places |= {sha: ("documents", name) for name, sha in folder.history.documents.items()}
    listed = [
        (
            each,
            [(f, *places.get(f.sha256, ("", ""))) for f in (*each.documents, *each.translations)],
        )
        for each in reversed(issues_of(folder))
    ]
    return [(each, files) for each, files in listed if not each.draft or any(f[1] for f in files)]


def cell(request: PageRequest) -> Response:
    run, job = request.run, request.station.job_on(request.run)
    so_far = job.watcher.outcome if job and job.watcher and not job.ended.is_set() else None
    outcome = so_far or request.station.archive.evaluated(run).outcome
    place = (request.field("clause"), request.fields.get("channel") or None)
    found = [each for each in outcome.results if (each.clause, each.channel or None) == place]
    found = [each for each in found if is_settled(each) or not so_far]
    found.sort(key=badness, reverse=True)
    bad = [each for each in found if each.verdict in ("fail", "undecided")]
    pictures = [outcome.picture(each) for each in (bad or found[:1])[:MOST_PICTURES]]
    drawn = {index: trace_svg(each) for index, each in enumerate(pictures) if each}
    html = request.render(
        "parts/cell",
        run=run.name,
        seen=str(outcome.evaluation or 0),
        stake=None if so_far else at_stake(folder := RunFolder(run)),
        moved={} if so_far else request.station.moved(folder)[0],
        place=place,
        findings=[(each.verdict, finding(each), drawn.get(i)) for i, each in enumerate(found)],
        steps=[] if so_far else sorted({number for each in bad or found for number in each.steps}),
    )
    return JSONResponse({"html": html})


def document(request: PageRequest) -> Response:
    path = request.station.archive.document(request.run, request.http.path_params["name"])
    shown = "inline" if path.suffix == ".html" else "attachment"
    headers = {"Content-Security-Policy": _SANDBOX}
    return FileResponse(path, filename=path.name, headers=headers, content_disposition_type=shown)


def withdrawn_document(request: PageRequest) -> Response:
    path = request.station.archive.withdrawn(request.run, request.http.path_params["name"])
    return FileResponse(path, filename=f"withdrawn-{path.name}")


def resume(request: PageRequest, steps: Sequence[int] = ()) -> Response:
    readdress = not request.field("old_addresses")
    request.station.resume(request.run, request.language, steps, readdress=readdress)
    return request.go("runs", request.run.name)


def repeat(request: PageRequest) -> Response:
    steps = request.field("steps").replace(",", " ").split()
    if not steps or not all(each.isdecimal() and len(each) < 9 for each in steps):
        raise InputError(Text("Give the numbers of steps, as in {example}.", example="3, 12"))
    folder = RunFolder(request.run)
    folder.require_evaluation(request.seen)
    if request.seen is not None:
        warn_first(request, folder)
    return resume(request, [int(each) for each in steps])


def take_files(request: PageRequest) -> Response:
    said: list[Text] = []
    hints = replace(uploads.hints_of(request.fields), warn=said.append)
    take_in = partial(uploads.take_in, windows=bool(request.fields.get("windows")))
    done = add_evidence(request, lambda run: take_in(run, request.uploads, hints))
    request.station.archive.said[request.run] = list(dict.fromkeys(said))
    return done


def confirm_rack(request: PageRequest) -> Response:
    return add_evidence(request, lambda run: import_files(run, (), Hints(), rack_checked=True))


def reissue(request: PageRequest) -> Response:
    def change(folder: RunFolder) -> Publication:
        if (reason := request.field("reason") or None) and request.seen is not None:
            warn_first(request, folder)
        return publish(folder, request.language, reason, drafts=True)

    return edit(request, change)


def warn_first(request: PageRequest, folder: RunFolder) -> None:
    """Unless the page itself has said that a valid document is at stake."""
    if warning := at_stake(folder):
        request.confirm(Text.joined([warning, WORDS["go_on"]]))


def add_evidence(request: PageRequest, add: Callable[[RunFolder], Any]) -> Response:
    """`add` returns what `publish` may go on with. A valid document is not withdrawn unasked."""

    def change(folder: RunFolder) -> Publication:
        warning = None if request.field("confirmed") else at_stake(folder)
        if warning and (effect := _effect(folder, add)):
            question = Text.joined([warning, *effect, WORDS["go_on"]])
            request.confirm(question, evaluation=str(folder.evaluation))
        return publish(folder, request.language, opened=add(folder))

    return edit(request, change)


def _effect(folder: RunFolder, add: Callable[[RunFolder], Any]) -> list[Text]:
    """What new evidence would lead to, as tried on a copy. Nothing if the run has it already."""
    known = set(in_force(folder).outcome.remarks)
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copy = RunFolder(Path(shutil.copytree(folder.path, Path(scratch, folder.path.name))))
        opened = add(copy)
        if copy.evidence_sha256 == folder.evidence_sha256:
            return []
        outcome = fresh_outcome(copy, Evidence(copy, opened))
    verdict = Text(
        "The new verdict would be: {verdict}. {cause}",
        verdict=VERDICTS[outcome.verdict],
        cause=outcome.reason,
    )
    remarks = [each.text for each in outcome.remarks if each not in known]
    causes = dict.fromkeys(each.reason for each in outcome.missing)
    return [verdict, *[*remarks, *causes][:MOST_CAUSES]]


def edit(request: PageRequest, change: Callable[[RunFolder], Publication]) -> Response:
    if request.language != "en":
        require_fonts(request.language)

    def of_what_was_seen(folder: RunFolder) -> Publication:
        folder.require_evaluation(request.seen)
        return change(folder)

    request.station.archive.edit(request.run, of_what_was_seen)
    if job := request.station.job_on(request.run):
        job.failure = None
    return request.go("runs", request.run.name)
