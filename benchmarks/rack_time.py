"""A verification's whole time, and the rack's against its floor. Both come from the plan."""

from collections.abc import Iterator
from pathlib import Path

from eegbench.planning.bundle import InputFile
from eegbench.planning.strips import pages
from eegbench.workflow.run.order import Order
from eegbench_simulators.simulator import SIMULATOR

# A person's seconds. They are assumed: nobody has been timed.
AROUND_S = 600  # to connect the EUT, inspect it, note the conditions and hand over the export
STOP_S, VALUE_S, STRIP_S, PAGE_S = 20, 5, 5, 15

_CHART = InputFile((SIMULATOR.eut_toml("pen") + '\nreadout = "chart"\n').encode(), Path("chart"))
RUNS = (
    ("jjg954", "subsequent", None),
    ("jjg954", "initial", None),
    ("r50.2.087", "initial", None),
    ("oiml-r89", "subsequent", None),
    ("oiml-r89", "initial", None),
    ("oiml-r89", "initial", _CHART),
)


def measure(desk: Path) -> Iterator[str]:
    for standard, kind, eut in RUNS:
        plan = Order(standard, kind, eut=eut, simulate=True).plan
        scanned = pages(plan.strips, plan.programme.setup.eut) or 0
        person_s = AROUND_S + STOP_S * plan.operator_stops + VALUE_S * plan.operator_values
        person_s += STRIP_S * len(plan.strips) + PAGE_S * scanned
        floor_s = plan.recording_seconds + plan.settling_seconds
        yield (
            f"{standard} {kind}{' from scans' if eut else ''}: "
            f"{(plan.bench_seconds + person_s) / 60:.0f} min in all, {person_s / 60:.0f} by hand "
            f"({plan.operator_stops} stops, {plan.operator_values} values, {len(plan.strips)} "
            f"strips, {scanned} pages); {len(plan.records)} steps, {plan.bench_seconds:.0f} s on "
            f"the rack; floor {plan.recording_seconds:.0f} + {plan.settling_seconds:.0f} s, ratio "
            f"{plan.bench_seconds / floor_s:.2f}"
        )
