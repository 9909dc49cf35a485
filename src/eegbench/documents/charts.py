"""Traces and response curves as SVG. They hold only numbers and units, and need no style sheet."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from html import escape
from itertools import pairwise

import numpy as np

from eegbench.documents.ranking import by_quantity, grouped
from eegbench.documents.wording import printable
from eegbench.evaluation.model import Outcome, Picture, Result
from eegbench.language.figures import figure, figures
from eegbench.language.text import Language
from eegbench.procedure.check import Limits
from eegbench.readouts.samples.formats.model import Samples

_WIDTH, _HEIGHT = 640, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 604, 22, 196
_MOST_POINTS = 24
_DAY_S = 86_400
_TRACE, _MARK, _ZONE = "#1d4f91", "#b3261e", "#e2f0e4"


@dataclass(frozen=True)
class _Frame:
    """Maps values to the plotting area."""

    x_range: tuple[float, float]
    y_range: tuple[float, float]

    def x(self, value: float) -> float:
        low, high = self.x_range
        return round(_LEFT + (value - low) / (high - low) * (_RIGHT - _LEFT), 1)

    def y(self, value: float) -> float:
        low, high = self.y_range
        return round(_BOTTOM - (value - low) / (high - low) * (_BOTTOM - _TOP), 1)

    def path(self, points: Iterable[tuple[float, float]]) -> str:
        return "M" + " ".join(f"{self.x(x):g},{self.y(y):g}" for x, y in points)


def trace_svg(picture: Picture, title: str = "", language: Language = "en") -> str:
    """The recorded trace with a ring on each measured point. Its size does not grow with time."""
    times, samples = _envelope(picture.trace.samples_uv, picture.trace.rate_hz)
    points = [each for each in picture.points if all(map(math.isfinite, each))][:_MOST_POINTS]
    length_s = max(len(picture.trace.samples_uv), 1) / picture.trace.rate_hz
    xs = [0, length_s, *(x for x, _ in points)]
    frame = _Frame((min(xs), max(xs)), _padded([*samples, *(y for _, y in points)]))
    parts = [_axes(frame, {x: figure(x) for x in _ticks(*frame.x_range, 8)}, "s", "µV", language)]
    if samples:
        parts.append(_line(frame.path(zip(times, samples, strict=True)), _TRACE, 1))
    parts += [
        f'<circle cx="{frame.x(x):g}" cy="{frame.y(y):g}" r="4" fill="none" stroke="{_MARK}" '
        'stroke-width="2"/>'
        for x, y in points
    ]
    return _svg(parts, title)


def response_curves(outcome: Outcome) -> list[list[Result]]:
    """The results of each curve that has at least two frequencies."""
    groups = by_quantity(
        each for each in outcome.results if each.curve_hz and each.value is not None
    )
    return [rows for rows in groups if len({each.curve_hz for each in rows}) > 1]


def curve_svg(results: Sequence[Result], title: str = "", language: Language = "en") -> str:
    """Over frequency."""
    places = [(math.log10(each.curve_hz or 1), each) for each in results]
    return _lines_svg(places, lambda x: figure(10**x, digits=3), "Hz", title, language)


def history_svg(dated: Sequence[tuple[datetime, Result]], language: Language = "en") -> str:
    """Over the days of the verifications."""
    places = [(when.timestamp() / _DAY_S, each) for when, each in dated]
    days = {when.timestamp() / _DAY_S: str(when.date()) for when, _ in dated}
    return _lines_svg(places, days.__getitem__, "", "", language)


def _lines_svg(
    places: Sequence[tuple[float, Result]],
    label: Callable[[float], str],
    x_unit: str,
    title: str,
    language: Language,
) -> str:
    """A line for each channel and repeat, over the zone that the limits allow."""
    limits = {x: each.limits for x, each in sorted(places, key=_point)}
    bounds = [b for each in limits.values() for b in (each.lower, each.upper) if b is not None]
    values = [_point(each)[1] for each in places]
    frame = _Frame(_padded(list(limits), 0.03), _padded([*bounds, *values]))
    parts = [
        *_shading(frame, limits),
        _axes(frame, _spaced(frame, limits, label), x_unit, places[0][1].unit, language),
        *(
            _line(f"{frame.path([(x, y)])}m-6,0h12", "#000", 2)
            for x, kept in limits.items()
            for y in (kept.lower, kept.upper)
            if y is not None
        ),
    ]
    for line in grouped(places, lambda each: (each[1].channel, each[1].repeat)).values():
        failed = [each for each in line if each[1].verdict == "fail"]
        colour = _MARK if failed else _TRACE
        parts.append(_line(frame.path(sorted(map(_point, line))), colour, 0.8, line[0][1].channel))
        for each in (each for each in line if each[1].bound):
            rise = 5 if each[1].bound == "at_most" else -5
            parts.append(_line(f"{frame.path([_point(each)])}h-3l3,{rise}l3,{-rise}z", colour, 0.8))
        for x, y in map(_point, failed):
            parts.append(_line(f"{frame.path([(x, y)])}m-4,-4l8,8m0,-8l-8,8", _MARK, 1.5))
    return _svg(parts, title)


def _point(place: tuple[float, Result]) -> tuple[float, float]:
    return place[0], place[1].value or 0.0


def _shading(frame: _Frame, limits: dict[float, Limits]) -> Iterator[str]:
    """Between neighbouring places that both have limits."""
    floor, ceiling = frame.y_range
    for pair in pairwise(limits.items()):
        if all((kept.lower, kept.upper) != (None, None) for _, kept in pair):
            low = [(x, floor if kept.lower is None else kept.lower) for x, kept in pair]
            high = [(x, ceiling if kept.upper is None else kept.upper) for x, kept in pair]
            yield f'<path d="{frame.path(low + high[::-1])}z" fill="{_ZONE}" stroke="{_ZONE}"/>'


def _spaced(
    frame: _Frame, places: Iterable[float], label: Callable[[float], str]
) -> dict[float, str]:
    """The ticks whose labels have room."""
    ticks: dict[float, str] = {}
    for x in places:
        if not ticks or frame.x(x) - frame.x(max(ticks)) > max(24, 7 * len(label(x))):
            ticks[x] = label(x)
    return ticks


def _envelope(samples: Samples, rate_hz: float) -> tuple[list[float], list[float]]:
    """Keep the least and greatest sample of each column, so that no spike is lost."""
    kept = np.flatnonzero(np.isfinite(samples))
    columns = _RIGHT - _LEFT
    if len(kept) > 2 * columns:
        size = -(-len(kept) // columns)
        rows = np.pad(kept, (0, -len(kept) % size), mode="edge").reshape(-1, size)
        values, index = samples[rows], np.arange(len(rows))
        kept = np.union1d(rows[index, values.argmin(axis=1)], rows[index, values.argmax(axis=1)])
    return (kept / rate_hz).tolist(), samples[kept].tolist()


def _padded(values: Sequence[float], share: float = 0.08) -> tuple[float, float]:
    low, high = min(values, default=0.0), max(values, default=0.0)
    margin = (high - low) * share if high - low > 1e-9 * max(abs(high), 1) else 1 + abs(high) / 100
    return low - margin, high + margin


def _ticks(low: float, high: float, about: int) -> list[float]:
    rough = (high - low) / about
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * each for each in (1, 2, 5, 10) if decade * each >= rough * 0.999)
    return [step * each for each in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _axes(
    frame: _Frame, x_ticks: dict[float, str], x_unit: str, y_unit: str | None, language: Language
) -> str:
    def label(x: float, y: float, text: str, anchor: str) -> str:
        shown = escape(figures(printable(text), language))
        return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{shown}</text>'

    y_ticks = _ticks(*frame.y_range, 7)
    rules = [f"M{frame.x(x):g},{_TOP}V{_BOTTOM}" for x in x_ticks]
    rules += [f"M{_LEFT},{frame.y(y):g}H{_RIGHT}" for y in y_ticks]
    return "".join(
        [
            _line("".join(rules), "#d5d9de", 0.6),
            _line(f"M{_LEFT},{_TOP}V{_BOTTOM}H{_RIGHT}", "#555", 1),
            *(label(frame.x(x), _BOTTOM + 15, text, "middle") for x, text in x_ticks.items()),
            *(label(_LEFT - 5, frame.y(y) + 4, figure(y, digits=8), "end") for y in y_ticks),
            label(_WIDTH - 4, _BOTTOM + 15, x_unit, "end"),
            label(_LEFT - 5, _TOP - 9, y_unit or "", "end"),
        ]
    )


def _line(path: str, colour: str, width: float, title: str | None = None) -> str:
    look = f'fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round"'
    return f'<path d="{path}" {look}>{_title(title)}</path>'


def _title(title: str | None) -> str:
    return f"<title>{escape(printable(title))}</title>" if title else ""


def _svg(parts: list[str], title: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'direction="ltr" font-size="11" fill="#333">{_title(title)}'
        f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="#fff"/>{"".join(parts)}</svg>'
    )
