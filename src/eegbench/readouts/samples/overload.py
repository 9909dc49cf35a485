"""What the polarization did to a channel: saturated it for good, or only for a while.

Both give a step with no signal in it. The mark after the polarization's removal tells them apart:
a saturated amplifier is back at once, and a slow one is overloaded again.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Literal

import numpy as np

from eegbench.inputs import routes
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Stimulus
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.locating.places import Place, find_marked
from eegbench.record.entries import Marked
from eegbench.record.history import Attempt, History

State = Literal["saturated", "recovering", "beyond_export"]
Course = Literal["steady", "silent", "moving"]

PATIENCE_S = 120.0  # an amplifier that is silent for so long does not come back
FAINT = 0.15  # of the applied size: less is no signal
LEAST_MOVE_UV = 10.0  # of a baseline that is still on its way
JUMP_UV = 300.0  # more than any step or mark beside the polarization
WIDE_UV = 50e3  # a limit beyond this is the converter's, and not only the file's
SHORT_OF = 0.93  # of the polarization: a smaller jump was cut off


@dataclass(frozen=True)
class _Overloaded:
    """A step that follows a change of the polarization, and the step that made the change."""

    attempt: Attempt
    onset: Attempt
    first: Attempt  # the first such change for these channels, which starts from rest

    @property
    def waited_s(self) -> float:
        return self.attempt.recorded.start_s - self.onset.recorded.applied_s


class Overload:
    def __init__(
        self, places: Mapping[NumberedStep, Place], history: History, exports: Sequence[Export]
    ) -> None:
        self._places, self._history, self._exports = places, history, exports
        self._steps = {each.key: each for each in places}
        self._course, self._silence = cache(self._course_of), cache(self._of_silence)
        self._disturbed = cache(self._is_disturbed)

    @cached_property
    def steps(self) -> dict[NumberedStep, _Overloaded]:
        found: dict[NumberedStep, _Overloaded] = {}
        firsts: dict[object, Attempt] = {}
        onset, before_mv = None, 0.0
        for key, attempt in self._history.attempts.items():
            numbered = self._steps.get(key)
            now_mv = numbered.step.polarization_mv if numbered else before_mv
            if attempt.recorded.polarization_changed or now_mv != before_mv:
                onset = attempt
            before_mv = now_mv
            if numbered and onset and onset.epoch == attempt.epoch and _plain(numbered):
                group = (attempt.epoch, numbered.step.settings.plugged, bool(now_mv))
                each = _Overloaded(attempt, onset, firsts.setdefault(group, onset))
                if now_mv or each.waited_s < PATIENCE_S:
                    found[numbered] = each
        return found

    def state(self, numbered: NumberedStep, channel: str) -> State | None:
        """None where the overload has no bearing on the reading."""
        if numbered not in self.steps or not self._disturbed(channel):
            return None
        if any(self._course(each, channel) == "moving" for each in self.steps):
            return None if self._course(numbered, channel) == "steady" else "recovering"
        # In a small signal's step noise may hide the silence, so the largest one speaks for all.
        onset = self.steps[numbered].onset
        alike = [step for step, each in self.steps.items() if each.onset is onset]
        largest = max(
            reversed(alike), key=lambda s: s.step.stimulus.amplitude_uv if s.step.stimulus else 0
        )
        if self._course(largest, channel) == "steady":
            return "recovering" if self._course(numbered, channel) == "silent" else None
        return self._silence(largest, channel) if numbered.step.polarization_mv else "recovering"

    def _is_disturbed(self, channel: str) -> bool:
        upset = any(self._course(each, channel) != "steady" for each in self.steps)
        return upset and self._ever_alive(channel)

    def _of_silence(self, numbered: NumberedStep, channel: str) -> State | None:
        overloaded, trace = self.steps[numbered], self._places[numbered].trace(channel)
        assert trace
        jump_uv, back = self._jump_uv(overloaded.first, channel), self._back(numbered, channel)
        if _at_narrow_limit(trace) and (back or overloaded.waited_s >= PATIENCE_S):
            return "beyond_export"
        if overloaded.waited_s >= PATIENCE_S or (back and jump_uv > JUMP_UV):
            return "saturated"
        if back and np.ptp(trace.samples_uv):
            return None  # no overload at all: the signal may never have arrived
        cut_off = WIDE_UV < jump_uv < SHORT_OF * 1e3 * abs(numbered.step.polarization_mv)
        return "saturated" if cut_off and back is None else "recovering"

    def _course_of(self, numbered: NumberedStep, channel: str) -> Course:
        trace, step = self._places[numbered].trace(channel), numbered.step
        if (
            trace is None
            or step.stimulus is None
            or channel not in (step.settings.plugged or [channel])
        ):
            return "steady"
        return course(trace, step.stimulus)

    def _ever_alive(self, channel: str) -> bool:
        plain = (s for s in self._places if _plain(s) and not s.step.polarization_mv)
        plugged = (s for s in plain if channel in (s.step.settings.plugged or [channel]))
        return any(self._course(each, channel) != "silent" for each in plugged)

    def _back(self, numbered: NumberedStep, channel: str) -> bool | None:
        """Whether it showed a mark sooner after the removal than it had been silent for."""
        overloaded = self.steps[numbered]
        attempt, recorded = overloaded.attempt, overloaded.attempt.recorded
        for mark in self._marks_after(attempt):
            if mark.polarized is False:
                stops_s = (a.recorded.stop_s for a in self._of_epoch(attempt))
                removed_s = max(each for each in stops_s if each < mark.edges_s[0])
                if (
                    mark.edges_s[0] - removed_s
                    > recorded.stop_s - overloaded.onset.recorded.applied_s
                ):
                    return None
                place = find_marked(attempt, self._exports, mark.edges_s[0], mark.edges_s[2])
                trace = place.trace(channel) if place else None
                return trace is not None and _shows(trace, mark)
        return None

    def _marks_after(self, attempt: Attempt) -> Iterator[Marked]:
        for epoch, mark in self._history.marks:
            if epoch == attempt.epoch and mark.edges_s[0] > attempt.recorded.stop_s:
                yield mark

    def _of_epoch(self, attempt: Attempt) -> Iterator[Attempt]:
        return (each for each in self._history.attempts.values() if each.epoch == attempt.epoch)

    def _jump_uv(self, onset: Attempt, channel: str) -> float:
        """As the converter saw it. Where the file cuts it off, the decay is followed back."""
        recorded, numbered = onset.recorded, self._steps.get(onset.recorded.key)
        place = find_marked(onset, self._exports, recorded.applied_s - 0.6, recorded.start_s)
        trace = place.trace(channel) if place else None
        if trace is None or numbered is None or not trace.samples_uv.size:
            return 0.0
        sizes = np.nan_to_num(np.abs(trace.samples_uv - trace.samples_uv[0]))
        high = np.flatnonzero(sizes >= 0.9 * sizes.max())
        if high[-1] == sizes.size - 1:
            return float(sizes[-1])
        held_s = (high[-1] - high[0]) / trace.rate_hz
        decayed = held_s / (numbered.step.settings.time_constant_s or math.inf)
        return float(sizes[high[-1]] * math.exp(min(decayed, 20.0)))


def course(trace: Trace, stimulus: Stimulus) -> Course:
    """`moving`: the baseline is on its way, or the signal sets in late."""
    samples, size_uv = np.nan_to_num(trace.samples_uv), stimulus.amplitude_uv
    periods = math.ceil(0.25 * stimulus.frequency_hz)
    width = round(periods / stimulus.frequency_hz * trace.rate_hz * trace.time_scale)
    if not 8 <= width <= samples.size:
        return "steady"
    windows = samples[: samples.size // width * width].reshape(-1, width)
    bends = np.polynomial.legendre.legvander(np.linspace(-1, 1, width), 2)
    left = windows.T - bends @ np.linalg.lstsq(bends, windows.T, rcond=None)[0]
    silent = np.ptp(left, axis=0) < FAINT * size_uv
    if np.ptp(windows.mean(axis=1)) > max(size_uv / 2, LEAST_MOVE_UV):
        return "moving"
    if silent.all():
        return "silent"
    return "moving" if silent[0] or _starts_frozen(samples) else "steady"


def _plain(numbered: NumberedStep) -> bool:
    """Whether a sound EUT shows its stimulus whole."""
    step = numbered.step
    diverted = any(n == routes.COMMON_MODE or n.startswith("grounded_") for n in step.route)
    return step.stimulus is not None and not (diverted or step.settings.averaging)


def _starts_frozen(samples: Samples) -> bool:
    rests = np.diff(np.flatnonzero(np.r_[True, np.diff(samples) != 0, True]))
    return bool(rests[0] >= max(12, 2 * rests[1:].max(initial=0)))


def _at_narrow_limit(trace: Trace) -> bool:
    limits = np.array(trace.range_uv or [math.inf])
    resting = np.abs(limits - np.median(trace.samples_uv)) <= 2 * trace.step_uv
    return bool((resting & (np.abs(limits) < WIDE_UV)).any())


def _shows(trace: Trace, mark: Marked) -> bool:
    """Whether the trace of its first two tones has either."""
    tones = np.array_split(np.diff(np.nan_to_num(trace.samples_uv)), 2)
    for changes, hertz in zip(tones, mark.tones_hz, strict=False):
        turn = 2 * np.pi * hertz / (trace.rate_hz * trace.time_scale)
        window = np.hanning(changes.size)
        line = abs((changes * window) @ np.exp(1j * turn * np.arange(changes.size)))
        if 2 * line > FAINT * mark.input_uv * window.sum() * math.sin(turn / 2):
            return True
    return False
