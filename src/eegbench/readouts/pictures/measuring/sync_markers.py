"""Finds sync markers on a page by the wavelengths of their five tones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from eegbench.planning.sync_markers import LOWEST_HZ, MARK_MM, RATIO, TONE_S, TONES
from eegbench.readouts.pictures.tracing.model import InkLine, Lengths, Page, filled

STEP_MM = 0.05
SLOWEST_MM = 6.5  # no tone has a longer cycle
CLEAR_MM = 0.25  # by which a half cycle must leave the middle
SPEEDS = (0.84, 0.92, 1.0, 1.09, 1.19)  # of the paper, over the nominal one
PITCH_SLACK = 0.025  # a third of the step between two pitches


@dataclass(frozen=True)
class DrawnMarker:
    """A mark as it should lie on paper that runs at its nominal speed."""

    wavelengths_mm: tuple[float, ...]
    tone_mm: float


@dataclass(frozen=True)
class FoundMarker:
    index: int | None  # among those looked for; None for a marker that is none of them
    middle_mm: float
    length_mm: float
    stretch: float  # the paper's speed over its nominal speed


class CommonWave:
    """What the traces of a page have in common, whichever are dead or inverted."""

    def __init__(self, page: Page) -> None:
        self.x = np.arange(0, page.size_mm[0], STEP_MM)
        self._quick = np.array([self._without_baseline(line) for line in page.lines])
        weights = np.linalg.eigh(self._quick @ self._quick.T)[1][:, -1]
        # No pen counts for more than another, however far it swings.
        weights = np.sign(weights) * (np.abs(weights) > 0.05 * np.abs(weights).max())
        self.wave = np.median(self._quick[weights != 0] * weights[weights != 0, None], axis=0)

    def _without_baseline(self, line: InkLine) -> Lengths:
        centre = np.interp(self.x, line.x, np.nan_to_num(filled(line.centre)))
        size = round(SLOWEST_MM / STEP_MM)
        # Between its envelopes, which a jump beside a mark does not disturb as it would a mean.
        slow = (ndimage.grey_opening(centre, size) + ndimage.grey_closing(centre, size)) / 2
        return np.asarray((centre - slow).clip(-6, 6))

    @cached_property
    def crossings(self) -> Lengths:
        clear = np.flatnonzero(np.abs(self.wave) > CLEAR_MM)
        arrivals = clear[1:][np.diff(self.wave[clear] > 0)]
        passes = np.flatnonzero(np.diff(self.wave > 0))
        last = passes[np.searchsorted(passes, arrivals) - 1]
        share = self.wave[last] / (self.wave[last] - self.wave[last + 1])
        return np.asarray(self.x[last] + STEP_MM * share)

    @cached_property
    def _height(self) -> Lengths:
        return np.asarray(ndimage.maximum_filter1d(np.abs(self.wave), round(1.5 / STEP_MM)))

    @cached_property
    def tones(self) -> Lengths:
        """The crossings within waves that are as quick and as tall as a mark's."""
        at = self.crossings
        height = np.interp(at, self.x, self._height)
        quick = (np.diff(at) < SLOWEST_MM / 2) & (np.minimum(height[1:], height[:-1]) > 0.7)
        if quick.size < 4:
            return at[:0]
        in_a_row = np.convolve(quick, np.ones(4), "valid") == 4
        return at[np.convolve(in_a_row, np.ones(5)) > 0]

    def carried_by(self, markers: Sequence[FoundMarker]) -> list[bool]:
        """Whether each trace shows these markers."""
        inside = np.zeros(self.x.size, bool)
        for marker in markers:
            inside |= np.abs(self.x - marker.middle_mm) < marker.length_mm / 2
        wave = self.wave[inside]
        return [bool(abs(own @ wave) > 0.2 * (wave @ wave)) for own in self._quick[:, inside]]

    def find(self, markers: Sequence[DrawnMarker]) -> list[FoundMarker]:
        if self.crossings.size < 4 * TONES:
            return []
        lengths = np.array([marker.tone_mm for marker in markers])
        wanted = np.log([marker.wavelengths_mm for marker in markers])
        found: list[FoundMarker] = []
        while lengths.size and np.isfinite(lengths).any():
            alike = np.flatnonzero(np.abs(lengths / np.nanmin(lengths) - 1) < 0.1)
            tone_mm = float(np.median(lengths[alike]))
            lengths[alike] = np.nan
            for speed in SPEEDS:
                found += self._matches(wanted[alike], alike, tone_mm, speed)
        return _distinct(found, float(self.x[-1]))

    def _matches(
        self, wanted: Lengths, numbers: np.ndarray, tone_mm: float, speed: float
    ) -> list[FoundMarker]:
        at, length = self.crossings, tone_mm * speed
        cycles = np.log(at[2:] - at[:-2])
        middles = self.x[::4]
        middles = middles[(middles > 2.4 * length) & (middles < self.x[-1] - 2.4 * length)]
        places = np.add.outer(np.arange(TONES) - TONES // 2, np.linspace(-0.16, 0.16, 5)) * length
        seen = np.interp(middles[:, None, None] + places, at[1:-1], cycles, left=9, right=9)
        pitches = seen.mean(axis=2)
        steady = np.ptp(seen, axis=2).max(axis=1) < 3 * PITCH_SLACK
        leaps = np.abs(np.diff(pitches, axis=1)) / np.log(RATIO)
        on_scale = np.abs(leaps - leaps.round()).max(axis=1) < 0.45
        plausible = steady & on_scale & (leaps.min(axis=1) > 1.5) & (leaps.max(axis=1) < 11.5)
        lowest = np.log(length / TONE_S / LOWEST_HZ) + 0.1
        plausible &= ((pitches < lowest) & (pitches > lowest - 1)).all(axis=1)
        heights = np.interp(middles[:, None] + places[:, 2], self.x, self._height)
        # A taller sine beside a mark is no tone of it.
        tallest = np.maximum(1.4 * np.median(heights, axis=1), 0.7 * MARK_MM)
        plausible &= (heights.min(axis=1) > 0.5) & (heights.max(axis=1) < tallest)
        found = []
        for middle, detected in zip(middles[plausible], pitches[plausible], strict=True):
            gaps = detected - wanted
            stretch = gaps.mean(axis=1)
            errors = np.abs(gaps - stretch[:, None]).max(axis=1)
            errors[np.abs(stretch - np.log(speed)) > 0.06] = np.inf
            best = int(np.argmin(errors))
            if errors[best] < PITCH_SLACK:
                ratio = float(np.exp(stretch[best]))
                found.append(
                    FoundMarker(int(numbers[best]), middle, TONES * tone_mm * ratio, ratio)
                )
            else:
                found.append(FoundMarker(None, middle, TONES * length, speed))
        return found


def _distinct(found: Sequence[FoundMarker], page_mm: float) -> list[FoundMarker]:
    """A marker is detected from several places near its own, which is the middle of them."""
    distinct = []
    for index in {each.index for each in found} - {None}:
        alike = [each for each in found if each.index == index]
        middles = np.array([each.middle_mm for each in alike])
        if np.ptp(middles) < alike[0].length_mm / 4:
            stretch = float(np.mean([each.stretch for each in alike]))
            length = alike[0].length_mm / alike[0].stretch * stretch
            distinct.append(FoundMarker(index, float(middles.mean()), length, stretch))
    contested, distinct = distinct, _uncontested(distinct)
    for each in found if len(contested) == len(distinct) else ():
        apart = (abs(each.middle_mm - e.middle_mm) > 0.5 * each.length_mm for e in distinct)
        whole = 0.6 * each.length_mm < each.middle_mm < page_mm - 0.6 * each.length_mm
        if each.index is None and whole and all(apart):
            distinct.append(each)
    return sorted(distinct, key=lambda each: each.middle_mm)


def _uncontested(markers: Sequence[FoundMarker]) -> list[FoundMarker]:
    """Parts of two marks can look like a third. The true ones follow each other in the run."""

    def overlap(a: FoundMarker, b: FoundMarker) -> bool:
        return abs(a.middle_mm - b.middle_mm) < 0.45 * (a.length_mm + b.length_mm)

    support = {
        a: sum(abs((a.index or 0) - (b.index or 0)) <= 3 and not overlap(a, b) for b in markers)
        for a in markers
    }
    likely = [each for each in markers if support[each] or len(markers) == 1]
    return [
        a
        for a in likely
        if all(support[a] > support[b] for b in markers if b != a and overlap(a, b))
    ]
