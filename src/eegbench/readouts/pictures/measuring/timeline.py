"""The marks and steps of a run in the order in which they went onto the paper."""

from dataclasses import dataclass
from functools import cached_property

from eegbench.planning.programme import NumberedStep, Programme
from eegbench.planning.sync_markers import FULL_PACE_MM_S
from eegbench.readouts.pictures.measuring.sync_markers import DrawnMarker
from eegbench.record.entries import Marked
from eegbench.record.history import Attempt, History

Take = tuple[int, int]  # epoch and take: within one, the paper ran without a stop


@dataclass(frozen=True, eq=False)
class PaperMark:
    take: Take
    entry: Marked
    speed_mm_s: float  # nominal

    @property
    def middle_s(self) -> float:
        return (self.entry.edges_s[0] + self.entry.edges_s[-1]) / 2

    @property
    def drawn(self) -> DrawnMarker:
        tones, edges = self.entry.tones_hz, self.entry.edges_s
        tone_mm = (edges[-1] - edges[0]) / len(tones) * self.speed_mm_s
        return DrawnMarker(tuple(self.speed_mm_s / hz for hz in tones), tone_mm)


@dataclass(frozen=True, eq=False)
class PaperStep:
    numbered: NumberedStep
    attempt: Attempt
    before: PaperMark | None
    after: PaperMark | None

    @property
    def take(self) -> Take:
        return self.attempt.epoch, self.attempt.recorded.take

    @property
    def speed_mm_s(self) -> float:
        return _speed(self.numbered)

    @property
    def times(self) -> tuple[float, float]:
        return self.attempt.recorded.start_s, self.attempt.recorded.stop_s


class Paperwork:
    def __init__(self, programme: Programme, history: History) -> None:
        self.eut = programme.setup.eut
        known = {each.key: each for each in programme.steps}
        self._attempts = [(known[k], a) for k, a in history.attempts.items() if k in known]
        self._history = history

    @cached_property
    def marks(self) -> list[PaperMark]:
        """A mark is drawn at the speed of the step that it opens, or else closes."""
        events: list[tuple[int, float, Marked | NumberedStep]] = [
            *((epoch, mark.edges_s[0], mark) for epoch, mark in self._history.marks),
            *((a.epoch, a.recorded.start_s, numbered) for numbered, a in self._attempts),
        ]
        events.sort(key=lambda event: event[:2])
        marks, speed = [], FULL_PACE_MM_S
        for index, (epoch, _, event) in enumerate(events):
            beside = [each for other, _, each in events[index : index + 2] if other == epoch]
            step = next((each for each in beside if isinstance(each, NumberedStep)), None)
            if step and step.sampled:
                speed = _speed(step)
            if isinstance(event, Marked):
                marks.append(PaperMark((epoch, event.take), event, speed))
        return marks

    @cached_property
    def steps(self) -> list[PaperStep]:
        steps = []
        for numbered, attempt in self._attempts:
            own = [mark for mark in self.marks if mark.take[0] == attempt.epoch]
            count = sum(mark.middle_s < attempt.recorded.start_s for mark in own)
            before, after = own[count - 1] if count else None, next(iter(own[count:]), None)
            if numbered.sampled:
                steps.append(PaperStep(numbered, attempt, before, after))
        return steps


def _speed(numbered: NumberedStep) -> float:
    return numbered.step.settings.speed_mm_s or FULL_PACE_MM_S
