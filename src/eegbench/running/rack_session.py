"""One rack session at the rack. However it ends, the rack is made safe and the journal says how."""

import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Literal

from eegbench.errors import BenchError, InputError, RackError, Stopped
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.planning.plan import make_plan
from eegbench.planning.programme import NumberedStep
from eegbench.rack.bench import Bench
from eegbench.rack.clock import Clock
from eegbench.rack.drive import Drive
from eegbench.rack.drivers import find_drivers
from eegbench.rack.roles import Identity
from eegbench.rack.traffic import TrafficLog
from eegbench.rack.trials import demands_of, refusals
from eegbench.readouts.samples.live.capture import Capture
from eegbench.record.entries import Ended, Trouble
from eegbench.record.folder import RunFolder
from eegbench.running.dialogue import Dialogue
from eegbench.running.engine import Engine
from eegbench.running.preliminaries import NO_PATIENT, hold_preliminaries
from eegbench.running.prompts import Notice
from eegbench.running.readings import is_finished, read_begun

CRASH_LOG = "crash.log"
Ending = tuple[Literal["finished", "stopped", "error"], Text | str]


@dataclass
class RackSession:
    folder: RunFolder
    rack: Rack  # with the addresses to use now
    dialogue: Dialogue
    clock: Clock
    after_step: Callable[[NumberedStep], None]
    capture: Capture | None

    def hold(self) -> None:
        """Raises only InputError, or OSError if not even the ending can be journalled."""
        folder, dialogue = self.folder, self.dialogue
        drivers = find_drivers(self.rack, folder.bundle.rack_name)
        log = folder.unused("traffic-{}.log")
        with closing(TrafficLog(log, self.clock)) as traffic:
            bench = Bench(
                self.rack, drivers, self.clock, traffic, dialogue.set_by_hand, dialogue.rewire
            )
            engine = Engine(
                folder, bench, drivers, dialogue, self.clock, self.after_step, self.capture
            )
            failure, unsafe = self._guarded(bench, engine)
        how, reason = self._ending(failure)
        if lost := [name for name in unsafe if bench.can_confirm(name)]:
            danger = Text("Not confirmed safe: {names}.", names=", ".join(lost))
            how = "error"
            reason = Text("{first} {second}", first=reason, second=danger) if reason else danger
        folder.append(Ended.because(how, reason, unsafe=unsafe, files=folder.hashes([log])))
        if isinstance(failure, InputError):
            raise failure

    def _guarded(
        self, bench: Bench, engine: Engine
    ) -> tuple[BaseException | None, tuple[str, ...]]:
        unsafe: tuple[str, ...] = ()
        finished = False
        try:
            with bench.locked(), closing(bench):
                try:
                    self._work(bench, engine)
                    finished = True
                finally:
                    unsafe = self._secure(bench, finished)
        except BaseException as error:
            return error, unsafe
        return None, unsafe

    def _work(self, bench: Bench, engine: Engine) -> None:
        history, programme = self.folder.history, self.folder.programme
        resumed = bool(history.connections)
        if resumed:
            bench.expected = {
                name: Identity(each.maker, each.model, each.serial)
                for name, each in history.connections[-1].instruments.items()
            }
            engine.connect()  # it may have been left live, so it is made safe before anything else
        self.dialogue.instruct(NO_PATIENT)
        if not resumed:
            engine.connect()
        self._try_ahead(bench)
        hold_preliminaries(programme, history, self.dialogue)
        if not history.ended_by_inspection(programme.standard.inspections(programme.setup)):
            read_begun(self.folder, self.dialogue)
            engine.perform()
        bench.apply(Drive())

    def _try_ahead(self, bench: Bench) -> None:
        """Refuse now what an instrument would refuse in the middle of the run."""
        history, programme = self.folder.history, self.folder.programme
        steps = [each for each in programme.steps if not is_finished(each, history)]
        limits = {name: each.limits for name, each in bench.generators.items()}
        try:
            plan = make_plan(programme, self.rack, bench.drivers, steps=steps, limits=limits)
        except InputError as error:
            text = Text(
                "The generator that is connected has other limits than the plan assumed. {cause}",
                cause=error.words,
            )
            raise InputError(text) from None
        wanted = [
            (demand, each.numbered.clauses)
            for each in plan.records
            for drive in filter(None, (each.drive, each.switched))
            for demand in demands_of(drive, metered=each.meter_s is not None)
        ]

        def note(error: RackError) -> None:
            self.folder.append(Trouble(instrument=error.instrument, cause=error.cause))

        refused = refusals(bench, (demand for demand, _ in wanted), note)
        for name, warning in bench.warnings:
            text = Text("Warning: {name}: {cause}", name=name, cause=warning)
            self.dialogue.operator.tell(Notice(text, "warning"))
        for demand, refusal in refused.items():
            clauses = dict.fromkeys(c for each, own in wanted if each in refused for c in own)
            raise RackError(
                refusal.instrument,
                Text(
                    "it refuses {wave}, so {clauses} cannot be run and no signal was "
                    "applied. {cause} A check of the rack (`eegbench check`) lists the "
                    "clauses that it can run.",
                    wave=demand.words,
                    clauses=", ".join(clauses),
                    cause=refusal.words,
                ),
            )

    def _secure(self, bench: Bench, finished: bool) -> tuple[str, ...]:
        unsafe = None
        while unsafe is None:
            with suppress(KeyboardInterrupt):  # we are on the way out already
                unsafe = bench.make_safe()
        if self.folder.history.connections:
            unsafe += bench.unidentified
        if alarming := [name for name in unsafe if bench.can_confirm(name) or not finished]:
            text = Text(
                "NOT CONFIRMED SAFE: {names}. Switch off and disconnect the EUT by hand.",
                names=", ".join(alarming),
            )
            self.dialogue.operator.tell(Notice(text, "danger"))
        return unsafe

    def _ending(self, failure: BaseException | None) -> Ending:
        match failure:
            case None:
                return "finished", ""
            case KeyboardInterrupt() | SystemExit():
                return "stopped", Text("It was interrupted.")
            case Stopped() | InputError():
                return "stopped", failure.words
            case BenchError():
                return "error", failure.words
            case OSError(errno=int()):
                return "error", f"{failure.filename or self.folder.path}: {failure.strerror}."
        with suppress(OSError), (self.folder.path / CRASH_LOG).open("a", encoding="utf-8") as log:
            traceback.print_exception(failure, file=log)
        return "error", Text(
            "There is a fault in the program ({cause}). {hint}",
            cause=repr(failure),
            hint=Text("See {file}.", file=CRASH_LOG),
        )
