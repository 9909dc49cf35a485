import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.errors import InputError
from eegbench.readouts.samples.formats.opening import open_recording
from tests.readouts.samples.formats.making import PATIENT, RAMP, everything, require_sound, spans

HEADER = f"""Brain Vision Data Exchange Header File Version 1.0
[Common Infos]
DataFile=a.eeg
MarkerFile=a.vmrk
DataFormat=BINARY
DataOrientation=MULTIPLEXED
NumberOfChannels=2
SamplingInterval=10000
[Binary Infos]
BinaryFormat=INT_16
[Channel Infos]
Ch1=Fp1,,0.5,µV
Ch2=F\\1z,,2,mV
[Comment]
Patient={PATIENT}
"""
MARKERS = "[Marker Infos]\nMk1=New Segment,,1,1,0,20310101120000000000\n"
VALUES = np.array([RAMP, -RAMP])
DATA = VALUES.T.astype("<i2").tobytes()


@pytest.fixture(scope="session")
def vision(opened):
    return lambda header=HEADER, data=DATA, markers=MARKERS: opened(
        header, "a.vhdr", beside={"a.eeg": data, "a.vmrk": markers}
    )


@pytest.mark.parametrize(
    ("kind", "dtype"),
    [
        ("INT_16", "<i2"),
        ("INT_32", "<i4"),
        ("IEEE_FLOAT_32", "<f4"),
        ("INT_16\nUseBigEndianOrder=YES", ">i2"),
    ],
)
@pytest.mark.parametrize("order", ["MULTIPLEXED", "VECTORIZED"])
def test_layouts(vision, kind, dtype, order):
    data = VALUES.astype(dtype).tobytes("F" if order == "MULTIPLEXED" else "C")
    recording = vision(HEADER.replace("INT_16", kind).replace("MULTIPLEXED", order), data)
    assert [(each.label, each.rate_hz) for each in recording.channels] == [
        ("Fp1", 100),
        ("F,z", 100),
    ]
    assert everything(recording) == pytest.approx(RAMP / 2)
    assert recording.samples(1, 1, 2) == pytest.approx(-RAMP[100:200] * 2000)


def test_samples_as_text(vision):
    header = HEADER.replace("BINARY", "ASCII") + "[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\n"
    recording = vision(header, "Fp1 Fz\n" + "".join(f"{each},5 0\n" for each in range(9)))
    assert everything(recording) == pytest.approx((np.arange(9) + 0.5) / 2)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_header_encodings(vision, encoding):
    assert everything(vision(HEADER.encode(encoding))) == pytest.approx(RAMP / 2)


def test_pauses(vision):
    pauses = "Mk2=New Segment,,101,1,0,20310101120010500000\nMk3=New Segment,,301,1,0\n"
    recording = vision(markers=f"{MARKERS}{pauses}Mk4=Comment,{PATIENT},x\n")
    assert spans(recording) == [(0, 1), (10.5, 12.5), (12.5, 13.5)]
    assert recording.samples(0, 10.5, 12.5) == pytest.approx(RAMP[100:300] / 2)
    require_sound(recording)


def test_samples_that_are_not_numbers(vision):
    values = VALUES.astype("<f4")
    values[0, 100:102], values[1, 50:] = np.nan, np.inf
    values[1, 100:102] = 0
    recording = vision(HEADER.replace("INT_16", "IEEE_FLOAT_32"), values.tobytes("F"))
    assert spans(recording) == [(0, 1), (1.02, 4)]
    assert "not numbers" in str(recording.channels[1].problem)


def test_any_file_opens_the_set_and_a_copy_of_its_files_opens_alike(vision, tmp_path):
    files = vision(HEADER.replace("=a.eeg", "=C:\\Raw\\before.eeg")).files
    assert [each.name for each in files] == ["a.vhdr", "a.eeg", "a.vmrk"]
    for each in files:
        (tmp_path / each.name.upper()).write_bytes(each.read_bytes())
    for each in tmp_path.iterdir():
        assert everything(open_recording(each)) == pytest.approx(RAMP / 2)


@pytest.mark.parametrize(("missing", "cause"), [("a.eeg", "data file"), ("a.vmrk", "marker file")])
def test_missing_companions(vision, missing, cause):
    path = vision().path
    path.with_name(missing).unlink()
    with pytest.raises(InputError, match=f"{cause} .* is not beside it"):
        open_recording(path)


@pytest.mark.parametrize("entry", ["Ch1=Fp1,,0,5,µV", "Ch1=Fp1,,1,5", "Ch1=Fp1,,x", ""])
def test_a_channel_without_a_scale_does_not_block_the_rest(vision, entry):
    recording = vision(HEADER.replace("Ch1=Fp1,,0.5,µV", entry))
    assert [bool(each.problem) for each in recording.channels] == [True, False]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Channels=2", "Channels=2000000000", "limit is 1024"),
        ("10000", "0", "SamplingInterval"),
        ("INT_16", "INT_8", "BinaryFormat"),
        ("MULTIPLEXED", "VECTORIZED\nDataPoints=500", "cannot be told apart"),
        ("DataFormat", "DataType=FREQUENCYDOMAIN\nDataFormat", "spectrum"),
    ],
)
def test_refusals(vision, old, new, cause):
    with pytest.raises(InputError, match=cause):
        vision(HEADER.replace(old, new))


@given(
    st.integers(1, 13),
    st.sampled_from(["0", "-1", "1e99", "1e-20", "3", "ASCII", "..", "a.vhdr"]) | st.text(),
    st.text("0123456789,-.e", max_size=24),
)
def test_damage_gives_a_sound_recording_or_a_cause(vision, line, value, marker):
    lines = HEADER.split("\n")
    lines[line] = f"{lines[line].partition('=')[0]}={value}"
    try:
        require_sound(vision("\n".join(lines), markers=f"{MARKERS}Mk2=New Segment,,9{marker}"))
    except InputError as error:
        assert PATIENT not in str(error)
