import hashlib
import io

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from eegbench.readouts.samples.formats.blanking import blanked_copy
from eegbench.readouts.samples.formats.opening import open_recording
from tests.readouts.samples.formats import test_brainvision as vision
from tests.readouts.samples.formats import test_vendors as vendors
from tests.readouts.samples.formats.making import PATIENT, RAMP, edf, everything
from tests.readouts.samples.formats.test_text import table


def eeglab(nested):
    content = {"data": np.array([RAMP, -RAMP], float), "subject": PATIENT, "setname": PATIENT}
    content |= {"nbchan": 2.0, "pnts": 400.0, "trials": 1.0, "srate": 100.0, "xmin": 0.0}
    content |= {"chanlocs": np.array([("Fp1",), ("Fp2",)], [("labels", "O")]), "event": []}
    savemat(file := io.BytesIO(), {"EEG": content} if nested else content)
    return file.getvalue()


def nihon_kohden():
    data = bytearray(vendors.nihon_kohden(RAMP))
    data[0x4F : 0x4F + len(PATIENT)] = PATIENT.encode()
    return bytes(data)


TITLED = table(
    f"Patient: {PATIENT}; Sample rate: 250 Hz, for {PATIENT}\n{PATIENT}\n\nO1;O2\nmV;µV\n",
    "{v};{w}\r\n",
)
NOTE = f"+0.5\x151\x14{PATIENT}\x14\0".encode()
UNNAMED = {"patient": "X X X X", "recording": "Startdate X X X X"}
SETS = {
    "edf": {".edf": edf(onsets=[0, 1, 5, 6])},
    "bdf": {".bdf": edf(bdf=True)},
    "annotations alone": {".edf": edf(onsets=[0, 1, 5, 6], text=NOTE, **UNNAMED)},
    "annotations in bdf": {".bdf": edf(onsets=[0, 1, 2, 3], text=NOTE, bdf=True, **UNNAMED)},
    "annotations cut short": {".edf": edf(onsets=[0, 1, 2, 3], text=NOTE, **UNNAMED)[:-8]},
    "text": {".txt": TITLED},
    "text in UTF-16": {".txt": TITLED.encode("utf-16")},
    "brainvision": {
        ".vhdr": vision.HEADER.replace("=a.", f"={PATIENT}."),
        ".eeg": vision.DATA,
        ".vmrk": f"{vision.MARKERS}Mk2=Comment,{PATIENT},5,1,0\nMk3=New Segment,{PATIENT},101,1,0",
    },
    "persyst": {".lay": vendors.LAY.replace("=a.", f"={PATIENT}."), ".dat": vendors.DATA},
    "nicolet": {".data": vendors.DATA, ".head": f"{vendors.HEAD}pat_id=4711\n"},
    "nihon kohden": {".EEG": nihon_kohden()},
    "eeglab": {".set": eeglab(nested=False)},
    "older eeglab": {".set": eeglab(nested=True)},
}


@pytest.mark.parametrize("kind", SETS)
def test_the_patient_goes_and_the_samples_stay(opened, tmp_path, kind):
    (name, content), *beside = [(PATIENT + end, data) for end, data in SETS[kind].items()]
    original = opened(content, name, beside=dict(beside))
    copy = blanked_copy(original, tmp_path)
    assert "may name a patient" in str(copy.warning)
    for path in tmp_path.iterdir():
        assert PATIENT not in path.name
        assert PATIENT.encode() not in path.read_bytes().replace(b"\0", b"")
        assert b"pat_id=4711" not in path.read_bytes()
    assert np.array_equal(everything(copy.recording), everything(original))
    assert copy.recording.segments == original.segments
    hashes = [hashlib.sha256(each.read_bytes()).hexdigest() for each in original.files]
    assert list(copy.originals.values()) == hashes


def test_a_blanked_edf_differs_only_in_two_fields_and_is_still_edf_plus(opened, tmp_path):
    content = edf(onsets=[0, 1, 2, 3], recording=f"Startdate 01-JAN-2031 7 {PATIENT} X")
    path = blanked_copy(opened(content), tmp_path).recording.path
    stored = path.read_bytes()
    assert (stored[:8], stored[168:]) == (content[:8], content[168:])
    read = edfio.read_edf(path)
    assert (read.patient.name, str(read.startdate)) == ("X", "2031-01-01")


def test_an_edf_without_its_annotations_is_what_would_be_written_with_none(opened, tmp_path):
    annotated = opened(edf(onsets=[0, 1.5, 5, 6], text=NOTE, **UNNAMED))
    stored = blanked_copy(annotated, tmp_path).recording.path.read_bytes()
    assert stored == edf(onsets=[0, 1.5, 5, 6], **UNNAMED)


def test_the_same_export_under_another_name_gives_the_same_copy(opened, tmp_path):
    copies = [blanked_copy(opened(table(), name), tmp_path) for name in ("a.csv", "b.csv")]
    assert copies[0].originals == copies[1].originals
    assert [each.read_text("utf-8") for each in tmp_path.iterdir()] == [table()]
    assert "may name a patient" not in str(copies[0].warning)


def test_public_recordings_read_alike_once_blanked(public_recordings, tmp_path):
    ends = (".edf", ".bdf", ".vhdr", ".eeg", ".txt", ".data")
    paths = [each for each in public_recordings.iterdir() if each.suffix.lower() in ends]
    for path in paths:
        original = open_recording(path, rate_hz=250)
        assert blanked_copy(original, tmp_path, rate_hz=250).recording.channels == original.channels
    assert paths
