"""Finds steps by their content and order, for a hand-operated generator that sends no marks.

The operator sets the EUT before the generator, so a step is taken from the start of its burst.
A step that two bursts could equally be is left out.

A burst is a segment in which a wave keeps its shape, size, frequency and phase, or a silence.
It can be a step if it has the step's shape, lasts long enough, and fits the clock error of up
to 13 % that most steps share. Its size only tells steps apart, so a gain error hides nothing. A
step is placed only if it gets the same burst in every ordering that places the most steps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from eegbench.procedure.step import Stimulus
from eegbench.readouts.samples.formats.model import Recording
from eegbench.readouts.samples.locating.bursts import SEARCH, Burst, Guide, Likeness

DIAL = 1.035  # between a step's frequency and the others', once the EUT's clock is known
SAME_SIZE = 1.17
_ANY_HZ = 0.2 * 1.25 ** np.arange(25)  # where a calibrator or a stray signal is looked for
_SMALLEST_UV = 2.0  # peak; a smaller stray line is part of the noise


@dataclass(frozen=True)
class SoughtStep:
    """With no stimulus it is a noise step, or the EUT's own calibrator."""

    number: int
    stimulus: Stimulus | None
    settle_s: float
    record_s: float
    calibrator: bool | None = None  # which of the two, where that is known
    open_inputs: frozenset[int] = frozenset()  # channels that were not plugged in


@dataclass(frozen=True, eq=False)
class _Option:
    """A burst that could be a step."""

    guide: Guide
    burst: Burst
    scale: float | None = None  # recorded seconds for each true second
    gain: float | None = None

    def follows(self, other: "_Option") -> bool:
        overlap_s = 3 * (self.burst.blur_s + other.burst.blur_s)
        return self.burst.start_s > max(other.burst.stop_s - overlap_s, other.burst.start_s)


def find_by_content(
    recording: Recording, channels: Sequence[int], wanted: Sequence[SoughtStep]
) -> dict[int, tuple[float, float]]:
    """Start and stop in the recording by number, for the steps that are certain.

    `wanted` is in the order in which they were played.
    """
    if not channels or not wanted:
        return {}
    shortest_s = max(min(step.record_s for step in wanted) / SEARCH, 1.0)
    options: list[list[_Option]] = [[] for _ in wanted]
    groups = dict.fromkeys(step.open_inputs for step in wanted)
    for segment, open_inputs in product(recording.segments, groups):
        plugged = [each for each in channels if each not in open_inputs]
        if open_inputs:  # these agree while open, even those that a PKU-EEG drives in opposition
            plugged = plugged[::2]
        if plugged and segment.stop_s - segment.start_s >= shortest_s:
            found = _options(Guide(recording, plugged, segment), wanted)
            for step, known, more in zip(wanted, options, found, strict=True):
                known += more if step.open_inputs == open_inputs else []

    scale = _agreed([[each.scale for each in row] for row in options], DIAL)
    options = [
        [each for each in row if _near(each.scale, scale, DIAL) is not False] for row in options
    ]
    options = [
        [each for each in row if _window(each.burst, step, each.scale or scale or 1.0)]
        for step, row in zip(wanted, options, strict=True)
    ]
    gain = _agreed([[each.gain for each in row] for row in options], SAME_SIZE)
    options = [_by_size(step, row, wanted, gain) for step, row in zip(wanted, options, strict=True)]
    options = _in_order(wanted, options)

    places = {}
    for index, step in enumerate(wanted):
        earlier = options[index - 1] if index else []
        chosen = _choose(options[index], earlier, gain)
        burst = chosen.burst if chosen else None
        if chosen and not chosen.burst.hertz:
            burst = _noise(chosen, step, earlier, scale or 1.0)
        if chosen and burst and (times := _window(burst, step, chosen.scale or scale or 1.0)):
            places[step.number] = times
    return places


