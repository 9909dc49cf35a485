"""One real specimen of the box: what a rack file states, with errors within its accuracies."""

import random
from dataclasses import replace

from eegbench.inputs.rack import Rack, Route
from eegbench.rack.drive import ratio_of
from eegbench_simulators.box.circuit import DIVIDERS, Circuit, Component

# Where the rack file states no accuracy. OIML R 89, Table 2: D1 and Z1.
RATIO_PERCENT, PART_PERCENT = 0.2, 1.0


def as_built(circuit: Circuit, rack: Rack, seed: int) -> Circuit:
    """The parts of one route share one error, as they would from one reel."""
    names = {part.route for part in circuit.parts if part.route}
    errors = {name: random.Random(f"box/{seed}/{name}").uniform(-1, 1) for name in names}
    dividers = {each.route: each for each in DIVIDERS}

    def value(part: Component) -> float:
        if part.route is None or (part.role == "lead" and part.route in dividers):
            return part.value  # no rack file states it
        stated = rack.routes.get(part.route) or Route()
        usual = PART_PERCENT if part.role == "lead" else RATIO_PERCENT
        percent = usual if stated.accuracy is None else stated.accuracy
        factor = 1 + errors[part.route] * percent / 100
        if part.role == "lead":
            given = stated.resistance if part.is_resistor else stated.capacitance
            return (given or part.value) * (factor if part.is_resistor else 1 / factor)
        divider = dividers[part.route]
        total = stated.input_resistance or divider.total_ohm
        tap = total / ratio_of(part.route, rack) * factor
        return tap if part.role == "tap" else max(total - divider.taps * tap, 1e-3)

    return replace(circuit, parts=tuple(replace(each, value=value(each)) for each in circuit.parts))
