"""Which pages of the stored recording must be captured from the EUT's viewer, and how.

The pages are laid out for a screen of 1920 by 1080 pixels, less its toolbars and labels.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, product
from statistics import fmean, median_high
from typing import TypeVar

import numpy as np

from eegbench.inputs.eut import Eut
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.plan import Plan
from eegbench.planning.programme import NumberedStep, Programme
from eegbench.planning.schedule import Mark, Record
from eegbench.procedure.settings import Settings
from eegbench.procedure.step import Read, Step, Waveform

WIDTH_MM, HEIGHT_MM = 450.0, 230.0
FILLED = 0.8  # of the distance between two traces
CYCLE_MM = 2.0  # of the fastest wave that matters
WAVES_A_PAGE, BASELINES_A_PAGE = 12, 24  # channels
SPEEDS_MM_S = (30.0, 60.0, 120.0, 240.0)
SENSITIVITIES_UV_MM = (0.2, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 200)
SMALL_UV = 60.0  # Beside a smaller wave, a sync marker would take up the page.
SETTLED_S = 3.0  # Viewers differ in how their filters start at the beginning of a recording.
QUIET_SHARE = 0.8  # of a step without a stimulus, that its pictures must show
LONGEST_QUIET_S = 60.0  # Of a longer step, the export gives the rest behind the same filters.
CLOSE_UP, CLOSE_UP_MM_S = 4, 120.0  # the channels and the speed at which edges show a low-pass
TALLER = 3.0  # than the usual channel

CAPTURE_THESE = Text(
    "Open the stored recording in the EUT's viewer, against the common reference and with the "
    "mains notch off. Capture or print these pages. The nearest sensitivity and speed will do, if "
    "the traces do not overlap."
)
STAY_AT_THE_EUT = Text(
    "Have the export analysed before you leave the EUT. The analysis tells which pages "
    "to capture from the viewer."
)

Channel = TypeVar("Channel")
Span = tuple[float, float]  # in seconds
Steps = Mapping[NumberedStep, tuple[Span, Sequence[str]]]  # with their times and channels


@dataclass(frozen=True)
class Capture:
    """One page to bring. Its times are those of the export."""

    start_s: float
    stop_s: float
    time_constant_s: float | None  # math.inf: the filter is off. None: it does not matter.
    low_pass_hz: float | None
    sensitivity_uv_mm: float
    speed_mm_s: float
    channels: tuple[str, ...]
    steps: tuple[int, ...]
    export: int = 1  # which of the run's exports, in the order in which they were given

    def described(self) -> Text:
        return Text(
            "From {start} to {stop} of export {export}, with {filters}, at {sensitivity} and "
            "{speed}: {channels}.",
            start=_clock(self.start_s),
            stop=_clock(self.stop_s),
            export=self.export,
            filters=describe_filters(self.time_constant_s, self.low_pass_hz),
            sensitivity=figure(self.sensitivity_uv_mm, "µV/mm"),
            speed=figure(self.speed_mm_s, "mm/s"),
            channels=", ".join(self.channels),
        )


def describe_filters(time_constant_s: float | None, low_pass_hz: float | None) -> Text:
    constant, corner = (
        Text("off") if not each or math.isinf(each) else figure(each, unit, 3)
        for each, unit in ((time_constant_s, "s"), (low_pass_hz, "Hz"))
    )
    return Text("time constant {constant} and low-pass {corner}", constant=constant, corner=corner)


def _clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02}"


def filter_reads(programme: Programme, numbered: NumberedStep) -> list[Read]:
    """The readings of a step that a picture of the stored recording can give."""
    reads = programme.reads_of(numbered) if numbered.reviewable else ()
    return [each for each in reads if each.tests_filters and not each.measurand.shown]


def channels_read(programme: Programme, numbered: NumberedStep) -> list[str]:
    every = programme.setup.eut.channels
    named = {name for read in filter_reads(programme, numbered) for name in read.channels or every}
    return [name for name in every if name in named]


def lines_hz(step: Step) -> tuple[float, ...]:
    """The frequencies of a stimulus that is a few sines. Any other has none."""
    wave = step.stimulus
    if wave is None or not (wave.shape == "sine" or wave.waveform):
        return ()
    orders = _harmonics(wave.waveform) if wave.waveform else (1,)
    return tuple(wave.frequency_hz * each for each in orders)


@cache
def _harmonics(waveform: Waveform) -> dict[int, float]:
    """The size of each, as a share of the stimulus's amplitude."""
    sizes = 2 * np.abs(np.fft.rfft(waveform.samples)) / len(waveform.samples)
    orders = 1 + np.flatnonzero(sizes[1:] > 0.02 * sizes[1:].max())
    return {int(each): float(sizes[each]) for each in orders} if orders.size <= 8 else {}


