"""Numato's USB relay boards. Every reply is the command's echo, a value, and a prompt.

The commands follow Numato's sample programs.
"""

import re

from eegbench_drivers import Identity, Text
from eegbench_drivers.relays.board import RelayBoard

_INDEXES = "0123456789ABCDEFGHIJKLMNOPQRSTUV"


class Numato(RelayBoard):
    baud_rate = 19200
    _has_readall = True

    def identify(self) -> Identity:
        self.link.send(b"\r")  # ends whatever was left half typed
        version = self._ask("ver")
        if not (version and version.isascii() and version.isprintable()):
            raise self.link.nonsense(version.encode("latin-1"))
        name = self._ask("id get")  # eight characters that its owner may set
        serial = name if re.fullmatch(r"[!-~]{8}", name) and name.strip("0") else ""
        return Identity("Numato Lab", "USB relay board", serial, version)

    def recognise(self, identity: Identity) -> None:
        if self.entry.count > 64:
            raise self.link.failure(
                Text(
                    "a Numato board has at most 64 relays. Check the number of relays in the "
                    "rack file (`count`)."
                )
            )
        if self._ask(f"relay read {self._index(0)}").lower() not in ("on", "off"):
            raise self.link.failure(
                Text("{address} is not a Numato relay board.", address=str(self.entry.address)),
                self.link.exchange,
                Text("Nothing was set. Check the address and the driver in the rack file."),
            )
        self._has_readall = bool(re.fullmatch("[0-9A-Fa-f]+", self._ask("relay readall")))

    def drive(self, relays: list[int], on: bool) -> None:
        for relay in relays:
            self._ask(f"relay {'on' if on else 'off'} {self._index(relay)}")

    def send_safe(self) -> None:
        for relay in sorted(self.closed):
            self.link.send(f"relay off {self._index(relay)}\r".encode("ascii"))
        self._ask("ver")  # passes their echoes by

    def read(self) -> frozenset[int]:
        if not self._has_readall:
            return frozenset(filter(self._is_closed, self.every))
        bits = int(self._value("relay readall", "[0-9a-f]+"), 16)
        return frozenset(n for n in self.every if bits >> n & 1)

    def _is_closed(self, relay: int) -> bool:
        state = self._value(f"relay read {self._index(relay)}", "on|off")
        self.reports[relay] = self.link.exchange
        return state == "on"

    def _index(self, relay: int) -> str:
        return f"{relay:02}" if self.entry.count > 32 else _INDEXES[relay]

    def _value(self, command: str, pattern: str) -> str:
        value = self._ask(command).lower()
        if not re.fullmatch(pattern, value):
            raise self.link.nonsense(value.encode("latin-1"))
        return value

    def _ask(self, command: str) -> str:
        """Line ends and the echo's case vary with the firmware, so only the prompt frames."""
        echo = command.lower().encode("ascii").split()
        reply = self.link.ask(
            f"{command}\r".encode("ascii"),
            lambda received: received.find(b">") + 1,
            lambda reply: reply[:-1].lower().split()[: len(echo)] == echo,
        )
        return b" ".join(reply[:-1].split()[len(echo) :]).decode("latin-1")
