"""The parts of a page that change while the rack works, and the operator's replies."""

import hashlib
from collections.abc import Callable, Iterator
from functools import partial

from starlette.responses import JSONResponse, Response

from eegbench.console.grid import grid_view
from eegbench.console.station import Job
from eegbench.console.traces import stacked_svg
from eegbench.console.visit import Visit
from eegbench.console.watcher import Streamed
from eegbench.console.wiring import wiring_svg
from eegbench.console.words import WORDS
from eegbench.errors import InputError
from eegbench.language.figures import duration
from eegbench.language.text import Text
from eegbench.rack.drive import declared, hand_wired
from eegbench.record.folder import RunFolder
from eegbench.results.model import Outcome
from eegbench.running.prompts import ReadingWanted, Wiring

MOST_NOTICES = 100

# A part's name, what it depends on, and how to draw it.
Part = tuple[str, object, Callable[[], str]]


def parts(visit: Visit) -> Response:
    """The page names its parts with the versions that it has, and gets those that are newer."""
    job, have = visit.station.active, visit.fields
    every = list(_station_parts(visit))
    if job and job.folder and job.id == visit.field("job"):
        every += _run_parts(visit, job, job.folder)
    newer = {}
    for name, state, draw in every:
        version = hashlib.sha256(repr(state).encode()).hexdigest()[:16]
        if have.get(name, version) != version:
            newer[name] = {"version": version, "html": draw()}
    running = {"job": job.id, "run": job.folder.path.name} if job and job.folder else {}
    return JSONResponse({"parts": newer, **running})


def reply(visit: Visit) -> Response:
    job = visit.station.active
    if job is None:
        raise InputError(Text("That prompt has been answered already."))
    job.desk.reply(visit.field("question"), visit.every("cell"), visit.field("choice") or None)
    return JSONResponse({})


def stop(visit: Visit) -> Response:
    visit.station.stop()
    return JSONResponse({})


def leave(visit: Visit) -> Response:
    job = visit.station.active
    if not (job and job.folder and job.folder.history.began.simulated):
        raise InputError("Only a simulated run can finish alone.")
    job.desk.leave()
    return JSONResponse({})


def _station_parts(visit: Visit) -> Iterator[Part]:
    station = visit.station
    last, job, dangers = station.job, station.active, station.dangers
    stopping = bool(job and job.desk.stopping.is_set())
    run = job.folder.path.name if job and job.folder else None
    control = partial(visit.render, "parts/control", job=job, run=run, stopping=stopping)
    yield "control", (job and job.id, run, stopping), control
    yield _part(visit, "dangers", "dangers", dangers=dangers)
    checked = last if last and last.is_check and not job else None
    check = partial(visit.render, "parts/check", job=job, checked=checked)
    yield "check", (job and job.id, checked and checked.id), check


def _prompt(visit: Visit, job: Job, folder: RunFolder) -> Part:
    desk = job.desk
    if question := desk.question:
        subject = question.prompt.subject
        wanted = subject if isinstance(subject, ReadingWanted) else None
        ask = partial(visit.render, "parts/question", question=question, wanted=wanted)
        return "prompt", question.id, ask
    progress, mark = desk.progress, None
    if folder.history.ended not in (None, job.ended_before):
        headline, progress = WORDS["finishing"], None
    elif desk.stopping.is_set():
        headline, progress = WORDS["stopping"], None
    elif progress:
        headline = Text("Step {step} of {steps}", step=progress.step, steps=progress.steps)
        if folder.bundle.eut.on_paper and progress.phase != "settling":
            mark = Text("Mark the chart with {step}.", step=progress.step)
    else:
        headline = WORDS["preparing"]
    return _part(visit, "prompt", "waiting", headline=headline, progress=progress, mark=mark)


def _progress(visit: Visit, job: Job, folder: RunFolder) -> Part:
    seconds, plan = job.desk.seconds_left, job.watcher and job.watcher.plan
    done, steps = len(folder.history.attempts), len(folder.programme.steps)
    if seconds is None and plan:
        seconds = plan.bench_seconds
    left = Text("{time} left on the rack", time=duration(seconds)) if seconds else None
    count = Text("{done} of {steps} steps recorded", done=done, steps=steps)
    return _part(visit, "progress", "progress", done=done, steps=steps, count=count, left=left)


def _wiring(visit: Visit, job: Job, folder: RunFolder) -> Part:
    """What is to be wired now, or else that of the current step, or else that of the first."""
    question, progress, rack = job.desk.question, job.desk.progress, folder.bundle.rack
    plan = job.watcher and job.watcher.plan
    step, routes = None, tuple[str, ...]()
    if question and isinstance(question.prompt.subject, Wiring):
        routes = question.prompt.subject.routes
    elif progress:
        step, routes = progress.step, progress.routes
    elif plan and plan.records:
        step, routes = plan.records[0].numbered.number, plan.records[0].drive.routes

    def draw() -> str:
        return visit.render(
            "parts/wiring",
            title=Text("Wiring of step {step}", step=step) if step else WORDS["wiring"],
            svg=wiring_svg(routes, hand_wired(routes, rack), rack, visit.language),
            lines=[declared(name, rack)[1].wiring for name in routes],
        )

    return "wiring", (step, routes), draw


def _run_parts(visit: Visit, job: Job, folder: RunFolder) -> Iterator[Part]:
    yield from (each(visit, job, folder) for each in (_prompt, _progress, _wiring))
    offer = folder.history.began.simulated is not None and not job.desk.unattended.is_set()
    yield _part(visit, "alone", "alone", offer=offer)
    yield _part(visit, "notices", "notices", notices=job.desk.notices[-MOST_NOTICES:])
    if job.watcher and (outcome := job.watcher.outcome):
        yield "grid", outcome.journal_sha256, partial(_grid, visit, folder, outcome)
    if job.watcher and (streamed := job.watcher.streamed):
        yield "traces", streamed.file, partial(_traces, visit, streamed)


def _part(visit: Visit, name: str, template: str, **values: object) -> Part:
    """One that depends on nothing but its values."""
    return name, values, partial(visit.render, f"parts/{template}", **values)


def _grid(visit: Visit, folder: RunFolder, outcome: Outcome) -> str:
    grid = grid_view(outcome, folder.programme, running=True)
    return visit.render("parts/grid", grid=grid, run=folder.path.name)


def _traces(visit: Visit, streamed: Streamed) -> str:
    title = Text("As streamed in step {step}", step=streamed.step)
    return visit.render("parts/traces", title=title, svg=stacked_svg(streamed.traces))
