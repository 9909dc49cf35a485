"""The rack as the console drives it: one run or one check at a time, in a thread of its own."""

import secrets
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from eegbench.errors import InputError, Stopped, failure_text
from eegbench.inputs.files import parse_eut
from eegbench.language.text import Language, Text
from eegbench.planning.bundle import InputFile
from eegbench.rack.checkout import RackCheck
from eegbench.rack.clock import Clock, RealClock, VirtualClock
from eegbench.record.entries import Ended
from eegbench.record.folder import RunFolder
from eegbench.running.prompts import Answer, Notice, Progress, Prompt
from eegbench.running.simulation import Simulation, SimulationRequest, find_simulator
from eegbench.ui.console.archive import Archive, Drafts
from eegbench.ui.console.prompt_board import PromptBoard
from eegbench.ui.console.watcher import Watcher
from eegbench.workflow.rack.checking import check_file
from eegbench.workflow.run import runs
from eegbench.workflow.run.order import Order
from eegbench.workflow.run.resuming import at_todays_addresses


@dataclass(frozen=True)
class Assisted:
    board: PromptBoard
    simulation: Simulation

    def ask(self, prompt: Prompt) -> Answer | None:
        hands, board = self.simulation.operator, self.board
        if prompt.kind == "instruction":
            confirmed = None if board.unattended.is_set() else board.ask(prompt)
            done = hands.ask(prompt)
            return confirmed or done
        if board.unattended.is_set():
            return hands.ask(prompt)
        seen = hands.ask(replace(prompt, problem=None))
        return board.ask(prompt, seen.text if seen else None) or seen

    def tell(self, event: Progress | Notice) -> None:
        self.simulation.operator.tell(event)
        self.board.tell(event)


@contextmanager
def simulated_rack(clock: Clock) -> Iterator[InputFile]:
    """Serves the simulated instruments, and yields their rack file."""
    simulator = find_simulator()
    eut = parse_eut(simulator.eut_toml("digital").encode(), "simulated EUT")
    with closing(simulator.start(SimulationRequest(eut, clock))) as simulation:
        yield InputFile(simulation.rack_toml.encode(), Path("simulated rack"))


PACE = 5.0  # simulated seconds in a real one
_LONGEST_S = 4.0  # of real time, for one simulated wait
_SLICE_S = 0.02  # between two looks at the button


class StoppableClock(RealClock):
    """Stops only the thread that made it. Those that make the rack safe may have to wait too."""

    def __init__(self, board: PromptBoard) -> None:
        self._stopping, self._owner = board.stopping, threading.current_thread()

    def sleep(self, seconds: float) -> None:
        end = self.now() + seconds
        while not (self._stopping.is_set() and threading.current_thread() is self._owner):
            if (left := end - self.now()) <= 0:
                return
            time.sleep(min(left, _SLICE_S))
        raise Stopped(Text("Stopped by the operator."))


class PacedClock(VirtualClock):
    """Slow enough to watch, until the simulated operator takes over."""

    def __init__(self, board: PromptBoard, pace: float) -> None:
        super().__init__()
        self._desk, self._pace, self._real = board, pace, StoppableClock(board)

    def sleep(self, seconds: float) -> None:
        self._real.sleep(0)
        end = self._real.now() + min(seconds / self._pace, _LONGEST_S)
        while (left := end - self._real.now()) > 0 and not self._desk.unattended.is_set():
            self._real.sleep(min(left, _SLICE_S))
        super().sleep(seconds)


class Job:
    """A session at the rack, or a check of it. It is kept after its end, for the page to show."""

    def __init__(self, alarm: Callable[[Notice], None], *, check: bool) -> None:
        self.id = secrets.token_hex(8)
        self.is_check = check
        self.board = PromptBoard(alarm)
        self.folder: RunFolder | None = None
        self.ended_before: Ended | None = None  # how the rack session before this one ended
        self.watcher: Watcher | None = None
        self.findings: Sequence[RackCheck] = ()
        self.checked: InputFile | None = None  # the rack file that they are of
        self.failure: Text | str | None = None
        self.begun = threading.Event()  # it has its folder, or never will
        self.ended = threading.Event()

    def open(self, folder: RunFolder) -> None:
        self.ended_before = folder.history.ended
        self.folder, self.watcher = folder, Watcher(folder.path)
        self.begun.set()

    def perform(self, work: Callable[["Job"], None]) -> None:
        try:
            work(self)
        except Exception as error:
            self.failure = failure_text(error)
        finally:
            if self.watcher:
                self.watcher.close()
            self.ended.set()
            self.begun.set()


