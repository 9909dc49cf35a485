"""The console's SVG: a schematic of the routes in place, and the traces of a live stream."""

from collections.abc import Callable, Collection, Mapping, Sequence
from html import escape

import numpy as np

from eegbench.documents.wording import printable, say
from eegbench.inputs import routes as r
from eegbench.inputs.rack import Rack
from eegbench.language.figures import figure, voltage
from eegbench.language.text import Language, Text
from eegbench.rack.drive import declared, ratio_of
from eegbench.readouts.reading import Trace

_INPUT, _REFERENCE, _EARTH = 80, 160, 220  # the heights of the three leads
_SOURCE_WIDTH, _SLOT, _EUT_WIDTH = 230, 104, 140
_IN_SERIES = (r.DIFFERENTIATOR, r.POLARIZATION, r.SKIN, r.UNBALANCE, r.SERIES, r.METER_OUTPUT)
_DIVIDERS = (r.DIVIDER, r.DIVIDER_FINE, r.PKU_EEG, r.PKU_EMG)
_LOADS = (r.PATIENT_RESISTOR, *r.RESISTORS.values())
_SOURCES = (*_DIVIDERS, *_LOADS, r.COMMON_MODE, r.SHORTED)
_BOX_NAMES = {r.PKU_EEG: "PKU-EEG", r.PKU_EMG: "PKU-EMG"}
_PARTS_OF = {r.POLARIZATION: r.REVERSED, **dict.fromkeys(_SOURCES, r.SQUARE_GENERATOR)}


def wiring_svg(
    routes: Sequence[str], by_hand: Collection[str], rack: Rack, language: Language
) -> str:
    """Empty where no route is in place."""
    source = next((name for name in routes if name in _SOURCES), None)
    if source is None:
        return ""
    grounded = [name for name in routes if name.startswith("grounded_")]
    slots = [*(name for name in _IN_SERIES if name in routes), *grounded[:1]]
    eut_x = _SOURCE_WIDTH + _SLOT * max(len(slots), 1)
    sheet = _Sheet(language)

    def frame(name: str, left: float, width: float) -> None:
        part = _PARTS_OF.get(name)
        if name in by_hand or part in by_hand:
            sheet.frame(left, width)

    frame(source, 0, _SOURCE_WIDTH)
    _source(sheet, source, routes, rack, eut_x)
    _eut(sheet, eut_x, others=bool(grounded))
    for index, name in enumerate(slots):
        frame(name, _SOURCE_WIDTH + _SLOT * index, _SLOT)
        middle = _SOURCE_WIDTH + _SLOT * (index + 0.5)
        if name in grounded:
            _grounded(sheet, middle, eut_x, int(name.rpartition("_")[2]))
        else:
            _modifier(sheet, name, middle, routes, rack)
    if source == r.PKU_EMG:
        _trigger(sheet, eut_x)
    lines = (declared(name, rack)[1].wiring for name in routes)
    return sheet.svg(eut_x + _EUT_WIDTH + 4, say(tuple(lines), language))


class _Sheet:
    def __init__(self, language: Language) -> None:
        self._language = language
        self._parts: list[str] = []
        self.add: Callable[[str], None] = self._parts.append

    def wire(self, path: str, look: str = "wire") -> None:
        self.add(f'<path class="{look}" d="{path}"/>')

    def dot(self, x: float, y: float) -> None:
        self.add(f'<circle class="dot" cx="{x}" cy="{y}" r="3.5"/>')

    def label(self, x: float, y: float, words: Text | str, look: str = "") -> None:
        text = escape(say(words, self._language))
        self.add(f'<text class="{look}" x="{x}" y="{y}">{text}</text>')

    def box(self, x: float, y: float, width: float, height: float, name: str = "") -> None:
        """Around its middle, covering the wire under it."""
        corner = f'x="{x - width / 2}" y="{y - height / 2}"'
        self.add(f'<rect class="part" {corner} width="{width}" height="{height}" rx="2"/>')
        self.label(x, y + 5, name, "name")

    def ring(self, x: float, y: float, radius: float) -> None:
        self.add(f'<circle class="part" cx="{x}" cy="{y}" r="{radius}"/>')

    def plates(self, x: float, left: float, right: float) -> None:
        """A capacitor or a cell in the input lead, by the heights of its plates."""
        self.wire(f"M{x - 4},{_INPUT}h8", "gap")
        self.wire(f"M{x - 4},{_INPUT - left / 2}v{left}M{x + 4},{_INPUT - right / 2}v{right}")

    def frame(self, left: float, width: float) -> None:
        size = f'width="{width - 6}" height="{_EARTH + 16}"'
        self._parts.insert(0, f'<rect class="hand" x="{left + 3}" y="28" {size} rx="8"/>')
        self.label(left + width / 2, _EARTH + 36, Text("by hand"), "by-hand")

    def svg(self, width: float, title: str) -> str:
        return (
            f'<svg class="wiring" viewBox="0 0 {width} {_EARTH + 48}" role="img">'
            f"<title>{escape(title)}</title>{''.join(self._parts)}</svg>"
        )


