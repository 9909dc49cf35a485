"""Which pages of the stored recording must be captured from the EUT's viewer, and how.

The pages are laid out for a screen of 1920 by 1080 pixels, less its toolbars and labels.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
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
    return tuple(wave.frequency_hz * k for k in (_orders(wave.waveform) if wave.waveform else (1,)))


@cache
def _orders(waveform: Waveform) -> tuple[int, ...]:
    sizes = np.abs(np.fft.rfft(waveform.samples))[1:]
    orders = 1 + np.flatnonzero(sizes > 0.02 * sizes.max())
    return tuple(map(int, orders)) if orders.size <= 8 else ()


def fastest_hz(step: Step) -> float:
    """Of the detail that a picture must hold. Noise needs only its outline."""
    if step.stimulus is None:
        return min(step.settings.low_pass_hz or 30, 70) / 2.5
    return max(lines_hz(step), default=3 * step.stimulus.frequency_hz)


def needed_s(step: Step) -> float:
    """How much of a step its pictures must show."""
    if step.stimulus is None:
        return QUIET_SHARE * step.seconds
    return min(0.6 * step.seconds, max(1.5 / step.stimulus.frequency_hz, 1.0))


def lay_out(
    eut: Eut,
    lacking: Mapping[NumberedStep, tuple[Span, Sequence[str]]],
    markers: Sequence[Span],
    whole: Span,
    span_uv: Callable[[Span, Settings], float] = lambda span, settings: 0.0,
) -> Iterator[Capture]:
    """`lacking` has each step's times and channels, within the `whole` of one recording.

    `span_uv` tells how tall the traces are on a page.
    """
    pending = dict(sorted(lacking.items(), key=lambda each: each[1][0]))
    while pending:
        first = next(iter(pending))
        step, ((start, stop), channels) = first.step, pending[first]
        speeds = sorted(eut.speeds or SPEEDS_MM_S)
        least = max(CYCLE_MM * fastest_hz(step), min(30, WIDTH_MM / (needed_s(step) + 2)))
        least = max(least, 30) if step.stimulus is None else least
        speed = next((each for each in speeds if each >= least), least)
        length, served = max(math.floor(WIDTH_MM / speed), 1), [first]
        if _is_small(step):
            low, high = math.ceil(start), math.floor(stop)
            low, high = (low, high) if high - low >= needed_s(step) else (low - 1, high + 1)
            starts = range(low, low + 1 if step.stimulus else high, length)
            pages = [(max(min(s, high - length), low), min(s + length, high)) for s in starts]
        else:
            alike = {
                each: span
                for each, (span, names) in pending.items()
                if _filters(each) == _filters(first) and names == channels
                if not _is_small(each.step) and CYCLE_MM * fastest_hz(each.step) <= speed
            }
            page, served = _best_page(first, alike, markers, whole, length)
            pages = [page]
        groups = pages_of(channels, quiet=step.stimulus is None)
        tall_uv = max(span_uv(each, step.settings) for each in pages)
        least = tall_uv / (FILLED * HEIGHT_MM / max(len(groups[0]), 10))
        fitting = (
            each for each in sorted(eut.sensitivities or SENSITIVITIES_UV_MM) if each >= least
        )
        scale = next(fitting, float(math.ceil(least))), speed
        for page in pages:
            for names in groups:
                numbers = tuple(each.number for each in served)
                yield Capture(*page, *_filters(first), *scale, tuple(names), numbers)
        pending = {each: value for each, value in pending.items() if each not in served}


def pages_of(channels: Sequence[Channel], *, quiet: bool) -> list[Sequence[Channel]]:
    """The channels, shared evenly among the fewest pages."""
    count = math.ceil(len(channels) / (BASELINES_A_PAGE if quiet else WAVES_A_PAGE))
    size = math.ceil(len(channels) / count)
    return [channels[at : at + size] for at in range(0, len(channels), size)]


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
    eut, markers, lacking = programme.setup.eut, [], {}
    for action in plan.actions:
        if isinstance(action, Mark | Record):
            span, now = (now + action.settle_s, now + action.seconds), now + action.seconds
            if isinstance(action, Mark):
                markers.append(span)
            elif any(r.source(eut).captured for r in filter_reads(programme, action.numbered)):
                lacking[action.numbered] = span, channels_read(programme, action.numbered)
    return list(lay_out(eut, lacking, markers, (0.0, now + 1)))
