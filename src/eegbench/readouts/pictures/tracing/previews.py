"""A page in small, straightened, with the traces that were found painted on it."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from eegbench.readouts.pictures.tracing.model import Page
from eegbench.readouts.pictures.tracing.pictures import load_raster

WIDTH_PX = 900
COLOURS = ((0, 92, 200), (0, 135, 70))  # of neighbouring traces


def preview(path: Path, index: int, page: Page | None, width_px: int = WIDTH_PX) -> bytes:
    """As JPEG. Ink that no trace took stays grey."""
    image = load_raster(path, index, least_px=width_px).image
    wide, high = page.size_mm if page else image.size
    size = (width_px, min(max(round(width_px * high / wide), 1), 4 * width_px))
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
