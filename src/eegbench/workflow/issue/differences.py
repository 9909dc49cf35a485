"""Works out what a new evaluation changes, so that no result changes without a remark."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version
from pathlib import PurePosixPath

from eegbench.documents.wording import VERDICTS
from eegbench.evaluation.model import Change, Outcome, Result, RowChange, RowState
from eegbench.language.text import Text
from eegbench.planning.wording import joined
from eegbench.procedure.standard import Remark
from eegbench.record import entries as e

MOST_ROWS = 50  # listed for one change; the others are counted
MOST_FILES = 5
ROUNDING = 1e-6  # by which two computers may differ


def with_changes(
    outcome: Outcome, before: Outcome, number: int, evidence: Sequence[e.Entry], reason: str | None
) -> Outcome:
    """Evidence that fills in what was lacking is no change, unless it ends an earlier one."""
    rows, changes = _changed_rows(before, outcome), before.changes
    amended = any(isinstance(each, e.Amended) for each in evidence)
    decided = {before.verdict, outcome.verdict if changes else None} & {"pass", "fail"}
    if rows or amended or decided or reason is not None:
        change = Change(
            evaluation=number,
            at=datetime.now().astimezone().replace(microsecond=0),
            version=version("eegbench"),
            causes=tuple(_causes(evidence, reason)),
            verdict_was=before.verdict,
            verdict=outcome.verdict,
            rows_changed=len(rows),
            rows=tuple(rows[:MOST_ROWS]),
        )
        changes = (*changes, change)
    return replace(outcome, changes=changes, remarks=(*outcome.remarks, *map(_remark, changes)))


def paired(old: Iterable[Result], new: Iterable[Result]) -> Iterator[tuple[Result, Result | None]]:
    """Each old row, with the new one of the same clause, quantity, channel, point and repeat."""
    known = dict(_named(new))
    return ((row, known.get(name)) for name, row in _named(old))


def same(old: float | None, new: float | None) -> bool:
    if old is None or new is None:
        return old is new
    return math.isclose(old, new, rel_tol=ROUNDING, abs_tol=ROUNDING)


def _named(rows: Iterable[Result]) -> Iterator[tuple[object, Result]]:
    seen: Counter[object] = Counter()
    for row in rows:
        name = (row.clause, row.quantity, row.channel, row.point, row.repeat)
        seen[name] += 1
        yield (name, seen[name]), row


def _changed_rows(before: Outcome, after: Outcome) -> list[RowChange]:
    changed = [
        RowChange(
            *(old.clause, old.quantity, old.label, old.channel, old.point, old.repeat),
            *(old.unit, old.measured_unit, _state(old), _state(new) if new else None),
        )
        for old, new in paired(before.results, after.results)
        if old.value is not None or old.verdict in ("pass", "fail")
        if new is None or new.verdict != old.verdict or not same(old.value, new.value)
    ]
    return sorted(changed, key=_weight, reverse=True)


def _state(row: Result) -> RowState:
    return RowState(row.verdict, row.value, row.measured)


def _weight(row: RowChange) -> tuple[bool, bool]:
    verdicts = {row.was.verdict, row.now.verdict if row.now else None}
    return len(verdicts) > 1, "fail" in verdicts


def _causes(evidence: Sequence[e.Entry], reason: str | None) -> Iterator[Text]:
    for each in evidence:
        if isinstance(each, e.Amended):
            what = "; ".join(f"{c.key}: {c.was} → {c.now}" for c in each.corrections)
            yield Text("corrected ({what}): {reason}", what=what, reason=each.reason)
        elif isinstance(each, e.Revoked):
            yield Text("withdrawn: {reason}", reason=each.reason)
    imported = [each for each in evidence if isinstance(each, e.Imported) and not each.live]
    if names := [PurePosixPath(each.path).name for each in imported]:
        shown = [*names[:MOST_FILES], *["…"] * (len(names) > MOST_FILES)]
        yield Text("new evidence in {files}", files=", ".join(shown))
    if any(isinstance(each, e.Withdrawn | e.Ended) for each in evidence):
        yield Text("the run was resumed")
    elif not imported and any(isinstance(each, e.Typed | e.Answered) for each in evidence):
        yield Text("values were typed")
    if any(isinstance(each, e.RackConfirmed) for each in evidence):
        yield Text("the rack was checked")
    if reason is not None:
        yield Text("evaluated again: {reason}", reason=reason)


def _remark(change: Change) -> Remark:
    text = Text(
        "Changed on {date} by evaluation {number}; {causes}. Verdict: {was} → {now}. "
        "Results that changed: {count}.",
        date=f"{change.at:%Y-%m-%d %H:%M}",
        number=change.evaluation,
        causes=joined(change.causes or [Text("the run was resumed")]),
        was=VERDICTS[change.verdict_was],
        now=VERDICTS[change.verdict],
        count=change.rows_changed,
    )
    return Remark(text)
