"""The runs folder. A name from a request becomes a path only by matching what is listed here."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path

from eegbench.documents.register import REGISTER
from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.record.folder import JOURNAL, RunFolder
from eegbench.workflow.issue.publishing import Publication, in_force
from eegbench.workflow.review.finding import RunSummary, find_runs

KEPT = 4  # evaluated runs
_DOCUMENTS = (".pdf", ".html", ".csv", ".json", ".xml")  # in the order in which they are offered


class NotFound(InputError):
    pass


class Archive:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.said: dict[Path, list[Text]] = {}  # of the files that a run last took in
        self._evaluated: dict[Path, Publication] = {}
        self._lock = threading.RLock()  # a page that is reloaded waits for an analysis

    def run(self, name: str) -> Path:
        for path in self._listed():
            if path.name == name and _is_run(path):
                return path
        raise NotFound(f"There is no run {name!r} in {self.root}.")

    def summaries(self, find: str = "", due_before: date | None = None) -> list[RunSummary]:
        """The latest first."""
        if not self.root.is_dir():
            return []
        found = find_runs(self.root, find, due_before, depth=1)
        return [each for each in found if not os.path.islink(f"{self.root}/{each.folder}")]  # noqa: PTH114

    def documents(self, run: Path) -> list[Path]:
        found = [each for each in run.iterdir() if each.suffix in _DOCUMENTS and _is_plain(each)]
        found = [each for each in found if each.name != REGISTER]
        return sorted(found, key=lambda each: (_DOCUMENTS.index(each.suffix), each.name))

    def document(self, run: Path, name: str) -> Path:
        if path := next((each for each in self.documents(run) if each.name == name), None):
            return path
        raise NotFound(f"{run} has no document {name!r}.")

    def evaluated(self, run: Path) -> Publication:
        """The evaluation in force. Writes nothing."""
        with self._lock:
            folder, kept = RunFolder(run), self._evaluated.get(run)
            if kept and kept.folder.journal.hashes == folder.journal.hashes:
                return kept
            return self.keep(in_force(folder))

    def edit(self, run: Path, change: Callable[[RunFolder], Publication]) -> None:
        with self._lock, RunFolder.editing(run) as folder:
            self.keep(change(folder))
            self.said.pop(run, None)

    def keep(self, publication: Publication) -> Publication:
        with self._lock:
            others = [(k, v) for k, v in self._evaluated.items() if k != publication.folder.path]
            self._evaluated = dict([*others, (publication.folder.path, publication)][-KEPT:])
        return publication

    def _listed(self) -> list[Path]:
        return list(self.root.iterdir()) if self.root.is_dir() else []


def _is_plain(path: Path) -> bool:
    """A file, and no link that leads out of the runs folder."""
    return path.is_file() and not path.is_symlink()


def _is_run(path: Path) -> bool:
    with suppress(OSError):
        return _is_plain(path / JOURNAL) and path.resolve().parent == path.parent.resolve()
    return False
