import io
import tracemalloc

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegbench.errors import InputError
from eegbench.readouts.samples.formats.opening import open_recording
from tests.readouts.samples.formats.making import (
    PATIENT,
    RAMP,
    edf,
    everything,
    require_sound,
    signal,
    spans,
)


@settings(max_examples=20)
@given(
    st.booleans(),
    st.lists(st.sampled_from([1, 7, 200, 5000]), min_size=1, max_size=3),
    st.tuples(st.floats(0, 3), st.floats(0, 3)).map(sorted),
)
def test_any_part_agrees_with_edfio(opened, bdf, rates, times):
    kind, of_signal = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    noise = np.random.default_rng(0).normal
    signals = [of_signal(noise(5, 1, 3 * rate), rate, physical_dimension="mV") for rate in rates]
    kind(signals, annotations=()).write(file := io.BytesIO())
    recording = opened(file.getvalue())
    start, stop = (round(each, 2) for each in times)
    for index, (rate, written) in enumerate(zip(rates, signals, strict=True)):
        instants = np.arange(3 * rate) / rate
        expected = written.data[(instants >= start) & (instants < stop)] * 1e3
        np.testing.assert_allclose(recording.samples(index, start, stop), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        *[("µV".encode(each), 1) for each in ("latin-1", "utf-8", "cp437")],
        *[("μV".encode(each), 1) for each in ("utf-8", "gbk", "cp932")],
        *[("мкВ".encode(each), 1) for each in ("utf-8", "cp1251", "cp866")],
        *[(each, 1) for each in ("uV", "UV", "uv", " uV\0\0", "microV", "ÂµV")],
        ("nV", 1e-3),
        ("mV", 1e3),
        ("V", 1e6),
    ],
)
def test_units(opened, unit, factor):
    assert everything(opened(edf(signal(unit=unit)))) == pytest.approx(RAMP / 2 * factor)


@pytest.mark.parametrize("unit", ["", ".V", "?V", "counts"])
def test_an_unknown_unit_is_refused_until_stated(opened, unit):
    data = edf(signal(unit=unit), signal("Fp2"))
    with pytest.raises(InputError, match=r"export\.edf: Fp1: .*--unit"):
        everything(opened(data))
    recording = opened(data, unit="mV")
    assert everything(recording) == pytest.approx(RAMP * 500)
    assert everything(recording, 1) == pytest.approx(RAMP / 2)
    assert len(recording.notes) == 2


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (signal("Status"), "not a voltage"),
        (signal(unit="%"), "not a voltage"),
        (signal(physical=(0, 0)), "physical range"),
        (signal(digital=("x", 1)), "digital range"),
        (signal(digital=(0, 65535)), "does not fit signed"),
        (signal(count=0), "no samples"),
    ],
)
def test_one_bad_channel_does_not_block_the_rest(opened, bad, cause):
    recording = opened(edf(bad, signal("Fp2")), unit="uV")
    assert cause in str(recording.channels[0].problem)
    assert everything(recording, 1) == pytest.approx(RAMP / 2)


def test_inverted_range_and_decimal_comma(opened):
    recording = opened(edf(signal(physical=("500,0", "-500,0"))))
    assert everything(recording) == pytest.approx(-RAMP / 2)
    assert (recording.channels[0].range_uv, recording.channels[0].step_uv) == ((-500, 500), 0.5)


def test_labels_in_a_code_page(opened):
    assert opened(edf(signal("Канал 1".encode("cp1251")))).channels[0].label == "Канал 1"


@pytest.mark.parametrize("bdf", [False, True])
@pytest.mark.parametrize("reserved", ["EDF+D", "EDF+C"])
def test_gaps_are_never_crossed(opened, bdf, reserved):
    data = edf(onsets=[0.25, 1.25, 5.25, 6.26], bdf=bdf, reserved=reserved, text=b"\xff\xfe")
    recording = opened(data, "export.rec")
    assert spans(recording) == [(0, 2), (5, 6), (6.01, 7.01)]
    assert recording.samples(0, 5.5, 6) == pytest.approx(RAMP[250:300] / 2)
    for start, stop in ((1.5, 5.5), (3, 4), (5.5, 6.5), (-1, 1)):
        with pytest.raises(ValueError, match="within one segment"):
            recording.samples(0, start, stop)


def test_a_record_without_a_stamp_is_kept_only_between_its_neighbours(opened):
    assert spans(opened(edf(onsets=[0, "?", 2, 3]))) == [(0, 4)]
    assert spans(opened(edf(onsets=[0, "?", 7, 8]))) == [(0, 1), (7, 9)]


@pytest.mark.parametrize(
    ("data", "seconds", "note"),
    [
        (edf(stated=-1), 4, "no record count"),
        (edf(stated=99_999_999), 4, "the file holds 4"),
        (edf()[:-3], 3, "cut short"),
        (edf() + b"\x1a", 4, "after the last record"),
    ],
    ids=range(4),
)
def test_record_count_comes_from_the_size(opened, data, seconds, note):
    recording = opened(data)
    assert everything(recording) == pytest.approx(RAMP[: seconds * 100] / 2)
    assert note in " ".join(map(str, recording.notes))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (edf()[:100], "ends within its header"),
        (edf()[:300], "ends within the header"),
        (edf(records=0), "one whole record"),
        (edf(signals_stated=9999), "limit is 1024"),
        (edf(signals_stated=-1), "not a possible count"),
        (edf(signal(count=99_999_999), records=1), "one whole record"),
        (edf(duration=0), "duration"),
        (edf(duration="1e-9"), "limit of 200000"),
        (edf(duration="1e9"), "days"),
        (edf(reserved="EDF+D"), "no time stamps"),
        (edf(signal("EDF Annotations")), "only annotations"),
        (edf(version=b"\xffBIOSEMI"), "24-bit samples"),
        (edf(version="junk"), "does not begin as EDF"),
    ],
    ids=range(14),
)
def test_impossible_files_are_refused_in_little_memory(opened, data, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=rf"export\.edf: .*{cause}") as caught:
            opened(data)
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()
    assert PATIENT not in str(caught.value)


def test_a_long_bdf_is_read_on_demand(tmp_path):
    header = edf(*[signal(count=1024)] * 64, records=0, stated=600, bdf=True)
    with (path := tmp_path / "long.bdf").open("wb") as file:
        file.write(header)
        file.truncate(len(header) + 600 * 64 * 1024 * 3)
    tracemalloc.start()
    try:
        assert len(open_recording(path).samples(63, 500, 510)) == 10_240
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_a_file_that_shrinks_after_opening(opened):
    recording = opened(edf())
    recording.path.write_bytes(edf()[:600])
    with pytest.raises(InputError, match="became shorter"):
        everything(recording)


FIELDS = [0, 184, 192, 236, 244, 252, 256, 448, 464, 480, 496, 512, 688, 696, 968]
FILLERS = [b"0", b"-1", b"99999999", b"1e308", b"1e-300", b"nan", b"0.5", b"3", b" ", b"\0"]


@settings(max_examples=120)
@given(
    st.lists(
        st.tuples(st.sampled_from(FIELDS), st.sampled_from(FILLERS) | st.binary()), max_size=2
    ),
    st.just(0) | st.integers(0, 1800),
)
def test_damage_gives_a_sound_recording_or_a_cause(opened, changes, cut):
    data = bytearray(edf(onsets=[0, 1, 3, 4]))
    for place, filler in changes:
        data[place : place + 8] = filler[:8].ljust(8)
    try:
        require_sound(opened(data[: len(data) - cut]))
    except InputError as error:
        assert PATIENT not in str(error)
