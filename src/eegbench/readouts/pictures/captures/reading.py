"""From one picture of a viewer to what it shows of each step and channel, or why it shows none."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from eegbench.inputs.eut import Eut
from eegbench.language.figures import figure
from eegbench.language.text import Text
from eegbench.planning.captures import fastest_hz, lines_hz
from eegbench.procedure.step import Step
from eegbench.readouts.pictures.captures.fitting import Comparison, Display, Drawn
from eegbench.readouts.pictures.captures.placing import SURE, Placed, Screen, by_noise, place
from eegbench.readouts.pictures.captures.stretches import Sought, Stretch
from eegbench.readouts.pictures.captures.viewer import (
    BLUR,
    GAIN,
    HIGH,
    HIGH_PHASE,
    PACE,
    SHIFT,
    Reals,
    before_overload,
    filtered,
    nominal,
    spectra_of,
)
from eegbench.readouts.pictures.tracing.files import page_pixels
from eegbench.readouts.pictures.tracing.model import ScaleHints, Unreadable
from eegbench.readouts.pictures.tracing.pages import read_page

SCREEN_PX = 1920 * 1080  # A picture is traced as if it were such a screen, at 96 dpi.
LEAD_S = (6.0, 20.0)  # before a picture and after it, in which the filters settle
CYCLE_PX, WAVE_PX, NOISE_PX_UV = 3.5, 7.0, 1.2  # the least that will do
TOUCHING = 0.02  # of a step's columns
MISFIT, STRAY = 1.6, 0.06  # the rms misfit over what pixels explain, and the share far beyond it
VAGUE, VAGUE_NOISE = 0.04, 0.15  # the largest standard uncertainty of the amplitude scale
FOREIGN = 2.2  # the same misfit, of a sync marker that is another run's
CLOSE_NOISE_PX_UV, CLOSE_EDGE_PX = 3.0, 50.0  # at which the noise or an edge shows the low-pass
MOST_FITTED = 8  # traces
NOT_TRACED = Text(
    "no separate traces are found on it. Capture the viewer's window whole, with traces that do "
    "not overlap."
)
NOT_PLACED = Text(
    "it does not match the export. It may show another recording or montage, or traces that "
    "overlap. Capture the seconds that are asked for, against the common reference."
)
NOT_PROVEN = Text(
    "nothing on it shows which seconds and channels these are. Capture them at a higher "
    "sensitivity, or with a sync marker and all channels on the page."
)
NO_STEP = Text("it shows none of the steps that need a picture.")
OVERLAP = Text(
    "its traces overlap. Capture it again with fewer channels to a page, or with smaller traces."
)
TOO_SMALL = Text(
    "its traces are too small to measure. Capture it again at a higher sensitivity, with fewer "
    "channels to a page."
)
TOO_LITTLE = Text(
    "it shows too little to tell the amplitude scale from the filters. Capture it again with a "
    "sync marker on the page."
)
UNLIKE = Text(
    "a trace on it differs from the export by more than a filter explains. Switch off the mains "
    "notch and any smoothing, and capture it again, or type the readings on the worksheet."
)


@dataclass(frozen=True, eq=False)
class Part:
    """What a picture shows of one step on one channel."""

    picture: str
    channel: str
    step: Step
    display: Display
    px_per_uv: float  # of the whole picture
    px_per_s: float
    tenths: frozenset[int]  # the tenths of a second of the step that it shows
    problem: Text | None
    sizes: Reals  # of the step's `_shapes`, that the trace has beyond the fitted filters

    @property
    def seconds(self) -> float:
        return len(self.tenths) / 10

    @property
    def fits(self) -> bool:
        """Whether the fitted filters explain the trace, though it may be too coarse for a value."""
        return self.problem not in (OVERLAP, UNLIKE)

    def samples(self, raw: Reals, sought: Sought, rate_hz: float) -> Reals:
        """The step in µV, as the picture shows it. `raw` is the channel's whole stretch."""
        lead = round(_lead_s(self.display.values) * rate_hz)
        first = max(sought.start - lead, 0)
        piece = before_overload(raw[None, first : sought.stop + lead], sought.stop - first)[0]
        if not (self.step.stimulus or self.step.switch):  # The next sync marker is not its noise.
            first = sought.start - lead
            piece = np.pad(raw[sought.start : sought.stop], lead, "reflect")
        shown = filtered(piece[None], self.display.values, rate_hz)
        shown *= math.exp(self.display.values[GAIN]) / self.px_per_uv
        within = slice(sought.start - first, sought.stop - first)
        shown += np.tensordot(self.sizes, _shapes(shown, self.step, within, rate_hz), 1)
        # A filter that looks ahead shows the next step before this one ends.
        ahead = self.display.values[HIGH_PHASE] < 0.5 and lines_hz(self.step)
        early = (within.stop - within.start) // 6 if ahead else 0
        return np.asarray(shown[0, within.start + early // 2 : within.stop - early])


@dataclass(frozen=True)
class Seen:
    picture: str
    problem: Text | None = None  # of the whole picture
    px_per_uv: float | None = None  # where it is well known
    parts: dict[tuple[str, str], Part] = field(default_factory=dict)  # by step key and channel
    unproven: tuple[str, ...] = ()  # the keys of the steps that it seems to show
    close: Display | None = None  # of a picture that would show any low-pass


def read_capture(path: Path, index: int, name: str, stretches: Sequence[Stretch], eut: Eut) -> Seen:
    try:
        dpi = max(96 * math.sqrt(page_pixels(path)[index] / SCREEN_PX), 72)
        screen = Screen(read_page(path, index, ScaleHints(dpi, screen=True)))
    except Unreadable:
        return Seen(name, NOT_TRACED)
    if not (placed := place(screen, stretches)):
        return Seen(name, OVERLAP if screen.touching.mean() > TOUCHING else NOT_PLACED)
    seen = _read_at(placed, name, eut)
    if seen.problem not in (NOT_PROVEN, NOT_PLACED):
        return seen
    # The search knew neither the viewer's filters nor its pen, so it may have missed the noise.
    better = by_noise(placed)
    if not (better or placed.quiet) and (some := placed.guess()):
        page = _Page(screen, placed, some, eut)
        # All channels share the low-pass, so traces without names can show it.
        better, seen = page.by_fit(placed), replace(seen, close=page.close)
    again = _read_at(better, name, eut) if better else seen
    return seen if again.problem else again


def _read_at(placed: Placed, name: str, eut: Eut) -> Seen:
    screen = placed.screen
    crowded = screen.touching.mean() > TOUCHING
    keys = tuple(each.numbered.key for each in placed.steps)
    unproven = Seen(name, OVERLAP) if crowded else Seen(name, NOT_PROVEN, unproven=keys)
    if not (channels := placed.channels()):
        return unproven
    page = _Page(screen, placed, channels, eut)
    if not placed.quiet and max(page.markers, default=0) > FOREIGN:
        return Seen(name, OVERLAP if crowded else NOT_PLACED)
    if not (placed.steps or page.close):
        return Seen(name, NO_STEP if placed.proven or page.fits else NOT_PLACED)
    if not (placed.proven or (page.fits and page.markers)):
        return unproven if crowded or page.fits else Seen(name, NOT_PLACED)
    if page.misfit > FOREIGN:
        return Seen(
            name, OVERLAP if crowded else UNLIKE if placed.order[0] > 2 * SURE else NOT_PLACED
        )
    parts = {key: part for each in placed.steps for key, part in page.parts(name, each)}
    known = page.fits and not placed.quiet and page.display.gain_error < VAGUE / 2
    return Seen(name, None, page.px_per_uv if known else None, parts, close=page.close)


def _is_close(placed: Placed, px_per_uv: float) -> bool:
    if placed.quiet:
        return px_per_uv >= CLOSE_NOISE_PX_UV
    waves = (e.numbered.step.stimulus for e in placed.stretch.squares if placed.seconds_of(e) > 1)
    return any(each and each.amplitude_uv * px_per_uv >= CLOSE_EDGE_PX for each in waves)


def _lead_s(values: Reals) -> float:
    return float(np.clip(6 / (2 * math.pi * math.exp(values[HIGH])), *LEAD_S))


class _Page:
    """A picture at its place, with the viewer's filters and scales fitted to it."""

    def __init__(self, screen: Screen, placed: Placed, channels: dict[int, int], eut: Eut) -> None:
        self._screen, self._stretch, self._traces = screen, placed.stretch, [*channels]
        stretch, half = placed.stretch, placed.pace * screen.columns / 2
        self.names = [stretch.names[each] for each in channels.values()]
        prior = nominal(eut, max(stretch.steps, key=placed.seconds_of).numbered.step.settings)
        lead = _lead_s(prior) * stretch.rate_hz
        self._first = max(round(placed.middle - half - lead), 0)
        raw = stretch.raw[:, self._first : round(placed.middle + half + lead)]
        self._raw = before_overload(raw, round(placed.middle + half) - self._first)
        self._rows = [*channels.values()]
        raw = self._raw[self._rows]
        prior[[SHIFT, PACE]] = placed.middle - self._first, math.log(placed.pace)
        if screen.whole_pixels:  # To round the places of sparse samples blurs a wave.
            prior[BLUR] += max(placed.pace, 1) ** -1.5 / 12
        edges = screen.edges[:, self._traces]
        whole = Comparison(edges, *spectra_of(raw), stretch.rate_hz, placed.quiet, screen.pen_px)
        places = whole.places(prior)
        curves = whole.curves(prior)[:, np.rint(places).astype(int).clip(0, whole.count - 1)]
        # Where the viewer's traces must have run into one another, the ink tells nothing.
        usable = (places >= 0) & (places < raw.shape[1]) & (screen.touching.mean(axis=0) < 0.3)
        usable &= screen.calm > 0 if placed.quiet else True
        seen, curves = screen.centres[self._traces] * usable, curves * usable
        curves -= curves.sum(axis=1, keepdims=True) / max(usable.sum(), 1) * usable
        gains = (seen * curves).sum(axis=1) / ((curves**2).sum(axis=1) + 1e-12)
        # Beside a noisy channel the others may be drawn flat, and then they tell no scale.
        tall = curves.std(axis=1) >= 0.1 * curves.std(axis=1).max() * placed.quiet
        gain = float(np.median(gains[tall])) or 1e-6
        prior[GAIN] = math.log(abs(gain))
        self._sign = math.copysign(1, gain)
        edges = np.where(usable, edges if gain > 0 else -edges[::-1], np.nan)  # negative may be up
        whole = replace(whole, edges=edges)
        typical = np.argsort(np.abs(gains - gain))[: max(min(len(gains) * 3 // 4, MOST_FITTED), 1)]
        self.display = whole.of(typical.tolist()).best_fit(prior)
        if placed.pace < 1:  # Only then does it show how the viewer joins the samples.
            stairs = replace(self.display.comparison, riser=placed.pace).best_fit(prior)
            self.display = stairs if stairs.cost < 0.9 * self.display.cost else self.display
        self._whole = whole = replace(whole, riser=self.display.comparison.riser)
        values = self.display.values
        self.px_per_uv = math.exp(values[GAIN])
        self._curves = whole.curves(values)
        self._drawn = whole.drawn(values, self._curves)
        misfits = _misfits(self._drawn, usable)[0]
        self.misfit = float(np.median(misfits))
        self.fits = self.misfit < MISFIT
        close = (
            self.fits and screen.touching.mean() <= TOUCHING and _is_close(placed, self.px_per_uv)
        )
        self.close = self.display if close else None
        # A trace that the common filters do not explain may have filters of its own.
        usual = MISFIT if placed.quiet else 1.3 * np.median(misfits) + 0.1
        odd = np.flatnonzero(misfits > usual) if self.fits else ()
        self._unlike = np.abs(gains / gain - 1) > (0.7 if placed.quiet else 0.5)
        self._own = {int(e): whole.of([int(e)]).own_fit(values) for e in odd}

    def by_fit(self, placed: Placed) -> Placed:
        """The fit knows the viewer's filters and pen, so it finds noise far under a pixel."""
        values, agreement = self.display.values, np.zeros(placed.agreement.shape)
        found = self._whole.agreement(values, spectra_of(self._raw)[0], self._rows)
        agreement[self._traces] = self._sign * found
        return replace(placed, agreement=agreement)

    @property
    def markers(self) -> list[float]:
        """The misfit of each sync marker whose better part is on it."""
        places, found = self._first + self._whole.places(self.display.values), []
        for start, stop in self._stretch.markers:
            within = (places >= start) & (places < stop)
            whole = within.any() and np.ptp(places[within]) > 0.5 * (stop - start)
            if whole and np.isfinite(self._drawn.errors[:, :, within]).mean() > 0.9:
                found.append(float(np.median(_misfits(self._drawn, within)[0])))
        return found

    def parts(self, picture: str, sought: Sought) -> Iterator[tuple[tuple[str, str], Part]]:
        step, rate_hz, values = sought.numbered.step, self._whole.rate_hz, self.display.values
        within = slice(max(sought.start - self._first, 0), sought.stop - self._first)
        places = self._whole.places(values)
        columns = np.flatnonzero((places >= within.start) & (places < within.stop))
        tenths = ((places + self._first - sought.start) * 10 / rate_hz).astype(int)
        px_per_s, edges = rate_hz / math.exp(values[PACE]), np.full_like(self._whole.edges, np.nan)
        edges[:, :, columns] = self._whole.edges[:, :, columns]
        alone = replace(self._whole, edges=edges)
        common = [each for each in range(len(self.names)) if each not in self._own]
        touching = ndimage.maximum_filter1d(self._screen.touching[self._traces], 3)[:, columns]
        for rows, fitted in ((common, self.display), *(([e], d) for e, d in self._own.items())):
            if not rows:
                continue
            some = alone.of(rows)
            shapes = _shapes(some.curves(fitted.values), step, within, rate_hz)
            sizes, drawn = some.corrections(fitted.values, shapes)
            misfits, strays = _misfits(drawn, columns)
            unlike = (misfits > MISFIT) | (strays > STRAY)
            for at, row in enumerate(rows):
                problem = self._too_coarse(step, px_per_s)
                if touching[row].mean() > TOUCHING:
                    problem = OVERLAP
                elif problem in (None, TOO_LITTLE) and (
                    unlike[at] or unlike.mean() > 0.5 or self._unlike[row]
                ):
                    problem = OVERLAP if touching.mean() > TOUCHING else UNLIKE
                inked = np.isfinite(edges[:, row, columns]).all(axis=0) | bool(problem)
                shown = frozenset(tenths[columns[inked]].tolist())
                name, scales = self.names[row], (self.px_per_uv, px_per_s)
                part = Part(picture, name, step, fitted, *scales, shown, problem, sizes[at])
                yield (sought.numbered.key, name), part

    def _too_coarse(self, step: Step, px_per_s: float) -> Text | None:
        # A broad pen rounds off the small features of a wave that is made of several sines.
        cycle_px = CYCLE_PX * (self._screen.pen_px if len(lines_hz(step)) > 1 else 1)
        if px_per_s < cycle_px * fastest_hz(step):
            return Text(
                "its sweep is too slow for the detail at {frequency}. Capture it again at a faster "
                "sweep, with at most {seconds} to a page.",
                frequency=figure(fastest_hz(step), "Hz", 2),
                seconds=figure(
                    max(self._screen.columns // (1.7 * cycle_px * fastest_hz(step)), 1), "s"
                ),
            )
        least = WAVE_PX / step.stimulus.amplitude_uv if step.stimulus else NOISE_PX_UV
        least *= 3 if len(lines_hz(step)) > 1 else 1  # for its smaller features
        if self.px_per_uv < least:
            return TOO_SMALL
        return (
            TOO_LITTLE
            if self.display.gain_error > (VAGUE if step.stimulus else VAGUE_NOISE)
            else None
        )


def _misfits(drawn: Drawn, columns: np.ndarray) -> tuple[Reals, Reals]:
    """For each trace, its rms misfit in standard deviations, and the share of it that strays."""
    ratios = np.abs(drawn.misfit / drawn.errors)[:, :, columns]
    count = np.isfinite(drawn.errors[:, :, columns]).sum(axis=(0, 2)).clip(1)
    return np.sqrt((ratios.clip(0, 4) ** 2).sum(axis=(0, 2)) / count), (ratios > 4).sum(
        (0, 2)
    ) / count


def _shapes(curves: Reals, step: Step, within: slice, rate_hz: float) -> Reals:
    """The ways in which a trace may differ from its curve: in the size and phase of each sine that
    the stimulus is made of, or else in its whole size.
    """
    if not (lines := lines_hz(step)):
        return curves[None] * bool(step.stimulus)  # A few pixels of noise do not tell its size.
    turns = 2 * np.pi * np.outer(lines, np.arange(curves.shape[1]) / rate_hz)
    waves = np.vstack((np.cos(turns), np.sin(turns), np.ones(curves.shape[1])))
    sizes = np.linalg.lstsq(waves[:, within].T, curves[:, within].T, rcond=None)[0]
    phasors = sizes[: len(lines)] - 1j * sizes[len(lines) : -1]
    sines = phasors[:, :, None] * np.exp(1j * turns)[:, None]
    return np.concatenate((sines.real, sines.imag))
