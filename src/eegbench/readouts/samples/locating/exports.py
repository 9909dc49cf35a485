"""One of the EUT's files: its channels matched to the EUT's, and what it holds of the run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np

from eegbench.inputs.channels import ChannelMatch, match_channels
from eegbench.language.text import Text
from eegbench.planning.programme import Programme
from eegbench.readouts.samples.formats.model import Recording, Samples
from eegbench.readouts.samples.locating.content import SoughtStep, find_by_content
from eegbench.readouts.samples.locating.sync_markers import Survey, survey
from eegbench.readouts.samples.locating.timeline import Timeline, build_timeline, past_overloads
from eegbench.record.entries import Imported
from eegbench.record.history import History

_MOST_SPOILT = 3  # marks beside a polarization of either sign
_MOST_MARKS = 0.9  # of those that were played
_MARK_MIDDLE_S = 1.0
SEARCHED_HOURS = 4
FAINT, CLEAR, DOUBLED = 0.25, 0.5, 1.6  # recorded over applied size of the marks
_PIECE_S = 64.0  # read at a time


@dataclass
class Export:
    recording: Recording
    entry: Imported
    programme: Programme
    history: History

    def __post_init__(self) -> None:
        if self.entry.reference and self.reference_problem is None:
            channels, reference = self.readable.values(), self._reference.index.values()
            self.recording = Rereferenced(self.recording, [*channels], [*reference])

    @cached_property
    def match(self) -> ChannelMatch:
        eut = self.programme.setup.eut
        labels = [channel.label for channel in self.recording.channels]
        return match_channels(eut.channels, labels, eut.channel_map | self.entry.channel_map)

    @cached_property
    def readable(self) -> dict[str, int]:
        """The EUT's channels that the file holds as voltages, and their places in it."""
        channels = self.recording.channels
        return {name: i for name, i in self.match.index.items() if not channels[i].problem}

    @cached_property
    def _reference(self) -> ChannelMatch:
        labels = [channel.label for channel in self.recording.channels]
        return match_channels(self.entry.reference, labels, {})

    @cached_property
    def reference_problem(self) -> Text | None:
        """Why `--reference` cannot be followed."""
        channels, found = self.recording.channels, self._reference.index
        rates = {channels[index].rate_hz for index in self.readable.values()}
        for name in self.entry.reference:
            if name not in found:
                spare = ", ".join(channels[index].label for index in self._spare) or "-"
                return Text(
                    'no single signal is called "{name}". The signals other than the '
                    "channels are: {labels}.",
                    name=name,
                    labels=spare,
                )
            if found[name] in self.match.index.values():
                return Text(
                    "{name} is a channel under test. Name inputs on the reference lead.", name=name
                )
            if problem := channels[found[name]].problem:
                return Text("{place}: {cause}", place=name, cause=problem)
            if rates - {channels[found[name]].rate_hz}:
                return Text("{name} has another sample rate than the channels.", name=name)
        return None

    @property
    def _spare(self) -> list[int]:
        """The voltages in the file that are not under test."""
        taken, channels = set(self.match.index.values()), self.recording.channels
        return [i for i, each in enumerate(channels) if i not in taken and not each.problem]

    @cached_property
    def ears(self) -> list[int]:
        """The places of the ear electrodes that are not under test."""
        labels = [channel.label for channel in self.recording.channels]
        found = match_channels(self.programme.setup.eut.ear_electrodes, labels, {})
        return [index for index in self._spare if index in found.index.values()]

    def _survey(self, channels: list[int]) -> Survey:
        marks = [mark for _, mark in self.history.marks]
        if self.entry.starts_s or not marks:
            return Survey((), 0)
        return survey(self.recording, channels, marks)

    @cached_property
    def _own_survey(self) -> Survey:
        groups = dict.fromkeys(each.step.settings.plugged for each in self.programme.steps)
        places = ([i for n, i in self.readable.items() if not g or n in g] for g in groups)
        return Survey.joined([self._survey(each) for each in places])

    @cached_property
    def _spare_surveys(self) -> dict[int, Survey]:
        """Of the signals that hold the marks in place of the channels."""
        gain = self._own_survey.gain  # doubled where the channels are driven in anti-phase
        found, usual = len(self._own_survey.found_marks), FAINT <= gain < DOUBLED
        # They do show beside steps that ground a part of the reference, as for crosstalk.
        if self.entry.reference or (usual and found >= _MOST_MARKS * len(self.history.marks)):
            return {}
        for chosen in (self.ears, self._spare[:8] if gain < FAINT else []):
            surveys = {index: self._survey([index]) for index in chosen}
            more = {i: s for i, s in surveys.items() if not usual or len(s.found_marks) > found + 1}
            if clear := {i: each for i, each in more.items() if each.gain >= CLEAR}:
                return clear
        return {}

    @property
    def undriven(self) -> list[str]:
        """Their labels. They were on the reference lead, and the export's reference was not."""
        return [self.recording.channels[index].label for index in self._spare_surveys]

    @property
    def survey(self) -> Survey:
        return next(iter(self._spare_surveys.values()), self._own_survey)

    @cached_property
    def timeline(self) -> Timeline | None:
        seen, history, recording = self.survey, self.history, self.recording
        sure = build_timeline(seen, history.marks, recording.segments)
        # Marks that an overload has spoilt pass for another run's, until its jump is found.
        spoilt = replace(seen, strangers=0) if seen.strangers <= _MOST_SPOILT else seen
        timeline = sure or build_timeline(spoilt, history.marks, recording.segments)
        if timeline is None:
            return None
        whole = past_overloads(timeline, seen, history, recording, list(self.readable.values()))
        return whole if sure or whole != timeline else None

    @cached_property
    def steps_uv(self) -> dict[str, float]:
        """The converter's step, by channel."""
        stretches = [
            (start_s, start_s + _MARK_MIDDLE_S)
            for seen in self.survey.found_marks[:4]
            for start_s in [seen.time_s - _MARK_MIDDLE_S / 2]
            for each in self.recording.segments
            if each.start_s <= start_s < each.stop_s - _MARK_MIDDLE_S
        ]
        return {n: step_uv(self.recording, i, stretches) for n, i in self.readable.items()}

    @property
    def too_long_to_search(self) -> bool:
        """By content, which holds the recording in memory."""
        return sum(s.stop_s - s.start_s for s in self.recording.segments) > SEARCHED_HOURS * 3600

    @cached_property
    def by_content(self) -> dict[str, tuple[float, float]]:
        """Start and stop by step key, for a run whose generator could send no marks."""
        if self.history.marks or self.entry.starts_s or self.too_long_to_search:
            return {}
        steps = {each.key: each for each in self.programme.steps if each.sampled}
        played = [a.recorded for a in self.history.attempts.values() if a.recorded.key in steps]
        wanted = [
            SoughtStep(
                index,
                steps[each.key].step.stimulus,
                each.start_s - each.applied_s,
                each.stop_s - each.start_s,
                calibrator=steps[each.key].step.settings.mode == "calibrator",
                open_inputs=self._open_inputs(steps[each.key].step.settings.plugged),
            )
            for index, each in enumerate(played)
        ]
        found = find_by_content(self.recording, list(self.readable.values()), wanted)
        return {played[index].key: times for index, times in found.items()}

    def _open_inputs(self, plugged: tuple[str, ...] | None) -> frozenset[int]:
        return frozenset(i for name, i in self.readable.items() if plugged and name not in plugged)


