"""Whole verifications of sound instruments, on both kinds of generator."""

from importlib.resources import files

import numpy as np
import pytest

import eegbench
from eegbench.ui.cli.main import execute
from tests.documents.reading import text
from tests.sequences.r50_2_087.setups import GF_05, failed, own_wave, run, said, values


def exit_code(*arguments):
    return execute([str(each) for each in arguments])


@pytest.mark.parametrize(
    ("profile", "kind", "instruments"),
    [
        ("analyser", "initial", ()),
        ("analyser", "subsequent", GF_05),
        ("recorder", "initial", GF_05),
        ("recorder", "subsequent", ()),
    ],
)
@pytest.mark.sampled
def test_a_fault_free_eut_passes_with_its_deviations_recorded(profile, kind, instruments, tmp_path):
    outcome = run(tmp_path, profile, kind=kind, instruments=instruments)
    assert failed(outcome) == {}
    assert said(outcome.remarks, "deviation").count("with the clinic's settings") == 3
    journal = (tmp_path / "run" / "journal.jsonl").read_text(encoding="utf-8")
    assert ("On the GF-05, fit ROM" in journal) == bool(instruments)


@pytest.mark.parametrize(
    ("profile", "changes"),
    [
        ("analyser", {"montages": ["bipolar"], "calibrator_shape": "square"}),
        ("analyser", {"export_filtered": False}),
        ("recorder", {"montages": ["monopolar"]}),
    ],
)
@pytest.mark.sampled
def test_other_kinds_of_sound_instrument_pass(profile, changes, tmp_path):
    assert failed(run(tmp_path, profile, changes, only="8.4.1")) == {}


@pytest.mark.parametrize("answer", ['seals = "fail"', 'software_checksum = "5F3A9C1F"'])
def test_a_failed_trial_ends_the_verification(answer, tmp_path):
    (answers := tmp_path / "answers.toml").write_text(f"[inspections]\n{answer}", encoding="utf-8")
    out = tmp_path / "run"
    assert exit_code("run", "r50.2.087", "--simulate", "--answers", answers, "--out", out) == 1
    outcome = eegbench.load(out)
    assert not [each for each in outcome.results if each.clause.startswith("8.4")]
    assert failed(outcome) == {None: {answer.split()[0]}}


def test_a_failure_gives_a_protocol_and_a_notice_of_unfitness(tmp_path):
    out, options = tmp_path / "run", ("--only", "8.4.1.3", "--fault", "noise=5uV@C3")
    assert exit_code("run", "r50.2.087", "--simulate", *options, "--out", out) == 1
    shown = " ".join(text(path) for path in out.glob("*.pdf"))
    for words in ("Verification protocol", "The instrument is rejected", "Notice of unfitness"):
        assert words in shown


def test_a_labs_own_wave_is_played_on_the_channels_that_average(tmp_path):
    np.savetxt(tmp_path / "aep.txt", np.roll(own_wave(), 1))  # 2 ms later than the table
    eut = {"evoked": ["aep_long"], "evoked_channels": ["C4", "P3"]}
    outcome = run(tmp_path, eut=eut | {"waveforms": {"aep_long": "aep.txt"}}, only="8.4.2")
    assert failed(outcome) == {}
    assert {each.channel for each in outcome.results if each.point} == {"C4", "P3"}
    assert values(outcome, "evoked_latency", "C4", "N2") == pytest.approx([207], abs=1.5)
    assert "laboratory's own samples" in said(outcome.remarks, "note")


def test_exported_averages_stand_in_for_the_markers(tmp_path):
    eut = {"evoked": ["ssep_short"]}
    typed = run(tmp_path, eut=eut, only="8.4.2", faults="latency=+1ms@C4")
    out = tmp_path / "run"
    assert exit_code("analyze", out, out / "simulator" / "average-1.edf", "--at", "1=0") == 1
    outcome = eegbench.load(out)
    assert failed(outcome) == failed(typed) == {"C4": {"evoked_latency"}}
    assert values(outcome, "evoked_latency", "C4", "P40") == pytest.approx([46], abs=0.3)
    assert outcome.picture(outcome.results[-1]) and not typed.picture(typed.results[-1])


def test_a_lost_trigger_is_not_blamed_on_the_eut(tmp_path, monkeypatch):
    monkeypatch.setattr("eegbench_simulators.signals.waves.Sweeps", lambda *sweep: None)
    outcome = run(tmp_path, eut={"evoked": ["p300"]}, only="8.4.2")
    assert outcome.verdict not in ("pass", "fail")
    assert "Check the leads" in str(outcome.reason) + said(outcome.remarks, "warning")


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("instruments", [(), GF_05])
@pytest.mark.parametrize("profile", ["analyser", "recorder"])
def test_every_seed_passes(profile, instruments, seed, tmp_path):
    kind = "subsequent" if seed % 2 else "initial"  # they record the same steps
    eut = files("eegbench_simulators") / "euts" / f"{profile}.toml"
    options = {"kind": kind, "seed": seed, "instruments": instruments, "documents": False}
    assert failed(eegbench.simulate("r50.2.087", tmp_path / "run", eut=eut, **options)) == {}
