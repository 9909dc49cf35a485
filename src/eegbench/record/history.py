"""What the journal amounts to: the latest of each answer, step and reading."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from eegbench.procedure.standard import Inspection
from eegbench.record import entries as e


@dataclass
class Attempt:
    recorded: e.Recorded
    epoch: int
    rows: dict[str, list[e.Typed]] = field(default_factory=dict)  # by reading, oldest first
    deferred: bool = False

    @property
    def when(self) -> tuple[int, float]:
        """Puts attempts in the order in which they were recorded."""
        return self.epoch, self.recorded.start_s


@dataclass
class History:
    began: e.Began
    connections: list[e.Connected] = field(default_factory=list)  # an epoch is an index here
    answers: dict[str, e.Answered] = field(default_factory=dict)
    marks: list[tuple[int, e.Marked]] = field(default_factory=list)  # with their epochs
    attempts: dict[str, Attempt] = field(default_factory=dict)
    played: list[tuple[int, e.Recorded]] = field(default_factory=list)  # withdrawn steps too
    repeated: list[int] = field(default_factory=list)  # steps that have an earlier attempt
    recordings: list[e.Imported] = field(default_factory=list)
    charts: list[e.Imported] = field(default_factory=list)  # with their readings and corrections
    captures: list[e.Imported] = field(default_factory=list)  # of the stored recording
    windows: list[e.Imported] = field(default_factory=list)  # of the EUT's own results
    troubles: list[e.Trouble] = field(default_factory=list)
    ended: e.Ended | None = None  # None while the run goes on, or if it was killed
    rack_confirmed: bool = False
    job: str | None = None
    inputs: dict[str, str] = field(default_factory=dict)  # the path of each input file in force
    readdressed: e.Readdressed | None = None  # the last one whose instruments were accepted
    revoked: e.Revoked | None = None
    evaluations: list[e.Evaluated] = field(default_factory=list)
    published: e.Published | None = None
    documents: dict[str, str] = field(default_factory=dict)  # in force, with their hashes
    _offered: e.Readdressed | None = None

    @classmethod
    def of(cls, entries: Iterable[e.Entry]) -> "History":
        first, *rest = entries
        assert isinstance(first, e.Began)
        history = cls(first, job=first.job, inputs=_by_name(first.files))
        for entry in rest:
            history.add(entry)
        return history

    def add(self, entry: e.Entry) -> None:
        epoch = len(self.connections) - 1
        match entry:
            case e.Connected():
                self.connections.append(entry)
                self.ended = None
                self.readdressed = self._offered or self.readdressed
            case e.Answered():
                self.answers[entry.key] = entry
            case e.Marked():
                self.marks.append((epoch, entry))
            case e.Recorded():
                self._withdraw(entry.key)
                self.attempts[entry.key] = Attempt(entry, epoch)
                self.played.append((epoch, entry))
            case e.Withdrawn():
                self._withdraw(entry.key)
            case e.Typed():
                self.attempts[entry.key].rows.setdefault(entry.reading, []).append(entry)
            case e.Deferred():
                self.attempts[entry.key].deferred = True
                self.attempts[entry.key].rows.pop(entry.reading or "", None)
            case e.Imported(kind="recording"):
                self.recordings = [*(() if entry.replaces else self.recordings), entry]
                self.rack_confirmed = False
            case e.Imported(kind="chart" | "chart_readings" | "chart_correction"):
                self.charts.append(entry)
            case e.Imported(kind="capture"):
                self.captures.append(entry)
            case e.Imported(kind="window"):
                self.windows.append(entry)
            case e.Trouble():
                self.troubles.append(entry)
            case e.Ended():
                self.ended, self._offered = entry, None
            case e.RackConfirmed():
                self.rack_confirmed = True
            case e.Amended():
                self._amend(entry)
            case e.Revoked():
                self.revoked = entry
            case e.Readdressed():
                self._offered = entry
            case e.Evaluated():
                self.evaluations.append(entry)
            case e.Published():
                self.published, self.documents = entry, self._kept(entry) | entry.documents

    def came_after(self, key: str, others: Iterable[str]) -> bool:
        """Whether a step that has been recorded was last recorded after each of the others."""
        own = self.attempts[key].when
        return all(each in self.attempts and self.attempts[each].when < own for each in others)

    def passed(self, inspection: Inspection) -> bool | None:
        """None while it has no answer. Letter case and spacing of a typed answer do not count."""
        answer = self.answers.get(f"inspection.{inspection.key}")
        if answer is None:
            return None
        return answer.text.casefold().split() == (inspection.expected or "pass").casefold().split()

    def ended_by_inspection(self, inspections: Iterable[Inspection]) -> bool:
        return any(each.ends_verification and self.passed(each) is False for each in inspections)

    def _amend(self, entry: e.Amended) -> None:
        self.inputs |= _by_name(entry.inputs)
        self.answers |= {each.key: each for each in entry.answers}
        self.job = entry.job or self.job
        for key in entry.withdrawn:
            self._withdraw(key)
        for key in entry.deferred:
            self.attempts[key].deferred = True
        if entry.recordings is not None:
            self.recordings = list(entry.recordings)

    def _kept(self, entry: e.Published) -> dict[str, str]:
        """What stays in force beside the documents of an entry that lists only the new ones."""
        if entry.evaluation is not None:
            return {}
        same = entry.documents.get("results.json") == self.documents.get("results.json")
        if same and "issues.json" not in entry.documents:
            return self.documents
        return {name: sha for name, sha in self.documents.items() if name == "issues.json"}

    def _withdraw(self, key: str) -> None:
        if attempt := self.attempts.pop(key, None):
            self.repeated.append(attempt.recorded.number)


def _by_name(paths: Iterable[str]) -> dict[str, str]:
    return {PurePosixPath(path).name: path for path in paths}
