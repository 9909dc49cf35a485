import csv
import datetime
import io

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.errors import InputError
from eegbench.readouts.typed.worksheet import (
    WorksheetRow,
    is_worksheet,
    read_worksheet,
    worksheet_csv,
)

RUN = "20310101-120000-123e45"
ROWS = [
    WorksheetRow(1, "amplitude", "100 µV, 5 Hz", "µV", ("Fp1", "T3")),
    WorksheetRow(2, "period", "1 s", "s", ("T3",)),
]
FILLED = [(1, "amplitude", {"Fp1": "99,5", "T3": "101"}), (2, "period", {"all": "flat"})]


def cells(data):
    text = data.decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text), delimiter=text[4]))


@pytest.fixture
def grid():
    rows = cells(worksheet_csv(RUN, ("Fp1", "T3"), ROWS))
    rows[1][5:7] = ["99,5", "101"]
    rows[2][4] = "flat"
    return rows


def saved(folder, rows, separator=",", encoding="utf-8"):
    with (path := folder / "sheet.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
    return path


def workbook(folder, rows, formats=()):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    for place, number_format in formats:
        sheet[place].number_format = number_format
    book.save(path := folder / "sheet.xlsx")
    return path


def content(path):
    assert is_worksheet(path)
    sheet = read_worksheet(path, ("Fp1", "T3"))
    assert sheet.run_id == RUN
    return [(row.step, row.reading, row.cells) for row in sheet.rows]


def test_blank_worksheet():
    data = worksheet_csv(RUN, ("Fp1", "T3"), ROWS)
    assert data.startswith(b"\xef\xbb\xbf")
    assert cells(data) == [
        ["step", "reading", "description", "unit", "all", "Fp1", "T3", "run"],
        ["1", "amplitude", "100 µV, 5 Hz", "µV", "", "", "", f"run {RUN}"],
        ["2", "period", "1 s", "s", "", "n/a", "", f"run {RUN}"],
    ]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp1251"])
def test_as_spreadsheets_save_it(tmp_path, grid, separator, encoding):
    assert content(saved(tmp_path, grid, separator, encoding)) == FILLED


def test_as_people_change_it(tmp_path, grid):
    grid[0][:7] = ["Step", " READING", "description", "unit", "All", "FP1", "t7"]
    grid[0] += ["remarks"]
    grid[1] += ["smudged"]
    rows = [["Bench 2"], [], grid[0], ["# Tuesday"], grid[1], [""] * 9, grid[2], ["Checked"]]
    assert content(saved(tmp_path, rows)) == FILLED


def test_workbook(tmp_path, grid):
    grid[1][0], grid[1][6] = 1.0, 101
    assert content(workbook(tmp_path, grid)) == FILLED


@pytest.mark.parametrize("form", [workbook, saved])
def test_notes_to_the_right_of_the_columns_are_the_labs_own(tmp_path, grid, form):
    grid[1] += ["", "smudged"]
    assert content(form(tmp_path, [*grid, [], [*[""] * 9, "Checked on Monday", 21.5]])) == FILLED


def test_a_percentage_keeps_its_sign(tmp_path, grid):
    grid[1][6] = 0.05
    assert content(workbook(tmp_path, grid, [("G2", "0%")]))[0][2]["T3"] == "5 %"


@pytest.mark.parametrize(
    "cell", [datetime.datetime(2031, 5, 10), "10.май", "10-May", "10.05.2031", "5月10日", "May-10"]
)
def test_numbers_that_became_dates(tmp_path, grid, cell):
    grid[1][5] = cell
    path = saved(tmp_path, grid) if isinstance(cell, str) else workbook(tmp_path, grid)
    with pytest.raises(InputError, match=r"sheet\.\w+: row 2: column Fp1: .* is a date"):
        read_worksheet(path)


def test_an_unquoted_decimal_comma_cannot_shift_values(tmp_path, grid):
    path = saved(tmp_path, grid)
    path.write_bytes(path.read_bytes().replace(b'"99,5"', b"99,5"))
    with pytest.raises(InputError, match="row 2: its cells have shifted"):
        read_worksheet(path)


@pytest.mark.parametrize(
    ("row", "column", "text", "cause"),
    [
        (1, 0, "one", "row 2: the step"),
        (2, 7, "run other", "several runs"),
        (0, 5, "T7", "two columns"),
        (0, 5, "", "no heading"),
        (0, 0, "stage", "no row with the headings"),
    ],
)
def test_refusals(tmp_path, grid, row, column, text, cause):
    grid[row][column] = text
    with pytest.raises(InputError, match=cause):
        read_worksheet(saved(tmp_path, grid), ("Fp1", "T3"))


def test_a_reading_given_twice_must_agree(tmp_path, grid):
    assert content(saved(tmp_path, [*grid, grid[1]])) == FILLED
    with pytest.raises(InputError, match="row 4: this reading is also in row 2"):
        read_worksheet(saved(tmp_path, [*grid, [*grid[1][:6], "7", grid[1][7]]]))


@pytest.mark.parametrize(
    ("data", "cause"), [(b"PK\x03\x04cut", "not a readable"), (b"\xd0\xcf\x11\xe0", "old")]
)
def test_workbooks_that_cannot_be_read(tmp_path, data, cause):
    (path := tmp_path / "sheet.xlsx").write_bytes(data)
    assert is_worksheet(path)
    with pytest.raises(InputError, match=cause):
        read_worksheet(path)


def test_a_recording_is_no_worksheet(tmp_path):
    assert not is_worksheet(saved(tmp_path, [["step", "Fp1"], [1, 2]]))
    assert not is_worksheet(tmp_path)


@given(st.text("=+-@,;\"' 01aé", min_size=1, max_size=6).map(str.strip) | st.just("unit"))
def test_any_name_stays_text_and_comes_back(tmp_path_factory, name):
    name = name or "Run"
    data = worksheet_csv(RUN, (name,), [WorksheetRow(1, "amplitude", name, "µV", (name,))])
    for separator in ",;":
        for row in csv.reader(io.StringIO(data.decode("utf-8-sig")), delimiter=separator):
            assert not any(cell.lstrip(" ").startswith(tuple("=+-@")) for cell in row)
    rows = cells(data)
    rows[1][5] = "7"
    path = saved(tmp_path_factory.mktemp("sheet"), rows)
    assert read_worksheet(path, (name,)).rows[0].cells == {name: "7"}


@given(st.integers(0, 170), st.integers(0, 20), st.binary(max_size=6))
def test_damage_gives_a_worksheet_or_a_cause(tmp_path_factory, place, length, filler):
    data = worksheet_csv(RUN, ("Fp1", "T3"), ROWS)
    path = tmp_path_factory.mktemp("sheet") / "sheet.csv"
    path.write_bytes(data[:place] + filler + data[place + length :])
    try:
        assert len(read_worksheet(path).rows) <= 2
    except InputError as error:
        assert str(error).startswith(f"{path}: ")
