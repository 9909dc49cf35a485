"""A comparison of two runs, as blocks."""

from collections.abc import Sequence

from eegbench.documents import rounding
from eegbench.documents.blocks import Heading, Highlighted, Paragraph, Table
from eegbench.documents.comparison import Comparison, Drift, Side
from eegbench.documents.ranking import SEVERITY, grouped
from eegbench.documents.tables import Row, some_channels
from eegbench.documents.wording import NOTHING, VERDICTS, Words
from eegbench.evaluation.model import Outcome, Result
from eegbench.language.text import Text
from eegbench.procedure.check import INFO


def drift_blocks(
    comparison: Comparison, *, every_channel: bool = False
) -> list[Heading | Paragraph | Table]:
    """A table for each quantity, with the channel that moved most at each point, or with all."""
    blocks: list[Heading | Paragraph | Table] = [
        Paragraph((_run(Text("Before"), comparison.before), _run(Text("After"), comparison.after))),
        *(Paragraph(Text("Warning: {text}", text=each)) for each in comparison.warnings),
    ]
    head: list[Words] = [Text("Point"), Text("Channel"), Text("Before"), Text("After")]
    head += [Text("Change"), "U", Text("Beyond U")]
    shown = [each for each in comparison.drifts if each.unit is not None or each.verdict_changed]
    for drifts in grouped(shown, lambda each: (each.clause, each.quantity)).values():
        first = drifts[0]
        lines = grouped(drifts, lambda each: (each.point, every_channel and each.channel))
        rows = [_row(each, comparison.after) for each in lines.values()]
        blocks.append(Heading(Text("{clause} {label}", clause=first.clause, label=first.label)))
        blocks.append(Table(head, rows, [1] * len(head)))
    return [*blocks, Paragraph(_summary(comparison.drifts))]


def _run(role: Text, outcome: Outcome) -> Text:
    name = (outcome.run_id, f"{outcome.started:%Y-%m-%d}", outcome.eut.model, outcome.eut.serial)
    return Text(
        "{role}: {run} ({verdict})",
        role=role,
        run=", ".join(name),
        verdict=VERDICTS[outcome.verdict],
    )


def _row(drifts: Sequence[Drift], after: Outcome) -> Row:
    drift = max(drifts, key=_importance)
    beyond = [each.channel or NOTHING for each in drifts if each.significant]
    return [
        drift.point or NOTHING,
        drift.channel or NOTHING,
        _side(drift, drift.before),
        _side(drift, drift.after),
        _change(drift),
        rounding.uncertainty(drift.uncertainty, drift.unit),
        Highlighted(some_channels(beyond, after), "undecided"),
    ]


def _importance(drift: Drift) -> tuple[bool, int, float]:
    return drift.verdict_changed, SEVERITY[drift.after.verdict], abs(drift.change or 0)


def _side(drift: Drift, side: Side) -> Words:
    """With its verdict, unless that is a pass in both runs."""
    verdict = VERDICTS[side.verdict] if drift.verdict_changed or side.verdict == "fail" else ""
    return (rounding.compact(_as_result(drift, side.value, side)), verdict)


def _change(drift: Drift) -> str:
    if drift.change is None:
        return NOTHING
    number = rounding.number(_as_result(drift, drift.change, drift.after))
    return rounding.with_unit(f"+{number}" if float(number) > 0 else number, drift.unit)


def _as_result(drift: Drift, value: float | None, side: Side) -> Result:
    """So that it is rounded as any result is."""
    place = (drift.clause, drift.quantity, drift.label, drift.channel, drift.point, 1)
    uncertainty = drift.uncertainty or side.uncertainty
    return Result(*place, value, drift.unit, INFO, side.verdict, uncertainty, side.bound)


def _summary(drifts: Sequence[Drift]) -> Text:
    return Text(
        "{beyond} of {count} results changed by more than the uncertainty U of the change; "
        "chance alone accounts for up to 1 in 20. Verdicts that changed: {verdicts}.",
        beyond=sum(bool(each.significant) for each in drifts),
        count=sum(each.significant is not None for each in drifts),
        verdicts=sum(each.verdict_changed for each in drifts),
    )
