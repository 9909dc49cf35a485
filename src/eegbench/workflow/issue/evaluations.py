"""A run's evaluations. Each is stored whole with its programme, and is never changed.

The stored programme lacks only its formulas, so it needs no installed standard.
"""

import gzip
import hashlib
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from importlib.metadata import entry_points, version
from importlib.util import find_spec
from pathlib import Path

from eegbench.documents.contents import UNAPPROVED, forms_of, withdrawal
from eegbench.documents.lims import RESULTS, document_bytes, results_document
from eegbench.errors import InputError
from eegbench.evaluation.evaluation import evaluate, with_pictures
from eegbench.evaluation.model import Outcome, Repair
from eegbench.language.text import Text
from eegbench.planning.programme import Programme
from eegbench.procedure.standard import Condition, Inspection, Standard
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.samples.source import SampleSource
from eegbench.record import codec
from eegbench.record.entries import Evaluated, Revoked
from eegbench.record.folder import RunFolder, digest
from eegbench.record.journal import EvidenceError
from eegbench.workflow.issue import early_runs
from eegbench.workflow.issue.differences import with_changes

OUTCOME, PROGRAMME = "outcome.json.gz", "programme.json"
AS_FOUND = "as-found.json.gz"  # among the inputs of the run after a repair
_CONCLUSIONS = {"certificate.pdf", "notice.pdf"}


@dataclass(frozen=True)
class Evaluation:
    number: int
    outcome: Outcome
    programme: Programme
    results: bytes  # results.json
    evidence: Evidence | None = field(default=None, compare=False)  # unless it was read back


def latest(folder: RunFolder) -> Evaluation | None:
    """The evaluation in force. It needs no installed standard, and writes nothing."""
    if not folder.history.evaluations:
        early = early_runs.read(folder)
        return early and Evaluation(1, *early)
    entry = folder.history.evaluations[-1]
    programme = read_programme(folder.read(entry.programme, entry.files))
    outcome = codec.from_bytes(Outcome, gzip.decompress(folder.read(entry.outcome, entry.files)))
    outcome = with_pictures(replace(outcome, standard=programme.standard), folder.under(programme))
    return Evaluation(entry.number, outcome, programme, folder.read(entry.results, entry.files))


def is_current(evaluation: Evaluation, folder: RunFolder) -> bool:
    """Whether no evidence has come since."""
    return evaluation.outcome.journal_sha256 == folder.evidence_sha256


def up_to_date(
    folder: RunFolder, opened: SampleSource | None = None, reason: str | None = None
) -> Evaluation:
    """Adds an evaluation, by the installed release, if there is new evidence or a `reason`."""
    last = latest(folder)
    if last and is_current(last, folder) and reason is None:
        history = folder.history
        for each in (*history.recordings, *history.charts, *history.captures, *history.windows):
            folder.verify(each.files)
        return last
    if last is None and reason is None and _CONCLUSIONS & folder.history.documents.keys():
        raise EvidenceError(
            Text(
                "{path}: it is not the one that was issued. Restore it from a backup or "
                "from the PDFs' attachment. Or evaluate the run again (`eegbench "
                "reevaluate`).",
                path=str(folder.path / RESULTS),
            )
        )
    since = folder.evidence_since(last.outcome.journal_sha256) if last else []
    if last and reason is None and all(isinstance(each, Revoked) for each in since):
        return _withdrawn(folder, last)
    number, release = last.number + 1 if last else 1, version("eegbench")
    evidence = Evidence(folder, opened)
    outcome = replace(fresh_outcome(folder, evidence), evaluation=number, evaluated_by=release)
    if last:
        adopt(folder, last)
        outcome = with_changes(outcome, last.outcome, number, since, reason)
    results = document_bytes(results_document(outcome))
    added = Evaluation(number, outcome, programme_of(folder), results, evidence)
    _store(folder, added, release, code_sha256(), reason)
    return added


def fresh_outcome(folder: RunFolder, evidence: Evidence | None = None) -> Outcome:
    """What the installed release makes of the evidence. Writes nothing."""
    outcome, found = evaluate(folder, evidence), folder.bundle.files.get(AS_FOUND)
    return replace(
        outcome,
        job=folder.history.job,
        repair=codec.from_bytes(Repair, gzip.decompress(found)) if found else None,
        standard=_with_its_forms(outcome.standard),
        certificate_blocks=_blocks(outcome, folder),
    )


def _blocks(outcome: Outcome, folder: RunFolder) -> tuple[Text, ...]:
    """With those that come from the lab's own decisions."""
    blocks = tuple(each for each in outcome.certificate_blocks if each != UNAPPROVED)
    if revoked := folder.history.revoked:
        return (*blocks, withdrawal(str(revoked.at.date()), revoked.reason))
    return blocks + (UNAPPROVED,) * outcome.rack.lab.approval_required


