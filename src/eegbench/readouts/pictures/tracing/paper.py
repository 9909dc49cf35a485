"""What was on the paper before the pens: its colour and its grid, and how crookedly it lay."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageChops
from scipy import fft, ndimage

from eegbench.readouts.pictures.tracing.model import Lengths, Skew
from eegbench.readouts.pictures.tracing.scale import Pitches, grid_pitch, has_fifths

CUTS = 160  # across the page in each direction
COARSE = 4  # pixels to one, in looking for the chart on the page
MARKED = 12  # of 255, by which a coarse pixel of the chart differs from blank paper
FAINTEST = 25  # of 255: the palest ink that is taken for a trace
LID = 70  # of 255: darker than any paper
THROUGHOUT = 5  # percentile of darkness along a line that runs the whole way, as no trace does

MOST_SLOPE = 0.09  # five degrees
OFF_SQUARE = 0.01  # by which a feed may put the two directions out of square
BANDS = 32
FINER = 8  # shifts to each pixel
LINED_UP, RULED = 1.5, 4.0  # of clarity: chance gives less, and straight lines up to 15
LEAST_GAIN = 1.04  # of sharpness, below which the picture is taken as it lies


@dataclass(frozen=True, eq=False)
class Paper:
    image: Image.Image
    skew: Skew

    @cached_property
    def colour(self) -> Lengths:
        """The commonest colour among the lighter half, or the darker where a screen is dark."""
        pixels = self._cuts[0].reshape(-1, 3)[::7]
        light = pixels.sum(axis=1)
        dark_screen = np.percentile(light, 60) < 300
        chosen = light <= np.median(light) if dark_screen else light >= np.percentile(light, 60)
        return np.asarray(np.median(pixels[chosen], axis=0))

    @cached_property
    def pitches(self) -> Pitches:
        """Dotted or wavy lines show only where traces do too, so both directions must agree."""
        ordered = self._ordered
        found: list[tuple[float, float]] = []
        throughout: Pitches = (None, None)
        for low, high in ((1, 2 * THROUGHOUT), (20, 60), (0, 90)):
            parts = (each[CUTS * low // 100 : CUTS * high // 100] for each in ordered)
            along, across = (grid_pitch(part.mean(axis=0, dtype=float)) for part in parts)
            if along and across and abs(along / across - 1) < 0.05:
                found.append((along, across))
            elif low == 1:
                throughout = along, across
        # Faint dots show only once the bold lines say where. A wave could mimic them lengthwise.
        if found and has_fifths(ordered[1].mean(axis=0, dtype=float), found[0][1]):
            found.append((found[0][0] / 5, found[0][1] / 5))
        # The finest lines divide the bold ones evenly, as a wave's period need not.
        found = [e for e in found if abs((found[0][0] / e[0] + 0.5) % 1 - 0.5) < 0.1]
        return min(found, key=lambda pair: round(pair[0] / found[0][0], 1), default=throughout)

    @cached_property
    def has_even_grid(self) -> bool:
        """Whether its lines are straight and evenly spaced all over, as only a scan's are."""
        along, across = self.pitches
        if not along or not across or abs(along / across - 1) > 0.02:
            return False
        for shades, pitch in zip(self._shades, (along, across), strict=True):
            size = shades.shape[1] // 8
            bands = np.sort(shades[:, : 8 * size].reshape(4, CUTS // 4, -1), axis=1)[:, CUTS // 24]
            waves = (bands - bands.mean()) * np.exp(2j * np.pi * np.arange(8 * size) / pitch)
            blocks = waves.reshape(4, 8, size) @ np.hanning(size)
            if abs(blocks.mean()) < max(0.85 * np.abs(blocks).mean(), 0.25 * size):
                return False
        return True

    @cached_property
    def is_drawn(self) -> bool:
        """Whether a program drew it: no scanner or camera gives one exact tint so often."""
        return bool(self._blank(64, 64).mean() > 0.55)

    def _blank(self, width: int, height: int) -> NDArray[np.bool_]:
        """Which of so many samples have the commonest tint."""
        sample = np.asarray(self.image.resize((width, height), Image.Resampling.NEAREST))
        tints = sample @ np.array([65536, 256, 1])
        kinds, counts = np.unique(tints[::3, ::3], return_counts=True)
        return np.asarray(tints == kinds[np.argmax(counts)])

    def _clear_window(self, pixels: NDArray[np.uint8]) -> None:
        """Of a viewer's toolbars and panels: strips of another tint along the picture's edges."""
        width, height = self.image.size
        rows, columns = self._blank(96, height).mean(axis=1), self._blank(width, 96).mean(axis=0)
        for lines, blank in ((pixels, rows), (pixels.T, columns)):
            for way in (1, -1):
                outer = blank[::way][: blank.size * 3 // 10]
                strip = (outer < 0.03) & (outer.cumsum() < 0.15 * np.arange(1, outer.size + 1))
                if strip.any():
                    lines[::way][: np.flatnonzero(strip)[-1] + 2] = 0

    def darkness(self) -> NDArray[np.uint8]:
        """The straightened picture, in the colour in which a coloured grid shows least."""
        levels = np.arange(256)
        bands = [
            band.point(np.maximum(self._sign * (paper - levels), 0).astype(int).tolist())
            for band, paper in zip(self.image.split(), self.colour, strict=True)
        ]
        dark = ImageChops.lighter(ImageChops.lighter(bands[0], bands[1]), bands[2])
        grid = self._grid_colour()
        if grid.max() > 12 and grid.min() < 0.7 * grid.max():
            # A pen of the grid's own hue still shows by being darker than it.
            beyond = dark.point(np.maximum(levels - 1.3 * grid.max(), 0).astype(int).tolist())
            dark = ImageChops.lighter(bands[int(np.argmin(grid))], beyond)
        if self.skew != Skew():
            affine, bilinear = self.skew.to_picture(dark.size), Image.Resampling.BILINEAR
            dark = dark.transform(
                dark.size, Image.Transform.AFFINE, affine, bilinear, fillcolor=255
            )
        pixels = np.array(dark)
        if self.skew == Skew() and self.is_drawn:
            self._clear_window(pixels)
        rules = _upright_rules(pixels)
        for side in (pixels, pixels[::-1]):
            _clear_border(side, rules)
        return pixels

    @property
    def _sign(self) -> int:
        return 1 if self.colour.sum() >= 300 else -1

    def _absorbed(self, cuts: NDArray[np.float32]) -> list[NDArray[np.float32]]:
        """Of red, green and blue."""
        paper = self.colour.astype(np.float32)
        return [np.maximum(self._sign * (paper[band] - cuts[..., band]), 0) for band in range(3)]

    def _grid_colour(self) -> Lengths:
        """What its boldest lines take from the paper's red, green and blue."""
        # On a screen, the steep strokes of coloured traces would pass for time lines.
        if not self.pitches[0] or self._sign < 0 or (self.is_drawn and not self.pitches[1]):
            return np.zeros(3)
        profile = self._ordered[0][CUTS * THROUGHOUT // 100]
        # Each line counts once, or a thick frame would outweigh them.
        pitch = round(self.pitches[0])
        starts = np.arange(profile.size // 20, profile.size * 19 // 20 - pitch, pitch)
        lines = starts + profile[starts[:, None] + np.arange(pitch)].argmax(axis=1)
        boldest = lines[np.argsort(profile[lines])[-max(lines.size // 8, 5) :]]
        absorbed = self._absorbed(self._cuts[0][:, boldest])
        return np.asarray(np.percentile(absorbed, 40, axis=(1, 2)), float)

    @cached_property
    def _ordered(self) -> list[NDArray[np.float32]]:
        """For each direction and place, the darkness of its cuts from the palest on."""
        return [np.sort(each, axis=0) for each in self._shades]

    @cached_property
    def _shades(self) -> list[NDArray[np.float32]]:
        return [reduce(np.maximum, self._absorbed(cuts)) for cuts in self._cuts]

    @cached_property
    def _cuts(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Rows, then columns, of the straightened chart's middle: cuts × places × colours."""
        (width, height), (a, b, c, d, e, f) = self.image.size, self.skew.to_picture(self.image.size)
        grey = np.asarray(self.image.reduce(COARSE).convert("L"), np.int16)
        down, along = middle(np.abs(grey - int(np.median(grey))) > MARKED, 0.15)
        top, left = COARSE * down.start, COARSE * along.start
        tall, wide = (COARSE * (each.stop - each.start) / CUTS for each in (down, along))
        rows = (a, b * tall, c + b * top, d, e * tall, f + e * top)
        columns = (b, a * wide, c + a * left, e, d * wide, f + d * left)
        first, second = (
            np.asarray(
                self.image.transform(
                    (length, CUTS),
                    Image.Transform.AFFINE,
                    affine,
                    Image.Resampling.BILINEAR,
                    fillcolor="white",
                ),
                np.float32,
            )
            for length, affine in ((width, rows), (height, columns))
        )
        return first, second


def middle(marked: NDArray[np.bool_], margin: float) -> tuple[slice, slice]:
    """The rows and columns of the chart, which need not fill the page, less a margin's share."""
    parts = []
    for counts in (marked.sum(axis=1), marked.sum(axis=0)):
        first, last = np.searchsorted(counts.cumsum(), np.multiply((0.02, 0.98), counts.sum()))
        # Traces keep clear of the paper's ends, and a lone one is no guide to its height.
        if last - first > 0.85 * counts.size or last - first < 0.1 * counts.size:
            first, last = 0, counts.size
        inset = round(margin * (last - first))
        parts.append(slice(first + inset, last - inset))
    return parts[0], parts[1]


def _upright_rules(pixels: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """The columns that are dark from top to bottom, but for the lid at either side."""
    dark = (pixels[:: len(pixels) // CUTS + 1] > LID / 2).mean(axis=0) > 0.8
    sides = np.logical_and.accumulate(dark) | np.logical_and.accumulate(dark[::-1])[::-1]
    return np.asarray(dark & ~sides)


def _clear_border(pixels: NDArray[np.uint8], spared: NDArray[np.bool_]) -> None:
    """Of the scanner's lid, and of anything else that hangs from the top."""
    hanging = np.flatnonzero((pixels[:3].max(axis=0) > LID) & ~spared)
    for row in range(len(pixels)):
        if not hanging.size:
            return
        following = pixels[row + 1 : row + 4, hanging].max(axis=0, initial=0) > LID
        pixels[row : row + 4, hanging[~following]] = pixels[row, hanging] = 0
        hanging = hanging[following]


def find_skew(image: Image.Image, *, only_by_rules: bool = False) -> Skew:
    width, height = image.size
    across, down = max(width // BANDS, 1), max(height // BANDS, 1)
    rows = _darkest(image.reduce((across, 1))).T[: width // across]
    columns = _darkest(image.reduce((1, down)))[: height // down]
    level = _Bands(rows, across).sharpest
    upright = _Bands(columns, down).sharpest
    (slope, clarity), (lean, other) = level(0.0, MOST_SLOPE), upright(0.0, MOST_SLOPE)
    if only_by_rules and max(clarity, other) < RULED:
        return Skew()
    # Sloping traces may pass for level lines, so time lines and edges count where they are clearer.
    if other > clarity:
        slope, clarity = level(-lean, OFF_SQUARE)
        return Skew(slope if clarity > RULED else -lean, lean)
    return Skew(slope, upright(-slope, OFF_SQUARE)[0])


def _darkest(image: Image.Image) -> NDArray[np.uint8]:
    """Of each pixel's colours."""
    return np.asarray(reduce(ImageChops.darker, image.split()))


def find_turn(image: Image.Image) -> float:
    """The degrees, from -45 to 45, at which the ink takes up the fewest rows and columns."""
    grey = np.asarray(image.reduce(max(image.size) // 500 + 1).convert("L"))
    edges = ndimage.morphological_gradient(grey, 3)
    points = np.argwhere(edges > max(0.3 * np.percentile(edges, 99.7), MARKED))
    if len(points) < 50:
        return 0.0
    points = np.random.default_rng(0).permutation(points)[:8000] @ (1j, 1)
    angles = np.arange(-45, 135, 0.5)
    places = (points * np.exp(-1j * np.radians(angles))[:, None]).real / 3
    spread = [np.sqrt(np.bincount((e - e.min()).astype(int))).sum() for e in places]
    area = np.reshape(spread, (2, -1)).prod(axis=0)
    return float(angles[np.argmin(area)]) if area.min() < 0.98 * area[angles[:180] == 0][0] else 0.0


class _Bands:
    """The mean profiles of parallel bands, and how alike they are when shifted."""

    def __init__(self, profiles: NDArray[np.uint8], apart_px: int) -> None:
        count, size = profiles.shape
        padded = fft.next_fast_len(size + round(1.2 * MOST_SLOPE * count * apart_px), real=True)
        spectra = fft.rfft(np.diff(profiles.astype(np.float32)), padded)[:, : padded * 5 // 16]
        pairs = [
            (spectra[gap:] * spectra[: count - gap].conj()).sum(axis=0) for gap in range(count)
        ]
        self._likeness = fft.irfft(pairs, padded * FINER)  # by gap and shift
        self._apart_px = apart_px

    def sharpest(self, usual: float, reach: float) -> tuple[float, float]:
        """The slope, and its clarity."""
        count, size = self._likeness.shape
        step = 0.1 / (count * self._apart_px)
        slopes = usual + step * np.arange(-round(reach / step), round(reach / step) + 1)
        gaps = np.arange(1, count)[:, None]
        shifts = np.rint(slopes * gaps * self._apart_px * FINER).astype(int) % size
        sharpness = self._likeness[gaps, shifts].sum(axis=0)
        best = int(np.argmax(sharpness))
        clarity = float(sharpness[best] / (self._likeness[0, 0] + 1e-9))
        better = sharpness[best] > LEAST_GAIN * sharpness[slopes.size // 2]
        return float(slopes[best]) if clarity > LINED_UP and better else usual, clarity
