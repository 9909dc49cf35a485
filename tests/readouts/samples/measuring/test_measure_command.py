"""`eegbench measure`, on files of our own and on public recordings with published values."""

import json
import subprocess
import sys

import edfio
import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from eegbench.errors import InputError
from eegbench.ui.cli.measure import command
from tests.readouts.samples.measuring.signals import Amplifier

APP = typer.Typer()
APP.command()(command)
FIELDS = {
    "sine": {"amplitude_uv", "frequency_hz"},
    "square": {"amplitude_uv", "frequency_hz", "overshoot_percent"},
    "decay": {"time_constant_s"},
    "noise": {"peak_to_peak_uv", "rms_uv"},
    "eeg7": {"amplitudes_uv", "intervals_ms", "inverted"},
}


def printed(path, kind, *options):
    arguments = [str(path), "--as", kind, *map(str, options)]
    result = CliRunner().invoke(APP, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def measured(path, kind, *options):
    return json.loads(printed(path, kind, *options, "--json"))["channels"]


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    amp, rng = Amplifier(time_constant=0.3, hum=2), np.random.default_rng(0)
    traces = {
        "sine": amp.sine(150, 7.3, 20, rng),
        "square": Amplifier(1024, damping=0.5).square(120, 2, 20, rng),
        "decay": amp.square(100, 0.2, 20, rng),
        "noise": Amplifier(noise=0.5).record(np.zeros(5120), rng),
        "eeg7": Amplifier(time_constant=None, low_pass=None).eeg7(-150, 0.5, 20, rng),
        "EEG T3-Ref": Amplifier(noise=0).sine(0, 1, 20, rng),
    }
    signals = [
        edfio.EdfSignal(
            t.samples_uv, t.rate_hz, label=name, physical_dimension="uV", physical_range=(-500, 500)
        )
        for name, t in traces.items()
    ]
    path = tmp_path_factory.mktemp("measure") / "export.edf"
    edfio.Edf(signals).write(path)
    return path


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("sine", {"amplitude_uv": (150, 0.15), "frequency_hz": (7.3, 0.001)}),
        ("square", {"amplitude_uv": (120, 0.6), "overshoot_percent": (16.3, 0.6)}),
        ("decay", {"time_constant_s": (0.3, 0.006), "exponential_fit_s": (0.3, 0.006)}),
        ("noise", {"rms_uv": (0.5, 0.02), "peak_to_peak_uv": (3.7, 0.6)}),
        (
            "eeg7",
            {
                "amplitudes_uv": ({"0-1": 54.98, "1-4": 44.36, "4-7": 22.49, "1-20": 92.17}, 0.1),
                "intervals_ms": ({"1-1": 2000, "0-4": 224.16}, 0.2),
                "inverted": (True, 0),
            },
        ),
    ],
)
def test_each_kind_and_a_flat_channel_beside_it(export, kind, expected):
    channels = {channel["name"]: channel for channel in measured(export, kind)}
    for field, (value, tolerance) in expected.items():
        assert channels[kind][field] == pytest.approx(value, abs=tolerance)
    assert channels["EEG T3-Ref"].keys() == channels[kind].keys()
    assert [channels["EEG T3-Ref"][field] for field in FIELDS[kind]] == [None] * len(FIELDS[kind])


def test_the_table_has_a_line_for_each_channel_asked_for(export):
    text = printed(export, "sine", "--start", 5, "--stop", 30, "--channel", "#1", "--channel", "t7")
    *_, note, _, heads, sine, flat = text.splitlines()
    assert "only 5 to 20 s" in note and "Frequency, Hz" in heads
    assert float(sine.split()[1]) == pytest.approx(150, abs=0.15) and sine.split()[3] == "7.300"
    assert flat.startswith("EEG T3-Ref") and flat.endswith("It is flat.")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--start", 25), "0–20 s"),
        (("--start", -1), "--start .*-1"),
        (("--stop", "nan"), "--stop .*nan"),
        (("--start", 5, "--stop", 5), '--stop cannot be "5"'),
        (("--channel", "O2"), "no channel O2.*: sine, square"),
    ],
)
def test_bad_options_are_refused_with_their_cause(export, options, cause):
    with pytest.raises(InputError, match=cause):
        printed(export, "sine", *options)


