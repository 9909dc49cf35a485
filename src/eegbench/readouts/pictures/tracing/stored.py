"""What a run keeps of its pictures: the traces found on each page, and the values taken."""

import io
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from eegbench.readouts.pictures.tracing.model import WHOLE, InkLine, Page, Scale, Skew

MARKER = "marker"  # in place of a channel's name: the time marker's trace
UNUSED = "-"
_STEP_MM = 0.002  # to which edges are kept


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class PageRecord(_Frozen):
    GIVEN: ClassVar = ("number", "picture", "index", "dpi", "grid_mm", "paper_mm", "rule")

    number: int
    picture: str  # paths are within the run folder
    index: int  # within the picture's file
    dpi: float | None = None  # as the user gave them
    grid_mm: float | None = None
    paper_mm: tuple[float, float] | None = None
    rule: str | None = None  # the picture of a rule that the scanner was checked on
    traces: str | None = None  # None where the page cannot be read
    preview: str | None = None
    size_mm: tuple[float, float] | None = None
    scale: str = ""
    turned: bool = False  # it was scanned upside down
    names: tuple[str, ...] = ()  # of its traces, from the top
    steps: tuple[int, ...] = ()
    doubts: tuple[str, ...] = ()


class ChartValue(_Frozen):
    """In the measurand's unit, with standard uncertainties. `why` says why it has no value, or why
    its uncertainty has grown.
    """

    value: float | None = None
    noise: float = 0.0
    resolution: float = 0.0
    scale: float = 0.0
    upper_bound: bool = False
    flat: bool = False
    why: str = ""
    page: int | None = None
    mm: float | None = None
    points: tuple[tuple[float, float], ...] = ()  # on the page, in mm
    where_mm: tuple[float, float] | None = None  # along the page: the part that `why` is about

    @property
    def resolved(self) -> bool:
        return self.value is not None or self.flat


class StepValues(_Frozen):
    recorded: datetime  # tells this recording of the step from any other
    readings: dict[str, dict[str, ChartValue]]  # by measurand and channel
    # By channel, whether it drew the sync marker before the step, and the one after it.
    responded: tuple[dict[str, bool], dict[str, bool]] = ({}, {})


class ChartReadings(_Frozen):
    pages: tuple[PageRecord, ...] = ()
    steps: dict[str, StepValues] = {}  # by step key; only those that were found


class PageCorrection(_Frozen):
    """A person's word on a page, which stands above what was found."""

    page: int
    dpi: float | None = None
    grid_mm: float | None = None
    names: tuple[str, ...] = ()
    paper_mm: tuple[float, float] | None = None


def page_bytes(page: Page) -> bytes:
    edges = np.array([(line.top, line.bottom) for line in page.lines])
    steps = np.nan_to_num(edges / _STEP_MM, nan=-1).round().astype(np.int32)
    scale, buffer = page.scale, io.BytesIO()
    points = [np.zeros((0, 2)) if line.vertices is None else line.vertices for line in page.lines]
    np.savez_compressed(
        buffer,
        edges=np.diff(steps, prepend=np.int32(0)),
        widths=[np.nan if line.width_mm is None else line.width_mm for line in page.lines],
        layout=[page.lines[0].column_mm, *page.size_mm, page.skew.rows, page.skew.columns],
        scale=[scale.x_px_mm, scale.y_px_mm, scale.x_error, scale.y_error],
        source=scale.source,
        vertices=np.vstack(points),
        counts=[len(each) for each in points],
        pixel_mm=page.lines[0].pixel_mm,
        warps=np.array([e.warp_mm for e in page.lines if e.warp_mm is not None], np.float16),
        mesh=page.mesh.astype(np.float32),
    )
    return buffer.getvalue()


def load_page(path: Path) -> Page:
    with np.load(path, allow_pickle=False) as kept:
        steps = kept["edges"].cumsum(axis=2)
        edges = np.where(steps < 0, np.nan, steps * _STEP_MM)
        column_mm, width_mm, height_mm, *slopes = kept["layout"].tolist()
        points = np.split(kept["vertices"], np.cumsum(kept["counts"])[:-1])
        widths = [None if np.isnan(each) else float(each) for each in kept["widths"]]
        pixel_mm = float(kept.get("pixel_mm", 0))  # earlier releases kept neither this nor a mesh
        mesh = kept.get("mesh", WHOLE).astype(float)
        lines = tuple(
            InkLine(
                top, bottom, column_mm, width, column_mm / 2, own if len(own) else None, pixel_mm
            )
            for (top, bottom), width, own in zip(edges, widths, points, strict=True)
        )
        if len(warps := kept.get("warps", np.zeros(0)).astype(float)):
            lines = tuple(replace(e, warp_mm=own) for e, own in zip(lines, warps, strict=True))
        x, y, x_error, y_error = kept["scale"].tolist()
        scale = Scale(x, y, x_error, y_error, str(kept["source"]))
    return Page(lines, (width_mm, height_mm), scale, Skew(*slopes), mesh)
