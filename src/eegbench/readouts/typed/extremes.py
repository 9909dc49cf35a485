"""The source for `screen = "extremes"`: two channels are typed, and the others follow.

A display filter is the same arithmetic on every channel. So the raw export, put through the
declared filters, says which channels will read lowest and highest on the screen. What is typed
for those two shows how the real filters differ from the declared ones.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cache

from eegbench.language.text import Text
from eegbench.planning.programme import NumberedStep, Programme
from eegbench.procedure.step import Read
from eegbench.readouts.reading import Absent, ErrorTerm, Reading
from eegbench.readouts.samples.measuring.registry import estimate_step
from eegbench.readouts.samples.source import NOT_EXPORTED, NOT_FOUND, SampleSource
from eegbench.readouts.source import Responses
from eegbench.readouts.typed.source import NOT_TYPED, TypedSource

# By how much the two channels may differ in what they show of the filter, beyond their scatter.
SHARE, NOISE_SHARE, NOISE_UV = 0.02, 0.3, 0.3
DISAGREE = Absent(
    Text(
        "The two channels that were read disagree about the filter. Read every channel, and type "
        "the values on the worksheet."
    )
)
_FOLLOWING = Text("Derived from the two channels that were read")


class ExtremesSource:
    def __init__(self, programme: Programme, samples: SampleSource, typed: TypedSource) -> None:
        self._programme, self._samples, self._typed = programme, samples, typed
        self._predicted = cache(self._predict)

    def reading(self, numbered: NumberedStep, read: Read, channel: str) -> Reading | Absent:
        if numbered not in self._samples.places:
            return NOT_FOUND if self._samples.exports else NOT_EXPORTED
        own = self._predicted(numbered).get((read.measurand.name, channel))
        if own is None or own.value is None:  # So a person must look at this channel.
            return NOT_TYPED
        pairs = []
        for name in self._extremes(numbered, read):
            typed = self._typed.reading(numbered, read, name)
            if isinstance(typed, Absent):
                return typed
            pairs.append((typed, self._predicted(numbered)[read.measurand.name, name]))
        return _following(read, own, pairs) or DISAGREE

    def stands_in(self, numbered: NumberedStep, read: Read, channel: str) -> bool:
        return False

    def to_type(self, numbered: NumberedStep, read: Read) -> Collection[str]:
        if numbered not in self._samples.places:
            return ()
        channels, values = self._channels(read), self._values(numbered, read)
        if any(self.reading(numbered, read, name) is DISAGREE for name in values):
            return channels
        return {*self._extremes(numbered, read), *(name for name in channels if name not in values)}

    def responded(self, numbered: NumberedStep) -> tuple[Responses, Responses]:
        return {}, {}  # The export shows that.

    def _channels(self, read: Read) -> tuple[str, ...]:
        return read.channels or self._programme.setup.eut.channels

    def _values(self, numbered: NumberedStep, read: Read) -> dict[str, float]:
        predicted, name = self._predicted(numbered), read.measurand.name
        readings = ((each, predicted.get((name, each))) for each in self._channels(read))
        return {each: r.value for each, r in readings if r and r.value is not None}

    def _extremes(self, numbered: NumberedStep, read: Read) -> list[str]:
        values = self._values(numbered, read)
        ranked = sorted(values, key=values.__getitem__)
        return list(dict.fromkeys(ranked[:1] + ranked[-1:]))

    def _predict(self, numbered: NumberedStep) -> dict[tuple[str, str], Reading]:
        """By measurand and channel, what a display with the declared filters would show."""
        reads = [r for r in self._programme.reads_of(numbered) if r.tests_filters]
        wanted = {
            name: [each.measurand for each in reads if name in self._channels(each)]
            for name in self._programme.plugged(numbered)
        }
        own = self._programme.standard.estimators
        return estimate_step(
            numbered.step, wanted, lambda n: self._samples.displayed(numbered, n), own
        )


def _following(read: Read, own: Reading, pairs: list[tuple[Reading, Reading]]) -> Reading | None:
    """From each typed reading with its prediction. None where those disagree about the filter."""
    measurand = read.measurand
    if own.value is None or any(typed.value is None for typed, _ in pairs):
        return None
    seen = [(typed.value or 0.0, predicted.value or 0.0) for typed, predicted in pairs]
    if measurand.is_whole_number:
        return Reading(own.value) if all(typed == predicted for typed, predicted in seen) else None
    scatter = max(_scatter(each) for pair in pairs for each in pair)
    if measurand.blank is not None:  # Noise has only an upper limit, so the worse one counts.
        value = own.value + max(typed - predicted for typed, predicted in seen)
        ends = [own.value + typed - predicted for typed, predicted in seen]
        allowed = NOISE_SHARE * value + NOISE_UV
    elif all(predicted for _, predicted in seen):
        ends = [own.value * typed / predicted for typed, predicted in seen]
        value = sum(ends) / len(ends)
        allowed = SHARE * value
    else:
        return None
    apart = max(ends) - min(ends)
    if apart > allowed + 4 * scatter:
        return None
    following = ErrorTerm(_FOLLOWING, math.hypot(apart / 2, scatter))
    return replace(own, value=max(value, 0.0), points=(), errors=(following,))


def _scatter(reading: Reading) -> float:
    return math.hypot(reading.noise, reading.resolution, *(each.size for each in reading.errors))
