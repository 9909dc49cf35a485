"""What a result rests on: the conditions, the instruments, and all that must be said beside it."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from eegbench.evaluation.decision import has_limit
from eegbench.evaluation.model import ConditionMet, InstrumentUsed, Result
from eegbench.evaluation.rows import Rows
from eegbench.inputs import routes
from eegbench.inputs.rack import CalibratedEntry, Rack
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.warnings import COARSE, overdue, rack_warnings, too_coarse
from eegbench.planning.wording import CONDITIONS
from eegbench.procedure.standard import Remark
from eegbench.rack.roles import Accuracy, Identity
from eegbench.readouts.evidence import Evidence
from eegbench.record.history import History

PARTIAL = Text("Only some clauses were performed.")
NO_LIMIT = Text("No measured result has a limit, so there is nothing to certify.")


def conditions_met(evidence: Evidence) -> Iterator[ConditionMet]:
    for each in evidence.programme.standard.conditions(evidence.programme.setup):
        answer = evidence.history.answers.get(f"condition.{each.key}")
        if answer and answer.value is not None:
            label, unit = CONDITIONS[each.key]
            met = each.admits(answer.value)
            yield ConditionMet(
                each.key, label, answer.value, unit, each.limits, met, each.upper_excluded
            )


def last_day(history: History) -> date:
    """On which the rack was used."""
    return max((a.recorded.at for a in history.attempts.values()), default=history.began.at).date()


def instruments_used(rack: Rack, history: History) -> Iterator[InstrumentUsed]:
    """One that was swapped between rack sessions is listed beside its replacement."""
    late = overdue(rack, last_day(history))
    for name, entry in rack.instruments.items():
        seen = (c.instruments[name] for c in history.connections if name in c.instruments)
        for found in dict.fromkeys(seen):
            stated = isinstance(entry, CalibratedEntry) and entry.accuracy is not None
            yield InstrumentUsed(
                *(name, found.maker, found.model, found.serial, entry.certificate, entry.due),
                overdue=name in late,
                accuracy_source=(
                    "certificate" if stated else None if found.percent is None else "data sheet"
                ),
                verified=found.reads_back,
            )


def ruler_used(evidence: Evidence, rack: Rack) -> Iterator[InstrumentUsed]:
    """If any length was typed."""
    if evidence.typed.used_a_ruler:
        ruler = rack.ruler
        late = bool(ruler.due and ruler.due < last_day(evidence.history))
        yield InstrumentUsed(
            "ruler", "", ruler.model, ruler.serial, ruler.certificate, ruler.due, late, None, True
        )


def remarks(evidence: Evidence, rack: Rack, rows: Rows) -> list[Remark]:
    history = evidence.history
    found = history.connections[-1].instruments if history.connections else {}
    sheets = {
        name: Accuracy(each.percent, each.floor_v, each.frequency_percent)
        for name, each in found.items()
        if each.percent is not None
    }
    used = {name for each in history.attempts.values() for name in each.recorded.routes}
    warnings = [
        *(each.cause for each in rows.withheld),
        *rows.warnings,
        *_shared_failures(rows.results if rack.relays else (), evidence.eut.channels),
        *rack_warnings(evidence.programme, rack, sheets, used),
        *_too_coarse(rows.results),
        *_unverified(rack, history),
        *_unknown_models(history),
    ]
    notes = [*_of_the_operation(history), *_of_the_recordings(evidence), *_inverted(evidence)]
    return [
        *evidence.programme.remarks,
        *(Remark(text, "deviation") for text in rows.deviations),
        *(Remark(text, "warning") for text in dict.fromkeys(warnings)),
        *(Remark(text) for text in dict.fromkeys(notes)),
        *(evidence.captures.remarks() if evidence.captures else ()),
        *_of_the_windows(evidence),
    ]


def _of_the_windows(evidence: Evidence) -> Iterator[Remark]:
    """A window that was summed up has only its picture to show each channel's value."""
    history = evidence.history
    if history.windows:
        names = ", ".join(
            f"{each.path} (SHA-256 {each.files[each.path][:12]})" for each in history.windows
        )
        text = Text(
            "The record holds these pictures of the EUT's own results: {names}.", names=names
        )
        yield Remark(text)
    summed = [
        str(attempt.recorded.number)
        for attempt in history.attempts.values()
        if any(rows[-1].highest for rows in attempt.rows.values() if rows)
    ]
    if summed and not history.windows:
        text = Text(
            "The EUT's own results at step {steps} were typed as their lowest and highest values, "
            "and the record holds no picture of that window.",
            steps=", ".join(summed),
        )
        yield Remark(text)


def _shared_failures(results: Sequence[Result], channels: Sequence[str]) -> Iterator[Text]:
    failed: dict[str, set[str | None]] = {}
    for each in results:
        if each.verdict == "fail":
            failed.setdefault(each.clause, set()).add(each.channel)
    if clauses := [clause for clause, names in failed.items() if names.issuperset(channels)]:
        yield Text(
            "Every channel fails {clauses}. No fault of the rack was seen, but a relay that is "
            "stuck without reporting it could do the same.",
            clauses=", ".join(clauses),
        )


