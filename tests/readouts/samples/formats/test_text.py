import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegbench.errors import InputError
from eegbench.readouts.samples.formats import limits
from tests.readouts.samples.formats.making import PATIENT, everything, require_sound, spans

SINE = np.round(50 * np.sin(np.arange(300) / 7), 2)


def table(head="time (s),Fp1 (µV),Fp2 (µV)\n", row="{t:.3f},{v},{w}\n", rate=250, skip=()):
    rows = (
        row.format(i=i, n=i % 256, t=i / rate, ms=1000 * i / rate, v=v, w=-v)
        for i, v in enumerate(SINE)
        if i not in skip
    )
    return head + "".join(rows)


@pytest.fixture(scope="session")
def text(opened):
    return lambda content, **stated: opened(content, "export.csv", **stated)


def require_sine(recording, rate=250, labels=("Fp1", "Fp2"), factor=1):
    assert [(each.label, each.rate_hz) for each in recording.channels] == [
        (label, rate) for label in labels
    ]
    assert len(recording.segments) == 1
    assert everything(recording) == pytest.approx(SINE * factor)
    require_sound(recording)


@given(
    st.sampled_from([(",", "."), (", ", "."), *[(s, d) for s in ";\t| " for d in ".,"]]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp1251"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", f"{PATIENT} 1970\n\n", f"# {PATIENT}, 12\n", f"Patient;{PATIENT};;\n"]),
    st.booleans(),
)
def test_any_dialect_gives_the_same_samples(text, signs, encoding, newline, title, quoted):
    content = table(row='"{t:.3f}","{v}","{w}"\n' if quoted else "{t:.3f},{v},{w}\n")
    content = content.translate(str.maketrans({",": signs[0], ".": signs[1]}))
    require_sine(text((title + content).replace("\n", newline).encode(encoding)))


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Time [ms],Fp1 [uV],Fp2 [uV]\n", "{ms},{v},{w}\n"),
        ("time_ms,Fp1_uV,Fp2_uV\n", "{ms},{v},{w}\n"),
        ("Время, мс;Fp1, мкВ;Fp2, мкВ\n", "{ms};{v};{w}\n"),
        ("time,Fp1,Fp2\ns,uV,uV\n", "{t},{v},{w}\n"),
        ("Unit: µV\ntime,Fp1,Fp2\n", "{ms},{v},{w}\n"),
        ("# time Fp1(uV) Fp2(uV)\n", "{t:e} {v:e} {w:e}\n"),
        ("Sampling rate: 250 Hz\nHeart rate: 60\nFp1 (uV),Fp2 (uV),\n", "{v},{w},\n"),
        ("Sample rate (kHz);0,25;\nUnits;uV;\nSample;Fp1;Fp2\n", "{n};{v};{w}\n"),
        ("fs=250\n,Fp1 (uV),Fp2 (uV)\n", "{i},{v},{w}\n"),
        ("Fp1 (uV),Fp2 (uV),Time,Event\n", "{v},{w},2031-01-01 12:00:{t:06.3f},\n"),
        ("t,Fp1 (uV),Fp2 (uV),Comment\n", "{t},{v},{w}\n"),
        ("t,Fp1 (uV),Fp2 (uV),Name\n", "{t},{v},{w}," + PATIENT + "\n"),
        ("Timestamp,Fp1 (uV),Fp2 (uV)\n", "19250000{t:06.3f},{v},{w}\n"),
    ],
)
def test_headings(text, head, row):
    require_sine(text(table(head, row)))


def test_units_and_rate_may_be_stated_but_never_override_the_file(text):
    bare = table("Fp1,Fp2\n", "{v},{w}\n")
    with pytest.raises(InputError, match="--rate"):
        text(bare)
    assert "--unit" in str(text(bare, rate_hz=250).channels[0].problem)
    require_sine(text(bare, rate_hz=250, unit="mV"), factor=1000)
    recording = text(table(), rate_hz=256, unit="mV")
    require_sine(recording)
    assert "gives 250 samples/s, not 256" in str(recording.notes[0])


@pytest.mark.parametrize(
    ("head", "row", "labels"),
    [
        ("", "{v},{w}\n", ("Ch1", "Ch2")),
        ("", "{t:.3f}\t{v}\n", ("Ch1",)),
        (f"{PATIENT}\n", "{v}\n", ("Ch1",)),
        (f"# {PATIENT} Junior\n", "{v} {w}\n", ("Ch1", "Ch2")),
        ("1;2;3\n", "{v};{w};{w}\n", ("1", "2", "3")),
        ("time;1;2\n", "{t};{v};{w}\n", ("1", "2")),
        ("N,Sample\n", "{v},{w}\n", ("N", "Sample")),
        ("Unnamed: 0,Fp1,Fp2\n", "{v},{w},{w}\n", ("Unnamed: 0", "Fp1", "Fp2")),
        ("EOG V,EOG H\n", "{v},{w}\n", ("EOG V", "EOG H")),
    ],
)
def test_labels(text, head, row, labels):
    require_sine(text(table(head, row), rate_hz=250, unit="uV"), labels=labels)


@pytest.mark.parametrize("rate", [128, 256, 500, 512, 1000, 1024, 2048])
def test_times_rounded_to_milliseconds_are_no_gaps(text, rate):
    recording = text(table(rate=rate))
    assert len(recording.segments) == 1
    assert recording.channels[0].rate_hz == pytest.approx(rate, rel=1e-3 / (300 / rate))
    require_sine(text(table(rate=rate), rate_hz=rate), rate)


