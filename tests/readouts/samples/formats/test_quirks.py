"""Exports as EEG programs really write them."""

import numpy as np
import pytest

from eegbench.errors import InputError
from eegbench.readouts.samples.formats import binary, limits
from eegbench.readouts.samples.formats.blanking import blanked_copy
from eegbench.readouts.samples.formats.opening import open_recording
from tests.readouts.samples.formats.making import RAMP, edf, everything, signal, spans
from tests.readouts.samples.formats.test_brainvision import HEADER, MARKERS, VALUES
from tests.readouts.samples.formats.test_text import SINE, table


def voltages(recording):
    """By label, each as a multiple of the sine that was written."""
    return {
        each.label: round(float(everything(recording, i) @ SINE / (SINE @ SINE)), 6)
        for i, each in enumerate(recording.channels)
        if not each.problem
    }


@pytest.mark.parametrize("last", ["\tTRIGGER", "", "\t"])
@pytest.mark.parametrize("tail", ["\tOFF", "\t", ""])
@pytest.mark.parametrize("doubled", ["Date.Time\t\tEB\tStamp\t", "Date.Time\tEB\tStamp\t\t"])
def test_a_doubled_tab_among_the_headings_shifts_no_label(opened, doubled, last, tail):
    head = f"% Units:\tmV\n% Sampling Rate\t250.0 Hz\n%%%%\n% {doubled}  O1\t  O2{last}\n%%%%\n"
    content = table(head, "03/04/2031 09:00:00\t0\t{i}\t{v}\t{w}" + tail + "\n")
    assert voltages(opened(content.encode("utf-16"), "a.txt")) == {"O1": 1000, "O2": -1000}


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Date.Time|Stamp|O1|O2|TRIGGER", "03/04/2031|09:00:00|{i}|{v}|{w}|OFF"),
        ("Date.Time||Stamp|O1|Oz|O2|TRIGGER", "03/04/2031 09:00:00|{i}|{v}|SHORT|{w}|OFF"),
        ("Time|O1|O2|Event", "{t:.3f}||{v}|{w}"),
        ("O1|O2|Event", "{t:.3f}|{v}|{w}"),
        ("O1|O2|", "{i}|{v}|{w}"),
        ("|O1|O2", "{v}|{w}|"),
        ("O1|O2", "|{v}|{w}"),
    ],
)
def test_labels_follow_what_the_columns_hold(opened, head, row):
    content = table(f"% Unit: uV\n% Sample rate: 250 Hz\n{head}\n", f"{row}\n")
    assert voltages(opened(content.replace("|", "\t"), "a.txt")) == {"O1": 1, "O2": -1}


@pytest.mark.parametrize(
    ("head", "row"), [("Time,O1,O2", "{v},{w},"), ("Time,Event,O1,Chin", "{t:.3f},{v},{w}")]
)
def test_a_heading_over_the_wrong_kind_of_column_names_none(opened, head, row):
    content = table(f"% Unit: uV\n% Sample rate: 250 Hz\n{head}\n", f"{row}\n")
    recording = opened(content, "a.csv")
    assert voltages(recording) == {"Ch1": 1, "Ch2": -1}
    assert "cannot be matched" in str(recording.notes[0])


def test_nihon_kohden_text_with_decimal_commas(opened):
    head = "SamplingInterval[ms]=3,906 Bins/uV=2,5\nEEG O1-A1 EEG O2-A2\n"
    recording = opened(table(head, "  {v}  {w}\n").replace(".", ","), "a.m00")
    assert voltages(recording) == {"EEG O1-A1": 0.4, "EEG O2-A2": -0.4}
    assert recording.channels[0].rate_hz == 256


def test_a_doubled_separator_in_the_units_too(opened):
    content = table("time;;O1;O2\ns;;mV;µV\n", "{t:.3f};{v};{w}\n")
    assert voltages(opened(content, "a.csv")) == {"O1": 1000, "O2": -1}


def test_a_column_that_is_empty_keeps_its_heading(opened):
    content = table("time (s),O1 (µV),Oz (µV),O2 (µV)\n", "{t:.3f},{v},,{w}\n")
    assert voltages(opened(content, "a.csv")) == {"O1": 1, "O2": -1}


@pytest.mark.parametrize("separator", [",", "\t", ";"])
def test_more_signals_named_than_columns_are_not_guessed(opened, separator):
    content = table("time (s),O1 (µV),Oz (µV),O2 (µV)\n").replace(",", separator)
    recording = opened(content, "a.csv")
    assert voltages(recording) == {"Ch1": 1, "Ch2": -1}
    assert "4 headings for 3 columns" in str(recording.notes[0])


def test_a_last_heading_that_is_no_signal_needs_no_cells(opened):
    recording = opened(table("time (s),O1 (µV),O2 (µV),Findings\n"), "a.csv")
    assert voltages(recording) == {"O1": 1, "O2": -1}


def test_nihon_kohden_text_states_its_interval_and_bins(opened):
    title = "TimePoints=300 Channels=2 BeginSweep[ms]=0.00 SamplingInterval[ms]=2.000 Bins/uV=2.5"
    recording = opened(table(f"{title}\nO1-A1 O2-A2\n", "  {v}  {w}\n"), "a.m00")
    assert voltages(recording) == {"O1-A1": 0.4, "O2-A2": -0.4}
    assert recording.channels[0].rate_hz == 500


