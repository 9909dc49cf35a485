"""`eegbench measure` on pictures: their scale, their formats, and those that cannot be used."""

import json
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from tests.readouts.pictures.drawing import plotted, scanned, sine, times

T = times(60)
SETTINGS = ("--as", "sine", "--sensitivity", "10uV/mm", "--speed", "30mm/s")


@pytest.fixture(scope="module")
def page():
    return scanned([sine(T, 10, 5), sine(T, 6, 2)], T)


@pytest.fixture
def read(command):
    def first_trace(path, *options):
        code, out, err = command("measure", path, *SETTINGS, "--json", *options)
        assert code == 0, err
        found = json.loads(out)["channels"][0]
        return found["amplitude_uv"], found["frequency_hz"], found["amplitude_uncertainty_uv"]

    return first_trace


@pytest.fixture
def refusal(command):
    def refused(path, *options):
        code, _, err = command("measure", path, *SETTINGS, *options)
        assert code == 2
        return " ".join(err.split())

    return refused


def test_a_dpi_tag_counts_only_where_the_grid_confirms_it(page, tmp_path, read, refusal):
    page.save(tmp_path / "true.png", dpi=(300, 300))
    page.save(tmp_path / "false.png", dpi=(96, 96))
    scanned([sine(T, 10, 5)], T, grid=None).save(tmp_path / "bare.png", dpi=(300, 300))
    assert read(tmp_path / "true.png")[:2] == pytest.approx((100, 5), rel=0.01)
    assert "--grid" in refusal(tmp_path / "false.png")
    assert "--dpi" in refusal(tmp_path / "bare.png")
    assert "no printed grid" in refusal(tmp_path / "bare.png", "--grid", "1mm")
    assert read(tmp_path / "false.png", "--grid", "1mm")[:2] == pytest.approx((100, 5), rel=0.01)
    assert "gives 300 dpi, not 200" in refusal(tmp_path / "true.png", "--grid=1mm", "--dpi=200")


def test_a_feeds_error_is_corrected_by_the_grid_or_covered_by_the_budget(page, tmp_path, read):
    stretched = page.resize((round(page.width * 1.015), round(page.height * 1.015)))
    stretched.save(tmp_path / "page.png")
    assert read(tmp_path / "page.png", "--grid", "1mm")[1] == pytest.approx(5, rel=0.002)
    size, _, uncertainty = read(tmp_path / "page.png", "--dpi", "300")
    assert 0.8 < size - 100 < uncertainty


def test_pages_of_a_tiff_a_scanned_pdf_and_sixteen_bits(page, tmp_path, read, refusal):
    second = scanned([sine(T, 14, 3)], T)
    page.save(tmp_path / "two.tiff", save_all=True, append_images=[second])
    page.save(tmp_path / "scan.pdf", resolution=300, quality=90)
    Image.fromarray(np.asarray(page.convert("L"), np.uint16) * 257).save(tmp_path / "deep.png")
    assert read(tmp_path / "two.tiff", "--dpi=300", "--page=2")[:2] == pytest.approx((140, 3), 0.01)
    assert read(tmp_path / "scan.pdf")[:2] == pytest.approx((100, 5), rel=0.01)
    assert read(tmp_path / "deep.png", "--dpi=300")[:2] == pytest.approx((100, 5), rel=0.01)
    assert "no page 3" in refusal(tmp_path / "two.tiff", "--dpi=300", "--page=3")


@pytest.mark.parametrize("name", ["page.bmp", "page.webp"])
def test_other_formats_are_known_by_their_content(page, tmp_path, read, name):
    page.save(tmp_path / name, quality=90)
    path = (tmp_path / name).rename(tmp_path / "page.dat")
    assert read(path, "--dpi=300")[:2] == pytest.approx((100, 5), rel=0.01)


def test_each_limit_is_named_by_its_refusal(page, tmp_path, refusal):
    Image.new("1", (8000, 5001)).save(tmp_path / "large.png")
    Image.new("L", (600, 31)).save(tmp_path / "thin.png")
    page.save(tmp_path / "oblong.png", dpi=(300, 50))
    (tmp_path / "phone.heic").write_bytes(b"\0\0\0\x18ftypheic" + bytes(64))
    rows = np.arange(131 * 16 + 48)[:, None] - 24 - 4 * np.sin(np.arange(200) / 9)
    inked = (np.abs(rows % 16 - 8) < 1) & (rows > 0) & (rows < 131 * 16)
    Image.fromarray(~inked).save(tmp_path / "many.png")
    causes = {
        "large.png": "40.1 million pixels, and the limit is 40 million",
        "thin.png": "32 pixels",
        "oblong.png": "300 by 50 dpi",
        "phone.heic": "save it as JPEG",
        "many.png": "131 traces, and the limit is 130",
    }
    for name, cause in causes.items():
        assert cause in refusal(tmp_path / name, "--dpi=100")
    assert "outside the 51 to 2540" in refusal(tmp_path / "many.png", "--dpi=50")


def test_start_and_stop_count_from_the_left_edge(tmp_path, read):
    scanned([np.where(T < 1, sine(T, 5, 6), sine(T, 12, 10))], T).save(tmp_path / "page.png")
    assert read(tmp_path / "page.png", "--dpi=300", "--stop=0.9")[:2] == pytest.approx(
        (50, 6), 0.02
    )
    assert read(tmp_path / "page.png", "--dpi=300", "--start=1.1")[:2] == pytest.approx(
        (120, 10), 0.01
    )


def test_another_number_of_traces_is_refused(page, tmp_path, refusal):
    page.save(tmp_path / "page.jpg")
    assert "2 traces are found on it, not 3" in refusal(
        tmp_path / "page.jpg", "--dpi=300", "--channels=3"
    )


def _huge_png():
    header = b"IHDR" + struct.pack(">IIBBBBB", 20_000, 20_000, 8, 0, 0, 0, 0)
    chunks = (
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c))
        for c in (header, b"IDAT")
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)


def test_unusable_pictures_are_refused_by_name_and_cause(page, tmp_path, refusal):
    pypdf = pytest.importorskip("pypdf")
    locked = pypdf.PdfWriter(clone_from=plotted(tmp_path / "open.pdf", [sine(T, 10, 5)], T))
    locked.encrypt("secret")
    locked.write(tmp_path / "locked.pdf")
    page.save(tmp_path / "cut.jpg")
    (tmp_path / "cut.jpg").write_bytes((tmp_path / "cut.jpg").read_bytes()[:9000])
    (tmp_path / "huge.png").write_bytes(_huge_png())
    (tmp_path / "text.png").write_text("no picture", encoding="ascii")
    (tmp_path / "torn.pdf").write_bytes(b"%PDF-1.4 and no more")
    Image.new("RGB", (600, 400), "white").save(tmp_path / "white.png")
    scanned([sine(T, 1, 1) + 900], T).save(tmp_path / "grid.png")
    Image.effect_noise((600, 400), 60).save(tmp_path / "grain.png")
    causes = {
        "locked.pdf": "password",
        "cut.jpg": "damaged",
        "torn.pdf": "damaged",
        "huge.png": "400 million pixels, and the limit is 40",
        "text.png": "not a PNG",
        "absent.png": "no such file",
        **dict.fromkeys(("white.png", "grid.png", "grain.png"), "no trace"),
    }
    for name, cause in causes.items():
        message = refusal(tmp_path / name, "--dpi=300")
        assert name in message
        assert cause in message
