"""Starts or resumes a run, on a rack or on the simulator, and publishes what it came to."""

from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from eegbench.errors import CallError, InputError, Stopped
from eegbench.inputs.eut import Eut
from eegbench.inputs.files import Answers
from eegbench.inputs.rack import Rack
from eegbench.language.text import Language, Text
from eegbench.planning.bundle import InputFile
from eegbench.planning.programme import NumberedStep, Programme
from eegbench.procedure.measurands import Measurand
from eegbench.rack.clock import Clock, RealClock, VirtualClock
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.live.capture import Capture
from eegbench.readouts.samples.live.feed import Feed, PollingClock, Source
from eegbench.readouts.samples.live.stream import Stream, stream_of
from eegbench.readouts.samples.measuring.registry import estimate_step
from eegbench.readouts.samples.source import SampleSource
from eegbench.record.entries import Simulated
from eegbench.record.folder import RunFolder, hold, refuse_existing
from eegbench.running.dialogue import Dialogue
from eegbench.running.operators import Rehearsal, Unattended
from eegbench.running.prompts import Notice, Operator
from eegbench.running.rack_session import RackSession
from eegbench.running.readings import is_finished, read_deferred
from eegbench.running.simulation import Simulation, SimulationRequest, find_simulator
from eegbench.running.tally import RunningTally
from eegbench.workflow.analyze.charts import ChartHints, import_charts
from eegbench.workflow.analyze.importing import Hints, import_recordings, keep_pictures
from eegbench.workflow.analyze.typed_values import ask_unresolved
from eegbench.workflow.issue import evaluations
from eegbench.workflow.issue.publishing import Publication, publish
from eegbench.workflow.run import resuming
from eegbench.workflow.run.order import Order

RUNS = Path("runs")
SIMULATOR_MEMORY = "simulator"


@dataclass(frozen=True)
class RunOptions:
    """Who is at the rack, and what they want of this rack session."""

    operator: Operator = field(default_factory=Unattended)
    assume_done: bool = False  # instructions that need no value
    later: bool = False  # every reading goes on the worksheet
    language: Language = "en"
    documents: bool = True  # beside the files for a LIMS
    clock: Clock | None = None  # by default real time on a rack, and virtual time in a simulation
    on_open: Callable[[RunFolder], None] = lambda folder: None
    after_step: Callable[[RunFolder, NumberedStep], None] = lambda folder, step: None
    # Who answers in a simulation, given `operator`.
    rehearsal: Callable[[Operator, Simulation], Operator] = Rehearsal
    source: Source | None = None  # of live samples, in place of the one that the EUT file names


@dataclass(frozen=True)
class _Site:
    """The real bench or the simulated one."""

    rack: Rack
    clock: Clock
    operator: Operator
    stream: Callable[[], Stream]


def start(order: Order, out: Path | None, options: RunOptions, runs: Path = RUNS) -> Publication:
    """Without `out`, the run gets a new folder in `runs`."""
    plan, began = order.plan, order.first_entry()
    _require_fonts(options)
    if order.bundle.eut.source.stream and not order.simulate:
        _stream(order.bundle.eut, RealClock(), options)  # which says what it lacks
    path = out or runs / began.run_id
    refuse_existing(path)
    with hold(path):
        folder = RunFolder.create(path, order.bundle, began)
        folder.bundle, folder.programme = order.bundle, plan.programme
        if not order.simulate:  # so that a LIMS finds a verdict even if the process is killed
            publish(folder, documents=False)
        return _conduct(folder, options, order.bundle.answers, order.bundle.rack)


def resume(
    path: Path,
    options: RunOptions,
    answers: InputFile | None = None,
    repeat: Sequence[int] = (),
    rack: InputFile | None = None,
) -> Publication:
    """`repeat` names steps to record again. Their first attempts stay in the journal.

    `rack` is the rack file with the addresses at which its instruments are now.
    A run with a verdict is finished, whatever the installed standard would ask of it today.
    """
    _require_fonts(options)
    with RunFolder.editing(path) as folder:
        if options.source is not None and not folder.bundle.eut.source.stream:
            raise CallError(f"source: {path} was not begun with live samples.")
        last = evaluations.latest(folder)
        outcome = last.outcome if last and evaluations.is_current(last, folder) else None
        if outcome and outcome.verdict in ("pass", "fail") and not repeat:
            if rack:
                resuming.require_same_rack(folder, rack)
            publication = publish(folder, options.language, documents=options.documents)
            options.on_open(publication.folder)
            return publication
        given = resuming.answers_now(folder, answers)
        spoilt = [each.number for each in outcome.missing if each.again] if outcome else []
        withdrawals = resuming.withdrawals(folder, repeat, spoilt)
        moved = resuming.rack_now(folder, rack)
        if withdrawals:
            for each in withdrawals:
                folder.append(each)
            publish(folder, documents=False)
        return _conduct(folder, options, given, moved)


