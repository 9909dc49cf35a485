"""Measures every trace of a picture, with no run and no hint of the expected value."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eegbench.errors import InputError, cause_of
from eegbench.language.text import Text
from eegbench.readouts.pictures.measuring.decays import decay_length
from eegbench.readouts.pictures.measuring.lengths import (
    NO_SUCH_SIGNAL,
    TOO_DENSE,
    TOO_SHORT,
    Length,
    Unresolved,
    hidden_ink,
    pen_path,
    require_apart,
    require_detail,
    require_movement,
)
from eegbench.readouts.pictures.measuring.squares import inked_square
from eegbench.readouts.pictures.measuring.waves import fundamental, period, sine_height
from eegbench.readouts.pictures.tracing.files import page_pixels
from eegbench.readouts.pictures.tracing.model import InkLine, Page, Scale, ScaleHints, Unreadable
from eegbench.readouts.pictures.tracing.pages import read_page
from eegbench.readouts.reading import Trace
from eegbench.readouts.samples.formats.model import Segment
from eegbench.readouts.samples.measuring.flaws import Unmeasurable
from eegbench.readouts.samples.measuring.survey import (
    FLAWS,
    MOST_UNSTEADY,
    asked_span,
    nothing_there,
    signal_kind,
)

Fields = dict[str, Any]
Remark = Unresolved | str | None

LEAST_SEEN = 0.5  # of a trace's columns, for it to be taken as samples
MOST_TOUCHING = 0.1  # of a trace's columns
SQUARE_LIKE = 1.15  # a square wave's fundamental is 1.27 times its height
SINE_LIKE = 0.05  # of that fundamental's height, it leaves an rms of 0.17


@dataclass(frozen=True)
class PaperUnits:
    """What a millimetre stands for."""

    sensitivity_uv_mm: float
    speed_mm_s: float


def survey_picture(
    path: Path,
    kind: str,
    setting: PaperUnits,
    hints: ScaleHints,
    *,
    page_number: int = 1,
    traces: int | None = None,
    seconds: tuple[float | None, float | None] = (None, None),
    names: Sequence[str] = (),
) -> Fields:
    """The document that `eegbench measure --json` prints."""
    signal_kind(kind)
    page, notes = _page(path, page_number, hints, traces)
    start_s, stop_s = _part(path, page, setting, *seconds)
    every = [str(number + 1) for number in range(len(page.lines))]
    if strange := [name for name in names if name.lstrip("#") not in every]:
        raise InputError(
            Text(
                "{path}: it has no trace {name}. Choose a trace from 1 to {count}.",
                path=str(path),
                name=strange[0],
                count=len(every),
            )
        )
    counted = bool(traces) or all(e.touching.mean() < MOST_TOUCHING for e in page.lines)
    if not counted:
        notes.append(
            "Some traces overlap, and may be miscounted. Give their number with --channels."
        )

    def measured(page: Page) -> list[Fields]:
        part_mm = (start_s * setting.speed_mm_s, stop_s * setting.speed_mm_s)
        return [
            _trace(line.between(*part_mm), kind, setting, page.scale, counted=counted)
            for line in page.lines
        ]

    found = measured(page)
    if kind in ("square", "decay") and seconds == (None, None) and _uprightness(found) < 1.5:
        turned = measured(page.turned())
        if _uprightness(turned) > _uprightness(found) + 0.5:
            page, found = page.turned(), turned
    notes += _turn(page)
    if kind not in KINDS:
        notes.append("Upwards is taken as negative, as on an EEG.")
    chosen = dict.fromkeys(each.lstrip("#") for each in names or every)
    channels = [{"name": name, **found[int(name) - 1]} for name in chosen]
    return {"as": kind, "start_s": start_s, "stop_s": stop_s, "notes": notes, "channels": channels}


def _trace(line: InkLine, kind: str, setting: PaperUnits, scale: Scale, *, counted: bool) -> Fields:
    """Unless the traces are `counted` for certain, one that meets another may be two."""
    signal = signal_kind(kind)
    fields: Fields = dict.fromkeys(signal.fields)
    remark: Remark = None
    try:
        if not counted:
            require_apart(line)
        if kind in KINDS:
            found, remark = KINDS[kind](line, setting, scale)
        else:
            found, unsteadiness = signal.measure(_as_samples(line, setting))
            if unsteadiness > MOST_UNSTEADY:
                raise Unmeasurable("unsteady")
        fields |= found
    except Unresolved as cause:
        remark = cause
    except Unmeasurable as cause:
        remark = FLAWS[cause.flaw]
    if isinstance(remark, Unresolved) and remark.where_mm:
        first, last = (each / setting.speed_mm_s for each in remark.where_mm)
        remark = f"{remark} This is seen between {first:.2f} and {last:.2f} s."
    return {**fields, "line_width_mm": line.width_mm, "remark": remark and str(remark)}


def _uprightness(found: Sequence[Fields]) -> float:
    """From 0 to 2. A decay, a droop and an overshoot follow an edge, and never precede it."""
    scores = (
        2 * bool(each.get("time_constant_s"))
        + bool(each.get("amplitude_uv"))
        + ((each.get("overshoot_percent") or 0) > 2)
        for each in found
    )
    return sum(scores) / len(found)


def _turn(page: Page) -> list[str]:
    x, y = (page.mesh[:, -1] - page.mesh[:, 0]).mean(axis=0)
    if x > abs(y):
        return []
    top = "bottom" if -x > abs(y) else "right" if y > 0 else "left"
    return [
        f"The page is not upright, and trace 1 is taken to lie at the picture's {top}. If that is "
        "wrong, turn the picture upright."
    ]


def _page(path: Path, number: int, hints: ScaleHints, traces: int | None) -> tuple[Page, list[str]]:
    try:
        count = len(page_pixels(path))
        if not 1 <= number <= count:
            raise InputError(
                Text(
                    "{path} has no page {page}. It has {count}.",
                    path=str(path),
                    page=number,
                    count=count,
                )
            )
        page = read_page(path, number - 1, hints, traces)
    except Unreadable as cause:
        raise InputError(Text("{path}: {cause}", path=str(path), cause=cause_of(cause))) from None
    if traces and len(page.lines) != traces:
        raise InputError(
            Text(
                "{path}: {found} {found:trace is|traces are} found on it, not {count}. A time "
                "marker counts as a trace. Crop the picture to the traces, or do not give their "
                "number (`--channels`).",
                path=str(path),
                found=len(page.lines),
                count=traces,
            )
        )
    notes = [f"Scale: {page.scale.source}.", *_gaps(page)]
    if count > 1:
        notes.append(f"This is page {number} of {count}. Choose another with --page.")
    return page, notes


def _gaps(page: Page) -> list[str]:
    """A pen that is dry, or has the grid's colour, shifts the names of those below it."""
    levels = [np.nanmean(line.centre) for line in page.lines if line.seen]
    if len(levels) != len(page.lines) or len(levels) < 4:
        return []
    apart = np.diff(levels)
    wide = np.flatnonzero(apart > 1.75 * np.median(apart))
    return [f"Traces {i + 1} and {i + 2} lie far apart. One between may be missed." for i in wide]


