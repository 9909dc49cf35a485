"""A run's page: live while the rack works on it, and then its results and what is left to do."""

from collections.abc import Callable

from starlette.responses import FileResponse, JSONResponse, Response

from eegbench.console import uploads
from eegbench.console.grid import grid_view, is_settled
from eegbench.console.visit import Visit
from eegbench.documents import particulars, tables
from eegbench.documents.charts import trace_svg
from eegbench.documents.dossier import invalid_because
from eegbench.documents.findings import finding
from eegbench.documents.fonts import require_fonts
from eegbench.documents.ranking import badness
from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.planning.wording import describe_remark
from eegbench.record.folder import RunFolder
from eegbench.running.importing import Hints, import_files
from eegbench.running.publishing import Publication, publish
from eegbench.running.readings import is_finished, unread

MOST_PICTURES = 3  # for one cell
# The report is a file that anyone may have edited, so it gets no share in the console's origin.
_SANDBOX = "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(visit: Visit) -> Response:
    run, archive = visit.run, visit.station.archive
    job = visit.station.job_on(run)
    if job and job.folder and not job.ended.is_set():
        return visit.page("run", run=run.name, job=job, programme=job.folder.programme)
    publication = archive.evaluated(run)
    folder, outcome = publication.folder, publication.outcome
    history, steps = folder.history, folder.programme.steps
    undecided = outcome.verdict not in ("pass", "fail")
    unfinished = outcome.finished is None or not all(is_finished(s, history) for s in steps)
    exported = outcome.eut.readout == "export" and any(each.sampled for each in steps)
    doubtful = {n for row in outcome.results if row.verdict == "undecided" for n in row.steps}
    open_steps = [each.number for each in outcome.missing] or sorted(doubtful)
    documents = archive.documents(run)
    return visit.page(
        "results",
        run=run.name,
        programme=folder.programme,
        outcome=outcome,
        statement=particulars.statement(outcome),
        void=invalid_because(outcome) if not undecided else (),
        problems=list(filter(None, (job and job.failure, publication.problem))),
        left_safe=job and history.connections and history.ended and not history.ended.unsafe,
        cut_off=history.connections and not (history.ended or outcome.simulated),
        unfinished=undecided and unfinished,
        awaits_export=undecided and exported and not history.recordings,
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


def cell(visit: Visit) -> Response:
    run, job = visit.run, visit.station.job_on(visit.run)
    so_far = job.watcher.outcome if job and job.watcher and not job.ended.is_set() else None
    outcome = so_far or visit.station.archive.evaluated(run).outcome
    place = (visit.field("clause"), visit.fields.get("channel") or None)
    found = [each for each in outcome.results if (each.clause, each.channel or None) == place]
    found = [each for each in found if is_settled(each) or not so_far]
    found.sort(key=badness, reverse=True)
    bad = [each for each in found if each.verdict in ("fail", "undecided")]
    pictures = [outcome.picture(each) for each in (bad or found[:1])[:MOST_PICTURES]]
    drawn = {index: trace_svg(each) for index, each in enumerate(pictures) if each}
    html = visit.render(
        "parts/cell",
        run=run.name,
        place=place,
        findings=[(each.verdict, finding(each), drawn.get(i)) for i, each in enumerate(found)],
        steps=[] if so_far else sorted({number for each in bad or found for number in each.steps}),
    )
    return JSONResponse({"html": html})


def document(visit: Visit) -> Response:
    path = visit.station.archive.document(visit.run, visit.request.path_params["name"])
    shown = "inline" if path.suffix == ".html" else "attachment"
    headers = {"Content-Security-Policy": _SANDBOX}
    return FileResponse(path, filename=path.name, headers=headers, content_disposition_type=shown)


def resume(visit: Visit) -> Response:
    return visit.go("runs", visit.station.resume(visit.run, visit.language).name)


def repeat(visit: Visit) -> Response:
    steps = visit.field("steps").replace(",", " ").split()
    if not steps or not all(each.isdecimal() and len(each) < 9 for each in steps):
        raise InputError(Text("Give the numbers of steps, as in {example}.", example="3, 12"))
    run = visit.station.resume(visit.run, visit.language, [int(each) for each in steps])
    return visit.go("runs", run.name)


def take_files(visit: Visit) -> Response:
    hints = uploads.hints_of(visit.fields)
    return _edit(visit, lambda run: uploads.analyse(run, visit.uploads, hints, visit.language))


def vouch(visit: Visit) -> Response:
    def change(folder: RunFolder) -> Publication:
        import_files(folder, (), Hints(), rack_checked=True)
        return publish(folder, visit.language)

    return _edit(visit, change)


def reissue(visit: Visit) -> Response:
    reason = visit.field("reason") or None
    return _edit(visit, lambda folder: publish(folder, visit.language, reason, drafts=True))


def _edit(visit: Visit, change: Callable[[RunFolder], Publication]) -> Response:
    if visit.language != "en":
        require_fonts(visit.language)
    visit.station.archive.edit(visit.run, change)
    if job := visit.station.job_on(visit.run):
        job.failure = None
    return visit.go("runs", visit.run.name)
