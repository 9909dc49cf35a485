"""One run on the bench, and every way in which its export may come back."""

import os
import shutil
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from eegbench import InputError
from eegbench.record.folder import RunFolder
from tests.benches import CHANNELS, analysed, eut_toml, lab, remarks, rows
from tests.readouts.samples.locating.exports import Take

GAIN = "gain=+12%@C3"


@pytest.fixture(scope="module")
def performed(tmp_path_factory):
    with lab(tmp_path_factory.mktemp("lab"), faults=[GAIN]) as bench:
        assert bench.run(kind="subsequent").outcome.verdict == "incomplete"
        (export,) = bench.export()
    history = RunFolder(bench.out).history
    began_s = history.marks[0][1].edges_s[0] - 1
    steps = {
        each.recorded.number: (each.recorded.start_s - began_s, each.recorded.stop_s - began_s)
        for each in history.attempts.values()
    }
    return SimpleNamespace(run=bench.out, take=Take.read(export), steps=steps)


@pytest.fixture
def take(performed):
    return performed.take


@pytest.fixture
def analyse(performed, tmp_path):
    run = shutil.copytree(performed.run, tmp_path / "run")

    def analyse(*takes, write=None, **hints):
        paths = [each.write(tmp_path / f"{i}.edf", **write or {}) for i, each in enumerate(takes)]
        return analysed(run, *paths, **hints)

    analyse.run = run
    return analyse


def assert_found(outcome, also_failed=()):
    assert outcome.verdict == "pass", outcome.reason
    assert set(outcome.failed_channels) == {"C3", *also_failed}
    assert rows(outcome, "5.2.4", channel="C3")[0].value == pytest.approx(12, abs=1)


def test_started_minutes_early_and_stopped_late(analyse, take):
    assert_found(analyse(take.padded(400, 130)))


@pytest.mark.parametrize("rate_hz", [128, 200, 500, 2048])
def test_any_sample_rate(analyse, take, rate_hz):
    assert_found(analyse(take.resampled(rate_hz)))


@pytest.mark.parametrize(("rate_hz", "clock"), [(256, 1.1), (128, 0.9), (512, 0.9), (200, 1.1)])
def test_a_clock_ten_percent_off_is_found_and_measured(analyse, take, rate_hz, clock):
    outcome = analyse(take.resampled(rate_hz, clock))
    assert outcome.verdict == "fail"
    assert rows(outcome, "5.2.5")[0].value == pytest.approx((clock - 1) * 100, abs=0.1)
    assert {each.verdict for each in rows(outcome, "5.2.4", channel="F3")} == {"pass"}


def test_channels_reordered_and_labelled_by_a_vendor(analyse, take):
    labelled = take.relabelled(lambda name: f"EEG {name.replace('T3', 'T7').upper()}-Ref")
    assert_found(analyse(Take(dict(reversed(labelled.signals.items())), take.rate_hz)))


def test_labels_that_mean_nothing_can_be_mapped_afterwards(analyse, take):
    odd = take.relabelled(lambda name: f"In{chr(97 + CHANNELS.index(name))}")
    with pytest.raises(InputError, match="none of the EUT's channels"):
        analyse(odd)
    assert_found(analyse(odd, channel_map=dict(zip(CHANNELS, odd.signals, strict=True))))


def test_bad_channels_fail_alone_even_if_they_come_first(analyse, take):
    noise = np.random.default_rng(2).normal(0, 300, len(take.signals["F3"]))
    spoilt = (
        take.each(np.zeros_like, ["Fp1"])
        .each(np.negative, ["Fp2"])
        .each(lambda samples: samples + noise, ["F3"])
        .each(lambda samples: np.clip(samples * 300, -5000, 5000), ["F4"])
    )
    assert_found(analyse(spoilt), also_failed=["Fp1", "F3", "F4"])


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_hum(analyse, take, mains_hz):
    hum = 25 * np.sin(2 * np.pi * mains_hz * np.arange(len(take.signals["F3"])) / take.rate_hz)
    assert_found(analyse(take.each(lambda samples: samples + hum)))


def test_several_files_in_any_order_split_anywhere(analyse, take):
    assert_found(analyse(take.cut(20), take.cut(0, 9), take.cut(9, 20)))


def test_files_may_come_one_at_a_time(analyse, take):
    assert analyse(take.cut(0, 15)).verdict == "incomplete"
    assert_found(analyse(take.cut(15)))


def test_a_recording_cut_short_names_the_steps_that_it_lacks(analyse, take, performed):
    outcome = analyse(take.cut(0, 14))
    assert outcome.verdict == "incomplete"
    lacking = {each.number for each in outcome.missing}
    assert {n for n, (start_s, _) in performed.steps.items() if start_s > 14} <= lacking
    assert not lacking & {n for n, (_, stop_s) in performed.steps.items() if stop_s < 13}


def test_a_gap_outside_the_steps_does_no_harm(analyse, take):
    assert_found(analyse(take.padded(20, 0), write={"gap": (5, 15)}))


def test_a_step_in_a_gap_is_missing_and_no_other(analyse, take, performed):
    start_s, stop_s = performed.steps[4]
    outcome = analyse(take, write={"gap": (int(start_s), int(stop_s) + 1)})
    assert outcome.verdict == "incomplete"
    assert {4} <= {each.number for each in outcome.missing} <= {3, 4, 5}