class Rereferenced(Recording):
    """Each of `channels` less the mean of `reference`. They must share one sample rate."""

    def __init__(self, whole: Recording, channels: Sequence[int], reference: Sequence[int]) -> None:
        self.whole, self._changed, self._reference = whole, frozenset(channels), reference
        self.lost = whole.lost
        self.path, self.files, self.segments = whole.path, whole.files, whole.segments
        self.channels = tuple(
            replace(each, range_uv=None) if index in self._changed else each
            for index, each in enumerate(whole.channels)
        )
        labels = ", ".join(whole.channels[index].label for index in reference)
        self.notes = (
            *whole.notes,
            Text("The mean of {labels} was subtracted from every channel.", labels=labels),
        )
        self._mean, self._moves = lru_cache(maxsize=1)(self._mean_of), cache(self._ever_moves)

    def samples(self, channel: int, start_s: float, stop_s: float) -> Samples:
        own = self.whole.samples(channel, start_s, stop_s)
        # A dead channel must not come to life with the reference's signal.
        changed = channel in self._changed and self._moves(channel)
        return own - self._mean(start_s, stop_s) if changed else own

    def _mean_of(self, start_s: float, stop_s: float) -> Samples:
        each = [self.whole.samples(index, start_s, stop_s) for index in self._reference]
        return np.asarray(np.mean(each, axis=0))

    def _ever_moves(self, channel: int) -> bool:
        return any(
            np.diff(self.whole.samples(channel, start, min(start + _PIECE_S, each.stop_s))).any()
            for each in self.segments
            for start in np.arange(each.start_s, each.stop_s, _PIECE_S).tolist()
        )


def step_uv(recording: Recording, channel: int, stretches: Sequence[tuple[float, float]]) -> float:
    """The header's step, unless all values of the marks lie on a coarser grid.

    `stretches` are the marks' times. Their sines pass through every value within their range.
    """
    stated = recording.channels[channel].step_uv
    if not stretches:
        return stated
    samples = np.concatenate([recording.samples(channel, *each) for each in stretches])
    values = np.unique(samples[np.isfinite(samples)])
    if not 4 <= values.size <= samples.size / 2:
        return stated
    gaps = np.diff(values)
    usual = float(np.median(gaps))
    if usual < 2.5 * stated or gaps.min() < 0.6 * usual:
        return stated
    return float(gaps[gaps < 1.5 * usual].mean())
