"""Files that come in through the page: EUT descriptions, exports and worksheets."""

from pathlib import Path

import pytest

from eegbench.errors import InputError
from eegbench.inputs.files import parse_eut
from eegbench.planning.bundle import InputFile
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.ui.console import euts
from tests.benches import eut_toml
from tests.ui.console.client import EIGHT, console, console_on
from tests.workflow.kit import real_lab

FILE = InputFile(f"# Ward 3\n{eut_toml(interval_months='6')}".encode(), Path("eut.toml"))


def edited(source, **changes):
    return parse_eut(euts.edited(source, euts.values_of(source) | changes).data, "EUT")


def test_an_untouched_form_leaves_the_file_as_it_is():
    assert euts.edited(FILE, euts.values_of(FILE)) is FILE


def test_a_changed_form_keeps_the_keys_that_it_does_not_show():
    eut = edited(FILE, serial="7\"\\ '", export_filtered="", spectrum="on")
    assert (eut.serial, eut.export_filtered, eut.spectrum) == ("7\"\\ '", False, True)
    assert eut.interval_months == 6


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("channels", "C3 C4", ("C3", "C4")),
        ("channels", "1,2", ("1", "2")),
        ("channels", "EEG 1; EEG 2;", ("EEG 1", "EEG 2")),
        ("time_constants", "0,1 s, 0,3 s,1 s", (0.1, 0.3, 1)),
        ("time_constants", "0.3 s", (0.3,)),
    ],
)
def test_lists_are_taken_as_people_type_them(key, text, value):
    assert getattr(edited(FILE, **{key: text}), key) == value


def test_a_blank_form_names_what_is_needed():
    with pytest.raises(InputError, match=r"Serial number; Channels; Time constants; Low-pass"):
        edited(InputFile(b"", Path("EUT")), manufacturer="A", model="B")


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A run on a rack that waits for its export, and that export."""
    desk = tmp_path_factory.mktemp("files")
    with pytest.MonkeyPatch.context() as patch, real_lab(desk, eut_toml(["C3", "C4"])) as bench:
        patch.chdir(desk)
        with console_on(bench, patch) as served:
            run = served.start(eut="eut.toml", only="5.2.4", serial="<b>7</b>")
            served.go_on()
        (export,) = bench.export()
    with console(desk / "runs", bench.rack) as served:
        yield served, run, export


@pytest.mark.parametrize(
    ("files", "fields", "cause"),
    [
        ({}, {"unit": "uV"}, "Choose a file"),
        ({"notes.edf": b"no recording"}, {}, "notes.edf"),
        ({"../../notes.edf": b""}, {}, "notes.edf"),
        ({"..": b"1"}, {}, "'..' cannot be the name"),
        ({"NUL.edf": b"1"}, {}, "'NUL.edf' cannot be the name"),
        ({"a/x.edf": b"1", "b/x.edf": b"2"}, {}, "Two files are called x.edf"),
        ({"x.edf": b"1"}, {"rate": "fast"}, "The sample rate"),
        ({"x.edf": b"1"}, {"map": "C3"}, "Give each label"),
    ],
)
def test_a_bad_upload_is_explained_and_changes_nothing(recorded, files, fields, cause):
    served, run, _ = recorded
    before = served.journal(run, "imported")
    reply = served.upload(run, files, **fields)
    assert (reply.status, reply.json["error"][: len(cause)]) == (400, cause)
    assert served.journal(run, "imported") == before


def test_a_set_of_files_is_one_recording_and_takes_its_hints(recorded):
    served, run, export = recorded
    recording = open_recording(export)
    first = [recording.samples(i, 0, recording.segments[-1].stop_s) for i in range(2)]
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=VECTORIZED\nNumberOfChannels=2\n"
        f"SamplingInterval={1e6 / 256}\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Left,,1,uV\nCh2=Right,,1,uV\n"
    )
    files = {
        "a.eeg": b"".join(each.astype("<f4").tobytes() for each in first),
        "a.vhdr": header.encode(),
        "a.vmrk": b"Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n",
    }
    reply = served.upload(run, files, map="C3=Left, C4=Right")
    assert reply.status == 200, reply.text
    (imported,) = served.journal(run, "imported")
    assert {Path(name).suffix for name in imported["files"]} == {".eeg", ".vhdr", ".vmrk"}
    assert "a.vhdr is stored as export-" in served.get(f"/runs/{run}").text
    measured = [each for each in served.results(run)["results"] if each["clause"] == "5.2.4"]
    assert [each["verdict"] for each in measured] == ["pass"] * 8  # four voltages on each channel


def test_users_text_stays_text_and_the_eut_is_offered_again(recorded):
    served, run, _ = recorded
    for path in ("/", "/runs", f"/runs/{run}"):
        assert "&lt;b&gt;7&lt;/b&gt;" in served.get(path).text
        assert "<b>7" not in served.get(path).text
    assert run in served.get("/runs", find="test JJG").text
    assert run not in served.get("/runs", find="oiml").text


def test_readings_that_were_put_off_come_back_on_a_worksheet(simulating):
    run = simulating.start(channels="C3 C4", only="5.2.9")
    simulating.answer(simulating.go_on("reading"), choice="later")
    simulating.go_on()
    assert "Fill in the worksheet" in simulating.get(f"/runs/{run}").text
    sheet = simulating.get(f"/runs/{run}/documents/worksheet.csv").body
    filled = sheet.replace(b",Hz,,,,", b",Hz,,6,6.6,")
    assert simulating.upload(run, {"worksheet.csv": filled}).status == 200
    assert simulating.results(run)["failed_channels"] == ["C4"]  # 6 Hz ± 5 %


def test_documents_are_issued_again_in_the_pages_language(simulating):
    run = simulating.start(channels="C3 C4", only="5.2.9")
    simulating.finish()
    target = f"/runs/{run}/reissue?token={simulating.token}&lang=fr"
    assert simulating.send("POST", target).status == 200
    assert '<html lang="fr"' in simulating.get(f"/runs/{run}/documents/report.fr.html").text


def test_an_error_on_every_channel_is_the_euts_only_once_the_rack_is_confirmed(simulating):
    run = simulating.start(channels=EIGHT, only="5.2.4", faults="gain=+400%")
    simulating.finish()
    assert simulating.results(run)["verdict"] == "incomplete"
    assert f"/runs/{run}/vouch" in simulating.get(f"/runs/{run}").text
    simulating.post(f"/runs/{run}/vouch")
    assert simulating.results(run)["verdict"] == "fail"