class Station:
    def __init__(
        self,
        runs: Path,
        rack: Path | None,
        eut: Path | None = None,
        *,
        alarm: Callable[[Notice], None],
        pace: float = PACE,
    ) -> None:
        """Without a `rack`, it is the simulated one, and no real instrument is ever opened."""
        self.archive, self.rack, self.eut, self.pace = Archive(runs), rack, eut, pace
        self.drafts = Drafts(runs.resolve().with_name(f".{runs.resolve().name}-drafts.json"))
        self.job: Job | None = None
        self._alarm = alarm
        self._lock = threading.Lock()
        self._closed = False

    @property
    def simulated(self) -> bool:
        return self.rack is None

    @property
    def active(self) -> Job | None:
        job = self.job
        return job if job and not job.ended.is_set() else None

    @property
    def dangers(self) -> list[Text]:
        """Of the last job. The next one makes the rack safe again, or says that it cannot."""
        notices = self.job.board.notices if self.job else ()
        return [each.text for each in notices if each.level == "danger"]

    def job_on(self, path: Path) -> Job | None:
        """The last job, if it was on this run."""
        job = self.job
        return job if job and job.folder and job.folder.path == path else None

    def start(self, order: Order, language: Language) -> Path:
        def work(job: Job) -> None:
            options = self._options(job, language, simulated=order.simulate)
            self.archive.keep(runs.start(order, None, options, self.archive.root))

        return self._at_the_rack(work)

    def moved(self, folder: RunFolder) -> tuple[dict[str, str], InputFile | None]:
        """The addresses in today's rack file that differ from a run's, and its own with them."""
        if self.rack is None or folder.history.began.simulated:
            return {}, None
        try:
            return at_todays_addresses(folder, InputFile.read(self.rack))
        except InputError:  # the Rack page says why
            return {}, None

    def resume(
        self, path: Path, language: Language, repeat: Sequence[int] = (), *, readdress: bool = True
    ) -> Path:
        folder = RunFolder(path)
        simulated = folder.history.began.simulated is not None
        rack = self.moved(folder)[1] if readdress else None
        if self.simulated and not simulated:
            raise InputError(Text("This run needs the real rack, and the console is simulating."))

        def work(job: Job) -> None:
            options = self._options(job, language, simulated=simulated)
            self.archive.keep(runs.resume(path, options, repeat=repeat, rack=rack))

        return self._at_the_rack(work)

    def check(self) -> None:
        def work(job: Job) -> None:
            clock = self._clock(job, simulated=self.simulated)
            rack = nullcontext(InputFile.read(self.rack)) if self.rack else None
            with rack or simulated_rack(clock) as source:
                job.checked, job.findings = source, check_file(source, clock)
            if job.board.stopping.is_set():
                job.failure = Text("The check was stopped.")
            if unsafe := [each.subject for each in job.findings if each.test == "safe state"]:
                text = Text(
                    "NOT CONFIRMED SAFE: {names}. Switch off and disconnect the EUT by hand.",
                    names=", ".join(unsafe),
                )
                job.board.tell(Notice(text, "danger"))

        self._launch(work, check=True)

    def stop(self) -> None:
        if job := self.active:
            job.board.stop()

    def close(self) -> None:
        """Returns once the rack is safe and the run's results are written."""
        with self._lock:
            self._closed = True
        if job := self.active:
            job.board.stop()
            job.ended.wait()

    def _at_the_rack(self, work: Callable[[Job], None]) -> Path:
        job = self._launch(work, check=False)
        job.begun.wait()
        if job.folder is None:
            raise InputError(job.failure)
        return job.folder.path

    def _launch(self, work: Callable[[Job], None], *, check: bool) -> Job:
        with self._lock:
            if self.active or self._closed:
                raise InputError(Text("The rack is in use. Stop what it is doing first."))
            self.job = job = Job(self._alarm, check=check)
            threading.Thread(target=job.perform, args=(work,), name="rack").start()
        return job

    def _options(self, job: Job, language: Language, *, simulated: bool) -> runs.RunOptions:
        return runs.RunOptions(
            job.board,
            language=language,
            clock=self._clock(job, simulated=simulated),
            on_open=job.open,
            rehearsal=lambda _, simulation: Assisted(job.board, simulation),
        )

    def _clock(self, job: Job, *, simulated: bool) -> Clock:
        return PacedClock(job.board, self.pace) if simulated else StoppableClock(job.board)
