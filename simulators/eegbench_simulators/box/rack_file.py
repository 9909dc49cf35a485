"""The rack file of either box, with comments for whoever adapts it."""

import json
from collections.abc import Iterator, Mapping

from eegbench.inputs import routes
from eegbench_simulators.box import small
from eegbench_simulators.box.circuit import DIVIDERS, Circuit
from eegbench_simulators.box.outfit import NONE, SMALL_BOX, Outfit, catalog_of

RATIO_PERCENT = 0.1  # two resistors of 0.05 %
PART_PERCENT = 1.0  # the capacitors' tolerance, which also covers contacts and wiring
CELL_V, CELL_RATIO = 1.5, 5  # OIML R 89, Table 2: U1 over R4 and R5

_PORTS = {"generator": 5025, "square_generator": 5026, "dc_source": 7655, "voltmeter": 5027}
_FIRST_BOARD_PORT = 7000
_PURPOSES = {
    "generator": "sines, squares and arbitrary waves",
    "square_generator": "squares only",
    "dc_source": "floating; gives the polarization voltage",
    "voltmeter": "optional; its readings replace the generator's settings as true values",
}


def rack_toml(
    outfit: Outfit,
    circuit: Circuit,
    ports: Mapping[str, int] | None = None,
    *,
    starter: bool = False,
) -> str:
    """`ports` are loopback ports by table, in place of the usual ones.

    A `starter` is for a lab to fill in, so it states nothing that is true only of the simulator.
    """
    is_small = outfit.rack == SMALL_BOX
    box = (
        "small box (docs/reference/small-box.md)"
        if is_small
        else "reference switch box (docs/reference/switch-box.md)"
    )
    lines = [
        f"# The {box} and its instruments.",
        "# Put in your own addresses, certificates and calibrated values.",
        "",
        "[lab]",
        f'name = "{"Your laboratory" if starter else "Example Calibration Laboratory"}"',
    ]
    if circuit.inputs > 1:
        lines += ["", "[box]  # an EUT with more channels is recorded in groups"]
        lines += [f"sockets = {circuit.inputs}"]
    for table, port in _PORTS.items():
        if (driver := getattr(outfit, table)) != NONE:
            lines += ["", f"[{table}]  # {_PURPOSES[table]}"]
            lines += _connection(outfit, table, (ports or {}).get(table, port))
            if driver == "cell":
                lines += [f'level = "{small.CELL_V if is_small else CELL_V} V"']
            if table == "generator":
                line = '# {} = "… %"  # from its certificate' if starter else '{} = "0.1 %"'
                lines += map(line.format, ("distortion", "flatness"))
            lines += ['# certificate = "C-0142"', "# due = 2031-06-30"]
    for port, board in enumerate(outfit.boards(circuit), start=_FIRST_BOARD_PORT):
        table = f"relays.{board.name}"
        lines += ["", f"[{table}]"]
        lines += _connection(outfit, "relays", (ports or {}).get(table, port))
        lines += [f"count = {board.count}"]
    lines += [
        "",
        "# The relays that each route closes; all others are open. Relays count from 0.",
        "# A route without `close`, or missing here, is wired by hand on a prompt.",
    ]
    for name in outfit.routes(circuit):
        kind = routes.kind_of(name)
        assert kind
        lines += ["", f"# {kind.wiring}", f"[routes.{name}]"]
        if relays := outfit.closed_by(name, circuit):
            lines += [f"close = {json.dumps(relays)}"]
        lines += _small_values(name) if is_small else _values(name, outfit, circuit)
    return "\n".join(lines) + "\n"


def _connection(outfit: Outfit, table: str, port: int) -> Iterator[str]:
    driver = getattr(outfit, table)
    yield f'driver = "{driver}"'
    key = kind.address_key if (kind := catalog_of(table).get(driver)) else None
    if key == "resource":
        yield f'resource = "TCPIP::127.0.0.1::{port}::SOCKET"'
    elif key == "port":
        yield f'port = "socket://127.0.0.1:{port}"  # or COM3, /dev/ttyACM0'
    if key and outfit.timeout:
        yield f'timeout = "{outfit.timeout}"'


def _small_values(name: str) -> Iterator[str]:
    if name in small.LEGS:
        yield f"ratio = {small.ratio(name):.5g}"
        yield f'accuracy = "{small.RATIO_PERCENT:g} %"'
    if name in (routes.DIVIDER, routes.DIVIDER_FINE):
        yield f'input_resistance = "{small.input_ohm(name) / 1e3:.4g} kΩ"'


def _values(name: str, outfit: Outfit, circuit: Circuit) -> Iterator[str]:
    if name == routes.POLARIZATION and outfit.dc_source == "cell":
        yield f"ratio = {CELL_RATIO}"
    for divider in DIVIDERS:
        if divider.route == name:
            yield f"ratio = {divider.ratio:g}"
            yield f'accuracy = "{RATIO_PERCENT:g} %"'
            yield f'input_resistance = "{divider.total_ohm / 1e3:g} kΩ"'
            return
    parts = {part.is_resistor: part.value for part in circuit.parts if part.route == name}
    if True in parts:
        yield f'resistance = "{parts[True] / 1e3:g} kΩ"'
    if False in parts:
        yield f'capacitance = "{parts[False] * 1e9:g} nF"'
    if parts:
        yield f'accuracy = "{PART_PERCENT:g} %"'
