"""From a scan or a photograph to a picture of flat, straight, evenly lit paper with a scale.

Every change of shape is a mesh: the places in the given picture, as shares of its width and
height, of points that lie evenly over the flat one.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
import scipy
from PIL import Image, ImageChops, ImageFilter
from scipy import ndimage

from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.files import MOST_PIXELS, Raster
from eegbench.readouts.pictures.tracing.grid import Grid, find_grid, homography, projected
from eegbench.readouts.pictures.tracing.model import (
    MM_PER_INCH,
    WHOLE,
    Lengths,
    Scale,
    ScaleHints,
    Skew,
    Unreadable,
)
from eegbench.readouts.pictures.tracing.paper import MOST_SLOPE, Paper, find_skew, find_turn
from eegbench.readouts.pictures.tracing.scale import (
    MOST_DISAGREEMENT,
    USUAL_GRIDS_MM,
    check_resolution,
    find_scale,
    finest_mm,
)

FLAT_PX_MM = (8.0, 10.0)  # of a flattened photograph
BEYOND_GRID_MM = 10.0  # of a photograph that is kept
SCAN_LIKE = 0.02  # the distortion of a grid that a scanner and damp paper may give
LIT = 230  # of 255: bare paper in even light
HEIGHT_MM = 10.0  # of a usual trace
SHADOW_MM = 30.0  # anything dark that is narrower may be a dense wave
# Relative standard uncertainties that are assumed for a photograph
BY_GRID, BY_CORNERS = 0.004, 0.006
BESIDE_GRID = 0.025  # of the distance to the nearest crossing that is seen

NO_SCALE_IN_PHOTOGRAPH = Text(
    "it is a photograph, so its scale changes from place to place and no dpi applies. If "
    "the paper has a printed grid, show it sharply and give its pitch (`--grid 1mm`). If "
    "not, lay the page flat on a dark table, show all four corners and give the paper's "
    "size (`--paper A4`)."
)


@dataclass(frozen=True, eq=False)
class Flat:
    paper: Paper
    scale: Scale
    mesh: Lengths
    pixel_mm: float  # the finest detail that the given picture holds
    # Of a photograph, at each point of the mesh: what flattening leaves of error in a height.
    # It is infinite where the scale is not known.
    warp_mm: Lengths | None = None

    def on_its_side(self) -> "Flat":
        """Turned anticlockwise by a right angle."""
        image, scale = self.paper.image.transpose(Image.Transpose.ROTATE_90), self.scale
        scale = Scale(scale.y_px_mm, scale.x_px_mm, scale.y_error, scale.x_error, scale.source)
        skew = find_skew(image) if self.warp_mm is None else Skew()
        warp_mm = None if self.warp_mm is None else np.rot90(self.warp_mm)
        return Flat(Paper(image, skew), scale, np.rot90(self.mesh), self.pixel_mm, warp_mm)


def flatten(raster: Raster, hints: ScaleHints) -> Flat:
    image, grain = _without_grain(raster.image)
    oblong = max(raster.dpi) / min(raster.dpi) if raster.dpi else 1.0
    if oblong > 1 + MOST_DISAGREEMENT:
        raster, hints, image = _with_square_pixels(raster, hints, image)
    flat = _flat(replace(raster, image=image), hints)
    check_resolution(1 / flat.pixel_mm / oblong)
    return replace(flat, pixel_mm=grain * oblong * flat.pixel_mm)


def warped(image: Image.Image, mesh: Lengths, size: tuple[int, int]) -> Image.Image:
    """Beyond the given picture it has the paper's colour."""
    points = mesh * image.size
    if (factor := int(np.linalg.norm(np.diff(points, axis=1), axis=2).sum(1).mean() / size[0])) > 1:
        image, points = image.reduce(factor), points / factor
    x, y = (
        np.linspace(0, e, n).round().astype(int)
        for e, n in zip(size, mesh.shape[1::-1], strict=True)
    )
    cells = [
        (
            (x[c], y[r], x[c + 1], y[r + 1]),
            points[(r, r + 1, r + 1, r), (c, c, c + 1, c + 1)].ravel(),
        )
        for r, c in product(range(y.size - 1), range(x.size - 1))
        if x[c] < x[c + 1] and y[r] < y[r + 1]
    ]
    method = Image.Resampling.BICUBIC if size[0] > 1.2 * image.width else Image.Resampling.BILINEAR
    return image.transform(
        size, Image.Transform.MESH, cells, method, fillcolor=_paper_colour(image)
    )


