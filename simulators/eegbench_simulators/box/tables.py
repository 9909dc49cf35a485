"""The relay map, the parts list and the transfer values, as Markdown."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from eegbench.inputs import routes
from eegbench_simulators.box.circuit import DC_PLUS, ROUTES, SINE, Circuit, Component
from eegbench_simulators.box.outfit import Outfit
from eegbench_simulators.box.solver import solve
from eegbench_simulators.eut.faults import Traits

# Routes in place, and the source whose way to input 1 is listed
_TRANSFERS = (
    ((routes.DIVIDER,), SINE),
    ((routes.DIVIDER_FINE,), SINE),
    ((routes.DIVIDER, routes.SKIN), SINE),
    ((routes.DIVIDER, routes.SERIES), SINE),
    ((routes.DIVIDER, routes.DIFFERENTIATOR), SINE),
    ((routes.COMMON_MODE, routes.UNBALANCE), SINE),
    ((routes.PKU_EEG,), SINE),
    ((routes.PKU_EMG,), SINE),
    ((routes.DIVIDER, routes.POLARIZATION), DC_PLUS),
)


def coil_name(names: Sequence[str]) -> str:
    """Relays are numbered through both boards."""
    if names[0] not in ROUTES:
        return f"K{len(ROUTES) + int(names[0].rpartition('_')[2]) - 1} {names[0]}"
    return " or ".join(f"K{ROUTES.index(name)} {name}" for name in names)


def value_text(part: Component) -> str:
    if part.is_resistor:
        return f"{part.value / 1e3:g} kΩ" if part.value >= 1e3 else f"{part.value:g} Ω"
    return f"{part.value * 1e6:g} µF" if part.value >= 1e-7 else f"{part.value * 1e9:g} nF"


def relay_map(circuit: Circuit) -> str:
    rows = []
    for board in Outfit().boards(circuit):
        for number, name in enumerate(board.routes):
            kind = routes.kind_of(name)
            assert kind
            poles = sum(name in contact.routes for contact in circuit.contacts)
            relay = coil_name([name]).split()[0]
            rows.append((relay, f"`{board.name}:{number}`", f"`{name}`", poles, str(kind.wiring)))
    skipped = circuit.inputs - 2
    if skipped > 1:
        rows[-skipped - 1 : -1] = [("…", "…", "…", 1, "")]
    return table(("Relay", "Output", "Route", "Poles", "Connects"), rows)


def parts_list(circuit: Circuit) -> str:
    alike: dict[tuple[str, str, float], list[str]] = defaultdict(list)
    for part in circuit.parts:
        kind = "Thin-film resistor" if part.is_resistor else "Film or C0G capacitor"
        name = f"{part.name.partition('_')[0]}_*" if "_" in part.name else part.name
        alike[kind, value_text(part), part.tolerance_percent].append(name)
    rows: list[Sequence[object]] = [
        (len(names), f"{kind}, {value}, {tolerance:g} %", f"`{'`, `'.join(dict.fromkeys(names))}`")
        for (kind, value, tolerance), names in alike.items()
    ]
    banks = Counter(contact.routes for contact in circuit.contacts)
    relays = sum(math.ceil(poles / 2) for poles in banks.values())
    rows.append((relays, "Signal relay, two changeover poles, not latching", "`K*`"))
    for board in Outfit().boards(circuit):
        rows.append((1, f"Relay board, {board.count} outputs, for the coils", f"`{board.name}`"))
    return table(("Count", "Part", "Names"), rows)


def transfers(circuit: Circuit) -> str:
    rows = []
    for made, source in _TRANSFERS:
        network = solve(circuit, made, [Traits.input_impedance_ohm] * circuit.inputs)
        gains = network.sources[source].at(1j * math.tau * np.array([1, 10, 100]))
        sizes = (f"{1e6 * abs(each):.6g}" for each in gains[0] - gains[-2])
        rows.append((f"`{'` + `'.join(made)}`", f"`{source}`", *sizes))
    return table(("Routes", "1 V at", "µV, 1 Hz", "µV, 10 Hz", "µV, 100 Hz"), rows)


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (heads, ["---"] * len(heads), *rows)
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
