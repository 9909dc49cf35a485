"""Known waves on pages by the simulated scanner, by matplotlib and by real recorders."""

import numpy as np
import pytest
from PIL import Image

from eegbench.readouts.pictures.tracing.files import load_raster
from tests.readouts.pictures.drawing import (
    measured,
    overshoot_percent,
    plotted,
    ruler,
    scanned,
    sine,
    square,
    times,
)
from tests.readouts.pictures.worn import worn_page

T = times(70)


@pytest.fixture(params=["scan", "png", "pdf"])
def page(request, tmp_path):
    def draw(waves):
        if request.param != "scan":
            return plotted(tmp_path / f"page.{request.param}", waves, T, colour=None)
        scanned(waves, T).save(tmp_path / "page.jpg", quality=80)
        return tmp_path / "page.jpg"

    return draw


def test_sines_however_dense(page):
    truths = [(20, 10), (5, 10), (18, 60), (18, 0.7), (12, 30)]
    *found, flat = measured(page([*(sine(T, *each) for each in truths), 0 * T]), "sine")
    assert [each["amplitude_uv"] for each in found] == [ruler(mm) for mm, _ in truths]
    assert [e["frequency_hz"] for e in found] == pytest.approx([hz for _, hz in truths], rel=0.003)
    for each, (mm, _) in zip(found, truths, strict=True):
        assert abs(each["amplitude_uv"] - mm) < each["amplitude_uncertainty_uv"]
    assert (flat["name"], flat["amplitude_uv"]) == ("6", None)


def test_squares_without_droop_or_overshoot(page):
    truths = [(20, 10, 0.7), (5, 10, 0.7), (10, 1, 0.7), (16, 10, 0.5)]
    found = measured(page([square(T, mm, hz, 1, damping) for mm, hz, damping in truths]), "square")
    for each, (mm, hz, damping) in zip(found, truths, strict=True):
        assert each["amplitude_uv"] == ruler(mm)
        assert each["frequency_hz"] == pytest.approx(hz, rel=0.003)
        assert each["overshoot_percent"] == pytest.approx(overshoot_percent(damping), abs=1.2)


def test_time_constants_behind_a_pens_arc(page):
    constants = [0.06, 0.1, 0.3]
    found = measured(page([square(T, 9, 0.4, each) for each in constants]), "decay")
    assert [each["time_constant_s"] for each in found] == pytest.approx(constants, rel=0.015)


def test_noise_and_other_signals_give_no_wave(page):
    noise = np.convolve(np.random.default_rng(1).normal(size=T.size), np.hanning(400), "same")
    noise *= 6 / np.ptp(noise)
    path = page([noise, sine(T, 10, 2)])
    assert measured(path, "noise")[0]["peak_to_peak_uv"] == pytest.approx(6, abs=0.12)
    assert measured(path, "noise")[0]["rms_uv"] == pytest.approx(noise.std(), rel=0.03)
    assert measured(path, "sine")[0]["amplitude_uv"] is None
    assert [each["amplitude_uv"] for each in measured(path, "square")] == [None, None]
    assert [each["time_constant_s"] for each in measured(path, "decay")] == [None, None]


def test_pens_that_cross_each_others_baselines_keep_their_names(tmp_path):
    sizes = [19, 20, 18.5, 19.5]
    scanned([sine(T, mm, 5) for mm in sizes], T, pitch=15).save(tmp_path / "page.png")
    found = measured(tmp_path / "page.png", "sine")
    assert [each["amplitude_uv"] for each in found] == [ruler(mm) for mm in sizes]


def test_a_dark_screen_and_a_bilevel_scan(tmp_path):
    image = scanned([sine(T, 10, 3)] * 2, T, grid=None).convert("L")
    image.point(lambda level: 255 - level).save(tmp_path / "screen.png")
    image.convert("1", dither=Image.Dither.NONE).save(tmp_path / "fax.tif", compression="group4")
    for name in ("screen.png", "fax.tif"):
        assert [e["amplitude_uv"] for e in measured(tmp_path / name, "sine")] == [ruler(10)] * 2


@pytest.mark.parametrize(
    "seeds",
    [range(3), pytest.param(range(3, 110), marks=pytest.mark.exhaustive)],
    ids=["few", "many"],
)
def test_worn_pages_are_read_right_or_not_at_all(tmp_path, seeds):
    errors = []
    for seed in seeds:
        worn = worn_page(tmp_path / "page.jpg", seed)
        found = measured(tmp_path / "page.jpg", worn.kind, dpi=worn.dpi)
        for each, truth in zip(found, worn.truths, strict=True):
            key, unit = ("time_constant", "s") if worn.kind == "decay" else ("amplitude", "uv")
            if (value := each[f"{key}_{unit}"]) is not None:
                errors.append(
                    abs(value - truth[f"{key}_{unit}"]) / each[f"{key}_uncertainty_{unit}"]
                )
    assert len(errors) >= 0.9 * 4 * len(seeds)
    assert np.mean(np.array(errors) <= 1) >= 0.95
    assert max(errors) < 2


@pytest.mark.parametrize(
    ("name", "px_mm", "columns", "trace", "mm", "within"),
    [
        ("007-cropped.jpeg", 23.6, (915, 1040), 0, 9.8, 0.15),
        ("002-99471875.png", 23.7, (1800, 2040), 0, 10.2, 0.15),
        ("ecg00004.png", 5.63, (0, 42), 1, 10.0, 0.25),
        ("ecg00013.jpg", 3.78, (971, 1000), 1, 10.0, 0.25),
        ("00009_hr.pdf", 1, (8, 15.5), 2, 10.0, 0.001),
    ],
)
def test_calibration_pulses_of_real_charts(real_charts, name, px_mm, columns, trace, mm, within):
    seconds = tuple(each / px_mm / 25 for each in columns)
    found = measured(real_charts / name, "square", dpi=None, grid=1, speed=25, seconds=seconds)
    assert found[trace]["amplitude_uv"] == pytest.approx(mm, abs=within)


def test_a_page_of_edfbrowser_as_lines_and_as_pixels(real_charts, tmp_path):
    """Its rules give 8.128 mm for 100 µV, and 28.935 mm/s."""
    printed = real_charts / "edfbrowser-known.pdf"
    load_raster(printed, 0).image.save(tmp_path / "page.tif")
    for path in (printed, tmp_path / "page.tif"):
        found = measured(path, "sine", speed=28.935, traces=8)[2:]
        sizes = [each["amplitude_uv"] for each in found]
        assert sizes[:4] == [ruler(8.128), ruler(4.064), ruler(8.128), ruler(8.128)]
        assert [e["frequency_hz"] for e in found[:4]] == pytest.approx([10, 5, 30, 60], rel=0.003)
        assert sizes[5] is None
