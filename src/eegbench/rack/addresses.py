"""What kind of link an instrument's address names, and how addresses may change in mid-run."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from eegbench.errors import InputError
from eegbench.inputs.rack import SERIAL_KEYS, InstrumentEntry, Rack
from eegbench.language.text import Text

_SOCKET = re.compile(
    r"TCPIP\d*::\[?(?P<host>.+?)\]?::(?P<port>\d+)::SOCKET"
    r"|socket://\[?(?P<server>.+?)\]?:(?P<line>\d+)/?",
    re.IGNORECASE,
)
_VISA_SERIAL = re.compile(r"ASRL(.+?)(?:::INSTR)?", re.IGNORECASE)
_SERIAL = re.compile(r"COM\d+:?|[/\\.].*|\w+://.*", re.IGNORECASE)
LINK_KEYS = ("resource", "port", "visa_library", "timeout", "line_end", *SERIAL_KEYS)


@dataclass(frozen=True)
class Address:
    kind: Literal["socket", "serial", "visa"]
    name: str  # a host, what pyserial opens, or a VISA resource
    port: int = 0
    serial: bool = False  # the instrument's end is a serial port, here or behind a server

    @property
    def key(self) -> str:
        """One spelling for one instrument, or for one bus."""
        if self.kind == "serial" and self.name.startswith(("/", ".")):
            return os.path.realpath(self.name)
        name = self.name.lower().replace("localhost", "127.0.0.1").removeprefix("\\\\.\\")
        name = re.sub(r"^(tcpip|gpib|usb)0|(::inst0)?::instr$", r"\1", name)
        return f"{name}:{self.port}" if self.port else name

    @property
    def is_usb(self) -> bool:
        return self.kind == "visa" and self.name.upper().startswith("USB")


def locate(entry: InstrumentEntry) -> Address:
    text, is_port = entry.address.strip(), not entry.resource
    if asrl := _VISA_SERIAL.fullmatch(text):
        if entry.visa_library != "@py":  # a maker's library has its own names for serial ports
            return Address("visa", text, serial=True)
        text, is_port = asrl[1], True
        if text.isdecimal():
            text = f"COM{text}" if sys.platform == "win32" else f"/dev/ttyS{int(text) - 1}"
    if found := _SOCKET.fullmatch(text):
        host, port = found["host"] or found["server"], found["port"] or found["line"]
        return Address("socket", host, int(port), serial=bool(found["server"]))
    if _SERIAL.fullmatch(text) or (is_port and "::" not in text):
        return Address("serial", text.removesuffix(":"), serial=True)
    return Address("visa", text)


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
