"""The run folder: copies of the input files, the journal, instrument traffic and recordings."""

import hashlib
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import count
from pathlib import Path

from eegbench.disk import copied_digest, exclusive, file_digest, write_through, write_whole
from eegbench.errors import InputError
from eegbench.inputs.encodings import storable_name
from eegbench.language.text import Text
from eegbench.planning.bundle import PROCEDURE, Bundle
from eegbench.planning.programme import Programme, make_programme
from eegbench.procedure.standard import Standard, installed_standard, parse_procedure
from eegbench.record import entries as e
from eegbench.record.history import History
from eegbench.record.journal import EvidenceError, Journal

JOURNAL = "journal.jsonl"
INCOMING = ".incoming"
INPUTS = "inputs"
_NO_EVIDENCE = (e.Evaluated, e.Published)
# The standards that this process was given as objects, by run. Their code is never stored.
GIVEN: dict[str, Standard] = {}


class RunFolder:
    def __init__(self, path: Path) -> None:
        """Open a run. Raises EvidenceError if its journal or input files were altered."""
        if not (path / JOURNAL).is_file():
            raise InputError(
                Text("{path} is not a run folder: it has no {file}.", path=str(path), file=JOURNAL)
            )
        self.path = path
        self.journal = Journal(path / JOURNAL)
        if not self.journal.entries or not isinstance(self.journal.entries[0], e.Began):
            raise EvidenceError(
                Text(
                    "{path}: it does not begin a run. Start a new run.", path=str(self.journal.path)
                )
            )
        self.history = History.of(self.journal.entries)
        self._verified: set[tuple[str, str]] = set()
        for entry in self.journal.entries:
            if isinstance(entry, e.Began | e.Amended | e.Readdressed):
                self.verify(entry.files)

    @classmethod
    def create(cls, path: Path, bundle: Bundle, began: e.Began) -> "RunFolder":
        """`began.files` is filled in here. An existing folder is taken only if it is empty."""
        refuse_existing(path)
        try:
            (path / INPUTS).mkdir(parents=True)
        except FileExistsError:
            raise InputError(
                Text(
                    "{path} already exists, and a run folder is never overwritten. Choose "
                    "another folder (`--out`), or resume that run (`eegbench resume`).",
                    path=str(path),
                )
            ) from None
        except OSError as error:
            raise InputError(
                Text(
                    "{path} cannot be created: {cause}.", path=str(path), cause=str(error.strerror)
                )
            ) from None
        files = {}
        for name, data in bundle.files.items():
            write_whole(path / INPUTS / name, data)
            files[f"{INPUTS}/{name}"] = digest(data)
        Journal(path / JOURNAL).append(began.model_copy(update={"files": files}))
        return cls(path)

    @classmethod
    @contextmanager
    def editing(cls, path: Path) -> Iterator["RunFolder"]:
        """Open a run to append to its journal, which one process may do at a time."""
        with hold(path):
            yield cls(path)

    @cached_property
    def bundle(self) -> Bundle:
        """The input files, as amended."""
        return self.bundle_of(self.history.inputs.values())

    def bundle_of(self, paths: Iterable[str]) -> Bundle:
        return Bundle.stored({Path(p).name: (self.path / p).read_bytes() for p in paths}, self.path)

    @cached_property
    def programme(self) -> Programme:
        """As the installed standard resolves it. An evaluation stores the one that it used."""
        return self.resolve(self.bundle)

    def resolve(self, bundle: Bundle) -> Programme:
        """A recorded step keeps its number, which may be on a chart, and no other step gets it."""
        began = self.history.began
        standard = self._standard(bundle)
        shown = {x.key: x.number for x in self.journal.entries if isinstance(x, e.Recorded)}
        kept = shown if began.revision < standard.revision else {}
        setup = bundle.setup(began.kind)
        programme = make_programme(standard, setup, bundle.rack, began.only, kept, began.planner)
        taken = set(shown.values())
        used = taken | {each.number for each in programme.steps if each.key not in shown}
        spare = (number for number in count(1) if number not in used)
        steps = []
        for each in programme.steps:
            number = shown.get(each.key) or (next(spare) if each.number in taken else each.number)
            steps.append(replace(each, number=number))
        return replace(programme, steps=tuple(steps))

    def _standard(self, bundle: Bundle) -> Standard:
        began = self.history.began
        if stored := bundle.files.get(PROCEDURE):
            return parse_procedure(stored, str(self.path / INPUTS / PROCEDURE))
        if began.installed or began.run_id in GIVEN:
            return GIVEN.get(began.run_id) or installed_standard(began.standard)
        raise InputError(
            Text(
                "{path} follows {name}, a standard that another program made in Python. You can "
                "read its results, but only that program could continue or evaluate the run. For "
                "later runs, install the standard as a plug-in, or write a procedure file.",
                path=str(self.path),
                name=began.standard,
            )
        )

    def under(self, programme: Programme) -> "RunFolder":
        """The same run, read by a stored programme in place of the installed standard's."""
        view = copy(self)
        view.programme = programme
        return view

    def supposing(self, bundle: Bundle) -> "RunFolder":
        """The same run with other input files, to be evaluated and never to be written."""
        view = self.under(self.resolve(bundle))
        view.bundle = bundle
        return view

    @property
    def evaluation(self) -> int:
        """The number of the current evaluation, or 0 while there is evidence that none covers."""
        if not self.history.evaluations:  # the first release stored none
            return int(isinstance(self.journal.entries[-1], e.Published))
        last = self.history.evaluations[-1]
        return last.number if last.evidence_sha256 == self.evidence_sha256 else 0

    def require_evaluation(self, seen: int | None) -> None:
        """A decision applies to the evaluation that the person saw, if they name one."""
        if seen is not None and seen != self.evaluation:
            raise InputError(
                Text(
                    "The run has changed: evaluation {seen} is not its current one. Nothing was "
                    "done. Look at the run again, and then decide.",
                    seen=seen,
                )
            )

    def append(self, entry: e.Entry) -> None:
        self.journal.append(entry)
        self.history.add(entry)
        if isinstance(entry, e.Amended):
            for outdated in ("bundle", "programme"):
                vars(self).pop(outdated, None)

    @property
    def evidence_sha256(self) -> str:
        """The hash of the last entry that is evidence, which covers all before it."""
        pairs = zip(reversed(self.journal.entries), reversed(self.journal.hashes), strict=True)
        return next(sha256 for entry, sha256 in pairs if not isinstance(entry, _NO_EVIDENCE))

    def evidence_since(self, sha256: str) -> list[e.Entry]:
        later = self.journal.entries[self.journal.hashes.index(sha256) + 1 :]
        return [each for each in later if not isinstance(each, _NO_EVIDENCE)]

    def unused(self, pattern: str) -> Path:
        """The first free name, with a number in place of `{}`."""
        return next(p for n in count(1) if not (p := self.path / pattern.format(n)).exists())

    def store(self, sources: Sequence[Path], kind: str) -> dict[str, str]:
        """Copy files that belong together into a new folder under `kind`, and hash them."""
        folder = self.unused(f"{kind}/{{}}")
        folder.mkdir(parents=True)
        stored = {}
        for source in sources:
            target = folder / storable_name(source.name)
            stored[self.name_of(target)] = copied_digest(source, target)
            with target.open("r+b") as kept:
                os.fsync(kept.fileno())
        self._verified.update(stored.items())
        return stored

    @contextmanager
    def incoming(self) -> Iterator[Path]:
        """An empty folder on the run's own disk, for files that `take` will move in."""
        scratch = self.path / INCOMING
        shutil.rmtree(scratch, ignore_errors=True)  # left by a process that was killed
        scratch.mkdir()
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def take(self, digests: Mapping[Path, str], kind: str) -> dict[str, str]:
        """As `store`, but the files are moved. Each comes with its `flushed_digest`."""
        folder = self.unused(f"{kind}/{{}}")
        folder.mkdir(parents=True)
        stored = {self.name_of(f.rename(folder / f.name)): sha for f, sha in digests.items()}
        self._verified.update(stored.items())
        return stored

    def keep(self, files: Mapping[str, bytes], folder: str) -> dict[str, str]:
        """Write files into `folder`, and hash them. They count once an entry lists them."""
        (self.path / folder).mkdir(parents=True, exist_ok=True)
        for name, data in files.items():
            write_through(self.path / folder / name, data)
        return {f"{folder}/{name}": digest(data) for name, data in files.items()}

    def read(self, name: str, files: Mapping[str, str]) -> bytes:
        """One of an entry's files. Raises EvidenceError if it was altered."""
        self.verify({name: files[name]})
        return (self.path / name).read_bytes()

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()

    def hashes(self, paths: Iterable[Path]) -> dict[str, str]:
        return {self.name_of(path): file_digest(path) for path in paths}

    def verify(self, files: Mapping[str, str]) -> None:
        for name, expected in files.items():
            path = self.path / name
            if (name, expected) in self._verified:
                continue
            if ".." in Path(name).parts or Path(name).is_absolute() or not path.is_file():
                raise EvidenceError(
                    Text("{path}: the journal lists it, but it is missing.", path=str(path))
                )
            if file_digest(path) != expected:
                raise EvidenceError(
                    Text("{path}: it has changed since it was stored.", path=str(path))
                )
            self._verified.add((name, expected))


def hold(path: Path) -> AbstractContextManager[None]:
    taken = InputError(Text("{path} is in use by another eegbench.", path=str(path)))
    return exclusive(f"run {os.path.normcase(path.resolve())}", taken)


def refuse_existing(path: Path) -> None:
    if path.exists() and not (path.is_dir() and not any(path.iterdir())):
        raise InputError(
            Text(
                "{path} already exists, and a run folder is never overwritten. Choose "
                "another folder (`--out`), or resume that run (`eegbench resume`).",
                path=str(path),
            )
        )


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
