"""The circuit of the small box: JJG 954's routes on the eight changeovers of one relay board.

The generator and the DC source each feed one tap through a resistor, whose far end rests on the
reference while it is not in use. So the tap's resistance never changes, no contact carries the
signal of microvolts, and the DC source is earthed and divided.
"""

from eegbench.inputs import routes
from eegbench_simulators.box.circuit import (
    DC_MINUS,
    DC_PLUS,
    EARTH,
    METER,
    REFERENCE,
    SINE,
    Circuit,
    Component,
    Contact,
    input_node,
)

BUS = "inputs"
RATIO_PERCENT = 0.2  # two resistors of 0.1 %
CELL_V = 3.3
TAP = Component("R4", 100, (BUS, REFERENCE))
LEGS = {
    routes.DIVIDER: Component("R1", 90.9e3, ("coarse", BUS)),
    routes.DIVIDER_FINE: Component("R2", 909e3, ("fine", BUS)),
    routes.POLARIZATION: Component("R3", 1e3, ("dc", BUS)),
}
# By relay, from 0
RELAYS = (
    Contact((routes.DIVIDER,), "coarse", REFERENCE, SINE),
    Contact((routes.COMMON_MODE,), REFERENCE, EARTH, SINE),
    # Without it the inputs would get the common mode through the tap, and the reference directly.
    Contact((routes.SHORTED, routes.COMMON_MODE), BUS, None, REFERENCE),
    Contact((routes.POLARIZATION,), "dc", REFERENCE, "signed"),
    Contact((routes.DIVIDER_FINE,), "fine", REFERENCE, SINE),
    Contact((routes.REVERSED,), "signed", DC_PLUS, DC_MINUS),
    Contact((routes.REVERSED,), EARTH, DC_MINUS, DC_PLUS),
    Contact((routes.METER_OUTPUT,), METER, SINE, BUS),
)
ROUTES = tuple(dict.fromkeys(each.routes[0] for each in RELAYS))
PARTS = (*LEGS.values(), TAP)
_SIEMENS = sum(1 / each.value for each in PARTS)


def small_box(inputs: int = 16) -> Circuit:
    sockets = (Contact((), input_node(number + 1), BUS, None) for number in range(inputs))
    return Circuit(inputs, PARTS, (*RELAYS, *sockets), ratio(routes.POLARIZATION))


def relays_for(route: str) -> list[int]:
    return [number for number, each in enumerate(RELAYS) if route in each.routes]


def ratio(route: str) -> float:
    return LEGS[route].value * _SIEMENS


def input_ohm(route: str) -> float:
    return LEGS[route].value + 1 / (_SIEMENS - 1 / LEGS[route].value)
