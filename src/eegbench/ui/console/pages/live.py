"""The parts of a page that change while the rack works, and the operator's replies."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from starlette.responses import JSONResponse, Response

from eegbench.errors import InputError
from eegbench.evaluation.model import Outcome
from eegbench.inputs.files import parse_rack
from eegbench.language.figures import Figures, duration
from eegbench.language.text import Text
from eegbench.rack.drive import declared, hand_wired
from eegbench.record.folder import JOURNAL, RunFolder
from eegbench.running.prompts import ReadingWanted, Wiring
from eegbench.ui.console.drawings import stacked_svg, wiring_svg
from eegbench.ui.console.grid import grid_view
from eegbench.ui.console.page_request import PageRequest
from eegbench.ui.console.prompt_board import Question, topic
from eegbench.ui.console.station import Job
from eegbench.ui.console.watcher import Streamed
from eegbench.ui.console.words import WORDS

MOST_NOTICES = 100
LARGEST_DRAFT = 20_000  # characters

# A part's name, what it depends on, and how to draw it.
Part = tuple[str, object, Callable[[], str]]


def parts(request: PageRequest) -> Response:
    """The page names its parts with the versions that it has, and gets those that are newer."""
    job, have = request.station.active, request.fields
    every = list(_station_parts(request))
    if job and job.folder and job.id == request.field("job"):
        every += _run_parts(request, job, job.folder)
    newer = {}
    for name, state, draw in every:
        version = hashlib.sha256(repr(state).encode()).hexdigest()[:16]
        if have.get(name, version) != version:
            newer[name] = {"version": version, "html": draw()}
    running = {"job": job.id, "run": job.folder.path.name} if job and job.folder else {}
    return JSONResponse({"parts": newer, **running})


def reply(request: PageRequest) -> Response:
    job = request.station.active
    if job is None:
        raise InputError(Text("That prompt has been answered already."))
    job.board.reply(
        request.field("question"),
        request.every("cell"),
        request.field("choice") or None,
        request.field("summary"),
    )
    return JSONResponse({})


def draft(request: PageRequest) -> Response:
    if len(request.field("value")) > LARGEST_DRAFT or len(request.field("name")) > LARGEST_DRAFT:
        raise InputError(Text("The draft is too large to be kept."))
    request.station.drafts.put(request.field("name"), request.field("value"))
    return JSONResponse({})


def stop(request: PageRequest) -> Response:
    request.station.stop()
    return JSONResponse({})


def leave(request: PageRequest) -> Response:
    job = request.station.active
    if not (job and job.folder and job.folder.history.began.simulated):
        raise InputError(Text("Only a simulated run can finish alone."))
    job.board.leave()
    return JSONResponse({})


def _station_parts(request: PageRequest) -> Iterator[Part]:
    station = request.station
    last, job, dangers = station.job, station.active, station.dangers
    stopping = bool(job and job.board.stopping.is_set())
    run = job.folder.path.name if job and job.folder else None
    control = partial(request.render, "parts/control", job=job, run=run, stopping=stopping)
    yield "control", (job and job.id, run, stopping), control
    yield _part(request, "dangers", "dangers", dangers=dangers)
    checked = last if last and last.is_check and not job else None
    rack = checked and checked.checked
    if rack and station.rack and _content(station.rack) != rack.data:
        checked = None  # its findings are of another rack
    check = partial(_check, request, job, checked)
    yield "check", (job and job.id, checked and checked.id), check
    if name := request.field("shown"):
        size = None
        with suppress(InputError, OSError):
            size = (station.archive.run(name) / JOURNAL).stat().st_size
        yield _part(request, "outdated", "outdated", outdated=str(size) != request.field("size"))


def _content(path: Path) -> bytes:
    with suppress(OSError):
        return path.read_bytes()
    return b""


def _check(request: PageRequest, job: Job | None, checked: Job | None) -> str:
    source = checked and checked.checked
    names = ", ".join(parse_rack(source.data, "").instruments) if source else ""
    scope = Text("The saved rack file was checked with these instruments: {name}.", name=names)
    return request.render("parts/check", job=job, checked=checked, scope=names and scope)


def _question(request: PageRequest, question: Question, folder: RunFolder) -> str:
    """A draft of readings is for one recording of a step, and is not offered for another."""
    subject = question.prompt.subject
    wanted = subject if isinstance(subject, ReadingWanted) else None
    attempts = list(folder.history.attempts.values()) if wanted else []
    attempt = next((a for a in attempts if wanted and a.recorded.number == wanted.step), None)
    asked = (folder.path.name, topic(question.prompt), attempt and str(attempt.recorded.at))
    return request.render(
        "parts/question",
        question=question,
        wanted=wanted,
        draft=f"reply {hashlib.sha256(repr(asked).encode()).hexdigest()[:16]}",
        has_rows=bool(attempt and attempt.rows),
    )


def _prompt(request: PageRequest, job: Job, folder: RunFolder) -> Part:
    board = job.board
    if question := board.question:
        return "prompt", question.id, partial(_question, request, question, folder)
    progress, mark = board.progress, None
    if folder.history.ended not in (None, job.ended_before):
        headline, progress = WORDS["finishing"], None
    elif board.stopping.is_set():
        headline, progress = WORDS["stopping"], None
    elif progress:
        headline = Text("Step {step} of {steps}", step=progress.step, steps=progress.steps)
        if folder.bundle.eut.on_paper and progress.phase != "settling":
            mark = Text("Write {step} on the chart.", step=progress.step)
    else:
        headline = WORDS["preparing"]
    return _part(request, "prompt", "waiting", headline=headline, progress=progress, mark=mark)


def _progress(request: PageRequest, job: Job, folder: RunFolder) -> Part:
    seconds, plan = job.board.seconds_left, job.watcher and job.watcher.plan
    done, steps = len(folder.history.attempts), len(folder.programme.steps)
    if seconds is None and plan:
        seconds = plan.bench_seconds
    left = Text("{time} left on the rack", time=Figures(duration(seconds))) if seconds else None
    count = Text("{done} of {steps} steps recorded", done=done, steps=steps)
    return _part(request, "progress", "progress", done=done, steps=steps, count=count, left=left)


def _wiring(request: PageRequest, job: Job, folder: RunFolder) -> Part:
    """What is to be wired now, or else that of the current step, or else that of the first."""
    question, progress, rack = job.board.question, job.board.progress, folder.bundle.rack
    plan = job.watcher and job.watcher.plan
    step, routes = None, tuple[str, ...]()
    if question and isinstance(question.prompt.subject, Wiring):
        routes = question.prompt.subject.routes
    elif progress:
        step, routes = progress.step, progress.routes
    elif plan and plan.records:
        step, routes = plan.records[0].numbered.number, plan.records[0].drive.routes

    def draw() -> str:
        return request.render(
            "parts/wiring",
            title=Text("Wiring of step {step}", step=step) if step else WORDS["wiring"],
            svg=wiring_svg(routes, hand_wired(routes, rack), rack, request.language),
            lines=[declared(name, rack)[1].wiring for name in routes],
        )

    return "wiring", (step, routes), draw


def _run_parts(request: PageRequest, job: Job, folder: RunFolder) -> Iterator[Part]:
    yield from (each(request, job, folder) for each in (_prompt, _progress, _wiring))
    offer = folder.history.began.simulated is not None and not job.board.unattended.is_set()
    yield _part(request, "alone", "alone", offer=offer)
    yield _part(request, "notices", "notices", notices=job.board.notices[-MOST_NOTICES:])
    if job.watcher and (outcome := job.watcher.outcome):
        yield "grid", outcome.journal_sha256, partial(_grid, request, folder, outcome)
    if job.watcher and (streamed := job.watcher.streamed):
        yield "traces", streamed.file, partial(_traces, request, streamed)


def _part(request: PageRequest, name: str, template: str, **values: object) -> Part:
    """One that depends on nothing but its values."""
    return name, values, partial(request.render, f"parts/{template}", **values)


def _grid(request: PageRequest, folder: RunFolder, outcome: Outcome) -> str:
    grid = grid_view(outcome, folder.programme, running=True)
    return request.render("parts/grid", grid=grid, run=folder.path.name)


def _traces(request: PageRequest, streamed: Streamed) -> str:
    title = Text("As streamed in step {step}", step=streamed.step)
    return request.render("parts/traces", title=title, svg=stacked_svg(streamed.traces))
