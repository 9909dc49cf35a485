"""A rack whose instruments have come back at other addresses."""

from collections.abc import Iterator, Mapping
from typing import Any

from eegbench.errors import InputError
from eegbench.inputs.rack import SERIAL_KEYS, Rack
from eegbench.language.text import Text

LINK_KEYS = ("resource", "port", "visa_library", "timeout", "line_end", *SERIAL_KEYS)


def moved_rack(stored: Rack, given: Rack, file: str) -> Rack:
    """`stored` with the links of `given`. Raises InputError if the two differ in anything else.

    What the steps already recorded rest on, such as a ratio or a relay, cannot change in mid-run.
    """
    if changed := list(_differences(_without_links(stored), _without_links(given))):
        raise InputError(
            Text(
                "{file}: it differs from the run's own rack file in {names}. Only how "
                "an instrument is reached may change: {keys}.",
                file=str(file),
                names=", ".join(changed),
                keys=", ".join(LINK_KEYS),
            )
        )
    return given.model_copy(update={"lab": stored.lab})


def _without_links(rack: Rack) -> dict[str, Any]:
    tables: dict[str, Any] = {
        name: entry.model_dump(exclude=set(LINK_KEYS)) for name, entry in rack.instruments.items()
    }
    routes = {f"routes.{name}": each.model_dump() for name, each in rack.routes.items()}
    return tables | routes


def _differences(one: Mapping[str, Any], other: Mapping[str, Any]) -> Iterator[str]:
    for table in {**one, **other}:
        if table not in one or table not in other:
            yield table
        else:
            yield from (f"{table}.{k}" for k, v in one[table].items() if other[table][k] != v)
