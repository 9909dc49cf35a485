"""Pixels for each millimetre, from the scanner's resolution, the printed grid, or both."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from eegbench.language.text import Text
from eegbench.readouts.pictures.tracing.files import Raster
from eegbench.readouts.pictures.tracing.grid import Grid
from eegbench.readouts.pictures.tracing.model import (
    MM_PER_INCH,
    Lengths,
    Scale,
    ScaleHints,
    Unreadable,
)

# Relative standard uncertainties
UNCHECKED = 0.003  # of a scanner that nothing has checked: ±0.5 %
PRINTED_GRID = 0.001  # of a grid's printing, and of paper as it takes up moisture
MOST_DISAGREEMENT = 0.02  # between scanner and grid
USUAL_GRIDS_MM = (1.0, 5.0)
THINNEST_PEN = 0.125  # in squares of a grid of 1 mm
PX_MM = (2.0, 100.0)  # the coarsest and finest pictures that are read

Pitches = tuple[float | None, float | None]  # in pixels, along the paper and across it


def grid_pitch(profile: Lengths) -> float | None:
    """Of the finest lines that repeat evenly along a profile of darkness."""
    lines = profile - ndimage.grey_opening(profile, max(profile.size // 40, 9))
    if lines.max() < 4:
        return None
    # Bold lines are cut down first, or every fifth would pass for the finest.
    for ceiling in (max(float(np.percentile(lines, 85)), 3.0), math.inf):
        wave = np.minimum(lines, ceiling)
        wave -= wave.mean()
        likeness = np.fft.irfft(np.abs(np.fft.rfft(wave, 2 * wave.size)) ** 2)[: wave.size // 4]
        if likeness[0] <= 0:
            continue
        likeness /= likeness[0]
        peaks = 1 + np.flatnonzero(np.diff(np.sign(np.diff(likeness))) < 0)
        rise = likeness[peaks] - np.minimum.accumulate(likeness)[peaks]
        clear = peaks[(rise > 0.3) & (likeness[peaks] > 0.4 * likeness[peaks].max(initial=0))]
        if clear.size and likeness[peaks].max() > 0.4:
            return _refined(wave, float(clear[0]))
    return None


def has_fifths(profile: Lengths, pitch: float) -> bool:
    """Whether four finer lines part most squares of this pitch evenly."""
    if pitch < 5 * PX_MM[0] * 2:
        return False
    starts = pitch * np.arange(int(profile.size / pitch) - 1)[:, None]

    def at(places: Lengths) -> Lengths:
        return np.asarray(np.interp(starts + places, np.arange(profile.size), profile))

    phases = np.arange(0, pitch, 0.25)
    places = phases[np.argmax(at(phases).mean(axis=0))] + pitch * np.arange(1, 5) / 5
    rises = at(places) - (at(places - pitch / 10) + at(places + pitch / 10)) / 2
    return bool(((rises > 1).sum(axis=0) > 2 * (rises < -1).sum(axis=0) + 2).all())


def _refined(wave: Lengths, rough: float) -> float:
    size = 1 << (32 * wave.size).bit_length()
    power = np.abs(np.fft.rfft(wave * np.hanning(wave.size), size)) ** 2
    lines = np.arange(size / (rough + 0.7), size / max(rough - 0.7, 2.01), 0.125)
    orders = range(1, max(min(int(rough / 2.5), 8), 1) + 1)
    total = sum(np.interp(order * lines, np.arange(power.size), power) for order in orders)
    return float(size / lines[np.argmax(total)])


def scale_by_rule(pitches: Pitches, dpi: float | None) -> Scale:
    """From a picture of millimetre lines that are trusted, as those of chart paper are not."""
    if not any(pitches):
        raise Unreadable(Text("no millimetre lines are found on it. They must fill the picture."))
    scale = _by_grid(pitches, 1.0)
    if dpi and abs(scale.x_px_mm * MM_PER_INCH / dpi - 1) > MOST_DISAGREEMENT:
        raise Unreadable(
            Text(
                "it gives {found} dpi, not {dpi}.",
                found=f"{scale.x_px_mm * MM_PER_INCH:.0f}",
                dpi=f"{dpi:g}",
            )
        )
    return replace(scale, source=scale.source.replace("its grid of 1 mm", "the scanned rule"))


def check_resolution(px_mm: float) -> None:
    if not PX_MM[0] <= px_mm <= PX_MM[1]:
        raise Unreadable(
            Text(
                "its scale would be {found} dpi, outside the {least} to {most} that can "
                "be read. Check the scanner's resolution (`--dpi`) and the pitch of the "
                "grid (`--grid`).",
                found=f"{px_mm * MM_PER_INCH:.0f}",
                least=f"{PX_MM[0] * MM_PER_INCH:.0f}",
                most=f"{PX_MM[1] * MM_PER_INCH:.0f}",
            )
        )


def finest_mm(stated_mm: float, grid: Grid, *, by_scanner: bool = False) -> float:
    """The pitch of the finest lines that are seen, where the user may have stated the bold ones'.

    The pen decides: on a grid of 1 mm it is a good part of a square wide, and on one of 5 mm not.
    """
    squares = max(np.ptp(np.argwhere(grid.found), axis=0)) * grid.squares
    coarse = grid.pen < THINNEST_PEN and squares < 100
    if stated_mm >= 2.5:
        fine = stated_mm / (10 if grid.bold == 10 and stated_mm > 7 else 5)
        return stated_mm if grid.bold == 1 or coarse else fine
    if grid.bold == 1 and grid.pen < 1.5 * THINNEST_PEN and not by_scanner:
        raise Unreadable(
            Text(
                "the lines that are found on it seem to be further apart than {grid_mm} "
                "mm. If they are the bold ones, give their pitch, such as 5 mm (`--grid "
                "5mm`).",
                grid_mm=f"{stated_mm:g}",
            )
        )
    return stated_mm


def find_scale(raster: Raster, hints: ScaleHints, pitches: Pitches) -> Scale:
    if hints.rule:
        return hints.rule
    if hints.grid_mm and not any(pitches) and not (hints.dpi or raster.own_scale):
        raise Unreadable(
            Text(
                "no printed grid is found on it. For a scan, give the scanner's "
                "resolution (`--dpi`). For a photograph, show the grid sharply, or show "
                "all four corners of the page and give the paper's size (`--paper A4`)."
            )
        )
    if hints.grid_mm and not hints.dpi and any(pitches):
        by_grid = _by_grid(pitches, hints.grid_mm)
        if not raster.own_scale:
            return by_grid
    dpi = (hints.dpi, hints.dpi) if hints.dpi and not raster.own_scale else raster.dpi
    if dpi:
        x, y = (each / MM_PER_INCH for each in dpi)
        name = f"{dpi[0]:.0f} dpi" if not raster.own_scale else "the PDF's own"
        for grid_mm in (hints.grid_mm, hints.grid_mm / 5) if hints.grid_mm else USUAL_GRIDS_MM:
            if checked := _checked(x, y, pitches, grid_mm, name):
                return checked
        if hints.grid_mm and any(pitches):
            found = _by_grid(pitches, hints.grid_mm)
            if not hints.dpi:  # a page that was shrunk to fit
                return found
            raise Unreadable(
                Text(
                    "its grid of {grid_mm} mm gives {found} dpi, not {dpi}. Check the "
                    "scanner's resolution (`--dpi`) and the pitch of the grid (`--grid`), "
                    "and scan without scaling.",
                    grid_mm=f"{hints.grid_mm:g}",
                    found=f"{found.x_px_mm * MM_PER_INCH:.0f}",
                    dpi=f"{hints.dpi:g}",
                )
            )
        if hints.dpi or raster.own_scale:
            return Scale(x, y, UNCHECKED, UNCHECKED, f"{name}, not checked on a grid")
    raise Unreadable(
        Text(
            "its scale is not known. The dpi in a file counts only if a grid confirms it. "
            "Give the scanner's resolution (`--dpi`), or the pitch of the printed grid "
            "(`--grid 1mm`). For a photograph with no grid, show all four corners of the "
            "page and give the paper's size (`--paper A4`)."
        )
    )


def _checked(x: float, y: float, pitches: Pitches, grid_mm: float, name: str) -> Scale | None:
    """The scanner is the ruler, as paper shrinks. What the grid disputes goes in the budget."""
    gaps = [
        pitch and abs(pitch / grid_mm / own - 1) for pitch, own in zip(pitches, (x, y), strict=True)
    ]
    agreed = [None if gap is None or gap > MOST_DISAGREEMENT else gap for gap in gaps]
    disputed = any(gap is not None and MOST_DISAGREEMENT < gap < 0.2 for gap in gaps)
    if disputed or agreed == [None, None]:
        return None
    x_error, y_error = (
        UNCHECKED if gap is None else math.hypot(0.6 * gap, PRINTED_GRID) for gap in agreed
    )
    worst = 100 * max(gap or 0 for gap in agreed)
    source = f"{name}; its grid of {grid_mm:g} mm agrees within {worst:.2f} %"
    return Scale(x, y, x_error, y_error, source)


def _by_grid(pitches: Pitches, grid_mm: float) -> Scale:
    """Where only one direction has the finest lines, the pixels are taken to be square."""
    finest = min(pitch for pitch in pitches if pitch)
    own = [pitch if pitch and pitch < 1.2 * finest else None for pitch in pitches]
    x, y = ((pitch or finest) / grid_mm for pitch in own)
    x_error, y_error = (PRINTED_GRID if pitch else 2 * UNCHECKED for pitch in own)
    source = f"{x * MM_PER_INCH:.1f} by {y * MM_PER_INCH:.1f} dpi, from its grid of {grid_mm:g} mm"
    return Scale(x, y, x_error, y_error, source)
