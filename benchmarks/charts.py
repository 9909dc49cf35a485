"""Reading a scanned and a photographed A4 page, and the memory that many pages take."""

import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
from PIL import Image

import eegbench
from benchmarks.processes import EEGBENCH, timed
from eegbench.readouts.pictures.tracing.model import ScaleHints
from eegbench.readouts.pictures.tracing.pages import read_page
from eegbench_simulators.pen.scanner import Scanner, Stroke
from eegbench_simulators.simulator import SIMULATOR
from tests.readouts.pictures.spoiling import photographed

A4_MM = (297.0, 210.0)


def _a4_page(path: Path) -> Path:
    """Eight pens at 10 Hz and 18 mm, on a red grid, skewed."""
    along_mm = np.arange(0, A4_MM[0], 0.005)
    wave = 9 * np.sin(2 * np.pi * along_mm / 3)
    strokes = [Stroke(along_mm, wave, 17.5 + 25 * pen, 0.3) for pen in range(8)]
    Scanner().scan(strokes, A4_MM).save(path, quality=80)
    return path


def _pages_of_a_run(desk: Path) -> list[Path]:
    """Leaves a run that awaits them."""
    eut = desk / "eut.toml"
    eut.write_text(SIMULATOR.eut_toml("pen") + '\nreadout = "chart"\n', encoding="utf-8")

    def keep(_: object, pages: list[Path], __: object) -> None:
        shutil.copytree(pages[0].parent, desk / "pages")

    with patch("eegbench.workflow.run.runs.import_charts", keep):
        eegbench.simulate("oiml-r89", desk / "run", eut=eut, only=["5.3.1"], documents=False)
    return sorted((desk / "pages").iterdir())


def measure(desk: Path) -> Iterator[str]:
    page, seconds = _a4_page(desk / "a4.jpg"), []
    for _ in range(5):
        start = time.process_time()
        read_page(page, 0, ScaleHints(300, 1))
        seconds.append(time.process_time() - start)
    yield f"An A4 page at 300 dpi, from its file to its traces: {median(seconds):.2f} s of one core"
    photo = desk / "photo.jpg"
    photographed(Image.open(page), 300 / 25.4, 0, size=(4032, 3024)).save(photo, quality=90)
    start = time.process_time()
    read_page(photo, 0, ScaleHints(grid_mm=1))
    own_s = time.process_time() - start
    settings = ("--as=sine", "--sensitivity=10uV/mm", "--speed=30mm/s", "--grid=1mm")
    cost = timed([*EEGBENCH, "measure", photo, *settings])
    yield (
        f"A photograph of it, of 12 million pixels: {own_s:.2f} s of one core; the whole of "
        f"measure takes {cost.cpu_s:.1f} s and {cost.memory_mb:.0f} MB"
    )
    pages = _pages_of_a_run(desk)
    cost = timed([*EEGBENCH, "analyze", desk / "run", *pages])
    yield f"analyze of {len(pages)} large pages: {cost.cpu_s:.0f} s of CPU, {cost.memory_mb:.0f} MB"
