"""Keeps a dense wave in one piece, though its middle is pale or its strokes lean."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage

from eegbench.readouts.pictures.tracing.model import Scale

CELL_MM = (0.5, 1.0)  # high and wide
TINT, FAINT, CREST = 0.14, 0.45, 0.6  # of the ink's darkness
NARROWEST = 4  # cells
STROKES_MM = 0.6  # the widest blank between strokes that make a band
UPRIGHT = np.ones((3, 1), bool)


def fill_pale_middles(dark: NDArray[np.uint8], level: float, scale: Scale) -> None:
    """Unlike a stain, such a middle has dark crests above and below. `level` is the ink's."""
    high, wide = round(CELL_MM[0] * scale.y_px_mm), round(CELL_MM[1] * scale.x_px_mm)
    means = np.asarray(Image.fromarray(dark).reduce((wide, high)))
    rows = np.maximum.reduceat(dark, range(0, dark.shape[0], high))
    darkest = np.maximum.reduceat(rows, range(0, dark.shape[1], wide), axis=1)
    crests = darkest > CREST * level
    blanks = np.minimum.reduceat(rows, range(0, dark.shape[1], wide), axis=1) < TINT * level
    strokes = blanks & (darkest > FAINT * level)  # which can be followed as they are
    tinted = crests | (means > np.percentile(means, 30) + TINT * level)
    strips, count = ndimage.label(tinted, np.pad(UPRIGHT, ((0, 0), (1, 1))))
    inner = ndimage.binary_erosion(tinted, UPRIGHT)
    bare_ends = tinted & ~inner & ~ndimage.binary_dilation(crests, UPRIGHT)
    bounded = np.bincount(strips[bare_ends], minlength=count + 1) == 0
    pale = inner & bounded[strips] & ~crests & ~strokes
    pale = ndimage.binary_opening(pale, np.ones((2, NARROWEST), bool))
    pale = ndimage.binary_propagation(pale, UPRIGHT, mask=inner & ~crests)
    pale = ndimage.binary_dilation(pale, UPRIGHT, mask=inner)  # to join the crests
    for down, along in ndimage.find_objects(ndimage.label(pale)[0]):
        part = dark[down.start * high : down.stop * high, along.start * wide : along.stop * wide]
        cells = pale[down, along].repeat(high, axis=0).repeat(wide, axis=1)
        part[cells[: part.shape[0], : part.shape[1]]] = round(level)


def between_strokes(
    ink: NDArray[np.bool_],
    columns: NDArray[np.intp],
    gaps: tuple[NDArray[np.intp], NDArray[np.intp]],
    scale: Scale,
) -> NDArray[np.bool_]:
    """Whether each gap in a column, from a first row to a last, has ink close by on both sides."""
    reach = np.arange(1, round(STROKES_MM * scale.x_px_mm) + 1)
    (first, last), every = gaps, max(round(0.2 * scale.y_px_mm), 1)
    within = np.zeros(columns.size, bool)
    left = np.arange(columns.size)  # the gaps that may yet be so, each tried from its top down
    for depth in range(0, ink.shape[0], every):
        through = first[left] + depth > last[left]
        within[left[through]] = True
        if not (left := left[~through]).size:
            break
        row, column = first[left, None] + depth, columns[left, None]
        sides = (ink[row, (column + s * reach).clip(0, ink.shape[1] - 1)] for s in (-1, 1))
        left = left[np.logical_and(*(side.any(axis=1) for side in sides))]
    return within
