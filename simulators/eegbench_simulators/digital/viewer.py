"""The EUT's viewer, which shows the stored recording behind any filters, as a screen capture."""

import math
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from eegbench.planning.captures import Capture
from eegbench.procedure.settings import Settings
from eegbench_simulators.digital.processing import Processing
from eegbench_simulators.eut.amplifier import USUAL_RATE_HZ, Amplifier

SCREEN = (1920, 1080)
LEFT, TOP, BOTTOM = (
    90,
    70,
    1020,
)  # of the traces, between the labels, the toolbar and the scroll bar
PX_MM = 96 / 25.4
PAPER, PANEL, RULE, INKS = "#fffff0", "#d4d0c8", "#c8d2c8", ("#00008b", "#8b0000")


class Viewer:
    def __init__(self, amplifier: Amplifier, start_s: float) -> None:
        """`start_s` is when the recording began."""
        self._amplifier, self._start_s = amplifier, start_s
        self._filtered: dict[Settings, Processing] = {}

    def capture(self, wanted: Capture, path: Path) -> None:
        eut, traits = self._amplifier.eut, self._amplifier.traits
        settings = Settings(wanted.time_constant_s, wanted.low_pass_hz)
        shown = self._filtered.setdefault(
            settings, Processing(self._amplifier, self._start_s, settings)
        )
        rate_hz, px_s = eut.sample_rate or USUAL_RATE_HZ, wanted.speed_mm_s * PX_MM
        first, last = round(wanted.start_s * rate_hz), round(wanted.stop_s * rate_hz)
        samples = shown.samples(first, last)
        image = Image.new("RGB", SCREEN, PAPER)
        draw = ImageDraw.Draw(image)
        draw.rectangle((0, 0, SCREEN[0], TOP - 25), PANEL)
        draw.text((10, 15), "File   View   Montage   Filters   Help", "black", font_size=14)
        draw.rectangle((0, BOTTOM + 25, *SCREEN), PANEL)
        draw.rectangle((300, BOTTOM + 35, 420, BOTTOM + 50), "gray")
        for second in range(math.ceil(wanted.start_s), math.floor(wanted.stop_s) + 1):
            x = LEFT + (second - wanted.start_s) * px_s
            draw.line((x, TOP, x, BOTTOM), RULE)
            draw.text((x + 3, BOTTOM + 5), f"{second // 60}:{second % 60:02}", "gray", font_size=12)
        pitch = (BOTTOM - TOP) / len(wanted.channels)
        across = LEFT + np.arange(last - first) / rate_hz * px_s
        for row, name in enumerate(wanted.channels):
            level, ink = TOP + (row + 0.5) * pitch, INKS[row % 2]
            trace = samples[eut.channels.index(traits[name].copy_of or name)]
            down = (level - trace / wanted.sensitivity_uv_mm * PX_MM).clip(TOP - 20, BOTTOM + 20)
            draw.text((10, level - 8), name, ink, font_size=14)
            draw.line(np.rint(np.c_[across, down]).ravel().tolist(), ink)
        image.save(path, compress_level=1)
