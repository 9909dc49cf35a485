"""A verification's whole time, and the rack's against its floor. Both come from the plan."""

from collections.abc import Iterator
from pathlib import Path

from eegbench.planning import effort
from eegbench.planning.bundle import InputFile
from eegbench.workflow.run.order import Order
from eegbench_simulators.simulator import SIMULATOR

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
        scanned, person_s = effort.pictures(plan), 60 * effort.operator_minutes(plan)
        floor_s = plan.recording_seconds + plan.settling_seconds
        yield (
            f"{standard} {kind}{' from scans' if eut else ''}: "
            f"{(plan.bench_seconds + person_s) / 60:.0f} min in all, {person_s / 60:.0f} by hand "
            f"({plan.operator_stops} stops, {plan.operator_values} values, {len(plan.strips)} "
            f"strips, {scanned} pictures); {len(plan.records)} steps, {plan.bench_seconds:.0f} s "
            f"on the rack; floor {plan.recording_seconds:.0f} + {plan.settling_seconds:.0f} s, "
            f"ratio {plan.bench_seconds / floor_s:.2f}"
        )
