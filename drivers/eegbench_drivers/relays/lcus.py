"""LCUS boards on a CH340. Some give their state as text, some as bytes, and some not at all.

The commands follow public programs for these boards.
"""

import re
import time

from eegbench_drivers import Identity, Text
from eegbench_drivers.relays.board import RelayBoard

STATUS = b"\xff"
PACE_S = 0.25  # boards of this kind have garbled commands that came closer together
HURRIED_PACE_S = 0.05  # while making safe, where the read-back shows what was missed
ANSWER_S, SILENCE_S = 0.3, 0.04
_LINE = re.compile(rb"CH(\d+): ?(ON|OFF)\s*", re.IGNORECASE)


class Lcus(RelayBoard):
    binary = True
    change_s = PACE_S
    _size = 0  # the relays in its status, once it has given one

    def identify(self) -> Identity:
        if self.entry.read_back:
            first = self.link.listen(STATUS, ANSWER_S, SILENCE_S)  # may hold a late reply too
            status = self.link.listen(STATUS, ANSWER_S, SILENCE_S)
            if first or status or self._size:  # a board that has answered must go on answering
                self._size = len(self._states(status))
            else:
                self.context.warn(
                    Text(
                        "no answer to {request} from {address}. Check the port. If this "
                        "kind of board never answers, turn its read-back off in the rack "
                        "file (`read_back = false`), and do the switch box's acceptance "
                        "test (`check --accept`).",
                        request=self.link.request,
                        address=self.entry.address,
                    )
                )
        self.reads_back = self._size > 0
        return Identity("", "LCUS relay board")

    def recognise(self, identity: Identity) -> None:
        if self.entry.count > (self._size or 255):
            raise self.link.failure(
                Text(
                    "it has {count} relays. Check the number of relays in the rack file (`count`).",
                    count=self._size or f"< {self.entry.count}",
                )
            )

    def drive(self, relays: list[int], on: bool) -> None:
        for relay in relays:
            body = bytes([0xA0, relay + 1, on])
            self.link.send(body + bytes([sum(body) & 0xFF]))
            if not self.reads_back:
                time.sleep(PACE_S)  # real time: nothing else tells that the command has arrived
            elif self.link.deadline:
                time.sleep(HURRIED_PACE_S)
            else:
                self.context.clock.sleep(PACE_S)

    def read(self) -> frozenset[int]:
        status = self.link.ask(STATUS, self._status_length, lambda status: bool(status.strip()))
        if len(states := self._states(status)) != self._size:
            raise self.link.nonsense(status)
        return frozenset(n for n in self.every if states[n])

    def _status_length(self, received: bytes) -> int:
        if received[0] < 2:
            return self._size if len(received) >= self._size else 0
        last = re.search(rb"CH%d: ?(ON|OFF)|[^\s!-~]" % self._size, received, re.IGNORECASE)
        return len(received) if last else 0

    def _states(self, status: bytes) -> list[bool]:
        if status and max(status) < 2:
            return [bool(each) for each in status]
        lines = _LINE.findall(status)
        in_order = [int(number) for number, _ in lines] == list(range(1, len(lines) + 1))
        if not (lines and in_order) or _LINE.sub(b"", status).strip():
            raise self.link.nonsense(status)
        return [state.upper() == b"ON" for _, state in lines]
