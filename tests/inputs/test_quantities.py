import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.inputs.quantities import parse_quantity

DIGITS = ["0123456789", "۰۱۲۳۴۵۶۷۸۹", "٠١٢٣٤٥٦٧٨٩", "０１２３４５６７８９"]


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        *[(f"100 {each}", "µV", 100) for each in ("uV", "\u00b5V", "\u03bcV", "мкВ", "UV", "微伏")],
        ("0,1mV", "µV", 100),
        ("300 ms", "s", 0.3),
        ("۱۲٫۵ Hz", "Hz", 12.5),
        ("１２．５　Ｈｚ", "Hz", 12.5),
        ("\u22125 °C", "°C", -5),
        ("22 ℃", "°C", 22),
        ("\u200f50\u202f%", "%", 50),
        ("1 000,5 kΩ", "Ω", 1_000_500),
        ("1,000.5 Ω", "Ω", 1000.5),
        ("0,125 s", "s", 0.125),
        ("0.22 kV", "V", 220),
        ("1.005 bar", "kPa", 100.5),
        ("0,1 МПа", "kPa", 100),
        ("1005 hPa", "kPa", 100.5),
        ("760 мм рт. ст.", "kPa", pytest.approx(101.325, abs=1e-3)),
        ("7 мкВ/мм", "µV/mm", 7),
        ("3 cm/s", "mm/s", 30),
        ("4.7 uF", "nF", 4700),
        ("1e-3 V", "mV", 1),
    ],
)
def test_spellings(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1,000 Hz", "Hz", "decimals or thousands; write 1.000 or 1000"),
        ("۱/۵ s", "s", "ambiguous.*1.5"),
        ("1 mohm", "Ω", "milli or M for mega"),
        ("70 s", "Hz", "another kind; give the value in Hz"),
        ("70", "Hz", 'write "70 Hz"'),
        ("70 furlongs", "mm", "not a known unit"),
        ("10² µV", "µV", "not a known unit"),
        ("10-12 mm", "mm", "not one number"),
        ("1.2.3 mm", "mm", "not a number"),
        ("nan V", "V", "not a number"),
        ("1e999 V", "V", "out of any possible range"),
        ("", "V", "no value"),
    ],
)
def test_refusals(text, unit, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, unit)


@given(
    st.integers(-99_999, 99_999),
    st.sampled_from(DIGITS),
    st.sampled_from(".,٫"),
    st.sampled_from("-\u2212"),
    st.sampled_from(["", " ", "\u00a0"]),
)
def test_any_script_gives_the_same_value(hundredths, digits, point, minus, space):
    table = str.maketrans("0123456789.-", digits + point + minus)
    text = f"{hundredths / 100:.2f}".translate(table)
    assert parse_quantity(f"{text}{space}mV", "µV") == hundredths * 10


@given(st.text("0123456789.,+-e /'µmVs۵²", max_size=12) | st.text(max_size=12))
def test_any_text_gives_a_finite_value_or_a_cause(text):
    try:
        value = parse_quantity(text, "µV", bare=True)
    except ValueError as error:
        assert type(error) is ValueError and "could not convert" not in str(error)
    else:
        assert abs(value) < 1e40
