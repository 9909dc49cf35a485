"""What all simulated instruments share: bytes in, bytes out, and the mishaps on the way."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Literal

from eegbench.rack.clock import Clock
from eegbench_simulators.instruments.mishaps import GARBAGE, OF_ANY_LINK, Kind, Mishap


class Instrument(ABC):
    address_key: ClassVar[Literal["resource", "port"]] = "resource"
    mishap_kinds: ClassVar[tuple[Kind, ...]] = OF_ANY_LINK
    reply_end: ClassVar[bytes] = b"\n"

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.on_change: Callable[[float], None] = lambda at_s: None
        self.commands = 0
        self.struck: list[Mishap] = []
        self._lock = threading.RLock()
        self._waiting: list[Mishap] = []
        self._armed: dict[Kind, Mishap] = {}
        self._held = b""
        self.power_on()
        self._reported = self.physical()

    @abstractmethod
    def power_on(self) -> None: ...

    @abstractmethod
    def command_length(self, received: bytes) -> int:
        """The length of the first command, or 0 until all of it has come."""

    @abstractmethod
    def execute(self, command: bytes) -> bytes:
        """Obey, and give the reply if there is one."""

    def physical(self) -> object:
        """All that the circuit can see of it."""
        return None

    def expects_reply(self, command: bytes) -> bool:
        return True

    def meddle(self) -> None:
        """Change a setting as someone at the front panel would."""
        raise NotImplementedError(f"{type(self).__name__} has no front panel")

    def inject(self, mishap: Mishap) -> None:
        if mishap.kind not in self.mishap_kinds:
            raise ValueError(f"{mishap.kind!r} cannot happen to a {type(self).__name__}")
        with self._lock:
            self._waiting.append(mishap)
            self._arm()

    def exchange(self, command: bytes) -> bytes:
        """One command off the wire. Raises ConnectionError where the link is to be dropped."""
        with self._lock:
            self.commands += 1
            if (self._waiting or self._armed) and not self._arrives(command):
                return b""
            reply = self.execute(command)
            self._report(self.clock.now())
            if not reply:
                return b""
            if self.strikes("garbage"):
                reply = GARBAGE + self.reply_end
            held, self._held = self._held, b""
            if self.strikes("late-reply"):
                self._held = reply
                return held
            return held + reply

    def strikes(self, kind: Kind) -> bool:
        """Whether an armed mishap of this kind happens now."""
        mishap = self._armed.get(kind)
        if mishap is None:
            return False
        if mishap not in self.struck:
            self.struck.append(mishap)
        if not mishap.lasting:
            del self._armed[kind]
        return True

    def _arrives(self, command: bytes) -> bool:
        self._arm()
        if self.strikes("front-panel"):
            self.meddle()
        if self.strikes("unplugged"):
            self._armed.setdefault("dropped-link", Mishap("dropped-link"))
            raise ConnectionResetError
        if self.strikes("power-cycle"):
            self.power_on()
            self._report(self.clock.now())
            raise ConnectionResetError
        if self.strikes("dropped-link"):
            raise ConnectionResetError
        if "timeout" in self._armed:
            if self.expects_reply(command):
                self.strikes("timeout")
            return False
        return True

    def _arm(self) -> None:
        now_s = self.clock.now()
        for mishap in [each for each in self._waiting if each.is_due(self.commands, now_s)]:
            self._waiting.remove(mishap)
            self._armed[mishap.kind] = mishap
            # These two need no command. Nothing ran at their time, so they are dated back to it.
            if mishap.kind == "power-cycle":
                self.power_on()
            elif mishap.kind == "front-panel" and self.strikes("front-panel"):
                self.meddle()
            self._report(now_s if mishap.at_s is None else mishap.at_s)

    def _report(self, at_s: float) -> None:
        state = self.physical()
        if state != self._reported:
            self._reported = state
            self.on_change(at_s)
