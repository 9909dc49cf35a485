"""Asks three things of a run folder, and seals what it finds. It changes nothing."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from eegbench.disk import file_digest
from eegbench.documents.lims import RESULTS, results_document
from eegbench.documents.register import REGISTER
from eegbench.errors import BenchError
from eegbench.language.text import Text
from eegbench.record import entries as e
from eegbench.record.folder import INPUTS, JOURNAL, RunFolder, digest
from eegbench.record.journal import EvidenceError
from eegbench.workflow.issue import early_runs, placing
from eegbench.workflow.issue.differences import same
from eegbench.workflow.issue.evaluations import (
    code_sha256,
    fresh_outcome,
    programme_bytes,
    programme_of,
)
from eegbench.workflow.issue.publishing import BY_APPROVAL, issues_of

Json = dict[str, Any]
_SUMMARY = (
    *("standard", "kind", "verdict", "simulated", "partial", "failed_channels"),
    *("run_id", "job", "decision_rule", "journal_sha256"),
)
_NAMING = ("clause", "quantity", "channel", "point", "repeat")
_WRITE_AGAIN = Text("Write the documents again (`eegbench report`).")
Words = Text | str


@dataclass(frozen=True)
class Audit:
    """What an audit found. An answer is None if an earlier fault kept it from being checked."""

    mismatches: tuple[str, ...]
    entries: int = 0
    files: int = 0
    results: int = 0
    verdict: str | None = None
    journal_sha256: str | None = None  # of the evidence that the results rest on
    evidence_intact: bool = False  # the journal, the files that it lists, and the evaluations
    documents_match: bool | None = None  # those in force, with the evaluation in force
    code_agrees: bool | None = None  # None too if the installed release cannot evaluate the run
    advice: tuple[str, ...] = ()  # where code other than the evaluation's own gives other results
    evaluation: int | None = None
    seal: str | None = None  # one hash of the journal, evidence, evaluations and documents
    words: tuple[Words, ...] = field(default=(), repr=False)  # the mismatches, to be translated


def audit(path: Path, *, recompute: bool = True) -> Audit:
    """Raises InputError only if `path` has never been a run folder."""
    if not (path / JOURNAL).is_file() and ((path / RESULTS).exists() or (path / INPUTS).is_dir()):
        return _unopened(
            _at(path / JOURNAL, Text("it is missing. Restore the run folder from a backup."))
        )
    try:
        folder = RunFolder(path)
    except EvidenceError as error:
        return _unopened(error.words)
    evidence = _evidence(folder)
    documents = folder.history.documents | placing.withdrawn_files(folder)
    altered = list(_altered(folder, evidence))
    stored = None if altered else _stored_results(folder)
    unmatched = [*_altered(folder, documents), *_strangers(folder)]
    if not altered:
        unmatched = [*_outdated(folder, stored), *unmatched]
    differences: list[Words] = []
    agrees, own = None, False
    if stored and recompute and stored["journal_sha256"] == folder.evidence_sha256:
        agrees, differences = _recomputed(folder, stored)
        own = agrees is not None and _is_own_code(folder)
    evaluations = folder.history.evaluations
    words = (*altered, *unmatched, *(differences if own else ()))
    return Audit(
        mismatches=tuple(map(str, words)),
        words=words,
        entries=len(folder.journal.entries),
        files=len(evidence | documents),
        results=len(stored["results"]) if stored else 0,
        verdict=stored["verdict"] if stored else None,
        journal_sha256=stored["journal_sha256"] if stored else None,
        evidence_intact=not altered,
        documents_match=not unmatched,
        code_agrees=agrees,
        advice=() if own else tuple(map(str, differences)),
        evaluation=evaluations[-1].number if evaluations else 1 if stored else None,
        seal=_seal(folder, evidence | documents, intact=not (altered or unmatched)),
    )


def _unopened(words: Words) -> Audit:
    return Audit((str(words),), words=(words,))


def _at(path: Path, cause: Words) -> Text:
    return Text("{path}: {cause}", path=str(path), cause=cause)


def _evidence(folder: RunFolder) -> dict[str, str]:
    listed = (getattr(entry, "files", {}) for entry in folder.journal.entries)
    return {name: sha256 for files in listed for name, sha256 in files.items()}


def _altered(folder: RunFolder, files: Mapping[str, str]) -> Iterator[Words]:
    for name, sha256 in files.items():
        try:
            folder.verify({name: sha256})
        except EvidenceError as error:
            waits = (folder.path / placing.PENDING / sha256).is_file()
            yield (
                _at(
                    folder.path / name,
                    Text("it waits to be put in place. {remedy}", remedy=_WRITE_AGAIN),
                )
                if waits
                else error.words
            )


def _strangers(folder: RunFolder) -> Iterator[Words]:
    published = [each for each in folder.journal.entries if isinstance(each, e.Published)]
    for path in placing.issued_files(folder.path):
        if path.name not in folder.history.documents:
            if any(each.documents.get(path.name) == file_digest(path) for each in published):
                yield _at(path, Text("it is no longer current. {remedy}", remedy=_WRITE_AGAIN))
            else:
                yield _at(path, Text("this run never issued it. Move it out of the run folder."))


def _stored_results(folder: RunFolder) -> Json | None:
    evaluations = folder.history.evaluations
    if evaluations:
        data: bytes | None = folder.read(evaluations[-1].results, evaluations[-1].files)
    else:
        data = early_runs.stored_results(folder)
    return _parsed(data)


def _parsed(data: bytes | None) -> Json | None:
    try:
        found = json.loads(data or b"")
    except ValueError:
        return None
    whole = isinstance(found, dict) and all(key in found for key in (*_SUMMARY, "results"))
    return found if whole else None


def _outdated(folder: RunFolder, stored: Json | None) -> Iterator[Words]:
    history, published = folder.history, folder.history.published
    overtaken = stored is not None and stored["journal_sha256"] != folder.evidence_sha256
    if folder.journal.torn or overtaken or not published:
        yield _at(
            folder.journal.path,
            Text(
                "it ends before its results were written. If another command is at work on the "
                "run, wait for it. Otherwise resume the run (`eegbench resume`)."
            ),
        )
    elif history.evaluations and (published.evaluation or 1) != history.evaluations[-1].number:
        yield _at(
            folder.path,
            Text("its documents are those of an earlier evaluation. {remedy}", remedy=_WRITE_AGAIN),
        )
    elif placing.is_in_place(folder, RESULTS):
        shown = _parsed((folder.path / RESULTS).read_bytes())
        lifted = (
            {key: shown.get(key) for key in BY_APPROVAL} if shown and published.approval else {}
        )
        if stored is None or shown != stored | lifted:
            yield _at(folder.path / RESULTS, Text("it does not belong to the current evaluation."))
        yield from _unregistered(folder)


def _unregistered(folder: RunFolder) -> Iterator[Words]:
    """The PDFs in force must be the last issue, and that must be of these results."""
    documents = folder.history.documents
    if REGISTER in documents and not placing.is_in_place(folder, REGISTER):
        return
    issued = {}
    for issue in issues_of(folder)[-1:]:
        if issue.results_sha256 == documents[RESULTS]:
            issued = {each.file: each.sha256 for each in (*issue.documents, *issue.translations)}
    for name, sha256 in documents.items():
        if name.endswith(".pdf") and issued.get(name) != sha256:
            yield _at(folder.path / name, Text("it does not belong to the current evaluation."))


def _recomputed(folder: RunFolder, stored: Json) -> tuple[bool | None, list[Words]]:
    try:
        fresh = results_document(fresh_outcome(folder))
    except Exception as error:  # whatever became of a plug-in, the other answers stand
        cause = error if isinstance(error, BenchError) else repr(error)
        return None, [f"The installed release cannot evaluate the run: {cause}"]
    differences: list[Words] = [
        _at(folder.path / RESULTS, each) for each in _differences(stored, fresh)
    ]
    return not differences, differences


def _is_own_code(folder: RunFolder) -> bool:
    """Whether the evaluation in force came from this very code, which must then agree with it."""
    return any(
        entry.code_sha256 == code_sha256()
        and entry.files[entry.programme] == digest(programme_bytes(programme_of(folder)))
        for entry in folder.history.evaluations[-1:]
    )


def _differences(stored: Json, fresh: Json) -> Iterator[Words]:
    for key in _SUMMARY:
        if stored[key] != fresh[key]:
            yield _differs(key, stored[key], fresh[key])
    if len(stored["results"]) != len(fresh["results"]):
        yield _differs(Text("the number of results"), len(stored["results"]), len(fresh["results"]))
        return
    for old, new in zip(stored["results"], fresh["results"], strict=True):
        for key in (*_NAMING, "unit", "verdict", "lower", "upper", "value", "uncertainty"):
            numbers = isinstance(old[key], int | float) and isinstance(new[key], int | float)
            if not (same(old[key], new[key]) if numbers else old[key] == new[key]):
                row = " ".join(str(old[name]) for name in _NAMING[:4] if old[name])
                yield _differs(f"{row}: {key}", old[key], new[key])


def _differs(what: Words, stored: object, fresh: object) -> Text:
    return Text(
        "{what} is {value}, but the evidence gives {other}.",
        what=what,
        value=repr(stored),
        other=repr(fresh),
    )


def _seal(folder: RunFolder, listed: Mapping[str, str], *, intact: bool) -> str:
    """Of the files as they are, in the manner of sha256sum, so that it can be checked by hand."""
    withdrawn = (each for each in folder.path.glob(f"{placing.SUPERSEDED}/*.pdf") if each.is_file())
    found = folder.hashes([folder.journal.path, *placing.issued_files(folder.path), *withdrawn])
    for name, sha256 in listed.items():
        path = folder.path / name
        if intact or path.is_file():
            found[name] = sha256 if intact else file_digest(path)
    lines = "".join(f"{found[name]}  {name}\n" for name in sorted(found))
    return hashlib.sha256(lines.encode("utf-8", "backslashreplace")).hexdigest()
