"""Break before make, with read-back, for any relay board."""

from abc import abstractmethod
from collections.abc import Iterable

from eegbench_drivers import Context, RackError, RelayEntry, Relays, Text
from eegbench_drivers.links.connected import LinkedDriver

TRAVEL_S = 0.01  # a contact follows its coil more slowly than the read-back does


class RelayBoard(LinkedDriver[RelayEntry], Relays):
    change_s = TRAVEL_S + 0.005

    def __init__(self, entry: RelayEntry, context: Context) -> None:
        super().__init__(entry, context)
        self.every = frozenset(range(entry.count))
        self.closed: frozenset[int] = frozenset()  # all that may be, while a change is under way
        self.reports: dict[int, Text] = {}  # by relay, where `read` takes several exchanges

    @abstractmethod
    def drive(self, relays: list[int], on: bool) -> None: ...

    @abstractmethod
    def read(self) -> frozenset[int]:
        """The relays that the board says are closed."""

    def prepare(self) -> None:
        self.closed = self.every
        self._move(frozenset())

    def switch(self, closed: frozenset[int]) -> None:
        if absent := closed - self.every:
            raise self.fault(
                Text(
                    "it has no relay {value}: its number of relays is {count}.",
                    value=min(absent),
                    count=self.entry.count,
                )
            )
        self._move(self.closed & closed)
        self._move(closed)

    def verify(self) -> None:
        if self.reads_back and (found := self.read()) != self.closed:
            relay = min(found ^ self.closed)
            self.closed |= found
            cause = (
                Text("relay {n} reads back closed where it was set open.", n=relay)
                if relay in found
                else Text("relay {n} reads back open where it was set closed.", n=relay)
            )
            raise self._disobeyed(relay, cause)

    def send_safe(self) -> None:
        self.drive(sorted(self.closed), False)

    def confirm_safe(self) -> bool:
        if not self.reads_back:
            self._drive(self.every - self.closed, False)
            return False
        if found := self.read():  # closed by someone else, or by a run that was killed
            self._drive(found, False)
            found = self.read()
        if found:
            cause = Text("relay {value} does not open.", value=min(found))
            raise self._disobeyed(min(found), cause)
        self.closed = found
        return True

    def _disobeyed(self, relay: int, cause: Text) -> RackError:
        return self.link.failure(
            cause,
            self.reports.get(relay) or self.link.exchange,
            Text("Check the board's own supply, and that relay."),
            Text("Does the board have {count} relays?", count=self.entry.count),
        )

    def _move(self, closed: frozenset[int]) -> None:
        before, self.closed = self.closed, self.closed | closed
        if before != closed:
            self._drive(before - closed, False)
            self._drive(closed - before, True)
            self.closed = closed
            try:
                self.verify()
            except BaseException:
                self.closed |= before
                raise
            self.context.clock.sleep(TRAVEL_S)

    def _drive(self, relays: Iterable[int], on: bool) -> None:
        if listed := sorted(relays):
            self.drive(listed, on)
