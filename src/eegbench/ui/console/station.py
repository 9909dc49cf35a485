"""The rack as the console drives it: one run or one check at a time, in a thread of its own."""

import secrets
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from pathlib import Path

from eegbench.errors import InputError
from eegbench.language.text import Language, Text
from eegbench.planning.bundle import InputFile
from eegbench.rack.checkout import RackCheck
from eegbench.rack.clock import Clock
from eegbench.record.entries import Ended
from eegbench.record.folder import RunFolder
from eegbench.running.prompts import Notice
from eegbench.ui.console.archive import Archive
from eegbench.ui.console.clocks import PACE, PacedClock, StoppableClock
from eegbench.ui.console.prompt_board import PromptBoard
from eegbench.ui.console.rehearsal import Assisted, simulated_rack
from eegbench.ui.console.watcher import Watcher
from eegbench.ui.console.words import failure_text
from eegbench.workflow.rack.checking import check_file
from eegbench.workflow.run import runs
from eegbench.workflow.run.order import Order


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

    def resume(self, path: Path, language: Language, repeat: Sequence[int] = ()) -> Path:
        simulated = RunFolder(path).history.began.simulated is not None
        if self.simulated and not simulated:
            raise InputError(Text("This run needs the real rack, and the console is simulating."))

        def work(job: Job) -> None:
            options = self._options(job, language, simulated=simulated)
            self.archive.keep(runs.resume(path, options, repeat=repeat))

        return self._at_the_rack(work)

    def check(self) -> None:
        def work(job: Job) -> None:
            clock = self._clock(job, simulated=self.simulated)
            rack = nullcontext(InputFile.read(self.rack)) if self.rack else None
            with rack or simulated_rack(clock) as source:
                job.findings = check_file(source, clock)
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
