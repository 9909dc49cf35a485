"""The results so far, worked out from the journal beside the run so as not to hold it up."""

import threading
import time
from dataclasses import dataclass
from pathlib import Path

from eegbench.errors import BenchError
from eegbench.evaluation.evaluation import evaluate
from eegbench.evaluation.model import Outcome
from eegbench.planning.plan import Plan, make_plan
from eegbench.rack.drivers import find_drivers
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.source import SampleSource
from eegbench.record.folder import JOURNAL, RunFolder
from eegbench.running.readings import is_finished

LOOK_S = 0.3  # between two looks at the journal
REST = 3.0  # after an evaluation, for each second that it took


@dataclass(frozen=True)
class Streamed:
    """The last step that came over a live stream."""

    step: int
    file: str
    traces: dict[str, Trace]


class Watcher:
    def __init__(self, path: Path) -> None:
        self.plan: Plan | None = None  # of the steps that were left when the rack session began
        self.outcome: Outcome | None = None
        self.streamed: Streamed | None = None
        self._path = path
        self._opened: list[Export] = []
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="watcher", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._done.set()
        self._thread.join()

    def _watch(self) -> None:
        seen = evaluated = -1
        rested_at = 0.0
        while not self._done.wait(LOOK_S):
            try:
                size, began = (self._path / JOURNAL).stat().st_size, time.monotonic()
                due = size != evaluated and began >= rested_at
                if not due and size == seen:
                    continue
                seen, folder = size, RunFolder(self._path)
                self.plan = self.plan or _rest_of(folder)
                if not all(each.live for each in folder.history.recordings):
                    return  # searching an export is too much work to do beside the rack
                evidence = Evidence(folder, SampleSource(folder, self._opened))
                self._take_traces(folder, evidence)
                if due:
                    evaluated, self.outcome = size, evaluate(folder, evidence)
                    rested_at = time.monotonic() + REST * (time.monotonic() - began)
            except (BenchError, OSError):  # the run's own evaluation will report it
                self.outcome = None
                return

    def _take_traces(self, folder: RunFolder, evidence: Evidence) -> None:
        self._opened = evidence.samples.exports
        played = (each.recorded for each in reversed(folder.history.attempts.values()))
        if (last := next((each for each in played if each.live), None)) and last.live:
            numbered = next(each for each in folder.programme.steps if each.key == last.key)
            found = {
                name: evidence.samples.trace(numbered, name) for name in folder.bundle.eut.channels
            }
            traces = {name: trace for name, trace in found.items() if trace}
            self.streamed = Streamed(last.number, last.live, traces)


def _rest_of(folder: RunFolder) -> Plan:
    programme, bundle = folder.programme, folder.bundle
    steps = [each for each in programme.steps if not is_finished(each, folder.history)]
    drivers = find_drivers(bundle.rack, bundle.rack_name)
    return make_plan(programme, bundle.rack, drivers, steps=steps)