def _flat(raster: Raster, hints: ScaleHints) -> Flat:
    image, by_scanner = raster.image, bool(hints.dpi or hints.rule or raster.own_scale)
    paper, grid, level = None, None, False
    if by_scanner or not (hints.grid_mm or hints.paper_mm):
        level = hints.screen and Paper(image, Skew()).is_drawn
        paper = Paper(image, find_skew(image, only_by_rules=level))
    if not (paper and (paper.has_even_grid or paper.is_drawn)):
        grid = find_grid(image, expected=bool(hints.grid_mm) and not hints.dpi)
    if grid and grid.distortion > SCAN_LIKE:
        if hints.grid_mm:
            return _by_grid(image, grid, finest_mm(hints.grid_mm, grid))
        for grid_mm in USUAL_GRIDS_MM if hints.dpi and grid.distortion < 2 * SCAN_LIKE else ():
            if abs(grid.pitches[0] / grid_mm * MM_PER_INCH / (hints.dpi or 1) - 1) < SCAN_LIKE:
                return _by_grid(image, grid, grid_mm)  # a scan of crumpled paper
    if hints.paper_mm and not (grid and hints.grid_mm):
        return _by_corners(image, hints.paper_mm)
    if _is_photograph(raster, grid, paper):
        raise Unreadable(NO_SCALE_IN_PHOTOGRAPH)
    mesh = WHOLE
    level = level or bool(paper and paper.has_even_grid)
    degrees = grid.degrees if grid else 0 if level else find_turn(image)
    if abs(degrees) > 0.8 * math.degrees(MOST_SLOPE):
        (image, mesh), paper = _turned(image, degrees), None
    paper = paper or Paper(image, find_skew(image))
    if grid and hints.grid_mm:
        hints = replace(hints, grid_mm=finest_mm(hints.grid_mm, grid, by_scanner=by_scanner))
    pitches = paper.pitches  # which are the more exact, unless they are of other lines
    if grid and not np.allclose([each or 0 for each in pitches], grid.pitches, SCAN_LIKE):
        pitches = grid.pitches
    scale = find_scale(raster, hints, pitches)
    check_resolution(px_mm := min(scale.x_px_mm, scale.y_px_mm))
    if not paper.is_drawn and _is_shaded(image, px_mm):
        paper = Paper(_evenly_lit(image, px_mm), paper.skew)
    return Flat(paper, scale, mesh, 1 / px_mm)


def _is_photograph(raster: Raster, grid: Grid | None, paper: Paper | None) -> bool:
    if grid:
        return grid.distortion > SCAN_LIKE
    if raster.by_camera:
        return True
    if (paper and (paper.has_even_grid or paper.is_drawn)) or not (page := _outline(raster.image)):
        return False
    sides = np.linalg.norm(page.corners - np.roll(page.corners, 1, axis=0), axis=1)
    return bool(np.abs(np.log(sides[:2] / sides[2:])).max() > SCAN_LIKE)


def _by_grid(image: Image.Image, grid: Grid, grid_mm: float) -> Flat:
    step_mm = grid_mm * grid.squares
    near = ndimage.maximum_filter(grid.found, 2 * math.ceil(BEYOND_GRID_MM / step_mm) + 1)
    inside = ((grid.nodes > 0) & (grid.nodes < image.size)).all(axis=2)
    (box,) = ndimage.find_objects((near & ndimage.maximum_filter(inside, 3)).astype(int))
    nodes, px_mm = grid.nodes[box], np.divide(grid.pitches, grid_mm)
    check_resolution(px_mm.min())
    step_px = round(step_mm * np.clip(px_mm.max(), *FLAT_PX_MM))
    size = (step_px * (nodes.shape[1] - 1), step_px * (nodes.shape[0] - 1))
    if size[0] * size[1] > MOST_PIXELS:
        raise Unreadable(NO_SCALE_IN_PHOTOGRAPH)
    away_mm = step_mm * ndimage.distance_transform_edt(~grid.found)
    warp_mm = np.hypot(math.sqrt(2) * step_mm * grid.scatter, BESIDE_GRID * away_mm)
    # The surface rounds off a crease, by about as much as the scale there differs from nearby.
    sides = np.linalg.norm(np.gradient(grid.nodes, axis=0), axis=2)
    creased = np.abs(sides / ndimage.gaussian_filter(sides, 2.0, mode="nearest") - 1)
    warp_mm = np.hypot(warp_mm, HEIGHT_MM * ndimage.maximum_filter(creased, 3))
    warp_mm[~grid.covered] = np.inf
    high, wide = step_mm * np.ptp(np.argwhere(grid.found), axis=0)
    source = (
        f"flattened on {wide:.0f} by {high:.0f} mm of its grid of {grid_mm:g} mm, at about "
        f"{px_mm.mean() * MM_PER_INCH:.0f} dpi"
    )
    scale = Scale(step_px / step_mm, step_px / step_mm, BY_GRID, BY_GRID, source)
    mesh = nodes / image.size
    paper = Paper(warped(_evenly_lit(image, px_mm.mean()), mesh, size), Skew())
    return Flat(paper, scale, mesh, 1 / px_mm.min(), warp_mm[box])


