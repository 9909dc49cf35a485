"""The traces of a PDF that draws them as lines, taken from its own coordinates."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as raw
from numpy.typing import NDArray
from scipy import ndimage

from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.files import (
    PDF_DPI,
    POINTS_PER_INCH,
    load_raster,
    opened_pdf,
    points_per_unit,
)
from eegbench.readouts.pictures.tracing.model import (
    MM_PER_INCH,
    InkLine,
    Lengths,
    Page,
    Scale,
    Unreadable,
)

MOST_POINTS = 2_000_000  # on a page
COLUMN_MM = 0.02
SHORTEST_MM = 4.0  # of a piece of trace
LEAST_SHARE = 0.3  # of the longest trace, that any other must span
GAP_MM = 0.01
SHOWN_PX_MM = 6.0  # at which the page is rendered, to see what it shows


def vector_page(path: Path, index: int) -> Page | None:
    """None where the page draws no trace as a line: it is a scan, or is read like one."""
    with opened_pdf(path) as document, closing(document[index]) as page:
        unit_mm = points_per_unit(document, index) * MM_PER_INCH / POINTS_PER_INCH
        size = np.array(page.get_size()) * unit_mm
        to_mm = _to_millimetres(page, unit_mm)
        chains = [
            (np.c_[points, np.ones(len(points))] @ to_mm, style)
            for points, style in _chains(_strokes(page))
        ]
    chains = [(line[::-1] if line[0, 0] > line[-1, 0] else line, style) for line, style in chains]
    rightwards = [i for i, (line, _) in enumerate(chains) if _runs_rightwards(line, size)]
    traces = [i for i in rightwards if not _is_ruled(chains[i][0])]
    if not (rows := _rows([chains[i][0] for i in traces])):
        return None
    rows += _flat_traces(chains, traces)
    rows.sort(key=lambda row: float(np.median(row[:, 1])))
    px_mm = PDF_DPI / MM_PER_INCH
    scale = Scale(px_mm, px_mm, 0.0, 0.0, "the PDF's own")
    shown = np.asarray(load_raster(path, index, round(SHOWN_PX_MM / 2 * size[0])).image, np.int16)
    shown = np.abs(shown - np.median(shown[::9, ::9], axis=(0, 1)).astype(np.int16))
    contrast = ndimage.maximum_filter(reduce(np.maximum, np.moveaxis(shown, 2, 0)), 3)
    lines = [_visible(_inked(row, size[0]), contrast, size) for row in rows]
    if not (lines := [line for line in lines if line.seen]):
        return None
    return Page(tuple(lines), (size[0], size[1]), scale)


def _visible(line: InkLine, contrast: NDArray[np.int16], size_mm: Lengths) -> InkLine:
    """Without what the rendered page does not show: a clip path or a later shape may hide it."""

    def at(x: Lengths, y: Lengths) -> Lengths:
        places = np.nan_to_num([y / size_mm[1], x / size_mm[0]], nan=-1).T * contrast.shape
        return np.asarray(ndimage.map_coordinates(contrast, places.T - 0.5, order=0))

    assert line.vertices is not None
    top, bottom = at(line.x, line.top), at(line.x, line.bottom)
    least = max(0.35 * float(np.percentile(top[np.isfinite(line.top)], 70)), 10)
    hidden = np.minimum(top, bottom) < least
    top, bottom = (np.where(hidden, np.nan, edge) for edge in (line.top, line.bottom))
    return replace(
        line, top=top, bottom=bottom, vertices=line.vertices[at(*line.vertices.T) >= least]
    )


Style = tuple[float, tuple[int, ...]]  # a line's width and colour
Stroke = tuple[list[tuple[float, float]], Style]


def _is_ruled(line: Lengths) -> bool:
    return len(line) < 5 and bool((np.abs(np.diff(line, axis=0)).min(axis=1) < GAP_MM).all())


def _flat_traces(chains: list[tuple[Lengths, Style]], traces: list[int]) -> list[Lengths]:
    """One that was simplified to its ends is drawn next to the others, as long and as thick."""
    found: dict[int, Lengths] = {}
    for trace in traces:
        ends, width = chains[trace][0][[0, -1], 0], chains[trace][1][0]
        for following in (range(trace + 1, len(chains)), range(trace - 1, -1, -1)):
            for index in following:
                line, style = chains[index]
                alike = style[0] == width and np.allclose(line[[0, -1], 0], ends, atol=0.005)
                if not (alike and _is_ruled(line) and np.ptp(line[:, 1]) < GAP_MM):
                    break
                found[index] = line
    return list(found.values())


def _strokes(page: pdfium.PdfPage) -> Iterator[Stroke]:
    x, y, width = ctypes.c_float(), ctypes.c_float(), ctypes.c_float()
    fill, stroked, matrix = ctypes.c_int(), ctypes.c_int(), raw.FS_MATRIX()
    colour, total = [ctypes.c_uint() for _ in range(4)], 0
    for handle, outer in _paths(page.raw, None, pdfium.PdfMatrix()):
        raw.FPDFPath_GetDrawMode(handle, fill, stroked)
        count = raw.FPDFPath_CountSegments(handle)
        if (total := total + count) > MOST_POINTS:
            raise Unreadable(
                Text("a page draws more than the limit of {limit} points.", limit=MOST_POINTS)
            )
        if not stroked.value:
            continue
        raw.FPDFPageObj_GetMatrix(handle, matrix)
        raw.FPDFPageObj_GetStrokeWidth(handle, width)
        raw.FPDFPageObj_GetStrokeColor(handle, *colour)
        own = pdfium.PdfMatrix.from_raw(matrix)
        place = (own if outer is None else own.multiply(outer)).on_point
        style = (round(width.value, 3), tuple(each.value for each in colour))
        points: list[tuple[float, float]] = []
        curved = 0
        for number in range(count):
            segment = raw.FPDFPath_GetPathSegment(handle, number)
            raw.FPDFPathSegment_GetPoint(segment, x, y)
            kind = raw.FPDFPathSegment_GetType(segment)
            if kind == raw.FPDF_SEGMENT_MOVETO:
                if len(points) > 1:
                    yield points, style
                points = []
            points.append(place(x.value, y.value))
            curved = curved + 1 if kind == raw.FPDF_SEGMENT_BEZIERTO else 0
            if curved == 3 and len(points) > 3:
                points[-4:], curved = _flattened(points[-4:]), 0
        if len(points) > 1:
            yield points, style


def _paths(
    page: object, form: object, outer: pdfium.PdfMatrix, depth: int = 0
) -> Iterator[tuple[object, pdfium.PdfMatrix | None]]:
    count = raw.FPDFFormObj_CountObjects(form) if depth else raw.FPDFPage_CountObjects(page)
    for index in range(count):
        each = raw.FPDFFormObj_GetObject(form, index) if depth else None
        each = each or raw.FPDFPage_GetObject(page, index)
        kind = raw.FPDFPageObj_GetType(each)
        if kind == raw.FPDF_PAGEOBJ_PATH:
            yield each, outer if depth else None
        elif kind == raw.FPDF_PAGEOBJ_FORM and depth < 8:
            raw.FPDFPageObj_GetMatrix(each, matrix := raw.FS_MATRIX())
            inner = pdfium.PdfMatrix.from_raw(matrix).multiply(outer)
            yield from _paths(page, each, inner, depth + 1)


def _flattened(controls: list[tuple[float, float]]) -> list[tuple[float, float]]:
    t = np.linspace(0, 1, 9)[:, None]
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return [(x, y) for x, y in (weights @ np.array(controls)).tolist()]


def _in_order(strokes: Iterator[Stroke]) -> Iterator[Stroke]:
    """Some programs draw each step of a staircase as its tread, and then its riser."""
    held: Stroke | None = None
    for points, style in strokes:
        riser = len(points) == 2 and points[0][0] == points[1][0]
        if held and riser and points[-1] == held[0][0] and math.dist(*held[0][:2]) < 20:
            yield points + held[0][1:], style
            held = None
            continue
        if held:
            yield held
        held = points, style
    if held:
        yield held


def _chains(strokes: Iterator[Stroke]) -> list[Stroke]:
    """Joins strokes that begin where an earlier one ended, in whatever order they are drawn."""
    chains: list[Stroke] = []
    open_ends: dict[tuple[float, float, Style], list[tuple[float, float]]] = {}
    for points, style in _in_order(strokes):
        (x0, y0), (x1, y1) = points[0], points[-1]
        if (
            len(points) == 2 and max(abs(x1 - x0), abs(y1 - y0)) > 200
        ):  # a rule, on which a trace may begin
            chains.append((points, style))
            continue
        chain = open_ends.pop((round(x0, 2), round(y0, 2), style), None)
        if chain is None:
            chains.append((chain := points, style))
        else:
            chain += points[1:]
        open_ends[round(x1, 2), round(y1, 2), style] = chain
    return chains


def _to_millimetres(page: pdfium.PdfPage, unit_mm: float) -> Lengths:
    """From rows of (x, y, 1) in the PDF to millimetres from the top left, as it is shown."""
    left, bottom, right, top = page.get_bbox()
    turned = {
        0: ((1, 0), (0, -1), (-left, top)),
        90: ((0, 1), (1, 0), (-bottom, -left)),
        180: ((-1, 0), (0, 1), (right, -bottom)),
        270: ((0, -1), (-1, 0), (top, right)),
    }
    return np.asarray(np.multiply(turned[page.get_rotation()], unit_mm))


def _runs_rightwards(line: Lengths, size: Lengths) -> bool:
    moves = np.diff(line[:, 0])
    on_page = ((line > 0) & (line < size)).all(axis=1).any()
    return bool(on_page and moves.sum() >= SHORTEST_MM and moves.min() > -GAP_MM)


def _rows(lines: list[Lengths]) -> list[Lengths]:
    """Pieces that follow one another at one height are one trace."""
    rows: list[list[Lengths]] = []
    for line in sorted(lines, key=lambda each: -float(np.ptp(each[:, 0]))):
        level, (start, stop) = float(np.median(line[:, 1])), line[[0, -1], 0]
        free = [
            (abs(float(np.median(row[0][:, 1])) - level), row)
            for row in rows
            if all(min(stop, each[-1, 0]) - max(start, each[0, 0]) < 1 for each in row)
        ]
        away, row = min(free, key=lambda pair: pair[0], default=(np.inf, []))
        if away < max(3.0, 1.3 * float(np.ptp(line[:, 1]))):
            row.append(line)
        else:
            rows.append([line])
    whole = [np.vstack(sorted(row, key=lambda each: each[0, 0])) for row in rows]
    spans = [sum(float(np.ptp(each[:, 0])) for each in row) for row in rows]
    least = max(LEAST_SHARE * max(spans, default=0), 4 * SHORTEST_MM)
    return [row for row, span in zip(whole, spans, strict=True) if span >= least]


def _inked(points: Lengths, page_mm: float) -> InkLine:
    x, y = np.maximum.accumulate(points[:, 0]), points[:, 1]
    borders = COLUMN_MM * np.arange(int(page_mm / COLUMN_MM) + 1)
    levels = np.interp(borders, x, y, left=np.nan, right=np.nan)
    top, bottom = np.minimum(levels[:-1], levels[1:]), np.maximum(levels[:-1], levels[1:])
    inside = (x >= 0) & (x < borders[-1])
    columns = (x[inside] / COLUMN_MM).astype(int).clip(max=top.size - 1)
    np.fmin.at(top, columns, y[inside])
    np.fmax.at(bottom, columns, y[inside])
    samples = inside & (np.diff(x, append=np.inf) > 0)  # of a riser, only where it ends
    return InkLine(top, bottom, COLUMN_MM, 0.0, COLUMN_MM / 2, np.c_[x, y][samples])
