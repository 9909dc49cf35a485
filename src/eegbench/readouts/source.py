"""The interface of a source of readings, and the sync markers by which one sees a response."""

from bisect import bisect
from collections.abc import Collection, Mapping
from typing import Protocol

from eegbench.inputs import routes
from eegbench.planning.programme import NumberedStep, Programme
from eegbench.procedure.step import Read
from eegbench.readouts.reading import Absent, Reading
from eegbench.record.entries import Marked
from eegbench.record.history import Attempt, History

WEAKEST = 0.25  # of a stimulus. A channel that shows less in every step is not recording it.
WEAKEST_PART = 0.02  # the same, for the size of one feature or harmonic of a wave
LOST = 0.1  # of what the best channel shows

Responses = Mapping[str, bool]  # by channel. It leaves out those of which nothing is known.


class Source(Protocol):
    """What a kind of source can show is known before the run: see `inputs.readouts`."""

    def reading(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        """Of a step that has been recorded, in the measurand's unit and with its uncertainty."""

    def stands_in(self, numbered: NumberedStep, read: Read, channel: str) -> bool:
        """Whether it holds a reading that takes the place of the planned source's."""

    def to_type(self, numbered: NumberedStep, read: Read) -> Collection[str]:
        """The channels on which it needs a person's value, whether or not one has been typed."""

    def responded(self, numbered: NumberedStep) -> tuple[Responses, Responses]:
        """Which channels showed the sync marker before a step, and which the one after it."""


def responses(gains: Mapping[str, float]) -> dict[str, bool]:
    """From each channel's recorded over applied size. Filters weaken all channels alike."""
    best = min(max(gains.values(), default=0.0), 1.0)
    found = {name: gain >= max(LOST * best, WEAKEST_PART) for name, gain in gains.items()}
    return found if best >= WEAKEST else {name: True for name in found if found[name]}


class SyncMarkers:
    """Those that every channel should show. A marker keeps the routes of the step beside it."""

    def __init__(self, programme: Programme, history: History) -> None:
        attempts = history.attempts
        played = sorted(
            (each for each in programme.steps if each.key in attempts),
            key=lambda each: attempts[each.key].when,
        )
        times = [attempts[each.key].when for each in played]
        self._by_take: dict[tuple[int, int], list[Marked]] = {}
        for epoch, mark in history.marks:
            index = bisect(times, (epoch, mark.edges_s[0]))
            beside = [each.step for each in played[max(index - 1, 0) : index + 1]]
            uneven = any(routes.singles_out(name) for step in beside for name in step.route)
            if beside and not (uneven or mark.polarized or beside[0].polarization_mv):
                self._by_take.setdefault((epoch, mark.take), []).append(mark)

    def beside(self, attempt: Attempt) -> tuple[Marked | None, Marked | None]:
        """The nearest before a step and after it, with no word to the operator in between."""
        marks = self._by_take.get((attempt.epoch, attempt.recorded.take), [])
        count = sum(mark.edges_s[0] < attempt.recorded.start_s for mark in marks)
        return marks[count - 1] if count else None, next(iter(marks[count:]), None)