def _withdrawn(folder: RunFolder, last: Evaluation) -> Evaluation:
    """A withdrawal judges nothing again, so the results stay those of the release before."""
    was, entry, number = last.outcome, folder.history.evaluations[-1], last.number + 1
    outcome = replace(
        was,
        evaluation=number,
        journal_sha256=folder.evidence_sha256,
        certificate_blocks=_blocks(was, folder),
        remarks=was.remarks[: len(was.remarks) - len(was.changes)],
    )
    outcome = with_changes(outcome, was, number, folder.evidence_since(was.journal_sha256), None)
    added = Evaluation(number, outcome, last.programme, document_bytes(results_document(outcome)))
    _store(folder, added, entry.version, entry.code_sha256, None)
    return added


def as_found_bytes(found: Outcome, work: str) -> bytes:
    """The later run keeps them, so that its documents need no other folder."""
    rows = tuple(replace(each, budget=(), source=None) for each in found.results)
    repair = Repair(work, found.run_id, found.evaluation, found.started, found.verdict, rows)
    return gzip.compress(codec.to_bytes(repair), mtime=0)


def programme_of(folder: RunFolder) -> Programme:
    """As an evaluation would store it today."""
    return replace(folder.programme, standard=_with_its_forms(folder.programme.standard))


def adopt(folder: RunFolder, evaluation: Evaluation) -> None:
    """Keep the results of a release that stored no evaluations, before they are replaced."""
    if published := None if folder.history.evaluations else folder.history.published:
        _store(folder, evaluation, evaluation.outcome.version, None, None, published.at)


def _with_its_forms(standard: Standard) -> Standard:
    """Forms that are borrowed by name are stored too, as their owner may be uninstalled."""
    with suppress(InputError):  # an unknown name is reported when the documents are made
        return replace(standard, form=forms_of(standard))
    return standard


def _store(
    folder: RunFolder,
    evaluation: Evaluation,
    release: str,
    code: str | None,
    reason: str | None,
    at: datetime | None = None,
) -> None:
    place, outcome = f"evaluations/{evaluation.number}", evaluation.outcome
    packed = gzip.compress(codec.to_bytes(outcome), compresslevel=1, mtime=0)
    files = folder.keep({RESULTS: evaluation.results, OUTCOME: packed}, place)
    programme = _keep_programme(folder, programme_bytes(evaluation.programme), place)
    folder.append(
        Evaluated(
            at=at or datetime.now().astimezone(),
            number=evaluation.number,
            version=release,
            code_sha256=code,
            evidence_sha256=outcome.journal_sha256,
            verdict=outcome.verdict,
            reason=reason,
            results=f"{place}/{RESULTS}",
            outcome=f"{place}/{OUTCOME}",
            programme=next(iter(programme)),
            files=files | programme,
        )
    )


def _keep_programme(folder: RunFolder, data: bytes, place: str) -> dict[str, str]:
    """Evaluations by the same programme share its file."""
    sha256 = digest(data)
    for earlier in folder.history.evaluations:
        if earlier.files[earlier.programme] == sha256:
            return {earlier.programme: sha256}
    return folder.keep({PROGRAMME: data}, place)


@dataclass(frozen=True)
class _Resolved:
    """With what the standard's functions gave for this setup."""

    programme: Programme
    conditions: tuple[Condition, ...]
    preparations: tuple[Text, ...]
    inspections: tuple[Inspection, ...]
    good_channels_needed: int


def programme_bytes(programme: Programme) -> bytes:
    standard, setup = programme.standard, programme.setup
    return codec.to_bytes(
        _Resolved(
            programme,
            tuple(standard.conditions(setup)),
            tuple(standard.preparations(setup)),
            tuple(standard.inspections(setup)),
            standard.good_channels_needed(setup.eut),
        )
    )


def read_programme(data: bytes) -> Programme:
    stored = codec.from_bytes(_Resolved, data)
    # Before measurands had properties, only the programme said that a picture holds one.
    pictured = stored.programme.setup.eut.source.lengths
    for numbered in stored.programme.steps if pictured else ():
        for wanted in (each for each in numbered.wanted if each.measurand.shown):
            object.__setattr__(wanted.measurand, "in_ink", not wanted.by_operator)
    standard = replace(
        stored.programme.standard,
        conditions=lambda setup: stored.conditions,
        preparations=lambda setup: stored.preparations,
        inspections=lambda setup: stored.inspections,
        good_channels_needed=lambda eut: stored.good_channels_needed,
    )
    return replace(stored.programme, standard=standard)


_ARITHMETIC = ("numpy", "scipy", "GTC")


@cache
def code_sha256() -> str:
    """Tells installations apart, by the source of eegbench and the standards, and the libraries."""
    standards = (each.module for each in entry_points(group="eegbench.standards"))
    running = hashlib.sha256(" ".join(map(version, ("eegbench", *_ARITHMETIC))).encode())
    for package in sorted({"eegbench", *(name.partition(".")[0] for name in standards)}):
        for path in _sources(package):
            running.update(path.read_bytes())
    return running.hexdigest()


def _sources(package: str) -> list[Path]:
    spec = find_spec(package)
    if spec is None:
        return []
    if folders := spec.submodule_search_locations:
        return sorted(path for each in folders for path in Path(each).rglob("*.py"))
    return [Path(spec.origin)] if spec.origin and spec.has_location else []
