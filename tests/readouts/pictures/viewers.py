"""A viewer that shares nothing with the reader or the simulator: scipy filters, drawn by Pillow."""

import json

import edfio
import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import signal

COLOURS = ("#ffff00", "#00ff00", "#ff4040", "#00ffff", "#ff00ff", "#6060ff")


def asked(run):
    return json.loads((run / "results.json").read_text(encoding="utf-8"))["captures"]


def viewed(export, page, order=2, high_order=1, both_ways=False, fir=False):
    """The times from the page's start, and each channel behind the page's filters."""
    signals = {each.label: each for each in edfio.read_bdf(export).signals}
    rate = signals[page["channels"][0]].sampling_frequency
    rows = np.array([signals[name].data for name in page["channels"]])
    run = signal.sosfiltfilt if both_ways else signal.sosfilt
    corner = page["time_constant_s"] and 1 / (2 * np.pi * page["time_constant_s"])
    if fir:
        mne = pytest.importorskip("mne")
        rows = mne.filter.filter_data(rows, rate, corner, page["low_pass_hz"], verbose="error")
    if corner and not fir:
        rows = run(signal.butter(high_order, corner, "high", fs=rate, output="sos"), rows)
    if page["low_pass_hz"] and not fir:
        rows = run(signal.butter(order, page["low_pass_hz"], fs=rate, output="sos"), rows)
    rows = rows[:, round(page["start_s"] * rate) : round(page["stop_s"] * rate)]
    return np.arange(rows.shape[1]) / rate, rows


def capture(
    path,
    export,
    page,
    *,
    dark=True,
    smooth=3,
    negative_up=True,
    lines=True,
    stairs=False,
    **filters,
):
    """`page` is as results.json asks for it. A `smooth` above 1 blends the pixels."""
    seconds, rows = viewed(export, page, **filters)
    px_mm, paper = smooth * 100 / 25.4, "#303030" if dark else "white"
    image = Image.new("RGB", (1920 * smooth, 1080 * smooth), paper)
    draw, pitch = ImageDraw.Draw(image), 940 * smooth / len(rows)

    def box(*corners, fill):
        draw.rectangle([each * smooth for each in corners], fill)

    for second in range(round(seconds[-1]) + 1 if lines else 0):
        x = 60 * smooth + second * page["speed_mm_s"] * px_mm
        draw.line((x, 0, x, image.height), "#707070" if dark else "#c0c0c0", smooth)
    for index, (name, row) in enumerate(zip(page["channels"], rows, strict=True)):
        level, ink = 60 * smooth + (index + 0.5) * pitch, COLOURS[index % 6] if dark else "black"
        x = 60 * smooth + seconds * page["speed_mm_s"] * px_mm
        y = level + row * px_mm / page["sensitivity_uv_mm"] * (1 if negative_up else -1)
        if stairs:
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        draw.line(np.rint(np.c_[x, y]).ravel().tolist(), ink, smooth)
        draw.text((8 * smooth, level - 16 * smooth), name, ink, font_size=14 * smooth)
    box(0, 0, 1920, 32, fill="#efefef")
    draw.text((9 * smooth, 8 * smooth), "File  Filter  Montage", "black", font_size=14 * smooth)
    box(0, 1030, 1920, 1080, fill="#efefef")
    box(200, 1040, 330, 1055, fill="#808080")
    image.reduce(smooth).save(path, compress_level=1)
    return path
