"""Finds the seconds of the export that a picture shows, its time scale, and its traces' channels.

The outline of the traces gives the likely places. Every channel has the same stimulus, and a wave
repeats, so the noise decides: it is each channel's own, and never comes twice.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from eegbench.planning.captures import channels_a_page, pages_of
from eegbench.readouts.pictures.captures.stretches import Sought, Stretch, common_wave
from eegbench.readouts.pictures.captures.viewer import Reals
from eegbench.readouts.pictures.tracing.model import Page, filled

MOST_COLUMNS = 2600
PAGE_S = (0.9, 45.0)  # the shortest and the longest page
BINS = 192  # into which a page is cut at most, for the first search
SCALE_STEP = 1.006
SURE, LIKELY = 5.5, 2.0  # in standard deviations, by which noise must agree
FLAT_PX = 0.7  # the rms of a trace that shows no noise
PLAIN = 0.85  # a correlation that noise cannot reach by chance
ALIKE = 0.5  # the least correlation of a picture with its place


class Screen:
    """The traces of a picture, in pixels upwards from their baselines."""

    def __init__(self, page: Page) -> None:
        lines = [each for each in page.lines if each.seen > 0.2] or page.lines
        edges = -np.array([[e.top for e in lines], [e.bottom for e in lines]]) / lines[0].column_mm
        inked = np.flatnonzero(np.isfinite(edges).any(axis=0).mean(axis=0) >= 0.5)
        edges = edges[:, :, inked[0] : inked[-1] + 1] if inked.size > 64 else edges
        if (every := math.ceil(edges.shape[2] / MOST_COLUMNS)) > 1:
            blocks = edges[:, :, : edges.shape[2] // every * every].reshape(
                2, len(lines), -1, every
            )
            edges = np.array([blocks[0].max(axis=2), blocks[1].min(axis=2)]) / every
        centres = np.nan_to_num([filled(each) for each in edges.mean(axis=0)])
        levels = np.median(centres, axis=1, keepdims=True)
        self.edges, self.centres = edges - levels[None], centres - levels
        self.heights = np.nan_to_num([filled(each) for each in edges[0] - edges[1]])
        self.touching = np.isnan(edges[0]) != np.isnan(edges[1])
        self.seen = np.isfinite(edges).all(axis=0)
        gaps = -np.diff(centres.mean(axis=1))
        self.pitch = float(np.median(gaps)) if gaps.size else math.inf
        # A flat trace may have been taken for a rule, and leaves its row empty.
        self.rows = np.r_[0, np.cumsum(np.rint(gaps / max(self.pitch, 1)))].astype(int)
        self.columns = edges.shape[2]
        widths = [(each.width_mm or 0) / each.column_mm / every for each in lines]
        self.pen_px = float(np.clip(np.median(widths), 1, 3))
        self.whole_pixels = bool(np.mean(np.abs(self.heights - np.rint(self.heights)) < 0.02) > 0.9)
        sizes = np.median(np.abs(self.centres), axis=1)
        self.moving = np.asarray(sizes >= 0.2 * np.median(sizes))  # unlike a frame or a scroll bar

    @cached_property
    def common(self) -> Reals | None:
        """The wave that most traces show, upright or mirrored. None for a page of noise."""
        calm = self.centres * self.calm
        if np.median(calm.std(axis=1)) < FLAT_PX:  # as between the spikes of a short time constant
            calm = self.centres
        share = np.abs(np.nan_to_num(np.corrcoef(calm + 1e-9 * np.arange(self.columns))))
        return common_wave(self.centres) if np.median(share) > 0.75 else None

    @cached_property
    def waving(self) -> list[bool]:
        """Which traces show that wave. A scroll bar or a dead channel does not."""
        if self.common is None:
            return [False] * len(self.rows)
        rows = np.vstack((self.common, self.centres)) + 1e-9 * np.arange(self.columns)
        shifted = self.moving & (np.median(np.abs(self.centres), axis=1) > 1)  # by a faulty filter
        return [*(np.abs(np.asarray(np.corrcoef(rows))[0, 1:]) > 0.75) | shifted]

    @cached_property
    def calm(self) -> Reals:
        """1 in the columns where no far larger signal runs through the page."""
        size = ndimage.maximum_filter1d(np.median(np.abs(self.centres) + self.heights, axis=0), 31)
        clear = ndimage.uniform_filter1d(self.touching.mean(axis=0), 31) < 0.1
        return np.asarray((size < 4 * np.percentile(size, 40)) & clear, float)


@dataclass(frozen=True, eq=False)
class Placed:
    stretch: Stretch
    middle: float  # of the picture, in the stretch's samples
    pace: float  # samples in a column
    likeness: float
    agreement: Reals  # of the noise: traces × channels, in standard deviations
    screen: Screen
    quiet: bool  # It was found by its noise alone.

    def seconds_of(self, step: Sought) -> float:
        """How much of it lies on the picture."""
        half = self.pace * self.screen.columns / 2
        samples = min(step.stop, self.middle + half) - max(step.start, self.middle - half)
        return samples / self.stretch.rate_hz

    @property
    def steps(self) -> list[Sought]:
        return [each for each in self.stretch.steps if self.seconds_of(each) > 0.3]

    def _in_order(self, first: int) -> dict[int, int]:
        count = self.agreement.shape[1]
        return {i: first + e for i, e in enumerate([*self.screen.rows]) if 0 <= first + e < count}

    def _total(self, first: int) -> float:
        sizes = np.array([self.agreement[each] for each in self._in_order(first).items()])
        return float(sizes.clip(-12, 12).sum()) / math.sqrt(min(self.agreement.shape))

    @cached_property
    def order(self) -> tuple[float, int, int]:
        """How well channels that follow one another agree, the first one, and 1 if up is up."""
        firsts = range(-self.screen.rows[-1], self.agreement.shape[1])
        totals = {each: self._total(each) for each in firsts}
        first = max(totals, key=lambda each: abs(totals[each]))
        return abs(totals[first]), first, 1 if totals[first] >= 0 else -1

    @property
    def proven(self) -> bool:
        if self.order[0] >= SURE or (self.quiet and np.abs(self.agreement).max() > 4 * SURE):
            return True  # Beside one noisy channel, the others may be drawn flat.
        return len(self._singly(1)) + len(self._singly(-1)) > 1

    def guess(self) -> dict[int, int]:
        """Any channels for the traces that show the wave, which is the same on all of them."""
        waving = [*np.flatnonzero(self.screen.waving)]
        named = self._in_order(-self.screen.rows[waving[0]]) if waving else {}
        return {trace: channel for trace, channel in named.items() if trace in waving}

    def channels(self) -> dict[int, int]:
        """Of each trace that can be named."""
        strength, first, sign = self.order
        sure = self._singly(sign) if strength >= SURE else max(map(self._singly, (1, -1)), key=len)
        if strength < SURE:  # Then only a page that was asked for can be told, by its size.
            every, most = range(self.agreement.shape[1]), channels_a_page(quiet=self.quiet)
            pages = (every, *pages_of(every, most), *pages_of(every, most // 2))
            # A flat line at the top or the bottom may be a frame, a scroll bar or a dead channel.
            rows, waving = self.screen.rows, self.screen.waving
            tops, bottoms = {0, int(not waving[0])}, {rows[-1], rows[-1] - (not waving[-1])}
            firsts = {
                each[0] - top
                for each, top, bottom in product(pages, tops, bottoms)
                if len(each) == bottom + 1 - top
            }
            ranked = sorted(((abs(self._total(each)), each) for each in firsts), reverse=True)
            if not ranked or (len(ranked) > 1 and ranked[0][0] < ranked[1][0] + LIKELY):
                return sure
            first = ranked[0][1]
        named = self._in_order(first)
        if any(named.get(trace) != channel for trace, channel in sure.items()):
            return sure
        # An axis or a scroll bar may lie where the next trace would.
        sizes = {trace: sign * self.agreement[trace, channel] for trace, channel in named.items()}
        usual = float(np.median([*sizes.values()]))
        waving, faint = self.screen.waving, usual < SURE + 1 and self.quiet
        return {
            t: c
            for t, c in named.items()
            if faint or waving[t] or sizes[t] > max(usual / 4, LIKELY)
        }

    def _singly(self, sign: int) -> dict[int, int]:
        """The traces whose noise is that of one channel, and of no other."""
        # Nearly all pairs are wrong ones, so they show how far chance goes on this page.
        chance = 1.5 * np.median(np.abs(self.agreement)) if self.agreement.size > 16 else 1
        sizes, found = sign * self.agreement / max(chance, 1), {}
        for trace, row in enumerate(sizes):
            best = int(np.argmax(row))
            rivals = np.r_[np.delete(row, best), np.delete(sizes[:, best], trace), 0]
            if row[best] > max(SURE, rivals.max() + 2.5):
                found[trace] = best
        return found


def place(screen: Screen, stretches: Sequence[Stretch]) -> Placed | None:
    """The best place, which the fit must still confirm."""
    found: list[tuple[float, float, Reals, Stretch]] = []
    mean = np.compress(screen.moving, screen.centres, axis=0).mean(axis=0) * screen.calm
    mean = (mean - ndimage.uniform_filter1d(mean, screen.columns // 12 + 1)) * screen.calm
    height = np.median(screen.heights, axis=0)
    probes: list[tuple[Reals, Reals | None, Stretch, Reals]]
    probes = [(mean, None, each, noise) for each in stretches for noise in each.noises]
    if screen.common is not None:
        probes = [(screen.common, height, s, wave) for s in stretches for wave in s.waves] + probes
    best = None
    for quiet in (False, True):
        found.clear()
        for probe, tall, stretch, wave in (each for each in probes if (each[1] is None) == quiet):
            within, rate_hz = stretch.searched(quiet=quiet), stretch.rate_hz
            for middle, pace in _roughly(probe, tall, wave[within], rate_hz):
                found.append(
                    (*_closely(probe, wave, within.start + middle, pace, rate_hz), stretch)
                )
        found.sort(key=lambda each: -each[0])
        for likeness, pace, middles, stretch in found:
            if likeness < max(found[0][0] - 0.15, ALIKE / (1 + 2 * quiet)):
                break
            for middle in middles:
                agreement = _agreement(screen, stretch, middle, pace, quiet)
                placed = Placed(stretch, middle, pace, likeness, agreement, screen, quiet)
                if placed.proven and placed.order[0] > 2 * SURE:
                    return placed
                if best is None or (placed.proven and placed.order[0] > best.order[0]):
                    best = placed
        if best and (best.proven or best.likeness > PLAIN):
            break
    return best


def _roughly(
    probe: Reals, tall: Reals | None, wave: Reals, rate_hz: float
) -> Iterator[tuple[float, float]]:
    """Some places and paces, by the mean and the spread of the signal in each of a few bins."""
    columns, (shortest, longest) = probe.size, (rate_hz * each for each in PAGE_S)
    lengths = shortest * SCALE_STEP ** np.arange(math.log(longest / shortest, SCALE_STEP))
    lengths = lengths[lengths < 1.3 * wave.size]
    if not lengths.size:
        return
    widths = 2 ** np.ceil(np.log2(lengths / BINS)).clip(0).astype(int)
    squares = probe**2 + (0 if tall is None else (tall - tall.min()) ** 2 / 12)
    sums = np.cumsum(np.pad([probe, squares], ((0, 0), (1, 0))), axis=1)
    scores, middles = [], []
    for width in np.unique(widths):
        own = lengths[widths == width]
        counts, borders = (
            (own // width).astype(int),
            np.outer(columns * width / own, range(BINS + 1)),
        )
        mean, power = (
            np.diff(np.interp(borders, range(columns + 1), each)) / borders[:, 1:2] for each in sums
        )
        used = np.arange(BINS) < counts[:, None]
        blocks = np.pad(wave[: wave.size // width * width].reshape(-1, width), ((32, BINS), (0, 0)))
        features = [(mean, blocks.mean(axis=1))]
        if tall is not None:
            features.append((np.sqrt((power - mean**2).clip(0)), blocks.std(axis=1)))
        total = energy = size = np.zeros((1, 1), np.float32)
        for index, (seen, known) in enumerate(features):
            seen = (seen - (seen * used).sum(axis=1, keepdims=True) / counts[:, None]) * used
            product = seen.astype(np.float32) @ sliding_window_view(known, BINS).T.astype(
                np.float32
            )
            total = total + (product if index else np.abs(product))
            size = size + (seen**2).sum(axis=1, keepdims=True).astype(np.float32)
            energy = energy + _energies(known, counts, product.shape[1])
        total = total / np.sqrt(size * (energy + 0.05 * energy.mean() * (tall is None)) + 1e-9)
        scores += [*total.max(axis=1)]
        middles += [*((total.argmax(axis=1) - 32) * width + own / 2)]
    ranked = np.array(scores)
    peaks = np.flatnonzero(ranked == ndimage.maximum_filter1d(ranked, 5))
    for at in sorted(peaks, key=lambda each: -ranked[each])[:6]:
        if ranked[at] > ranked.max() - 0.2:
            yield middles[at], lengths[at] / columns


def _energies(wave: Reals, counts: Sequence[int] | np.ndarray, places: int) -> np.ndarray:
    """About their means, of the pieces of each length that begin at each of the first places."""
    sums, squares = (np.r_[0, np.cumsum(each)] for each in (wave, wave**2))
    found = np.empty((len(counts), places), np.float32)
    for row, n in zip(found, counts, strict=True):
        row[:] = squares[n : n + places] - squares[:places]
        row -= (sums[n : n + places] - sums[:places]) ** 2 / n
    return found.clip(0)


def _closely(
    probe: Reals, wave: Reals, middle: float, pace: float, rate_hz: float
) -> tuple[float, float, Reals]:
    """The best correlation nearby, its pace, and every place that is about as good."""
    half = round(0.52 * pace * probe.size + 10 * rate_hz)
    first = round(middle) - half
    near = np.pad(wave, half)[max(first + half, 0) :][: 2 * half]
    count = fft.next_fast_len(near.size, real=True)
    spectrum, columns = fft.rfft(near, count), np.arange(probe.size) - (probe.size - 1) / 2

    def correlations(pace: float) -> tuple[Reals, int]:
        reach = min(int(pace * columns[-1]), near.size // 2 - 2)
        seen = np.interp(np.arange(-reach, reach + 1) / pace, columns, probe)
        seen -= seen.mean()
        places = near.size - seen.size + 1
        product = fft.irfft(spectrum * fft.rfft(seen, count).conj(), count)[:places]
        energy = _energies(near, [seen.size], places)[0]
        return np.abs(product) / np.sqrt(
            (seen @ seen) * (energy + 1e-4 * energy.max()) + 1e-12
        ), reach

    for step, each_way in ((0.002, 10), (0.0005, 2)):
        paces = pace * (1 + step * np.arange(-each_way, each_way + 1))
        pace = float(max(paces, key=lambda each: correlations(each)[0].max()))
    likeness, reach = correlations(pace)
    peaks = likeness == ndimage.maximum_filter1d(likeness, max(round(0.02 * rate_hz), 3))
    places = np.flatnonzero(peaks & (likeness > likeness.max() - 0.02))
    return (
        float(likeness.max()),
        pace,
        1.0 * first + reach + places[np.argsort(-likeness[places])][:48],
    )


def _noises(
    screen: Screen, stretch: Stretch, middle: float, pace: float, quiet: bool, beyond: int = 0
) -> tuple[Reals, Reals, Reals]:
    """What each trace has beyond the others, the same of each channel, and the channels whole.

    The channels reach `beyond` the picture by so many columns on each side.
    """
    columns = np.arange(-beyond, screen.columns + beyond) - (screen.columns - 1) / 2
    places, count = middle + pace * columns, stretch.shown.shape[1]
    shown = stretch.shown[:, np.rint(places).astype(int).clip(0, count - 1)]
    height = np.median(screen.heights, axis=0)
    weights = 1 / (1 + (height - np.percentile(height, 5)).clip(0) / 2)
    inside = (places >= 0) & (places < count)
    weights *= (screen.calm if quiet else 1) * inside[beyond : inside.size - beyond]
    seen = _own(screen.centres, weights, shared=not quiet) * screen.seen
    return seen, _own(shown, 1.0 * inside if beyond else weights, shared=not quiet), shown


def by_noise(placed: Placed) -> Placed | None:
    """The place nearby where the noise agrees best, if it leaves no doubt.

    A high-pass of another order or phase moves a slow wave, but leaves the noise where it is.
    """
    screen, stretch, pace, quiet = placed.screen, placed.stretch, placed.pace, placed.quiet
    beyond = screen.columns // 4
    seen, known, _ = _noises(screen, stretch, placed.middle, pace, quiet, beyond)
    count = fft.next_fast_len(known.shape[1], real=True)
    traces, channels = fft.rfft(seen, count).conj(), fft.rfft(known, count)
    totals = np.zeros((len(known) + screen.rows[-1], traces.shape[1]), complex)
    for trace, row in zip(traces, screen.rows[-1] - screen.rows, strict=True):
        totals[row : row + len(known)] += trace * channels  # a total for each first channel
    best = np.abs(fft.irfft(totals, count)[:, : 2 * beyond + 1]).max(axis=0).argmax()
    middle = placed.middle + pace * float(best - beyond)
    moved = replace(
        placed, middle=middle, agreement=_agreement(screen, stretch, middle, pace, quiet)
    )
    return moved if moved.order[0] > 1.5 * SURE else None


def _agreement(screen: Screen, stretch: Stretch, middle: float, pace: float, quiet: bool) -> Reals:
    """Of what each trace has beyond the others with what each channel has."""
    seen, known, shown = _noises(screen, stretch, middle, pace, quiet)
    shifts = screen.columns * np.array([0.13, 0.29, 0.41, 0.59, 0.71, 0.87])
    chance = np.array([seen @ np.roll(known, int(each), axis=1).T for each in shifts])
    spread = max(float(np.sqrt(np.mean(chance**2))), screen.columns**-0.5)
    sizes = seen @ known.T / spread
    # What agrees with every channel names none, nor does what agrees with every mirrored one.
    for rows, across in ((shown, sizes.T), (screen.centres, sizes)):
        upright = (rows @ common_wave(rows) > 0) | quiet
        for alike in (upright, ~upright):
            if alike.sum() > 3:
                across[alike] -= np.median(across[alike], axis=0)
    return np.asarray(sizes)


def _own(rows: Reals, weights: Reals, *, shared: bool) -> Reals:
    """Each row without its slow part, and without what is `shared` with the others. Of size 1."""
    if shared and len(rows) > 1:
        common = common_wave(rows)
        shapes = [common, np.gradient(common), np.ones(common.size)]
        shapes += [np.median(rows, axis=0)] if len(rows) > 4 else []
        basis = np.transpose(shapes * weights)
        rows = rows - np.linalg.lstsq(basis, (rows * weights).T, rcond=1e-6)[0].T @ shapes
    limit = 4 * np.median(np.abs(rows[:, weights >= np.median(weights)]), axis=1, keepdims=True)
    rows = rows.clip(-limit, limit) * weights
    rows = (rows - ndimage.uniform_filter1d(rows, 101, axis=1)) * weights
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12))