def _too_coarse(results: Sequence[Result]) -> Iterator[Text]:
    """By each clause's median channel at its worst point, so that one noisy channel is ignored."""
    groups: dict[tuple[str, str, float, str | None], list[float]] = {}
    for each in results:
        lower, upper = each.limits.lower, each.limits.upper
        if each.uncertainty and lower is not None and upper is not None and upper > lower:
            key = (each.clause, each.unit or "", (upper - lower) / 2, each.point)
            groups.setdefault(key, []).append(each.uncertainty)
    worst: dict[str, tuple[float, Text]] = {}
    for (clause, unit, limit, _), sizes in groups.items():
        size = sorted(sizes)[len(sizes) // 2]
        if size / limit > worst.get(clause, (COARSE,))[0]:
            text = too_coarse(clause, figure(size, unit, 2), figure(limit, unit, 3))
            worst[clause] = (size / limit, text)
    return (text for _, text in worst.values())


def _unverified(rack: Rack, history: History) -> Iterator[Text]:
    seen = (pair for each in history.connections for pair in each.instruments.items())
    blind = [name for name, found in seen if not found.reads_back and name in rack.instruments]
    if blind:
        names = ", ".join(dict.fromkeys(blind))
        yield Text("The state of {names} cannot be read back, so it is unverified.", names=names)


def _unknown_models(history: History) -> Iterator[Text]:
    for name, found in (pair for each in history.connections for pair in each.instruments.items()):
        if not found.model_known:
            yield Text(
                "The driver of {name} does not know the {model}, so its commands, limits and "
                "accuracy are assumed.",
                name=name,
                model=f"{found.maker} {found.model}",
            )


def _of_the_operation(history: History) -> Iterator[Text]:
    if any(each.source == "assumed" for each in history.answers.values()):
        yield Text("Instructions were assumed to be carried out; no operator confirmed them.")
    if history.repeated:
        numbers = ", ".join(map(str, sorted(set(history.repeated))))
        yield Text(
            "These steps were recorded again, and the earlier attempt is kept: {steps}.",
            steps=numbers,
        )
    if history.troubles:
        names = ", ".join(dict.fromkeys(each.instrument for each in history.troubles))
        yield Text("{names} failed during the run. No step in progress was kept.", names=names)
    if history.rack_confirmed:
        yield Text("The operator checked the rack and the export, and found no fault in them.")


def _of_the_recordings(evidence: Evidence) -> Iterator[Text]:
    def numbers(steps: Sequence[int]) -> str:
        return ", ".join(map(str, sorted(steps)))

    places = {evidence.number(step): place for step, place in evidence.samples.places.items()}
    if steps := [number for number, place in places.items() if place.shortened]:
        yield Text("Only part of step {steps} is in the recordings.", steps=numbers(steps))
    if lossy := evidence.samples.lossy:
        yield Text(
            "Samples were lost or filled in at step {steps}, on {channels}. Only whole parts of "
            "those traces were measured.",
            steps=numbers([evidence.number(each) for each in lossy]),
            channels=", ".join(
                n for n in evidence.eut.channels if n in set().union(*lossy.values())
            ),
        )
    if steps := [number for number, place in places.items() if place.how == "operator"]:
        yield Text("The operator gave the time of step {steps}.", steps=numbers(steps))
    if any(place.how == "content" for place in places.values()):
        yield Text(
            "The generator cannot send sync markers, so the steps were found by their "
            "signals and their order."
        )
    for export in evidence.samples.exports:
        for note in () if export.entry.live else export.recording.notes:
            yield Text("About the export: {note}", note=note)


def _inverted(evidence: Evidence) -> Iterator[Text]:
    """Not every standard tests polarity, but a reader of the result wants to know."""
    plain = (
        s for s in evidence.samples.places if s.step.stimulus and s.step.route == (routes.DIVIDER,)
    )
    if (numbered := next(plain, None)) is None:
        return
    traces = {name: evidence.samples.trace(numbered, name) for name in evidence.eut.channels}
    waves = {name: t.samples_uv - t.samples_uv.mean() for name, t in traces.items() if t}
    if len(waves) < 3 or len({len(each) for each in waves.values()}) > 1:
        return
    usual = np.median(list(waves.values()), axis=0)
    norm = float(np.linalg.norm(usual))
    names = [n for n, w in waves.items() if w @ usual < -0.8 * norm * float(np.linalg.norm(w))]
    if names:
        yield Text("The polarity of {names} is opposite to the others'.", names=", ".join(names))


def is_simulated(history: History) -> bool:
    """Under --simulate, or where any instrument that answered was the simulator's."""
    found = (each for seen in history.connections for each in seen.instruments.values())
    return history.began.simulated is not None or any(
        Identity(each.maker, each.model, each.serial).simulated for each in found
    )


def certificate_blocks(evidence: Evidence, rack: Rack) -> Iterator[Text]:
    """Why the run may not yield a valid certificate or notice, whatever its verdict."""
    programme, history = evidence.programme, evidence.history
    if is_simulated(history):
        yield Text("The run was simulated.")
    if programme.partial:
        yield PARTIAL
    elif not any(has_limit(check.limits) for _, check in programme.checks):
        yield NO_LIMIT
    if programme.setup.kind not in programme.standard.certifies:
        yield Text("This inspection is not a verification, and renews no validity.")
    yield from (each.text for each in programme.remarks if each.blocks)
    used = {name for each in history.attempts.values() for name in each.recorded.routes}
    yield from overdue(
        rack, last_day(history), ruler=evidence.typed.used_a_ruler, used=used
    ).values()
