"""The transcript: every exchange with an instrument, and the call of its driver that made it.

Each line holds the time, the instrument's table, a sign and a text.
See docs/reference/transcripts.md.
"""

import json
import platform
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from functools import lru_cache, wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eegbench.errors import RackError
from eegbench.procedure.step import Waveform
from eegbench.rack.clock import Clock
from eegbench.rack.roles import Identity, Instrument, Wave

HEADING = "# eegbench transcript"
ENTRY, WAVEFORM, CALL, RESULT = "@", "~", "(", ")"
CALLS = (
    *("open", "prepare", "verify", "self_test", "make_safe", "close", "off"),
    *("play", "retune", "try_wave", "switch", "apply", "try_level", "measure"),
)
FAILED, INTERRUPTED = "failed", "interrupted"


class TrafficLog:
    """A log that cannot be written never keeps a command from reaching the rack."""

    def __init__(self, path: Path | None, clock: Clock, *, renew: bool = False) -> None:
        """With `renew`, an earlier transcript is replaced. No other file ever is."""
        mode = "w" if renew and path and _is_replaceable(path) else "x"
        self._file = path.open(mode, encoding="utf-8", newline="\n", buffering=1) if path else None
        self._clock = clock
        self._lock = threading.Lock()
        self._waveforms: dict[tuple[float, ...], str] = {}
        self._busy: set[str] = set()
        if self._file:
            began = datetime.now().astimezone().isoformat(timespec="milliseconds")
            self._append(
                f"{HEADING}, release {version('eegbench')} on {platform.system()}. "
                f"Times are in seconds: {clock.now():.4f} is {began}."
            )

    def write(self, instrument: str, sign: str, text: str) -> None:
        if self._file:
            name = _escaped(instrument).replace(" ", r"\x20")
            self._append(f"{self._clock.now():.4f} {name} {sign} {_escaped(text)}")

    def comment(self, text: str) -> None:
        self._append(f"# {' '.join(text.split())}")

    def follow(self, instrument: Instrument[Any]) -> None:
        """Log its entry in the rack file, and from now on each call that it gets."""
        if self._file and instrument.replayable:
            name = instrument.context.name
            entry = instrument.entry.model_dump(
                mode="json",
                exclude_defaults=True,
                exclude={"certificate", "register_number", "due"},
            )
            self.write(name, ENTRY, json.dumps(entry))
            for call in CALLS:
                if method := getattr(instrument, call, None):
                    setattr(instrument, call, self._logged(name, call, method))

    def close(self) -> None:
        with self._lock, suppress(OSError):
            file, self._file = self._file, None
            if file:
                file.close()

    def _append(self, line: str) -> None:
        with self._lock, suppress(OSError):
            if self._file:
                self._file.write(f"{line}\n")

    def _logged(self, name: str, call: str, method: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(method)
        def logged(*arguments: Any, **named: Any) -> Any:
            if name in self._busy:  # the driver calls itself
                return method(*arguments, **named)
            given = [json.dumps(self._plain(name, each)) for each in (*arguments, *named.values())]
            self.write(name, CALL, " ".join([call, *given]))
            ending = INTERRUPTED
            try:
                self._busy.add(name)
                result = method(*arguments, **named)
                ending = spelt_result(result)
                return result
            except RackError:
                ending = FAILED
                raise
            finally:
                self._busy.discard(name)
                self.write(name, RESULT, ending)

        return logged

    def _plain(self, name: str, argument: object) -> object:
        if isinstance(argument, Wave):
            waveform = argument.waveform and self._label(name, argument.waveform)
            return {k: v for k, v in (vars(argument) | {"waveform": waveform}).items() if v}
        return sorted(argument) if isinstance(argument, frozenset) else argument

    def _label(self, name: str, waveform: Waveform) -> str:
        """The samples are written once."""
        if waveform.samples not in self._waveforms:
            samples = json.dumps(waveform.samples, separators=(",", ":"))
            label = f"{waveform.name}-{zlib.crc32(samples.encode()):08x}"
            self._waveforms[waveform.samples] = label
            self.write(name, WAVEFORM, f"{label} {samples}")
        return self._waveforms[waveform.samples]


def spelt_result(result: object) -> str:
    if isinstance(result, float):
        return f"{result:.6g}"
    if result is None:
        return "done"
    return json.dumps(asdict(result) if isinstance(result, Identity) else result)


def _is_replaceable(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(HEADING)) in (b"", HEADING.encode())


@lru_cache(maxsize=512)  # a run repeats a few commands many thousand times
def _escaped(text: str) -> str:
    return text.encode("unicode_escape").decode("ascii")
