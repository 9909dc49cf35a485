"""Opening, closing and making safe, for every driver that has a link.

Making safe reconnects if it must, and sends its commands before it expects any reply.
"""

from abc import abstractmethod
from contextlib import suppress
from typing import ClassVar

from eegbench_drivers import Context, EntryT, Identity, Instrument, RackError, Text
from eegbench_drivers.links.link import Link
from eegbench_drivers.links.serial_line import SerialLine

SAFE_WITHIN_S = 1.3
SAFE_ATTEMPTS = 4


class LinkedDriver(Instrument[EntryT]):
    replayable = True
    baud_rate: ClassVar[int] = 9600
    stop_bits: ClassVar[int] = 1
    # In place of those two: the factory's serial settings, then others to try until it answers
    serial_lines: ClassVar[tuple[SerialLine, ...]] = ()

    def __init__(self, entry: EntryT, context: Context) -> None:
        super().__init__(entry, context)
        self.link = Link(entry, context, binary=self.binary)
        self.identity: Identity | None = None  # once it is known to be the expected instrument

    @abstractmethod
    def identify(self) -> Identity:
        """Ask who is there. Leaves no late reply on the link."""

    @abstractmethod
    def send_safe(self) -> None:
        """Command the safe state, counting on no reply."""

    @abstractmethod
    def confirm_safe(self) -> bool: ...

    def recognise(self, identity: Identity) -> None:
        """Raise unless the driver and the rack file suit this instrument."""

    def wake(self) -> None:
        """Send what it must hear on a new connection before it obeys."""

    @classmethod
    def usual_lines(cls) -> tuple[SerialLine, ...]:
        return cls.serial_lines or (SerialLine(cls.baud_rate, stop_bits=cls.stop_bits),)

    def open(self) -> Identity:
        return self.adopt(self.link, self.find())

    def find(self) -> Identity:
        """Connect and ask who is there. Of several failures, the first is raised."""
        lines = [each.as_stated(self.entry) for each in self.usual_lines()]
        if self.link.has_answered:
            lines = [self.link.line]
        failures = []
        for line in dict.fromkeys(lines[:1] if self.link.address.kind == "socket" else lines):
            try:
                self.link.connect(line)
                self.wake()
                identity = self.identify()
            except RackError as error:
                failures.append(error)
                if not self.link.address.serial:
                    break
            else:
                self.link.has_answered = True
                return identity
        raise failures[0]

    def adopt(self, link: Link, identity: Identity) -> Identity:
        """Take over a connection to an instrument that has just said who it is."""
        self.link, self.identity = link, None
        self.recognise(identity)
        self.identity = identity
        return identity

    def make_safe(self) -> bool:
        if self.identity is None:
            return False
        with self.link.within(SAFE_WITHIN_S):
            for _ in range(SAFE_ATTEMPTS):
                with suppress(Exception):
                    return self._secure()
        return False

    def close(self) -> None:
        self.link.close()

    def fault(self, cause: Text | str) -> RackError:
        """An error that leaves the link sound."""
        self.context.log("!", str(cause))
        return RackError(self.context.name, cause)

    def _secure(self) -> bool:
        # The commands go first: an instrument that cannot answer may still obey.
        if reconnecting := not self.link.sound:
            self.link.connect()
            self.wake()
        self.send_safe()
        if reconnecting and self.identify() != self.identity:
            self.link.close()
            return False
        return self.confirm_safe()
