"""The functions of the public API. Import them from `eegbench`."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from eegbench.evaluation.model import Outcome
from eegbench.language.text import Language
from eegbench.planning.bundle import InputFile
from eegbench.procedure.standard import Kind, StandardGiven
from eegbench.rack.exits import interruptible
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
from eegbench.workflow.run import runs
from eegbench.workflow.run.order import Order
from eegbench.workflow.run.runs import RunOptions, start

File = str | PathLike[str]


def simulate(
    standard: StandardGiven,
    out: File,
    *,
    kind: Kind = "initial",
    only: Iterable[str] = (),
    faults: Iterable[str] = (),
    seed: int = 0,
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
) -> Outcome:
    """Verify an EUT on a rack into the new run folder `out`, as `eegbench run` does.

    `operator` is asked whatever `answers` and `yes` leave open. Without one the run stops there,
    with the verdict "incomplete". A fault of the rack gives the verdict "error".
    """
    operator = operator or Unattended()
    files = (_source(rack), _source(eut), _source(answers))
    order = Order(standard, kind, _several(only), *files, job, guard_band)
    order = replace(order, after=None if after is None else Path(after), repair=repair).asked(
        operator
    )
    options = RunOptions(operator, yes, later, language, documents)
    with interruptible():
        return start(order, Path(out), options).outcome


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
) -> Outcome:
    """Continue a run that stopped, as `eegbench resume` does."""
    options = RunOptions(operator or Unattended(), yes, later, language, documents)
    with interruptible():
        resumed = runs.resume(Path(run), options, _source(answers), tuple(repeat), _source(rack))
    return resumed.outcome


def analyze(
    run: File,
    *files: File,
    unit: str | None = None,
    reference: Iterable[str] = (),
    keep_patient_data: bool = False,
    dpi: float | None = None,
    grid_mm: float | None = None,
    paper_mm: tuple[float, float] | None = None,
    language: Language = "en",
) -> Outcome:
    """Take exports, pictures or worksheets into a run, as `eegbench analyze` does.

    An export is stored under a neutral name and with its patient's fields blanked.
    """
    with RunFolder.editing(Path(run)) as folder:
        hints = Hints(
            unit,
            reference=_several(reference),
            keep_patient_data=keep_patient_data,
            chart=ChartHints(dpi, grid_mm, paper_mm=paper_mm),
        )
        opened = import_files(folder, [Path(each) for each in files], hints)
        return publish(folder, language, opened=opened).outcome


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

    `evaluation` is that of the outcome which the person saw. It is refused unless it is current.
    """
    with RunFolder.editing(Path(run)) as folder:
        files = (_source(eut), _source(answers))
        return amending.amend(folder, reason, *files, rack=_source(rack), seen=evaluation).outcome


def withdraw(run: File, reason: str, *, evaluation: int | None = None) -> Outcome:
    """Withdraw the certificate or notice for good, as `eegbench withdraw` does."""
    with RunFolder.editing(Path(run)) as folder:
        return recall.withdraw(folder, reason, seen=evaluation).outcome


def reevaluate(run: File, reason: str, *, evaluation: int | None = None) -> Outcome:
    """Add an evaluation by the installed release, as `eegbench reevaluate` does."""
    with RunFolder.editing(Path(run)) as folder:
        return publishing.reevaluate(folder, reason, seen=evaluation).outcome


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


def audit(run: File) -> Audit:
    """Check a run, as `eegbench audit` does. It is intact if `mismatches` is empty."""
    return auditing.audit(Path(run))


def load(run: File) -> Outcome:
    """The outcome of the evaluation in force, or of later evidence. Writes nothing."""
    return in_force(RunFolder(Path(run))).outcome


def _source(path: File | None) -> InputFile | None:
    return None if path is None else InputFile.read(Path(path))


def _several(given: Iterable[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)