def test_a_v_amp_stores_one_more_channel(opened):
    data = np.vstack([VALUES, np.full(400, 77)]).T.astype("<i2").tobytes()
    beside = {"a.ahdr": HEADER.replace("vmrk", "amrk"), "a.amrk": MARKERS}
    recording = opened(data, "a.eeg", beside=beside)
    assert everything(recording, 0) == pytest.approx(RAMP / 2)
    assert everything(recording, 1) == pytest.approx(-RAMP * 2000)


@pytest.mark.parametrize(("lost", "count"), [(0, 1), (0.003, 2)])
def test_rounded_stamps_are_no_gaps_but_a_gap_among_them_is(opened, lost, count):
    onsets = [f"{n * 0.03125 + lost * (n > 1):.3f}" for n in range(4)]
    content = edf(signal(), onsets=onsets, duration=0.03125, reserved="EDF+C")
    assert len(opened(content).segments) == count


def test_one_lost_sample_shows_between_exact_stamps(opened):
    content = edf(signal(), onsets=["0.000", "0.100", "0.201", "0.301"], duration=0.1)
    assert spans(opened(content)) == [(0, 0.2), (0.201, 0.401)]


@pytest.mark.parametrize("encoding", ["cp866", "cp1251", "utf-8"])
@pytest.mark.parametrize("labels", [("ЭЭГ 1", "ЭКГ"), ("Лоб л", "Темя п"), ("канал 1", "канал 2")])
def test_cyrillic_labels(opened, encoding, labels):
    content = edf(*(signal(each.encode(encoding)) for each in labels))
    assert tuple(each.label for each in opened(content).channels) == labels


def test_matlab_7_3_gets_a_remedy(opened):
    with pytest.raises(InputError, match=r"format 7\.3.*export it as EDF"):
        opened(b"MATLAB 7.3 MAT-file".ljust(512, b"\0") + b"\x89HDF", "a.set")


@pytest.mark.parametrize("order", ["MULTIPLEXED", "VECTORIZED"])
def test_holes_are_found_across_the_blocks_of_a_scan(opened, mocker, order):
    mocker.patch.object(binary, "_SCANNED_AT_ONCE", 100)
    values = VALUES.astype("<f4")
    values[0, 49:51] = values[1, 399] = np.nan
    header = HEADER.replace("INT_16", "IEEE_FLOAT_32").replace("MULTIPLEXED", order)
    data = values.tobytes("F" if order == "MULTIPLEXED" else "C")
    recording = opened(header, "a.vhdr", beside={"a.eeg": data, "a.vmrk": MARKERS})
    assert spans(recording) == [(0, 0.49), (0.51, 3.99)]


def test_too_many_lines_are_refused_before_they_are_read(opened, mocker):
    mocker.patch.object(limits, "MOST_TEXT_LINES", 300)
    with pytest.raises(InputError, match="more lines than the limit of 300"):
        opened(table(), "a.csv")


@pytest.mark.parametrize("label", ["Fp1-А1", "Сz", "Fр2-A2", "О1"])
@pytest.mark.parametrize("page", ["cp1251", "cp866"])
def test_a_cyrillic_letter_in_a_latin_label(tmp_path, label, page):
    (path := tmp_path / "one.csv").write_bytes(f"{label};F3\n1.5;2.5\n2.5;1.5\n".encode(page))
    assert open_recording(path, unit="uV", rate_hz=250).channels[0].label == label


@pytest.mark.parametrize("rows", ["1.5,-2\n3,4.5\n", "1.5, -2\n3, 4.5\n", "1.5;-2\n3;4.5\n"])
def test_brainvision_text_with_separators(tmp_path, rows):
    (tmp_path / "a.dat").write_text(rows, encoding="ascii")
    (path := tmp_path / "a.vhdr").write_text(
        "[Common Infos]\nDataFile=a.dat\nDataFormat=ASCII\nNumberOfChannels=2\n"
        "SamplingInterval=4000\n[Channel Infos]\nCh1=C3,,1\nCh2=C4,,1\n",
        encoding="ascii",
    )
    assert open_recording(path).samples(1, 0, 0.008).tolist() == [-2, 4.5]


def test_labels_among_a_titles_settings_survive_blanking(tmp_path):
    title = "title:x, sampling:128, subject:Zzyzx, labels:COUNTER INTERPOLATED AF3 T7, chan:4\n"
    rows = "".join(f"{n % 129}, {int(n == 150)}, {n % 7}.5, {n % 5}.25\n" for n in range(256))
    (path := tmp_path / "a.csv").write_text(title + rows, encoding="ascii")
    (folder := tmp_path / "kept").mkdir()
    copy = blanked_copy(open_recording(path, unit="uV"), folder, unit="uV").recording
    assert [(each.label, each.rate_hz) for each in copy.channels] == [("AF3", 128), ("T7", 128)]
    assert copy.segments[1].start_s == 151 / 128 and b"Zzyzx" not in copy.path.read_bytes()
