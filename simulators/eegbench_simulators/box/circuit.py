"""The circuit of the reference switch box.

The solver, the rack file, the SPICE netlist, the schematic and the parts list all come from here.
With every relay released, each input and the reference are at earth and no source is connected.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from eegbench.inputs import routes

# Nodes that leave the box
EARTH, SINE, SQUARE, METER = "0", "g1", "g2", "meter"
DC_PLUS, DC_MINUS, REFERENCE = "dc_plus", "dc_minus", "ref"

# In the order of their relays. One relay for each input follows, to ground it.
ROUTES = (
    routes.DIVIDER,
    routes.COMMON_MODE,
    routes.SHORTED,
    routes.POLARIZATION,
    routes.DIVIDER_FINE,
    routes.REVERSED,
    routes.SQUARE_GENERATOR,
    routes.METER_OUTPUT,
    routes.SKIN,
    routes.UNBALANCE,
    routes.SERIES,
    routes.DIFFERENTIATOR,
    routes.PATIENT_RESISTOR,
    *routes.RESISTORS.values(),
    routes.PKU_EEG,
    routes.PKU_EMG,
)


def input_node(number: int) -> str:
    return f"in{number}"


@dataclass(frozen=True)
class Component:
    """A resistor or capacitor. `route` is the table of the rack file that states its value."""

    name: str  # R... or C...
    value: float
    ends: tuple[str, str]
    route: str | None = None
    role: Literal["top", "tap", "lead"] = "lead"

    @property
    def is_resistor(self) -> bool:
        return self.name.startswith("R")

    @property
    def tolerance_percent(self) -> float:
        return 0.05 if self.role != "lead" else 0.1 if self.is_resistor else 1.0


@dataclass(frozen=True)
class Contact:
    """A changeover contact, which any one of `routes` operates."""

    routes: tuple[str, ...]
    common: str
    released: str | None
    operated: str | None

    def joins(self, made: Collection[str]) -> str | None:
        return self.operated if any(name in made for name in self.routes) else self.released


@dataclass(frozen=True)
class Divider:
    """`taps` equal resistors below one top resistor. The signal is the voltage across one."""

    route: str
    name: str
    top_ohm: float
    tap_ohm: float
    taps: int = 1

    @property
    def total_ohm(self) -> float:
        return self.top_ohm + self.taps * self.tap_ohm

    @property
    def ratio(self) -> float:
        return self.total_ohm / self.tap_ohm


@dataclass(frozen=True)
class Insert:
    """A resistor, a capacitor or both in parallel, in a lead. A released contact bridges it."""

    routes: tuple[str, ...]
    name: str
    ohm: float | None = None
    farad: float | None = None


COARSE = Divider(routes.DIVIDER, "a", 100e3, 100)
FINE = Divider(routes.DIVIDER_FINE, "b", 100e3, 10)
EMG = Divider(routes.PKU_EMG, "m", 200e3, 10)
EEG = Divider(routes.PKU_EEG, "e", 200e3, 10, taps=2)
DIVIDERS = (COARSE, FINE, EMG, EEG)

_SOCKET = Insert((routes.PKU_EEG,), "p", 22e3, 3.3e-9)
_SKIN = Insert((routes.SKIN, routes.UNBALANCE), "z1", 4.7e3)
# Each input lead, from the bus. `shorted` earths it between the two groups.
TEST_RESISTORS = (
    Insert((routes.PATIENT_RESISTOR,), "8", 5e3),
    *(
        Insert((name,), str(number), kohm * 1e3)
        for number, (kohm, name) in enumerate(routes.RESISTORS.items(), start=9)
    ),
)
IMPEDANCES = (
    _SOCKET,
    _SKIN,
    Insert((routes.SERIES,), "z2", 620e3, 4.7e-9),
    Insert((routes.DIFFERENTIATOR,), "d", farad=0.5e-6),
)
REFERENCE_LEAD = (_SOCKET, replace(_SKIN, routes=(routes.SKIN,)))
DIFFERENTIATOR_OHM = 100e3

Element = Component | Contact


@dataclass(frozen=True)
class Circuit:
    inputs: int
    parts: tuple[Component, ...]
    contacts: tuple[Contact, ...]
    dc_ratio: float = 1.0  # by which it divides the DC source

    @property
    def routes(self) -> tuple[str, ...]:
        return (*ROUTES, *(routes.grounded(number + 1) for number in range(self.inputs)))


def reference_box(inputs: int = 16) -> Circuit:
    leads = [element for number in range(1, inputs + 1) for element in lead(number)]
    elements = [*sources(), *reference_lead(), *leads]
    return Circuit(
        inputs,
        tuple(each for each in elements if isinstance(each, Component)),
        tuple(each for each in elements if isinstance(each, Contact)),
    )


def sources() -> Iterator[Element]:
    """From the instruments to the buses of the odd and the even inputs."""
    yield Contact((routes.SQUARE_GENERATOR,), "gen", SINE, SQUARE)
    yield Contact((routes.METER_OUTPUT,), METER, "gen", "odd")
    # A chain of changeovers, so that two signal routes can never be joined.
    yield Contact((routes.COMMON_MODE,), "signal", "pick_a", "gen")
    onward = (*(f"pick_{each.name}" for each in DIVIDERS[1:]), EARTH)
    for divider, following in zip(DIVIDERS, onward, strict=True):
        name, route = divider.name, divider.route
        nodes = (f"tap_{name}", *(["neutral"] if divider.taps == 2 else []), EARTH)
        yield Contact((route,), "gen", None, f"top_{name}")
        yield Component(f"R{name}1", divider.top_ohm, (f"top_{name}", nodes[0]), route, "top")
        for index in range(divider.taps):
            ends = (nodes[index], nodes[index + 1])
            yield Component(f"R{name}{index + 2}", divider.tap_ohm, ends, route, "tap")
        yield Contact((route,), f"pick_{name}", following, nodes[0])
    yield Contact((routes.POLARIZATION,), "odd", "signal", "dc_out")
    yield Contact((routes.POLARIZATION,), "signal", None, "dc_in")
    yield Contact((routes.REVERSED,), "dc_out", DC_PLUS, DC_MINUS)
    yield Contact((routes.REVERSED,), "dc_in", DC_MINUS, DC_PLUS)
    yield Contact((routes.PKU_EEG,), "even", "odd", "low")
    yield Contact((routes.COMMON_MODE,), "low", EARTH, "gen")
    yield Component("Rg", 4.7e3, ("grounding", EARTH))


def reference_lead() -> Iterator[Element]:
    yield Contact((routes.COMMON_MODE,), "ref_0", "ref_low", "gen")
    yield Contact((routes.PKU_EEG,), "ref_low", EARTH, "neutral")
    yield from _chain(REFERENCE_LEAD, "ref", "ref_0", REFERENCE)


def lead(number: int) -> Iterator[Element]:
    start, middle, end = f"start{number}", f"middle{number}", input_node(number)
    yield Contact((routes.grounded(number),), start, "odd" if number % 2 else "even", "grounding")
    yield from _chain(TEST_RESISTORS, str(number), start, middle)
    yield Contact((routes.SHORTED,), middle, None, EARTH)
    yield from _chain(IMPEDANCES, str(number), middle, end)
    yield Contact((routes.DIFFERENTIATOR,), end, None, f"shunt{number}")
    ends = (f"shunt{number}", REFERENCE)
    yield Component(f"Rd_{number}", DIFFERENTIATOR_OHM, ends, routes.DIFFERENTIATOR)


def _chain(inserts: tuple[Insert, ...], label: str, start: str, end: str) -> Iterator[Element]:
    node = start
    for insert in inserts:
        following = end if insert is inserts[-1] else f"after_{insert.name}_{label}"
        yield Contact(insert.routes, node, following, None)
        for letter, value in (("R", insert.ohm), ("C", insert.farad)):
            if value:
                name = f"{letter}{insert.name}_{label}"
                yield Component(name, value, (node, following), insert.routes[0])
        node = following
