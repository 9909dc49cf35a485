"""Used paper drawn at random by matplotlib, with the truth about each trace."""

import random
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageFilter

from tests.readouts.pictures.drawing import SPEED, overshoot_percent, sine, square, times
from tests.readouts.pictures.spoiling import photographed, speckled, turned

LENGTH_MM = 110
GRIDS = {"red": "#e08878", "green": "#88c090", "grey": "#a8a8a8", "blue": "#90b4e0"}


@dataclass
class Worn:
    kind: str
    dpi: int
    truths: list[dict[str, float]]
    about: dict[str, object]


def worn_page(path, seed, **fixed):
    draw = random.Random(seed)
    about = {
        "kind": draw.choice(["sine", "square", "square", "decay"]),
        "dpi": draw.choice([300, 300, 300, 200, 400]),
        "grid": draw.choice([*GRIDS, "time lines", "black time lines", None]),
        "ink": draw.choice(["#101010", "#202860", "#503838"]),
        "width": draw.choice([0.2, 0.3, 0.3, 0.45]),
        "arm": draw.choice([None, None, 120, -120]),
        "pitch": draw.choice([15, 20, 25]),
        "skew": round(draw.uniform(-2, 2), 2),
        "thermal": draw.random() < 0.2,
        "dirt": draw.random() < 0.5,
        "lid": draw.choice([250, 250, 30]),
    } | fixed
    t = times(LENGTH_MM)
    waves, truths = _waves(about["kind"], t, draw, about["pitch"])
    image = _drawn(waves, t, about, draw)
    lid = (about["lid"],) * 3
    image = image.rotate(about["skew"], Image.Resampling.BICUBIC, expand=True, fillcolor=lid)
    pixels = np.asarray(image.filter(ImageFilter.GaussianBlur(0.55)), np.float32)
    pixels = pixels * np.linspace(0.93, 1, pixels.shape[1], dtype="f4")[:, None]
    pixels += 4 * np.random.default_rng(seed).standard_normal(pixels.shape, np.float32)
    Image.fromarray(pixels.clip(0, 255).astype(np.uint8)).save(path, quality=75)
    return Worn(about["kind"], about["dpi"], truths, about)


SPOILINGS = (
    *("turned", "photograph", "corners", "fax", "specks"),
    *("dithered", "pale", "thermal", "touching", "clipped", "coarse"),
)


