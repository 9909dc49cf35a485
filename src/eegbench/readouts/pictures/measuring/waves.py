"""The period and the height of a wave, however densely it is drawn."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from eegbench.readouts.pictures.measuring.lengths import (
    DEPARTS,
    MISSHAPEN,
    NO_SUCH_SIGNAL,
    TOO_DENSE,
    TOO_SHORT,
    UNEQUAL,
    UNSTEADY,
    Length,
    Unresolved,
    edge_error,
    require_apart,
    require_movement,
    scatter,
    smoothed,
    where,
    width_of,
)
from eegbench.readouts.pictures.tracing.model import InkLine, Lengths, filled

SPEED_SLACK = 0.25  # how far from its nominal length a period is looked for
LEAST_RESIDUAL_MM = 0.1
CREST_SLACK = 0.04  # of a period, by which a crest may be wider than a sine's
TILT = 4e-4  # assumed to be left after straightening: a pixel in 210 mm at 300 dpi


def period(line: InkLine, near_mm: float | None = None) -> Length:
    """The shift that lays the trace on itself, over as many cycles as it allows."""
    require_movement(line)
    wave = filled(line.centre)
    if band := _is_band(line):  # only the ripple of its edges is left, which a speck would drown
        wave = (wave - np.median(wave)).clip(-3 * scatter(wave), 3 * scatter(wave))
    rough = _strongest(wave, near_mm and near_mm / line.column_mm)
    if wave.size < 1.4 * rough:
        raise Unresolved(TOO_SHORT)
    cycles = max(int(0.65 * wave.size / rough), 1)
    reach = max(0.25 * rough, min(0.45 * rough, 2.5))
    last = min(math.ceil(cycles * rough + reach), wave.size - max(int(0.3 * rough), 4))
    lags = np.arange(max(int(cycles * rough - reach), 1), last + 1)
    misfits = _misfits(wave, lags) if lags.size >= 3 else np.zeros(1)
    best = int(np.argmin(misfits))
    if not 0 < best < lags.size - 1 or misfits[best] > (1.1 if band else 0.7) * wave.var():
        raise Unresolved(TOO_DENSE if band else NO_SUCH_SIGNAL)
    before, least, after = misfits[best - 1 : best + 2]
    shift_mm = (lags[best] + (before - after) / (2 * (before - 2 * least + after))) * line.column_mm
    if (
        shift_mm / cycles < 3 * line.column_mm or shift_mm / cycles < 1.5 * line.pixel_mm
    ):  # it may be a beat with the pixels
        raise Unresolved(TOO_DENSE)
    if band and shift_mm / cycles > 8 * max(width_of(line), line.detail_mm):  # or such a beat
        raise Unresolved(TOO_DENSE)
    slope = float(np.diff(wave).var()) + 1e-12
    noise = line.column_mm * math.sqrt(max(least, 0) / slope * 3 / (wave.size - lags[best]))
    start, level = float(line.x[0]), float(np.median(wave))
    points = ((start, level), (start + shift_mm, level))
    return Length(shift_mm / cycles, noise / cycles, 0.2 * line.column_mm / cycles, points)


def sine_height(line: InkLine, period_mm: float | None) -> Length:
    """From crest to trough, without the line's width. With no period, a band of ink's height."""
    require_movement(line)
    if period_mm is None and not _is_band(line):
        raise Unresolved(NO_SUCH_SIGNAL)
    if period_mm and line.vertices is not None and (fitted := _fitted(line, period_mm)):
        return fitted
    height, spread = _crest_to_trough(line, period_mm or 1.0)
    if spread > 0.06 * height.mm + 0.12:
        raise Unresolved(UNSTEADY, height.remark.where_mm if height.remark else None)
    if not period_mm:
        return height
    _require_round_crests(line, period_mm, height.mm)
    return replace(height, remark=_departure(line, period_mm, height.mm) or height.remark)


def _require_round_crests(line: InkLine, period_mm: float, height_mm: float) -> None:
    """By the share of each cycle that lies near its crest, which a pen's arc does not change."""
    depth = max(0.06 * height_mm, 1.5 * line.detail_mm, 0.25)
    if depth > 0.2 * height_mm or period_mm < 6 * line.detail_mm:
        return
    expected = math.acos(1 - 2 * depth / height_mm) / math.pi
    size, blur = line.columns(period_mm) + 2, line.detail_mm / period_mm
    for edge in (-filled(line.top), filled(line.bottom)):
        crests = _extremes(edge, size)
        if not crests.size:
            continue
        near = edge > np.interp(np.arange(edge.size), crests, edge[crests]) - depth
        reach = np.arange(-(size // 2), size // 2 + 1)
        whole = crests[(crests > size // 6) & (crests < edge.size - size // 6)]
        if not whole.size:
            continue
        widths = np.pad(near, size)[whole[:, None] + size + reach].sum(axis=1)
        excess = float(np.median(widths)) * line.column_mm / period_mm - expected
        if not -0.35 * expected - blur < excess < CREST_SLACK + width_of(line) / period_mm + blur:
            raise Unresolved(MISSHAPEN)


def _departure(line: InkLine, period_mm: float, height_mm: float) -> Unresolved | None:
    """Where the line's middle is no sine, two cycles at a time. Raises it if that is often so."""
    if period_mm < 12 * max(width_of(line), line.detail_mm):
        return None
    count = min(max(int(line.length_mm / period_mm / 2), 1), 40)
    strays = np.zeros(line.top.size, bool)
    for part in np.array_split(np.arange(line.top.size), count):
        seen = part[np.isfinite(line.centre[part])]
        if seen.size > 12:
            left = _sine_through(line.x[seen], line.centre[seen], period_mm, arc=True)[1]
            strays[part] = left > 0.07 * height_mm + 0.5 * line.detail_mm + 0.06
    if not strays.any():
        return None
    departure = Unresolved(DEPARTS, where(line, strays))
    if strays.mean() > 0.4:
        raise departure
    return departure


def residual_height(line: InkLine, period_mm: float) -> Length:
    """With the noise on it, as the eye takes it."""
    height, _ = _crest_to_trough(line, period_mm)
    if height.mm < LEAST_RESIDUAL_MM:
        return Length(LEAST_RESIDUAL_MM, 0.0, height.resolution, height.points, upper_bound=True)
    return height


def fundamental(line: InkLine, period_mm: float) -> tuple[float, float]:
    """The height of the sine that best fits the line's middle, and the rms that it leaves."""
    seen = np.isfinite(line.centre)
    return _sine_through(line.x[seen], line.centre[seen], period_mm)


def _crest_to_trough(line: InkLine, period_mm: float) -> tuple[Length, float]:
    """With the scatter of single cycles."""
    if line.length_mm < period_mm:
        raise Unresolved(TOO_SHORT)
    width, span = width_of(line), float(np.nanmax(line.bottom) - np.nanmin(line.top))
    # The middle of the line can be trusted at a crest that is rounder than the pen.
    gentle = (period_mm / (2 * math.pi)) ** 2 / max(span / 2, 0.1) > max(2 * width, 0.5)
    if gentle:
        # A time line may hide every crest, but so little of it that a chord serves.
        chord = np.ones(line.columns(period_mm / 40) + 1, bool)
        middle = np.where(ndimage.binary_opening(np.isnan(line.centre), chord), np.nan, 0)
        upper = lower = middle + smoothed(line, line.centre, period_mm / 50)
    else:
        upper, lower = line.top + width / 2, line.bottom - width / 2
    size = line.columns(max(period_mm, 0.4)) + 2
    crests, troughs = _extremes(-upper, size), _extremes(lower, size)
    # Beside a neighbour's ink, a trace that seems to turn may have crossed it.
    crests, troughs = (
        each[~ndimage.maximum_filter1d(line.touching & np.isnan(edge), size // 4 + 1)[each]]
        for each, edge in ((crests, line.top), (troughs, line.bottom))
    )
    cycles = line.top.size // size
    if min(crests.size, troughs.size) < max(0.4 * cycles, 1):
        require_apart(line)
        raise Unresolved(TOO_SHORT if line.seen > 0.9 else MISSHAPEN)
    heights = np.interp(crests, troughs, lower[troughs]) - upper[crests]
    height = float(np.median(heights))
    usual = np.abs(heights - height) <= 3 * scatter(heights) + 0.02
    crest = crests[np.argmin(np.abs(heights - height))]
    trough = troughs[np.argmin(np.abs(troughs - crest))]
    points = tuple((float(line.x[i]), float(y[i])) for i, y in ((crest, upper), (trough, lower)))
    spread = float(np.percentile(np.abs(heights - height), 75))
    noise = max(scatter(heights), 0.01) / math.sqrt(heights.size)
    # Noise lifts the outer edge of every crest by about as much as it scatters them.
    lifted = 0.0 if gentle else float(heights[usual].std())
    # No one height is the trace's where it changes along the page.
    gaps = np.abs(ndimage.median_filter(heights, 3, mode="nearest") - height)
    changing = float(np.sqrt(np.mean(gaps**2)))
    edges = edge_error(line, across_width=not gentle)
    remark = None
    if changing > max(edges, 0.01 * height):
        remark = Unresolved(UNEQUAL, where(line, crests[gaps >= changing * 0.99]))
    # A crest and its trough lie half a period apart, so a tilt of the page adds to a slow wave.
    error = math.hypot(edges, max(lifted, changing), TILT * period_mm / 2)
    return Length(float(heights[usual].mean()), noise, error, points, remark=remark), spread


def _extremes(values: Lengths, size: int) -> np.ndarray:
    """The greatest in each cycle, where the trace is seen to turn at it."""
    starts = np.unique([*range(0, values.size - size + 1, size), max(values.size - size, 0)])
    cycles = np.nan_to_num(values, nan=-np.inf).take(starts[:, None] + np.arange(size), mode="clip")
    places = np.unique(starts + cycles.argmax(axis=1)).clip(max=values.size - 1)
    padded = np.pad(values, 1, constant_values=np.nan)
    turns = (padded[places] <= values[places]) & (padded[places + 2] <= values[places])
    return np.asarray(places[turns])


def _strongest(wave: Lengths, near: float | None) -> float:
    """The period of the strongest line of the spectrum, in columns."""
    index, size = np.arange(wave.size), 1 << (8 * wave.size).bit_length()
    level = wave - (np.polyval(np.polyfit(index, wave, 1), index) if near is None else wave.mean())
    power = np.abs(np.fft.rfft(level * np.hanning(wave.size) ** 0.5, size))
    low, high = int(size / wave.size), power.size - 1
    if near:
        low, high = (min(int(size / near * (1 + s * SPEED_SLACK)), high) for s in (-1, 1))
    return size / max(low + int(np.argmax(power[low : high + 1])), 1)


def _misfits(wave: Lengths, lags: np.ndarray) -> Lengths:
    """The variance of the difference between the wave and itself, shifted by each lag."""
    wave = wave - wave.mean()
    products = np.fft.irfft(np.abs(np.fft.rfft(wave, 2 * wave.size)) ** 2)[lags]
    sums, squares = (np.r_[0, np.cumsum(each)] for each in (wave, wave**2))
    count = wave.size - lags
    both = squares[count] + squares[-1] - squares[lags]
    mean = (sums[-1] - sums[lags] - sums[count]) / count
    return np.asarray((both - 2 * products) / count - mean**2)


def _is_band(line: InkLine) -> bool:
    """Whether nearly every column is inked from crest to trough, between even edges."""
    span = np.nanpercentile(line.bottom, 90) - np.nanpercentile(line.top, 10)
    thickness = np.nanmedian(line.bottom - line.top)
    return bool(thickness > 0.8 * span and span > 2 * width_of(line))


def _fitted(line: InkLine, period_mm: float) -> Length | None:
    """Through a PDF's own points, which may miss every crest. None unless they lie on a sine."""
    assert line.vertices is not None
    x, y = line.vertices.T
    if x.size < 8 or line.seen < 0.98:
        return None
    height, left = _sine_through(x, y, period_mm)
    if left > 0.05 * height:
        return None
    points = tuple((float(x[i]), float(y[i])) for i in (np.argmin(y), np.argmax(y)))
    return Length(height, 3 * left / math.sqrt(x.size), edge_error(line), points)


def _sine_through(
    x: Lengths, y: Lengths, period_mm: float, *, arc: bool = False
) -> tuple[float, float]:
    along, angle = (x - x.mean()) / np.ptp(x), 2 * np.pi * x / period_mm
    waves = np.c_[np.cos(angle), np.sin(angle)]
    shapes = np.c_[waves, waves * along[:, None], np.ones(x.size), along]
    if arc:  # of the pen, which leans the wave as a second harmonic does
        shapes = np.c_[shapes, np.cos(2 * angle), np.sin(2 * angle)]
    weights = np.linalg.lstsq(shapes, y)[0]
    return 2 * math.hypot(*weights[:2]), float((y - shapes @ weights).std())