def _by_corners(image: Image.Image, paper_mm: tuple[float, float]) -> Flat:
    if not (page := _outline(image)):
        raise Unreadable(
            Text(
                "the page's four corners are not found. Lay it flat on a dark table, and take the "
                "picture from above with some of the table on every side."
            )
        )
    sides = np.linalg.norm(np.roll(page.corners, -1, axis=0) - page.corners, axis=1)
    seen = sides.reshape(2, 2).mean(axis=0)
    size_mm = np.array(sorted(paper_mm, reverse=bool(seen[0] > seen[1])))
    px_mm = seen / size_mm
    if px_mm.max() > 1.25 * px_mm.min():
        raise Unreadable(
            Text(
                "the page in it does not have the shape of {width} by {height} mm. Check "
                "the paper's size (`--paper`), and take the picture from straight above.",
                width=f"{paper_mm[0]:g}",
                height=f"{paper_mm[1]:g}",
            )
        )
    check_resolution(px_mm.min())
    flat_px_mm = min(np.clip(px_mm.max(), *FLAT_PX_MM), math.sqrt(MOST_PIXELS / size_mm.prod()))
    width, height = (24 * round(each * flat_px_mm / 24) for each in size_mm)
    shares = np.linspace(0, 1, 25)
    unit = WHOLE[(0, 0, 1, 1), (0, 1, 1, 0)]
    mesh = projected(homography(unit, page.corners), np.dstack(np.meshgrid(shares, shares)))
    mesh /= image.size
    # A page that lifts off the table is larger there, and its edges bow outwards.
    error = math.hypot(BY_CORNERS, 4 * page.bow)
    source = f"flattened on the corners of a page of {size_mm[0]:g} by {size_mm[1]:g} mm"
    scale = Scale(width / size_mm[0], height / size_mm[1], error, error, source)
    paper = Paper(warped(_evenly_lit(image, px_mm.mean()), mesh, (width, height)), Skew())
    return Flat(
        paper,
        scale,
        mesh,
        1 / px_mm.min(),
        np.full(mesh.shape[:2], 0.15 * page.bow * size_mm.min()),
    )


@dataclass(frozen=True, eq=False)
class _Outline:
    corners: Lengths  # clockwise from the top left, in pixels
    bow: float  # how far the edges are from straight, over the shorter side


