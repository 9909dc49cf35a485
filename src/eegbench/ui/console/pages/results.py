"""A run's page: live while the rack works on it, and then its results and what is left to do."""

from collections.abc import Callable
from dataclasses import replace

from starlette.responses import FileResponse, JSONResponse, Response

from eegbench.documents import particulars, tables
from eegbench.documents.chart_review import FORM_WORDS
from eegbench.documents.charts import trace_svg
from eegbench.documents.contents import invalid_because
from eegbench.documents.findings import finding
from eegbench.documents.fonts import require_fonts
from eegbench.documents.ranking import badness
from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.planning.wording import describe_remark
from eegbench.record.folder import RunFolder
from eegbench.running.readings import is_finished, unread
from eegbench.ui.console import uploads
from eegbench.ui.console.grid import grid_view, is_settled
from eegbench.ui.console.page_request import PageRequest
from eegbench.workflow.analyze.importing import Hints, import_files
from eegbench.workflow.issue.publishing import Publication, issues_of, publish
from eegbench.workflow.run.awaiting import awaited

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
        run=run.name,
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


def resume(request: PageRequest) -> Response:
    return request.go("runs", request.station.resume(request.run, request.language).name)


def repeat(request: PageRequest) -> Response:
    steps = request.field("steps").replace(",", " ").split()
    if not steps or not all(each.isdecimal() and len(each) < 9 for each in steps):
        raise InputError(Text("Give the numbers of steps, as in {example}.", example="3, 12"))
    run = request.station.resume(request.run, request.language, [int(each) for each in steps])
    return request.go("runs", run.name)


def take_files(request: PageRequest) -> Response:
    said: list[Text] = []
    hints = replace(uploads.hints_of(request.fields), warn=said.append)
    done = edit(request, lambda run: uploads.analyse(run, request.uploads, hints, request.language))
    request.station.archive.said[request.run] = said
    return done


def confirm_rack(request: PageRequest) -> Response:
    def change(folder: RunFolder) -> Publication:
        import_files(folder, (), Hints(), rack_checked=True)
        return publish(folder, request.language)

    return edit(request, change)


def reissue(request: PageRequest) -> Response:
    reason = request.field("reason") or None
    return edit(request, lambda folder: publish(folder, request.language, reason, drafts=True))


def edit(request: PageRequest, change: Callable[[RunFolder], Publication]) -> Response:
    if request.language != "en":
        require_fonts(request.language)
    request.station.archive.edit(request.run, change)
    if job := request.station.job_on(request.run):
        job.failure = None
    return request.go("runs", request.run.name)
