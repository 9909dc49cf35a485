"""The values of a step, from the windows in which it was drawn."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegbench.planning.programme import Programme
from eegbench.planning.sync_markers import paper_stands
from eegbench.procedure.measurands import DRIFT, Measurand
from eegbench.procedure.step import WHOLE_EUT, Waveform
from eegbench.readouts.pictures.measuring.lengths import (
    ASSUMED,
    NO_DATUM,
    NO_SUCH_SIGNAL,
    NOT_ON_PAGES,
    TOO_SHORT,
    UNSTEADY,
    Length,
    Point,
    Straight,
    Unresolved,
    edge_error,
    hidden_ink,
    pen_path,
    require_apart,
    require_detail,
    turning_path,
    width_of,
)
from eegbench.readouts.pictures.measuring.rulers import RULERS, StepOnPage
from eegbench.readouts.pictures.measuring.sheets import ChartSheet
from eegbench.readouts.pictures.measuring.timeline import PaperStep
from eegbench.readouts.pictures.measuring.windows import Window
from eegbench.readouts.pictures.tracing.model import Page, filled
from eegbench.readouts.pictures.tracing.stored import MARKER, ChartValue
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.measuring.registry import estimate_step

LEAST_COVERED = 0.93  # of a step that must be seen whole, as its noise must


@dataclass(frozen=True, eq=False)
class _Part:
    window: Window
    page: Page
    piece: StepOnPage


class StepReader:
    def __init__(
        self,
        programme: Programme,
        page_of: Callable[[ChartSheet], Page],
        widths_mm: Mapping[str, float],
    ) -> None:
        """`widths_mm` are the pens' own, which a page of dense waves does not show."""
        self._programme, self._page_of, self._widths_mm = programme, page_of, widths_mm

    def values(
        self, step: PaperStep, windows: Sequence[Window]
    ) -> dict[str, dict[str, ChartValue]]:
        values: dict[str, dict[str, ChartValue]] = {}
        parts: dict[str, list[_Part]] = {}
        for wanted in (each for each in step.numbered.wanted if not each.by_operator):
            for channel in wanted.channels:
                if channel not in parts:
                    parts[channel] = self._parts(step, windows, channel)
                try:
                    value = self._value(step, wanted.measurand, channel, parts[channel])
                except Unresolved as cause:
                    page = parts[channel][0].window.sheet.number if parts[channel] else None
                    flat, where = isinstance(cause, Straight), cause.where_mm
                    value = ChartValue(flat=flat, why=str(cause), page=page, where_mm=where)
                values.setdefault(wanted.measurand.name, {})[channel] = value
        return values

    def _parts(self, step: PaperStep, windows: Sequence[Window], channel: str) -> list[_Part]:
        name, parts = MARKER if channel == WHOLE_EUT else channel, []
        for window in (each for each in windows if name in each.sheet.names):
            page = self._page_of(window.sheet)
            line = page.lines[window.sheet.names.index(name)]
            line = line.between(window.start_mm, window.stop_mm)
            if line.seen:
                line = replace(line, width_mm=self._widths_mm.get(name, line.width_mm))
                into_mm = window.into_mm + line.start_mm - window.start_mm
                piece = StepOnPage(line, step.numbered.step, self._programme.setup.eut, into_mm)
                parts.append(_Part(window, page, piece))
        return parts

    def _value(
        self, step: PaperStep, measurand: Measurand, channel: str, parts: Sequence[_Part]
    ) -> ChartValue:
        settings = step.numbered.step.settings
        sensitivity = settings.sensitivity_of(channel)
        if not parts or not (sensitivity and settings.speed_mm_s):
            raise Unresolved(NOT_ON_PAGES)
        factor = measurand.per_mm(settings, channel) or 1.0
        if whole := _OVER_ALL_PARTS.get(measurand.key):
            part, length = whole(step, parts)
        elif ruler := RULERS.get(measurand.key):
            part, length = _by_ruler(ruler, measurand, parts)
        else:
            return self._by_estimator(step, measurand, parts, sensitivity, factor)
        return ChartValue(
            value=length.mm * factor,
            noise=length.noise * factor,
            resolution=length.resolution * factor,
            scale=length.mm * factor * math.hypot(length.shared, _scale_error(measurand, part)),
            upper_bound=length.upper_bound,
            page=part.window.sheet.number,
            mm=round(length.mm, 3) if measurand.axis else None,
            points=tuple((round(x, 2), round(y, 2)) for x, y in length.points),
            why=str(length.remark or ""),
            where_mm=length.remark.where_mm if length.remark else None,
        )

    def _by_estimator(
        self,
        step: PaperStep,
        measurand: Measurand,
        parts: Sequence[_Part],
        sensitivity: float,
        per_mm: float,
    ) -> ChartValue:
        """As samples, by whatever measures an export."""
        hidden_mm = 0.0
        if stimulus := step.numbered.step.stimulus:
            parts = [max(parts, key=lambda part: part.piece.line.length_mm)]
            if stimulus.waveform and not measurand.by_peaks:
                piece = parts[0].piece
                require_apart(piece.line)
                require_detail(piece.line, piece.nominal_period_mm / _quickest(stimulus.waveform))
                hidden_mm = hidden_ink(piece.line)
        elif _covered(step, parts) < LEAST_COVERED:
            raise Unresolved(TOO_SHORT)
        column_mm, reached = parts[0].piece.line.column_mm / 2, -math.inf
        paths, sources = [], []
        for part in parts:
            line = part.piece.line
            require_apart(line)
            if line.seen < 0.85:
                raise Unresolved(UNSTEADY)
            by_turns = measurand.by_peaks and line.vertices is None
            path = turning_path(line) if by_turns else pen_path(line)
            start = line.start_mm + max(reached - part.piece.into_mm, 0)
            x = np.arange(start, line.x[-1], column_mm)
            level = float(np.median(filled(line.centre)))
            paths.append(
                np.interp(
                    x, line.start_mm + np.arange(path.size) * line.length_mm / path.size, path
                )
                - level
            )
            sources += [(part, x, level)] * bool(x.size)
            reached = max(reached, part.piece.into_mm + line.length_mm)
        trace = Trace(np.concatenate(paths) * sensitivity, step.speed_mm_s / column_mm)
        own = self._programme.standard.estimators
        reading = estimate_step(step.numbered.step, {"": [measurand]}, lambda _: trace, own)[
            measurand.name, ""
        ]
        if reading.value is None:
            raise Unresolved(NO_SUCH_SIGNAL)
        assumed = any(ASSUMED in part.window.sheet.doubts for part in parts)
        rare = measurand.counts_over_uv and math.isinf(measurand.window_s)
        if assumed and rare and 0 < reading.value < 5:
            raise Unresolved(ASSUMED)
        page, points = _on_page(reading.points, trace, sources, sensitivity)
        across_mm = math.hypot(edge_error(parts[0].piece.line, across_width=True), hidden_mm)
        edges_mm = {"height": across_mm, "time": column_mm, None: 0.0}
        return ChartValue(
            value=reading.value,
            noise=reading.noise,
            resolution=math.hypot(reading.resolution, edges_mm[measurand.axis] * per_mm),
            scale=abs(reading.value) * _scale_error(measurand, parts[0]),
            upper_bound=reading.upper_bound,
            page=page,
            mm=round(reading.value / per_mm, 3) if measurand.axis == "height" else None,
            points=points,
        )