def fastest_uv(step: Step) -> float:
    """The size of the fastest among the sines of an arbitrary wave."""
    wave = step.stimulus
    shares = _harmonics(wave.waveform) if wave and wave.waveform else {}
    return wave.amplitude_uv * shares[max(shares)] if wave and shares else 0.0


def fastest_hz(step: Step) -> float:
    """Of the detail that a picture must hold. Noise needs only its outline."""
    if step.stimulus is None:
        return min(step.settings.low_pass_hz or 30, 70) / 2.5
    return max(lines_hz(step), default=3 * step.stimulus.frequency_hz)


def shows_low_pass(step: Step) -> bool:
    """Noise and sharp edges show any low-pass, but a sine does not show a steep one."""
    if (wave := step.stimulus) is None:
        return not step.switch and step.seconds >= 2 * WIDTH_MM / CLOSE_UP_MM_S
    return wave.shape == "square" and wave.frequency_hz >= 1 and wave.amplitude_uv >= SMALL_UV


def needed_s(step: Step) -> float:
    """How much of a step its pictures must show."""
    if step.stimulus is None:
        return QUIET_SHARE * min(step.seconds, LONGEST_QUIET_S)
    return min(0.6 * step.seconds, max(1.5 / step.stimulus.frequency_hz, 1.0))


@dataclass(frozen=True)
class Layout:
    """The pages of one recording. `heights_uv` tells how tall each channel is on a page."""

    eut: Eut
    steps: Mapping[NumberedStep, Span]
    markers: Sequence[Span]
    whole: Span
    heights_uv: Callable[[Span, Settings], Mapping[str, float]] = lambda span, settings: {}

    def of(
        self, lacking: Steps, unseen: Steps, again: Collection[NumberedStep] = ()
    ) -> Iterator[Capture]:
        """`unseen` has the steps whose low-pass no picture has shown at work yet.

        A step that is asked for `again` gets larger traces and a faster sweep.
        """
        for closer in (False, True):
            steps = {each: value for each, value in lacking.items() if (each in again) == closer}
            yield from self._pages(steps, closer)
        shown = {_filters(each)[1] for each in lacking if each.step.stimulus is None}
        for numbered in sorted(unseen, key=lambda each: -fastest_hz(each.step)):
            if (low_pass_hz := _filters(numbered)[1]) not in {*shown, None, math.inf}:
                shown.add(low_pass_hz)
                yield self._close_up(numbered, unseen[numbered][1])

    def _pages(self, steps: Steps, closer: bool) -> Iterator[Capture]:
        pending = dict(sorted(steps.items(), key=lambda each: each[1][0]))
        cycle_mm = CYCLE_MM * (1 + closer)
        while pending:
            first = next(iter(pending))
            step, ((start, stop), channels) = first.step, pending[first]
            least = max(cycle_mm * fastest_hz(step), min(30, WIDTH_MM / (needed_s(step) + 2)))
            speed, length = self._sweep(max(least, 30) if step.stimulus is None else least)
            served = [first]
            if _is_small(step):
                low, high = math.ceil(start), math.floor(min(stop, start + LONGEST_QUIET_S))
                low, high = (low, high) if high - low >= needed_s(step) else (low - 1, high + 1)
                starts = range(low, low + 1 if step.stimulus else high, length)
                pages = [(max(min(s, high - length), low), min(s + length, high)) for s in starts]
            else:
                alike = {
                    each: span
                    for each, (span, names) in pending.items()
                    if _filters(each) == _filters(first) and names == channels
                    if not _is_small(each.step) and cycle_mm * fastest_hz(each.step) <= speed
                }
                page, served = _best_page(first, alike, self.markers, self.whole, length)
                pages = [page]
            most = channels_a_page(quiet=step.stimulus is None) // (1 + closer)
            yield from self._captures(served, pages, speed, channels, most)
            pending = {each: value for each, value in pending.items() if each not in served}

    def _close_up(self, numbered: NumberedStep, channels: Sequence[str]) -> Capture:
        """One page of large traces behind this step's low-pass, which all channels share."""
        telling = (each for each in self.steps if shows_low_pass(each.step))
        shown = max(telling, key=lambda each: each.step.seconds, default=numbered)
        (start, stop), quiet = self.steps[shown], shown.step.stimulus is None
        speed, length = self._sweep(CLOSE_UP_MM_S / (1 + quiet))
        first = max(math.floor(min(stop - length, (start + stop) / 2)), math.ceil(self.whole[0]))
        most = BASELINES_A_PAGE if quiet else CLOSE_UP
        return next(self._captures([numbered], [(first, first + length)], speed, channels, most))

    def _sweep(self, least_mm_s: float) -> tuple[float, int]:
        """The EUT's slowest speed that will do, and the whole seconds on a page."""
        speeds = sorted(self.eut.speeds or SPEEDS_MM_S)
        speed = next((each for each in speeds if each >= least_mm_s), min(least_mm_s, WIDTH_MM))
        return speed, max(math.floor(WIDTH_MM / speed), 1)

    def _captures(
        self,
        served: Sequence[NumberedStep],
        pages: Sequence[Span],
        speed: float,
        channels: Sequence[str],
        most: int,
    ) -> Iterator[Capture]:
        """The channels keep their places on the pages, because that helps to name the traces."""
        every, found = (
            self.eut.channels,
            [self.heights_uv(e, served[0].step.settings) for e in pages],
        )
        heights = {name: max(each.get(name, 0.0) for each in found) for name in every}
        # Beside a far taller trace the others would be flat, so it gets a page of its own.
        limit_uv = TALLER * median_high(heights[each] for each in channels)
        for tall in (False, True):
            names = [each for each in every if (heights[each] > limit_uv > 0) == tall]
            if not (groups := [e for e in pages_of(names, most) if set(e) & set(channels)]):
                continue
            # One tall trace may use the room that its neighbours leave.
            tall_uv = fmean(sorted(heights[each] for each in names)[-2:])
            least = tall_uv / (FILLED * HEIGHT_MM / max(len(groups[0]), min(most, 10)))
            offered = sorted(self.eut.sensitivities or SENSITIVITIES_UV_MM)
            scale = next((e for e in offered if e >= least), float(math.ceil(least))), speed
            numbers = tuple(each.number for each in served)
            for page, group in product(pages, groups):
                yield Capture(*page, *_filters(served[0]), *scale, tuple(group), numbers)


