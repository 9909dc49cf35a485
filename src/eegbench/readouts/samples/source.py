"""The source of readings that holds samples: the EUT's exports, or what it streamed live."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, pairwise

import numpy as np

from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Read
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.readouts.samples.locating.exports import Export
from eegbench.readouts.samples.locating.places import Place, find_marked, find_place
from eegbench.readouts.samples.measuring.estimates import Estimates
from eegbench.readouts.samples.measuring.reading import Absent, Reading, Trace
from eegbench.readouts.samples.overload import Overload
from eegbench.readouts.source import Responses, SyncMarkers, responses
from eegbench.record.entries import Imported, Marked
from eegbench.record.folder import RunFolder
from eegbench.record.history import Attempt

MOST_TONES = 10  # of the sync markers, that are looked at for a channel's gain
NOT_EXPORTED = Absent(Text("The EUT's export has not been analysed."))
NOT_FOUND = Absent(Text("The step is not in the recordings."))


class SampleSource:
    """Beyond the interface of a source, it gives the traces and says where each step lies."""

    def __init__(self, folder: RunFolder, opened: Sequence[Export] = ()) -> None:
        """`opened` are exports that have been searched already."""
        self._folder, self._opened = folder, {export.entry.path: export for export in opened}
        self._programme, self._history = folder.programme, folder.history
        self._responses: dict[Marked, Responses] = {}

    def reading(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        place = self.places.get(numbered)
        if place is None:
            return NOT_FOUND if self.exports else NOT_EXPORTED
        reading = self._estimates.reading(numbered, read.measurand, channel)
        if reading is None:
            return Absent(Text("Channel {channel} is not in the recording.", channel=channel))
        if self.overload.state(numbered, channel) == "saturated":
            return Reading(None, flaw="clipped")
        if place.shortened and not numbered.step.stimulus:
            return Reading(None, flaw="too_short")
        return reading

    def stands_in(self, numbered: NumberedStep, read: Read, channel: str) -> bool:
        """An exported average, given for its step, takes the place of the EUT's own markers."""
        return read.step.settings.averaging is not None and numbered in self.places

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
    def _estimates(self) -> Estimates:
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
