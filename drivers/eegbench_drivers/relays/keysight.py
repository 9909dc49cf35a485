"""A module of independent relays, such as the 34903A, in a Keysight 34970A or DAQ970A.

The commands follow the 34970A User's Guide, and the guide of Rigol's M300, which works alike.

XON/XOFF is from page 192 of the 34970A's guide, and the baud rate from a public program only.
"""

from collections.abc import Iterable

from eegbench_drivers import Identity, RelayEntry, SerialLine, Text
from eegbench_drivers.links.scpi import ScpiDriver
from eegbench_drivers.relays.board import RelayBoard


class Keysight34970(RelayBoard, ScpiDriver[RelayEntry]):
    """Relay 0 is the module's channel 1. Other modules are left alone, so there is no reset."""

    address_key = "resource"
    family = "a Keysight 34970A or DAQ970A"
    models = "3497[02]A|DAQ97[03]A"
    serial_lines = (SerialLine(57600, handshake="xon-xoff"), SerialLine())

    def recognise(self, identity: Identity) -> None:
        super().recognise(identity)
        if self.entry.count > 99:
            raise self.link.failure(
                Text(
                    "no module has so many relays. Check the number of relays in the rack "
                    "file (`count`)."
                )
            )

    def prepare(self) -> None:
        self.clear_errors()
        super().prepare()

    def drive(self, relays: list[int], on: bool) -> None:
        self.write(f"ROUT:{'CLOS' if on else 'OPEN'} {self._channels(relays)}")
        self.await_completion()
        self.check_errors()

    def send_safe(self) -> None:
        self.write(f"ROUT:OPEN {self._channels(sorted(self.every))}")

    def read(self) -> frozenset[int]:
        states = self.query_numbers(f"ROUT:CLOS? {self._channels(sorted(self.every))}")
        if len(states) != self.entry.count or set(states) - {0, 1}:
            raise self.link.nonsense(",".join(f"{each:g}" for each in states).encode("ascii"))
        return frozenset(n for n in self.every if states[n])

    def _channels(self, relays: Iterable[int]) -> str:
        return f"(@{','.join(str(self.entry.slot * 100 + n + 1) for n in relays)})"
