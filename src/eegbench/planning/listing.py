"""A plan for people to read, and as plain data for programs."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from eegbench.language.figures import duration, figure
from eegbench.language.text import Language, Text
from eegbench.planning import effort
from eegbench.planning.captures import planned_captures
from eegbench.planning.plan import Plan
from eegbench.planning.schedule import Adjust, Record
from eegbench.planning.strips import pages
from eegbench.planning.warnings import plan_remarks
from eegbench.planning.wording import describe_remark, describe_settings, describe_step, joined


def plan_document(plan: Plan, language: Language = "en") -> dict[str, Any]:
    programme = plan.programme
    remarks = plan_remarks(plan, date.today())
    return {
        "standard": programme.standard.name,
        "designation": programme.standard.designation,
        "kind": programme.setup.kind,
        "partial": programme.partial,
        "bench_seconds": round(plan.bench_seconds, 1),
        "recording_seconds": round(plan.recording_seconds, 1),
        "settling_seconds": round(plan.settling_seconds, 1),
        "operator_stops": plan.operator_stops,
        "distinct_settings": plan.distinct_settings,
        "operator_readings": plan.operator_readings,
        "operator_values": plan.operator_values,
        "operator_prompts": effort.operator_prompts(plan),
        "operator_minutes": round(effort.operator_minutes(plan), 1),
        "pictures": effort.pictures(plan),
        "no_verdict": programme.forewarning and programme.forewarning.render(language),
        "ways_to_a_verdict": [
            {"text": w.text.render(language), "toml": w.toml} for w in programme.ways
        ],
        "paper_metres": _metres(plan),
        "paper_starts": len(plan.strips),
        "pages": pages(plan.strips, programme.setup.eut),
        **{
            f"{kind}s": [each.text.render(language) for each in remarks if each.kind == kind]
            for kind in ("warning", "deviation", "note")
        },
        "steps": [_step(record, language) for record in plan.records],
    }


def _step(record: Record, language: Language) -> dict[str, Any]:
    numbered, wave = record.numbered, record.drive.wave
    return {
        "number": numbered.number,
        "clauses": list(numbered.clauses),
        "description": describe_step(numbered.step).render(language),
        "settings": [line.render(language) for line in describe_settings(numbered.step.settings)],
        "routes": list(record.drive.routes),
        "generator_volts": wave.amplitude_v if wave else None,
        "settling_seconds": round(record.settle_s, 2),
        "recording_seconds": round(numbered.step.seconds, 2),
    }


def _metres(plan: Plan) -> float:
    return round(sum(each.length_mm for each in plan.strips) / 1e3, 2)


def plan_totals(plan: Plan) -> Text:
    totals = Text(
        "The run has {steps} {steps:step|steps}. It takes {time} on the rack, of which "
        "{recording} is recording. It stops for you {stops} {stops:time|times}, and uses "
        "{settings} {settings:combination|combinations} of the EUT's settings. You will read and "
        "type {values} {values:value|values}.",
        steps=len(plan.records),
        time=duration(plan.bench_seconds),
        recording=duration(plan.recording_seconds),
        stops=plan.operator_stops,
        settings=plan.distinct_settings,
        values=plan.operator_values,
    )
    totals = Text(
        "{totals} The operator answers {prompts} prompts, and needs about {minutes} min.",
        totals=totals,
        prompts=effort.operator_prompts(plan),
        minutes=round(effort.operator_minutes(plan)),
    )
    if metres := _metres(plan):
        totals = Text(
            "{totals} It uses about {length} of paper.",
            totals=totals,
            length=figure(metres, "m", 3),
        )
    if count := pages(plan.strips, plan.programme.setup.eut):
        totals = Text(
            "{totals} You will scan {pages} {pages:page|pages}.", totals=totals, pages=count
        )
    if count := len(planned_captures(plan)):
        totals = Text(
            "{totals} Afterwards, you will capture about {pages} {pages:page|pages} "
            "from the EUT's viewer.",
            totals=totals,
            pages=count,
        )
    return totals


def plan_lines(plan: Plan, language: Language = "en") -> Iterator[str]:
    yield f"{plan.programme.standard.designation} ({plan.programme.setup.kind})"
    if plan.programme.forewarning:
        yield plan.programme.forewarning.render(language)
    for action in plan.actions:
        if isinstance(action, Adjust) and (
            lines := describe_settings(action.settings, action.changes)
        ):
            yield f"\n  > {joined(lines).render(language)}"
        elif isinstance(action, Record):
            numbered = action.numbered
            times = f"{figure(action.settle_s, digits=2)} + {figure(numbered.step.seconds, 's', 3)}"
            what = describe_step(numbered.step).render(language)
            yield f"{numbered.number:5}  {times:>14}  {', '.join(numbered.clauses):16}  {what}"
    yield f"\n{plan_totals(plan).render(language)}"
    for remark in plan_remarks(plan, date.today()):
        yield describe_remark(remark).render(language)
