"""Pages as programs lay them out and scanners deliver them: each trace once, and nothing else."""

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image

from eegbench.readouts.pictures.measuring.survey import PaperUnits, survey_picture
from eegbench.readouts.pictures.tracing.model import ScaleHints
from tests.readouts.pictures.drawing import SPEED, measured, ruler, sine, square, times

PAGE = np.array((200, 140))
WIDE, PITCH = 110, 20
T = times(WIDE)
SINES = [(12, 2), (7, 10), (9, 1)]


def sheet():
    return Figure(PAGE / 25.4, 300)


def chart(figure, top, high):
    """Axes in true millimetres, which fill only the upper left of the page."""
    place = np.array([(18, PAGE[1] - top - high), (WIDE, high)]) / PAGE
    return figure.add_axes(place.ravel(), xlim=(0, WIDE), ylim=(high, 0))


def drawn(figure, waves, **style):
    axes = chart(figure, 8, PITCH * len(waves))
    rows = PITCH * (np.arange(len(waves)) + 0.5)
    for row, wave in zip(rows, waves, strict=True):
        axes.plot(T[::3] * SPEED, row + wave[::3], **{"color": "k", "lw": 0.8} | style)
    axes.set_yticks(rows, [f"T{n}" for n in range(len(waves))])
    return axes


def read(figure, path, kind="sine", **options):
    figure.savefig(path / "page.png")
    return measured(path / "page.png", kind, **options)


def heights(found):
    return [each["amplitude_uv"] for each in found]


def rulers(sizes):
    return [ruler(each) for each in sizes]


@pytest.mark.parametrize("hidden", [(), ("top", "right"), ("top", "right", "left", "bottom")])
@pytest.mark.parametrize("lines", ["None", "-", "--"])
@pytest.mark.sampled
def test_frames_axes_and_zero_lines_are_no_traces(tmp_path, hidden, lines):
    axes = drawn(figure := sheet(), [sine(T, *each) for each in SINES], color="C0")
    axes.grid(linestyle=lines, color="0.55")
    for side in hidden:
        axes.spines[side].set_visible(False)
    assert heights(read(figure, tmp_path)) == rulers(mm for mm, _ in SINES)


def test_a_frame_round_each_trace(tmp_path):
    figure = sheet()
    for number, each in enumerate(SINES):
        chart(figure, 8 + 21 * number, 18).plot(T * SPEED, 9 + sine(T, *each), "k", lw=0.6)
        figure.axes[-1].tick_params(labelbottom=False)
    assert heights(read(figure, tmp_path)) == rulers(mm for mm, _ in SINES)


def test_a_flat_trace_from_side_to_side_is_no_frame(tmp_path):
    drawn(figure := sheet(), [0 * T, sine(T, 10, 5), 0 * T])
    assert heights(read(figure, tmp_path)) == [None, ruler(10), None]


def test_a_pen_keeps_to_its_line_when_most_others_jump(tmp_path):
    constants = [1, 1, 0.3, 0.3, 0.3, 0.1]
    waves = [square(T, 8, 0.2 if each == 1 else 0.42, each) for each in constants]
    axes = chart(figure := sheet(), 8, 100)
    axes.set_axis_off()
    for number, wave in enumerate(waves):
        axes.plot(T * SPEED, 12 + 15 * number + wave, "k", lw=1.8)
    found = [each["time_constant_s"] for each in read(figure, tmp_path, "decay")]
    assert found == pytest.approx(constants, rel=0.02)


def test_a_scale_bar_beyond_the_trace_is_not_part_of_it(tmp_path):
    axes = chart(figure := sheet(), 8, 45)
    axes.set_axis_off()
    axes.plot(T[:-2000] * SPEED, 15 + square(T, 10, 2)[:-2000], "k", lw=1)
    axes.plot([96, 109, 109], [38, 38, 28], "k", lw=1)
    (found,) = read(figure, tmp_path, "square")
    assert (found["amplitude_uv"], found["frequency_hz"]) == pytest.approx((10, 2), rel=0.005)