@pytest.mark.parametrize("rate", [250, 256, 512, 1000])
def test_one_lost_sample_is_a_gap(text, rate):
    recording = text(table(rate=rate, skip=[100]), rate_hz=rate)
    first, second = recording.segments
    assert (first.stop_s, second.start_s) == pytest.approx((100 / rate, 101 / rate), abs=5e-4)
    assert everything(recording) == pytest.approx(np.delete(SINE, 100))


def test_a_counter_shows_losses_but_may_wrap(text):
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 250.0 Hz\n"
    recording = text(table(head, "{n}, {v}, 0.0\n", skip=range(50, 60)))
    assert spans(recording) == [(0, 0.2), (0.24, 1.2)]
    assert len(recording.channels) == 1


def test_stamps_of_arrival_give_gaps_but_no_rate(text):
    rows = [f"{i // 10 * 0.04 + 5 * (i >= 200):.3f},{v}\n" for i, v in enumerate(SINE)]
    content = "time (s),Fp1 (uV)\n" + "".join(rows)
    with pytest.raises(InputError, match=r"uneven.*--rate"):
        text(content)
    assert spans(text(content, rate_hz=250)) == [(0, 0.8), (5.8, 6.2)]


@pytest.mark.parametrize(
    "damage", ["0.400,,1", "0.400,NaN,NaN", "0.400,1", "0.400,1,5,2", "0.4,1x,2", "#N/A,1,2"]
)
def test_a_damaged_row_is_a_gap(text, damage):
    lines = table().split("\n")
    lines[101] = damage
    recording = text("\n".join(lines))
    assert spans(recording) == [(0, 0.4), (0.404, 1.2)]
    assert everything(recording) == pytest.approx(np.delete(SINE, 100))
    assert "line 102" in " ".join(map(str, recording.notes))


def test_a_damaged_first_row_is_not_taken_for_headings(text):
    recording = text(table().replace("0.000,", "about 0,", 1))
    assert [each.label for each in recording.channels] == ["Fp1", "Fp2"]
    assert everything(recording) == pytest.approx(SINE[1:])


@pytest.mark.parametrize("signs", [",.", ".,", " ,", "'."])
def test_separators_of_thousands(text, signs):
    rows = "".join(f"{i / 250:.3f};{v * 100:,.2f}\n" for i, v in enumerate(SINE))
    content = "time (s);Fp1 (uV)\n" + rows.translate(str.maketrans(",.", signs))
    require_sine(text(content), labels=["Fp1"], factor=100)


def test_joined_files_and_footers(text):
    recording = text(table() + table() + "End of export\n")
    assert [round(stop - start, 6) for start, stop in spans(recording)] == [1.2, 1.2]


def test_a_last_number_that_is_cut_short_is_left_out(text):
    content = table(row="{t:.3f},{v:.2f},{w:.2f}\n")
    assert len(everything(text(content[:-1]))) == 300
    assert len(everything(text(content[:-5]))) == 299


def test_a_column_that_stops_does_not_block_the_rest(text):
    lines = table().split("\n")
    lines[250:-1] = [line.rpartition(",")[0] + "," for line in lines[250:-1]]
    recording = text("\n".join(lines))
    require_sine(recording)
    assert "not numbers" in str(recording.channels[1].problem)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Dear colleague,\nsee above.\n", "no rows of numbers"),
        (table().replace(".", ","), "headings name 3 columns, but its rows have 6"),
        ("a;b\n" + "1,234;987\n" * 9, "decimals or thousands"),
        ("a;b\n" + "1,5;1.5\n" * 9, "mix points and commas"),
        ("12,5\n7,25\n9,5\n", "decimals or separate two columns"),
        (table("time,Fp1\n", "{i},{v}\n"), "time column has no unit"),
        (table("Sample rate: 500 Hz\ntime (s),Fp1\n", "{t},{v}\n"), "250 samples/s, but .* 500"),
        (table("time (s),Fp1\n", "{i}e-6,{v}\n"), "limit of 200000"),
        ("1.5," * 20_000, "too long"),
        (("1.5," * 1100 + "\n") * 3, "limit is 1024"),
    ],
    ids=range(10),
)
def test_refusals(text, content, cause):
    with pytest.raises(InputError, match=cause):
        text(content)


@pytest.mark.parametrize("limit", ["LARGEST_TEXT", "MOST_TEXT_VALUES", "LARGEST_FILE"])
def test_limits(text, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(InputError, match="limit"):
        text(table())


@settings(max_examples=100)
@given(
    st.sampled_from(["", "time,a\n", "n;t;a\n", f"# {PATIENT}\nrate=100\n", "OpenBCI\n"]),
    st.lists(
        st.lists(st.sampled_from(["0", "1", "2.5", "-3", "1,5", "", "x", "1:02", "1e29"])),
        max_size=8,
    ),
    st.sampled_from(",; "),
    st.sampled_from([None, 100]),
)
def test_any_table_gives_a_sound_recording_or_a_cause(text, head, rows, separator, rate):
    content = head + "\n".join(separator.join(row[:3]) for row in rows)
    try:
        require_sound(text(content, unit="uV", rate_hz=rate))
    except InputError as error:
        assert PATIENT not in str(error)
        assert "read as text" not in str(error) or "read as text, it" in str(error)
