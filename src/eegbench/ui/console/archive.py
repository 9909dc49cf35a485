"""The runs folder. A name from a request becomes a path only by matching what is listed here."""

import json
import os
import re
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from heapq import nlargest
from pathlib import Path
from typing import Any

from eegbench.disk import write_whole
from eegbench.documents.register import REGISTER
from eegbench.errors import InputError
from eegbench.language.text import Text
from eegbench.record.folder import JOURNAL, RunFolder
from eegbench.workflow.issue.placing import SUPERSEDED
from eegbench.workflow.issue.publishing import Publication, in_force
from eegbench.workflow.review.finding import RunSummary, find_runs

KEPT = 4  # evaluated runs
RECENT = 30  # runs, among which is the one that last drove the rack
MOST_DRAFTS = 100
_SESSION = re.compile(rb'"type":"(connected|ended)"')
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
        if name in self._listed() and _is_run(self.root / name):
            return self.root / name
        raise NotFound(
            Text("There is no run {name} in {folder}.", name=repr(name), folder=str(self.root))
        )

    def summaries(self) -> list[RunSummary]:
        """The latest first."""
        if not self.root.is_dir():
            return []
        found = find_runs(self.root, depth=1)
        return [each for each in found if not os.path.islink(f"{self.root}/{each.folder}")]  # noqa: PTH114

    def documents(self, run: Path) -> list[Path]:
        found = [each for each in run.iterdir() if each.suffix in _DOCUMENTS and _is_plain(each)]
        found = [each for each in found if each.name != REGISTER]
        return sorted(found, key=lambda each: (_DOCUMENTS.index(each.suffix), each.name))

    def document(self, run: Path, name: str) -> Path:
        if path := next((each for each in self.documents(run) if each.name == name), None):
            return path
        raise NotFound(Text("{folder} has no document {name}.", folder=str(run), name=repr(name)))

    def withdrawn(self, run: Path, name: str) -> Path:
        folder = run / SUPERSEDED
        for path in folder.glob("*.pdf") if not folder.is_symlink() else ():
            if path.name == name and _is_plain(path):
                return path
        raise NotFound(Text("{folder} has no document {name}.", folder=str(run), name=repr(name)))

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

    def left_live(self) -> str | None:
        """The run that last drove a real rack, unless it was seen to leave that rack safe."""
        journals = [self.root / name / JOURNAL for name in self._listed()]
        sessions = []
        for path in nlargest(RECENT, journals, key=_changed_at):
            with suppress(OSError, ValueError, LookupError):
                lines = path.read_bytes().split(b"\n")[:-1]
                if json.loads(lines[0])["entry"]["simulated"] is None:
                    kept = (json.loads(each)["entry"] for each in lines if _SESSION.search(each))
                    sessions += [(each, path.parent.name) for each in _last_session(kept)]
        if not sessions:
            return None
        last, name = max(sessions, key=lambda each: datetime.fromisoformat(each[0]["at"]))
        return name if last["type"] == "connected" or last["unsafe"] else None

    def _listed(self) -> list[str]:
        return os.listdir(self.root) if self.root.is_dir() else []  # noqa: PTH208


def _last_session(entries: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """The last connection, or the ending that followed it. A later ending touched no rack."""
    last: list[dict[str, Any]] = []
    for each in entries:
        if each["type"] == "connected" or (last and last[0]["type"] == "connected"):
            last = [each]
    return last


def _changed_at(path: Path) -> float:
    with suppress(OSError):
        return path.stat().st_mtime
    return 0.0


class Drafts:
    """What is typed on the pages and not yet sent. It outlasts the console, in a file."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self.by_name: dict[str, str] = {}
        with suppress(OSError, ValueError, TypeError):
            self.by_name = dict(json.loads(path.read_bytes()))

    def put(self, name: str, value: str) -> None:
        """An empty `value` ends the draft. A folder that cannot be written keeps it in memory."""
        with self._lock, suppress(OSError):
            others = [each for each in self.by_name.items() if each[0] != name]
            self.by_name = dict([*others, *[(name, value)] * bool(value)][-MOST_DRAFTS:])
            if self.by_name:
                write_whole(self._path, json.dumps(self.by_name).encode())
            else:
                self._path.unlink(missing_ok=True)


def _is_plain(path: Path) -> bool:
    """A file, and no link that leads out of the runs folder."""
    return path.is_file() and not path.is_symlink()


def _is_run(path: Path) -> bool:
    with suppress(OSError):
        return _is_plain(path / JOURNAL) and path.resolve().parent == path.parent.resolve()
    return False
