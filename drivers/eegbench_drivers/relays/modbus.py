"""Modbus RTU relay boards, through the standard's functions 1 (read) and 5 (write) alone."""

import struct
import time

from eegbench.rack.roles import Identity
from eegbench_drivers.links.wires import socket_address
from eegbench_drivers.relays.board import RelayBoard

READ_COILS, WRITE_COIL, EXCEPTION = 0x01, 0x05, 0x80
AT_ONCE = 8  # Waveshare's boards give the bytes of a longer read in the wrong order
SILENCE_S = 0.03
_EXCEPTIONS = {1: "illegal function", 2: "no such relay; check its count", 3: "illegal value"}


class ModbusRelays(RelayBoard):
    binary = True

    def identify(self) -> Identity:
        """A board has no name to give. A reply names no request, so late ones are waited out."""
        request = self._frame(READ_COILS, 0, 1)
        if not self.link.listen(request, self.entry.timeout, SILENCE_S):
            raise self.link.failure(
                f"no answer from unit {self.entry.unit} at {self.entry.address}. "
                "Check its unit and baud_rate."
            )
        self.read()
        return Identity("", "Modbus RTU relay board", f"unit {self.entry.unit}")

    def drive(self, relays: list[int], on: bool) -> None:
        for relay in relays:
            request = self._frame(WRITE_COIL, relay, 0xFF00 if on else 0)
            self._ask(request, request[:6])

    def send_safe(self) -> None:
        for relay in sorted(self.closed):  # frames need a silence between them, answered or not
            self.link.listen(self._frame(WRITE_COIL, relay, 0), 2 * SILENCE_S, SILENCE_S / 3)

    def read(self) -> frozenset[int]:
        bits = 0
        for first in range(0, self.entry.count, AT_ONCE):
            request = self._frame(READ_COILS, first, min(AT_ONCE, self.entry.count - first))
            bits |= self._ask(request, request[:2] + b"\x01")[3] << first
        return frozenset(n for n in self.every if bits >> n & 1)

    def _frame(self, function: int, address: int, value: int) -> bytes:
        body = struct.pack(">BBHH", self.entry.unit, function, address, value)
        return body + _crc(body)

    def _ask(self, request: bytes, answer_starts: bytes) -> bytes:
        refusal = bytes([request[0], request[1] | EXCEPTION])

        def ends_the_wait(frame: bytes) -> bool:
            return frame.startswith((answer_starts, refusal)) or frame[-2:] != _crc(frame[:-2])

        if not socket_address(self.entry):  # a frame starts after 3.5 characters of silence
            time.sleep(max(3.5 * 11 / (self.entry.baud_rate or self.baud_rate), 0.00175))
        reply = self.link.ask(request, _frame_length, ends_the_wait)
        if reply[-2:] != _crc(reply[:-2]):
            raise self.link.nonsense(reply)
        if reply.startswith(refusal):
            why = _EXCEPTIONS.get(reply[2], f"exception {reply[2]}")
            raise self.link.failure(f"it refused {self.link.request}: {why}.")
        return reply


def _frame_length(received: bytes) -> int:
    if len(received) < 5:
        return 0
    length = {READ_COILS: 5 + received[2], WRITE_COIL: 8}.get(received[1], 5)
    return length if len(received) >= length else 0


def _crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc.to_bytes(2, "little")