def spoilt_page(folder, seed, how):
    """The file, the options that a user would give for it, and the truth about its traces."""
    draw = random.Random(f"{how}{seed}")
    about = {
        "kind": draw.choice(["sine", "sine", "square", "square", "decay"]),
        "dpi": 200,
        "grid": draw.choice(list(GRIDS) if how == "photograph" else [*GRIDS, "time lines", None]),
        "ink": draw.choice(["#9090a8", "#d08080"] if how == "pale" else ["#101010", "#202860"]),
        "width": draw.choice([0.25, 0.3, 0.45]),
        "arm": draw.choice([None, None, 120]),
        "pitch": draw.choice([10, 14, 18] if how == "touching" else [22, 25]),
        "thermal": how == "thermal",
        "dirt": False,
    }
    if how == "corners":
        about["grid"] = draw.choice(["time lines", None])
    t, options, saving = times(LENGTH_MM), {"dpi": 200}, {}
    waves, truths = _waves(about["kind"], t, draw, about["pitch"])
    if how == "touching" and draw.random() < 0.6:
        waves = [wave * (-1) ** number for number, wave in enumerate(waves)]
    if how == "clipped":  # at the end of a pen's travel, or by a viewer
        share = draw.uniform(0.6, 0.9)
        waves = [np.maximum(wave, share * wave.min()) for wave in waves]
        if about["kind"] != "decay":  # the height that is left may be given
            truths = [{"amplitude_uv": np.ptp(wave)} for wave in waves]
        if about["kind"] == "square":
            return spoilt_page(folder, seed + 1000, how)
    page, px_mm = _drawn(waves, t, about, draw), about["dpi"] / 25.4
    if how == "turned":
        page = turned(page, draw.choice([90, draw.uniform(5, 15), draw.uniform(-180, 180)]))
    elif how == "photograph":
        page, options = photographed(page, px_mm, seed), {"dpi": None, "grid": draw.choice([1, 5])}
    elif how == "corners":
        options = {"dpi": None, "paper": tuple(np.divide(page.size, px_mm))}
        page = photographed(page, px_mm, seed, tilt=12, lift_mm=draw.choice([0, 0.5, 1.5]))
    elif how == "fax":
        page, saving = page.resize((page.width, page.height // 2), Image.BOX), {"dpi": (200, 100)}
    elif how == "specks":
        page = speckled(page, draw.uniform(0.002, 0.04), seed, draw.choice([1, 1, 2]))
    elif how == "dithered":
        page = page.convert("1")
    elif how == "coarse":
        options["dpi"] = draw.choice([60, 75, 100])
        page = page.resize([round(e * options["dpi"] / 200) for e in page.size], Image.BOX)
    path = folder / ("page.png" if how in ("specks", "dithered") else "page.jpg")
    page.save(path, quality=85, compress_level=1, **saving)
    return path, options, Worn(about["kind"], about["dpi"], truths, about)


def _waves(kind, t, draw, pitch):
    """All pens get one signal, as under a verification, with gains that differ a little."""
    size = draw.choice([5, 10, 10, 14, 18, 20]) if kind != "decay" else 9
    hz = draw.choice([1, 5, 10, 10, 30] if kind == "sine" else [1, 3, 10, 10])
    constant, damping = draw.choice([0.1, 0.3, 1]), draw.choice([0.5, 0.7, 0.9])
    waves, truths = [], []
    for _ in range(4):
        mm = size * draw.uniform(0.95, 1.05)
        if kind == "sine":
            waves.append(sine(t, mm, hz))
            truths.append({"amplitude_uv": mm, "frequency_hz": hz})
        elif kind == "square":
            waves.append(square(t, mm, hz, 1, damping))
            over = overshoot_percent(damping)
            truths.append({"amplitude_uv": mm, "frequency_hz": hz, "overshoot_percent": over})
        else:
            waves.append(square(t, mm, 0.33, constant, damping))
            truths.append({"time_constant_s": constant})
    return waves, truths


def _drawn(waves, t, about, draw):
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.patches import Ellipse

    pitch, point = about["pitch"], 72 / 25.4
    high = 3 * pitch + 36
    figure = Figure((LENGTH_MM / 25.4, high / 25.4), about["dpi"], facecolor="#f6f1e4")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, LENGTH_MM), ylim=(high, 0), frame_on=False)
    axes.set_axis_off()
    if colour := GRIDS.get(about["grid"]):
        for every, width in ((1, 0.08), (5, 0.18)):
            style = {"colors": colour, "linewidths": width * point, "snap": False, "zorder": 1}
            axes.vlines(np.arange(0.6, LENGTH_MM, every), 0, high, **style)
            axes.hlines(np.arange(0.3, high, every), 0, LENGTH_MM, **style)
    elif about["grid"]:
        colour = "k" if "black" in about["grid"] else "#70a878"
        axes.vlines(
            np.arange(2, LENGTH_MM, 6), 0, high, colour, lw=0.13 * point, snap=False, zorder=1
        )
    for number, wave in enumerate(waves):
        x = t * SPEED + (wave**2 / (2 * about["arm"]) if about["arm"] else 0)
        y = 18 + pitch * number + wave
        style = {"color": about["ink"], "linewidth": about["width"] * point, "snap": False}
        if about["thermal"]:  # a hot stylus leaves little where it moves fast
            axes.plot(x, y, alpha=0.2, **style | {"linewidth": 0.12 * point})
            y = np.where(np.abs(np.gradient(wave, t)) < 8 * SPEED, y, np.nan)
        axes.plot(x, y, solid_capstyle="round", **style)
    if about["dirt"]:
        axes.add_patch(
            Ellipse((draw.uniform(20, 90), high / 2), 25, 18, color="#a07830", alpha=0.25, zorder=3)
        )
        axes.axvline(draw.uniform(20, 90), color="0.45", alpha=0.6, linewidth=0.4 * point)
        turn = np.linspace(0, 22, 300)
        x, y = draw.uniform(5, 85) + 0.7 * turn + np.cos(turn), 18 + pitch * draw.uniform(0, 3)
        axes.add_collection(
            LineCollection([np.c_[x, y + 2 * np.sin(turn)]], colors="#2030a0", lw=1)
        )
        axes.text(draw.uniform(5, 80), 5, "step 12-17", fontsize=11, style="italic")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
