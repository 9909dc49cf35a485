"""Reads the rack, EUT and answers files, and says what is wrong between their keys."""

import re
import stat
from collections.abc import Callable, Hashable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from eegbench.errors import InputError
from eegbench.inputs import routes
from eegbench.inputs.channels import identity
from eegbench.inputs.eut import KEYWORD, Eut, Features
from eegbench.inputs.numbers import quoted
from eegbench.inputs.quantities import quantity
from eegbench.inputs.rack import GeneratorEntry, InstrumentEntry, Rack, RelayEntry, Route
from eegbench.inputs.toml_file import TomlTable, at, key_name, load, suggestion
from eegbench.inputs.units import microvolts_in
from eegbench.language.text import Text

LARGEST_INPUT = 16 * 2**20  # bytes
T = TypeVar("T")


class Conditions(TomlTable):
    temperature: Annotated[float, quantity("°C")] | None = None
    """The temperature that was measured in the room."""
    humidity: Annotated[float, quantity("%", within=(0, 100))] | None = None
    """The relative humidity that was measured in the room."""
    pressure: Annotated[float, quantity("kPa")] | None = None
    """The air pressure that was measured in the room."""
    mains_voltage: Annotated[float, quantity("V")] | None = None
    """The voltage that was measured at the supply."""
    mains_frequency: Annotated[float, quantity("Hz")] | None = None
    """The frequency that was measured at the supply."""


class Answers(TomlTable):
    """What the operator would type, given ahead."""

    operator: str | None = None
    """The person who performs the run."""
    job: str | None = None
    """The laboratory's job number."""
    inspection: Annotated[Literal["pass", "fail"], KEYWORD] | None = None
    """`"pass"` or `"fail"`, as the answer to every inspection that takes one of them."""
    inspections: dict[str, str] = Field(default_factory=dict)
    """A table of answers to single inspections, by key. An unknown key is refused."""
    conditions: Conditions = Conditions()
    features: Features = Features()
    """A table of the features that the EUT file leaves unstated. The EUT file prevails."""


def parse_rack(data: bytes, name: str) -> Rack:
    return load(Rack, data, name, rack_problems)


def parse_eut(data: bytes, name: str) -> Eut:
    return load(Eut, data, name, eut_problems)


def parse_answers(data: bytes, name: str) -> Answers:
    return load(Answers, data, name, lambda _: ())


