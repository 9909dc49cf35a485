"""Pages that are turned, photographed or spoilt: a value covers the truth, or none is given."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import ExifTags, Image, ImageChops, ImageDraw

from eegbench.errors import InputError
from tests.readouts.pictures.drawing import measured, plotted, ruler, scanned, sine, square, times
from tests.readouts.pictures.spoiling import photographed, turned
from tests.readouts.pictures.worn import SPOILINGS, spoilt_page

T = times(70)
SIZES = [10, 7, 12]
PX_MM = 200 / 25.4
SEVERE = ("touching", "clipped")


def page_of(waves=None, **scanner):
    waves = [sine(T, mm, 4) for mm in SIZES] if waves is None else waves
    return scanned(waves, T, pitch=20, **{"dpi": 200, "skew_degrees": 0} | scanner)


def heights(found):
    return [each["amplitude_uv"] for each in found]


def covered(found, truths):
    return all(
        abs(each["amplitude_uv"] - mm) <= each["amplitude_uncertainty_uv"]
        for each, mm in zip(found, truths, strict=True)
    )


def errors_of(folder, seed, how):
    """Of the values that are given, in their expanded uncertainties."""
    path, options, worn = spoilt_page(folder, seed, how)
    try:
        found = measured(path, worn.kind, traces=4, **options)
    except InputError:
        return []
    key, unit = ("time_constant", "s") if worn.kind == "decay" else ("amplitude", "uv")
    # Nothing on a page of sines says which way up it is.
    orders = (found, found[::-1]) if how == "turned" else (found,)
    return min(
        (
            [
                abs(value - truth[f"{key}_{unit}"]) / each[f"{key}_uncertainty_{unit}"]
                for each, truth in zip(order, worn.truths, strict=True)
                if (value := each[f"{key}_{unit}"]) is not None
            ]
            for order in orders
        ),
        key=sum,
    )


@pytest.mark.parametrize(
    "seeds",
    [range(100, 101), pytest.param(range(101, 116), marks=pytest.mark.exhaustive)],
    ids=["few", "many"],
)
def test_every_value_of_a_spoilt_page_is_covered(tmp_path, seeds):
    errors = {how: [e for s in seeds for e in errors_of(tmp_path, s, how)] for how in SPOILINGS}
    every = np.concatenate(list(errors.values()))
    mild = [len(found) / 4 / len(seeds) for how, found in errors.items() if how not in SEVERE]
    print({how: len(found) for how, found in errors.items()}, np.sum(every > 1), every.max())
    assert np.mean(every <= 1) >= 0.95
    assert every.max() < 3
    assert np.mean(mild) >= 0.8


@pytest.mark.parametrize(("degrees", "grid"), [(8, None), (-37, (226, 150, 128)), (90, None)])
@pytest.mark.sampled
def test_a_turned_page_is_straightened(tmp_path, degrees, grid):
    turned(page_of(grid=grid), degrees, lid=30).save(tmp_path / "page.jpg", quality=90)
    found = measured(tmp_path / "page.jpg", "sine", dpi=200)
    assert sorted(heights(found)) == pytest.approx(sorted(SIZES), abs=0.15)
    assert [each["frequency_hz"] for each in found] == pytest.approx([4] * 3, rel=0.005)


@pytest.mark.parametrize("degrees", [90, 180])
def test_a_decay_shows_which_way_up_the_page_is(tmp_path, degrees):
    page = page_of([square(T, 8, 0.5, each) for each in (0.1, 0.2)], arm_mm=None)
    turned(page, degrees).save(tmp_path / "page.png")
    found = measured(tmp_path / "page.png", "decay", dpi=200)
    assert [each["time_constant_s"] for each in found] == pytest.approx([0.1, 0.2], rel=0.02)


def test_oblong_pixels_of_a_picture_that_is_stored_on_its_side(tmp_path):
    page, exif = page_of(grid=None), Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    stored = page.resize((page.width, page.height // 2), Image.BOX).rotate(90, expand=True)
    stored.save(tmp_path / "page.jpg", quality=92, dpi=(100, 200), exif=exif)
    found = measured(tmp_path / "page.jpg", "sine", dpi=200)
    assert covered(found, SIZES)
    assert found[0]["frequency_hz"] == pytest.approx(4, rel=0.005)


def test_a_photograph_is_flattened_on_either_grid_and_never_read_by_dpi(tmp_path):
    photographed(page_of(), PX_MM, 3, size=(900, 800)).save(path := tmp_path / "p.jpg", quality=88)
    for grid in (1, 5):
        found = measured(path, "sine", dpi=None, grid=grid)
        assert heights(found) == pytest.approx(SIZES, abs=0.2)
        assert covered(found, SIZES)
    with pytest.raises(InputError, match="--grid"):
        measured(path, "sine", dpi=200)


def test_a_photograph_with_no_grid_needs_the_size_of_its_page(tmp_path, command):
    page, path = page_of(grid=None), tmp_path / "page.jpg"
    photographed(page, PX_MM, 5, size=(900, 800), lift_mm=0).save(path, quality=88)
    given = ("measure", path, "--as=sine", "--sensitivity=1uV/mm", "--speed=30mm/s", "--json")
    for options in ((), ("--dpi=200",), ("--grid=1mm",), ("--paper=A4",), ("--paper=big",)):
        code, _, err = command(*given, *options)
        assert (code, "--paper" in err) == (2, True)
    found = json.loads(command(*given, "--paper=7x7.2cm")[1])["channels"]
    assert heights(found) == pytest.approx(SIZES, abs=0.2)
    assert covered(found, SIZES)


def test_bold_lines_alone_are_not_taken_for_millimetres(tmp_path):
    page = page_of(grid=None)
    pen = ImageDraw.Draw(lines := Image.new("RGB", page.size, "white"))
    for at in np.arange(2, 72, 5) * PX_MM:
        pen.line([(at, 0), (at, page.height)], "#e0a090", 2)
        pen.line([(0, at), (page.width, at)], "#e0a090", 2)
    ImageChops.darker(page, lines).save(tmp_path / "page.png")
    with pytest.raises(InputError, match="--grid 5mm"):
        measured(tmp_path / "page.png", "sine", dpi=None, grid=1)
    assert covered(measured(tmp_path / "page.png", "sine", dpi=None, grid=5), SIZES)


def test_a_sine_that_changes_or_is_cut_off_says_so_and_where(tmp_path):
    wave = sine(T, 10, 3)
    page_of([wave * np.where(T < 1.6, 1, 0.92), wave.clip(-4, 4), wave]).save(tmp_path / "p.png")
    changing, cut, whole = measured(tmp_path / "p.png", "sine", dpi=200)
    assert covered([changing, whole], [9.7, 10])
    assert changing["amplitude_uncertainty_uv"] > 0.4
    assert "between 1." in changing["remark"]
    assert (cut["amplitude_uv"], whole["remark"]) == (None, None)


def test_a_pdf_is_read_as_it_is_shown(tmp_path):
    pypdf = pytest.importorskip("pypdf")
    figure = Figure((80 / 25.4, 50 / 25.4))
    for bottom, reach in ((0.5, 12.5), (0.1, 4)):  # the second axes clip their sine's crests
        axes = figure.add_axes((0, bottom, 1, reach / 25), xlim=(0, 80), ylim=(-reach, reach))
        axes.set_axis_off()
        axes.plot(T[::6] * 30, sine(T, 10, 5)[::6], "k")
    figure.savefig(tmp_path / "clip.pdf")
    assert heights(measured(tmp_path / "clip.pdf", "sine")) == [ruler(10), None]
    doubled = pypdf.PdfWriter(clone_from=plotted(tmp_path / "one.pdf", [sine(T, 6, 5)], T))
    doubled.pages[0][pypdf.generic.NameObject("/UserUnit")] = pypdf.generic.FloatObject(2)
    doubled.write(tmp_path / "two.pdf")
    (found,) = measured(tmp_path / "two.pdf", "sine")
    assert (found["amplitude_uv"], found["frequency_hz"]) == pytest.approx((12, 2.5), rel=0.002)


def capture(path, waves, pitch, *, paper="white", colours=("black",)):
    """Of a viewer, with a toolbar, labels and a scroll bar. Waves are in pixels, one a column."""
    image = Image.new("RGB", (len(waves[0]) + 60, pitch * len(waves) + 190), paper)
    pen = ImageDraw.Draw(image)
    pen.rectangle((0, 0, image.width, 40), "#e4e4e4", "#909090")
    for x in range(8, 400, 36):
        pen.rectangle((x, 8, x + 24, 32), "#3060a0")
    for number, wave in enumerate(waves):
        row, colour = 100 + pitch * (number + 0.5), colours[number % len(colours)]
        pen.text((6, row - 6), f"Fp{number}", colour)
        pen.line(list(zip(range(50, image.width), (row + wave).round(), strict=False)), colour)
    pen.rectangle((50, image.height - 40, image.width - 10, image.height - 24), None, "#808080")
    pen.rectangle((50, image.height - 40, 400, image.height - 24), "#808080")
    image.save(path)
    return path


@pytest.mark.parametrize(
    "theme", [{}, {"paper": "#202428", "colours": ("yellow", "cyan", "#ff6060")}]
)
def test_a_viewers_controls_are_no_traces(tmp_path, theme):
    waves = [px / 2 * np.sin(np.arange(700) / 7) for px in (40, 34, 40, 46, 40, 40)]
    found = measured(capture(tmp_path / "screen.png", waves, 60, **theme), "sine", dpi=100)
    assert covered(found, [np.ptp(wave) * 0.254 for wave in waves])


@pytest.mark.parametrize(
    ("period_px", "pitch", "cause"), [(300, 130, None), (64, 130, "coarse"), (300, 70, "neighbour")]
)
def test_eeg7_needs_pixels_for_its_detail_and_room_to_swing(tmp_path, period_px, pitch, cause):
    phase = 2 * np.pi * np.arange(1000) / period_px
    wave = sum(size * np.sin(k * phase) for k, size in ((1, 20), (4, 16), (8, 20), (20, 8)))
    path = capture(tmp_path / "screen.png", [wave, -wave, wave, -wave], pitch)
    for each in measured(path, "eeg7", dpi=100, traces=4):
        if cause:
            assert (each["amplitudes_uv"], cause in each["remark"]) == (None, True)
        else:
            assert each["amplitudes_uv"]["1-20"] == pytest.approx(np.ptp(wave) * 0.254, rel=0.02)


@pytest.mark.exhaustive
def test_calibration_pulses_of_real_photographs(real_charts):
    """Each row begins with one of 10 mm."""
    parts = {"28": (0.15, 0.53), "34": (0.5, 1.5), "39": (0.2, 0.65), "42": (0, 0.6)}
    found = [
        each
        for (name, seconds), grid in zip(parts.items(), (5, 1, 1, 5), strict=True)
        for each in measured(
            real_charts / f"ecg000{name}.jpg",
            "square",
            dpi=None,
            grid=grid,
            speed=25,
            seconds=seconds,
        )
        if each["amplitude_uv"]
    ]
    assert covered(found, [10] * len(found))
    assert sum(abs(each - 10) < 0.3 for each in heights(found)) >= 14


@pytest.mark.parametrize(("name", "uv_mm", "within"), [("mne", 12.35, 1), ("edfbrowser", 10, 4.5)])
def test_screens_of_real_viewers(real_charts, name, uv_mm, within):
    """EDFbrowser truncates 100 µV to 38 pixels, which is 96.5."""
    sizes = np.array(heights(measured(real_charts / f"{name}-screen.png", "sine", dpi=100))) * uv_mm
    assert sizes == pytest.approx([*[100] * 4, 113, *[100] * 4, 85, *[100] * 9], abs=within)
