"""`eegbench sim`: the rack served in real time to another process, until it is told to stop."""

import queue
import re
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

from eegbench.disk import write_whole
from eegbench.errors import InputError, cause_of
from eegbench.inputs.encodings import decode
from eegbench.inputs.eut import Eut
from eegbench.inputs.rack import Rack
from eegbench.language.text import Language, Text
from eegbench.rack.clock import Clock
from eegbench_simulators.box.outfit import BY_HAND, catalog_of, drivers_of
from eegbench_simulators.digital.export import exported, suffix_of
from eegbench_simulators.digital.stream import LiveSamples, Outlet
from eegbench_simulators.operator import panel
from eegbench_simulators.rack.bench import BoxAndEut
from eegbench_simulators.rack.rig import Rig

TICK_S = 0.04
NO_SAMPLES = Text(
    "A pen recorder has no samples to export (`--export`) or to stream (`--lsl`). Leave that "
    "option out."
)
_LOOPBACK = re.compile(
    r"(?:TCPIP\d*::(?:127\.0\.0\.1|localhost)::(\d{1,5})::SOCKET"
    r"|socket://(?:127\.0\.0\.1|localhost):(\d{1,5}))",
    re.IGNORECASE,
)


def ports_of(rack: Rack, file: Path) -> dict[str, int]:
    """By table. Raises InputError for an instrument that cannot be simulated where it is."""
    require_simulated(rack, f"{file}: ")
    ports: dict[str, int] = {}
    for table, entry in rack.instruments.items():
        if entry.driver in BY_HAND.get(table, ()):
            continue
        found = _LOOPBACK.fullmatch(entry.address)
        port = int(found[1] or found[2]) if found else 0
        if not 0 < port < 65536 or port in ports.values():
            raise InputError(
                Text(
                    "{file}: {place}: the simulator needs a loopback port of its own for each "
                    "instrument. Give an address such as {one} or {other}.",
                    file=str(file),
                    place=table,
                    one="TCPIP::127.0.0.1::5025::SOCKET",
                    other="socket://127.0.0.1:7000",
                )
            )
        ports[table] = port
    return ports


def require_simulated(rack: Rack, place: str = "") -> None:
    """Raises InputError for an instrument that the simulator does not have."""
    for table, entry in rack.instruments.items():
        if (entry.driver or "auto") not in drivers_of(table):
            known = ", ".join(catalog_of(table))
            raise InputError(
                Text(
                    "{file}{place}: its driver (`{place}.driver`) cannot be simulated. Choose one "
                    "of these: {names}.",
                    file=place,
                    place=table,
                    names=known,
                )
            )
    places = [("dc_source.channel", rack.dc_source.channel)] if rack.dc_source else []
    for key, number in places + [(f"relays.{n}.slot", e.slot) for n, e in rack.relays.items()]:
        if number != 1:
            raise InputError(
                Text(
                    "{file}{key}: only number 1 is wired in the simulator. Set it to 1.",
                    file=place,
                    key=key,
                )
            )


def check_export(path: Path, eut: Eut) -> None:
    """Raise InputError unless a new export can go there."""
    if eut.on_paper:
        raise InputError(NO_SAMPLES)
    if path.suffix.lower() != suffix_of(eut):
        raise InputError(
            Text(
                "{path}: this simulated EUT exports only {suffix} files. Give a name that ends "
                "in {suffix}.",
                path=str(path),
                suffix=suffix_of(eut),
            )
        )
    if path.exists():
        raise InputError(Text("{path} exists. Choose another name.", path=str(path)))
    if not path.parent.is_dir():
        raise InputError(Text("{path}: there is no such folder.", path=str(path.parent)))


class TypedControls:
    """The EUT records from the start. Standard output carries the rack file and nothing else."""

    def __init__(
        self, bench: BoxAndEut, rig: Rig, clock: Clock, export: Path | None, language: Language
    ) -> None:
        self._bench, self._rig, self._clock, self._export = bench, rig, clock, export
        self._began_s, self._language = bench.now(), language
        self._written: set[Path] = set()

    def attend(self, rack_file: bytes, lsl_name: str | None) -> None:
        now = self._clock.now
        outlet = Outlet(LiveSamples(self._bench), lsl_name, now()) if lsl_name else None
        lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        try:
            sys.stdout.buffer.write(decode(rack_file).rstrip().encode() + b"\n\n# Being served.\n")
            sys.stdout.flush()
            _say(f"The rack is served and the EUT is recording. Ctrl+C ends it.\n{panel.HELP}")
            _listen(lines)
            while lines.empty() or self._obey(lines.get()):
                self._clock.sleep(TICK_S if lines.empty() else 0)
                if outlet:
                    outlet.send(now())
        except KeyboardInterrupt:
            pass  # the usual way to end
        finally:
            if self._export:
                self._write(self._export)

    def _obey(self, line: str) -> bool:
        """False for the word to stop."""
        word, rest = (*line.strip().split(maxsplit=1), "", "")[:2]
        try:
            if word == "export":
                if not (path := Path(rest.strip('"')) if rest else self._export):
                    raise ValueError(
                        Text(
                            "Name the file to write, as in: {command}",
                            command=f"export a{suffix_of(self._bench.eut)}",
                        )
                    )
                self._write(path)
            elif word not in ("", "quit"):
                panel.operate(word, rest, self._bench, self._rig)
                _say(f"Done: {line.strip()}")
        except (ValueError, InputError, OSError) as error:
            text = Text("Not done: {command}: {cause}", command=line.strip(), cause=cause_of(error))
            _say(text.render(self._language))
        return word != "quit"

    def _write(self, path: Path) -> None:
        """Only a file of this rack session is replaced."""
        if path not in self._written:
            check_export(path, self._bench.eut)
        write_whole(path, exported(self._bench.amplifier, self._began_s, self._bench.now()))
        self._written.add(path)
        _say(f"Wrote {path}")


def _listen(lines: "queue.SimpleQueue[str]") -> None:
    """The end of standard input ends nothing, so that the simulator can run in the background."""

    def read() -> None:
        # Unbuffered, as a thread that waits on a buffer's lock would abort Python's exit.
        with suppress(OSError, ValueError), open(0, "rb", buffering=0, closefd=False) as typed:
            for line in typed:
                lines.put(line.decode(sys.stdin.encoding, "replace"))

    if hasattr(signal, "SIGTTIN"):  # or a shell would suspend a background job for reading
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    if sys.stdin:
        threading.Thread(target=read, daemon=True).start()


def _say(text: str) -> None:
    with suppress(OSError):  # the terminal may have closed
        print(text, file=sys.stderr, flush=True)
