"""Looking back at issued runs: a trial correction, a withdrawal, and an instrument's history."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from eegbench.errors import BenchError, InputError
from eegbench.evaluation.model import Outcome
from eegbench.inputs.toml_file import toml_table
from eegbench.language.text import Language, Text
from eegbench.planning.bundle import RACK, InputFile
from eegbench.record.entries import Revoked
from eegbench.record.folder import RunFolder
from eegbench.workflow.issue import evaluations
from eegbench.workflow.issue.differences import paired
from eegbench.workflow.issue.publishing import Publication, in_force, publish, stated_reason
from eegbench.workflow.review.amending import amended_bundle
from eegbench.workflow.review.finding import find_runs


@dataclass(frozen=True)
class Trial:
    """What a run would come to under a corrected rack file."""

    verdict: str | None = None  # None where it cannot be tried
    failed_channels: tuple[str, ...] = ()
    changes: bool = False  # the verdict does, or the channels that passed
    rows_changed: int = 0  # those whose own verdict does
    problem: Text | str | None = None


def corrections_of(items: Iterable[str]) -> dict[str, str]:
    """From such items as "generator.correction=+2 %"."""
    pairs = [each.partition("=") for each in items if each.strip()]
    if not pairs or not all("." in key and value.strip() for key, _, value in pairs):
        example = "generator.correction=+2 %"
        raise InputError(Text("Give each trial correction as in {name}.", name=example))
    return {key.strip(): value.strip().strip('"') for key, _, value in pairs}


def trial(run: Path, corrections: Mapping[str, str]) -> Trial:
    """Judges the run as `amend` would, with these values in its own rack file. Writes nothing."""
    try:
        folder = RunFolder(run)
        was = in_force(folder).outcome
        bundle = amended_bundle(folder, None, None, _rack_with(folder, corrections))
        now = evaluations.fresh_outcome(folder.supposing(bundle))
    except (BenchError, OSError) as error:
        return Trial(problem=error.words if isinstance(error, BenchError) else str(error))
    rows = sum(
        not new or new.verdict != old.verdict for old, new in paired(was.results, now.results)
    )
    changes = (now.verdict, now.good_channels) != (was.verdict, was.good_channels)
    return Trial(now.verdict, now.failed_channels, changes, rows)


def _rack_with(folder: RunFolder, corrections: Mapping[str, str]) -> InputFile:
    whole = toml_table(folder.bundle.files[RACK])
    for name, text in corrections.items():
        *path, key = name.split(".")
        table = whole
        for each in path:
            if not isinstance(table.get(each), dict):
                missing = ".".join(path)
                raise InputError(
                    Text("The rack of this run did not have this part: {name}.", name=missing)
                )
            table = table[each]
        table[key] = text
        with suppress(ValueError):
            table[key] = float(text) if key == "ratio" else text
    return InputFile(tomli_w.dumps(whole).encode(), Path(RACK))


def withdraw(
    folder: RunFolder, reason: str, language: Language | None = None, seen: int | None = None
) -> Publication:
    """For good: no later evaluation of the run yields a certificate or a notice."""
    reason = stated_reason(reason)
    if not folder.history.revoked:
        folder.require_evaluation(seen)
        last = evaluations.latest(folder)
        verdicts = {each.verdict for each in folder.history.evaluations}
        if last is None or not {last.outcome.verdict, *verdicts} & {"pass", "fail"}:
            raise InputError(
                Text("The run has never had a verdict, so there is nothing to withdraw.")
            )
        evaluations.adopt(folder, last)
        folder.append(Revoked(reason=reason))
    return publish(folder, language)


def history_of(run: Path, root: Path) -> tuple[list[Outcome], list[str]]:
    """The runs in `root` of this run's instrument and standard that have a verdict, oldest first.

    The second list names those that were withdrawn or cannot be opened.
    """
    RunFolder(run)
    (own,) = find_runs(run)
    outcomes, left_out = [], []
    for each in reversed(find_runs(root)):
        same = (each.instrument, each.standard) == (own.instrument, own.standard)
        if same and each.verdict in ("pass", "fail"):
            left_out.append(each.folder)
            with suppress(BenchError, OSError):
                if each.state != "withdrawn":
                    outcomes.append(in_force(RunFolder(root / each.folder)).outcome)
                    left_out.pop()
    if not outcomes:
        raise InputError(Text("{folder} has no verdict on this instrument.", folder=str(root)))
    return outcomes, left_out