def _quickest(waveform: Waveform) -> int:
    """The highest harmonic that is a good part of it."""
    sizes = np.abs(np.fft.rfft(waveform.samples))[1:]
    return 1 + int(np.flatnonzero(sizes >= 0.2 * sizes.max())[-1])


def _on_page(
    points: Sequence[tuple[float, float]],
    trace: Trace,
    sources: Sequence[tuple[_Part, np.ndarray, float]],
    sensitivity: float,
) -> tuple[int, tuple[tuple[float, float], ...]]:
    """The page of an estimator's first point, and the points that lie on it."""
    places = np.rint([seconds * trace.rate_hz for seconds, _ in points]).astype(int)
    for part, x, level in sources:
        if places.size and places[0] < x.size:
            own = ((i, uv) for i, (_, uv) in zip(places, points, strict=True) if 0 <= i < x.size)
            found = tuple((round(x[i], 2), round(level + uv / sensitivity, 2)) for i, uv in own)
            return part.window.sheet.number, found
        places = places - x.size
    return sources[0][0].window.sheet.number, ()


def _scale_error(measurand: Measurand, part: _Part) -> float:
    scale = part.page.scale
    return {"height": scale.y_error, "time": scale.x_error, None: 0.0}[measurand.axis]


def _by_ruler(
    ruler: Callable[[StepOnPage, str], Length], measurand: Measurand, parts: Sequence[_Part]
) -> tuple[_Part, Length]:
    """From the longest part that shows it. A trace is flat only if all of it was seen to be."""
    causes = []
    for part in sorted(parts, key=lambda each: -each.piece.line.length_mm):
        try:
            return part, ruler(part.piece, measurand.part)
        except Straight as cause:
            piece = part.piece
            whole = piece.step.seconds * piece.speed_mm_s * 0.85
            enough = min(whole, 1.1 * piece.nominal_period_mm) if piece.step.stimulus else 5.0
            causes.append(cause if piece.line.length_mm >= enough else Unresolved(TOO_SHORT))
        except Unresolved as cause:
            causes.append(cause)
    raise causes[0]


