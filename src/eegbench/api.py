"""The functions of the public API. Import them from `eegbench`."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from eegbench.errors import CallError
from eegbench.evaluation.model import Outcome
from eegbench.inputs.arguments import checked
from eegbench.language.text import Language
from eegbench.planning.bundle import InputFile
from eegbench.planning.listing import plan_document
from eegbench.procedure.standard import Kind, StandardGiven
from eegbench.rack.exits import interruptible
from eegbench.readouts.samples.formats.arrays import (
    MneRaw,
    Samples,
    as_files,
    recording_of,
    samples_of,
)
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.live.feed import Source, described
from eegbench.readouts.samples.measuring.survey import survey
from eegbench.record.folder import RunFolder
from eegbench.running.operators import Unattended
from eegbench.running.prompts import Operator
from eegbench.workflow.analyze.charts import ChartHints
from eegbench.workflow.analyze.importing import Hints, import_files
from eegbench.workflow.issue import publishing
from eegbench.workflow.issue.publishing import in_force, publish
from eegbench.workflow.review import amending, approving, recall
from eegbench.workflow.review import audit as auditing
from eegbench.workflow.review.approving import SigningKey
from eegbench.workflow.review.audit import Audit
from eegbench.workflow.review.exporting import ExportFormat, MarkPlace, write_export
from eegbench.workflow.review.finding import Search, find_runs, matching
from eegbench.workflow.run.order import Order
from eegbench.workflow.run.runs import RunOptions, start
from eegbench.workflow.run.runs import resume as resume_run

File = str | PathLike[str]


class Fields(dict[str, Any]):
    """What the command prints with `--json`. Each key is an attribute too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no field {name!r}. The fields: {', '.join(self)}.")
        return self[name]


@checked
def simulate(
    standard: StandardGiven,
    out: File,
    *,
    kind: Kind = "initial",
    only: Iterable[str] = (),
    faults: Iterable[str] = (),
    seed: int | None = 0,
    eut: File | None = None,
    rack: File | None = None,
    instruments: Iterable[str] = (),
    guard_band: bool = False,
    documents: bool = True,
) -> Outcome:
    """Verify a simulated EUT into the new run folder `out`, as `eegbench run --simulate` does.

    With `rack`, the lab's own rack is simulated. Without `documents`, only the files for a LIMS are
    written.
    """
    order = Order(
        standard,
        kind,
        _several(only),
        rack=_source(rack),
        eut=_source(eut),
        guard_band=guard_band,
        simulate=True,
        faults=_several(faults),
        seed=seed,
        instruments=_several(instruments),
    )
    return start(order, Path(out), RunOptions(documents=documents)).outcome


@checked
def run(
    standard: StandardGiven,
    out: File,
    *,
    rack: File,
    eut: File,
    kind: Kind = "initial",
    only: Iterable[str] = (),
    answers: File | None = None,
    operator: Operator | None = None,
    yes: bool = False,
    later: bool = False,
    job: str | None = None,
    guard_band: bool = False,
    language: Language = "en",
    documents: bool = True,
    after: File | None = None,
    repair: str | None = None,
    source: Source | None = None,
) -> Outcome:
    """Verify an EUT on a rack into the new run folder `out`, as `eegbench run` does.

    `operator` is asked whatever `answers` and `yes` leave open. Without one the run stops there,
    with the verdict "incomplete". A fault of the rack gives the verdict "error".
    The samples come from `source` if it is given, whatever the EUT file's readout.
    """
    operator = operator or Unattended()
    files = (_source(rack), _source(eut), _source(answers))
    order = Order(standard, kind, _several(only), *files, job, guard_band)
    order = replace(order, after=_path(after), repair=repair, from_python=source is not None)
    options = RunOptions(operator, yes, later, language, documents, source=_sound(source))
    order = order.asked(operator)
    with interruptible():
        return start(order, Path(out), options).outcome


@checked
def resume(
    run: File,
    *,
    answers: File | None = None,
    rack: File | None = None,
    repeat: Iterable[int] = (),
    operator: Operator | None = None,
    yes: bool = False,
    later: bool = False,
    language: Language = "en",
    documents: bool = True,
    source: Source | None = None,
) -> Outcome:
    """Continue a run that stopped, as `eegbench resume` does."""
    operator = operator or Unattended()
    options = RunOptions(operator, yes, later, language, documents, source=_sound(source))
    with interruptible():
        resumed = resume_run(Path(run), options, _source(answers), tuple(repeat), _source(rack))
    return resumed.outcome


@checked
def analyze(
    run: File,
    *files: File | Samples | MneRaw,
    unit: str | None = None,
    reference: Iterable[str] = (),
    keep_patient_data: bool = False,
    dpi: float | None = None,
    grid_mm: float | None = None,
    paper_mm: tuple[float, float] | None = None,
    windows: Iterable[File] = (),
    language: Language = "en",
) -> Outcome:
    """Take exports, pictures or worksheets into a run, as `eegbench analyze` does.

    An export is stored under a neutral name and with its patient's fields blanked.
    `windows` are pictures of the EUT's own results, which are kept and not measured.
    """
    for name, size in (
        ("dpi", dpi),
        ("grid_mm", grid_mm),
        ("paper_mm", paper_mm and min(paper_mm)),
    ):
        if size is not None and size <= 0:
            raise CallError(f"analyze: {name} must be above 0.")
    with RunFolder.editing(Path(run)) as folder, as_files(files) as paths:
        hints = Hints(
            unit,
            reference=_several(reference),
            keep_patient_data=keep_patient_data,
            chart=ChartHints(dpi, grid_mm, paper_mm=paper_mm),
            windows=tuple(map(Path, windows)),
        )
        opened = import_files(folder, paths, hints)
        return publish(folder, language, opened=opened).outcome