def _outline(image: Image.Image) -> _Outline | None:
    """Of a page that lies whole on something darker."""
    factor = max(image.size) // 900 + 1
    grey = ndimage.grey_closing(np.asarray(image.reduce(factor).convert("L")), 5).astype(float)
    table = np.percentile(np.r_[grey[0], grey[-1], grey[:, 0], grey[:, -1]], 75)
    paper = np.percentile(grey[::4, ::4], 90)
    if paper < 1.25 * table + 10:
        return None
    labels = ndimage.label(ndimage.binary_opening(grey > 0.8 * table + 0.2 * paper, iterations=2))[
        0
    ]
    page = labels == 1 + np.argmax(np.bincount(labels.ravel(), minlength=2)[1:])
    if page.mean() < 0.08 or page[[0, -1]].any() or page[:, [0, -1]].any():
        return None
    page = ndimage.binary_fill_holes(page)
    edge = np.argwhere(page & ~ndimage.binary_erosion(page))[:, ::-1] + 0.5
    hull = edge[scipy.spatial.ConvexHull(edge).vertices]
    while len(hull) > 4:  # the corner that adds least goes first
        before, after = (np.roll(hull, turn, axis=0) - hull for turn in (1, -1))
        hull = np.delete(hull, np.argmin(np.abs(_cross(before, after))), axis=0)
    hull = np.roll(hull, -int(np.argmin(hull.sum(axis=1))), axis=0)
    lines, bows = [], []
    for start, end in zip(hull, np.roll(hull, -1, axis=0), strict=True):
        along = (end - start) / math.dist(start, end)
        shares, away = (edge - start) @ along / math.dist(start, end), _cross(along, edge - start)
        own = (shares > 0.03) & (shares < 0.97) & (np.abs(away) < 0.04 * math.dist(start, end))
        if np.unique((20 * shares[own]).astype(int)).size < 16:
            return None
        # The edge lies where the light is halfway between the table's and the paper's.
        inwards, depths = np.array([-along[1], along[0]]), np.arange(-4, 4.1, 0.5)
        places = edge[own, None] + depths[:, None] * inwards - 0.5
        light = ndimage.map_coordinates(grey, [places[..., 1], places[..., 0]], order=1)
        dark = (light[:, -1:] - light) / np.maximum(light[:, -1:] - light[:, :1], 1)
        curve = np.polyfit(shares[own], away[own] + dark.clip(0, 1).sum(axis=1) / 2 - 4.25, 4)
        offsets = np.polyval(curve, np.linspace(0, 1, 21))
        lines.append((start + offsets[0] * inwards, end + offsets[-1] * inwards))
        bows.append(np.abs(offsets - np.linspace(offsets[0], offsets[-1], 21)).max())
    corners = np.array(
        [
            a + (b - a) * _cross(c - a, d - c) / _cross(b - a, d - c)
            for (a, b), (c, d) in zip([lines[-1], *lines[:-1]], lines, strict=True)
        ]
    )
    shortest = min(math.dist(a, b) for a, b in combinations(corners, 2))
    return _Outline(factor * corners, max(bows) / shortest)


def _cross(first: Lengths, second: Lengths) -> Lengths:
    return np.asarray(first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0])


def _turned(image: Image.Image, degrees: float) -> tuple[Image.Image, Lengths]:
    """Cut to the page, or else to what is drawn on it."""
    turn = math.radians(degrees)
    axes = np.array([(math.cos(turn), math.sin(turn)), (-math.sin(turn), math.cos(turn))])
    factor = max(image.size) // 500 + 1
    grey = np.asarray(image.reduce(factor).convert("L"), np.int16)
    # The corners of a turned picture hold the lid, or whatever a program filled them with.
    lid = np.median(grey[(0, 0, -1, -1), (0, -1, 0, -1)])
    places = (np.argwhere(np.abs(grey - lid) > 5)[:, ::-1] + 0.5) * factor @ axes.T
    if not places.size:
        return image, WHOLE
    low, high = np.percentile(places, (0.1, 99.9), axis=0)
    if len(places) * factor**2 < 0.85 * (high - low).prod():  # it is ink, and not a whole page
        low, high = low - 0.05 * max(image.size), high + 0.05 * max(image.size)
    width, height = np.maximum(high - low, 32).astype(int).tolist()
    mesh = (low + WHOLE * (width, height)) @ axes / image.size
    return warped(image, mesh, (width, height)), mesh


