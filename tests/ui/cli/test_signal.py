"""`eegbench signal`, read back with edfio and numpy."""

import edfio
import numpy as np
import pytest

from eegbench.errors import InputError
from eegbench.ui.cli.rack import signal_command as command
from eegbench.workflow.rack import signals


def columns(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)


def test_with_no_name_it_lists_the_signals(capsys):
    command()
    listed = capsys.readouterr().out
    assert "eeg7_table6        50 µV full scale, 3 Hz" in listed
    assert "one sweep of 100 ms, reconstructed" in listed


@pytest.mark.parametrize("name", signals.catalogue())
def test_both_formats_hold_the_same_samples(name, tmp_path):
    command(name, tmp_path / "wave.EDF")
    command(name, tmp_path / "wave.csv")
    (signal,) = edfio.read_edf(tmp_path / "wave.EDF").signals
    times, values = columns(tmp_path / "wave.csv")
    assert (signal.label, signal.physical_dimension) == (name, "uV")
    assert np.allclose(signal.data, values, atol=1e-4 * np.ptp(values))
    assert times[1] == pytest.approx(1 / signal.sampling_frequency, abs=1e-8)


def test_eeg7_has_table_7s_spectrum(tmp_path):
    command("eeg7_table5", tmp_path / "wave.csv")
    times, values = columns(tmp_path / "wave.csv")
    lines = 2 * np.abs(np.fft.rfft(values)) / len(values)
    hertz = np.fft.rfftfreq(len(values), times[1])
    found = dict(zip(hertz[lines > 0.01].round(6), lines[lines > 0.01], strict=True))
    assert found == pytest.approx({1: 37.5, 4: 30, 8: 37.5, 20: 15}, rel=1e-3)


def test_a_sine_in_generator_volts_loops_without_a_seam(tmp_path):
    command("sine", path := tmp_path / "wave.csv", "0.2 mV", "0.75 Hz", ratio=20_000)
    times, volts = columns(path)
    assert path.read_text(encoding="utf-8").startswith("time (s),sine (V)\n")
    assert np.allclose(volts, 2 * np.sin(2 * np.pi * 0.75 * times), atol=1e-6)
    assert len(times) * times[1] == pytest.approx(12)


def test_an_evoked_potential_plays_once(tmp_path):
    command("ssep_short", tmp_path / "wave.csv", seconds=0.3, rate=10_000)
    times, values = columns(tmp_path / "wave.csv")
    assert times[values.argmax()] == pytest.approx(0.045)
    assert np.ptp(values) == pytest.approx(7.02, abs=0.01)  # Table Б.1, P40-N60
    assert not np.ptp(values[times >= 0.1])


@pytest.mark.parametrize(
    ("name", "file", "options", "message"),
    [
        ("eeg7_table", "a.edf", {}, "Did you mean eeg7_table"),
        ("sine", None, {}, "Name the file"),
        ("sine", "a.wav", {}, "must end in .edf or .csv"),
        ("sine", "missing/a.csv", {}, "cannot be written"),
        ("sine", "a.csv", {"amplitude": "5 Hz"}, "--amplitude"),
        ("sine", "a.csv", {"frequency": "0 Hz"}, "--frequency"),
        ("sine", "a.csv", {"seconds": float("nan")}, "--seconds"),
        ("sine", "a.csv", {"seconds": 1e9}, "samples"),
        ("sine", "a.csv", {"ratio": -1}, "--ratio"),
        ("eeg7_table6", "a.csv", {"rate": 100}, "more than 120 Hz"),
        ("sine", "a.edf", {"rate": 997, "seconds": 0.5}, "EDF cannot hold"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_file(name, file, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        command(name, file and tmp_path / file, **options)
    assert not list(tmp_path.iterdir())


def test_only_force_replaces_a_file(tmp_path):
    (path := tmp_path / "wave.csv").write_bytes(b"mine")
    with pytest.raises(InputError, match="--force"):
        command("square", path)
    assert path.read_bytes() == b"mine"
    command("square", path, force=True)
    assert set(columns(path)[1]) == {-50, 50}