def _part(
    path: Path, page: Page, setting: PaperUnits, start_s: float | None, stop_s: float | None
) -> tuple[float, float]:
    first, last = asked_span(start_s, stop_s)
    if first >= (end := page.size_mm[0] / setting.speed_mm_s):
        raise nothing_there(path, [Segment(0, round(end, 2))])
    return first, min(end, last)


def _as_samples(line: InkLine, setting: PaperUnits) -> Trace:
    require_movement(line)
    if line.seen < LEAST_SEEN:
        raise Unresolved(TOO_SHORT)
    require_apart(line)
    require_detail(line)
    path = pen_path(line)
    samples_uv = (path - np.median(path)) * setting.sensitivity_uv_mm
    return Trace(samples_uv, setting.speed_mm_s / line.column_mm)


def _expanded(length: Length, scale_error: float) -> float:
    return 2 * math.hypot(
        length.noise, length.resolution, scale_error * length.mm, length.shared * length.mm
    )


def _size(height: Length, setting: PaperUnits, scale: Scale) -> Fields:
    return {
        "amplitude_uv": height.mm * setting.sensitivity_uv_mm,
        "amplitude_uncertainty_uv": _expanded(height, scale.y_error) * setting.sensitivity_uv_mm,
    }


def _period(line: InkLine, near_mm: float | None = None) -> tuple[float | None, str | None]:
    try:
        return float(period(line, near_mm).mm), None
    except Unresolved as cause:
        return None, str(cause)


def _sine(line: InkLine, setting: PaperUnits, scale: Scale) -> tuple[Fields, Remark]:
    period_mm, remark = _period(line)
    height = sine_height(line, period_mm)
    if period_mm and line.seen > 0.9 and fundamental(line, period_mm)[0] > SQUARE_LIKE * height.mm:
        raise Unresolved(NO_SUCH_SIGNAL)
    size = _size(height, setting, scale)
    return {
        **size,
        "frequency_hz": period_mm and setting.speed_mm_s / period_mm,
    }, remark or height.remark


def _square(line: InkLine, setting: PaperUnits, scale: Scale) -> tuple[Fields, Remark]:
    square = inked_square(line, setting.speed_mm_s)
    height, span = square.height, square.span
    period_mm = _period(line, square.period_mm)[0] if square.repeats else None
    if period_mm:
        wave_mm, left_mm = fundamental(line, period_mm)
        if left_mm < SINE_LIKE * wave_mm:
            raise Unresolved(NO_SUCH_SIGNAL)
    fields = {
        **_size(height, setting, scale),
        "frequency_hz": period_mm and setting.speed_mm_s / period_mm,
        "overshoot_percent": span and 100 * (span.mm - height.mm) / (2 * height.mm),
    }
    return (
        fields,
        height.remark if square.repeats else "It does not repeat: this is its edges' height.",
    )


def _decay(line: InkLine, setting: PaperUnits, scale: Scale) -> tuple[Fields, Remark]:
    length = decay_length(line, setting.speed_mm_s)
    return {
        "time_constant_s": length.mm / setting.speed_mm_s,
        "time_constant_uncertainty_s": _expanded(length, scale.x_error) / setting.speed_mm_s,
    }, length.remark


def _noise(line: InkLine, setting: PaperUnits, _: Scale) -> tuple[Fields, Remark]:
    require_movement(line)
    if line.seen < LEAST_SEEN:
        raise Unresolved(TOO_SHORT)
    path = pen_path(line)
    span = max(float(np.ptp(path)), 0.0)
    unseen = hidden_ink(line) ** 2 / 10
    rms_mm = math.sqrt(float(path.var()) + unseen)
    dense = unseen > 0.3 * rms_mm**2
    return {
        "peak_to_peak_uv": span * setting.sensitivity_uv_mm,
        "rms_uv": None if dense else rms_mm * setting.sensitivity_uv_mm,
    }, TOO_DENSE if dense else None


KINDS: dict[str, Callable[[InkLine, PaperUnits, Scale], tuple[Fields, Remark]]] = {
    "sine": _sine,
    "square": _square,
    "decay": _decay,
    "noise": _noise,
}