def _source(sheet: _Sheet, name: str, routes: Sequence[str], rack: Rack, eut_x: float) -> None:
    x, middle = 170, (_INPUT + _REFERENCE) / 2
    sheet.wire(f"M{x},{_INPUT}H{eut_x}M{x},{_REFERENCE}H{eut_x}M{x},{_EARTH}H{eut_x}")
    sheet.wire(f"M{x},{_EARTH}v10m-11,0h22m-18,5h14m-10,5h6")
    if name in _DIVIDERS:
        sheet.wire(f"M{x},{_INPUT}H56V{_REFERENCE}H{x}V{_EARTH}")
        sheet.box(x, middle, 92, 104)
        sheet.label(x, middle - 4, _BOX_NAMES.get(name) or Text("Divider"), "name")
        sheet.label(x, middle + 18, f"{figure(ratio_of(name, rack), digits=4)} : 1")
        _generator(sheet, middle, routes)
        return
    sheet.wire(f"M{x},{_INPUT}V{_EARTH if name == r.SHORTED else _REFERENCE}")
    if name == r.COMMON_MODE:
        sheet.wire(f"M{x},{_INPUT}H56V{_EARTH}H{x}")
        sheet.dot(x, _INPUT)
        _generator(sheet, (_INPUT + _EARTH) / 2, routes)
    elif name == r.SHORTED:
        sheet.dot(x, _REFERENCE)
    else:
        sheet.box(x, middle, 18, 46)
        sheet.label(x - 18, middle + 5, _resistance(name, rack), "before")
    sheet.dot(x, _EARTH)


def _generator(sheet: _Sheet, y: float, routes: Sequence[str]) -> None:
    square = r.SQUARE_GENERATOR in routes
    sheet.ring(56, y, 22)
    sheet.wire(f"M42,{y}v-9h14v18h14v-9" if square else f"M42,{y}q7,-18 14,0t14,0")
    name = Text("Square-wave generator") if square else Text("Signal generator")
    sheet.label(14, _INPUT - 26, name, "after")


def _modifier(sheet: _Sheet, name: str, x: float, routes: Sequence[str], rack: Rack) -> None:
    if name == r.POLARIZATION:
        reverse = r.REVERSED in routes
        sheet.plates(x, *((34, 16) if reverse else (16, 34)))
        sheet.label(x - 16 if reverse else x + 16, _INPUT - 8, "+", "name")
        sheet.label(x, _INPUT + 36, Text("DC source"))
    elif name == r.METER_OUTPUT:
        sheet.wire(f"M{x},{_INPUT}V{_EARTH}")
        sheet.dot(x, _INPUT)
        sheet.dot(x, _EARTH)
        sheet.ring(x, _INPUT + 42, 16)
        sheet.label(x, _INPUT + 47, "V", "name")
    elif name == r.DIFFERENTIATOR:
        sheet.plates(x - 20, 30, 30)
        sheet.wire(f"M{x + 24},{_INPUT}V{_REFERENCE}")
        sheet.box(x + 24, (_INPUT + _REFERENCE) / 2, 16, 42)
        sheet.dot(x + 24, _INPUT)
        sheet.dot(x + 24, _REFERENCE)
        sheet.label(x, _INPUT - 24, "RC")
    else:
        sheet.box(x, _INPUT, 56, 24, "Z2" if name == r.SERIES else "Z1")
        if name == r.SKIN:
            sheet.box(x, _REFERENCE, 56, 24, "Z1")


