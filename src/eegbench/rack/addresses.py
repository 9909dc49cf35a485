"""What kind of link an instrument's address names, whether it is given as resource or as port."""

import os
import re
import sys
from dataclasses import dataclass
from typing import Literal

from eegbench.inputs.rack import InstrumentEntry

_SOCKET = re.compile(
    r"TCPIP\d*::\[?(?P<host>.+?)\]?::(?P<port>\d+)::SOCKET"
    r"|socket://\[?(?P<server>.+?)\]?:(?P<line>\d+)/?",
    re.IGNORECASE,
)
_VISA_SERIAL = re.compile(r"ASRL(.+?)(?:::INSTR)?", re.IGNORECASE)
_SERIAL = re.compile(r"COM\d+:?|[/\\.].*|\w+://.*", re.IGNORECASE)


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
