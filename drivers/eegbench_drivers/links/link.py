"""A connection that is dropped at its first failure, so that nothing stale is read from it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from eegbench_drivers import Context, InstrumentEntry, RackError, Text, Wire, locate
from eegbench_drivers.links import cures
from eegbench_drivers.links.serial_line import SerialLine
from eegbench_drivers.links.wires import open_wire

LONGEST_REPLY = 1 << 20
HURRIED_S = 0.6  # for one reply under a deadline, which leaves time for a second attempt
_SEVEN_BITS = bytes(range(128)) * 2

# The length of the first reply in what has come, or 0 until it is whole.
Framing = Callable[[bytes], int]


class NoAnswer(RackError):
    """Nothing came, or only the echo of what was sent."""


class Link:
    """Links to one address share a wire. When one drops it, the others must connect again."""

    def __init__(self, entry: InstrumentEntry, context: Context, *, binary: bool = False) -> None:
        self._entry, self._context, self._binary = entry, context, binary
        self.address = locate(entry)
        self._key = self.address.key
        self._wire: Wire | None = None
        self._received = b""
        self._request = b""
        self._unsent_s = 0.0  # that a serial port may need for what it was given
        self._unfinished = False
        self.line = SerialLine()
        self.line_end = b"\n"  # of a command in text
        self.has_answered = False  # with sense, at any time
        self.deadline: float | None = None

    @property
    def sound(self) -> bool:
        """Connected, and not left in mid-exchange by an interruption."""
        return self._connected and not self._unfinished

    @property
    def _connected(self) -> bool:
        return self._wire is not None and self._wire is self._context.wires.get(self._key)

    def connect(self, line: SerialLine | None = None) -> None:
        """Without `line`, as it was last connected."""
        self.close()
        self.line = line or self.line
        entry, context = self._entry, self._context
        timeout_s = self._allowed(entry.timeout)
        context.log("+", f"{entry.address}, {self.line}" if self.address.serial else entry.address)
        try:
            self._wire = context.wires[self._key] = context.wires.get(self._key) or (
                context.replayed() if context.replayed else open_wire(entry, timeout_s, self.line)
            )
        except Exception as error:
            context.log("x", _why(error))
            cause = Text(
                "cannot connect to {address}: {cause}", address=entry.address, cause=_why(error)
            )
            raise self.failure(cause, cures.for_no_connection(entry, error)) from None

    def close(self) -> None:
        if self._connected:
            with suppress(Exception):
                self._context.wires.pop(self._key).close()
        self._wire, self._received, self._unfinished = None, b"", False

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        self.deadline = time.monotonic() + seconds
        try:
            yield
        finally:
            self.deadline = None

    def send(self, request: bytes, *, answered: bool = False, more_s: float = 0.0) -> None:
        if self._wire is None or not self.sound:
            raise self.failure(Text("it is not connected."))
        timeout_s = self._allowed(self._entry.timeout + more_s)
        # What came before a request is no answer to it.
        self._request, self._received, self._unfinished = request, b"", True
        self._context.log(">", self._shown(request))
        try:
            self._wire.write(request, timeout_s)
        except Exception as error:
            raise self._broken(_why(error)) from None
        self._unfinished = answered
        if self.address.serial:
            self._unsent_s += self.line.seconds_for(len(request))

    def ask(
        self,
        request: bytes,
        framing: Framing,
        is_answer: Callable[[bytes], bool],
        more_s: float = 0.0,
    ) -> bytes:
        """The first reply that `is_answer` accepts. Others are late answers, and are passed by."""
        self.send(request, answered=True, more_s=more_s)
        timeout_s = left_s = self._allowed(self._entry.timeout + more_s + self._unsent_s)
        end, taken, self._unsent_s = time.monotonic() + timeout_s, 0, 0.0
        with self._hearing():
            while left_s > 0 and len(self._received) < LONGEST_REPLY and self._read(left_s):
                while (rest := self._received[taken:]) and (length := framing(rest)):
                    taken += length
                    if is_answer(rest[:length]):
                        self._unfinished = False
                        return rest[:length]
                left_s = end - time.monotonic()
        heard = self._received.replace(request, b"")
        if heard if self._binary else heard.strip():
            raise self.nonsense(heard)
        raise self.silence(timeout_s)

    def listen(self, request: bytes, first_s: float, quiet_s: float) -> bytes:
        """All that comes until the line is quiet, if anything. An echo is no answer yet."""
        self.send(request, answered=True)
        first_s, end = min(first_s, self._entry.timeout), time.monotonic() + self._entry.timeout
        wait_s, self._unsent_s = first_s, 0.0
        with self._hearing():
            while self._read(self._allowed(wait_s)) and time.monotonic() < end:
                wait_s = first_s if request.startswith(self._received) else quiet_s
        self._unfinished = False
        return self._received

    @property
    def request(self) -> str:
        return self.quoted(self._request)

    @property
    def exchange(self) -> Text:
        """The last request and its reply, for a message."""
        return Text(
            "{request} gave {reply}.", request=self.request, reply=self.quoted(self._received)
        )

    def quoted(self, data: bytes) -> str:
        text = self._shown(data).strip()
        return ascii(text if len(text) <= 60 else f"{text[:57]}...")

    def silence(self, waited_s: float, cure: Text | None = None) -> RackError:
        cause = Text(
            "no answer to {request} from {address} within {time}.",
            request=self.request,
            address=self._entry.address,
            time=f"{waited_s:.3g} s",
        )
        usual = cures.for_silence(self._entry, self.line, has_answered=self.has_answered)
        return self.failure(cause, cure, usual, kind=NoAnswer)

    def nonsense(self, reply: bytes, cure: Text | None = None) -> RackError:
        return self.failure(
            Text(
                "it answered {reply} to {request}.", reply=self.quoted(reply), request=self.request
            ),
            cure,
            cures.for_nonsense(self._entry, self.line, has_answered=self.has_answered),
        )

    def failure(
        self, *sentences: Text | str | None, kind: type[RackError] = RackError
    ) -> RackError:
        """Drop the connection, and give the error to raise: its cause, then what to try."""
        self.close()
        cause = cures.joined(*sentences)
        self._context.log("!", str(cause))
        return kind(self._context.name, cause)

    def _broken(self, why: Text | str) -> RackError:
        self._log_received()
        self._context.log("x", str(why))
        cause = Text("the link failed at {request}: {cause}", request=self.request, cause=why)
        return self.failure(cause, cures.FOR_A_BREAK)

    @contextmanager
    def _hearing(self) -> Iterator[None]:
        """A serial port gives a reply byte by byte; the transcript gets it as one line."""
        try:
            yield
        finally:
            self._log_received()

    def _log_received(self) -> None:
        if self._received:
            self._context.log("<", self._shown(self._received))

    def _read(self, timeout_s: float) -> bool:
        try:
            data = self._wire.read(timeout_s) if self._wire else b""
        except TimeoutError:
            return False
        except Exception as error:
            raise self._broken(_why(error)) from None
        if not data:
            raise self._broken(Text("the instrument closed the connection."))
        # A server that is set to 8 bits passes the parity on.
        if self.line.data_bits == 7 and (self.address.serial or self.address.kind == "socket"):
            data = data if self._binary else data.translate(_SEVEN_BITS)
        self._received += data
        return True

    def _allowed(self, timeout_s: float) -> float:
        if self.deadline is None:
            return timeout_s
        if (left_s := self.deadline - time.monotonic()) <= 0:
            raise self.failure(Text("there was no time left to make it safe."))
        return min(timeout_s, left_s, HURRIED_S)

    def _shown(self, data: bytes) -> str:
        return data.hex(" ") if self._binary else data.decode("latin-1")


def _why(error: Exception) -> str:
    text = " ".join((getattr(error, "strerror", None) or str(error)).split())
    return f"{text.rstrip('.') or type(error).__name__}."