def channels_a_page(*, quiet: bool) -> int:
    return BASELINES_A_PAGE if quiet else WAVES_A_PAGE


def pages_of(channels: Sequence[Channel], most: int) -> list[Sequence[Channel]]:
    """The channels, shared evenly among the fewest pages."""
    count = max(math.ceil(len(channels) / most), 1)
    borders = [math.ceil(len(channels) * each / count) for each in range(count + 1)]
    return [channels[first:last] for first, last in pairwise(borders)]


def _filters(numbered: NumberedStep) -> tuple[float | None, float | None]:
    return numbered.step.settings.time_constant_s, numbered.step.settings.low_pass_hz


def _is_small(step: Step) -> bool:
    return step.stimulus is None or step.stimulus.amplitude_uv < SMALL_UV


def _best_page(
    first: NumberedStep,
    steps: Mapping[NumberedStep, Span],
    markers: Sequence[Span],
    whole: Span,
    length: int,
) -> tuple[tuple[int, int], list[NumberedStep]]:
    """It begins at a whole second, and shows the most steps, with a sync marker if it can."""

    settled = whole[0] + SETTLED_S

    def shown(page: Span, span: Span) -> float:
        return max(min(page[1], span[1]) - max(page[0], span[0]), 0.0)

    def served(page: Span) -> list[NumberedStep]:
        return [e for e, span in steps.items() if shown(page, span) >= 1.15 * needed_s(e.step)]

    def merit(page: Span) -> tuple[bool, bool, int, float]:
        marked = any(max(page[0], settled) <= start and stop <= page[1] for start, stop in markers)
        seconds = sum(shown(page, steps[each]) for each in {first, *served(page)})
        return first in served(page), marked, len(served(page)), round(seconds, 2)

    starts = range(math.floor(steps[first][0]) - length, math.ceil(steps[first][1]))
    low, high = math.ceil(whole[0]), math.floor(whole[1])
    page = max(((max(s, low), min(s + length, high)) for s in starts), key=merit)
    return page, list(dict.fromkeys([first, *served(page)]))


def planned_captures(plan: Plan) -> list[Capture]:
    """By the rack's time. Only the export can give their true times and sensitivities."""
    programme, now = plan.programme, 0.0
    eut, markers, steps, lacking = programme.setup.eut, [], {}, {}
    for action in plan.actions:
        if isinstance(action, Mark | Record):
            span, now = (now + action.settle_s, now + action.seconds), now + action.seconds
            if isinstance(action, Mark):
                markers.append(span)
                continue
            steps[action.numbered] = span
            if any(r.source(eut).captured for r in filter_reads(programme, action.numbered)):
                lacking[action.numbered] = span, channels_read(programme, action.numbered)
    return list(Layout(eut, steps, markers, (0.0, now + 1)).of(lacking, lacking))
