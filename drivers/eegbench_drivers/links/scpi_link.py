"""Lines of SCPI on a link: any line end, echoes, and late replies.

Replies may end in CR, LF or both, and may follow an echo, a prompt or `OK`. After a
reconnection, replies are ignored until the identity comes.
"""

from eegbench_drivers import Context, Identity, InstrumentEntry
from eegbench_drivers.links.link import Link, NoAnswer
from eegbench_drivers.links.replies import bare, identity_in, line_length

_LINE_ENDS = {"LF": b"\n", "CR": b"\r", "CRLF": b"\r\n"}


class ScpiLink(Link):
    def __init__(self, entry: InstrumentEntry, context: Context) -> None:
        super().__init__(entry, context)
        self.line_end = _LINE_ENDS[entry.line_end or "LF"]
        self._echoes = False  # it, or its adapter, gives each command back
        self._identity_line = b""

    def write(self, command: bytes, more_s: float = 0.0) -> None:
        self.send(command + self.line_end, more_s=more_s)

    def query(self, query: bytes, more_s: float = 0.0) -> str:
        awaits_echo = self._echoes

        def is_answer(line: bytes) -> bool:
            nonlocal awaits_echo
            if awaits_echo:
                awaits_echo = bare(line) != query
                return False
            # OK acknowledges a command. An identity is the late twin of the one that was taken.
            return bare(line) not in (b"", b"OK", self._identity_line)

        reply = self.ask(query + self.line_end, line_length, is_answer, more_s)
        text = bare(reply).decode("latin-1")
        if not (text.isascii() and text.isprintable()):
            raise self.nonsense(reply)
        return text

    def ask_identity(self) -> Identity:
        """Late replies to earlier queries come first, and are passed by."""
        reply = self.ask(b"*IDN?" + self.line_end, line_length, lambda r: bool(identity_in(r)))
        self._identity_line, identity = bare(reply), identity_in(reply)
        self._echoes = b"*IDN?" in map(bare, self._received.splitlines())
        assert identity
        return identity

    def greet(self, wake: bytes = b"") -> Identity:
        """As `ask_identity`, of an instrument that is met for the first time.

        Its first answer can be empty, it may wait for `wake`, and on a serial port, or behind a
        serial server, it may wait for a carriage return.
        """
        ends = [self.line_end]
        if not self._entry.line_end:
            ends += [b"\r"] * self.address.serial
            ends += [b"\r\n"] * (self.address.serial or self.address.kind == "socket")
        try:
            return self.ask_identity()
        except NoAnswer as error:
            silence = error
        for self.line_end in ends:
            self.connect()
            if self.line_end != ends[0]:
                self.write(b"")  # ends what it holds as half a command
            if wake:
                self.write(wake)
            try:
                return self.ask_identity()
            except NoAnswer:
                continue
        self.line_end = ends[0]
        raise silence
