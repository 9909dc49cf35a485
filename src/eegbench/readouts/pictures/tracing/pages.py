"""From a page of a picture file to its traces, and to a small preview that shows them.

The picture is straightened, and its grid, zero lines, frames, axes and stains are taken away.
Each pen is followed through the remaining ink, and keeps to a line that goes on. That gives the
upper and lower edge of its line in each column.
"""

import io
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.files import is_pdf, load_raster
from eegbench.readouts.pictures.tracing.flattening import Flat, flatten, warped
from eegbench.readouts.pictures.tracing.following import Follower
from eegbench.readouts.pictures.tracing.ink import NO_TRACE, Ink
from eegbench.readouts.pictures.tracing.model import (
    WHOLE,
    InkLine,
    Lengths,
    Page,
    Scale,
    ScaleHints,
    Unreadable,
    filled,
)
from eegbench.readouts.pictures.tracing.paper import FAINTEST, Paper, find_skew
from eegbench.readouts.pictures.tracing.scale import scale_by_rule
from eegbench.readouts.pictures.tracing.vectors import vector_page

EDGE_MM = 2.5  # a line this near the picture's edge is the paper's shadow
CLOSEST_MM = 1.8  # lines that are closer are a grid or grain
CONVINCING, LEAST_FIT = 0.7, 0.2  # of the traces' fit to the ink
GRAIN_FIT = 0.55  # which grain may reach, in one direction as in the other
MOST_TRACES = 130
WIDEST_PEN_MM = 1.3  # anything thicker is a wave too dense to show its strokes

WIDTH_PX = 900
COLOURS = ((0, 92, 200), (0, 135, 70))  # of neighbouring traces


def read_page(path: Path, index: int, hints: ScaleHints, traces: int | None = None) -> Page:
    """`traces` is how many to expect. Another number is returned where the page shows it."""
    if is_pdf(path) and (page := vector_page(path, index)):
        _check_count(len(page.lines))
        return page
    flat = flatten(load_raster(path, index), hints)
    page, fit, cause = None, 0.0, Unreadable(NO_TRACE)
    try:
        page, fit = _traced(flat, traces)
    except Unreadable as error:
        cause = error
    if fit < CONVINCING:
        with suppress(Unreadable):
            sideways, other = _traced(flat.on_its_side(), traces)
            if other > max(1.3 * fit, CONVINCING):
                return sideways
            if fit < min(1.3 * other, GRAIN_FIT):
                page = None
    if page is None or fit < LEAST_FIT:
        raise cause
    return page


def _traced(flat: Flat, traces: int | None) -> tuple[Page, float]:
    """The page, and how well traces from left to right explain its ink, from 0 to 1."""
    dark, scale = flat.paper.darkness(), flat.scale
    if int(dark[::3, ::3].max()) < FAINTEST:
        raise Unreadable(NO_TRACE)
    if flat.warp_mm is not None:
        mask = Image.fromarray(np.isfinite(flat.warp_mm).astype(np.uint8))
        box = (0.5, 0.5, mask.width - 0.5, mask.height - 0.5)
        dark *= np.asarray(mask.resize(dark.shape[::-1], Image.Resampling.NEAREST, box))
    ink = Ink(dark, scale)
    follower = Follower(ink.runs(), ink.columns, scale)
    baselines = follower.baselines()
    spared = _flat_traces(baselines, [sum(rule) / 2 for rule in ink.rules])
    if traces and traces != baselines.size + len(spared):
        baselines, spared = follower.baselines(traces), ()
    if spared:
        follower = Follower(ink.runs(spared), ink.columns, scale)
        baselines = np.sort([*baselines, *(row + 0.5 for row in spared)])
    margin = EDGE_MM * scale.y_px_mm
    if baselines.size > max(traces or 1, 1):
        baselines = baselines[(baselines > margin) & (baselines < dark.shape[0] - margin)]
    crowded = baselines.size > 3 and np.median(np.diff(baselines)) < CLOSEST_MM * scale.y_px_mm
    if crowded or not baselines.size:
        raise Unreadable(NO_TRACE)
    _check_count(baselines.size)
    edges = np.full((2, baselines.size, dark.shape[1]), np.nan)
    edges[:, :, ink.columns] = found = follower.edges(baselines)
    lines = [
        _line(top, bottom, scale, ink.stroke_px(row), flat.pixel_mm)
        for top, bottom, row in zip(edges[0], edges[1], baselines, strict=True)
    ]
    if flat.paper.is_drawn and len(lines) != traces:
        lines = _without_controls(lines, traces)
    widths = [line.width_mm for line in lines if line.width_mm]
    if widths:
        lines = [replace(e, width_mm=e.width_mm or float(np.median(widths))) for e in lines]
    size_mm = (dark.shape[1] / scale.x_px_mm, dark.shape[0] / scale.y_px_mm)
    if flat.warp_mm is not None:
        lines = [_with_warp(line, flat.warp_mm, size_mm) for line in lines]
    return Page(tuple(lines), size_mm, scale, flat.paper.skew, flat.mesh), follower.fit(*found)


def _check_count(count: int) -> None:
    if count > MOST_TRACES:
        raise Unreadable(
            Text(
                "it has {count} traces, and the limit is {limit}. Show fewer channels on a page.",
                count=count,
                limit=MOST_TRACES,
            )
        )


def read_rule(path: Path, dpi: float | None) -> Scale:
    image = load_raster(path, 0).image
    return scale_by_rule(Paper(image, find_skew(image)).pitches, dpi)