def _stream(eut: Eut, clock: Clock, options: RunOptions) -> Stream:
    return stream_of(eut, clock) if options.source is None else Feed(options.source, clock)


def _require_fonts(options: RunOptions) -> None:
    if options.documents and options.language != "en":
        from eegbench.documents.fonts import require_fonts

        require_fonts(options.language)


def _conduct(folder: RunFolder, options: RunOptions, answers: Answers, rack: Rack) -> Publication:
    options.on_open(folder)
    opened = None
    try:
        if simulated := folder.history.began.simulated:
            opened = _simulate(folder, options, answers, simulated)
        else:
            clock = options.clock or RealClock()
            stream = partial(_stream, folder.bundle.eut, clock, options)
            site = _Site(rack, clock, options.operator, stream)
            _rack_session(folder, options, answers, site)
    except InputError:
        publish(folder, documents=False)
        raise
    return publish(folder, options.language, documents=options.documents, opened=opened)


def _rack_session(folder: RunFolder, options: RunOptions, answers: Answers, site: _Site) -> bool:
    """False if the rack was not needed."""
    history, programme = folder.history, folder.programme
    assumed = options.assume_done and not history.began.simulated  # there, somebody does act
    dialogue = Dialogue(
        site.operator, folder.append, answers, assume_done=assumed, later=options.later
    )
    if history.ended and history.ended.how == "finished":
        inspections = tuple(programme.standard.inspections(programme.setup))
        if history.ended_by_inspection(inspections):
            return False
        if not history.began.simulated:  # whose operator has forgotten the earlier charts
            try:
                read_deferred(folder, dialogue)
            except (Stopped, KeyboardInterrupt):  # what was typed so far is published
                return False
        answered = all(history.passed(each) is not None for each in inspections)
        if answered and all(is_finished(each, history) for each in programme.steps):
            return False
    stream = site.stream() if programme.setup.eut.source.stream else None
    capture = Capture(stream, folder) if stream else None
    clock = PollingClock(site.clock, stream) if isinstance(stream, Feed) else site.clock
    tally = RunningTally(folder)

    def after_step(numbered: NumberedStep) -> None:
        for notice in tally.after(numbered) if capture else ():
            site.operator.tell(notice)
        options.after_step(folder, numbered)

    with closing(capture) if capture else nullcontext():
        RackSession(folder, site.rack, dialogue, clock, after_step, capture).hold()
    return True


def _simulate(
    folder: RunFolder, options: RunOptions, answers: Answers, simulated: Simulated
) -> SampleSource | None:
    clock = options.clock or VirtualClock()
    request = SimulationRequest(
        folder.bundle.eut,
        clock,
        simulated.faults,
        simulated.seed,
        simulated.instruments,
        folder.path / SIMULATOR_MEMORY,
        rack=folder.bundle.rack if simulated.own_rack else None,
        estimate=partial(_estimated, folder.programme),
    )
    history = folder.history
    with closing(find_simulator().start(request)) as simulation:
        operator = options.rehearsal(options.operator, simulation)
        played = _rack_session(
            folder,
            options,
            answers,
            _Site(simulation.rack, clock, operator, lambda: simulation.stream()),
        )
        finished = history.ended is not None and history.ended.how == "finished"
        sampled = any(s.sampled and s.key in history.attempts for s in folder.programme.steps)
        files, new = (
            folder.bundle.eut.source.files,
            played or not (history.recordings or history.charts),
        )
        if not (finished and sampled and files and new):
            return None
        with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            try:
                paths, hints = simulation.export(Path(scratch)), Hints(keep_patient_data=True)
                pages, exports = (paths, []) if files == "pages" else ([], paths)
                import_charts(folder, pages, ChartHints())
                opened = import_recordings(folder, exports, hints, replace=True)
                if wanted := Evidence(folder, opened).to_capture():
                    captures = simulation.capture(Path(scratch), wanted)
                    keep_pictures(folder, dict.fromkeys(captures, 1), "capture")
                if not options.later:
                    dialogue = Dialogue(operator, folder.append, answers, stored=True)
                    ask_unresolved(folder, dialogue, Evidence(folder, opened))
                return opened
            except InputError as error:
                text = Text("The simulated export cannot be used: {cause}", cause=str(error))
                operator.tell(Notice(text, "warning"))
                return None


def _estimated(
    programme: Programme, number: int, measurand: Measurand, samples_uv: Samples, rate_hz: float
) -> Reading:
    step, trace = programme.step(number).step, Trace(samples_uv, rate_hz)
    own = programme.standard.estimators
    return estimate_step(step, {"": [measurand]}, lambda _: trace, own)[measurand.name, ""]