def _covered(step: PaperStep, parts: Sequence[_Part]) -> float:
    reached = covered = 0.0
    for piece in (part.piece for part in parts):
        end = piece.into_mm + piece.line.length_mm
        covered += max(end - max(piece.into_mm, reached), 0)
        reached = max(reached, end)
    feed = parts[0].window.sheet.feeds[step.take]
    return covered / ((step.times[1] - step.times[0]) * feed.speed_mm_s)


def _drift(step: PaperStep, parts: Sequence[_Part]) -> tuple[_Part, Length]:
    """The span of its ink. From page to page it needs a line that does not drift."""
    if paper_stands(step.numbered.step, parts[0].piece.eut):
        whole = {0.0, math.inf} <= {part.window.into_mm for part in parts}
    else:
        whole = _covered(step, parts) > LEAST_COVERED
    if not whole or any(part.piece.line.seen < 0.8 for part in parts):
        raise Unresolved(TOO_SHORT)
    several = len({part.window.sheet for part in parts}) > 1
    highs, lows = (list[tuple[float, _Part, Point]]() for _ in range(2))
    for part in parts:
        line, names, datum = part.piece.line, part.window.sheet.names, 0.0
        if several and line.vertices is None:
            if MARKER not in names:
                raise Unresolved(NO_DATUM)
            marker = part.page.lines[names.index(MARKER)]
            datum = float(np.nanmedian(marker.between(*line.x[[0, -1]] + (-10, 10)).centre))
        for found, edge, sign in ((highs, line.top, -1), (lows, line.bottom, 1)):
            at = int(np.nanargmax(sign * edge))
            level = float(edge[at]) - sign * width_of(line) / 2
            found.append((sign * (level - datum), part, (float(line.x[at]), level)))
    high, low = (max(each, key=lambda found: found[0]) for each in (highs, lows))
    points = (high[2], low[2]) if high[1].page is low[1].page else (high[2],)
    error = edge_error(high[1].piece.line, across_width=True)
    return high[1], Length(max(high[0] + low[0], 0.0), 0.04 if several else 0.02, error, points)


_OVER_ALL_PARTS = {DRIFT.key: _drift}