def test_text_takes_its_rate_and_unit_from_the_options(tmp_path):
    path = tmp_path / "sine.csv"
    np.savetxt(path, 0.05 * np.sin(np.arange(2000) * np.pi / 10), "%.6f", header="C3", comments="")
    (channel,) = measured(path, "sine", "--rate", 200, "--unit", "mV")
    assert (channel["amplitude_uv"], channel["frequency_hz"]) == pytest.approx((100, 10), 1e-4)


def test_measuring_does_not_load_scipy():
    module = "eegbench.readouts.samples.measuring.registry"
    code = f"import sys, {module}; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


SINE = ("sine", "amplitude_uv", "frequency_hz")
SQUARE = ("square", "amplitude_uv", "frequency_hz")
NOISE = ("noise", "peak_to_peak_uv", "rms_uv")
MK2 = "MK2_speedmode4_CMS_not_in_range_battery_charged.bdf"
OPENBCI = "OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"


@pytest.mark.parametrize(
    ("name", "channel", "start", "stop", "what", "values"),
    [
        ("Newtest17-256.bdf", "A2", 0, 10, SINE, (94.16, 2.6380)),
        ("Newtest17-256.bdf", "A1", 0, 10, SINE, (152.24, 2.6380)),
        ("newtest17_records_minus1.bdf", "A2", 50, 60, SINE, (94.08, 2.6379)),
        ("test.vhdr", "FP1", 0, 7.9, SQUARE, (49.15, 5)),
        ("duplicate_channel_labels.edf", "F2", 0, 10, SQUARE, (50.9, 0.2003)),
        ("ganglion_noise_10s.txt", "#3", 0, 10, NOISE, (1.41, 0.198)),
        (MK2, "Fp1", 0, 3, NOISE, (5.72, 0.795)),
        ("MB0400FU.EDF", "Fp1", 10, 20, SINE, (399.4, 49.987)),
        ("edfPlusD.edf", "sine 1 Hz", 4, 10, SINE, (199.96, 1)),
        ("test_uneven_samp.edf", "#1", 0, 10, SINE, (9.994e6, 3)),
        ("test_uneven_samp.edf", "#2", 0, 110, SQUARE, (1, 0.2)),
        (OPENBCI, "EXG Channel 0", 30, 40, SINE, (511.3, 59.935)),
    ],
)
def test_public_recordings(public_recordings, name, channel, start, stop, what, values):
    options = ("--channel", channel, "--start", start, "--stop", stop)
    (found,) = measured(public_recordings / name, what[0], *options)
    assert [found[field] for field in what[1:]] == pytest.approx(values, rel=2e-3)


def test_a_real_decay(public_recordings):
    path = public_recordings / "duplicate_channel_labels.edf"
    for channel in measured(path, "decay", "--start", 5):
        assert 1.97 <= channel["exponential_fit_s"] <= 2.16
        # On the plot the trace falls from about 50 µV to 18 µV in 1.4 to 1.8 s.
        assert 1.4 < channel["time_constant_s"] < 1.8


def test_nothing_is_measured_across_a_real_gap(public_recordings):
    path = public_recordings / "edfPlusD.edf"
    with pytest.raises(InputError, match=r"gap.*0–1 s, 2–3 s, 4–5 s"):
        printed(path, "sine", "--start", 0, "--stop", 5)
    document = json.loads(printed(path, "sine", "--json"))
    assert (document["start_s"], document["stop_s"]) == (4, 10)


@pytest.mark.parametrize(("start", "stop"), [(0.1, 1.1), (0, 1.2)])
def test_real_padding_is_not_low_noise(public_recordings, start, stop):
    channels = measured(
        public_recordings / "MB0400FU.EDF", "noise", "--start", start, "--stop", stop
    )
    assert {channel["rms_uv"] for channel in channels} == {None}


def test_a_blank_unit_is_refused_until_it_is_stated(public_recordings):
    path = public_recordings / "freeeeg32_blank_unit.edf"
    with pytest.raises(InputError, match="--unit"):
        printed(path, "noise")
    assert all(each["rms_uv"] for each in measured(path, "noise", "--unit", "uV", "--stop", 10))


def test_real_padding_is_left_out_of_the_noise(public_recordings):
    (found,) = measured(public_recordings / "MB0400FU.EDF", "noise", "--channel", "Fp1")
    signal = edfio.read_edf(public_recordings / "MB0400FU.EDF").get_signal(found["name"])
    assert found["rms_uv"] == pytest.approx(signal.data[240:].std(), rel=0.01)
    assert found["lost_samples"] == pytest.approx(220, abs=2)