@checked
def amend(
    run: File,
    reason: str,
    *,
    eut: File | None = None,
    answers: File | None = None,
    rack: File | None = None,
    evaluation: int | None = None,
) -> Outcome:
    """Correct what was declared or answered, keeping the original, as `eegbench amend` does.

    `evaluation` is the number of the evaluation that was reviewed. If the run has changed since,
    the call is refused.
    """
    with RunFolder.editing(Path(run)) as folder:
        files = (_source(eut), _source(answers))
        return amending.amend(folder, reason, *files, rack=_source(rack), seen=evaluation).outcome


@checked
def withdraw(run: File, reason: str, *, evaluation: int | None = None) -> Outcome:
    """Withdraw the certificate or notice for good, as `eegbench withdraw` does."""
    with RunFolder.editing(Path(run)) as folder:
        return recall.withdraw(folder, reason, seen=evaluation).outcome


@checked
def reevaluate(run: File, reason: str, *, evaluation: int | None = None) -> Outcome:
    """Add an evaluation by the installed release, as `eegbench reevaluate` does."""
    with RunFolder.editing(Path(run)) as folder:
        return publishing.reevaluate(folder, reason, seen=evaluation).outcome


@checked
def approve(
    run: File,
    by: str,
    *,
    key: File | None = None,
    password: str = "",
    evaluation: int | None = None,
) -> Outcome:
    """Record the review, and with a PKCS #12 `key` sign the PDFs, as `eegbench approve` does."""
    signing = None if key is None else SigningKey.load(InputFile.read(Path(key)), password)
    with RunFolder.editing(Path(run)) as folder:
        return approving.approve(folder, by, signing, evaluation).outcome


@checked
def audit(run: File) -> Audit:
    """Check a run, as `eegbench audit` does. It is intact if `mismatches` is empty."""
    return auditing.audit(Path(run))


@checked
def load(run: File) -> Outcome:
    """Return the run's current outcome, with any evidence added since. Nothing is written."""
    return in_force(RunFolder(Path(run))).outcome


@checked
def measure(
    recording: File | Samples | MneRaw,
    kind: str,
    *,
    start: float | None = None,
    stop: float | None = None,
    channels: Iterable[str] = (),
    band: tuple[float, float] | None = None,
    unit: str | None = None,
    rate: float | None = None,
) -> Fields:
    """Measure a "sine", "square", "decay" or "noise", as `eegbench measure` does."""
    if isinstance(recording, str | PathLike):
        opened = open_recording(Path(recording), unit=unit, rate_hz=rate)
    elif unit is not None or rate is not None:
        raise CallError("measure: unit and rate are for files. Samples state their own.")
    else:
        opened = recording_of(samples_of(recording))
    band = None if band is None else (float(band[0]), float(band[1]))
    found = survey(opened, kind, start, stop, _several(channels), band)
    return Fields(found, channels=[Fields(each) for each in found["channels"]])


@checked
def plan(
    standard: StandardGiven,
    *,
    rack: File | None = None,
    eut: File | None = None,
    kind: Kind = "initial",
    only: Iterable[str] = (),
    simulate: bool = False,
    instruments: Iterable[str] = (),
    language: Language = "en",
) -> Fields:
    """The steps, the operator's stops and the duration, as `eegbench plan` gives them."""
    order = Order(standard, kind, _several(only), _source(rack), _source(eut))
    order = replace(order, simulate=simulate, instruments=_several(instruments))
    found = plan_document(order.plan, language)
    return Fields(found, steps=[Fields(each) for each in found["steps"]])


@checked
def runs(
    folder: File,
    *,
    find: str = "",
    due_before: date | None = None,
    used: str = "",
    since: date | None = None,
    until: date | None = None,
    latest: bool = False,
) -> list[Fields]:
    """The runs in a folder, the latest first, as `eegbench runs` lists them."""
    due_before, since, until = (
        e and date(e.year, e.month, e.day) for e in (due_before, since, until)
    )
    search = Search(find, due_before, used, since, until, latest)
    found = matching(Path(folder), find_runs(Path(folder)), search)
    return [Fields({k: v for k, v in vars(each).items() if k != "references"}) for each in found]


@checked
def export(
    run: File,
    kind: ExportFormat,
    out: File,
    *,
    country: str | None = None,
    sticker: str | None = None,
    mark: MarkPlace | None = None,
    rack: File | None = None,
) -> list[str]:
    """Write an XML file, as `eegbench export` does. Returns the warnings of missing details."""
    warnings = write_export(Path(run), kind, Path(out), country, sticker, mark, _path(rack))
    return [str(each) for each in warnings]


def _sound(source: Source | None) -> Source | None:
    if source is not None and not hasattr(source, "open"):  # or it may learn its names only then
        described(source)
    return source


def _path(given: File | None) -> Path | None:
    return None if given is None else Path(given)


def _source(path: File | None) -> InputFile | None:
    return None if path is None else InputFile.read(Path(path))


def _several(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)