def _options(guide: Guide, wanted: Sequence[SoughtStep]) -> list[list[_Option]]:
    played = {each for step in wanted if (each := step.stimulus) and not each.triggered}
    likenesses = {stimulus: Likeness.of(stimulus) for stimulus in played}
    bursts = {each: each.bursts(guide) for each in set(likenesses.values())}
    own, silences = [], []
    if any(step.stimulus is None for step in wanted):
        plain = _plain_bursts(guide)
        own = [_Option(guide, burst) for burst in plain if not guide.opposed(burst)]
        signals = [*plain, *(burst for row in bursts.values() for burst in row)]
        loud = [burst for burst in signals if burst.peak_uv > _SMALLEST_UV and burst.hertz < 44]
        silences = [_Option(guide, burst) for burst in guide.silences(loud)]

    def of(step: SoughtStep) -> list[_Option]:
        if step.stimulus is None:
            return {True: own, False: silences, None: own + silences}[step.calibrator]
        if (like := likenesses.get(step.stimulus)) is None:
            return []
        size_uv = like.share * step.stimulus.amplitude_uv
        return [
            _Option(guide, burst, like.hertz / burst.hertz, burst.peak_uv / size_uv)
            for burst in bursts[like]
            if 0.02 < burst.peak_uv / size_uv < 50
        ]

    return [of(step) for step in wanted]


def _plain_bursts(guide: Guide) -> list[Burst]:
    """Sines, squares and triangles of any frequency, each once."""
    bursts = [burst for hertz in _ANY_HZ for burst in Likeness.plain(hertz).bursts(guide)]
    kept: list[Burst] = []
    for burst in sorted(bursts, key=lambda each: each.hertz):
        middle_s = (burst.start_s + burst.stop_s) / 2
        known = any(other.start_s < middle_s < other.stop_s for other in kept)
        if not known and burst.peak_uv > _SMALLEST_UV and burst.hertz < 44:
            kept.append(burst)
    return kept


def _near(value: float | None, other: float | None, factor: float) -> bool | None:
    return abs(math.log(value / other)) < math.log(factor) if value and other else None