def test_a_piece_cut_out_without_a_trace_is_never_measured_across(analyse, take):
    rate = take.rate_hz
    outcome = analyse(take.each(lambda samples: np.delete(samples, np.s_[10 * rate : 12 * rate])))
    assert outcome.verdict == "incomplete"
    assert set(outcome.failed_channels) <= {"C3"}


def test_another_runs_recording_is_refused_and_leaves_no_trace(analyse, tmp_path):
    with lab(tmp_path / "other") as other:
        other.run(kind="subsequent")
        stranger = Take.read(*other.export())
    journal = (analyse.run / "journal.jsonl").read_bytes()
    with pytest.raises(InputError, match="another run"):
        analyse(stranger)
    assert (analyse.run / "journal.jsonl").read_bytes() == journal


def test_a_missing_channel_leaves_the_run_open(analyse, take):
    outcome = analyse(Take({n: s for n, s in take.signals.items() if n != "O1"}, take.rate_hz))
    assert outcome.verdict == "incomplete"
    assert "O1" in str(outcome.missing[0].reason)


def test_a_blank_unit_is_refused_until_it_is_stated(analyse, take):
    with pytest.raises(InputError, match="--unit"):
        analyse(take, write={"unit": ""})
    assert_found(analyse(take, write={"unit": ""}, unit="uV"))


@pytest.mark.parametrize("unit", ["mV", "nV"])
def test_a_wrong_unit_is_not_the_euts_failure(analyse, take, unit):
    outcome = analyse(take, write={"unit": unit})
    assert (outcome.verdict, outcome.failed_channels) == ("incomplete", ())
    assert "wrong unit" in remarks(outcome)
    assert_found(analyse(take))


def test_once_the_rack_is_confirmed_a_common_error_is_the_euts(analyse, take):
    assert analyse(take.each(lambda samples: samples / 10)).verdict == "incomplete"
    assert analyse(rack_checked=True).verdict == "fail"


def test_an_average_reference_is_recognised_without_labels(analyse, take):
    mean = np.mean(list(take.signals.values()), axis=0)
    with pytest.raises(InputError, match="add up to zero"):
        analyse(take.each(lambda samples: samples - mean))


def test_a_bipolar_export_is_recognised(analyse, take):
    pairs = zip(CHANNELS, [*CHANNELS[1:], CHANNELS[0]], strict=True)
    chain = {f"{a}-{b}": take.signals[a] - take.signals[b] for a, b in pairs}
    with pytest.raises(InputError, match="bipolar montage"):
        analyse(Take(chain, take.rate_hz))


def test_the_patients_name_is_kept_nowhere(analyse, take):
    analyse(take)
    holders = [p for p in analyse.run.rglob("*") if p.is_file() and b"Zzyzx" in p.read_bytes()]
    assert holders == []


@pytest.mark.parametrize("recorder", ["runs on", "is paused"])
def test_operator_pauses_of_any_length(tmp_path, recorder):
    eut = eut_toml(low_pass='["30 Hz", "70 Hz"]')
    with lab(tmp_path, eut, faults=[GAIN]) as bench:
        pauses = []

        def dawdle(prompt, answer):
            if prompt.key == "settings":
                pauses.append(bench.clock.now())
                bench.clock.sleep(300)
            return answer

        bench.person.meddle = dawdle
        history = bench.run(kind="subsequent").folder.history
        take = Take.read(*bench.export())
    if recorder == "is paused":
        began_s = history.marks[0][1].edges_s[0] - 301
        first = round(pauses[-1] - began_s + 5) * take.rate_hz
        take = take.each(lambda samples: np.delete(samples, np.s_[first : first + 290 * 256]))
    assert_found(analysed(bench.out, take.write(tmp_path / "export.edf")))


@pytest.mark.parametrize("every", [100, 250])
def test_an_export_that_drops_single_samples_is_refused_for_that(analyse, take, every):
    thinned = take.each(lambda samples: np.delete(samples, np.s_[::every]))
    with pytest.raises(InputError, match="lost single samples"):
        analyse(thinned.cut(0, thinned.seconds))


@pytest.mark.parametrize("form", ["zeros", "held", "dropped"])
def test_a_lost_packet_is_reported_and_the_rest_is_measured(analyse, take, performed, form):
    began = round(sum(performed.steps[1]) / 2 * take.rate_hz)
    first = began + int(np.argmax(np.abs(np.diff(take.signals["F3"][began : began + 60])))) - 6

    def spoilt(samples):
        if form == "dropped":
            return np.append(np.delete(samples, np.s_[first : first + 12]), samples[-12:])
        samples = samples.copy()
        samples[first : first + 12] = 0 if form == "zeros" else samples[first - 1]
        return samples

    outcome = analyse(take.each(spoilt))
    assert_found(outcome)
    assert "lost or filled in at step 1, on Fp1" in remarks(outcome)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps such a name")
@pytest.mark.parametrize("keep", [False, True])
def test_a_file_name_in_a_dos_code_page(analyse, take, tmp_path, keep):
    path = take.write(tmp_path / os.fsdecode("Запись.edf".encode("cp866")))
    assert_found(analysed(analyse.run, path, keep_patient_data=keep))
    assert bool([*analyse.run.rglob("Запись.edf")]) == keep
