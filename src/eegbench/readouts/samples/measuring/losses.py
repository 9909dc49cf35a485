"""Samples that a trace has lost though its file does not say so, and the part that is whole.

A loss is either filled (see `flaws.find_filler`) or closed up. One that is closed up shows only in
a periodic signal, whose phase jumps there and stays so.

The size must not change at the jump, and the count is the fewest samples that explain it. A
sine that leaps ahead by one sample three times or more has lost single samples throughout.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from eegbench.readouts.reading import Reading, Trace
from eegbench.readouts.samples.formats.model import Samples
from eegbench.readouts.samples.measuring import spectrum
from eegbench.readouts.samples.measuring.flaws import (
    LONGEST_REST,
    Unmeasurable,
    code_step,
    find_filler,
    flaws_of,
    runs_of,
    screen,
    straight_runs,
)
from eegbench.readouts.samples.measuring.tones import Tone, find_tone

MOST_PARTS = 30  # that are searched for jumps, the longest first
FEWEST_SKIPS = 3  # that show a sine to lose single samples throughout


class Loss(NamedTuple):
    """The samples from `first` to `stop` are not to be measured, and `missing` were lost there."""

    first: int
    stop: int
    missing: int  # of a jump, the fewest that explain it
    form: Literal["filler", "jump", "skips"]


@dataclass(frozen=True)
class WholeParts:
    parts: list[slice]  # the longest first
    losses: list[Loss]  # in order of time
    disturbed: list[int]  # where a periodic signal departs from its course for another reason


def find_whole_parts(trace: Trace, *, periodic: bool) -> WholeParts:
    size, disturbed = trace.samples_uv.size, []
    losses = [Loss(first, stop, stop - first, "filler") for first, stop in find_filler(trace)]
    while len(losses) < MOST_PARTS and (rest := _padding(trace, _between(losses, size))):
        losses.append(rest)
    for part in _between(losses, size)[: MOST_PARTS * periodic]:
        jumps, departures = _jumps(trace.samples_uv[part])
        filler, others = _filler_within(part_of(trace, part), departures)
        jumps += filler
        at = part.start
        losses += [each._replace(first=each.first + at, stop=each.stop + at) for each in jumps]
        disturbed += [each + at for each in others]
    if periodic and (parts := _between(losses, size)) and (skips := _skips(trace, parts[0])):
        losses = [*(each for each in losses if each.form == "filler"), skips]
    return WholeParts(_between(losses, size), sorted(losses), disturbed)


def part_of(trace: Trace, part: slice) -> Trace:
    return replace(trace, samples_uv=trace.samples_uv[part], first=trace.first + part.start)


def count_lost(trace: Trace, *, periodic: bool) -> Reading:
    """The recording's own gaps, and the losses that the samples show.

    Where the recording cannot tell, only an undisturbed periodic signal shows that none were lost.
    """
    whole = find_whole_parts(trace, periodic=periodic)
    if trace.gaps_s is None and not whole.losses:
        if not periodic or whole.disturbed:
            raise Unmeasurable("untold")
        screen(trace)
        find_tone(trace.samples_uv, trace.rate_hz, ())
    lost = round((trace.gaps_s or 0) * trace.rate_hz) + sum(each.missing for each in whole.losses)
    return Reading(float(lost), lost_samples=lost)


def skipped_samples(tone: Tone) -> np.ndarray:
    """Where a sine leaps ahead by just one sample's worth of its slope, and stays ahead."""
    moves = np.diff(tone.residual)
    least = 10 * spectrum.median(np.abs(moves)) + 1e-3 * tone.amplitude
    places = np.flatnonzero(np.abs(moves[2:-2]) > least) + 2
    if places.size == 0 or tone.scatter_uv > 0.2 * tone.amplitude:
        return places[:0]
    speed = 2 * math.pi * tone.frequency
    turned = tone.phasors[1] * np.exp(1j * speed * (places + 0.5 - moves.size / 2))
    slopes = -speed * turned.imag
    lasting = tone.residual[places + 3] - tone.residual[places - 2]
    alike = np.abs(np.array([moves[places], lasting]) - slopes) < 0.35 * np.abs(slopes)
    return np.asarray(places[alike.all(axis=0)])


def _between(losses: list[Loss], size: int) -> list[slice]:
    parts, reached = [], 0
    for first, stop in (*sorted(each[:2] for each in losses), (size, size)):
        if first > reached:
            parts.append(slice(reached, first))
        reached = max(reached, stop)
    return sorted(parts, key=lambda part: part.start - part.stop)


def _padding(trace: Trace, parts: list[slice]) -> Loss | None:
    """The longest constant run in the longest part, if that part is found to be padded."""
    part = part_of(trace, parts[0]) if parts else None
    if part is None or (flaw := flaws_of([part])[0]) is None or flaw.flaw != "padded":
        return None
    rests = runs_of(np.diff(part.samples_uv) == 0).tolist()
    if not rests:
        return None
    first, last = (parts[0].start + each for each in max(rests, key=lambda run: run[1] - run[0]))
    return Loss(first, last + 1, last + 1 - first, "filler")