def read_input(path: Path) -> bytes:
    """The bytes of a file that a user named."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise InputError(Text("{path}: this is a folder; name a file.", path=str(path)))
        with path.open("rb") as file:
            data = file.read(LARGEST_INPUT + 1)
    except FileNotFoundError:
        raise InputError(Text("{path}: there is no such file.", path=str(path))) from None
    except OSError as error:
        cause = error.strerror or str(error)
        text = Text("{path}: it cannot be read: {cause}.", path=str(path), cause=cause)
        raise InputError(text) from None
    if len(data) > LARGEST_INPUT:
        raise InputError(
            Text(
                "{path}: it is larger than {limit} MB. Is it the right file?",
                path=str(path),
                limit=LARGEST_INPUT >> 20,
            )
        )
    return data


def rack_problems(rack: Rack) -> Iterator[Text | str]:
    yield from _address_problems(rack)
    for key, ends in rack.lab.climate:
        if ends and ends[0] >= ends[1]:
            yield at(f"lab.climate.{key}", Text("give the lowest value first, then the highest"))
    faults = [
        at(key_name(("routes", name)) + key, cause)
        for name, route in rack.routes.items()
        for key, cause in _route_problems(name, route, rack)
    ]
    yield from faults
    switched = {name: route.relays for name, route in rack.routes.items() if not faults}
    for first, second in _twins((name for name in switched if switched[name]), switched.get):
        cause = Text(
            "the route {name} closes the same relays, so the two would be one circuit", name=first
        )
        yield at(f"routes.{second}.close", cause)


def eut_problems(eut: Eut) -> Iterator[Text | str]:
    for key in ("channels", "ear_electrodes", "evoked_channels"):
        for first, second in _twins(getattr(eut, key), identity):
            yield at(key, _repeated(first, second))
    if any(name.casefold() == "all" for name in eut.channels):
        yield at("channels", Text('"all" is not a name for a channel; list each one'))
    for key in ("time_constants", "low_pass", "sensitivities", "speeds", "calibrator", "evoked"):
        values = getattr(eut, key)
        for one, other in _twins(range(len(values)), values.__getitem__):
            cause = Text("items {first} and {second} are the same", first=one + 1, second=other + 1)
            yield at(key, cause)
    yield from _map_problems(eut)
    if (unit := eut.export_unit) is not None and not microvolts_in(unit):
        cause = Text('{value} is not a unit of voltage, such as "µV"', value=quoted(unit))
        yield at("export_unit", cause)


def _repeated(first: str, second: str) -> Text:
    if first == second:
        return Text("{name} is listed twice", name=quoted(second))
    return Text("{name} is the same as {other}", name=quoted(second), other=quoted(first))


def _map_problems(eut: Eut) -> Iterator[Text | str]:
    known = {identity(name) for name in eut.channels}
    for name, label in eut.channel_map.items():
        key = key_name(("channel_map", name))
        if identity(name) not in known:
            hint = suggestion(name, eut.channels)
            if label in eut.channels:
                hint = Text(
                    "Write the channel's name on the left, the export's label on the right."
                )
            yield at(key, Text("it is not one of the channels. {hint}", hint=hint))
        elif not label:
            yield at(key, Text("it must not be empty"))
    for first, second in _twins(eut.channel_map, identity):
        yield at("channel_map", _repeated(first, second))
    for first, second in _twins(eut.channel_map, eut.channel_map.get):
        cause = Text(
            "{name} and {other} are given the same label", name=quoted(first), other=quoted(second)
        )
        yield at("channel_map", cause)


def _address_problems(rack: Rack) -> Iterator[Text | str]:
    instruments = {name: entry for name, entry in rack.instruments.items() if entry.address}
    for name, entry in instruments.items():
        if entry.resource and entry.port:
            yield at(name, Text("it has two addresses (`resource and port`). Give only one"))
    for first, second in _twins(instruments, lambda name: _outlet(instruments[name])):
        key = "resource" if instruments[second].resource else "port"
        yield at(f"{second}.{key}", Text("{name} has the same address", name=first))


def _outlet(entry: InstrumentEntry) -> Hashable:
    """Two outputs of a generator, or two boards on a bus or in a mainframe, share an address."""
    address = re.sub(r"^(TCPIP|GPIB|USB)0|(::INST0)?::INSTR$", r"\1", entry.address.upper())
    if isinstance(entry, RelayEntry) and (entry.unit, entry.slot) != (1, 1):
        return address, entry.unit, entry.slot
    if isinstance(entry, GeneratorEntry) and entry.channel != 1 and not entry.balanced:
        return address, entry.channel
    return address


def _route_problems(name: str, route: Route, rack: Rack) -> Iterator[tuple[str, Text | str]]:
    """Each with its key within the route's table."""
    kind = routes.kind_of(name)
    if kind is None:
        hint = suggestion(name, (*routes.NAMES, routes.grounded(1)))
        yield "", Text("there is no such route. {hint}", hint=hint)
        return
    if route.ratio is None and name in (routes.DIVIDER, routes.DIVIDER_FINE):
        yield ".ratio", Text("it is missing. Give the divider's calibrated ratio, such as 1000.4")
    if route.ratio is not None and kind.ratio is None:
        yield ".ratio", Text("this route divides no signal, so it has no ratio")
    yield from ((".close", cause) for r in route.close or () if (cause := _relay_problem(r, rack)))


def _relay_problem(relay: str, rack: Rack) -> Text | str | None:
    board, _, number = relay.rpartition(":")
    if not board or not re.fullmatch(r" *\d{1,4}", number):
        return Text('{relay} must be a board and a relay, such as "main:0"', relay=quoted(relay))
    if board not in rack.relays:
        table, hint = key_name(("relays", board)), suggestion(board, rack.relays)
        return at(
            quoted(relay),
            Text("the rack has no such relay board (`[{table}]`). {hint}", table=table, hint=hint),
        )
    if int(number) >= (count := rack.relays[board].count):
        cause = Text(
            "the board has {count} {count:relay|relays}, from 0 to {last}",
            count=count,
            last=count - 1,
        )
        return at(quoted(relay), cause)
    return None


def _twins(items: Iterable[T], key: Callable[[T], Hashable]) -> Iterator[tuple[T, T]]:
    """Each item that repeats an earlier one, after that one."""
    seen: dict[Hashable, T] = {}
    for item in items:
        if (mark := key(item)) in seen:
            yield seen[mark], item
        else:
            seen[mark] = item