def _without_controls(lines: list[InkLine], traces: int | None) -> list[InkLine]:
    """A viewer's traces are evenly spaced and equally long. A scroll bar or a caption is not."""
    if len(lines) < 4 or not all(line.seen for line in lines):
        return lines
    gaps = np.diff([np.nanmean(line.centre) for line in lines])
    spans = np.array([np.isfinite(np.fmax(line.top, line.bottom)).mean() for line in lines])
    even = np.abs(gaps / np.median(gaps) - 1) < 0.1
    if even.mean() < 0.5:
        return lines
    close = gaps < 0.3 * np.median(gaps)  # the two sides of a box
    whole = (spans > 0.8 * np.median(spans)) & ~np.r_[close, False] & ~np.r_[False, close]
    inner = np.flatnonzero(whole & (np.r_[even, False] | np.r_[False, even]))
    first, last = (inner[0], inner[-1]) if inner.size else (0, len(lines))
    sure = last + 1 - first == traces
    return [
        line
        for index, line in enumerate(lines)
        if first <= index <= last
        or (
            not sure
            and whole[index]
            and np.nanpercentile(line.bottom - line.top, 75) < WIDEST_PEN_MM
        )
    ]


def _with_warp(line: InkLine, warp_mm: Lengths, size_mm: tuple[float, float]) -> InkLine:
    known = np.minimum(warp_mm, warp_mm[np.isfinite(warp_mm)].max())
    rows = np.nan_to_num([filled(line.top), filled(line.bottom)]) / size_mm[1] * (len(known) - 1)
    columns = np.broadcast_to(line.x / size_mm[0] * (known.shape[1] - 1), rows.shape)
    return replace(line, warp_mm=ndimage.map_coordinates(known, [rows, columns], order=1).max(0))


def _flat_traces(baselines: Lengths, rules: list[float]) -> tuple[float, ...]:
    """Straight lines that were taken for rules, but lie where evenly spaced pens lack one."""
    if baselines.size < 2 or not rules:
        return ()
    pitch = float(np.percentile(np.diff(baselines), 30, method="lower"))
    pitch = float(np.ptp(baselines)) / round(float(np.ptp(baselines)) / pitch)
    return tuple(
        row
        for row in rules[1:-1]
        if abs(((row - baselines[0]) / pitch + 0.5) % 1 - 0.5) < 0.06
        and np.abs(baselines - row).min() > pitch / 2
    )


def _line(
    top_px: Lengths, bottom_px: Lengths, scale: Scale, stroke_px: float | None, pixel_mm: float
) -> InkLine:
    column_mm = 1 / scale.x_px_mm
    line = InkLine(
        top_px / scale.y_px_mm,
        bottom_px / scale.y_px_mm,
        column_mm,
        None,
        column_mm / 2,
        pixel_mm=pixel_mm,
    )
    return replace(line, width_mm=_width(line, stroke_px * column_mm if stroke_px else None))


def _width(line: InkLine, stroke_mm: float | None) -> float | None:
    """Where the line runs level and calm, or else across its steep strokes."""
    size = max(line.columns(0.4) | 1, 3)
    level = np.isfinite(line.centre)
    for edge in (filled(line.top), filled(line.bottom)):
        span = ndimage.maximum_filter1d(edge, size) - ndimage.minimum_filter1d(edge, size)
        level &= span < 0.04 + 0.5 * line.detail_mm
    thickness = (line.bottom - line.top)[level]
    thickness = thickness[thickness < WIDEST_PEN_MM]
    stroke_mm = stroke_mm if stroke_mm and stroke_mm < WIDEST_PEN_MM else None
    if thickness.size < line.columns(2.5):
        return stroke_mm
    thinnest = np.percentile(thickness, 10)
    calm = thickness[thickness < 1.15 * thinnest + 0.02 + 0.2 * line.detail_mm]
    noisy = calm.size < 0.4 * thickness.size
    return min(float(np.median(calm)), stroke_mm if noisy and stroke_mm else WIDEST_PEN_MM)


def preview(path: Path, index: int, page: Page | None, width_px: int = WIDTH_PX) -> bytes:
    """As JPEG. Ink that no trace took stays grey."""
    image = load_raster(path, index, least_px=width_px).image
    wide, high = page.size_mm if page else image.size
    size = (width_px, min(max(round(width_px * high / wide), 1), 4 * width_px))
    if page and not np.array_equal(page.mesh, WHOLE):
        image = warped(image, page.mesh, size)
    grey = image.convert("L").resize(size, Image.Resampling.BOX)
    if page:
        affine = page.skew.to_picture(size)
        grey = grey.transform(
            size, Image.Transform.AFFINE, affine, Image.Resampling.BILINEAR, fillcolor=255
        )
    paper = max(float(np.median(np.asarray(grey)[::8, ::8])) - 12, 1)
    pixels = np.array(
        grey.point([min(round(60 + 195 * v / paper), 255) for v in range(256)]).convert("RGB")
    )
    for number, line in enumerate(page.lines if page else ()):
        seen = np.flatnonzero(np.isfinite(line.centre))
        columns = (line.x[seen] / wide * size[0]).astype(int).clip(max=size[0] - 1)
        top, bottom = (
            np.rint(e[seen] / high * size[1]).astype(int) for e in (line.top, line.bottom)
        )
        counts = np.maximum(bottom - top, 1)
        rows = np.repeat(top - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        pixels[rows.clip(0, size[1] - 1), np.repeat(columns, counts)] = COLOURS[number % 2]
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "JPEG", quality=35, optimize=True)
    return buffer.getvalue()
