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
from eegbench.errors import InputError
from eegbench.language.figures import duration
from eegbench.language.text import Text
from eegbench.rack.drive import declared, hand_wired
from eegbench.record.folder import RunFolder
from eegbench.results.model import Outcome
from eegbench.running.prompts import ReadingWanted, Wiring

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
    yield "dangers", dangers, partial(visit.render, "parts/dangers", dangers=dangers)
    checked = last if last and last.is_check and not job else None
    check = partial(visit.render, "parts/check", job=job, checked=checked)
    yield "check", (job and job.id, checked and checked.id), check


def _run_parts(visit: Visit, job: Job, folder: RunFolder) -> Iterator[Part]:
    desk, history, rack = job.desk, folder.history, folder.bundle.rack
    question, progress, notices = desk.question, desk.progress, list(desk.notices)
    subject = question.prompt.subject if question else None
    alone, simulated = desk.unattended.is_set(), history.began.simulated is not None

    if question:
        wanted = subject if isinstance(subject, ReadingWanted) else None
        ask = partial(visit.render, "parts/question", question=question, wanted=wanted)
        yield "prompt", question.id, ask
    else:
        over = desk.stopping.is_set() or history.ended not in (None, job.ended_before)
        step = progress and Text("Step {step} of {steps}", step=progress.step, steps=progress.steps)
        mark = None
        if progress and folder.bundle.eut.on_paper and progress.phase != "settling":
            mark = Text("Mark the chart with {step}.", step=progress.step)
        wait = {"progress": progress, "step": step, "mark": mark, "over": over}
        yield "prompt", wait, partial(visit.render, "parts/waiting", **wait)

    done, steps = len(history.attempts), len(folder.programme.steps)
    left = progress and Text("{time} left on the rack", time=duration(progress.seconds_left))
    count = Text("{done} of {steps} steps recorded", done=done, steps=steps)
    bar = {"done": done, "steps": steps, "count": count, "left": left}
    yield "progress", bar, partial(visit.render, "parts/progress", **bar)
    offer = simulated and not alone
    yield "alone", offer, partial(visit.render, "parts/alone", offer=offer)

    routes = subject.routes if isinstance(subject, Wiring) else progress.routes if progress else ()

    def wiring() -> str:
        svg = wiring_svg(routes, hand_wired(routes, rack), rack, visit.language)
        lines = [declared(name, rack)[1].wiring for name in routes]
        return visit.render("parts/wiring", svg=svg, lines=lines)

    yield "wiring", routes, wiring
    yield "notices", len(notices), partial(visit.render, "parts/notices", notices=notices)
    if job.watcher and (outcome := job.watcher.outcome):
        yield "grid", outcome.journal_sha256, partial(_grid, visit, folder, outcome)
    if job.watcher and (streamed := job.watcher.streamed):
        yield "traces", (streamed.step, streamed.file), partial(_traces, visit, streamed)


def _grid(visit: Visit, folder: RunFolder, outcome: Outcome) -> str:
    grid = grid_view(outcome, folder.programme, running=True)
    return visit.render("parts/grid", grid=grid, run=folder.path.name)


def _traces(visit: Visit, streamed: Streamed) -> str:
    title = Text("As streamed in step {step}", step=streamed.step)
    return visit.render("parts/traces", title=title, svg=stacked_svg(streamed.traces))
