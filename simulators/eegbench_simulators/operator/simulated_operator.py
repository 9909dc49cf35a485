"""Someone at the bench, who gets the same prompts as a person and does exactly what they say."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegbench.procedure.settings import Settings
from eegbench.rack.roles import HandSetting
from eegbench.running import prompts
from eegbench.running.prompts import Answer, Notice, Progress, Prompt, ReadingWanted, Wiring
from eegbench_simulators.eut.memory import Memory, Take
from eegbench_simulators.operator.reader import Reader, StepWindow
from eegbench_simulators.rack.bench import BoxAndEut
from eegbench_simulators.rack.rig import Rig

NAME = "Simulated operator"
STANDS_OUT = 0.03  # Where the values in a window differ by more, each of them is typed.
ROOM = {"temperature": 21.5, "humidity": 62.0, "pressure": 100.4}  # in the prompts' units


class SimulatedOperator:
    def __init__(
        self, bench: BoxAndEut, rig: Rig, memory: Memory, readers: Sequence[Reader]
    ) -> None:
        self._bench, self._rig, self._memory, self._readers = bench, rig, memory, readers
        self._marked_s = 0.0

    def ask(self, prompt: Prompt) -> Answer | None:
        text = self._do(prompt) if prompt.kind == "instruction" else self._say(prompt)
        return None if text is None else Answer(text, "simulated")

    def tell(self, event: Progress | Notice) -> None:
        if not isinstance(event, Progress):
            return
        if event.phase == "recording":
            self._marked_s = self._bench.now()
        elif event.phase == "recorded":
            span = StepWindow(
                event.step, self._marked_s, self._bench.now(), self._bench.state.settings
            )
            self._memory.spans.append(span)
            self._memory.save(self._bench.history.moments, span.stop_s)

    def _do(self, prompt: Prompt) -> str:
        takes, now = self._memory.takes, self._bench.now()
        recording = bool(takes) and takes[-1].stop_s is None
        match prompt.key, prompt.subject:
            case "start_recording", _ if not recording:
                takes.append(Take(now))
            case "stop_recording", _ if recording:
                takes[-1] = Take(takes[-1].start_s, now)
            case _, Settings() as settings:
                self._bench.set(settings)
            case _, Wiring() as wiring:
                self._rig.wire_by_hand(wiring.by_hand)
            case _, HandSetting() as setting:
                self._rig.set_by_hand(prompt.text, setting)
        return ""

    def _say(self, prompt: Prompt) -> str | None:
        """None for what this operator cannot answer, or has answered in vain."""
        eut = self._bench.eut
        group, _, name = prompt.key.partition(".")
        if prompt.problem:
            return None
        if group == "operator":
            return NAME
        if group == "feature":
            return _feature(getattr(eut, name), prompt.unit)
        if group == "condition":
            mains = {"mains_voltage": eut.mains_voltage, "mains_frequency": eut.mains_frequency}
            value = (ROOM | mains).get(name)
            return None if value is None else f"{value:g} {prompt.unit}"
        if group == "inspection":
            on_screen = {f"software_{key}": text for key, text in eut.software}
            return prompts.PASS if prompt.kind == "choice" else on_screen.get(name)
        if group == "all_traces":
            return prompts.YES  # a dead channel's pen still draws its baseline
        if group == "doubt":
            return prompts.KEEP  # a second look shows the same
        return self._read(prompt.subject) if isinstance(prompt.subject, ReadingWanted) else None

    def _read(self, wanted: ReadingWanted) -> str | None:
        span = next((s for s in reversed(self._memory.spans) if s.step == wanted.step), None)
        if span is None:
            return None
        if wanted.display:
            span = replace(span, settings=wanted.display, stored=True)
        for reader in self._readers:
            if (row := reader.read(wanted.measurand, wanted.channels, span)) is not None:
                return _summed_up(row, wanted) or " ".join(_typed(value, wanted) for value in row)
        return None


def _summed_up(row: Sequence[float | None], wanted: ReadingWanted) -> str | None:
    """A window's worst value, or its lowest and highest, where the prompt offers that."""
    listed = [each for each in row[: wanted.listed] if each is not None]
    if not listed or len(listed) < wanted.listed:
        return None
    rest = [_typed(each, wanted) for each in row[wanted.listed :]]
    if wanted.measurand.is_whole_number:
        return _typed(listed[0], wanted) if len(set(row)) == 1 else None
    if (nominal := wanted.worst_from) is not None:
        return _typed(max(listed, key=lambda each: abs(each - nominal)), wanted)
    if max(listed) - min(listed) > STANDS_OUT * max(listed):
        return None
    return " ".join([f"{_typed(min(listed), wanted)}..{_typed(max(listed), wanted)}", *rest])


def _feature(value: object, unit: str) -> str:
    match value:
        case None:
            return prompts.UNKNOWN
        case False | ():
            return prompts.NO
        case True:
            return prompts.YES
        case tuple():
            return " ".join(_feature(each, unit) for each in value)
    return f"{value} {unit}".rstrip()


def _typed(value: float | None, wanted: ReadingWanted) -> str:
    """With the digits that the display has, as these tell its resolution."""
    if value is None:
        return "flat"
    places = {"count": 0, "yes/no": 0, "s": 4}.get(wanted.measurand.unit, 2)
    signed = wanted.measurand.unit in ("%", "dB")
    digits = np.format_float_positional(
        round(value if signed else abs(value), 6), min_digits=places, trim="k"
    )
    return digits.removesuffix(".")
