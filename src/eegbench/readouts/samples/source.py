"""The source of readings that holds samples: the EUT's exports, or what it streamed live."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice, pairwise
from typing import Self

import numpy as np

from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.filters import FilterDesign
from eegbench.procedure.measurands import Measurand
from eegbench.procedure.step import Read, Step
from eegbench.readouts.reading import Absent, Reading, Trace
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.locating.places import Place, find_marked, find_place
from eegbench.readouts.samples.measuring.estimator import Estimator
from eegbench.readouts.samples.measuring.flaws import flaws_of
from eegbench.readouts.samples.measuring.noise import quiet_step
from eegbench.readouts.samples.measuring.registry import estimate_step, fit_squares
from eegbench.readouts.samples.measuring.square import Square
from eegbench.readouts.samples.overload import Overload
from eegbench.readouts.source import Responses, SyncMarkers, responses
from eegbench.record.entries import Imported, Marked
from eegbench.record.folder import RunFolder
from eegbench.record.history import Attempt

MOST_TONES = 10  # of the sync markers, that are looked at for a channel's gain
SLOW_HZ = 2.0  # of a square wave whose plateaus settle
LEAD_IN, LONGEST_LEAD_S = 8, 30.0  # time constants before a step, in which its filters settle
NOT_EXPORTED = Absent(Text("The EUT's export has not been analysed."))
NOT_FOUND = Absent(Text("The step is not in the recordings."))


class SampleSource:
    """Beyond the interface of a source, it gives the traces and says where each step lies."""

    def __init__(self, folder: RunFolder, opened: Sequence[Export] = ()) -> None:
        """`opened` are exports that have been searched already."""
        self._folder, self._opened = folder, {export.entry.path: export for export in opened}
        self._programme, self._history = folder.programme, folder.history
        self._responses: dict[Marked, Responses] = {}
        self.lossy: dict[NumberedStep, set[str]] = {}  # channels whose readings met lost samples

    @classmethod
    def measured(cls, folder: RunFolder, exports: list[Export]) -> Self:
        """With its readings taken now, from exports that are about to be the run's only ones."""
        source, programme = cls(folder), folder.programme
        source.exports, eut = exports, programme.setup.eut
        for read in (read for _, check in programme.checks for read in check.reads):
            numbered = programme.numbered(read.step)
            if numbered in source.places and read.source(eut).medium == "samples":
                for channel in read.channels or eut.channels:
                    source._estimates.reading(numbered, read.measurand, channel)
        return source

    def reading(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        place = self.places.get(numbered)
        if place is None:
            return NOT_FOUND if self.exports else NOT_EXPORTED
        reading = self._estimates.reading(numbered, read.measurand, channel)
        if reading is None:
            return Absent(Text("Channel {channel} is not in the recording.", channel=channel))
        if reading.lost_samples:
            self.lossy.setdefault(numbered, set()).add(channel)
        if self.overload.state(numbered, channel) == "saturated":
            return Reading(None, flaw="clipped")
        if place.shortened and not (numbered.step.stimulus or read.measurand.of_any_part):
            return Reading(None, flaw="too_short")
        return reading

    def stands_in(self, numbered: NumberedStep, read: Read, channel: str) -> bool:
        """An exported average, given for its step, takes the place of the EUT's own markers."""
        return read.step.settings.averaging is not None and numbered in self.places

    def to_type(self, numbered: NumberedStep, read: Read) -> Collection[str]:
        return ()

    def responded(self, numbered: NumberedStep) -> tuple[Responses, Responses]:
        attempt = self._history.attempts[numbered.key]
        before, after = self._markers.beside(attempt)
        channels = self._programme.plugged(numbered)
        return self._showing(before, attempt, channels), self._showing(after, attempt, channels)

    @cached_property
    def exports(self) -> list[Export]:
        return [self._opened.get(e.path) or self._open(e) for e in self._history.recordings]

    @cached_property
    def places(self) -> dict[NumberedStep, Place]:
        found = {}
        stated = {key for export in self.exports for key in export.entry.starts_s}
        for numbered in self._programme.steps:
            attempt = self._history.attempts.get(numbered.key)
            if attempt and (numbered.sampled or numbered.key in stated):
                steady = numbered.step.stimulus is not None and not numbered.step.switch
                if place := find_place(attempt, self.exports, steady=steady):
                    found[numbered] = place
        return found

    def trace(self, numbered: NumberedStep, channel: str) -> Trace | None:
        place = self.places.get(numbered)
        return place.trace(channel) if place else None

    def displayed(self, numbered: NumberedStep, channel: str) -> Trace | None:
        """A step of a raw export as a perfect display would show it, behind the step's filters."""
        trace, settings = self.trace(numbered, channel), numbered.step.settings
        if trace is None:
            return None
        if flaw := flaws_of([trace])[0]:  # A filter would hide it, but leaves a flat trace flat.
            return trace if flaw.flaw == "flat" else None
        piece, count = self.places[numbered].pieces[0], trace.samples_uv.size
        recording, index = piece.export.recording, piece.export.readable[channel]
        segment = next(s for s in recording.segments if s.stop_s > piece.start_s)
        lead_s = min(LEAD_IN * (settings.time_constant_s or math.inf), LONGEST_LEAD_S)
        before = recording.samples(
            index, max(piece.start_s - lead_s, segment.start_s), piece.start_s
        )
        whole = np.nan_to_num(np.concatenate((before, trace.samples_uv)))
        # Its mirror image follows, so that the record has no jump where it begins again.
        period = np.concatenate((whole, whole[::-1]))
        design = replace(FilterDesign.declared(self._programme.setup.eut), hardware_s=None)
        shown = design.filtered(period, period.size / trace.rate_hz, settings)
        return replace(trace, samples_uv=shown[before.size :][:count], step_uv=0.0, range_uv=None)

    @cached_property
    def overload(self) -> Overload:
        return Overload(self.places, self._history, self.exports)

    @cached_property
    def marker_gains(self) -> dict[str, float]:
        """Recorded over applied size, for the best of some tones of each group of channels."""
        gains = dict[str, float]()
        groups: dict[tuple[str, ...], list[NumberedStep]] = {}
        for numbered in self.places:
            groups.setdefault(self._programme.plugged(numbered), []).append(numbered)
        for channels, steps in groups.items():
            tones = (tone for numbered in steps for tone in self._tones_beside(numbered))
            for place, hertz, input_uv in islice(tones, MOST_TONES):
                for name, size in _sizes(place, channels, hertz).items():
                    gains[name] = max(size / input_uv, gains.get(name, 0.0))
        return gains

    def _open(self, entry: Imported) -> Export:
        self._folder.verify(entry.files)
        path = self._folder.path / entry.path
        recording = open_recording(path, unit=entry.unit, rate_hz=entry.rate_hz)
        return Export(recording, entry, self._programme, self._history)

    @cached_property
    def _estimates(self) -> "Estimates":
        steps = {each.key: each for each in self._programme.steps}
        played = [steps[key] for key in self._history.attempts if key in steps]
        return Estimates(played, self.trace, self._programme.standard.estimators)

    @cached_property
    def _markers(self) -> SyncMarkers:
        return SyncMarkers(self._programme, self._history)

    def _showing(self, mark: Marked | None, attempt: Attempt, channels: Sequence[str]) -> Responses:
        if mark is None:
            return {}
        if mark not in self._responses:
            place = find_marked(attempt, self.exports, *mark.edges_s[1:3])
            sizes = _sizes(place, channels, mark.tones_hz[1]) if place else {}
            self._responses[mark] = responses({n: s / mark.input_uv for n, s in sizes.items()})
        return self._responses[mark]

    def _tones_beside(self, numbered: NumberedStep) -> Iterator[tuple[Place, float, float]]:
        """Each with its frequency and size, from the markers that came without a pause."""
        attempt = self._history.attempts[numbered.key]
        for epoch, mark in self._history.marks:
            if (epoch, mark.take) == (attempt.epoch, attempt.recorded.take):
                for hertz, times in zip(mark.tones_hz, pairwise(mark.edges_s), strict=False):
                    if place := find_marked(attempt, self.exports, *times):
                        yield place, hertz, mark.input_uv


def _sizes(place: Place, channels: Sequence[str], hertz: float) -> dict[str, float]:
    return {name: _size_at(trace, hertz) for name in channels if (trace := place.trace(name))}


def _size_at(trace: Trace, frequency_hz: float) -> float:
    """Peak to peak, by least squares on a sloping baseline."""
    seconds = np.arange(trace.samples_uv.size) / trace.rate_hz / trace.time_scale
    if seconds.size < 8 or not np.isfinite(trace.samples_uv).all():
        return 0.0
    turns = 2 * np.pi * frequency_hz * seconds
    basis = np.stack((np.sin(turns), np.cos(turns), seconds**0, seconds, seconds**2), axis=1)
    sine, cosine, *_ = np.linalg.lstsq(basis, trace.samples_uv, rcond=None)[0]
    return 2 * float(np.hypot(sine, cosine))


class Estimates:
    """The readings of the recorded steps. A step is measured once, and may draw on the others."""

    def __init__(
        self,
        steps: Sequence[NumberedStep],
        trace_of: Callable[[NumberedStep, str], Trace | None],
        own: Mapping[str, Estimator] | None = None,
    ) -> None:
        """`steps` are in the order played. `own` are the standard's estimators."""
        self._steps, self._trace_of, self._own = steps, trace_of, own
        self._readings: dict[NumberedStep, dict[tuple[str, str], Reading]] = {}
        self._slow_squares: dict[object, dict[str, Square]] = {}

    def reading(self, numbered: NumberedStep, measurand: Measurand, channel: str) -> Reading | None:
        """None where there is no trace."""
        if numbered not in self._readings:
            wanted: dict[str, list[Measurand]] = {}
            for each in numbered.wanted:
                if not each.by_operator or numbered.step.settings.averaging:
                    for name in each.channels:
                        wanted.setdefault(name, []).append(each.measurand)
            self._readings[numbered] = self._measure(numbered, wanted)
        readings = self._readings[numbered]
        if (measurand.name, channel) not in readings:
            readings |= self._measure(numbered, {channel: [measurand]})
        return readings.get((measurand.name, channel))

    def _measure(
        self, numbered: NumberedStep, wanted: Mapping[str, Sequence[Measurand]]
    ) -> dict[tuple[str, str], Reading]:
        trace_of, slower = partial(self._trace, numbered), partial(self._slower, numbered)
        return estimate_step(numbered.step, wanted, trace_of, self._own, slower)

    def _trace(self, numbered: NumberedStep, channel: str) -> Trace | None:
        """With what the steps around it say of a trace that rests on one code."""
        trace = self._trace_of(numbered, channel)
        if trace is None or _shows_a_wave(numbered) or trace.samples_uv.size == 0:
            return trace
        if np.ptp(trace.samples_uv) != 0:
            return trace
        at = self._steps.index(numbered)
        sides = self._steps[:at][::-1], self._steps[at + 1 :]
        nearest = (next(self._traces_of_waves(side, channel), None) for side in sides)
        step_uv = quiet_step(float(trace.samples_uv[0]), [each for each in nearest if each])
        return replace(trace, step_uv=step_uv, quiet=True) if step_uv else trace

    def _traces_of_waves(self, steps: Sequence[NumberedStep], channel: str) -> Iterator[Trace]:
        for each in filter(_shows_a_wave, steps):
            if trace := self._trace_of(each, channel):
                yield trace

    def _slower(self, numbered: NumberedStep, channel: str) -> Square | None:
        """Of the slow square wave with the most edges that took the same path and filters."""
        path = _path(numbered.step)
        if path not in self._slow_squares:
            slow = max((each for each in self._steps if _path(each.step) == path), key=_slow_edges)
            channels = [name for each in numbered.wanted for name in each.channels] or [channel]
            traces = {
                name: self._trace_of(slow, name)
                for name in dict.fromkeys(channels)
                if _slow_edges(slow)
            }
            self._slow_squares[path] = fit_squares(traces)
        return self._slow_squares[path].get(channel)


def _path(step: Step) -> object:
    settings = step.settings
    filters = settings.time_constant_s, settings.low_pass_hz, settings.mode, settings.montage
    return filters, step.route, step.polarization_mv


def _slow_edges(numbered: NumberedStep) -> float:
    """How much a step's edges tell of the filters: their size, and the root of their number."""
    wave = numbered.step.stimulus
    if wave is None or wave.shape != "square" or wave.frequency_hz > SLOW_HZ:
        return 0.0
    # The harmonics of a far slower wave are lost in the noise, though it still shows the droop.
    share = 1.0 if wave.frequency_hz >= SLOW_HZ / 4 else 1e-3
    return share * wave.amplitude_uv * math.sqrt(wave.frequency_hz * numbered.step.seconds)


def _shows_a_wave(numbered: NumberedStep) -> bool:
    """Whether every fault-free channel records the step's signal."""
    step = numbered.step
    if step.settings.mode == "calibrator":
        return True
    rejected = any(each.measurand.size_of == "residue" for each in numbered.wanted)
    return step.stimulus is not None and not rejected and not step.polarization_mv
