"""Which instruments stand around the box, and which relay makes each route."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

from eegbench.inputs.options import bad_value, option_quantity, out_of_range
from eegbench.language.text import Text
from eegbench_simulators.box import small
from eegbench_simulators.box.circuit import ROUTES, Circuit, reference_box
from eegbench_simulators.instruments import catalog
from eegbench_simulators.instruments.instrument import SimulatedInstrument

NONE = "none"
SMALL_BOX = "small-box"
SMALL_ROUTES = ROUTES[:4]
BY_HAND = {
    "generator": ("gf-05", "manual"),
    "square_generator": ("manual",),
    "dc_source": ("cell", "manual"),
}
# The sizes in which each family of boards is made
_BOARD_SIZES = {"lcus": (8,), "keysight-34970": (20,)}
_USUAL_SIZES = (8, 16, 32)


def catalog_of(table: str) -> Mapping[str, type[SimulatedInstrument]]:
    """The simulated instruments that can stand in a table of the rack file, by driver."""
    catalogs: dict[str, Mapping[str, type[SimulatedInstrument]]] = {
        "generator": catalog.GENERATORS,
        "square_generator": catalog.GENERATORS,
        "dc_source": catalog.DC_SOURCES,
        "voltmeter": catalog.VOLTMETERS,
        "relays": catalog.RELAYS,
    }
    return catalogs.get(table.partition(".")[0], {})


def drivers_of(table: str) -> tuple[str, ...]:
    return (*catalog_of(table), *BY_HAND.get(table, ()))


@dataclass(frozen=True)
class Board:
    name: str
    count: int
    routes: tuple[str, ...]  # by relay, from 0


@dataclass(frozen=True)
class Outfit:
    """A driver's name for each table of the rack file, or NONE."""

    generator: str = "keysight-33500"
    square_generator: str = NONE
    dc_source: str = "yokogawa-gs200"
    voltmeter: str = "keysight-34465"
    relays: str = "numato"
    # Or "small": four of its routes, and no voltmeter unless one is named. Or SMALL_BOX.
    rack: str = "full"
    timeout: str = ""  # of every link, such as "0.2 s", in place of the usual one
    sockets: str = ""  # of the box, in place of one for each of the EUT's channels

    @classmethod
    def parse(cls, choices: Sequence[str]) -> "Outfit":
        """From TABLE=DRIVER."""
        chosen = {}
        for choice in choices:
            table, _, driver = (part.strip() for part in choice.partition("="))
            if table not in (tables := [each.name for each in fields(cls)]):
                raise bad_value(
                    "--instrument",
                    choice,
                    Text(
                        "Give a table and a driver, as in {example}. The tables are: {names}.",
                        example="voltmeter=none",
                        names=", ".join(tables),
                    ),
                )
            known = ["full", "small", SMALL_BOX] if table == "rack" else [*drivers_of(table), NONE]
            if table == "timeout":
                seconds = option_quantity("--instrument timeout", driver, "s", 0, 1e9, bare=False)
                driver = f"{seconds:g} s"
            elif table == "sockets":
                if not (driver.isdecimal() and 2 <= int(driver) <= 512):
                    raise out_of_range("--instrument", choice, 2, 512)
            elif driver not in known:
                raise bad_value(
                    "--instrument",
                    choice,
                    Text("Choose one of these: {names}.", names=", ".join(known)),
                )
            chosen[table] = driver
        usual = {"voltmeter": NONE} if chosen.get("rack") == "small" else {}
        return cls(**usual | chosen)

    def box(self, channels: int) -> Circuit:
        build = small.small_box if self.rack == SMALL_BOX else reference_box
        return build(min(channels, int(self.sockets or channels)))

    def routes(self, circuit: Circuit) -> tuple[str, ...]:
        return {"small": SMALL_ROUTES, SMALL_BOX: small.ROUTES}.get(self.rack, circuit.routes)

    def closed_by(self, route: str, circuit: Circuit) -> list[str]:
        """As a rack file names them."""
        return [
            f"{board.name}:{number}"
            for board in self.boards(circuit)
            if route in board.routes
            for number in (
                small.relays_for(route) if self.rack == SMALL_BOX else [board.routes.index(route)]
            )
        ]

    def boards(self, circuit: Circuit) -> list[Board]:
        """The board "main" makes the routes, and "inputs" grounds single inputs."""
        if self.relays == NONE:
            return []
        every, sizes = self.routes(circuit), _BOARD_SIZES.get(self.relays, _USUAL_SIZES)
        boards = []
        for name, routes in (("main", every[: len(ROUTES)]), ("inputs", every[len(ROUTES) :])):
            for number, first in enumerate(range(0, len(routes), sizes[-1]), start=1):
                own = routes[first : first + sizes[-1]]
                count = min(size for size in sizes if size >= len(own))
                boards.append(Board(name if number == 1 else f"{name}{number}", count, own))
        return boards
