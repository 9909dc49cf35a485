"""What a plan asks of the person: every prompt that they will meet, and their time.

The times are assumed. Nobody has been timed.
"""

from collections.abc import Iterator
from itertools import pairwise

from eegbench.planning.captures import planned_captures
from eegbench.planning.plan import Plan
from eegbench.planning.schedule import Adjust, Mark, Record, RecordingSwitch
from eegbench.planning.strips import pages
from eegbench.planning.sync_markers import paper_stands
from eegbench.rack.drive import Drive, hand_wired, signal_route

AROUND_S = 600  # to connect the EUT, inspect it, note the conditions and hand over the export
STOP_S, VALUE_S, STRIP_S, PICTURE_S = 20, 5, 5, 15


def pictures(plan: Plan) -> int:
    """The pages to scan or capture, and each window of the EUT's results that is summed up."""
    eut = plan.programme.setup.eut
    windows = sum(any(w.summarised(eut) for w in each.numbered.asked) for each in plan.records)
    return pages(plan.strips, eut) + len(planned_captures(plan)) + windows


def operator_minutes(plan: Plan) -> float:
    seconds = AROUND_S + STOP_S * plan.operator_stops + VALUE_S * plan.operator_values
    return (seconds + STRIP_S * len(plan.strips) + PICTURE_S * pictures(plan)) / 60


def operator_prompts(plan: Plan) -> int:
    """Of a run that goes as planned, with no answers file."""
    return _preliminaries(plan) + sum(_of_the_eut(plan)) + sum(_of_the_rack(plan))


def _preliminaries(plan: Plan) -> int:
    standard, setup = plan.programme.standard, plan.programme.setup
    asked = [*standard.conditions(setup), *standard.inspections(setup), *plan.programme.unstated]
    # The first two are that no patient is connected, and who verifies.
    return 2 + any(standard.preparations(setup)) + len(asked) + bool(plan.programme.ways)


def _of_the_eut(plan: Plan) -> Iterator[int]:
    eut, strips = plan.programme.setup.eut, plan.strips
    yield sum(isinstance(each, Adjust) for each in plan.actions)
    if not eut.source.lengths:
        yield sum(isinstance(each, RecordingSwitch) for each in plan.actions)
    yield 2 * len(strips) + 2 * any(each.scanned for each in strips)
    yield plan.operator_readings + (eut.on_paper and plan.operator_readings > 0)  # with the ruler
    for step in (each.numbered.step for each in plan.records):
        yield 2 * (bool(step.settings.averaging) + paper_stands(step, eut))


def _of_the_rack(plan: Plan) -> Iterator[int]:
    """The cables, and the sources that are set by hand, in the order in which a bench sets them."""
    drives = [Drive()]
    for action in plan.actions:
        if isinstance(action, Mark | Record):
            drives += [action.drive]
        if isinstance(action, Record) and action.switched:
            drives += [action.switched]
        if isinstance(action, RecordingSwitch) and not action.running:
            drives += [Drive(drives[-1].routes, dc_v=drives[-1].dc_v)]
    generators, source = plan.drivers.generators, plan.drivers.dc_source
    for before, after in pairwise([*drives, Drive()]):
        rewired = hand_wired(before.routes, plan.rack) != hand_wired(after.routes, plan.rack)
        rerouted = signal_route(before.routes) != signal_route(after.routes)
        silenced = rewired or rerouted or not after.wave or after.generator != before.generator
        yield rewired
        yield bool(before.wave and silenced) and generators[before.generator].by_hand
        yield (
            bool(after.wave and (silenced or after.wave != before.wave))
            and generators[after.generator].by_hand
        )
        levels = [before.dc_v, *[0.0] * rewired, after.dc_v]
        yield source.by_hand * sum(one != other for one, other in pairwise(levels))
