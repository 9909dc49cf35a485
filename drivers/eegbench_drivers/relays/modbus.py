"""Modbus RTU relay boards, through the standard's functions 1 (read) and 5 (write) alone.

The frames follow Waveshare's protocol manual and pymodbus.
"""

import struct
import time

from eegbench_drivers import Identity, Text
from eegbench_drivers.relays.board import RelayBoard

READ_COILS, WRITE_COIL, EXCEPTION = 0x01, 0x05, 0x80
AT_ONCE = 8  # Waveshare's boards give the bytes of a longer read in the wrong order
SILENCE_S = 0.03
BUSY, BUSY_ATTEMPTS, BUSY_S = (5, 6), 4, 0.1
_NOT_BY_COILS = Text(
    "Check its Modbus address. There is no driver for a board that is switched by registers."
)
_OF_THE_BOARD = Text("Check its supply, and switch it off and on.")
_OF_THE_GATEWAY = Text("Check its Modbus address, and the bus behind the gateway.")
# The standard's name for each exception, and what to try
_EXCEPTIONS: dict[int, tuple[Text | str, Text | None]] = {
    1: ("illegal function", _NOT_BY_COILS),
    2: (Text("it has no such relay; check its number of relays"), None),
    3: ("illegal value", _NOT_BY_COILS),
    4: ("device failure", _OF_THE_BOARD),
    5: ("acknowledge", _OF_THE_BOARD),
    6: ("device busy", _OF_THE_BOARD),
    10: ("gateway path unavailable", _OF_THE_GATEWAY),
    11: ("gateway target failed to respond", _OF_THE_GATEWAY),
}


class ModbusRelays(RelayBoard):
    binary = True
    _echoes = False  # the adapter gives each request back, as some on two wires do
    _whole_bytes = False  # small modules answer only a read of eight

    def identify(self) -> Identity:
        """A board has no name to give. A reply names no request, so late ones are waited out."""
        small = self.entry.count < AT_ONCE and not self.link.has_answered
        for whole_bytes in (False, True) if small else (self._whole_bytes,):
            self._whole_bytes = whole_bytes
            request = self._read_request(0)
            heard = self.link.listen(request, self.entry.timeout, SILENCE_S)
            self._echoes = request in heard
            answer = heard.replace(request, b"")
            if answer and bytes([request[0], READ_COILS | EXCEPTION]) not in answer:
                break
        cure = Text(
            "Is its Modbus address {unit}? New boards are set to 1 or 255. On RS-485, "
            "try swapping A and B.",
            unit=self.entry.unit,
        )
        if not answer:
            raise self.link.silence(self.entry.timeout, cure)
        if _is_whole(answer) and answer[0] != self.entry.unit and not self.link.has_answered:
            raise self.link.nonsense(answer, cure)
        self.read()
        return Identity("", "Modbus RTU relay board", f"unit {self.entry.unit}")

    def drive(self, relays: list[int], on: bool) -> None:
        for relay in relays:
            request = self._frame(WRITE_COIL, relay, 0xFF00 if on else 0)
            self._ask(request, request[:6], 8)

    def send_safe(self) -> None:
        for relay in sorted(self.closed):  # frames need a silence between them, answered or not
            self.link.listen(self._frame(WRITE_COIL, relay, 0), 2 * SILENCE_S, SILENCE_S / 3)

    def read(self) -> frozenset[int]:
        bits = 0
        for first in range(0, self.entry.count, AT_ONCE):
            request = self._read_request(first)
            bits |= self._ask(request, request[:2] + b"\x01", 6)[3] << first
            self.reports |= dict.fromkeys(range(first, first + AT_ONCE), self.link.exchange)
        return frozenset(n for n in self.every if bits >> n & 1)

    def _read_request(self, first: int) -> bytes:
        count = AT_ONCE if self._whole_bytes else min(AT_ONCE, self.entry.count - first)
        return self._frame(READ_COILS, first, count)

    def _frame(self, function: int, address: int, value: int) -> bytes:
        body = struct.pack(">BBHH", self.entry.unit, function, address, value)
        return body + _crc(body)

    def _ask(self, request: bytes, starts: bytes, length: int) -> bytes:
        """Every request may be repeated, so a busy board is asked again."""
        for _ in range(BUSY_ATTEMPTS):
            if (reply := self._exchange(request, starts, length)).startswith(starts):
                return reply
            if reply[2] not in BUSY:
                break
            time.sleep(BUSY_S)
        why, cure = _EXCEPTIONS.get(reply[2], (f"exception {reply[2]}", _OF_THE_BOARD))
        cause = Text(
            "it refused {request} with {reply}: {cause}.",
            request=self.link.request,
            reply=self.link.quoted(reply),
            cause=why,
        )
        raise self.link.failure(cause, cure)

    def _exchange(self, request: bytes, starts: bytes, length: int) -> bytes:
        """The answer to a write is the request again, so an echo must not be taken for it."""
        refusal = bytes([request[0], request[1] | EXCEPTION])

        def frame_in(received: bytes) -> bytes:
            """Passes by other frames, and the stray byte that a line gives as it turns round."""
            rest = received.partition(request)[2] if self._echoes else received
            frames = (
                frame
                for at in range(len(rest))
                for head, size in ((starts, length), (refusal, 5))
                if len(frame := rest[at : at + size]) == size and frame.startswith(head)
            )
            return next(filter(_is_whole, frames), b"")

        if self.link.address.kind != "socket":  # a frame starts after 3.5 characters of silence
            time.sleep(max(self.link.line.seconds_for(3.5), 0.00175))
        return frame_in(self.link.ask(request, lambda r: len(r) if frame_in(r) else 0, bool))


def _is_whole(frame: bytes) -> bool:
    return len(frame) > 4 and frame[-2:] == _crc(frame[:-2])


def _crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc.to_bytes(2, "little")
