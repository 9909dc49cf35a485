import io
import shutil
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegbench.errors import InputError
from eegbench.readouts.samples.formats.opening import open_recording
from tests.readouts.samples.formats.making import PATIENT, RAMP, everything, require_sound, spans

DATA = np.array([RAMP, -RAMP]).T.astype("<i2").tobytes()
LAY = f"""[FileInfo]
File=a.dat
FileType=Interleaved
SamplingRate=100
HeaderLength=0
Calibration=0.5
WaveformCount=2
DataType=0
[ChannelMap]
Fp1-Ref=1
Fp2-Ref=2
[Patient]
Last={PATIENT}
Sex=m
Hand=r
BirthDate=01/02/70
TestDate=01/01/2031
TestTime=12:00:00
[SampleTimes]
0=43200
100=43201.004
"""
HEAD = """start_ts=2031-01-01 12:00:00.000
num_samples=400
sample_freq=100
conversion_factor=0.5
num_channels=2
elec_names=[FP1,FP2]
"""


@pytest.fixture
def mne():
    return pytest.importorskip("mne")


def nihon_kohden(*blocks, codes=(0, 42)):
    """Electrode FP1 and input DC01, at 100 samples/s."""
    data = bytearray(0x17FE)
    data[:16] = data[0x81:0x91] = b"EEG-1100C V01.00"
    data[0x91], data[0x92:0x96], data[0x411] = 1, (0x400).to_bytes(4, "little"), len(blocks)
    for number, values in enumerate(blocks):
        data[0x412 + 20 * number : 0x416 + 20 * number] = len(data).to_bytes(4, "little")
        block = bytearray(0x27)
        block[0], block[0x1A], block[0x1C], block[0x26] = 1, 100, len(values) // 10, len(codes)
        data += block + b"".join(bytes([code]).ljust(10, b"\0") for code in codes)
        data += np.repeat(values + 32768, len(codes) + 1).astype("<u2").tobytes()
    return bytes(data)


def test_persyst_agrees_with_mne(opened, mne):
    recording = opened(LAY, "a.lay", beside={"a.dat": DATA})
    theirs = mne.io.read_raw_persyst(recording.path, verbose="error").get_data() * 1e6
    assert everything(recording, 1) == pytest.approx(theirs[1]) == -RAMP / 2
    assert spans(recording) == [(0, 4)]


def test_persyst_gaps_and_channel_order(opened):
    layout = LAY.replace("Fp1-Ref=1\nFp2-Ref=2", "Fp2-Ref=2\nFp1-Ref=1") + "300=43260\n"
    recording = opened(DATA, "a.dat", beside={"a.lay": layout})
    assert [each.label for each in recording.channels] == ["Fp1-Ref", "Fp2-Ref"]
    assert spans(recording) == [(0, 3), (60, 61)]


@given(st.integers(1, 20), st.sampled_from(["0", "-1", "1e99", "7", "1e-20"]) | st.text())
def test_a_damaged_layout_gives_a_sound_recording_or_a_cause(opened, line, value):
    lines = LAY.split("\n")
    lines[line] = f"{lines[line].partition('=')[0]}={value}"
    try:
        require_sound(opened("\n".join(lines), "a.lay", beside={"a.dat": DATA}))
    except InputError as error:
        assert PATIENT not in str(error)


def test_nihon_kohden_pauses_and_dc_inputs(opened, mne):
    recording = opened(nihon_kohden(RAMP[:100], RAMP[100:]), "a.EEG")
    assert spans(recording) == [(0, 1), (1, 4)]
    assert everything(recording) == pytest.approx(RAMP * 3200 / 32768, abs=0.001)
    assert "DC input" in str(recording.channels[1].problem)


def test_nihon_kohden_of_the_wrong_size(opened, mne):
    data = nihon_kohden(np.zeros(2500, int))
    for damaged, cause in ((data[:-1000], "shorter"), (data + bytes(2**17), "extended layout")):
        with pytest.raises(InputError, match=cause):
            opened(damaged, "a.EEG")


def test_a_stored_nihon_kohden_set_reads_alike_without_the_patients_file(
    public_recordings, tmp_path, mne
):
    original = open_recording(public_recordings / "MB0400FU.EEG")
    copies = [shutil.copy(each, tmp_path) for each in original.files]
    assert [each[-4:] for each in copies] == [".EEG", ".21E"]
    copy = open_recording(tmp_path / "MB0400FU.EEG")
    assert (copy.channels, copy.segments) == (original.channels, original.segments)


def test_nicolet(opened, mne):
    assert everything(opened(DATA, "a.data", beside={"a.head": HEAD})) == pytest.approx(RAMP / 2)
    with pytest.raises(InputError, match="size does not fit"):
        opened(DATA[:-2], "a.data", beside={"a.head": HEAD})


def test_mnes_message_is_not_passed_on(opened, mne, capfd):
    with pytest.raises(InputError, match="of a kind that MNE cannot read") as caught:
        opened(DATA, "a.data", beside={"a.head": f"{HEAD}pat_id={PATIENT}\n"})
    assert PATIENT not in str(caught.value) + "".join(capfd.readouterr())


def test_eeglab_boundaries(opened, mne):
    from scipy.io import savemat

    events = [("boundary", 100.5, 0.0), ("flash", 200.0, 0.0)]
    content = {
        "data": np.array([RAMP, -RAMP], float),
        "chanlocs": np.array([("Fp1",), ("Fp2",)], [("labels", "O")]),
        "event": np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")]),
        **{"nbchan": 2.0, "pnts": 400.0, "trials": 1.0, "srate": 100.0, "xmin": 0.0},
    }
    savemat(file := io.BytesIO(), content)
    recording = opened(file.getvalue(), "a.set")
    assert spans(recording) == [(0, 1), (1, 4)]
    assert everything(recording) == pytest.approx(RAMP)


def test_without_mne_the_extra_is_named(opened, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(InputError, match='"mne" extra'):
        opened(nihon_kohden(RAMP), "a.EEG")


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.TRC", b"* MICROMED\0\1", "Micromed.*Export it as EDF"),
        ("a.zip", b"PK\3\4\x14\0\0\0\x08\0", "Unpack it"),
        ("a.eeg", DATA, r"\.vhdr / \.ahdr file that belongs to it"),
        ("a.bin", DATA, "format that is not read"),
    ],
    ids=range(4),
)
def test_other_formats_get_a_remedy(opened, name, data, cause):
    with pytest.raises(InputError, match=cause):
        opened(data, name)


def test_what_is_no_file_or_no_unit(tmp_path):
    for path, stated, cause in (
        (tmp_path, {}, "a folder"),
        (tmp_path / "none", {}, "no such file"),
        (tmp_path, {"unit": "Hz"}, "not a voltage"),
        (tmp_path, {"rate_hz": 0}, "above 0"),
    ):
        with pytest.raises(InputError, match=cause):
            open_recording(path, **stated)
