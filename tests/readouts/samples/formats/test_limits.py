"""Each limit of a recording that the manual states is enforced at that figure, and named."""

import io
import os
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import eegbench
from eegbench.inputs.sheets import grids
from eegbench.readouts.samples.formats import limits
from tests.readouts.samples.formats.making import edf, signal

DOCS = Path(__file__).resolve().parents[4] / "docs"
MB = 2**20
HEADER = """Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile=a.eeg
DataFormat={}
NumberOfChannels=1
SamplingInterval=1000
[Binary Infos]
BinaryFormat=IEEE_FLOAT_32
[Channel Infos]
Ch1=Fp1,,1,uV
""".format
TEXT = b"time (s),Fp1 (uV)\n" + b"".join(b"%d,%d\n" % (i, i % 7) for i in range(20_000))


def file(name, content, size=None, **beside):
    """With a `size`, it is lengthened by a hole, which takes no room on the disk."""

    def make(folder):
        (folder / name).write_bytes(content)
        if size:
            if os.name == "nt" and size > 600 * MB:
                pytest.skip("Windows would write the hole out")
            os.truncate(folder / name, size)
        for suffix, text in beside.items():
            (folder / f"a.{suffix}").write_text(text, encoding="utf-8")
        return folder / name

    return make


GAPS = np.tile(np.array([1, np.nan], "<f4"), 100_003).tobytes()
ONE_A_RECORD = edf(signal(count=1), records=1, stated=-1)
# The manual's words, a file that is just beyond them, and the figure in its refusal.
CASES = [
    ("1024", file("a.edf", edf(*[signal(count=1)] * 1025, records=1)), "1024"),
    ("200 000 samples/s", file("a.edf", edf(duration=0.000499)), "200000"),
    ("30 days", file("a.edf", edf(records=2, onsets=[0, 30 * 86_400])), "30"),
    ("100 000 gaps", file("a.eeg", GAPS, vhdr=HEADER("BINARY")), "100000"),
    ("64 GB", file("a.edf", edf(), 64 * 1024 * MB + 1), "65536 MB"),
    ("2 000 000 records", file("a.edf", ONE_A_RECORD, 512 + 2 * 2_000_001), "2000000"),
    ("512 MB", file("a.csv", TEXT, 512 * MB + 1), "512 MB"),
    ("8 million lines", file("a.csv", TEXT + b"\n" * 8_000_000), "8000000"),
    ("64 MB", file("a.eeg", b"1\n", 64 * MB + 1, vhdr=HEADER("ASCII")), "64 MB"),
    ("128 MB", file("a.set", b"MATLAB 5.0 MAT-file", 128 * MB + 1), "128 MB"),
    ("16 MB", file("a.vhdr", HEADER("BINARY").encode(), 16 * MB + 1), "16 MB"),
    ("8 million samples", file("a.eeg", b"", 4 * 2**23 + 4, vhdr=HEADER("BINARY")), "8388608"),
]


def stated(words):
    return any(words in page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))


@pytest.mark.parametrize(("words", "make", "figure"), CASES, ids=[each[0] for each in CASES])
def test_a_file_just_beyond_a_limit_is_refused_by_it(tmp_path, words, make, figure):
    assert stated(words)
    path = make(tmp_path)
    with pytest.raises(eegbench.InputError, match=rf"limit (is|of) {re.escape(figure)}\b"):
        eegbench.measure(path, "noise")
    path.unlink()


def test_too_many_numbers_in_a_text_are_refused_by_their_limit(tmp_path, monkeypatch):
    assert stated(f"{limits.MOST_TEXT_VALUES // 10**6} million numbers")
    monkeypatch.setattr(limits, "MOST_TEXT_VALUES", 39_000)
    with pytest.raises(eegbench.InputError, match=r"limit.* 39000\b"):
        eegbench.measure(file("a.csv", TEXT)(tmp_path), "noise")


@pytest.mark.parametrize(("last_row", "padding"), [(2001, 0), (1, 32 * MB)])
def test_a_workbook_beyond_its_limits_is_refused_by_them(last_row, padding):
    assert stated("32 MB unpacked and 2 million cells")
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in range(1, last_row + 1):
        book.active.cell(row, 1000, 1)
    book.save(data)
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(padding))
    with pytest.raises(ValueError, match="32 MB unpacked and 2000000"):
        list(grids(data.getvalue()))


def test_a_worksheet_beyond_its_size_is_refused_by_it(tmp_path):
    assert stated("| Worksheet | 16 MB")
    run = tmp_path / "run"
    eegbench.simulate("jjg954", run, only="5.2.4", documents=False)
    with pytest.raises(eegbench.InputError, match="larger than 16 MB"):
        eegbench.analyze(run, file("a.xlsx", b"PK\x03\x04", 16 * MB + 1)(tmp_path))
