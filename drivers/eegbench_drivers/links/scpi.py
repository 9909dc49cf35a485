"""A SCPI instrument that is known by its identity and believed only on read-back.

No call ends on a command. What has no read-back, such as aligning two phases, is waited for
with `*OPC?`, which is asked again while it answers 0. An error in the queue is traced to its
command by sending each again.
"""

import math
import re
from collections.abc import Collection, Iterable
from typing import ClassVar

from eegbench_drivers import Context, EntryT, Identity, RackError, Text
from eegbench_drivers.links.connected import LinkedDriver
from eegbench_drivers.links.cures import joined
from eegbench_drivers.links.link import NoAnswer
from eegbench_drivers.links.replies import error_code, number_in, without_header
from eegbench_drivers.links.scpi_link import ScpiLink
from eegbench_drivers.links.settings import Setting

SLOW = 4  # a reset or an upload may take this many timeouts more
BUSY_PAUSE_S = 0.1  # between two questions whether it has finished
MOST_ERRORS = 32
REMOTE = "SYST:REM"
_UNDEFINED_HEADER = -113
_AT_THE_PANEL = Text(
    "Look at its front panel for a limit that is set, or a setting that was changed."
)


class ScpiDriver(LinkedDriver[EntryT]):
    family: ClassVar[str]  # for messages
    models: ClassVar[str]  # a regular expression for the second field of *IDN?
    remote_models: ClassVar[str] = ""  # those that obey their serial port only after SYST:REM
    has_error_queue: ClassVar[bool] = True
    has_self_test: ClassVar[bool] = True
    self_test_s: ClassVar[float] = 60.0
    link: ScpiLink

    def __init__(self, entry: EntryT, context: Context) -> None:
        super().__init__(entry, context)
        self.link = ScpiLink(entry, context)
        self.settings: dict[str, Setting] = {}  # as last made
        self.model = ""  # in capitals and without spaces, if it is one of `models`
        self._unchecked: list[bytes] = []  # commands since the error queue was last read
        self._unknown: set[str] = set()  # optional queries that it does not answer

    @classmethod
    def drives(cls, identity: Identity) -> bool:
        spellings = (identity.model.upper(), _squeezed(identity.model))
        return any(re.fullmatch(cls.models, each) for each in spellings)

    def safe_settings(self) -> list[Setting]:
        return []

    def wake(self) -> None:
        self._unchecked = []
        if self.remote_models and (self.link.address.serial or self._is_served):
            self.link.write(REMOTE.encode("ascii"))

    @property
    def _is_served(self) -> bool:
        """A model with no LAN of its own can be on a socket only through a serial server."""
        remote = self.model and re.fullmatch(self.remote_models, self.model)
        return bool(remote) and self.link.address.kind == "socket"

    def identify(self) -> Identity:
        if self.link.has_answered:
            return self.link.ask_identity()
        address = self.link.address
        wakes = self.remote_models and (address.serial or address.kind == "socket")
        return self.link.greet(REMOTE.encode("ascii") if wakes else b"")

    def recognise(self, identity: Identity) -> None:
        """A model that no driver knows is taken on the rack file's word."""
        from eegbench_drivers.known import are_kin, owner_of

        first, self.settings = not self.model, {}
        self.model = _squeezed(identity.model) if self.drives(identity) else ""
        self.model_known = bool(self.model)
        if not self.model:
            what = Text(
                "{address} is a {model}, which this driver ({family}) does not know.",
                address=self.entry.address,
                model=f"{identity.maker} {identity.model}",
                family=re.sub("^an? ", "", self.family),
            )
            if (owner := owner_of(identity)) and not are_kin(owner, type(self)):
                cure = Text("Nothing was set. Check the address and the driver in the rack file.")
                raise self.link.failure(what, cure)
            risk = Text("The rack file names it, so its commands, limits and accuracy are assumed.")
            self.context.warn(
                joined(what, risk, Text("It has a driver of its own.") if owner else None)
            )
        elif first and self._is_served:
            self.wake()
            self.link.ask_identity()

    def verify(self) -> None:
        self.confirm(self.settings.values())

    def self_test(self) -> bool:
        """Leaves the settings unknown, so `prepare` is repeated."""
        if not self.has_self_test:
            return False
        reply = self.query("*TST?", self.self_test_s)
        passed = re.fullmatch(r"((\w+:)?PASS(ED)?,? ?)+", reply.upper())
        if not passed and number_in(without_header(reply)) != 0:
            raise self.fault(
                Text(
                    "its self-test failed: *TST? gave {reply}. Have it serviced.", reply=repr(reply)
                )
            )
        self.prepare()
        return True

    def send_safe(self) -> None:
        self.settings = {}
        self.send(self.safe_settings())

    def confirm_safe(self) -> bool:
        self.verify()
        return True

    def write(self, command: str | bytes, more_s: float = 0.0) -> None:
        data = command.encode("ascii") if isinstance(command, str) else command
        self.link.write(data, more_s)
        if self.has_error_queue:
            self._unchecked.append(data)

    def query(self, query: str, more_s: float = 0.0) -> str:
        return self.link.query(query.encode("ascii"), more_s)

    def query_numbers(self, query: str, more_s: float = 0.0) -> list[float]:
        reply = self.query(query, more_s)
        items = without_header(reply).strip(",").split(",")
        numbers = [n for each in items if (n := number_in(each)) is not None and math.isfinite(n)]
        if len(numbers) < len(items):
            raise self.link.nonsense(reply.encode("ascii"))
        return numbers

    def reset(self) -> None:
        self.settings = {}
        self.write("*RST")
        self.await_completion()
        self.clear_errors()

    def clear_errors(self) -> None:
        if self.has_error_queue:
            self.write("*CLS")
        self._unchecked = []

    def discard_errors(self) -> None:
        """For an instrument with no *CLS."""
        self._errors()
        self._unchecked = []

    def await_completion(self) -> None:
        """A Rigol answers 0 while it is busy, where the standard has it hold its answer back."""
        patience_s = SLOW * self.entry.timeout
        for _ in range(math.ceil(patience_s / BUSY_PAUSE_S)):
            reply = self.query("*OPC?", patience_s)
            if (done := number_in(without_header(reply))) == 1:
                return
            if done != 0:
                raise self.link.nonsense(reply.encode("ascii"))
            self.context.clock.sleep(BUSY_PAUSE_S)
        raise self.link.failure(
            Text("it is still busy after {seconds} s.", seconds=f"{patience_s:g}"),
            Text("Switch it off and on, and try again."),
        )

    def send(self, settings: Iterable[Setting]) -> list[Setting]:
        """Make those that differ from what was last made, and give them."""
        changed = []
        for setting in settings:
            if self.settings.get(setting.name) != setting:
                if setting.command:
                    self.write(setting.command)
                self.settings[setting.name] = setting
                changed.append(setting)
        return changed

    def make(self, settings: Iterable[Setting]) -> None:
        """Set and verify."""
        if changed := self.send(settings):
            self.check_errors()
            self.confirm_sent(changed)
            if not (self.has_error_queue or any(each.query for each in changed)):
                self.await_completion()

    def confirm_sent(self, settings: Collection[Setting]) -> None:
        """Of settings that have just been made, as against those that should still hold."""
        self.confirm(settings)

    def confirm(self, settings: Iterable[Setting]) -> None:
        replies: dict[str, str] = {}
        for setting in settings:
            if not (query := setting.query):
                continue
            if query not in replies:
                replies[query] = self._if_known(query) if setting.optional else self.query(query)
            found = setting.found(replies[query])
            if not setting.agrees(found) and (found or not setting.optional):
                # The reply may have belonged to another query, so the link is dropped too.
                raise self.link.failure(
                    Text(
                        "its {setting} reads back as {found} where {wanted} was set: {request} "
                        "gave {reply}.",
                        setting=setting.name,
                        found=found[:40] or "''",
                        wanted=setting.wanted,
                        request=repr(query),
                        reply=repr(replies[query][:80]),
                    ),
                    setting.cure or _AT_THE_PANEL,
                )

    def check_errors(self) -> None:
        commands, self._unchecked = self._unchecked, []
        if errors := self._errors():
            raise self._refusal(errors, commands)

    def _errors(self) -> list[str]:
        errors: list[str] = []
        while self.has_error_queue and len(errors) < MOST_ERRORS:
            reply = self.query("SYST:ERR?")
            if (code := error_code(reply)) is None:
                raise self.link.nonsense(reply.encode("ascii"))
            if code == 0:
                break
            errors.append(reply)
        return errors

    def _refusal(self, errors: list[str], commands: list[bytes]) -> RackError:
        """The queue names no command, so each is sent again until the error comes back."""
        for command in commands if len(commands) > 1 else ():
            self.link.write(command, SLOW * self.entry.timeout)
            if self._errors():
                commands = [command]
                break
        cause = Text(
            "it reports {errors} after {request}.",
            errors="; ".join(dict.fromkeys(errors)),
            request=", ".join(map(self.link.quoted, commands[-4:])) or self.link.request,
        )
        if error_code(errors[0]) != _UNDEFINED_HEADER:
            return self.link.failure(cause, _AT_THE_PANEL)
        cure = Text("This model, or its options, may lack that function. Check the driver too.")
        return self.link.failure(cause, cure)

    def _if_known(self, query: str) -> str:
        """Empty if it twice gives no answer, and yet answers who it is."""
        header = query.split()[0]
        for _ in range(0 if header in self._unknown else 2):
            try:
                return self.query(query)
            except NoAnswer:
                self.link.connect()
                self.wake()
                self.clear_errors()
                self.link.ask_identity()
        self._unknown.add(header)
        self.context.warn(
            Text("it does not answer {header}, so that is not read back.", header=repr(header))
        )
        return ""


def _squeezed(model: str) -> str:
    return model.upper().replace(" ", "")
