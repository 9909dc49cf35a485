import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.errors import InputError
from eegbench.inputs.waveform import parse_waveform

WAVE = (0.0, 1.5, 4.25, 2.0, -3.5, -1.0, 0.5, 0.25)


def lines(form, head=""):
    return head + "".join(form.format(i=i, t=i / 8, v=v, k=v / 1e3) for i, v in enumerate(WAVE))


@pytest.mark.parametrize(
    "text",
    [
        lines("{v}\n"),
        lines("{v}\r\n", "# P300, as recorded\r\n\r\n").replace(".", ","),
        lines("{t},{v}\n", "time,value\n"),
        lines("{i} {v}\n"),
        lines("{t};{k}\n", "Wave 3\nt (ms);U (мВ)\n").replace(".", ","),
        lines("{k}\n", "mV\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_forms(text, encoding):
    assert parse_waveform(text.encode(encoding), "wave.txt") == pytest.approx(WAVE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows of numbers"),
        (";#;0", "no rows of numbers"),
        ("1\n2\n", "holds 2 samples"),
        ("1\n" * 9, "all its samples are equal"),
        (lines("{v}\n").replace("2.0", "2.O"), "line 4 is not a sample"),
        ("1.O\n" + lines("{v}\n"), "line 1 is not a sample"),
        ("t,v\nNaN,0.0\n" + lines("{t},{v}\n"), "line 2 is not a sample"),
        ("t,v\n#DIV/0!,0.0\n" + lines("{t},{v}\n"), "line 2 is not a sample"),
        (",0.0\n" + lines("{t},{v}\n"), "line 1 is not a sample"),
        (lines("{v};{t}\n"), "times that rise evenly"),
        (lines("{t};{v};{v}\n"), "3 columns"),
        (lines("{v}\n", "value (mm)\n"), "not a voltage"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=f"^wave.txt: .*{cause}"):
        parse_waveform(text.encode(), "wave.txt")


@given(st.lists(st.floats(-1e4, 1e4), min_size=8, max_size=30, unique=True))
def test_written_samples_read_back(samples):
    assert parse_waveform("\n".join(map(repr, samples)).encode(), "w") == tuple(samples)


@given(st.text('01.,; \t\n\n-e#"(V:', max_size=80).map(str.encode) | st.binary(max_size=40))
def test_any_bytes_give_a_wave_or_a_cause(data):
    try:
        assert len(parse_waveform(data, "w")) >= 8
    except InputError as error:
        assert str(error).startswith(("w: it", "w: line", "w: all", "w: the"))
