"""The verdict of a whole run. A pass or a fail needs complete evidence from a working rack."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from eegbench.evaluation.decision import has_limit
from eegbench.evaluation.model import Result, Verdict
from eegbench.evaluation.rows import Rows
from eegbench.language.text import Text
from eegbench.planning.programme import Programme
from eegbench.procedure.standard import Remark


@dataclass(frozen=True)
class Tally:
    channels: tuple[str, ...]
    needed: int
    failed: tuple[str, ...]
    undecided: tuple[str, ...]
    untested: tuple[str, ...]  # with no row that has a limit, as under --only
    others: tuple[Result, ...]  # of the EUT as a whole, or of an input that is no channel
    cause: Text | None  # the commonest, among the undecided rows
    reports_only: bool

    @classmethod
    def of(cls, results: Sequence[Result], programme: Programme) -> "Tally":
        eut = programme.setup.eut
        channels, needed = eut.channels, programme.standard.good_channels_needed(eut)
        seen = {(each.channel, each.verdict) for each in results}
        failed = tuple(name for name in channels if (name, "fail") in seen)
        undecided = tuple(n for n in channels if (n, "undecided") in seen and n not in failed)
        tested = {*failed, *undecided, *(n for n in _recording(programme) if (n, "pass") in seen)}
        untested = tuple(name for name in channels if name not in tested)
        known = set(channels)
        others = tuple(each for each in results if each.channel not in known)
        notes = Counter(r.note for r in results if r.verdict == "undecided" and r.note)
        cause = max(notes, key=notes.__getitem__, default=None)
        return cls(
            channels, needed, failed, undecided, untested, others, cause, programme.reports_only
        )

    @property
    def good(self) -> tuple[str, ...]:
        not_good = {*self.failed, *self.undecided, *self.untested}
        return tuple(name for name in self.channels if name not in not_good)

    def clauses(self, verdict: str) -> str:
        return ", ".join(dict.fromkeys(r.clause for r in self.others if r.verdict == verdict))


def _recording(programme: Programme) -> set[str]:
    """The channels with a limit to meet. The ohmmeter's counts only where there is no other."""
    limited = [check.reads[0] for _, check in programme.checks if has_limit(check.limits)]
    traced = [read for read in limited if read.step.settings.mode != "impedance"]
    every = programme.setup.eut.channels
    return {name for read in traced or limited for name in read.channels or every}


def by_the_rack(error: Text | str | None, rows: Rows) -> tuple[Verdict, Text] | None:
    if error is not None:
        return "error", Text("The run ended in an error: {cause}", cause=error)
    if rows.dead_routes:
        return "error", Text(
            "The test signal did not arrive through {routes}. Check its source, relays and leads.",
            routes=", ".join(f"routes.{name}" for name in rows.dead_routes),
        )
    return None


def by_the_evidence(
    outside: Text | None, stopped: Text | str | None, rows: Rows
) -> tuple[Verdict, Text] | None:
    if outside:  # the standard's conditions
        return "incomplete", outside
    if stopped is not None:
        return "incomplete", Text("The run stopped before its end. {cause}", cause=stopped)
    if rows.lacking:
        return "incomplete", Text(
            "Readings are missing for {count} {count:step|steps}.", count=len(rows.lacking)
        )
    if shared := [each for each in rows.withheld if each.channels is None]:
        return "incomplete", shared[0].cause
    return None


def by_the_standard(tally: Tally, remarks: Sequence[Remark]) -> tuple[Verdict, Text]:
    good, count = len(tally.good), len(tally.channels)
    needed = tally.needed
    if tally.untested:  # what was not asked for is not missed
        needed = min(needed, count - len(tally.untested))
    counts = {"good": good, "count": count - len(tally.untested), "needed": needed}
    if clauses := tally.clauses("fail"):
        return "fail", Text("The EUT as a whole failed {clauses}.", clauses=clauses)
    if good + len(tally.undecided) < needed:
        return "fail", Text("{good} of {count} channels passed, but {needed} must pass.", **counts)
    if undone := [each.text for each in remarks if each.blocks == "verdict"]:
        return "incomplete", undone[0]
    if clauses := tally.clauses("undecided"):
        text = Text(
            "These clauses are undecided for the EUT as a whole: {clauses}.", clauses=clauses
        )
        return "incomplete", _with_cause(text, tally.cause)
    if good < needed:
        text = Text(
            "There is no verdict yet. {good} of {count} channels have passed and "
            "{needed} must pass, but other channels are undecided.",
            **counts,
        )
        return "incomplete", _with_cause(text, tally.cause)
    if tally.reports_only:
        return "pass", Text("The measurements are complete. No result has a limit to meet.")
    if len(tally.untested) == count:
        return "pass", Text("Nothing failed. No channel was tested.")
    if tally.untested:
        return "pass", Text(
            "{good} of {count} channels passed: {names}. Not all were tested.",
            good=good,
            count=count,
            names=", ".join(tally.good),
        )
    if good < count:
        return "pass", Text(
            "Use is restricted to {good} of {count} channels: {names}.",
            good=good,
            count=count,
            names=", ".join(tally.good),
        )
    return "pass", Text("All {count} channels passed.", count=count)


def _with_cause(text: Text, cause: Text | None) -> Text:
    return Text("{summary} {cause}", summary=text, cause=cause) if cause else text
