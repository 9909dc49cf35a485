"""The public functions that take samples, and what all of them do with a wrong argument."""

import inspect
import json
from datetime import date, timedelta

import numpy as np
import pytest

import eegbench
from eegbench.readouts.samples.formats.opening import open_recording
from eegbench.ui.cli.main import execute
from tests.benches import eut_toml, lab

RATE = 500
TIME = np.arange(5000) / RATE
NOISE = np.random.default_rng(0).standard_normal((3, TIME.size))


def sine(hertz, late_s=0.0):
    return np.sin(2 * np.pi * hertz * (TIME - late_s))


SINES = 0.1 * NOISE + 100 * np.array([sine(10), sine(10, 0.01), sine(10) + 0.1 * sine(30)])


def test_an_array_and_an_mne_object_give_the_same_figures():
    mne = pytest.importorskip("mne")
    info = mne.create_info(["A", "B", "C", "trigger"], RATE, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(np.vstack((SINES * 1e-6, 0 * TIME)), info, verbose=False)
    for given in (eegbench.Samples(SINES, RATE, ["A", "B", "C"]), raw):
        first, late, distorted = eegbench.measure(given, "sine").channels
        assert (first.name, first.amplitude_uv) == ("A", pytest.approx(200, abs=0.02))
        assert (first.delay_ms, late.delay_ms) == (0, pytest.approx(10, abs=0.002))
        assert (first.thd_is_bound, first.sinad_db) == (True, pytest.approx(57, abs=0.3))
        assert distorted.thd_percent == pytest.approx(10, abs=0.01)
        assert distorted.sinad_db == pytest.approx(20, abs=0.01)


def test_lost_samples_are_counted_whether_they_are_marked_or_closed_up():
    holed = SINES.copy()
    holed[:, 1000:1012] = np.nan
    for array in (holed, np.delete(SINES, range(1000, 1012), axis=1)):
        found = eegbench.measure(eegbench.Samples(array, RATE), "sine").channels
        assert [each.lost_samples for each in found] == [12] * 3
        assert found[1].delay_ms == pytest.approx(10, abs=0.005)


def test_a_band_limits_all_three_figures_of_noise_in_the_command_too(tmp_path, capsys):
    path = tmp_path / "noise.csv"
    table = np.c_[TIME, NOISE[0] + 30 * sine(120)]
    np.savetxt(path, table, delimiter=",", header="time (s),C3 (uV)", comments="")
    (found,) = eegbench.measure(path, "noise", band=(0.5, 70)).channels
    assert found.rms_uv == pytest.approx(np.sqrt(69.5 / 250), rel=0.05)
    assert found.density_nv_rthz == pytest.approx(1e3 / np.sqrt(250), rel=0.05)
    assert 3 < found.peak_to_peak_uv < 5.5
    command = ["measure", str(path), "--as", "noise", "--json", "--band"]
    assert execute([*command, "0.5,70"]) == 0
    assert json.loads(capsys.readouterr().out)["channels"] == [found]
    for band in ("70", "70,0.5", "0,5,70", "1,300", "nan,4"):
        assert execute([*command, band]) == eegbench.InputError.exit_code


@pytest.mark.parametrize(
    ("array", "rate", "names"),
    [
        (NOISE.T, RATE, None),
        (NOISE, RATE, ["A", "B"]),
        (NOISE, RATE, [1, 2, 3]),
        (NOISE, "500", None),
        (NOISE, 0, None),
        (NOISE[None], RATE, None),
        (NOISE * 1j, RATE, None),
        ([[1, 2], [3]], RATE, None),
        ([], RATE, None),
        ("a.edf", RATE, None),
    ],
)
def test_samples_that_make_no_sense_are_refused(array, rate, names):
    with pytest.raises(eegbench.InputError):
        eegbench.Samples(array, rate, names)


FUNCTIONS = [name for name in eegbench.__all__ if name.islower()]
SOUND = {"kind": {"measure": "sine", "export": "dcc"}}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_wrong_argument_is_named_before_anything_is_done(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(eegbench, name)
    parameters = inspect.signature(function).parameters
    needed = [k for k, p in parameters.items() if p.default is p.empty and k != "files"]
    sound = {key: SOUND.get(key, {}).get(name, "x") for key in needed}
    for key in parameters:
        for wrong in (object(), [object()], b"x", float("nan"), "x\0", {"a": 1}):
            given = ((sound["run"], wrong), {}) if key == "files" else ((), sound | {key: wrong})
            with pytest.raises(eegbench.InputError, match=f"{name}: {key} "):
                function(*given[0], **given[1])
    assert not list(tmp_path.iterdir())


def test_a_run_is_planned_analysed_from_an_array_listed_and_exported(tmp_path):
    eut = eut_toml(["C3", "C4"])
    with lab(tmp_path, eut, faults=["gain=+12%@C3"]) as bench:
        plan = eegbench.plan("jjg954", rack=bench.rack, eut=bench.eut, only="5.2.4")
        assert bench.run(only=["5.2.4"]).outcome.verdict == "incomplete"
        recording = open_recording(*bench.export())
    rows = [recording.samples(index, 0, recording.segments[0].stop_s) for index in (0, 1)]
    outcome = eegbench.analyze(bench.out, eegbench.Samples(rows, 256, ["C3", "C4"]))
    assert outcome.failed_channels == ("C3",)
    assert [each.clauses for each in plan.steps] == [["5.2.4"]] * 4
    assert eegbench.audit(bench.out).mismatches == ()
    assert [each.run_id for each in eegbench.runs(tmp_path)] == [outcome.run_id]
    assert eegbench.runs(tmp_path, since=date.today() + timedelta(2)) == []
    with pytest.raises(eegbench.InputError, match="cannot be exported"):
        eegbench.export(bench.out, "dcc", tmp_path / "run.xml")