def _skips(trace: Trace, part: slice) -> Loss | None:
    """Single samples that are lost too often for the phase between them to be followed."""
    if part.stop - part.start < 100:
        return None
    try:
        places = skipped_samples(find_tone(trace.samples_uv[part][:50_000], trace.rate_hz, (2, 3)))
    except Unmeasurable:
        return None
    if places.size < FEWEST_SKIPS:
        return None
    size = trace.samples_uv.size  # those near a crest do not show
    return Loss(0, size, round(size / np.diff(places).min()), "skips")


def _filler_within(trace: Trace, spans: list[tuple[int, int]]) -> tuple[list[Loss], list[int]]:
    """Filler that is too short to tell by itself, but explains a departure; and the others' places.

    It is a straight run that is clearly longer than any which the trace makes elsewhere.
    """
    if not spans:
        return [], []
    runs = straight_runs(trace.samples_uv, code_step(trace, np.unique(trace.samples_uv)))
    lengths = runs[:, 1] - runs[:, 0]
    inside = [(runs[:, 1] > first) & (runs[:, 0] < stop) for first, stop in spans]
    usual = lengths[~np.any(inside, axis=0)].max(initial=1)
    long = (lengths > 1.3 * usual + 1) & (usual < LONGEST_REST)  # or it is straight by nature
    long &= lengths < min(2 * max(stop - first for first, stop in spans), trace.samples_uv.size / 4)
    filler = runs[long].tolist()
    others = [
        sum(span) // 2 for span, its in zip(spans, inside, strict=True) if not long[its].any()
    ]
    return [Loss(first, stop, stop - first, "filler") for first, stop in filler], others


def _jumps(samples: Samples) -> tuple[list[Loss], list[tuple[int, int]]]:
    """The jumps of the strongest line's phase, and the spans of its other departures.

    At each sample, the whole cycles before it are compared with those after it.
    """
    if samples.size < 40:
        return [], []
    basis = spectrum.baseline_basis(samples.size)[:2]  # a curve would take from the first cycles
    level = samples - (basis @ samples) @ basis
    lines, spacing = spectrum.amplitudes(spectrum.without_baseline(samples[: 2**17]))
    frequency = spectrum.summit(lines, int(np.argmax(lines))) * spacing
    if not 4 / samples.size < frequency < 0.45:
        return [], []
    for _ in range(3):  # jumps bias the line, so the usual advance corrects it
        width = math.ceil(8 * frequency) / frequency
        places = np.arange(math.ceil(width), samples.size - width, max(int(width / 16), 1))
        if places.size < 16:
            return [], []
        turned = level * np.exp(-2j * np.pi * frequency * np.arange(samples.size))
        before, after = np.diff(
            spectrum.sums_up_to(turned, places + width * np.array([[-1], [0], [1]])), axis=0
        )
        changes = after * before.conj() / (np.abs(before) ** 2 + 1e-30)
        advance = _commonest(np.angle(changes)) / width
        frequency += advance / (2 * np.pi)
        if abs(advance) * width < 1e-3:
            break
    speed, misses = 2 * np.pi * frequency, np.abs(changes * np.exp(-1j * advance * width) - 1)
    scatter = float(np.quantile(misses, 0.25)) / 0.76  # of each component
    # A sharp edge may slip by a sample as the two clocks drift apart.
    edged = level.var() > 1.05 * 2 * (spectrum.median(np.abs(before)) / width) ** 2
    third = round(spectrum.alias(3 * frequency) / spacing)
    edged |= lines[max(third - 2, 0) : third + 3].max() > 0.02 * lines.max()
    least = max(7 * scatter, min((1.4 if edged else 0.6) * speed, 0.8))
    jumps, others, reach, sure = [], [], round(width / 2), False
    departs = (misses > (least if edged else 7 * scatter + 1e-3)) & (scatter < 0.08)
    for first, last in _joined(runs_of(departs), places, reach):
        peak = int(places[first + np.argmax(misses[first : last + 1])])
        early, late = int(places[first]), int(places[last])
        ratio = after[last] / (before[first] + 1e-30)
        angle = float(np.angle(ratio * np.exp(-1j * advance * (late - early + width))))
        span = min(early + reach, peak - reach), max(late - reach, peak + reach)
        if abs(angle) > least and abs(abs(ratio) - 1) < min(0.3 * abs(angle), 0.1) + 3 * scatter:
            # At the very start, a baseline that settles may turn the phase a little too.
            sure |= abs(angle) > 0.15 or (first > 0 and last < places.size - 1)
            span = span[0] * (first > 0), span[1] if last < places.size - 1 else samples.size
            jumps.append(Loss(*span, max(round(angle % (2 * np.pi) / speed), 1), "jump"))
        else:
            others.append(span)
    return jumps if sure else [], others


def _commonest(values: Samples) -> float:
    """The middle of the narrowest range that holds a third of them."""
    ranked, count = np.sort(values), values.size // 3
    start = int(np.argmin(ranked[count:] - ranked[:-count]))
    return float(ranked[start : start + count].mean())


def _joined(runs: np.ndarray, places: np.ndarray, reach: int) -> list[tuple[int, int]]:
    """The first and last index of each group of runs whose places are within reach."""
    groups: list[tuple[int, int]] = []
    for first, stop in runs.tolist():
        near = groups and places[first] - places[groups[-1][1]] < reach
        groups.append((groups.pop()[0] if near else first, stop - 1))
    return groups
