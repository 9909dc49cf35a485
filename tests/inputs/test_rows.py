import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.readouts.typed.rows import TypedCell, parse_row


def values(text, count, unit="mm"):
    return [each.value for each in parse_row(text, count, unit, also={"µV": 0.1})]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10.5", [10.5] * 3),
        ("10,5", [10.5] * 3),
        ("10,5 10,6 10,7", [10.5, 10.6, 10.7]),
        ("10,5;10,6;10,7;", [10.5, 10.6, 10.7]),
        ("10,5, 10,6, 10,7", [10.5, 10.6, 10.7]),
        ("10.5,10.6", [10.5, 10.6]),
        ("10,11,12", [10, 11, 12]),
        ("10,flat,12", [10, None, 12]),
        ("10,11,flat", [10, 11, None]),
        ("10,11,-", [10, 11, None]),
        ("１０，１１，１２", [10, 11, 12]),
        ("۱۰٫۵، ۱۱", [10.5, 11]),
        ("1\t2 \t3", [1, 2, 3]),
        ("1 2 3 cm", [10, 20, 30]),
        ("1 2 dead cm", [10, 20, None]),
        ("1cm,2 mm,100 мкВ", [10, 2, 10]),
        ("0.1 mV 9 8", [10, 9, 8]),
        ("FLAT", [None, None]),
        ("10 - 12", [10, None, 12]),
    ],
)
def test_rows(text, expected):
    assert values(text, len(expected)) == expected


@pytest.mark.parametrize(
    ("text", "count", "cause"),
    [
        ("10,5", 2, "write 10.5 for one value, or 10 5 for two"),
        ("10,5,flat", 2, "3 values"),
        ("1 2", 3, "2 values are given; give 3, or one for all"),
        ("1 000", 1, "2 values"),
        ("1,250", 1, "decimals or thousands"),
        ("1;;3", 2, "a value is missing"),
        ("1\t\t3", 2, "a value is missing"),
        ("1 2 cm 3 4 mm", 4, "after every value, or once at the end"),
        ("5 Hz", 1, "another kind"),
        ("1O", 1, "not a known unit"),
        ("about 10", 2, "not a number"),
        ("!", 1, "not a number"),
        ("  ", 1, "no value"),
    ],
)
def test_refusals(text, count, cause):
    with pytest.raises(ValueError, match=cause):
        values(text, count)


def test_resolution_is_the_last_digit_converted():
    row = parse_row("100 99.50 0.10mV 1e2", 4, "µV")
    assert [each.resolution for each in row] == [1, 0.01, 10, 100]
    assert parse_row("105 µV", 1, "mm", also={"µV": 0.1}) == [TypedCell(10.5, 0.1, False)]


@pytest.mark.parametrize(
    ("text", "confirmed"),
    [("1 2 3", "..."), ("1 2! 3", ".!."), ("1 2 3 mm !", "!!!"), ("1! 2 3!", "!.!")],
)
def test_confirmation(text, confirmed):
    assert [each.confirmed for each in parse_row(text, 3, "mm")] == [c == "!" for c in confirmed]


def test_yes_and_no_in_five_languages():
    assert values("Yes oui да 是 بله 1", 6, "yes/no") == [1] * 6
    assert values("no,non,НЕТ,否,خير,0", 6, "yes/no") == [0] * 6
    with pytest.raises(ValueError, match="neither yes nor no"):
        values("2", 1, "yes/no")


def test_counts_are_whole_and_bare():
    assert values("10,5", 2, "count") == [10, 5]
    for text, cause in (("10.5", "not a whole number"), ("10 mm", "no unit")):
        with pytest.raises(ValueError, match=cause):
            values(text, 1, "count")


@given(
    st.lists(st.none() | st.integers(0, 9999), min_size=3, max_size=16),
    st.sampled_from([(" ", "."), (" ", ","), (";", ","), ("\t", ","), (", ", ","), (",", ".")]),
    st.sampled_from(["", " mm", "mm"]),
)
def test_a_written_row_reads_back(tenths, signs, unit):
    expected = [None if each is None else each / 10 for each in tenths]
    words = ["flat" if each is None else f"{each}{unit}" for each in expected]
    text = signs[0].join(each.replace(".", signs[1]) for each in words)
    assert values(text, len(expected)) == expected


@given(st.text("0159.,;\t -!emµVflat", max_size=14), st.integers(1, 4))
def test_any_text_gives_a_whole_row_or_a_cause(text, count):
    try:
        assert len(values(text, count)) == count
    except ValueError as error:
        assert type(error) is ValueError and "zip" not in str(error)
