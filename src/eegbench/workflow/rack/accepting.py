"""Walks the operator through the acceptance test of the switch box."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal

from eegbench.errors import InputError, Stopped
from eegbench.inputs.files import parse_rack
from eegbench.inputs.quantities import parse_quantity
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.bundle import InputFile
from eegbench.rack.acceptance import LOAD_OHM, LOAD_PERCENT, Acceptance, Hookup
from eegbench.rack.bench import Bench
from eegbench.rack.checkout import RackCheck
from eegbench.rack.clock import Clock
from eegbench.rack.drive import Drive
from eegbench.rack.roles import Wave
from eegbench.running.dialogue import Dialogue
from eegbench.running.prompts import Operator, Prompt
from eegbench.workflow.rack.checking import on_the_rack

Meter = Literal["voltmeter", "hand-held", "eeg"]
SETTLING_S = 0.3


def accept_box(
    source: InputFile,
    operator: Operator,
    meter: Meter | None = None,
    sockets: int | None = None,
    clock: Clock | None = None,
    transcript: Path | None = None,
) -> list[RackCheck]:
    """By default with the rack's voltmeter, or else an EEG, and on all the box's sockets."""
    rack = parse_rack(source.data, str(source.path))
    meter = meter or ("voltmeter" if rack.voltmeter else "eeg")
    if meter == "voltmeter" and not rack.voltmeter:
        raise InputError(
            Text(
                "{path}: the rack has no voltmeter. Use a hand-held meter (`--meter hand-held`) "
                "or an EEG (`--meter eeg`).",
                path=str(source.path),
            )
        )
    dialogue = Dialogue(operator, lambda entry: None)

    def walk(bench: Bench) -> Iterator[RackCheck]:
        kind = {"voltmeter": _RackVoltmeter, "hand-held": _HandHeld, "eeg": _Eeg}[meter]
        yield from Acceptance(bench, kind(bench, dialogue)).walk(sockets or rack.box.sockets or 1)
        if meter == "voltmeter":
            text = Text("Put the voltmeter back where it was.")
            dialogue.put(Prompt("hookup", "instruction", text), str)

    return on_the_rack(source, walk, clock, transcript, operator)


class _HandHeld:
    """Any multimeter of four and a half digits, read by the operator."""

    percent, floor_v, most_v, reads_dc = 0.2, 20e-6, 1.0, True

    def __init__(self, bench: Bench, dialogue: Dialogue) -> None:
        self._bench, self._dialogue = bench, dialogue

    def move(self, hookup: Hookup) -> None:
        if not hookup.socket:
            text = Text("Connect the meter across the generator, and leave the box connected.")
        elif hookup.to_earth:
            text = Text("Connect the meter between input {n} and earth.", n=hookup.socket)
        else:
            text = Text("Connect the meter between input {n} and the reference.", n=hookup.socket)
        load = Text("Disconnect everything else from the sockets.")
        if hookup.loaded:
            value = f"{figure(LOAD_OHM / 1e3, 'kΩ')} ± {figure(LOAD_PERCENT, '%')}"
            load = Text("Put {value} between that input and earth.", value=value)
        prompt = Prompt("hookup", "instruction", text, (load,), subject=hookup)
        if self._dialogue.put(prompt, str) is None:
            raise Stopped(Text("The acceptance test needs a person at a terminal."))

    def read(self, drive: Drive, expected_v: float) -> float:
        """DC of both signs, which cancels thermal voltages and the generator's offset."""
        wave = drive.wave
        if wave is None or wave.shape != "dc":
            return self._level(drive, replace(wave or Wave("dc", 0, 0), amplitude_v=expected_v))
        opposite = replace(drive, wave=replace(wave, amplitude_v=-wave.amplitude_v))
        seen = replace(wave, amplitude_v=expected_v)
        return (self._level(drive, seen) - self._level(opposite, seen)) / 2

    def _level(self, drive: Drive, seen: Wave) -> float:
        self._bench.apply(drive)
        self._bench.clock.sleep(SETTLING_S)
        return self._measure(seen)

    def _measure(self, seen: Wave) -> float:
        if seen.shape == "dc":
            return self._typed(Text("What does the meter read in DC volts, with its sign?"), "mV")
        return self._typed(Text("What does the meter read in AC volts?"), "mV") * 8**0.5

    def _typed(self, text: Text, unit: str) -> float:
        prompt = Prompt("box_reading", "quantity", text, unit=unit)
        reply = self._dialogue.put(prompt, lambda typed: parse_quantity(typed, unit, bare=True))
        if reply is None:
            raise Stopped(Text("The acceptance test needs a person at a terminal."))
        return reply[1] * {"mV": 1e-3, "µV": 1e-6}[unit]


class _RackVoltmeter(_HandHeld):
    percent, floor_v = 0.05, 2e-6

    def _measure(self, seen: Wave) -> float:
        """On a range that also holds what a dead relay would give."""
        assert self._bench.voltmeter
        drive = self._bench.drive
        undivided = "common_mode" in drive.routes or abs(seen.amplitude_v) > 0.1
        range_v = abs(drive.wave.amplitude_v if drive.wave else drive.dc_v) if undivided else 0.1
        quiet = drive.wave and not seen.amplitude_v  # which needs the finest range
        return self._bench.voltmeter.measure(replace(seen, amplitude_v=0.1 if quiet else range_v))


class _Eeg(_HandHeld):
    """One channel of an EEG that is known to work. It proves relays, and calibrates nothing."""

    percent, floor_v, most_v, reads_dc = 5.0, 5e-6, 500e-6, False

    def move(self, hookup: Hookup) -> None:
        if hookup == Hookup(1):
            text = Text(
                "The meter is one channel of the EEG, with its widest filters and its ground "
                "electrode on earth."
            )
            self._dialogue.put(Prompt("hookup", "instruction", text), str)
        super().move(hookup)

    def _measure(self, seen: Wave) -> float:
        return self._typed(Text("Once the trace has settled: how high is it, peak to peak?"), "µV")
