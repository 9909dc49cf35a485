"""Follows a printed grid across a picture, however the paper was turned, tilted or bent.

The lines' directions and pitch are found in one tile. From there the crossings are found one ring
at a time, each where its neighbours predict it. A smooth surface through them maps the paper.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from eegbench.readouts.pictures.tracing.model import Lengths

Shades = NDArray[np.float32]
Flags = NDArray[np.bool_]

WORKING_PX = 2100  # the longer side at which the grid is looked for
NODES_ALONG = 55  # at most, along that side
FINEST_PX = 3.5  # the least pitch that can be followed
FEWEST_NODES = 24
WIDEST_GAP = 6  # nodes, over which the grid is found again beyond a band of ink
SLACK = 0.22  # of a square, by which a crossing may lie off its predicted place
MOST_SCATTER = 0.03  # of the crossings about the surface, in steps between nodes
STIFFNESS = 0.3  # of the surface, against the crossings' own scatter
MOST_OBLONG = 1.25  # a tilt of 37 degrees makes squares so


@dataclass(frozen=True, eq=False)
class Grid:
    """Crossings at even distances on the paper, in rows and columns."""

    nodes: Lengths  # rows × columns × (x, y) in the picture's pixels, extended beyond the grid
    found: Flags  # where the crossing itself was seen
    squares: int  # of the finest lines, from one node to the next
    bold: int  # every so many of the finest lines is bolder; 1 where all are alike
    scatter: Lengths  # of the crossings near each node about the surface, in steps between nodes
    pen: float  # the ink's width, in the finest squares

    @cached_property
    def steps_px(self) -> Lengths:
        """From each seen node to the next: (along, across) × nodes × (x, y)."""
        return np.array([np.gradient(self.nodes, axis=axis)[self.found] for axis in (1, 0)])

    @property
    def pitches(self) -> tuple[float, float]:
        """Of the finest lines, in pixels."""
        along, across = np.linalg.norm(self.steps_px, axis=2).mean(axis=1) / self.squares
        return float(along), float(across)

    @property
    def area_px(self) -> float:
        return float(self.covered.sum() * math.prod(self.pitches) * self.squares**2)

    @property
    def roughness(self) -> float:
        return float(np.median(self.scatter[self.found]))

    @property
    def degrees(self) -> float:
        x, y = self.steps_px[0].mean(axis=0)
        return math.degrees(math.atan2(y, x))

    @property
    def distortion(self) -> float:
        """How far the squares differ from one true square, as a share of its side."""
        along, across = self.steps_px @ (1, 1j)
        sides = np.r_[along, across / 1j]
        # Ink moves a few crossings, but perspective and bends move most.
        return 1.5 * float(np.percentile(np.abs(sides / sides.mean() - 1), 60))

    @property
    def covered(self) -> Flags:
        """The nodes that lie among seen ones, or next to them."""
        padded = np.pad(self.found, WIDEST_GAP)
        closed = ndimage.binary_closing(padded, np.ones((WIDEST_GAP + 1,) * 2))
        inner = slice(WIDEST_GAP, -WIDEST_GAP)
        return np.asarray(ndimage.binary_dilation(closed[inner, inner], np.ones((3, 3))))


def find_grid(image: Image.Image, *, expected: bool = True) -> Grid | None:
    """None unless lines cross in squares. A grid that is `expected` is looked for longer."""
    factor = math.ceil(max(image.size) / WORKING_PX)
    red, green, blue = (np.asarray(band) for band in image.reduce(factor).split())
    shades = _thin_lines(np.minimum(np.minimum(red, green), blue))
    pen_px = _pen_px(image)
    # A trace repeats as a grid does, so its ink is left out, unless the grid is as dark.
    bare = _bare_paper(np.maximum(np.maximum(red, green), blue))
    grids: list[Grid] = []
    for each in (np.where(bare, shades, np.float32(np.nan)), shades)[: 1 + expected]:
        for start, basis in islice(_starts(each), 1 + 3 * expected):
            walk = _Walk(each, start, basis)
            if walk.spread() and (grid := walk.grid(factor, pen_px)):
                grids.append(grid)
                if walk.can_leap:
                    break
        if grids and grids[-1].roughness < MOST_SCATTER / 2.5:
            break
    return max(
        grids, key=lambda grid: grid.area_px * (2 - grid.roughness / MOST_SCATTER), default=None
    )


def _starts(shades: Shades) -> Iterator[tuple[Lengths, Lengths]]:
    """The middles of tiles that show a grid, with the sides of its squares."""
    height, width = shades.shape
    long, short = max(shades.shape), min(shades.shape)
    tiles = [(long // 4, *at) for at in product((0.5, 0.2, 0.8), repeat=2)]
    for side, down, along in [*tiles[:3], (long // 2, 0.5, 0.5), *tiles[3:]]:
        side = min(side, short)
        top, left = round(down * (height - side)), round(along * (width - side))
        if (basis := _basis(shades[top : top + side, left : left + side])) is not None:
            # Bold lines are the safer to follow: a walk cannot slip from one to the next.
            fine = np.linalg.norm(basis, axis=1).max() < long / NODES_ALONG / 2
            for times in (5, 1) if fine else (1,):
                yield np.array([left, top]) + side / 2, times * basis


def _bare_paper(grey: NDArray[np.uint8]) -> Flags:
    """Where there is neither ink nor a dark table."""
    cells = ndimage.maximum_filter(grey, 4)[::4, ::4]
    paper = ndimage.grey_closing(cells, max(cells.shape) // 7, mode="nearest").astype(np.float32)
    lit = paper.repeat(4, axis=0).repeat(4, axis=1)[: len(grey), : grey.shape[1]]
    dark, table = 1 - grey / (lit + 1), lit < 0.4 * np.percentile(paper, 90)
    level = np.percentile(dark[::3, ::3][~table[::3, ::3]], 99.5)
    return np.asarray(~ndimage.maximum_filter((dark > 0.6 * level) | table, 3))


def _usual(shades: Shades) -> Shades:
    """Along the last axis, without the darkest third, which may be cross lines. NaN if unseen."""
    ordered, seen = np.sort(shades, axis=-1), np.isfinite(shades).sum(axis=-1, keepdims=True)
    ranks = np.arange(shades.shape[-1])
    chosen = (ranks >= seen // 8) & (ranks < seen - seen // 3)
    counts = chosen.sum(axis=-1)
    return np.asarray(np.where(chosen, ordered, 0).sum(axis=-1) / np.where(counts, counts, np.nan))


def _levelled(profiles: Shades) -> Shades:
    """With their own mean where they are unseen."""
    seen = np.isfinite(profiles)
    total = np.where(seen, profiles, 0).sum(axis=-1, keepdims=True)
    return np.where(seen, profiles, total / seen.sum(axis=-1, keepdims=True).clip(1))


def homography(source: Lengths, target: Lengths) -> Lengths:
    """The perspective map that best takes rows of (x, y) to others."""
    ones = np.c_[source, np.ones(len(source))]
    equations = np.block(
        [[ones, 0 * ones, -source * target[:, :1]], [0 * ones, ones, -source * target[:, 1:]]]
    )
    return np.append(np.linalg.lstsq(equations, target.T.ravel())[0], 1).reshape(3, 3)


def projected(matrix: Lengths, points: Lengths) -> Lengths:
    mapped = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(mapped[..., :2] / np.maximum(mapped[..., 2:], 0.05))


def _thin_lines(grey: NDArray[np.uint8]) -> Shades:
    """The share of the light that they take, whatever the light is."""
    paper = ndimage.grey_closing(grey, 11).astype(np.float32)
    return np.asarray((paper - grey) / (paper + 8))


def _pen_px(image: Image.Image) -> float:
    """The usual width of the darkest strokes, at half their darkness."""
    grey, widths = np.asarray(image.convert("L")), []
    for cuts in (grey[:: len(grey) // 60 + 1], grey.T[:: grey.shape[1] // 60 + 1]):
        paper = ndimage.grey_closing(cuts, (1, max(grey.shape) // 40 + 9)).astype(np.float32)
        dark = ((paper - cuts) / (paper + 8)).ravel()
        level = np.percentile(dark, 99.7)
        labels, count = ndimage.label(dark > level / 2)
        strong = np.bincount(labels, dark > 0.85 * level)[1:] > 0
        widths += [*np.bincount(labels, minlength=count + 1)[1:][strong]]
    return float(np.percentile(widths, 30)) if widths else 0.0


def _sampled(shades: Shades, points: Lengths) -> Shades:
    """At places of which the last axis is (x, y)."""
    places = [points[..., 1] - 0.5, points[..., 0] - 0.5]
    return np.asarray(ndimage.map_coordinates(shades, places, order=1, cval=np.nan))


def _basis(tile: Shades) -> Lengths | None:
    """The two sides of one square, as rows of (x, y): rightwards, and then downwards."""
    side = len(tile)
    if np.isfinite(tile).mean() < 0.1:
        return None
    faint = np.minimum(tile, np.nanpercentile(tile[::3, ::3], 93))
    faint = np.nan_to_num(faint - np.nanmean(faint))
    window = np.hanning(side).astype(np.float32)
    spectrum = np.abs(np.fft.rfft2(faint * window * window[:, None]))
    angles = np.radians(np.arange(-90, 90, 0.25))
    radii = np.arange(6, 0.4 * side)[:, None]
    places = [radii * np.sin(angles) % side, radii * np.cos(angles)]
    rays = ndimage.map_coordinates(spectrum, places, order=1, mode="nearest")
    strength = (rays / (rays.mean(axis=1, keepdims=True) + 1e-6)).clip(1).mean(axis=0)
    first = angles[np.argmax(strength)]
    second = angles[np.argmax(strength * (np.abs(np.sin(angles - first)) > 0.88))]
    normals = np.array([(math.cos(each), math.sin(each)) for each in (first, second)])
    pitches = []
    for normal in normals:
        across = np.arange(-0.45 * side, 0.45 * side, 0.5)[:, None, None] * normal
        along = np.linspace(-0.2, 0.2, 61)[:, None] * side * normal[::-1] * (1, -1)
        pitches.append(_period(_levelled(_usual(_sampled(tile, side / 2 + across + along)))) / 2)
    if min(pitches) < FINEST_PX:
        return None
    # One direction may have shown its bold lines, and the other its fine ones.
    pitches = [5 * each if 3.6 < max(pitches) / each < 7 else each for each in pitches]
    if max(pitches) > 2.3 * min(pitches):
        return None
    sides = np.linalg.inv(normals / np.array(pitches)[:, None]).T
    sides = sides[np.argsort(np.abs(sides[:, 1]) / np.linalg.norm(sides, axis=1))]
    return np.asarray(sides * np.sign(np.diag(sides))[:, None])


def _period(profile: Shades) -> float:
    """Of the whole pattern, bold lines included, in samples. Zero where nothing repeats."""
    wave = profile - ndimage.uniform_filter1d(profile, profile.size // 4)
    if wave.std() < 0.003:
        return 0.0
    wave = ndimage.gaussian_filter1d(wave, 1.5)
    likeness = np.correlate(wave, wave, "full")[wave.size - 1 :][: wave.size // 3]
    likeness /= likeness[0]
    peaks = 1 + np.flatnonzero(np.diff(np.sign(np.diff(likeness))) < 0)
    peaks = peaks[np.minimum.accumulate(likeness)[peaks] < likeness[peaks] - 0.2]
    if not peaks.size or likeness[peaks].max() < 0.3:
        return 0.0
    at = peaks[likeness[peaks] > 0.9 * likeness[peaks].max()][0]
    fifth = peaks[np.abs(peaks / at - 5) < 0.3]
    beside = peaks[np.abs(np.abs(peaks / at - 5) - 1) < 0.3]
    if fifth.size and beside.size and likeness[fifth[0]] > 1.1 * likeness[beside].max():
        at = fifth[0]
    before, top, after = likeness[at - 1 : at + 2]
    return float(at + (before - after) / (2 * (before - 2 * top + after)))


class _Walk:
    """From one crossing outwards. Places are (column, row), counted from that crossing."""

    def __init__(self, shades: Shades, start: Lengths, basis: Lengths) -> None:
        self._shades, pitch = shades, float(np.linalg.norm(basis, axis=1).min())
        self._stride = max(round(max(shades.shape) / NODES_ALONG / pitch), 1)  # squares to a node
        # Harmonics below the fifth, in which finer lines have no part
        self._orders = np.arange(1, min(max(int(pitch / 3), 1), 4) + 1)
        self._samples = min(max(round(pitch), 6), 24)
        self._reach = int(1.3 * math.hypot(*shades.shape) / pitch / self._stride) + WIDEST_GAP
        size = 2 * self._reach + 1
        self._points, self._found = np.zeros((size, size, 2)), np.zeros((size, size), bool)
        # It begins at the clearest of some places near the start.
        near = start + self._stride * np.array([*product(range(-3, 4), repeat=2)]) @ basis
        bases, self._ceiling = np.broadcast_to(basis, (len(near), 2, 2)), math.inf
        self._ceiling = 1.3 * float(
            np.percentile(_levelled(self._profiles(near, bases, self._samples)).max(axis=2), 60)
        )
        shifts, strengths, clarity = self._offsets(near, bases)
        best = np.argmax((strengths * clarity**4).min(axis=1))
        start, self._strength = near[best], 0.8 * strengths[best]
        self._map = np.eye(3)
        self._map[:2] = np.c_[self._stride * basis.T, start + shifts[best] @ basis]
        self._points[self._reach, self._reach] = self._map[:2, 2]
        self._found[self._reach, self._reach] = True

    @property
    def can_leap(self) -> bool:
        """Over a band of ink. Lines that are too close together would be miscounted there."""
        return self._stride == 1

    def spread(self) -> bool:
        """Whether enough crossings were found."""
        tries, gap = np.zeros(self._found.shape, int), 1
        while gap == 1 or gap * self._stride <= WIDEST_GAP:
            near = ndimage.maximum_filter(self._found, 2 * gap + 1)
            rows, columns = np.nonzero(near & ~self._found & (tries < 2))
            points, bases = self._predicted(rows, columns)
            inside = ((points > 0) & (points < self._shades.shape[::-1])).all(axis=1)
            good = np.zeros(rows.size, bool)
            points[inside], good[inside] = self._crossings(points[inside], bases[inside])
            if gap > 1 and good.sum() < 6:  # chance finds a few anywhere
                good[:] = False
            tries[rows, columns] += 1
            self._points[rows[good], columns[good]] = points[good]
            self._found[rows[good], columns[good]] = True
            places = np.argwhere(self._found)[:, ::-1] - float(self._reach)
            if not good.any() and len(places) < 9:
                return False
            if np.ptp(places, axis=0).min() > 5:
                self._map = homography(places.astype(float), self._points[self._found])
            gap = 1 if good.any() else 2 * gap + (gap == 1)
        return bool(self._found.sum() >= FEWEST_NODES)

    def grid(self, factor: int, pen_px: float) -> Grid | None:
        (rows, columns), margin = np.nonzero(self._found), 2 * WIDEST_GAP
        down, along = (np.arange(e.min() - margin, e.max() + margin + 1) for e in (rows, columns))
        box = np.ix_(down.clip(0, 2 * self._reach), along.clip(0, 2 * self._reach))
        found, points = self._found[box], self._points[box]
        plane = projected(self._map, np.dstack(np.meshgrid(along, down)) - float(self._reach))
        step = float(np.linalg.norm(self._map[:2, :2], axis=0).mean())
        weights = found.astype(float)
        for _ in range(3):  # crossings that ink has moved count for less
            nodes = plane + _surface(points - plane, weights)
            misses = np.linalg.norm(points - nodes, axis=2)
            weights = found / (
                1 + (misses / max(2 * np.median(misses[self._found[box]]), 0.03 * step)) ** 2
            )
            # The surface predicts better than the walk did, so doubtful places get another look.
            again = ndimage.maximum_filter(found, 3) & (weights < 0.5)
            sides = np.stack([np.gradient(nodes, axis=axis)[again] for axis in (1, 0)], axis=1)
            points[again], found[again] = self._crossings(nodes[again], sides / self._stride)
            weights[again] = 0.5 * found[again]
        nodes = plane + _surface(points - plane, weights)
        misses = np.linalg.norm(points - nodes, axis=2)
        if found.sum() < FEWEST_NODES:
            return None
        squared = (misses / step) ** 2 / 2
        nearby, seen = (
            ndimage.gaussian_filter(e * found, 1.5) for e in (squared * weights, weights)
        )
        scatter = np.sqrt((nearby + 0.1 * np.median(squared[found])) / (seen + 0.1))
        if np.median(scatter[found]) > MOST_SCATTER:
            return None
        bases = np.stack([np.gradient(nodes, axis=axis)[found] for axis in (1, 0)], axis=1)
        finer, bold = self._divisions(nodes[found], bases / self._stride, np.argwhere(found))
        sides = np.linalg.norm(bases, axis=2).mean(axis=0)
        filled = found.sum() / ndimage.binary_dilation(found, np.ones((3, 3))).sum()
        if finer == 1 and (
            sides.max() > (2.3 if bold > 1 else MOST_OBLONG) * sides.min() or filled < 0.6
        ):
            return None
        if bold == 1 and np.median(scatter[found]) > MOST_SCATTER / 2:  # it may be a wave's strokes
            return None
        squares = finer * self._stride
        pen = pen_px / factor / (sides.mean() / squares)
        return Grid(factor * nodes, found, squares, bold, scatter, float(pen))

    def _crossings(self, points: Lengths, bases: Lengths) -> tuple[Lengths, Flags]:
        """Those nearest to these places, and whether each is clearly one."""
        shifts, strength, clarity = self._offsets(points, bases)
        good = (np.abs(shifts) < SLACK) & (strength > 0.25 * self._strength) & (clarity > 0.6)
        return points + np.einsum("na,nax->nx", shifts, bases), good.all(axis=1)

    def _divisions(self, points: Lengths, bases: Lengths, places: np.ndarray) -> tuple[int, int]:
        """Into how many parts finer lines divide a square, and how often a line is bold."""
        some = slice(None, None, len(points) // 250 + 1)
        profiles = _levelled(self._profiles(points[some], bases[some], 40)).reshape(
            -1, 2, 2 * self._stride, 40
        )
        square = np.median(profiles, axis=(0, 2)) / 2 + profiles.mean(axis=(0, 2)) / 2
        for parts in (10, 5):
            at, half = np.arange(2, parts - 1) * 40 // parts, 20 // parts
            rises = square[:, at] - (square[:, at - half] + square[:, at + half]) / 2
            least = max(0.01 * np.ptp(square), 0.5 * rises.max() if parts == 10 else 0)
            if rises.min() > least and np.linalg.norm(bases, axis=2).mean() > 2.2 * parts:
                return parts, parts
        # The lines that were followed may be the fine ones.
        numbers = places[some, ::-1, None] * self._stride + np.arange(2 * self._stride)
        weights = profiles[..., :8].sum(axis=3) + np.roll(profiles[..., -7:].sum(axis=3), 1, axis=2)
        for axis in (0, 1):
            fifths = numbers[:, axis].ravel() % 5
            means = np.bincount(fifths, weights[:, axis].ravel(), 5) / np.bincount(
                fifths, None, 5
            ).clip(1)
            if means.max() < 1.12 * np.median(means):
                return 1, 1
        return 1, 5

    def _predicted(self, rows: np.ndarray, columns: np.ndarray) -> tuple[Lengths, Lengths]:
        """The places of these nodes and the sides of their squares, from the nodes about them."""
        span = np.arange(-WIDEST_GAP - 2, WIDEST_GAP + 3)
        offsets = np.dstack(np.meshgrid(span, span)).reshape(-1, 2)
        places = np.c_[columns, rows]
        beside = (places[:, None] + offsets).clip(0, 2 * self._reach)
        index = beside[..., 1], beside[..., 0]
        bends = self._points[index] - projected(self._map, beside - float(self._reach))
        weights = self._found[index] / (1.0 + (offsets**2).sum(axis=1)) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        terms = np.c_[np.ones(len(offsets)), offsets]
        weighted = terms.T * weights[:, None]
        fit = np.linalg.solve(weighted @ terms + np.diag([0, 0.1, 0.1]), weighted @ bends)
        corners = places[:, None] + [(0, 0), (1, 0), (0, 1)] - float(self._reach)
        flat = projected(self._map, corners)
        return flat[:, 0] + fit[:, 0], (flat[:, 1:] - flat[:, :1] + fit[:, 1:]) / self._stride

    def _profiles(self, points: Lengths, bases: Lengths, samples: int) -> Shades:
        """Nodes × directions × samples across the lines, from the last node to the next."""
        across = np.arange(-self._stride * samples, self._stride * samples) / samples
        along = np.linspace(-0.9, 0.9, 9) * self._stride + 0.03
        places = points[:, None, None, None] + across[:, None, None] * bases[:, :, None, None]
        places = places + along[:, None] * bases[:, ::-1, None, None]
        return np.asarray(np.minimum(_usual(_sampled(self._shades, places)), self._ceiling))

    def _offsets(self, points: Lengths, bases: Lengths) -> tuple[Lengths, Lengths, Lengths]:
        """Nodes × directions: where the nearest line lies, its strength, and its clarity."""
        profiles = self._profiles(points, bases, self._samples)
        phases = np.arange(profiles.shape[2]) / self._samples
        seen, profiles = np.isfinite(profiles), _levelled(profiles)
        waves = profiles @ np.exp(-2j * np.pi * np.outer(phases, self._orders))
        shifts = np.arange(-0.5, 0.5, 0.005)
        combs = (waves @ np.exp(2j * np.pi * np.outer(self._orders, shifts))).real
        best = shifts[combs.argmax(axis=2)]
        # Where ink hides the line itself, a finer one beside it would pass for it.
        on_line = np.abs((phases - best[..., None] + 0.5) % 1 - 0.5) < 0.12
        shown = ((seen & on_line).sum(axis=2) >= 0.5 * on_line.sum(axis=2)) & (seen.mean(2) > 0.4)
        strength = combs.max(axis=2) * shown
        return best, strength, strength / (np.abs(waves).sum(axis=2) + 1e-9)


def _surface(values: Lengths, known: Lengths) -> Lengths:
    """A thin plate through values that `known` by these weights. Far from them it levels out."""

    def differences(size: int, order: int) -> sparse.csr_array:
        steps = sparse.csr_array(np.diff(np.eye(size), order, axis=0))
        return steps.T @ steps

    rows, columns = known.shape
    bending = sparse.kronsum(differences(columns, 2), differences(rows, 2))
    bending += 2 * sparse.kron(differences(rows, 1), differences(columns, 1))
    tension = sparse.kronsum(differences(columns, 1), differences(rows, 1))
    system = sparse.diags_array(known.ravel() + 1e-9) + STIFFNESS * bending + 0.005 * tension
    given = (values * known[..., None]).reshape(-1, 2)
    return np.asarray(spsolve(system.tocsc(), given, "MMD_AT_PLUS_A")).reshape(values.shape)
