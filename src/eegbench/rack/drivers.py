"""The driver for each instrument of a rack file. A missing source is operated by hand."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

from eegbench import plugins
from eegbench.errors import InputError
from eegbench.inputs.rack import SERIAL_KEYS, InstrumentEntry, Rack
from eegbench.language.text import Text
from eegbench.rack.addresses import locate
from eegbench.rack.roles import DcSource, EntryT, Generator, Relays, Voltmeter


@dataclass(frozen=True)
class Drivers:
    generators: dict[str, type[Generator]]
    dc_source: type[DcSource]
    relays: dict[str, type[Relays]]
    voltmeter: type[Voltmeter] | None


def find_drivers(rack: Rack, file: str) -> Drivers:
    """Raises InputError for an unknown driver or a missing address. Touches no instrument."""

    def load(table: str, group: str, entry: InstrumentEntry | None, default: str = "") -> Any:
        name = "manual" if entry is None else entry.driver or default
        if not name:
            known = ", ".join(plugins.names(group))
            raise InputError(
                Text(
                    "{file}: {place}: the driver is missing (`{place}.driver`). Choose one of "
                    "these: {names}.",
                    file=file,
                    place=table,
                    names=known,
                )
            )
        driver = plugins.load(group, name, f"{file}: {table}.driver")
        if driver.address_key and not (entry and entry.address):
            raise InputError(
                Text(
                    "{file}: {place}: the address is missing (`{place}.{key}`). The driver "
                    "{driver} needs it.",
                    file=file,
                    place=table,
                    key=driver.address_key,
                    driver=name,
                )
            )
        return driver

    _refuse_two_settings_of_one_line(rack, file)
    generators = {"generator": load("generator", "generators", rack.generator, "auto")}
    if second := rack.square_generator:
        generators["square_generator"] = load("square_generator", "generators", second, "auto")
    return Drivers(
        generators,
        load("dc_source", "dc_sources", rack.dc_source),
        {name: load(f"relays.{name}", "relays", entry) for name, entry in rack.relays.items()},
        load("voltmeter", "voltmeters", rack.voltmeter) if rack.voltmeter else None,
    )


def on_its_line(entry: EntryT, rack: Rack) -> EntryT:
    """With the serial settings that another table gives for the same bus."""
    bus = [each for each in rack.instruments.values() if _share_a_line(each, entry)]
    stated = {key: value for each in bus for key in SERIAL_KEYS if (value := getattr(each, key))}
    return entry.model_copy(update=stated)


def _share_a_line(one: InstrumentEntry, other: InstrumentEntry) -> bool:
    return bool(one.address) and locate(one).key == locate(other).key


def _refuse_two_settings_of_one_line(rack: Rack, file: str) -> None:
    for (first, one), (second, other) in combinations(rack.instruments.items(), 2):
        for key in SERIAL_KEYS if _share_a_line(one, other) else ():
            if len({getattr(one, key), getattr(other, key)} - {None}) > 1:
                raise InputError(
                    Text(
                        "{file}: {place}: {name} is on the same port with other serial "
                        "settings (`{place}.{key}`). Give both the same settings.",
                        file=file,
                        place=second,
                        name=first,
                        key=key,
                    )
                )