def _paper_colour(image: Image.Image) -> tuple[int, ...]:
    pixels = np.asarray(image.resize((48, 48), Image.Resampling.NEAREST))[12:36, 12:36]
    pixels = pixels.reshape(24 * 24, -1)
    return tuple(pixels[np.argsort(pixels.sum(axis=1))[len(pixels) * 2 // 3]].tolist())


def _with_square_pixels(
    raster: Raster, hints: ScaleHints, image: Image.Image
) -> tuple[Raster, ScaleHints, Image.Image]:
    """A fax has such pixels. The file's tags give their shape, and --dpi may be either of them."""
    assert raster.dpi
    tags = np.array(raster.dpi)
    width, height = np.rint(tags.max() / tags * image.size).astype(int).tolist()
    if tags.max() > 4.5 * tags.min() or width * height > 2 * MOST_PIXELS:
        raise Unreadable(
            Text(
                "its pixels of {x} by {y} dpi are too far from square. Scan it at 300 dpi.",
                x=f"{tags[0]:.0f}",
                y=f"{tags[1]:.0f}",
            )
        )
    if hints.dpi:
        meant = tags[1] if abs(tags[1] / hints.dpi - 1) < MOST_DISAGREEMENT else tags[0]
        hints = replace(hints, dpi=float(hints.dpi * tags.max() / meant))
    square = replace(raster, dpi=(float(tags.max()),) * 2)
    return square, hints, image.resize((width, height), Image.Resampling.BILINEAR)


def _without_grain(image: Image.Image) -> tuple[Image.Image, float]:
    """Specks and dithering become shades of grey. Also by how much an edge is less certain."""
    width, height = image.size
    rows = [
        image.crop((0, y, width, y + 3)).convert("L") for y in range(0, height - 3, height // 30)
    ]
    grey = np.array(rows, np.int16)
    here = grey[:, 1, 1:-1]
    beside = np.array([grey[:, r, c : c + width - 2] for r, c in product(range(3), repeat=2)])
    if np.mean((beside - here > 100).sum(axis=0) >= 7) > 0.003:
        return image.filter(ImageFilter.GaussianBlur(1.1)), 2.0
    # Without shades between ink and paper, an edge is known only to a whole pixel.
    return image, 1.6 if np.unique(grey).size <= 2 else 1.0


def _lit_paper(image: Image.Image, cell: int) -> tuple[np.ndarray, np.ndarray]:
    """The colours of cells of about 1 mm, as they are and without anything narrow and dark."""
    cells = np.asarray(image.reduce(cell))
    reach = round(SHADOW_MM / 2)
    padded = np.pad(cells, ((reach, reach), (reach, reach), (0, 0)), "edge")
    closed = ndimage.grey_closing(padded, (2 * reach + 1, 2 * reach + 1, 1))
    return cells, closed[reach:-reach, reach:-reach]


def _is_shaded(image: Image.Image, px_mm: float) -> bool:
    """Whether its light is uneven. A scanner's lid is darker than a shadow, as is a dark screen."""
    sparse = image.resize(
        [math.ceil(side / px_mm) for side in image.size], Image.Resampling.NEAREST
    )
    wide = _lit_paper(sparse, 1)[1]
    inner = wide[len(wide) // 8 : -len(wide) // 8, wide.shape[1] // 8 : -wide.shape[1] // 8, 1]
    dim, bright = np.percentile(inner if inner.size else wide, (3, 97))
    return bool(0.3 * bright < dim < 0.85 * bright and bright > 130)


def _evenly_lit(image: Image.Image, px_mm: float) -> Image.Image:
    """Divided by the light that bare paper gives at each place."""
    cell = max(round(px_mm), 2)
    cells, wide = _lit_paper(image, cell)
    light = np.maximum(ndimage.grey_closing(cells, (4, 4, 1), mode="nearest"), 0.8 * wide)
    light = ndimage.uniform_filter(light.astype(np.float32), (3, 3, 1)).clip(20)
    # The table, and the paper's edge against it, become blank.
    grey = wide[..., 1].astype(float)
    edge = ndimage.maximum_filter(grey, 5) > 1.4 * ndimage.minimum_filter(grey, 5)
    blank = edge | (grey < 0.3 * np.percentile(grey, 90))
    # Bytes can only be dimmed, so all is dimmed to the darkest paper and then made brighter.
    least = np.percentile(light[~blank] if not blank.all() else light[0], 0.5, axis=0)
    gain = Image.fromarray(np.rint(255 * least / light).clip(0, 255).astype(np.uint8))
    box = (0, 0, image.width / cell, image.height / cell)
    lit = ImageChops.multiply(image, gain.resize(image.size, Image.Resampling.BILINEAR, box))
    lit = lit.point(np.outer(LIT / least, np.arange(256)).clip(0, 255).astype(int).ravel().tolist())
    lit.paste(
        (LIT,) * 3, mask=Image.fromarray(blank).resize(lit.size, Image.Resampling.NEAREST, box)
    )
    return lit