def _grounded(sheet: _Sheet, x: float, eut_x: float, number: int) -> None:
    y = (_INPUT + _REFERENCE) / 2
    sheet.wire(f"M{eut_x},{y}H{x - 38}V{_EARTH}")
    sheet.box(x + 4, y, 52, 24, "Z1")
    sheet.dot(x - 38, _EARTH)
    sheet.ring(eut_x, y, 5)
    sheet.label(eut_x + 12, y + 5, Text("Input {number}", number=number), "after name")


def _eut(sheet: _Sheet, x: float, *, others: bool) -> None:
    sheet.add(f'<rect class="eut" x="{x}" y="34" width="{_EUT_WIDTH}" height="210" rx="6"/>')
    sheet.label(x + _EUT_WIDTH / 2, 56, Text("EUT"), "name")
    inputs = Text("Other inputs") if others else Text("Every input")
    for y, name in ((_INPUT, inputs), (_REFERENCE, Text("Reference")), (_EARTH, Text("Earth"))):
        sheet.ring(x, y, 5)
        sheet.label(x + 12, y + 5, name, "after")


def _trigger(sheet: _Sheet, eut_x: float) -> None:
    sheet.wire(f"M{eut_x + _EUT_WIDTH / 2},34V20H10V120H34", "trigger")
    sheet.box(eut_x - 40, 20, 44, 14)
    sheet.label(eut_x - 70, 13, Text("Stimulator, through its adapter"), "before")


def _resistance(name: str, rack: Rack) -> str:
    route, kind = declared(name, rack)
    return figure((route.resistance or kind.resistance_ohm or 0) / 1e3, "kΩ", 3)


_LEFT, _COLUMNS, _LANE, _FOOT = 52, 520, 26, 22


def stacked_svg(traces: Mapping[str, Trace]) -> str:
    """The typical channel fills three quarters of its lane. A wild one is cut off at its own."""
    shown = {name: trace for name, trace in traces.items() if len(trace.samples_uv)}
    if not shown:
        return ""
    lane_uv = float(np.median([np.ptp(each.samples_uv) for each in shown.values()])) / 0.75 or 1.0
    seconds = max(len(each.samples_uv) / each.rate_hz for each in shown.values())
    parts = []
    for index, (name, trace) in enumerate(shown.items()):
        middle, samples = (index + 0.5) * _LANE, trace.samples_uv
        starts = np.unique(np.linspace(0, len(samples), _COLUMNS, endpoint=False).astype(int))
        ends = np.stack([each.reduceat(samples, starts) for each in (np.minimum, np.maximum)])
        lanes = np.clip((ends.T.ravel() - (ends.min() + ends.max()) / 2) / lane_uv, -0.5, 0.5)
        xs = np.repeat(_LEFT + starts / len(samples) * _COLUMNS, 2)
        points = dict.fromkeys(
            f"{x:.0f},{middle - y * _LANE:.1f}" for x, y in zip(xs, lanes, strict=True)
        )
        label = escape(printable(name))
        parts.append(f'<text x="{_LEFT - 6}" y="{middle + 4}" text-anchor="end">{label}</text>')
        parts.append(f'<polyline points="{" ".join(points)}"/>')
    height, right = len(shown) * _LANE + _FOOT, _LEFT + _COLUMNS
    scale = f"↕ {voltage(float(f'{lane_uv:.2g}'))}   ↔ {figure(seconds, 's', 3)}"
    return (
        f'<svg class="traces" viewBox="0 0 {right + 4} {height}" role="img">{"".join(parts)}'
        f'<text x="{right}" y="{height - 4}" text-anchor="end">{scale}</text></svg>'
    )