def _agreed(rows: Sequence[Sequence[float | None]], factor: float) -> float | None:
    """The value that most steps have an option near to, unless a different one has as many."""
    values = [value for row in rows for value in row if value]
    votes = [sum(any(_near(v, value, factor) for v in row) for row in rows) for value in values]
    best = sorted(v for v, count in zip(values, votes, strict=True) if count == max(votes))
    return best[len(best) // 2] if best and _near(best[0], best[-1], factor**2) else None


def _by_size(
    step: SoughtStep, options: list[_Option], wanted: Sequence[SoughtStep], gain: float | None
) -> list[_Option]:
    """Without bursts that have another step's size, or a size that the operator passed through."""
    if step.stimulus is None or gain is None:
        return options
    ours, like = step.stimulus, Likeness.of(step.stimulus)
    others = [
        gain * other.amplitude_uv / ours.amplitude_uv
        for each in wanted
        if (other := each.stimulus)
        and (other.shape, other.frequency_hz) == (ours.shape, ours.frequency_hz)
    ]
    fitting = [each for each in options if _near(each.gain, gain, SAME_SIZE)]
    # Elsewhere a filter may have made the true burst small, and been opened while it still played.
    unfiltered = bool(like.others) or 3 <= like.hertz <= 12
    return [
        each
        for each in options
        if each in fitting
        or not (
            any(_near(each.gain, other, SAME_SIZE) for other in others)
            or (fitting and (each.gain or 0) > 1.4 * gain)
            or (fitting and unfiltered and (each.gain or 0) < gain / 1.4)
        )
    ]


def _in_order(wanted: Sequence[SoughtStep], options: list[list[_Option]]) -> list[list[_Option]]:
    """Each step's options in the orderings that place most steps; none if one of them skips it."""
    nodes = [(index, option) for index, row in enumerate(options) for option in row]
    if not nodes:
        return options
    steps = np.array([index for index, _ in nodes])
    after = np.array([[i < j and b.follows(a) for j, b in nodes] for i, a in nodes])
    # A stimulus that plays on through several steps is the first one's, if its start was seen.
    worth = np.array([len(wanted) + 1 + _leads(wanted, index, option) for index, option in nodes])
    up_to, onward = worth.copy(), worth.copy()
    for node in range(len(nodes)):
        up_to[node] += up_to[after[:, node]].max(initial=0)
        onward[-1 - node] += onward[after[-1 - node]].max(initial=0)
    best = up_to.max()
    used = up_to + onward - worth == best
    skipped = np.zeros(len(wanted), bool)
    for a, b in np.argwhere(after & (up_to[:, None] + onward == best)):
        skipped[steps[a] + 1 : steps[b]] = True
    skipped[: steps[onward == best].max()] = skipped[steps[up_to == best].min() + 1 :] = True
    return [
        [nodes[node][1] for node in np.flatnonzero(used & (steps == index) & ~skipped[index])]
        for index in range(len(wanted))
    ]


def _leads(wanted: Sequence[SoughtStep], index: int, option: _Option) -> bool:
    stimuli = [None, *(step.stimulus for step in wanted), None]
    before, own, after = stimuli[index : index + 3]
    seen = option.burst.start_s > option.guide.segment.start_s + 4 * option.burst.blur_s
    return seen and own is not None and before != own == after


def _choose(options: list[_Option], earlier: list[_Option], gain: float | None) -> _Option | None:
    """Of bursts that follow on from one another, the first: the EUT was set anew for the rest."""
    if len(options) < 2:
        return next(iter(options), None)
    first, *rest = options = sorted(options, key=lambda each: each.burst.start_s)
    joined = all(
        b.guide is a.guide and b.burst.start_s - a.burst.stop_s < 1 + 8 * a.burst.blur_s
        for a, b in zip(options, rest, strict=False)
    )
    sized = _near(first.gain, gain, SAME_SIZE) or all(
        _near(each.gain, first.gain, SAME_SIZE) for each in rest
    )
    return first if joined and sized and all(first.follows(each) for each in earlier) else None


def _noise(
    silence: _Option, step: SoughtStep, earlier: list[_Option], scale: float
) -> Burst | None:
    """The part of a silence in which the EUT was set for the step, and no more than it needs."""
    parts = silence.guide.even_parts(silence.burst)
    needed_s = (step.settle_s + step.record_s) * scale
    if any(each.gain and abs(each.burst.stop_s - silence.burst.start_s) < 1.5 for each in earlier):
        part, early_s = parts[0], 0.0  # it began when the generator was switched off
    else:
        long = [silence.guide.between_jumps(each) for each in parts]
        long = [each for each in long if _window(each, step, scale)]
        if len(long) != 1 or len(parts) > 3:
            return None
        # The middle is furthest from any setting that leaves no trace in the noise.
        part, early_s = long[0], max(long[0].stop_s - long[0].start_s - needed_s, 0.0) / 2
    start_s = part.start_s + early_s
    return Burst(start_s, min(start_s + needed_s, part.stop_s), 0.1)


def _window(burst: Burst, step: SoughtStep, scale: float) -> tuple[float, float] | None:
    """A blurred end is kept clear of at the cost of some settling, never of the recording."""
    settle_s, record_s = step.settle_s * scale, step.record_s * scale
    spare_s = burst.stop_s - burst.start_s - settle_s - record_s
    if spare_s < -2 * burst.blur_s - 0.1 * settle_s:
        return None
    delay_s = min(spare_s / 2, 0.5 + 2 * burst.blur_s, spare_s - 1.5 * burst.blur_s - 0.05)
    start_s = float(burst.start_s + max(settle_s + delay_s, min(burst.blur_s, settle_s)))
    return (start_s, start_s + record_s) if start_s + record_s <= burst.stop_s else None
