"""Leaves out those checks of an optional clause that the rack cannot perform, and says why."""

from collections.abc import Iterator, Sequence

from eegbench.errors import InputError
from eegbench.inputs import routes
from eegbench.inputs.rack import Rack
from eegbench.language.text import Text
from eegbench.planning.drives import DrivePlanner
from eegbench.procedure.check import Check
from eegbench.procedure.standard import Clause, Remark
from eegbench.procedure.step import Step
from eegbench.rack.drivers import find_drivers


def within_reach(
    clause: Clause, items: Sequence[Check | Remark], rack: Rack
) -> Iterator[Check | Remark]:
    if not clause.optional:
        yield from items
        return
    drives = DrivePlanner(rack, find_drivers(rack, "rack.toml"))
    kept, left_out = [], dict[Text | str, list[Check]]()
    for item in items:
        reads = item.reads if isinstance(item, Check) else ()
        cause = next(filter(None, (_obstacle(each.step, rack, drives) for each in reads)), None)
        if cause and isinstance(item, Check):
            left_out.setdefault(cause, []).append(item)
        else:
            kept.append(item)
    some = any(isinstance(each, Check) for each in kept)
    yield from kept if some or not left_out else ()
    for cause, checks in left_out.items():
        points = "; ".join(dict.fromkeys(each.point for each in checks))
        name = Text("{place}: {cause}", place=clause.title, cause=points) if some else clause.title
        text = Text(
            "{clause} ({name}) was not measured. {cause}",
            clause=clause.number,
            name=name,
            cause=cause,
        )
        limited = any((c.limits.lower, c.limits.upper) != (None, None) for c in checks)
        yield Remark(text, "deviation", blocks="verdict" if limited else None)


def _obstacle(step: Step, rack: Rack, drives: DrivePlanner) -> Text | str | None:
    """Anyone can short the inputs by hand. All else must be in the rack file."""
    lacking = ["generator"] if step.stimulus and not rack.generator else []
    lacking += ["dc_source"] if step.polarization_mv and not rack.dc_source else []
    present = {*rack.routes, routes.SHORTED}
    if routes.DIVIDER_FINE in present:
        present.add(routes.DIVIDER)
    for name in (each for each in step.route if each not in present):
        # Sockets are alike, and a box with too few of them takes the channels in groups.
        if not routes.singles_out(name):
            lacking.append(f"routes.{name}")
        elif routes.grounded(1) not in present:
            lacking.append(f"routes.{routes.grounded(1)}")
    if lacking:
        return Text("The rack does not have this part: {table}.", table=lacking[0])
    try:
        drives.for_step(step)
    except InputError as error:
        return error.words
    return None
