"""What the whole run shows of each channel: that it records, when it did, and its pen's reach."""

from collections.abc import Iterable, Iterator
from functools import cache

from eegbench.planning.programme import NumberedStep
from eegbench.procedure.step import Read
from eegbench.readouts.evidence import Evidence
from eegbench.readouts.reading import Reading
from eegbench.readouts.source import WEAKEST, WEAKEST_PART, Responses, responses

_BLANK = (None, "flat", "no_signal")  # flaws with which a reading still tells of a response


class Channels:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, programme = evidence, evidence.programme
        reads = (read for _, check in programme.checks for read in check.all_reads)
        self._sizes = [read for read in dict.fromkeys(reads) if read.shows_signal]
        self._sizes_at: dict[NumberedStep, list[Read]] = {}
        for read in self._sizes:
            self._sizes_at.setdefault(programme.numbered(read.step), []).append(read)
        steps = {each.key: each for each in programme.steps}
        self._played = [steps[key] for key in evidence.history.attempts if key in steps]
        self.records, self.reach_mm = cache(self._records), cache(self._reach_mm)
        self.responded, self._at = cache(self._responded), cache(self._responses_at)

    def _records(self, channel: str) -> bool | None:
        """Whether it showed a signal anywhere in the run. None where the run cannot tell."""
        verdict = None
        for read, reading in self._readings(channel):
            assert read.step.stimulus
            share = WEAKEST if read.measurand.size_of == "stimulus" else WEAKEST_PART
            if (reading.value or 0.0) > share * read.step.stimulus.amplitude_uv:
                return True
            if reading.flaw in _BLANK:
                verdict = False
        gains = self._evidence.samples.marker_gains
        if channel not in gains:
            return verdict
        # A low-pass may weaken the sync markers, but it does so on every channel.
        return gains[channel] >= min(WEAKEST, max(gains.values()) / 2)

    def _responded(self, numbered: NumberedStep) -> tuple[Responses, Responses]:
        """Just before a step and just after it, by sync markers or else by the nearest sizes."""
        before, after = self._evidence.responded(numbered)
        at, names = self._played.index(numbered), self._evidence.programme.plugged(numbered)
        earlier, later = self._played[at::-1], self._played[at:]
        return self._completed(before, earlier, names), self._completed(after, later, names)

    def _completed(
        self, known: Responses, steps: Iterable[NumberedStep], names: tuple[str, ...]
    ) -> Responses:
        for step in (each for each in steps if each in self._sizes_at):
            if all(name in known for name in names):
                break
            known = {**self._at(step), **known}
        return known

    def _responses_at(self, numbered: NumberedStep) -> Responses:
        """A polarization may saturate a channel that is still connected, so it shows no loss."""
        gains, stimulus = dict[str, float](), numbered.step.stimulus
        assert stimulus
        for read in self._sizes_at[numbered]:
            for name, each in self._evidence.readings(read).items():
                if isinstance(each, Reading) and each.flaw in _BLANK:
                    gain = (each.value or 0.0) / stimulus.amplitude_uv
                    gains[name] = max(gain, gains.get(name, 0.0))
        found = responses(gains).items()
        return {name: each for name, each in found if each or not numbered.step.polarization_mv}

    def _reach_mm(self, channel: str) -> float:
        """The tallest trace that the channel has drawn."""
        heights = (
            (reading.value or 0.0) / scale
            for read, reading in self._readings(channel)
            if (scale := read.step.settings.sensitivity_of(channel))
        )
        return max(heights, default=0.0)

    def _readings(self, channel: str) -> Iterator[tuple[Read, Reading]]:
        for read in (each for each in self._sizes if channel in (each.channels or [channel])):
            if isinstance(reading := self._evidence.readings(read).get(channel), Reading):
                yield read, reading
