"""Third-party files, against edfio, MNE and numpy, and against their published values."""

import edfio
import numpy as np
import pytest

from eegbench.errors import InputError
from eegbench.readouts.samples.formats.opening import open_recording
from tests.readouts.samples.formats.making import everything, spans

MICROVOLTS = {"uV": 1, "mV": 1e3, "V": 1e6, "": 1}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "voltages", "seconds"),
    [
        ("Newtest17-256.bdf", 16, 60),
        ("newtest17_records_minus1.bdf", 16, 60),
        ("MK2_speedmode4_CMS_not_in_range_battery_charged.bdf", 40, 3),
        ("duplicate_channel_labels.edf", 3, 10),
        ("MB0400FU.EDF", 25, 29),
        ("edfPlusD.edf", 11, 20),
        ("test_uneven_samp.edf", 2, 110),
        ("subsecond_starttime.edf", 3, 5),
        ("freeeeg32_blank_unit.edf", 8, 316),
        ("test_utf8_annotations.edf", 11, 10),
    ],
)
def test_edf_and_bdf_agree_with_edfio(public_recordings, name, voltages, seconds):
    path = public_recordings / name
    recording = open_recording(path, unit="uV")
    theirs = (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path).signals
    assert sum(not each.problem for each in recording.channels) == voltages
    assert recording.segments[-1].stop_s == seconds
    for index, signal in enumerate(theirs[:voltages]):
        assert recording.channels[index].rate_hz == signal.sampling_frequency
        expected = signal.data * MICROVOLTS[signal.physical_dimension]
        np.testing.assert_allclose(everything(recording, index), expected, rtol=1e-9, atol=1e-6)


def test_only_true_gaps_count(public_recordings):
    gaps = spans(open_recording(public_recordings / "edfPlusD.edf"))
    assert gaps == [(0, 1), (2, 3), (4, 10), (12, 13), (15, 16), (19, 20)]
    assert spans(open_recording(public_recordings / "MB0400FU.EDF")) == [(0, 29)]


def test_a_blank_unit_is_refused(public_recordings):
    with pytest.raises(InputError, match=r"no unit.*--unit"):
        everything(open_recording(public_recordings / "freeeeg32_blank_unit.edf"))


@pytest.mark.parametrize(
    ("name", "voltages"), [("test.vhdr", 26), ("test_old_layout_latin1_software_filter.vhdr", 29)]
)
def test_brainvision_agrees_with_mne(public_recordings, name, voltages):
    mne = pytest.importorskip("mne")
    recording = open_recording(public_recordings / name)
    theirs = mne.io.read_raw_brainvision(recording.path, verbose="error").get_data() * 1e6
    assert sum(not each.problem for each in recording.channels) == voltages
    for index in range(voltages):
        np.testing.assert_allclose(everything(recording, index), theirs[index], rtol=1e-6)


def test_nihon_kohden_agrees_with_the_machines_own_edf(public_recordings):
    pytest.importorskip("mne")
    native = open_recording(public_recordings / "MB0400FU.EEG")
    export = open_recording(public_recordings / "MB0400FU.EDF")
    usable = [index for index, each in enumerate(native.channels) if not each.problem]
    assert len(usable) == 23
    for index in usable:
        assert native.channels[index].label in export.channels[index].label
        np.testing.assert_allclose(everything(native, index), everything(export, index), atol=0.1)


def test_nicolet(public_recordings):
    pytest.importorskip("mne")
    recording = open_recording(public_recordings / "test_nicolet_raw.data")
    assert (len(recording.channels), spans(recording)) == (29, [(0, 2)])
    assert everything(recording)[:2] == pytest.approx([-280.314, -280.135])


@pytest.mark.parametrize(
    ("name", "separator", "count", "rate"),
    [
        ("ganglion_noise_10s.txt", "\t", 4, 256),
        ("OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", ",", 8, 250),
    ],
)
def test_openbci_agrees_with_numpy(public_recordings, name, separator, count, rate):
    recording = open_recording(public_recordings / name)
    columns = range(1, count + 1)
    theirs = np.loadtxt(recording.path, delimiter=separator, skiprows=5, usecols=columns).T
    assert [each.rate_hz for each in recording.channels] == [rate] * count
    assert len(recording.segments) == 1
    np.testing.assert_array_equal([everything(recording, i) for i in range(count)], theirs)
