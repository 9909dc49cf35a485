"""What a rack lacks for a verification. None of it stops a run."""

import math
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from itertools import pairwise

from eegbench.inputs import routes
from eegbench.inputs.rack import Rack
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.equipment import DIVIDERS, level, missed_equipment
from eegbench.planning.plan import Plan
from eegbench.planning.programme import Programme
from eegbench.planning.schedule import Mark
from eegbench.procedure.check import Check
from eegbench.procedure.standard import Remark
from eegbench.procedure.step import AppliedAmplitude, Impedance, Step
from eegbench.rack.drive import Drive, declared, hand_wired, signal_route
from eegbench.rack.roles import Accuracy

COARSE = 1 / 3  # of a limit, beyond which an uncertainty is too large for it
DIVIDER_PERCENT = 0.35  # assumed where the rack file states none: 0.03 dB
LEAST_CYCLES = 2.5  # by which a wave is told without marks
_BLANK = {routes.COMMON_MODE, routes.SHORTED}


def plan_remarks(plan: Plan, today: date) -> list[Remark]:
    """All that is known before the run."""
    drivers, rack, programme = plan.drivers, plan.rack, plan.programme
    sheets = {name: kind.accuracy for name, kind in drivers.generators.items()}
    sheets |= {"voltmeter": drivers.voltmeter.accuracy} if drivers.voltmeter else {}
    sheets["dc_source"] = drivers.dc_source.accuracy
    drives = {record.numbered.key: record.drive for record in plan.records}
    used = {name for drive in drives.values() for name in drive.routes}
    texts = [
        *rack_warnings(programme, rack, sheets, used),
        *_too_coarse(programme, rack, sheets, drives),
        *overdue(rack, today, ruler=programme.setup.eut.source.lengths, used=used).values(),
    ]
    for_marks = (
        name for each in plan.actions if isinstance(each, Mark) for name in each.drive.routes
    )
    if by_hand := hand_wired(sorted({*used, *for_marks}), rack):
        texts.append(
            Text("You will wire these routes by hand: {routes}.", routes=", ".join(by_hand))
        )
    if numbers := _needing_times(plan):
        text = Text(
            "A generator that is set by hand sends no sync markers. Note the time at "
            "which step {steps} begins in the EUT's recording. You must give that time "
            "when the export is analysed (`--at`).",
            steps=", ".join(map(str, numbers)),
        )
        texts.append(text)
    return [*programme.remarks, *(Remark(text, "warning") for text in texts)]


def _needing_times(plan: Plan) -> list[int]:
    """The steps that a search by content is likely to miss, where there are no marks."""
    if plan.programme.setup.eut.source.files != "export":
        return []
    if not all(kind.by_hand for kind in plan.drivers.generators.values()):
        return []
    steps = [each for each in plan.programme.steps if each.sampled]
    numbers = {each.number for each in steps if _is_faceless(each.step)}
    # Nor can a step be told from the one before it, if both have the same signal.
    numbers |= {b.number for a, b in pairwise(steps) if a.step.stimulus == b.step.stimulus}
    return sorted(numbers)


def _is_faceless(step: Step) -> bool:
    """Whether its trace is blank, buried in a transient, or too few cycles long to be told."""
    wave = step.stimulus
    brief = bool(wave and not wave.triggered and wave.frequency_hz * step.seconds < LEAST_CYCLES)
    return brief or bool(step.polarization_mv or step.switch or _BLANK.intersection(step.route))


def rack_warnings(
    programme: Programme, rack: Rack, sheets: Mapping[str, Accuracy], used: set[str]
) -> Iterator[Text]:
    """`sheets` holds the instruments' data-sheet errors, `used` the routes of the run."""
    eut = programme.setup.eut
    if (needed := programme.standard.good_channels_needed(eut)) > len(eut.channels):
        yield Text(
            "The EUT cannot pass: it has {count} channels, and {needed} good ones are needed.",
            count=len(eut.channels),
            needed=needed,
        )
    if table := programme.standard.equipment:
        yield from missed_equipment(table, rack, sheets, used)
    parts = {i.route for _, c in programme.checks for i in c.inputs if isinstance(i, Impedance)}
    nominal = [name for name in sorted(parts) if declared(name, rack)[0].resistance is None]
    nominal += [n for n in sorted(used & DIVIDERS) if declared(n, rack)[0].ratio is None]
    if nominal:
        yield Text(
            "The rack file gives no calibrated value for {routes}, so nominal ones are used.",
            routes=", ".join(nominal),
        )


def overdue(
    rack: Rack, today: date, *, ruler: bool = False, used: Collection[str] = ()
) -> dict[str, Text]:
    """The instruments past their date, with the routes that are `used`, and perhaps the ruler."""
    dates = {name: entry.due for name, entry in rack.instruments.items()}
    dates |= {f"routes.{name}": each.due for name, each in rack.routes.items() if name in used}
    dates |= {"ruler": rack.ruler.due} if ruler else {}
    return {
        name: Text("The calibration of {name} was due on {date}.", name=name, date=str(due))
        for name, due in dates.items()
        if due and due < today
    }


def _too_coarse(
    programme: Programme, rack: Rack, sheets: Mapping[str, Accuracy], drives: Mapping[str, Drive]
) -> Iterator[Text]:
    """For results in percent of one applied amplitude, from the rack's share alone."""
    worst: dict[str, tuple[float, float, float]] = {}
    for clause, check in programme.checks:
        applied = [each for each in check.inputs if isinstance(each, AppliedAmplitude)]
        limit = _half_width(check)
        if len(applied) != 1 or limit is None:
            continue
        drive = drives[programme.numbered(applied[0].step).key]
        assert drive.wave
        source = level(rack, sheets, drive.generator)
        divider = declared(signal_route(drive.routes) or "", rack)[0].accuracy or DIVIDER_PERCENT
        floor = 100 * source.floor_v / drive.wave.amplitude_v
        size = 1.9 * math.hypot(source.percent, floor, divider) / math.sqrt(3)
        if size > COARSE * limit:
            found = (size / limit, size, limit)
            worst[clause.number] = max(worst.get(clause.number, found), found)
    for number, (_, size, limit) in worst.items():
        yield too_coarse(number, figure(size, "%", 2), figure(limit, "%", 3))


def too_coarse(clause: str, uncertainty: str, limit: str) -> Text:
    return Text(
        "{clause}: the uncertainty, {uncertainty}, is more than a third of the limit, {limit}.",
        clause=clause,
        uncertainty=uncertainty,
        limit=limit,
    )


def _half_width(check: Check) -> float | None:
    lower, upper = check.limits.lower, check.limits.upper
    if check.quantity.unit != "%" or lower is None or upper is None:
        return None
    return (upper - lower) / 2
