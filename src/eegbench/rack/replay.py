"""Plays a transcript back to the drivers, in place of the instruments. Opens no connection."""

import json
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from eegbench import plugins
from eegbench.errors import InputError, RackError
from eegbench.inputs.rack import (
    CalibratedEntry,
    GeneratorEntry,
    InstrumentEntry,
    RelayEntry,
    SourceEntry,
)
from eegbench.language.text import Text
from eegbench.procedure.step import Waveform
from eegbench.rack import traffic as t
from eegbench.rack.checkout import RackCheck
from eegbench.rack.clock import VirtualClock
from eegbench.rack.roles import Context, Instrument, Wave

_TABLES: dict[str, tuple[str, type[InstrumentEntry]]] = {
    "generator": ("generators", GeneratorEntry),
    "square_generator": ("generators", GeneratorEntry),
    "dc_source": ("dc_sources", SourceEntry),
    "voltmeter": ("voltmeters", CalibratedEntry),
    "relays": ("relays", RelayEntry),
}


@dataclass
class RecordedCall:
    line: int
    name: str
    arguments: list[Any]
    exchanges: deque[tuple[int, str, str]] = field(default_factory=deque)  # line, sign and text
    result: str = t.INTERRUPTED


class RecordedWire:
    """Gives the replies of one call, for as long as the driver asks what was asked then."""

    def __init__(self) -> None:
        self.binary = False
        self.call = RecordedCall(0, "", [])
        self.departure = ""

    def connect(self) -> "RecordedWire":
        if self._take("+") is not None:
            self._break_if_due()
        return self

    def write(self, data: bytes, timeout_s: float) -> None:
        exchanges = self.call.exchanges
        while exchanges and exchanges[0][1] != ">":
            exchanges.popleft()
        line, _, due = exchanges.popleft() if exchanges else (self.call.line, "", "nothing more")
        if (sent := data.hex(" ") if self.binary else data.decode("latin-1")) != due:
            self.departure = self.departure or (
                f"line {line}: the driver now sends {sent[:60]!r} where it sent {due[:60]!r}"
            )
            raise ConnectionError(self.departure)
        self._break_if_due()

    def read(self, timeout_s: float) -> bytes:
        if (text := self._take("<")) is not None:
            return bytes.fromhex(text) if self.binary else text.encode("latin-1")
        self._break_if_due()
        raise TimeoutError

    def close(self) -> None:
        """There is nothing to close."""

    def _take(self, sign: str) -> str | None:
        exchanges = self.call.exchanges
        return exchanges.popleft()[2] if exchanges and exchanges[0][1] == sign else None

    def _break_if_due(self) -> None:
        if (why := self._take("x")) is not None:
            raise ConnectionError(why)


def replay(text: str, file: str) -> list[RackCheck]:
    """Whether each driver, given the same replies, sends the same and ends the same."""
    entries, calls = _parse(text, file)
    if not any(calls.values()):
        raise InputError(
            Text(
                "{file}: it holds no exchange with an instrument. Record the transcript again "
                "(`check --transcript`).",
                file=file,
            )
        )
    return [each for name in calls for each in _replayed(name, entries[name], calls[name], file)]


def _replayed(
    name: str, keys: dict[str, Any], calls: list[RecordedCall], file: str
) -> Iterator[RackCheck]:
    group, model = _TABLES[name.partition(".")[0]]
    entry, wire = model.model_construct(**keys), RecordedWire()
    kind = plugins.load(group, entry.driver or "auto", f"{file}: {name}.driver")
    if not kind.replayable:
        yield RackCheck(name, "replay", "unverified", "its driver cannot be replayed")
        return
    context = Context(name, VirtualClock(), lambda *_: None, lambda *_: None, replayed=wire.connect)
    driver: Instrument[Any] = kind(entry, context)
    wire.binary = driver.binary
    causes: dict[str, None] = {}
    for call in calls:
        wire.call, wire.departure = call, ""
        try:
            result = t.spelt_result(getattr(driver, call.name)(*call.arguments))
        except RackError as error:
            result = t.FAILED
            causes[error.cause] = None
        except Exception as error:
            yield RackCheck(name, "replay", "fail", f"line {call.line}: {call.name}: {error!r}")
            return
        if call.result == t.INTERRUPTED:
            break
        if call.name == "make_safe":  # it tries for as long as it has time, which is not replayed
            wire.departure = ""
        elif unsent := [each for each in call.exchanges if each[1] == ">"]:
            line, _, due = unsent[0]
            wire.departure = wire.departure or f"line {line}: {due[:60]!r} is no longer sent"
        if wire.departure or result != call.result:
            ending = (
                f"line {call.line}: {call.name} ended with {call.result}, and now with {result}"
            )
            cause = f" ({next(reversed(causes))})" if result == t.FAILED else ""
            yield RackCheck(name, "replay", "fail", wire.departure or ending + cause)
            return
    yield RackCheck(name, "replay", "pass", f"{len(calls)} calls went as they were recorded")
    yield from (RackCheck(name, "recorded fault", "unverified", cause) for cause in causes)


def _parse(text: str, file: str) -> tuple[dict[str, Any], dict[str, list[RecordedCall]]]:
    if not text.startswith(t.HEADING):
        raise InputError(
            Text(
                "{file}: it is not a transcript, or it is an incomplete one of an earlier "
                "release. Record the transcript again (`check --transcript`).",
                file=file,
            )
        )
    entries: dict[str, Any] = {}
    calls: dict[str, list[RecordedCall]] = {}
    waveforms: dict[str, Waveform] = {}
    lines = text.replace("\r\n", "\n").split("\n")[:-1]  # a last line with no end was cut short
    for number, line in enumerate(lines, start=1):
        if not line.strip() or line.startswith("#"):
            continue
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            _, name, sign, rest = (_unescaped(each) for each in line.split(" ", 3))
            if sign == t.ENTRY:
                entries[name], calls[name] = _entry(name, rest), []
            elif sign == t.WAVEFORM:
                label, _, samples = rest.rpartition(" ")
                values = tuple(map(float, json.loads(samples)))
                waveforms[label] = Waveform(label.rpartition("-")[0], values)
            elif sign == t.CALL:
                calls[name].append(_call(number, rest, waveforms))
            elif sign == t.RESULT:
                calls[name][-1].result = rest
            elif sign != "!" and name in calls:
                calls[name][-1].exchanges.append((number, sign, rest))
            continue
        raise InputError(
            Text(
                "{file}: line {number}: it is not a line of a transcript. Use the file as it was "
                "recorded.",
                file=file,
                number=number,
            )
        )
    return entries, calls


def _entry(name: str, text: str) -> dict[str, Any]:
    keys, (_, model) = json.loads(text), _TABLES[name.partition(".")[0]]
    return {key: value for key, value in keys.items() if key in model.model_fields}


def _call(line: int, text: str, waveforms: dict[str, Waveform]) -> RecordedCall:
    name, _, given = text.partition(" ")
    if name not in t.CALLS:
        raise ValueError(name)
    argument = json.loads(given) if given else None
    if isinstance(argument, dict):
        waveform = waveforms[argument["waveform"]] if "waveform" in argument else None
        keys: dict[str, Any] = {"amplitude_v": 0.0, "frequency_hz": 0.0, **argument}
        argument = Wave(**{**keys, "waveform": waveform})
    elif isinstance(argument, list):
        argument = frozenset(argument)
    return RecordedCall(line, name, [argument] if given else [])


def _unescaped(text: str) -> str:
    return text.encode("ascii").decode("unicode_escape")