@pytest.mark.parametrize("arm", [np.inf, 90], ids=["pale middle", "leaning strokes"])
def test_a_dense_wave_is_one_trace(tmp_path, arm):
    axes = chart(figure := sheet(), 8, 50)
    axes.set_axis_off()
    for row, wave in ((13, sine(T, 19, 60 if arm > 100 else 35)), (38, sine(T, 8, 2))):
        points = np.c_[T * SPEED + wave**2 / (2 * arm), row + wave]
        slow = np.abs(np.gradient(wave, T)) < 1500 + 3000 * (arm < 100)
        for colour, part in (("0.7", ~slow), ("k", slow)):
            strokes = np.stack([points[:-1], points[1:]], axis=1)[part[:-1]]
            axes.add_collection(LineCollection(strokes, colors=colour, lw=0.8, capstyle="round"))
    assert heights(read(figure, tmp_path)) == rulers([19, 8])


def test_two_strokes_that_run_together_are_not_the_pens_width(tmp_path):
    drawn(figure := sheet(), [sine(T, 10, 1), sine(T, 4, 30)], lw=1.5)
    assert heights(read(figure, tmp_path)) == rulers([10, 4])


def test_a_dark_grid_that_runs_off_the_picture(tmp_path):
    axes = drawn(figure := sheet(), [sine(T, *each) for each in SINES], color="0.15", lw=1.1)
    axes.vlines(np.arange(2, WIDE, 5), 0, 60, "0.3", lw=0.5)
    axes.hlines(np.arange(1, 60, 5), 0, WIDE, "0.3", lw=0.5)
    figure.savefig(tmp_path / "page.png")
    Image.open(tmp_path / "page.png").crop((230, 110, 1490, 790)).save(tmp_path / "part.png")
    assert heights(measured(tmp_path / "part.png", "sine")) == pytest.approx([12, 7, 9], abs=0.2)


@pytest.mark.parametrize("finest", [1, 5])
def test_the_scale_of_a_strip_on_the_glass_whose_fine_grid_is_dotted(tmp_path, finest):
    axes = drawn(figure := sheet(), [sine(T, 14, 10), sine(T, 9, 30)])
    axes.set_axis_off()
    axes.vlines(np.arange(0, WIDE, 5), 0, 40, "#e08070", lw=0.5, snap=False)
    axes.hlines(np.arange(0, 40, 5), 0, WIDE, "#e08070", lw=0.5, snap=False)
    dots = np.meshgrid(np.arange(0, WIDE, finest), np.arange(0, 40, finest))
    axes.scatter(*dots, 0.2, "#e08070", linewidths=0, snap=False)
    assert heights(read(figure, tmp_path, dpi=None, grid=finest)) == rulers([14, 9])


def test_time_lines_through_every_crest(tmp_path):
    axes = drawn(figure := sheet(), [5 * np.cos(2 * np.pi * T), 3 * np.cos(2 * np.pi * T)])
    axes.vlines(np.arange(15, WIDE, 15), 0, 40, "k", lw=0.6)
    assert heights(read(figure, tmp_path)) == rulers([10, 6])


def test_a_sine_is_no_square_nor_the_reverse(tmp_path):
    drawn(figure := sheet(), [sine(T, 10, 5), square(T, 10, 2)])
    assert heights(read(figure, tmp_path, "sine")) == [ruler(10), None]
    assert heights(read(figure, tmp_path, "square")) == [None, ruler(10)]


def test_a_gap_among_the_traces_is_named(tmp_path):
    axes = drawn(figure := sheet(), [sine(T, 6, 2)] * 6)
    axes.lines[3].remove()
    figure.savefig(tmp_path / "page.png")
    found = survey_picture(tmp_path / "page.png", "sine", PaperUnits(1, SPEED), ScaleHints(300))
    assert "Traces 3 and 4 lie far apart. One between may be missed." in found["notes"]
